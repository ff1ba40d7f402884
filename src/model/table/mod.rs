//! The draws of one batch: a column for each draw, a lane for each sample.
//!
//! Draw j of a sample is step j of a SplitMix64 generator whose start follows from the seed, the stage and
//! the sample. Nothing is sequential, so any draw of any sample can be had at once, in any order.

mod replace;
mod routed;
mod single;

pub(super) use single::Form;

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use self::routed::SpareColumns;
use self::single::{Lookahead, ReadyColumns};
use super::design::{Design, Place, to_bits};
use super::streams::{Routing, spare_levels};
use crate::error::{Cause, Snapshot};
use crate::simd::{self, Bits, GOLDEN, Lanes, WIDTH};

/// Draws past this many, unless steered, are made one at a time, so that memory stays constant.
const CACHED: usize = 512;

/// The first lane of a batch at which the model failed.
#[derive(Debug)]
pub(crate) struct Failure {
    pub lane: usize,
    pub problem: String,
    pub source: Option<Cause>,
    pub draws: Snapshot,
    /// Whether far-out draws could have caused it.
    pub is_excusable: bool,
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
    pub routing: Routing,
    design: Option<Arc<dyn Design>>,
    /// The dimensions of the design, and the levels of spare ones after those.
    dimensions: u64,
    spare_levels: u32,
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
    spare: SpareColumns,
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
            routing: Routing::default(),
            dimensions: steered,
            spare_levels: design
                .as_ref()
                .map_or(0, |design| spare_levels(design.most_dimensions() as u64 - steered)),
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
            spare: SpareColumns::default(),
            lookaheads: Vec::new(),
        }
    }

    /// Moves to another batch.
    #[inline]
    pub fn start(&mut self, place: Place, active: Range<usize>) {
        simd::sample_keys(place.key, place.first, &mut self.keys);
        self.place = place;
        self.active = active;
        self.epoch += 1;
        self.ready.clear();
        self.spare.clear();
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
            let design =
                self.design.as_deref().filter(|design| !follow_normals && column < design.dimensions());
            place_column(design, self.place, &self.keys, column as u64, column, &mut slot.bits);
            if follow_normals {
                let tails = (-slot.normals.abs()).normal_cdf();
                for (lane, bits) in slot.bits.0.iter_mut().enumerate() {
                    let lower = to_bits(tails.0[lane], *bits);
                    *bits = if slot.normals.0[lane] > 0.0 { !lower } else { lower };
                }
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
        place_column(
            self.design.as_deref(),
            self.place,
            &self.keys,
            column,
            column as usize,
            &mut self.passing,
        );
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
        simd::exponentials(&self.uniforms(column))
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

    #[inline(always)]
    pub fn numbers(&mut self, form: Form, column: u64) -> Lanes {
        match form {
            Form::Uniform => self.uniforms(column),
            Form::Normal => self.normals(column),
            Form::Exponential => self.exponentials(column),
        }
    }

    /// Uniforms that are no draw of the model's, for a technique's own use. Each `label` has others.
    pub fn side_uniforms(&self, label: u64) -> Lanes {
        let salt = simd::mix(label.wrapping_mul(GOLDEN));
        Lanes::from_fn(|lane| simd::to_uniform(simd::mix(simd::mix(self.keys.0[lane]) ^ salt)))
    }

    /// Gives the lanes other generators, and forgets every column made so far.
    pub fn set_keys(&mut self, keys: &Bits) {
        self.keys = *keys;
        self.epoch += 1;
        self.ready.clear();
        self.spare.clear();
    }
}

/// Writes the draws of a `column`, as one `dimension` of the design if there is one.
#[inline(always)]
fn place_column(
    design: Option<&dyn Design>,
    place: Place,
    keys: &Bits,
    column: u64,
    dimension: usize,
    bits: &mut Bits,
) {
    if design.is_none_or(Design::reads_bits) {
        simd::mix_offset(keys, offset(column), bits);
    }
    design.inspect(|design| design.steer(place, dimension, bits));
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
