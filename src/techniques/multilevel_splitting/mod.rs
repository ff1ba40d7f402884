//! Multilevel splitting: for a rare outcome of a [`Process`](crate::Process), clone the paths whose score has risen.
//!
//! A *score* says how near a state is to the outcome. Paths run until they end or reach the next level of it. Those that arrive
//! are cloned, to a fixed number in all, and each clone counts for that much less. A probability of 10⁻¹² so becomes a product
//! of some twenty shares that are easy to measure. No tilt has to be worked out, and the paths may be of any length.
//!
//! A pilot sets the levels, each passed by about 30% of the paths, and the number of paths at each. The main run is then unbiased
//! for any output: an indicator, a loss, or a cost that also has a usual part. Where scores tie, a level takes the whole tie, and a
//! score may jump over levels. Within a level, paths advance as [sorted chains](crate::sorted_chains) on their score.
//!
//! The best score rises with the probability of the outcome from a state, and with nothing else. So where time runs out, the score
//! must allow for the time that is left. Under a poor one, a few first paths carry the answer, and the estimate
//! [warns](crate::Warning::FewFamilies). A way to the outcome on which the score does not rise at all is found no more often than
//! by crude sampling. It can lose to that where one step often passes several levels, as an exponential inflow does: there
//! [`CrossEntropy`](crate::cross_entropy::CrossEntropy) on the path's highest score does better.
//!
//! ```
//! use std::ops::ControlFlow::{Break, Continue};
//! use varred::prelude::*;
//!
//! // A queue fills its buffer of 30 before it empties.
//! let overflow = Process::new(
//!     |_: &mut Draws| 1,
//!     |waiting: &mut i32, d: &mut Draws| {
//!         *waiting += if d.uniform() < 0.3 { 1 } else { -1 };
//!         if *waiting == 0 || *waiting == 30 { Break(*waiting == 30) } else { Continue(()) }
//!     },
//! );
//! let splitting = MultilevelSplitting::new(overflow, |waiting: &i32| f64::from(*waiting));
//! let e = splitting.estimate(&Run::evaluations(100_000).seed(1))?;
//! assert!((e.mean - 1.217_966e-11).abs() < 4.0 * e.std_err && e.relative_error() < 0.1);
//! # Ok::<(), varred::Error>(())
//! ```
//!
//! Source: P. L'Ecuyer, V. Demers and B. Tuffin, "Rare events, splitting, and quasi-Monte Carlo", *ACM Transactions on Modeling
//! and Computer Simulation* 17 (2007).

mod clones;
mod deviations;
mod families;
mod ladder;
mod leaps;
mod main_run;
mod pilot;
mod report;
mod sightings;

use self::ladder::Ladder;
use self::main_run::MainRun;
use self::pilot::{MAX_LEVELS, Pilot};
use super::populations::{Populations, Setting, check_max_paths};
use crate::engine::{Engine, GoOn, Technique, debug_fields, estimator};
use crate::error::{Result, require, require_within};
use crate::model::{Steps, Stepwise};
use crate::stats::Estimates;

const DEFAULT_MAX_PATHS: u64 = 1 << 14;
/// The fewest evaluations that leave room for a pilot, which takes at most this part of them.
const LEAST_EVALUATIONS: u64 = 500;
const PILOT_DIVISOR: u64 = 4;
/// Its paths at each level are this part of a budget, within these limits. To a tolerance there are so many.
const STAGE_DIVISOR: u64 = 600;
const LEAST_PILOT_PATHS: u64 = 32;
const MOST_PILOT_PATHS: u64 = 1_000;
const PILOT_PATHS_TO_TOLERANCE: u64 = 200;

/// The mean of a process with a rare outcome, by cloning its paths. See the [module](self).
///
/// Each first path and each clone counts as one evaluation, from its start to its end or the next level. A clone often takes
/// more steps than a crude path, so [`Details::steps`](crate::Details::steps) is the better measure of the work.
/// [`thresholds`](crate::Details::thresholds) lists the levels, and [`allocation`](crate::Details::allocation) the paths of a
/// replicate that start below the first and at each. The error comes from 16 or more independent replicates.
///
/// The pilot runs on one thread, and takes at most a quarter of a budget. It climbs until the score stops rising, or far past
/// the level at which the outputs count most: by a probability of 10⁻⁹, or 10⁻²⁴ while one has shown no rare outcome. It sets at
/// most 1,000 levels.
/// [`unexplored`](crate::Details::unexplored) is the probability at which it ended. It holds up to 2¹⁸ states where the score
/// is hard to raise.
///
/// A replicate stays on one thread, which holds the states of two levels, and up to 32 bytes for each first path and output. Watchers
/// and failures are as for [`SortedChains`](crate::sorted_chains::SortedChains).
///
/// # Errors
///
/// If `max_paths` is not from 1 to 2²⁴; if thresholds are given that do not rise, or more than 1,000; if none are, and fewer
/// than 500 evaluations are allowed; if the score is NaN; if the model is a quantile; and those of every
/// [`Estimator`](crate::Estimator::estimate).
#[derive(Clone)]
#[must_use]
pub struct MultilevelSplitting<P, F> {
    process: P,
    score: F,
    thresholds: Option<Vec<f64>>,
    max_paths: u64,
}

