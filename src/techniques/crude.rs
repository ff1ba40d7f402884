//! Crude Monte Carlo: the mean of independent samples.
//!
//! With n samples of standard deviation σ, the standard error is σ/√n in any dimension. It needs nothing of
//! the model but a finite variance, and is the yardstick for every [`gain`](crate::Estimate::gain).
//!
//! ```
//! use varred::prelude::*;
//!
//! let inside = |d: &mut Draws| d.uniform().powi(2) + d.uniform().powi(2) <= 1.0;
//! let e = Crude::new(inside).estimate(&Run::evaluations(100_000).seed(1))?;
//! assert!((4.0 * e.mean - std::f64::consts::PI).abs() < 4.0 * 4.0 * e.std_err);
//! # Ok::<(), varred::Error>(())
//! ```
//!
//! Source: A. B. Owen, *Monte Carlo theory, methods and examples* (2013), chapter 2.

use crate::engine::{Engine, Technique, debug_fields, estimator};
use crate::error::Result;
use crate::model::Model;
use crate::stats::Estimates;

/// The mean of a model on independent draws. See the [module](self).
///
/// # Errors
///
/// Those of every [`Estimator`](crate::Estimator::estimate).
#[derive(Clone, Copy)]
#[must_use]
pub struct Crude<M> {
    model: M,
}

impl<M: Model> Crude<M> {
    /// Samples `model` as it is.
    pub fn new(model: M) -> Self {
        Self { model }
    }
}

impl<M: Model> Technique for Crude<M> {
    fn execute(&self, engine: &mut Engine) -> Result<Estimates> {
        let model = self.model.prepare(engine)?;
        engine.independent(&model)
    }
}

estimator!([M: Model] Crude<M>);
debug_fields!(Crude<M> {});
