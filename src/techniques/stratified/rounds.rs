//! A stratified run as a series of passes, each an unbiased estimate, weighted by its size.

use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use super::allocation::{ByStratum, FEWEST, allocate, ample, lookout_share, neyman_shares};
use super::pass::Pass;
use super::samples_kept::SamplesKept;
use super::schedule::{LONGEST_FIRST_PASS, SMALLEST_PASS, Schedule};
use super::strata::Cells;
use crate::engine::{Engine, Round, Rounds};
use crate::error::{Error, Result, require};
use crate::learners::COVERAGE;
use crate::model::Prepared;
use crate::numerics::Scaled;
use crate::stats::{Block, Estimates, Evidence, Merge, Moments, Rows, Summary};

/// The first adaptive pass gives the average stratum at least this many units.
const UNITS_TO_LEARN: u64 = 8;
/// With so many units for each stratum, a third of a pilot still gives each a variance.
const UNITS_FOR_TWO_PASSES: u64 = 6;

#[derive(Clone, Debug)]
pub(super) enum Rule {
    Proportional,
    Neyman { pilot: u64 },
    Adaptive,
    Given(Vec<f64>),
}

/// The summary of some units, and their spread in each stratum if that is being learnt. Also the rows to keep.
type Gathered = (Summary, (ByStratum, Vec<Rows>));

/// What a learnt allocation knows of a stratum.
#[derive(Clone, Copy)]
enum Spread {
    /// It is a case that takes no draws.
    Impossible,
    /// It has shown none, or it is a case, whose neighbours say nothing of it.
    Doubtful,
    Seen,
}

pub(super) struct Passes<'a> {
    grid: Arc<Cells>,
    probabilities: Vec<f64>,
    rule: &'a Rule,
    costs: Option<&'a [f64]>,
    /// What the next pass is allocated by.
    shares: Vec<f64>,
    /// Each stratum's spread so far, while that is being learnt.
    seen: Option<Vec<Moments>>,
    /// For each stratum, what that has shown.
    spreads: Vec<Spread>,
    stage: Range<u64>,
    kept: SamplesKept,
    summary: Option<Summary>,
    /// The units in each stratum so far, unless they are proportional.
    allocation: Vec<u64>,
}

