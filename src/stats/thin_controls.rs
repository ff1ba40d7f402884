//! The error of a fit where a control has moved in only a few samples, as a call far out of the money does.
//!
//! The fit passes close to those few, and the jackknife sees only how they differ. Most of such a control's mean
//! may lie beyond them all, where nothing shows that the fit still holds.

use super::column::Column;
use super::evidence::{Evidence, Linear};
use super::jumps::CROSSINGS;
use crate::numerics::Scaled;

/// A control is thin if fewer samples than this count in its mean.
const THIN: f64 = 10.0;
/// A fit that leaves next to nothing is mostly exact by design, so the doubt costs at most this factor.
const MOST_WIDENING: f64 = 3.0;

/// The size of a control's moves, if it is thin. One of two values has nothing beyond them.
fn size_if_thin(Column { moments, least, greatest, .. }: &Column) -> Option<Scaled> {
    let count = moments.count as f64;
    let offset = (moments.mean - least).min(greatest - moments.mean);
    let mean_square = moments.squares / count + offset * offset;
    let size = mean_square / offset;
    let is_two_valued = size > (greatest - least) * (1.0 - 1e-9);
    (count * offset / size < THIN.min(count / THIN) && !is_two_valued)
        .then(|| Scaled::new(size, moments.exponent))
}

impl Evidence {
    /// Leaves room for a few more samples in which a thin control moves, and its fitted coefficient is of no use.
    pub(super) fn error_with_thin_controls(&self, quantity: &Linear, std_err: Scaled) -> Scaled {
        if quantity.pulls.is_empty() {
            return std_err;
        }
        let samples = self.samples();
        let controls = samples.layout.outputs..samples.layout.outputs + samples.layout.controls;
        let moves = quantity.slopes.iter().filter(|(column, _)| controls.contains(column));
        let sizes =
            moves.filter_map(|&(column, slope)| Some(size_if_thin(&samples.columns[column])? * slope.abs()));
        let share = (sizes.fold(Scaled::ZERO, Scaled::max) / samples.count() as f64 / std_err).to_f64();
        std_err * libm::hypot(1.0, CROSSINGS * share).min(MOST_WIDENING)
    }
}
