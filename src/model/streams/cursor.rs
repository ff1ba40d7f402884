//! Which draw of a sample comes next, on the main stream or a numbered one.

use super::layout::{MAIN, Name};
use super::route::{Route, Routing, Steering};
use crate::simd::{GOLDEN, WIDTH, mix};

/// A lookahead is made only for one of this many first draws in it, so a sample that soon ends seldom wastes one.
pub(crate) const LOOKAHEAD_OPENING: u64 = 4;

/// Its first two fields are cleared by one store for each sample, which would be slow across a cache line or a page.
#[derive(Debug, Default)]
#[repr(C, align(16))]
pub(crate) struct Cursor {
    /// The column of the next draw.
    pub next: u64,
    /// The draws that other code has read as bits, if the usage is being noted.
    pub raw_reads: u64,
    /// That of the stream in use.
    pub route: Route,
    /// The identity of the substream in use, or 0 on the main stream.
    parent: u64,
    /// The substreams that this sample has used, sorted by name.
    substreams: Vec<Stream>,
}

#[derive(Clone, Copy, Debug)]
struct Stream {
    name: Name,
    /// The first of its own columns, which it leaves unused if it has the lead.
    identity: u64,
    route: Route,
    next: u64,
}

/// How far a sample has got on each stream, for a technique that works on other samples in between.
#[derive(Default)]
pub(crate) struct Bookmark {
    next: u64,
    raw_reads: u64,
    substreams: Vec<Stream>,
}

/// Where to go back to after a visit to a substream.
pub(crate) struct Visit {
    name: Name,
    route: Route,
    next: u64,
    /// The stream's place in the list, unless a visit within this one has moved it.
    place: usize,
}

/// A random column far past any that is steered or that the main stream reaches.
fn first_column((parent, number): Name) -> u64 {
    let column = mix(parent ^ mix(number.wrapping_add(1).wrapping_mul(GOLDEN))) >> 1 | 1 << 62;
    // A short stream then has no lookahead made for it.
    column - column % WIDTH as u64 + LOOKAHEAD_OPENING
}

#[inline(always)]
fn copy_streams(from: &[Stream], to: &mut Vec<Stream>) {
    if from.len() | to.len() != 0 {
        copy_some(from, to);
    }
}

#[cold]
#[inline(never)]
fn copy_some(from: &[Stream], to: &mut Vec<Stream>) {
    from.clone_into(to);
}

impl Cursor {
    #[inline(always)]
    pub fn rewind(&mut self) {
        self.next = 0;
        self.raw_reads = 0;
        self.substreams.clear();
    }

    /// Takes the main stream off the first columns, before its first draw, since substreams have some of them.
    #[inline(never)]
    pub fn displace(&mut self, routing: &Routing, steering: Steering) {
        self.next = first_column(MAIN);
        self.route = routing.route(MAIN, self.next, steering);
    }

    #[inline(always)]
    pub fn advance(&mut self) -> u64 {
        let column = self.next;
        self.next = column.wrapping_add(1);
        column
    }

    #[inline(always)]
    pub fn bookmark(&self) -> Bookmark {
        let mut bookmark = Bookmark::default();
        self.update(&mut bookmark);
        bookmark
    }

    #[inline(always)]
    pub fn update(&self, bookmark: &mut Bookmark) {
        bookmark.next = self.next;
        bookmark.raw_reads = self.raw_reads;
        copy_streams(&self.substreams, &mut bookmark.substreams);
    }

    /// The main stream has one route in all samples, so that stays.
    #[inline(always)]
    pub fn resume(&mut self, bookmark: &Bookmark) {
        self.next = bookmark.next;
        self.raw_reads = bookmark.raw_reads;
        copy_streams(&bookmark.substreams, &mut self.substreams);
    }

    /// Whether the sample has taken more than `count` draws, or any from a substream.
    pub fn has_passed(&self, count: u64) -> bool {
        self.next - self.route.start > count || !self.substreams.is_empty()
    }

    /// How many draws the sample has taken from each stream, the main one first.
    pub fn taken(&self) -> impl Iterator<Item = (Name, u64)> {
        let substreams = self.substreams.iter().map(|stream| (stream.name, stream.next - stream.route.start));
        [(MAIN, self.next - self.route.start)].into_iter().chain(substreams)
    }

    #[inline]
    fn find(&self, name: Name) -> Result<usize, usize> {
        // Most models have a few, which a scan finds sooner.
        let among_first = self.substreams.iter().take(4).position(|stream| stream.name == name);
        among_first.map_or_else(|| self.substreams.binary_search_by_key(&name, |stream| stream.name), Ok)
    }

    #[inline(never)]
    fn add(&mut self, place: usize, name: Name, routing: &mut Routing, steering: Steering) -> usize {
        let is_first_draw = self.next == 0;
        if routing.opens(name, is_first_draw, steering) {
            self.displace(routing, steering);
        }
        let identity = first_column(name);
        let route = routing.route(name, identity, steering);
        self.substreams.insert(place, Stream { name, identity, route, next: route.start });
        place
    }

    #[inline]
    fn place(&mut self, name: Name, routing: &mut Routing, steering: Steering) -> usize {
        self.find(name).unwrap_or_else(|place| self.add(place, name, routing, steering))
    }

    /// The next column of a substream, and its route. For one draw, this is quicker than a visit.
    #[inline(always)]
    pub fn advance_on(&mut self, number: u64, routing: &mut Routing, steering: Steering) -> (u64, &Route) {
        let place = self.place((self.parent, number), routing, steering);
        let stream = &mut self.substreams[place];
        stream.next += 1;
        (stream.next - 1, &stream.route)
    }

    #[inline]
    pub fn enter(&mut self, number: u64, routing: &mut Routing, steering: Steering) -> Visit {
        let name = (self.parent, number);
        let place = self.place(name, routing, steering);
        let visit = Visit { name, route: self.route, next: self.next, place };
        Stream { route: self.route, next: self.next, identity: self.parent, .. } = self.substreams[place];
        visit
    }

    #[inline]
    pub fn leave(&mut self, Visit { name, route, next, place }: Visit) {
        let unmoved = self.substreams.get(place).is_some_and(|stream| stream.name == name);
        if let Ok(place) = if unmoved { Ok(place) } else { self.find(name) } {
            self.substreams[place].next = self.next;
        }
        self.parent = name.0;
        self.route = route;
        self.next = next;
    }
}
