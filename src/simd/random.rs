//! Random bits, and the uniforms and normals that they stand for.
//!
//! The generator is SplitMix64 (Steele, Lea and Flood, "Fast splittable pseudorandom number generators", 2014). Its
//! output is a function of a counter, so any draw can be had without those before it.

use super::quantile_table::{centred_quantile, centred_quantiles};
use super::{Lanes, WIDTH, dispatch};

/// 64 bits for each lane.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(64))]
pub(crate) struct Bits(pub(crate) [u64; WIDTH]);

/// The step between counters: 2^64 divided by the golden ratio.
pub(crate) const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

/// The bijection that turns a counter into random bits.
#[inline(always)]
pub(crate) fn mix(z: u64) -> u64 {
    let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

#[inline(always)]
fn draw(key: u64, offset: u64, flip: u64) -> u64 {
    mix(key.wrapping_add(offset)) ^ flip
}

/// Consecutive outputs of one stream: `mix(start + i * GOLDEN)`.
pub(crate) fn mix_counters(start: u64, out: &mut Bits) {
    static STEPS: Bits = {
        let mut steps = [0u64; WIDTH];
        let mut i = 1;
        while i < WIDTH {
            steps[i] = steps[i - 1].wrapping_add(GOLDEN);
            i += 1;
        }
        Bits(steps)
    };
    mix_offset(&STEPS, start, 0, out);
}

/// One output of each lane's stream: `mix(keys[i] + offset) ^ flip`.
pub(crate) fn mix_offset(keys: &Bits, offset: u64, flip: u64, out: &mut Bits) {
    dispatch(
        #[inline(always)]
        move || fill_with_draws(keys, offset, flip, out),
    );
}

/// As arguments, unlike captures of a closure, the references are known not to overlap.
#[inline(always)]
fn fill_with_draws(keys: &Bits, offset: u64, flip: u64, out: &mut Bits) {
    for i in 0..WIDTH {
        out.0[i] = draw(keys.0[i], offset, flip);
    }
}

/// The high 52 bits as a number in [1, 2).
#[inline(always)]
fn one_to_two(bits: u64) -> f64 {
    f64::from_bits(1f64.to_bits() | bits >> 12)
}

/// `((bits >> 12) + ½) / 2^52`: strictly inside (0, 1), and `!bits` gives exactly one minus it.
#[inline(always)]
pub(crate) fn to_uniform(bits: u64) -> f64 {
    one_to_two(bits) - (1.0 - f64::EPSILON / 2.0)
}

/// The normal quantile of [`to_uniform`]. `!bits` gives exactly its negative.
#[inline]
pub(crate) fn to_normal(bits: u64) -> f64 {
    centred_quantile(to_uniform(bits) - 0.5)
}

/// [`to_uniform`] of each lane.
pub(crate) fn uniforms(bits: &Bits) -> Lanes {
    Lanes::dispatched(
        #[inline(always)]
        move |i| to_uniform(bits.0[i]),
    )
}

/// [`to_normal`] of each lane.
pub(crate) fn normals(bits: &Bits) -> Lanes {
    centred_quantiles(
        #[inline(always)]
        move |i| to_uniform(bits.0[i]) - 0.5,
    )
}

/// [`normals`], written in place.
pub(crate) fn normals_into(bits: &Bits, out: &mut Lanes) {
    *out = normals(bits);
}

/// [`mix_offset`] and [`uniforms`] in one pass.
pub(crate) fn random_uniforms(keys: &Bits, offset: u64, flip: u64) -> Lanes {
    Lanes::dispatched(
        #[inline(always)]
        move |i| to_uniform(draw(keys.0[i], offset, flip)),
    )
}

/// [`mix_offset`] and [`normals`] in one pass.
pub(crate) fn random_normals(keys: &Bits, offset: u64, flip: u64) -> Lanes {
    centred_quantiles(
        #[inline(always)]
        move |i| to_uniform(draw(keys.0[i], offset, flip)) - 0.5,
    )
}