impl<'a> Passes<'a> {
    pub fn new(engine: &mut Engine, grid: Cells, rule: &'a Rule, costs: Option<&'a [f64]>) -> Result<Self> {
        check_room(engine, &grid, rule, 1)?;
        let probabilities = grid.probabilities();
        let check = |name: &'static str, values: &[f64]| {
            let given = values.len();
            let strata = probabilities.len();
            let allowed = format_args!("a list of {strata}, one for each stratum");
            require(given == strata, name, format_args!("a list of {given}"), allowed)?;
            let unusable =
                |(value, p): (&f64, &f64)| !value.is_finite() || *value < 0.0 || (*value == 0.0 && *p > 0.0);
            values.iter().zip(&probabilities).position(unusable).map_or(Ok(()), |at| {
                Err(Error::argument(
                    name,
                    format_args!("{} at index {at}", values[at]),
                    "positive and finite",
                ))
            })
        };
        costs.map_or(Ok(()), |costs| check("costs", costs))?;
        let mut shares = probabilities.clone();
        if let Rule::Given(given) = rule {
            check("allocation", given)?;
            shares
                .iter_mut()
                .zip(given)
                .filter(|(p, _)| **p > 0.0)
                .for_each(|(share, given)| *share = *given);
        }
        let seen =
            matches!(rule, Rule::Neyman { .. } | Rule::Adaptive).then(|| vec![Moments::EMPTY; shares.len()]);
        let allocation = vec![0; if matches!(rule, Rule::Proportional) { 0 } else { shares.len() }];
        Ok(Self {
            kept: SamplesKept::new(grid.of_cases, shares.len()),
            spreads: Vec::new(),
            grid: Arc::new(grid),
            probabilities,
            rule,
            costs,
            shares,
            seen,
            stage: 0..0,
            summary: None,
            allocation,
        })
    }

    pub fn run(mut self, engine: &mut Engine, model: &Prepared) -> Result<Estimates> {
        engine.check(model, false)?;
        if let Some(pilot) = check_room(engine, &self.grid, self.rule, model.shape.cost)? {
            engine.as_pilot(pilot, |engine| self.pilot(engine, model, pilot / model.shape.cost))?;
        }
        self.stage = engine.stages(1);
        engine.drive(model, &mut self)
    }

    fn pilot(&mut self, engine: &mut Engine, model: &Prepared, units: u64) -> Result<()> {
        self.stage = engine.stages(1);
        // What matters under controls is the residual, and a first pass has to say what that is.
        let in_two =
            !model.shape.reduction.is_plain() && units >= UNITS_FOR_TWO_PASSES * self.grid.occupied();
        let first = if in_two { units / 3 } else { 0 };
        for units in [first, units - first].into_iter().filter(|units| *units > 0) {
            // Rare strata need their spread known as well as common ones.
            let even = 1.0 / self.grid.occupied() as f64;
            let shares: Vec<f64> =
                self.probabilities.iter().map(|p| if *p > 0.0 { p + even } else { 0.0 }).collect();
            self.pass(engine, model, allocate(&shares, units, |_| FEWEST).into_iter())?;
        }
        self.seen = None;
        self.summary = None;
        self.kept = SamplesKept::new(self.grid.of_cases, self.shares.len());
        self.allocation.fill(0);
        Ok(())
    }

    /// The units that each stratum gets of the next `units`, in a round that ends at `end`.
    fn counts(&self, units: u64, end: u64) -> Vec<u64> {
        let ample =
            if matches!(self.rule, Rule::Given(_)) { FEWEST } else { ample(units, self.grid.occupied()) };
        let lookout_share = lookout_share(end);
        let floor = |stratum: usize| {
            let share = match self.spreads.get(stratum) {
                Some(Spread::Impossible) => return FEWEST,
                Some(Spread::Doubtful) => COVERAGE,
                Some(Spread::Seen) => lookout_share,
                None => return ample,
            };
            ample.max((share * self.probabilities[stratum] * units as f64) as u64)
        };
        allocate(&self.shares, units, floor)
    }

    fn done(&self) -> u64 {
        self.summary.as_ref().map_or(0, Summary::count)
    }

    /// The combination of columns whose spread decides the allocation.
    fn slopes(&self, engine: &Engine, model: &Prepared) -> Option<Vec<(usize, Scaled)>> {
        let known = self.summary.is_some() && !model.shape.reduction.is_plain();
        known.then(|| Some(self.conclude(engine, model).ok()?.slopes(0)?.to_vec()))?
    }

    fn pass(
        &mut self,
        engine: &mut Engine,
        model: &Prepared,
        counts: impl Iterator<Item = u64>,
    ) -> Result<Round> {
        let pass = Arc::new(Pass::new(Arc::clone(&self.grid), self.done(), counts));
        let residual = self.seen.as_ref().and_then(|_| self.slopes(engine, model));
        let slopes = residual.as_deref();
        let links = engine.links(model);
        let collect = |block: &Block, earlier: Option<&Gathered>| {
            let earlier = earlier.map(|gathered| &gathered.0).or(self.summary.as_ref());
            let within = pass.within(block, &self.probabilities);
            let summary = Summary::of(block, links, Some(&within), earlier);
            let rows = self.kept.choose(&pass, block, &within.factors);
            if self.seen.is_none() {
                return (summary, (ByStratum::default(), rows));
            }
            let runs = || pass.runs(block.first, block.len);
            let moments =
                block.run_moments(slopes.unwrap_or(&[(0, 1.0.into())]), runs().map(|run| run.1.len()));
            (summary, (ByStratum { strata: runs().map(|run| run.0).zip(moments).collect() }, rows))
        };
        let preview = |engine: &Engine, _: &dyn Fn() -> Option<Gathered>| {
            self.summary.as_ref().and_then(|_| self.conclude(engine, model).ok())
        };
        let swept = pass.with_plan(self.stage.clone(), model, |plan, model| {
            engine.sweep_watched(plan, model, &collect, &preview)
        })?;
        Ok(Round::after(swept, |(summary, (spreads, rows))| {
            self.kept.add(rows, &pass, model, engine.seed());
            let all = summary.after(self.summary.take());
            let count = all.count();
            model.shape.reduction.thin(self.summary.insert(all), engine.confidence(), count);
            self.allocation.iter_mut().zip(pass.counts()).for_each(|(total, count)| *total += count);
            if let Some(seen) = &mut self.seen {
                if residual.is_some() {
                    // The residual has changed with the coefficients.
                    seen.fill(Moments::EMPTY);
                }
                spreads.strata.iter().for_each(|(stratum, moments)| seen[*stratum].merge(moments));
                self.shares = neyman_shares(&self.probabilities, seen, self.costs);
                let spread = |(stratum, moments): (usize, &Moments)| match moments.squares > 0.0 {
                    _ if self.kept.is_fixed(stratum) => Spread::Impossible,
                    true if !self.grid.of_cases => Spread::Seen,
                    _ => Spread::Doubtful,
                };
                self.spreads = seen.iter().enumerate().map(spread).collect();
            }
        }))
    }

    /// The size of the next adaptive pass, with `left` units to go of a round of `units`.
    fn adaptive_size(&self, left: u64, units: u64) -> u64 {
        let least = (UNITS_TO_LEARN * self.grid.occupied()).max((units / 256).clamp(64, LONGEST_FIRST_PASS));
        let size = self.done().min(SMALLEST_PASS.max(units / 8)).max(least);
        if left < 2 * size { left } else { size }
    }
}

