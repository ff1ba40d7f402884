//! A VEGAS grid: a product density on the first draws.

mod edges;
mod ends;
mod weights;

pub(crate) use edges::{BINS, Bins, Edges, NARROWEST};
pub(crate) use weights::UNIFORM_SHARE;

use std::fmt;
use std::hint::select_unpredictable;
use std::sync::Arc;

use self::edges::even_edges;
use self::ends::End;
use self::weights::Slopes;
use super::change_of_measure::{ChangeOfMeasure, Weights};
use super::coarse_uniforms::coarse_uniforms;
use crate::error::{Error, Result, require, require_within};
use crate::model::{Draws, Prepared, Sampler};
use crate::simd::{Lanes, WIDTH, dispatch};
use crate::stats::Samples;
use crate::wire::Wire;

const MAX_DIMENSIONS: usize = 1_000;

/// A bin is well above the least width at this many times that.
const FREE_WIDTHS: f64 = 16.0;
/// The usual number of replicates on a grid.
const REPLICATES: u64 = 16;

/// The product of this many slopes cannot leave the range of an `f64`.
const SLOPES_AT_ONCE: usize = 16;

/// A product density on a model's first draws: each axis has bins of equal probability, 1,024 in this release.
///
/// [`Vegas::learn`](crate::vegas::Vegas::learn) learns one. It suits any model whose mass lies in the same places, and
/// no grid biases an estimate.
///
/// ```
/// use varred::prelude::*;
///
/// let peak = |d: &mut Draws| (-1e4 * (d.uniform() - 0.3).powi(2)).exp();
/// let grid = Vegas::new(peak, 1).learn(&Run::evaluations(5_000).seed(1))?;
/// let median = grid.edges().next().unwrap()[512];
/// assert!((median - 0.3).abs() < 0.01);
///
/// let e = Sobol::new(grid.apply(peak), 1).estimate(&Run::evaluations(20_000).seed(2))?;
/// assert!((e.mean - 0.017_724_538_5).abs() < 4.0 * e.std_err);
/// # Ok::<(), varred::Error>(())
/// ```
#[derive(Clone, PartialEq)]
pub struct Grid {
    pub(crate) axes: Arc<[Edges]>,
}

impl Wire for Grid {
    fn put(&self, words: &mut Vec<u64>) {
        self.axes.to_vec().put(words);
    }

    fn take(words: &mut &[u64]) -> Option<Self> {
        Vec::<Edges>::take(words).map(|axes| Self { axes: axes.into() })
    }
}

impl Grid {
    pub(crate) fn uniform(dimensions: usize) -> Result<Self> {
        require_within("dimensions", dimensions, 1, MAX_DIMENSIONS)?;
        Ok(Self { axes: vec![even_edges(); dimensions].into() })
    }

    /// The grid with these [`edges`](Self::edges), such as those saved from one of this or an earlier release.
    ///
    /// # Errors
    ///
    /// Unless there are from 1 to 1,000 axes, each with 1,025 edges that rise from 0 to 1 in steps of 10⁻¹³ or more.
    pub fn from_edges(axes: impl IntoIterator<Item = impl AsRef<[f64]>>) -> Result<Self> {
        let checked = |edges: &[f64]| {
            let edges = Edges::try_from(edges).map_err(|_| {
                Error::argument("edges", format_args!("a list of {}", edges.len()), "a list of 1025")
            })?;
            let rises = edges.windows(2).all(|ends| ends[1] - ends[0] >= NARROWEST);
            let allowed = "rising from 0 to 1 in steps of 1e-13 or more";
            require(
                rises && edges[0] == 0.0 && edges[BINS] == 1.0,
                "edges",
                format_args!("uneven"),
                allowed,
            )?;
            Ok(edges)
        };
        let axes = axes.into_iter().take(MAX_DIMENSIONS + 1).map(|edges| checked(edges.as_ref()));
        let axes = axes.collect::<Result<Arc<[Edges]>>>()?;
        require_within("the number of axes", axes.len(), 1, MAX_DIMENSIONS)?;
        Ok(Self { axes })
    }

    /// How many draws the grid steers.
    pub fn dimensions(&self) -> usize {
        self.axes.len()
    }

    /// For each draw, the ends of its bins, as uniforms from 0 to 1. They crowd where the model is large.
    pub fn edges(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        self.axes.iter().map(|edges| edges.as_slice())
    }

    pub(crate) fn is_uniform(&self) -> bool {
        let even = even_edges();
        self.axes.iter().all(|edges| *edges == even)
    }

