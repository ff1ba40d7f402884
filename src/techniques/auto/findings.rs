//! What the pilots have to say of the model that they ran on, and of no other.

use crate::learners::Neglect;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Findings {
    pub neglect: Neglect,
    /// See [`Details::unexplored`](crate::Details::unexplored).
    pub unexplored: Option<f64>,
    pub hangs_on_last_bits: bool,
}
