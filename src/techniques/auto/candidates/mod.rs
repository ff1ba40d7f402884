//! Which candidates are worth learning for a model. Each has a file, and a line in [`IN_ORDER`].

mod context;
mod grid;
mod joint_rotation;
mod mirror;
mod proposal;
mod rare_slope;
mod rare_values;
mod rotation;
mod strata;
mod wider_normals;

pub(super) use grid::{GRID_DRAWS, grid_step};

use self::context::Context;
use super::selection::Selection;
use crate::engine::Engine;
use crate::error::Result;
use crate::learners::{Find, Training};

type Enter = fn(&mut Context, &mut Engine) -> Result<()>;

/// Each sees whether it suits the model, learns its change of measure, and enters it. Later ones build on earlier.
const IN_ORDER: [Enter; 9] = [
    rare_slope::enter,
    proposal::enter_for_unseen_event,
    rotation::enter,
    joint_rotation::enter,
    grid::enter_for_peaks,
    strata::enter,
    rare_values::enter,
    wider_normals::enter,
    mirror::enter,
];

/// Learns the candidates that the survey suggests, and enters them. Gives the training of the grid, if there was one.
pub(super) fn enter_all(
    engine: &mut Engine,
    selection: &mut Selection,
    finds: &[Find],
) -> Result<Option<Training>> {
    let mut context = Context::new(selection, finds);
    for enter in IN_ORDER {
        if !context.is_over {
            enter(&mut context, engine)?;
        }
    }
    Ok(context.training)
}
