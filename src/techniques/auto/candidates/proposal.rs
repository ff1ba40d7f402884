//! A learnt proposal, for an output that is mostly zero.

use super::context::Context;
use super::rotation::try_jump;
use crate::engine::Engine;
use crate::error::Result;
use crate::learners::{Aim, JumpBand, learn_mixture};
use crate::measures::Mixture;
use crate::numerics::{add_multiple, dot, normalized};
use crate::techniques::auto::recipe::Step;

pub(super) const PROPOSAL: &str = "learnt proposal";

const MOST_DRAWS: usize = 512;
const LEAST_UNITS: u64 = 400;
/// The trials' worth of samples for the proposal, and for the jump that it points to.
const TRIALS: u64 = 12;
const JUMP_TRIALS: u64 = 4;
/// Components lie in one region if the cosine between each and their mean is above this.
const ONE_REGION: f64 = 0.8;
/// The edge of a rare event lies about this far before its centre, give or take this much.
const BEFORE_CENTRE: f64 = 0.3;
const EDGE_WIDTH: f64 = 0.7;

pub(super) fn enter_for_unseen_event(context: &mut Context, engine: &mut Engine) -> Result<()> {
    if context.has_unseen_event() { try_proposal(context, engine) } else { Ok(()) }
}

pub(super) fn try_proposal(context: &mut Context, engine: &mut Engine) -> Result<()> {
    let units = context.selection.grant(engine, TRIALS);
    if context.draws > MOST_DRAWS || units < LEAST_UNITS {
        return Ok(());
    }
    let learnt =
        learn_mixture(engine, context.selection.model, context.draws, Aim::Size, units * context.cost())?;
    if !learnt.reached || learnt.mixture.is_target() {
        return Ok(());
    }
    let start = edge_of_event(&learnt.mixture).filter(|_| context.jump.is_none());
    context.enter(engine, Step::new(PROPOSAL, learnt.mixture))?;
    start.map_or(Ok(()), |start| try_jump(context, engine, start, JUMP_TRIALS))
}

/// The band across the one direction in which a proposal has moved the draws, unless it has found several regions.
fn edge_of_event(mixture: &Mixture) -> Option<JumpBand> {
    let total: f64 = mixture.learnt().iter().map(|part| part.share).sum();
    let mut centre = vec![0.0; mixture.dimensions()];
    mixture.learnt().iter().for_each(|part| add_multiple(&mut centre, part.share / total, &part.centre));
    let direction = normalized(centre.clone())?;
    let is_ahead = |centre: &[f64]| dot(centre, &direction) > ONE_REGION * dot(centre, centre).sqrt();
    let is_one_region = mixture.learnt().iter().all(|part| is_ahead(&part.centre));
    is_one_region.then(|| JumpBand {
        centre: dot(&centre, &direction) - BEFORE_CENTRE,
        direction,
        width: EDGE_WIDTH,
    })
}
