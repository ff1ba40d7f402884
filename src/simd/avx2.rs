//! The generator and the normal quantile in AVX2, which has no 64-bit product and no quick gather.
//!
//! Each works in short passes over all lanes, which overlap better than one long chain.

use std::arch::x86_64::*;
use std::hint::black_box;

use bytemuck::{cast, cast_ref};

use super::quantile_table::{BY_PARITY, ROW_BITS, ROW_STARTS, START_SHIFT};
use super::splitmix::{FACTORS, SHIFTS};
use super::uniform::{ABOVE_UNIFORM, UNUSED_BITS};
use super::{Bits, Lanes, WIDTH};

const VECTORS: usize = WIDTH / 4;

/// An array with a value for each vector of lanes. A loop would first have to clear it, and `from_fn` is not always inlined.
macro_rules! vectors {
    (|$at:ident| $value:expr) => {
        vectors!($at, $value, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
    };
    ($at:ident, $value:expr, $($place:literal)*) => {
        [$({ let $at: usize = $place; $value }),*]
    };
}

#[target_feature(enable = "avx2")]
#[inline]
fn splat(word: u64) -> __m256i {
    _mm256_set1_epi64x(word as i64)
}

#[target_feature(enable = "avx2")]
#[inline]
fn fold_down<const SHIFT: i32>(z: __m256i) -> __m256i {
    _mm256_xor_si256(z, _mm256_srli_epi64::<SHIFT>(z))
}

/// One 32-bit product gives both cross terms, which saves an operation over what the compiler would do.
#[target_feature(enable = "avx2")]
#[inline]
fn times(z: __m256i, factor: u64) -> __m256i {
    let cross = _mm256_mullo_epi32(z, splat(factor.rotate_left(32)));
    let both = _mm256_add_epi32(cross, _mm256_slli_epi64::<32>(cross));
    _mm256_add_epi64(_mm256_mul_epu32(z, splat(factor)), _mm256_and_si256(both, splat(!0 << 32)))
}

/// Binds `$mixed` to the counters after both rounds, which lack only the last step.
macro_rules! mix_rounds {
    ($mixed:ident = $keys:ident + $offset:ident) => {
        let $mixed = &mut vectors!(|at| {
            let counters = _mm256_add_epi64(cast($keys.0.as_chunks::<4>().0[at]), splat($offset));
            times(fold_down::<{ SHIFTS[0] }>(counters), FACTORS[0])
        });
        for z in black_box(&mut *$mixed) {
            *z = times(fold_down::<{ SHIFTS[1] }>(*z), FACTORS[1]);
        }
        black_box(&mut *$mixed);
    };
}

#[target_feature(enable = "avx2")]
#[inline]
fn finished(mixed: __m256i) -> __m256i {
    fold_down::<{ SHIFTS[2] }>(mixed)
}

/// Those of `bits ^ flip`.
#[target_feature(enable = "avx2")]
#[inline]
fn to_uniforms(bits: __m256i, flip: u64) -> __m256d {
    let exponent_and_flip = splat(1f64.to_bits() | flip >> UNUSED_BITS);
    let one_to_two = _mm256_xor_si256(_mm256_srli_epi64::<UNUSED_BITS>(bits), exponent_and_flip);
    _mm256_sub_pd(cast(one_to_two), _mm256_set1_pd(ABOVE_UNIFORM))
}

/// The normals of some `words`, which it uses as room. They are draws, or lack only the generator's last step.
#[target_feature(enable = "avx2,fma")]
#[inline]
fn quantiles<const ARE_FINISHED: bool>(words: &mut [__m256i; VECTORS], flip: u64) -> Lanes {
    let mut out = Lanes([0.0; WIDTH]);
    let mut within_rows = [_mm256_setzero_pd(); VECTORS];
    for at in 0..VECTORS {
        let bits = if ARE_FINISHED { words[at] } else { finished(words[at]) };
        let centred = _mm256_sub_pd(to_uniforms(bits, flip), _mm256_set1_pd(0.5));
        let tail = _mm256_add_pd(_mm256_set1_pd(0.5), _mm256_or_pd(centred, _mm256_set1_pd(-0.0)));
        within_rows[at] = _mm256_sub_pd(tail, _mm256_and_pd(tail, cast(splat(ROW_BITS))));
        words[at] = _mm256_and_si256(_mm256_srli_epi64::<START_SHIFT>(cast(tail)), splat(ROW_STARTS));
        // Borrowing `out` for this would cost a copy of it on return.
        [out.0[4 * at], out.0[4 * at + 1], out.0[4 * at + 2], out.0[4 * at + 3]] = cast(centred);
    }
    // From memory, a broadcast costs no shuffle.
    let (starts, within_rows) = black_box((&*words, &within_rows));
    for at in 0..VECTORS {
        let centred = cast([out.0[4 * at], out.0[4 * at + 1], out.0[4 * at + 2], out.0[4 * at + 3]]);
        let quantiles = _mm256_mul_pd(centred, ratios(&starts[at], &within_rows[at]));
        [out.0[4 * at], out.0[4 * at + 1], out.0[4 * at + 2], out.0[4 * at + 3]] = cast(quantiles);
    }
    out
}

/// The operations of `quantile_ratio`. Each step halves the terms of a lane and doubles the lanes of a register, so rows
/// need neither gathers nor a full transpose.
#[target_feature(enable = "avx2,fma")]
#[inline]
fn ratios(starts: &__m256i, t: &__m256d) -> __m256d {
    let linear_terms = |lane: usize| {
        let [even, odd]: [__m256d; 2] = cast(BY_PARITY.row_at(cast_ref::<_, [[u16; 4]; 4]>(starts)[lane][0]));
        _mm256_fmadd_pd(odd, _mm256_set1_pd(cast_ref::<_, [f64; 4]>(t)[lane]), even)
    };
    let cubic_terms = |pair: usize, squares: __m256d| {
        let [a, b] = [linear_terms(2 * pair), linear_terms(2 * pair + 1)];
        _mm256_fmadd_pd(_mm256_unpackhi_pd(a, b), squares, _mm256_unpacklo_pd(a, b))
    };
    let square = _mm256_mul_pd(*t, *t);
    let a = cubic_terms(0, _mm256_permute4x64_pd::<0x44>(square));
    let b = cubic_terms(1, _mm256_permute4x64_pd::<0xee>(square));
    let low = _mm256_permute2f128_pd::<0x20>(a, b);
    let high = _mm256_permute2f128_pd::<0x31>(a, b);
    _mm256_fmadd_pd(high, _mm256_mul_pd(square, square), low)
}

fearless_simd::kernel!(
    #[inline(always)]
    pub(super) fn mix_offset(_token: Avx2, keys: &Bits, offset: u64, out: &mut Bits) {
        mix_rounds!(mixed = keys + offset);
        for (out, mixed) in out.0.as_chunks_mut::<4>().0.iter_mut().zip(mixed) {
            *out = cast(finished(*mixed));
        }
    }
);

fearless_simd::kernel!(
    #[inline(always)]
    pub(super) fn random_uniforms(_token: Avx2, keys: &Bits, offset: u64, flip: u64) -> Lanes {
        mix_rounds!(mixed = keys + offset);
        Lanes(cast(vectors!(|at| to_uniforms(finished(mixed[at]), flip))))
    }
);

fearless_simd::kernel!(
    #[inline(always)]
    pub(super) fn random_normals(_token: Avx2, keys: &Bits, offset: u64, flip: u64) -> Lanes {
        mix_rounds!(mixed = keys + offset);
        quantiles::<false>(mixed, flip)
    }
);

fearless_simd::kernel!(
    #[inline(always)]
    pub(super) fn normals(_token: Avx2, bits: &Bits) -> Lanes {
        quantiles::<true>(&mut vectors!(|at| cast(bits.0.as_chunks::<4>().0[at])), 0)
    }
);
