//! How much of a run the pilots may take, and how large their parts are.

use crate::model::Shape;
use crate::stats::fitted_on_replicates;
use crate::wire::wire_enum;

/// Pilots are sized for runs of this many samples at least, and at most.
pub(super) const LEAST_UNITS: u64 = 1 << 9;
pub(super) const MOST_UNITS: u64 = 1 << 21;
/// A trial takes at most this part of a large run. In a small one it takes this part, within these limits.
const TRIAL_DIVISOR: u64 = 96;
const SMALL_TRIAL_DIVISOR: u64 = 48;
const LEAST_TRIAL: u64 = 32;
const MOST_SMALL_TRIAL: u64 = 128;
/// Below this, half of the allowance would be too little to find a gain with.
const LEAST_TO_HOLD_BACK: u64 = 1 << 13;
/// Plain Sobol' points run in so many replicates. After pilots, so many of that size are enough.
const USUAL_REPLICATES: u64 = 16;
const LEAST_REPLICATES: u64 = 12;
/// Whatever that leaves, the pilots get at least this part of the run, and at most this.
const LEAST_DIVISOR: u64 = 8;
const MOST_DIVISOR: u64 = 4;

/// Coefficients that are fitted to the replicates cost one each.
fn least_replicates(shape: &Shape) -> u64 {
    let fitted = shape.reduction.fitted() as u64;
    LEAST_REPLICATES + if fitted_on_replicates(fitted, LEAST_REPLICATES + fitted - 1) { fitted } else { 0 }
}

/// How many replicates a plan takes at least.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum ReplicateCount {
    /// A gain grows with the points of a replicate.
    Fewest,
    Usual,
    /// Where there is no gain, small replicates leave less of a budget over.
    Many,
}

wire_enum!(ReplicateCount { 0 => Fewest, 1 => Usual, 2 => Many });

impl ReplicateCount {
    pub fn on(self, shape: &Shape) -> u64 {
        match self {
            Self::Fewest => least_replicates(shape),
            Self::Usual => USUAL_REPLICATES,
            Self::Many => 2 * least_replicates(shape),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Sizing {
    /// The samples of the whole run, and of one of its replicates.
    pub units: u64,
    pub replicate: u64,
    /// The samples of one trial. The learners take a few times that.
    pub trial: u64,
    /// The evaluations of all pilots, and those that they may spend only once a gain is sure.
    pub allowance: u64,
    pub held_back: u64,
}

impl Sizing {
    /// Whether a trial is too small to choose by. A candidate then needs a gain that the model's shape assures.
    pub fn is_brief(&self) -> bool {
        self.trial == LEAST_TRIAL
    }

    pub fn new(units: u64, shape: &Shape) -> Self {
        let floor_power = |size: u64| 1u64 << size.max(1).ilog2();
        let small_trial = floor_power(units / SMALL_TRIAL_DIVISOR).clamp(LEAST_TRIAL, MOST_SMALL_TRIAL);
        let replicate = floor_power(units / USUAL_REPLICATES);
        // Replicates of half the size could have eight times the variance.
        let spare = units.saturating_sub(least_replicates(shape) * replicate);
        let allowance = spare.clamp(units / LEAST_DIVISOR, units / MOST_DIVISOR) * shape.cost;
        Self {
            units,
            replicate,
            trial: floor_power(units / TRIAL_DIVISOR).max(small_trial),
            allowance,
            held_back: if units < LEAST_TO_HOLD_BACK {
                0
            } else {
                allowance - units / LEAST_DIVISOR * shape.cost
            },
        }
    }
}
