//! The file of a run. It holds the estimates so far, and a journal of the results of the run's sweeps.
//!
//! All else follows from those results, as it must for ranks to agree. So a run goes on by starting again, and taking its
//! sweeps from the journal until that ends. No technique needs code for it.

mod contents;
mod file;
mod identity;
mod inheritance;
mod journal;
mod keeper;
mod witness;

use std::path::Path;

pub(super) use identity::Identity;
pub(super) use journal::Entry;
pub(super) use keeper::Keeper;
pub(super) use witness::{Witness, Witnesses, fingerprint, fingerprint_of_sizes};

pub(super) use self::file::HeldFile;
use crate::error::Result;
use crate::stats::Estimate;

/// How far the run in a file of [`Run::checkpoint`](crate::Run::checkpoint) has come.
///
/// ```
/// use varred::Checkpoint;
/// use varred::prelude::*;
///
/// let file = std::env::temp_dir().join(format!("reading-{}.checkpoint", std::process::id()));
/// let e = Crude::new(|d: &mut Draws| d.normal()).estimate(&Run::evaluations(1_000).checkpoint(&file))?;
/// let so_far = Checkpoint::read(&file)?;
/// assert!(so_far.finished && so_far.estimates == [e]);
/// std::fs::remove_file(file)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Checkpoint {
    /// The latest estimate of each output. Empty until there is a valid one, as in a pilot.
    pub estimates: Vec<Estimate>,
    /// The evaluations so far.
    pub evaluations: u64,
    /// The time that they took, over all calls.
    pub elapsed: std::time::Duration,
    /// The seed of the run.
    pub seed: u64,
    /// Whether the run has come to its end, so that the same call again would add nothing.
    pub finished: bool,
}

impl Checkpoint {
    /// Reads a file of this release or of any earlier one. It needs no model, and the run may be under way.
    ///
    /// # Errors
    ///
    /// [`Error::System`](crate::Error::System) if the file cannot be read, and [`Error::Checkpoint`](crate::Error::Checkpoint) if it
    /// is no checkpoint, is damaged, or has the format of a later release.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let head = contents::decode(&file::read(path)?, path)?.head;
        Ok(Self {
            estimates: head.estimates,
            evaluations: head.evaluations,
            elapsed: head.elapsed,
            seed: head.seed,
            finished: head.is_finished,
        })
    }
}
