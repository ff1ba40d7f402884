//! The normal quantile from a table of polynomials, with no separate case for the tails.
//!
//! The quantile of u is (u - ½) P(t). The exponent and the first four mantissa bits of the tail probability
//! min(u, 1 - u) choose P, and t is what the other bits add. `scripts/simd_tables.py` fits the table.

use super::Lanes;
use super::dispatch::{InstructionSet, portable};

/// The table covers tail probabilities from this, 2^-63, to ½.
pub(super) const SMALLEST_TAIL: f64 = 1.0 / (1u64 << 63) as f64;

const ROWS: usize = 1024;

/// The even and the odd coefficients of each polynomial. A row is a cache line, and 99% of draws read 7 KB.
#[repr(C, align(64))]
struct Table([[[f64; 4]; 2]; ROWS]);

static TABLE: Table = {
    let (numbers, _) = include_bytes!("normal_quantile.bin").as_chunks::<8>();
    let mut rows = [[[0.0; 4]; 2]; ROWS];
    let mut at = 0;
    while at < ROWS * 8 {
        rows[at / 8][at / 4 % 2][at % 4] = f64::from_le_bytes(numbers[at]);
        at += 1;
    }
    Table(rows)
};

#[inline(always)]
fn row(leading_bits: u16) -> &'static [[f64; 4]; 2] {
    &TABLE.0[usize::from(leading_bits) % ROWS]
}

#[inline(always)]
fn within_row(tail: f64) -> f64 {
    tail - f64::from_bits(tail.to_bits() & !0 << 48)
}

/// The quantile of `tail` divided by `tail` - ½.
#[inline(always)]
pub(super) fn quantile_ratio(tail: f64) -> f64 {
    let ([even, odd], t) = (row((tail.to_bits() >> 48) as u16), within_row(tail));
    let square = t * t;
    let low = (even[0] + odd[0] * t) + (even[1] + odd[1] * t) * square;
    let high = (even[2] + odd[2] * t) + (even[3] + odd[3] * t) * square;
    low + high * (square * square)
}

/// The normal quantile of ½ + `centred`, where that sum is exact.
#[inline(always)]
pub(super) fn centred_quantile(centred: f64) -> f64 {
    centred * quantile_ratio(0.5 - centred.abs())
}

/// [`centred_quantile`] of the value that `centred` gives for each lane.
#[inline(always)]
pub(super) fn centred_quantiles(centred: impl Fn(usize) -> f64) -> Lanes {
    match InstructionSet::current() {
        InstructionSet::Portable => portable(
            #[inline(always)]
            || {
                Lanes::from_kernel(
                    #[inline(always)]
                    |i| centred_quantile(centred(i)),
                )
            },
        ),
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx2(token) => x86::avx2(token, centred),
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx512(token) => x86::avx512(token, centred),
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::{
        __m256d, _mm256_add_pd, _mm256_mul_pd, _mm256_permute2f128_pd, _mm256_set_m128d, _mm256_set1_pd,
        _mm256_unpackhi_pd, _mm256_unpacklo_pd,
    };

    use bytemuck::{cast, cast_ref};

    use super::{row, within_row};
    use crate::simd::{Lanes, WIDTH};

    /// The operations of `quantile_ratio`, four lanes at a time. Each step halves the terms of a lane and doubles the
    /// lanes of a register, so rows need neither gathers nor a full transpose. 512-bit registers measure no faster.
    macro_rules! quantile_kernel {
        ($name:ident, $Token:ident) => {
            fearless_simd::kernel!(
                #[inline(always)]
                pub(super) fn $name(_token: $Token, centred: impl Fn(usize) -> f64) -> Lanes {
                    // A closure with one caller is inlined, and so takes this instruction set.
                    #[allow(clippy::redundant_closure)]
                    let centred = Lanes::from_fn(|i| centred(i));
                    let tails = Lanes::from_fn(|i| 0.5 - centred.0[i].abs());
                    let t = Lanes::from_fn(|i| within_row(tails.0[i]));
                    let squares = Lanes::from_fn(|i| t.0[i] * t.0[i]);
                    let tail_words: &[[u16; 4]; WIDTH] = cast_ref(&tails.0);

                    let add_product = |a: __m256d, b, c| _mm256_add_pd(a, _mm256_mul_pd(b, c));
                    let linear_terms = |lane: usize| {
                        let [even, odd] = *row(tail_words[lane][3]);
                        add_product(cast(even), cast(odd), _mm256_set1_pd(t.0[lane]))
                    };
                    let cubic_terms = |pair: usize| {
                        let (a, b) = (linear_terms(2 * pair), linear_terms(2 * pair + 1));
                        let square = cast(squares.0.as_chunks::<2>().0[pair]);
                        add_product(
                            _mm256_unpacklo_pd(a, b),
                            _mm256_unpackhi_pd(a, b),
                            _mm256_set_m128d(square, square),
                        )
                    };

                    let mut out = Lanes([0.0; WIDTH]);
                    for four in 0..WIDTH / 4 {
                        let (a, b) = (cubic_terms(2 * four), cubic_terms(2 * four + 1));
                        let (low, high) =
                            (_mm256_permute2f128_pd::<0x20>(a, b), _mm256_permute2f128_pd::<0x31>(a, b));
                        let square = cast(squares.0.as_chunks::<4>().0[four]);
                        let ratio = add_product(low, high, _mm256_mul_pd(square, square));
                        let quantiles = _mm256_mul_pd(cast(centred.0.as_chunks::<4>().0[four]), ratio);
                        // Borrowing `out` for this would cost a copy of it on return.
                        let at = 4 * four;
                        [out.0[at], out.0[at + 1], out.0[at + 2], out.0[at + 3]] = cast(quantiles);
                    }
                    out
                }
            );
        };
    }

    quantile_kernel!(avx2, Avx2);
    quantile_kernel!(avx512, Avx512);
}
