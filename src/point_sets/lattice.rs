//! The points of an extensible rank-1 lattice, shifted and folded.

use std::ops::Range;
use std::sync::Arc;

use crate::engine::PointSet;
use crate::error::{Result, require_within};
use crate::model::{Design, Place, to_bits};
use crate::simd::{Bits, WIDTH, dispatch, mix, to_uniform};

/// How far the two sides of the fold bend, where digits must vary. The slope changes by at most this share.
const BEND: f64 = 1.0 / 16.0;

/// Kuo's generating vector, as scripts/qmc_tables.py writes it.
static VECTOR: &[[u8; 4]] = include_bytes!("kuo.bin").as_chunks().0;

/// The radical inverse of each lane's number.
static INVERSES: [u32; WIDTH] = {
    let mut inverses = [0; WIDTH];
    let mut lane = 0;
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

    fn most_dimensions(&self) -> usize {
        Self::MAX_DIMENSIONS
    }

    fn steer(&self, place: Place, dimension: usize, bits: &mut Bits) {
        let axis = Axis::new(place, dimension);
        dispatch(
            #[inline(always)]
            move || {
                for (lane, bits) in bits.0.iter_mut().enumerate() {
                    let point = axis.point(lane);
                    // The baker's transform: 2x below a half, and its mirror above. The low bits stay random.
                    let mirror = u64::from(point >> 31).wrapping_neg();
                    *bits = (u64::from(point) << 33 | *bits >> 31) ^ mirror;
                }
            },
        );
    }

    fn shares_digits(&self) -> bool {
        true
    }

    /// Even steps leave all points the same digits below the step. So u becomes the v with v ± ε v (1 − v) = u, by the
    /// side of the fold. The two densities average 1, and the map is smooth, so the lattice keeps its rate.
    fn vary_digits(&self, place: Place, dimension: usize, lane: usize, bits: u64) -> u64 {
        let is_falling = Axis::new(place, dimension).point(lane) >> 31 == 1;
        // From the nearer end, to keep the digits there.
        let flip = (bits >> 63).wrapping_neg();
        let bend = if is_falling == (flip == 0) { BEND } else { -BEND };
        let uniform = to_uniform(bits ^ flip);
        let slope = 1.0 + bend;
        let bent = 2.0 * uniform / (slope + (slope * slope - 4.0 * bend * uniform).sqrt());
        to_bits(bent, mix(bits)) ^ flip
    }
}

/// One coordinate of a batch of points, before the fold.
#[derive(Clone, Copy)]
struct Axis {
    generator: u32,
    start: u32,
}

impl Axis {
    fn new(place: Place, dimension: usize) -> Self {
        let generator = u32::from_le_bytes(VECTOR[dimension]);
        // A batch starts at a multiple of its length, so the radical inverses of the start and the lane add up.
        let start = (place.first as u32).reverse_bits().wrapping_mul(generator);
        Self { generator, start: start.wrapping_add(place.shared_bits(dimension as u64) as u32) }
    }

    #[inline(always)]
    fn point(self, lane: usize) -> u32 {
        INVERSES[lane].wrapping_mul(self.generator).wrapping_add(self.start)
    }
}
