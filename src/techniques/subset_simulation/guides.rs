//! Keeping a place on every level for each known mode of failure.
//!
//! A mode whose score stays low until it fails has next to no states on the lower levels, and so none at the top.
//! Here a state also passes a level by lying far enough towards such a mode. The levels still hold one another, and
//! the last is still the event, so nothing is biased.

use super::ladder::Ladder;
use crate::simd::{Lanes, normal_quantile};
use crate::techniques::COVERAGE;
use crate::techniques::scouting::FailureMode;

/// How far along a mode's direction a state must lie to pass each level but the last.
struct Guide {
    direction: Vec<f64>,
    distances: Vec<f64>,
}

#[derive(Default)]
pub(super) struct Guides {
    guides: Vec<Guide>,
    levels: Vec<f64>,
}

impl Guides {
    /// Gives each mode that the pilot has slighted a share of every level, in proportion to its share of the event.
    pub fn new(mut modes: Vec<FailureMode>, ladder: &Ladder) -> Self {
        let lower = &ladder.rungs[..ladder.rungs.len() - 1];
        let share_of_arrivals = |holds: &dyn Fn(&[f64]) -> bool| {
            ladder.arrivals.iter().filter(|state| holds(&state.normals)).count() as f64
                / ladder.arrivals.len().max(1) as f64
        };
        let elsewhere = share_of_arrivals(&|point| !modes.iter().any(|mode| mode.holds(point)));
        let sum = |modes: &[FailureMode]| modes.iter().map(|mode| mode.probability).sum::<f64>();
        let event = sum(&modes) + elsewhere * ladder.probability();
        modes.retain(|mode| {
            share_of_arrivals(&|point| mode.holds(point)) < COVERAGE * mode.probability / event
        });
        // The guided modes together get no more of a level than the score does.
        let rival = sum(&modes).max(event - sum(&modes));
        // If they are likelier than the ladder knew, each level is passed that much more easily.
        let easing = libm::pow(sum(&modes) / ladder.probability(), 1.0 / ladder.rungs.len() as f64).max(1.0);
        let guide = |mode: FailureMode| {
            let mut probability = mode.probability / rival;
            let distance = |passing: f64| {
                probability *= (easing * passing).min(1.0);
                -normal_quantile(probability)
            };
            Guide {
                distances: lower.iter().map(|rung| rung.passing).map(distance).collect(),
                direction: mode.direction,
            }
        };
        Self {
            guides: modes.into_iter().map(guide).collect(),
            levels: lower.iter().map(|rung| rung.level).collect(),
        }
    }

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
