//! Means and sums of squares, and how they merge.

use super::block::Block;
use super::flat_column::FlatColumn;
use super::scan::Scan;
use crate::numerics::{NO_EXPONENT, Scaled, shift};
use crate::wire::wire_struct;

/// A mean and a sum of squared deviations, in units of 2^`exponent`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Moments {
    pub count: u64,
    pub exponent: i64,
    pub mean: f64,
    pub squares: f64,
}

wire_struct!(Moments { count, exponent, mean, squares });

/// How the two sides of a merge are brought together.
#[derive(Clone, Copy)]
pub(super) struct MergeStep {
    /// What takes each side to the common exponent.
    pub factors: [f64; 2],
    /// The second mean less the first; zero where deviations are taken within strata.
    pub gap: f64,
    /// The second side's share of the units.
    pub share: f64,
}

impl Moments {
    pub const EMPTY: Self = Self { count: 0, exponent: NO_EXPONENT, mean: 0.0, squares: 0.0 };

    pub(super) fn of(flat: &mut FlatColumn) -> Self {
        Self::of_scan(&flat.normalize(&mut []), flat.values().len(), flat.exponent)
    }

    pub(super) fn of_scan(scan: &Scan, count: usize, exponent: i64) -> Self {
        Self { count: count as u64, exponent, mean: scan.mean, squares: scan.squares }
    }

    pub fn mean(&self) -> Scaled {
        Scaled::new(self.mean, self.exponent)
    }

    /// The unbiased variance of one value; zero for fewer than two.
    pub fn variance(&self) -> Scaled {
        Scaled::new(self.squares / (self.count.max(2) - 1) as f64, 2 * self.exponent)
    }

    pub fn mean_square(&self) -> Scaled {
        Scaled::new(self.squares / self.count.max(1) as f64 + self.mean * self.mean, 2 * self.exponent)
    }

    pub fn merge(&mut self, other: &Self) {
        self.join(other, false);
    }

    /// The update of Chan, Golub and LeVeque.
    pub(super) fn join(&mut self, other: &Self, within: bool) -> MergeStep {
        let exponent = self.exponent.max(other.exponent);
        let factors = [shift(1.0, self.exponent - exponent), shift(1.0, other.exponent - exponent)];
        let count = self.count + other.count;
        let share = other.count as f64 / count.max(1) as f64;
        let distance = other.mean * factors[1] - self.mean * factors[0];
        let step = MergeStep { factors, gap: if within { 0.0 } else { distance }, share };
        let squares = step.product(&step, self.squares, other.squares, self.count);
        *self = Self { count, exponent, mean: self.mean * factors[0] + distance * share, squares };
        step
    }
}

impl MergeStep {
    /// Each side's mean less the merged one.
    #[inline]
    pub fn offsets(&self) -> [f64; 2] {
        [-self.gap * self.share, self.gap * (1.0 - self.share)]
    }

    /// Merges the sums of products of deviations of two columns. `count` is that of the first side.
    pub fn product(&self, other: &Self, first: f64, second: f64, count: u64) -> f64 {
        first * self.factors[0] * other.factors[0]
            + second * self.factors[1] * other.factors[1]
            + self.gap * other.gap * count as f64 * self.share
    }
}

impl Block<'_> {
    /// The moments, in each of the consecutive `runs` of units, of a linear combination of the columns.
    pub fn run_moments(&self, slopes: &[(usize, Scaled)], runs: impl Iterator<Item = usize>) -> Vec<Moments> {
        let mut sums = vec![0.0; self.len];
        let mut exponent = Scaled::ZERO.exponent;
        let mut flat = FlatColumn::new();
        for &(column, slope) in slopes {
            flat.load(self, 1.0, |batch| batch.terms.get(column).or(batch.weight.first()));
            flat.normalize(&mut []);
            let slope = Scaled::new(slope.value, slope.exponent + flat.exponent);
            let common = exponent.max(slope.exponent);
            let earlier = shift(1.0, exponent - common);
            let slope = slope.in_units(common);
            sums.iter_mut().zip(flat.values()).for_each(|(sum, value)| *sum = *sum * earlier + slope * value);
            exponent = common;
        }
        let mut rest = sums.as_slice();
        let moments = |len: usize| {
            let run;
            (run, rest) = rest.split_at(len);
            let mean = run[0] + run.iter().map(|x| x - run[0]).sum::<f64>() / len as f64;
            Moments {
                count: len as u64,
                exponent,
                mean,
                squares: run.iter().map(|x| (x - mean) * (x - mean)).sum(),
            }
        };
        runs.map(moments).collect()
    }
}
