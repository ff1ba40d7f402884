//! The ways in which a score can pass its threshold, whatever it does below that.
//!
//! A ladder of levels follows the mode whose score is highest early on. That depends on the modes' units, and says
//! nothing of which fails most. Wide normals fail in every mode, in any number of draws, and the slope of the score
//! where they do shows that mode's direction: the first step of the method of Hasofer and Lind (1974).

use super::isotropic_normal::IsotropicNormal;
use super::point_reader::{PointReader, ValueAndGradient};
use crate::engine::Engine;
use crate::error::Result;
use crate::measures::MAX_COMPONENTS;
use crate::model::{DrawTable, Prepared};
use crate::numerics::{add_multiple, dot};
use crate::simd::{WIDTH, normal_cdf, normal_quantile};
use crate::stats::Samples;

/// The search takes at most this part of what is left of the run.
const BUDGET_DIVISOR: u64 = 10;
/// The scouts are so wide that the event, as far as it is known, lies this many of their deviations out.
const REACH: f64 = 1.3;
/// A mode that lies a quarter farther out is then met ten times.
const SCOUTS: u64 = 192;
/// The points of a search along a line, and the samples that check a plane.
const ALONG_LINE: usize = 12;
const BEYOND_PLANE: u64 = 16;
/// A mode with a smaller share of the probability is below the error of any method that would lose it.
const NEGLIGIBLE: f64 = 1e-3;
/// A point this many standard deviations short of a plane is near it.
const NEAR: f64 = 0.7;
/// The search ends after so many failures that have led to no mode.
const MOST_DEAD_ENDS: usize = 4;
/// Once the known modes hold this share of the scouts, the rest are too few to meet every other mode.
const CROWDED: f64 = 0.5;
/// A search needs room for this many modes.
const LEAST_MODES: u64 = 3;

/// The score is mostly above its threshold beyond a plane.
#[derive(Clone, Debug)]
pub(crate) struct FailureMode {
    /// The plane's normal, of length 1, and its distance from the origin.
    pub direction: Vec<f64>,
    pub distance: f64,
    pub probability: f64,
}

/// What a search has found.
#[derive(Default)]
pub(crate) struct FailureModes {
    pub modes: Vec<FailureMode>,
    /// Whether it ran out of room.
    is_cut_short: bool,
}

impl FailureModes {
    /// Whether an event of several regions may have more. The caller knows of so many `regions` by other means.
    pub fn may_lack_some(&self, regions: usize) -> bool {
        self.is_cut_short && regions.max(self.modes.len()) > 1
    }
}

struct Search<'a> {
    reader: PointReader<'a>,
    dimensions: usize,
    threshold: f64,
}

impl Search<'_> {
    /// Fresh standard normal points, which cost no evaluation.
    fn normals(&self, engine: &mut Engine, count: u64) -> Vec<Vec<f64>> {
        let stage = engine.stages(1).start;
        let mut table = DrawTable::new(None);
        let standard = IsotropicNormal::centred(self.dimensions, 1.0);
        let batch = |first: u64| {
            table.start(engine.place(stage, first), 0..WIDTH);
            let columns = standard.draw(&mut table);
            (0..WIDTH).map(move |lane| columns.iter().map(|column| column.0[lane]).collect())
        };
        (0..count).step_by(WIDTH).flat_map(batch).take(count as usize).collect()
    }

    /// The direction in which the score rises at a point. Where it is level, that of the point itself.
    fn uphill(&self, engine: &mut Engine, point: &[f64]) -> Result<Option<Vec<f64>>> {
        let Some(ValueAndGradient { gradient: slopes, .. }) = self.reader.slope(engine, point)? else {
            return Ok(None);
        };
        let unit = |vector: &[f64]| {
            let length = dot(vector, vector).sqrt();
            length.is_normal().then(|| vector.iter().map(|x| x / length).collect())
        };
        Ok(unit(&slopes).or_else(|| unit(point)))
    }

    /// How far along a direction the score first passes the threshold, if it does within `farthest`.
    fn crossing(&self, engine: &mut Engine, direction: &[f64], farthest: f64) -> Result<Option<f64>> {
        let mut safe = 0.0;
        let mut step = farthest;
        for _ in 0..2 {
            step /= ALONG_LINE as f64;
            let point =
                |index: usize| direction.iter().map(|x| x * (safe + step * (index + 1) as f64)).collect();
            let scores = self.reader.at(engine, ALONG_LINE, point)?.unwrap_or_default();
            let Some(first) = scores.iter().position(|score| *score > self.threshold) else {
                return Ok(None);
            };
            safe += step * first as f64;
        }
        Ok(Some(safe + step))
    }

    /// The mode in which a point fails, if that lies within `farthest`.
    fn mode_at(&self, engine: &mut Engine, point: &[f64], farthest: f64) -> Result<Option<FailureMode>> {
        let Some(direction) = self.uphill(engine, point)? else { return Ok(None) };
        let Some(distance) = self.crossing(engine, &direction, farthest)? else { return Ok(None) };
        // Half of what lies beyond the plane lies beyond this.
        let median = -normal_quantile(0.5 * normal_cdf(-distance));
        let samples = self.normals(engine, BEYOND_PLANE);
        let beyond = |index: usize| {
            let shift = median - dot(&samples[index], &direction);
            samples[index].iter().zip(&direction).map(|(z, x)| z + shift * x).collect()
        };
        let scores = self.reader.at(engine, samples.len(), beyond)?.unwrap_or_default();
        let failing =
            scores.iter().filter(|score| **score > self.threshold).count() as f64 / BEYOND_PLANE as f64;
        Ok((failing > 0.0).then(|| FailureMode {
            probability: failing * normal_cdf(-distance),
            direction,
            distance,
        }))
    }

    fn cost_of_mode(&self) -> u64 {
        (self.dimensions + 1 + 2 * ALONG_LINE) as u64 + BEYOND_PLANE
    }

    fn may_go_on(&self, engine: &Engine, modes: &[FailureMode]) -> bool {
        modes.len() < MAX_COMPONENTS && engine.room() >= self.cost_of_mode() && !engine.should_stop()
    }

    /// Adds the mode of each scout that fails outside those known, and says whether any was left over.
    fn add_modes(
        &self,
        engine: &mut Engine,
        scouts: &[Vec<f64>],
        farthest: f64,
        modes: &mut Vec<FailureMode>,
    ) -> Result<bool> {
        let scores = self.reader.at(engine, scouts.len(), |index| scouts[index].clone())?.unwrap_or_default();
        let mut dead_ends = 0;
        for (scout, _) in scouts.iter().zip(scores).filter(|(_, score)| *score > self.threshold) {
            if dead_ends == MOST_DEAD_ENDS {
                break;
            }
            if modes.iter().all(|mode| !mode.holds(scout)) {
                if !self.may_go_on(engine, modes) {
                    return Ok(true);
                }
                match self.mode_at(engine, scout, farthest)? {
                    Some(found) if modes.iter().all(|mode| !mode.holds(&found.likeliest())) => {
                        modes.push(found)
                    }
                    _ => dead_ends += 1,
                }
            }
        }
        Ok(false)
    }
}

