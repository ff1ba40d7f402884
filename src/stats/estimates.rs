//! The result of a run with several outputs, and smooth functions of them.

use std::ops::Deref;
use std::sync::Arc;
use std::{fmt, slice, vec};

use nalgebra::DMatrix;

use super::details::Details;
use super::estimate::{Estimate, Stop};
use super::evidence::{Evidence, Linear};
use super::regression::Penalty;
use super::slopes::{MOST_CONDITIONED, slopes};
use super::summary::LINKED_OUTPUTS;
use super::warning::Warning;
use crate::error::{Error, Result, require, require_within};
use crate::numerics::Scaled;

/// What the estimates were made from, kept for functions of them.
#[derive(Clone, Debug)]
pub(super) struct Basis {
    pub evidence: Evidence,
    pub quantities: Vec<Linear>,
    pub penalty: Penalty,
    /// The details and warnings that all outputs share.
    pub details: Details,
    pub warnings: Vec<Warning>,
}

/// One [`Estimate`] for each output of a model, from the same samples. It reads as a slice of them.
///
/// The errors of the outputs are correlated. [`ratio`](Self::ratio) and [`function`](Self::function) take
/// that into account, by the delta method.
///
/// ```
/// use varred::prelude::*;
///
/// // The centre of mass of a rod whose density grows as x.
/// let rod = |d: &mut Draws| {
///     let x = d.uniform();
///     [x, x * x]
/// };
/// let all = Crude::new(rod).estimate_all(&Run::evaluations(100_000).seed(1))?;
/// let centre = all.ratio(1, 0)?;
/// assert!((centre.mean - 2.0 / 3.0).abs() < 4.0 * centre.std_err);
/// let variance = all.function(|mean| mean[1] - mean[0] * mean[0])?;
/// assert!((variance.mean - 1.0 / 12.0).abs() < 4.0 * variance.std_err);
/// # Ok::<(), varred::Error>(())
/// ```
#[derive(Clone)]
pub struct Estimates {
    estimates: Vec<Estimate>,
    basis: Option<Arc<Basis>>,
}

impl Estimates {
    pub(super) fn with_basis(estimates: Vec<Estimate>, basis: Basis) -> Self {
        Self { estimates, basis: Some(Arc::new(basis)) }
    }

    /// Estimates whose covariance is not known.
    pub(crate) fn separate(estimates: Vec<Estimate>) -> Self {
        Self { estimates, basis: None }
    }

    pub(crate) fn each_mut(&mut self) -> impl Iterator<Item = &mut Estimate> {
        self.estimates.iter_mut()
    }

    /// Says why the run ended.
    pub(crate) fn ended(mut self, stop: Stop) -> Self {
        for estimate in &mut self.estimates {
            estimate.stop = stop;
            estimate.warnings.extend((stop == Stop::Ceiling).then_some(Warning::ToleranceNotMet));
        }
        self
    }

    /// How an output's estimate moves with the mean of each column, the weight last.
    pub(crate) fn slopes(&self, output: usize) -> Option<&[(usize, Scaled)]> {
        self.basis.as_ref().map(|basis| basis.quantities[output].slopes.as_slice())
    }

    /// The only estimate.
    pub(crate) fn single(mut self) -> Result<Estimate> {
        Self::check_single(self.len())?;
        Ok(self.estimates.swap_remove(0))
    }

    pub(crate) fn check_single(outputs: usize) -> Result<()> {
        let allowed = "one with a single output; `estimate_all` takes several";
        require(outputs == 1, "model", format_args!("one with {outputs} outputs"), allowed)
    }

    fn basis(&self) -> Result<&Basis> {
        let basis =
            self.basis.as_deref().ok_or_else(|| Error::undefined("this estimator keeps no covariance"))?;
        let allowed = format_args!("set on the `Run`, for functions of more than {LINKED_OUTPUTS} outputs");
        require(basis.evidence.units.has_covariance(), "keep_covariance", format_args!("not set"), allowed)?;
        Ok(basis)
    }

