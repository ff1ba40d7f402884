//! [`Density`] and [`Proposal`] for the multivariate distributions of statrs.
//!
//! Each takes one draw a coordinate. Products are plain loops, because nalgebra's depend on the CPU.

use std::f64::consts::PI;

use nalgebra::allocator::Allocator;
use nalgebra::{DefaultAllocator, Dim, DimMin, OMatrix, OVector};
use statrs::distribution::{Binomial, Dirichlet, Multinomial, MultivariateNormal, MultivariateStudent};

use crate::inputs::laws::{LARGEST_COUNT, NORMAL_FREEDOM, student_quantile};
use crate::model::{Density, Draws, Proposal};
use crate::numerics::{LN_ROOT_TAU, Tails, UnitBeta, UnitGamma, deviance, ln_peak};
use crate::simd::{exp, ln};

/// The coordinates of a point of the simplex sum to 1 within this.
const ON_SIMPLEX: f64 = 1e-9;

/// `centre` + `factor` z for a lower triangular factor, where `next` gives the coordinates of z in turn.
pub(crate) fn correlate<D: Dim>(
    centre: &OVector<f64, D>,
    factor: &OMatrix<f64, D, D>,
    mut next: impl FnMut(usize) -> f64,
) -> OVector<f64, D>
where
    DefaultAllocator: Allocator<D> + Allocator<D, D>,
{
    let mut x = centre.clone();
    for column in 0..x.len() {
        let z = next(column);
        for row in column..x.len() {
            x[row] += factor[(row, column)] * z;
        }
    }
    x
}

/// The z that [`correlate`] takes to `x`.
pub(crate) fn whiten<D: Dim>(
    centre: &OVector<f64, D>,
    factor: &OMatrix<f64, D, D>,
    x: &OVector<f64, D>,
) -> OVector<f64, D>
where
    DefaultAllocator: Allocator<D> + Allocator<D, D>,
{
    let mut z = x - centre;
    for column in 0..z.len() {
        z[column] /= factor[(column, column)];
        for row in column + 1..z.len() {
            z[row] -= factor[(row, column)] * z[column];
        }
    }
    z
}

/// Whether a location and a triangular factor define a distribution: statrs admits infinite ones.
fn is_proper<D: Dim>(centre: &OVector<f64, D>, factor: &OMatrix<f64, D, D>) -> bool
where
    DefaultAllocator: Allocator<D> + Allocator<D, D>,
{
    // Whatever is infinite in a row of the matrix spoils that row's diagonal in the factor.
    (0..centre.len()).all(|i| centre[i].is_finite() && factor[(i, i)].is_finite() && factor[(i, i)] > 0.0)
}

/// The log density of Student's law, which is the normal one for infinite `freedom`.
fn ln_elliptical<D: Dim>(
    centre: &OVector<f64, D>,
    factor: &OMatrix<f64, D, D>,
    freedom: f64,
    x: &OVector<f64, D>,
) -> f64
where
    DefaultAllocator: Allocator<D> + Allocator<D, D>,
{
    if x.len() != centre.len() || !is_proper(centre, factor) {
        return f64::NAN;
    }
    let ln_volume: f64 = (0..centre.len()).map(|i| ln(factor[(i, i)])).sum();
    if x.iter().any(|x| x.is_infinite()) {
        return f64::NEG_INFINITY;
    }
    let square: f64 = whiten(centre, factor, x).iter().map(|z| z * z).sum();
    let half = 0.5 * x.len() as f64;
    if freedom > NORMAL_FREEDOM {
        return -0.5 * square - 2.0 * half * LN_ROOT_TAU - ln_volume;
    }
    let constant =
        libm::lgamma(half) - UnitBeta::new(0.5 * freedom, half).ln_beta() - half * ln(PI * freedom);
    constant - (0.5 * freedom + half) * libm::log1p(square / freedom) - ln_volume
}

impl<D: DimMin<D, Output = D>> Density for MultivariateNormal<D>
where
    DefaultAllocator: Allocator<D> + Allocator<D, D>,
{
    type Point = OVector<f64, D>;

    /// NaN for a point of another length.
    fn ln_density(&self, x: &Self::Point) -> f64 {
        ln_elliptical(self.mu(), &self.clone_cov_chol_decomp(), f64::INFINITY, x)
    }
}

impl<D: DimMin<D, Output = D>> Proposal for MultivariateNormal<D>
where
    DefaultAllocator: Allocator<D> + Allocator<D, D>,
{
    fn draw(&self, d: &mut Draws) -> Self::Point {
        let factor = self.clone_cov_chol_decomp();
        if !is_proper(self.mu(), &factor) {
            d.refuse(&"a `MultivariateNormal`");
        }
        correlate(self.mu(), &factor, |_| d.normal())
    }
}

