//! Strata on the first draw that are narrow where the model varies most, as Neyman's allocation asks.
//!
//! Sobol' points put equally many into each, so the steps in the weight add no variance. That lets the strata
//! follow the spread of the model, where a VEGAS grid must follow its size.

use super::change_of_measure::{ChangeOfMeasure, Weights, steered};
use crate::model::Prepared;
use crate::simd::Lanes;
use crate::simd::ln;
use crate::simd::normal_cdf;
use crate::simd::normal_quantile;
use crate::wire::Wire;

pub(crate) const STRATA: usize = 32;
/// No stratum is wider than another by much more than this share of the distance between them.
const GROWTH: f64 = 0.6;
/// To follow that rule, a stratum is cut into pieces that halve so many times towards each end.
const HALVINGS: u32 = 14;
/// A narrower stratum would hold too few of the values that a draw can take.
const NARROWEST: f64 = 1e-11;

/// The ends of the strata, rising from 0 to 1.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct GradedStrata(pub(super) Vec<f64>);

impl Wire for GradedStrata {
    fn put(&self, words: &mut Vec<u64>) {
        self.0.put(words);
    }

    fn take(words: &mut &[u64]) -> Option<Self> {
        Vec::take(words).map(Self)
    }
}

impl GradedStrata {
    fn from_inner_edges(edge: impl FnMut(usize) -> f64) -> Self {
        let apart = |(edge, k): (f64, usize)| edge * (1.0 - NARROWEST * STRATA as f64) + NARROWEST * k as f64;
        Self([0.0].into_iter().chain((1..STRATA).map(edge).zip(1..).map(apart)).chain([1.0]).collect())
    }

    pub fn even() -> Self {
        Self::from_inner_edges(|k| k as f64 / STRATA as f64)
    }

    /// Strata of equal probability under a normal law for the first draw.
    pub fn around(centre: f64, deviation: f64) -> Self {
        Self::from_inner_edges(|k| normal_cdf(centre + deviation * normal_quantile(k as f64 / STRATA as f64)))
    }

    pub fn width(&self, cell: usize) -> f64 {
        self.0[cell + 1] - self.0[cell]
    }

    /// Strata that divide evenly a density which puts `mass` in each of these, once its slopes are eased.
    pub fn rebinned(&self, mass: impl Fn(usize) -> f64) -> Self {
        // Each piece has a start, a length, and the width that a new stratum would have there.
        let mut pieces: Vec<[f64; 3]> = Vec::new();
        for cell in 0..STRATA {
            let mut start = self.0[cell];
            let width = self.width(cell);
            for halvings in (2..=HALVINGS).rev().chain(2..=HALVINGS).chain([HALVINGS; 2]) {
                let length = width / f64::from(1 << halvings);
                pieces.push([start, length, width / (mass(cell) * STRATA as f64)]);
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
        let each = pieces.iter().copied().map(share).sum::<f64>() / STRATA as f64;
        let mut piece = 0;
        let mut before = 0.0;
        Self::from_inner_edges(|k| {
            while piece < last && before + share(pieces[piece]) < each * k as f64 {
                before += share(pieces[piece]);
                piece += 1;
            }
            let [start, length, width] = pieces[piece];
            start + length.min(width * (each * k as f64 - before))
        })
    }
}

impl ChangeOfMeasure for GradedStrata {
    fn steer<'a>(&self, model: &Prepared<'a>) -> Prepared<'a> {
        let strata = self.clone();
        let ln_weights: [f64; STRATA] = std::array::from_fn(|cell| ln(self.width(cell) * STRATA as f64));
        let mut stratified = steered(model, 1, move |table| {
            let positions = table.uniforms(0) * STRATA as f64;
            let cells = positions.0.map(|position| (position as usize).min(STRATA - 1));
            let moved = |lane: usize| {
                strata.0[cells[lane]] + strata.width(cells[lane]) * (positions.0[lane] - cells[lane] as f64)
            };
            let stretch = Lanes(cells.map(|cell| strata.width(cell) * STRATA as f64));
            table.set_stretched(0, &Lanes::from_fn(moved), &stretch);
            Some(Lanes(cells.map(|cell| ln_weights[cell])))
        });
        stratified.shape.seams = STRATA;
        stratified
    }

    fn weights(&self) -> Weights {
        Weights::Learnt
    }

    fn ln_weights(&self, normals: &mut [Lanes]) -> Lanes {
        let cell_of = |uniform: f64| self.0[1..STRATA].partition_point(|edge| *edge <= uniform);
        normals[0].normal_cdf().map(|uniform| ln(self.width(cell_of(uniform)) * STRATA as f64))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strata_widen_gradually_away_from_a_narrow_band() {
        let mut strata = GradedStrata::even();
        for _ in 0..3 {
            let band =
                |cell: usize| (strata.0[cell + 1].min(0.701) - strata.0[cell].max(0.7)).max(0.0) / 0.001;
            strata = strata.rebinned(|cell| 0.8 * band(cell) + 0.2 * strata.width(cell));
        }
        let widths: Vec<f64> = (0..STRATA).map(|cell| strata.width(cell)).collect();
        assert!(widths.iter().any(|width| *width < 1e-4), "{widths:?}");
        assert!(widths.iter().all(|width| *width > 0.0 && width * (STRATA as f64) < 10.0), "{widths:?}");
        assert!(widths.windows(2).all(|pair| (0.2..5.0).contains(&(pair[0] / pair[1]))), "{widths:?}");
    }
}
