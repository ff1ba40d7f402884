//! Sizing the pilots to a budget, or to the work that a tolerance seems to need.

use super::audit::audit;
use super::candidates::{GRID_DRAWS, enter_all};
use super::findings::Findings;
use super::plan::Plan;
use super::recipe::shifted;
use super::selection::Selection;
use super::stand_in::stand_in;
use super::survey::{Survey, effective_hits, laid_out};
use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::learners::{PEAKED_SHARE, Residuals, Scouts};
use crate::model::Prepared;

/// Pilots are sized for runs of this many samples at least, and at most.
const LEAST_UNITS: u64 = 1 << 13;
const MOST_UNITS: u64 = 1 << 21;
/// A trial takes at most this part of the run, but no fewer samples than this.
const TRIAL_DIVISOR: u64 = 96;
const LEAST_TRIAL: u64 = 128;
/// A trial needs this many samples for each fitted control.
const SAMPLES_PER_CONTROL: u64 = 4;
/// In a run to a tolerance, each round of pilots is between so many times the last.
const LEAST_GROWTH: u64 = 4;
const MOST_GROWTH: u64 = 16;
/// A forecast takes this part of the samples that the last pilots were sized for, and at least so many.
const FORECAST_DIVISOR: u64 = 16;
const LEAST_FORECAST: u64 = 512;
/// Where Sobol' points gain, they need about this power of the growth that independent samples would.
const NET_POWER: f64 = 0.7;

/// The plan for a run of `units` samples, from pilots of up to a quarter of that.
fn plan_for(engine: &mut Engine, model: &Prepared, units: u64) -> Result<Plan> {
    let opening = engine.spent();
    let Some(wanted) = model.shape.reduction.quantiles else {
        return plan_for_means(engine, model, units, opening);
    };
    let Some(means) = stand_in(engine, model, wanted, units)? else {
        return Ok(Plan::safe("a pilot's samples defined no quantile"));
    };
    let mut plan = plan_for_means(engine, &means, units, opening)?;
    // Both are in the terms of the stand-in.
    plan.recipe.offsets.clear();
    plan.findings.neglect =
        Some(plan.findings.neglect).filter(|neglect| neglect.matters()).unwrap_or_default();
    Ok(plan)
}

/// What has been spent since `opening` counts against the pilots' share.
fn plan_for_means(engine: &mut Engine, model: &Prepared, units: u64, opening: u64) -> Result<Plan> {
    let trial_size = (1 << (units / TRIAL_DIVISOR).ilog2()).max(LEAST_TRIAL);
    if trial_size < SAMPLES_PER_CONTROL * model.shape.reduction.fitted() as u64 {
        return Ok(Plan::safe("the budget is too small for pilots with so many controls"));
    }
    let allowance = units / 4 * model.shape.cost;
    let Some(survey) = engine.as_pilot(allowance, |engine| Survey::take(engine, model, trial_size))? else {
        return Ok(Plan::safe("a pilot's samples defined no answer"));
    };
    let model = shifted(&laid_out(model, survey.layout.as_ref()), -1.0, &survey.offsets);
    let left = |engine: &Engine| allowance.saturating_sub(engine.spent() - opening);
    let mut selection =
        engine.as_pilot(left(engine), |engine| Selection::open(engine, &model, &survey, trial_size))?;
    let lead = selection.lead();
    let seen = survey.seen(&model, lead);
    let hangs_on_last_bits = survey.usage.reads_raw_bits()
        && engine.as_pilot(left(engine), |engine| seen.hangs_on_last_bits(engine))?;
    let mut scouts =
        Scouts::new(&model, Residuals::single(survey.tangents[lead].clone()), survey.usual_draws)?;
    let before_scouts = engine.spent();
    let values = &survey.values[lead].values;
    if survey.usual_draws <= GRID_DRAWS && effective_hits(values) < PEAKED_SHARE * values.len() as f64 {
        scouts.explore(engine, units)?;
    }
    let for_audit = scouts.still_needed(units) * model.shape.cost;
    // Scouts and the audit draw on the second half, so that the learners keep the first.
    selection.held_back = (allowance / 2).saturating_sub(engine.spent() - before_scouts + for_audit);
    let training = engine.as_pilot(left(engine).saturating_sub(for_audit), |engine| {
        let training = enter_all(engine, &mut selection, scouts.finds())?;
        selection.run_second_stage(engine)?;
        Ok(training)
    })?;
    let findings = audit(engine, &mut selection, &mut scouts, training, units)?;
    Ok(selection.into_plan(Findings { hangs_on_last_bits, ..findings }))
}

/// The samples that the tolerance seems to need under a plan, judged from `units` of them.
fn needed(engine: &mut Engine, model: &Prepared, plan: &Plan, units: u64) -> Result<u64> {
    let evaluations = units * model.shape.cost;
    let independent = match engine.as_pilot(evaluations, |engine| plan.run(engine, model)) {
        Err(Error::Undefined { .. }) => u64::MAX,
        Err(error) => return Err(error),
        Ok(estimates) => engine.check_tolerances(estimates.len()).map(|()| engine.forecast(&estimates))?,
    };
    let power = if plan.large_replicates { NET_POWER } else { 1.0 };
    Ok((units as f64 * libm::pow(independent as f64 / evaluations as f64, power)) as u64)
}

fn plan_to_tolerance(engine: &mut Engine, model: &Prepared) -> Result<Plan> {
    let mut plan = Plan::safe("the tolerance is near");
    let mut units = LEAST_UNITS / 4;
    let least = LEAST_FORECAST + 2 * model.shape.reduction.fitted() as u64;
    while units < MOST_UNITS && !engine.should_stop() {
        let room = engine.room() / model.shape.cost;
        if room < LEAST_GROWTH * units {
            break;
        }
        // A better plan may need far less, so the scale rises by steps, and stays below the forecast.
        let next = (needed(engine, model, &plan, (units / FORECAST_DIVISOR).max(least))?.min(room) / 2)
            .min(MOST_UNITS);
        if next < (LEAST_GROWTH * units).min(MOST_UNITS) {
            break;
        }
        units = next.min(MOST_GROWTH * units);
        plan = plan_for(engine, model, units)?;
    }
    Ok(plan)
}

/// Runs the pilots that the engine's goal calls for.
pub(super) fn plan(engine: &mut Engine, model: &Prepared) -> Result<Plan> {
    let units = engine.room() / model.shape.cost;
    let opening = engine.spent();
    let reduction = &model.shape.reduction;
    let plan = if reduction.quantiles.is_some() && reduction.self_normalized {
        Plan::safe("no mean stands in for a self-normalized quantile")
    } else if units < LEAST_UNITS {
        Plan::safe("the budget is too small for pilots")
    } else if engine.has_budget() {
        plan_for(engine, model, units.min(MOST_UNITS))?
    } else {
        plan_to_tolerance(engine, model)?
    };
    let is_independent = plan.has_no_room(engine, model);
    Ok(Plan { pilot_evaluations: engine.spent() - opening, is_independent, ..plan })
}
