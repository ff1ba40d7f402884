//! The points of the last few pilot rounds that lie above the current level, weighted as one sample.

use std::collections::VecDeque;

use super::fit::Cloud;
use crate::measures::Mixture;
use crate::numerics::{columns, ln_sum_exp_of_lanes};
use crate::simd::{Lanes, WIDTH, exp, ln};

/// The rounds that are remembered.
const ROUNDS: usize = 6;

pub(super) struct Point {
    pub normals: Vec<f64>,
    pub score: f64,
    /// The logarithm of the output's size, where that counts.
    pub ln_size: f64,
    pub round: usize,
    pub ln_weight: f64,
}

/// Rounds of equal size. The points are in descending order of score.
#[derive(Default)]
pub(super) struct Pool {
    pub points: Vec<Point>,
    proposals: VecDeque<Mixture>,
}

fn batch(points: &[&Point]) -> Vec<Lanes> {
    columns(points.iter().map(|point| point.normals.as_slice()))
}

/// (Σw)² / Σw².
fn effective_count(weights: &[f64]) -> f64 {
    let sum: f64 = weights.iter().sum();
    sum * sum / weights.iter().map(|w| w * w).sum::<f64>()
}

impl Pool {
    /// Takes in round number `round`, of `size` draws from `proposal`.
    ///
    /// Each point is weighted against all the rounds together, so that a lucky hit in an early round does
    /// not outweigh the later rounds that sample its region well.
    pub fn add(&mut self, round: usize, size: u64, proposal: &Mixture, points: Vec<Point>) {
        self.proposals.push_back(proposal.clone());
        if self.proposals.len() > ROUNDS {
            self.proposals.pop_front();
            self.points.retain(|point| point.round + ROUNDS > round);
        }
        self.points.extend(points);
        self.points.sort_by(|a, b| b.score.total_cmp(&a.score));
        for points in self.points.chunks_mut(WIDTH) {
            let batch = batch(&points.iter().collect::<Vec<_>>());
            let ratios: Vec<Lanes> =
                self.proposals.iter().map(|proposal| proposal.ln_ratio(&batch)).collect();
            for (point, ln_ratio) in points.iter_mut().zip(ln_sum_exp_of_lanes(&ratios).0) {
                point.ln_weight = point.ln_size - ln_ratio - ln(size as f64);
            }
        }
    }

    /// The highest level, up to `threshold`, that has `wanted` effective points above it.
    pub fn highest_level(&self, wanted: f64, threshold: f64) -> Option<f64> {
        let mut unit = f64::MIN;
        let mut sum = 0.0;
        let mut squares = 0.0;
        for (index, point) in self.points.iter().enumerate() {
            let fade = exp((unit - point.ln_weight).min(0.0));
            unit = unit.max(point.ln_weight);
            let weight = exp(point.ln_weight - unit);
            sum = sum * fade + weight;
            squares = squares * fade * fade + weight * weight;
            let next = self.points.get(index + 1).map(|next| next.score);
            let level = next.or((point.score > threshold).then_some(threshold))?;
            if level < point.score && level <= threshold && sum * sum >= wanted * squares {
                return Some(if point.score > threshold { threshold } else { level });
            }
        }
        None
    }

    /// The lowest score and the number of points above it, if most points tie at it.
    pub fn plateau(&self) -> Option<(f64, usize)> {
        let lowest = self.points.last()?.score;
        let above = self.points.partition_point(|point| point.score > lowest);
        (2 * above < self.points.len()).then_some((lowest, above))
    }

    /// The weights over the largest, and the logarithm of that.
    fn weights(&self) -> (Vec<f64>, f64) {
        let unit = self.points.iter().fold(f64::MIN, |unit, point| unit.max(point.ln_weight));
        (self.points.iter().map(|point| exp(point.ln_weight - unit)).collect(), unit)
    }

    /// Each point's normals, with its weight in any unit.
    pub fn weighted(&self) -> Vec<(&[f64], f64)> {
        self.points.iter().map(|point| point.normals.as_slice()).zip(self.weights().0).collect()
    }

    /// The logarithm of the probability that the points stand for, each counted by its size over the mean.
    pub fn ln_probability(&self) -> f64 {
        let (weights, unit) = self.weights();
        let sum = |power: f64| {
            let largest = self.points.iter().fold(f64::MIN, |largest, point| largest.max(point.ln_size));
            let term = |(w, point): (&f64, &Point)| w * exp(power * (point.ln_size - largest));
            (ln(weights.iter().zip(&self.points).map(term).sum()), largest)
        };
        // (E|f|)² / E f², which is the probability itself for an indicator.
        let (ln_first, largest) = sum(0.0);
        let (ln_second, _) = sum(1.0);
        unit + 2.0 * ln_first - ln_second - largest
    }

    /// The points to fit, with the largest weights cut down until `wanted` points count, or a quarter of all.
    pub fn cloud(&self, wanted: f64) -> Cloud {
        let mut ln_cap = self.weights().1;
        let wanted = wanted.min(0.25 * self.points.len() as f64);
        let mut step = 0.5;
        let weights = loop {
            let capped = |point: &Point| exp((point.ln_weight - ln_cap).min(0.0));
            let weights: Vec<f64> = self.points.iter().map(capped).collect();
            if effective_count(&weights) >= wanted {
                break weights;
            }
            ln_cap -= step;
            step *= 1.1;
        };
        let negligible = 0.01 * weights.iter().sum::<f64>() / weights.len() as f64;
        let (points, weights): (Vec<&Point>, Vec<f64>) =
            self.points.iter().zip(weights).filter(|(_, weight)| *weight > negligible).unzip();
        let sum: f64 = weights.iter().sum();
        let lanes = |weights: &[f64]| Lanes::from_fn(|lane| weights.get(lane).map_or(0.0, |w| w / sum));
        Cloud {
            batches: points.chunks(WIDTH).map(batch).collect(),
            weights: weights.chunks(WIDTH).map(lanes).collect(),
        }
    }
}
