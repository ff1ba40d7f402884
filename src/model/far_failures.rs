//! A model that fails only where a learnt technique has taken it, and crude sampling would hardly go.
//!
//! A sample of weight w < 1 stands for w crude ones. So its failure ends the run with probability w, and a run fails no
//! more often than a crude one of its size. Otherwise the sample is left out, and the run counts the probability lost.

use super::table::DrawTable;
use crate::simd::{Lanes, ln, mix, to_uniform};
use crate::stats::Lost;

/// A normal beyond this is a uniform within 2⁻²³ of an end. An `f32` rounds there, so failures are to be expected.
const END_OF_F32: f64 = 5.166;

#[derive(Debug, Default)]
pub(crate) struct FarFailures {
    /// The weights that the techniques around the model will give its samples.
    pub(super) ln_weight: Option<Lanes>,
    /// If so, it depends on the threads whether the length of a `Vec` is known when an `Err` comes in its place.
    pub is_first_sweep: bool,
    /// A bit for each lane that the latest evaluation left out.
    pub left_out: u64,
    /// All that this batch has left out.
    pub lost: Vec<Lost>,
}

impl FarFailures {
    #[cold]
    pub(super) fn leaves_out(&mut self, table: &mut DrawTable, lane: usize) -> bool {
        if self.left_out >> lane & 1 == 1 {
            return true;
        }
        let Some(ln_weight) = self.ln_weight.map(|all| all.0[lane]) else { return false };
        let chance = to_uniform(mix(!table.keys.0[lane]));
        let is_spared =
            ln_weight < 0.0 && (ln(chance) > ln_weight || table.farthest_replaced(lane) > END_OF_F32);
        if is_spared {
            self.left_out |= 1 << lane;
            self.lost.push(Lost { lane, ln_weight });
        }
        is_spared
    }
}
