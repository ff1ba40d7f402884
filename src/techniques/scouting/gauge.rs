//! A model that gives one number for each sample, and may fail without ending the run.

use crate::engine::{Engine, Plan};
use crate::error::Result;
use crate::model::{Draws, Prepared, Sampler};
use crate::simd::Lanes;
use crate::stats::{Layout, Reduction, Samples};
use crate::techniques::score::scores;

/// No scout goes farther out on any draw. A uniform is still 10⁻¹² from its end there.
pub(super) const FARTHEST: f64 = 7.0;

/// What a failure of the model means.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Failures {
    /// The samples are such as the run itself takes.
    EndTheRun,
    /// They lie where the run would hardly go, and the user never promised that the model works there.
    VoidTheRound,
}

/// The `reading` of each sample of a plan. `None` if the round is void.
pub(super) fn read(
    engine: &mut Engine,
    model: &Prepared,
    plan: &Plan,
    failures: Failures,
    reading: &(dyn Fn(&mut Samples) -> Lanes + Sync),
) -> Result<Option<Vec<f64>>> {
    let mut gauge = model.adapt(|inner: &dyn Sampler, draws: &mut Draws, out: &mut Samples| {
        inner(draws, out);
        let values = if draws.failure.is_some() { Lanes::splat(f64::NAN) } else { reading(out) };
        draws.failure.take_if(|_| failures == Failures::VoidTheRound);
        out.reset(Layout { outputs: 1, controls: 0 });
        out.terms[0].value = values;
    });
    gauge.shape.reduction = Reduction::default();
    let values = engine.sweep(plan, &gauge, |block, _| scores(block))?;
    // Which other lanes a failure takes with it depends on how threads share them, so none of them may count.
    Ok((!values.iter().any(|value| value.is_nan())).then_some(values))
}
