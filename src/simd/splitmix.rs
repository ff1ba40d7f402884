//! SplitMix64 (Steele, Lea and Flood, "Fast splittable pseudorandom number generators", 2014).
//!
//! Its output is a function of a counter, so any draw can be had without those before it.

use super::{WIDTH, dispatch};

/// 64 bits for each lane.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(64))]
pub(crate) struct Bits(pub(crate) [u64; WIDTH]);

/// The step between counters: 2^64 divided by the golden ratio.
pub(crate) const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

/// The samples of a family start [`GOLDEN`] draws after each other, which spreads them evenly around the generator's cycle.
const SIBLING_STEP: u64 = GOLDEN.wrapping_mul(GOLDEN);

pub(super) const SHIFTS: [i32; 3] = [30, 27, 31];
pub(super) const FACTORS: [u64; 2] = [0xbf58_476d_1ce4_e5b9, 0x94d0_49bb_1331_11eb];

/// The bijection that turns a counter into random bits.
#[inline(always)]
pub(crate) fn mix(z: u64) -> u64 {
    let z = (z ^ z >> SHIFTS[0]).wrapping_mul(FACTORS[0]);
    let z = (z ^ z >> SHIFTS[1]).wrapping_mul(FACTORS[1]);
    z ^ z >> SHIFTS[2]
}

const fn multiples(step: u64) -> Bits {
    let mut steps = [0u64; WIDTH];
    let mut i = 1;
    while i < WIDTH {
        steps[i] = steps[i - 1].wrapping_add(step);
        i += 1;
    }
    Bits(steps)
}

/// As keys, these give consecutive outputs of one stream.
pub(crate) static STEPS: Bits = multiples(GOLDEN);

/// The counters at which the samples from `first` on start, in the stage with this `key`.
///
/// Each family of [`WIDTH`] samples has a random start, so a batch costs one hash and not one for each lane.
#[inline]
pub(crate) fn sample_keys(key: u64, first: u64, out: &mut Bits) {
    static SIBLINGS: Bits = multiples(SIBLING_STEP);
    let family = first / WIDTH as u64;
    let start_of = |family: u64| mix(key.wrapping_add(family.wrapping_mul(GOLDEN)));
    let (earlier, own) = SIBLINGS.0.split_at(first as usize % WIDTH);
    let fill = |out: &mut [u64], start: u64, siblings: &[u64]| {
        out.iter_mut().zip(siblings).for_each(|(out, sibling)| *out = start.wrapping_add(*sibling));
    };
    dispatch(
        #[inline(always)]
        move || {
            if earlier.is_empty() {
                return fill(&mut out.0, start_of(family), &SIBLINGS.0);
            }
            let (of_own, of_next) = out.0.split_at_mut(own.len());
            fill(of_own, start_of(family), own);
            fill(of_next, start_of(family + 1), earlier);
        },
    );
}
