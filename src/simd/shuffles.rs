//! Moving numbers between lanes, which the compiler would do one at a time.

#[cfg(target_arch = "x86_64")]
use super::dispatch::InstructionSet;
use super::{Lanes, WIDTH};

/// Lane i of each list gets what lane i XOR `flip` held.
#[inline]
pub(crate) fn swap_lanes(lists: &[[u32; WIDTH]; 2], flip: usize) -> [[u32; WIDTH]; 2] {
    #[cfg(target_arch = "x86_64")]
    if let Some(token) = InstructionSet::current().avx2() {
        return x86::swap_lanes(token, lists, flip);
    }
    lists.each_ref().map(|list| std::array::from_fn(|lane| list[(lane ^ flip) % WIDTH]))
}

/// Writes four columns side by side, at the starts of [`WIDTH`] rows that lie `stride` apart.
#[inline]
pub(crate) fn write_rows(columns: &[Lanes; 4], rows: &mut [f64], stride: usize) {
    #[cfg(target_arch = "x86_64")]
    if let Some(token) = InstructionSet::current().avx2() {
        return x86::write_rows(token, columns, rows, stride);
    }
    for lane in 0..WIDTH {
        rows[lane * stride..][..4].copy_from_slice(&columns.each_ref().map(|column| column.0[lane]));
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use bytemuck::cast;

    use crate::simd::{Lanes, WIDTH};

    fearless_simd::kernel!(
        #[inline(always)]
        pub(super) fn swap_lanes(_token: Avx2, lists: &[[u32; WIDTH]; 2], flip: usize) -> [[u32; WIDTH]; 2] {
            let within = _mm256_xor_si256(cast([0u32, 1, 2, 3, 4, 5, 6, 7]), _mm256_set1_epi32(flip as i32));
            let mut out = [[0; WIDTH]; 2];
            for list in 0..2 {
                for at in 0..WIDTH / 8 {
                    let from = lists[list].as_chunks::<8>().0[(at ^ flip >> 3) % (WIDTH / 8)];
                    out[list].as_chunks_mut::<8>().0[at] =
                        cast(_mm256_permutevar8x32_epi32(cast(from), within));
                }
            }
            out
        }
    );

    fearless_simd::kernel!(
        #[inline(always)]
        pub(super) fn write_rows(_token: Avx2, columns: &[Lanes; 4], rows: &mut [f64], stride: usize) {
            for at in 0..WIDTH / 4 {
                let load = |column: usize| cast(columns[column].0.as_chunks::<4>().0[at]);
                let even = [_mm256_unpacklo_pd(load(0), load(1)), _mm256_unpacklo_pd(load(2), load(3))];
                let odd = [_mm256_unpackhi_pd(load(0), load(1)), _mm256_unpackhi_pd(load(2), load(3))];
                let mut store = |row: usize, values: __m256d| {
                    rows[(4 * at + row) * stride..][..4].copy_from_slice(&cast::<_, [f64; 4]>(values));
                };
                store(0, _mm256_permute2f128_pd::<0x20>(even[0], even[1]));
                store(1, _mm256_permute2f128_pd::<0x20>(odd[0], odd[1]));
                store(2, _mm256_permute2f128_pd::<0x31>(even[0], even[1]));
                store(3, _mm256_permute2f128_pd::<0x31>(odd[0], odd[1]));
            }
        }
    );
}
