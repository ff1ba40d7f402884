//! The normal quantile in AVX-512.

use std::arch::x86_64::*;
use std::hint::black_box;

use bytemuck::{cast, cast_ref};

use super::lanes::each_lane;
use super::quantile_table::{Polynomials, row_start, within_row};
use super::{Lanes, WIDTH};

static BY_POWER: Polynomials = Polynomials::with_powers([0, 1, 2, 3, 4, 5, 6, 7]);

// The operations of `quantile_ratio`, arranged as for AVX2. `centred` gives each lane's uniform less ½.
fearless_simd::kernel!(
    #[inline(always)]
    pub(super) fn quantiles(_token: Avx512, centred: impl Fn(usize) -> f64) -> Lanes {
        let mut out = Lanes::from_fn(centred);
        let starts = each_lane(|i| u64::from(row_start(0.5 - out.0[i].abs())));
        let t = Lanes::from_fn(|i| within_row(0.5 - out.0[i].abs()));
        // From memory, a broadcast costs no shuffle.
        let (starts, t) = black_box((&starts, &t));
        let starts: &[[u16; 4]; WIDTH] = cast_ref(starts);

        let row = |lane: usize| cast(BY_POWER.row_at(starts[lane][0]));
        let linear_terms = |pair: usize| {
            let a = row(2 * pair);
            let b = row(2 * pair + 1);
            let t = _mm512_broadcast_f64x2(cast(t.0.as_chunks::<2>().0[pair]));
            _mm512_fmadd_pd(_mm512_unpackhi_pd(a, b), t, _mm512_unpacklo_pd(a, b))
        };
        let cubic_terms = |four: usize| {
            let a = linear_terms(2 * four);
            let b = linear_terms(2 * four + 1);
            let t = _mm512_broadcast_f64x4(cast(t.0.as_chunks::<4>().0[four]));
            _mm512_fmadd_pd(
                _mm512_permutex2var_pd(a, cast([2u64, 3, 10, 11, 6, 7, 14, 15]), b),
                _mm512_mul_pd(t, t),
                _mm512_permutex2var_pd(a, cast([0u64, 1, 8, 9, 4, 5, 12, 13]), b),
            )
        };

        for eight in 0..WIDTH / 8 {
            let a = cubic_terms(2 * eight);
            let b = cubic_terms(2 * eight + 1);
            let low = _mm512_shuffle_f64x2::<0x44>(a, b);
            let high = _mm512_shuffle_f64x2::<0xee>(a, b);
            let t = cast(t.0.as_chunks::<8>().0[eight]);
            let square = _mm512_mul_pd(t, t);
            let ratios: [f64; 8] = cast(_mm512_fmadd_pd(high, _mm512_mul_pd(square, square), low));
            for (k, ratio) in ratios.into_iter().enumerate() {
                out.0[8 * eight + k] *= ratio;
            }
        }
        out
    }
);
