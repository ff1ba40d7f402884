//! Dropping the values that no quantile will need.

use super::reduction::Reduction;
use super::tail_sums::TailSums;
use crate::numerics::critical_value;
use crate::stats::summaries::{Gap, Summary};

/// Values are first dropped after so many units, and again each time that those have grown by this factor.
const FIRST_UNITS: u64 = 1 << 17;
const GROWTH: u64 = 8;
/// Values are kept as far in as so many standard errors of independent samples, or so many times an interval's reach.
const SURE_ERRORS: f64 = 12.0;
const REACHES: f64 = 4.0;

impl Reduction<'_> {
    /// The units in all, after which a run that has `done` so many should next stop to [thin](Self::thin) its values.
    pub fn next_thinning(&self, done: u64) -> u64 {
        if self.quantiles.is_some() { done.saturating_mul(GROWTH).max(FIRST_UNITS) } else { u64::MAX }
    }

    /// The summary must be a fair sample of the whole run, as that of whole sweeps is.
    ///
    /// Intervals of this `level` will come from so many `independent` units.
    pub fn thin(&self, summary: &mut Summary, level: f64, independent: u64) {
        let Some(wanted) = self.quantiles else { return };
        let units = summary.count();
        let gap = summary.kept.gap;
        // A late weight can move a self-normalized quantile anywhere. A low shortfall needs both sides of its quantile.
        let needs_all =
            self.self_normalized || (wanted.shortfall && wanted.levels.iter().any(|level| *level < 0.5));
        if needs_all || units < self.next_thinning(gap.map_or(0, |gap| gap.units)) {
            return;
        }
        let errors = SURE_ERRORS.max(REACHES * critical_value(level, (independent - 1) as f64));
        let end = |sign: f64| {
            let own = wanted.levels.iter().filter(|level| (**level >= 0.5) == (sign > 0.0));
            let Some(mass) = own.map(|level| level.min(1.0 - level)).reduce(f64::max) else {
                return f64::INFINITY;
            };
            let values = summary.kept.blocks.iter().flat_map(|block| block.weighted_values());
            TailSums::surely_past(values, gap, sign, units, mass, errors)
        };
        let low = -end(-1.0);
        let high = end(1.0);
        // What has been dropped stays so.
        let wider = match gap {
            Some(gap) if gap.low < gap.high => Gap { low: low.min(gap.low), high: high.max(gap.high), units },
            _ => Gap { low, high, units },
        };
        summary.kept.open(wider);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::inference::fixtures::batches_of;
    use crate::stats::inference::reduction::Quantiles;
    use crate::stats::summaries::{BLOCK, Block, Links, Merge};

    /// The number of values that are kept, of so many blocks of uniforms.
    fn kept_of(blocks: u64, reduction: &Reduction) -> usize {
        let mut all = None::<Summary>;
        for first in (0..blocks).map(|block| block * BLOCK as u64) {
            let uniform = |unit: u64| crate::simd::to_uniform(crate::simd::mix(unit + 1));
            let mut batches = batches_of(&[&(first..).take(BLOCK).map(uniform).collect::<Vec<_>>()], 1);
            batches.iter_mut().for_each(|batch| batch.keep_value());
            let block = Block { stage: 0, first, len: BLOCK, batches: &batches };
            let summary = Summary::of(&block, Links::default(), None, all.as_ref()).after(all.take());
            reduction.thin(all.insert(summary), 0.95, first + BLOCK as u64);
        }
        all.unwrap().kept.blocks.iter().map(|block| block.weighted_values().count()).sum()
    }

    #[test]
    fn little_more_than_the_tails_is_kept() {
        let of = |levels, shortfall| Reduction {
            quantiles: Some(Quantiles { levels, shortfall }),
            ..Reduction::default()
        };
        let share = |reduction: Reduction| kept_of(1_024, &reduction) as f64 / f64::from(1 << 20);
        assert!((0.01..0.012).contains(&share(of(&[0.99], true))));
        assert!((0.06..0.065).contains(&share(of(&[0.01, 0.95, 0.999], false))));
        assert_eq!(share(of(&[0.01], true)), 1.0);
        assert_eq!(share(Reduction { self_normalized: true, ..of(&[0.99], false) }), 1.0);
    }
}
