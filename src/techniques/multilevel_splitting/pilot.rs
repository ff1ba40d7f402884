//! The pilot: climb by the highest scores that paths reach, and note what the outputs do on the way.
//!
//! The paths of a stage run to their ends. Those that then turn out to have passed the next level run again on the same
//! draws, as far as that level.

use super::clones::{Descent, clones};
use super::deviations::{own_weight, usual_values};
use super::leaps::Leap;
use super::sightings::{Record, Sighting, best_sighting, have_faded, may_hide_outcome};
use crate::error::Result;
use crate::model::{Place, Steps};
use crate::numerics::Scaled;
use crate::simd::ln;
use crate::stats::{Layout, Samples};
use crate::techniques::populations::{Path, Walker};
use crate::wire::wire_struct;

/// The share of the paths that should pass a level. Where scores tie, it may be up to this.
const PASSING: f64 = 0.3;
const MOST_PASSING: f64 = 0.65;
/// With fewer passing paths than this, a stage takes more.
const LEAST_PASSING: usize = 6;
/// It takes at most so many, over the number of outputs: if those have shown nothing, only noise, or an outcome. In the last
/// case the score may well be at its top, and the stage gets at most this part of the allowance. Strays get enough to show the top.
const MOST_SEARCH: u64 = 1 << 18;
const MOST_SEARCH_BEHIND_NOISE: u64 = 1 << 15;
const MOST_SEARCH_BEHIND_OUTCOME: u64 = 1 << 12;
const OUTCOME_DIVISOR: u64 = 16;
/// Fewer paths than this do not show that the score is at its top.
const PATHS_AT_TOP: usize = 1_000;
pub(super) const MAX_LEVELS: usize = 1_000;

/// The paths of one stage that end there, as they would count in the mean of an output.
#[derive(Clone, Copy)]
pub(super) struct Endings {
    pub size: Scaled,
    pub square: Scaled,
}

wire_struct!(Endings { size, square });

/// From one level to the next.
#[derive(Clone)]
pub(super) struct Stage {
    /// The probability of getting this far.
    pub probability: Scaled,
    /// The level that ends it, and the share of the paths that pass. The last has none.
    pub level: Option<f64>,
    pub passing: f64,
    /// The mean steps of a path.
    pub steps: f64,
    pub endings: Vec<Endings>,
    /// Each output's mean square over all its paths, those that pass too.
    pub squares: Vec<Scaled>,
    /// See [`may_hide_outcome`].
    pub may_hide_outcome: bool,
    /// The latest of each output that has had one so far.
    pub leaps: Vec<Leap>,
}

wire_struct!(Stage { probability, level, passing, steps, endings, squares, may_hide_outcome, leaps });

/// A path that has run to its end.
struct Trial<S> {
    start: Path<S, Descent>,
    ticket: Place,
    highest: f64,
}

/// A level, and the number of paths whose scores reach it.
#[derive(Clone, Copy)]
struct Crossing {
    level: f64,
    count: usize,
}

/// That which is nearest to the right share. `None` if most of the paths tie at the top.
fn choose_level(mut highest: Vec<f64>) -> Option<Crossing> {
    highest.sort_by(|a, b| b.total_cmp(a));
    let share = |count: usize| count as f64 / highest.len() as f64;
    let miss = |count: &usize| ln(share(*count) / PASSING).abs();
    let counts = (1..highest.len())
        .filter(|count| highest[count - 1] > highest[*count] && share(*count) <= MOST_PASSING);
    counts
        .min_by(|a, b| miss(a).total_cmp(&miss(b)))
        .map(|count| Crossing { level: highest[count - 1], count })
}

pub(super) struct Pilot<'w, 'a, P: Steps, F> {
    walker: &'w mut Walker<'a, P, F, f64, Descent>,
    /// The paths of a stage, at least.
    size: usize,
    allowance: u64,
    pub spent: u64,
    pub layout: Layout,
    records: Vec<Record>,
    /// Those that have reached the latest level.
    parents: Vec<Path<P::State, Descent>>,
    trials: Vec<Trial<P::State>>,
    /// For each trial and output: its weighted value less the usual one, times its share of a round of paths.
    parts: Vec<Scaled>,
}

impl<'w, 'a, P: Steps, F: Fn(&P::State) -> f64> Pilot<'w, 'a, P, F> {
    /// The `allowance` must be at least the `size`.
    pub fn new(walker: &'w mut Walker<'a, P, F, f64, Descent>, size: usize, allowance: u64) -> Self {
        Self {
            walker,
            size,
            allowance,
            spent: 0,
            layout: Layout::default(),
            records: Vec::new(),
            parents: Vec::new(),
            trials: Vec::new(),
            parts: Vec::new(),
        }
    }

    /// Whether another round of paths fits, after so many have run again.
    fn has_room(&self, passing: usize) -> bool {
        self.spent + (passing + self.size) as u64 <= self.allowance
    }

