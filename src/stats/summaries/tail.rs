//! The largest contributions of a run.

use super::flat_column::ACCUMULATORS;
use crate::wire::wire_struct;

/// How many values a tail keeps. A fitted index k then has a standard error of (1 + k) / 16.
const KEPT: usize = 256;
/// With values to keep in more residue classes than this, one pass over all is quicker than a pass over each.
const MANY_CLASSES: usize = ACCUMULATORS / 4;

/// The largest values seen, among some others and in no order: sorting waits until an index is wanted.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Tail {
    values: Vec<f64>,
    /// What a value must exceed to matter to any tail that this one is merged into.
    pub floor: f64,
}

wire_struct!(Tail { values, floor });

impl Default for Tail {
    fn default() -> Self {
        Self { values: Vec::new(), floor: f64::NEG_INFINITY }
    }
}

impl Tail {
    /// The tail of `sign` × `values`, leaving out what is at most `floor`.
    ///
    /// `ends` holds the extreme of each residue class, so that most values are never looked at.
    pub fn above(floor: f64, sign: f64, values: &[f64], ends: &[f64; ACCUMULATORS]) -> Self {
        let mut tail = Self::default();
        if ends.iter().filter(|end| sign * **end > floor).count() > MANY_CLASSES {
            tail.values.extend(values.iter().map(|value| sign * value).filter(|value| *value > floor));
            return tail;
        }
        for (class, _) in ends.iter().enumerate().filter(|(_, end)| sign * **end > floor) {
            let members = values.iter().skip(class).step_by(ACCUMULATORS);
            tail.values.extend(members.map(|value| sign * value).filter(|value| *value > floor));
        }
        tail
    }

    pub fn scale(&mut self, factor: f64) {
        self.values.iter_mut().for_each(|value| *value *= factor);
        self.floor = if self.floor.is_finite() { self.floor * factor } else { self.floor };
    }

    pub fn merge(&mut self, other: &Self) {
        self.floor = self.floor.max(other.floor);
        self.values.extend(&other.values);
        if self.values.len() > KEPT + KEPT / 2 {
            self.floor = *self.values.select_nth_unstable_by(KEPT - 1, |a, b| b.total_cmp(a)).1;
            self.values.truncate(KEPT);
            // Every level of the tree of summaries holds such a list.
            self.values.shrink_to(2 * KEPT);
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
