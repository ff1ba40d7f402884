//! Monte Carlo variance reduction.

pub mod inputs;
pub mod prelude;

mod engine;
mod error;
mod model;
mod reports;
mod simd;
mod stats;
mod techniques;
mod wire;

#[cfg(feature = "mpi")]
pub use engine::cluster;
pub use engine::{Estimator, Progress, Run};
pub use error::Error;
pub use model::{Density, Draws, LaneDraws, LaneProposal, Model, Output, Proposal, Substream, Vectorized};
#[cfg(feature = "plot")]
pub use reports::plot;
pub use reports::{Comparison, Row, compare};
pub use simd::{Lanes, Mask};
pub use stats::{Details, Estimate, Estimates, Interval, Stop, Warning};
pub use techniques::*;
pub use {nalgebra, rand, rand_distr, statrs};
