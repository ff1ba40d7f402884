//! Which columns of a summary its answers may combine. That decides how much it keeps of a wide model.

use super::layout::Layout;

/// Up to this many outputs, their covariance is kept without being asked for.
pub(crate) const LINKED_OUTPUTS: usize = 32;

/// What an answer may combine an output with, beside the controls.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Links {
    pub other_outputs: bool,
    pub weight: bool,
}

impl Links {
    pub(super) fn keeps_covariance(self, layout: Layout) -> bool {
        self.other_outputs || layout.outputs <= LINKED_OUTPUTS
    }

    /// Whether every answer is the mean of one output, which then needs no group sums: its tails show the same.
    pub fn are_outputs_alone(self, layout: Layout) -> bool {
        !(self.keeps_covariance(layout) || self.weight || layout.controls > 0)
    }
}
