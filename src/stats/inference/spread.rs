//! The standard error of a quantity, and the shape of that error.

use super::deviations::{Deviations, NORMAL_KURTOSIS};
use super::evidence::Evidence;
use super::extremes::contributors;
use super::jackknife::Overfit;
use super::linear::Linear;
use super::regression::Penalty;
use crate::numerics::Scaled;
use crate::stats::summaries::GROUPS;

/// Where covariances cancel to this share of their size, too few digits of a variance are left.
const CANCELLED: f64 = 1e-11;

/// The shape of a quantity's error, from its deviations.
#[derive(Clone, Copy, Debug)]
pub(super) struct Spread {
    pub std_err: Scaled,
    pub freedom: f64,
    /// Of the estimate, not of one sample.
    pub skewness: f64,
    /// The effective number of deviations that carry the variance.
    pub contributors: f64,
    /// The same without the largest, which alone is no sign of trouble.
    pub other_contributors: f64,
    pub varies: bool,
    /// What fitted coefficients add to the estimate, on average.
    pub bias: Scaled,
}

impl Spread {
    pub fn of(evidence: &Evidence, quantity: &Linear, penalty: Penalty) -> Self {
        let units = &evidence.units;
        let projection = units.project(quantity);
        let count = units.count() as f64;
        let mut deviations = Deviations::of(units, &projection);
        let squares = deviations.squares;
        let mut variance = units.covariance(&projection, &projection);
        let mut freedom = (units.freedom() - penalty.fitted) as f64;
        let size: f64 =
            projection.slopes.iter().map(|&(k, slope)| slope.abs() * units.scatter(k, k).sqrt()).sum();
        if variance < CANCELLED * size * size * units.covariance_factor() {
            // Group sums cancel before they are squared, so they keep twice the digits.
            variance = squares * units.covariance_factor();
            freedom = freedom.min((GROUPS - 1) as f64);
        }
        let rounding = evidence.rounding(quantity).in_units(projection.exponent);
        let varies = (variance * count).sqrt() > 2.0 * rounding && squares > 0.0;
        let fitted_on = if penalty.pooled { evidence.samples() } else { units };
        let overfit =
            if varies { Overfit::of(quantity, fitted_on, projection.exponent) } else { Overfit::default() };
        let total = (variance * penalty.inflation).max(variance + overfit.variance);
        let std_err = Scaled::new(total.sqrt().max(rounding), projection.exponent);
        let bias = Scaled::new(overfit.bias, projection.exponent);
        if !varies {
            return Self {
                std_err,
                freedom,
                skewness: 0.0,
                contributors: 0.0,
                other_contributors: 0.0,
                varies,
                bias,
            };
        }
        if overfit.variance > 0.0 {
            // Welch and Satterthwaite's count, for a sum of two variances.
            let share = overfit.variance / (variance + overfit.variance);
            let own = contributors(overfit.variance, overfit.deviations.iter().copied()).0;
            freedom = ((1.0 - share).powi(2) / freedom + share * share / own).recip().min(freedom);
        }
        let scale = (squares / variance).sqrt();
        deviations.listed.extend(overfit.deviations.iter().map(|deviation| scale * deviation));
        deviations.squares += scale * scale * overfit.variance;
        let skewness = deviations.skewness();
        let (contributors, other_contributors) = deviations.contributors();
        if units.within.is_some() {
            // The same count, for strata of unequal variance.
            freedom = freedom.min(NORMAL_KURTOSIS * contributors * freedom / count).max(1.0);
        }
        Self { std_err, freedom, skewness, contributors, other_contributors, varies, bias }
    }
}
