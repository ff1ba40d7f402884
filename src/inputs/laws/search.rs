//! Quantiles of counts, with no set-up.

use super::law::Law;
use crate::numerics::Tails;
use crate::simd::exp;

/// In a smaller upper tail, the rounding of a sum from zero would show.
const LEAST_SUMMED_TAIL: f64 = 1e-4;
/// Tails and masses are good to this share.
const ROUNDING: f64 = 1e-9;

/// What a first guess at a quantile needs.
pub(super) struct Moments {
    pub(super) mean: f64,
    pub(super) variance: f64,
    /// The third central moment over the variance.
    pub(super) lean: f64,
}

/// Adds masses from `first`, that of 0, where `ratio(k)` leads from k to k + 1.
///
/// `None` after a few hundred terms, or so far up that the rounding of the sum would show.
#[inline]
pub(super) fn count_from_zero(at: Tails, first: f64, ratio: impl Fn(f64) -> f64) -> Option<f64> {
    if at.upper < LEAST_SUMMED_TAIL {
        return None;
    }
    let mut mass = first;
    let mut sum = first;
    for count in (0..400).map(f64::from) {
        if sum >= at.lower {
            return Some(count);
        }
        mass *= ratio(count);
        sum += mass;
    }
    None
}

/// Starts at Cornish and Fisher's guess, takes doubling steps until the quantile is bracketed, and bisects.
pub(super) fn search_count(law: &impl Law, at: Tails, moments: Moments) -> f64 {
    let (mut low, mut high) = law.bounds();
    let z = at.normal();
    let guess = moments.mean + z * moments.variance.sqrt() + moments.lean * (z * z - 1.0) / 6.0;
    let mut count = guess.round().max(low).min(high);
    let mut stride = 1.0;
    while low < high {
        let tails = law.tails(count);
        let spare = -tails.mass_to(at);
        if spare < 0.0 {
            low = count.next_up().ceil();
        } else if spare + ROUNDING * tails.smaller() < (1.0 - ROUNDING) * exp(law.ln_inside(count)) {
            return count;
        } else {
            high = count;
        }
        let middle = (low + 0.5 * (high - low)).floor().min(high.next_down().floor());
        count =
            if spare < 0.0 { (count + stride).max(low).min(middle) } else { (count - stride).max(middle) };
        stride *= 2.0;
    }
    low
}
