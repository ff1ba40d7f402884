//! Changes to a model's draws that leave its mean as it is, and chains of them.

use std::fmt;

use super::focus::Focus;
use crate::model::{Draws, Prepared, Sampler, Table};
use crate::simd::{Lanes, ln};
use crate::stats::{Coupling, Samples, Term};
use crate::techniques::antithetic::mirrored;
use crate::techniques::cross_entropy::Mixture;
use crate::techniques::rotation::Rotation;
use crate::techniques::scouting::Measure;
use crate::techniques::vegas::Grid;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Step {
    /// To the principal components of the gradient.
    Components(Rotation),
    /// To the normal of a jump.
    Normal(Rotation),
    Focus(Focus),
    Grid(Grid),
    Proposal(Mixture),
    /// Wider normals for so many draws. The weights then fade in the tails, where Sobol' points do worst.
    Widen(usize),
    Mirror,
    /// Mirrors all draws but the first, which removes what is odd in the others wherever the first lies.
    MirrorRest,
}

impl Step {
    pub fn apply<'a>(&self, model: &Prepared<'a>) -> Prepared<'a> {
        match self {
            Self::Components(rotation) | Self::Normal(rotation) => rotation.clone().apply(model),
            Self::Focus(focus) => focus.apply(model),
            Self::Grid(grid) => grid.steer(model),
            Self::Proposal(mixture) => mixture.weighted(model),
            Self::Widen(draws) => widened(model, *draws),
            _ if model.shape.reduction.coupling == Some(Coupling::Mirror) => model.clone(),
            Self::Mirror => mirrored(model),
            Self::MirrorRest => mirrored(&steered(model, 1, |table| {
                if table.is_mirrored() {
                    let first = table.uniforms(0);
                    table.set_uniforms(0, &(1.0 - first));
                }
                None
            })),
        }
    }

    /// The log weights of the samples in which the model sees these `normals`. A rotation is undone in them.
    fn ln_weights(&self, normals: &mut [Lanes]) -> Lanes {
        match self {
            Self::Components(rotation) | Self::Normal(rotation) => rotation.rotate_back(normals),
            Self::Focus(focus) => return focus.ln_weights(normals[0].normal_cdf()),
            Self::Grid(grid) => return grid.ln_weights(normals.to_vec()),
            Self::Proposal(mixture) => return -mixture.ln_ratio(normals),
            Self::Widen(draws) => {
                let squares = normals[..*draws].iter().fold(Lanes::splat(0.0), |sum, &z| sum + z * z);
                return ln_widened_weights(*draws, squares / (widening(*draws) * widening(*draws)));
            }
            Self::Mirror | Self::MirrorRest => {}
        }
        Lanes::splat(0.0)
    }

    pub fn is_weighted(&self) -> bool {
        matches!(self, Self::Focus(_) | Self::Grid(_) | Self::Proposal(_) | Self::Widen(_))
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::Components(_) => "rotation to gradients",
            Self::Normal(_) => "rotation to a jump",
            Self::Focus(_) => "strata",
            Self::Grid(_) => "VEGAS grid",
            Self::Proposal(_) => "learnt proposal",
            Self::Widen(_) => "wider normals",
            Self::Mirror => "mirroring",
            Self::MirrorRest => "partial mirroring",
        }
    }
}

/// The model after `steer` has replaced its first `draws` draws, with the log weights that `steer` gives.
pub(super) fn steered<'a>(
    model: &Prepared<'a>,
    draws: usize,
    steer: impl Fn(&mut Table) -> Option<Lanes> + Send + Sync + 'a,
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

/// No weight exceeds the product of these scales, which is under 5 for up to 8 draws.
fn widening(draws: usize) -> f64 {
    1.0 + 0.6 / (draws as f64).sqrt()
}

/// `squares` is the sum of those of the normals before they are widened.
fn ln_widened_weights(draws: usize, squares: Lanes) -> Lanes {
    let scale = widening(draws);
    draws as f64 * ln(scale) - 0.5 * (scale * scale - 1.0) * squares
}

fn widened<'a>(model: &Prepared<'a>, draws: usize) -> Prepared<'a> {
    let scale = widening(draws);
    steered(model, draws, move |table| {
        let mut squares = Lanes::splat(0.0);
        for column in 0..draws {
            let normals = table.normals(column as u64);
            squares += normals * normals;
            table.set_normals(column, &(scale * normals));
        }
        Some(ln_widened_weights(draws, squares))
    })
}

/// The model with `amount` added to its first output, whatever the weights.
pub(super) fn shifted<'a>(model: &Prepared<'a>, amount: f64) -> Prepared<'a> {
    if amount == 0.0 {
        return model.clone();
    }
    model.adapt(move |inner: &dyn Sampler, draws: &mut Draws, out: &mut Samples| {
        inner(draws, out);
        out.keep_singles();
        let weighted = out.weighted();
        if let Some(first) = out.terms.first_mut() {
            first.combine(1.0, amount, &Term::unscaled(Lanes::splat(1.0)), weighted);
        }
    })
}

/// Steps from the model outward, with Sobol' points around the last.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Recipe {
    pub steps: Vec<Step>,
    /// The first output's usual value. Weights multiply only what differs from it, and so add no noise to it.
    pub offset: f64,
}

impl Recipe {
    pub fn then(&self, step: Step) -> Self {
        Self { steps: self.steps.iter().cloned().chain([step]).collect(), offset: self.offset }
    }

    pub fn is_rotated(&self) -> bool {
        matches!(self.steps.first(), Some(Step::Components(_) | Step::Normal(_)))
    }

    pub fn is_weighted(&self) -> bool {
        self.steps.iter().any(Step::is_weighted)
    }

    /// Whether it takes samples away from places where the pilots saw nothing.
    pub fn is_learnt(&self) -> bool {
        self.steps.iter().any(|step| matches!(step, Step::Focus(_) | Step::Grid(_) | Step::Proposal(_)))
    }

    pub fn apply<'a>(&self, model: &Prepared<'a>) -> Prepared<'a> {
        let offset = if self.is_weighted() { self.offset } else { 0.0 };
        shifted(&self.steps.iter().fold(shifted(model, -offset), |model, step| step.apply(&model)), offset)
    }
}

impl Measure for Recipe {
    fn steer<'a>(&self, model: &Prepared<'a>) -> Prepared<'a> {
        self.apply(model)
    }

    fn ln_weights(&self, mut normals: Vec<Lanes>) -> Lanes {
        self.steps.iter().fold(Lanes::splat(0.0), |sum, step| sum + step.ln_weights(&mut normals))
    }
}

impl fmt::Display for Recipe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.steps.iter().try_for_each(|step| write!(f, "{} + ", step.name()))?;
        f.write_str("Sobol'")
    }
}