    /// Its greatest density.
    pub(crate) fn peak(&self) -> f64 {
        let densest = |edges: &Edges| (0..BINS).map(|bin| 1.0 / slope_of(edges, bin)).fold(0.0, f64::max);
        self.axes.iter().map(densest).product()
    }

    /// Samples a batch through the grid, and gives the log weights that it still needs. Shows `note` the
    /// coordinates on each axis.
    #[inline(always)]
    pub(crate) fn sample(
        &self,
        inner: &dyn Sampler,
        draws: &mut Draws,
        out: &mut Samples,
        mut note: impl FnMut(&Lanes),
    ) -> Lanes {
        let table = draws.table();
        let saved = table.open(self.dimensions());
        // One bit for each lane that ignores the grid. The top of the first draw's range picks them.
        let mut unsteered = 0u64;
        let slopes = self.slopes(|axis, edges, slope| {
            let mut values = table.uniforms(axis as u64);
            let stretch = dispatch(
                #[inline(always)]
                || {
                    if axis == 0 {
                        unsteered = split(&mut values);
                    }
                    let mut own = map(edges, unsteered, &mut values);
                    *slope *= own;
                    lanes_of(unsteered)
                        .for_each(|lane| own.0[lane] = if axis == 0 { UNIFORM_SHARE.recip() } else { 0.0 });
                    own
                },
            );
            table.set_stretched(axis, &values, &stretch);
            note(&values);
        });
        let ln_weight = slopes.ln_weights(unsteered);
        draws.steered(&ln_weight, |draws| inner(draws, out));
        draws.table().restore(saved);
        ln_weight
    }

    /// The bins of some points on each axis, and the logarithm of one over the density of all samples there.
    pub(crate) fn locate(&self, coordinates: &[Lanes]) -> (Vec<Bins>, Lanes) {
        let mut all = Vec::with_capacity(self.dimensions());
        let slopes = self.slopes(|axis, edges, slope| {
            let bins = bins_of(edges, &coordinates[axis]);
            for ((slope, bin), value) in slope.0.iter_mut().zip(bins).zip(coordinates[axis].0) {
                *slope *= slope_at(edges, usize::from(bin), value);
            }
            all.push(bins);
        });
        (all, slopes.ln_spacings())
    }

    /// The log weight that a located point would have if no sample ignored the grid.
    pub(crate) fn ln_slope(&self, bins: &[Bins], lane: usize) -> f64 {
        self.axes.iter().zip(bins).map(|(edges, bins)| libm::log(slope_of(edges, bins[lane].into()))).sum()
    }

    /// The slope of the whole map at some points, where `multiply` brings in that on each axis in turn.
    #[inline(always)]
    fn slopes(&self, mut multiply: impl FnMut(usize, &Edges, &mut Lanes)) -> Slopes {
        let mut slope = Lanes::splat(1.0);
        let mut ln_slope = None;
        for (axis, edges) in self.axes.iter().enumerate() {
            multiply(axis, edges, &mut slope);
            if (axis + 1) % SLOPES_AT_ONCE == 0 {
                ln_slope = Some(ln_slope.unwrap_or(Lanes::splat(0.0)) + slope.ln());
                slope = Lanes::splat(1.0);
            }
        }
        ln_slope.map_or(Slopes::Plain(slope), |ln_slope| Slopes::Ln(ln_slope + slope.ln()))
    }
}

/// The share of the model's mass within one step of a uniform from an end, given the `distance` of each edge from it.
///
/// Bins hold equal shares, so the nearest that are well above the least width show the power of a pole.
fn share_in_last_step(distance: impl Fn(usize) -> f64) -> f64 {
    let is_free = |edge: &usize| distance(*edge) >= FREE_WIDTHS * NARROWEST * *edge as f64;
    (2..=BINS / 2).find(is_free).map_or(1.0, |edge| {
        let power = 1.0 / libm::log2(distance(2 * edge) / distance(edge));
        edge as f64 / BINS as f64 * libm::pow(f64::EPSILON / distance(edge), power)
    })
}

/// A few lanes search in step, so that their loads overlap and their bins stay in registers.
fn bins_of(edges: &Edges, values: &Lanes) -> Bins {
    const IN_STEP: usize = 8;
    let mut all = [0; WIDTH];
    for (own, values) in all.as_chunks_mut::<IN_STEP>().0.iter_mut().zip(values.0.as_chunks::<IN_STEP>().0) {
        let mut bins = [0; IN_STEP];
        for level in (0..BINS.ilog2()).rev() {
            for lane in 0..IN_STEP {
                let higher = bins[lane] + (1 << level);
                bins[lane] = select_unpredictable(edges[higher % BINS] <= values[lane], higher, bins[lane]);
            }
        }
        *own = bins.map(|bin| bin as u16);
    }
    all
}

