//! The law of one round of scouts.

use super::point_reader::FARTHEST;
use crate::model::{DrawTable, Draws, Prepared, Sampler};
use crate::simd::{Lanes, ln};
use crate::stats::Samples;

/// Independent normals of one deviation, for a model's first draws.
#[derive(Clone, Debug)]
pub(super) struct IsotropicNormal {
    pub centre: Vec<f64>,
    pub deviation: f64,
}

impl IsotropicNormal {
    pub fn centred(dimensions: usize, deviation: f64) -> Self {
        Self { centre: vec![0.0; dimensions], deviation }
    }

    /// Whether it leaves the draws as they are.
    pub fn is_standard(&self) -> bool {
        self.deviation == 1.0 && self.centre.iter().all(|z| *z == 0.0)
    }

    /// Whether each has its centre among the usual points of the other.
    pub fn overlaps(&self, other: &Self) -> bool {
        let squares: f64 = self.centre.iter().zip(&other.centre).map(|(a, b)| (a - b) * (a - b)).sum();
        squares < (self.centre.len() + 1) as f64 * self.deviation.min(other.deviation).powi(2)
    }

    /// The points that a batch of draws stands for.
    pub fn draw(&self, table: &mut DrawTable) -> Vec<Lanes> {
        let moved = |(column, centre): (u64, &f64)| {
            (*centre + self.deviation * table.normals(column)).clamp(-FARTHEST, FARTHEST)
        };
        (0..).zip(&self.centre).map(moved).collect()
    }

    /// The model on those points, without weights.
    pub fn steer<'a>(&'a self, model: &Prepared<'a>) -> Prepared<'a> {
        if self.is_standard() {
            return model.clone();
        }
        model.adapt(|inner: &dyn Sampler, draws: &mut Draws, out: &mut Samples| {
            let table = draws.table();
            let saved = table.open(self.centre.len());
            let points = self.draw(table);
            points.iter().enumerate().for_each(|(column, normals)| table.set_normals(column, normals));
            draws.exploring(|draws| inner(draws, out));
            draws.table().restore(saved);
        })
    }

    /// The logarithm of its density over the standard normal's.
    pub fn ln_ratio(&self, normals: &[f64]) -> f64 {
        let exponent = |(z, centre): (&f64, &f64)| {
            let own = (z - centre) / self.deviation;
            0.5 * (z * z - own * own)
        };
        normals.iter().zip(&self.centre).map(exponent).sum::<f64>()
            - normals.len() as f64 * ln(self.deviation)
    }
}
