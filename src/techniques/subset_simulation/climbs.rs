//! The main run: independent climbs of a fixed ladder.

use std::ops::ControlFlow;

use super::chains::Walker;
use super::families::{self, Families};
use super::ladder::{Ladder, Rung};
use crate::engine::{Engine, Round, Rounds};
use crate::error::Result;
use crate::learners::{PROBES, unresolved_share};
use crate::measures::coarse_uniforms;
use crate::model::Prepared;
use crate::numerics::Scaled;
use crate::stats::{Estimates, Stop, Warning};
use crate::wire::wire_struct;

/// The most states at one level of a climb, and the most steered draws in them.
const MAX_STATES: u64 = 1 << 18;
const MAX_NUMBERS: u64 = 1 << 23;
/// A round is cut into up to this many climbs, so that a watcher has something to see and to stop at.
const CLIMBS: u64 = 16;
/// A likelier event lies too far from the last steps of a uniform for them to matter at this method's accuracy.
const FAR_OUT: f64 = 1e-9;
/// A further climb needs this part of an ample one.
const LEAST_CLIMB_DIVISOR: u64 = 4;

/// The most states at one level.
pub(super) fn max_states(dimensions: usize) -> u64 {
    MAX_STATES.min(MAX_NUMBERS / dimensions as u64)
}

pub(super) struct Climbs<'a> {
    walker: &'a Walker<'a>,
    ladder: Ladder,
    families: Families,
    /// For the climbs that arrived: the sum of the shares that uniforms could not resolve, and their number.
    unresolved: (f64, f64),
    begun: bool,
}

/// What a checkpoint keeps of the first climbs of a round.
struct Climbed {
    climbs: u64,
    rungs: Vec<Rung>,
    families: Families,
    unresolved: (f64, f64),
}

wire_struct!(Climbed { climbs, rungs, families, unresolved });

impl<'a> Climbs<'a> {
    pub fn new(walker: &'a Walker<'a>, ladder: Ladder) -> Self {
        Self { walker, ladder, families: Families::NONE, unresolved: (0.0, 0.0), begun: false }
    }

    /// Gives the number of the climbs.
    fn restore(&mut self, climbed: Climbed) -> u64 {
        self.ladder.rungs = climbed.rungs;
        self.families = climbed.families;
        self.unresolved = climbed.unresolved;
        self.begun = true;
        climbed.climbs
    }

    /// Climbs once, with at most `evaluations`, of which there are at least two for each level.
    fn climb(&mut self, engine: &mut Engine, evaluations: u64) -> Result<()> {
        let probes = if self.ladder.probability() < FAR_OUT { PROBES } else { 0 };
        let rungs = &mut self.ladder.rungs;
        let spare = evaluations - 2 * rungs.len() as u64;
        let effort = rungs.iter().map(Rung::effort).sum::<f64>();
        let probes = probes.min(spare);
        let spare = spare - probes;
        let mut seeds = Vec::new();
        let mut each = Scaled::from(1.0);
        let mut samples = 0;
        for rung in rungs {
            let parents = families::count(&seeds);
            let count = seeds.len() as u64;
            let moves = 2 + (spare as f64 * (rung.effort() / effort)) as u64;
            let states = (moves + count).min(max_states(self.walker.dimensions));
            let probability = each * count.max(1) as f64;
            seeds = match &mut rung.kernel {
                Some(kernel) => self.walker.spread(engine, seeds, states, kernel, rung.level)?,
                None => {
                    samples = states;
                    self.walker.start(engine, states, rung.level)?
                }
            };
            if seeds.is_empty() {
                let parents = if count == 0 { samples as f64 } else { parents };
                self.families.add_extinct(samples, probability, parents, engine.confidence());
                return Ok(());
            }
            each = probability / states as f64;
        }
        self.families.add(samples, &seeds, each);
        if probes > 0 {
            let arrivals: Vec<_> = seeds.iter().map(|state| (&*state.normals, 1.0)).collect();
            let share =
                engine.as_pilot(probes, |engine| unresolved_share(engine, &self.walker.score, &arrivals))?;
            self.unresolved = (self.unresolved.0 + share, self.unresolved.1 + 1.0);
        }
        Ok(())
    }

    fn estimates(&self, engine: &Engine) -> Estimates {
        let mut estimate = self.families.estimate(engine.confidence());
        estimate.seed = engine.seed();
        estimate.evaluations = engine.spent();
        estimate.details.thresholds = self.ladder.rungs.iter().map(|rung| rung.level).collect();
        if estimate.has_varied() {
            let crude_variance = estimate.scaled_mean() * (1.0 - estimate.mean) / estimate.evaluations as f64;
            estimate.gain = Some((crude_variance / estimate.variance()).to_f64().min(f64::MAX));
        }
        let Ladder { reached, highest, .. } = self.ladder;
        estimate.warnings.extend((!reached).then_some(Warning::ThresholdNotReached { highest }));
        let held_back =
            self.ladder.rungs.iter().filter_map(|rung| rung.kernel).any(|kernel| kernel.is_held_back());
        estimate.warnings.extend(held_back.then_some(Warning::UnsteeredDraws));
        let coarse = coarse_uniforms(self.unresolved.0 / self.unresolved.1.max(1.0));
        estimate.warnings.extend(coarse.filter(|coarse| coarse.matters_at(estimate.relative_error())));
        estimate.into()
    }
}

impl Rounds for Climbs<'_> {
    fn extend(&mut self, engine: &mut Engine, _: &Prepared, units: u64) -> Result<Round> {
        let efforts = self.ladder.rungs.iter().map(Rung::effort);
        let effort = efforts.clone().sum::<f64>();
        let levels = self.ladder.rungs.len() as u64;
        // Half of the states are left for seeds.
        let most_moves = max_states(self.walker.dimensions) as f64 / 2.0;
        let largest = ((most_moves * effort / efforts.fold(0.0, f64::max)) as u64).max(8 * levels);
        // The variance of a climb grows exponentially once its levels outnumber its states by enough.
        let ample = (levels * (500 + 150 * levels)).min(largest);
        let evaluations = units.max(ample).min(engine.room());
        let hopeless = !self.ladder.reached && self.families.is_empty();
        if self.begun && (hopeless || evaluations < ample / LEAST_CLIMB_DIVISOR + 2 * levels) {
            return Ok(Round::NoRoom);
        }
        let climbs = (evaluations / ample).clamp(1, CLIMBS).max(evaluations.div_ceil(largest));
        let (bookmark, recalled) = engine.bookmark::<Climbed>("climbs")?;
        let done = recalled.map_or(0, |climbed| self.restore(climbed));
        for climb in done + 1..=climbs {
            match self.climb(engine, evaluations / climbs) {
                Err(_) if engine.is_broken_off() && self.begun => {
                    engine.resume();
                    return Ok(Round::Stopped(self.estimates(engine).ended(Stop::Requested)));
                }
                result => result?,
            }
            self.begun = true;
            let Self { families, unresolved, .. } = *self;
            engine.condense(
                bookmark,
                &Climbed { climbs: climb, rungs: self.ladder.rungs.clone(), families, unresolved },
            )?;
            if climb < climbs
                && let ControlFlow::Break(estimates) =
                    engine.report_progress(|engine| Some(self.estimates(engine)))?
            {
                return Ok(Round::Stopped(estimates));
            }
        }
        Ok(Round::Done)
    }

    fn conclude(&self, engine: &Engine, _: &Prepared) -> Result<Estimates> {
        Ok(self.estimates(engine))
    }
}
