//! The draws of streams that have a route: to the first columns, or to a design's spare dimensions.

use super::single::{Form, LEAST_FLOAT};
use super::{DrawTable, place_column};
use crate::model::streams::{Route, Steering, Target};
use crate::simd::{self, Bits, Lanes, WIDTH};
use crate::stats::SpareDraw;

/// The spare dimensions that a batch has used.
#[derive(Clone, Default)]
pub(super) struct SpareColumns {
    /// The place of each dimension in `used`, if the entry there names it.
    places: Vec<usize>,
    used: Vec<SpareDraw>,
    bits: Vec<Bits>,
}

impl SpareColumns {
    #[inline(always)]
    pub fn clear(&mut self) {
        self.used.clear();
        self.bits.clear();
    }
}

impl DrawTable {
    #[inline(always)]
    pub fn steering(&self) -> Steering {
        Steering { columns: self.steered, dimensions: self.dimensions, spare_levels: self.spare_levels }
    }

    pub fn spare_draws(&self) -> &[SpareDraw] {
        &self.spare.used
    }

    /// The unmirrored bits of a substream's column, in the spare dimension that stands for it.
    #[inline(always)]
    pub fn spare_bits(&mut self, draw: SpareDraw) -> &Bits {
        let index = draw.dimension - self.dimensions as usize;
        let known =
            self.spare.places.get(index).copied().filter(|place| self.spare.used.get(*place) == Some(&draw));
        let place = known.unwrap_or_else(|| self.fill_spare(index, draw));
        &self.spare.bits[place]
    }

    #[inline(never)]
    fn fill_spare(&mut self, index: usize, draw: SpareDraw) -> usize {
        let mut bits = Bits([0; WIDTH]);
        place_column(self.design.as_deref(), self.place, &self.keys, draw.column, draw.dimension, &mut bits);
        let spare = &mut self.spare;
        spare.places.resize(spare.places.len().max(index + 1), 0);
        spare.places[index] = spare.used.len();
        spare.used.push(draw);
        spare.bits.push(bits);
        spare.places[index]
    }

    fn spare_draw(&self, spare: u64, column: u64) -> SpareDraw {
        SpareDraw { dimension: (self.dimensions + spare) as usize, column }
    }

    #[inline(never)]
    pub fn routed_number(&mut self, form: Form, route: &Route, column: u64, lane: usize) -> f64 {
        match self.routing.target(route, column) {
            Target::Column(column) => self.number_at(form, &Route::default(), column, lane),
            Target::Spare(spare) => {
                form.of(self.spare_bits(self.spare_draw(spare, column)).0[lane] ^ self.flip)
            }
        }
    }

    #[inline(never)]
    pub fn routed_bits(&mut self, route: &Route, column: u64, lane: usize) -> u64 {
        match self.routing.target(route, column) {
            Target::Column(column) => self.raw_bits_at(&Route::default(), column, lane),
            Target::Spare(spare) => {
                let draw = self.spare_draw(spare, column);
                let bits = self.spare_bits(draw).0[lane];
                (self.vary_digits(draw.dimension as u64, lane, bits) ^ self.flip)
                    .clamp(LEAST_FLOAT, !LEAST_FLOAT)
            }
        }
    }

    #[inline(never)]
    pub fn routed_numbers(&mut self, form: Form, route: &Route, column: u64) -> Lanes {
        match self.routing.target(route, column) {
            Target::Column(column) => self.numbers(form, column),
            Target::Spare(spare) => {
                let flip = self.flip;
                let bits = Bits(self.spare_bits(self.spare_draw(spare, column)).0.map(|bits| bits ^ flip));
                match form {
                    Form::Uniform => simd::uniforms(&bits),
                    Form::Normal => simd::normals(&bits),
                    Form::Exponential => simd::exponentials(&simd::uniforms(&bits)),
                }
            }
        }
    }
}
