//! The points of an extensible rank-1 lattice, shifted and folded.

use std::ops::Range;
use std::sync::Arc;

use crate::engine::PointSet;
use crate::error::{Result, require_within};
use crate::model::{Design, Place};
use crate::simd::{Bits, WIDTH, dispatch};

/// Kuo's generating vector, as scripts/qmc_tables.py writes it.
static VECTOR: &[[u8; 4]] = include_bytes!("kuo.bin").as_chunks().0;

/// The radical inverse of each lane's number.
static INVERSES: [u32; WIDTH] = {
    let (mut inverses, mut lane) = ([0; WIDTH], 0);
    while lane < WIDTH {
        inverses[lane] = (lane as u32).reverse_bits();
        lane += 1;
    }
    inverses
};

/// The first dimensions of the lattice. Each stage shifts them anew.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lattices {
    dimensions: usize,
}

impl Lattices {
    pub const MAX_DIMENSIONS: usize = VECTOR.len();

    pub fn new(dimensions: usize) -> Result<Self> {
        require_within("dimensions", dimensions, 1, Self::MAX_DIMENSIONS)?;
        Ok(Self { dimensions })
    }
}

impl PointSet for Lattices {
    fn default_replicates(&self) -> u64 {
        32
    }

    fn max_points(&self) -> u64 {
        1 << 20
    }

    fn doubles(&self) -> bool {
        true
    }

    fn design(&self, _: Range<u64>) -> Arc<dyn Design> {
        Arc::new(*self)
    }
}

impl Design for Lattices {
    fn dimensions(&self) -> usize {
        self.dimensions
    }

    fn steer(&self, place: Place, dimension: usize, bits: &mut Bits) {
        let generator = u32::from_le_bytes(VECTOR[dimension]);
        // A batch starts at a multiple of its length, so the radical inverses of the start and the lane add up.
        let start = (place.first as u32).reverse_bits().wrapping_mul(generator);
        let start = start.wrapping_add(place.shared_bits(dimension as u64) as u32);
        dispatch(
            #[inline(always)]
            move || {
                for (bits, inverse) in bits.0.iter_mut().zip(&INVERSES) {
                    let point = inverse.wrapping_mul(generator).wrapping_add(start);
                    // The baker's transform: 2x below a half, and its mirror above. The low bits stay random.
                    let mirror = u64::from(point >> 31).wrapping_neg();
                    *bits = (u64::from(point) << 33 | *bits >> 31) ^ mirror;
                }
            },
        );
    }
}
