//! The exponential, in fused operations.

use std::f64::consts::LOG2_E;

use super::arithmetic::{ROUNDER, limit};
use super::coefficients::{EXP_RATIO, LN_2_PIECES};
use super::{Lanes, dispatch};

/// Beyond this size of the argument, the result is 0 or infinite anyway.
pub(super) const LARGEST_ARGUMENT: f64 = 750.0;
/// Within this one, the result is a normal number.
const MODERATE_ARGUMENT: f64 = 700.0;

/// The power of two next to a result, 2^k.
#[derive(Clone, Copy)]
pub(super) struct Octave {
    /// It has the biased exponent, k + 1023, in its low bits.
    rounded: f64,
}

impl Octave {
    const BIASED: f64 = ROUNDER + 1023.0;

    /// That of e^x, with no fused operation.
    #[inline(always)]
    pub fn of(x: f64) -> Self {
        Self { rounded: x * LOG2_E + Self::BIASED }
    }

    #[inline(always)]
    pub fn k(self) -> f64 {
        self.rounded - Self::BIASED
    }

    /// `half` times 2^(k + 1), in two steps so that overflow and subnormals come out right.
    #[inline(always)]
    pub fn scale(self, half: f64) -> f64 {
        // The sum of two biased exponents.
        let exponents = self.rounded.to_bits().wrapping_add(1024);
        let first = exponents >> 1;
        half * f64::from_bits(first << 52) * f64::from_bits((exponents - first) << 52)
    }

    /// 2^k, if it is a normal number.
    #[inline(always)]
    fn moderate(self) -> f64 {
        f64::from_bits(self.rounded.to_bits() << 52)
    }
}

/// e^x as 2^k (1 + q): the octave, and q.
#[inline(always)]
fn split(x: f64) -> (Octave, f64) {
    let octave = Octave { rounded: x.mul_add(LOG2_E, Octave::BIASED) };
    let r = octave.k().mul_add(-LN_2_PIECES[1], octave.k().mul_add(-LN_2_PIECES[0], x));
    // A ratio takes half the operations of a polynomial, and the divider works beside the other units.
    let [a, b, c, d] = EXP_RATIO;
    let z = r * r;
    let odd = r * z.mul_add(b + z, a);
    let half_even = z.mul_add(z.mul_add(0.5 * d, 0.5 * c), a);
    (octave, odd / odd.mul_add(-0.5, half_even))
}

/// e^x, within 2 ulp.
#[inline]
pub(crate) fn exp(x: f64) -> f64 {
    dispatch(
        #[inline(always)]
        move || exp_in_kernel(x),
    )
}

/// [`exp`] for a loop that is inlined into [`dispatch`]. Anywhere else it is slow.
#[inline(always)]
pub(crate) fn exp_in_kernel(x: f64) -> f64 {
    let (octave, q) = split(limit(x, -LARGEST_ARGUMENT, LARGEST_ARGUMENT));
    octave.scale(q.mul_add(0.5, 0.5))
}

/// [`exp`] of each lane. Moderate lanes need no limits.
pub(super) fn exp_lanes(x: &Lanes) -> Lanes {
    dispatch(
        #[inline(always)]
        move || each_exp(x),
    )
}

#[inline(always)]
fn each_exp(x: &Lanes) -> Lanes {
    if !is_surely_moderate(x) {
        return exp_with_limits(x);
    }
    Lanes::from_kernel(
        #[inline(always)]
        |i| {
            let (octave, q) = split(x.0[i]);
            q.mul_add(octave.moderate(), octave.moderate())
        },
    )
}

#[inline(never)]
fn exp_with_limits(x: &Lanes) -> Lanes {
    Lanes::dispatched(
        #[inline(always)]
        move |i| exp_in_kernel(x.0[i]),
    )
}

/// It sums the squares of a few lanes at a time, which takes a third of the operations of comparing each.
#[inline(always)]
fn is_surely_moderate(x: &Lanes) -> bool {
    const SUMS: usize = 16;
    let mut squares = [0.0; SUMS];
    for row in x.0.as_chunks::<SUMS>().0 {
        for k in 0..SUMS {
            squares[k] = row[k].mul_add(row[k], squares[k]);
        }
    }
    squares.iter().fold(true, |all, sum| all & (*sum < MODERATE_ARGUMENT * MODERATE_ARGUMENT))
}
