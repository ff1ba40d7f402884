//! Models, and the draws that they are functions of.

mod cursor;
mod density;
mod design;
mod draws;
mod evaluator;
mod far_failures;
mod lane_draws;
mod output;
mod poles;
mod proposal;
mod sampler;
mod substream;
mod table;
mod vectorized;

pub use density::Density;
pub use draws::Draws;
pub use lane_draws::LaneDraws;
pub use output::Output;
pub use proposal::{LaneProposal, Proposal};
pub use sampler::Model;
pub use substream::Substream;
pub use vectorized::Vectorized;

pub(crate) use density::{Internal, RealLine, covers, ln_ratio, through_lanes};
pub(crate) use design::{Design, MAX_STEERED_DRAWS, Place, to_bits};
pub(crate) use evaluator::{Evaluator, plain};
pub(crate) use output::MAX_OUTPUTS;
pub(crate) use poles::{LN_CROWDED, ln_rounded, real_line};
pub(crate) use proposal::Tabulated;
pub(crate) use sampler::{Pilots, Prepare, Prepared, Sampler, Shape};
pub(crate) use table::{DrawTable, Failure};
pub(crate) use vectorized::vectorized;
