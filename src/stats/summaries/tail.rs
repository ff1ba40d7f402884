//! The largest contributions of a run.

use std::cmp::Ordering;

use super::block_room::BlockRoom;
use super::buffer::Buffer;
use super::scan::Batches;
use crate::numerics::Scaled;
use crate::simd::WIDTH;
use crate::wire::wire_struct;

/// How many values a tail keeps. A fitted index k then has a standard error of (1 + k) / 16.
pub(super) const KEPT: usize = 256;
/// With more than this many, the least are dropped.
const MOST_HELD: usize = KEPT + KEPT / 4;

/// The largest values seen, among some others and in no order: sorting waits until an index is wanted.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Tail {
    /// In the units of their column.
    values: Vec<f64>,
    /// What a value must exceed to matter to any tail that this one is merged into.
    floor: Option<Scaled>,
}

wire_struct!(Tail { values, floor });

/// One end of a column of a block.
pub(super) struct Side {
    /// 1 for the upper end, and −1 for the lower.
    pub sign: f64,
    pub end: f64,
}

fn higher(a: Option<Scaled>, b: Option<Scaled>) -> Option<Scaled> {
    if a != b && b > a { b } else { a }
}

impl Tail {
    /// That of some `values` in units of 2^`exponent`, which it puts in another order.
    pub fn of(values: &mut [f64], exponent: i64) -> Self {
        if values.len() <= MOST_HELD {
            return Self { values: values.to_vec(), floor: None };
        }
        let descending = |a: &f64, b: &f64| b.partial_cmp(a).unwrap_or(Ordering::Equal);
        let least = *values.select_nth_unstable_by(KEPT - 1, descending).1;
        Self { values: values[..KEPT].to_vec(), floor: Some(Scaled::new(least, exponent)) }
    }

    /// That of the `values` times the sign, in units of 2^`exponent`, as far as it matters to an `earlier` tail.
    #[inline]
    pub(super) fn beyond(earlier: Option<&Self>, values: &Batches, exponent: i64, side: Side) -> Self {
        let inherited = earlier.and_then(|earlier| earlier.floor);
        let floor = inherited.map_or(f64::NEG_INFINITY, |floor| floor.in_units(exponent));
        if side.sign * side.end <= floor {
            return Self { values: Vec::new(), floor: inherited };
        }
        let own = Self::above(floor, values, exponent, side.sign);
        Self { floor: own.floor.or(inherited), ..own }
    }

    fn above(floor: f64, values: &Batches, exponent: i64, sign: f64) -> Self {
        let mut found = Buffer::<BlockRoom>::new();
        let mut count = 0;
        for (first, mut word) in (0..).step_by(WIDTH).zip(values.beyond(sign, floor)) {
            while word != 0 {
                found[count] = sign * values.at(first + word.trailing_zeros() as usize);
                count += 1;
                word &= word - 1;
            }
        }
        Self::of(&mut found[..count], exponent)
    }

    pub fn scale(&mut self, factor: f64) {
        self.values.iter_mut().for_each(|value| *value *= factor);
    }

    /// Both must be in units of 2^`exponent`.
    pub fn merge(&mut self, other: &Self, exponent: i64) {
        self.floor = higher(self.floor, other.floor);
        // Every level of the tree of summaries holds such a list, for every output.
        self.values.reserve_exact(other.values.len());
        self.values.extend(&other.values);
        if self.values.len() > MOST_HELD {
            let trimmed = Self::of(&mut self.values, exponent);
            *self = Self { floor: higher(self.floor, trimmed.floor), ..trimmed };
        }
    }

    pub fn greatest(&self) -> f64 {
        self.values
            .iter()
            .fold(f64::NEG_INFINITY, |greatest, value| if *value > greatest { *value } else { greatest })
    }

    /// The largest values in descending order. Only these are the same however the samples were shared out.
    pub fn sorted(&self) -> Vec<f64> {
        // Adding zero turns −0 into 0, which would otherwise sort apart.
        let mut largest: Vec<f64> = self.values.iter().map(|value| value + 0.0).collect();
        largest.sort_unstable_by(|a, b| b.total_cmp(a));
        largest.truncate(KEPT);
        largest
    }
}
