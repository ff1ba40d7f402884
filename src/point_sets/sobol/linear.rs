//! Sobol' points under a linear scramble and a digital shift (Matoušek, 1998), written row by row.
//!
//! The scramble moves into the direction numbers, so a coordinate costs one exclusive or.

use std::ops::Range;

use super::directions::{DIGITS, Directions};
use crate::model::Place;
use crate::simd::{GOLDEN, dispatch, mix, to_uniform};

/// Writes the points with these `indices`, of which there is at least one, in the stage of `place`.
pub(super) fn write(directions: &[Directions], place: Place, indices: Range<u64>, buffer: &mut [f64]) {
    let dimensions = directions.len();
    let used = (indices.end.ilog2() as usize + 1).min(DIGITS);
    let mut steps = vec![0; used * dimensions];
    let mut point = vec![0; dimensions];
    for (dimension, directions) in directions.iter().enumerate() {
        let key = place.shared_bits(dimension as u64);
        // Each digit keeps itself, and flips a random choice of the digits after it.
        let column = |digit: usize| {
            (mix(key.wrapping_add((digit as u64 + 1).wrapping_mul(GOLDEN))) | 1 << 63) >> digit
        };
        let columns: [u64; DIGITS] =
            std::array::from_fn(|digit| if digit < used { column(digit) } else { 0 });
        let scramble =
            |digits: u32| (0..used).fold(0, |all, k| all ^ (columns[k] * u64::from(digits << k >> 31)));
        for (k, number) in directions.numbers[..used].iter().enumerate() {
            steps[k * dimensions + dimension] = scramble(*number);
        }
        point[dimension] = scramble(directions.point(indices.start as u32)) ^ mix(key);
    }
    dispatch(
        #[inline(always)]
        || {
            for (index, row) in indices.zip(buffer.chunks_exact_mut(dimensions)) {
                let changed = (index.trailing_ones() as usize).min(used - 1);
                write_row(&mut point, &steps[changed * dimensions..], row);
            }
        },
    );
}

/// Writes a point, and moves it on to the next.
#[inline(always)]
fn write_row(point: &mut [u64], step: &[u64], row: &mut [f64]) {
    for ((bits, step), out) in point.iter_mut().zip(step).zip(row) {
        *out = to_uniform(*bits);
        *bits ^= step;
    }
}
