//! The points of recent iterations, from which each next grid is learnt.
//!
//! A grid learnt from the last iteration alone drops for good any peak that this one happened to miss. Old
//! points prevent that: the less the grid gives to where they lie, the harder they pull it back.

use std::collections::VecDeque;

use super::grid::{Grid, UNIFORM_SHARE};
use super::refine::{Weighted, refine, total};
use crate::simd::{Lanes, WIDTH};

/// The lowest power of the model that a grid is fitted to.
const LEAST_POWER: f64 = 1e-6;

/// A rise of the power keeps at least this share of the effective points, where they are scarce.
const STILL_COUNTING: f64 = 0.85;

struct Batch {
    /// The logarithm of the model's square.
    ln_square: Lanes,
    /// How many points this iteration and the later ones put here, for each unit of volume, as a logarithm.
    ln_sampled: Lanes,
    coordinates: Vec<Lanes>,
}

pub(super) struct Memory {
    batches: VecDeque<Batch>,
    /// Grids are fitted to this power of the model. It rises to 1 as fast as enough points still count, so that a
    /// sharp peak is approached through wider ones.
    power: f64,
}

impl Memory {
    pub fn new() -> Self {
        Self { batches: VecDeque::new(), power: LEAST_POWER }
    }

    pub fn forget(&mut self) {
        self.batches.clear();
    }

    /// Takes in an iteration on `grid`, keeps at most `most` points, and gives the next grid. Also says whether
    /// that could be fitted to the model itself.
    ///
    /// For each batch, `rows` holds the logarithm of the model's square and then the coordinates.
    pub fn learn(&mut self, grid: &Grid, rows: &[Lanes], most: usize) -> (Grid, bool) {
        let fresh = rows.chunks_exact(grid.dimensions() + 1);
        let units = (fresh.len() * WIDTH) as f64;
        self.batches.drain(..(self.batches.len() + fresh.len()).saturating_sub(most / WIDTH));
        self.batches.extend(fresh.map(|row| Batch {
            ln_square: row[0],
            ln_sampled: Lanes::splat(f64::NEG_INFINITY),
            coordinates: row[1..].to_vec(),
        }));
        let (mut points, mut ln_factors) = (Vec::new(), Vec::new());
        for batch in &mut self.batches {
            let (bins, ln_weight) = grid.locate(&batch.coordinates);
            let ln_added = libm::log(units) - ln_weight;
            let gap = (batch.ln_sampled - ln_added).abs();
            batch.ln_sampled = batch.ln_sampled.max(ln_added) + (1.0 + (-gap).exp()).ln();
            let steered = (1.0 - UNIFORM_SHARE * ln_weight.exp()).max(0.0);
            let count = (ln_added - batch.ln_sampled).exp() * steered;
            points.push(Weighted { count, square: Lanes::splat(0.0), bins });
            ln_factors.push(ln_weight - batch.ln_sampled);
        }
        let Some(effective) = self.raise_power(&ln_factors, &mut points, 4.0 * units.sqrt()) else {
            return (grid.clone(), false);
        };
        let axes =
            grid.axes.iter().enumerate().map(|(axis, edges)| refine(edges, axis, &mut points)).collect();
        (Grid { axes }, self.power == 1.0 && effective >= 0.5 * units.sqrt())
    }

    /// Raises the power while `wanted` points count, or nearly as many as do now. Gives how many then do.
    fn raise_power(&mut self, ln_factors: &[Lanes], points: &mut [Weighted], wanted: f64) -> Option<f64> {
        let wanted = wanted.min(STILL_COUNTING * self.temper(self.power, ln_factors, points)?);
        if self.power < 1.0 && self.temper(1.0, ln_factors, points)? < wanted {
            let mut too_high = 1.0;
            while too_high > 1.05 * self.power {
                let middle = (self.power * too_high).sqrt();
                *if self.temper(middle, ln_factors, points)? < wanted {
                    &mut too_high
                } else {
                    &mut self.power
                } = middle;
            }
        } else {
            self.power = 1.0;
        }
        self.temper(self.power, ln_factors, points)
    }

    /// Sets the points' squares for a power of the model, and gives their effective number. `None` if all are 0.
    fn temper(&self, power: f64, ln_factors: &[Lanes], points: &mut [Weighted]) -> Option<f64> {
        let lns =
            || self.batches.iter().zip(ln_factors).map(|(batch, &factor)| power * batch.ln_square + factor);
        let largest = lns().reduce(Lanes::max)?.0.into_iter().fold(f64::NEG_INFINITY, f64::max);
        if !largest.is_finite() {
            return None;
        }
        points.iter_mut().zip(lns()).for_each(|(batch, ln)| batch.square = (ln - largest).exp());
        let sum = total(points.iter().map(|batch| batch.square));
        Some(sum * sum / total(points.iter().map(|batch| batch.square * batch.square)))
    }
}
