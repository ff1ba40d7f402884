//! The mathematical functions of [`Lanes`].
//!
//! The costly ones choose their instruction set themselves, so they are fast wherever the caller was compiled.

use super::arithmetic::limit;
use super::elementary::{is_regular_pow, ln_of_normal, regular_pow};
use super::exponential::exp_lanes;
use super::lanes::Operand;
use super::trigonometry::{is_moderate_angle, shifted_sin};
use super::{Lanes, WIDTH, dispatch};

impl Lanes {
    /// The smaller of `self` and `other`, which is `Lanes` or an `f64`.
    ///
    /// Unlike [`f64::min`], it is NaN if either is, so that a failure is not hidden. Of two zeros it gives `self`.
    #[inline(always)]
    pub fn min(self, other: impl Operand) -> Self {
        Self::from_fn(
            #[inline(always)]
            |i| {
                let a = self.0[i];
                let b = other.lane(i);
                if (b < a) | b.is_nan() { b } else { a }
            },
        )
    }

    /// The larger of `self` and `other`, which is `Lanes` or an `f64`.
    ///
    /// Unlike [`f64::max`], it is NaN if either is, so that a failure is not hidden. Of two zeros it gives `self`.
    #[inline(always)]
    pub fn max(self, other: impl Operand) -> Self {
        Self::from_fn(
            #[inline(always)]
            |i| {
                let a = self.0[i];
                let b = other.lane(i);
                if (b > a) | b.is_nan() { b } else { a }
            },
        )
    }

    /// The nearest value from `low` to `high`. It is NaN if any of the three is, or if `low` exceeds `high`.
    #[inline(always)]
    pub fn clamp(self, low: impl Operand, high: impl Operand) -> Self {
        Self::from_fn(
            #[inline(always)]
            |i| {
                let low = low.lane(i);
                let high = high.lane(i);
                if low <= high { limit(self.0[i], low, high) } else { f64::NAN }
            },
        )
    }

    /// The absolute value.
    #[inline(always)]
    pub fn abs(self) -> Self {
        self.map(f64::abs)
    }

    /// The square root, correctly rounded. It is NaN below zero.
    pub fn sqrt(self) -> Self {
        Self::dispatched(
            #[inline(always)]
            |i| self.0[i].sqrt(),
        )
    }

    /// The largest integer that is not greater.
    pub fn floor(self) -> Self {
        Self::dispatched(
            #[inline(always)]
            |i| self.0[i].floor(),
        )
    }

    /// The exponential, within 2 ulp.
    #[inline(always)]
    pub fn exp(self) -> Self {
        exp_lanes(&self)
    }

    /// The natural logarithm, within 1 ulp. It is -∞ at zero and NaN below.
    #[inline(always)]
    pub fn ln(self) -> Self {
        self.ln_of_each()
    }

    fn ln_of_each(&self) -> Self {
        dispatch(
            #[inline(always)]
            move || {
                let is_normal = |x: f64| (x >= f64::MIN_POSITIVE) & (x != f64::INFINITY);
                if !self.0.iter().fold(true, |all, x| all & is_normal(*x)) {
                    return self.ln_with_special_cases();
                }
                Self::from_kernel(
                    #[inline(always)]
                    |i| ln_of_normal(self.0[i]),
                )
            },
        )
    }

    #[inline(never)]
    fn ln_with_special_cases(&self) -> Self {
        Self::dispatched(
            #[inline(always)]
            move |i| super::ln(self.0[i]),
        )
    }

    /// `self` to a power that is `Lanes` or an `f64`, within 2 ulp and with the special cases of [`f64::powf`].
    ///
    /// Lanes with a negative base run at scalar speed. For a small integer exponent, [`powi`](Self::powi) is faster.
    #[inline]
    pub fn powf(self, exponent: impl Operand) -> Self {
        self.pow(&Self::from_fn(|i| exponent.lane(i)))
    }

    fn pow(&self, exponent: &Self) -> Self {
        with_fallback(
            #[inline(always)]
            |i| is_regular_pow(self.0[i], exponent.0[i]),
            #[inline(always)]
            |i| regular_pow(self.0[i], exponent.0[i]),
            |i| libm::pow(self.0[i], exponent.0[i]),
        )
    }

    /// `self` to an integer power, by repeated squaring. The error grows to about `exponent` ulp.
    #[inline(always)]
    pub fn powi(self, exponent: i32) -> Self {
        // Inverting first keeps results that are subnormal, whose inverses overflow.
        let mut square = if exponent < 0 { 1.0 / self } else { self };
        let mut bits = exponent.unsigned_abs();
        let mut power = if bits & 1 == 1 { square } else { Self::splat(1.0) };
        while bits > 1 {
            bits >>= 1;
            square *= square;
            if bits & 1 == 1 {
                power *= square;
            }
        }
        power
    }

    /// The sine of an angle in radians, within 1 ulp. Lanes beyond ±1.6 million run at scalar speed.
    pub fn sin(self) -> Self {
        self.wave::<0>(libm::sin)
    }

    /// The cosine of an angle in radians, within 1 ulp. Lanes beyond ±1.6 million run at scalar speed.
    pub fn cos(self) -> Self {
        self.wave::<1>(libm::cos)
    }

    fn wave<const QUARTER_TURNS: u64>(&self, scalar: fn(f64) -> f64) -> Self {
        with_fallback(
            #[inline(always)]
            |i| is_moderate_angle(self.0[i]),
            #[inline(always)]
            |i| shifted_sin::<QUARTER_TURNS>(self.0[i]),
            |i| scalar(self.0[i]),
        )
    }

    /// The standard normal distribution function, within 1e-15 relative down to the smallest normal `f64`.
    ///
    /// For a small upper tail, take `(-x).normal_cdf()`: subtracting from 1 loses its digits.
    pub fn normal_cdf(self) -> Self {
        Self::dispatched(
            #[inline(always)]
            |i| super::normal_cdf(self.0[i]),
        )
    }
}

/// Takes `vector` in the lanes where it `applies`, and `scalar` in the others, which are expected to be rare.
#[inline(always)]
fn with_fallback(
    applies: impl Fn(usize) -> bool,
    vector: impl Fn(usize) -> f64,
    scalar: impl Fn(usize) -> f64,
) -> Lanes {
    dispatch(
        #[inline(always)]
        || {
            let mut out = Lanes::from_kernel(vector);
            let mut everywhere = true;
            for i in 0..WIDTH {
                everywhere &= applies(i);
            }
            if !everywhere {
                for i in (0..WIDTH).filter(|&i| !applies(i)) {
                    out.0[i] = scalar(i);
                }
            }
            out
        },
    )
}
