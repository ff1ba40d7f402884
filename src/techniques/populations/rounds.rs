//! Rounds of independent populations. Each is a replicate, unless there are too many to keep apart.
//!
//! A population cannot grow once it has run. So a run to a tolerance adds replicates if its end is near, and otherwise
//! starts afresh with larger ones.

use std::f64::consts::LN_2;
use std::sync::Arc;

use super::gathering::Gathering;
use crate::engine::{Engine, Gathered, GoOn, MAX_REPLICATES, Round, Rounds, Simulated};
use crate::error::Result;
use crate::model::Prepared;
use crate::numerics::Scaled;
use crate::stats::{Estimates, Evidence, Excerpt, Merge, Positions};

const LEAST_REPLICATES: u64 = 16;
/// A variance is taken to fall as this power of a population's size.
const USUAL_POWER: f64 = 1.5;
/// A budget starts afresh if it has room for this many times the populations so far.
const OUTGROWN: u64 = 4;
/// No run comes to this stage.
const WITNESS_STAGE: u64 = u64::MAX;
const WITNESS_SIZE: u64 = 16;

/// One population to simulate.
pub(crate) struct Task<'a> {
    pub stage: u64,
    pub size: u64,
    pub gathering: Gathering,
    pub go_on: GoOn<'a>,
}

/// A technique whose paths depend on each other. The size of a population is the most evaluations that it takes.
pub(crate) trait Population: Sync {
    /// Whether its samples are the outputs of single paths, among which a jump would show.
    const HAS_PLAIN_SAMPLES: bool;

    /// The largest size that it can use, up to the one `wanted`. If there is none, the least of all.
    fn size(&self, wanted: u64) -> u64;

    /// That with which a run to a tolerance starts.
    fn first_size(&self) -> u64 {
        self.size(0)
    }

    /// Whether more samples are of no use if the first show no variation.
    fn is_hopeless(&self) -> bool {
        false
    }

    fn simulate(&self, task: Task) -> Result<Simulated<Gathered>>;

    /// Adds what only this technique knows.
    fn annotate(&self, _: &mut Estimates, _: &Gathered, _size: u64) {}
}

#[derive(Clone, Copy, Default, PartialEq)]
struct Size {
    /// That of a population, and the populations of a replicate.
    each: u64,
    populations: u64,
}

impl Size {
    fn evaluations(self) -> u64 {
        self.each * self.populations
    }
}

pub(crate) struct Populations<'a, P> {
    population: &'a P,
    /// The replicates that count, and all their samples.
    size: Size,
    count: u64,
    gathered: Option<Gathered>,
    /// The evaluations of all rounds, those that were dropped too.
    taken: u64,
}

/// A checkpoint tells the model by the means and the steps of one small population.
fn attest(engine: &mut Engine, model: &Prepared, population: &impl Population) -> Result<()> {
    let links = engine.links(model);
    engine.attest(&|| {
        let gathering = Gathering::new(WITNESS_STAGE, WITNESS_STAGE, links, None);
        let size = population.size(WITNESS_SIZE);
        let small = population.simulate(Task { stage: WITNESS_STAGE, size, gathering, go_on: &|| Ok(()) })?;
        let means =
            small.result.summary.means().into_iter().map(|mean| (mean.value, mean.exponent as f64 * LN_2));
        Ok((!small.varies_without_draws).then(|| means.chain([(small.steps as f64, 0.0)]).collect()))
    })
}

impl<'a, P: Population> Populations<'a, P> {
    pub fn run(engine: &mut Engine, model: &Prepared, population: &'a P) -> Result<Estimates> {
        let mut model = model.clone();
        engine.require_room(2 * population.size(0), "for two replicates")?;
        model.shape.first_round = model.shape.first_round.max(LEAST_REPLICATES * population.first_size());
        attest(engine, &model, population)?;
        engine.drive(
            &model,
            &mut Self { population, size: Size::default(), count: 0, gathered: None, taken: 0 },
        )
    }

    fn size_for(&self, evaluations: u64) -> Size {
        let each = self.population.size(evaluations / LEAST_REPLICATES);
        // Half of the replicates are left for later rounds.
        Size { each, populations: (evaluations / each).div_ceil(MAX_REPLICATES / 2).max(1) }
    }

