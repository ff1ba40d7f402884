//! The error of a fit where a control has moved in only a few samples, as a call far out of the money does.
//!
//! The fit passes close to those few, and the jackknife sees only how they differ. Most of such a control's mean
//! may lie beyond them all, where nothing shows that the fit still holds.

use super::jumps::CROSSINGS;
use crate::numerics::Scaled;
use crate::stats::inference::evidence::Evidence;
use crate::stats::inference::linear::Linear;
use crate::stats::summaries::Column;

/// A control is thin if fewer samples than this count in its mean.
const THIN: f64 = 10.0;
/// A fit that leaves next to nothing is mostly exact by design, so the doubt costs at most this factor.
const MOST_WIDENING: f64 = 3.0;
const ROUNDING: f64 = 1e-9;

/// The size of a control's moves, if it is thin. One of two values has nothing beyond them.
fn size_if_thin(Column { moments, least, greatest, .. }: &Column) -> Option<Scaled> {
    let count = moments.count as f64;
    let offset = (moments.mean - least).min(greatest - moments.mean);
    let mean_square = moments.squares / count + offset * offset;
    let size = mean_square / offset;
    let is_two_valued = size > (greatest - least) * (1.0 - ROUNDING);
    (count * offset / size < THIN.min(count / THIN) && !is_two_valued)
        .then(|| Scaled::new(size, moments.exponent))
}

/// Leaves room for a few more samples in which a thin control moves, and its fitted coefficient is of no use.
pub(crate) fn error_with_thin_controls(evidence: &Evidence, quantity: &Linear, std_err: Scaled) -> Scaled {
    if quantity.pulls.is_empty() {
        return std_err;
    }
    let samples = evidence.samples();
    let controls = samples.layout.outputs..samples.layout.outputs + samples.layout.controls;
    let moves = quantity.slopes.iter().filter(|(column, _)| controls.contains(column));
    let sizes =
        moves.filter_map(|&(column, slope)| Some(size_if_thin(&samples.columns[column])? * slope.abs()));
    let share = (sizes.fold(Scaled::ZERO, Scaled::max) / samples.count() as f64 / std_err).to_f64();
    std_err * libm::hypot(1.0, CROSSINGS * share).min(MOST_WIDENING)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::inference::fixtures::{independent, quantiles_of};

    #[test]
    fn a_control_is_thin_if_it_moves_seldom_and_by_unequal_amounts() {
        let is_thin = |control: fn(f64) -> f64| {
            size_if_thin(&independent(&quantiles_of(1_000, control)).units.columns[0]).is_some()
        };
        assert!(is_thin(|u| (u - 0.995).max(0.0)));
        assert!(!is_thin(|u| (u - 0.9).max(0.0)));
        assert!(!is_thin(|u| f64::from(u > 0.995)));
    }
}
