//! Which draw of a sample comes next, on the main stream or a numbered one.

use super::table::LOOKAHEAD_OPENING;
use crate::simd::{GOLDEN, WIDTH, mix};

/// The first column of a stream's parent, and its number there.
type Name = (u64, u64);

#[derive(Clone, Debug, Default)]
pub(crate) struct Cursor {
    /// The column of the next draw.
    pub next: u64,
    /// The first column of the stream in use: 0 for the main one.
    start: u64,
    /// The substreams that this sample has used, sorted by name.
    substreams: Vec<Stream>,
}

#[derive(Clone, Copy, Debug)]
struct Stream {
    name: Name,
    start: u64,
    next: u64,
}

/// Where to go back to after a visit to a substream.
pub(super) struct Visit {
    name: Name,
    next: u64,
    /// The stream's place in the list, unless a visit within this one has moved it.
    place: usize,
}

impl Cursor {
    #[inline(always)]
    pub fn rewind(&mut self) {
        self.next = 0;
        self.substreams.clear();
    }

    #[inline(always)]
    pub fn advance(&mut self) -> u64 {
        let column = self.next;
        self.next = column.wrapping_add(1);
        column
    }

    /// Whether the sample has taken more than `count` draws, or any from a substream.
    pub fn has_passed(&self, count: u64) -> bool {
        self.next > count || !self.substreams.is_empty()
    }

    /// A stream's place in the list, where it is added if it is new.
    #[inline]
    fn place(&mut self, name: Name) -> usize {
        // Most models have a few, which a scan finds sooner.
        let among_first = self.substreams.iter().take(4).position(|stream| stream.name == name);
        among_first.unwrap_or_else(|| self.search(name))
    }

    fn search(&mut self, name @ (parent, number): Name) -> usize {
        self.substreams.binary_search_by_key(&name, |stream| stream.name).unwrap_or_else(|place| {
            // A random column far past any that is steered or that the main stream reaches.
            let column = mix(parent ^ mix(number.wrapping_add(1).wrapping_mul(GOLDEN))) >> 1 | 1 << 62;
            // A short stream then has no lookahead made for it.
            let start = column - column % WIDTH as u64 + LOOKAHEAD_OPENING;
            self.substreams.insert(place, Stream { name, start, next: start });
            place
        })
    }

    #[inline]
    pub(super) fn enter(&mut self, number: u64) -> Visit {
        let name = (self.start, number);
        let visit = Visit { name, next: self.next, place: self.place(name) };
        Stream { start: self.start, next: self.next, .. } = self.substreams[visit.place];
        visit
    }

    #[inline]
    pub(super) fn leave(&mut self, Visit { name, next, place }: Visit) {
        let unmoved = self.substreams.get(place).is_some_and(|stream| stream.name == name);
        let place = if unmoved { place } else { self.search(name) };
        self.substreams[place].next = self.next;
        self.start = name.0;
        self.next = next;
    }
}