/// The modes that matter beside an event of about this `probability`.
pub(crate) fn failure_modes(
    engine: &mut Engine,
    score: &Prepared,
    dimensions: usize,
    threshold: f64,
    probability: f64,
) -> Result<FailureModes> {
    let reader =
        PointReader { model: score, dimensions, reading: &|batch: &mut Samples| batch.terms[0].value };
    let search = Search { reader, dimensions, threshold };
    let [distance, farthest] = [1.0, NEGLIGIBLE].map(|share| -normal_quantile(share * probability));
    engine.as_pilot(engine.room() / BUDGET_DIVISOR, |engine| {
        if !(distance > REACH && farthest.is_finite()) {
            return Ok(FailureModes::default());
        }
        if engine.room() < LEAST_MODES * search.cost_of_mode() {
            return Ok(FailureModes { modes: Vec::new(), is_cut_short: true });
        }
        let mut modes = Vec::<FailureMode>::new();
        loop {
            let mut scouts = search.normals(engine, SCOUTS.min(engine.room() / 3));
            scouts.iter_mut().flatten().for_each(|z| *z = (*z * distance / REACH).clamp(-farthest, farthest));
            let mut masked = scouts.clone();
            masked.iter_mut().for_each(|scout| modes.iter().for_each(|mode| mode.mask(scout)));
            let known = modes.len();
            let has_leftover = search.add_modes(engine, &masked, farthest, &mut modes)?;
            let held = scouts.iter().filter(|scout| modes.iter().any(|mode| mode.holds(scout))).count();
            let is_crowded = held as f64 > CROWDED * scouts.len() as f64;
            let may_hide_more = modes.len() > known && is_crowded;
            if !may_hide_more || !search.may_go_on(engine, &modes) {
                return Ok(FailureModes { modes, is_cut_short: has_leftover || may_hide_more });
            }
        }
    })
}

impl FailureMode {
    /// The point of the plane that lies nearest to the origin.
    pub fn likeliest(&self) -> Vec<f64> {
        self.direction.iter().map(|x| x * self.distance).collect()
    }

    /// Takes a point that this mode holds back to the middle, so that it can show another.
    fn mask(&self, point: &mut [f64]) {
        if self.holds(point) {
            let along = dot(point, &self.direction);
            add_multiple(point, -along, &self.direction);
        }
    }

    /// Whether a point lies beyond the plane, or so near it that samples around it would.
    pub fn holds(&self, point: &[f64]) -> bool {
        dot(point, &self.direction) > self.distance - NEAR
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::Run;
    use crate::learners::score::prepare_score;
    use crate::model::Draws;

    /// About one search in a hundred misses a plane. At that rate, three in twenty do once in a thousand tries.
    #[test]
    fn planes_that_crowd_each_other_out_are_all_found() {
        let plane = |d: &mut Draws| (d.normal() + d.normal() + d.normal()) / 3f64.sqrt();
        let highest = |d: &mut Draws| (0..20).map(|_| plane(d)).fold(f64::MIN, f64::max);
        let score = prepare_score(&highest, 60, 4.5).unwrap();
        let found = |seed: u64| {
            let search = |engine: &mut Engine| failure_modes(engine, &score, 60, 4.5, 6.8e-5);
            Engine::learn(&Run::evaluations(40_000).seed(seed), &"modes", &search).unwrap().modes.len()
        };
        let counts: Vec<usize> = (0..20).map(found).collect();
        assert!(counts.iter().filter(|count| **count != 20).count() < 3, "{counts:?}");
    }
}
