//! Models whose errors cannot leave their thread.

use std::error::Error;
use std::fmt;

use super::draws::Draws;
use super::evaluator::plain;
use super::output::Output;
use super::sampler::{Model, Pilots, Prepare, Prepared};
use crate::error::Result;

/// A model that returns `Result<_, Box<dyn Error>>`, so that `?` takes any error within it.
///
/// Such an error cannot be sent between threads. [`Error::Model`](crate::Error::Model) therefore has its text, and that
/// of its sources, in its place. A closure whose error is `Send` and `Sync` is a model as it is, and keeps its error.
///
/// In any other kind of closure, such as a step of a [`Process`](crate::Process), use `.map_err(|error| error.to_string())`.
///
/// ```
/// use varred::prelude::*;
///
/// fn simulate(load: f64) -> Result<String, Box<dyn std::error::Error>> {
///     Ok(format!("{}", 2.0 * load))
/// }
///
/// let model = Fallible::new(|d: &mut Draws| Ok(simulate(d.uniform())?.parse::<f64>()?));
/// let e = Sobol::new(model, 1).estimate(&Run::evaluations(1_024).seed(1))?;
/// assert!((e.mean - 1.0).abs() < 4.0 * e.std_err);
/// # Ok::<(), varred::Error>(())
/// ```
#[derive(Clone, Copy)]
#[must_use]
pub struct Fallible<F> {
    function: F,
}

impl<F> Fallible<F> {
    /// Makes a model of `function`.
    pub fn new<O: Output>(function: F) -> Self
    where
        F: Fn(&mut Draws) -> Result<O, Box<dyn Error>> + Sync,
    {
        Self { function }
    }
}

/// An error as text, with its sources.
#[derive(Debug, thiserror::Error)]
#[error("{text}")]
struct Retold {
    text: String,
    source: Option<Box<dyn Error + Send + Sync>>,
}

impl Retold {
    fn new(error: &dyn Error) -> Self {
        Self { text: error.to_string(), source: error.source().map(|source| Self::new(source).into()) }
    }
}

impl<F: Fn(&mut Draws) -> Result<O, Box<dyn Error>> + Sync, O: Output> Model for Fallible<F> {}

impl<F: Fn(&mut Draws) -> Result<O, Box<dyn Error>> + Sync, O: Output> Prepare for Fallible<F> {
    fn prepare(&self, _: &mut dyn Pilots) -> Result<Prepared<'_>> {
        plain(|draws: &mut Draws| (self.function)(draws).map_err(|error| Retold::new(&*error)))
    }
}

impl<F> fmt::Debug for Fallible<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Fallible").finish_non_exhaustive()
    }
}
