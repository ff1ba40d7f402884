//! Ranking and selection in two stages: a small trial for every candidate, and a final for the best.

use std::ops::Range;

use super::advice::advise;
use super::findings::Findings;
use super::harm::harms;
use super::plan::{Plan, Tried, Verdict};
use super::ranking::{Entry, best, finalists_for_one, finalists_for_several};
use super::recipe::Recipe;
use super::survey::Survey;
use super::trial::{REPLICATES, Score, Showing, Trial, trial};
use crate::engine::Engine;
use crate::error::Result;
use crate::measures::ChangeOfMeasure;
use crate::model::Prepared;
use crate::point_sets::SobolNets;

/// With this gain in hand, the pilots may spend their second half.
const SURE_GAIN: f64 = 4.0;
/// No candidate is chosen over plain Sobol' points on less gain than this over independent draws.
const LEAST_GAIN: f64 = 2.5;
/// With this share of that in its trial, a candidate may yet get there.
const WITHIN_REACH: f64 = 0.6;
/// A late candidate takes at most this part of the room.
const LATE_DIVISOR: u64 = 4;
/// The trials' worth of samples for a final of several outputs. That one of them is harmed shows only on many points.
const FINAL_TRIALS: u64 = 12;
const MOST_POINTS: u64 = 1 << 12;

pub(super) struct Selection<'a> {
    /// The model, less the survey's offset.
    pub model: &'a Prepared<'a>,
    pub survey: &'a Survey,
    /// The samples of one trial. The learners take a few times that.
    pub trial_size: u64,
    /// The evaluations that the pilots may spend only once a gain is sure.
    pub held_back: u64,
    /// The evaluations that are kept for the final.
    for_final: u64,
    nets: SobolNets,
    /// All candidates of a round share their scrambles.
    stages: Range<u64>,
    /// Plain Sobol' points come first.
    entries: Vec<Entry>,
    /// The entries of the trials, once a final has been held.
    screened_out: Vec<Entry>,
    tried: Vec<Tried>,
}

impl<'a> Selection<'a> {
    /// Opens with the trial of plain Sobol' points. The engine's room is the most that the pilots may spend.
    pub fn open(
        engine: &mut Engine,
        model: &'a Prepared,
        survey: &'a Survey,
        trial_size: u64,
    ) -> Result<Self> {
        let nets = SobolNets::new(survey.most_draws)?;
        let stages = engine.stages(REPLICATES);
        let mut selection = Self {
            model,
            survey,
            trial_size,
            held_back: 0,
            for_final: if survey.has_several() { FINAL_TRIALS * trial_size * model.shape.cost } else { 0 },
            nets,
            stages,
            entries: Vec::new(),
            screened_out: Vec::new(),
            tried: Vec::new(),
        };
        selection.run(engine, Recipe::default(), trial_size)?;
        Ok(selection)
    }

    /// The samples that may still be spent.
    pub fn left(&self, engine: &Engine) -> u64 {
        let sure = self.entries.iter().any(|entry| entry.score.gain >= SURE_GAIN);
        let held_back = if sure { 0 } else { self.held_back };
        engine.room().saturating_sub(held_back.max(self.for_final)) / self.model.shape.cost
    }

    /// Up to `trials` trials' worth of samples to learn from, such that one trial is left to try the result.
    pub fn grant(&self, engine: &Engine, trials: u64) -> u64 {
        (trials * self.trial_size).min(self.left(engine).saturating_sub(self.trial_size))
    }

    fn run(&mut self, engine: &mut Engine, recipe: Recipe, units: u64) -> Result<()> {
        let model = recipe.steer(self.model);
        let points = units * self.model.shape.cost / model.shape.cost / REPLICATES;
        let Trial { mut score, tangents } =
            trial(engine, &model, self.survey, &self.nets, self.stages.clone(), points)?;
        let plain = self.entries.iter().find(|entry| entry.recipe.steps.is_empty());
        let harms = self.survey.has_several()
            && plain.is_some_and(|plain| harms(&recipe, &tangents, &plain.tangents));
        let verdict = if harms { Verdict::HarmsAnOutput } else { Verdict::Admitted };
        self.tried.push(Tried { name: recipe.to_string(), points, gain: score.gain, verdict });
        if recipe.steps.is_empty() {
            // A loss here is noise.
            score.promise = score.promise.max(1.0);
        }
        self.entries.push(Entry { recipe, score, tangents, harms });
        Ok(())
    }

