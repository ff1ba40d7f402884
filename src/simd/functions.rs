//! The mathematical functions of [`Lanes`].

use super::Lanes;
use super::lanes::Operand;

impl Lanes {
    /// The smaller value.
    pub fn min(self, other: impl Operand) -> Self {
        Self::from_fn(|i| {
            if other.lane(i) < self.0[i] || other.lane(i).is_nan() { other.lane(i) } else { self.0[i] }
        })
    }
    /// The larger value.
    pub fn max(self, other: impl Operand) -> Self {
        Self::from_fn(|i| {
            if other.lane(i) > self.0[i] || other.lane(i).is_nan() { other.lane(i) } else { self.0[i] }
        })
    }
    /// The nearest value between two bounds.
    pub fn clamp(self, low: impl Operand, high: impl Operand) -> Self {
        self.max(low).min(high)
    }
    /// The absolute value.
    pub fn abs(self) -> Self {
        self.map(f64::abs)
    }
    /// The square root.
    pub fn sqrt(self) -> Self {
        self.map(f64::sqrt)
    }
    /// The integer below.
    pub fn floor(self) -> Self {
        self.map(f64::floor)
    }
    /// The exponential.
    pub fn exp(self) -> Self {
        self.map(super::exp)
    }
    /// The natural logarithm.
    pub fn ln(self) -> Self {
        self.map(super::ln)
    }
    /// A real power.
    pub fn powf(self, exponent: impl Operand) -> Self {
        Self::from_fn(|i| libm::pow(self.0[i], exponent.lane(i)))
    }
    /// An integer power.
    pub fn powi(self, exponent: i32) -> Self {
        self.powf(f64::from(exponent))
    }
    /// The sine.
    pub fn sin(self) -> Self {
        self.map(libm::sin)
    }
    /// The cosine.
    pub fn cos(self) -> Self {
        self.map(libm::cos)
    }
    /// The standard normal distribution function.
    pub fn normal_cdf(self) -> Self {
        self.map(super::normal_cdf)
    }
}
