//! Floating-point building blocks of the kernels. None branches, so loops over them vectorize.

/// Adding this rounds a number below 2^51 to an integer, which then stands in the low bits of the sum.
pub(super) const ROUNDER: f64 = (3u64 << 51) as f64;

/// A polynomial with its lowest power first. Taking terms in pairs halves the chain of dependent operations.
#[inline(always)]
pub(super) fn polynomial<const N: usize>(x: f64, coefficients: &[f64; N]) -> f64 {
    let square = x * x;
    let mut at = (N - 1) & !1;
    let mut sum = if at + 1 < N { coefficients[at] + coefficients[at + 1] * x } else { coefficients[at] };
    while at > 0 {
        at -= 2;
        sum = sum * square + (coefficients[at] + coefficients[at + 1] * x);
    }
    sum
}

/// Limits `x` to a range, and keeps a NaN.
#[inline(always)]
pub(super) fn limit(x: f64, low: f64, high: f64) -> f64 {
    let x = if x < low { low } else { x };
    if x > high { high } else { x }
}

/// The rounded sum and its exact error (Knuth).
#[inline(always)]
pub(super) fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let from_b = sum - a;
    (sum, (a - (sum - from_b)) + (b - from_b))
}

/// [`two_sum`] where `large` is zero or has the larger magnitude (Dekker).
#[inline(always)]
pub(super) fn ordered_two_sum(large: f64, small: f64) -> (f64, f64) {
    let sum = large + small;
    (sum, small - (sum - large))
}

/// The leading 26 bits, whose products are exact, and the rest.
#[inline(always)]
pub(super) fn split(x: f64) -> (f64, f64) {
    let head = f64::from_bits(x.to_bits() & !0 << 27);
    (head, x - head)
}

/// The rounded product and its error, together right to about 75 bits.
#[inline(always)]
pub(super) fn two_product(a: f64, b: f64) -> (f64, f64) {
    let (a_head, a_rest) = split(a);
    let (b_head, b_rest) = split(b);
    let product = a * b;
    (product, (a_head * b_head - product) + (a_head * b_rest + a_rest * b))
}
