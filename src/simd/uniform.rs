//! The uniform number that 64 random bits stand for.

/// The low bits that a uniform has no room for.
pub(super) const UNUSED_BITS: i32 = 12;

/// By how much the high bits, as a number in [1, 2), lie above their uniform.
pub(super) const ABOVE_UNIFORM: f64 = 1.0 - f64::EPSILON / 2.0;

/// `((bits >> 12) + ½) / 2^52`: strictly inside (0, 1), and `!bits` gives exactly one minus it.
#[inline(always)]
pub(crate) fn to_uniform(bits: u64) -> f64 {
    f64::from_bits(1f64.to_bits() | bits >> UNUSED_BITS) - ABOVE_UNIFORM
}
