//! Distribution functions, quantiles, value at risk and expected shortfall.
//!
//! Both types here are models, so any design can place their points, and the model inside may carry weights.
//! Mirror around them, not inside: the mean of a pair has another distribution than one sample. Around
//! [`Conditional`](crate::conditional::Conditional) they describe E[Y | X], not Y.
//!
//! A quantile inverts the estimated distribution function, summed from the nearer tail so that importance
//! sampling of that tail helps in full. Its interval is Woodruff's: the interval of the tail's probability,
//! carried through the same inversion. An end is infinite where too few samples lie beyond the quantile.
//! The expected shortfall is q + E(Y − q)⁺ / (1 − p). Both have a bias of order 1/n.
//!
//! The output may be infinite, as a time to an event that never comes is. A quantile or a shortfall that is then
//! infinite itself is an error.
//!
//! A design gains as much as it does on the indicator of the tail. Weights that favour the other tail harm.
//!
//! ```
//! use varred::prelude::*;
//!
//! let (loss, run) = (|d: &mut Draws| d.normal(), Run::evaluations(100_000).seed(1));
//! let value_at_risk = Quantile::new(loss, 0.99).estimate(&run)?;
//! assert!((value_at_risk.mean - 2.326_348).abs() < 4.0 * value_at_risk.std_err);
//!
//! let shortfall = LatinHypercube::new(Quantile::new(loss, 0.99).expected_shortfall(), 1).estimate(&run)?;
//! assert!((shortfall.mean - 2.665_214).abs() < 4.0 * shortfall.std_err);
//!
//! let curve = DistributionFunction::new(loss, [0.0, 1.0]).estimate_all(&run)?;
//! assert!((curve[1].mean - 0.841_345).abs() < 4.0 * curve[1].std_err);
//! # Ok::<(), varred::Error>(())
//! ```
//!
//! Sources: R. S. Woodruff, "Confidence intervals for medians and other position measures", *JASA* 47 (1952);
//! R. T. Rockafellar and S. Uryasev, "Optimization of conditional value-at-risk", *Journal of Risk* 2 (2000).

use crate::engine::{debug_fields, estimator};
use crate::error::{Error, Result, require, require_within};
use crate::model::{Draws, MAX_OUTPUTS, Model, Pilots, Prepare, Prepared, Sampler, stepwise};
use crate::simd::{Lanes, dispatch};
use crate::stats::{Estimates, Quantiles, Samples};

const MAX_EVALUATIONS: u64 = 100_000_000;
const MAX_LEVELS: usize = 1_000;

/// Quantiles of a model's output. See the [module](self).
///
/// It keeps the values near each quantile and beyond it, at 26 bytes each, or 34 under weights. From about 10⁵ samples on,
/// it drops the others, unless it is self-normalized or a shortfall below the median. It takes at most 10⁸ evaluations,
/// which is also its ceiling in a run to a tolerance.
///
/// # Errors
///
/// If a probability is not strictly between 0 and 1, or there are more than 1,000; if the model has several
/// outputs or controls, or averages evaluations; and those of every [`Estimator`](crate::Estimator::estimate).
#[derive(Clone)]
#[must_use]
pub struct Quantile<M> {
    model: M,
    probabilities: Vec<f64>,
    shortfall: bool,
}

impl<M: Model> Quantile<M> {
    /// The least value that the output stays at or below with this probability: for a loss, the value at risk.
    pub fn new(model: M, probability: f64) -> Self {
        Self::several(model, [probability])
    }

    /// One quantile for each probability, for [`estimate_all`](crate::Estimator::estimate_all).
    pub fn several(model: M, probabilities: impl AsRef<[f64]>) -> Self {
        Self { model, probabilities: probabilities.as_ref().to_vec(), shortfall: false }
    }

    /// Estimates the mean of the outputs above each quantile instead.
    pub fn expected_shortfall(self) -> Self {
        Self { shortfall: true, ..self }
    }
}

/// Checks that a unit of the model is one value of one output, under one weight.
fn single_values(model: Prepared) -> Result<Prepared> {
    let shape = &model.shape;
    let reduction = &model.shape.reduction;
    let allowed = "one that gives single values: mirror outside; a difference within one closure gives the \
                   quantile of the difference, not the difference of the quantiles";
    require(shape.cost == 1, "model", format_args!("mirrored, split or a comparison"), allowed)?;
    let reduced = reduction.controls() > 0 || reduction.function.is_some() || reduction.quantiles.is_some();
    require(
        !reduced,
        "model",
        format_args!("controlled, derived or a quantile"),
        "one that gives plain values; for controls, put a `DistributionFunction` inside `ControlVariates`",
    )?;
    Estimates::check_single(shape.outputs.unwrap_or(1)).map(|()| model)
}

