//! The products that a fit may take in: the simplest, and the neighbours of those that it has found.

use std::collections::{BTreeMap, BTreeSet};

use super::columns::dot;
use super::posterior::Posterior;
use super::product::Product;
use crate::simd::ln;

/// The pool starts with the polynomials of each draw up to this degree.
const FIRST_DEGREES: usize = 8;
/// Up to so many draws it starts with all their pairs too, and with all their triples. Others join only so many.
const DRAWS_IN_PAIRS: usize = 24;
const DRAWS_IN_TRIPLES: usize = 8;
/// A product has been found once the points decide this much of its coefficient.
const FOUND: f64 = 0.3;
/// One that is in the fit stays unless another's logarithm of variance is larger by this.
const LOYALTY: f64 = 0.5;
/// One is left out if its variance is less than this share of the error of a coefficient.
const NEGLIGIBLE: f64 = 0.1;
/// The residuals are searched for so many times the products that fit, and for all up to this total degree.
const SEARCHED_PER_PLACE: usize = 3;
const ALWAYS_SEARCHED: usize = 3;
/// A product that lies along them by this many squared standard errors comes in, however unlikely it was.
const SURPRISE: f64 = 16.0;

#[derive(Clone, Copy)]
struct Candidate {
    product: Product,
    offset: f64,
    ln_variance: f64,
}

impl Candidate {
    fn likeliest_first(&self, other: &Self) -> std::cmp::Ordering {
        other.ln_variance.total_cmp(&self.ln_variance).then_with(|| self.product.cmp(&other.product))
    }

    /// Raises the variance to what the residuals show, if that is beyond chance.
    fn search(&mut self, fit: &Posterior, variance: f64) {
        let values = fit.ridge.sites.product(&fit.ridge.bases, &self.product);
        let squares = dot(&values, &values).max(values.len() as f64);
        let coefficient = dot(&values, &fit.ridge.residuals) / squares;
        if coefficient * coefficient * squares > SURPRISE * variance {
            let rise = (ln(coefficient * coefficient) - self.ln_variance).max(0.0);
            self.offset += rise;
            self.ln_variance += rise;
        }
    }
}

#[derive(Clone)]
pub(super) struct Pool {
    /// Those that are not in the fit, with their offsets.
    waiting: BTreeMap<Product, f64>,
    /// Those whose neighbours have joined.
    expanded: BTreeSet<Product>,
}

impl Pool {
    pub fn new(draws: usize) -> Self {
        let alone = |draw: usize| {
            (1..=FIRST_DEGREES).filter_map(move |degree| Product::one().with_degree(draw, degree))
        };
        let joined = |products: &[Product], most_draws: usize| -> Vec<Product> {
            let with_earlier = |product: Product| {
                (0..product.factors()[0].draw()).filter_map(move |draw| product.with_degree(draw, 1))
            };
            products.iter().copied().filter(|_| draws <= most_draws).flat_map(with_earlier).collect()
        };
        let linear: Vec<Product> = (0..draws).filter_map(|draw| alone(draw).next()).collect();
        let pairs = joined(&linear, DRAWS_IN_PAIRS);
        let triples = joined(&pairs, DRAWS_IN_TRIPLES);
        let first = (0..draws).flat_map(alone).chain(pairs).chain(triples);
        Self { waiting: first.map(|product| (product, 0.0)).collect(), expanded: [Product::one()].into() }
    }

    fn expand(&mut self, fit: &Posterior) {
        let in_fit: BTreeSet<Product> = fit.ridge.columns.iter().map(|column| column.product).collect();
        let leading: Vec<usize> =
            fit.draws_by_variance().iter().take(DRAWS_IN_PAIRS).map(|draw| draw.0).collect();
        for (column, determined) in fit.ridge.columns.iter().zip(&fit.determined) {
            let product = column.product;
            if *determined > FOUND && self.expanded.insert(product) {
                let others = leading.iter().copied().filter(|draw| product.degree_in(*draw) == 0);
                let draws = product.factors().iter().map(|factor| factor.draw()).chain(others);
                for near in
                    draws.flat_map(|draw| product.neighbours(draw)).filter(|near| !in_fit.contains(near))
                {
                    self.waiting.entry(near).or_insert(0.0);
                }
            }
        }
    }

    /// Leaves the `size` likeliest products in the fit, and the others here.
    pub fn exchange(&mut self, fit: &mut Posterior, size: usize) {
        self.expand(fit);
        let count = fit.ridge.sites.count() as f64;
        let waiting = self.waiting.iter().map(|(&product, &offset)| Candidate {
            product,
            offset,
            ln_variance: fit.prior.ln_variance(&product) + offset,
        });
        let mut candidates: Vec<Candidate> = waiting.collect();
        let searched = SEARCHED_PER_PLACE * size;
        if searched < candidates.len() {
            candidates.select_nth_unstable_by(searched, Candidate::likeliest_first);
            let unlikely = candidates.split_off(searched);
            candidates
                .extend(unlikely.into_iter().filter(|own| own.product.total_degree() <= ALWAYS_SEARCHED));
        }
        if !fit.determined.is_empty() {
            let variance = fit.ridge.squares() / count;
            candidates.iter_mut().for_each(|candidate| candidate.search(fit, variance));
        }
        candidates.extend(fit.ridge.columns[1..].iter().map(|column| Candidate {
            product: column.product,
            offset: column.offset,
            ln_variance: fit.ln_variance(column) + LOYALTY,
        }));
        let least = ln(NEGLIGIBLE * fit.noise / count);
        candidates.retain(|candidate| candidate.ln_variance > least);
        candidates.sort_unstable_by(Candidate::likeliest_first);
        candidates.truncate(size);

        let staying: BTreeSet<Product> =
            candidates.iter().map(|own| own.product).chain([Product::one()]).collect();
        let removed = fit.ridge.remove(|product| !staying.contains(product));
        self.waiting.extend(removed.iter().map(|column| (column.product, column.offset)));
        let entering =
            candidates.iter().filter(|candidate| self.waiting.remove(&candidate.product).is_some());
        fit.ridge
            .extend(&entering.map(|candidate| (candidate.product, candidate.offset)).collect::<Vec<_>>());
    }
}
