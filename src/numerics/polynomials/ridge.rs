//! Least squares in which each coefficient is drawn towards zero by a penalty of its own.

use std::rc::Rc;

use super::basis::Basis;
use super::columns::{TOGETHER, add_multiple, dot, dots};
use super::product::Product;
use super::sites::Sites;
use super::triangle::InverseRoot;

/// No point is taken to decide all but less than this share of its own fit.
const LEAST_FREEDOM: f64 = 1e-6;

#[derive(Clone)]
pub(super) struct Column {
    pub product: Product,
    pub coefficient: f64,
    /// How far the logarithm of its prior variance lies from that of like products.
    pub offset: f64,
    values: Rc<[f64]>,
    /// Its inner products with those before it, and with itself.
    overlaps: Vec<f64>,
}

#[derive(Clone)]
pub(super) struct Ridge<'a> {
    pub sites: &'a Sites,
    pub bases: Vec<Basis>,
    /// The constant comes first.
    pub columns: Vec<Column>,
    pub residuals: Vec<f64>,
}

impl<'a> Ridge<'a> {
    pub fn new(sites: &'a Sites, basis: Basis, values: &[f64]) -> Self {
        let bases = vec![basis; sites.draws()];
        let mut ridge = Self { sites, bases, columns: Vec::new(), residuals: values.to_vec() };
        ridge.extend(&[(Product::one(), 0.0)]);
        ridge
    }

    pub fn squares(&self) -> f64 {
        dot(&self.residuals, &self.residuals)
    }

    pub fn overlaps_with(&self, values: &[f64]) -> Vec<f64> {
        self.columns.iter().map(|column| dot(&column.values, values)).collect()
    }

    /// Takes in some products, each with its offset.
    pub fn extend(&mut self, products: &[(Product, f64)]) {
        for group in products.chunks(TOGETHER) {
            let first = self.columns.len();
            for &(product, offset) in group {
                let values = self.sites.product(&self.bases, &product).into();
                self.columns.push(Column { product, coefficient: 0.0, offset, values, overlaps: Vec::new() });
            }
            let new: [&[f64]; TOGETHER] =
                std::array::from_fn(|k| &*self.columns[first + k % group.len()].values);
            let all: Vec<[f64; TOGETHER]> =
                self.columns.iter().map(|column| dots(&column.values, new)).collect();
            for (k, column) in self.columns[first..].iter_mut().enumerate() {
                column.overlaps = all[..=first + k].iter().map(|own| own[k]).collect();
            }
        }
    }

    pub fn remove(&mut self, is_removed: impl Fn(&Product) -> bool) -> Vec<Column> {
        let are_removed: Vec<bool> = self.columns.iter().map(|column| is_removed(&column.product)).collect();
        let removed: Vec<Column> =
            self.columns.extract_if(.., |column| is_removed(&column.product)).collect();
        removed
            .iter()
            .for_each(|column| add_multiple(&mut self.residuals, column.coefficient, &column.values));
        for column in &mut self.columns {
            let mut are_removed = are_removed.iter();
            column.overlaps.retain(|_| are_removed.next() == Some(&false));
        }
        removed
    }

    /// Reads a draw in its other basis, with the same products.
    pub fn flip(&mut self, draw: usize) {
        let removed = self.remove(|product| product.degree_in(draw) > 0);
        self.bases[draw] = self.bases[draw].other();
        self.extend(&removed.iter().map(|column| (column.product, column.offset)).collect::<Vec<_>>());
    }

    /// Each point's residual under the fit to all others. `root` is that of the last solution.
    pub fn held_out_residuals(&self, root: &InverseRoot) -> Vec<f64> {
        let leverages =
            root.quadratic_forms(&self.columns.iter().map(|column| &*column.values).collect::<Vec<_>>());
        self.residuals
            .iter()
            .zip(leverages)
            .map(|(own, leverage)| own / (1.0 - leverage).max(LEAST_FREEDOM))
            .collect()
    }

    /// It solves for the change from the last coefficients, which also mends their rounding.
    pub fn solve(&mut self, penalties: &[f64]) -> InverseRoot {
        let entry =
            |i: usize, j: usize| self.columns[j].overlaps[i] + if i == j { penalties[i] } else { 0.0 };
        let root = InverseRoot::new(self.columns.len(), entry);
        let pull = |(column, penalty): (&Column, &f64)| {
            dot(&column.values, &self.residuals) - penalty * column.coefficient
        };
        let pulls: Vec<f64> = self.columns.iter().zip(penalties).map(pull).collect();
        for (column, change) in self.columns.iter_mut().zip(root.solve(&pulls)) {
            column.coefficient += change;
            add_multiple(&mut self.residuals, -change, &column.values);
        }
        root
    }
}
