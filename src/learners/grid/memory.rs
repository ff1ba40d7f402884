//! The points of recent iterations, from which each next grid is learnt.
//!
//! A grid learnt from the last iteration alone drops for good any peak that this one happened to miss. Old
//! points prevent that: the less the grid gives to where they lie, the harder they pull it back.

use std::collections::VecDeque;

use super::refine::{Weighted, refine};
use crate::learners::scouting::Find;
use crate::measures::{BINS, Bins, Grid, UNIFORM_SHARE};
use crate::numerics::{columns, ln_sum_exp, total};
use crate::simd::{Lanes, WIDTH};

/// The lowest power of the model that a grid is fitted to.
const LEAST_POWER: f64 = 1e-6;

/// A rise of the power keeps at least this share of the effective points, where they are scarce.
const STILL_COUNTING: f64 = 0.85;

/// The samples that ignore the grid cover a background well, and any place that more than a few of them find.
const ABOVE_BACKGROUND: f64 = 100.0;
const FEW_POINTS: f64 = 10.0;

/// A grid takes so many steps towards the scouts' finds, as long as this many of them count.
const FREE_STEPS: usize = 8;
const LEAST_FINDS: f64 = 4.0;
/// The power is found to within this factor.
const POWER_PRECISION: f64 = 1.05;

fn refined(grid: &Grid, points: &mut [Weighted]) -> Grid {
    Grid { axes: grid.axes.iter().enumerate().map(|(axis, edges)| refine(edges, axis, points)).collect() }
}

struct Batch {
    /// The logarithm of the model's square.
    ln_square: Lanes,
    /// How many points this iteration and the later ones put here, for each unit of volume, as a logarithm.
    ln_sampled: Lanes,
    coordinates: Vec<Lanes>,
}

pub(super) struct Memory {
    /// The scouts' finds come first, and no later point pushes them out.
    batches: VecDeque<Batch>,
    pinned: usize,
    /// Grids are fitted to this power of the model. It rises to 1 as fast as enough points still count, so that a
    /// sharp peak is approached through wider ones.
    power: f64,
}

impl Memory {
    pub fn new() -> Self {
        Self { batches: VecDeque::new(), pinned: 0, power: LEAST_POWER }
    }

    pub fn forget(&mut self) {
        self.batches.clear();
        self.pinned = 0;
    }

    pub fn pin(&mut self, finds: &[Find]) {
        self.batches.drain(..self.pinned);
        for finds in finds.chunks(WIDTH) {
            let lanes =
                |of: fn(&Find) -> f64, spare: f64| Lanes::from_fn(|lane| finds.get(lane).map_or(spare, of));
            let normals = columns(finds.iter().map(|find| find.normals.as_slice()));
            self.batches.push_front(Batch {
                ln_square: lanes(|find| 2.0 * find.ln_size, f64::NEG_INFINITY),
                ln_sampled: lanes(|find| find.ln_sampled, 0.0),
                coordinates: normals.into_iter().map(Lanes::normal_cdf).collect(),
            });
        }
        self.pinned = finds.len().div_ceil(WIDTH);
    }

    /// Takes in an iteration on `grid`, keeps at most `most` points, and gives the next grid. Also says whether
    /// that could be fitted to the model itself.
    ///
    /// For each batch, `rows` holds the logarithm of the model's square and then the coordinates.
    pub fn learn(&mut self, grid: &Grid, rows: &[Lanes], most: usize) -> (Grid, bool) {
        let fresh = rows.chunks_exact(grid.dimensions() + 1);
        let units = (fresh.len() * WIDTH) as f64;
        let surplus = (self.batches.len() - self.pinned + fresh.len()).saturating_sub(most / WIDTH);
        self.batches.drain(self.pinned..self.pinned + surplus);
        self.batches.extend(fresh.map(|row| Batch {
            ln_square: row[0],
            ln_sampled: Lanes::splat(f64::NEG_INFINITY),
            coordinates: row[1..].to_vec(),
        }));
        let mut points = Vec::new();
        let mut ln_factors = Vec::new();
        for (place, batch) in self.batches.iter_mut().enumerate() {
            let (bins, ln_weight) = grid.locate(&batch.coordinates);
            let ln_added = libm::log(units) - ln_weight;
            let gap = (batch.ln_sampled - ln_added).abs();
            batch.ln_sampled = batch.ln_sampled.max(ln_added) + (1.0 + (-gap).exp()).ln();
            let steered = (1.0 - UNIFORM_SHARE * ln_weight.exp()).max(0.0);
            // Finds are no sample of the grid, since the scouts that found nothing are left out.
            let count = (ln_added - batch.ln_sampled).exp() * steered * f64::from(place >= self.pinned);
            points.push(Weighted { count, square: Lanes::splat(0.0), bins });
            ln_factors.push(ln_weight - batch.ln_sampled);
        }
        let Some(effective) = self.raise_power(&ln_factors, &mut points, 4.0 * units.sqrt()) else {
            return (grid.clone(), false);
        };
        (refined(grid, &mut points), self.power == 1.0 && effective >= 0.5 * units.sqrt())
    }

