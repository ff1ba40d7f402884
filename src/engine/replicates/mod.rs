//! Sampling by independent replicates of a design whose points depend on each other.

mod gathered;

use std::mem::take;
use std::ops::Range;
use std::sync::Arc;

pub(crate) use gathered::{Gathered, KeptBlock};

use super::excerpts::Excerpts;
use super::rounds::{Round, Rounds, Tally};
use super::sample_set::SampleSet;
use super::state::Engine;
use crate::error::{Result, require_within};
use crate::model::{Design, Prepared};
use crate::stats::{Block, Estimates, Evidence, Links, Merge, Summary};

pub(crate) const MAX_REPLICATES: u64 = 100_000;
/// A first round takes so many points of every replicate, and then doubles them, so that it soon has an estimate.
const FIRST_SLICE: u64 = 1 << 17;
/// It takes fewer for a quantile, whose values can then be thinned.
const LEAST_SLICE: u64 = 1 << 10;
/// A shortfall above this share of the samples so far is made up by doubling the points, which gains more than replicates do.
const LARGE_SHORTFALL: f64 = 0.8;
/// Each round is a chance to stop on luck, so one that adds replicates adds at least this part of them.
const LEAST_ADDITION_DIVISOR: u64 = 5;
/// A hypercube that is this many times smaller than the next would set the error of both. A budget then goes without it.
const OUTGROWN: u64 = 7;

/// A family of randomized point sets. Each stage gives an independent replicate.
pub(crate) trait PointSet: Sync {
    /// The fewest replicates that it takes unless told otherwise.
    fn default_replicates(&self) -> u64;

    /// The most points in one replicate.
    fn max_points(&self) -> u64;

    /// Whether its sizes are powers of two, each holding the one before.
    fn doubles(&self) -> bool;

    /// What places these points of a replicate. If the set doubles, the range ends at a power of two, and
    /// starts at zero or half of that. The first 2ᵏ points of any design must be an unbiased sample.
    fn design(&self, points: Range<u64>) -> Arc<dyn Design>;
}

/// The same points of some replicates.
#[derive(Clone)]
pub(crate) struct Patch {
    pub replicates: Range<u64>,
    pub points: Range<u64>,
}

impl Patch {
    pub fn is_empty(&self) -> bool {
        self.replicates.is_empty() || self.points.is_empty()
    }
}

struct KeptSweep {
    patch: Patch,
    blocks: Vec<KeptBlock>,
}

pub(crate) struct Replicates<'a> {
    set: &'a dyn PointSet,
    fixed: Option<u64>,
    first_stage: u64,
    /// The replicates so far, and the points in each.
    count: u64,
    points: u64,
    gathered: Option<Gathered>,
    excerpts: Excerpts,
    /// Samples of up to so many outputs are kept, sweep by sweep.
    kept_outputs: usize,
    kept: Vec<KeptSweep>,
}

impl<'a> Replicates<'a> {
    /// Checks the number of replicates, if the user fixed it.
    pub fn new(engine: &mut Engine, set: &'a dyn PointSet, fixed: Option<u64>) -> Result<Self> {
        let least = fixed.unwrap_or(2);
        require_within("replicates", least, 2, MAX_REPLICATES)?;
        engine.require_room(least, format_args!("for {least} replicates"))?;
        Ok(Self {
            set,
            fixed,
            first_stage: 0,
            count: 0,
            points: 0,
            gathered: None,
            excerpts: Excerpts::default(),
            kept_outputs: 0,
            kept: Vec::new(),
        })
    }

    /// Runs a model to the budget or the tolerance.
    pub fn run(self, engine: &mut Engine, model: &Prepared) -> Result<Estimates> {
        let mut rounds = self.ready(engine, model)?;
        engine.drive(model, &mut rounds)
    }

    /// Checks the model, and takes the stages for it.
    pub fn ready(mut self, engine: &mut Engine, model: &Prepared) -> Result<Self> {
        engine.check(model, false)?;
        let least = self.fixed.unwrap_or(2);
        engine
            .require_room(least.saturating_mul(model.shape.cost), format_args!("for {least} replicates"))?;
        self.first_stage = engine.stages(MAX_REPLICATES).start;
        Ok(self)
    }

