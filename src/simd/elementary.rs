//! The exponential, the logarithm and real powers, without branches.

use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E};

use super::arithmetic::{ROUNDER, limit, ordered_two_sum, polynomial, two_product, two_sum};
use super::coefficients::{ATANH, ATANH_TAIL, EXP_RATIO, EXP_TAIL, LN_2_PIECES};
use super::{Lanes, WIDTH};

/// A larger power would overflow when it is split in two.
const LARGEST_POWER: f64 = 1e300;

/// An argument of the exponential, as k ln 2 + `head` + `tail`.
struct Reduced {
    /// k + 2047 in the low bits: the sum of two biased exponents, for 2^(k + 1).
    exponents: u64,
    head: f64,
    tail: f64,
}

impl Reduced {
    #[inline(always)]
    fn new(x: f64) -> Self {
        // Beyond these, the result is 0 or infinite anyway.
        Self::unlimited(limit(x, -750.0, 750.0))
    }

    #[inline(always)]
    fn unlimited(x: f64) -> Self {
        const BIASED: f64 = ROUNDER + 2047.0;
        let rounded = x * LOG2_E + BIASED;
        let k = rounded - BIASED;
        Self { exponents: rounded.to_bits(), head: x - k * LN_2_PIECES[0], tail: k * -LN_2_PIECES[1] }
    }

    /// `half` times 2^(k + 1), in two steps so that overflow and subnormals come out right.
    #[inline(always)]
    fn scale(&self, half: f64) -> f64 {
        let first = self.exponents >> 1;
        half * f64::from_bits(first << 52) * f64::from_bits((self.exponents - first) << 52)
    }
}

/// (exp r) / 2 for |r| ≤ (ln 2)/2. Without fused multiply-add, a ratio takes half the operations of a polynomial.
#[inline(always)]
fn half_exp(r: f64) -> f64 {
    let [a, b, c, d] = EXP_RATIO;
    let z = r * r;
    let odd = r * (a + z * (b + z));
    let even = 2.0 * a + z * (c + z * d);
    0.5 + odd / (even - odd)
}

/// e^x, within 2 ulp.
#[inline(always)]
pub(crate) fn exp(x: f64) -> f64 {
    let reduced = Reduced::new(x);
    reduced.scale(half_exp(reduced.head + reduced.tail))
}

/// [`exp`] of each lane. Two short passes overlap better than one long one, and moderate lanes need no limits.
#[inline(always)]
pub(super) fn exp_lanes(x: &Lanes) -> Lanes {
    if !x.all_within(700.0) {
        return Lanes::from_kernel(
            #[inline(always)]
            |i| exp(x.0[i]),
        );
    }
    let mut out = Lanes([0.0; WIDTH]);
    let mut scales = Lanes([0.0; WIDTH]);
    for i in 0..WIDTH {
        let reduced = Reduced::unlimited(x.0[i]);
        out.0[i] = reduced.head + reduced.tail;
        // 2^(k + 1) has the biased exponent k + 1024.
        scales.0[i] = f64::from_bits(reduced.exponents.wrapping_sub(1023) << 52);
    }
    for i in 0..WIDTH {
        out.0[i] = half_exp(out.0[i]) * scales.0[i];
    }
    out
}

/// e^(x + small) / divisor, for a `small` below 1e-4 that would be lost in a sum with `x`.
#[inline(always)]
pub(super) fn exp_of_sum_over(x: f64, small: f64, divisor: f64) -> f64 {
    let reduced = Reduced::new(x);
    reduced.scale(half_exp(reduced.head + (reduced.tail + small)) / divisor)
}

/// (k, f) with x = 2^k (1 + f) and √½ ≤ 1 + f < √2, for a finite x above 0.
#[inline(always)]
fn decompose(x: f64) -> (f64, f64) {
    const LOWEST: u64 = FRAC_1_SQRT_2.to_bits();
    const TWO_52: f64 = (1u64 << 52) as f64;
    let (x, bias) = if x < f64::MIN_POSITIVE { (x * TWO_52, TWO_52 + 1075.0) } else { (x, TWO_52 + 1023.0) };
    let bits = x.to_bits().wrapping_add(1f64.to_bits() - LOWEST);
    let k = f64::from_bits(TWO_52.to_bits() | bits >> 52) - bias;
    (k, f64::from_bits((bits & !0 >> 12) + LOWEST) - 1.0)
}

