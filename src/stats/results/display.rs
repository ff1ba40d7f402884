//! Printing an estimate with the digits that its error supports.

use std::f64::consts::{LN_2, LN_10};
use std::fmt;

use super::estimate::{Estimate, Figures};
use crate::numerics::{Scaled, shift};

/// A smaller power of ten is an ordinary `f64`.
const DECADES_IN_RANGE: i64 = 300;
/// A number goes without an exponent if its first digit lies in these decades, and its last in at most this one.
const PLAIN_DECADES: std::ops::Range<i64> = -3..9;
const LAST_PLAIN_DECADE: i64 = 3;
/// An interval is shown by its ends if its short side is less than this share of its long one.
const SYMMETRIC: f64 = 0.8;

/// The power of ten of a number's leading digit.
fn decade(value: f64, exponent: i64) -> i64 {
    ((libm::log(value.abs()) + exponent as f64 * LN_2) / LN_10 + 1e-12).floor() as i64
}

/// `value` × 2^`exponent` / 10^`power`.
fn in_decades(value: f64, exponent: i64, power: i64) -> f64 {
    if power.abs() < DECADES_IN_RANGE {
        shift(value, exponent) / libm::pow(10.0, power as f64)
    } else {
        (Scaled::new(value, exponent) * Scaled::exp(-(power as f64) * LN_10)).to_f64()
    }
}

impl Estimate {
    /// The mean and its interval alone: `1.7183 ± 0.0031`, or `0.0013 [0.0002, 0.0048]` if that is lopsided.
    pub(crate) fn interval_text(&self, precision: Option<usize>) -> String {
        let figures = self.figures();
        let Figures { mean, low, high, exponent, .. } = figures;
        let reach = figures.reach();
        let known = reach > 0.0 && reach.is_finite();
        let size = if known { mean.abs().max(reach) } else { mean.abs() };
        let leading = if size.is_normal() { decade(size, exponent) } else { 0 };
        let last = if known { (decade(reach, exponent) - 1).max(leading - 16) } else { leading - 6 };
        let power = if PLAIN_DECADES.contains(&leading) && last <= LAST_PLAIN_DECADE { 0 } else { leading };
        let digits = precision.unwrap_or((power - last).max(0) as usize);
        let text = |value: f64| format!("{:.digits$}", in_decades(value, exponent, power));
        let suffix = if power == 0 { String::new() } else { format!("e{power}") };
        if (high - mean).min(mean - low) < SYMMETRIC * reach {
            let whole =
                |value: f64| if value == 0.0 && power != 0 { "0".into() } else { text(value) + &suffix };
            format!("{} [{}, {}]", whole(mean), whole(low), whole(high))
        } else if power == 0 {
            format!("{} ± {}", text(mean), text(reach))
        } else {
            format!("({} ± {}){suffix}", text(mean), text(reach))
        }
    }
}

impl Estimate {
    /// Writes it without the advice that the `next` estimate of a list has too.
    pub(super) fn write_before(&self, next: Option<&Self>, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let percent = self.ci.percent();
        write!(f, "{} ({percent}%), {} evaluations", self.interval_text(f.precision()), self.evaluations)?;
        self.warnings.iter().try_for_each(|warning| write!(f, "\n  warning: {warning}"))?;
        let mut own = self
            .details
            .advice
            .iter()
            .filter(|advice| !next.is_some_and(|next| next.details.advice.contains(advice)));
        own.try_for_each(|advice| write!(f, "\n  advice: {advice}"))
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write_before(None, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::results::warning::Warning;

    fn estimate(mean: f64, below: f64, above: f64) -> Estimate {
        let figures =
            Figures { mean, std_err: above / 2.0, low: mean - below, high: mean + above, exponent: 0 };
        Estimate { evaluations: 100_000, ..Estimate::from_figures(figures, 0.95, 99.0) }
    }

    #[test]
    fn digits_follow_the_error() {
        let text = |mean, reach| estimate(mean, reach, reach).interval_text(None);
        assert_eq!(
            estimate(1.71828, 0.00305, 0.00306).to_string(),
            "1.7183 ± 0.0031 (95%), 100000 evaluations"
        );
        assert_eq!(text(-1356914.098, 312.0), "-1356914 ± 312");
        assert_eq!(text(3.1671e-5, 4.2e-7), "(3.167 ± 0.042)e-5");
        assert_eq!(text(5e199, 1.8e197), "(5.000 ± 0.018)e199");
        assert_eq!(text(3.0, 0.0), "3.000000 ± 0.000000");
        assert_eq!(text(3.0, f64::INFINITY), "3.000000 ± inf");
        assert_eq!(estimate(0.0, 0.0, 0.00368).interval_text(None), "0.0000 [0.0000, 0.0037]");
    }

    #[test]
    fn a_precision_is_honoured_and_warnings_show() {
        let mut e = estimate(1.71828, 0.00305, 0.00305);
        assert_eq!(format!("{e:.2}"), "1.72 ± 0.00 (95%), 100000 evaluations");
        e.warnings.push(Warning::NoVariation);
        assert!(e.to_string().contains("\n  warning: no variation"));
    }
}
