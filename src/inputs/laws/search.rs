//! Quantiles of counts, with no set-up.

use super::law::Law;
use crate::numerics::Tails;
use crate::simd::exp;

/// Up to this mean, adding masses from 0 is quicker than one incomplete function.
pub(super) const SMALL_MEAN: f64 = 100.0;
/// In a smaller upper tail, the rounding of a sum from zero would show.
const LEAST_SUMMED_TAIL: f64 = 1e-4;
/// Tails and masses are good to this share.
const ROUNDING: f64 = 1e-9;

/// The expansion of a quantile is good to this many times (1 + z⁴) lean³ / variance.
const EXPANSION_DOUBT: f64 = 0.05;
/// With more doubt than this, in counts, the expansion does not converge well enough to be trusted.
const MOST_DOUBT: f64 = 0.25;
/// Nor does it with a smaller variance than this.
const LEAST_EXPANDED_VARIANCE: f64 = 4.0;
/// The expansion is off by this share through rounding.
const EXPANSION_ROUNDING: f64 = 4.0 * f64::EPSILON;
/// Beyond this variance, no law with huge parameters is searched: the expansion is off by one at 1 draw in 10¹¹.
const EXACT_VARIANCE: f64 = 1e10;

/// The first cumulants of a count.
pub(super) struct Moments {
    pub(super) mean: f64,
    pub(super) variance: f64,
    /// The third cumulant over the variance.
    pub(super) lean: f64,
    /// The fourth cumulant over the variance.
    pub(super) excess: f64,
}

impl Moments {
    /// Cornish and Fisher's expansion with Sheppard's correction. The quantile is the count nearest to it.
    fn expansion(&self, z: f64) -> f64 {
        let Self { mean, variance, lean, excess } = *self;
        let deviation = variance.sqrt();
        let square = z * z;
        let second = (excess * (square - 3.0) - 1.0) / 24.0 - lean * lean * (2.0 * square - 5.0) / 36.0;
        let second = if variance < LEAST_EXPANDED_VARIANCE { 0.0 } else { second * z / deviation };
        mean + (z * deviation + lean * (square - 1.0) / 6.0 + second)
    }

    /// How far off the expansion may be, or infinity.
    fn doubt(&self, z: f64) -> f64 {
        let lean = self.lean.abs().max(1.0);
        let square = z * z;
        let doubt = EXPANSION_DOUBT * (1.0 + square * square) * lean * lean * lean / self.variance;
        let converges = doubt < MOST_DOUBT && self.variance >= LEAST_EXPANDED_VARIANCE * lean * lean;
        if converges { doubt + EXPANSION_ROUNDING * self.mean } else { f64::INFINITY }
    }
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

/// A law of counts whose quantile has no closed form.
pub(super) trait Counted: Law + Sized {
    fn moments(&self) -> Moments;

    /// The quantile by [`count_from_zero`], where that is quicker than a search.
    fn summed(&self, _at: Tails) -> Option<f64> {
        None
    }

    /// Mostly the expansion leaves no doubt of the quantile, as in Giles, "Algorithm 955", ACM TOMS 42 (2016).
    #[inline]
    fn count(&self, at: Tails) -> f64 {
        let moments = self.moments();
        let (low, high) = self.bounds();
        let z = at.normal();
        let expansion = moments.expansion(z);
        let count = expansion.round().max(low).min(high);
        let is_sure = (count - expansion).abs() + moments.doubt(z) < 0.5;
        if is_sure || (moments.variance > EXACT_VARIANCE && !self.is_proper()) {
            return count;
        }
        self.summed(at).unwrap_or_else(|| search_from(count, self, at))
    }
}

/// Takes doubling steps until the quantile is bracketed, and bisects.
fn search_from(mut count: f64, law: &impl Law, at: Tails) -> f64 {
    let (mut low, mut high) = law.bounds();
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

#[cfg(test)]
mod tests {
    use statrs::distribution::{Binomial, Hypergeometric, NegativeBinomial, Poisson};

    use super::*;
    use crate::simd::{mix, to_uniform};

    /// The largest share of its doubt by which the expansion misses the place where the quantile steps up.
    fn largest_miss(law: &impl Counted) -> f64 {
        let moments = law.moments();
        let counts =
            (-90..=90).map(|step| (moments.mean + 0.1 * f64::from(step) * moments.variance.sqrt()).floor());
        let miss = |count: f64| {
            let z = law.tails(count).normal();
            if z.is_finite() { (moments.expansion(z) - (count + 0.5)).abs() / moments.doubt(z) } else { 0.0 }
        };
        counts.map(miss).fold(0.0, f64::max)
    }

    #[test]
    fn the_expansion_stays_within_half_its_doubt() {
        let mut worst = [0.0f64; 4];
        for case in 0..2_000 {
            let uniform = |place: u64| to_uniform(mix(4 * case + place));
            let size = 8.0 * 1e4f64.powf(uniform(0));
            let [p, share] = [1, 2].map(|place| 1.0 / (1.0 + 300f64.powf(2.0 * uniform(place) - 1.0)));
            let urn = 30.0 * size;
            let misses = [
                largest_miss(&Poisson::new(0.5 * size).unwrap()),
                largest_miss(&Binomial::new(p, (2.0 * size) as u64).unwrap()),
                largest_miss(&NegativeBinomial::new(0.05 * size, p).unwrap()),
                largest_miss(
                    &Hypergeometric::new(urn as u64, (p * urn) as u64, (share * urn) as u64).unwrap(),
                ),
            ];
            worst = std::array::from_fn(|law| worst[law].max(misses[law]));
        }
        assert!(worst.iter().all(|miss| (0.02..0.5).contains(miss)), "{worst:?}");
    }
}
