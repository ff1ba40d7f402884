//! Consecutive points of one design, turned from the engine's columns into rows.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use crate::error::Result;
use crate::model::{Design, DrawTable, Place};
use crate::point_sets::SobolNets;
use crate::simd::{Bits, Lanes, WIDTH, dispatch, write_rows};
use crate::techniques::stratified::{Pass, Schedule, Strata};

/// Columns are made this many at a time. That fills a cache line of each row, and the next are made while memory takes those.
const TILE: usize = 8;

pub(super) struct Section {
    pub indices: Range<u64>,
    pub source: Source,
}

pub(super) enum Source {
    Random,
    Steered(Arc<dyn Design>),
    Unscrambled(SobolNets),
    Linear(SobolNets),
}

/// A design whose points are numbered from `first`.
struct Renumbered {
    design: Arc<Pass>,
    first: u64,
}

impl Design for Renumbered {
    fn dimensions(&self) -> usize {
        self.design.dimensions()
    }

    fn steer(&self, place: Place, dimension: usize, bits: &mut Bits) {
        self.design.steer(Place { first: place.first - self.first, ..place }, dimension, bits);
    }
}

impl Section {
    /// The passes in which a stratified run takes `each` point from every cell of a grid, and the grid's axes.
    pub fn of_grid(strata: &Strata, each: u64) -> Result<(Vec<Self>, usize)> {
        let grid = Arc::new(strata.grid_of_cells()?.expect("a grid has cells"));
        let cells = grid.occupied();
        let schedule = Schedule::new(each, each * cells);
        // Most passes have one of two sizes, so they can share their tables.
        let mut designs = BTreeMap::new();
        let section = |pass: u64| {
            let Range { start, end } = schedule.share(pass, each);
            let fresh = || Arc::new(Pass::new(Arc::clone(&grid), 0, (0..cells).map(|_| end - start)));
            let design = Arc::clone(designs.entry(end - start).or_insert_with(fresh));
            let source = Source::Steered(Arc::new(Renumbered { design, first: start * cells }));
            Self { indices: start * cells..end * cells, source }
        };
        Ok(((0..schedule.passes()).map(section).collect(), grid.dimensions()))
    }

    /// Writes some of its points, in the stage of `place`.
    pub fn write(&self, place: Place, indices: Range<u64>, dimensions: usize, mut buffer: &mut [f64]) {
        if let Source::Linear(nets) = &self.source {
            return nets.write_linear(place, indices, buffer);
        }
        let design = if let Source::Steered(design) = &self.source { Some(Arc::clone(design)) } else { None };
        let mut table = DrawTable::new(design);
        let mut tile = [Lanes::default(); TILE];
        let mut next = indices.start;
        while next < indices.end {
            let skipped = (next - self.indices.start) % WIDTH as u64;
            let first = next - skipped;
            let count = (WIDTH as u64 - skipped).min(indices.end - next);
            let rows;
            (rows, buffer) = buffer.split_at_mut(count as usize * dimensions);
            table.start(Place { first, ..place }, 0..WIDTH);
            dispatch(
                #[inline(always)]
                || {
                    for start in (0..dimensions).step_by(TILE) {
                        let width = TILE.min(dimensions - start);
                        for (column, dimension) in tile.iter_mut().zip(start..start + width) {
                            *column = self.column(&mut table, dimension);
                        }
                        transpose(&tile[..width], skipped as usize, &mut rows[start..], dimensions);
                    }
                },
            );
            next += count;
        }
    }

    #[inline(always)]
    fn column(&self, table: &mut DrawTable, dimension: usize) -> Lanes {
        let Source::Unscrambled(nets) = &self.source else { return table.uniforms(dimension as u64) };
        let digits = nets.digits(table.place.first, dimension);
        Lanes::from_fn(|lane| f64::from(digits[lane]) / (1u64 << u32::BITS) as f64)
    }
}

/// Writes the columns of `tile`, from lane `skipped` on, to rows that lie `stride` apart.
#[inline(always)]
fn transpose(tile: &[Lanes], skipped: usize, rows: &mut [f64], stride: usize) {
    let is_whole_batch = rows.len().div_ceil(stride) == WIDTH;
    let fours = if is_whole_batch { tile.as_chunks::<4>().0 } else { &[] };
    for (at, four) in fours.iter().enumerate() {
        write_rows(four, &mut rows[4 * at..], stride);
    }
    for (k, column) in tile.iter().enumerate().skip(4 * fours.len()) {
        rows[k..].iter_mut().step_by(stride).zip(&column.0[skipped..]).for_each(|(out, x)| *out = *x);
    }
}
