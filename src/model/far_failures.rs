//! A model that fails only where a learnt technique has taken it, and crude sampling would hardly go.
//!
//! A sample of weight w < 1 stands for w crude ones. So its failure ends the run with probability w, and a run fails no
//! more often than a crude one of its size. Otherwise the sample is left out, and the run counts the probability lost.

use super::draws::Draws;
use crate::simd::{Lanes, ln, mix, to_uniform};
use crate::stats::Lost;

/// A normal beyond this is a uniform within 2⁻²³ of an end. An `f32` rounds there, so failures are to be expected.
const END_OF_F32: f64 = 5.166;

#[derive(Debug, Default)]
pub(crate) struct FarFailures {
    /// The weights that the techniques around the model will give its samples.
    ln_weight: Option<Lanes>,
    /// A bit for each lane that the latest evaluation left out.
    pub left_out: u64,
    /// All that this batch has left out.
    pub lost: Vec<Lost>,
}

impl Draws {
    /// Runs `work` on draws that a learnt technique has replaced, and that it makes up for with these weights.
    #[inline]
    pub(crate) fn steered(&mut self, ln_weight: &Lanes, work: impl FnOnce(&mut Self)) {
        let outer = self.far_failures.ln_weight;
        self.far_failures.ln_weight = Some(outer.map_or(*ln_weight, |outer| outer + *ln_weight));
        work(self);
        self.far_failures.ln_weight = outer;
    }

    /// Runs `work` on draws that a pilot has placed just to look, so that no failure there counts.
    pub(crate) fn exploring(&mut self, work: impl FnOnce(&mut Self)) {
        self.steered(&Lanes::splat(f64::NEG_INFINITY), work);
    }

    /// Leaves out a lane on which the model has failed, unless that must end the run.
    #[cold]
    pub(super) fn leaves_out(&mut self, lane: usize) -> bool {
        if self.far_failures.left_out >> lane & 1 == 1 {
            return true;
        }
        let Some(ln_weight) = self.far_failures.ln_weight.map(|all| all.0[lane]) else { return false };
        let chance = to_uniform(mix(!self.table().keys.0[lane]));
        let is_spared =
            ln_weight < 0.0 && (ln(chance) > ln_weight || self.table().farthest_replaced(lane) > END_OF_F32);
        if is_spared {
            self.far_failures.left_out |= 1 << lane;
            self.far_failures.lost.push(Lost { lane, ln_weight });
        }
        is_spared
    }
}
