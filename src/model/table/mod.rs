//! The draws of one batch: a column for each draw, a lane for each sample.
//!
//! Draw j of a sample is step j of a SplitMix64 generator whose start is hashed from the seed, the stage and
//! the sample. Nothing is sequential, so any draw of any sample can be had at once, in any order.

mod single;

pub(super) use single::{Form, LOOKAHEAD_OPENING};

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use self::single::{Lookahead, ReadyColumns};
use crate::error::{Cause, Snapshot};
use crate::simd::{self, Bits, GOLDEN, Lanes, WIDTH, dispatch, mix};

/// The most draws that a technique steers, unless its tables set a lower limit.
pub(crate) const MAX_STEERED_DRAWS: usize = 100_000;

/// Draws past this many, unless steered, are made one at a time, so that memory stays constant.
const CACHED: usize = 512;

/// Where a batch lies in a run.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Place {
    /// A hash of the seed and the stage.
    pub key: u64,
    /// The index of lane 0 within the stage.
    pub first: u64,
}

impl Place {
    #[inline]
    pub fn new(seed: u64, stage: u64, first: u64) -> Self {
        Self { key: mix(mix(seed.wrapping_add(GOLDEN)) ^ mix(!stage.wrapping_mul(GOLDEN))), first }
    }

    /// Random bits that all samples of the stage share, such as a scramble's. They differ with `label`.
    pub fn shared_bits(&self, label: u64) -> u64 {
        mix(mix(!self.key).wrapping_add(label.wrapping_mul(GOLDEN)))
    }
}

/// A rule that places the first draws of each sample of a stage.
pub(crate) trait Design: Send + Sync {
    fn dimensions(&self) -> usize;

    /// Turns one column of pseudo-random `bits` into the design's. All 64 bits must stay uniform.
    ///
    /// Lanes past the end of the stage may hold anything.
    fn steer(&self, place: Place, dimension: usize, bits: &mut Bits);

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

/// The first lane of a batch at which the model failed.
#[derive(Debug)]
pub(crate) struct Failure {
    pub lane: usize,
    pub problem: String,
    pub source: Option<Cause>,
    pub draws: Snapshot,
}

/// One column, unmirrored. A part is valid if its stamp is the table's epoch.
#[derive(Clone)]
struct Slot {
    bits: Bits,
    normals: Lanes,
    bits_stamp: u64,
    normals_stamp: u64,
    /// Whether a technique put the normals here, so that the bits follow them.
    given: bool,
}

#[derive(Clone)]
pub(crate) struct DrawTable {
    pub place: Place,
    /// The start of each lane's generator.
    pub keys: Bits,
    /// The lanes that are wanted.
    pub active: Range<usize>,
    /// Each lane's stratum, where the model's own cases are the strata.
    pub cases: Option<[usize; WIDTH]>,
    /// How many draws each lane's last evaluation took, substreams aside.
    pub used: [u64; WIDTH],
    design: Option<Arc<dyn Design>>,
    /// Columns before this one come from the slots.
    steered: u64,
    /// Columns before this one come from a design whose points share digits.
    with_shared_digits: u64,
    /// Columns before this one may have been replaced by a technique.
    opened: u64,
    passing: Bits,
    /// Columns before this one may be kept in slots. It is at least `steered`.
    cached: u64,
    /// All ones while the draws are mirrored.
    flip: u64,

    /// Whether an outer technique will read the columns again.
    reread: bool,
    epoch: u64,
    slots: Vec<Slot>,
    ready: ReadyColumns,
    lookaheads: Vec<Lookahead>,
}

impl DrawTable {
    pub fn new(design: Option<Arc<dyn Design>>) -> Self {
        let steered = design.as_ref().map_or(0, |design| design.dimensions()) as u64;
        let shares_digits = design.as_ref().is_some_and(|design| design.shares_digits());
        Self {
            place: Place::default(),
            keys: Bits([0; WIDTH]),
            active: 0..0,
            cases: None,
            used: [0; WIDTH],
            design,
            steered,
            with_shared_digits: if shares_digits { steered } else { 0 },
            opened: 0,
            passing: Bits([0; WIDTH]),
            cached: steered.max(CACHED as u64),
            flip: 0,

            reread: false,
            epoch: 0,
            slots: Vec::new(),
            ready: ReadyColumns::default(),
            lookaheads: Vec::new(),
        }
    }

    /// Moves to another batch.
    #[inline]
    pub fn start(&mut self, place: Place, active: Range<usize>) {
        simd::mix_counters(place.key.wrapping_add(place.first.wrapping_mul(GOLDEN)), &mut self.keys);
        self.place = place;
        self.active = active;
        self.epoch += 1;
        self.ready.clear();
    }

