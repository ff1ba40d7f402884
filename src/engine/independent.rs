//! Sampling on independent draws: crude runs and pilots.

use std::ops::Range;

use super::rounds::{Round, Rounds, Tally};
use super::sample_set::SampleSet;
use super::state::Engine;
use crate::error::{Result, require};
use crate::model::{Pilots, Prepared};
use crate::stats::{Block, Estimates, Evidence, Merge, Summary};

/// What the watchers see of a run, given the summary of its samples so far.
type Preview<'a> = &'a dyn Fn(&Engine, Summary) -> Option<Estimates>;

#[derive(Clone)]
pub(crate) struct Independent {
    stage: Range<u64>,
    summary: Option<Summary>,
}

impl Independent {
    pub fn new(engine: &mut Engine) -> Self {
        Self { stage: engine.stages(1), summary: None }
    }

    pub fn done(&self) -> u64 {
        self.summary.as_ref().map_or(0, Summary::count)
    }

    fn sample(
        &mut self,
        engine: &mut Engine,
        model: &Prepared,
        units: Range<u64>,
        preview: Preview,
    ) -> Result<Round> {
        let links = engine.links(model);
        let collect = |block: &Block, earlier: Option<&Summary>| {
            Summary::of(block, links, None, earlier.or(self.summary.as_ref()))
        };
        let preview = |engine: &Engine, so_far: &dyn Fn() -> Option<Summary>| {
            let summary =
                so_far().map(|own| own.after(self.summary.clone())).or_else(|| self.summary.clone())?;
            (summary.count() >= 2).then(|| preview(engine, summary))?
        };
        let swept =
            engine.sweep_watched(&SampleSet::new(self.stage.clone(), units), model, &collect, &preview)?;
        Ok(Round::after(swept, |summary| {
            let all = summary.after(self.summary.take());
            let count = all.count();
            model.shape.reduction.thin(self.summary.insert(all), engine.confidence(), count);
        }))
    }

    /// Takes so many more units.
    pub fn take(
        &mut self,
        engine: &mut Engine,
        model: &Prepared,
        units: u64,
        preview: Preview,
    ) -> Result<Round> {
        if units == 0 {
            return Ok(Round::NoRoom);
        }
        let end = self.done() + units;
        loop {
            let slice = self.done()..end.min(model.shape.reduction.next_thinning(self.done()));
            let round = self.sample(engine, model, slice, preview)?;
            if self.done() == end || matches!(round, Round::Stopped(_)) {
                return Ok(round);
            }
        }
    }
}

impl Rounds for Independent {
    fn extend(&mut self, engine: &mut Engine, model: &Prepared, units: u64) -> Result<Round> {
        self.take(engine, model, units, &|engine, summary| engine.conclude(model, Evidence::of(summary)).ok())
    }

    fn conclude(&self, engine: &Engine, model: &Prepared) -> Result<Estimates> {
        engine.conclude(model, Evidence::of(self.summary.clone().expect("a round is done")))
    }
}

impl Tally for Independent {
    fn samples(&self) -> Option<&Summary> {
        self.summary.as_ref()
    }
}

impl Engine<'_> {
    /// Runs a model on independent draws, to the budget or the tolerance.
    pub fn independent(&mut self, model: &Prepared) -> Result<Estimates> {
        self.check(model, true)?;
        let mut rounds = Independent::new(self);
        self.drive(model, &mut rounds)
    }
}

impl Pilots for Engine<'_> {
    fn budget(&self) -> Option<u64> {
        self.has_budget().then(|| self.room())
    }

    fn room(&self) -> u64 {
        Engine::room(self)
    }

    fn first_round(&self) -> Option<u64> {
        (!self.has_budget()).then(|| Engine::first_round(self))
    }

    fn tolerance_at(&self, output: usize, mean: f64) -> Option<f64> {
        Engine::tolerance_at(self, output, mean).filter(|_| !self.has_budget() && !self.has_derived_answers)
    }

    fn expect_derived_answers(&mut self) {
        self.has_derived_answers = true;
    }

    fn step_share(&mut self) -> f64 {
        self.refinement.step_share()
    }

    fn cap(&mut self, evaluations: u64, reason: &str) -> Result<()> {
        let aim = &self.run.aim;
        let asked = aim.evaluation_limit();
        let is_asked = !aim.has_tolerance() && aim.duration().is_none();
        require(
            !is_asked || asked <= evaluations,
            "evaluations",
            asked,
            format_args!("at most {evaluations}, {reason}"),
        )?;
        self.cap = self.cap.min(evaluations);
        self.ceiling = self.ceiling.min(evaluations);
        self.limit = self.limit.min(evaluations);
        Ok(())
    }

    fn pilot(&mut self, model: &Prepared, evaluations: u64) -> Result<Summary> {
        let cost = model.shape.cost;
        let links = self.links(model);
        let evaluations = self.pilot_size(evaluations, (model.shape.reduction.controls() as u64 + 2) * cost);
        self.require_room_after(evaluations, 2 * cost, format_args!("with a pilot of {evaluations}"))?;
        // An outer technique may yet turn several outputs into one.
        self.with_any_outputs(|engine| {
            engine.as_pilot(evaluations, |engine| {
                let sample_set = SampleSet::new(engine.stages(1), 0..evaluations / cost);
                engine.sweep(&sample_set, model, |block, earlier| Summary::of(block, links, None, earlier))
            })
        })
    }
}
