//! Ranking and selection in two stages: a small trial for every candidate, and a final for the best.

use std::ops::Range;

use super::advice::advise;
use super::findings::Findings;
use super::harm::harms;
use super::plan::Plan;
use super::ranking::{Entry, finalists_for_one, finalists_for_several};
use super::recipe::Recipe;
use super::sizing::{ReplicateCount, Sizing};
use super::standings::{LEAST_GAIN, Standings};
use super::survey::{CrudeVariance, Survey};
use super::trial::{MOST_REPLICATES, Score, Terms, smooth_growth, trial};
use crate::engine::Engine;
use crate::error::Result;
use crate::measures::ChangeOfMeasure;
use crate::model::Prepared;
use crate::point_sets::SobolNets;

/// With this gain in hand, the pilots may spend what was held back.
const SURE_GAIN: f64 = 4.0;
/// With this share of the least gain in its trial, a candidate may yet get there.
const WITHIN_REACH: f64 = 0.6;
/// A late candidate takes at most this part of the room.
const LATE_DIVISOR: u64 = 4;
/// The trials' worth of samples for a final of several outputs. That one of them is harmed shows only on many points.
const FINAL_TRIALS: u64 = 12;
/// A final has no more replicates than a trial, and is as noisy. So the trial still counts for this share.
const EARLIER_WEIGHT: f64 = 0.3;
/// Lines are expected to be smooth, but a second crossing would spoil that. Faster growth than this has to show.
const MOST_CREDIT: f64 = 0.65;
/// The samples of one finalist.
const MOST_FINAL: u64 = 1 << 16;
/// A trial has at least so many units, whatever they cost.
const LEAST_UNITS: u64 = 16;

pub(super) struct Selection<'a> {
    /// The model, less the survey's offset.
    pub model: &'a Prepared<'a>,
    pub survey: &'a Survey,
    pub sizing: Sizing,
    /// Those of the survey, until more is known of how rare an event is.
    pub crude_variances: Vec<CrudeVariance>,
    /// The evaluations that the pilots may spend only once a gain is sure.
    pub held_back: u64,
    /// Whether the model looks like noise, on which no design gains.
    pub is_like_noise: bool,
    /// The evaluations that are kept for the final.
    for_final: u64,
    nets: SobolNets,
    /// All candidates of a round share their scrambles.
    stages: Range<u64>,
    /// The samples of each of them.
    round_size: u64,
    pub standings: Standings,
}

impl<'a> Selection<'a> {
    /// Opens with the trial of plain Sobol' points. The engine's room is the most that the pilots may spend.
    pub fn open(
        engine: &mut Engine,
        model: &'a Prepared,
        survey: &'a Survey,
        sizing: Sizing,
    ) -> Result<Self> {
        let for_final = (FINAL_TRIALS * sizing.trial * model.shape.cost).min(sizing.held_back);
        let mut selection = Self {
            model,
            survey,
            sizing,
            crude_variances: survey.crude_variances.clone(),
            held_back: 0,
            is_like_noise: false,
            for_final: if survey.has_several() { for_final } else { 0 },
            // A radius takes one more.
            nets: SobolNets::new(survey.most_draws + 1)?,
            stages: engine.stages(MOST_REPLICATES),
            round_size: sizing.trial,
            standings: Standings::default(),
        };
        selection.run(engine, Recipe::default(), 0.0)?;
        Ok(selection)
    }

    /// The samples that may still be spent.
    pub fn left(&self, engine: &Engine) -> u64 {
        if engine.should_stop() {
            return 0;
        }
        let is_sure = self.standings.entries.iter().any(|entry| entry.gain() >= SURE_GAIN);
        let held_back = if is_sure { 0 } else { self.held_back };
        engine.room().saturating_sub(held_back.max(self.for_final)) / self.model.shape.cost
    }

    /// Up to `trials` trials' worth of samples to learn from, such that one trial is left to try the result.
    pub fn grant(&self, engine: &Engine, trials: u64) -> u64 {
        let for_trial = if self.sizing.is_brief() { 0 } else { self.sizing.trial };
        (trials * self.sizing.trial).min(self.left(engine).saturating_sub(for_trial))
    }

    /// The samples of the model in one unit under a recipe.
    fn cost_of(&self, recipe: &Recipe) -> u64 {
        recipe.steer(self.model).shape.cost / self.model.shape.cost
    }

    /// The units of a trial in the present round, where each takes `cost` samples.
    fn units_at(&self, cost: u64) -> u64 {
        1 << (self.round_size / cost).max(LEAST_UNITS).ilog2()
    }

    fn samples_for(&self, recipe: &Recipe) -> u64 {
        let cost = self.cost_of(recipe);
        cost * self.units_at(cost)
    }

    fn run(&mut self, engine: &mut Engine, recipe: Recipe, assured: f64) -> Result<()> {
        let cost = self.cost_of(&recipe);
        let terms = Terms {
            survey: self.survey,
            crude_variances: &self.crude_variances,
            nets: &self.nets,
            stages: self.stages.clone(),
            units: self.units_at(cost),
            final_points: self.sizing.replicate / cost,
            least_growth: if recipe.preintegrates() {
                smooth_growth(self.survey.usual_draws).min(MOST_CREDIT)
            } else {
                0.0
            },
        };
        let mut trial = trial(engine, &recipe.steer(self.model), terms)?;
        if let Some(earlier) = self.standings.screened_out.iter().find(|entry| entry.recipe == recipe) {
            trial.score.promise *=
                libm::pow(earlier.trial.score.promise / trial.score.promise, EARLIER_WEIGHT);
        }
        if recipe.steps.is_empty() {
            // A loss here is noise, and so is any growth that a brief trial suggests.
            let Score { gain, promise, .. } = trial.score;
            trial.score.promise = if self.sizing.is_brief() { promise.min(gain) } else { promise }.max(1.0);
        }
        let plain = self.standings.entries.iter().find(|entry| entry.recipe.steps.is_empty());
        let harms =
            self.survey.has_several() && plain.is_some_and(|plain| harms(&recipe, &trial, &plain.trial));
        self.standings.record(Entry { recipe, trial, assured, harms });
        Ok(())
    }

