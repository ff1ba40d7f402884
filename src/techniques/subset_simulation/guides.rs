//! Keeping a place on every level for each known mode of failure.
//!
//! A mode whose score stays low until it fails has next to no states on the lower levels, and so none at the top.
//! Here a state also passes a level by lying far enough towards such a mode. The levels still hold one another, and
//! the last is still the event, so nothing is biased.

use crate::simd::Lanes;

/// How far along a mode's direction a state must lie to pass each level but the last.
pub(super) struct Guide {
    pub direction: Vec<f64>,
    pub distances: Vec<f64>,
}

#[derive(Default)]
pub(super) struct Guides {
    pub guides: Vec<Guide>,
    pub levels: Vec<f64>,
}

impl Guides {
    /// Lifts the scores of a batch to just above the highest level that a guide lets each pass.
    pub fn lift(&self, columns: &[Lanes], scores: &mut [f64]) {
        for guide in &self.guides {
            let along =
                columns.iter().zip(&guide.direction).fold(Lanes::splat(0.0), |sum, (&z, &x)| sum + x * z);
            for (score, along) in scores.iter_mut().zip(along.0) {
                let passed = guide.distances.partition_point(|distance| *distance < along);
                *score =
                    passed.checked_sub(1).map_or(*score, |highest| score.max(self.levels[highest].next_up()));
            }
        }
    }
}