    /// Keeps every sample from now on, if it has no more outputs than this. The set must be one that doubles.
    pub fn keeping_samples(self, most_outputs: usize) -> Self {
        Self { kept_outputs: most_outputs, ..self }
    }

    pub fn keep_no_more(&mut self) -> &mut Self {
        self.kept_outputs = 0;
        self
    }

    pub fn kept_blocks(&self) -> impl Iterator<Item = &KeptBlock> {
        self.kept.iter().flat_map(|sweep| &sweep.blocks)
    }

    /// The same stages, without samples.
    fn emptied(&self) -> Self {
        let excerpts = Excerpts::default();
        Self { count: 0, points: 0, gathered: None, excerpts, kept_outputs: 0, kept: Vec::new(), ..*self }
    }

    /// These replicates as if a `model` had given the kept samples as `revise` leaves them. They keep no more.
    pub fn revised(&self, engine: &Engine, model: &Prepared, revise: &dyn Fn(&mut KeptBlock)) -> Self {
        let mut revised = self.emptied();
        for KeptSweep { patch, blocks } in &self.kept {
            let design = self.set.design(patch.points.clone());
            let sample_set = self.sample_set(&design, patch);
            let mut all: Option<Gathered> = None;
            for mut block in blocks.iter().cloned() {
                revise(&mut block);
                let gathered = revised.gather(engine.links(model), &sample_set, &block.block(), all.as_ref());
                all = Some(gathered.after(all));
            }
            revised.add(engine, model, &design, patch, all.expect("a sweep has blocks"));
        }
        revised
    }

    /// What to sample next, for about `wanted` more units and no more than there is `room` for.
    pub fn next(&self, wanted: u64, room: u64) -> Patch {
        let count = self.count;
        let points = self.points;
        let most = self.set.max_points();
        let least_count = self.fixed.unwrap_or(self.set.default_replicates());
        if count == 0 {
            let size = (wanted / least_count).clamp(1, most);
            let size = if self.set.doubles() { 1 << size.ilog2() } else { size };
            let count = self.fixed.unwrap_or((wanted / size).min(MAX_REPLICATES));
            return Patch { replicates: 0..count, points: 0..size };
        }
        if count < least_count {
            return Patch { replicates: count..least_count.min(count + room / points), points: 0..points };
        }
        if !self.set.doubles() {
            let more = wanted.div_ceil(count).min(room / count).min(most);
            return Patch { replicates: 0..count, points: points..points + more };
        }
        let can_double = 2 * points <= most && count * points <= room;
        // A small shortfall is cheaper to make up with a few more replicates.
        if can_double && (self.fixed.is_some() || wanted as f64 > LARGE_SHORTFALL * (count * points) as f64) {
            return Patch { replicates: 0..count, points: points..2 * points };
        }
        let worth_a_round = wanted.div_ceil(points).max(count / LEAST_ADDITION_DIVISOR);
        let more = if self.fixed.is_some() { 0 } else { worth_a_round.min(room / points) };
        Patch { replicates: count..(count + more).min(MAX_REPLICATES), points: 0..points }
    }

    /// Samples a patch. A long one goes in slices that double, so that there soon is an estimate.
    pub fn take(&mut self, engine: &mut Engine, model: &Prepared, patch: Patch) -> Result<Round> {
        if patch.is_empty() {
            return Ok(Round::NoRoom);
        }
        let Patch { replicates, points } = patch;
        let design = self.set.design(points.clone());
        let first = (model.shape.reduction.next_thinning(0) / replicates.end).clamp(LEAST_SLICE, FIRST_SLICE);
        let mut slice = match points.start {
            0 if self.count == 0 => 0..first.next_power_of_two().min(points.end),
            start @ 1.. if self.set.doubles() => start..2 * start,
            _ => points.clone(),
        };
        loop {
            let patch = Patch { replicates: replicates.clone(), points: slice.clone() };
            let round = self.sample(engine, model, &design, patch)?;
            if slice.end == points.end || matches!(round, Round::Stopped(_)) {
                return Ok(round);
            }
            slice = slice.end..points.end.min(2 * slice.end);
        }
    }