    /// The covariance of the estimates. Its diagonal holds their squared standard errors.
    ///
    /// # Errors
    ///
    /// With more than 32 outputs, unless [`Run::keep_covariance`](crate::Run::keep_covariance) asked for it; and for
    /// estimators that keep none.
    pub fn covariance(&self) -> Result<DMatrix<f64>> {
        let Basis { evidence: Evidence { units, .. }, quantities, penalty, .. } = self.basis()?;
        let projections: Vec<_> = quantities.iter().map(|quantity| units.project(quantity)).collect();
        Ok(DMatrix::from_fn(self.len(), self.len(), |i, j| {
            let (a, b) = (&projections[i.min(j)], &projections[i.max(j)]);
            let covariance = Scaled::new(units.covariance(a, b) * penalty.inflation, a.exponent + b.exponent);
            if i == j { self[i].variance() } else { covariance }.to_f64()
        }))
    }

    /// One output's mean over another's. It stays right where both lie beyond the range of an `f64`.
    ///
    /// # Errors
    ///
    /// If either output does not exist, the denominator's estimate is zero, or there is no
    /// [`covariance`](Self::covariance).
    pub fn ratio(&self, numerator: usize, denominator: usize) -> Result<Estimate> {
        require_within("numerator", numerator, 0, self.len() - 1)?;
        require_within("denominator", denominator, 0, self.len() - 1)?;
        let basis = self.basis()?;
        if self[denominator].scaled_mean() == Scaled::ZERO {
            return Err(Error::undefined("the denominator's estimate is zero"));
        }
        let ratio = basis.quantities[numerator].over(&basis.quantities[denominator]);
        Ok(self.derive(basis, &ratio, self[denominator].relative_error() > 0.125))
    }

    /// A smooth function of the outputs' means. Its slopes are found by central differences.
    ///
    /// # Errors
    ///
    /// If the function is not finite at the means or next to them, a mean lies beyond the range of an
    /// `f64`, or there is no [`covariance`](Self::covariance).
    pub fn function(&self, function: impl Fn(&[f64]) -> f64) -> Result<Estimate> {
        self.linearize(function).map(|(estimate, _)| estimate)
    }

    /// Puts a function of the outputs in their place.
    pub(super) fn into_function(self, function: impl Fn(&[f64]) -> f64) -> Result<Self> {
        let (estimate, quantity) = self.linearize(function)?;
        let basis = self
            .basis
            .map(|basis| Arc::new(Basis { quantities: vec![quantity], ..Arc::unwrap_or_clone(basis) }));
        Ok(Self { estimates: vec![estimate], basis })
    }

    /// The covariance of the estimates, each in units of its standard error.
    fn covariance_in_errors(&self, basis: &Basis) -> DMatrix<f64> {
        let units = &basis.evidence.units;
        let projections: Vec<_> = basis.quantities.iter().map(|quantity| units.project(quantity)).collect();
        let errors: Vec<f64> = self
            .iter()
            .zip(&projections)
            .map(|(own, unit)| own.variance().sqrt().in_units(unit.exponent))
            .collect();
        DMatrix::from_fn(self.len(), self.len(), |i, j| {
            let share = units.covariance(&projections[i], &projections[j]) / errors[i] / errors[j];
            if share.is_finite() { share } else { 0.0 }
        })
    }

