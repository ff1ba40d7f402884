//! Owen's nested uniform scramble of one dimension, a batch at a time.
//!
//! It flips each digit by a random bit that depends on all digits before it. Every batch has all heads, and its points
//! share their tail. So the work on the heads is done once for all batches, and that on a tail once for all lanes.

use std::cell::RefCell;

use super::directions::{Directions, HEAD, TAIL};
use crate::model::Place;
use crate::simd::{Bits, GOLDEN, WIDTH, dispatch, mix, swap_lanes};

/// A thread keeps the heads of so many dimensions.
const KEPT_DIMENSIONS: usize = 256;

/// Random words of one dimension of a stage. Labels below 2³² are those of the branches of a tail.
#[derive(Clone, Copy)]
struct Words(u64);

impl Words {
    const HEAD_FLIPS: [u64; 2] = [1 << 32, 2 << 32];
    const SUBTREES_AND_SHIFT: u64 = 3 << 32;
    const LAST_DIGITS: u64 = 4 << 32;

    #[inline(always)]
    fn at(self, label: u64) -> u64 {
        mix(self.0.wrapping_add(label.wrapping_mul(GOLDEN)))
    }
}

/// The scramble of the first batch, whose tail is zero.
#[derive(Clone)]
struct Heads {
    /// The key of the stage, and the dimension.
    name: (u64, usize),
    words: Words,
    /// For each lane: its scrambled digits, and a hash that stands for the subtree below its head.
    lanes: [[u32; WIDTH]; 2],
}

impl Heads {
    #[inline(never)]
    fn new(place: Place, dimension: usize, directions: &Directions) -> Self {
        let words = Words(place.shared_bits(dimension as u64));
        let [upper, lower] = Words::HEAD_FLIPS.map(|label| words.at(label));
        let other = words.at(Words::SUBTREES_AND_SHIFT);
        // The shift makes each point exactly uniform, whatever the quality of the hashes.
        let shift = (other >> 32) as u32;
        let mut lanes = [[0; WIDTH]; 2];
        dispatch(
            #[inline(always)]
            || {
                for (lane, head) in directions.heads.iter().enumerate() {
                    let head = u32::from(*head);
                    let subtree = hash(head, other as u32);
                    lanes[0][lane] =
                        head << TAIL ^ head_flips(head << TAIL, upper, lower) ^ subtree >> HEAD ^ shift;
                    lanes[1][lane] = subtree;
                }
            },
        );
        Self { name: (place.key, dimension), words, lanes }
    }

    /// Writes the batch from point `first` on, as far as the next multiple of its width.
    fn write(&self, directions: &Directions, first: u64, bits: &mut Bits) {
        let skipped = first as usize % WIDTH;
        let base = directions.point(first as u32 - skipped as u32);
        // Heads are linear in the lane, so this batch has those of the first in another order.
        let lanes = swap_lanes(&self.lanes, directions.lane_of_head(base >> TAIL));
        dispatch(
            #[inline(always)]
            || add_tail(&lanes, base << HEAD >> HEAD, self.words, bits),
        );
        if skipped > 0 {
            bits.0.rotate_left(skipped);
        }
    }
}

/// Writes the scrambled points of a batch. Their 32 digits are followed by as many random ones.
pub(super) fn write(place: Place, dimension: usize, directions: &Directions, bits: &mut Bits) {
    thread_local!(static KEPT: RefCell<Vec<Heads>> = const { RefCell::new(Vec::new()) });
    let fresh = || Heads::new(place, dimension, directions);
    let with_kept = |kept: &RefCell<Vec<Heads>>| {
        let mut kept = kept.borrow_mut();
        let slot = dimension % KEPT_DIMENSIONS;
        match kept.get_mut(slot) {
            Some(heads) if heads.name == (place.key, dimension) => {}
            Some(heads) => *heads = fresh(),
            None => kept.resize(slot + 1, fresh()),
        }
        kept[slot].write(directions, place.first, bits);
    };
    // A thread that is ending keeps none.
    if KEPT.try_with(with_kept).is_err() {
        fresh().write(directions, place.first, bits);
    }
}

#[inline(always)]
fn add_tail([heads, subtrees]: &[[u32; WIDTH]; 2], tail: u32, words: Words, bits: &mut Bits) {
    let mut digits = [0; WIDTH];
    for lane in 0..WIDTH {
        digits[lane] = heads[lane] ^ tail;
    }
    // Each 1 of the tail leads to a branch, which adds flips of its own to all later digits. So each node of the
    // tree of digits has one random bit that no node before it has, and that makes all flips independent.
    let mut branches = tail & !1;
    while branches != 0 {
        let factor = (words.at(u64::from(branches)) >> 32) as u32 | 1;
        let later = branches.trailing_zeros();
        for lane in 0..WIDTH {
            digits[lane] ^= subtrees[lane].wrapping_mul(factor) >> (u32::BITS - later);
        }
        branches &= branches - 1;
    }
    // The tail names the batch. Its random addend makes the last digits uniform, and independent of all other batches.
    let own = words.at(Words::LAST_DIGITS | u64::from(tail));
    let halves: &mut [[u32; 2]] = bytemuck::cast_slice_mut(&mut bits.0);
    for lane in 0..WIDTH {
        let last = subtrees[lane].wrapping_mul(own as u32 | 1).wrapping_add((own >> 32) as u32);
        let [high, low] = [digits[lane], last ^ last >> 16];
        halves[lane] = if cfg!(target_endian = "little") { [low, high] } else { [high, low] };
    }
}

/// The flips of digits 2 to 6. Each is a bit of its own for every value of the digits before it.
#[inline(always)]
fn head_flips(point: u32, upper: u64, lower: u64) -> u32 {
    const { assert!(HEAD == 6) };
    // The first three digits pick a nibble. Nibbles that agree in two of them share a flip, and in one another.
    let random = upper as u32;
    let nibbles =
        (random & 0x1111_1111) | ((random & 0x0202_0202) * 0x11) | ((random & 0x0004_0004) * 0x1111);
    let up_to_fourth = nibbles << (point >> 29 << 2) & 0x7000_0000;
    let fifth = ((lower >> 32) as u32) << (point >> 28) & 1 << 27;
    let sixth = ((lower as u32) << (point >> 27) >> 31) << TAIL;
    up_to_fourth | fifth | sixth
}

#[inline(always)]
fn hash(value: u32, key: u32) -> u32 {
    let x = value.wrapping_mul(0x9e37_79b1).wrapping_add(key);
    let x = (x ^ x >> 16).wrapping_mul(0x85eb_ca6b);
    let x = (x ^ x >> 13).wrapping_mul(0xc2b2_ae35);
    x ^ x >> 16
}
