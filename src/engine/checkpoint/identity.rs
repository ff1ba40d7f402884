//! Whether a file belongs to a run, as far as that shows without the model.

use std::path::Path;

use super::contents::{Head, damaged};
use super::journal::Journal;
use crate::engine::aim::Aim;
use crate::error::{Error, Result};
use crate::wire::Wire;

/// What a file must agree with.
pub(in crate::engine) struct Identity<'a> {
    pub estimator: &'a str,
    pub settings: u64,
    pub confidence: f64,
    pub seed: Option<u64>,
    pub aim: &'a Aim,
}

pub(super) fn check_identity(head: &Head, identity: &Identity, path: &Path) -> Result<()> {
    let refuse = |reason: std::fmt::Arguments| Err(Error::checkpoint(path, reason));
    let level = head.estimates.first().map_or(identity.confidence, |estimate| estimate.ci.level);
    match identity.seed {
        _ if head.estimator != identity.estimator => {
            refuse(format_args!("is from another estimator: {}, not {}", head.estimator, identity.estimator))
        }
        Some(seed) if seed != head.seed => {
            refuse(format_args!("is from another seed: {}, not {seed}", head.seed))
        }
        _ if level != identity.confidence => refuse(format_args!("is from another confidence: {level}")),
        _ => Ok(()),
    }
}

/// The journal of this release, with the run's aim after its own.
pub(super) fn extended(head: &Head, words: &[u64], identity: &Identity, path: &Path) -> Result<Journal> {
    let mut journal = Journal::from_words(words).ok_or_else(|| damaged(path))?;
    let last = journal.aims.last().ok_or_else(|| damaged(path))?;
    let aim = identity.aim;
    if journal.settings != identity.settings {
        return Err(Error::checkpoint(path, "is from other settings of the estimator or the run"));
    } else if aim == last {
        return Ok(journal);
    }
    // A round that the time has cut short is finished first.
    let committed = head.evaluations.max(if last.duration().is_some() { journal.limit } else { 0 });
    let reason = match head.is_finished {
        true if aim.evaluation_limit() < committed => "has more evaluations than this run allows",
        false if !aim.lies_beyond(last) => "is from an unfinished run, which this one does not extend",
        _ => {
            journal.aims.push(aim.clone());
            return Ok(journal);
        }
    };
    Err(Error::checkpoint(path, format_args!("{reason}: its goal is {:?}", last.goal)))
}