impl<P: Stepwise, F: Fn(&P::State) -> f64 + Sync> MultilevelSplitting<P, F> {
    /// Clones the paths of `process` as the `score` of their state rises.
    pub fn new(process: P, score: F) -> Self {
        Self { process, score, thresholds: None, max_paths: DEFAULT_MAX_PATHS }
    }

    /// Clones a path once its score is at least the next of these levels, and runs no pilot. Each gets as many paths.
    pub fn thresholds(self, thresholds: impl AsRef<[f64]>) -> Self {
        Self { thresholds: Some(thresholds.as_ref().to_vec()), ..self }
    }

    /// The most paths that start at one level of a replicate. The default is 2¹⁴. Fewer take less memory.
    pub fn max_paths(self, max_paths: u64) -> Self {
        Self { max_paths, ..self }
    }
}

fn given_ladder(thresholds: &[f64]) -> Result<Ladder> {
    require_within("the number of thresholds", thresholds.len(), 0, MAX_LEVELS)?;
    let rises = thresholds.is_sorted_by(|a, b| a < b) && !thresholds.iter().any(|level| level.is_nan());
    require(rises, "thresholds", thresholds, "numbers that rise")?;
    Ok(Ladder::even(thresholds.to_vec()))
}

fn learn_ladder<P: Steps, F: Fn(&P::State) -> f64 + Sync>(
    engine: &mut Engine,
    setting: &Setting<P, F, f64>,
    max_paths: u64,
) -> Result<Ladder> {
    engine.require_room(LEAST_EVALUATIONS, "to choose the levels")?;
    let size = (engine.room() / STAGE_DIVISOR)
        .min(if engine.has_budget() { MOST_PILOT_PATHS } else { PILOT_PATHS_TO_TOLERANCE })
        .min(max_paths)
        .max(LEAST_PILOT_PATHS);
    let allowance = engine.room() / PILOT_DIVISOR;
    let climb = |stage: u64, go_on: GoOn| {
        let mut walker = setting.walker(stage, go_on);
        let mut pilot = Pilot::new(&mut walker, size as usize, allowance);
        let stages = pilot.climb()?;
        let Pilot { layout, spent, .. } = pilot;
        Ok(walker.simulated(stages, layout, spent))
    };
    let climbed = engine.as_pilot(allowance, |engine| {
        let stage = engine.stages(1);
        engine.sweep_stages(stage, allowance, &climb, &|_, _| None)
    })?;
    Ok(Ladder::from_pilot(&climbed.continue_value().expect("a sweep breaks only with a preview")))
}

impl<P: Stepwise, F: Fn(&P::State) -> f64 + Sync> Technique for MultilevelSplitting<P, F> {
    fn execute(&self, engine: &mut Engine) -> Result<Estimates> {
        check_max_paths(self.max_paths)?;
        let given = self.thresholds.as_deref().map(given_ladder).transpose()?;
        let model = self.process.prepare(engine)?;
        let allowed = "one of means; a `DistributionFunction` gives the tail's probabilities";
        require(model.shape.reduction.quantiles.is_none(), "model", format_args!("a quantile"), allowed)?;
        engine.check(&model, false)?;
        let setting = Setting::new(engine, &model, self.process.steps(), &self.score, "score")?;
        given.as_ref().map_or_else(|| engine.find_budget(&model), |_| Ok(()))?;
        let ladder = given.map_or_else(|| learn_ladder(engine, &setting, self.max_paths), Ok)?;
        Populations::run(engine, &model, &MainRun { setting, ladder, max_paths: self.max_paths })
    }
}

estimator!([P: Stepwise, F: Fn(&P::State) -> f64 + Sync] MultilevelSplitting<P, F>);
debug_fields!(MultilevelSplitting<P, F> { thresholds, max_paths });
