//! Sizing the pilots to a budget, or to the work that a tolerance seems to need.

use super::audit::audit;
use super::candidates::{GRID_DRAWS, PEAKED, enter_all};
use super::contest::Contest;
use super::plan::Plan;
use super::recipe::shifted;
use super::survey::{Survey, effective_hits};
use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::model::Prepared;
use crate::techniques::residuals::Residuals;
use crate::techniques::scouting::Scouts;
use crate::techniques::vegas::forecast;

/// Pilots are sized for runs of this many samples at least, and at most.
const LEAST_UNITS: u64 = 1 << 13;
const MOST_UNITS: u64 = 1 << 21;
/// A heat takes at most this part of the run, but no fewer samples than this.
const HEAT_DIVISOR: u64 = 96;
const LEAST_HEAT: u64 = 128;

/// The plan for a run of `units` samples, from pilots of up to a quarter of that.
fn plan_for(engine: &mut Engine, model: &Prepared, units: u64) -> Result<Plan> {
    let heat = (1 << (units / HEAT_DIVISOR).ilog2()).max(LEAST_HEAT);
    if heat < 4 * model.shape.reduction.fitted() as u64 {
        return Ok(Plan::safe("the budget is too small for pilots with so many controls"));
    }
    let (allowance, opening) = (units / 4 * model.shape.cost, engine.spent());
    let Some(survey) = engine.trial(allowance, |engine| Survey::take(engine, model, heat))? else {
        return Ok(Plan::safe("a pilot's samples defined no answer"));
    };
    let model = shifted(model, -survey.offset);
    let left = |engine: &Engine| allowance.saturating_sub(engine.spent() - opening);
    let mut contest = engine.trial(left(engine), |engine| Contest::open(engine, &model, &survey, heat))?;
    let lead = contest.plain().weakest;
    let mut scouts =
        Scouts::new(&model, Residuals::single(survey.targets[lead].clone()), survey.usual_draws)?;
    let before_scouts = engine.spent();
    let values = &survey.values[lead].values;
    if survey.usual_draws <= GRID_DRAWS && effective_hits(values) < PEAKED * values.len() as f64 {
        scouts.explore(engine, units)?;
    }
    let for_audit = scouts.still_needed(units) * model.shape.cost;
    // Scouts and the audit draw on the second half, so that the learners keep the first.
    contest.held_back = (allowance / 2).saturating_sub(engine.spent() - before_scouts + for_audit);
    let training = engine.trial(left(engine).saturating_sub(for_audit), |engine| {
        let training = enter_all(engine, &mut contest, scouts.finds())?;
        contest.hold_final(engine)?;
        Ok(training)
    })?;
    let findings = audit(engine, &mut contest, &mut scouts, training, units)?;
    Ok(contest.into_plan(findings))
}

/// The samples that the tolerance seems to need under a plan, judged from `units` of them.
fn needed(engine: &mut Engine, model: &Prepared, plan: &Plan, units: u64) -> Result<u64> {
    let evaluations = units * model.shape.cost;
    let independent = match engine.trial(evaluations, |engine| plan.run(engine, model)) {
        Err(Error::Undefined { .. }) => u64::MAX,
        estimates => forecast(engine.run, &estimates?),
    };
    // Where Sobol' points gain, their variance falls faster than that of independent samples.
    let power = if plan.large_replicates { 0.7 } else { 1.0 };
    Ok((units as f64 * libm::pow(independent as f64 / evaluations as f64, power)) as u64)
}

fn plan_to_tolerance(engine: &mut Engine, model: &Prepared) -> Result<Plan> {
    let (mut plan, mut units) = (Plan::safe("the tolerance is near"), LEAST_UNITS / 4);
    let least = 512 + 2 * model.shape.reduction.fitted() as u64;
    while units < MOST_UNITS && !engine.should_stop() {
        let room = engine.room() / model.shape.cost;
        if room < 4 * units {
            break;
        }
        // A better plan may need far less, so the scale rises by steps, and stays below the forecast.
        let next = (needed(engine, model, &plan, (units / 16).max(least))?.min(room) / 2).min(MOST_UNITS);
        if next < (4 * units).min(MOST_UNITS) {
            break;
        }
        units = next.min(16 * units);
        plan = plan_for(engine, model, units)?;
    }
    Ok(plan)
}

/// Runs the pilots that the engine's goal calls for.
pub(super) fn plan(engine: &mut Engine, model: &Prepared) -> Result<Plan> {
    let (units, opening) = (engine.room() / model.shape.cost, engine.spent());
    let plan = if model.shape.reduction.quantiles.is_some() {
        Plan::safe("a quantile is not a mean")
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
