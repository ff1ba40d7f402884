//! Laws of vectors.

use rand::Rng;
pub use rand_distr::multi::{ConstMultiDistribution, MultiDistribution};
use rand_distr::num_traits::Float;

use super::beta::served_shape;
use super::sampling::{check, distribution, is_positive, narrow, tails, widen};
use crate::model::for_inversion;
use crate::numerics::UnitGamma;
use crate::simd::exp;

/// Dirichlet's law of shares that sum to 1. Each share takes one draw, rises with it, and falls with the others.
#[derive(Clone, Debug, PartialEq)]
pub struct Dirichlet<F> {
    alpha: Vec<F>,
}

/// Why there is no such [`Dirichlet`] law.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DirichletError {
    /// There are fewer than two shares.
    #[error("a Dirichlet law needs at least two entries in `alpha`")]
    AlphaTooShort,
    /// An entry is not positive.
    #[error("an entry of `alpha` is not positive")]
    AlphaTooSmall,
    /// An entry is below the least normal float.
    #[error("an entry of `alpha` is subnormal")]
    AlphaSubnormal,
    /// An entry is infinite.
    #[error("an entry of `alpha` is infinite")]
    AlphaInfinite,
}

impl<F: Float> Dirichlet<F> {
    /// The law whose mean is in proportion to `alpha`.
    ///
    /// # Errors
    ///
    /// Unless `alpha` has at least two entries, all positive, finite and normal.
    #[inline]
    pub fn new(alpha: &[F]) -> Result<Self, DirichletError> {
        check(alpha.len() >= 2, DirichletError::AlphaTooShort)?;
        for shape in alpha {
            check(is_positive(*shape), DirichletError::AlphaTooSmall)?;
            check(shape.is_finite(), DirichletError::AlphaInfinite)?;
            check(shape.is_normal(), DirichletError::AlphaSubnormal)?;
        }
        Ok(Self { alpha: alpha.to_vec() })
    }

    fn shares(&self, next: &mut impl FnMut() -> u64) -> Vec<F> {
        let largest = widen(self.alpha.iter().copied().fold(F::zero(), F::max));
        // As logarithms, since gamma variables of small shapes may all underflow.
        let ln_gamma = |shape: &F| {
            let shape = widen(*shape);
            UnitGamma::new(served_shape(shape, largest).max(shape)).ln_invert(tails(next()))
        };
        let mut parts: Vec<f64> = self.alpha.iter().map(ln_gamma).collect();
        let ln_largest = parts.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        parts.iter_mut().for_each(|part| *part = exp(*part - ln_largest));
        let total: f64 = parts.iter().sum();
        parts.into_iter().map(|part| narrow(part / total)).collect()
    }
}

distribution!([F: Float] Dirichlet<F> => Vec<F>, |law, next| law.shares(next));

impl<F: Float> MultiDistribution<F> for Dirichlet<F> {
    fn sample_len(&self) -> usize {
        self.alpha.len()
    }

    /// # Panics
    ///
    /// If `output` has another length, as in `rand_distr`.
    fn sample_to_slice<R: Rng + ?Sized>(&self, rng: &mut R, output: &mut [F]) {
        output.copy_from_slice(&self.shares(&mut || for_inversion(|| rng.next_u64())));
    }
}
