//! Models, and the draws that they are functions of.

mod cursor;
mod density;
mod draws;
mod far_failures;
mod lane_draws;
mod leaf;
mod output;
mod poles;
mod sampler;
mod substream;
mod table;
mod vectorized;

pub use density::{Density, LaneProposal, Proposal};
pub use draws::Draws;
pub use lane_draws::LaneDraws;
pub use output::Output;
pub use sampler::Model;
pub use substream::Substream;
pub use vectorized::Vectorized;

pub(crate) use density::{Internal, Tabulated, covers, through_lanes};
pub(crate) use draws::ln_ratio;
pub(crate) use leaf::{Leaf, MAX_OUTPUTS, plain};
pub(crate) use poles::{LN_CROWDED, RealLine, ln_rounded, real_line};
pub(crate) use sampler::{Pilots, Prepare, Prepared, Sampler, Shape};
pub(crate) use table::{Design, Failure, Place, Table, to_bits};
pub(crate) use vectorized::vectorized;
