//! From samples to an answer: summaries, regression, intervals and diagnostics.

mod assess;
mod block;
mod buffer;
mod column;
mod conclude;
mod details;
mod display;
mod estimate;
mod estimates;
mod evidence;
mod excerpt;
mod extremes;
mod folds;
mod interval;
mod jackknife;
mod jumps;
mod kept;
mod quantiles;
mod quiet_cases;
mod reduction;
mod regression;
mod samples;
mod slopes;
mod strip;
mod summary;
mod tail;
mod thin_controls;
mod warning;

pub use details::{Details, Level, Rates};
pub use estimate::{Estimate, Stop};
pub use estimates::Estimates;
pub use interval::Interval;
pub use warning::Warning;

pub(crate) use block::{BLOCK, Block, Layout};
pub(crate) use column::Moments;
pub(crate) use conclude::conclude;
pub(crate) use estimate::Figures;
pub(crate) use evidence::Evidence;
pub(crate) use excerpt::{Excerpt, Positions, Rows};
pub(crate) use quantiles::Quantiles;
pub(crate) use reduction::{Baseline, Coefficients, Coupling, MAX_CONTROLS, Reduction};
pub(crate) use samples::{Lost, Samples, Term};
pub(crate) use summary::{Merge, Summary, Within};
