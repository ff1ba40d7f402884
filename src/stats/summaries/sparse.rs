//! The summary of unweighted units that are mostly zero, in a time that grows only with the others.

use super::column::{Column, GroupSizes};
use super::flat_column::unit_exponent;
use super::layout::Layout;
use super::moments::Moments;
use super::scan::GROUPS;
use super::summary::Summary;
use super::tail::{KEPT, Tail};
use crate::numerics::shift;

/// Blocks of units with `N` outputs. Those that are not listed are zero in all.
pub(crate) struct Sparse<const N: usize> {
    count: u64,
    sizes: GroupSizes,
    /// The group of each listed unit, and its value in each output.
    groups: Vec<u16>,
    values: [Vec<f64>; N],
}

impl<const N: usize> Sparse<N> {
    pub fn new() -> Self {
        Self { count: 0, sizes: GroupSizes::of(0), groups: Vec::new(), values: [const { Vec::new() }; N] }
    }

    pub fn add_block(&mut self, len: usize) {
        self.count += len as u64;
        self.sizes.merge(&GroupSizes::of(len));
    }

    /// Gives the unit at a `place` of some block these values.
    pub fn set(&mut self, place: u16, values: [f64; N]) {
        if values != [0.0; N] {
            self.groups.push(place % GROUPS as u16);
            self.values.iter_mut().zip(values).for_each(|(column, value)| column.push(value));
        }
    }

    fn zeros(&self) -> u64 {
        self.count - self.groups.len() as u64
    }

    /// The sum of `terms`, one for each listed unit, in each group.
    fn by_group(&self, terms: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut sums = vec![0.0; GROUPS];
        self.groups.iter().zip(terms).for_each(|(group, term)| sums[usize::from(*group)] += term);
        sums
    }

    /// The sum of products of two columns' deviations from their `means`.
    fn scatter(&self, [a, b]: [&[f64]; 2], means: [f64; 2]) -> f64 {
        let products = a.iter().zip(b).map(|(a, b)| (a - means[0]) * (b - means[1]));
        self.by_group(products).iter().sum::<f64>() + self.zeros() as f64 * means[0] * means[1]
    }

    /// Leaves the `values` in the column's units.
    fn column(&self, values: &mut [f64]) -> Column {
        let exponent = unit_exponent(values.iter().fold(0.0, |size, value| value.abs().max(size)));
        values.iter_mut().for_each(|value| *value = shift(*value, -exponent));
        let all =
            || values.iter().copied().chain(std::iter::repeat_n(0.0, self.zeros().min(KEPT as u64) as usize));
        let least = all().fold(f64::INFINITY, f64::min);
        let greatest = all().fold(f64::NEG_INFINITY, f64::max);
        let sums = self.by_group(values.iter().copied());
        // Equal values must leave no spread by rounding.
        let mean = (sums.iter().sum::<f64>() / self.count as f64).max(least).min(greatest);
        let squares = self.scatter([values; 2], [mean; 2]);
        let groups = sums.iter().enumerate().map(|(group, sum)| sum - self.sizes.of_group(group) * mean);
        let tail = |sign: f64| Tail::of(&mut all().map(|value| sign * value).collect::<Vec<_>>(), exponent);
        Column {
            moments: Moments { count: self.count, exponent, mean, squares },
            least,
            greatest,
            groups: if least < greatest { groups.collect() } else { vec![0.0; GROUPS] },
            products: Vec::new(),
            upper: tail(1.0),
            lower: tail(-1.0),
            of_values: Vec::new(),
        }
    }

    pub fn into_summary(mut self) -> Summary {
        let mut values = std::mem::replace(&mut self.values, [const { Vec::new() }; N]);
        let mut columns: Vec<Column> = values.iter_mut().map(|values| self.column(values)).collect();
        for (a, b) in (0..N).flat_map(|a| (a + 1..N).map(move |b| (a, b))) {
            let product = self.scatter([&values[a], &values[b]], [a, b].map(|k| columns[k].moments.mean));
            columns[a].products.push(product);
        }
        let singles = columns.iter().map(|column| column.moments).collect();
        let mut summary = Summary::of_columns(Layout { outputs: N, controls: 0 }, columns, self.sizes);
        summary.singles = singles;
        summary
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;
    use crate::simd::{Lanes, WIDTH};
    use crate::stats::summaries::{BLOCK, Block, Links, Merge, Samples, Term};

    #[test]
    fn it_equals_the_summary_of_all_units() {
        let row = |unit: usize| match unit % 7 {
            0 => [(unit as f64).sin(), 1e200 * unit as f64],
            1 => [0.0, 1e200],
            _ => [0.0; 2],
        };
        let mut sparse = Sparse::new();
        let mut dense = None;
        for (first, len) in [(0, BLOCK), (BLOCK, BLOCK), (2 * BLOCK, 300)] {
            sparse.add_block(len);
            (0..len).for_each(|place| sparse.set(place as u16, row(first + place)));
            let batch = |start: usize| {
                let term = |k: usize| Term::unscaled(Lanes::from_fn(|lane| row(start + lane)[k]));
                Samples { terms: vec![term(0), term(1)], outputs: 2, ..Samples::default() }
            };
            let batches: Vec<Samples> = (first..first + len).step_by(WIDTH).map(batch).collect();
            let block = Block { stage: 0, first: first as u64, len, batches: &batches };
            dense = Some(Summary::of(&block, Links::default(), None, None).after(dense));
        }
        let [sparse, dense] = [sparse.into_summary(), dense.unwrap()];
        for (a, b) in [(0, 0), (0, 1), (1, 1)] {
            assert_relative_eq!(sparse.scatter(a, b), dense.scatter(a, b), max_relative = 1e-9);
        }
        for (sparse, dense) in sparse.columns.iter().zip(&dense.columns) {
            assert_eq!((sparse.moments.count, sparse.moments.exponent), (2_348, dense.moments.exponent));
            assert_relative_eq!(sparse.moments.mean, dense.moments.mean, epsilon = 1e-15);
            assert_relative_eq!(sparse.groups.as_slice(), dense.groups.as_slice(), epsilon = 1e-13);
            assert_eq!((sparse.least, sparse.greatest), (dense.least, dense.greatest));
            assert_eq!(
                (sparse.upper.sorted(), sparse.lower.sorted()),
                (dense.upper.sorted(), dense.lower.sorted())
            );
        }
    }
}
