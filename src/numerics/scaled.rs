//! Numbers with an exponent of their own, for values beyond the range of an `f64`.

use std::cmp::Ordering;
use std::f64::consts::LN_2;
use std::iter::Sum;
use std::ops::{Add, Div, Mul, Sub};

use crate::wire::wire_struct;

/// The exponent of zero: below every real one, and safe to add to itself.
pub(crate) const NO_EXPONENT: i64 = -(1 << 58);

/// `value` × 2^`exponent`, without rounding unless the result leaves the normal range.
pub(crate) fn shift(value: f64, exponent: i64) -> f64 {
    if exponent == 0 { value } else { libm::scalbn(value, exponent.clamp(-4096, 4096) as i32) }
}

/// `value` × 2^`exponent`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Scaled {
    pub value: f64,
    pub exponent: i64,
}

wire_struct!(Scaled { value, exponent });

impl Scaled {
    pub const ZERO: Self = Self { value: 0.0, exponent: NO_EXPONENT };

    /// Whether a run could have given it. None reaches such an exponent, and sums of a few stay within an `i64`.
    pub fn is_possible(self) -> bool {
        const MOST_EXPONENT: u64 = 1 << 56;
        self.value.is_finite() && self.exponent.unsigned_abs() < MOST_EXPONENT
    }

    /// Brings the value into ±[½, 1).
    pub fn new(value: f64, exponent: i64) -> Self {
        if value == 0.0 {
            return Self::ZERO;
        }
        let (fraction, own) = libm::frexp(value);
        Self { value: fraction, exponent: exponent + i64::from(own) }
    }

    /// The number whose natural logarithm is `ln`.
    pub fn exp(ln: f64) -> Self {
        if ln == f64::NEG_INFINITY {
            return Self::ZERO;
        }
        let exponent = (ln / LN_2).round();
        Self::new(libm::exp(ln - exponent * LN_2), exponent as i64)
    }

    pub fn ln(self) -> f64 {
        libm::log(self.value) + self.exponent as f64 * LN_2
    }

    pub fn sqrt(self) -> Self {
        Self::new(shift(self.value, self.exponent & 1).sqrt(), self.exponent >> 1)
    }

    pub fn abs(self) -> Self {
        Self { value: self.value.abs(), ..self }
    }

    pub fn max(self, other: Self) -> Self {
        if other > self { other } else { self }
    }

    pub fn min(self, other: Self) -> Self {
        if other < self { other } else { self }
    }

    /// The number in units of 2^`exponent`.
    pub fn in_units(self, exponent: i64) -> f64 {
        shift(self.value, self.exponent - exponent)
    }

    pub fn to_f64(self) -> f64 {
        self.in_units(0)
    }
}

impl PartialOrd for Scaled {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        (*self - *other).value.partial_cmp(&0.0)
    }
}

impl Sum for Scaled {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, |sum, term| sum + term)
    }
}

impl From<f64> for Scaled {
    fn from(value: f64) -> Self {
        Self::new(value, 0)
    }
}

impl<T: Into<Self>> Add<T> for Scaled {
    type Output = Self;

    fn add(self, other: T) -> Self {
        let other = other.into();
        let exponent = self.exponent.max(other.exponent);
        Self::new(self.in_units(exponent) + other.in_units(exponent), exponent)
    }
}

impl<T: Into<Self>> Sub<T> for Scaled {
    type Output = Self;

    fn sub(self, other: T) -> Self {
        self + other.into() * -1.0
    }
}

#[allow(clippy::suspicious_arithmetic_impl, reason = "exponents add")]
impl<T: Into<Self>> Mul<T> for Scaled {
    type Output = Self;

    fn mul(self, other: T) -> Self {
        let other = other.into();
        Self::new(self.value * other.value, self.exponent + other.exponent)
    }
}

#[allow(clippy::suspicious_arithmetic_impl, reason = "exponents subtract")]
impl<T: Into<Self>> Div<T> for Scaled {
    type Output = Self;

    fn div(self, other: T) -> Self {
        let other = other.into();
        Self::new(self.value / other.value, self.exponent - other.exponent)
    }
}
