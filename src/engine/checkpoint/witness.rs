//! A few samples of a sweep, by which a later run tells whether it has the same model.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};

use crate::model::Place;
use crate::stats::{Samples, Term};
use crate::wire::wire_struct;

/// All but the first of these differ from it, so that a rare event has its say.
const MOST_SINGLES: usize = 8;
/// Single values say little of an indicator. Up to so many whole batches speak for it too.
const MOST_BATCHES: usize = 256;
/// The platform's `exp` and its kin may differ in their last bits between two machines.
const ROUNDING: f64 = 1e-10;

/// One sample, or some of one batch.
#[derive(Clone)]
pub(in crate::engine) struct Witness {
    pub stage: u64,
    /// The first unit of its batch.
    pub first: u64,
    pub lanes: Range<usize>,
    /// What hearing it takes.
    pub evaluations: u64,
    /// `None` for a model that does not repeat itself.
    pub fingerprint: Option<f64>,
}

wire_struct!(Witness { stage, first, lanes, evaluations, fingerprint });

impl Witness {
    pub fn agrees_with(&self, found: f64) -> bool {
        self.fingerprint.is_none_or(|own| (own - found).abs() <= ROUNDING * own.abs().max(1.0))
    }
}

/// A number that moves with the relative change in any of some values, given as a factor and the logarithm of a scale.
pub(in crate::engine) fn fingerprint_of_sizes(values: impl Iterator<Item = (f64, f64)>) -> f64 {
    let mark = |(value, ln_scale): (f64, f64)| match value {
        0.0 => 0.0,
        _ if value.is_nan() => 0.0,
        _ => libm::log(value.abs().min(f64::MAX)) + ln_scale + if value > 0.0 { 1.0 } else { 2.0 },
    };
    // The factors tell the values apart.
    values.map(mark).zip(2..).map(|(mark, place)| mark * libm::log(f64::from(place))).sum()
}

pub(in crate::engine) fn fingerprint(samples: &Samples, lanes: Range<usize>) -> f64 {
    let of_lane = |lane: usize| {
        let size = move |term: &Term| {
            (term.value.0[lane], if samples.weighted() { term.ln_scale.0[lane] } else { 0.0 })
        };
        samples.terms.iter().chain(&samples.kept).map(size)
    };
    fingerprint_of_sizes(lanes.flat_map(of_lane))
}

#[derive(Default)]
struct Chosen {
    singles: Vec<Witness>,
    /// The bits of the first output in the first, and in the second.
    values: Vec<u64>,
    batches: Vec<Witness>,
    has_third_value: bool,
}

/// Chooses them as the batches come. Which it gets depends on the threads, and no result does on that.
#[derive(Default)]
pub(in crate::engine) struct Witnesses {
    /// The evaluations of one unit.
    cost: u64,
    chosen: Mutex<Chosen>,
    /// These spare most batches the lock.
    has_batches: AtomicBool,
    has_singles: AtomicBool,
    usual: AtomicU64,
}

impl Witnesses {
    pub fn new(cost: u64) -> Self {
        Self { cost, ..Self::default() }
    }

    #[inline(never)]
    pub fn consider(&self, samples: &Samples, place: Place, lanes: Range<usize>) {
        let Some(values) = samples.terms.first().map(|term| &term.value.0[lanes.clone()]) else { return };
        let usual = self.usual.load(Ordering::Relaxed);
        let are_usual = || values.iter().fold(0, |bits, value| bits | (value.to_bits() ^ usual)) == 0;
        if self.has_batches.load(Ordering::Relaxed)
            && (self.has_singles.load(Ordering::Relaxed) || are_usual())
        {
            return;
        }
        let witness = |lanes: Range<usize>| Witness {
            stage: place.stage,
            first: place.first,
            evaluations: lanes.len() as u64 * self.cost,
            fingerprint: Some(fingerprint(samples, lanes.clone())),
            lanes,
        };
        let mut chosen = self.chosen.lock().unwrap_or_else(PoisonError::into_inner);
        for (lane, bits) in lanes.clone().zip(values.iter().map(|value| value.to_bits())) {
            if chosen.singles.len() < MOST_SINGLES && chosen.values.first() != Some(&bits) {
                chosen.singles.push(witness(lane..lane + 1));
            }
            match chosen.values.len() {
                _ if chosen.values.contains(&bits) => {}
                0 | 1 => chosen.values.push(bits),
                _ => chosen.has_third_value = true,
            }
        }
        if chosen.has_third_value {
            chosen.batches.clear();
        } else if lanes.len() > 1 && chosen.batches.len() < MOST_BATCHES {
            chosen.batches.push(witness(lanes));
        }
        self.usual.store(chosen.values[0], Ordering::Relaxed);
        self.has_singles.store(chosen.singles.len() == MOST_SINGLES, Ordering::Relaxed);
        self.has_batches
            .store(chosen.has_third_value || chosen.batches.len() == MOST_BATCHES, Ordering::Relaxed);
    }

    /// The most telling first.
    pub fn so_far(&self, does_model_repeat: bool) -> Vec<Witness> {
        let chosen = self.chosen.lock().unwrap_or_else(PoisonError::into_inner);
        let usable = |own: &Witness| Witness {
            fingerprint: own.fingerprint.filter(|_| does_model_repeat),
            ..own.clone()
        };
        chosen.singles.iter().rev().chain(&chosen.batches).map(usable).collect()
    }
}
