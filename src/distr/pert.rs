//! The PERT law of project planning.

use rand_distr::PertError;
use rand_distr::num_traits::Float;

use super::beta::Beta;
use super::sampling::{by_quantile, check, narrow, widen};
use crate::numerics::Tails;

/// The weight of the mode in the classical mean, (min + 4 mode + max) / 6.
const CLASSICAL_SHAPE: f64 = 4.0;

/// A beta law that is given by its range, and its mode or mean.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pert<F> {
    min: F,
    max: F,
    share: Beta<F>,
}

impl<F: Float> Pert<F> {
    /// Begins a law on this range. [`PertBuilder::with_mode`] or [`PertBuilder::with_mean`] ends it.
    #[allow(clippy::new_ret_no_self)]
    #[inline]
    pub fn new(min: F, max: F) -> PertBuilder<F> {
        PertBuilder { min, max, shape: narrow(CLASSICAL_SHAPE) }
    }

    #[inline]
    fn quantile(&self, at: Tails) -> f64 {
        let [min, max] = [self.min, self.max].map(widen);
        (min + (max - min) * self.share.quantile(at)).min(max)
    }
}

by_quantile!(Pert);

/// A [`Pert`] law that still lacks its mode.
#[derive(Debug)]
#[must_use]
pub struct PertBuilder<F> {
    min: F,
    max: F,
    shape: F,
}

impl<F: Float> PertBuilder<F> {
    /// Sets the weight of the mode, which is 4 by default. At 0 the law is uniform.
    #[inline]
    pub fn with_shape(self, shape: F) -> Self {
        Self { shape, ..self }
    }

    /// The law with this mean.
    ///
    /// # Errors
    ///
    /// Those of [`with_mode`](Self::with_mode), for the mode that it implies.
    #[inline]
    pub fn with_mean(self, mean: F) -> Result<Pert<F>, PertError> {
        let weights = self.shape + narrow(2.0);
        let mode = (weights * mean - self.min - self.max) / self.shape;
        self.with_mode(mode)
    }

    /// The law with this mode.
    ///
    /// # Errors
    ///
    /// If the range is empty or infinite, the mode lies outside it, or the shape is negative.
    #[inline]
    pub fn with_mode(self, mode: F) -> Result<Pert<F>, PertError> {
        let Self { min, max, shape } = self;
        check(min < max, PertError::RangeTooSmall)?;
        check((min..=max).contains(&mode), PertError::ModeRange)?;
        check(shape >= F::zero(), PertError::ShapeTooSmall)?;
        let shape_of = |side: F| F::one() + shape * side / (max - min);
        let share =
            Beta::new(shape_of(mode - min), shape_of(max - mode)).or(Err(PertError::RangeTooSmall))?;
        Ok(Pert { min, max, share })
    }
}
