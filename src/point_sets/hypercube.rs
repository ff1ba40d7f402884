//! The points of a Latin hypercube, addressed by index and in constant memory.

use std::hint::black_box;
use std::ops::Range;
use std::sync::Arc;

use crate::engine::PointSet;
use crate::error::Result;
use crate::error::require_within;
use crate::model::{Design, MAX_STEERED_DRAWS, Place, to_bits};
use crate::simd::{Bits, GOLDEN, WIDTH, dispatch, mix, to_uniform};

/// Any number would do, but a batch keeps half a kilobyte for each that it uses.
const SPARE_DIMENSIONS: usize = 1 << 15;

pub(crate) struct Hypercubes {
    dimensions: usize,
}

impl Hypercubes {
    pub fn new(dimensions: usize) -> Result<Self> {
        require_within("dimensions", dimensions, 1, MAX_STEERED_DRAWS)?;
        Ok(Self { dimensions })
    }
}

impl PointSet for Hypercubes {
    fn default_replicates(&self) -> u64 {
        32
    }

    fn max_points(&self) -> u64 {
        1 << 30
    }

    fn doubles(&self) -> bool {
        false
    }

    fn design(&self, points: Range<u64>) -> Arc<dyn Design> {
        let size = (points.end - points.start) as u32;
        let low_bits = (size.ilog2() / 2).max(2);
        let rows = size.div_ceil(1 << low_bits).max(4);
        Arc::new(Hypercube { dimensions: self.dimensions, first: points.start, size, low_bits, rows })
    }
}

/// Each dimension's permutation is a Feistel cipher on a grid of `rows` × 2^`low_bits` cells, which just
/// covers the points. An index that lands outside them is enciphered again.
struct Hypercube {
    dimensions: usize,
    first: u64,
    size: u32,
    low_bits: u32,
    rows: u32,
}

/// Sixteen well-mixed bits.
#[inline(always)]
fn hash(value: u32, key: u32) -> u32 {
    let x = (value ^ key).wrapping_mul(0x9e37_79b1);
    (x ^ x >> 15).wrapping_mul(0x85eb_ca6b) >> 16
}

/// `value` modulo `modulus`, if it is less than twice that.
#[inline(always)]
fn wrap(value: u32, modulus: u32) -> u32 {
    value.min(value.wrapping_sub(modulus))
}

impl Hypercube {
    #[inline(always)]
    fn encipher(&self, indices: &[u32; WIDTH], keys: &[u64; 3]) -> [u32; WIDTH] {
        let low_bits = self.low_bits;
        let count = self.rows;
        let mask = (1 << low_bits) - 1;
        let mut rows = *indices;
        let mut columns = *indices;
        for lane in 0..WIDTH {
            rows[lane] = indices[lane] >> low_bits;
            columns[lane] = indices[lane] & mask;
        }
        // Each step waits for the one before, so all lanes take it together. Unrolled, they would not.
        for key in black_box(keys.as_slice()) {
            for lane in 0..WIDTH {
                columns[lane] ^= hash(rows[lane], *key as u32) & mask;
            }
            for lane in 0..WIDTH {
                rows[lane] =
                    wrap(rows[lane] + ((hash(columns[lane], (key >> 32) as u32) * count) >> 16), count);
            }
        }
        for lane in 0..WIDTH {
            rows[lane] = rows[lane] << low_bits | columns[lane];
        }
        rows
    }
}

impl Design for Hypercube {
    fn dimensions(&self) -> usize {
        self.dimensions
    }

    fn most_dimensions(&self) -> usize {
        self.dimensions + SPARE_DIMENSIONS
    }

    fn steer(&self, place: Place, dimension: usize, bits: &mut Bits) {
        let key = place.shared_bits(dimension as u64) ^ mix(self.first);
        let keys = [1, 2, 3].map(|round: u64| mix(key.wrapping_add(round.wrapping_mul(GOLDEN))));
        // A random rotation makes every cell exactly as likely as any other, whatever the cipher's quality.
        let rotation = ((u128::from(mix(key)) * u128::from(self.size)) >> 64) as u32;
        let start = (place.first - self.first) as u32;
        let size = self.size;
        dispatch(
            #[inline(always)]
            || {
                let mut cells = [0; WIDTH];
                for (lane, cell) in cells.iter_mut().enumerate() {
                    *cell = (start + lane as u32).min(size - 1);
                }
                cells = self.encipher(&cells, &keys);
                while cells.iter().fold(0, |most, cell| most.max(*cell)) >= size {
                    let again = self.encipher(&cells, &keys);
                    for lane in 0..WIDTH {
                        cells[lane] = if cells[lane] >= size { again[lane] } else { cells[lane] };
                    }
                }
                place_within(&cells, rotation, size, bits);
            },
        );
    }
}

/// Moves each uniform into its cell, one of `size` that have been turned by `rotation`.
#[inline(always)]
fn place_within(cells: &[u32; WIDTH], rotation: u32, size: u32, bits: &mut Bits) {
    let width = 1.0 / f64::from(size);
    for (bits, cell) in bits.0.iter_mut().zip(cells) {
        let cell = f64::from(wrap(cell + rotation, size).cast_signed());
        *bits = to_bits((cell + to_uniform(*bits)) * width, *bits);
    }
}
