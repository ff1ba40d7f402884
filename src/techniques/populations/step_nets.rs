//! The Sobol' points that the paths of one step get.
//!
//! A point's index stands for the first number of a key, and its first coordinates for the others. The rest are the draws.

use crate::error::Result;
use crate::model::{Design, Place};
use crate::point_sets::SobolNets;
use crate::simd::{Bits, WIDTH};

/// The draws of a step that are steered.
const DRAWS: usize = 64;
/// The first dimensions are the best, so after this many draws come this many spare ones, for other substreams.
const LEADING_DRAWS: usize = 3;
const LEADING_SPARE: usize = 3;

pub(super) struct StepNets {
    nets: SobolNets,
    /// The coordinates that stand for a key.
    sorted: usize,
}

impl StepNets {
    pub fn new(key_len: usize) -> Result<Self> {
        let sorted = key_len - 1;
        Ok(Self { nets: SobolNets::new(sorted + DRAWS + LEADING_SPARE)?, sorted })
    }

    pub fn key_len(&self) -> usize {
        self.sorted + 1
    }

    /// Those of the first points, row by row. They are never scrambled.
    pub fn keys(&self, points: usize) -> Vec<u64> {
        let mut keys = Vec::with_capacity(points.next_multiple_of(WIDTH) * self.key_len());
        for first in (0..points as u64).step_by(WIDTH) {
            let digits: Vec<_> =
                (0..self.sorted).map(|dimension| self.nets.digits(first, dimension)).collect();
            for lane in 0..WIDTH {
                keys.push(first + lane as u64);
                keys.extend(digits.iter().map(|digits| u64::from(digits[lane])));
            }
        }
        keys.truncate(points * self.key_len());
        keys
    }
}

impl Design for StepNets {
    fn dimensions(&self) -> usize {
        DRAWS
    }

    fn most_dimensions(&self) -> usize {
        self.nets.most_dimensions() - self.sorted
    }

    fn reads_bits(&self) -> bool {
        self.nets.reads_bits()
    }

    fn steer(&self, place: Place, dimension: usize, bits: &mut Bits) {
        let own = match dimension {
            LEADING_DRAWS..DRAWS => dimension + LEADING_SPARE,
            DRAWS.. if dimension < DRAWS + LEADING_SPARE => dimension - DRAWS + LEADING_DRAWS,
            _ => dimension,
        };
        self.nets.steer(place, self.sorted + own, bits);
    }
}
