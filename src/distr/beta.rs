//! The beta law.

use rand_distr::BetaError;
use rand_distr::num_traits::Float;

use super::sampling::{by_quantile, check, is_positive, widen};
use crate::numerics::{SHAPES, Tails, UnitBeta, shares};

/// Shapes that are all below this only choose a corner, by their ratios.
const CORNER_SHAPE: f64 = 1e-50;

/// The beta law on [0, 1].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Beta<F> {
    alpha: F,
    beta: F,
}

impl<F: Float> Beta<F> {
    /// The law of mean `alpha` / (`alpha` + `beta`).
    ///
    /// # Errors
    ///
    /// If either is not positive.
    #[inline]
    pub fn new(alpha: F, beta: F) -> Result<Self, BetaError> {
        check(is_positive(alpha), BetaError::AlphaTooSmall)?;
        check(is_positive(beta), BetaError::BetaTooSmall)?;
        Ok(Self { alpha, beta })
    }

    #[inline]
    pub(super) fn quantile(&self, at: Tails) -> f64 {
        beta_quantile(widen(self.alpha), widen(self.beta), at)
    }
}

by_quantile!(Beta);

fn beta_quantile(alpha: f64, beta: f64, at: Tails) -> f64 {
    let law = served_beta(alpha, beta);
    // A gamma variable of a huge shape is that shape.
    let beyond = |shape: f64, served: f64| (shape.min(f64::MAX) / served).max(1.0);
    shares(law.odds(at) * (beyond(alpha, law.a) / beyond(beta, law.b))).0
}

/// The nearest law whose shapes are served.
pub(super) fn served_beta(alpha: f64, beta: f64) -> UnitBeta {
    let largest = alpha.max(beta);
    UnitBeta::new(served_shape(alpha, largest), served_shape(beta, largest))
}

/// One of some shapes of which only the shares matter, moved into the range that is served.
pub(super) fn served_shape(shape: f64, largest: f64) -> f64 {
    (shape * (CORNER_SHAPE / largest).max(1.0)).max(*SHAPES.start()).min(*SHAPES.end())
}
