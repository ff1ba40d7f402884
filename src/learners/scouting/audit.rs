//! Holding a learnt change of measure to account for what the scouts have found.

use super::point_reader::Failures;
use super::scouts::Scouts;
use crate::engine::{Engine, PointSet, SampleSet};
use crate::error::Result;
use crate::measures::ChangeOfMeasure;
use crate::numerics::{Scaled, columns, ln_sum_exp};
use crate::simd::{WIDTH, exp, ln};
use crate::stats::{Estimate, MEETINGS, SearchedOutput, UnseenMass, Warning};
use crate::wire::wire_struct;

/// The replicates of the pilot that shows what a measure sees by itself.
const REPLICATES: u64 = 8;
/// A lucky hit or two do not vouch for a region, so the replicates that have the largest are left out.
const LUCKY_REPLICATES: u32 = 2;
/// A find is news if it would contribute this many times more than any sample of that pilot.
const NEWS: f64 = 3.0;
/// Finds give a mass only to about this factor.
const ROUGHNESS: f64 = 2.0;
/// A measure that neglects this share has lost a main region.
const LOST: f64 = 0.1;

/// What a run under some measure is likely to miss, of all that the scouts have found.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Neglect {
    /// Its share of the model's mean size.
    share: f64,
    /// The same at the most, since the finds are few.
    most_share: f64,
    /// The relative half-width that the run would claim at best.
    claimed: f64,
    unseen: UnseenMass,
    mean_size: Option<Scaled>,
}

wire_struct!(Neglect { share, most_share, claimed, unseen, mean_size });

impl Neglect {
    pub fn matters(self) -> bool {
        self.share > self.claimed
    }

    pub fn is_main_region(self) -> bool {
        self.most_share >= LOST
    }

    /// The share that a run may lack, and the mean size that it is of. `None` if that is a main region.
    pub fn minor_part(self) -> Option<(f64, Scaled)> {
        self.mean_size.filter(|_| !self.is_main_region()).map(|mean_size| (self.most_share, mean_size))
    }

    /// What the error must allow for, if the scouts followed the mean of this column.
    pub fn unseen_in(self, column: usize) -> UnseenMass {
        UnseenMass { of: self.mean_size.map(|mean_size| SearchedOutput { column, mean_size }), ..self.unseen }
    }

    /// Warns if the estimate's own interval leaves no room for it. The scouts saw the model less `offset`.
    pub fn warn(self, estimate: &mut Estimate, offset: f64) {
        let matters = self.share * (estimate.mean - offset).abs() > ROUGHNESS * estimate.ci.half_width();
        if matters && !estimate.warnings.contains(&Warning::NeglectedRegion) {
            estimate.warnings.push(Warning::NeglectedRegion);
        }
    }
}

/// The finds that are news. The masses are logarithms, and −∞ if there is none.
struct Missed {
    ln_missed: f64,
    /// The most that all of them may hold.
    ln_total: f64,
    /// The samples that are expected to meet what is missed.
    meetings: f64,
}

