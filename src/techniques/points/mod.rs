//! The points of a design, for a simulator of your own.
//!
//! A point holds the uniforms that a model would draw under the design's estimator, in a run with the same seed.
//! Points are addressed by replicate and index, so any range can be made on any thread or machine.
//!
//! The points of one replicate depend on each other, except for [`Points::random`]. So do not take an error from
//! their spread: average each replicate, and take it from the spread of those means.
//!
//! ```
//! use varred::points::Points;
//!
//! let (sobol, mut means) = (Points::sobol(2, 7)?, Vec::new());
//! let mut buffer = vec![0.0; 1024 * 2];
//! for replicate in 0..16 {
//!     sobol.replicate(replicate).fill(0..1024, &mut buffer)?;
//!     means.push(buffer.chunks(2).map(|x| x[0] * x[1]).sum::<f64>() / 1024.0);
//! }
//! assert!(means.iter().all(|mean| (mean - 0.25).abs() < 5e-4));
//!
//! let first: Vec<f64> = Points::unscrambled_sobol(1)?.iter(0..4)?.flatten().collect();
//! assert_eq!(first, [0.0, 0.5, 0.75, 0.25]);
//! # Ok::<(), varred::Error>(())
//! ```

mod section;

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use self::section::{Section, Source};
use super::stratified::Strata;
use crate::engine::PointSet;
use crate::error::{Result, require, require_within};
use crate::model::{MAX_STEERED_DRAWS, Place};
use crate::point_sets::{Hypercubes, Lattices, SobolNets};
use crate::simd::WIDTH;

/// One replicate of a design. See the [module](self).
///
/// Coordinates lie strictly between 0 and 1, except that the first unscrambled Sobol' point is 0.
#[derive(Clone)]
#[must_use]
pub struct Points {
    sections: Arc<[Section]>,
    dimensions: usize,
    seed: u64,
    replicate: u64,
}

impl Points {
    fn new(dimensions: usize, size: u64, source: Source, seed: u64) -> Result<Self> {
        require_within("dimensions", dimensions, 1, MAX_STEERED_DRAWS)?;
        Ok(Self { sections: [Section { indices: 0..size, source }].into(), dimensions, seed, replicate: 0 })
    }

    fn of_set(set: &dyn PointSet, dimensions: usize, size: u64, seed: u64) -> Result<Self> {
        require_within("size", size, 1, set.max_points())?;
        Self::new(dimensions, size, Source::Steered(set.design(0..size)), seed)
    }

    /// The 2³² points of [`Sobol`](crate::sobol::Sobol). Use a power of two of them, from the first on.
    ///
    /// # Errors
    ///
    /// If the dimensions are not from 1 to 21,201.
    pub fn sobol(dimensions: usize, seed: u64) -> Result<Self> {
        let nets = SobolNets::new(dimensions)?;
        Self::of_set(&nets, dimensions, nets.max_points(), seed)
    }

    /// Sobol' points under a linear scramble and a digital shift, as in SciPy and QMCPy.
    ///
    /// They are several times quicker to make than those of [`sobol`](Self::sobol), and give the same variance.
    /// But the means of their replicates are farther from normal, so the estimator does not use them.
    ///
    /// # Errors
    ///
    /// If the dimensions are not from 1 to 21,201.
    pub fn linear_sobol(dimensions: usize, seed: u64) -> Result<Self> {
        let nets = SobolNets::new(dimensions)?;
        Self::new(dimensions, nets.max_points(), Source::Linear(nets), seed)
    }

    /// The 2³² points of Sobol's sequence itself, in Gray-code order as in SciPy. All replicates are the same.
    ///
    /// # Errors
    ///
    /// If the dimensions are not from 1 to 21,201.
    pub fn unscrambled_sobol(dimensions: usize) -> Result<Self> {
        let nets = SobolNets::new(dimensions)?;
        Self::new(dimensions, nets.max_points(), Source::Unscrambled(nets), 0)
    }

    /// The 2²⁰ points of [`Lattice`](crate::lattice::Lattice). Use a power of two of them, from the first on.
    ///
    /// # Errors
    ///
    /// If the dimensions are not from 1 to 9,125.
    pub fn lattice(dimensions: usize, seed: u64) -> Result<Self> {
        let lattices = Lattices::new(dimensions)?;
        Self::of_set(&lattices, dimensions, lattices.max_points(), seed)
    }

