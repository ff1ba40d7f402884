//! The normal quantile from a table of polynomials, with no separate case for the tails.
//!
//! The quantile of u is (u - ½) P(t). The exponent and the first four mantissa bits of the tail probability
//! min(u, 1 - u) choose P, and t is what the other bits add. `scripts/simd_tables.py` fits the table.

use super::Lanes;
use super::dispatch::{InstructionSet, portable};

/// The table covers tail probabilities from this, 2^-63, to ½.
pub(super) const SMALLEST_TAIL: f64 = 1.0 / (1u64 << 63) as f64;

const ROWS: usize = 1024;

/// The eight coefficients of each polynomial. A row is a cache line, and 99% of draws read 7 KB.
#[repr(C, align(64))]
struct Polynomials([[f64; 8]; ROWS]);

/// The even coefficients, then the odd ones.
static BY_PARITY: Polynomials = Polynomials::with_powers([0, 2, 4, 6, 1, 3, 5, 7]);

impl Polynomials {
    const fn with_powers(powers: [usize; 8]) -> Self {
        let (numbers, _) = include_bytes!("normal_quantile.bin").as_chunks::<8>();
        let mut rows = [[0.0; 8]; ROWS];
        let mut at = 0;
        while at < ROWS * 8 {
            rows[at / 8][at % 8] = f64::from_le_bytes(numbers[at / 8 * 8 + powers[at % 8]]);
            at += 1;
        }
        Self(rows)
    }

    #[inline(always)]
    fn row(&self, leading_bits: u16) -> [f64; 8] {
        self.0[usize::from(leading_bits) % ROWS]
    }
}

#[inline(always)]
fn within_row(tail: f64) -> f64 {
    tail - f64::from_bits(tail.to_bits() & !0 << 48)
}

/// The quantile of `tail` divided by `tail` - ½.
#[inline(always)]
pub(super) fn quantile_ratio(tail: f64) -> f64 {
    let [c0, c2, c4, c6, c1, c3, c5, c7] = BY_PARITY.row((tail.to_bits() >> 48) as u16);
    let t = within_row(tail);
    let square = t * t;
    let low = (c0 + c1 * t) + (c2 + c3 * t) * square;
    let high = (c4 + c5 * t) + (c6 + c7 * t) * square;
    low + high * (square * square)
}

/// The normal quantile of ½ + `centred`, where that sum is exact.
#[inline(always)]
pub(super) fn centred_quantile(centred: f64) -> f64 {
    centred * quantile_ratio(0.5 - centred.abs())
}

/// [`centred_quantile`] of each lane of what `centred` gives. It is called as by `dispatch_by_width`.
#[inline(always)]
pub(super) fn centred_quantiles(centred: impl FnOnce(bool) -> Lanes) -> Lanes {
    match InstructionSet::current() {
        InstructionSet::Portable => portable(
            #[inline(always)]
            || {
                let centred = centred(false);
                Lanes::from_kernel(
                    #[inline(always)]
                    |i| centred_quantile(centred.0[i]),
                )
            },
        ),
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx2(token) => x86::avx2(token, centred),
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx512(token) => x86::avx512(token, centred),
    }
}

