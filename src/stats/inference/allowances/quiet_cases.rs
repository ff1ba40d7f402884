//! The least error that strata may claim where a random case has shown one value only.
//!
//! Its variance is then unknown, not zero. The other cases lend a size for what it may hide.

use crate::numerics::Scaled;
use crate::stats::inference::linear::Linear;
use crate::stats::summaries::{Excerpt, Positions, Summary};

/// A case with fewer samples than this can look constant though it is often not.
const THIN: u64 = 32;
/// A case that is constant over more samples mostly is so by design, as when it is too mild to fail a system. Room
/// for the values of the rare cases would then undo all that strata are for, so it costs at most this factor.
const MOST_WIDENING: f64 = 2.0;

/// The error if a quiet case could take the mean of any other. `per_jump` is what a jump of 1 would cost.
pub(super) fn error_from_quiet_cases(
    excerpt: &Excerpt,
    quantity: &Linear,
    samples: &Summary,
    std_err: Scaled,
    per_jump: f64,
) -> Scaled {
    let Positions::Cases { of_rows, counts } = &excerpt.positions else { return Scaled::ZERO };
    let (values, exponent) = excerpt.values(&quantity.slopes);
    let factors = excerpt.factors();
    let mut rows: Vec<usize> = (0..of_rows.len()).collect();
    rows.sort_by_key(|row| of_rows[*row]);
    let cases = || rows.chunk_by(|a, b| of_rows[*a] == of_rows[*b]);

    let terms = quantity.slopes.iter().map(|&(column, slope)| slope * samples.moments(column).mean());
    let overall = terms.sum::<Scaled>().in_units(exponent);
    let means = || cases().map(|rows| rows.iter().map(|row| values[*row]).sum::<f64>() / rows.len() as f64);
    let least = means().fold(overall, f64::min);
    let greatest = means().fold(overall, f64::max);

    let error = |rows: &[usize]| {
        let last = rows[rows.len() - 1];
        let jump = (values[last] - least).max(greatest - values[last]);
        let error = Scaled::new(jump * factors[last] * per_jump, exponent);
        if counts[of_rows[last]] < THIN { error } else { error.min(std_err * MOST_WIDENING) }
    };
    let quiet = cases().filter(|rows| rows.iter().all(|row| values[*row] == values[rows[0]]));
    quiet.map(error).fold(Scaled::ZERO, Scaled::max)
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::stats::inference::evidence::Evidence;
    use crate::stats::inference::fixtures::batches_of;
    use crate::stats::summaries::{Block, Links, Rows};

    /// The error for a common case around 1, and a rare one that has so many samples and shows these.
    fn error(rare: [f64; 2], samples: u64) -> f64 {
        let batches = batches_of(&[&[0.9, 1.1, rare[0], rare[1]]], 1);
        let block = Block { stage: 0, first: 0, len: 4, batches: &batches };
        let rows = Rows::of(&block, vec![0, 1, 2, 3], &[]).unwrap();
        let positions = Positions::Cases { of_rows: vec![0, 0, 1, 1], counts: vec![1_000, samples] };
        let evidence = Evidence::of(Summary::of(&block, Links::default(), None, None));
        let excerpt = Excerpt::new(vec![Arc::new(rows)], positions);
        error_from_quiet_cases(&excerpt, &evidence.column(0), evidence.samples(), 0.01.into(), 0.1).to_f64()
    }

    #[test]
    fn a_quiet_case_leaves_room_for_the_mean_of_another() {
        assert!((error([5.0, 5.0], THIN - 1) - 0.4).abs() < 1e-12);
        assert_eq!(error([5.0, 5.0], THIN), 0.02);
        assert_eq!(error([5.0, 6.0], 2), 0.0);
    }
}
