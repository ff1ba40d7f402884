//! How many samples each stratum gets.

use crate::stats::{Merge, Moments, Scaled};
use crate::wire::wire_struct;

/// The moments of consecutive strata, each with its number.
#[derive(Clone, Debug, Default)]
pub(super) struct ByStratum {
    pub strata: Vec<(usize, Moments)>,
}

wire_struct!(ByStratum { strata });

impl Merge for ByStratum {
    fn merge(&mut self, later: Self) {
        for (stratum, moments) in later.strata {
            match self.strata.last_mut() {
                Some(last) if last.0 == stratum => last.1.merge(&moments),
                _ => self.strata.push((stratum, moments)),
            }
        }
    }
}

/// No stratum gets less than this part of its proportional share, whatever its spread seemed to be.
const LEAST_SHARE: f64 = 0.02;

/// Divides `units` in proportion to `shares`, but with at least two for each positive share.
///
/// If that takes more than `units`, each gets one.
pub(super) fn allocate(shares: &[f64], units: u64) -> Vec<u64> {
    let occupied = shares.iter().filter(|share| **share > 0.0).count() as u64;
    if units < 2 * occupied {
        return shares.iter().map(|share| u64::from(*share > 0.0)).collect();
    }
    // Lower the rate until the strata above the floor take just what the floor leaves.
    let largest = shares.iter().copied().fold(0.0, f64::max);
    let relative = || shares.iter().map(|share| share / largest);
    let mut rate = units as f64 / relative().sum::<f64>();
    for _ in 0..20 {
        let above = relative().filter(|share| share * rate > 2.0);
        let (count, sum) = above.fold((0, 0.0), |(count, sum), share| (count + 1, sum + share));
        let lower = (units - 2 * (occupied - count)) as f64 / sum;
        if count == 0 || lower >= rate {
            break;
        }
        rate = lower;
    }
    // Rounding the running total keeps the sum exact.
    let excess = || relative().map(|share| (share * rate - 2.0).max(0.0));
    let (spare, total) = (units - 2 * occupied, excess().sum::<f64>());
    let (mut running, mut given) = (0.0, 0);
    let count = |(excess, share): (f64, &f64)| {
        running += excess;
        let due = ((running / total * spare as f64).round() as u64).min(spare);
        due - std::mem::replace(&mut given, due) + 2 * u64::from(*share > 0.0)
    };
    excess().zip(shares).map(count).collect()
}

/// Shares in proportion to p σ / √cost, guarded against spreads that only seemed small.
pub(super) fn neyman_shares(
    probabilities: &[f64],
    seen: &[Moments],
    range: Option<Scaled>,
    costs: Option<&[f64]>,
) -> Vec<f64> {
    let deviations = || seen.iter().map(|moments| moments.variance().sqrt());
    let exponent = deviations().map(|deviation| deviation.exponent).fold(Scaled::ZERO.exponent, i64::max);
    let deviations: Vec<f64> = deviations().map(|deviation| deviation.in_units(exponent)).collect();
    let typical: f64 = probabilities.iter().zip(&deviations).map(|(p, deviation)| p * deviation).sum();
    // A stratum that looked constant may hide a rare jump. One jump is no larger than the range of all values,
    // nor than the root of a varying stratum's sum of squares.
    let root_of_squares = |(deviation, moments): (&f64, &Moments)| deviation * (moments.count as f64).sqrt();
    let roots = deviations.iter().zip(seen).map(root_of_squares).filter(|root| *root > 0.0);
    let jump = roots.fold(range.map_or(f64::MAX, |range| range.in_units(exponent)), f64::min);
    let share = |stratum: usize| {
        let hidden = if deviations[stratum] > 0.0 {
            0.0
        } else {
            0.7 * jump / (seen[stratum].count.max(1) as f64).sqrt()
        };
        let deviation = deviations[stratum].max(LEAST_SHARE * typical).max(hidden);
        let share = if typical > 0.0 { deviation / typical } else { 1.0 } * probabilities[stratum];
        let share = share / costs.map_or(1.0, |costs| costs[stratum].sqrt());
        if probabilities[stratum] > 0.0 { share.clamp(f64::MIN_POSITIVE, f64::MAX) } else { 0.0 }
    };
    (0..probabilities.len()).map(share).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_follow_the_shares_above_a_floor_of_two() {
        assert_eq!(allocate(&[0.1; 10], 1000), [100; 10]);
        assert_eq!(allocate(&[10.0, 30.0, 60.0], 100), [10, 30, 60]);
        assert_eq!(allocate(&[1e-9, 0.0, 0.25, 0.75], 102), [2, 0, 25, 75]);
        assert_eq!(allocate(&[0.5, 0.0, 0.5], 4), [2, 0, 2]);
        assert_eq!(allocate(&[0.5, 0.0, 0.5], 3), [1, 0, 1]);
    }
}
