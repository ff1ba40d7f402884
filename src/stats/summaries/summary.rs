//! The one mergeable summary of samples.

use super::block::{BLOCK, Block, Within};
use super::column::{Column, GroupSizes, Wanted};
use super::flat_column::{ByClass, FlatColumn, sum_of_classes};
use super::folds::Folds;
use super::kept::Kept;
use super::layout::Layout;
use super::links::Links;
use super::merge::Merge;
use super::moments::{MergeStep, Moments};
use super::scan::Batches;
use crate::numerics::Scaled;
use crate::wire::wire_struct;

/// Means, covariances and diagnostics of the outputs, the controls and the weight, in that order.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Summary {
    pub layout: Layout,
    pub(crate) columns: Vec<Column>,
    /// Every column has its products with the columns from this one on.
    first_linked: usize,
    group_sizes: GroupSizes,
    /// Kept where there are controls.
    pub(crate) folds: Option<Folds>,
    /// The degrees of freedom, if deviations are taken within strata.
    pub(crate) within: Option<u64>,
    /// Single evaluations times the square root of their weight, for the variance of crude sampling.
    pub(crate) singles: Vec<Moments>,
    /// Whether any single had a weight or a stratum's factor.
    pub(crate) reweighted: bool,
    /// The half sums and half differences of coupled evaluations, if there are any. Mirrored ones add the
    /// size of that difference.
    pub pair: Vec<Moments>,
    /// The weights times the strata's factors, with their spread between the strata too.
    pub(crate) weights: Moments,
    pub(crate) misses_support: bool,
    /// The units whose weight is a guess: see `Samples::unweighed`.
    pub(crate) unweighed: u64,
    /// The total weight of the units that failed far out, and were left out.
    pub(crate) lost_weight: Scaled,
    /// Empty unless quantiles are wanted.
    pub(crate) kept: Kept,
}

wire_struct!(Summary {
    layout,
    columns,
    first_linked,
    group_sizes,
    folds,
    within,
    singles,
    reweighted,
    pair,
    weights,
    misses_support,
    unweighed,
    lost_weight,
    kept
});

/// The columns that a summary is built from.
#[derive(Clone, Copy)]
struct Source<'a> {
    layout: Layout,
    /// The columns, with the weight if there is one.
    width: usize,
    runs: Option<&'a [usize]>,
    /// Their block, if it has no weights.
    unweighted: Option<&'a Block<'a>>,
}

impl Summary {
    /// Summarizes a block. `earlier`, if given, must be merged with the result in the end.
    pub fn of(block: &Block, links: Links, within: Option<&Within>, earlier: Option<&Self>) -> Self {
        let layout = block.layout();
        let head = &block.batches[0];
        let factors = within.map(|within| within.factors.as_slice()).filter(|factors| !factors.is_empty());
        let is_weighted = block.weighted();
        let mut flat = FlatColumn::new();
        let source = Source {
            layout,
            width: head.terms.len() + usize::from(is_weighted),
            runs: within.map(|within| within.runs.as_slice()),
            unweighted: (!is_weighted).then_some(block),
        };
        let mut summary = Self::build(source, links, earlier, &mut flat, |k, flat| {
            flat.load(block, 1.0, |batch| batch.terms.get(k).or(batch.weight.first()));
            factors.inspect(|factors| flat.multiply(factors, false));
        });
        if factors.is_some() || (is_weighted && within.is_some()) {
            flat.load(block, 1.0, |batch| batch.weight.first());
            factors.inspect(|factors| flat.multiply(factors, false));
            summary.weights = Moments::of(&mut flat);
        } else if let Some(column) = summary.weight_column() {
            summary.weights = *summary.moments(column);
        }
        summary.kept = Kept::of(block, within, earlier.map(|earlier| &earlier.kept));
        summary.misses_support = block.batches.iter().any(|batch| batch.misses_support);
        summary.unweighed = block.batches.iter().map(|batch| u64::from(batch.unweighed.count_ones())).sum();
        summary.lost_weight = block.lost_weight(factors);
        summary.reweighted = is_weighted || factors.is_some();
        if summary.reweighted || !head.singles.is_empty() {
            let count = if head.singles.is_empty() { layout.outputs } else { head.singles.len() };
            let single = |k| {
                flat.load(block, 0.5, |batch| batch.singles.get(k).or_else(|| batch.terms.get(k)));
                factors.inspect(|factors| flat.multiply(factors, true));
                Moments::of(&mut flat)
            };
            summary.singles = (0..count).map(single).collect();
        }
        for k in 0..head.pair.len() {
            flat.load(block, 1.0, |batch| batch.pair.get(k));
            summary.pair.push(Moments::of(&mut flat));
        }
        summary
    }

