//! Stratified sampling: divide the draws into strata of known probability, and sample each on its own.
//!
//! The estimator is Σ pₕ Ȳₕ, with variance Σ pₕ² σₕ² / nₕ. It removes the variance between the strata, so it
//! helps when one or two draws, or one direction, decide most of the output. Proportional allocation never
//! harms. A grid needs exponentially many cells, so for many draws use a
//! [Latin hypercube](crate::latin_hypercube) or [Sobol' points](crate::sobol).
//!
//! | Allocation | nₕ in proportion to |
//! |---|---|
//! | the default | pₕ |
//! | [`neyman`](Stratified::neyman) | pₕ σₕ, with σₕ from a pilot |
//! | [`adaptive`](Stratified::adaptive) | pₕ σₕ, with σₕ from the run's earlier rounds |
//! | [`allocation`](Stratified::allocation) | the shares given |
//!
//! All four are unbiased. Every stratum of positive probability gets at least two samples, which its error
//! needs. If the budget allows only one, each gets one, and the error comes from the differences between
//! neighbouring strata: it is valid, but too large. On a smooth function of one draw, a number of strata that
//! grows with n makes the variance fall as n⁻³.
//!
//! A stratum with few samples, or no spread, has an unknown variance and not a small one. So unless the shares are
//! given, a rare stratum gets up to 64 samples, out of an eighth of the run at most. Under a learnt allocation, one
//! that has shown no spread keeps half of its proportional share, and so does every case that takes draws.
//!
//! ```
//! use varred::prelude::*;
//!
//! let (model, run) = (|d: &mut Draws| d.uniform().powi(10), Run::evaluations(200_000).seed(1));
//! let proportional = Stratified::new(model, Strata::grid([10])).estimate(&run)?;
//! let neyman = Stratified::new(model, Strata::grid([10])).neyman(2_000).estimate(&run)?;
//! assert!((neyman.mean - 1.0 / 11.0).abs() < 4.0 * neyman.std_err);
//! assert!(proportional.gain.unwrap() > 9.0 && neyman.gain.unwrap() > 44.0);
//! # Ok::<(), varred::Error>(())
//! ```
//!
//! Source: A. B. Owen, *Monte Carlo theory, methods and examples* (2013), section 8.4.

mod allocation;
mod cases;
mod pass;
mod rounds;
mod samples_kept;
mod schedule;
mod strata;

pub use cases::Cases;
pub use strata::Strata;

pub(super) use pass::Pass;
pub(super) use schedule::Schedule;

use self::rounds::{Passes, Rule};
use self::strata::Cells;
use crate::engine::{Engine, Technique, debug_fields, estimator};
use crate::error::{Error, Result, require};
use crate::model::{Model, Prepare};
use crate::stats::Estimates;

/// The mean of a model over [`Strata`]. See the [module](self).
///
/// # Errors
///
/// If the strata are malformed or more than 2²⁵; if the budget is less than one evaluation for each, or a
/// pilot less than two; if the shares or costs are not one number for each stratum, and positive where its
/// probability is; if more than one allocation is set, or costs without Neyman or adaptive allocation; and those of every
/// [`Estimator`](crate::Estimator::estimate).
#[derive(Clone)]
#[must_use]
pub struct Stratified<M> {
    model: M,
    strata: Strata,
    rules: Vec<Rule>,
    costs: Option<Vec<f64>>,
}

impl<M: Model> Stratified<M> {
    /// Samples `model` in each of the `strata`, in proportion to their probabilities.
    pub fn new(model: M, strata: Strata) -> Self {
        Self { model, strata, rules: Vec::new(), costs: None }
    }

    /// Spends `pilot` evaluations on the spread of the first output in each stratum, and allocates by it.
    ///
    /// A stratum that looks constant in the pilot is still sampled.
    pub fn neyman(self, pilot: u64) -> Self {
        self.with_rule(Rule::Neyman { pilot })
    }

    /// Allocates each round by the spreads in all earlier rounds, and wastes none of them.
    ///
    /// A round's weight in the estimate is fixed before it is drawn, which keeps the estimate unbiased.
    pub fn adaptive(self) -> Self {
        self.with_rule(Rule::Adaptive)
    }

    /// Allocates in proportion to `shares`, such as the [`Details::allocation`](crate::Details::allocation)
    /// of an earlier run. In a grid, the last axis counts fastest.
    pub fn allocation(self, shares: impl AsRef<[f64]>) -> Self {
        self.with_rule(Rule::Given(shares.as_ref().to_vec()))
    }

    /// What a sample costs in each stratum. A learnt allocation is then in proportion to pₕ σₕ / √cₕ.
    pub fn costs(self, costs: impl AsRef<[f64]>) -> Self {
        Self { costs: Some(costs.as_ref().to_vec()), ..self }
    }

    fn with_rule(mut self, rule: Rule) -> Self {
        self.rules.retain(|earlier| std::mem::discriminant(earlier) != std::mem::discriminant(&rule));
        self.rules.push(rule);
        self
    }

    fn rule(&self) -> Result<&Rule> {
        let rule = match &self.rules[..] {
            [] => &Rule::Proportional,
            [rule] => rule,
            _ => {
                return Err(Error::argument(
                    "allocation",
                    "set twice",
                    "one of `neyman`, `adaptive` and `allocation`",
                ));
            }
        };
        let used = self.costs.is_none() || matches!(rule, Rule::Neyman { .. } | Rule::Adaptive);
        require(used, "costs", format_args!("given"), "used with `neyman` or `adaptive`")?;
        Ok(rule)
    }
}

impl<M: Model> Technique for Stratified<M> {
    fn execute(&self, engine: &mut Engine) -> Result<Estimates> {
        execute(engine, &self.model, &self.strata, self.rule()?, self.costs.as_deref())
    }
}

fn execute(
    engine: &mut Engine,
    model: &dyn Prepare,
    strata: &Strata,
    rule: &Rule,
    costs: Option<&[f64]>,
) -> Result<Estimates> {
    // Cases belong to the model. Other strata are checked before its pilots run.
    let early = strata.grid_of_cells()?.map(|grid| Passes::new(engine, grid, rule, costs)).transpose()?;
    let model = strata.orient(model.prepare(engine)?);
    let passes = match early {
        Some(passes) => passes,
        None => Passes::new(engine, Cells::of_cases(model.shape.cases)?, rule, costs)?,
    };
    passes.run(engine, &model)
}

estimator!([M: Model] Stratified<M>);
debug_fields!(Stratified<M> { strata, rules, costs });
