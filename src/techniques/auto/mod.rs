//! Variance reduction that chooses itself: hand over a plain model, with no hint, not even its dimension.
//!
//! Pilots count the model's draws, learn what the techniques need, and try them on small replicated designs.
//! The answer then comes from fresh Sobol' points, so nothing that the pilots saw can bias it. The candidates,
//! alone and combined:
//!
//! | Step | For |
//! |---|---|
//! | a rotation of the draws as normals, to the principal components of the gradient | paths, baskets, sums |
//! | a rotation to the normal of a jump, found by regression ever closer to it | digitals, limit states, portfolios |
//! | polar coordinates, with the size of all draws first | distances, sums of exponentials |
//! | preintegration: bisection finds the jump along the first draw, which is then integrated out | digitals, failures |
//! | strata on the first draw, narrow where the rest of the model varies most | jumps, kinks, tails |
//! | a [VEGAS grid](crate::vegas) | peaks |
//! | a [learnt proposal](crate::cross_entropy) | outputs that are mostly zero, or mostly one value |
//! | wider normals | smooth models that grow in the tails |
//! | mirroring | monotone models of many draws |
//! | a [surrogate](crate::surrogate), fitted on the final samples | smooth models, and any on a small budget |
//!
//! Plain Sobol' points are kept unless another candidate is clearly better. A candidate that has lost a region looks
//! better by just that, so scouts search the tails and around each peak on their own. One that would miss what they
//! find is trained again or marked down, and if it still wins, its error allows for that.
//!
//! Several outputs share one plan, which is learnt from them all and chosen by the geometric mean of their gains. A
//! candidate is rejected if a trial shows that it harms any. For a quantile or a shortfall, the plan is learnt on the
//! excess over a pilot's quantile.
//!
//! Pilots take up to a quarter of a budget, and at most 2¹⁹ samples. Of a large one they take about an eighth, unless they
//! find a gain. Where the output is zero but on a few islands, or has several peaks, the search for more can take half of
//! the budget. Below 512 samples there are no pilots, and below 32 the draws are independent. A run to a tolerance begins
//! on plain Sobol' points, and runs pilots between its rounds while the end is far off. Unless they find a better plan, no
//! round is lost. For a costly model, lower [`Run::min_evaluations`]: it then has a surrogate from its first round on.
//!
//! A surrogate takes up to about half a second for each output, which shows on a cheap model.
//!
//! Only the first 4,096 draws are steered, of all streams together. If the way in which the model takes them keeps the
//! gain low, as a rejection sampler does, the result and the plan have [`Advice`](crate::Advice). An event or a
//! peak that no pilot comes near gains nothing; with a score for it, use
//! [`CrossEntropy`](crate::cross_entropy::CrossEntropy).
//!
//! ```
//! use varred::prelude::*;
//!
//! // A call on the end of a walk of 16 steps.
//! let call = |d: &mut Draws| (0..16).map(|_| 0.25 * d.normal()).sum::<f64>().max(0.0);
//! let (e, plan) = Auto::new(call).estimate_with_plan(&Run::evaluations(1 << 16).seed(1))?;
//! assert!((e.mean - 0.398_942_280).abs() < 5.0 * e.std_err);
//! assert!(e.gain.unwrap() > 1_000.0);
//! println!("{plan}");
//!
//! // The same plan again, without pilots.
//! let again = plan.apply(call).estimate(&Run::tolerance(1e-4).seed(2))?;
//! assert!((again.mean - 0.398_942_280).abs() < 3e-4);
//! # Ok::<(), varred::Error>(())
//! ```
//!
//! Sources: P. G. Constantine, *Active Subspaces* (2015); S. Liu and A. B. Owen, "Preintegration via active
//! subspace", *SIAM J. Numer. Anal.* 61 (2023); A. Griewank, F. Y. Kuo, H. Leövey and I. H. Sloan, "High dimensional
//! integration of kinks and jumps: smoothing by preintegration", *J. Comput. Appl. Math.* 344 (2018);
//! A. B. Owen, *Monte Carlo theory, methods and examples* (2013),
//! chapters 8 and 9.

mod advice;
mod audit;
mod candidates;
mod course;
mod findings;
mod fit_scope;
mod fitting;
mod harm;
mod plan;
mod ranking;
mod recipe;
mod search;
mod selection;
mod sizing;
mod stand_in;
mod standings;
#[cfg(feature = "serde")]
mod stored;
mod survey;
#[cfg(test)]
mod tests;
mod trial;

use std::cell::Cell;

pub use plan::{Plan, Planned};

use crate::engine::{Engine, Run, Technique, debug_fields, estimator};
use crate::error::Result;
use crate::learners::noting_usage;
use crate::model::{Model, Prepared};
use crate::stats::{Estimate, Estimates};

