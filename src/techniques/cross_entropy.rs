//! The cross-entropy method: learn an importance sampling proposal for P(score > threshold).
//!
//! The score's first draws are taken as standard normals, whatever the score makes of them. Pilot rounds raise
//! a level towards the threshold, and fit a [`Mixture`] of skewed normals to the points above it, with a
//! component for each region in which the event happens. The estimate then comes from fresh draws of that
//! mixture, on replicates of Sobol' points, so it is unbiased however well the pilot did.
//!
//! The mixture is defensive. Besides what was learnt, it holds the standard normal, which bounds the weights;
//! a wider normal; and one with long tails, in which single draws go far out. These keep looking in all
//! directions during the pilot too, and find regions that the slope of the score leads away from. The pilot
//! also returns to any direction that high scores share and no component has taken. Once it has reached the
//! threshold, far samples look for modes of failure whose score is low until they fail, and each gets a component.
//!
//! It suits events that come about in up to a few dozen ways, in up to about 100 dimensions, and is then
//! several times more accurate than [`SubsetSimulation`](crate::subset_simulation::SubsetSimulation). Use that
//! for more dimensions, for fewer than about 500 evaluations a dimension, for a count of many yes-or-no draws,
//! or as a second opinion. With many regions among many draws the pilot can lose one, and the estimate is
//! then too low, at times without a warning.
//!
//! ```
//! use varred::prelude::*;
//!
//! // Two regions, on opposite sides.
//! let score = |d: &mut Draws| (d.normal() + d.normal()).abs();
//! let (method, truth) = (CrossEntropy::new(score, 2, 7.0), 7.430_984e-7);
//! let e = method.estimate(&Run::evaluations(100_000).seed(1))?;
//! assert!((e.mean - truth).abs() < 4.0 * e.std_err && e.relative_error() < 0.02);
//!
//! // Learn once, and use the proposal under any design.
//! let proposal = method.learn(&Run::evaluations(50_000).seed(2))?;
//! assert!(proposal.learnt().iter().any(|component| component.centre[0] < -3.0));
//! let e = LatinHypercube::new(proposal.apply(score, 7.0), 2).estimate(&Run::evaluations(20_000).seed(3))?;
//! assert!((e.mean - truth).abs() < 4.0 * e.std_err);
//! # Ok::<(), varred::Error>(())
//! ```
//!
//! Sources: R. Y. Rubinstein and D. P. Kroese, *The Cross-Entropy Method* (2004); T. Hesterberg, "Weighted
//! average importance sampling and defensive mixture distributions", Technometrics 37 (1995); J.-M. Cornuet,
//! J.-M. Marin, A. Mira and C. P. Robert, "Adaptive multiple importance sampling", Scandinavian Journal of
//! Statistics 39 (2012).

pub use crate::measures::{Component, Mixture};

use crate::engine::{Engine, Replicates, Run, Technique, debug_fields, estimator};
use crate::learners::{Aim, Learnt, exceeds, learn_mixture, prepare_score};
use crate::measures::ChangeOfMeasure;
use crate::model::{Draws, Model, Pilots, Prepare, Prepared, Sampler};
use crate::point_sets::SobolNets;
use crate::stats::{Estimates, Samples, Warning};

use crate::error::{Error, Result};
use crate::simd::{Lanes, to_uniform};

/// The fewest evaluations from which anything can be learnt.
const LEAST_EVALUATIONS: u64 = 500;
/// The draws that the final sample takes from Sobol' points. More gain nothing.
const SOBOL_DIMENSIONS: usize = 64;

/// P(score > threshold), by importance sampling from a learnt proposal. See the [module](self).
///
/// The pilot takes about a quarter of a budget, and at most 60% for a far event or many regions. It keeps six rounds of points, each of at
/// most 2²¹ draws, and a copy: about 200 MB at most.
/// If it does not get to the threshold, the estimate carries
/// [`Warning::ThresholdNotReached`].
///
/// A score may be infinite. Where it fails only far out, see [`Warning::FailsFarOut`]. A
/// [`uniform`](crate::Draws::uniform) draw comes no nearer than 10⁻¹⁶ to 0 or 1, so an event that needs it to
/// should be written with [`normal`](crate::Draws::normal) draws, which have no such limit here. Otherwise
/// the estimate carries [`Warning::CoarseUniforms`].
///
/// # Errors
///
/// If the dimensions are not from 1 to 10,000; if the threshold is not finite; if fewer than 500 evaluations
/// are allowed; if the score has weights, controls or several outputs, or is mirrored or split; and those of
/// every [`Estimator`](crate::Estimator::estimate).
#[derive(Clone)]
#[must_use]
pub struct CrossEntropy<M> {
    score: M,
    dimensions: usize,
    threshold: f64,
}

impl<M: Model> CrossEntropy<M> {
    /// Steers the first `dimensions` draws of `score` towards values above `threshold`.
    ///
    /// Later draws, and other streams than the first, stay as they are. That costs accuracy if they matter, but brings no bias.
    pub fn new(score: M, dimensions: usize, threshold: f64) -> Self {
        Self { score, dimensions, threshold }
    }

