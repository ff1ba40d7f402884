//! Strata on the first draw that are narrow where the model varies most, as Neyman's allocation asks.
//!
//! Sobol' points put equally many into each, so the steps in the weight add no variance. That lets the strata
//! follow the spread of the model, where a VEGAS grid must follow its size.

use super::boundary::Slab;
use super::probe::{Target, sample};
use super::recipe::steered;
use crate::engine::Engine;
use crate::error::Result;
use crate::model::Prepared;
use crate::simd::{Lanes, ln, normal_cdf, normal_quantile};

pub(super) const CELLS: usize = 32;
/// The share of the samples that are spread evenly, which keeps the weights below about 10.
const EVEN_SHARE: f64 = 0.2;
/// No stratum is wider than another by much more than this share of the distance between them.
const GROWTH: f64 = 0.6;
/// To follow that rule, a stratum is cut into pieces that halve so many times towards each end.
const HALVINGS: u32 = 14;
/// A narrower stratum would hold too few of the values that a draw can take.
const NARROWEST: f64 = 1e-11;

/// The ends of the strata, rising from 0 to 1.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Focus(Vec<f64>);

impl Focus {
    fn from_inner_edges(edge: impl FnMut(usize) -> f64) -> Self {
        let apart = |(edge, k): (f64, usize)| edge * (1.0 - NARROWEST * CELLS as f64) + NARROWEST * k as f64;
        Self([0.0].into_iter().chain((1..CELLS).map(edge).zip(1..).map(apart)).chain([1.0]).collect())
    }

    pub fn even() -> Self {
        Self::from_inner_edges(|k| k as f64 / CELLS as f64)
    }

    /// A start for [`refined`](Self::refined), where the first draw runs across a slab.
    pub fn around(slab: &Slab) -> Self {
        let spread = (3.0 * slab.width).min(1.5);
        Self::from_inner_edges(|k| {
            normal_cdf(slab.centre + spread * normal_quantile(k as f64 / CELLS as f64))
        })
    }

    fn width(&self, cell: usize) -> f64 {
        self.0[cell + 1] - self.0[cell]
    }

    /// The log weights of the samples in which the model sees these first draws.
    pub fn ln_weights(&self, uniforms: Lanes) -> Lanes {
        uniforms.map(|uniform| {
            ln(self.width(self.0[1..CELLS].partition_point(|edge| *edge <= uniform)) * CELLS as f64)
        })
    }

