//! An order for the draws of several streams, which gives each of them one of the first columns.

use crate::wire::Wire;
use std::collections::BTreeMap;
use std::ops::Range;

/// The first column of a substream's parent, which is 0 for the main stream, and its number there.
pub(crate) type Name = (u64, u64);

/// No stream starts at column 1, so no substream has this name.
pub(super) const MAIN: Name = (1, 0);

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct StreamLayout {
    /// Each stream's part of `columns`.
    streams: BTreeMap<Name, Range<usize>>,
    columns: Vec<u64>,
}

impl Wire for StreamLayout {
    fn put(&self, words: &mut Vec<u64>) {
        self.owners().put(words);
    }

    fn take(words: &mut &[u64]) -> Option<Self> {
        Vec::take(words).map(|owners| Self::new(owners.into_iter()))
    }
}

impl StreamLayout {
    /// Gives each column to the next draw of the stream that is named for it.
    pub fn new(owners: impl Iterator<Item = Name>) -> Self {
        let mut own_columns = BTreeMap::<Name, Vec<u64>>::new();
        owners.zip(0..).for_each(|(name, column)| own_columns.entry(name).or_default().push(column));
        let mut layout = Self::default();
        for (name, own) in own_columns {
            layout.streams.insert(name, layout.columns.len()..layout.columns.len() + own.len());
            layout.columns.extend(own);
        }
        layout
    }

    /// The stream of each column.
    pub fn owners(&self) -> Vec<Name> {
        let mut owners = vec![MAIN; self.columns.len()];
        for (name, entries) in &self.streams {
            self.columns[entries.clone()].iter().for_each(|column| owners[*column as usize] = *name);
        }
        owners
    }

    /// Where a stream's columns are listed.
    pub(super) fn entries(&self, name: Name) -> Range<usize> {
        self.streams.get(&name).cloned().unwrap_or_default()
    }

    #[inline]
    pub(super) fn column(&self, entry: usize) -> u64 {
        self.columns[entry]
    }
}
