//! A rotation that puts the directions which matter first: those of the gradient, or the normal of a jump.

use super::context::Context;
use crate::engine::Engine;
use crate::error::Result;
use crate::learners::{JumpBand, Smoothness};
use crate::techniques::auto::recipe::Recipe;

pub(super) const TO_GRADIENTS: &str = "rotation to gradients";
pub(super) const TO_JUMP: &str = "rotation to a jump";
pub(super) const TO_BOTH: &str = "rotation to gradients and jumps";

/// The trials' worth of samples for gradients, and for a jump where gradients have and have not shown directions.
pub(super) const GRADIENT_TRIALS: u64 = 4;
pub(super) const JUMP_TRIALS_IF_SMOOTH: u64 = 3;
const JUMP_TRIALS: u64 = 5;
/// No jump is looked for once gradients gain this many times more than plain points, or those gain this much alone.
pub(super) const CLEAR_WIN: f64 = 3.0;
const SMOOTH_GAIN: f64 = 30.0;
/// Plain points gain no more than this, by luck, on a model without structure.
pub(super) const LUCKY_GAIN: f64 = 2.0;

pub(super) fn is_rotated(recipe: &Recipe) -> bool {
    recipe.begins_with(&[TO_GRADIENTS, TO_JUMP, TO_BOTH])
}

pub(super) fn enter(context: &mut Context, engine: &mut Engine) -> Result<()> {
    if context.has_unseen_event() || context.selection.survey.has_several() {
        return Ok(());
    }
    context.is_over = !(context.draws < 2 || try_rotations(context, engine)?);
    Ok(())
}

/// Says whether the model may have any structure.
fn try_rotations(context: &mut Context, engine: &mut Engine) -> Result<bool> {
    let seen = context.selection.survey.seen(context.selection.model, context.lead);
    let smoothness = seen.smoothness(engine, context.selection.grant(engine, GRADIENT_TRIALS))?;
    let plain_gain = context.selection.plain().gain;
    let mut jump_trials = JUMP_TRIALS;
    if let Smoothness::Differentiable(directions) = &smoothness {
        context.enter_rotation(engine, TO_GRADIENTS, directions)?;
        if context.selection.best(is_rotated).score.gain > CLEAR_WIN * plain_gain || plain_gain > SMOOTH_GAIN
        {
            return Ok(true);
        }
        jump_trials = JUMP_TRIALS_IF_SMOOTH;
    }
    // Gradients are blind to jumps, and noisy where a model has many kinks.
    try_jump(context, engine, JumpBand::everywhere(context.draws), jump_trials)?;
    let is_like_a_hash = matches!(smoothness, Smoothness::NowhereDifferentiable);
    Ok(!is_like_a_hash || context.jump.is_some() || plain_gain > LUCKY_GAIN)
}

pub(super) fn try_jump(
    context: &mut Context,
    engine: &mut Engine,
    start: JumpBand,
    trials: u64,
) -> Result<()> {
    let units = context.selection.grant(engine, trials);
    context.jump = start.narrow(engine, context.selection.model, context.tangent, units)?;
    let Some(direction) = context.jump.as_ref().map(|band| band.direction.clone()) else { return Ok(()) };
    context.enter_rotation(engine, TO_JUMP, &[direction])
}