impl<M: Model> Prepare for Quantile<M> {
    fn prepare(&self, pilots: &mut dyn Pilots) -> Result<Prepared<'_>> {
        require_within("the number of probabilities", self.probabilities.len(), 1, MAX_LEVELS)?;
        self.probabilities
            .iter()
            .try_for_each(|p| require(*p > 0.0 && *p < 1.0, "probability", p, "between 0 and 1"))?;
        pilots.cap(MAX_EVALUATIONS, "since quantiles keep the values of their tails")?;
        let model = single_values(self.model.prepare(pilots)?)?;
        let mut model = model.adapt(|inner: &dyn Sampler, draws: &mut Draws, out: &mut Samples| {
            draws.only_ordering(|draws| inner(draws, out));
            dispatch(
                #[inline(always)]
                || {
                    out.keep_value();
                    // Only the kept values are used, but the summary still adds these up.
                    if let Some(output) =
                        out.terms.first_mut().filter(|output| !output.value.all_within(f64::MAX))
                    {
                        output.value = output.value.abs().le(f64::MAX).select(output.value, 0.0);
                    }
                },
            );
        });
        model.shape.reduction.quantiles =
            Some(Quantiles { levels: &self.probabilities, shortfall: self.shortfall });

        Ok(model)
    }
}

/// P(output ≤ x) at each x of a grid, in constant memory. See the [module](self).
///
/// Controls that the model returns are passed on to a
/// [`ControlVariates`](crate::control_variates::ControlVariates) around it.
///
/// # Errors
///
/// If the grid holds NaN, or has no point or more than 10,000; if the model has several outputs, is controlled
/// or averages evaluations; and those of every [`Estimator`](crate::Estimator::estimate).
#[derive(Clone)]
#[must_use]
pub struct DistributionFunction<M> {
    model: M,
    grid: Vec<f64>,
    upper_tail: bool,
}

impl<M: Model> DistributionFunction<M> {
    /// One output for each point of `grid`.
    pub fn new(model: M, grid: impl AsRef<[f64]>) -> Self {
        Self { model, grid: grid.as_ref().to_vec(), upper_tail: false }
    }

    /// Estimates P(output > x) instead. Under weights that favour large outputs, that is far more exact.
    pub fn upper_tail(self) -> Self {
        Self { upper_tail: true, ..self }
    }

    /// Puts the indicators in the place of the output.
    fn compare(&self, draws: &mut Draws, out: &mut Samples) {
        let active = draws.table().active.clone();
        if active.is_empty() {
            return;
        }
        if out.outputs != 1 {
            return draws.fail(active.start, "it returned several outputs, but one is needed".into(), None);
        }
        // A weight of zero has erased the value, and must erase its indicators.
        let output = out.terms[0].clone();
        let present = out.weight.first().map_or(Lanes::splat(1.0), |weight| weight.value);
        let indicator = |x: &f64| {
            let inside = if self.upper_tail { output.value.gt(*x) } else { output.value.le(*x) };
            output.with_value(inside.select(present, 0.0))
        };
        out.terms.splice(..1, self.grid.iter().map(indicator));
        out.outputs = self.grid.len();
        out.singles.clear();
    }
}

impl<M: Model> Prepare for DistributionFunction<M> {
    fn prepare(&self, pilots: &mut dyn Pilots) -> Result<Prepared<'_>> {
        require_within("the length of grid", self.grid.len(), 1, MAX_OUTPUTS)?;
        if let Some(at) = self.grid.iter().position(|x| x.is_nan()) {
            return Err(Error::argument("grid", format_args!("NaN at index {at}"), "a list of numbers"));
        }
        let model = single_values(self.model.prepare(pilots)?)?;
        let mut model = model.adapt(|inner: &dyn Sampler, draws: &mut Draws, out: &mut Samples| {
            draws.only_ordering(|draws| inner(draws, out));
            self.compare(draws, out);
        });
        model.shape.outputs = Some(self.grid.len());

        Ok(model)
    }
}

estimator!(model [M: Model] Quantile<M>);
estimator!(model [M: Model] DistributionFunction<M>);
stepwise!([] Quantile<M>);
stepwise!([] DistributionFunction<M>);
debug_fields!(Quantile<M> { probabilities, shortfall });
debug_fields!(DistributionFunction<M> { grid, upper_tail });
