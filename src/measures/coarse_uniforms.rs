//! The doubt of a measure that goes where the steps of a uniform draw matter.

use crate::stats::Warning;

/// No run is accurate enough for a smaller share of its estimate to matter.
pub(crate) const NEGLIGIBLE_SHARE: f64 = 1e-6;

pub(crate) fn coarse_uniforms(share: f64) -> Option<Warning> {
    (share >= NEGLIGIBLE_SHARE).then_some(Warning::CoarseUniforms { share: share.min(1.0) })
}