impl Scouts<'_> {
    /// What a run of `units` samples under `measure` would neglect.
    pub fn audit(&self, engine: &mut Engine, measure: &dyn ChangeOfMeasure, units: u64) -> Result<Neglect> {
        let steered = measure.steer(self.model);
        let cost = steered.shape.cost / self.model.shape.cost;
        let points = self.round_size(units) / REPLICATES;
        let points = (points / cost.next_power_of_two()).max(points.min(1));
        let evaluations = points * REPLICATES * steered.shape.cost;
        if points == 0 || self.finds().is_empty() || engine.room() < 2 * evaluations || engine.should_stop() {
            return Ok(Neglect::default());
        }
        let ln_sizes = engine.as_pilot(evaluations, |engine| {
            let sample_set = SampleSet {
                design: Some(self.nets.design(0..points)),
                ..SampleSet::new(engine.stages(REPLICATES), 0..points)
            };
            self.ln_sizes(engine, &steered, &sample_set, Failures::EndTheRun)
        })?;
        let mut ln_sizes = ln_sizes.unwrap_or_default();
        for _ in 0..LUCKY_REPLICATES {
            let luckiest = (0..ln_sizes.len()).max_by(|&a, &b| ln_sizes[a].total_cmp(&ln_sizes[b]));
            if let Some(first) = luckiest.map(|sample| sample - sample % points as usize) {
                ln_sizes.drain(first..first + points as usize);
            }
        }
        let ln_largest = ln_sizes.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let samples = units.min(engine.room() / steered.shape.cost) as f64;
        let Missed { ln_missed, ln_total, meetings } = self.missed(measure, ln_largest + ln(NEWS), samples);
        if ln_missed.is_nan() || ln_missed == f64::NEG_INFINITY {
            return Ok(Neglect::default());
        }
        if !ln_largest.is_finite() {
            return Ok(Neglect { share: 1.0, ..Neglect::default() });
        }
        let mean_of =
            |replicate: &[f64]| replicate.iter().map(|ln| exp(ln - ln_largest)).sum::<f64>() / points as f64;
        let means: Vec<f64> = ln_sizes.chunks(points as usize).map(mean_of).collect();
        let count = means.len() as f64;
        let mean = means.iter().sum::<f64>() / count;
        let squares: f64 = means.iter().map(|own| (own - mean) * (own - mean)).sum();
        let half_width = 2.0 * (squares / (count * (count - 1.0))).sqrt();
        let share_of = |ln_mass: f64| (exp(ln_mass - ln_largest) / mean).min(f64::MAX);
        let share = share_of(ln_missed);
        Ok(Neglect {
            share,
            most_share: share_of(ln_total).min(share * MEETINGS / meetings),
            // At best, the error of a net falls as one over its size.
            claimed: half_width / mean * ln_sizes.len() as f64 / samples,
            unseen: UnseenMass {
                total: share_of(ln_total),
                each: (share * samples / meetings).min(f64::MAX),
                of: None,
            },
            mean_size: Some(Scaled::exp(ln_largest) * mean),
        })
    }

    /// The largest contributions above a floor, as far as `samples` may well meet none of them.
    fn missed(&self, measure: &dyn ChangeOfMeasure, ln_floor: f64, samples: f64) -> Missed {
        let mut news = Vec::new();
        for finds in self.finds().chunks(WIDTH) {
            let ln_weights =
                measure.ln_weights(&mut columns(finds.iter().map(|find| find.normals.as_slice())));
            news.extend(
                finds
                    .iter()
                    .zip(ln_weights.0)
                    .filter(|(find, ln_weight)| find.ln_size + ln_weight > ln_floor),
            );
        }
        news.sort_by(|a, b| (b.0.ln_size + b.1).total_cmp(&(a.0.ln_size + a.1)));
        let ln_sum = |power: f64| ln_sum_exp(news.iter().map(|(find, _)| power * find.ln_mass()));
        // A few finds of uneven weight mostly understate a mass, so this is the upper end of a count's interval.
        let effective = exp(2.0 * ln_sum(1.0) - ln_sum(2.0));
        let ln_total = ln_sum(1.0) + ln(1.0 + 2.0 / effective.sqrt() + MEETINGS / effective);
        let mut meetings_left = MEETINGS;
        let mut ln_masses = Vec::new();
        for (find, ln_weight) in news {
            let meetings = samples * exp(-ln_weight - find.ln_sampled);
            ln_masses.push(find.ln_mass() + ln((meetings_left / meetings).min(1.0)));
            meetings_left -= meetings;
            if meetings_left <= 0.0 {
                break;
            }
        }
        let meetings = (MEETINGS - meetings_left).clamp(f64::MIN_POSITIVE, MEETINGS);
        Missed { ln_missed: ln_sum_exp(ln_masses.into_iter()), ln_total, meetings }
    }
}
