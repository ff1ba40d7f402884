//! The candidates so far, what the pilots may still spend, and the final choice.

use std::ops::Range;

use super::audit::Findings;
use super::plan::{Plan, Tried};
use super::recipe::Recipe;
use super::survey::Survey;
use super::trial::{REPLICATES, Score, score};
use crate::engine::Engine;
use crate::error::Result;
use crate::model::Prepared;
use crate::techniques::sobol::SobolNets;

/// With this gain in hand, the pilots may spend their second half.
const SURE_GAIN: f64 = 4.0;
/// The variance of 16 replicates is good to a factor of about 1.4, and candidates are chosen for their luck too.
const MARGIN: f64 = 1.5;
/// No candidate is chosen over plain Sobol' points on less gain than this over independent draws.
const LEAST_GAIN: f64 = 2.5;
/// A candidate this far behind the best has no place in the final.
const HOPELESS: f64 = 8.0;
const FINALISTS: usize = 3;
const MOST_POINTS: u64 = 1 << 12;

pub(super) struct Contest<'a> {
    /// The model, less the survey's offset.
    pub model: &'a Prepared<'a>,
    pub survey: &'a Survey,
    /// The samples of one heat. The learners take a few times that.
    pub heat: u64,
    /// The evaluations that the pilots may spend only once a gain is sure.
    pub held_back: u64,
    nets: SobolNets,
    /// All candidates of a round share their scrambles.
    stages: Range<u64>,
    /// Plain Sobol' points come first.
    entries: Vec<(Recipe, Score)>,
    /// The entries of the heats, once a final has been held.
    outrun: Vec<(Recipe, Score)>,
    tried: Vec<Tried>,
}

impl<'a> Contest<'a> {
    /// Opens with the heat of plain Sobol' points. The engine's room is the most that the pilots may spend.
    pub fn open(engine: &mut Engine, model: &'a Prepared, survey: &'a Survey, heat: u64) -> Result<Self> {
        let (nets, stages) = (SobolNets::new(survey.most_draws)?, engine.stages(REPLICATES));
        let mut contest = Self {
            model,
            survey,
            heat,
            held_back: 0,
            nets,
            stages,
            entries: Vec::new(),
            outrun: Vec::new(),
            tried: Vec::new(),
        };
        contest.run(engine, Recipe::default(), heat)?;
        Ok(contest)
    }

    /// The samples that may still be spent.
    pub fn left(&self, engine: &Engine) -> u64 {
        let sure = self.entries.iter().any(|entry| entry.1.gain >= SURE_GAIN);
        let held_back = if sure { 0 } else { self.held_back };
        engine.room().saturating_sub(held_back) / self.model.shape.cost
    }

    /// Up to `heats` heats' worth of samples to learn from, such that one heat is left to try the result.
    pub fn grant(&self, engine: &Engine, heats: u64) -> u64 {
        (heats * self.heat).min(self.left(engine).saturating_sub(self.heat))
    }

    fn run(&mut self, engine: &mut Engine, recipe: Recipe, units: u64) -> Result<()> {
        let model = recipe.apply(self.model);
        let points = units * self.model.shape.cost / model.shape.cost / REPLICATES;
        let mut score = score(engine, &model, self.survey, &self.nets, (self.stages.clone(), points))?;
        self.tried.push(Tried { name: recipe.to_string(), points, gain: score.gain, is_struck: false });
        if recipe.steps.is_empty() {
            // A loss here is noise.
            score.promise = score.promise.max(1.0);
        }
        self.entries.push((recipe, score));
        Ok(())
    }

    /// Gives a candidate its heat, if there is room.
    pub fn enter(&mut self, engine: &mut Engine, recipe: Recipe) -> Result<()> {
        if self.left(engine) >= self.heat { self.run(engine, recipe, self.heat) } else { Ok(()) }
    }

