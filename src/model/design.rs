//! Placing the first draws of a stage.

use crate::simd::Bits;
use crate::simd::GOLDEN;
use crate::simd::mix;

/// The most draws that a technique steers, unless its tables set a lower limit.
pub(crate) const MAX_STEERED_DRAWS: usize = 100_000;

/// Where a batch lies in a run.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Place {
    /// A hash of the seed and the stage.
    pub key: u64,
    pub stage: u64,
    /// The index of lane 0 within the stage.
    pub first: u64,
}

impl Place {
    #[inline]
    pub fn new(seed: u64, stage: u64, first: u64) -> Self {
        Self { key: mix(mix(seed.wrapping_add(GOLDEN)) ^ mix(!stage.wrapping_mul(GOLDEN))), stage, first }
    }

    /// Random bits that all samples of the stage share, such as a scramble's. They differ with `label`.
    pub fn shared_bits(&self, label: u64) -> u64 {
        mix(mix(!self.key).wrapping_add(label.wrapping_mul(GOLDEN)))
    }
}

/// A rule that places the first draws of each sample of a stage.
pub(crate) trait Design: Send + Sync {
    fn dimensions(&self) -> usize;

    /// With the spare dimensions after those, which steer substreams.
    fn most_dimensions(&self) -> usize {
        self.dimensions()
    }

    /// Turns one column of pseudo-random `bits` into the design's. All 64 bits must stay uniform.
    ///
    /// Lanes past the end of the stage may hold anything.
    fn steer(&self, place: Place, dimension: usize, bits: &mut Bits);

    /// Whether [`steer`](Self::steer) uses the bits that it gets. If not, they need not be made.
    fn reads_bits(&self) -> bool {
        true
    }

    /// Whether the points of a stage share some digits, which [`vary_digits`](Self::vary_digits) must then set free.
    fn shares_digits(&self) -> bool {
        false
    }

    /// A lane's steered `bits` as rand and other techniques get them, since they may read any digit on its own.
    fn vary_digits(&self, _place: Place, _dimension: usize, _lane: usize, bits: u64) -> u64 {
        bits
    }
}

/// The draw next to a uniform, with its low bits taken from `random`.
///
/// Those include the uniform's own last bit, which rounding to even would bias.
#[inline(always)]
pub(crate) fn to_bits(uniform: f64, random: u64) -> u64 {
    let least = 1.0;
    let most = 2.0 - f64::EPSILON;
    let shifted = uniform + (1.0 - 0.5 * f64::EPSILON);
    let shifted = if shifted > least { shifted } else { least };
    (if shifted < most { shifted } else { most }).to_bits() >> 1 << 13 | random & 0x1fff
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{to_normal, to_uniform};

    #[test]
    fn a_steered_uniform_stays_strictly_inside() {
        for uniform in [0.0, 1e-300, (1023.0 + to_uniform(u64::MAX)) / 1024.0, 1.0] {
            for bits in [to_bits(uniform, 0), !to_bits(uniform, 0)] {
                assert!(to_uniform(bits) > 0.0 && to_uniform(bits) < 1.0 && to_normal(bits).is_finite());
            }
            assert!((to_uniform(to_bits(uniform, 0)) - uniform).abs() <= 2.0 * f64::EPSILON);
        }
    }

    #[test]
    fn uniforms_survive_the_trip_through_bits() {
        for bits in (0..1000).map(mix) {
            assert_eq!(to_bits(to_uniform(bits), bits), bits);
        }
    }
}