    /// The points of a [`LatinHypercube`](crate::latin_hypercube::LatinHypercube) with `size` in each replicate.
    ///
    /// # Errors
    ///
    /// If the dimensions are not from 1 to 100,000, or the size not from 1 to 2³⁰.
    pub fn latin_hypercube(dimensions: usize, size: u64, seed: u64) -> Result<Self> {
        Self::of_set(&Hypercubes::new(dimensions)?, dimensions, size, seed)
    }

    /// `each` point in every cell of a [`Strata::grid`](crate::stratified::Strata::grid). Replicate 0 is that of
    /// [`Stratified`](crate::stratified::Stratified) with a budget of just those points.
    ///
    /// The points go through the cells in order, the last axis fastest; from 2¹⁷ points on, perhaps several times.
    ///
    /// # Errors
    ///
    /// If the grid has no axis, no cell or more than 2²⁵ cells, or `each` is not from 1 to 2³².
    pub fn stratified(cells: impl IntoIterator<Item = usize>, each: u64, seed: u64) -> Result<Self> {
        require_within("each", each, 1, 1 << 32)?;
        let (sections, dimensions) = Section::of_grid(&Strata::grid(cells), each)?;
        Ok(Self { sections: sections.into(), dimensions, seed, replicate: 0 })
    }

    /// 2⁶³ independent points. Replicate 0 is that of [`Crude`](crate::crude::Crude).
    ///
    /// # Errors
    ///
    /// If the dimensions are not from 1 to 100,000.
    pub fn random(dimensions: usize, seed: u64) -> Result<Self> {
        Self::new(dimensions, 1 << 63, Source::Random, seed)
    }

    /// An independent replicate of the same design. They count from 0, which is the default.
    pub fn replicate(&self, replicate: u64) -> Self {
        Self { replicate, ..self.clone() }
    }

    /// The coordinates of a point.
    pub fn dimensions(&self) -> usize {
        self.dimensions
    }

    /// The points of a replicate.
    pub fn size(&self) -> u64 {
        self.sections.last().map_or(0, |section| section.indices.end)
    }

    /// Writes the points with these `indices` to `buffer`, one point after another.
    ///
    /// # Errors
    ///
    /// If the range is reversed or goes past [`size`](Self::size), or the buffer's length is not that of the range
    /// times the dimensions.
    pub fn fill(&self, indices: Range<u64>, buffer: &mut [f64]) -> Result<()> {
        self.check(&indices)?;
        let wanted = u128::from(indices.end - indices.start) * self.dimensions as u128;
        let length = buffer.len() as u128;
        require(length == wanted, "buffer", format_args!("{length} long"), format_args!("{wanted} long"))?;
        self.write(indices, buffer);
        Ok(())
    }

    /// The points with these `indices`, made as they are needed. [`fill`](Self::fill) is faster.
    ///
    /// # Errors
    ///
    /// If the range is reversed or goes past [`size`](Self::size).
    pub fn iter(&self, indices: Range<u64>) -> Result<impl Iterator<Item = Vec<f64>> + Clone + Send + use<>> {
        self.check(&indices)?;
        let points = self.clone();
        let mut batch = Vec::new();
        let mut held = 0..0;
        let end = indices.end;
        let mut indices = indices;
        // With no size hint, `collect` cannot try to reserve room for 2⁶³ points.
        Ok(std::iter::from_fn(move || {
            let index = indices.next()?;
            if !held.contains(&index) {
                held = index..(index + 1).next_multiple_of(WIDTH as u64).min(end);
                batch.resize((held.end - index) as usize * points.dimensions, 0.0);
                points.write(held.clone(), &mut batch);
            }
            Some(batch[(index - held.start) as usize * points.dimensions..][..points.dimensions].to_vec())
        }))
    }

    fn check(&self, indices: &Range<u64>) -> Result<()> {
        let within = indices.start <= indices.end && indices.end <= self.size();
        require(within, "indices", indices, format_args!("a range within 0..{}", self.size()))
    }

    fn write(&self, indices: Range<u64>, mut buffer: &mut [f64]) {
        for section in self.sections.iter() {
            let own = indices.start.max(section.indices.start)..indices.end.min(section.indices.end);
            if !own.is_empty() {
                let rows;
                (rows, buffer) = buffer.split_at_mut((own.end - own.start) as usize * self.dimensions);
                section.write(Place::new(self.seed, self.replicate, 0), own, self.dimensions, rows);
            }
        }
    }
}

impl fmt::Debug for Points {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Points")
            .field("dimensions", &self.dimensions)
            .field("size", &self.size())
            .field("seed", &self.seed)
            .field("replicate", &self.replicate)
            .finish_non_exhaustive()
    }
}
