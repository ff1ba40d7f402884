//! A model that is one of several cases.

use crate::engine::{debug_fields, estimator};
use crate::error::{Result, require_probabilities};
use crate::model::{Draws, Output, Pilots, Prepare, Prepared, plain};

/// A model made of cases, each with a known probability and a way to sample it.
///
/// With [`Strata::cases`](super::Strata::cases) the cases are the strata, however rare. Under any other
/// technique the first draw picks the case, so the model keeps its mean there too.
///
/// A case that takes no draws is known to be constant. One that takes some and shows one value only may hide
/// another, so it is sampled well, and the error allows for that: by up to a factor of 2, if it has 32 samples.
///
/// ```
/// use varred::prelude::*;
///
/// // The loss in a year without and with a flood.
/// let loss = Cases::new(|case, d: &mut Draws| [1.0, 5_000.0][case] * d.exponential(), [0.999, 0.001]);
/// let e = Stratified::new(loss, Strata::cases()).adaptive().estimate(&Run::evaluations(100_000).seed(1))?;
/// assert!((e.mean - 5.999).abs() < 4.0 * e.std_err);
/// assert!(e.gain.unwrap() > 500.0);
/// # Ok::<(), varred::Error>(())
/// ```
///
/// # Errors
///
/// If the probabilities do not sum to 1, and those of every [`Estimator`](crate::Estimator::estimate).
#[derive(Clone)]
#[must_use]
pub struct Cases<F> {
    probabilities: Vec<f64>,
    model: F,
}

impl<F> Cases<F> {
    /// `model` gets the number of a case, from 0, and simulates the model given that case.
    pub fn new<O: Output>(model: F, probabilities: impl AsRef<[f64]>) -> Self
    where
        F: Fn(usize, &mut Draws) -> O + Sync,
    {
        Self { probabilities: probabilities.as_ref().to_vec(), model }
    }
}

impl<O: Output, F: Fn(usize, &mut Draws) -> O + Sync> Prepare for Cases<F> {
    fn prepare(&self, _: &mut dyn Pilots) -> Result<Prepared<'_>> {
        require_probabilities("probabilities", &self.probabilities)?;
        let add = |sum: &mut f64, p: &f64| {
            *sum += p;
            Some(*sum)
        };
        let sums: Vec<f64> = self.probabilities.iter().scan(0.0, add).collect();
        let mut cases = plain(move |d: &mut Draws| {
            let level = d.uniform() * sums[sums.len() - 1];
            let lane = d.lane();
            let given = d.table().cases.as_ref().map(|cases| cases[lane]);
            let output = (self.model)(given.unwrap_or_else(|| sums.partition_point(|sum| *sum < level)), d);
            d.fixed_cases |= u64::from(!d.batch.cursor.has_passed(1)) << lane;
            output
        })?;
        cases.shape.cases = Some(&self.probabilities);
        Ok(cases)
    }
}

estimator!(model [O: Output, F: Fn(usize, &mut Draws) -> O + Sync] Cases<F>);
debug_fields!(Cases<F> { probabilities });
