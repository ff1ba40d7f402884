//! Taking each sample's polynomial off it. That was fitted without the sample's replicate, and has mean zero.

use std::sync::Arc;

use super::inputs::Inputs;
use crate::model::{DrawTable, Draws, Prepared, Sampler};
use crate::numerics::Scaled;
use crate::numerics::polynomials::Expansion;
use crate::simd::Lanes;
use crate::stats::{CrossFit, Samples};

/// That of one output.
pub(super) struct Control {
    pub by_fold: Vec<Expansion>,
    /// What a value of 1 stands for.
    pub unit: Scaled,
    pub r_squared: Option<f64>,
    /// `None` if nothing is taken off in any fold.
    pub cross_fit: Option<CrossFit>,
}

pub(super) struct Controls {
    pub inputs: Inputs,
    pub by_output: Vec<Control>,
}

impl Controls {
    /// Each replicate has a stage of its own.
    pub fn fold(stage: u64, folds: usize) -> usize {
        (stage % folds as u64) as usize
    }

    /// Each output's control at the batch that the table is on.
    pub fn values(&self, table: &mut DrawTable) -> Vec<Lanes> {
        let of_output = |control: &Control| {
            let expansion = &control.by_fold[Self::fold(table.place.stage, control.by_fold.len())];
            expansion.deviations(|input, basis| self.inputs.read(table, input, basis))
        };
        self.by_output.iter().map(of_output).collect()
    }

    pub fn subtract(&self, values: Vec<Lanes>, out: &mut Samples) {
        // After a failure there may be no terms.
        let outputs = out.outputs.min(out.terms.len());
        for (output, (control, values)) in self.by_output.iter().zip(values).enumerate().take(outputs) {
            if control.cross_fit.is_some() {
                out.subtract(output, values, control.unit);
            }
        }
    }

    pub fn applied_to<'a>(self: &Arc<Self>, model: &Prepared<'a>) -> Prepared<'a> {
        let controls = Arc::clone(self);
        let mut controlled = model.adapt(move |inner: &dyn Sampler, draws: &mut Draws, out: &mut Samples| {
            // A technique within may replace the draws.
            let values = controls.values(draws.table());
            inner(draws, out);
            controls.subtract(values, out);
        });
        controlled.shape.reduction.cross_fits =
            self.by_output.iter().map(|control| control.cross_fit).collect();
        controlled
    }
}