/// How the model takes its draws is noted in so many samples of each replicate.
const NOTED_UNITS: u64 = 64;

/// The mean of a model, by the techniques that pilots show to suit it. See the [module](self).
///
/// The choice depends on the model, the run's goal and its seed, and on nothing else unless that goal is a time.
/// [`Details::choice`](crate::Details::choice) names it.
///
/// # Errors
///
/// Those of every [`Estimator`](crate::Estimator::estimate).
#[derive(Clone)]
#[must_use]
pub struct Auto<M> {
    model: M,
}

impl<M: Model> Auto<M> {
    /// Chooses techniques for `model`, which may carry controls, weights or mirroring of its own.
    pub fn new(model: M) -> Self {
        Self { model }
    }

    /// Runs only the pilots of `run`, and gives the plan that an estimate under it follows.
    ///
    /// Their draws are independent of those of any final sample, even under the same seed. To a tolerance it also runs the
    /// first rounds, which tell how large the pilots should be.
    ///
    /// # Errors
    ///
    /// Those of [`estimate_all`](crate::Estimator::estimate_all).
    pub fn learn(&self, run: &Run) -> Result<Plan> {
        let work = |engine: &mut Engine| {
            let model = prepare(&self.model, engine)?;
            Ok(course::run(engine, &model, None)?.0.for_like_models())
        };
        Engine::learn(run, self, &work)
    }

    /// The result of [`estimate`](crate::Estimator::estimate), with the plan that it followed.
    ///
    /// # Errors
    ///
    /// Those of `estimate`.
    pub fn estimate_with_plan(&self, run: &Run) -> Result<(Estimate, Plan)> {
        let (estimates, plan) = self.keep_plan(run, true)?;
        Ok((estimates.single()?, plan))
    }

    /// The result of [`estimate_all`](crate::Estimator::estimate_all), with the plan that it followed.
    ///
    /// # Errors
    ///
    /// Those of `estimate_all`.
    pub fn estimate_all_with_plan(&self, run: &Run) -> Result<(Estimates, Plan)> {
        self.keep_plan(run, false)
    }

    fn keep_plan(&self, run: &Run, single_output: bool) -> Result<(Estimates, Plan)> {
        let keeper = Keeper { auto: self, plan: Cell::new(None) };
        let estimates = Engine::estimate(run, &keeper, single_output)?;
        Ok((
            estimates,
            keeper.plan.into_inner().unwrap_or_else(|| Plan::safe("an earlier release made the estimate")),
        ))
    }

    fn plan_and_run(&self, engine: &mut Engine) -> Result<(Estimates, Plan)> {
        engine.expect_pilots_to_scale();
        let model = prepare(&self.model, engine)?;
        let ((mut plan, estimates), usage) = noting_usage(engine, &model, NOTED_UNITS, |engine, noted| {
            course::run(engine, &model, Some(noted))
        })?;
        let mut estimates = estimates.expect("a plan was followed");
        let least_gain = estimates.iter().filter_map(|estimate| estimate.gain).reduce(f64::min);
        plan.advice = advice::advise(&usage, plan.findings.hangs_on_last_bits, least_gain);
        for (output, estimate) in estimates.each_mut().enumerate() {
            plan.findings.neglect.warn(estimate, plan.recipe.offsets.get(output).copied().unwrap_or(0.0));
            estimate.details.advice.clone_from(&plan.advice);
        }
        Ok((estimates, plan.for_like_models()))
    }
}

/// Prepares and checks a model for replicates.
fn prepare<'a>(model: &'a impl Model, engine: &mut Engine) -> Result<Prepared<'a>> {
    let model = model.prepare(engine)?;
    engine.check(&model, false)?;
    Ok(model)
}

impl<M: Model> Technique for Auto<M> {
    fn execute(&self, engine: &mut Engine) -> Result<Estimates> {
        Ok(self.plan_and_run(engine)?.0)
    }
}

/// Runs an [`Auto`], and holds on to its latest plan.
struct Keeper<'a, M> {
    auto: &'a Auto<M>,
    plan: Cell<Option<Plan>>,
}

impl<M> std::fmt::Debug for Keeper<'_, M> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.auto.fmt(f)
    }
}

impl<M: Model> Technique for Keeper<'_, M> {
    fn execute(&self, engine: &mut Engine) -> Result<Estimates> {
        let (estimates, plan) = self.auto.plan_and_run(engine)?;
        self.plan.set(Some(plan));
        Ok(estimates)
    }
}

estimator!([M: Model] Auto<M>);
debug_fields!(Auto<M> {});
