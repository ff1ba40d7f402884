//! Subset simulation, or adaptive multilevel splitting: P(score > threshold) as a product of larger probabilities.
//!
//! Levels rise towards the threshold, each passed by about 15% of the samples above the one before. Markov chains
//! started from those that pass make the samples for the next level. Their moves leave a standard normal law
//! unchanged, so they work as well in thousands of dimensions as in two, and for regions of any shape.
//!
//! A small pilot chooses the levels and tunes the step of the chains. Both then stay fixed. What bias is left, from
//! the lengths of the chains, is of the order of 1/n and so far below the error. Where scores tie, a level takes the
//! whole tie or none of it, and a level that is hard to pass gets more evaluations.
//! [`Details::thresholds`](crate::Details::thresholds) lists the levels.
//!
//! The error comes from *families*, each of which is all that descends from one independent sample. So it covers
//! the correlation within chains and between levels. The interval is that of a lognormal, longer above than below.
//!
//! The levels follow the slope of the score, which can lead away from the mode that fails most, as when modes are in
//! unequal units. So up to a tenth of the run goes to far samples, which fail in every mode, and a state also passes
//! a level by lying far enough towards a mode that they found. Each mode costs an evaluation for each dimension, and
//! must reach out into the tails: an island that the slope leads away from is still missed. In up to 100 dimensions,
//! try [`CrossEntropy`](crate::cross_entropy::CrossEntropy) first, which is usually several times more accurate.
//!
//! ```
//! use varred::prelude::*;
//!
//! let score = |d: &mut Draws| (0..400).map(|_| d.normal()).sum::<f64>() / 20.0;
//! let e = SubsetSimulation::new(score, 400, 4.0).estimate(&Run::evaluations(50_000).seed(1))?;
//! assert!((e.mean - 3.167_124e-5).abs() < 4.0 * e.std_err && e.relative_error() < 0.15);
//! assert!(e.warnings.is_empty());
//! # Ok::<(), varred::Error>(())
//! ```
//!
//! Sources: S.-K. Au and J. L. Beck, "Estimation of small failure probabilities in high dimensions by subset
//! simulation", Probabilistic Engineering Mechanics 16 (2001); I. Papaioannou, W. Betz, K. Zwirglmaier and
//! D. Straub, "MCMC algorithms for subset simulation", the same journal, 41 (2015); H. P. Chan and T. L. Lai,
//! "A general theory of particle filters in hidden Markov models and some applications", Annals of Statistics 41
//! (2013), for the error from ancestors.

mod chains;
mod climbs;
mod families;
mod guides;
mod ladder;

use self::chains::Walker;
use self::climbs::{Climbs, max_states};
use self::guides::Guides;
use self::ladder::Ladder;
use crate::engine::{Engine, Technique, debug_fields, estimator};
use crate::error::Result;
use crate::learners::{exceeds, failure_modes, prepare_score};
use crate::model::Model;
use crate::stats::{Estimates, Warning};

/// The fewest evaluations that leave room for a pilot.
const LEAST_EVALUATIONS: u64 = 500;

/// P(score > threshold), by subset simulation. See the [module](self).
///
/// The pilot takes a few percent of a budget, and at most 40%. It sets at most 10,000 levels.
///
/// A level holds at most 2¹⁸ states and 2²³ steered draws, so memory stays under 200 MB. A larger budget goes
/// into further independent climbs of the same levels. A watcher sees estimates only between climbs, and a
/// climb that it stops is dropped.
///
/// The estimate warns if it rests on [few families](Warning::FewFamilies), if the pilot
/// [did not get to the threshold](Warning::ThresholdNotReached), and if
/// [draws beyond the dimensions](Warning::UnsteeredDraws) hold the chains back. The limit on uniform draws under
/// [`CrossEntropy`](crate::cross_entropy::CrossEntropy) applies here too.
///
/// # Errors
///
/// If the dimensions are not from 1 to 10,000; if the threshold is not finite; if fewer than 500 evaluations
/// are allowed; if the score has weights, controls or several outputs, or is mirrored or split; and those of
/// every [`Estimator`](crate::Estimator::estimate).
#[derive(Clone)]
#[must_use]
pub struct SubsetSimulation<M> {
    score: M,
    dimensions: usize,
    threshold: f64,
}

impl<M: Model> SubsetSimulation<M> {
    /// Moves the first `dimensions` draws of `score` in small steps towards values above `threshold`.
    ///
    /// Later draws, and other streams than the first, are redrawn all at once in some of the moves. That brings no bias, but it is
    /// slow if they matter. Too many dimensions cost only time.
    pub fn new(score: M, dimensions: usize, threshold: f64) -> Self {
        Self { score, dimensions, threshold }
    }
}

impl<M: Model> Technique for SubsetSimulation<M> {
    fn execute(&self, engine: &mut Engine) -> Result<Estimates> {
        let Self { dimensions, threshold, .. } = *self;
        let score = prepare_score(&self.score, dimensions, threshold)?;
        let mut walker = Walker { score, dimensions, guides: Guides::default() };
        engine.require_room(LEAST_EVALUATIONS, "to choose the levels")?;
        let size = (engine.room() / 300).clamp(100, max_states(dimensions).min(500));
        let ladder = engine
            .as_pilot(engine.room() / 5 * 2, |engine| Ladder::learn(engine, &walker, threshold, size))?;
        if ladder.rungs.len() > 1 {
            let search = failure_modes(engine, &walker.score, dimensions, threshold, ladder.probability())?;
            walker.guides = ladder.guides(search.modes);
            return engine.drive(&walker.score, &mut Climbs::new(&walker, ladder));
        }
        // With a single level, the samples are independent and the interval is binomial.
        let mut model = exceeds(&walker.score, threshold);
        let reduction = &mut model.shape.reduction;
        let Ladder { reached, highest, .. } = ladder;
        reduction.details.thresholds = vec![threshold];
        reduction.warnings.extend((!reached).then_some(Warning::ThresholdNotReached { highest }));
        engine.independent(&model)
    }
}

estimator!([M: Model] SubsetSimulation<M>);
debug_fields!(SubsetSimulation<M> { dimensions, threshold });
