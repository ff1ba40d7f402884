//! Single draws of a table, for plain models.
//!
//! The first lanes to ask have whole columns made, in vector instructions, and the others only look their draw up.

use super::{DrawTable, offset};
use crate::model::streams::{LOOKAHEAD_OPENING, Route};
use crate::simd::{
    Lanes, STEPS, WIDTH, exponentials, ln, mix, random_normals, random_uniforms, to_normal, to_uniform,
};

/// A column that none of this many first lanes takes is likely rare, and cheaper one draw at a time.
const LEADING_LANES: usize = 16;
/// Up to this many columns that the model took in another form are made too, to keep the ready ones in a row.
const SKIPPED: u64 = 8;

/// The lowest of the 53 bits in rand's floats. Steered draws stay this far from the ends, where rand gives 0 or 1.
pub(super) const LEAST_FLOAT: u64 = 1 << 11;

/// The lookaheads that are kept of each form, so that substreams seldom displace each other's.
const LOOKAHEADS: usize = 8;

/// A column, and a cache line more, so that one lane of many columns does not crowd a few sets of the cache.
#[derive(Clone)]
struct Padded {
    lanes: Lanes,
    _gap: u8,
}

/// What a model asks a draw to be.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Form {
    Uniform,
    Normal,
    Exponential,
}

impl Form {
    #[inline(always)]
    pub(super) fn of(self, bits: u64) -> f64 {
        match self {
            Self::Uniform => to_uniform(bits),
            Self::Normal => to_normal(bits),
            Self::Exponential => -ln(1.0 - to_uniform(bits)),
        }
    }
}

/// The first columns in each form, just as the model gets them.
#[derive(Clone, Default)]
pub(super) struct ReadyColumns([Vec<Padded>; 3]);

impl ReadyColumns {
    #[inline(always)]
    pub fn clear(&mut self) {
        self.0.iter_mut().for_each(Vec::clear);
    }
}

/// As many consecutive draws of one sample as there are lanes: normals or exponentials.
#[derive(Clone, Copy)]
pub(super) struct Lookahead {
    name: (u64, u64),
    numbers: Lanes,
}

impl Lookahead {
    #[inline(always)]
    fn place(form: Form, column: u64) -> usize {
        (column / WIDTH as u64) as usize % LOOKAHEADS + if form == Form::Normal { 0 } else { LOOKAHEADS }
    }
}

macro_rules! rarely {
    ($convention:literal) => {
        /// Calls `find` so that the compiler need not save the model's numbers around every draw: the call is cold,
        /// and under its convention the callee keeps some vector registers.
        #[cold]
        #[inline(never)]
        extern $convention fn rarely<R>(
            table: &mut DrawTable,
            column: u64,
            lane: usize,
            find: impl FnOnce(&mut DrawTable, u64, usize) -> R,
        ) -> R {
            find(table, column, lane)
        }
    };
}

#[cfg(target_arch = "x86_64")]
rarely!("win64-unwind");
#[cfg(not(target_arch = "x86_64"))]
rarely!("Rust");

impl DrawTable {
    /// One draw of a lane, as rand gets it.
    #[inline(always)]
    pub fn raw_bits_at(&mut self, route: &Route, column: u64, lane: usize) -> u64 {
        if route.covers(column) {
            return rarely(self, column, lane, |table, column, lane| table.routed_bits(route, column, lane));
        }
        let mut bits = self.bits_at(column, lane);
        if column >= self.steered {
            return bits;
        }
        if (self.opened..self.with_shared_digits).contains(&column) {
            bits = self.vary_digits(column, lane, bits ^ self.flip) ^ self.flip;
        }
        bits.clamp(LEAST_FLOAT, !LEAST_FLOAT)
    }

    #[inline(always)]
    fn bits_at(&mut self, column: u64, lane: usize) -> u64 {
        if column >= self.steered {
            return self.unsteered_bits(column, lane);
        }
        let bits = match self.slots.get(column as usize) {
            Some(slot) if slot.bits_stamp == self.epoch => slot.bits.0[lane % WIDTH],
            _ => rarely(self, column, lane, |table, column, lane| table.fill_bits(column as usize).0[lane]),
        };
        bits ^ self.flip
    }

    /// One draw of a lane, as a number.
    #[inline(always)]
    pub fn number_at(&mut self, form: Form, route: &Route, column: u64, lane: usize) -> f64 {
        self.ready_number(form, column, lane).unwrap_or_else(
            #[inline(always)]
            || self.unready_number(form, route, column, lane),
        )
    }

    #[inline(always)]
    pub fn ready_number(&self, form: Form, column: u64, lane: usize) -> Option<f64> {
        Some(self.ready.0[form as usize].get(usize::try_from(column).ok()?)?.lanes.0[lane % WIDTH])
    }

    #[inline(always)]
    pub fn unready_number(&mut self, form: Form, route: &Route, column: u64, lane: usize) -> f64 {
        // One call keeps the model's loop simple. With more ways through it, the compiler spills its numbers twice.
        match form {
            Form::Uniform => self.find_number(form, route, column, lane),
            Form::Normal => rarely(self, column, lane, |table, column, lane| {
                table.find_number(Form::Normal, route, column, lane)
            }),
            Form::Exponential => rarely(self, column, lane, |table, column, lane| {
                table.find_number(Form::Exponential, route, column, lane)
            }),
        }
    }

