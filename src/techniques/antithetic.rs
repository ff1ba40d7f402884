//! Antithetic variates: each sample is averaged with its mirror image, where every draw u becomes 1 − u.
//!
//! If the two have correlation ρ, the gain is 1 / (1 + ρ). Mirroring removes the part of a model that is odd
//! in its normal draws, and doubles the variance of the even part. So it helps whenever the output rises or
//! falls with each draw, and harms where it is symmetric, as a straddle or a squared distance is. It does
//! little for rare events.
//!
//! [`Details::pair_correlation`](crate::Details::pair_correlation) reports ρ, and
//! [`Warning::MirroringHarms`](crate::Warning::MirroringHarms) says when it is positive.
//!
//! ```
//! use varred::prelude::*;
//!
//! let e = Antithetic::new(|d: &mut Draws| d.uniform().exp()).estimate(&Run::evaluations(100_000).seed(1))?;
//! assert!((e.mean - (1f64.exp() - 1.0)).abs() < 4.0 * e.std_err);
//! assert!(e.details.pair_correlation.unwrap() < -0.96);
//! assert!(e.gain.unwrap() > 29.0);
//! # Ok::<(), varred::Error>(())
//! ```
//!
//! Source: A. B. Owen, *Monte Carlo theory, methods and examples* (2013), section 8.2.

use super::debug_fields;
use crate::engine::estimator;
use crate::error::{Result, require};
use crate::model::{Draws, Model, Pilots, Prepare, Prepared, Sampler};
use crate::stats::{Coupling, Samples, Term};

/// A model averaged with its mirror image. A pair costs two evaluations. See the [module](self).
///
/// # Errors
///
/// If the model is mirrored already, and those of every [`Estimator`](crate::Estimator::estimate).
#[derive(Clone, Copy)]
#[must_use]
pub struct Antithetic<M> {
    model: M,
}

impl<M: Model> Antithetic<M> {
    /// Pairs each sample of `model` with its mirror image.
    pub fn new(model: M) -> Self {
        Self { model }
    }
}

impl<M: Model> Prepare for Antithetic<M> {
    fn prepare(&self, pilots: &mut dyn Pilots) -> Result<Prepared<'_>> {
        let model = self.model.prepare(pilots)?;
        let fresh = model.shape.reduction.coupling != Some(Coupling::Mirror);
        require(fresh, "model", format_args!("mirrored already"), "mirrored only once")?;
        Ok(mirrored(&model))
    }
}

pub(super) fn mirrored<'a>(model: &Prepared<'a>) -> Prepared<'a> {
    let mut pairs = model.adapt(|inner: &dyn Sampler, draws: &mut Draws, out: &mut Samples| {
        let reread = draws.table().set_reread(true);
        inner(draws, out);
        draws.with_spare(|draws, mirror| {
            draws.table().mirror();
            inner(draws, mirror);
            draws.table().mirror();
            out.keep_singles();
            out.keep_pair(mirror);
            let distance = out.pair.get(1).map(|gap| Term { value: gap.value.abs(), ..*gap });
            out.pair.extend(distance);
            out.blend(0.5, mirror);
        });
        draws.table().set_reread(reread);
    });
    pairs.shape.cost *= 2;
    pairs.shape.reduction.coupling = Some(Coupling::Mirror);
    pairs
}

estimator!(model [M: Model] Antithetic<M>);
debug_fields!(Antithetic<M> {});
