//! The laws of extremes, and Pareto's. Each is a function of one exponential variable.

use rand_distr::num_traits::Float;
use rand_distr::{FrechetError, GumbelError, ParetoError, WeibullError};

use super::sampling::{check, distribution, is_positive, narrow, widen};
use crate::simd::{exp, ln, to_exponential};

/// Weibull's law, with P(X > x) = exp(−(x / scale)^shape).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Weibull<F> {
    scale: F,
    shape: F,
}

impl<F: Float> Weibull<F> {
    /// The law with this scale and shape.
    ///
    /// # Errors
    ///
    /// If either is not positive.
    #[inline]
    pub fn new(scale: F, shape: F) -> Result<Self, WeibullError> {
        check(is_positive(scale), WeibullError::ScaleTooSmall)?;
        check(is_positive(shape), WeibullError::ShapeTooSmall)?;
        Ok(Self { scale, shape })
    }
}

distribution!([F: Float] Weibull<F> => F, |law, next| {
    narrow(widen(law.scale) * exp(ln(to_exponential(next())) / widen(law.shape)))
});

/// Pareto's law, with P(X > x) = (scale / x)^shape.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pareto<F> {
    scale: F,
    shape: F,
}

impl<F: Float> Pareto<F> {
    /// The law with this least value and shape.
    ///
    /// # Errors
    ///
    /// If either is not positive.
    #[inline]
    pub fn new(scale: F, shape: F) -> Result<Self, ParetoError> {
        check(is_positive(scale), ParetoError::ScaleTooSmall)?;
        check(is_positive(shape), ParetoError::ShapeTooSmall)?;
        Ok(Self { scale, shape })
    }
}

distribution!([F: Float] Pareto<F> => F, |law, next| {
    narrow(widen(law.scale) * exp(to_exponential(next()) / widen(law.shape)))
});

/// The quantile of Gumbel's standard law.
#[inline(always)]
fn to_gumbel(bits: u64) -> f64 {
    -ln(to_exponential(!bits))
}

/// Gumbel's law of maxima, with P(X ≤ x) = exp(−exp(−(x − location) / scale)).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gumbel<F> {
    location: F,
    scale: F,
}

impl<F: Float> Gumbel<F> {
    /// The law with this mode and scale.
    ///
    /// # Errors
    ///
    /// If either is not finite, or `scale` is not positive.
    #[inline]
    pub fn new(location: F, scale: F) -> Result<Self, GumbelError> {
        check(is_positive(scale) && scale.is_finite(), GumbelError::ScaleNotPositive)?;
        check(location.is_finite(), GumbelError::LocationNotFinite)?;
        Ok(Self { location, scale })
    }
}

distribution!([F: Float] Gumbel<F> => F, |law, next| {
    narrow(widen(law.location) + widen(law.scale) * to_gumbel(next()))
});

/// Fréchet's law, with P(X ≤ x) = exp(−((x − location) / scale)^−shape).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Frechet<F> {
    location: F,
    scale: F,
    shape: F,
}

impl<F: Float> Frechet<F> {
    /// The law with this least value, scale and shape.
    ///
    /// # Errors
    ///
    /// If any is not finite, or `scale` or `shape` is not positive.
    #[inline]
    pub fn new(location: F, scale: F, shape: F) -> Result<Self, FrechetError> {
        check(is_positive(scale) && scale.is_finite(), FrechetError::ScaleNotPositive)?;
        check(is_positive(shape) && shape.is_finite(), FrechetError::ShapeNotPositive)?;
        check(location.is_finite(), FrechetError::LocationNotFinite)?;
        Ok(Self { location, scale, shape })
    }
}

distribution!([F: Float] Frechet<F> => F, |law, next| {
    narrow(widen(law.location) + widen(law.scale) * exp(to_gumbel(next()) / widen(law.shape)))
});