    /// The tangents with a say in the choice, from the one that an entry serves worst.
    pub fn weakest_first(&self, entry: &Entry) -> Vec<usize> {
        let mut tangents: Vec<usize> = self.survey.served().collect();
        tangents.sort_by(|a, b| entry.tangents[*b].ratio.total_cmp(&entry.tangents[*a].ratio));
        tangents
    }

    /// The tangent that plain Sobol' points serve worst.
    pub fn lead(&self) -> usize {
        self.weakest_first(&self.entries[0])[0]
    }

    /// Gives a new candidate its trial, if there is room.
    pub fn enter(&mut self, engine: &mut Engine, recipe: Recipe) -> Result<()> {
        let is_new = self.entries.iter().all(|entry| entry.recipe != recipe);
        if is_new && self.left(engine) >= self.trial_size {
            self.run(engine, recipe, self.trial_size)
        } else {
            Ok(())
        }
    }

    /// Runs a candidate on the terms of the latest round, if there is room.
    pub fn enter_late(&mut self, engine: &mut Engine, recipe: Recipe) -> Result<()> {
        let units =
            self.tried.last().map_or(self.trial_size, |tried| tried.points * REPLICATES).max(self.trial_size);
        let evaluations = units * self.model.shape.cost;
        if LATE_DIVISOR * evaluations > engine.room() {
            return Ok(());
        }
        engine.as_pilot(evaluations, |engine| self.run(engine, recipe, units))
    }

    pub fn plain(&self) -> Score {
        self.entries[0].score
    }

    pub fn plain_showing(&self, tangent: usize) -> Showing {
        self.entries[0].tangents[tangent]
    }

    /// The most promising candidate of those that pass a test, or else plain Sobol' points.
    pub fn best(&self, test: impl Fn(&Recipe) -> bool) -> Entry {
        best(&self.entries, |entry| test(&entry.recipe))
    }

    /// Runs the best again on larger, fresh replicates, where luck in the trials is of no help.
    pub fn run_second_stage(&mut self, engine: &mut Engine) -> Result<()> {
        self.for_final = 0;
        if self.best(|_| true).recipe.steps.is_empty() {
            return Ok(());
        }
        let finalists = if self.survey.has_several() {
            finalists_for_several(&self.entries)
        } else {
            finalists_for_one(&self.entries)
        };
        let each = (self.left(engine) / finalists.len() as u64).min(MOST_POINTS * REPLICATES);
        let can_any_win = finalists.iter().any(|entry| entry.score.gain >= WITHIN_REACH * LEAST_GAIN);
        if finalists.len() < 2 || each < self.trial_size || !can_any_win {
            return Ok(());
        }
        self.stages = engine.stages(REPLICATES);
        self.screened_out = std::mem::take(&mut self.entries);
        finalists.into_iter().try_for_each(|Entry { recipe, .. }| self.run(engine, recipe, 1 << each.ilog2()))
    }

    /// The candidate to run. A small gain may be luck, and plain Sobol' points stand in for it.
    pub fn winner(&self) -> Entry {
        let best = best(&self.entries, |entry| !entry.harms);
        if best.score.gain >= LEAST_GAIN { best } else { Entry { recipe: Recipe::default(), ..best } }
    }

    /// Takes a candidate out. Those that it had kept from the final are back in, unless one from there is left.
    pub fn reject(&mut self, recipe: &Recipe) {
        self.entries.retain(|entry| entry.recipe != *recipe);
        self.screened_out.retain(|entry| entry.recipe != *recipe);
        if self.entries.is_empty() {
            self.entries = std::mem::take(&mut self.screened_out);
        }
        let name = recipe.to_string();
        self.tried
            .iter_mut()
            .filter(|tried| tried.name == name)
            .for_each(|tried| tried.verdict = Verdict::NeglectsARegion);
    }

    /// Makes a candidate the winner, whatever the trials say.
    pub fn impose(&mut self, recipe: Recipe) {
        let score = Score { gain: LEAST_GAIN, promise: f64::INFINITY };
        self.entries.push(Entry { recipe, score, harms: false, ..self.entries[0].clone() });
    }

    pub fn into_plan(self, findings: Findings) -> Plan {
        let Entry { recipe, score, .. } = self.winner();
        Plan {
            recipe: Recipe { offsets: self.survey.offsets.clone(), ..recipe },
            dimensions: self.survey.most_draws,
            large_replicates: score.gain >= SURE_GAIN,
            layout: self.survey.layout.clone(),
            advice: advise(&self.survey.usage, findings.hangs_on_last_bits, Some(score.promise)),
            tried: self.tried,
            findings,
            ..Plan::untried(None)
        }
    }
}
