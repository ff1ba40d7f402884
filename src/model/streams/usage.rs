//! How a model takes its draws, over some evaluations. No count depends on their order.

use std::collections::BTreeMap;

use super::cursor::Cursor;
use super::layout::{MAIN, Name, StreamLayout};
use crate::wire::{Wire, wire_struct};

/// No more draws than this are counted on a stream, nor more streams in a sample.
const MOST_DRAWS: usize = 4_096;
/// The bulk of the samples take no more than so many times the mean number of draws, and so many more.
const USUAL_FACTOR: usize = 3;
const USUAL_EXTRA: usize = 8;

#[derive(Clone, Copy, Debug, Default)]
struct Taken {
    total: u64,
    most: u64,
}

wire_struct!(Taken { total, most });

#[derive(Clone, Debug, Default)]
struct Streams(BTreeMap<Name, Taken>);

impl Streams {
    fn add(&mut self, name: Name, taken: Taken) {
        let own = self.0.entry(name).or_default();
        own.total += taken.total;
        own.most = own.most.max(taken.most);
    }
}

impl Wire for Streams {
    fn put(&self, words: &mut Vec<u64>) {
        self.0.clone().into_iter().collect::<Vec<_>>().put(words);
    }

    fn take(words: &mut &[u64]) -> Option<Self> {
        Vec::<(Name, Taken)>::take(words).map(|streams| Self(streams.into_iter().collect()))
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Usage {
    evaluations: u64,
    streams: Streams,
    /// The draws that other code has read as bits.
    raw: Taken,
    pub forks: bool,
    /// Whether any column was steered, as by a technique within the model.
    pub is_steered: bool,
}

wire_struct!(Usage { evaluations, streams, raw, forks, is_steered });

impl Usage {
    /// Counts so many evaluations that each ended at `cursor`.
    #[cold]
    pub fn add(&mut self, cursor: &Cursor, evaluations: u64) {
        let each = |count: u64| Taken { total: count * evaluations, most: count };
        for (name, count) in cursor.taken().filter(|(_, count)| *count > 0).take(MOST_DRAWS) {
            self.streams.add(name, each(count.min(MOST_DRAWS as u64)));
        }
        self.merge(Self { evaluations, raw: each(cursor.raw_reads), ..Self::default() });
    }

    pub fn merge(&mut self, other: Self) {
        self.evaluations += other.evaluations;
        other.streams.0.into_iter().for_each(|(name, taken)| self.streams.add(name, taken));
        self.raw.total += other.raw.total;
        self.raw.most = self.raw.most.max(other.raw.most);
        self.forks |= other.forks;
        self.is_steered |= other.is_steered;
    }

    /// Merges two lists, place by place.
    pub fn merge_each(all: &mut Vec<Self>, others: Vec<Self>) {
        all.resize_with(all.len().max(others.len()), Self::default);
        all.iter_mut().zip(others).for_each(|(own, other)| own.merge(other));
    }

    pub fn reads_raw_bits(&self) -> bool {
        self.raw.most > 0
    }

    pub fn varies_in_raw_reads(&self) -> bool {
        self.raw.total < self.raw.most * self.evaluations
    }

    /// The draws to steer: the most that each stream has given.
    pub fn most_draws(&self) -> usize {
        (self.streams.0.values().map(|taken| taken.most).sum::<u64>() as usize).clamp(1, MOST_DRAWS)
    }

    /// A number of first draws that covers the bulk of the samples.
    pub fn usual_draws(&self) -> usize {
        let total: u64 = self.streams.0.values().map(|taken| taken.total).sum();
        self.most_draws().min(USUAL_FACTOR * (total / self.evaluations.max(1)) as usize + USUAL_EXTRA)
    }

    /// An order for the draws, if there are substreams. The streams take turns, at the rates at which they are used.
    ///
    /// A technique within the model has been set up for the first columns as they are, so then there is none.
    pub fn layout(&self) -> Option<StreamLayout> {
        if self.is_steered || self.streams.0.keys().all(|name| *name == MAIN) {
            return None;
        }
        let turns_of = |(name, taken): (&Name, &Taken)| {
            let mean = taken.total as f64 / self.evaluations as f64;
            // A stream that most samples leave alone comes late.
            let wait = (1.0 - mean).max(0.0);
            let name = *name;
            (0..taken.most).map(move |position| ((position as f64 + wait) / mean, name))
        };
        let mut turns: Vec<(f64, Name)> = self.streams.0.iter().flat_map(turns_of).collect();
        turns.sort_by(|a, b| a.0.total_cmp(&b.0).then((a.1 != MAIN).cmp(&(b.1 != MAIN))));
        Some(StreamLayout::new(turns.into_iter().take(MOST_DRAWS).map(|(_, name)| name)))
    }
}