    /// Summarizes the [`means`](Self::means) of replicates, whose samples together make up `pooled`.
    pub fn of_replicates(means: &[Vec<Scaled>], pooled: &Self) -> Self {
        // They are few, so their group sums are worth keeping.
        let links = Links { other_outputs: pooled.has_covariance(), weight: true };
        let source =
            Source { layout: pooled.layout, width: pooled.columns.len(), runs: None, unweighted: None };
        let mut flat = FlatColumn::new();
        let part = |means: &[Vec<Scaled>]| {
            Self::build(source, links, None, &mut flat, |k, flat| {
                flat.load_scaled(means.iter().map(|replicate| replicate[k]));
            })
        };
        let merged = means.chunks(BLOCK).map(part).reduce(|all, part| part.after(Some(all)));
        merged.expect("a design has replicates")
    }

    /// Its singles are the outputs as they are loaded.
    fn build(
        Source { layout, width, runs, unweighted }: Source,
        links: Links,
        earlier: Option<&Self>,
        flat: &mut FlatColumn,
        mut load: impl FnMut(usize, &mut FlatColumn),
    ) -> Self {
        let first_linked = if links.keeps_covariance(layout) { 0 } else { layout.outputs };
        let has_products = first_linked.max(1) < width;
        let in_place = unweighted.filter(|_| runs.is_none() && !has_products);
        let mut linked: Vec<FlatColumn> = Vec::with_capacity(width - first_linked.max(1));
        let mut columns = Vec::with_capacity(width);
        let mut singles = Vec::with_capacity(width);
        let mut folds = None;
        for k in (0..width).rev() {
            let wanted = Wanted {
                groups: k >= layout.outputs || !links.are_outputs_alone(layout),
                tails: k < layout.outputs,
                earlier: earlier.and_then(|summary| summary.columns.get(k)),
            };
            let values =
                in_place.map(|block| Batches::new(block.len, |at| &block.batches[at].terms[k].value.0));
            if let Some(column) = values.and_then(|values| Column::in_place(&values, wanted)) {
                singles.push(column.moments);
                columns.push(column);
                continue;
            }
            load(k, flat);
            let (mut column, of_values) = match runs {
                Some(runs) => Column::within(flat, runs, wanted),
                None => {
                    let column = Column::of(flat, wanted);
                    let moments = column.moments;
                    flat.center(moments.mean);
                    (column, moments)
                }
            };
            singles.extend((k < layout.outputs).then_some(of_values));
            let products: Vec<ByClass> =
                linked.iter().rev().map(|later| flat.products_by_class(later)).collect();
            column.products = products.iter().map(sum_of_classes).collect();
            if layout.controls > 0 {
                let folds = folds.get_or_insert_with(|| Folds::new(flat.values().len(), layout, width));
                folds.set(k, flat, &column.groups, &products);
            }
            columns.push(column);
            if k >= first_linked.max(1) {
                linked.push(std::mem::replace(flat, FlatColumn::new()));
            }
        }
        columns.reverse();
        singles.reverse();
        let count = columns[0].moments.count as usize;
        let within = runs.map(|runs| (count - runs.len()) as u64);
        Self {
            first_linked,
            folds,
            within,
            singles,
            ..Self::of_columns(layout, columns, GroupSizes::of(count))
        }
    }

    /// Of unweighted units, whose columns are all linked.
    pub(super) fn of_columns(layout: Layout, columns: Vec<Column>, group_sizes: GroupSizes) -> Self {
        Self {
            layout,
            weights: Moments { count: columns[0].moments.count, exponent: 0, mean: 1.0, squares: 0.0 },
            columns,
            first_linked: 0,
            group_sizes,
            folds: None,
            within: None,
            singles: vec![],
            reweighted: false,
            pair: vec![],
            misses_support: false,
            unweighed: 0,
            lost_weight: Scaled::ZERO,
            kept: Kept::default(),
        }
    }