    /// The tangents with a say in the choice, from the one that an entry serves worst.
    pub fn weakest_first(&self, entry: &Entry) -> Vec<usize> {
        let mut tangents: Vec<usize> = self.survey.served().collect();
        tangents.sort_by(|a, b| entry.trial.tangents[*b].ratio.total_cmp(&entry.trial.tangents[*a].ratio));
        tangents
    }

    /// The tangent that plain Sobol' points serve worst.
    pub fn lead(&self) -> usize {
        self.weakest_first(&self.standings.entries[0])[0]
    }

    /// Takes in that a sparse tangent is zero but with this probability at most. The survey could only bound that loosely.
    pub fn know_rarity(&mut self, tangent: usize, probability: f64) {
        if let CrudeVariance::Relative(relative) = &mut self.crude_variances[tangent] {
            *relative =
                relative.max(self.model.shape.cost as f64 * (1.0 / probability.max(f64::EPSILON) - 1.0));
        }
    }

    /// Gives a new candidate its trial, if there is room.
    pub fn enter(&mut self, engine: &mut Engine, recipe: Recipe) -> Result<()> {
        self.enter_assured(engine, recipe, 0.0)
    }

    /// The same for one with an [assured](Entry::assured) gain. That will do without a trial, if no other output could suffer.
    pub fn enter_assured(&mut self, engine: &mut Engine, recipe: Recipe, assured: f64) -> Result<()> {
        if self.standings.has(&recipe) {
            return Ok(());
        }
        let can_do_without = assured >= SURE_GAIN && !self.survey.has_several();
        let is_wanted = !self.sizing.is_brief() || (assured >= SURE_GAIN && !can_do_without);
        if is_wanted && self.left(engine) >= self.samples_for(&recipe) {
            return self.run(engine, recipe, assured);
        }
        if can_do_without {
            self.standings.record(self.standings.untried(recipe, assured));
        }
        Ok(())
    }

    /// The same for one whose learner has a `forecast` of its gain, which counts only if there is no room for a trial.
    pub fn enter_or_trust(&mut self, engine: &mut Engine, recipe: Recipe, forecast: f64) -> Result<()> {
        let has_room = self.left(engine) >= self.samples_for(&recipe);
        self.enter_assured(engine, recipe, if has_room { 0.0 } else { forecast })
    }

    /// Runs a candidate on the terms of the latest round, if there is room.
    pub fn enter_late(&mut self, engine: &mut Engine, recipe: Recipe) -> Result<()> {
        let evaluations = self.samples_for(&recipe) * self.model.shape.cost;
        if LATE_DIVISOR * evaluations > engine.room() {
            return Ok(());
        }
        engine.as_pilot(evaluations, |engine| self.run(engine, recipe, 0.0))
    }

    /// Runs the best again on larger, fresh replicates, where luck in the trials is of no help.
    pub fn run_second_stage(&mut self, engine: &mut Engine) -> Result<()> {
        self.for_final = 0;
        if self.standings.best(|_| true).recipe.steps.is_empty() || self.sizing.is_brief() {
            return Ok(());
        }
        if !self.standings.winner().recipe.steps.is_empty() {
            self.held_back = 0;
        }
        let finalists = if self.survey.has_several() {
            finalists_for_several(&self.standings.entries)
        } else {
            finalists_for_one(&self.standings.entries)
        };
        let each = (self.left(engine) / finalists.len() as u64).min(MOST_FINAL);
        let can_any_win = finalists.iter().any(|entry| entry.gain() >= WITHIN_REACH * LEAST_GAIN);
        let is_too_small = |entry: &Entry| each < self.samples_for(&entry.recipe).max(self.round_size);
        if finalists.len() < 2 || finalists.iter().any(is_too_small) || !can_any_win {
            return Ok(());
        }
        self.stages = engine.stages(MOST_REPLICATES);
        self.round_size = each;
        self.standings.screened_out = std::mem::take(&mut self.standings.entries);
        finalists.into_iter().try_for_each(|Entry { recipe, assured, .. }| self.run(engine, recipe, assured))
    }

    /// Where weights have harmed an output, the coordinates beneath them may still serve all.
    pub fn fall_back_on_axis(&mut self, engine: &mut Engine) -> Result<()> {
        let axis = self.standings.best(|_| true).recipe.first_step();
        let is_new = !self.standings.has(&axis);
        let is_vetoed =
            self.standings.best(|_| true).harms && self.standings.winner().recipe.steps.is_empty();
        if is_vetoed && is_new && axis.only_changes_coordinates() {
            self.enter_late(engine, axis)
        } else {
            Ok(())
        }
    }

    pub fn into_plan(self, findings: Findings) -> Plan {
        let winner = self.standings.winner();
        let advice = advise(&self.survey.usage, findings.hangs_on_last_bits, Some(winner.promise()));
        let is_like_noise = self.is_like_noise && winner.recipe.steps.is_empty();
        Plan {
            replicates: if is_like_noise { ReplicateCount::Many } else { ReplicateCount::Fewest },
            recipe: Recipe { offsets: self.survey.offsets.clone(), ..winner.recipe },
            dimensions: self.survey.most_draws,
            layout: self.survey.layout.clone(),
            advice,
            tried: self.standings.tried,
            findings,
            ..Plan::untried(None)
        }
    }
}
