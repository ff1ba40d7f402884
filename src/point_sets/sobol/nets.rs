//! Sobol' points under nested uniform scrambling, a batch at a time.
//!
//! Owen's scramble flips each digit by a random bit that depends on all digits before it. The points of a batch
//! share all digits but their head, so the work on the shared tail is done once for all of them.

use std::ops::Range;
use std::sync::{Arc, LazyLock};

use super::directions::{DIGITS, Directions, HEAD, MAX_DIMENSIONS};
use crate::engine::PointSet;
use crate::error::{Result, require_within};
use crate::model::{Design, Place};
use crate::simd::{Bits, GOLDEN, WIDTH, dispatch, mix};

const TAIL: u32 = u32::BITS - HEAD;

/// Unpacked only once a substream needs a spare dimension.
static EVERY_DIMENSION: LazyLock<Vec<Directions>> =
    LazyLock::new(|| Directions::first(MAX_DIMENSIONS).collect());

/// The first dimensions of the sequence. Each stage scrambles them anew.
#[derive(Clone, Debug)]
pub(crate) struct SobolNets {
    directions: Arc<[Directions]>,
}

impl SobolNets {
    pub const MAX_DIMENSIONS: usize = MAX_DIMENSIONS;

    pub fn new(dimensions: usize) -> Result<Self> {
        require_within("dimensions", dimensions, 1, Self::MAX_DIMENSIONS)?;
        Ok(Self { directions: Directions::first(dimensions).collect() })
    }

    /// Writes points under a linear scramble, row by row.
    pub fn write_linear(&self, place: Place, indices: Range<u64>, buffer: &mut [f64]) {
        super::linear::write(&self.directions, place, indices, buffer);
    }

    /// The unscrambled digits of the batch that starts at `first`, as far as the next multiple of its width.
    #[inline(always)]
    pub fn digits(&self, first: u64, dimension: usize) -> [u32; WIDTH] {
        let directions = self.directions.get(dimension).unwrap_or_else(|| &EVERY_DIMENSION[dimension]);
        let skipped = first as usize % WIDTH;
        let base = directions.point(first as u32 - skipped as u32);
        let mut heads = directions.heads;
        if skipped > 0 {
            heads.rotate_left(skipped);
        }
        let mut digits = [0; WIDTH];
        for lane in 0..WIDTH {
            digits[lane] = base ^ u32::from(heads[lane]) << TAIL;
        }
        digits
    }
}

impl PointSet for SobolNets {
    fn default_replicates(&self) -> u64 {
        16
    }

    fn max_points(&self) -> u64 {
        1 << DIGITS
    }

    fn doubles(&self) -> bool {
        true
    }

    fn design(&self, _: Range<u64>) -> Arc<dyn Design> {
        Arc::new(self.clone())
    }
}

impl Design for SobolNets {
    fn dimensions(&self) -> usize {
        self.directions.len()
    }

    fn most_dimensions(&self) -> usize {
        MAX_DIMENSIONS
    }

    fn steer(&self, place: Place, dimension: usize, bits: &mut Bits) {
        let key = place.shared_bits(dimension as u64);
        dispatch(
            #[inline(always)]
            move || scramble(self.digits(place.first, dimension), key, bits),
        );
    }
}

/// Replaces the high half of `bits` by the scrambled `digits`, which must share their tail.
#[inline(always)]
fn scramble(mut digits: [u32; WIDTH], key: u64, bits: &mut Bits) {
    let word = |label: u64| mix(key.wrapping_add(label.wrapping_mul(GOLDEN)));
    let tail = digits[0] << HEAD >> HEAD;
    let upper = word(1 << 32);
    let lower = word(2 << 32);
    let other = word(3 << 32);
    let mut subtrees = [0; WIDTH];
    for lane in 0..WIDTH {
        let point = digits[lane];
        subtrees[lane] = hash(point >> TAIL, other as u32);
        // The shift makes each point exactly uniform, whatever the quality of the hashes.
        let shift = (other >> 32) as u32;
        digits[lane] ^= head_flips(point, upper, lower) ^ subtrees[lane] >> HEAD ^ shift;
    }
    // Each 1 of the tail leads to a branch, which adds flips of its own to all later digits. So each node of the
    // tree of digits has one random bit that no node before it has, and that makes all flips independent.
    let mut branches = tail & !1;
    while branches != 0 {
        let factor = (word(u64::from(branches)) >> 32) as u32 | 1;
        let later = branches.trailing_zeros();
        for lane in 0..WIDTH {
            digits[lane] ^= subtrees[lane].wrapping_mul(factor) >> (u32::BITS - later);
        }
        branches &= branches - 1;
    }
    for (bits, digits) in bits.0.iter_mut().zip(digits) {
        *bits = u64::from(digits) << 32 | *bits & 0xffff_ffff;
    }
}

/// The flips of digits 2 to 6. Each is the bit that the digits before it pick from a field of its own.
#[inline(always)]
fn head_flips(point: u32, upper: u64, lower: u64) -> u32 {
    const { assert!(HEAD == 6) };
    let pick = |field: u64, before: u32| (field as u32) << (point >> (32 - before)) & 1 << (31 - before);
    let sixth = ((lower as u32) << (point >> 27) >> 31) << TAIL;
    pick(upper, 1) | pick(upper << 8, 2) | pick(upper >> 32, 3) | pick(lower >> 32, 4) | sixth
}

#[inline(always)]
fn hash(value: u32, key: u32) -> u32 {
    let x = value.wrapping_mul(0x9e37_79b1).wrapping_add(key);
    let x = (x ^ x >> 16).wrapping_mul(0x85eb_ca6b);
    let x = (x ^ x >> 13).wrapping_mul(0xc2b2_ae35);
    x ^ x >> 16
}
