//! Sobol' points under nested uniform scrambling, a batch at a time.

use std::ops::Range;
use std::sync::{Arc, LazyLock};

use super::directions::{DIGITS, Directions, MAX_DIMENSIONS, TAIL};
use crate::engine::PointSet;
use crate::error::{Result, require_within};
use crate::model::{Design, Place};
use crate::simd::{Bits, WIDTH};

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

    #[inline(always)]
    fn directions_of(&self, dimension: usize) -> &Directions {
        self.directions.get(dimension).unwrap_or_else(|| &EVERY_DIMENSION[dimension])
    }

    /// The unscrambled digits of the batch that starts at `first`, as far as the next multiple of its width.
    #[inline(always)]
    pub fn digits(&self, first: u64, dimension: usize) -> [u32; WIDTH] {
        let directions = self.directions_of(dimension);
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

    fn reads_bits(&self) -> bool {
        false
    }

    fn steer(&self, place: Place, dimension: usize, bits: &mut Bits) {
        super::scramble::write(place, dimension, self.directions_of(dimension), bits);
    }
}
