//! Which draw of a sample comes next, on the main stream or a numbered one.

use std::collections::BTreeMap;
use std::ops::{Deref, DerefMut};

use crate::simd::{GOLDEN, mix};

#[derive(Clone, Debug, Default)]
pub(crate) struct Cursor {
    /// The column of the next draw.
    pub next: u64,
    /// The first column of the stream in use: 0 for the main one.
    start: u64,
    /// The next column of each stream that is not in use, by its first.
    resting: BTreeMap<u64, u64>,
}

impl Cursor {
    #[inline(always)]
    pub fn rewind(&mut self) {
        self.next = 0;
        if !self.resting.is_empty() {
            self.forget_substreams();
        }
    }

    #[cold]
    fn forget_substreams(&mut self) {
        self.start = 0;
        self.resting.clear();
    }

    #[inline(always)]
    pub fn advance(&mut self) -> u64 {
        let column = self.next;
        self.next = column.wrapping_add(1);
        column
    }

    fn switch(&mut self, start: u64) {
        self.resting.insert(self.start, self.next);
        self.start = start;
        self.next = self.resting.get(&start).copied().unwrap_or(start);
    }
}

/// Draws of either form.
pub(crate) trait HasCursor {
    fn cursor(&mut self) -> &mut Cursor;
}

/// A numbered stream of a sample's draws, from [`Draws::substream`](crate::Draws::substream).
///
/// It has every method of the draws that it came from.
#[derive(Debug)]
#[allow(private_bounds)]
pub struct Substream<'a, D: HasCursor = crate::Draws> {
    draws: &'a mut D,
    parent: u64,
}

#[allow(private_bounds)]
impl<'a, D: HasCursor> Substream<'a, D> {
    pub(crate) fn open(draws: &'a mut D, number: u64) -> Self {
        let cursor = draws.cursor();
        let parent = cursor.start;
        // A random column far past any that is steered or that the main stream reaches.
        cursor.switch(mix(parent ^ mix(number.wrapping_add(1).wrapping_mul(GOLDEN))) >> 1 | 1 << 62);
        Self { draws, parent }
    }
}

impl<D: HasCursor> Deref for Substream<'_, D> {
    type Target = D;

    fn deref(&self) -> &D {
        self.draws
    }
}

impl<D: HasCursor> DerefMut for Substream<'_, D> {
    fn deref_mut(&mut self) -> &mut D {
        self.draws
    }
}

impl<D: HasCursor> Drop for Substream<'_, D> {
    fn drop(&mut self) {
        self.draws.cursor().switch(self.parent);
    }
}