    /// Runs one more round of paths from the latest level. False if none counts for anything.
    fn try_paths(&mut self) -> Result<bool> {
        let ticket = self.walker.ticket();
        let starts = match self.parents.len() as u32 {
            0 => self.walker.start(self.size, Descent::first)?,
            parents => clones(&self.parents, &Vec::from_iter(0..parents), self.size, ticket),
        };
        let Self { walker, records, parts, layout, .. } = self;
        let mut take = |batch: Samples, descents: &[Descent]| {
            if records.is_empty() {
                let usual = usual_values(&batch, descents.len());
                records.extend((0..batch.outputs).map(|output| Record::new(output, usual[output])));
                *layout = batch.layout();
            }
            for (lane, descent) in descents.iter().enumerate() {
                let share = Scaled::exp(descent.ln_share);
                let weight = own_weight(&batch, lane);
                let outputs = records.iter_mut().zip(&batch.terms);
                parts.extend(
                    outputs.map(|(record, term)| record.deviation(term.value.0[lane], weight) * share),
                );
            }
        };
        let count = starts.len();
        for (number, start) in (0..).zip(starts) {
            let ticket = walker.ticket();
            let mut path = start.clone();
            let mut highest = f64::NEG_INFINITY;
            let output = walker.walk_alone(number, &mut path, ticket, |score| {
                highest = highest.max(score);
                false
            })?;
            walker.end(number, &path, output.expect("a path that never halts has an output"), &mut take)?;
            self.trials.push(Trial { start, ticket, highest });
        }
        walker.flush(&mut take)?;
        self.spent += count as u64;
        Ok(count > 0)
    }

    /// Runs the paths of one stage, and gives its level.
    fn search(&mut self) -> Result<Option<Crossing>> {
        let mut next_look = 0;
        loop {
            let has_paths = self.try_paths()?;
            let behind_outcome = MOST_SEARCH_BEHIND_OUTCOME.min(self.allowance / OUTCOME_DIVISOR);
            let patience = match best_sighting(&self.records) {
                Sighting::Nothing => MOST_SEARCH,
                Sighting::Noise => MOST_SEARCH_BEHIND_NOISE,
                Sighting::Strays => behind_outcome.max((PATHS_AT_TOP * self.records.len()) as u64),
                Sighting::Outcome => behind_outcome,
            };
            let must_end = !has_paths || !self.has_room(0) || self.parts.len() as u64 >= patience;
            if self.trials.len() < next_look && !must_end {
                continue;
            }
            next_look = 2 * self.trials.len();
            let crossing = choose_level(self.trials.iter().map(|trial| trial.highest).collect());
            if must_end || crossing.is_some_and(|crossing| crossing.count >= LEAST_PASSING) {
                return Ok(crossing);
            }
        }
    }

    /// Those of each output, for the trials whose highest score is below the `level`.
    fn endings(&self, level: Option<f64>) -> Vec<Endings> {
        let outputs = self.layout.outputs;
        let count = self.trials.len().max(1) as f64;
        let of_output = |output: usize| {
            let each = self.trials.iter().zip(self.parts.chunks(outputs));
            let parts = each
                .filter(|(trial, _)| level.is_none_or(|level| trial.highest < level))
                .map(|(_, parts)| parts[output]);
            Endings {
                size: parts.clone().map(Scaled::abs).sum::<Scaled>() / count,
                square: parts.map(|part| part * part).sum::<Scaled>() / count,
            }
        };
        (0..outputs).map(of_output).collect()
    }

    /// Takes the trials that pass a level as far as that.
    fn pass(&mut self, level: f64) -> Result<()> {
        let ln_rounds = ln(self.trials.len() as f64 / self.size as f64);
        self.parents.clear();
        for (number, Trial { start: mut path, ticket, highest }) in (0..).zip(self.trials.drain(..)) {
            self.spent += u64::from(highest >= level);
            if highest >= level
                && self.walker.walk_alone(number, &mut path, ticket, |score| score >= level)?.is_none()
            {
                path.tag.ln_share -= ln_rounds;
                self.parents.push(path);
            }
        }
        self.parts.clear();
        Ok(())
    }

    pub fn climb(&mut self) -> Result<Vec<Stage>> {
        let mut stages = Vec::new();
        let mut probability = Scaled::from(1.0);
        loop {
            let earlier_steps = self.walker.steps();
            let crossing = self.search()?;
            let squares: Vec<Scaled> = self.endings(None).iter().map(|all| all.square).collect();
            for (square, record) in squares.iter().zip(&mut self.records) {
                record.end_stage(square.sqrt(), probability);
            }
            let has_faded = have_faded(&self.records, probability);
            let is_at_top = crossing.is_none() && self.trials.len() >= PATHS_AT_TOP;
            let may_hide_outcome = !has_faded && may_hide_outcome(&self.records, is_at_top);
            let crossing = crossing
                .filter(|crossing| !has_faded && stages.len() < MAX_LEVELS && self.has_room(crossing.count));
            let count = self.trials.len().max(1) as f64;
            let level = crossing.map(|crossing| crossing.level);
            let passing = crossing.map_or(0.0, |crossing| crossing.count as f64 / count);
            let steps = (self.walker.steps() - earlier_steps) as f64 / count;
            stages.push(Stage {
                probability,
                level,
                passing,
                steps,
                endings: self.endings(level),
                squares,
                may_hide_outcome,
                leaps: self.records.iter().filter_map(|record| record.leap).collect(),
            });
            let Some(level) = level else { return Ok(stages) };
            self.pass(level)?;
            // A process whose randomness is its own does not run the same way twice.
            if self.parents.is_empty() {
                return Ok(stages);
            }
            probability = probability * passing;
        }
    }
}