    /// Keeps these units in one fold with all others of their `replicate`, since they are balanced only together.
    pub fn in_replicate(mut self, replicate: u64) -> Self {
        self.folds.iter_mut().for_each(|folds| folds.gather(replicate));
        self
    }

    pub fn count(&self) -> u64 {
        self.columns[0].moments.count
    }

    /// The moments of an output or a control.
    pub fn moments(&self, column: usize) -> &Moments {
        &self.columns[column].moments
    }

    /// How far apart the least and the greatest value of an output or a control lie.
    pub fn range(&self, column: usize) -> Scaled {
        let Column { least, greatest, moments, .. } = &self.columns[column];
        Scaled::new(greatest - least, moments.exponent)
    }

    /// How far from zero the values of an output or a control go.
    pub fn largest_size(&self, column: usize) -> Scaled {
        let Column { least, greatest, moments, .. } = &self.columns[column];
        Scaled::new(greatest.max(-least), moments.exponent)
    }

    /// The mean of each output and control, and of the weight.
    pub fn means(&self) -> Vec<Scaled> {
        let means = self.columns.iter().map(|column| column.moments.mean());
        means.chain(self.weight_column().is_none().then(|| 1.0.into())).collect()
    }

    pub(crate) fn weight_column(&self) -> Option<usize> {
        Some(self.layout.outputs + self.layout.controls).filter(|&column| column < self.columns.len())
    }

    pub(crate) fn has_covariance(&self) -> bool {
        self.first_linked == 0
    }

    /// The sum of products of two columns' deviations, in their own units. They must be linked.
    pub(crate) fn scatter(&self, a: usize, b: usize) -> f64 {
        let (a, b) = (a.min(b), a.max(b));
        let column = &self.columns[a];
        if a == b { column.moments.squares } else { column.products[b - self.first_linked.max(a + 1)] }
    }

    /// Takes the weights of the same units from `whole`. Their products with the other columns are then void.
    pub(crate) fn take_weights(&mut self, whole: &Self) {
        if let Some((own, other)) = self.weight_column().zip(whole.weight_column()) {
            self.columns[own] = whole.columns[other].clone();
        }
        self.weights = whole.weights;
    }

    pub(super) fn make_weighted(&mut self) {
        if self.weight_column().is_none() {
            self.columns.iter_mut().for_each(|column| column.products.push(0.0));
            self.folds.iter_mut().for_each(Folds::add_constant);
            self.columns.push(Column::constant(self.count(), self.weights.mean().to_f64()));
        }
    }
}