impl<D: DimMin<D, Output = D>> Density for MultivariateStudent<D>
where
    DefaultAllocator: Allocator<D> + Allocator<D, D>,
{
    type Point = OVector<f64, D>;

    /// NaN for a point of another length.
    fn ln_density(&self, x: &Self::Point) -> f64 {
        ln_elliptical(self.location(), self.scale_chol_decomp(), self.freedom(), x)
    }
}

impl<D: DimMin<D, Output = D>> Proposal for MultivariateStudent<D>
where
    DefaultAllocator: Allocator<D> + Allocator<D, D>,
{
    /// Given k coordinates, the next has Student's law with k more degrees of freedom.
    fn draw(&self, d: &mut Draws) -> Self::Point {
        if !is_proper(self.location(), self.scale_chol_decomp()) {
            d.refuse(&"a `MultivariateStudent`");
        }
        let mut square = 0.0;
        correlate(self.location(), self.scale_chol_decomp(), |known| {
            let freedom = self.freedom() + known as f64;
            let spread = if freedom > NORMAL_FREEDOM { 1.0 } else { (self.freedom() + square) / freedom };
            let z = spread.sqrt() * student_quantile(freedom, Tails::below(d.uniform()));
            square += z * z;
            z
        })
    }
}

impl<D: Dim> Density for Dirichlet<D>
where
    DefaultAllocator: Allocator<D>,
{
    type Point = OVector<f64, D>;

    /// −∞ unless the coordinates sum to 1 within 10⁻⁹, and NaN for a point of another length.
    fn ln_density(&self, x: &Self::Point) -> f64 {
        if x.len() != self.alpha().len() {
            return f64::NAN;
        }
        if x.iter().any(|&x| x < 0.0) || (x.iter().sum::<f64>() - 1.0).abs() > ON_SIMPLEX {
            return f64::NEG_INFINITY;
        }
        // Independent gamma variables of rate Σα, given that they sum to 1.
        let total: f64 = self.alpha().iter().sum();
        let term = |(&a, &x): (&f64, &f64)| UnitGamma::new(a).ln_density(x, total);
        self.alpha().iter().zip(x).map(term).sum::<f64>() - ln_peak(total)
    }
}

impl<D: Dim> Proposal for Dirichlet<D>
where
    DefaultAllocator: Allocator<D>,
{
    /// Shares of gamma variables. Those are drawn as logarithms, since all may underflow.
    fn draw(&self, d: &mut Draws) -> Self::Point {
        let logs = self.alpha().map(|a| UnitGamma::new(a).ln_invert(Tails::below(d.uniform())));
        let largest = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let sizes = logs.map(|log| exp(log - largest));
        let total: f64 = sizes.iter().sum();
        sizes / total
    }
}

fn has_exact_counts<D: Dim>(law: &Multinomial<D>) -> bool
where
    DefaultAllocator: Allocator<D>,
{
    law.p().iter().sum::<f64>().is_normal() && law.n() <= LARGEST_COUNT as u64
}

impl<D: Dim> Density for Multinomial<D>
where
    DefaultAllocator: Allocator<D>,
{
    type Point = OVector<u64, D>;

    /// NaN for a point of another length.
    fn ln_density(&self, x: &Self::Point) -> f64 {
        let total: f64 = self.p().iter().sum();
        if x.len() != self.p().len() || !has_exact_counts(self) {
            return f64::NAN;
        }
        if x.iter().map(|&k| u128::from(k)).sum::<u128>() != u128::from(self.n()) {
            return f64::NEG_INFINITY;
        }
        // Independent Poisson counts, given their sum.
        let ln_poisson =
            |k: f64, mean: f64| if k == 0.0 { -mean } else { ln_peak(k) - deviance(k, mean) - ln(k) };
        let n = self.n() as f64;
        self.p().iter().zip(x).map(|(p, &k)| ln_poisson(k as f64, n * p / total)).sum::<f64>()
            - ln_poisson(n, n)
    }
}

impl<D: Dim> Proposal for Multinomial<D>
where
    DefaultAllocator: Allocator<D>,
{
    /// Each count is binomial, given those before it.
    fn draw(&self, d: &mut Draws) -> Self::Point {
        if !has_exact_counts(self) {
            d.refuse(&"a `Multinomial`");
        }
        let mut shares = self.p().clone();
        let mut later = 0.0;
        for share in shares.as_mut_slice().iter_mut().rev() {
            later += *share;
            *share = if later > 0.0 { *share / later } else { 0.0 };
        }
        let mut left = self.n();
        shares.map(|share| {
            let count = Binomial::new(share, left).map_or(0, |law| law.draw(d));
            left -= count;
            count
        })
    }
}
