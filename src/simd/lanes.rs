//! A batch of numbers that behaves like one number.

use std::fmt;

use super::{WIDTH, dispatch};

/// One `f64` for each sample of a batch.
///
/// Write a formula as you would for one number, and it runs on the whole batch in vector instructions. The operators
/// take `Lanes` or an `f64` on either side. In place of `if`, compare to get a [`Mask`](crate::Mask) and
/// [`select`](crate::Mask::select) with it. Whatever has no vector form goes through [`map`](Self::map).
///
/// No lane affects another, and every operation gives the same bits on every instruction set, apart from the sign and
/// payload of a NaN. The number of lanes is no part of the API.
///
/// Draws and functions such as [`exp`](Self::exp) always use the best instructions of the CPU. Operators and
/// comparisons do so only if the compiler inlines the model, so a long formula gains from `#[inline(always)]` on its
/// closure.
///
/// ```
/// use varred::Lanes;
///
/// let price = 100.0 * Lanes::splat(0.1).exp();
/// let payoff = price.lt(120.0).select((price - 100.0).max(0.0), 0.0);
/// assert!((payoff - 10.517).abs().lt(1e-3).all());
/// ```
#[derive(Clone, Copy)]
#[repr(C, align(64))]
#[must_use]
pub struct Lanes(pub(crate) [f64; WIDTH]);

/// [`Lanes`], or an `f64` that stands for the same value in every lane. No other type can implement it.
#[allow(private_bounds)]
pub trait Operand: Copy + EachLane {}

pub(crate) trait EachLane {
    fn lane(&self, index: usize) -> f64;
}

impl Operand for Lanes {}
impl Operand for f64 {}

impl EachLane for Lanes {
    #[inline(always)]
    fn lane(&self, index: usize) -> f64 {
        self.0[index]
    }
}

impl EachLane for f64 {
    #[inline(always)]
    fn lane(&self, _: usize) -> f64 {
        *self
    }
}

impl Lanes {
    /// The same value in every lane.
    #[inline(always)]
    pub const fn splat(value: f64) -> Self {
        Self([value; WIDTH])
    }

    /// Applies a scalar function to each lane in turn, at scalar speed.
    #[inline(always)]
    pub fn map(self, mut f: impl FnMut(f64) -> f64) -> Self {
        Self::from_fn(
            #[inline(always)]
            |i| f(self.0[i]),
        )
    }

    /// Whether no lane is NaN or larger in size than `limit`.
    #[inline(always)]
    pub(crate) fn all_within(&self, limit: f64) -> bool {
        // Magnitudes order as their bits do, with NaN above all.
        self.0.iter().fold(0, |signs, value| signs | limit.to_bits().wrapping_sub(value.abs().to_bits()))
            >> 63
            == 0
    }

    #[inline(always)]
    pub(crate) fn padded(values: &[f64]) -> Self {
        let mut lanes = Self::default();
        lanes.0[..values.len()].copy_from_slice(values);
        lanes
    }

    #[inline(always)]
    pub(crate) fn from_fn(f: impl FnMut(usize) -> f64) -> Self {
        Self(each_lane(f))
    }

    /// [`from_fn`](Self::from_fn) for a long `f`. It first writes zeros, but is sure to be inlined, and so to take the
    /// instruction set of its caller.
    #[inline(always)]
    pub(super) fn from_kernel(mut f: impl FnMut(usize) -> f64) -> Self {
        let mut out = Self([0.0; WIDTH]);
        let mut i = 0;
        while i < WIDTH {
            out.0[i] = f(i);
            i += 1;
        }
        out
    }

    /// [`from_kernel`](Self::from_kernel) in the best instruction set. Mark `f` `#[inline(always)]`.
    #[inline(always)]
    pub(super) fn dispatched(f: impl FnMut(usize) -> f64) -> Self {
        dispatch(
            #[inline(always)]
            move || Self::from_kernel(f),
        )
    }
}

impl From<f64> for Lanes {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self::splat(value)
    }
}

impl Default for Lanes {
    #[inline(always)]
    fn default() -> Self {
        Self::splat(0.0)
    }
}

impl fmt::Debug for Lanes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.0).finish()
    }
}

/// `std::array::from_fn`, which optimizes best but is several times slower than a plain loop when not optimized.
#[inline(always)]
pub(super) fn each_lane<T: Copy + Default>(mut f: impl FnMut(usize) -> T) -> [T; WIDTH] {
    if cfg!(debug_assertions) {
        let mut out = [T::default(); WIDTH];
        let mut i = 0;
        while i < WIDTH {
            out[i] = f(i);
            i += 1;
        }
        out
    } else {
        std::array::from_fn(f)
    }
}
