//! Sampling by independent replicates of a design whose points depend on each other.

use std::ops::Range;
use std::sync::Arc;

use super::plan::Plan;
use super::rounds::{Round, Rounds};
use super::state::Engine;
use crate::error::{Result, require_within};
use crate::model::{Design, Prepared};
use crate::stats::{Block, Estimates, Evidence, Merge, Scaled, Summary};
use crate::wire::wire_struct;

const MAX_REPLICATES: u64 = 100_000;

/// A family of randomized point sets. Each stage gives an independent replicate.
pub(crate) trait PointSet {
    /// The fewest replicates that it takes unless told otherwise.
    fn default_replicates(&self) -> u64;

    /// The most points in one replicate.
    fn max_points(&self) -> u64;

    /// Whether its sizes are powers of two, each holding the one before.
    fn doubles(&self) -> bool;

    /// What places these points of a replicate. If the set doubles, the range ends at a power of two, and
    /// starts at zero or half of that.
    fn design(&self, points: Range<u64>) -> Arc<dyn Design>;
}

/// The means of some points of one replicate.
#[derive(Clone)]
struct Part {
    stage: u64,
    count: u64,
    means: Vec<Scaled>,
}

wire_struct!(Part { stage, count, means });

/// Parts in the order of their stages.
#[derive(Clone, Default)]
struct Parts {
    parts: Vec<Part>,
}

wire_struct!(Parts { parts });

impl Merge for Parts {
    fn merge(&mut self, later: Self) {
        for part in later.parts {
            match self.parts.binary_search_by_key(&part.stage, |own| own.stage) {
                Ok(at) => {
                    let own = &mut self.parts[at];
                    own.count += part.count;
                    let share = part.count as f64 / own.count as f64;
                    own.means
                        .iter_mut()
                        .zip(part.means)
                        .for_each(|(own, mean)| *own = *own + (mean - *own) * share);
                }
                Err(at) => self.parts.insert(at, part),
            }
        }
    }
}

pub(crate) struct Replicates<'a> {
    set: &'a dyn PointSet,
    fixed: Option<u64>,
    first_stage: u64,
    /// The replicates so far, and the points in each.
    count: u64,
    points: u64,
    gathered: Option<(Summary, Parts)>,
}

impl<'a> Replicates<'a> {
    /// Checks the number of replicates, if the user fixed it.
    pub fn new(engine: &Engine, set: &'a dyn PointSet, fixed: Option<u64>) -> Result<Self> {
        let least = fixed.unwrap_or(2);
        require_within("replicates", least, 2, MAX_REPLICATES)?;
        engine.require_room(least, format_args!("for {least} replicates"))?;
        Ok(Self { set, fixed, first_stage: 0, count: 0, points: 0, gathered: None })
    }

    /// Runs a model to the budget or the tolerance.
    pub fn run(mut self, engine: &mut Engine, model: &Prepared) -> Result<Estimates> {
        engine.check(model, false)?;
        let least = self.fixed.unwrap_or(2);
        engine
            .require_room(least.saturating_mul(model.shape.cost), format_args!("for {least} replicates"))?;
        self.first_stage = engine.stages(MAX_REPLICATES).start;
        engine.drive(model, &mut self)
    }

    /// The replicates and the points to sample next.
    fn next(&self, wanted: u64, room: u64) -> (Range<u64>, Range<u64>) {
        let (count, points, most) = (self.count, self.points, self.set.max_points());
        if count == 0 {
            let size = (wanted / self.fixed.unwrap_or(self.set.default_replicates())).clamp(1, most);
            let size = if self.set.doubles() { 1 << size.ilog2() } else { size };
            return (0..self.fixed.unwrap_or((wanted / size).min(MAX_REPLICATES)), 0..size);
        }
        if !self.set.doubles() {
            return (0..count, points..points + wanted.div_ceil(count).min(room / count).min(most));
        }
        let can_double = 2 * points <= most && count * points <= room;
        // A small shortfall is cheaper to make up with a few more replicates.
        if can_double && (self.fixed.is_some() || 2 * wanted > count * points) {
            return (0..count, points..2 * points);
        }
        let more =
            if self.fixed.is_some() { 0 } else { wanted.div_ceil(points).max(count / 2).min(room / points) };
        (count..(count + more).min(MAX_REPLICATES), 0..points)
    }

    /// The estimates from the replicates that have `points` points.
    fn estimates(
        engine: &Engine,
        model: &Prepared,
        gathered: (Summary, Parts),
        points: u64,
    ) -> Option<Result<Estimates>> {
        let whole = gathered.1.parts.into_iter().filter(|part| part.count == points);
        let means: Vec<Vec<Scaled>> = whole.map(|part| part.means).collect();
        (means.len() >= 2).then(|| engine.conclude(model, Evidence::replicated(&means, gathered.0)))
    }
}

impl Rounds for Replicates<'_> {
    fn extend(&mut self, engine: &mut Engine, model: &Prepared, units: u64) -> Result<Round> {
        let (replicates, points) = self.next(units, engine.room() / model.shape.cost);
        if replicates.is_empty() || points.is_empty() {
            return Ok(Round::NoRoom);
        }
        let stages = self.first_stage + replicates.start..self.first_stage + replicates.end;
        let plan =
            Plan { design: Some(self.set.design(points.clone())), ..Plan::new(stages, points.clone()) };
        let covariance = engine.run.covariance;
        let collect = |block: &Block, earlier: Option<&(Summary, Parts)>| {
            let summary =
                Summary::of(block, covariance, None, earlier.or(self.gathered.as_ref()).map(|all| &all.0));
            let part = Part { stage: block.stage, count: summary.count(), means: summary.means() };
            (summary, Parts { parts: vec![part] })
        };
        let preview = |engine: &Engine, so_far: &dyn Fn() -> Option<(Summary, Parts)>| match &self.gathered {
            Some(_) => self.conclude(engine, model).ok(),
            None => Self::estimates(engine, model, so_far()?, points.end)?.ok(),
        };
        let swept = engine.sweep_watched(&plan, model, &collect, &preview)?;
        Ok(Round::after(swept, |gathered| {
            self.gathered = Some(gathered.after(self.gathered.take()));
            (self.count, self.points) = (replicates.end, points.end);
        }))
    }

    fn conclude(&self, engine: &Engine, model: &Prepared) -> Result<Estimates> {
        let estimates =
            self.gathered.clone().and_then(|gathered| Self::estimates(engine, model, gathered, self.points));
        estimates.expect("a round has two replicates")
    }
}
