//! Random bits, and the uniforms and normals that they stand for.

use super::{Lanes, WIDTH};

/// 64 bits for each lane.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(64))]
pub(crate) struct Bits(pub(crate) [u64; WIDTH]);

pub(crate) const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

#[inline(always)]
pub(crate) fn mix(z: u64) -> u64 {
    let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

pub(crate) fn mix_counters(start: u64, out: &mut Bits) {
    out.0 = std::array::from_fn(|i| mix(start.wrapping_add(GOLDEN.wrapping_mul(i as u64))));
}

pub(crate) fn mix_offset(keys: &Bits, offset: u64, flip: u64, out: &mut Bits) {
    out.0 = keys.0.map(|key| mix(key.wrapping_add(offset)) ^ flip);
}

#[inline(always)]
pub(crate) fn to_uniform(bits: u64) -> f64 {
    f64::from_bits(1f64.to_bits() | bits >> 12) - (1.0 - f64::EPSILON / 2.0)
}

#[inline]
pub(crate) fn to_normal(bits: u64) -> f64 {
    if bits >> 63 == 0 {
        super::normal_quantile(to_uniform(bits))
    } else {
        -super::normal_quantile(to_uniform(!bits))
    }
}

pub(crate) fn uniforms(bits: &Bits) -> Lanes {
    Lanes(bits.0.map(to_uniform))
}
pub(crate) fn normals(bits: &Bits) -> Lanes {
    Lanes(bits.0.map(to_normal))
}
pub(crate) fn normals_into(bits: &Bits, out: &mut Lanes) {
    *out = normals(bits);
}
pub(crate) fn random_uniforms(keys: &Bits, offset: u64, flip: u64) -> Lanes {
    Lanes(keys.0.map(|key| to_uniform(mix(key.wrapping_add(offset)) ^ flip)))
}
pub(crate) fn random_normals(keys: &Bits, offset: u64, flip: u64) -> Lanes {
    Lanes(keys.0.map(|key| to_normal(mix(key.wrapping_add(offset)) ^ flip)))
}
