//! Functions of outputs that are each a sum over the same independent sets of samples.

use nalgebra::DMatrix;

use super::checks::{is_near_zero, strays};
use super::delta_method::{require_covariance, require_denominator};
use super::independent_sum::{Addend, IndependentSum, Margin, biased_reach, common_exponent};
use super::slopes::Tangent;
use crate::error::Result;
use crate::numerics::Scaled;
use crate::stats::results::{Estimate, Estimates, JointLaw, Warning};
use crate::stats::summaries::Summary;

/// One set of samples: what it adds to each output, and its independent units.
pub(crate) struct Part {
    pub estimates: Estimates,
    pub units: Summary,
}

impl Part {
    /// That of two outputs' means.
    fn covariance(&self, a: usize, b: usize) -> Scaled {
        let exponent = self.units.moments(a).exponent + self.units.moments(b).exponent;
        Scaled::new(self.units.scatter(a, b) * self.units.covariance_factor(), exponent)
    }
}

pub(crate) struct JointSum {
    /// One for each output.
    margins: Vec<Margin>,
    parts: Vec<Part>,
}

impl JointSum {
    pub fn estimates(estimates: Vec<Estimate>, margins: Vec<Margin>, parts: Vec<Part>) -> Estimates {
        Estimates::with_joint_law(estimates, Self { margins, parts })
    }

    fn require_covariance(&self) -> Result<()> {
        require_covariance(self.parts.iter().all(|part| part.units.has_covariance()))
    }

    /// Where an error allows for what the samples have not shown, that is taken to be the output's own.
    fn covariance_of(&self, estimates: &[Estimate], a: usize, b: usize) -> Scaled {
        if a == b {
            estimates[a].variance()
        } else {
            self.parts.iter().map(|part| part.covariance(a, b)).sum()
        }
    }

    /// The estimate of a `value` with these slopes in the outputs. It has the doubts of each that it moves with.
    fn linear(&self, estimates: &[Estimate], value: Scaled, slopes: &[Scaled]) -> Result<Estimate> {
        let parts: Vec<Estimate> =
            self.parts.iter().map(|part| part.estimates.combination(slopes)).collect::<Result<_>>()?;
        let margins = || slopes.iter().zip(&self.margins);
        let hidden: Scaled = margins().map(|(slope, margin)| *slope * *slope * margin.variance).sum();
        let bias: Scaled = margins().map(|(slope, margin)| slope.abs() * margin.bias).sum();
        let exponent = [value, hidden.sqrt(), bias]
            .iter()
            .fold(common_exponent(parts.iter()), |most, size| most.max(size.exponent));
        let mut addends: Vec<Addend> = parts.iter().map(|part| Addend::plain(part, exponent)).collect();
        addends[0].hidden = hidden.in_units(2 * exponent);
        let mut sum = IndependentSum::of(&addends, exponent);
        sum.mean = value.in_units(exponent);
        let used = estimates.iter().zip(slopes).filter(|(_, slope)| **slope != Scaled::ZERO);
        let doubts =
            used.flat_map(|(estimate, _)| &estimate.warnings).filter(|warning| !warning.delays_stop());
        doubts.for_each(|warning| warning.join(&mut sum.warnings));

        let first = &estimates[0];
        let reaches = sum.reaches.map(|reach| biased_reach(reach, bias.in_units(exponent), first.ci.level));
        let mut estimate =
            Estimate { evaluations: first.evaluations, stop: first.stop, ..sum.estimate(reaches, first) };
        estimate.details.bias = first.details.bias.map(|_| bias.to_f64());
        Ok(estimate)
    }
}

impl JointLaw for JointSum {
    fn slopes(&self, _: usize) -> Option<&[(usize, Scaled)]> {
        None
    }

    fn covariance(&self, estimates: &[Estimate]) -> Result<DMatrix<f64>> {
        self.require_covariance()?;
        Ok(DMatrix::from_fn(estimates.len(), estimates.len(), |a, b| {
            self.covariance_of(estimates, a, b).to_f64()
        }))
    }

    fn combination(&self, estimates: &[Estimate], factors: &[Scaled]) -> Result<Estimate> {
        let value =
            estimates.iter().zip(factors).map(|(estimate, factor)| estimate.scaled_mean() * *factor).sum();
        self.linear(estimates, value, factors)
    }

    fn ratio(&self, estimates: &[Estimate], numerator: usize, denominator: usize) -> Result<Estimate> {
        require_denominator(&estimates[denominator])?;
        let inverse = Scaled::from(1.0) / estimates[denominator].scaled_mean();
        let value = estimates[numerator].scaled_mean() * inverse;
        let mut slopes = vec![Scaled::ZERO; estimates.len()];
        slopes[numerator] = inverse;
        slopes[denominator] = slopes[denominator] - value * inverse;
        let mut estimate = self.linear(estimates, value, &slopes)?;
        estimate.warnings.extend(is_near_zero(&estimates[denominator]).then_some(Warning::Nonlinear));
        Ok(estimate)
    }

    fn function(&self, estimates: &[Estimate], function: &dyn Fn(&[f64]) -> f64) -> Result<Estimate> {
        self.require_covariance()?;
        let outputs = estimates.len();
        let covariance = |a: usize, b: usize| self.covariance_of(estimates, a, b);
        let correlation = |a: usize, b: usize| {
            Some((covariance(a, b) / (covariance(a, a) * covariance(b, b)).sqrt()).to_f64())
                .filter(|share| share.is_finite())
                .unwrap_or(0.0)
        };
        let Tangent { means, value, slopes } =
            Tangent::of(function, estimates, || DMatrix::from_fn(outputs, outputs, correlation))?;
        let slopes: Vec<Scaled> = slopes.into_iter().map(Scaled::from).collect();
        let mut estimate = self.linear(estimates, value.into(), &slopes)?;

        let with_tangent: Vec<Scaled> =
            (0..outputs).map(|a| (0..outputs).map(|b| covariance(a, b) * slopes[b]).sum()).collect();
        let variance: Scaled =
            with_tangent.iter().zip(&slopes).map(|(covariance, slope)| *covariance * *slope).sum();
        if estimate.has_varied() && variance > Scaled::ZERO {
            let offsets: Vec<f64> =
                with_tangent.iter().map(|covariance| (*covariance / variance.sqrt()).to_f64()).collect();
            let is_bent = strays(function, &means, &offsets, value, variance.sqrt().to_f64());
            estimate.warnings.extend(is_bent.then_some(Warning::Nonlinear));
        }
        Ok(estimate)
    }
}
