//! Which draw of a sample comes next, on the main stream or a numbered one.

use crate::simd::{GOLDEN, mix};

/// The first column of a stream's parent, and its number there.
type Name = (u64, u64);

#[derive(Clone, Debug, Default)]
pub(crate) struct Cursor {
    /// The column of the next draw.
    pub next: u64,
    /// The first column of the stream in use: 0 for the main one.
    start: u64,
    /// The next column of each substream that this sample has used, sorted by name.
    substreams: Vec<(Name, u64)>,
}

/// Where to go back to after a visit to a substream.
pub(super) struct Visit {
    name: Name,
    next: u64,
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

    fn find(&self, name: Name) -> Result<usize, usize> {
        self.substreams.binary_search_by_key(&name, |substream| substream.0)
    }

    pub(super) fn enter(&mut self, number: u64) -> Visit {
        let visit = Visit { name: (self.start, number), next: self.next };
        // A random column far past any that is steered or that the main stream reaches.
        self.start = mix(self.start ^ mix(number.wrapping_add(1).wrapping_mul(GOLDEN))) >> 1 | 1 << 62;
        self.next = self.find(visit.name).map_or(self.start, |at| self.substreams[at].1);
        visit
    }

    pub(super) fn leave(&mut self, visit: Visit) {
        match self.find(visit.name) {
            Ok(at) => self.substreams[at].1 = self.next,
            Err(at) => self.substreams.insert(at, (visit.name, self.next)),
        }
        (self.start, self.next) = (visit.name.0, visit.next);
    }
}
