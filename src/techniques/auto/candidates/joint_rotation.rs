//! A rotation for several answers: to the gradients of them all, and to the jumps of those that it leaves behind.

use super::context::Context;
use super::rotation::{
    CLEAR_WIN, GRADIENT_TRIALS, JUMP_TRIALS_IF_SMOOTH, LUCKY_GAIN, TO_BOTH, TO_GRADIENTS, TO_JUMP,
};
use super::wider_normals;
use crate::engine::Engine;
use crate::error::Result;
use crate::learners::{JumpBand, Seen, Smoothness, joint_smoothness};
use crate::numerics::dot;
use crate::techniques::auto::selection::Selection;

/// So many answers are searched for a jump.
const MOST_JUMPS: usize = 3;
/// A jump whose normal has this cosine with the leading direction adds nothing to it but noise.
const SAME_DIRECTION: f64 = 0.98;

pub(super) fn enter(context: &mut Context, engine: &mut Engine) -> Result<()> {
    if context.has_unseen_event() || !context.selection.survey.has_several() {
        return Ok(());
    }
    let may_have_structure = context.draws < 2 || try_rotations(context, engine)?;
    // Weights or mirroring could harm an output that is not watched.
    context.is_over = !may_have_structure || !context.selection.survey.complete;
    Ok(())
}

/// Says whether the model may have any structure.
fn try_rotations(context: &mut Context, engine: &mut Engine) -> Result<bool> {
    let Selection { survey, model, .. } = *context.selection;
    let answers: Vec<Seen> = survey.served().map(|tangent| survey.seen(model, tangent)).collect();
    let smoothness = joint_smoothness(engine, &answers, context.selection.grant(engine, GRADIENT_TRIALS))?;
    let is_like_a_hash = matches!(smoothness, Smoothness::NowhereDifferentiable);
    let mut directions = Vec::new();
    if let Smoothness::Differentiable(found) = smoothness {
        directions = found;
        context.enter_rotation(engine, TO_GRADIENTS, &directions)?;
        // This takes one trial, and the search for jumps may leave none.
        if survey.complete {
            wider_normals::enter(context, engine)?;
        }
    }
    let mut searched = Vec::new();
    while let Some(tangent) =
        left_behind(context.selection, &searched).filter(|_| searched.len() < MOST_JUMPS)
    {
        searched.push(tangent);
        let units = context.selection.grant(engine, JUMP_TRIALS_IF_SMOOTH);
        let band =
            JumpBand::everywhere(context.draws).narrow(engine, model, &survey.tangents[tangent], units)?;
        let is_new = |band: &JumpBand| {
            directions.first().is_none_or(|first| dot(first, &band.direction).abs() < SAME_DIRECTION)
        };
        let Some(JumpBand { direction, .. }) = band.filter(is_new) else { continue };
        // In front, strata can follow the jump. Behind the first direction, it costs a smooth answer less.
        context.enter_rotation(engine, TO_JUMP, &[std::slice::from_ref(&direction), &directions].concat())?;
        directions.insert(directions.len().min(1), direction);
        if directions.len() > 1 {
            context.enter_rotation(engine, TO_BOTH, &directions)?;
        }
    }
    Ok(!is_like_a_hash || !directions.is_empty() || context.selection.plain().gain > LUCKY_GAIN)
}

/// The answer that the best candidate serves worst, of those that it has not clearly helped.
fn left_behind(selection: &Selection, searched: &[usize]) -> Option<usize> {
    let best = selection.best(|_| true);
    let is_open = |tangent: &usize| {
        let own = best.tangents[*tangent];
        own.is_seen
            && CLEAR_WIN * own.ratio > selection.plain_showing(*tangent).ratio
            && !searched.contains(tangent)
    };
    selection.weakest_first(&best).into_iter().find(is_open)
}
