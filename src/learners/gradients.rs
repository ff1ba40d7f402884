//! The directions in which a model changes most: principal components of its gradient in normal space.

use super::probe::{PilotValues, Seen, sample};
use crate::engine::Engine;
use crate::error::Result;
use crate::measures::steered;
use crate::numerics::{add_multiple, dot, median, normalized, variance};
use crate::simd::{Bits, Lanes};

/// The step of the forward differences, in standard deviations.
const STEP: f64 = 1e-3;
const MOST_GRADIENTS: usize = 256;
/// The gradients that show whether more are worth taking.
const FIRST_GRADIENTS: usize = 12;
/// Each direction costs four operations for each draw of every sample.
const MOST_DIRECTIONS: usize = 12;
/// A direction with less than this share of the squared gradient is left alone.
const LEAST_SHARE: f64 = 1e-6;
const POWER_STEPS: usize = 12;
/// A smaller steepness than this is rounding.
const FLAT: f64 = 1e-9;
/// Differences of this share of the variance, over so small a step, are noise and no slope.
const NOISY: f64 = 0.01;

/// What the gradients show.
pub(crate) enum Smoothness {
    /// The model changes mostly by jumps.
    PiecewiseConstant,
    /// It changes at every scale, as a hash does.
    NowhereDifferentiable,
    /// Its leading directions, in order.
    Differentiable(Vec<Vec<f64>>),
}

impl Seen<'_> {
    /// The gradient at each of these samples, in the unit of the values seen.
    fn gradients(&self, engine: &mut Engine, samples: &[usize]) -> Result<Vec<Vec<f64>>> {
        let keys = self.keys(engine, samples);
        let width = self.draws + 1;
        // The evaluations of one gradient share a generator, and so every draw but the one that is moved.
        let moved = steered(self.model, self.draws, |table| {
            let first = table.place.first as usize;
            table.set_keys(&Bits(std::array::from_fn(|lane| keys[(first + lane) / width % keys.len()])));
            for column in 0..self.draws {
                let step =
                    Lanes::from_fn(|lane| if (first + lane) % width == column + 1 { STEP } else { 0.0 });
                let normals = table.normals(column as u64);
                table.set_normals(column, &(normals + step));
            }
            None
        });
        let (PilotValues { values, unit }, _) =
            sample(engine, &moved, self.tangent, (keys.len() * width) as u64)?;
        let factor = (unit / self.values.unit).to_f64() / STEP;
        Ok(values.chunks(width).map(|row| row[1..].iter().map(|x| (x - row[0]) * factor).collect()).collect())
    }

    /// Spends at most `units` samples.
    pub fn smoothness(&self, engine: &mut Engine, units: u64) -> Result<Smoothness> {
        let values = &self.values.values;
        let mut samples = self.unusual_samples();
        let share = samples.len() as f64 / values.len() as f64;
        samples.truncate((units as usize / (self.draws + 1)).min(MOST_GRADIENTS));
        if samples.is_empty() {
            return Ok(Smoothness::PiecewiseConstant);
        }
        let (first, rest) = samples.split_at(FIRST_GRADIENTS.min(samples.len().div_ceil(4)));
        let mut rows = self.gradients(engine, first)?;
        // By Poincaré's inequality, this is at least 1 on average for a model without jumps.
        let steepness: Vec<f64> = rows.iter().map(|row| share * dot(row, row) / variance(values)).collect();
        if steepness.iter().all(|steepness| *steepness < FLAT) {
            return Ok(Smoothness::PiecewiseConstant);
        }
        if median(&steepness) > NOISY * self.draws as f64 / (STEP * STEP) {
            return Ok(Smoothness::NowhereDifferentiable);
        }
        if !rest.is_empty() {
            rows.extend(self.gradients(engine, rest)?);
        }
        Ok(Smoothness::Differentiable(principal_directions(clipped(rows))))
    }
}

/// Shortens the few gradients that would drown the others, such as those that straddle a jump.
fn clipped(mut rows: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    rows.retain(|row| dot(row, row).is_normal());
    let mut lengths: Vec<f64> = rows.iter().map(|row| dot(row, row).sqrt()).collect();
    lengths.sort_by(f64::total_cmp);
    let longest = lengths.get(lengths.len().saturating_sub(1) * 9 / 10).map_or(0.0, |length| 2.0 * length);
    for row in &mut rows {
        let factor = 1.0 / dot(row, row).sqrt().max(longest);
        row.iter_mut().for_each(|x| *x *= factor);
    }
    rows
}

/// The leading right singular vectors, by power iteration and deflation.
fn principal_directions(mut rows: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    let squares = |rows: &[Vec<f64>]| rows.iter().map(|row| dot(row, row)).sum::<f64>();
    let total = squares(&rows);
    let mut directions = Vec::new();
    while directions.len() < MOST_DIRECTIONS && squares(&rows) > LEAST_SHARE * total {
        let longest = rows.iter().max_by(|a, b| dot(a, a).total_cmp(&dot(b, b))).cloned();
        let multiply = |direction: Vec<f64>, _| {
            let mut image = vec![0.0; direction.len()];
            rows.iter().for_each(|row| add_multiple(&mut image, dot(row, &direction), row));
            normalized(image)
        };
        let Some(direction) = longest.and_then(|start| (0..POWER_STEPS).try_fold(start, multiply)) else {
            break;
        };
        for row in &mut rows {
            let along = dot(row, &direction);
            add_multiple(row, -along, &direction);
        }
        directions.push(direction);
    }
    directions
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn directions_come_in_order_and_end_with_the_rank() {
        let rows = vec![vec![3.0, 4.0, 1.0], vec![3.0, 4.0, -1.0], vec![-6.0, -8.0, 0.0]];
        let directions = principal_directions(rows);
        assert_eq!(directions.len(), 2);
        assert!((dot(&directions[0], &[0.6, 0.8, 0.0]).abs() - 1.0).abs() < 1e-12);
        assert!((directions[1][2].abs() - 1.0).abs() < 1e-12);
    }
}