/// The natural logarithm, within 1 ulp.
#[inline(always)]
pub(crate) fn ln(x: f64) -> f64 {
    // ln(1 + f) = 2 atanh s, arranged so that the exact f carries most of it.
    let (k, f) = decompose(x);
    let s = f / (2.0 + f);
    let z = s * s;
    let half_square = 0.5 * f * f;
    let small = s * (half_square + z * polynomial(z, &ATANH)) + k * LN_2_PIECES[1];
    let regular = k * LN_2_PIECES[0] + (f - (half_square - small));

    let not_positive = if x == 0.0 { f64::NEG_INFINITY } else { f64::NAN };
    let positive = if x < f64::INFINITY { regular } else { x };
    if x > 0.0 { positive } else { not_positive }
}

/// The logarithm of a finite x above 0, as a sum of two numbers that is right to about 64 bits.
#[inline(always)]
fn extended_ln(x: f64) -> (f64, f64) {
    const THIRD: f64 = 1.0 / 3.0;
    const THIRD_ERROR: f64 = THIRD * f64::EPSILON / 4.0;
    let (k, f) = decompose(x);
    let (divisor, divisor_error) = ordered_two_sum(2.0, f);
    let s = f / divisor;
    let (back, back_error) = two_product(s, divisor);
    let s_error = ((f - back) - back_error - s * divisor_error) / divisor;

    // atanh s = s + s³ (1/3 + s² P(s²)), and its slope is 1 + s² + s⁴ + ...
    let (z, z_error) = two_product(s, s);
    let (cube, cube_error) = two_product(z, s);
    let (factor, factor_error) = ordered_two_sum(THIRD, z * polynomial(z, &ATANH_TAIL));
    let (term, term_error) = two_product(cube, factor);
    let term_error = term_error + cube * (factor_error + THIRD_ERROR) + (cube_error + z_error * s) * factor;
    let (atanh, atanh_error) = ordered_two_sum(s, term);
    let atanh_error = atanh_error + term_error + s_error * (1.0 + z + z * z);

    let (sum, sum_error) = ordered_two_sum(k * LN_2_PIECES[0], 2.0 * atanh);
    ordered_two_sum(sum, sum_error + 2.0 * atanh_error + k * LN_2_PIECES[1])
}

/// Whether [`regular_pow`] applies. Zero is included because models often raise a truncated value to a power.
#[inline(always)]
pub(super) fn is_regular_pow(x: f64, y: f64) -> bool {
    ((x > 0.0) | (x.to_bits() == 0) & (y > 0.0)) & (x < f64::INFINITY) & (y.abs() < LARGEST_POWER)
}

/// x^y. The extra precision keeps large exponents accurate, and makes results such as 10² exact.
#[inline(always)]
pub(super) fn regular_pow(x: f64, y: f64) -> f64 {
    let (log, log_error) = extended_ln(x);
    let (product, product_error) = two_product(y, log);
    let reduced = Reduced::new(product);
    // The error is larger than this only where the result is 0 or infinite.
    let error = limit(product_error + y * log_error, -1e-9, 1e-9);
    let (r, r_error) = two_sum(reduced.head, reduced.tail + error);

    let (square, square_error) = two_product(r, r);
    let (linear, linear_error) = ordered_two_sum(1.0, r);
    let (quadratic, quadratic_error) = ordered_two_sum(linear, 0.5 * square);
    let errors = linear_error + quadratic_error + 0.5 * square_error + r_error * quadratic;
    let power = reduced.scale(0.5 * (quadratic + (errors + square * r * polynomial(r, &EXP_TAIL))));
    if x == 0.0 { 0.0 } else { power }
}
