//! Running a model: budgets, times and tolerances, the sampling loop, threads, ranks and checkpoints.

mod aim;
mod attempts;
mod calls;
mod checkpoint;
mod clock;
#[cfg(feature = "mpi")]
pub mod cluster;
mod estimator;
mod excerpts;
mod exchange;
mod independent;
mod journaling;
mod latch;
mod launch;
mod pacing;
mod pools;
mod position;
mod price;
mod progress;
mod refinement;
mod replicates;
mod reporting;
mod rounds;
mod run;
mod sample_set;
mod stack;
mod state;
mod stopping;
mod sweep;
mod technique;
#[cfg(test)]
mod tests;
mod threads;
mod timetable;
mod tolerance;
mod whole_stages;
mod worker;
mod wrap_up;

pub use checkpoint::Checkpoint;
pub use estimator::Estimator;
pub use progress::Progress;
pub use run::Run;
pub use tolerance::Tolerance;

pub(crate) use aim::USUAL_FIRST_ROUND;
pub(crate) use estimator::{debug_fields, estimator};
pub(crate) use excerpts::{Excerpts, most_rows};
pub(crate) use independent::Independent;
pub(crate) use replicates::{Gathered, KeptBlock, MAX_REPLICATES, Patch, PointSet, Replicates};
pub(crate) use rounds::{Review, Round, Rounds, Tally};
pub(crate) use sample_set::SampleSet;
pub(crate) use state::Engine;
pub(crate) use stopping::Stopping;
pub(crate) use technique::Technique;
pub(crate) use whole_stages::{GoOn, Simulated};

#[cfg(feature = "plot")]
pub(crate) use aim::Goal;