    pub fn apply<'a>(&self, model: &Prepared<'a>) -> Prepared<'a> {
        let focus = self.clone();
        let ln_weights: [f64; CELLS] = std::array::from_fn(|cell| ln(self.width(cell) * CELLS as f64));
        let mut focused = steered(model, 1, move |table| {
            let positions = table.uniforms(0) * CELLS as f64;
            let cells = positions.0.map(|position| (position as usize).min(CELLS - 1));
            let moved = |lane: usize| {
                focus.0[cells[lane]] + focus.width(cells[lane]) * (positions.0[lane] - cells[lane] as f64)
            };
            let stretch = Lanes(cells.map(|cell| focus.width(cell) * CELLS as f64));
            table.set_stretched(0, &Lanes::from_fn(moved), &stretch);
            Some(Lanes(cells.map(|cell| ln_weights[cell])))
        });
        focused.shape.seams = CELLS;
        focused
    }

    /// Better strata from `count` samples, a multiple of [`CELLS`], and the gain that they promise over these.
    pub fn refined(
        &self,
        engine: &mut Engine,
        model: &Prepared,
        target: &Target,
        count: u64,
    ) -> Result<(Self, f64)> {
        let in_order = steered(&self.apply(model), 1, |table| {
            let (first, offsets) = (table.place.first as f64, table.uniforms(0));
            table.set_uniforms(0, &((Lanes::from_fn(|lane| first + lane as f64) + offsets) / count as f64));
            None
        });
        let values = sample(engine, &in_order, target, count)?.0.values;
        // Neighbours differ by what the first draw does not explain.
        let squares =
            |cell: &[f64]| cell.windows(2).map(|pair| (pair[1] - pair[0]) * (pair[1] - pair[0])).sum();
        let mut seen: Vec<f64> = values.chunks(values.len() / CELLS).map(squares).collect();
        let each = values.len() / CELLS;
        for cell in 1..CELLS {
            // A jump may fall between the last sample of one stratum and the first of the next.
            let gap = values[cell * each] / self.width(cell) - values[cell * each - 1] / self.width(cell - 1);
            let gap = gap * self.width(cell).min(self.width(cell - 1));
            seen[cell] += gap * gap;
        }
        // A stratum that saw nothing may still hold the edge of what its neighbours saw.
        let near = |cell: usize, by: isize| seen[cell.saturating_add_signed(by).min(CELLS - 1)];
        let smoothed =
            |k: usize| seen[k] + 0.5 * (near(k, -1) + near(k, 1)) + 0.1 * (near(k, -2) + near(k, 2));
        let spreads: Vec<f64> = (0..CELLS).map(|cell| smoothed(cell).sqrt()).collect();
        let total: f64 = spreads.iter().sum();
        if !total.is_normal() {
            return Ok((Self::even(), 1.0));
        }
        let mass = |cell: usize| (1.0 - EVEN_SHARE) * spreads[cell] / total + EVEN_SHARE * self.width(cell);
        let after: f64 = (0..CELLS).map(|cell| seen[cell] / (mass(cell) * CELLS as f64)).sum();
        Ok((self.rebinned(mass), seen.iter().sum::<f64>() / after))
    }

    /// Strata that divide evenly a density which puts `mass` in each of these, once its slopes are eased.
    fn rebinned(&self, mass: impl Fn(usize) -> f64) -> Self {
        // Each piece has a start, a length, and the width that a new stratum would have there.
        let mut pieces: Vec<[f64; 3]> = Vec::new();
        for cell in 0..CELLS {
            let (mut start, width) = (self.0[cell], self.width(cell));
            for halvings in (2..=HALVINGS).rev().chain(2..=HALVINGS).chain([HALVINGS; 2]) {
                let length = width / f64::from(1 << halvings);
                pieces.push([start, length, width / (mass(cell) * CELLS as f64)]);
                start += length;
            }
        }
        // A wide stratum beside narrow ones would hold the foot of their spread, and give it rare, large weights.
        let last = pieces.len() - 1;
        for (from, to) in (0..last).map(|k| (k, k + 1)).chain((0..last).rev().map(|k| (k + 1, k))) {
            pieces[to][2] =
                pieces[to][2].min(pieces[from][2] + GROWTH * 0.5 * (pieces[from][1] + pieces[to][1]));
        }
        let share = |[_, length, width]: [f64; 3]| length / width;
        let each = pieces.iter().copied().map(share).sum::<f64>() / CELLS as f64;
        let (mut piece, mut before) = (0, 0.0);
        Self::from_inner_edges(|k| {
            while piece < last && before + share(pieces[piece]) < each * k as f64 {
                (before, piece) = (before + share(pieces[piece]), piece + 1);
            }
            let [start, length, width] = pieces[piece];
            start + length.min(width * (each * k as f64 - before))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strata_widen_gradually_away_from_a_narrow_band() {
        let mut focus = Focus::even();
        for _ in 0..3 {
            let band = |cell: usize| (focus.0[cell + 1].min(0.701) - focus.0[cell].max(0.7)).max(0.0) / 0.001;
            focus = focus.rebinned(|cell| (1.0 - EVEN_SHARE) * band(cell) + EVEN_SHARE * focus.width(cell));
        }
        let widths: Vec<f64> = (0..CELLS).map(|cell| focus.width(cell)).collect();
        assert!(widths.iter().any(|width| *width < 1e-4), "{widths:?}");
        assert!(widths.iter().all(|width| *width > 0.0 && width * (CELLS as f64) < 10.0), "{widths:?}");
        assert!(widths.windows(2).all(|pair| (0.2..5.0).contains(&(pair[0] / pair[1]))), "{widths:?}");
    }
}