    fn sample_set(
        &self,
        design: &Arc<dyn Design>,
        Patch { replicates, points }: &Patch,
    ) -> SampleSet<'static> {
        let stages = self.first_stage + replicates.start..self.first_stage + replicates.end;
        SampleSet { design: Some(Arc::clone(design)), ..SampleSet::new(stages, points.clone()) }
    }

    fn sample(
        &mut self,
        engine: &mut Engine,
        model: &Prepared,
        design: &Arc<dyn Design>,
        patch: Patch,
    ) -> Result<Round> {
        let sample_set = self.sample_set(design, &patch);
        let links = engine.links(model);
        let collect =
            |block: &Block, earlier: Option<&Gathered>| self.gather(links, &sample_set, block, earlier);
        let preview = |engine: &Engine, so_far: &dyn Fn() -> Option<Gathered>| {
            if self.gathered.is_some() {
                return self.conclude(engine, model).ok();
            }
            let mut gathered = so_far()?;
            let mut excerpts = Excerpts::default();
            excerpts.add(take(&mut gathered.rows), design, model, engine.seed);
            estimates(engine, model, &gathered, patch.points.end, &excerpts)?.ok()
        };
        let swept = engine.sweep_watched(&sample_set, model, &collect, &preview)?;
        Ok(Round::after(swept, |gathered| self.add(engine, model, design, &patch, gathered)))
    }

    fn gather(
        &self,
        links: Links,
        sample_set: &SampleSet,
        block: &Block,
        earlier: Option<&Gathered>,
    ) -> Gathered {
        let rows = self.excerpts.leading(sample_set, block);
        let mut gathered = Gathered::of(block, links, earlier.or(self.gathered.as_ref()), rows);
        gathered.blocks.extend((block.layout().outputs <= self.kept_outputs).then(|| KeptBlock::of(block)));
        gathered
    }

    fn add(
        &mut self,
        engine: &Engine,
        model: &Prepared,
        design: &Arc<dyn Design>,
        patch: &Patch,
        mut gathered: Gathered,
    ) {
        self.excerpts.add(take(&mut gathered.rows), design, model, engine.seed);
        if !gathered.blocks.is_empty() {
            self.kept.push(KeptSweep { patch: patch.clone(), blocks: take(&mut gathered.blocks) });
        }
        self.count = patch.replicates.end;
        self.points = patch.points.end;
        let all = gathered.after(self.gathered.take());
        model.shape.reduction.thin(&mut self.gathered.insert(all).summary, engine.confidence(), self.count);
    }
}

/// The estimates from the replicates that have so many points, if there are two.
fn estimates(
    engine: &Engine,
    model: &Prepared,
    gathered: &Gathered,
    points: u64,
    excerpts: &Excerpts,
) -> Option<Result<Estimates>> {
    let means = gathered.means(points);
    let evidence = || Evidence::replicated(&means, gathered.summary.clone()).with_excerpt(excerpts.excerpt());
    (means.len() >= 2).then(|| engine.conclude(model, evidence()))
}

impl Rounds for Replicates<'_> {
    fn extend(&mut self, engine: &mut Engine, model: &Prepared, units: u64) -> Result<Round> {
        if !self.set.doubles()
            && engine.has_budget()
            && self.count > 0
            && units / OUTGROWN >= self.count * self.points
        {
            *self = Self { first_stage: engine.stages(MAX_REPLICATES).start, ..self.emptied() };
        }
        self.take(engine, model, self.next(units, engine.room() / model.shape.cost))
    }

    fn conclude(&self, engine: &Engine, model: &Prepared) -> Result<Estimates> {
        let of_all = |all: &Gathered| estimates(engine, model, all, self.points, &self.excerpts);
        self.gathered.as_ref().and_then(of_all).expect("a round has two replicates")
    }

    fn glance(&self, engine: &Engine, model: &Prepared) -> Option<Estimates> {
        // A quantile is judged by its kept values, which takes longer than any search.
        let all = self.gathered.as_ref().filter(|_| model.shape.reduction.quantiles.is_none())?;
        estimates(engine, model, all, self.points, &Excerpts::default())?.ok()
    }
}

impl Tally for Replicates<'_> {
    fn samples(&self) -> Option<&Summary> {
        self.gathered.as_ref().map(|all| &all.summary)
    }

    fn units(&self) -> Option<Summary> {
        self.gathered.as_ref().map(|all| Summary::of_replicates(&all.means(self.points), &all.summary))
    }
}
