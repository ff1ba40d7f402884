//! The triangular law.

use rand_distr::TriangularError;
use rand_distr::num_traits::Float;

use super::sampling::{by_quantile, check, widen};
use crate::numerics::Tails;

/// The law whose density rises in a line from its least value to its mode, and falls in a line to its greatest.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Triangular<F> {
    min: F,
    max: F,
    mode: F,
}

impl<F: Float> Triangular<F> {
    /// The law with this range and mode.
    ///
    /// # Errors
    ///
    /// Unless `min` ≤ `mode` ≤ `max`.
    #[inline]
    pub fn new(min: F, max: F, mode: F) -> Result<Self, TriangularError> {
        check(min <= max, TriangularError::RangeTooSmall)?;
        check((min..=max).contains(&mode), TriangularError::ModeRange)?;
        Ok(Self { min, max, mode })
    }

    #[inline]
    fn quantile(&self, at: Tails) -> f64 {
        let [min, max, mode] = [self.min, self.max, self.mode].map(widen);
        let width = max - min;
        if at.lower * width < mode - min {
            min + (at.lower * width * (mode - min)).sqrt()
        } else {
            max - (at.upper * width * (max - mode)).sqrt()
        }
    }
}

by_quantile!(Triangular);
