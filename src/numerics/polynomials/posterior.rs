//! The coefficients of some products under a prior, the noise that they leave, and the evidence for all that.
//!
//! The values have mean 0 and variance 1. What the products cannot express is taken for normal noise.

use super::basis::Basis;
use super::prior::Prior;
use super::ridge::{Column, Ridge};
use super::scoring::{Finding, score};
use super::sites::Sites;
use super::triangle::InverseRoot;
use crate::simd::{exp, ln};

const FIRST_NOISE: f64 = 0.1;
/// What rounding leaves.
pub(super) const LEAST_NOISE: f64 = 1e-30;
/// With more products than points, a fit can pass through them all. The noise stays at this share of the fit's own
/// variance, which keeps the equations solvable.
const NOISE_PER_DOUBT: f64 = 0.01;
/// The logarithms between which a prior variance is held.
const LN_LEAST_VARIANCE: f64 = -100.0;
const LN_MOST_VARIANCE: f64 = 2.0;

#[derive(Clone)]
pub(super) struct Posterior<'a> {
    pub ridge: Ridge<'a>,
    pub prior: Prior,
    pub noise: f64,
    /// The variance of the fit at a fresh point, on average.
    pub doubt: f64,
    /// For each column, the share of its coefficient that the points decide.
    pub determined: Vec<f64>,
    /// The logarithm of the values' likelihood, up to a constant.
    pub evidence: f64,
}

impl<'a> Posterior<'a> {
    pub fn new(sites: &'a Sites, basis: Basis, values: &[f64]) -> Self {
        Self {
            ridge: Ridge::new(sites, basis, values),
            prior: Prior::new(sites.draws()),
            noise: FIRST_NOISE,
            doubt: 0.0,
            determined: Vec::new(),
            evidence: 0.0,
        }
    }

    /// The squared error that it expects at a fresh point.
    pub fn risk(&self) -> f64 {
        self.noise + self.doubt
    }

    pub fn ln_variance(&self, column: &Column) -> f64 {
        (self.prior.ln_variance(&column.product) + column.offset).clamp(LN_LEAST_VARIANCE, LN_MOST_VARIANCE)
    }

    /// The draws with the variance that each has a part in, from the largest on.
    pub fn draws_by_variance(&self) -> Vec<(usize, f64)> {
        let mut draws: Vec<(usize, f64)> = (0..self.ridge.sites.draws()).map(|draw| (draw, 0.0)).collect();
        for Column { product, coefficient, .. } in &self.ridge.columns {
            product.factors().iter().for_each(|factor| draws[factor.draw()].1 += coefficient * coefficient);
        }
        draws.sort_by(|a, b| b.1.total_cmp(&a.1));
        draws
    }

    fn penalties(&self) -> Vec<f64> {
        let penalty = |column: &Column| self.noise * exp(-self.ln_variance(column));
        [0.0].into_iter().chain(self.ridge.columns[1..].iter().map(penalty)).collect()
    }

    /// Solves for the coefficients under the latest prior.
    pub fn settle(&mut self) -> InverseRoot {
        self.ridge.solve(&self.penalties())
    }

    /// Solves for the coefficients, and then moves the noise and the prior to suit them, after MacKay.
    pub fn update(&mut self) {
        let count = self.ridge.sites.count() as f64;
        let penalties = self.penalties();
        let root = self.ridge.solve(&penalties);
        let variances = root.diagonal();
        self.determined =
            penalties.iter().zip(&variances).map(|(p, v)| (1.0 - p * v).clamp(0.0, 1.0)).collect();
        self.doubt = self.noise * variances.iter().sum::<f64>();

        let finding = |((column, penalty), determined): ((&Column, &f64), &f64)| Finding {
            product: column.product,
            offset: column.offset,
            determined: *determined,
            square: column.coefficient * column.coefficient * penalty / self.noise,
        };
        let columns = self.ridge.columns.iter().zip(&penalties).zip(&self.determined);
        let mut findings: Vec<Finding> = columns.skip(1).map(finding).collect();
        let squares = self.ridge.squares();
        let penalized = squares + self.noise * findings.iter().map(|finding| finding.square).sum::<f64>();
        let ln_penalties: f64 = penalties[1..].iter().copied().map(ln).sum();
        self.evidence = -0.5 * (count * ln(penalized + LEAST_NOISE) + root.ln_determinant() - ln_penalties);

        score(&mut self.prior, &mut findings);
        self.ridge.columns[1..]
            .iter_mut()
            .zip(findings)
            .for_each(|(column, finding)| column.offset = finding.offset);
        let freedom = (count - self.determined.iter().sum::<f64>()).max(1.0);
        self.noise = (squares / freedom).max(NOISE_PER_DOUBT * self.doubt).max(LEAST_NOISE);
    }
}
