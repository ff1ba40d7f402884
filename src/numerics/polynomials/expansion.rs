//! A sum of products, and its values on a batch.

use super::basis::Basis;
use super::product::Product;
use crate::simd::{Lanes, WIDTH, dispatch};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Expansion {
    pub bases: Vec<Basis>,
    pub mean: f64,
    /// With their coefficients, from the largest on.
    pub terms: Vec<(Product, f64)>,
    /// Where each draw's polynomials start in a table of all that are needed, and where the table ends.
    starts: Vec<usize>,
}

impl Expansion {
    pub(super) fn new(bases: Vec<Basis>, mean: f64, mut terms: Vec<(Product, f64)>) -> Self {
        terms.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
        let mut starts = vec![0];
        for draw in 0..bases.len() {
            starts.push(starts[draw] + terms.iter().map(|term| term.0.degree_in(draw)).max().unwrap_or(0));
        }
        Self { bases, mean, terms, starts }
    }

    pub(super) fn constant(draws: usize, mean: f64) -> Self {
        Self::new(vec![Basis::Legendre; draws], mean, Vec::new())
    }

    /// With this share of each term.
    pub fn shrunk(mut self, share: f64) -> Self {
        self.terms.iter_mut().for_each(|term| term.1 *= share);
        self.terms.retain(|term| term.1 != 0.0);
        Self::new(self.bases, self.mean, self.terms)
    }

    pub fn variance(&self) -> f64 {
        self.terms.iter().map(|term| term.1 * term.1).sum()
    }

    /// Its values less its mean. `read` gives a draw in a basis.
    pub fn deviations(&self, mut read: impl FnMut(usize, Basis) -> Lanes) -> Lanes {
        let mut table: Vec<Lanes> = Vec::with_capacity(self.starts[self.bases.len()]);
        for (draw, basis) in self.bases.iter().enumerate() {
            let degrees = self.starts[draw + 1] - self.starts[draw];
            if degrees > 0 {
                tabulate(*basis, read(draw, *basis), degrees, &mut table);
            }
        }
        dispatch(
            #[inline(always)]
            || {
                let mut sum = [0.0; WIDTH];
                for (product, coefficient) in self.terms.iter().rev() {
                    let mut term = [*coefficient; WIDTH];
                    for factor in product.factors() {
                        let values = &table[self.starts[factor.draw()] + factor.degree() - 1].0;
                        (0..WIDTH).for_each(|lane| term[lane] *= values[lane]);
                    }
                    (0..WIDTH).for_each(|lane| sum[lane] += term[lane]);
                }
                Lanes(sum)
            },
        )
    }
}

/// Appends the polynomials of one draw, from degree 1 on.
fn tabulate(basis: Basis, draw: Lanes, degrees: usize, table: &mut Vec<Lanes>) {
    dispatch(
        #[inline(always)]
        || {
            let variable = basis.variable(draw);
            let mut before = Lanes::splat(0.0);
            let mut last = Lanes::splat(1.0);
            for degree in 1..=degrees {
                let next = (variable * last - before * basis.link(degree - 1)) * basis.link(degree).recip();
                before = std::mem::replace(&mut last, next);
                table.push(next);
            }
        },
    );
}
