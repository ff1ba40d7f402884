//! The inverse Gaussian law.

use rand_distr::InverseGaussianError;
use rand_distr::num_traits::Float;

use super::sampling::{by_quantile, check, is_positive, widen};
use crate::numerics::{Tails, inverse_gaussian_quantile};

/// The inverse Gaussian, or Wald, law: that of the time a drifting Brownian motion takes to reach a level.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct InverseGaussian<F> {
    mean: F,
    shape: F,
}

impl<F: Float> InverseGaussian<F> {
    /// The law with this mean, and variance `mean`³ / `shape`.
    ///
    /// # Errors
    ///
    /// If either is not positive.
    #[inline]
    pub fn new(mean: F, shape: F) -> Result<Self, InverseGaussianError> {
        check(is_positive(mean), InverseGaussianError::MeanNegativeOrNull)?;
        check(is_positive(shape), InverseGaussianError::ShapeNegativeOrNull)?;
        Ok(Self { mean, shape })
    }

    #[inline]
    fn quantile(&self, at: Tails) -> f64 {
        inverse_gaussian_quantile(widen(self.mean), widen(self.shape), at)
    }
}

by_quantile!(InverseGaussian);