    /// Runs the pilot alone, within the evaluations that `run` allows, and gives the proposal.
    ///
    /// # Errors
    ///
    /// Those of the [type](Self), and [`Error::Undefined`] if the pilot does not get to the threshold.
    pub fn learn(&self, run: &Run) -> Result<Mixture> {
        let work = |engine: &mut Engine| Ok(self.pilot(engine, engine.room())?.1);
        match Engine::learn(run, self, &work)? {
            Learnt { mixture, reached: true, .. } => Ok(mixture),
            Learnt { highest, .. } => {
                Err(Error::undefined(Warning::ThresholdNotReached { highest }.to_string()))
            }
        }
    }

    fn pilot(&self, engine: &mut Engine, budget: u64) -> Result<(Prepared<'_>, Learnt)> {
        let score = prepare_score(&self.score, self.dimensions, self.threshold)?;
        engine.require_room(LEAST_EVALUATIONS, "to learn a proposal")?;
        let learn = |engine: &mut Engine| {
            learn_mixture(engine, &score, self.dimensions, Aim::Above(self.threshold), budget)
        };
        let learnt = engine.condensed("proposal", learn)?;
        Ok((score, learnt))
    }
}

impl<M: Model> Technique for CrossEntropy<M> {
    fn execute(&self, engine: &mut Engine) -> Result<Estimates> {
        engine.expect_pilots_to_scale();
        let (score, Learnt { mixture, reached, highest }) = self.pilot(engine, engine.room() / 5 * 3)?;
        let mut model = mixture.steer(&exceeds(&score, self.threshold));
        model.shape.reduction.warnings.extend((!reached).then_some(Warning::ThresholdNotReached { highest }));
        if mixture.is_target() {
            return engine.independent(&model);
        }
        let nets = SobolNets::new(self.dimensions.min(SOBOL_DIMENSIONS))?;
        Replicates::new(engine, &nets, None)?.run(engine, &rotated_by_stage(&model))
    }
}

/// The model with its first draw moved round the unit interval, by another amount in each replicate.
///
/// Replicates of a net share their cells. If the edge of the event lay near the end of one, they would all fall on
/// the same side of it, and agree on a wrong answer.
fn rotated_by_stage<'a>(model: &Prepared<'a>) -> Prepared<'a> {
    model.adapt(|inner: &dyn Sampler, draws: &mut Draws, out: &mut Samples| {
        let table = draws.table();
        let saved = table.open(1);
        let moved = table.uniforms(0) + to_uniform(table.place.shared_bits(u64::MAX));
        table.set_uniforms(0, &Lanes(moved.0.map(|u| if u < 1.0 { u } else { u - 1.0 })));
        inner(draws, out);
        draws.table().restore(saved);
    })
}

impl Mixture {
    /// Whether `score` exceeds `threshold`, with its first draws from this proposal and weighted to match.
    ///
    /// They may differ from those that it was learnt for. That costs accuracy, but brings no bias.
    pub fn apply<M: Model>(&self, score: M, threshold: f64) -> OnMixture<M> {
        OnMixture { mixture: self.clone(), score, threshold }
    }
}

/// An event that is drawn from a learnt proposal, from [`Mixture::apply`].
///
/// It is a [`Model`], so it nests under any design. It takes no more draws than the score does.
///
/// # Errors
///
/// Those of [`CrossEntropy`], but for the least budget.
#[derive(Clone)]
#[must_use]
pub struct OnMixture<M> {
    mixture: Mixture,
    score: M,
    threshold: f64,
}

impl<M: Model> Prepare for OnMixture<M> {
    fn prepare(&self, _: &mut dyn Pilots) -> Result<Prepared<'_>> {
        let score = prepare_score(&self.score, self.mixture.dimensions(), self.threshold)?;
        Ok(self.mixture.steer(&exceeds(&score.with_own_lead(), self.threshold)))
    }
}

estimator!([M: Model] CrossEntropy<M>);
estimator!(model [M: Model] OnMixture<M>);
debug_fields!(CrossEntropy<M> { dimensions, threshold });
debug_fields!(OnMixture<M> { mixture, threshold });

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Place;
    use crate::simd::WIDTH;

    #[test]
    fn each_replicate_moves_all_its_points_by_an_amount_of_its_own() {
        let first_draw = |d: &mut Draws| d.uniform();
        let model = rotated_by_stage(&prepare_score(&first_draw, 1, 0.0).unwrap());
        let shift = |stage: u64| {
            let mut draws = Draws::new(1);
            let mut out = Samples::default();
            draws.table().start(Place::new(1, stage, 0), 0..WIDTH);
            let before = draws.table().uniforms(0);
            (model.sampler)(&mut draws, &mut out);
            let shifts = (out.terms[0].value - before).0.map(|shift| shift.rem_euclid(1.0));
            assert!(shifts.iter().all(|shift| (shift - shifts[0]).abs() < 1e-14), "{shifts:?}");
            shifts[0]
        };
        assert!((shift(0) - shift(1)).abs() > 1e-6);
    }

    #[test]
    fn the_shares_of_a_learnt_mixture_sum_to_one() {
        let method = CrossEntropy::new(|d: &mut Draws| (d.normal() + d.normal()).abs(), 2, 5.0);
        let mixture = method.learn(&Run::evaluations(10_000).seed(1)).unwrap();
        assert!(!mixture.learnt().is_empty());
        assert!(
            (mixture.components.iter().map(|component| component.share).sum::<f64>() - 1.0).abs() < 1e-12
        );
    }
}