/// Gives the evaluations of the pilot, if the rule has one.
fn check_room(engine: &mut Engine, grid: &Cells, rule: &Rule, cost: u64) -> Result<Option<u64>> {
    let strata = grid.occupied();
    let pilot = if let Rule::Neyman { pilot } = *rule {
        let least = 2 * strata * cost;
        require(
            pilot >= least,
            "pilot",
            pilot,
            format_args!("at least {least}, for two samples in each stratum"),
        )?;
        Some(engine.pilot_size(pilot, least))
    } else {
        None
    };
    let purpose = format_args!("for a sample in each of the {strata} strata");
    engine.require_room_after(pilot.unwrap_or(0), strata.max(2) * cost, purpose)?;
    Ok(pilot)
}

impl Rounds for Passes<'_> {
    fn extend(&mut self, engine: &mut Engine, model: &Prepared, units: u64) -> Result<Round> {
        let strata = self.grid.occupied();
        let room = engine.room() / model.shape.cost;
        let units = units.max(2 * strata).min(room);
        if units < 2 * strata && self.summary.is_some() {
            return Ok(Round::NoRoom);
        }
        let end = self.done() + units;
        let totals = self.counts(units, end);
        let fewest = totals.iter().copied().filter(|count| *count > 0).min().unwrap_or(0);
        let schedule = Schedule::new(fewest, units);
        let mut index = 0;
        loop {
            let (round, last) = if self.seen.is_some() {
                let left = end - self.done();
                let size = self.adaptive_size(left, units);
                (self.pass(engine, model, self.counts(size, end).into_iter())?, size == left)
            } else {
                let counts =
                    totals.iter().map(|total| schedule.share(index, *total)).map(|own| own.end - own.start);
                (self.pass(engine, model, counts)?, index + 1 == schedule.passes())
            };
            if last || matches!(round, Round::Stopped(_)) {
                return Ok(round);
            }
            if let ControlFlow::Break(estimates) =
                engine.report_progress(|engine| self.conclude(engine, model).ok())?
            {
                return Ok(Round::Stopped(estimates));
            }
            index += 1;
        }
    }

    fn conclude(&self, engine: &Engine, model: &Prepared) -> Result<Estimates> {
        let evidence = Evidence::of(self.summary.clone().expect("a pass is done"));
        let mut estimates = engine.conclude(model, evidence.with_excerpt(self.kept.excerpt()))?;
        estimates.each_mut().take(1).for_each(|estimate| {
            estimate.details.allocation = self.allocation.iter().map(|&count| count as f64).collect()
        });
        Ok(estimates)
    }
}
