//! Linear combinations of the means of a summary's columns.

use crate::numerics::Scaled;
use crate::stats::summaries::Summary;

/// A quantity computed from the means of the columns, and how it moves with each of them.
#[derive(Clone, Debug)]
pub(crate) struct Linear {
    pub value: Scaled,
    /// Columns with the derivative in their mean.
    pub slopes: Vec<(usize, Scaled)>,
    /// If it has fitted coefficients: each fold's pull on it through those.
    pub pulls: Vec<Scaled>,
}

impl Linear {
    pub fn constant(value: impl Into<Scaled>) -> Self {
        Self { value: value.into(), slopes: Vec::new(), pulls: Vec::new() }
    }

    /// `self` + `factor` × `other`.
    pub fn plus(mut self, factor: Scaled, other: &Self) -> Self {
        if factor.value == 0.0 {
            return self;
        }
        self.value = self.value + factor * other.value;
        for &(column, slope) in &other.slopes {
            match self.slopes.iter_mut().find(|own| own.0 == column) {
                Some(own) => own.1 = own.1 + factor * slope,
                None => self.slopes.push((column, factor * slope)),
            }
        }
        self.pulls.resize(self.pulls.len().max(other.pulls.len()), Scaled::ZERO);
        self.pulls.iter_mut().zip(&other.pulls).for_each(|(own, pull)| *own = *own + factor * *pull);
        self
    }

    /// The ratio, to first order.
    pub fn over(&self, denominator: &Self) -> Self {
        let value = self.value / denominator.value;
        let inverse = Scaled::from(1.0) / denominator.value;
        Self { value, ..Self::constant(0.0).plus(inverse, self).plus(value * inverse * -1.0, denominator) }
    }
}

/// A linear quantity's slopes, from the units of one summary's columns to units of 2^`exponent`.
pub(super) struct Projection {
    pub exponent: i64,
    pub slopes: Vec<(usize, f64)>,
}

impl Summary {
    pub(super) fn project(&self, quantity: &Linear) -> Projection {
        let slope = |&(column, slope): &(usize, Scaled)| {
            (column, Scaled::new(slope.value, slope.exponent + self.moments(column).exponent))
        };
        let slopes = quantity.slopes.iter().map(slope);
        let exponent = slopes.clone().map(|(_, slope)| slope.exponent).fold(Scaled::ZERO.exponent, i64::max);
        Projection {
            exponent,
            slopes: slopes.map(|(column, slope)| (column, slope.in_units(exponent))).collect(),
        }
    }

    /// What turns sums of products of deviations into covariances of means.
    pub(super) fn covariance_factor(&self) -> f64 {
        let n = self.count() as f64;
        1.0 / (n * if self.within.is_some() { n } else { n - 1.0 })
    }

    pub(super) fn freedom(&self) -> u64 {
        self.within.unwrap_or(self.count() - 1)
    }

    /// The covariance of two quantities, in the product of their units.
    pub(super) fn covariance(&self, a: &Projection, b: &Projection) -> f64 {
        let row =
            |&(i, x): &(usize, f64)| b.slopes.iter().map(|&(j, y)| x * y * self.scatter(i, j)).sum::<f64>();
        a.slopes.iter().map(row).sum::<f64>() * self.covariance_factor()
    }

    /// The size of the numbers that a quantity is made of, which sets its rounding error.
    pub(super) fn magnitude(&self, quantity: &Linear) -> Scaled {
        let Projection { exponent, slopes } = self.project(quantity);
        let size =
            |(k, slope): &(usize, f64)| slope.abs() * self.columns[*k].greatest.max(-self.columns[*k].least);
        Scaled::new(slopes.iter().map(size).sum(), exponent)
    }
}
