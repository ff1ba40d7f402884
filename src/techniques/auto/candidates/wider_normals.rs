//! Wider normals, for a smooth model that grows in its tails.

use super::context::Context;
use super::rotation::is_rotated;
use crate::engine::Engine;
use crate::error::Result;
use crate::measures::WiderNormals;
use crate::techniques::auto::recipe::Step;

const MOST_DRAWS: usize = 8;
/// After a rotation of more draws than this, only the first is widened.
const FEW_DRAWS: usize = 3;
/// With less gain than this, what is left of the variance does not lie in the tails.
const LEAST_GAIN: f64 = 4.0;

pub(super) fn enter(context: &mut Context, engine: &mut Engine) -> Result<()> {
    let base = context.selection.best(|recipe| !recipe.is_weighted());
    let draws = if is_rotated(&base.recipe) && context.draws > FEW_DRAWS { 1 } else { context.draws };
    // Of several outputs, some may lie in the tails whatever the rest do.
    let is_futile =
        !context.selection.survey.has_several() && (context.is_mostly_zero || base.score.gain < LEAST_GAIN);
    if is_futile || draws > MOST_DRAWS {
        return Ok(());
    }
    context.selection.enter(engine, base.recipe.then(Step::new("wider normals", WiderNormals { draws })))
}
