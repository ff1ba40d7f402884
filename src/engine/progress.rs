//! Telling callbacks how a run is going.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::clock;
use crate::stats::Estimate;

/// A snapshot of a run, for the callback of [`Run::watch`](crate::Run::watch).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The running estimate of each output. Empty until there is a valid one.
    pub estimates: &'a [Estimate],
    /// The evaluations so far, on all ranks.
    pub evaluations: u64,
    /// The evaluations expected in all: the budget, or a forecast for a tolerance or a time.
    pub expected_evaluations: u64,
    /// The time since the run began.
    pub elapsed: Duration,
    /// Whether this is the last call, with the result if there is one.
    pub finished: bool,
}

pub(crate) type Watcher = Arc<Mutex<dyn FnMut(&Progress<'_>) -> ControlFlow<()> + Send>>;

/// The time between reports, at most. They come less often only so that sampling takes this many times as long as they do.
pub(super) const MOMENT: Duration = Duration::from_millis(100);
const SAMPLING_TO_REPORT: u32 = 4;
/// Without watchers, a sweep starts with this part of the last one's step. A run may have thousands of short sweeps.
const FIRST_STEP_DIVISOR: u64 = 16;
/// Before a deadline, a preview is timed whenever the evaluations have grown by this factor.
const TIMING_GROWTH: u64 = 4;

/// Where a step of sampling began.
#[derive(Clone, Copy)]
struct Mark {
    time: Instant,
    evaluations: u64,
}

pub(super) struct Watch<'r> {
    watchers: &'r [Watcher],
    started: Option<Instant>,
    pub expected_evaluations: u64,
    /// Whether anyone watches, on this rank or another.
    pub has_watchers: bool,
    /// Whether the run reports between its steps: to them, to the clock or to a checkpoint.
    pub active: bool,
    pub stop_requested: bool,
    /// Whether all ranks have heard of a request.
    pub stop_agreed: bool,
    /// The evaluations that fit between two reports, on every rank. It never changes a sample.
    pub longest_step: u64,
    /// Those that fit before the deadline, if there is one.
    pub before_deadline: u64,
    mark: Option<Mark>,
    /// What the latest preview took, the evaluations then, and whether it gave anything.
    preview_time: Duration,
    previewed: u64,
    pub had_estimate: bool,
    /// What the watchers were last told, and when.
    latest: Vec<Estimate>,
    told_at: Duration,
}

impl<'r> Watch<'r> {
    pub fn new(watchers: &'r [Watcher]) -> Self {
        let has_watchers = !watchers.is_empty();
        Self {
            watchers,
            started: has_watchers.then(clock::now),
            expected_evaluations: 0,
            has_watchers,
            active: false,
            stop_requested: false,
            stop_agreed: false,
            longest_step: 0,
            before_deadline: 0,
            mark: None,
            preview_time: Duration::ZERO,
            previewed: 0,
            had_estimate: false,
            latest: Vec::new(),
            told_at: Duration::ZERO,
        }
    }

    /// Starts with a short step, since this sweep's model may be far slower than the last.
    pub fn begin_sweep(&mut self, evaluations: u64) {
        self.longest_step = if self.has_watchers { 0 } else { self.longest_step / FIRST_STEP_DIVISOR };
        self.before_deadline /= FIRST_STEP_DIVISOR;
        self.begin_step(evaluations);
    }

    pub fn begin_step(&mut self, evaluations: u64) {
        self.mark = self.active.then(|| Mark { time: clock::now(), evaluations });
    }

    pub fn note_preview(&mut self, time: Duration, evaluations: u64, had_estimate: bool) {
        self.had_estimate = had_estimate;
        self.preview_time = time;
        self.previewed = evaluations;
    }

    pub fn should_time_preview(&self, evaluations: u64) -> bool {
        evaluations / TIMING_GROWTH > self.previewed
    }

    /// The seconds that estimates would take now. Those of a quantile take longer with every sample.
    pub fn concluding(&self, evaluations: u64) -> f64 {
        let growth = (evaluations as f64 / self.previewed.max(1) as f64).min(TIMING_GROWTH as f64);
        growth * self.preview_time.as_secs_f64()
    }

    pub fn has_advanced(&self, evaluations: u64) -> bool {
        self.mark.is_some_and(|mark| evaluations > mark.evaluations)
    }

    /// The evaluations that a second held in the step that ended when a report `began`.
    pub fn per_second(&self, began: Instant, evaluations: u64) -> f64 {
        let Some(mark) = self.mark else { return 0.0 };
        let taken = began.saturating_duration_since(mark.time).max(Duration::from_nanos(1));
        (evaluations - mark.evaluations) as f64 / taken.as_secs_f64()
    }

    /// The seconds for the next step, which should take a `moment`.
    pub fn step_time(&self, began: Instant, moment: Duration) -> f64 {
        moment.max(SAMPLING_TO_REPORT * clock::since(began)).as_secs_f64()
    }

    /// For work that has nothing new to show for a long while.
    pub fn tell_again_if_due(&mut self, evaluations: u64) {
        if self.started.is_some_and(|started| clock::since(started) >= self.told_at + MOMENT) {
            let latest = std::mem::take(&mut self.latest);
            self.tell(&latest, evaluations, false);
        }
    }

    pub fn tell(&mut self, estimates: &[Estimate], evaluations: u64, finished: bool) {
        let Some(started) = self.started else { return };
        let expected_evaluations =
            if finished { evaluations } else { self.expected_evaluations.max(evaluations) };
        let progress = Progress {
            estimates,
            evaluations,
            expected_evaluations,
            elapsed: clock::since(started),
            finished,
        };
        for watcher in self.watchers {
            self.stop_requested |=
                watcher.lock().unwrap_or_else(PoisonError::into_inner)(&progress).is_break();
        }
        estimates.clone_into(&mut self.latest);
        self.told_at = clock::since(started);
    }
}