    /// Turns every draw u into 1 − u, or back.
    pub fn mirror(&mut self) {
        self.flip = !self.flip;
        self.ready.clear();
    }

    pub fn is_mirrored(&self) -> bool {
        self.flip != 0
    }

    /// Says whether the columns will be read again, and gives the earlier setting.
    pub fn set_reread(&mut self, reread: bool) -> bool {
        std::mem::replace(&mut self.reread, reread)
    }

    fn slot(&mut self, column: usize) -> &mut Slot {
        if column >= self.slots.len() {
            let blank = Slot {
                bits: Bits([0; WIDTH]),
                normals: Lanes([0.0; WIDTH]),
                bits_stamp: 0,
                normals_stamp: 0,
                given: false,
            };
            self.slots.resize(column + 1, blank);
        }
        &mut self.slots[column]
    }

    #[inline(never)]
    fn fill_bits(&mut self, column: usize) -> &Bits {
        if self.slot(column).bits_stamp != self.epoch {
            let follow_normals = self.has_given_normals(column);
            let slot = &mut self.slots[column];
            simd::mix_offset(&self.keys, offset(column as u64), 0, &mut slot.bits);
            if follow_normals {
                let tails = (-slot.normals.abs()).normal_cdf();
                for (lane, bits) in slot.bits.0.iter_mut().enumerate() {
                    let lower = to_bits(tails.0[lane], *bits);
                    *bits = if slot.normals.0[lane] > 0.0 { !lower } else { lower };
                }
            } else if let Some(design) = self.design.as_deref().filter(|design| column < design.dimensions())
            {
                design.steer(self.place, column, &mut slot.bits);
            }
            slot.bits_stamp = self.epoch;
        }
        &self.slots[column].bits
    }

    #[inline(never)]
    fn fill_normals(&mut self, column: usize) -> &Lanes {
        if self.slot(column).normals_stamp != self.epoch {
            let normals = if (column as u64) < self.steered {
                simd::normals(self.fill_bits(column))
            } else {
                simd::random_normals(&self.keys, offset(column as u64), 0)
            };
            let slot = &mut self.slots[column];
            slot.normals = normals;
            slot.normals_stamp = self.epoch;
            slot.given = false;
        }
        &self.slots[column].normals
    }

    /// Whether a design's column is read just once, so that keeping it would only crowd the cache.
    #[inline(always)]
    fn is_passing(&self, column: u64) -> bool {
        !self.reread && self.flip == 0 && column >= self.opened
    }

    #[inline(never)]
    fn passing_bits(&mut self, column: u64) -> &Bits {
        simd::mix_offset(&self.keys, offset(column), 0, &mut self.passing);
        if let Some(design) = &self.design {
            design.steer(self.place, column as usize, &mut self.passing);
        }
        &self.passing
    }

    #[inline(always)]
    pub fn uniforms(&mut self, column: u64) -> Lanes {
        if column >= self.steered {
            simd::random_uniforms(&self.keys, offset(column), self.flip)
        } else {
            self.steered_uniforms(column)
        }
    }

    fn steered_uniforms(&mut self, column: u64) -> Lanes {
        if self.is_passing(column) {
            simd::uniforms(self.passing_bits(column))
        } else if self.flip == 0 {
            simd::uniforms(self.fill_bits(column as usize))
        } else {
            1.0 - simd::uniforms(self.fill_bits(column as usize))
        }
    }

    #[inline]
    pub fn exponentials(&mut self, column: u64) -> Lanes {
        -(1.0 - self.uniforms(column)).ln()
    }

    #[inline(always)]
    pub fn normals(&mut self, column: u64) -> Lanes {
        if column >= self.steered && !(self.reread && column < self.cached) {
            simd::random_normals(&self.keys, offset(column), self.flip)
        } else {
            self.steered_or_kept_normals(column)
        }
    }

    fn steered_or_kept_normals(&mut self, column: u64) -> Lanes {
        if self.is_passing(column) {
            simd::normals(self.passing_bits(column))
        } else if self.flip == 0 {
            *self.fill_normals(column as usize)
        } else {
            -*self.fill_normals(column as usize)
        }
    }

