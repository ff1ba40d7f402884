//! How far any learner may trust what it has not seen.

/// Where a learner has seen nothing, it goes on sampling at least this share as densely as crude sampling would.
///
/// Whatever it moves away from there is a bet that nothing is there. At a half, winning the bet is worth at most a
/// factor of 2 more, and what crude sampling would meet ten times is still missed in under 1% of runs.
pub(crate) const COVERAGE: f64 = 0.5;
