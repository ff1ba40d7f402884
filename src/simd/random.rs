//! Random bits, uniforms and normals for a batch, each in the best kernel of this CPU.

use super::dispatch::{InstructionSet, dispatch, portable};
use super::elementary::ln_of_normal;
use super::lanes::each_lane;
use super::quantile_table::centred_quantile;
use super::{Bits, Lanes, mix, to_uniform};
#[cfg(target_arch = "x86_64")]
use super::{avx2, avx512};

/// One output of each lane's stream: `mix(keys[i] + offset)`.
#[inline]
pub(crate) fn mix_offset(keys: &Bits, offset: u64, out: &mut Bits) {
    #[cfg(target_arch = "x86_64")]
    if let InstructionSet::Avx2(token) = InstructionSet::current() {
        return avx2::mix_offset(token, keys, offset, out);
    }
    dispatch(
        #[inline(always)]
        move || {
            out.0 = each_lane(
                #[inline(always)]
                |i| mix(keys.0[i].wrapping_add(offset)),
            );
        },
    );
}

/// The normal quantile of [`to_uniform`]. `!bits` gives exactly its negative.
#[inline]
pub(crate) fn to_normal(bits: u64) -> f64 {
    dispatch(
        #[inline(always)]
        move || centred_quantile(to_uniform(bits) - 0.5),
    )
}

/// [`to_uniform`] of each lane.
pub(crate) fn uniforms(bits: &Bits) -> Lanes {
    Lanes::dispatched(
        #[inline(always)]
        move |i| to_uniform(bits.0[i]),
    )
}

/// The exponential quantiles of uniforms that lie strictly between 0 and 1.
pub(crate) fn exponentials(uniforms: &Lanes) -> Lanes {
    Lanes::dispatched(
        #[inline(always)]
        move |i| -ln_of_normal(1.0 - uniforms.0[i]),
    )
}

/// [`to_normal`] of each lane.
pub(crate) fn normals(bits: &Bits) -> Lanes {
    match InstructionSet::current() {
        InstructionSet::Portable => portable_normals(|i| bits.0[i]),
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx2(token) => avx2::normals(token, bits),
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx512(token) => avx512::quantiles(
            token,
            #[inline(always)]
            move |i| to_uniform(bits.0[i]) - 0.5,
        ),
    }
}

/// The uniforms of [`mix_offset`], with the bits of `flip` turned over.
#[inline]
pub(crate) fn random_uniforms(keys: &Bits, offset: u64, flip: u64) -> Lanes {
    #[cfg(target_arch = "x86_64")]
    if let InstructionSet::Avx2(token) = InstructionSet::current() {
        return avx2::random_uniforms(token, keys, offset, flip);
    }
    dispatch(
        #[inline(always)]
        move || {
            Lanes::from_fn(
                #[inline(always)]
                |i| to_uniform(mix(keys.0[i].wrapping_add(offset)) ^ flip),
            )
        },
    )
}

/// The normals of the same.
#[inline]
pub(crate) fn random_normals(keys: &Bits, offset: u64, flip: u64) -> Lanes {
    let bits = move |i: usize| mix(keys.0[i].wrapping_add(offset)) ^ flip;
    match InstructionSet::current() {
        InstructionSet::Portable => portable_normals(bits),
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx2(token) => avx2::random_normals(token, keys, offset, flip),
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx512(token) => avx512::quantiles(
            token,
            #[inline(always)]
            move |i| to_uniform(bits(i)) - 0.5,
        ),
    }
}

#[inline(always)]
fn portable_normals(bits: impl Fn(usize) -> u64) -> Lanes {
    portable(
        #[inline(always)]
        || {
            Lanes::from_kernel(
                #[inline(always)]
                |i| centred_quantile(to_uniform(bits(i)) - 0.5),
            )
        },
    )
}
