//! The numbers that a model returns.

use crate::wire::wire_struct;

/// How many numbers a model returns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Layout {
    pub outputs: usize,
    pub controls: usize,
}

wire_struct!(Layout { outputs, controls });

/// The most controls in a model. Their cost grows as the square of their number.
pub(crate) const MAX_CONTROLS: usize = 1024;
