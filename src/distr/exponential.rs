//! The exponential law.

use rand_distr::ExpError;
use rand_distr::num_traits::Float;

use super::sampling::{check, distribution, narrow, widen};
use crate::simd::to_exponential;

/// The exponential law of mean 1.
#[derive(Clone, Copy, Debug)]
pub struct Exp1;

distribution!([] Exp1 => f64, |_, next| to_exponential(next()));
distribution!([] Exp1 => f32, |_, next| to_exponential(next()) as f32);

/// The exponential law.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Exp<F> {
    mean: F,
}

impl<F: Float> Exp<F> {
    /// The law of rate `lambda`, and so of mean 1 / `lambda`. A rate of 0 gives infinity.
    ///
    /// # Errors
    ///
    /// If `lambda` is NaN, negative or −0.
    #[inline]
    pub fn new(lambda: F) -> Result<Self, ExpError> {
        check(lambda >= F::zero() && lambda.is_sign_positive(), ExpError::LambdaTooSmall)?;
        Ok(Self { mean: lambda.recip() })
    }
}

distribution!([F: Float] Exp<F> => F, |law, next| narrow(widen(law.mean) * to_exponential(next())));
