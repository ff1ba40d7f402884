//! Telling callbacks how a run is going.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::stats::Estimate;

/// A snapshot of a run, for the callback of [`Run::watch`](crate::Run::watch).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The running estimate of each output. Empty until there is a valid one.
    pub estimates: &'a [Estimate],
    /// The evaluations so far, on all ranks.
    pub evaluations: u64,
    /// The evaluations expected in all: the budget, or a forecast for a tolerance.
    pub expected_evaluations: u64,
    /// The time since the run began.
    pub elapsed: Duration,
    /// Whether this is the last call, with the result if there is one.
    pub finished: bool,
}

pub(crate) type Watcher = Arc<Mutex<dyn FnMut(&Progress<'_>) -> ControlFlow<()> + Send>>;

pub(super) struct Watch<'r> {
    watchers: &'r [Watcher],
    started: Option<Instant>,
    pub expected_evaluations: u64,
    /// Whether anyone watches, on this rank or another.
    pub active: bool,
    pub stop_requested: bool,
    /// Whether all ranks have heard of a request.
    pub stop_agreed: bool,
}

impl<'r> Watch<'r> {
    pub fn new(watchers: &'r [Watcher], expected_evaluations: u64) -> Self {
        let active = !watchers.is_empty();
        Self {
            watchers,
            started: active.then(Instant::now),
            expected_evaluations,
            active,
            stop_requested: false,
            stop_agreed: false,
        }
    }

    pub fn tell(&mut self, estimates: &[Estimate], evaluations: u64, finished: bool) {
        let Some(started) = self.started else { return };
        let expected_evaluations =
            if finished { evaluations } else { self.expected_evaluations.max(evaluations) };
        let progress =
            Progress { estimates, evaluations, expected_evaluations, elapsed: started.elapsed(), finished };
        for watcher in self.watchers {
            self.stop_requested |=
                watcher.lock().unwrap_or_else(PoisonError::into_inner)(&progress).is_break();
        }
    }
}
