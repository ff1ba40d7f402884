//! Pilot sweeps that keep each sample's value.

use std::iter::repeat_n;

use crate::engine::{Engine, Plan};
use crate::error::Result;
use crate::model::Prepared;
use crate::numerics::Scaled;
use crate::stats::Block;

/// The combination of a model's columns whose mean moves as one of its answers does.
pub(super) type Target = Vec<(usize, Scaled)>;

/// A target's value at each sample of a sweep, in order. None is much above 1 in size.
pub(super) struct Values {
    pub values: Vec<f64>,
    /// What a value of 1 stands for.
    pub unit: Scaled,
}

/// The values of each target over a plan.
pub(super) fn observe(
    engine: &mut Engine,
    model: &Prepared,
    plan: &Plan,
    targets: &[Target],
) -> Result<Vec<Values>> {
    let collect = |block: &Block, _: Option<&_>| {
        let of_target = |target: &Target| {
            let units = block.run_moments(target, repeat_n(1, block.len));
            (units[0].exponent, units.iter().map(|unit| unit.mean).collect::<Vec<f64>>())
        };
        targets.iter().map(of_target).collect::<Vec<_>>()
    };
    let parts = engine.sweep(plan, model, collect)?;
    let joined = |target: usize| {
        let own = parts.iter().skip(target).step_by(targets.len());
        let exponent = own.clone().map(|part| part.0).fold(Scaled::ZERO.exponent, i64::max);
        let rescaled = own.flat_map(|(own, values)| {
            let factor = Scaled::new(1.0, own - exponent).to_f64();
            values.iter().map(move |value| value * factor)
        });
        Values { values: rescaled.collect(), unit: Scaled::new(1.0, exponent) }
    };
    Ok((0..targets.len()).map(joined).collect())
}

/// The values of one target at `count` samples of a fresh stage, and that stage.
pub(super) fn sample(
    engine: &mut Engine,
    model: &Prepared,
    target: &Target,
    count: u64,
) -> Result<(Values, u64)> {
    let plan = Plan::new(engine.stages(1), 0..count);
    Ok((observe(engine, model, &plan, std::slice::from_ref(target))?.swap_remove(0), plan.stages.start))
}
