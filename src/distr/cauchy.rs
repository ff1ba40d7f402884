//! Cauchy's law.

use rand_distr::CauchyError;
use rand_distr::num_traits::Float;

use super::sampling::{by_quantile, check, is_positive, widen};
use crate::numerics::Tails;
use crate::simd::sin_cos_of_turns;

/// Cauchy's law. It has no mean.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cauchy<F> {
    median: F,
    scale: F,
}

impl<F: Float> Cauchy<F> {
    /// The law whose quartiles lie `scale` from its `median`.
    ///
    /// # Errors
    ///
    /// If `scale` is not positive.
    #[inline]
    pub fn new(median: F, scale: F) -> Result<Self, CauchyError> {
        check(is_positive(scale), CauchyError::ScaleTooSmall)?;
        Ok(Self { median, scale })
    }

    #[inline]
    fn quantile(&self, at: Tails) -> f64 {
        let [sine, cosine] = sin_cos_of_turns(0.5 * (at.lower - 0.5));
        widen(self.median) + widen(self.scale) * (sine / cosine)
    }
}

by_quantile!(Cauchy);
