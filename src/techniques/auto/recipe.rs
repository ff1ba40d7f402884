//! Chains of changes of measure.

use std::any::Any;
use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use crate::measures::{ChangeOfMeasure, Measure, Mirror, Preintegration, Radius, Rotation, Weights};
use crate::model::{Draws, Prepared, Sampler, Shape};
use crate::simd::Lanes;
use crate::stats::{Baseline, Samples, Term};
use crate::wire::wire_struct;

/// A change of measure, under the name that a plan shows.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Step {
    pub name: Cow<'static, str>,
    pub measure: Arc<Measure>,
}

wire_struct!(Step { name, measure });

impl Step {
    pub fn new(name: &'static str, measure: impl Into<Measure>) -> Self {
        Self { name: name.into(), measure: Arc::new(measure.into()) }
    }

    fn changes_coordinates(&self) -> bool {
        self.is::<Rotation>() || self.is::<Radius>()
    }

    fn is<M: ChangeOfMeasure>(&self) -> bool {
        (&**self.measure as &dyn Any).is::<M>()
    }
}

/// The model with `sign` times its offset added to each of its first outputs, whatever the weights.
pub(super) fn shifted<'a>(model: &Prepared<'a>, sign: f64, offsets: &[f64]) -> Prepared<'a> {
    if offsets.iter().all(|offset| *offset == 0.0) {
        return model.clone();
    }
    let offsets = offsets.to_vec();
    model.adapt(move |inner: &dyn Sampler, draws: &mut Draws, out: &mut Samples| {
        inner(draws, out);
        out.keep_singles();
        let weighted = out.weighted();
        for (term, offset) in out.terms.iter_mut().zip(&offsets).take(out.outputs) {
            term.combine(1.0, sign * offset, &Term::unscaled(Lanes::splat(1.0)), weighted);
        }
    })
}

/// A [`shifted`] model that keeps its singles less their offsets too. The noise of the weights would drown the spread of the others.
fn with_offset_singles<'a>(model: &Prepared<'a>, offsets: &[f64]) -> Prepared<'a> {
    if offsets.iter().all(|offset| *offset == 0.0) || model.shape.reduction.baseline != Baseline::Singles {
        return model.clone();
    }
    let own = offsets.to_vec();
    let mut both = model.adapt(move |inner: &dyn Sampler, draws: &mut Draws, out: &mut Samples| {
        inner(draws, out);
        for output in 0..out.singles.len() {
            let single = &out.singles[output];
            out.singles.push(single.with_value(single.value - own.get(output).copied().unwrap_or(0.0)));
        }
    });
    both.shape.reduction.single_offsets = offsets.to_vec();
    both
}

/// Steps from the model outward, with Sobol' points around the last.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Recipe {
    pub steps: Vec<Step>,
    /// Each output's usual value, if any. Weights multiply only what differs from it, and so add no noise to it.
    pub offsets: Vec<f64>,
}

wire_struct!(Recipe { steps, offsets });

impl Recipe {
    pub fn then(&self, step: Step) -> Self {
        Self { steps: self.steps.iter().cloned().chain([step]).collect(), offsets: self.offsets.clone() }
    }

    pub fn of(step: Step) -> Self {
        Self::default().then(step)
    }

    pub fn first_step(&self) -> Self {
        Self { steps: self.steps.iter().take(1).cloned().collect(), offsets: Vec::new() }
    }

    pub fn begins_with(&self, names: &[&str]) -> bool {
        self.steps.first().is_some_and(|step| names.contains(&&*step.name))
    }

    /// Without the steps that cannot steer such a model.
    pub fn suited_to(&self, shape: &Shape) -> Self {
        let steps = self.steps.iter().filter(|step| step.measure.suits(shape)).cloned().collect();
        Self { steps, offsets: self.offsets.clone() }
    }

    /// The draws that it takes beyond the model's own.
    pub fn extra_draws(&self) -> usize {
        self.steps.iter().filter(|step| step.is::<Radius>()).count()
    }

    /// Whether it puts what matters most on the first draw.
    pub fn has_axis(&self) -> bool {
        self.steps.first().is_some_and(Step::changes_coordinates)
    }

    /// Whether it differs from another by mirroring at most, and so neglects the same.
    pub fn weighs_as(&self, other: &Self) -> bool {
        let is_kept = |step: &&Step| !step.is::<Mirror>();
        self.steps.iter().filter(is_kept).eq(other.steps.iter().filter(is_kept))
    }

    pub fn preintegrates(&self) -> bool {
        self.steps.iter().any(Step::is::<Preintegration>)
    }

    pub fn only_changes_coordinates(&self) -> bool {
        self.steps.iter().all(Step::changes_coordinates)
    }

    /// Plain points count too.
    pub fn only_rotates(&self) -> bool {
        self.steps.iter().all(Step::is::<Rotation>)
    }

    /// Its name under a fitted control.
    pub fn with_surrogate(&self) -> String {
        format!("{self} + surrogate")
    }

    pub fn is_weighted(&self) -> bool {
        self.weights() != Weights::None
    }

    pub fn is_learnt(&self) -> bool {
        self.weights() == Weights::Learnt
    }
}

impl ChangeOfMeasure for Recipe {
    fn steer<'a>(&self, model: &Prepared<'a>) -> Prepared<'a> {
        let offsets = if self.is_weighted() { &self.offsets[..] } else { &[] };
        let inner = with_offset_singles(&shifted(model, -1.0, offsets), offsets);
        let steered = self.steps.iter().fold(inner, |model, step| step.measure.steer(&model));
        shifted(&steered, 1.0, offsets)
    }

    fn weights(&self) -> Weights {
        self.steps.iter().map(|step| step.measure.weights()).max().unwrap_or(Weights::None)
    }

    fn ln_weights(&self, normals: &mut [Lanes]) -> Lanes {
        self.steps.iter().fold(Lanes::splat(0.0), |sum, step| sum + step.measure.ln_weights(normals))
    }
}

impl fmt::Display for Recipe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.steps.iter().try_for_each(|step| write!(f, "{} + ", step.name))?;
        f.write_str("Sobol'")
    }
}
