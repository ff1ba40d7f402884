//! What a summary keeps of one output, control or weight.

use super::flat_column::FlatColumn;
use super::moments::{MergeStep, Moments};
use super::scan::{Batches, GROUPS, Scan};
use super::tail::{Side, Tail};
use crate::numerics::NO_EXPONENT;
use crate::simd::dispatch;
use crate::wire::wire_struct;

/// One column's moments and diagnostics, all in the units of its moments.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Column {
    pub moments: Moments,
    pub least: f64,
    pub greatest: f64,
    /// The sum of the deviations in each group. Empty for an output that is combined with no other column.
    pub groups: Vec<f64>,
    /// Sums of products of deviations with the later columns that this one is linked to.
    pub products: Vec<f64>,
    pub upper: Tail,
    /// The tail of the negated values.
    pub lower: Tail,
    /// Under strata, where those two hold deviations: the upper and the lower tail of the values themselves.
    pub of_values: Vec<Tail>,
}

wire_struct!(Column { moments, least, greatest, groups, products, upper, lower, of_values });

/// What to keep of a column.
#[derive(Clone, Copy)]
pub(super) struct Wanted<'a> {
    pub groups: bool,
    pub tails: bool,
    /// A column that this one will be merged with, whose floors its tails need only reach.
    pub earlier: Option<&'a Column>,
}

impl Wanted<'_> {
    fn room_for_groups(self) -> Vec<f64> {
        // Zeroed memory would come from the slow path of the allocator.
        vec![f64::NAN; if self.groups { GROUPS } else { 0 }]
    }

    /// The upper and the lower one, above the floors of those that `of` finds in the earlier column.
    #[inline]
    fn tails(self, values: &Batches, scan: &Scan, exponent: i64, of: fn(&Column) -> [&Tail; 2]) -> [Tail; 2] {
        if !self.tails {
            return Default::default();
        }
        let upper = Side { sign: 1.0, end: scan.greatest };
        let lower = Side { sign: -1.0, end: scan.least };
        let earlier = self.earlier.map_or([None; 2], |earlier| of(earlier).map(Some));
        [Tail::beyond(earlier[0], values, exponent, upper), Tail::beyond(earlier[1], values, exponent, lower)]
    }
}

impl Column {
    #[inline]
    fn of_scan(values: &Batches, scan: &Scan, exponent: i64, groups: Vec<f64>, wanted: Wanted) -> Self {
        let [upper, lower] = wanted.tails(values, scan, exponent, |column| [&column.upper, &column.lower]);
        Self {
            moments: Moments::of_scan(scan, values.len(), exponent),
            least: scan.least,
            greatest: scan.greatest,
            groups,
            products: Vec::new(),
            upper,
            lower,
            of_values: Vec::new(),
        }
    }

    /// Summarizes values where they lie, unless they need rescaling.
    #[inline]
    pub(super) fn in_place(values: &Batches, wanted: Wanted) -> Option<Self> {
        let mut groups = wanted.room_for_groups();
        let scan = values.scan(&mut groups);
        let exponent = scan.unit_exponent();
        matches!(exponent, 0 | NO_EXPONENT).then(|| Self::of_scan(values, &scan, exponent, groups, wanted))
    }

    pub(super) fn of(flat: &mut FlatColumn, wanted: Wanted) -> Self {
        let mut groups = wanted.room_for_groups();
        let scan = flat.normalize(&mut groups);
        Self::of_scan(&flat.batches(), &scan, flat.exponent, groups, wanted)
    }

    /// Summarizes the deviations within `runs`, and leaves them in `flat`. Gives the moments of the values too.
    pub(super) fn within(flat: &mut FlatColumn, runs: &[usize], wanted: Wanted) -> (Self, Moments) {
        let whole = flat.normalize(&mut []);
        let moments = Moments::of_scan(&whole, flat.values().len(), flat.exponent);
        let of_values = wanted.tails(&flat.batches(), &whole, flat.exponent, |column| {
            [&column.of_values[0], &column.of_values[1]]
        });
        flat.center_within(runs);
        let mut groups = wanted.room_for_groups();
        let scan = flat.batches().scan(&mut groups);
        let column = Self {
            moments: Moments { squares: scan.squares, ..moments },
            least: whole.least,
            greatest: whole.greatest,
            of_values: of_values.into(),
            ..Self::of_scan(&flat.batches(), &scan, flat.exponent, groups, wanted)
        };
        (column, moments)
    }

    /// The weights of units that had none.
    pub fn constant(count: u64, mean: f64) -> Self {
        Self {
            moments: Moments { count, exponent: 0, mean, squares: 0.0 },
            least: mean,
            greatest: mean,
            groups: vec![0.0; GROUPS],
            products: Vec::new(),
            upper: Tail::default(),
            lower: Tail::default(),
            of_values: Vec::new(),
        }
    }

    fn scale_extremes(&mut self, factor: f64) {
        if factor != 1.0 {
            self.upper.scale(factor);
            self.lower.scale(factor);
            self.of_values.iter_mut().for_each(|tail| tail.scale(factor));
            self.least *= factor;
            self.greatest *= factor;
        }
    }

    /// Merges all but the products. `sizes` are the two sides' numbers of units in each group.
    pub(super) fn join(&mut self, other: &mut Self, sizes: [&GroupSizes; 2], within: bool) -> MergeStep {
        let step = self.moments.join(&other.moments, within);
        self.scale_extremes(step.factors[0]);
        other.scale_extremes(step.factors[1]);
        self.least = self.least.min(other.least);
        self.greatest = self.greatest.max(other.greatest);
        let exponent = self.moments.exponent;
        self.upper.merge(&other.upper, exponent);
        self.lower.merge(&other.lower, exponent);
        self.of_values.iter_mut().zip(&other.of_values).for_each(|(tail, other)| tail.merge(other, exponent));
        if self.groups.is_empty() {
            return step;
        }
        let offsets = step.offsets();
        let common = sizes[0].common * offsets[0] + sizes[1].common * offsets[1];
        let own = self.groups.as_mut_slice();
        let other = other.groups.as_slice();
        dispatch(
            #[inline(always)]
            move || add_groups(own, other, step.factors, common),
        );
        for (sizes, offset) in sizes.iter().zip(offsets) {
            self.groups.iter_mut().zip(&sizes.extra).for_each(|(sum, extra)| *sum += extra * offset);
        }
        step
    }
}

#[inline(always)]
fn add_groups(own: &mut [f64], other: &[f64], factors: [f64; 2], offset: f64) {
    for (own, other) in own.iter_mut().zip(other) {
        *own = *own * factors[0] + other * factors[1] + offset;
    }
}

/// The units in each group.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct GroupSizes {
    common: f64,
    /// What the first groups have beyond that. Whole blocks add nothing here.
    extra: Vec<f64>,
}

wire_struct!(GroupSizes { common, extra });

impl GroupSizes {
    pub fn of(count: usize) -> Self {
        Self { common: (count / GROUPS) as f64, extra: vec![1.0; count % GROUPS] }
    }

    pub fn of_group(&self, group: usize) -> f64 {
        self.common + self.extra.get(group).unwrap_or(&0.0)
    }

    pub fn merge(&mut self, other: &Self) {
        self.common += other.common;
        self.extra.resize(self.extra.len().max(other.extra.len()), 0.0);
        self.extra.iter_mut().zip(&other.extra).for_each(|(own, other)| *own += other);
    }
}