    /// Runs a candidate on the terms of the latest round, if that takes under a quarter of the room.
    pub fn enter_late(&mut self, engine: &mut Engine, recipe: Recipe) -> Result<()> {
        let units = self.tried.last().map_or(self.heat, |tried| tried.points * REPLICATES).max(self.heat);
        let evaluations = units * self.model.shape.cost;
        if 4 * evaluations > engine.room() {
            return Ok(());
        }
        engine.trial(evaluations, |engine| self.run(engine, recipe, units))
    }

    pub fn plain(&self) -> Score {
        self.entries[0].1
    }

    /// The most promising candidate of those that pass a test, or else plain Sobol' points.
    pub fn best(&self, test: impl Fn(&Recipe) -> bool) -> (Recipe, Score) {
        let passed = self.entries.iter().rev().filter(|entry| test(&entry.0));
        passed.max_by(|a, b| merit(a).total_cmp(&merit(b))).unwrap_or(&self.entries[0]).clone()
    }

    /// Runs the best again on larger, fresh replicates, where luck in the heats is of no help.
    pub fn hold_final(&mut self, engine: &mut Engine) -> Result<()> {
        let mut field = self.entries.clone();
        field.sort_by(|a, b| merit(b).total_cmp(&merit(a)));
        if field[0].0.steps.is_empty() {
            return Ok(());
        }
        let best = merit(&field[0]);
        field.retain(|entry| merit(entry) * HOPELESS >= best);
        let plain = field.iter().position(|entry| entry.0.steps.is_empty());
        // Plain points keep a place, since their gain often grows fastest.
        if let Some(place) = plain.filter(|place| *place >= FINALISTS) {
            field.swap(FINALISTS - 1, place);
        }
        field.truncate(FINALISTS);
        let each = (self.left(engine) / field.len() as u64).min(MOST_POINTS * REPLICATES);
        if field.len() < 2 || each < self.heat || field.iter().all(|entry| entry.1.gain < 0.6 * LEAST_GAIN) {
            return Ok(());
        }
        self.stages = engine.stages(REPLICATES);
        self.outrun = std::mem::take(&mut self.entries);
        field.into_iter().try_for_each(|(recipe, _)| self.run(engine, recipe, 1 << each.ilog2()))
    }

    /// The candidate to run. A small gain may be luck, and plain Sobol' points stand in for it.
    pub fn winner(&self) -> (Recipe, Score) {
        let (recipe, score) = self.best(|_| true);
        (if score.gain >= LEAST_GAIN { recipe } else { Recipe::default() }, score)
    }

    /// Takes a candidate out. Those that it had kept from the final are back in, unless one from there is left.
    pub fn strike(&mut self, recipe: &Recipe) {
        self.entries.retain(|entry| entry.0 != *recipe);
        self.outrun.retain(|entry| entry.0 != *recipe);
        if self.entries.is_empty() {
            self.entries = std::mem::take(&mut self.outrun);
        }
        let name = recipe.to_string();
        self.tried.iter_mut().filter(|tried| tried.name == name).for_each(|tried| tried.is_struck = true);
    }

    /// Makes a candidate the winner, whatever the heats say.
    pub fn crown(&mut self, recipe: Recipe) {
        let score = Score { gain: LEAST_GAIN, promise: f64::INFINITY, ..self.entries[0].1 };
        self.entries.push((recipe, score));
    }

    pub fn into_plan(self, findings: Findings) -> Plan {
        let (recipe, score) = self.winner();
        Plan {
            recipe: Recipe { offset: self.survey.offset, ..recipe },
            dimensions: self.survey.most_draws,
            large_replicates: score.gain >= SURE_GAIN,
            tried: self.tried,
            findings,
            ..Plan::untried(None)
        }
    }
}

/// A candidate's promise, less a margin for having any steps, and a little for each.
fn merit((recipe, score): &(Recipe, Score)) -> f64 {
    match recipe.steps.len() {
        0 => score.promise,
        steps => score.promise / (MARGIN + 0.2 * (steps - 1) as f64),
    }
}
