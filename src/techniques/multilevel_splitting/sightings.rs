//! Whether the pilot has met the outcome that it climbs for, and whether it has left that behind.

use super::leaps::Leap;
use crate::numerics::Scaled;
use crate::stats::MEETINGS;

/// An output that varies anyway has shown a rare outcome once its part has risen by this factor.
const RISE: f64 = 10.0;
/// One that strays in at most this share of the first paths may be a rare outcome itself.
const SELDOM: f64 = 0.1;
/// A stage still counts in an output while its part is this share of the greatest.
const COUNTING: f64 = 0.01;
/// The climb ends once each output's part has fallen to this share of its greatest, or to this while some has shown no outcome.
const FADED: f64 = 1e-9;
const FADED_WITHOUT_OUTCOME: f64 = 1e-24;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Sighting {
    Nothing,
    /// Some spread, behind which a rare loss could still hide.
    Noise,
    /// A few other values among the first paths, which may be either.
    Strays,
    Outcome,
}

/// One output over the stages so far. Its *part* at a stage is its root mean square there, as that counts in the mean.
#[derive(Clone, Copy)]
pub(super) struct Record {
    output: usize,
    usual: f64,
    /// The greatest distance from that, and the latest leap in it.
    farthest: f64,
    pub leap: Option<Leap>,
    /// The first other value, and whether there has been a third.
    unusual: Option<f64>,
    has_more_values: bool,
    has_strayed_above_a_level: bool,
    /// Of the first stage: the paths, and those with another value.
    paths: f64,
    strays: f64,
    least_part: Option<Scaled>,
    latest_part: Scaled,
    greatest_part: Scaled,
    /// The greatest root mean square among the paths of a stage.
    greatest_size: Scaled,
    has_risen: bool,
}

impl Record {
    pub fn new(output: usize, usual: f64) -> Self {
        Self {
            output,
            usual,
            farthest: 0.0,
            leap: None,
            unusual: None,
            has_more_values: false,
            has_strayed_above_a_level: false,
            paths: 0.0,
            strays: 0.0,
            least_part: None,
            latest_part: Scaled::ZERO,
            greatest_part: Scaled::ZERO,
            greatest_size: Scaled::ZERO,
            has_risen: false,
        }
    }

    /// Notes a path's value, and gives it under its weight, less the usual one.
    pub fn deviation(&mut self, value: f64, weight: Scaled) -> Scaled {
        if value != self.usual {
            self.has_more_values |= *self.unusual.get_or_insert(value) != value;
            self.has_strayed_above_a_level |= self.least_part.is_some();
        }
        let distance = (value - self.usual).abs();
        self.leap = Leap::between(self.output, self.usual, self.farthest, distance).or(self.leap);
        self.farthest = self.farthest.max(distance);
        if self.least_part.is_none() {
            self.paths += 1.0;
            self.strays += f64::from(value != self.usual);
        }
        weight * value - self.usual
    }

    pub fn end_stage(&mut self, part: Scaled, probability: Scaled) {
        self.has_risen |= self.least_part.is_some_and(|least| part > least * RISE);
        self.least_part = Some(self.least_part.map_or(part, |least| least.min(part)));
        self.latest_part = part;
        self.greatest_part = self.greatest_part.max(part);
        self.greatest_size = self.greatest_size.max(part / probability);
    }

    fn sighting(&self) -> Sighting {
        // Under weights the usual value is zero. Another that every first path has is no outcome.
        let has_two_values = !self.has_more_values && self.strays < self.paths;
        // A count of steps may have two values among the first paths, but it takes others above a level.
        let is_indicator = has_two_values && self.has_strayed_above_a_level;
        let is_seldom = self.strays + MEETINGS < SELDOM * self.paths;
        match self.unusual {
            None if self.greatest_part == Scaled::ZERO => Sighting::Nothing,
            Some(_) if self.has_risen || is_indicator => Sighting::Outcome,
            Some(_) if has_two_values || is_seldom => Sighting::Strays,
            _ => Sighting::Noise,
        }
    }
}

/// That of the output which has shown most.
pub(super) fn best_sighting(records: &[Record]) -> Sighting {
    records
        .iter()
        .map(Record::sighting)
        .fold(Sighting::Nothing, |best, own| if own > best { own } else { best })
}

/// Whether the outputs have shown only a noise that would hide an outcome further on.
///
/// If the score is at its top, and the paths there still count in an output, that was the outcome.
pub(super) fn may_hide_outcome(records: &[Record], is_at_top: bool) -> bool {
    let counts = |record: &Record| record.latest_part > record.greatest_part * COUNTING;
    match best_sighting(records) {
        Sighting::Noise => !(is_at_top && records.iter().any(counts)),
        Sighting::Strays => !is_at_top,
        Sighting::Nothing | Sighting::Outcome => false,
    }
}

/// Whether values like those seen would count for nothing from this probability on.
pub(super) fn have_faded(records: &[Record], probability: Scaled) -> bool {
    let have_outcomes = records.iter().all(|record| record.sighting() == Sighting::Outcome);
    let share = if have_outcomes { FADED } else { FADED_WITHOUT_OUTCOME };
    let mut seen = records.iter().filter(|record| record.sighting() != Sighting::Nothing).peekable();
    seen.peek().is_some()
        && seen.all(|record| probability * record.greatest_size < record.greatest_part * share)
}
