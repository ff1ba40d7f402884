//! A fitted control for costly models: a good answer from a few hundred evaluations.
//!
//! A polynomial of the draws has a mean that is known exactly. So one is fitted to the model, and only what it leaves is
//! averaged. The samples are replicates of Sobol' points, dealt into up to eight folds, and each fold gets the polynomial
//! that was fitted to the others. Every evaluation thus counts towards the answer, and a poor fit biases nothing.
//!
//! On a smooth model of up to a dozen draws that matter, it gains from hundreds to many millions. On a rough one, or one of
//! a hundred draws that interact, it does about as well as [`Sobol`](crate::sobol::Sobol). The error allows for the folds'
//! sharing their training points, and for residuals that lie mostly in a few corners.
//!
//! The polynomial is sparse, in Legendre's polynomials of a uniform or Hermite's of a normal, as suits each draw. Its terms
//! are chosen and shrunk by Bayesian ridge regression, which learns from like terms how large each is likely to be.
//! [`Details::r_squared`](crate::Details::r_squared) is its cross-validated R².
//!
//! ```
//! use varred::prelude::*;
//!
//! let model = |d: &mut Draws| (d.uniform() * d.uniform() + 0.2 * d.normal()).exp();
//! let (e, fit) = Surrogate::new(model, 3).estimate_with_fit(&Run::evaluations(200).seed(1))?;
//! assert!((e.mean - 1.317_902_151_5 * 0.02f64.exp()).abs() < 5.0 * e.std_err);
//! assert!(e.gain.unwrap() > 1e5 && fit.r_squared().unwrap() > 0.9999);
//! assert!((fit.value([0.5, 0.5, 0.5])? - 0.25f64.exp()).abs() < 1e-3);
//! println!("{fit}");
//! # Ok::<(), varred::Error>(())
//! ```
//!
//! # Limits
//!
//! - A fit reads up to 128 draws, of which up to 32 are those of substreams. It has up to 320 terms, each in up to 8 draws
//!   and of degree 40 or less in each.
//! - It is made on up to the first 4,096 samples. A longer run keeps it, and takes constant memory.
//! - Each output has fits of its own. They take up to about half a second in all on one thread, twice that in a hundred
//!   draws, and again in each round of a run to a tolerance until it is past those samples. Every rank makes them all.
//!   A model of more than 1,000 outputs gets none.
//! - The closer the fit, the smaller the error, and the more it matters what no sample has met. A branch that the model
//!   takes once in a thousand calls is missing from most runs of 200.
//!
//! The fit maximizes MacKay's evidence. Fitting on the other folds is known as cross-fitting.

mod controls;
mod inputs;
mod polynomial;
mod rounds;
mod training;
mod trust;

use std::cell::RefCell;

pub use polynomial::{Polynomial, Term};
pub(crate) use rounds::{CrossFitted, Scope};

use self::rounds::LEAST_TO_FIT;
use crate::engine::{Engine, Run, Technique, debug_fields, estimator};
use crate::error::{Error, Result};
use crate::model::Model;
pub use crate::numerics::polynomials::Basis;
use crate::point_sets::SobolNets;
use crate::stats::{Estimate, Estimates};

const MOST_OUTPUTS: usize = 1_000;

/// The mean of a model, with a polynomial of its draws as a control. See the [module](self).
///
/// # Errors
///
/// If the dimensions are not from 1 to 21,201; if the budget is less than 16 samples; if the model is a quantile; and
/// those of every [`Estimator`](crate::Estimator::estimate).
#[derive(Clone)]
#[must_use]
pub struct Surrogate<M> {
    model: M,
    dimensions: usize,
}

impl<M: Model> Surrogate<M> {
    /// Fits `model` in its first `dimensions` draws, and in the first draws of its substreams.
    pub fn new(model: M, dimensions: usize) -> Self {
        Self { model, dimensions }
    }

    /// The result of [`estimate`](crate::Estimator::estimate), with a fit to all folds together.
    ///
    /// # Errors
    ///
    /// Those of `estimate`; if the model is a function of several means; and if the run ends before there is a fit.
    pub fn estimate_with_fit(&self, run: &Run) -> Result<(Estimate, Polynomial)> {
        let (estimates, mut fits) = self.keep_fits(run, true)?;
        Estimates::check_single(fits.len())?;
        Ok((estimates.single()?, fits.swap_remove(0)))
    }

    /// The result of [`estimate_all`](crate::Estimator::estimate_all), with such a fit for each output.
    ///
    /// # Errors
    ///
    /// Those of `estimate_all`, and if the run ends before there is a fit.
    pub fn estimate_all_with_fits(&self, run: &Run) -> Result<(Estimates, Vec<Polynomial>)> {
        self.keep_fits(run, false)
    }

    fn keep_fits(&self, run: &Run, single_output: bool) -> Result<(Estimates, Vec<Polynomial>)> {
        let keeper = Keeper { surrogate: self, fits: RefCell::default() };
        let estimates = Engine::estimate(run, &keeper, single_output)?;
        match keeper.fits.into_inner() {
            fits if fits.is_empty() => Err(Error::undefined("the run ended before a polynomial was fitted")),
            fits => Ok((estimates, fits)),
        }
    }

    fn run(&self, engine: &mut Engine, fits: Option<&RefCell<Vec<Polynomial>>>) -> Result<Estimates> {
        let nets = SobolNets::new(self.dimensions)?;
        engine.expect_costly_model();
        let mut model = self.model.prepare(engine)?;
        model.shape.first_round = model.shape.first_round.max(LEAST_TO_FIT);
        engine.require_room(LEAST_TO_FIT.saturating_mul(model.shape.cost), "for a fit")?;
        let scope = Scope { draws: Some(self.dimensions), most_outputs: MOST_OUTPUTS };
        let mut rounds = CrossFitted::new(engine, &nets, &model, scope)?;
        let estimates = engine.drive(&model, &mut rounds)?;
        if let Some(fits) = fits {
            fits.replace(rounds.polynomials(engine)?);
        }
        Ok(estimates)
    }
}

impl<M: Model> Technique for Surrogate<M> {
    fn execute(&self, engine: &mut Engine) -> Result<Estimates> {
        self.run(engine, None)
    }
}

/// Runs a [`Surrogate`], and holds on to its fits.
struct Keeper<'a, M> {
    surrogate: &'a Surrogate<M>,
    fits: RefCell<Vec<Polynomial>>,
}

impl<M: Model> Technique for Keeper<'_, M> {
    fn execute(&self, engine: &mut Engine) -> Result<Estimates> {
        self.surrogate.run(engine, Some(&self.fits))
    }
}

impl<M> std::fmt::Debug for Keeper<'_, M> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.surrogate.fmt(f)
    }
}

estimator!([M: Model] Surrogate<M>);
debug_fields!(Surrogate<M> { dimensions });
