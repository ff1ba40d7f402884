//! With no spread in sight: room for an event rare enough to have been missed.

use super::binomial::clopper_pearson;
use crate::numerics::{Scaled, critical_value};
use crate::stats::inference::evidence::Evidence;
use crate::stats::inference::linear::Linear;
use crate::stats::results::Figures;

pub(crate) fn room_for_any_value(
    evidence: &Evidence,
    quantity: &Linear,
    figures: Figures,
    level: f64,
) -> Figures {
    let samples = evidence.samples();
    let z = critical_value(level, f64::INFINITY);
    let missed = clopper_pearson(0, samples.count(), level).1;
    let ends = |column: usize| {
        let column = &samples.columns[column];
        [column.least, column.greatest].map(|end| Scaled::new(end, column.moments.exponent))
    };
    match evidence.lone_column(quantity).map(ends) {
        Some([least, greatest]) if least != greatest && !evidence.is_independent() => {
            let std_err = Scaled::new(figures.std_err, figures.exponent) + (greatest - least) * (missed / z);
            Figures::around(quantity.value, std_err, level, f64::INFINITY, 0.0)
        }
        // Zeros, or ones, may be those of an indicator.
        _ if quantity.value == Scaled::ZERO && figures.std_err == 0.0 => {
            // The event may lie where the weights are largest.
            let heaviest = samples.weight_column().map_or(1.0, |column| ends(column)[1].to_f64());
            let missed = (missed * heaviest.max(1.0)).min(1.0);
            Figures { mean: 0.0, std_err: missed / z, low: 0.0, high: missed, exponent: 0 }
        }
        Some(ends) if ends == [1.0.into(); 2] => {
            Figures { mean: 1.0, std_err: missed / z, low: 1.0 - missed, high: 1.0, exponent: 0 }
        }
        _ => figures,
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;
    use crate::stats::inference::fixtures::{independent, weighted};

    #[test]
    fn zeros_leave_room_for_a_hit_of_the_largest_weight() {
        let zero = Figures { mean: 0.0, std_err: 0.0, low: 0.0, high: 0.0, exponent: 0 };
        let reach = |evidence: Evidence| room_for_any_value(&evidence, &evidence.column(0), zero, 0.95).high;
        assert_relative_eq!(reach(independent(&[0.0; 1_000])), 3.68e-3, max_relative = 1e-3);
        assert_relative_eq!(
            reach(weighted(&[0.0; 1_000], &[5.0; 1_000])),
            5.0 * 3.68e-3,
            max_relative = 1e-3
        );
    }
}
