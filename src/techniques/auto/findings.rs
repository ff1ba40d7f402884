//! What the pilots have to say of the model that they ran on, and of no other.

use crate::learners::Neglect;
use crate::model::Prepared;
use crate::stats::UnseenMass;
use crate::wire::wire_struct;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Findings {
    /// What is warned of, and what the error allows for instead.
    pub neglect: Neglect,
    pub unseen: UnseenMass,
    /// See [`Details::unexplored`](crate::Details::unexplored).
    pub unexplored: Option<f64>,
    pub hangs_on_last_bits: bool,
}

wire_struct!(Findings { neglect, unseen, unexplored, hangs_on_last_bits });

impl Findings {
    /// The model, with what its estimates should say of these.
    pub fn told_to<'a>(&self, model: &Prepared<'a>) -> Prepared<'a> {
        let mut model = model.clone();
        model.shape.reduction.details.unexplored = self.unexplored;
        model.shape.reduction.unseen = self.unseen;
        model
    }
}
