//! The crate's one error type.

use std::any::Any;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Probabilities that were typed in may miss a sum of 1 by this much.
const SUM_ROUNDING: f64 = 1e-9;

/// An error of the user's own, as a model returned it.
pub(crate) type Cause = Box<dyn std::error::Error + Send + Sync>;

/// A result whose error is this crate's [`Error`], unless another is named.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why there is no estimate.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument, or a combination of techniques, is not allowed.
    #[error("`{name}` is {value}, but must be {allowed}")]
    #[non_exhaustive]
    Argument {
        /// The argument at fault, for people to read: the wording may change.
        name: &'static str,
        /// What was given.
        value: String,
        /// What is allowed.
        allowed: String,
    },

    /// The model returned `Err`, NaN or an infinity, or changed its number of outputs.
    ///
    /// The sample is the first at which that happened, on any number of threads.
    /// [`Draws::replay`](crate::Draws::replay) gives its draws.
    #[error("the model failed at sample {sample} of stage {stage} with seed {seed}: {problem}")]
    #[non_exhaustive]
    Model {
        /// The seed of the run.
        seed: u64,
        /// The stage of the run, counted from 0. Each pilot and each replicate is a stage.
        stage: u64,
        /// The sample within its stage, counted from 0.
        sample: u64,
        /// What went wrong.
        problem: String,
        /// The error that the model returned, if it returned one.
        source: Option<Cause>,
        #[doc(hidden)]
        draws: Snapshot,
    },

    /// The samples do not define an answer, as when every weight is zero.
    #[error("no estimate: {reason}")]
    #[non_exhaustive]
    Undefined {
        /// What is missing, and what to try.
        reason: String,
    },

    /// Another rank of a cluster panicked, or was given a different run.
    #[error("cluster: {reason}")]
    #[non_exhaustive]
    Cluster {
        /// Which rank, and what happened there.
        reason: String,
    },

    /// The file of [`Run::checkpoint`](crate::Run::checkpoint) is damaged, in use, or from another run. It is left as it was.
    #[error("the checkpoint {} {reason}", path.display())]
    #[non_exhaustive]
    Checkpoint {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        reason: String,
    },

    /// The operating system refused something, such as threads, a seed or room on a disk.
    #[error("could not {action}")]
    #[non_exhaustive]
    System {
        /// What was tried.
        action: String,
        /// The system's own error.
        source: Cause,
    },
}

/// The draws of a failed sample, opaque because draws lie in a higher layer.
#[derive(Clone, Default)]
pub struct Snapshot(pub(crate) Option<Arc<dyn Any + Send + Sync>>);

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

impl Error {
    /// An [`Error::Argument`], for estimators and distributions of your own.
    ///
    /// It reads "`name` is *value*, but must be *allowed*".
    pub fn argument(name: &'static str, value: impl fmt::Display, allowed: impl fmt::Display) -> Self {
        Self::Argument { name, value: value.to_string(), allowed: allowed.to_string() }
    }

    /// `reason` completes the sentence "the checkpoint ...".
    pub(crate) fn checkpoint(path: &Path, reason: impl fmt::Display) -> Self {
        Self::Checkpoint { path: path.into(), reason: reason.to_string() }
    }

    /// Whether the same call may get past it another time.
    pub(crate) fn may_pass(&self) -> bool {
        matches!(self, Self::Model { .. } | Self::Cluster { .. })
    }

    pub(crate) fn undefined(reason: impl Into<String>) -> Self {
        Self::Undefined { reason: reason.into() }
    }
}

/// Checks one argument. `allowed` completes the sentence "but must be ...".
pub(crate) fn require(
    holds: bool,
    name: &'static str,
    value: impl fmt::Debug,
    allowed: impl fmt::Display,
) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::argument(name, format_args!("{value:?}"), allowed)) }
}

/// Checks that a size lies in `least..=most`.
pub(crate) fn require_within<T: PartialOrd + fmt::Debug>(
    name: &'static str,
    value: T,
    least: T,
    most: T,
) -> Result<()> {
    require(least <= value && value <= most, name, &value, format_args!("from {least:?} to {most:?}"))
}

/// Checks that every number of a list is finite.
pub(crate) fn require_finite(name: &'static str, values: &[f64]) -> Result<()> {
    match values.iter().position(|value| !value.is_finite()) {
        Some(at) => Err(Error::argument(name, format_args!("{} at index {at}", values[at]), "finite")),
        None => Ok(()),
    }
}

/// Checks that numbers are probabilities that sum to 1.
pub(crate) fn require_probabilities(name: &'static str, values: &[f64]) -> Result<()> {
    if let Some(at) = values.iter().position(|p| !(0.0..=1.0).contains(p)) {
        return Err(Error::argument(name, format_args!("{} at index {at}", values[at]), "from 0 to 1"));
    }
    let sum: f64 = values.iter().sum();
    if (sum - 1.0).abs() > SUM_ROUNDING {
        return Err(Error::argument(
            name,
            format_args!("a list that sums to {sum}"),
            "a list that sums to 1",
        ));
    }
    Ok(())
}

pub(crate) fn require_costs(costs: &[f64]) -> Result<()> {
    match costs.iter().position(|cost| !(*cost > 0.0 && cost.is_finite())) {
        Some(at) => {
            Err(Error::argument("costs", format_args!("{} at index {at}", costs[at]), "positive and finite"))
        }
        None => Ok(()),
    }
}
