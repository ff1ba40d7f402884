//! Functions of the outputs' means, judged by their tangents.

use nalgebra::DMatrix;

use super::assess::assess;
use super::checks::{is_bent, is_near_zero};
use super::evidence::Evidence;
use super::linear::{Linear, Projection};
use super::regression::Penalty;
use super::slopes::Tangent;
use crate::error::{Error, Result, require};
use crate::numerics::Scaled;
use crate::stats::results::{Details, Estimate, Estimates, JointLaw, Warning};
use crate::stats::summaries::LINKED_OUTPUTS;

type Function<'a> = &'a dyn Fn(&[f64]) -> f64;

pub(super) fn require_covariance(is_kept: bool) -> Result<()> {
    let allowed = format_args!("set on the `Run`, for functions of more than {LINKED_OUTPUTS} outputs");
    require(is_kept, "keep_covariance", format_args!("not set"), allowed)
}

pub(super) fn require_denominator(denominator: &Estimate) -> Result<()> {
    match denominator.scaled_mean() == Scaled::ZERO {
        true => Err(Error::undefined("the denominator's estimate is zero")),
        false => Ok(()),
    }
}

pub(super) struct DeltaMethod {
    pub evidence: Evidence,
    /// One for each output.
    pub quantities: Vec<Linear>,
    pub penalty: Penalty,
    /// The details and warnings that all outputs share.
    pub details: Details,
    pub warnings: Vec<Warning>,
}

impl DeltaMethod {
    /// The estimates with a function of the outputs in their place.
    pub fn into_function(self, estimates: &[Estimate], function: Function) -> Result<Estimates> {
        let (estimate, quantity) = self.linearize(estimates, function)?;
        Ok(Estimates::with_joint_law(vec![estimate], Self { quantities: vec![quantity], ..self }))
    }

    fn require_covariance(&self) -> Result<()> {
        require_covariance(self.evidence.units.has_covariance())
    }

    fn projections(&self) -> Vec<Projection> {
        self.quantities.iter().map(|quantity| self.evidence.units.project(quantity)).collect()
    }

    /// The covariance of the estimates, each in units of its standard error.
    fn covariance_in_errors(&self, estimates: &[Estimate]) -> DMatrix<f64> {
        let projections = self.projections();
        let in_own_units =
            |(own, unit): (&Estimate, &Projection)| own.variance().sqrt().in_units(unit.exponent);
        let errors: Vec<f64> = estimates.iter().zip(&projections).map(in_own_units).collect();
        DMatrix::from_fn(estimates.len(), estimates.len(), |i, j| {
            let share =
                self.evidence.units.covariance(&projections[i], &projections[j]) / errors[i] / errors[j];
            if share.is_finite() { share } else { 0.0 }
        })
    }

    fn linearize(&self, estimates: &[Estimate], function: Function) -> Result<(Estimate, Linear)> {
        self.require_covariance()?;
        let Tangent { means, value, slopes } =
            Tangent::of(function, estimates, || self.covariance_in_errors(estimates))?;
        let terms = slopes.into_iter().zip(&self.quantities);
        let mut tangent =
            terms.fold(Linear::constant(0.0), |sum, (slope, output)| sum.plus(slope.into(), output));
        tangent.value = value.into();
        let is_nonlinear = is_bent(&self.evidence, &self.quantities, &tangent, &means, function);
        Ok((self.estimate(&estimates[0], &tangent, is_nonlinear), tangent))
    }

    /// The estimate of a quantity from the same run as `sibling`.
    fn estimate(&self, sibling: &Estimate, quantity: &Linear, is_nonlinear: bool) -> Estimate {
        let Estimate { evaluations, seed, stop, ci, .. } = *sibling;
        let mut estimate = assess(&self.evidence, quantity, self.penalty, ci.level);
        estimate.warnings.extend(is_nonlinear.then_some(Warning::Nonlinear));
        estimate.warnings.extend_from_slice(&self.warnings);
        let details = Details { bias: estimate.details.bias, ..self.details.clone() };
        Estimate { evaluations, seed, stop, details, ..estimate }
    }
}

impl JointLaw for DeltaMethod {
    fn slopes(&self, output: usize) -> Option<&[(usize, Scaled)]> {
        Some(&self.quantities[output].slopes)
    }

    fn covariance(&self, estimates: &[Estimate]) -> Result<DMatrix<f64>> {
        self.require_covariance()?;
        let projections = self.projections();
        Ok(DMatrix::from_fn(estimates.len(), estimates.len(), |i, j| {
            let a = &projections[i.min(j)];
            let b = &projections[i.max(j)];
            let inflated = self.evidence.units.covariance(a, b) * self.penalty.inflation;
            if i == j { estimates[i].variance() } else { Scaled::new(inflated, a.exponent + b.exponent) }
                .to_f64()
        }))
    }

    fn combination(&self, estimates: &[Estimate], factors: &[Scaled]) -> Result<Estimate> {
        self.require_covariance()?;
        let terms = factors.iter().zip(&self.quantities);
        let sum = terms.fold(Linear::constant(0.0), |sum, (factor, output)| sum.plus(*factor, output));
        Ok(self.estimate(&estimates[0], &sum, false))
    }

    fn ratio(&self, estimates: &[Estimate], numerator: usize, denominator: usize) -> Result<Estimate> {
        self.require_covariance()?;
        require_denominator(&estimates[denominator])?;
        let ratio = self.quantities[numerator].over(&self.quantities[denominator]);
        Ok(self.estimate(&estimates[0], &ratio, is_near_zero(&estimates[denominator])))
    }

    fn function(&self, estimates: &[Estimate], function: Function) -> Result<Estimate> {
        self.linearize(estimates, function).map(|(estimate, _)| estimate)
    }
}