impl Merge for Summary {
    fn merge(&mut self, mut later: Self) {
        if self.columns.len() != later.columns.len() {
            self.make_weighted();
            later.make_weighted();
        }
        let count = self.count();
        let within = self.within.is_some();
        let sizes = [&self.group_sizes, &later.group_sizes];
        let sides = self.columns.iter_mut().zip(&mut later.columns);
        let steps: Vec<MergeStep> = sides.map(|(column, other)| column.join(other, sizes, within)).collect();
        for (k, (column, other)) in self.columns.iter_mut().zip(&later.columns).enumerate() {
            let partners = &steps[self.first_linked.max(k + 1)..];
            for ((product, other), partner) in column.products.iter_mut().zip(&other.products).zip(partners) {
                *product = steps[k].product(partner, *product, *other, count);
            }
        }
        if let Some((folds, later)) = self.folds.as_mut().zip(later.folds.as_ref()) {
            folds.merge(later, &steps);
        }
        self.group_sizes.merge(&later.group_sizes);
        self.within = self.within.zip(later.within).map(|(a, b)| a + b);
        self.reweighted |= later.reweighted;
        self.weights.merge(&later.weights);
        self.misses_support |= later.misses_support;
        self.unweighed += later.unweighed;
        self.lost_weight = self.lost_weight + later.lost_weight;
        self.kept.merge(std::mem::take(&mut later.kept));
        let moments =
            self.singles.iter_mut().zip(&later.singles).chain(self.pair.iter_mut().zip(&later.pair));
        moments.for_each(|(own, other)| own.merge(other));
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;
    use crate::simd::{Lanes, WIDTH};
    use crate::stats::summaries::samples::{Samples, Term};
    use crate::stats::summaries::scan::GROUPS;
    use crate::wire::Wire;

    fn summarize(rows: &[[f64; 2]]) -> Summary {
        summarize_outputs(rows, 2)
    }

    /// The columns after the `outputs` are controls.
    fn summarize_outputs(rows: &[[f64; 2]], outputs: usize) -> Summary {
        let batch = |rows: &[[f64; 2]]| {
            let term = |k: usize| {
                Term::unscaled(Lanes::from_fn(|lane| rows.get(lane).map_or(f64::NAN, |row| row[k])))
            };
            Samples { terms: vec![term(0), term(1)], outputs, ..Samples::default() }
        };
        let batches: Vec<Samples> = rows.chunks(WIDTH).map(batch).collect();
        Summary::of(
            &Block { stage: 0, first: 0, len: rows.len(), batches: &batches },
            Links::default(),
            None,
            None,
        )
    }

    fn rows(count: usize) -> Vec<[f64; 2]> {
        (0..count).map(|i| [(i as f64).sin() * i as f64, 1e60 * (i as f64).sqrt()]).collect()
    }

    #[test]
    fn every_length_matches_the_two_pass_formulas() {
        for count in (2..140).chain([1023, 1024]) {
            let rows = rows(count);
            let n = count as f64;
            let mean = rows.iter().map(|row| row[0]).sum::<f64>() / n;
            let variance = rows.iter().map(|row| (row[0] - mean).powi(2)).sum::<f64>() / (n - 1.0);
            let summary = summarize(&rows);
            assert_relative_eq!(summary.moments(0).mean().to_f64(), mean, epsilon = 1e-12);
            assert_relative_eq!(summary.moments(0).variance().to_f64(), variance, max_relative = 1e-13);
        }
    }

    #[test]
    fn a_merge_equals_the_whole() {
        let rows = rows(1000);
        let whole = summarize(&rows);
        let mut merged = summarize(&rows[..GROUPS]);
        merged.merge(summarize(&rows[GROUPS..]));
        for (a, b) in [(0, 0), (0, 1), (1, 1)] {
            assert_relative_eq!(merged.scatter(a, b), whole.scatter(a, b), max_relative = 1e-11);
        }
        for (merged, whole) in merged.columns.iter().zip(&whole.columns) {
            assert_relative_eq!(merged.moments.mean, whole.moments.mean, epsilon = 1e-14 * whole.greatest);
            assert_relative_eq!(
                merged.groups.as_slice(),
                whole.groups.as_slice(),
                epsilon = 1e-13 * whole.greatest
            );
            assert_eq!(
                (merged.upper.sorted(), merged.lower.sorted()),
                (whole.upper.sorted(), whole.lower.sorted())
            );
        }
    }

    #[test]
    fn the_folds_of_a_merge_equal_those_of_the_whole() {
        let rows = rows(1000);
        let with_control = |rows: &[[f64; 2]]| summarize_outputs(rows, 1);
        let whole = with_control(&rows);
        let mut merged = with_control(&rows[..GROUPS]);
        merged.merge(with_control(&rows[GROUPS..]));
        let [whole_folds, folds] = [&whole, &merged].map(|summary| summary.folds.as_ref().unwrap());
        assert_eq!(folds.counts, whole_folds.counts);
        for (fold, column) in (0..folds.counts.len()).flat_map(|fold| [(fold, 0), (fold, 1)]) {
            assert_relative_eq!(folds.sum(column, fold), whole_folds.sum(column, fold), epsilon = 1e-11);
            assert_relative_eq!(
                folds.product(column, 1, fold),
                whole_folds.product(column, 1, fold),
                epsilon = 1e-11
            );
        }
        let products: f64 = (0..folds.counts.len()).map(|fold| folds.product(0, 1, fold)).sum();
        assert_relative_eq!(products, whole.scatter(0, 1), max_relative = 1e-9);
    }

    #[test]
    fn empty_moments_merge_as_nothing() {
        let mut moments = Moments::EMPTY;
        moments.merge(&Moments::EMPTY);
        moments.merge(summarize(&[[1.0; 2], [2.0; 2], [3.0; 2]]).moments(0));
        assert_eq!((moments.mean().to_f64(), moments.variance().to_f64()), (2.0, 1.0));
    }

    #[test]
    fn a_summary_survives_the_wire() {
        let summary = summarize(&rows(300));
        let mut words = Vec::new();
        summary.put(&mut words);
        assert_eq!(Summary::take(&mut words.as_slice()), Some(summary));
        assert_eq!(Summary::take(&mut &words[..words.len() - 1]), None);
    }
}