    /// The size and the number of the replicates to take, for about `wanted` more evaluations if they were independent.
    fn next(&self, wanted: u64, room: u64, has_budget: bool) -> (Size, u64) {
        let is_outgrown = has_budget
            && wanted / OUTGROWN >= self.count * self.size.evaluations()
            && self.size_for(wanted).evaluations() > self.size.evaluations();
        if self.count == 0 || is_outgrown {
            let size = self.size_for(wanted);
            return (size, wanted / size.evaluations());
        }
        let growth = 1.0 + wanted as f64 / self.taken as f64;
        let kept = (self.count * self.size.evaluations()) as f64;
        let more = if has_budget { wanted } else { ((growth - 1.0) * kept) as u64 };
        let afresh = (libm::pow(growth, 1.0 / USUAL_POWER) * kept) as u64;
        let size = self.size_for(afresh);
        let is_full = self.count + more / self.size.evaluations() >= MAX_REPLICATES;
        if afresh <= room && (is_full || (!has_budget && afresh < more && size.each > self.size.each)) {
            return (size, afresh / size.evaluations());
        }
        let each = self.size.evaluations();
        (self.size, more.div_ceil(each).min(room / each).min(MAX_REPLICATES - self.count))
    }

    /// Takes so many more replicates, of `total` in this round. Until those have an estimate, the watchers see `earlier`.
    fn sample(
        &mut self,
        engine: &mut Engine,
        model: &Prepared,
        count: u64,
        total: u64,
        earlier: Option<&Estimates>,
    ) -> Result<Round> {
        let stages = engine.stages(count * self.size.populations);
        let links = engine.links(model);
        let Size { each, populations } = self.size;
        let evaluations = self.size.evaluations();
        let population = self.population;
        let first_stage = stages.start;
        let excerpted = (P::HAS_PLAIN_SAMPLES && self.count == 0).then_some(count * evaluations);
        let simulate = |stage: u64, go_on: GoOn| {
            let replicate = stage - (stage - first_stage) % populations;
            population.simulate(Task {
                stage,
                size: each,
                gathering: Gathering::new(stage, replicate, links, excerpted),
                go_on,
            })
        };
        let preview = |engine: &Engine, so_far: &dyn Fn() -> Option<Gathered>| {
            let all = so_far().map(|so_far| so_far.after(self.gathered.clone()));
            let own = all
                .as_ref()
                .or(self.gathered.as_ref())
                .and_then(|all| self.estimates(engine, model, all)?.ok());
            let is_ready =
                |own: &Estimates| own[0].details.replicates >= Some(total.min(LEAST_REPLICATES / 2));
            let earlier = earlier.filter(|_| !own.as_ref().is_some_and(is_ready));
            earlier.map(|earlier| earlier.clone().after(engine.spent())).or(own)
        };
        let swept = engine.sweep_stages(stages, each, &simulate, &preview)?;
        Ok(Round::after(swept, |gathered| {
            self.count += count;
            self.taken += count * evaluations;
            let all = gathered.after(self.gathered.take());
            model.shape.reduction.thin(&mut self.gathered.insert(all).summary, engine.confidence(), total);
        }))
    }

    /// `None` with fewer than two replicates.
    fn estimates(&self, engine: &Engine, model: &Prepared, all: &Gathered) -> Option<Result<Estimates>> {
        let means = all.means_of_full_replicates();
        if means.len() < 2 {
            return None;
        }
        let rows = all.rows.iter().cloned().map(Arc::new).collect();
        let excerpt = (!all.rows.is_empty()).then(|| Arc::new(Excerpt::new(rows, Positions::Paths)));
        let evidence = Evidence::replicated(&means, all.summary.clone()).with_excerpt(excerpt);
        let mut model = model.clone();
        model.shape.reduction.details.steps = Some(engine.steps());
        let annotated = |mut estimates: Estimates| {
            self.population.annotate(&mut estimates, all, self.size.each);
            estimates
        };
        Some(engine.conclude(&model, evidence).map(annotated))
    }
}

impl<P: Population> Rounds for Populations<'_, P> {
    fn extend(&mut self, engine: &mut Engine, model: &Prepared, units: u64) -> Result<Round> {
        let (size, count) = self.next(units, engine.room(), engine.has_budget());
        let is_constant = |all: &Gathered| {
            (0..all.summary.layout.outputs).all(|output| all.summary.range(output) == Scaled::ZERO)
        };
        if count == 0 || (self.population.is_hopeless() && self.gathered.as_ref().is_some_and(is_constant)) {
            return Ok(Round::NoRoom);
        }
        let mut earlier = None;
        if size != self.size {
            let dropped = self.gathered.take().filter(|_| engine.is_watched());
            earlier = dropped.and_then(|all| self.estimates(engine, model, &all)?.ok());
            self.size = size;
            self.count = 0;
        }
        let total = self.count + count;
        while self.count < total {
            let until = model.shape.reduction.next_thinning(self.count * size.evaluations());
            let slice = until.div_ceil(size.evaluations()).min(total) - self.count;
            if let stopped @ Round::Stopped(_) = self.sample(engine, model, slice, total, earlier.as_ref())? {
                return Ok(stopped);
            }
        }
        Ok(Round::Done)
    }

    fn conclude(&self, engine: &Engine, model: &Prepared) -> Result<Estimates> {
        let estimates = self.gathered.as_ref().and_then(|all| self.estimates(engine, model, all));
        estimates.expect("a round has two replicates")
    }
}
