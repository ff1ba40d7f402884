//! Cheap models as controls for a costly one, where their means are unknown too.
//!
//! A coarse mesh or a simpler law follows the costly model on the same draws, so a few joint calls show how the two differ,
//! and many calls of the cheap one find its mean. With one cheap model of correlation ρ and relative cost w, the gain is
//! 1 / (√(1 − ρ²) + ρ√w)². The cheap models need no order, and may be biased, or in other units.
//!
//! A pilot calls all models on the same draws. From their covariance and costs it chooses which to keep, in which groups to
//! call them, and how often, for the best linear unbiased estimator. The answer then comes from fresh draws under fixed
//! coefficients, so a misleading pilot costs gain and biases nothing. Model 0 gets at least a third of the work, since only
//! its own calls can show where the others are wrong.
//!
//! A budget and [`Estimate::evaluations`](crate::Estimate::evaluations) count calls of model 0, and the others at their
//! cost. [`Details::fidelities`](crate::Details::fidelities) has each model's calls and correlation.
//!
//! ```
//! use varred::prelude::*;
//!
//! // exp(U), the first two and three terms of its series, and a model that knows nothing of it.
//! let models = |fidelity: usize, d: &mut Draws| {
//!     let u = d.uniform();
//!     [u.exp(), 1.0 + u + 0.5 * u * u, 1.0 + u, d.normal()][fidelity]
//! };
//! let e = Multifidelity::new(models, [60.0, 0.6, 0.01, 0.6]).estimate(&Run::evaluations(500).seed(1))?;
//! assert!((e.mean - (1f64.exp() - 1.0)).abs() < 4.0 * e.std_err && e.gain.unwrap() > 50.0);
//! assert!(e.details.fidelities[1].correlation.unwrap() > 0.99);
//! assert_eq!(e.details.fidelities[3].calls, 0);
//! # Ok::<(), varred::Error>(())
//! ```
//!
//! # Limits
//!
//! - The pilot takes about the root of the budget times a few, and at most a quarter. It is lost if no cheap model helps.
//!   Below about 35 evaluations there is none, and model 0 runs alone.
//! - Up to seven cheap models are kept. One that costs less than 10⁻⁶ of model 0 is taken to cost that much.
//! - Several outputs share the calls, and each has coefficients of its own.
//!
//! The estimator is Schaden and Ullmann's multilevel BLUE.

mod allocation;
mod groups;
mod pilot;
mod rounds;
mod selection;

use self::pilot::Pilot;
use self::rounds::Ensemble;
use crate::engine::{Engine, Technique, debug_fields, estimator};
use crate::error::{Result, require_costs, require_within};
use crate::model::{Draws, LaneDraws, Output, Prepared, Vectorized, plain, vectorized};
use crate::stats::Estimates;
pub use crate::stats::Fidelity;

const MAX_MODELS: usize = 64;
/// No call counts for less, so that a budget ends.
const LEAST_PRICE: f64 = 1e-6;

/// The mean of model 0, with the help of cheaper ones. See the [module](self).
///
/// # Errors
///
/// If there are no costs or more than 64, or one is not positive and finite; if the models differ in their number of
/// outputs, or return controls; and those of every [`Estimator`](crate::Estimator::estimate).
#[derive(Clone)]
#[must_use]
pub struct Multifidelity<F> {
    models: F,
    costs: Vec<f64>,
}

impl<F> Multifidelity<F> {
    /// For a function of a model's number and the draws, and the cost of one call of each model, in any unit.
    ///
    /// Each draw must play the same part in all models. If some take more than others, use a
    /// [`substream`](crate::Draws::substream) for those.
    pub fn new<O: Output>(models: F, costs: impl AsRef<[f64]>) -> Self
    where
        F: Fn(usize, &mut Draws) -> O + Sync,
    {
        Self { models, costs: costs.as_ref().to_vec() }
    }

    fn run<'a>(
        &self,
        engine: &mut Engine,
        model: impl Fn(usize) -> Result<Prepared<'a>>,
    ) -> Result<Estimates> {
        require_within("the number of costs", self.costs.len(), 1, MAX_MODELS)?;
        require_costs(&self.costs)?;
        let models: Vec<Prepared> = (0..self.costs.len()).map(model).collect::<Result<_>>()?;
        engine.check(&models[0], true)?;
        engine.expect_costly_model();
        let prices: Vec<f64> =
            self.costs.iter().map(|cost| (cost / self.costs[0]).max(LEAST_PRICE)).collect();
        let pilot = Pilot::run(engine, &models, &prices)?;
        let mut ensemble = Ensemble::new(engine, &models, &self.costs, pilot);
        engine.expect_pilots_to_scale();
        engine.drive(&models[0], &mut ensemble)
    }
}

impl<F> Multifidelity<Vectorized<F>> {
    /// The same for a function of many samples at once, as in [`Vectorized`].
    pub fn vectorized<O: Output<LaneDraws>>(models: F, costs: impl AsRef<[f64]>) -> Self
    where
        F: Fn(usize, &mut LaneDraws) -> O + Sync,
    {
        Self { models: Vectorized { function: models }, costs: costs.as_ref().to_vec() }
    }
}

impl<F: Fn(usize, &mut Draws) -> O + Sync, O: Output> Technique for Multifidelity<F> {
    fn execute(&self, engine: &mut Engine) -> Result<Estimates> {
        self.run(engine, |fidelity| plain(move |draws: &mut Draws| (self.models)(fidelity, draws)))
    }
}

impl<F: Fn(usize, &mut LaneDraws) -> O + Sync, O: Output<LaneDraws>> Technique
    for Multifidelity<Vectorized<F>>
{
    fn execute(&self, engine: &mut Engine) -> Result<Estimates> {
        self.run(engine, |fidelity| {
            vectorized(
                #[inline(always)]
                move |draws: &mut LaneDraws| (self.models.function)(fidelity, draws),
            )
        })
    }
}

estimator!([F: Fn(usize, &mut Draws) -> O + Sync, O: Output] Multifidelity<F>);
estimator!([F: Fn(usize, &mut LaneDraws) -> O + Sync, O: Output<LaneDraws>] Multifidelity<Vectorized<F>>);
debug_fields!(Multifidelity<F> { costs });
