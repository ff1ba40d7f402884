//! The contents of a checkpoint: format 1, described in `docs/stored-format.md`.

use std::path::Path;
use std::time::Duration;

use crate::error::{Error, Result};
use crate::stats::Estimate;
use crate::wire::{Wire, wire_struct};

const FORMAT: u64 = 1;
/// Goes up whenever the draws, the course of a technique or the words of a journal change within one version of the crate.
const EDITION: u32 = 1;

/// Only a release of the same name can read a journal.
pub(super) fn this_release() -> String {
    format!("{}/{EDITION}", env!("CARGO_PKG_VERSION"))
}

/// What every later release reads.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Head {
    pub release: String,
    pub estimator: String,
    pub seed: u64,
    /// The releases that worked on the run before the one that is named.
    pub earlier_releases: u64,
    pub evaluations: u64,
    pub elapsed: Duration,
    pub is_finished: bool,
    pub estimates: Vec<Estimate>,
}

wire_struct!(Head {
    release,
    estimator,
    seed,
    earlier_releases,
    evaluations,
    elapsed,
    is_finished,
    estimates
});

pub(super) struct Contents<'a> {
    pub head: Head,
    pub journal: &'a [u64],
}

/// The words up to the journal.
pub(super) fn encode(head: &Head) -> Vec<u64> {
    let mut words = vec![FORMAT];
    head.put(&mut words);
    words
}

pub(super) fn damaged(path: &Path) -> Error {
    Error::checkpoint(path, "is damaged: its contents cannot be read")
}

pub(super) fn decode<'a>(mut words: &'a [u64], path: &Path) -> Result<Contents<'a>> {
    match u64::take(&mut words) {
        Some(FORMAT) => {
            Ok(Contents { head: Head::take(&mut words).ok_or_else(|| damaged(path))?, journal: words })
        }
        Some(format) => {
            Err(Error::checkpoint(path, format_args!("has format {format}, which needs a later release")))
        }
        None => Err(damaged(path)),
    }
}
