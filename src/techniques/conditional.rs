//! Conditional Monte Carlo: simulate part of a model, and integrate the rest exactly.
//!
//! The estimator averages E[Y | X] over samples of X. It never has more variance than Y, since it loses the
//! term E[Var(Y | X)]. It helps most where it turns a jump into something smooth, which also lets designs
//! such as [`Sobol`](crate::sobol::Sobol) work far better. It harms only if the formula is slow.
//!
//! The run never sees Y, so it cannot report a gain: use [`gain_over`](crate::Estimate::gain_over).
//!
//! ```
//! use varred::prelude::*;
//!
//! let run = Run::evaluations(100_000).seed(1);
//! let hits = |d: &mut Draws| 4.0 * f64::from(d.uniform().powi(2) + d.uniform().powi(2) <= 1.0);
//! let e = Conditional::new(|d: &mut Draws| d.uniform(), |x: f64| 4.0 * (1.0 - x * x).sqrt()).estimate(&run)?;
//! assert!((e.mean - std::f64::consts::PI).abs() < 4.0 * e.std_err);
//! assert!(e.gain_over(&Crude::new(hits).estimate(&run)?) > 3.2);
//! # Ok::<(), varred::Error>(())
//! ```
//!
//! With several outputs it gives a whole curve. The distribution function of a sum is the mean of F(x − S),
//! where S leaves out the last term, and the density is the mean of f(x − S):
//!
//! ```
//! use varred::prelude::*;
//!
//! let grid = [1.0, 2.0, 4.0];
//! let cdf = |s: f64| grid.map(|x| 1.0 - (s - x).min(0.0).exp());
//! let curve = Conditional::new(|d: &mut Draws| d.exponential(), cdf).estimate_all(&Run::evaluations(10_000).seed(1))?;
//! for (x, e) in grid.iter().zip(&curve) {
//!     assert!((e.mean - (1.0 - (1.0 + x) * (-x).exp())).abs() < 4.0 * e.std_err);
//! }
//! # Ok::<(), varred::Error>(())
//! ```
//!
//! Source: J.-P. Dorsman and M. Mandjes, *Stochastic Simulation* (lecture notes, Amsterdam, 2018), chapter V.4.

use crate::engine::{debug_fields, estimator};
use crate::error::Result;
use crate::model::{Draws, Output, Pilots, Prepare, Prepared, plain};
use crate::stats::Baseline;

/// The mean of a conditional expectation. See the [module](self).
///
/// # Errors
///
/// Those of every [`Estimator`](crate::Estimator::estimate).
#[derive(Clone, Copy)]
#[must_use]
pub struct Conditional<S, F> {
    simulate: S,
    expectation: F,
}

impl<S, F> Conditional<S, F> {
    /// `simulate` draws the condition X, of any type, and `expectation` gives E[Y | X].
    pub fn new<X, O: Output>(simulate: S, expectation: F) -> Self
    where
        S: Fn(&mut Draws) -> X + Sync,
        F: Fn(X) -> O + Sync,
    {
        Self { simulate, expectation }
    }
}

impl<X, O: Output, S: Fn(&mut Draws) -> X + Sync, F: Fn(X) -> O + Sync> Prepare for Conditional<S, F> {
    fn prepare(&self, _: &mut dyn Pilots) -> Result<Prepared<'_>> {
        let mut model = plain(|d: &mut Draws| (self.expectation)((self.simulate)(d)))?;
        model.shape.reduction.baseline = Baseline::Unknown;
        Ok(model)
    }
}

estimator!(model [X, O: Output, S: Fn(&mut Draws) -> X + Sync, F: Fn(X) -> O + Sync] Conditional<S, F>);
debug_fields!(Conditional < S, F > {});
