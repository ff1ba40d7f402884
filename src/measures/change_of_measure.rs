//! What every change of measure can do.

use std::any::Any;

use crate::model::{DrawTable, Draws, Prepared, Sampler, Shape};
use crate::simd::Lanes;
use crate::stats::Samples;

/// Where the weights of a change of measure come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Weights {
    /// It keeps the law of the draws, as a rotation does.
    None,
    /// They are bounded, whatever a pilot saw.
    Fixed,
    /// It takes samples away from places where a pilot saw nothing, and so has to be audited.
    Learnt,
}

/// A way to draw a model's first draws, with weights that make up for it.
pub(crate) trait ChangeOfMeasure: Any + Sync {
    fn steer<'a>(&self, model: &Prepared<'a>) -> Prepared<'a>;

    /// Whether it can [steer](Self::steer) such a model.
    fn suits(&self, _: &Shape) -> bool {
        true
    }

    fn weights(&self) -> Weights;

    /// The log weights of the samples in which the model sees these `normals`. Where other steps can follow, it is undone in them.
    fn ln_weights(&self, normals: &mut [Lanes]) -> Lanes;
}

/// The model after `steer` has replaced its first `draws` draws, with the log weights that `steer` gives.
pub(crate) fn steered<'a>(
    model: &Prepared<'a>,
    draws: usize,
    steer: impl Fn(&mut DrawTable) -> Option<Lanes> + Send + Sync + 'a,
) -> Prepared<'a> {
    model.adapt(move |inner: &dyn Sampler, source: &mut Draws, out: &mut Samples| {
        let saved = source.table().open(draws);
        let ln_weight = steer(source.table());
        if let Some(ln_weight) = ln_weight {
            source.steered(&ln_weight, |source| inner(source, out));
            out.reweight(&ln_weight);
        } else {
            inner(source, out);
        }
        source.table().restore(saved);
    })
}
