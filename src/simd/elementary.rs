//! The logarithm, real powers and an exponential of extra precision, without branches.

use std::f64::consts::FRAC_1_SQRT_2;

use super::arithmetic::{limit, ordered_two_sum, polynomial, two_product, two_sum};
use super::coefficients::{ATANH, ATANH_TAIL, EXP_RATIO, EXP_TAIL, LN_2_PIECES};
use super::exponential::{LARGEST_ARGUMENT, Octave};

/// A larger power would overflow when it is split in two.
const LARGEST_POWER: f64 = 1e300;
const TWO_52: f64 = (1u64 << 52) as f64;

/// An argument of the exponential, as k ln 2 + `head` + `tail`.
struct Reduced {
    octave: Octave,
    head: f64,
    tail: f64,
}

impl Reduced {
    #[inline(always)]
    fn new(x: f64) -> Self {
        let x = limit(x, -LARGEST_ARGUMENT, LARGEST_ARGUMENT);
        let octave = Octave::of(x);
        Self { octave, head: x - octave.k() * LN_2_PIECES[0], tail: octave.k() * -LN_2_PIECES[1] }
    }
}

/// (exp r) / 2 for |r| ≤ (ln 2)/2. It has no fused operation, so that it is quick outside `dispatch` too.
#[inline(always)]
fn half_exp(r: f64) -> f64 {
    let [a, b, c, d] = EXP_RATIO;
    let z = r * r;
    let odd = r * (a + z * (b + z));
    let even = 2.0 * a + z * (c + z * d);
    0.5 + odd / (even - odd)
}

/// e^(x + small) / divisor, for a `small` below 1e-4 that would be lost in a sum with `x`.
#[inline(always)]
pub(super) fn exp_of_sum_over(x: f64, small: f64, divisor: f64) -> f64 {
    let reduced = Reduced::new(x);
    reduced.octave.scale(half_exp(reduced.head + (reduced.tail + small)) / divisor)
}

/// (k, f) with x = 2^k (1 + f) and √½ ≤ 1 + f < √2, for a finite x above 0.
#[inline(always)]
fn decompose(x: f64) -> (f64, f64) {
    let is_subnormal = x < f64::MIN_POSITIVE;
    decompose_normal(if is_subnormal { x * TWO_52 } else { x }, if is_subnormal { 52.0 } else { 0.0 })
}

/// The same for a normal x, which has been doubled so many times.
#[inline(always)]
fn decompose_normal(x: f64, doublings: f64) -> (f64, f64) {
    const LOWEST: u64 = FRAC_1_SQRT_2.to_bits();
    let bits = x.to_bits().wrapping_add(1f64.to_bits() - LOWEST);
    let k = f64::from_bits(TWO_52.to_bits() | bits >> 52) - (TWO_52 + 1023.0 + doublings);
    (k, f64::from_bits((bits & !0 >> 12) + LOWEST) - 1.0)
}

/// ln(2^k (1 + f)).
#[inline(always)]
fn ln_of_parts((k, f): (f64, f64)) -> f64 {
    // ln(1 + f) = 2 atanh s, arranged so that the exact f carries most of it.
    let s = f / (2.0 + f);
    let z = s * s;
    let half_square = 0.5 * f * f;
    let small = s * (half_square + z * polynomial(z, &ATANH)) + k * LN_2_PIECES[1];
    k * LN_2_PIECES[0] + (f - (half_square - small))
}

/// The natural logarithm, within 1 ulp.
#[inline(always)]
pub(crate) fn ln(x: f64) -> f64 {
    let regular = ln_of_parts(decompose(x));
    let not_positive = if x == 0.0 { f64::NEG_INFINITY } else { f64::NAN };
    let positive = if x < f64::INFINITY { regular } else { x };
    if x > 0.0 { positive } else { not_positive }
}

/// [`ln`] of a normal number above 0, which needs no special case.
#[inline(always)]
pub(super) fn ln_of_normal(x: f64) -> f64 {
    ln_of_parts(decompose_normal(x, 0.0))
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
    let power = reduced.octave.scale(0.5 * (quadratic + (errors + square * r * polynomial(r, &EXP_TAIL))));
    if x == 0.0 { 0.0 } else { power }
}
