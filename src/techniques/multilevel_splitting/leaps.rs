//! A rare loss beside an output that varies anyway.
//!
//! The noise gives every family a part of the variance, so it hides how few of them have met the loss. The pilot therefore notes
//! where the values leap, and the main run counts the families beyond that apart.

use crate::numerics::Scaled;
use crate::stats::Summary;
use crate::wire::wire_struct;

/// A value leaps if it is so many times as far from the usual one as any before it.
const LEAP: f64 = 10.0;
/// The singles of each leap, which follow those of the outputs: a family's share beyond it, and the square of that.
pub(super) const SINGLES_OF_LEAP: usize = 2;

/// A gap in the values of an output.
#[derive(Clone, Copy)]
pub(super) struct Leap {
    pub output: usize,
    usual: f64,
    /// From that to the middle of the gap.
    distance: f64,
}

wire_struct!(Leap { output, usual, distance });

impl Leap {
    /// That from the `farthest` distance so far to a `new` one, if there is one.
    pub fn between(output: usize, usual: f64, farthest: f64, new: f64) -> Option<Self> {
        let distance = farthest.sqrt() * new.sqrt();
        (farthest > 0.0 && new > LEAP * farthest).then_some(Self { output, usual, distance })
    }

    pub fn is_passed_by(&self, value: f64) -> bool {
        (value - self.usual).abs() > self.distance
    }
}

/// The effective number of the `families` that have passed the leap with this number. `None` if none has.
pub(super) fn contributors(families: &Summary, number: usize) -> Option<f64> {
    let first = families.layout.outputs + SINGLES_OF_LEAP * number;
    let square = families.singles[first].mean_square();
    let fourth_power = families.singles[first + 1].mean_square();
    (square != Scaled::ZERO).then(|| (square * square / fourth_power).to_f64() * families.count() as f64)
}
