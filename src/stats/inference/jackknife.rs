//! The error that fitted coefficients add, from fitting them again without each fold.
//!
//! Residuals understate the error where a few samples decide a coefficient, since the fit passes through those.
//! Leaving them out shows it: Tukey's jackknife, in the form for unequal groups.

use super::linear::{Linear, Projection};
use crate::numerics::{Cholesky, Scaled};
use crate::stats::summaries::{Folds, Summary};

/// A control that keeps less than this share of its variance without a fold varies in that fold alone.
const LEFT_BY_ROUNDING: f64 = 1e-9;

/// The units of a summary, less one fold.
struct Rest<'a> {
    summary: &'a Summary,
    folds: &'a Folds,
    fold: usize,
    count: f64,
}

impl Rest<'_> {
    /// The mean here, less that of all units.
    fn shift(&self, quantity: &Projection) -> f64 {
        -self.folds.sum_of(quantity, self.fold) / self.count
    }

    fn scatter(&self, a: &Projection, b: &Projection) -> f64 {
        let left = |i: usize, j: usize| self.summary.scatter(i, j) - self.folds.product(i, j, self.fold);
        let row = |&(i, x): &(usize, f64)| b.slopes.iter().map(|&(j, y)| x * y * left(i, j)).sum::<f64>();
        a.slopes.iter().map(row).sum::<f64>() - self.count * self.shift(a) * self.shift(b)
    }
}

impl Folds {
    pub(super) fn sum_of(&self, quantity: &Projection, fold: usize) -> f64 {
        quantity.slopes.iter().map(|&(column, slope)| slope * self.sum(column, fold)).sum()
    }
}

struct Refit<'a> {
    rest: Rest<'a>,
    factor: Cholesky,
    /// The controls' means without the fold, less their known means.
    means: Vec<f64>,
}

pub(super) struct Jackknife<'a> {
    refits: Vec<Refit<'a>>,
}

impl<'a> Jackknife<'a> {
    /// `None` unless the summary has folds. `means` are those of the `controls` over all units, in their units.
    pub fn new(summary: &'a Summary, controls: &[Projection], means: &[f64]) -> Option<Self> {
        let folds = summary.folds.as_ref()?;
        let refit = |fold: usize| {
            let rest = Rest { summary, folds, fold, count: summary.count() as f64 - folds.counts[fold] };
            let varies = |control: &Projection| {
                let whole = summary.covariance(control, control) / summary.covariance_factor();
                rest.scatter(control, control) > LEFT_BY_ROUNDING * whole
            };
            let varying: Vec<bool> = controls.iter().map(varies).collect();
            let scatter = |i: usize, j: usize| {
                if varying[i] && varying[j] { rest.scatter(&controls[i], &controls[j]) } else { 0.0 }
            };
            Refit {
                factor: Cholesky::new(controls.len(), scatter),
                means: means.iter().zip(controls).map(|(mean, control)| mean + rest.shift(control)).collect(),
                rest,
            }
        };
        Some(Self { refits: (0..folds.counts.len()).map(refit).collect() })
    }

    /// For each fold, the part of the estimate's error that comes from its pull on the `coefficients`.
    pub fn pulls(&self, response: &Projection, controls: &[Projection], coefficients: &[f64]) -> Vec<Scaled> {
        let pull = |Refit { rest, factor, means }: &Refit| {
            let refitted = factor.solve(|k| rest.scatter(response, &controls[k]));
            let changes = refitted.iter().zip(coefficients).map(|(refitted, fitted)| refitted - fitted);
            let pull = changes.zip(means).map(|(change, mean)| change * mean).sum::<f64>() * rest.count
                / rest.summary.count() as f64;
            Scaled::new(if pull.is_finite() { pull } else { 0.0 }, response.exponent)
        };
        self.refits.iter().map(pull).collect()
    }
}

/// What the jackknife adds to the error of a quantity, in the units of its projection.
#[derive(Default)]
pub(super) struct Overfit {
    pub variance: f64,
    /// The folds' pulls on the coefficients, scaled so that their squares sum to that variance.
    pub deviations: Vec<f64>,
    /// The estimate less the truth, on average.
    pub bias: f64,
}

impl Overfit {
    /// `source` is the summary that the coefficients were fitted on.
    pub fn of(quantity: &Linear, source: &Summary, exponent: i64) -> Self {
        let Some(folds) = source.folds.as_ref().filter(|_| !quantity.pulls.is_empty()) else {
            return Self::default();
        };
        let projection = source.project(quantity);
        let pulls: Vec<f64> = quantity.pulls.iter().map(|pull| pull.in_units(exponent)).collect();
        let residual = |fold: usize| {
            Scaled::new(folds.sum_of(&projection, fold) / source.count() as f64, projection.exponent)
                .in_units(exponent)
        };
        let added = pulls.iter().enumerate().map(|(fold, pull)| pull * (pull + 2.0 * residual(fold)));
        let variance = added.sum::<f64>().max(0.0);
        let scale =
            (variance / pulls.iter().map(|pull| pull * pull).sum::<f64>().max(f64::MIN_POSITIVE)).sqrt();
        Self {
            variance,
            deviations: pulls.iter().map(|pull| scale * pull).collect(),
            bias: -pulls.iter().sum::<f64>(),
        }
    }
}
