//! Running a model: budgets and tolerances, the sampling loop, threads and ranks.

#[cfg(feature = "mpi")]
pub mod cluster;
mod estimator;
mod excerpts;
mod exchange;
mod independent;
mod plan;
mod pools;
mod progress;
mod replicates;
mod rounds;
mod run;
mod stack;
mod state;
mod stopping;
mod sweep;
mod threads;
mod worker;
mod wrap_up;

pub use estimator::Estimator;
pub use progress::Progress;
pub use run::Run;

pub(crate) use estimator::{Technique, estimator};
pub(crate) use excerpts::{Excerpts, most_rows};
pub(crate) use plan::Plan;
pub(crate) use replicates::{PointSet, Replicates};
pub(crate) use rounds::{Round, Rounds};
pub(crate) use state::Engine;
pub(crate) use stopping::Stopping;

#[cfg(feature = "plot")]
pub(crate) use run::Goal;