    fn linearize(&self, function: impl Fn(&[f64]) -> f64) -> Result<(Estimate, Linear)> {
        let basis = self.basis()?;
        if self.iter().any(|estimate| estimate.beyond_range.is_some()) {
            return Err(Error::undefined(
                "a mean lies beyond the range of an f64; `ratio` can still divide it",
            ));
        }
        let means: Vec<f64> = self.iter().map(|estimate| estimate.mean).collect();
        let value = function(&means);
        let covariance = (self.len() <= MOST_CONDITIONED).then(|| self.covariance_in_errors(basis));
        let errors: Vec<f64> = self.iter().map(|estimate| estimate.std_err).collect();
        let slopes = slopes(&function, &means, &errors, covariance.as_ref()).filter(|_| value.is_finite());
        let slopes = slopes.ok_or_else(|| {
            Error::undefined(format!("the function is not finite at or next to the means {means:?}"))
        })?;
        let terms = slopes.into_iter().zip(&basis.quantities);
        let mut quantity =
            terms.fold(Linear::constant(0.0), |sum, (slope, output)| sum.plus(slope.into(), output));
        quantity.value = value.into();
        let bends = bends(basis, &quantity, &means, function);
        Ok((self.derive(basis, &quantity, bends), quantity))
    }

    fn derive(&self, basis: &Basis, quantity: &Linear, bends: bool) -> Estimate {
        let Estimate { evaluations, seed, stop, ci, .. } = self[0];
        let mut estimate = basis.evidence.assess(quantity, basis.penalty, ci.level);
        estimate
            .warnings
            .extend(bends.then_some(Warning::Nonlinear).into_iter().chain(basis.warnings.iter().cloned()));
        Estimate { evaluations, seed, stop, details: basis.details.clone(), ..estimate }
    }
}

/// Whether the function strays from its tangent, two standard errors along the way the means most likely err.
fn bends(basis: &Basis, quantity: &Linear, means: &[f64], function: impl Fn(&[f64]) -> f64) -> bool {
    let units = &basis.evidence.units;
    let spread = basis.evidence.spread(quantity, Penalty::NONE);
    let projection = units.project(quantity);
    let offset = |output: &Linear| {
        let output = units.project(output);
        let covariance =
            Scaled::new(units.covariance(&output, &projection), output.exponent + projection.exponent);
        (covariance / spread.std_err).to_f64()
    };
    let offsets: Vec<f64> = basis.quantities.iter().map(offset).collect();
    let at =
        |steps: f64| function(&means.iter().zip(&offsets).map(|(m, o)| m + steps * o).collect::<Vec<_>>());
    let (value, std_err) = (quantity.value.to_f64(), spread.std_err.to_f64());
    let straight =
        |steps: f64| (at(steps) - value - steps * std_err).abs() <= 0.6 * std_err + 1e-13 * value.abs();
    spread.varies && !(straight(2.0) && straight(-2.0))
}

impl From<Estimate> for Estimates {
    fn from(estimate: Estimate) -> Self {
        Self::separate(vec![estimate])
    }
}

/// Estimates whose covariance is not known, for an [`Estimator`](crate::Estimator) of your own.
impl FromIterator<Estimate> for Estimates {
    fn from_iter<I: IntoIterator<Item = Estimate>>(estimates: I) -> Self {
        Self::separate(estimates.into_iter().collect())
    }
}

impl AsRef<[Estimate]> for Estimates {
    fn as_ref(&self) -> &[Estimate] {
        &self.estimates
    }
}

impl Deref for Estimates {
    type Target = [Estimate];

    fn deref(&self) -> &[Estimate] {
        &self.estimates
    }
}

impl IntoIterator for Estimates {
    type Item = Estimate;
    type IntoIter = vec::IntoIter<Estimate>;

    fn into_iter(self) -> Self::IntoIter {
        self.estimates.into_iter()
    }
}

impl<'a> IntoIterator for &'a Estimates {
    type Item = &'a Estimate;
    type IntoIter = slice::Iter<'a, Estimate>;

    fn into_iter(self) -> Self::IntoIter {
        self.estimates.iter()
    }
}

impl fmt::Debug for Estimates {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.estimates.fmt(f)
    }
}

impl fmt::Display for Estimates {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (output, estimate) in self.iter().enumerate() {
            write!(f, "{}{output}: ", if output == 0 { "" } else { "\n" })?;
            fmt::Display::fmt(estimate, f)?;
        }
        Ok(())
    }
}
