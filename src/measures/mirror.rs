//! Averaging each sample with its mirror image.

use super::change_of_measure::{ChangeOfMeasure, Weights, steered};
use crate::model::{DrawTable, Draws, Prepared, Sampler};
use crate::simd::Lanes;
use crate::stats::{Coupling, Samples};
use crate::wire::wire_enum;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Mirror {
    All,
    /// This removes what is odd in the other draws, wherever the first lies.
    AllButFirst,
}

wire_enum!(Mirror { 0 => All, 1 => AllButFirst });

impl ChangeOfMeasure for Mirror {
    /// A model that is mirrored already stays as it is.
    fn steer<'a>(&self, model: &Prepared<'a>) -> Prepared<'a> {
        let undo_for_first = |table: &mut DrawTable| {
            if table.is_mirrored() {
                let first = table.uniforms(0);
                table.set_uniforms(0, &(1.0 - first));
            }
            None
        };
        match self {
            _ if model.shape.reduction.coupling == Some(Coupling::Mirror) => model.clone(),
            Self::All => mirrored(model),
            Self::AllButFirst => mirrored(&steered(model, 1, undo_for_first)),
        }
    }

    fn weights(&self) -> Weights {
        Weights::None
    }

    fn ln_weights(&self, _: &mut [Lanes]) -> Lanes {
        Lanes::splat(0.0)
    }
}

fn mirrored<'a>(model: &Prepared<'a>) -> Prepared<'a> {
    let mut pairs = model.adapt(|inner: &dyn Sampler, draws: &mut Draws, out: &mut Samples| {
        let reread = draws.table().set_reread(true);
        inner(draws, out);
        draws.with_spare(|draws, mirror| {
            draws.table().mirror();
            inner(draws, mirror);
            draws.table().mirror();
            out.keep_singles();
            out.keep_pair(mirror);
            let distance = out.pair.get(1).map(|gap| gap.with_value(gap.value.abs()));
            out.pair.extend(distance);
            out.blend(0.5, mirror);
        });
        draws.table().set_reread(reread);
    });
    pairs.shape.cost *= 2;
    pairs.shape.reduction.coupling = Some(Coupling::Mirror);
    pairs
}
