//! How many samples each stratum gets.

use crate::learners::COVERAGE;
use crate::numerics::Scaled;
use crate::stats::{Merge, Moments};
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

/// A stratum's error needs this many samples.
pub(super) const FEWEST: u64 = 2;
/// A rare stratum can hold much of the answer, and shows its law only with this many samples.
const AMPLE: u64 = 64;
/// All rare strata together get at most this part of a pass for that.
const RARE_DIVISOR: u64 = 8;
/// Among the cells of a grid, a small spread is a fair sign of what is left to find. They keep this many samples for
/// each square root of all: half of 4,096, and less and less of more.
const LOOKOUTS: f64 = 32.0;

/// The samples that each of `strata` gets of `units`, however rare it is.
pub(super) fn ample(units: u64, strata: u64) -> u64 {
    (units / RARE_DIVISOR / strata).clamp(FEWEST, AMPLE)
}

/// The part of its proportional share that a cell with some spread keeps, in a run of so many `units`.
pub(super) fn lookout_share(units: u64) -> f64 {
    (LOOKOUTS / (units as f64).sqrt()).min(COVERAGE)
}

/// Divides `units` in proportion to `shares`, but gives each positive share at least its `floor`.
///
/// Floors that do not fit are lowered to two, or else to one.
pub(super) fn allocate(shares: &[f64], units: u64, floor: impl Fn(usize) -> u64) -> Vec<u64> {
    let floors_up_to = |most: u64| -> Vec<u64> {
        let of_stratum =
            |(stratum, share): (usize, &f64)| if *share > 0.0 { floor(stratum).min(most) } else { 0 };
        shares.iter().enumerate().map(of_stratum).collect()
    };
    let fitting =
        [u64::MAX, FEWEST].into_iter().map(floors_up_to).find(|floors| floors.iter().sum::<u64>() <= units);
    let Some(floors) = fitting else { return floors_up_to(1) };
    let spare = units - floors.iter().sum::<u64>();

    // Lower the rate until the strata above their floors take just what the floors leave.
    let largest = shares.iter().copied().fold(0.0, f64::max);
    let relative = || shares.iter().zip(&floors).map(|(share, floor)| (share / largest, *floor as f64));
    let mut rate = units as f64 / relative().map(|(share, _)| share).sum::<f64>();
    for _ in 0..20 {
        let above = relative().filter(|(share, floor)| share * rate > *floor);
        let (shares, floors) =
            above.fold((0.0, 0.0), |sums, (share, floor)| (sums.0 + share, sums.1 + floor));
        let lower = (spare as f64 + floors) / shares;
        if shares == 0.0 || lower >= rate {
            break;
        }
        rate = lower;
    }
    // Rounding the running total keeps the sum exact.
    let excess = || relative().map(|(share, floor)| (share * rate - floor).max(0.0));
    let total = excess().sum::<f64>();
    let mut running = 0.0;
    let mut given = 0;
    let count = |(excess, floor): (f64, &u64)| {
        running += excess;
        let due = ((running / total * spare as f64).round() as u64).min(spare);
        due - std::mem::replace(&mut given, due) + floor
    };
    excess().zip(&floors).map(count).collect()
}

/// Shares in proportion to p σ / √cost, or to p if no stratum has shown a spread.
pub(super) fn neyman_shares(probabilities: &[f64], seen: &[Moments], costs: Option<&[f64]>) -> Vec<f64> {
    let deviations = || seen.iter().map(|moments| moments.variance().sqrt());
    let exponent = deviations().map(|deviation| deviation.exponent).fold(Scaled::ZERO.exponent, i64::max);
    let deviations: Vec<f64> = deviations().map(|deviation| deviation.in_units(exponent)).collect();
    let typical: f64 = probabilities.iter().zip(&deviations).map(|(p, deviation)| p * deviation).sum();
    let share = |stratum: usize| {
        let share = if typical > 0.0 { deviations[stratum] / typical } else { 1.0 } * probabilities[stratum];
        let share = share / costs.map_or(1.0, |costs| costs[stratum].sqrt());
        if probabilities[stratum] > 0.0 { share.clamp(f64::MIN_POSITIVE, f64::MAX) } else { 0.0 }
    };
    (0..probabilities.len()).map(share).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_follow_the_shares_above_their_floors() {
        assert_eq!(allocate(&[1e-9, 0.2, 0.8], 100, |stratum| [50, 2, 2][stratum]), [50, 10, 40]);
        assert_eq!(allocate(&[1e-9, 1.0], 10, |_| 50), [2, 8]);
        let allocate = |shares: &[f64], units| allocate(shares, units, |_| FEWEST);
        assert_eq!(allocate(&[0.1; 10], 1000), [100; 10]);
        assert_eq!(allocate(&[10.0, 30.0, 60.0], 100), [10, 30, 60]);
        assert_eq!(allocate(&[1e-9, 0.0, 0.25, 0.75], 102), [2, 0, 25, 75]);
        assert_eq!(allocate(&[0.5, 0.0, 0.5], 4), [2, 0, 2]);
        assert_eq!(allocate(&[0.5, 0.0, 0.5], 3), [1, 0, 1]);
    }
}
