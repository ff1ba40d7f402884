//! How narrow an output's interval must become.

use crate::error::{Result, require};
use crate::numerics::Scaled;
use crate::stats::Figures;
use crate::wire::wire_enum;

/// What one output asks of a run. See [`Run::tolerances`](crate::Run::tolerances).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Tolerance {
    /// The half-width of its interval is at most this.
    Absolute(f64),
    /// The half-width is at most this share of the size of its estimate.
    Relative(f64),
    /// It takes whatever interval the other outputs leave it.
    None,
}

wire_enum!(Tolerance { 0 => Absolute(size), 1 => Relative(share), 2 => None });

impl Tolerance {
    /// Whether a run that meets it meets the `other` too.
    pub(super) fn implies(self, other: Self) -> bool {
        match (self, other) {
            (Self::Absolute(own), Self::Absolute(other)) | (Self::Relative(own), Self::Relative(other)) => {
                own <= other
            }
            (_, other) => other == Self::None,
        }
    }

    pub(super) fn check(self) -> Result<()> {
        let (Self::Absolute(size) | Self::Relative(size)) = self else { return Ok(()) };
        require(size > 0.0 && size.is_finite(), "tolerance", size, "positive and finite")
    }

    /// The half-width that is wanted of an estimate near `mean`.
    pub(super) fn at(self, mean: f64) -> Option<f64> {
        match self {
            Self::Absolute(size) => Some(size),
            Self::Relative(share) => Some(share * mean.abs()),
            Self::None => None,
        }
    }

    /// The reach of an interval over the tolerance.
    pub(super) fn excess(self, figures: Figures) -> f64 {
        match self {
            Self::Absolute(size) => figures.reach() / Scaled::from(size).in_units(figures.exponent),
            Self::Relative(share) => figures.reach() / (share * figures.mean.abs()),
            Self::None => 0.0,
        }
    }
}
