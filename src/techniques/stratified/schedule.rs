//! Cutting a large round into passes, since only whole passes give a watcher an estimate.

use std::ops::Range;

const MOST_PASSES: u64 = 32;
pub(super) const SMALLEST_PASS: u64 = 1 << 16;
/// A longer first pass is halved again and again, so that an estimate comes soon.
pub(super) const LONGEST_FIRST_PASS: u64 = 1 << 18;
/// Every pass gives each stratum this many units, so that rounding hardly changes the allocation.
const LEAST_IN_STRATUM: u64 = 16;

/// Equal passes, of which the first is cut into pieces that double.
pub(crate) struct Schedule {
    passes: u64,
    halvings: u32,
}

impl Schedule {
    /// For a round of `units`, of which the smallest stratum gets `fewest`.
    pub fn new(fewest: u64, units: u64) -> Self {
        let passes = (fewest / LEAST_IN_STRATUM).min(units / SMALLEST_PASS).clamp(1, MOST_PASSES);
        let pieces = (fewest / LEAST_IN_STRATUM).min(2 * units / LONGEST_FIRST_PASS) / passes;
        Self { passes, halvings: pieces.max(1).ilog2() }
    }

    pub fn passes(&self) -> u64 {
        self.passes + u64::from(self.halvings)
    }

    /// The units that one pass takes, of a stratum's `total`.
    pub fn share(&self, pass: u64, total: u64) -> Range<u64> {
        let before = |pass: u64| {
            let pieces = match pass.checked_sub(self.halvings.into()) {
                Some(whole @ 1..) => whole << self.halvings,
                _ => 1 << pass >> 1,
            };
            (u128::from(total) * u128::from(pieces) / u128::from(self.passes << self.halvings)) as u64
        };
        before(pass)..before(pass + 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn passes_follow_one_another_and_start_small() {
        for (total, strata) in [(3, 5), (70_001, 9), (1 << 37, 8), (1 << 52, 2)] {
            let schedule = Schedule::new(total, total * strata);
            let shares: Vec<_> = (0..schedule.passes()).map(|pass| schedule.share(pass, total)).collect();
            assert!(shares.windows(2).all(|pair| pair[0].end == pair[1].start));
            assert_eq!((shares[0].start, shares[shares.len() - 1].end), (0, total));
            assert!(shares[0].end * strata <= LONGEST_FIRST_PASS);
            assert!(shares.iter().all(|share| share.end - share.start >= LEAST_IN_STRATUM.min(total)));
        }
    }
}
