//! The pilot: choose the levels, and the step of the chains above each.

use super::chains::{Kernel, Particle, Walker};
use super::guides::{Guide, Guides};
use crate::engine::Engine;
use crate::error::Result;
use crate::learners::{COVERAGE, FailureMode};
use crate::simd::normal_quantile;
use crate::wire::wire_struct;

/// The probability of passing a level that the pilot aims for.
const PASSING: f64 = 0.15;
const MAX_LEVELS: usize = 10_000;
/// The most evaluations spent on getting off one plateau.
const MAX_SEARCH: u64 = 1 << 22;
/// Ties at the quantile pass if fewer than this share would without them, unless this share would with them.
const TOO_FEW_PASSING: f64 = 0.3 * PASSING;
const TOO_MANY_PASSING: f64 = 0.6;

/// One level, and how it is reached.
#[derive(Clone, Copy)]
pub(super) struct Rung {
    pub level: f64,
    /// How the chains move above the level before. The first rung has independent samples instead.
    pub kernel: Option<Kernel>,
    /// The pilot's estimate of the probability of passing it.
    pub passing: f64,
}

wire_struct!(Rung { level, kernel, passing });

impl Rung {
    /// In proportion to the evaluations that it should get.
    pub fn effort(&self) -> f64 {
        (1.0 / self.passing.min(0.5) - 1.0).sqrt()
    }
}

/// Levels that rise to the threshold, which is the last.
pub(super) struct Ladder {
    pub rungs: Vec<Rung>,
    /// Whether the pilot passed the threshold. If not, the last rung is a leap in the dark.
    pub reached: bool,
    pub highest: f64,
    /// The pilot's states above the threshold.
    pub arrivals: Vec<Particle>,
}

/// The level that about the right share of `population` passes. It is in descending order of score.
fn choose_level(population: &[Particle], threshold: f64) -> f64 {
    let share = |count: usize| count as f64 / population.len() as f64;
    let quantile = population[(PASSING * population.len() as f64) as usize].score;
    let above = |level: f64| population.partition_point(|particle| particle.score > level);
    // A last level that is a little harder to pass is cheaper than two.
    if share(above(threshold)) >= 0.5 * PASSING {
        return threshold;
    }
    // Where many tie at the quantile, those may pass too.
    let tied_or_above = population.partition_point(|particle| particle.score >= quantile);
    if share(above(quantile)) < TOO_FEW_PASSING && share(tied_or_above) < TOO_MANY_PASSING {
        population[tied_or_above].score
    } else {
        quantile
    }
}

impl Ladder {
    /// The pilot's rough estimate of the event's probability.
    pub fn probability(&self) -> f64 {
        self.rungs.iter().map(|rung| rung.passing).product()
    }

    /// Climbs with `size` particles, for as long as the engine has room.
    pub fn learn(engine: &mut Engine, walker: &Walker, threshold: f64, size: u64) -> Result<Self> {
        let mut ladder = Self { rungs: Vec::new(), reached: false, highest: f64::MIN, arrivals: Vec::new() };
        let mut population = walker.start(engine, size, f64::NEG_INFINITY)?;
        let mut kernel = None;
        let least = (0.3 * PASSING * size as f64) as usize;
        let mut discrete = false;
        loop {
            population.sort_by(|a, b| b.score.total_cmp(&a.score));
            let level = choose_level(&population, threshold);
            let mut states = size;
            let mut seeds: Vec<Particle> =
                population.iter().take_while(|p| p.score > level).cloned().collect();
            // On a plateau, look ever longer for a way up.
            while seeds.len() < least && 2 * states <= engine.room().min(MAX_SEARCH) {
                states *= 2;
                seeds = match &mut kernel {
                    Some(kernel) => walker.spread(engine, population.clone(), states, kernel, level)?,
                    None => walker.start(engine, states, level)?,
                };
            }
            ladder.highest = population.iter().chain(&seeds).map(|p| p.score).fold(ladder.highest, f64::max);
            ladder.reached = level == threshold && !seeds.is_empty();
            let stuck = seeds.is_empty() || engine.room() < size || ladder.rungs.len() + 1 == MAX_LEVELS;
            ladder.rungs.push(Rung {
                level: if stuck { threshold } else { level },
                kernel: kernel.map(Kernel::frozen),
                passing: seeds.len().max(1) as f64 / states as f64,
            });
            if stuck || ladder.reached {
                seeds.retain(|state| state.score > threshold);
                return Ok(Self { arrivals: seeds, ..ladder });
            }
            discrete |= population.windows(2).filter(|pair| pair[0].ties_with(&pair[1])).count()
                > population.len() / 4;
            let next = kernel.insert(Kernel::tuning(level, kernel, discrete));
            population = walker.spread(engine, seeds, size, next, f64::NEG_INFINITY)?;
        }
    }
}

impl Ladder {
    /// Gives each mode that the pilot has slighted a share of every level, in proportion to its share of the event.
    pub fn guides(&self, mut modes: Vec<FailureMode>) -> Guides {
        let lower = &self.rungs[..self.rungs.len() - 1];
        let share_of_arrivals = |holds: &dyn Fn(&[f64]) -> bool| {
            self.arrivals.iter().filter(|state| holds(&state.normals)).count() as f64
                / self.arrivals.len().max(1) as f64
        };
        let elsewhere = share_of_arrivals(&|point| !modes.iter().any(|mode| mode.holds(point)));
        let sum = |modes: &[FailureMode]| modes.iter().map(|mode| mode.probability).sum::<f64>();
        let event = sum(&modes) + elsewhere * self.probability();
        modes.retain(|mode| {
            share_of_arrivals(&|point| mode.holds(point)) < COVERAGE * mode.probability / event
        });
        // The guided modes together get no more of a level than the score does.
        let rival = sum(&modes).max(event - sum(&modes));
        // If they are likelier than the ladder knew, each level is passed that much more easily.
        let easing = libm::pow(sum(&modes) / self.probability(), 1.0 / self.rungs.len() as f64).max(1.0);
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
        Guides {
            guides: modes.into_iter().map(guide).collect(),
            levels: lower.iter().map(|rung| rung.level).collect(),
        }
    }
}
