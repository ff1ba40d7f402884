//! The normal of a jump, by regression on samples that are squeezed ever closer to it.
//!
//! A regression's error is in proportion to the width of its samples across the jump, so each round shrinks it by
//! a factor, until the jump's own curvature is all that is left.

use super::probe::{Target, sample};
use super::recipe::steered;
use crate::engine::Engine;
use crate::error::Result;
use crate::model::{Draws, Place, Prepared, Sampler, Table};
use crate::numerics::{add_multiple, dot, mean, normalized, variance};
use crate::simd::{Lanes, WIDTH};
use crate::stats::Samples;

/// The most numbers in the points of a round.
const MOST_NUMBERS: u64 = 1 << 20;
const MOST_ROUNDS: u64 = 6;
const DESCENT_STEPS: usize = 3;

/// The points whose normals, along a direction of length 1, lie about `width` from `centre`.
#[derive(Clone, Debug)]
pub(super) struct Slab {
    pub direction: Vec<f64>,
    pub centre: f64,
    pub width: f64,
}

fn project(columns: &[Lanes], direction: &[f64]) -> Lanes {
    columns.iter().zip(direction).fold(Lanes::splat(0.0), |sum, (&z, &weight)| sum + weight * z)
}

/// Standard normal points in whole batches, each a list of columns.
struct Points(Vec<Vec<Lanes>>);

impl Points {
    fn along(&self, direction: &[f64]) -> Vec<f64> {
        self.0.iter().flat_map(|columns| project(columns, direction).0).collect()
    }

    /// The slopes of a least-squares plane, by steepest descent, and the variance that it leaves.
    fn regress(&self, values: &[f64]) -> (Vec<f64>, f64) {
        let (centre, mut slopes) = (mean(values), vec![0.0; self.0[0].len()]);
        let mut residuals: Vec<f64> = values.iter().map(|value| value - centre).collect();
        for _ in 0..DESCENT_STEPS {
            let mut sums = vec![Lanes::splat(0.0); slopes.len()];
            for (columns, residuals) in self.0.iter().zip(residuals.chunks(WIDTH)) {
                let residuals = Lanes::from_fn(|lane| residuals[lane]);
                sums.iter_mut().zip(columns).for_each(|(sum, &z)| *sum += residuals * z);
            }
            let descent: Vec<f64> = sums.iter().map(|sum| sum.0.iter().sum()).collect();
            let change = self.along(&descent);
            let step = dot(&change, &residuals) / dot(&change, &change).max(f64::MIN_POSITIVE);
            add_multiple(&mut slopes, step, &descent);
            add_multiple(&mut residuals, -step, &change);
        }
        (slopes, variance(&residuals))
    }
}

/// Where one step fits the values best, and how far from it those on the wrong side lie.
fn step_fit(positions: &[f64], values: &[f64]) -> (f64, f64) {
    let mut points: Vec<(f64, f64)> = positions.iter().copied().zip(values.iter().copied()).collect();
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (count, centre) = (points.len(), mean(values));
    let (mut sum, mut best) = (0.0, (0.0, 1, 0.0));
    for below in 1..count {
        sum += points[below - 1].1 - centre;
        let explained = sum * sum / (below * (count - below)) as f64;
        if explained > best.0 {
            best = (explained, below, sum);
        }
    }
    let (_, below, sum) = best;
    let cut = 0.5 * (points[below - 1].0 + points[below].0);
    let middle = centre + 0.5 * sum * (1.0 / below as f64 - 1.0 / (count - below) as f64);
    let wrong = points.iter().filter(|(position, value)| (*position > cut) != (*value > middle));
    let squares: Vec<f64> = wrong.map(|(position, _)| (position - cut) * (position - cut)).collect();
    (cut, if squares.is_empty() { 0.0 } else { mean(&squares).sqrt() })
}

impl Slab {
    /// All of normal space.
    pub fn everywhere(draws: usize) -> Self {
        Self { direction: vec![0.0; draws], centre: 0.0, width: 1.0 }
    }

    /// How far along the direction a standard normal point must move to lie in the slab.
    fn shift(&self, along: f64) -> f64 {
        self.centre + (self.width - 1.0) * along
    }

    /// A better slab from `count` samples in this one, unless no plane explains more of them than chance does.
    fn refit(
        &self,
        engine: &mut Engine,
        model: &Prepared,
        target: &Target,
        count: u64,
    ) -> Result<Option<Self>> {
        let draws = self.direction.len();
        let normals = |table: &mut Table| (0..draws as u64).map(|j| table.normals(j)).collect::<Vec<Lanes>>();
        let explored = model.adapt(|inner: &dyn Sampler, source: &mut Draws, out: &mut Samples| {
            source.exploring(|source| inner(source, out));
        });
        let squeezed = steered(&explored, draws, |table| {
            let columns = normals(table);
            let shift = Lanes(project(&columns, &self.direction).0.map(|along| self.shift(along)));
            for (column, (&z, &weight)) in columns.iter().zip(&self.direction).enumerate() {
                table.set_normals(column, &(z + weight * shift));
            }
            None
        });
        let (seen, stage) = sample(engine, &squeezed, target, count)?;
        let mut table = Table::new(None);
        let batch = |first: u64| {
            table.start(Place::new(engine.seed, stage, first), 0..WIDTH);
            normals(&mut table)
        };
        let points = Points((0..count).step_by(WIDTH).map(batch).collect());
        let ((mut slopes, left), chance) = (points.regress(&seen.values), draws as f64 / count as f64);
        if variance(&seen.values) - left <= (1.5 * chance + 12.0 / count as f64) * variance(&seen.values) {
            return Ok(None);
        }
        let across = dot(&slopes, &self.direction);
        add_multiple(&mut slopes, across * (1.0 / self.width - 1.0), &self.direction);
        let tilt = (chance * left / dot(&slopes, &slopes)).sqrt();
        Ok(normalized(slopes).map(|direction| {
            let (mut positions, cosine) = (points.along(&direction), dot(&direction, &self.direction));
            let shifts: Vec<f64> = points.along(&self.direction).into_iter().map(|t| self.shift(t)).collect();
            add_multiple(&mut positions, cosine, &shifts);
            let (centre, blur) = step_fit(&positions, &seen.values);
            Self { direction, centre, width: (1.2 * (blur * blur + tilt * tilt).sqrt()).clamp(1e-6, 1.0) }
        }))
    }

    /// Closes in on a jump with at most `units` samples. The direction is that in which the target rises.
    pub fn narrow(
        self,
        engine: &mut Engine,
        model: &Prepared,
        target: &Target,
        units: u64,
    ) -> Result<Option<Self>> {
        let draws = self.direction.len() as u64;
        let count = (units / MOST_ROUNDS).max(8 * draws).min(units).min(MOST_NUMBERS / draws);
        let count = count - count % WIDTH as u64;
        if count < 2 * draws {
            return Ok(None);
        }
        let (mut found, mut stalls) = (None::<Self>, 0.0);
        for _ in 0..(units / count).min(MOST_ROUNDS) {
            let Some(mut next) = found.as_ref().unwrap_or(&self).refit(engine, model, target, count)? else {
                break;
            };
            if let Some(last) = found.filter(|last| next.width > 0.7 * last.width) {
                // Rounds of one width are equally good, so their directions are averaged.
                stalls += 1.0;
                add_multiple(&mut next.direction, stalls, &last.direction);
                next.direction = normalized(next.direction).unwrap_or(last.direction);
            }
            found = Some(next);
            if stalls >= 3.0 {
                break;
            }
        }
        Ok(found)
    }
}
