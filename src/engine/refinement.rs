//! A run to a tolerance that the bias of a finite difference holds up.
//!
//! More samples would not lower that bias. If a pilot chose the step, the technique starts afresh with smaller ones.

use crate::stats::{Estimate, Warning};
use crate::wire::wire_struct;

/// Each fresh start takes this share of the steps, and there are at most so many.
const STEP_SHARE: f64 = 0.6;
const MOST_STARTS: u32 = 6;
/// One needs room for this many times the evaluations so far.
pub(super) const ROOM_FACTOR: u64 = 2;

/// A bias counts from a share of the tolerance on, and from so many standard errors, below which it may be noise.
struct Trigger {
    of_tolerance: f64,
    errors: f64,
}

const TO_START_AFRESH: Trigger = Trigger { of_tolerance: 0.6, errors: 2.0 };
const TO_GIVE_UP: Trigger = Trigger { of_tolerance: 1.0, errors: 4.0 };

#[derive(Clone, Copy, Default)]
pub(super) struct Refinement {
    starts: u32,
    has_learnt_steps: bool,
    is_due: bool,
}

wire_struct!(Refinement { starts, has_learnt_steps, is_due });

impl Refinement {
    /// The share of their size that a pilot's steps should keep.
    pub fn step_share(&mut self) -> f64 {
        self.has_learnt_steps = true;
        libm::pow(STEP_SHARE, self.starts.into())
    }

    pub fn is_due(&self) -> bool {
        self.is_due
    }

    /// Whether the technique should start afresh now.
    pub fn take_due(&mut self) -> bool {
        self.starts += u32::from(self.is_due);
        std::mem::take(&mut self.is_due)
    }

    /// Whether the rounds should end here, to start afresh or for good. `tolerance_at` takes an output and its mean.
    pub fn is_held_up(
        &mut self,
        estimates: &[Estimate],
        tolerance_at: impl Fn(usize, f64) -> Option<f64>,
        has_room: bool,
    ) -> bool {
        let may_start_afresh = self.has_learnt_steps && self.starts < MOST_STARTS && has_room;
        let is_held_up = estimates.iter().enumerate().any(|(output, estimate)| {
            // A few samples that meet a jump can show any bias.
            let is_sound = !estimate.warnings.iter().any(Warning::delays_stop);
            let Trigger { of_tolerance, errors } =
                if may_start_afresh && is_sound { TO_START_AFRESH } else { TO_GIVE_UP };
            let both = estimate.details.bias.zip(tolerance_at(output, estimate.mean));
            both.is_some_and(|(bias, tolerance)| {
                bias > (of_tolerance * tolerance).max(errors * estimate.std_err)
            })
        });
        self.is_due = is_held_up && may_start_afresh;
        is_held_up
    }
}