    #[inline(always)]
    fn find_number(&mut self, form: Form, route: &Route, column: u64, lane: usize) -> f64 {
        if route.covers(column) {
            rarely(self, column, lane, move |table, column, lane| {
                table.routed_number(form, route, column, lane)
            })
        } else if column >= self.cached {
            self.late_number(form, column, lane)
        } else {
            rarely(self, column, lane, move |table, column, lane| table.missing(form, column, lane))
        }
    }

    /// A draw past the cached columns. A long sample has its own next draws made together.
    #[inline(always)]
    fn late_number(&mut self, form: Form, column: u64, lane: usize) -> f64 {
        let place = Lookahead::place(form, column);
        let name = self.lookahead_name(column, lane);
        match self.lookaheads.get(place) {
            _ if form == Form::Uniform => form.of(self.unsteered_bits(column, lane)),
            Some(lookahead) if lookahead.name == name => lookahead.numbers.0[column as usize % WIDTH],
            _ if column % WIDTH as u64 >= LOOKAHEAD_OPENING => {
                rarely(self, column, lane, move |table, column, lane| {
                    form.of(table.unsteered_bits(column, lane))
                })
            }
            _ => {
                rarely(self, column, lane, move |table, column, lane| table.new_lookahead(form, column, lane))
            }
        }
    }

    /// The counter of a lookahead's first draw, which with the mirror decides all its numbers.
    #[inline(always)]
    fn lookahead_name(&self, column: u64, lane: usize) -> (u64, u64) {
        (self.keys.0[lane % WIDTH].wrapping_add(offset(column - column % WIDTH as u64)), self.flip)
    }

    #[inline(never)]
    fn new_lookahead(&mut self, form: Form, column: u64, lane: usize) -> f64 {
        let name @ (counter, flip) = self.lookahead_name(column, lane);
        let numbers = match form {
            Form::Normal => random_normals(&STEPS, counter, flip),
            _ => exponentials(&random_uniforms(&STEPS, counter, flip)),
        };
        // No mirror is 1, so the blanks match no draw.
        self.lookaheads.resize(2 * LOOKAHEADS, Lookahead { name: (0, 1), numbers });
        self.lookaheads[Lookahead::place(form, column)] = Lookahead { name, numbers };
        numbers.0[column as usize % WIDTH]
    }

    #[inline(always)]
    fn unsteered_bits(&self, column: u64, lane: usize) -> u64 {
        mix(self.keys.0[lane % WIDTH].wrapping_add(offset(column))) ^ self.flip
    }

    #[inline(never)]
    fn missing(&mut self, form: Form, column: u64, lane: usize) -> f64 {
        let made = self.ready.0[form as usize].len() as u64;
        let steered = column < self.steered;
        let common = lane < LEADING_LANES && self.active.len() >= LEADING_LANES;
        // Making uniforms of a technique's normals is slow, and would tell it that the model needs them.
        let is_cheap = |skipped: u64| form == Form::Normal || !self.has_given_normals(skipped as usize);
        if column - made <= SKIPPED && (steered || common) && (made..column).all(is_cheap) {
            for column in made..column + 1 {
                let numbers = self.numbers(form, column);
                let ready = &mut self.ready.0[form as usize];
                // Unlike `push`, this makes room first, and so copies the numbers only once.
                ready.extend(std::iter::once_with(|| Padded { lanes: numbers, _gap: 0 }));
            }
            self.ready.0[form as usize][column as usize].lanes.0[lane]
        } else if steered && form == Form::Normal {
            // A technique may have given normals that lie beyond the reach of the bits.
            let normal = self.fill_normals(column as usize).0[lane];
            if self.is_mirrored() { -normal } else { normal }
        } else {
            form.of(self.bits_at(column, lane))
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::model::design::{Design, Place};
    use crate::simd::Bits;

    struct Reversed;

    impl Design for Reversed {
        fn dimensions(&self) -> usize {
            20
        }

        fn steer(&self, _: Place, _: usize, bits: &mut Bits) {
            bits.0.iter_mut().for_each(|bits| *bits = bits.reverse_bits());
        }
    }

    /// Lanes take unlike numbers of draws, in runs of one form that are shorter and longer than `SKIPPED`.
    #[test]
    fn single_draws_are_those_of_the_columns_in_any_pattern() {
        for case in 0..48 {
            let mut table = DrawTable::new((case % 2 == 1).then(|| Arc::new(Reversed) as _));
            let active = [0..WIDTH, 3..5, 30..WIDTH][case % 3].clone();
            let stretch = [1, 3, 12, 700][case / 12];
            table.set_reread(case % 4 > 1);
            table.start(Place::new(case as u64, 0, 0), active.clone());
            for change in 0..4 {
                match change {
                    1 => table.mirror(),
                    2 => {
                        drop(table.open(16));
                        table.set_normals(15, &Lanes::splat(9.0));
                    }
                    3 => table.set_uniforms(1, &Lanes::splat(0.25)),
                    _ => {}
                }
                let mut whole = table.clone();
                let columns: Vec<_> = (0..800)
                    .map(|at| [whole.uniforms(at), whole.normals(at), whole.exponentials(at)])
                    .collect();
                for lane in active.clone() {
                    for (column, wanted) in columns.iter().enumerate().take(lane * lane * lane % 801) {
                        let form = [Form::Uniform, Form::Normal, Form::Exponential]
                            [(column / stretch + lane / 8) % 3];
                        let number = table.number_at(form, &Route::default(), column as u64, lane);
                        assert_eq!(number, wanted[form as usize].0[lane]);
                    }
                }
            }
        }
    }
}
