//! One round of pilots, for a run of a given size.

use super::audit::audit;
use super::candidates::{GRID_DRAWS, enter_all};
use super::findings::Findings;
use super::plan::Plan;
use super::recipe::shifted;
use super::selection::Selection;
use super::sizing::{LEAST_UNITS, MOST_UNITS, Sizing};
use super::stand_in::stand_in;
use super::survey::{Survey, laid_out};
use super::{fit_scope, fitting};
use crate::engine::Engine;
use crate::error::Result;
use crate::learners::{Residuals, Scouts};
use crate::model::{Prepared, Shape};

/// A trial needs this many samples for each fitted control.
const SAMPLES_PER_CONTROL: u64 = 4;

/// The plan for a run of `units` samples, from pilots of up to a quarter of that.
pub(super) fn plan_for(engine: &mut Engine, model: &Prepared, units: u64) -> Result<Plan> {
    engine.condensed("plan", |engine| search(engine, model, units))
}

fn search(engine: &mut Engine, model: &Prepared, units: u64) -> Result<Plan> {
    let reduction = &model.shape.reduction;
    let sizing = Sizing::new(units.min(MOST_UNITS), &model.shape);
    if reduction.quantiles.is_some() && reduction.self_normalized {
        return Ok(Plan::safe("no mean stands in for a self-normalized quantile"));
    } else if units < LEAST_UNITS {
        let surrogate = fit_scope::uncounted(&model.shape);
        return Ok(Plan { surrogate, ..Plan::safe("the budget is too small for pilots") });
    } else if sizing.trial < SAMPLES_PER_CONTROL * reduction.fitted() as u64 {
        return Ok(Plan::safe("the budget is too small for pilots with so many controls"));
    }
    let opening = engine.spent();
    let Some(wanted) = reduction.quantiles else {
        return plan_for_means(engine, model, &model.shape, sizing, opening);
    };
    let Some(means) = stand_in(engine, model, wanted, sizing.units)? else {
        return Ok(Plan::safe("a pilot's samples defined no quantile"));
    };
    let mut plan = plan_for_means(engine, &means, &model.shape, sizing, opening)?;
    // These are in the terms of the stand-in.
    plan.findings.unseen.of = None;
    plan.recipe.offsets.clear();
    plan.findings.neglect =
        Some(plan.findings.neglect).filter(|neglect| neglect.matters()).unwrap_or_default();
    Ok(plan)
}

/// The plan will run on a model of shape `meant_for`. What has been spent since `opening` counts against the allowance.
fn plan_for_means(
    engine: &mut Engine,
    model: &Prepared,
    meant_for: &Shape,
    sizing: Sizing,
    opening: u64,
) -> Result<Plan> {
    let Sizing { units, allowance, .. } = sizing;
    let Some(survey) = engine.as_pilot(allowance, |engine| Survey::take(engine, model, sizing.trial))? else {
        return Ok(Plan::safe("a pilot's samples defined no answer"));
    };
    let model = shifted(&laid_out(model, survey.layout.as_ref()), -1.0, &survey.offsets);
    let left = |engine: &Engine| allowance.saturating_sub(engine.spent() - opening);
    let mut selection =
        engine.as_pilot(left(engine), |engine| Selection::open(engine, &model, &survey, sizing))?;
    let lead = selection.lead();
    let seen = survey.seen(&model, lead);
    let hangs_on_last_bits = survey.usage.reads_raw_bits()
        && engine.as_pilot(left(engine), |engine| seen.hangs_on_last_bits(engine))?;
    let mut scouts =
        Scouts::new(&model, Residuals::single(survey.tangents[lead].clone()), survey.usual_draws)?;
    let before_scouts = engine.spent();
    let is_peaked = survey.is_peaked(lead);
    if is_peaked && !sizing.is_brief() && (survey.usual_draws <= GRID_DRAWS || survey.has_unseen_event(lead))
    {
        scouts.explore(engine, units)?;
    }
    let for_audit = if sizing.is_brief() { 0 } else { scouts.still_needed(units) * model.shape.cost };
    // Scouts and the audit draw on what is held back, so that the learners keep the rest.
    selection.held_back = sizing.held_back.saturating_sub(engine.spent() - before_scouts + for_audit);
    let training = engine.as_pilot(left(engine).saturating_sub(for_audit), |engine| {
        let training = enter_all(engine, &mut selection, scouts.finds(), meant_for)?;
        selection.run_second_stage(engine)?;
        Ok(training)
    })?;
    selection.fall_back_on_axis(engine)?;
    let surrogate = fitting::choose(engine, &mut selection, meant_for);
    let findings = audit(engine, &mut selection, &mut scouts, training, lead)?;
    Ok(Plan { surrogate, ..selection.into_plan(Findings { hangs_on_last_bits, ..findings }) })
}
