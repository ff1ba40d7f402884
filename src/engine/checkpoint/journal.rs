//! The record of a run's course, which only the release that wrote it can follow.

use super::inheritance::Inheritance;
use super::witness::Witness;
use crate::engine::aim::Aim;
use crate::wire::wire_struct;

/// A run evaluates again one in so many of its samples, within these limits.
const CHECKED_DIVISOR: u64 = 64;
const LEAST_CHECKED: u64 = 2;
const MOST_CHECKED: u64 = 32;
/// Whole batches may take this part of the evaluations besides.
const BATCHES_DIVISOR: u64 = 100;

/// The result of one sweep, of one reading of the clock, or of some work that has been condensed.
#[derive(Clone)]
pub(in crate::engine) struct Entry {
    /// A digest of what was asked.
    pub subject: u64,
    pub witnesses: Vec<Witness>,
    pub words: Vec<u64>,
}

wire_struct!(Entry { subject, witnesses, words });

#[derive(Default)]
pub(super) struct Journal {
    /// A digest of the estimator's settings, and of those of the run that are no part of its aim.
    pub settings: u64,
    /// The run pursues each to its end, and then the next.
    pub aims: Vec<Aim>,
    /// The evaluations that the round under way may reach.
    pub limit: u64,
    pub inheritance: Option<Inheritance>,
    pub entries: Vec<Entry>,
    /// The sweep under way.
    pub open: Option<Entry>,
}

wire_struct!(Journal { settings, aims, limit, inheritance, entries, open });

impl Journal {
    pub fn all(&self) -> impl Iterator<Item = &Entry> {
        self.entries.iter().chain(&self.open)
    }

    /// The witnesses of each entry to hear, after so many `evaluations`.
    ///
    /// The last sweep and the first get most single ones. The next few get one each, since they may run other levels of the model.
    pub fn hearings(&self, evaluations: u64) -> Vec<Vec<Witness>> {
        let entries: Vec<&Entry> = self.all().collect();
        let sweeps: Vec<usize> =
            (0..entries.len()).filter(|entry| !entries[*entry].witnesses.is_empty()).collect();
        let total = (evaluations / CHECKED_DIVISOR).clamp(LEAST_CHECKED, MOST_CHECKED) as usize;
        let ends = sweeps.last().into_iter().chain(sweeps.first());
        let turns = ends.cycle().take(total.div_ceil(2).max(2)).chain(sweeps.iter().cycle());
        let mut hearings = vec![Vec::new(); entries.len()];
        for entry in turns.take(total) {
            let next = entries[*entry].witnesses.get(hearings[*entry].len());
            hearings[*entry].extend(next.filter(|witness| witness.lanes.len() == 1).cloned());
        }
        let mut room = evaluations / BATCHES_DIVISOR;
        for entry in sweeps.into_iter().rev() {
            for batch in entries[entry].witnesses.iter().filter(|witness| witness.lanes.len() > 1) {
                hearings[entry].extend((batch.evaluations <= room).then(|| batch.clone()));
                room = room.saturating_sub(batch.evaluations);
            }
        }
        hearings
    }
}
