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

use crate::engine::{debug_fields, estimator};
use crate::error::{Result, require};
use crate::measures::{ChangeOfMeasure, Mirror};
use crate::model::{Model, Pilots, Prepare, Prepared};
use crate::stats::Coupling;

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
        Ok(Mirror::All.steer(&model))
    }
}

estimator!(model [M: Model] Antithetic<M>);
debug_fields!(Antithetic<M> {});
