//! Whether a rare event lies so far out that a uniform draw cannot resolve it.
//!
//! A steered normal can go anywhere, but a model that reads the same draw as a uniform sees a grid of 2⁻⁵².

use crate::engine::{Engine, SampleSet};
use crate::error::Result;
use crate::measures::NEGLIGIBLE_SHARE;
use crate::model::{Draws, Prepared, Sampler};
use crate::simd::{Lanes, normal_cdf};
use crate::stats::Samples;

/// The most evaluations that a check takes.
pub(crate) const PROBES: u64 = 16;
/// Up to this size of a normal the doubt is below 10⁻⁹, so most draws are spared the arithmetic.
const WELL_RESOLVED: f64 = 5.0;
/// The share of a point's probability that is in doubt, if this normal is read as a uniform.
fn coarseness(normal: f64) -> f64 {
    if normal.abs() < WELL_RESOLVED {
        return 0.0;
    }
    let step = f64::EPSILON / normal_cdf(-normal.abs()).max(f64::EPSILON);
    // The last steps also stand for all that lies beyond them, which can be several times their own probability.
    step + 3.0 * step * step
}

fn coarsest(normals: impl Iterator<Item = f64>) -> f64 {
    normals.map(coarseness).fold(0.0, f64::max)
}

/// The coarseness of those of a point's draws that `score` reads as uniforms.
fn probe(engine: &mut Engine, score: &Prepared, normals: &[f64]) -> Result<f64> {
    let placed = score.adapt(|inner: &dyn Sampler, draws: &mut Draws, out: &mut Samples| {
        let table = draws.table();
        let saved = table.open(normals.len());
        normals.iter().enumerate().for_each(|(column, z)| table.set_normals(column, &Lanes::splat(*z)));
        draws.exploring(|draws| inner(draws, out));
        let table = draws.table();
        let read = normals.iter().enumerate().filter(|(column, _)| table.has_uniforms(*column));
        out.terms[0].value = Lanes::splat(coarsest(read.map(|(_, z)| *z)));
        table.restore(saved);
    });
    // A table knows what was read only for a whole batch, so the point has a batch to itself.
    let sample_set = SampleSet::new(engine.stages(1), 0..1);
    Ok(engine.sweep(&sample_set, &placed, |block, _| vec![block.term(0, 0).0])?[0])
}

/// The share of the probability that rounding could move, from weighted points of the event.
///
/// It calls the score only if some of the points lie far enough out.
pub(crate) fn unresolved_share(
    engine: &mut Engine,
    score: &Prepared,
    points: &[(&[f64], f64)],
) -> Result<f64> {
    let total: f64 = points.iter().map(|point| point.1).sum();
    let bounds: Vec<f64> = points.iter().map(|(normals, _)| coarsest(normals.iter().copied())).collect();
    let parts = || points.iter().zip(&bounds).map(|(point, bound)| point.1 / total * bound);
    let most = parts().sum::<f64>();
    let probes = PROBES.min(engine.room());
    if most < NEGLIGIBLE_SHARE {
        return Ok(0.0);
    }
    engine.as_pilot(probes, |engine| {
        // A systematic sample of the points, in proportion to what each could add.
        let mut passed = 0.0;
        let mut taken = 0.0;
        let mut share = 0.0;
        for ((part, bound), (normals, _)) in parts().zip(&bounds).zip(points) {
            passed += part;
            let picks = (passed / most * probes as f64).round() - taken;
            if picks > 0.0 {
                share += picks / probes as f64 * most * probe(engine, score, normals)? / bound;
                taken += picks;
            }
        }
        Ok(share)
    })
}
