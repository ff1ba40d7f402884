//! The gamma law, and the chi-squared one.

use rand_distr::num_traits::Float;
use rand_distr::{ChiSquaredError, GammaError};

use super::sampling::{by_quantile, check, is_positive, narrow, widen};
use crate::numerics::{SHAPES, Tails, UnitGamma};
use crate::simd::{exp, ln};

/// The gamma law.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gamma<F> {
    shape: F,
    scale: F,
}

impl<F: Float> Gamma<F> {
    /// The law of mean `shape` × `scale`. If either is infinite, so is every value.
    ///
    /// # Errors
    ///
    /// If either is not positive.
    #[inline]
    pub fn new(shape: F, scale: F) -> Result<Self, GammaError> {
        check(is_positive(shape), GammaError::ShapeTooSmall)?;
        check(is_positive(scale), GammaError::ScaleTooSmall)?;
        Ok(Self { shape, scale })
    }

    #[inline]
    fn quantile(&self, at: Tails) -> f64 {
        gamma_quantile(widen(self.shape), widen(self.scale), at)
    }
}

/// The law of a sum of squares of standard normals.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ChiSquared<F> {
    freedom: F,
}

impl<F: Float> ChiSquared<F> {
    /// The law with `k` degrees of freedom, which need not be whole.
    ///
    /// # Errors
    ///
    /// If `k` is not positive.
    #[inline]
    pub fn new(k: F) -> Result<Self, ChiSquaredError> {
        check(is_freedom(k), ChiSquaredError::DoFTooSmall)?;
        Ok(Self { freedom: k })
    }

    #[inline]
    fn quantile(&self, at: Tails) -> f64 {
        gamma_quantile(0.5 * widen(self.freedom), 2.0, at)
    }
}

by_quantile!(Gamma, ChiSquared);

/// Half of it is a shape, and so must not round to zero.
#[inline]
pub(super) fn is_freedom<F: Float>(freedom: F) -> bool {
    is_positive(freedom * narrow(0.5))
}

fn gamma_quantile(shape: f64, scale: f64, at: Tails) -> f64 {
    if shape.is_infinite() || scale.is_infinite() {
        return f64::INFINITY;
    }
    if shape == 1.0 {
        return scale * at.hazard();
    }
    let law = UnitGamma::new(shape.max(*SHAPES.start()));
    let unit = law.invert(at);
    if unit.is_normal() { scale * unit } else { exp(law.ln_invert(at) + ln(scale)) }
}