    /// Opens the first `count` columns to the setters below, until [`restore`](Self::restore).
    pub fn open(&mut self, count: usize) -> Saved {
        self.slot(count.saturating_sub(1));
        let slots = if self.reread { self.slots[..count].to_vec() } else { Vec::new() };
        let saved = Saved { steered: self.steered, opened: self.opened, slots };
        for column in self.opened..self.with_shared_digits.min(count as u64) {
            let bits = *self.fill_bits(column as usize);
            let varied = Bits(std::array::from_fn(|lane| self.vary_digits(column, lane, bits.0[lane])));
            let slot = &mut self.slots[column as usize];
            slot.bits = varied;
            slot.normals_stamp = 0;
            self.ready.clear();
        }
        self.opened = self.opened.max(count as u64);
        self.steered = self.steered.max(count as u64);
        self.cached = self.cached.max(self.steered);
        saved
    }

    fn vary_digits(&self, column: u64, lane: usize, bits: u64) -> u64 {
        self.design
            .as_ref()
            .map_or(bits, |design| design.vary_digits(self.place, column as usize, lane, bits))
    }

    pub fn restore(&mut self, saved: Saved) {
        self.steered = saved.steered;
        self.opened = saved.opened;
        self.ready.clear();
        self.slots[..saved.slots.len()].clone_from_slice(&saved.slots);
    }

    /// Replaces an opened column. Its normals follow.
    pub fn set_uniforms(&mut self, column: usize, uniforms: &Lanes) {
        self.fill_bits(column);
        let slot = &mut self.slots[column];
        let flip = self.flip;
        dispatch(
            #[inline(always)]
            || {
                for (bits, uniform) in slot.bits.0.iter_mut().zip(&uniforms.0) {
                    *bits = to_bits(*uniform, *bits ^ flip) ^ flip;
                }
            },
        );
        slot.normals_stamp = 0;
        self.ready.clear();
    }

    /// [`set_uniforms`](Self::set_uniforms) for values that lie `stretch` times as far apart as those they came from.
    ///
    /// The gaps are filled at random, or the last digits would be missing.
    pub fn set_stretched(&mut self, column: usize, uniforms: &Lanes, stretch: &Lanes) {
        self.fill_bits(column);
        let bits = &self.slots[column].bits;
        let flip = self.flip;
        let filled = dispatch(
            #[inline(always)]
            || {
                let within = Lanes::from_fn(
                    #[inline(always)]
                    |lane| simd::to_uniform(bits.0[lane].wrapping_mul(GOLDEN) ^ flip) - 0.5,
                );
                *uniforms + *stretch * f64::EPSILON * within
            },
        );
        self.set_uniforms(column, &filled);
    }

    /// Replaces an opened column. Its uniforms follow, as far as they can reach.
    pub fn set_normals(&mut self, column: usize, normals: &Lanes) {
        let slot = &mut self.slots[column];
        slot.normals = if self.flip == 0 { *normals } else { -*normals };
        slot.bits_stamp = 0;
        slot.normals_stamp = self.epoch;
        slot.given = true;
        self.ready.clear();
    }

    fn has_given_normals(&self, column: usize) -> bool {
        self.slots.get(column).is_some_and(|slot| slot.given && slot.normals_stamp == self.epoch)
    }

    /// Whether any lane has read a column as a uniform, or as bits, since [`set_normals`](Self::set_normals).
    pub fn has_uniforms(&self, column: usize) -> bool {
        self.slots[column].bits_stamp == self.epoch
    }

    /// The size of the largest of a lane's draws that techniques have replaced, as a normal.
    pub fn farthest_replaced(&mut self, lane: usize) -> f64 {
        (0..self.opened as usize).map(|column| self.fill_normals(column).0[lane].abs()).fold(0.0, f64::max)
    }

    /// Gives the lanes other generators, and forgets every column made so far.
    pub fn set_keys(&mut self, keys: &Bits) {
        self.keys = *keys;
        self.epoch += 1;
        self.ready.clear();
    }
}

/// What [`DrawTable::restore`] puts back.
#[must_use]
pub(crate) struct Saved {
    steered: u64,
    opened: u64,
    slots: Vec<Slot>,
}

#[inline(always)]
fn offset(column: u64) -> u64 {
    column.wrapping_add(1).wrapping_mul(GOLDEN)
}

impl fmt::Debug for DrawTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DrawTable")
            .field("first", &self.place.first)
            .field("steered", &self.steered)
            .finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::to_uniform;

    #[test]
    fn a_steered_uniform_stays_strictly_inside() {
        for uniform in [0.0, 1e-300, (1023.0 + to_uniform(u64::MAX)) / 1024.0, 1.0] {
            for bits in [to_bits(uniform, 0), !to_bits(uniform, 0)] {
                assert!(
                    to_uniform(bits) > 0.0 && to_uniform(bits) < 1.0 && simd::to_normal(bits).is_finite()
                );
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
