//! The results that users hold.

mod advice;
mod details;
mod display;
mod estimate;
mod estimates;
mod interval;
mod warning;
mod words;

pub use advice::Advice;
pub use details::{Details, Fidelity, Level, Rates};
pub use estimate::{Estimate, Stop};
pub use estimates::Estimates;
pub use interval::Interval;
pub use warning::Warning;

pub(crate) use estimate::Figures;
pub(super) use estimates::JointLaw;
pub(super) use interval::skewed_reach;
