//! Student's and Fisher's laws, which divide by a chi-squared variable.

use rand_distr::num_traits::Float;
use rand_distr::{ChiSquaredError, FisherFError};

use super::beta::served_beta;
use super::gamma::is_freedom;
use super::sampling::{by_quantile, check, widen};
use crate::inputs::student_quantile;
use crate::numerics::{SHAPES, Tails};

/// Student's t law.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StudentT<F> {
    freedom: F,
}

impl<F: Float> StudentT<F> {
    /// The law with `nu` degrees of freedom, which need not be whole.
    ///
    /// # Errors
    ///
    /// If `nu` is not positive.
    #[inline]
    pub fn new(nu: F) -> Result<Self, ChiSquaredError> {
        check(is_freedom(nu), ChiSquaredError::DoFTooSmall)?;
        Ok(Self { freedom: nu })
    }

    #[inline]
    fn quantile(&self, at: Tails) -> f64 {
        student_quantile(widen(self.freedom).max(*SHAPES.start()), at)
    }
}

/// Fisher's F law.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FisherF<F> {
    numerator_freedom: F,
    denominator_freedom: F,
}

impl<F: Float> FisherF<F> {
    /// The law with `m` degrees of freedom in the numerator, and `n` in the denominator.
    ///
    /// # Errors
    ///
    /// If either is not positive.
    #[inline]
    pub fn new(m: F, n: F) -> Result<Self, FisherFError> {
        check(is_freedom(m), FisherFError::MTooSmall)?;
        check(is_freedom(n), FisherFError::NTooSmall)?;
        Ok(Self { numerator_freedom: m, denominator_freedom: n })
    }

    #[inline]
    fn quantile(&self, at: Tails) -> f64 {
        let law = served_beta(0.5 * widen(self.numerator_freedom), 0.5 * widen(self.denominator_freedom));
        law.scaled_odds(at, law.b / law.a)
    }
}

by_quantile!(StudentT, FisherF);
