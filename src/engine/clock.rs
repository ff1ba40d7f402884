//! The engine's one source of time. A unit test can put a clock of its own in its place.

use std::time::{Duration, Instant};

#[cfg(test)]
thread_local! {
    pub(super) static TEST_TIME: std::cell::Cell<Option<Instant>> = const { std::cell::Cell::new(None) };
}

pub(super) fn now() -> Instant {
    #[cfg(test)]
    if let Some(time) = TEST_TIME.get() {
        return time;
    }
    Instant::now()
}

pub(super) fn since(start: Instant) -> Duration {
    now().saturating_duration_since(start)
}

/// The seconds since a run began.
#[derive(Clone, Copy)]
pub(super) struct Clock {
    /// `None` where nothing reads it.
    pub started: Option<Instant>,
    /// The time of the earlier calls on a checkpoint.
    pub earlier: f64,
}

impl Clock {
    pub fn now(&self) -> f64 {
        self.earlier + self.started.map_or(0.0, |started| since(started).as_secs_f64())
    }
}
