//! The normal law, and its exponential.

use rand_distr::NormalError;
use rand_distr::num_traits::Float;

use super::sampling::{check, distribution, is_positive, narrow, widen};
use crate::simd::{exp, ln, to_normal};

/// The normal law of mean 0 and variance 1. From [`Draws`](crate::Draws) it gives what
/// [`normal`](crate::Draws::normal) does.
#[derive(Clone, Copy, Debug)]
pub struct StandardNormal;

distribution!([] StandardNormal => f64, |_, next| to_normal(next()));
distribution!([] StandardNormal => f32, |_, next| to_normal(next()) as f32);

/// The normal law.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Normal<F> {
    mean: F,
    std_dev: F,
}

impl<F: Float> Normal<F> {
    /// The law of `mean` + `std_dev` × Z.
    ///
    /// # Errors
    ///
    /// If `std_dev` is not finite.
    #[inline]
    pub fn new(mean: F, std_dev: F) -> Result<Self, NormalError> {
        check(std_dev.is_finite(), NormalError::BadVariance)?;
        Ok(Self { mean, std_dev })
    }

    /// The law whose standard deviation is `cv` times its mean.
    ///
    /// # Errors
    ///
    /// If `cv` is negative or not finite.
    #[inline]
    pub fn from_mean_cv(mean: F, cv: F) -> Result<Self, NormalError> {
        check(cv.is_finite() && cv >= F::zero(), NormalError::BadVariance)?;
        Ok(Self { mean, std_dev: mean * cv })
    }

    /// The value at which Z is `zscore`.
    #[inline]
    pub fn from_zscore(&self, zscore: F) -> F {
        self.std_dev * zscore + self.mean
    }

    /// The mean.
    pub fn mean(&self) -> F {
        self.mean
    }

    /// The standard deviation.
    pub fn std_dev(&self) -> F {
        self.std_dev
    }
}

distribution!([F: Float] Normal<F> => F, |law, next| law.from_zscore(narrow(to_normal(next()))));

/// The law whose logarithm is normal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LogNormal<F> {
    logarithm: Normal<F>,
}

impl<F: Float> LogNormal<F> {
    /// The law of exp(`mu` + `sigma` × Z).
    ///
    /// # Errors
    ///
    /// If `sigma` is not finite.
    #[inline]
    pub fn new(mu: F, sigma: F) -> Result<Self, NormalError> {
        Normal::new(mu, sigma).map(|logarithm| Self { logarithm })
    }

    /// The law with this mean, and a standard deviation of `cv` times that.
    ///
    /// # Errors
    ///
    /// If `cv` is negative or not finite, or if it is positive and `mean` is not.
    #[inline]
    pub fn from_mean_cv(mean: F, cv: F) -> Result<Self, NormalError> {
        check(is_positive(mean) || cv.is_zero(), NormalError::MeanTooSmall)?;
        check(cv >= F::zero(), NormalError::BadVariance)?;
        let variance = libm::log1p(widen(cv * cv));
        Self::new(narrow(ln(widen(mean)) - 0.5 * variance), narrow(variance.sqrt()))
    }

    /// The value at which Z is `zscore`.
    #[inline]
    pub fn from_zscore(&self, zscore: F) -> F {
        narrow(exp(widen(self.logarithm.from_zscore(zscore))))
    }
}

distribution!([F: Float] LogNormal<F> => F, |law, next| law.from_zscore(narrow(to_normal(next()))));