#[inline(always)]
fn slope_of(edges: &Edges, bin: usize) -> f64 {
    (edges[bin + 1] - edges[bin]) * BINS as f64
}

/// The slope of the map where it gives `value`, which lies in `bin`.
#[inline(always)]
fn slope_at(edges: &Edges, bin: usize, value: f64) -> f64 {
    End::of(edges, bin).map_or_else(|| slope_of(edges, bin), |end| end.slope_at(value))
}

/// Stretches each side of the first draw's cut over (0, 1), and marks the lanes above it.
#[inline(always)]
fn split(uniforms: &mut Lanes) -> u64 {
    let cut = 1.0 - UNIFORM_SHARE;
    let mut above = 0;
    for (lane, u) in uniforms.0.iter_mut().enumerate() {
        above |= u64::from(*u > cut) << lane;
        *u = if *u > cut { (*u - cut) / UNIFORM_SHARE } else { *u / cut };
    }
    above
}

/// The lanes that have a bit in `mask`.
#[inline(always)]
fn lanes_of(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        lane
    })
}

/// Moves the steered lanes through one axis, and gives the slope of the map at each lane's value.
#[inline(always)]
fn map(edges: &Edges, unsteered: u64, values: &mut Lanes) -> Lanes {
    // Adding 2⁵² leaves a whole number in the low bits, which is far quicker than a conversion.
    const SHIFT: f64 = (1u64 << 52) as f64;
    let uniforms = *values;
    let mut slope = Lanes::splat(0.0);
    for lane in 0..WIDTH {
        let position = uniforms.0[lane] * BINS as f64;
        let shifted = (position - 0.5).clamp(0.0, (BINS - 1) as f64) + SHIFT;
        let bin = shifted.to_bits() as usize % BINS;
        let width = edges[bin + 1] - edges[bin];
        values.0[lane] = edges[bin] + width * (position - (shifted - SHIFT));
        slope.0[lane] = width * BINS as f64;
    }
    let is_at_an_end = |uniform: &f64| (uniform - 0.5).abs() > 0.5 - 1.0 / BINS as f64;
    if uniforms.0.iter().fold(false, |any, uniform| any | is_at_an_end(uniform)) {
        for (lane, &uniform) in uniforms.0.iter().enumerate().filter(|(_, uniform)| is_at_an_end(uniform)) {
            if let Some(end) = End::of(edges, if uniform < 0.5 { 0 } else { BINS - 1 }) {
                (values.0[lane], slope.0[lane]) = end.map(uniform);
            }
        }
    }
    for lane in lanes_of(unsteered) {
        let bin = edges[1..BINS].partition_point(|edge| *edge <= uniforms.0[lane]);
        values.0[lane] = uniforms.0[lane];
        slope.0[lane] = slope_at(edges, bin, uniforms.0[lane]);
    }
    slope
}

impl ChangeOfMeasure for Grid {
    fn steer<'a>(&self, model: &Prepared<'a>) -> Prepared<'a> {
        if self.is_uniform() {
            return model.clone();
        }
        let grid = self.clone();
        let mut steered = model.adapt(move |inner: &dyn Sampler, draws: &mut Draws, out: &mut Samples| {
            let ln_weight = grid.sample(inner, draws, out, |_| {});
            out.reweight(&ln_weight);
        });
        // What a grid leaves of the variance can lie in its end bins alone, so each replicate should meet them.
        steered.shape.first_round = REPLICATES * BINS as u64;
        steered.shape.seams = UNIFORM_SHARE.recip() as usize;
        let unresolved = self.axes.iter().flat_map(|edges| {
            [share_in_last_step(|edge| edges[edge]), share_in_last_step(|edge| 1.0 - edges[BINS - edge])]
        });
        steered.shape.reduction.warnings.extend(coarse_uniforms(unresolved.sum()));
        steered
    }

    fn weights(&self) -> Weights {
        Weights::Learnt
    }

    fn ln_weights(&self, normals: &mut [Lanes]) -> Lanes {
        self.locate(&normals.iter().copied().map(Lanes::normal_cdf).collect::<Vec<_>>()).1
    }
}

impl fmt::Debug for Grid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let quartiles = self.axes.iter().map(|edges| [1, 2, 3].map(|quarter| edges[quarter * BINS / 4]));
        f.debug_struct("Grid").field("quartiles", &quartiles.collect::<Vec<_>>()).finish_non_exhaustive()
    }
}
