//! The units in a few folds, each with sums of its own, so that controls can be fitted again without any one fold.

use super::flat_column::{ACCUMULATORS, ByClass, FlatColumn};
use super::layout::Layout;
use super::moments::MergeStep;
use crate::wire::wire_struct;

const FOLDS: usize = 16;
/// With more products than this in a summary, there are fewer folds.
const MANY_PRODUCTS: usize = 1 << 14;
const FEWER_FOLDS: usize = 4;

/// Deviations are those of the whole summary, in its units. Each list has a value for every fold in turn.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Folds {
    pub counts: Vec<f64>,
    /// The controls and the weight are the columns from this one on.
    first_control: usize,
    /// For each column, the sums of its deviations.
    sums: Vec<f64>,
    /// For each column, the sums of its products with the controls from itself on.
    products: Vec<Vec<f64>>,
}

wire_struct!(Folds { counts, first_control, sums, products });

impl Folds {
    /// Folds for `count` units, dealt out in turn, whose columns are yet to be [set](Self::set).
    pub fn new(count: usize, layout: Layout, width: usize) -> Self {
        let first_control = layout.outputs;
        let folds = if (layout.outputs + layout.controls) * layout.controls > MANY_PRODUCTS {
            FEWER_FOLDS
        } else {
            FOLDS
        };
        Self {
            counts: (0..folds).map(|fold| (count + folds - 1 - fold).div_euclid(folds) as f64).collect(),
            first_control,
            sums: vec![0.0; width * folds],
            products: vec![Vec::new(); width],
        }
    }

    /// Takes a column's deviations, the sums of their `groups`, and their products with the `linked` later columns.
    pub(super) fn set(&mut self, column: usize, own: &FlatColumn, groups: &[f64], linked: &[ByClass]) {
        let folds = self.counts.len();
        let sums = &mut self.sums[column * folds..][..folds];
        groups
            .chunks_exact(folds)
            .for_each(|groups| sums.iter_mut().zip(groups).for_each(|(sum, x)| *sum += x));
        let squares = (column >= self.first_control).then(|| own.products_by_class(own));
        let later_controls = self.products.len() - self.first_control.max(column + 1);
        for classes in squares.iter().chain(&linked[linked.len() - later_controls..]) {
            let of_fold =
                |fold: usize| (fold..ACCUMULATORS).step_by(folds).map(|class| classes[class]).sum::<f64>();
            self.products[column].extend((0..folds).map(of_fold));
        }
    }

    /// Puts all units into one fold, which `label` picks.
    pub fn gather(&mut self, label: u64) {
        let folds = self.counts.len();
        let lists = [&mut self.counts, &mut self.sums].into_iter().chain(&mut self.products);
        for values in lists.flat_map(|list| list.chunks_exact_mut(folds)) {
            let total = values.iter().sum();
            values.fill(0.0);
            values[(label % folds as u64) as usize] = total;
        }
    }

    /// Adds a last column that does not vary.
    pub fn add_constant(&mut self) {
        let zeros = vec![0.0; self.counts.len()];
        self.products.push(Vec::new());
        self.products.iter_mut().chain([&mut self.sums]).for_each(|list| list.extend(&zeros));
    }

    /// `steps` are those by which the columns of the two summaries were merged.
    pub(super) fn merge(&mut self, later: &Self, steps: &[MergeStep]) {
        let folds = self.counts.len();
        for (column, step) in steps.iter().enumerate() {
            let partners = column.max(self.first_control)..steps.len();
            for (place, partner) in partners.enumerate() {
                let shares = |side: usize, folds_of_side: &Self, fold: usize| {
                    let [offset, partner_offset] = [step, &steps[partner]].map(|step| step.offsets()[side]);
                    let [factor, partner_factor] = [step, &steps[partner]].map(|step| step.factors[side]);
                    folds_of_side.products[column][place * folds + fold] * factor * partner_factor
                        + folds_of_side.sum(column, fold) * factor * partner_offset
                        + folds_of_side.sum(partner, fold) * partner_factor * offset
                        + folds_of_side.counts[fold] * offset * partner_offset
                };
                for fold in 0..folds {
                    self.products[column][place * folds + fold] =
                        shares(0, self, fold) + shares(1, later, fold);
                }
            }
        }
        for (column, step) in steps.iter().enumerate() {
            for fold in 0..folds {
                let share = |side: usize, folds_of_side: &Self| {
                    folds_of_side.sum(column, fold) * step.factors[side]
                        + folds_of_side.counts[fold] * step.offsets()[side]
                };
                self.sums[column * folds + fold] = share(0, self) + share(1, later);
            }
        }
        self.counts.iter_mut().zip(&later.counts).for_each(|(count, later)| *count += later);
    }

    pub fn sum(&self, column: usize, fold: usize) -> f64 {
        self.sums[column * self.counts.len() + fold]
    }

    /// One of the two columns must be a control or the weight.
    pub fn product(&self, a: usize, b: usize, fold: usize) -> f64 {
        let place = a.max(b) - a.min(b).max(self.first_control);
        self.products[a.min(b)][place * self.counts.len() + fold]
    }
}
