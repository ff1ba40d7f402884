//! A rotation for an output that is seldom other than zero, but smooth where it is, as an option far out of the money is.
//!
//! A few gradients there give its direction more exactly than a regression on its edge could.

use super::context::Context;
use super::rotation::{GRADIENT_TRIALS, TO_GRADIENTS};
use super::strata;
use crate::engine::Engine;
use crate::error::Result;
use crate::learners::{JumpBand, Smoothness};

/// The nearest of a few samples beyond an edge lies about this far from it, in standard deviations.
const EDGE_WIDTH: f64 = 0.25;

pub(super) fn enter(context: &mut Context, engine: &mut Engine) -> Result<()> {
    let seen = context.selection.survey.seen(context.selection.model, context.lead);
    if !context.has_unseen_event() || context.draws < 2 || !seen.has_graded_values() {
        return Ok(());
    }
    let units = context.selection.grant(engine, GRADIENT_TRIALS);
    let Smoothness::Differentiable(mut directions) = seen.smoothness(engine, units)? else { return Ok(()) };
    let Some(first) = directions.first_mut() else { return Ok(()) };
    let mut places = seen.unusual_places(engine, first);
    if places.iter().sum::<f64>() < 0.0 {
        first.iter_mut().chain(&mut places).for_each(|x| *x = -*x);
    }
    let nearest = places.into_iter().fold(f64::INFINITY, f64::min);
    // Samples on both sides mean several regions, which one edge does not describe.
    if nearest <= 0.0 {
        return Ok(());
    }
    context.jump = Some(JumpBand { direction: first.clone(), centre: nearest, width: EDGE_WIDTH });
    context.enter_rotation(engine, TO_GRADIENTS, &directions)?;
    // A proposal may leave no room for them later.
    strata::enter(context, engine)
}