/// The operations of `quantile_ratio` on many lanes. Each step halves the terms of a lane and doubles the lanes of a
/// register, so rows need neither gathers nor a full transpose.
#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use std::hint::black_box;

    use bytemuck::{cast, cast_ref};

    use super::{BY_PARITY, Polynomials, within_row};
    use crate::simd::{Lanes, WIDTH};

    static BY_POWER: Polynomials = Polynomials::with_powers([0, 1, 2, 3, 4, 5, 6, 7]);

    fearless_simd::kernel!(
        #[inline(always)]
        pub(super) fn avx2(_token: Avx2, centred: impl FnOnce(bool) -> Lanes) -> Lanes {
            let centred = centred(false);
            let tails = Lanes::from_fn(|i| 0.5 - centred.0[i].abs());
            let t = Lanes::from_fn(|i| within_row(tails.0[i]));
            let squares = Lanes::from_fn(|i| t.0[i] * t.0[i]);
            let tail_words: &[[u16; 4]; WIDTH] = cast_ref(&tails.0);

            let add_product = |a: __m256d, b, c| _mm256_add_pd(a, _mm256_mul_pd(b, c));
            let linear_terms = |lane: usize| {
                let [even, odd]: [__m256d; 2] = cast(BY_PARITY.row(tail_words[lane][3]));
                add_product(even, odd, _mm256_set1_pd(t.0[lane]))
            };
            let cubic_terms = |pair: usize| {
                let a = linear_terms(2 * pair);
                let b = linear_terms(2 * pair + 1);
                let square = cast(squares.0.as_chunks::<2>().0[pair]);
                add_product(
                    _mm256_unpacklo_pd(a, b),
                    _mm256_unpackhi_pd(a, b),
                    _mm256_set_m128d(square, square),
                )
            };

            let mut out = Lanes([0.0; WIDTH]);
            for four in 0..WIDTH / 4 {
                let a = cubic_terms(2 * four);
                let b = cubic_terms(2 * four + 1);
                let low = _mm256_permute2f128_pd::<0x20>(a, b);
                let high = _mm256_permute2f128_pd::<0x31>(a, b);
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

    fearless_simd::kernel!(
        #[inline(always)]
        pub(super) fn avx512(_token: Avx512, centred: impl FnOnce(bool) -> Lanes) -> Lanes {
            let centred = centred(true);
            let tails = Lanes::from_fn(|i| 0.5 - centred.0[i].abs());
            let t = Lanes::from_fn(|i| within_row(tails.0[i]));
            let squares = Lanes::from_fn(|i| t.0[i] * t.0[i]);
            // From memory, a broadcast costs no shuffle.
            let (tails, t, squares) = black_box((&tails, &t, &squares));
            let tail_words: &[[u16; 4]; WIDTH] = cast_ref(&tails.0);

            let add_product = |a: __m512d, b, c| _mm512_add_pd(a, _mm512_mul_pd(b, c));
            let row = |lane: usize| cast(BY_POWER.row(tail_words[lane][3]));
            let linear_terms = |pair: usize| {
                let a = row(2 * pair);
                let b = row(2 * pair + 1);
                let t = _mm512_broadcast_f64x2(cast(t.0.as_chunks::<2>().0[pair]));
                add_product(_mm512_unpacklo_pd(a, b), _mm512_unpackhi_pd(a, b), t)
            };
            let cubic_terms = |four: usize| {
                let a = linear_terms(2 * four);
                let b = linear_terms(2 * four + 1);
                add_product(
                    _mm512_permutex2var_pd(a, cast([0u64, 1, 8, 9, 4, 5, 12, 13]), b),
                    _mm512_permutex2var_pd(a, cast([2u64, 3, 10, 11, 6, 7, 14, 15]), b),
                    _mm512_broadcast_f64x4(cast(squares.0.as_chunks::<4>().0[four])),
                )
            };

            let mut cubics = [_mm512_setzero_pd(); WIDTH / 4];
            for (four, cubic) in cubics.iter_mut().enumerate() {
                *cubic = cubic_terms(four);
            }
            let mut out = Lanes([0.0; WIDTH]);
            for eight in 0..WIDTH / 8 {
                let a = cubics[2 * eight];
                let b = cubics[2 * eight + 1];
                let low = _mm512_shuffle_f64x2::<0x44>(a, b);
                let high = _mm512_shuffle_f64x2::<0xee>(a, b);
                let square = cast(squares.0.as_chunks::<8>().0[eight]);
                let ratio = add_product(low, high, _mm512_mul_pd(square, square));
                let quantiles: [f64; 8] =
                    cast(_mm512_mul_pd(cast(centred.0.as_chunks::<8>().0[eight]), ratio));
                for (k, quantile) in quantiles.into_iter().enumerate() {
                    out.0[8 * eight + k] = quantile;
                }
            }
            out
        }
    );
}
