//! What lets one piece of code serve both forms of model.

use std::ops::{Add, AddAssign, Mul};

use super::matrix::Matrix;
use crate::error::{Error, Result};
use crate::model::{Draws, LaneDraws};
use crate::simd::Lanes;

/// [`Draws`] or [`LaneDraws`], as a source of normals. This trait is sealed.
#[allow(private_bounds)]
pub trait NormalDraws: Sealed {
    /// `f64` for `Draws`, and [`Lanes`] for `LaneDraws`.
    type Value: Value;

    /// A standard normal, from one draw.
    fn normal(&mut self) -> Self::Value;
}

trait Sealed {}

impl Sealed for Draws {}
impl Sealed for LaneDraws {}

impl NormalDraws for Draws {
    type Value = f64;

    #[inline(always)]
    fn normal(&mut self) -> f64 {
        Self::normal(self)
    }
}

impl NormalDraws for LaneDraws {
    type Value = Lanes;

    #[inline(always)]
    fn normal(&mut self) -> Lanes {
        Self::normal(self)
    }
}

/// A number, or one for each lane.
pub(crate) trait Value:
    Copy + Default + AddAssign<f64> + Add<Output = Self> + Mul<f64, Output = Self>
{
    fn numbers(&self) -> &[f64];

    fn numbers_mut(&mut self) -> &mut [f64];

    /// Multiplies in place the vector that has every `stride`-th of `values`. It has at most `ROOM` entries.
    fn multiply<const ROOM: usize>(matrix: &Matrix, values: &mut [Self], stride: usize);

    /// `+=`, without a copy of `other`.
    #[inline(always)]
    fn add_from(&mut self, other: &Self) {
        for (own, other) in self.numbers_mut().iter_mut().zip(other.numbers()) {
            *own += other;
        }
    }

    /// Turns `a` and `b` into `factor` × their sum, and their difference.
    #[inline(always)]
    fn butterfly(a: &mut Self, b: &mut Self, factor: f64) {
        for (a, b) in a.numbers_mut().iter_mut().zip(b.numbers_mut()) {
            (*a, *b) = butterfly(*a, *b, factor);
        }
    }

    /// The butterflies of the first two and of the last two, and then those between the pairs, with half the stores.
    #[inline(always)]
    fn butterflies(a: &mut Self, b: &mut Self, c: &mut Self, d: &mut Self, [first, last, between]: [f64; 3]) {
        let pairs = a
            .numbers_mut()
            .iter_mut()
            .zip(b.numbers_mut())
            .zip(c.numbers_mut().iter_mut().zip(d.numbers_mut()));
        for ((a, b), (c, d)) in pairs {
            let first = butterfly(*a, *b, first);
            let last = butterfly(*c, *d, last);
            (*a, *c) = butterfly(first.0, last.0, between);
            (*b, *d) = butterfly(first.1, last.1, between);
        }
    }
}

#[inline(always)]
fn butterfly(a: f64, b: f64, factor: f64) -> (f64, f64) {
    ((a + b) * factor, a - b)
}

/// Checks the length of a caller's buffer.
#[inline(always)]
pub(crate) fn require_length(name: &'static str, given: usize, wanted: usize) -> Result<()> {
    #[cold]
    fn refuse(name: &'static str, given: usize, wanted: usize) -> Error {
        Error::argument(name, format_args!("a buffer of {given}"), format_args!("a buffer of {wanted}"))
    }
    if given == wanted { Ok(()) } else { Err(refuse(name, given, wanted)) }
}
