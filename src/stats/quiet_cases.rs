//! The least error that strata may claim where a random case has shown one value only.
//!
//! Its variance is then unknown, not zero. The other cases lend a size for what it may hide.

use super::evidence::Linear;
use super::excerpt::{Excerpt, Positions};
use super::summary::Summary;
use crate::numerics::Scaled;

/// A case with fewer samples than this can look constant though it is often not.
const THIN: u64 = 32;
/// A case that is constant over more samples mostly is so by design, as when it is too mild to fail a system. Room
/// for the values of the rare cases would then undo all that strata are for, so it costs at most this factor.
const MOST_WIDENING: f64 = 2.0;

impl Excerpt {
    /// The error if a quiet case could take the mean of any other. `per_jump` is what a jump of 1 would cost.
    pub(super) fn error_from_quiet_cases(
        &self,
        quantity: &Linear,
        samples: &Summary,
        std_err: Scaled,
        per_jump: f64,
    ) -> Scaled {
        let Positions::Cases { of_rows, counts } = &self.positions else { return Scaled::ZERO };
        let (values, exponent) = self.values(quantity);
        let factors = self.factors();
        let mut rows: Vec<usize> = (0..of_rows.len()).collect();
        rows.sort_by_key(|row| of_rows[*row]);
        let cases = || rows.chunk_by(|a, b| of_rows[*a] == of_rows[*b]);

        let terms = quantity.slopes.iter().map(|&(column, slope)| slope * samples.moments(column).mean());
        let overall = terms.sum::<Scaled>().in_units(exponent);
        let means =
            || cases().map(|rows| rows.iter().map(|row| values[*row]).sum::<f64>() / rows.len() as f64);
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
}
