//! Runs that span the ranks of an MPI job. Needs the feature `mpi`.
//!
//! Add [`Run::mpi`], and start the same program under `mpirun` or `srun`. The ranks share the samples, each on
//! its own threads, and every rank gets the bits that one process would have got.
//!
//! ```no_run
//! use varred::prelude::*;
//!
//! let run = Run::tolerance(1e-4).mpi();
//! let estimate = Crude::new(|d: &mut Draws| d.uniform().exp()).estimate(&run)?;
//! if varred::cluster::rank()? == 0 {
//!     println!("{estimate}");
//! }
//! # Ok::<(), varred::Error>(())
//! ```
//!
//! All ranks must make the same calls of `estimate` in the same order, one at a time, on any thread. MPI is started on
//! first use, and shut down when the process exits. A rank that exits early tells the others, whose runs then fail.
//!
//! A program that starts MPI itself must shut it down itself, and abort the job if a rank leaves early. If it asks
//! for less than `Threading::Serialized`, it must make these calls on the thread that started MPI, outside rayon's pools.

mod gather;
mod session;

use std::sync::Arc;

use self::session::Session;
use super::run::Run;
use crate::error::Result;

/// This process's rank, from 0.
///
/// # Errors
///
/// If MPI has been shut down, or may not be called from this thread. If a launcher started several processes that
/// MPI has not joined.
pub fn rank() -> Result<usize> {
    Session::get().map(|session| session.rank)
}

/// The number of ranks: 1 for a program that was started on its own.
///
/// # Errors
///
/// As for [`rank`].
pub fn ranks() -> Result<usize> {
    Session::get().map(|session| session.size)
}

impl Run {
    /// Shares the run among all ranks of the MPI job. See [`cluster`](crate::cluster). Needs the feature `mpi`.
    ///
    /// Without a seed, all take rank 0's. An error or a panic on one rank ends the run on all, and ranks that
    /// were given different runs get [`Error::Cluster`](crate::Error::Cluster).
    pub fn mpi(mut self) -> Self {
        self.cluster = Some(Arc::new(|| Ok(Box::new(Session::get()?.connect()?))));
        self
    }
}