    /// The grid after some steps towards the finds alone, which cost no evaluation.
    pub fn drawn_to_finds(&self, mut grid: Grid) -> Grid {
        for _ in 0..FREE_STEPS {
            let located: Vec<(Vec<Bins>, Lanes)> = self
                .batches
                .range(..self.pinned)
                .map(|batch| {
                    let (bins, ln_spacing) = grid.locate(&batch.coordinates);
                    (bins, batch.ln_square + ln_spacing - batch.ln_sampled)
                })
                .collect();
            let ln_sum = ln_sum_exp(located.iter().flat_map(|(_, ln_square)| ln_square.0));
            let find = |(bins, ln_square): (Vec<Bins>, Lanes)| Weighted {
                count: Lanes::splat(0.0),
                square: (ln_square - ln_sum).exp(),
                bins,
            };
            let mut points: Vec<Weighted> = located.into_iter().map(find).collect();
            let effective = total(points.iter().map(|batch| batch.square * batch.square)).recip();
            if !(effective.is_finite() && effective >= LEAST_FINDS) {
                break;
            }
            // A grid samples all its bins alike.
            points.extend((0..BINS).step_by(WIDTH).map(|first| Weighted {
                count: Lanes::splat(1.0),
                square: Lanes::splat(0.0),
                bins: vec![std::array::from_fn(|lane| (first + lane) as u16); grid.dimensions()],
            }));
            grid = refined(&grid, &mut points);
        }
        grid
    }

    /// Whether a few points show the model to be far larger, somewhere, than `grid` allows for.
    ///
    /// At the foot of a lost peak the values are tiny, and so are the contributions, whose weights are bounded.
    /// Only beside the density of the grid alone do they stand out.
    pub fn shows_neglect_by(&self, grid: &Grid) -> bool {
        // For each point that only the samples which ignore the grid would find: its size, and the grid's slope.
        let mut remote: Vec<(f64, f64)> = Vec::new();
        for batch in &self.batches {
            let (bins, ln_weight) = grid.locate(&batch.coordinates);
            let lanes = (0..WIDTH).filter(|&lane| ln_weight.0[lane] > libm::log(0.5 / UNIFORM_SHARE));
            remote.extend(lanes.map(|lane| (0.5 * batch.ln_square.0[lane], grid.ln_slope(&bins, lane))));
        }
        remote.sort_by(|a, b| a.0.total_cmp(&b.0));
        let Some(&(ln_background, _)) = remote.get(remote.len() / 2) else { return false };
        let ln_mean =
            ln_sum_exp(self.batches.iter().flat_map(|batch| (0.5 * batch.ln_square - batch.ln_sampled).0));
        // On the grid alone, such a point would carry several times the variance of all the others.
        let ln_limit = ln_mean + libm::log(2.0 * ((self.batches.len() * WIDTH) as f64).sqrt());
        remote.retain(|(ln_size, ln_slope)| {
            ln_size + ln_slope > ln_limit && *ln_size > ln_background + libm::log(ABOVE_BACKGROUND)
        });
        let ln_sum = |power: f64| ln_sum_exp(remote.iter().map(|point| power * point.0));
        !remote.is_empty() && 2.0 * ln_sum(1.0) - ln_sum(2.0) < libm::log(FEW_POINTS)
    }

    /// Raises the power while `wanted` points count, or nearly as many as do now. Gives how many then do.
    fn raise_power(&mut self, ln_factors: &[Lanes], points: &mut [Weighted], wanted: f64) -> Option<f64> {
        let wanted = wanted.min(STILL_COUNTING * self.temper(self.power, ln_factors, points)?);
        if self.power < 1.0 && self.temper(1.0, ln_factors, points)? < wanted {
            let mut too_high = 1.0;
            while too_high > POWER_PRECISION * self.power {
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
