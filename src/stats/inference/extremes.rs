//! What the most extreme samples of a column say about those that a run did not draw.

use std::ops::RangeInclusive;

use super::pareto::Pareto;
use crate::numerics::Scaled;
use crate::stats::summaries::{Column, Summary, Tail};

/// Fits to so many of the largest values tell a tail that goes on from the edge of a cluster, or from a lognormal.
const DEPTHS: [usize; 2] = [96, 48];
/// Each strays to one side by this many of its standard errors one time in ten.
const BY_CHANCE: f64 = 1.3;
/// One value carries most of the variance if it leaves this many times fewer contributors than are enough.
const DOMINANCE: f64 = 4.0;
/// Values end at zero if the nearest lies within this share of the largest deviation from it.
const BESIDE_ZERO: f64 = 0.01;

/// (Σd²)² / Σd⁴ with all deviations and without the largest. `squares` may cover more than those listed.
pub(super) fn contributors(squares: f64, deviations: impl Iterator<Item = f64>) -> (f64, f64) {
    let mut largest = 0.0f64;
    let mut others = 0.0;
    for share in deviations.map(|d| d * d / squares) {
        let lesser = share.min(largest);
        others += lesser * lesser;
        largest = largest.max(share);
    }
    let rest = 1.0 - largest;
    (1.0 / (largest * largest + others), if others > 0.0 { rest * rest / others } else { 0.0 })
}

impl Summary {
    /// The effective number of samples that carry the variance of an output which varies.
    pub fn contributors(&self, output: usize) -> f64 {
        Extremes::of(self, output).contributors().0
    }
}

/// The side of a column that reaches farthest. All sizes are in the column's units.
pub(super) struct Extremes<'a> {
    column: &'a Column,
    center: f64,
    /// The tails of the values, under strata that are sampled in proportion. Other factors distort them.
    of_values: &'a [Tail],
    /// 1 for the upper tail, and −1 for the lower.
    pub side: f64,
    /// The largest deviation.
    pub reach: f64,
    /// Whether that is more than twice the largest on the other side.
    pub one_sided: bool,
}

impl<'a> Extremes<'a> {
    pub fn of(samples: &'a Summary, column: usize) -> Self {
        let column = &samples.columns[column];
        // Under strata the tails hold deviations already.
        let center = if samples.within.is_some() { 0.0 } else { column.moments.mean };
        let above = column.upper.greatest() - center;
        let below = column.lower.greatest() + center;
        let (side, reach) = if below > above { (-1.0, below) } else { (1.0, above) };
        let of_values = if samples.reweighted { &[] } else { &column.of_values[..] };
        Self { column, center, of_values, side, reach, one_sided: reach > 2.0 * above.min(below) }
    }

    /// The standard errors by which the largest deviation moves the mean.
    pub fn pull(&self, std_err: Scaled) -> f64 {
        let moments = &self.column.moments;
        self.reach / moments.count as f64 / std_err.in_units(moments.exponent)
    }

    /// The effective number of samples that carry the variance, if it is less than `enough`.
    ///
    /// One large value among many ordinary ones does not count, unless it carries most of the variance.
    pub fn contributors_below(&self, enough: f64) -> Option<f64> {
        let squares = self.column.moments.squares;
        if squares == 0.0 || self.reach * self.reach * enough < squares {
            return None;
        }
        let (all, others) = self.contributors();
        (all.max(others) < enough || all < enough / DOMINANCE).then_some(all)
    }

    /// The count with all samples and without the largest. It errs high where the tails carry little.
    fn contributors(&self) -> (f64, f64) {
        contributors(self.column.moments.squares, self.of_both_sides().into_iter())
    }

    /// The largest deviations above the center, and those below it.
    pub fn of_both_sides(&self) -> Vec<f64> {
        let above = self.column.upper.sorted().into_iter().map(|x| (x - self.center).max(0.0));
        let below = self.column.lower.sorted().into_iter().map(|x| (-x - self.center).min(0.0));
        above.chain(below).collect()
    }

    /// Whether the values run up against zero on this side, and never cross it. However they thin out, that is no tail.
    fn ends_at_zero(&self) -> bool {
        let end = if self.side > 0.0 { -self.column.greatest } else { self.column.least };
        (0.0..BESIDE_ZERO * self.reach).contains(&end)
    }

    /// The law of the largest deviations, up to half of all, with the least index that some depth supports.
    pub fn tail(&self) -> Option<Pareto> {
        let Fits { whole, least, .. } = self.fits(self.deviations())?;
        Some(Pareto { k: least, threshold: whole.threshold - self.side * self.center, ..whole })
    }

    /// A power tail has one index at every depth. So a tail is heavy only if the least of this range is, and light
    /// only if the greatest is.
    ///
    /// Deviations within strata of unequal spread look like a heavy tail, so there the values must show it too.
    pub fn indices(&self) -> Option<RangeInclusive<f64>> {
        let own = self.fits(self.deviations())?;
        let of_values = self.of_values.get(usize::from(self.side < 0.0)).and_then(|tail| self.fits(tail));
        let of_values = of_values.unwrap_or(own);
        Some(own.least.min(of_values.least)..=own.greatest.min(of_values.greatest))
    }

    fn deviations(&self) -> &Tail {
        if self.side > 0.0 { &self.column.upper } else { &self.column.lower }
    }

    fn fits(&self, tail: &Tail) -> Option<Fits> {
        if self.ends_at_zero() {
            return None;
        }
        let sorted = tail.sorted();
        let half = (self.column.moments.count / 2) as usize;
        let whole = Pareto::fit(&sorted, half)?;
        let mut fits = Fits { whole, least: whole.k, greatest: whole.k };
        for deeper in
            DEPTHS.iter().filter(|depth| **depth < half).filter_map(|depth| Pareto::fit(&sorted, *depth))
        {
            let noise = BY_CHANCE * (1.0 + whole.k.max(0.0)) / deeper.count.sqrt();
            fits.least = fits.least.min(deeper.k + noise);
            fits.greatest = fits.greatest.max(deeper.k - noise);
        }
        Some(fits)
    }
}

/// A tail's law, and how its index changes with the depth, beyond chance.
#[derive(Clone, Copy)]
struct Fits {
    whole: Pareto,
    least: f64,
    greatest: f64,
}
