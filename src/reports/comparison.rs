//! Several estimators on one problem, side by side.

use std::fmt;
use std::time::{Duration, Instant};

use super::table::write_table;
use crate::engine::{Estimator, Run};
use crate::error::{Result, require_within};
use crate::numerics::{Scaled, critical_value};
use crate::stats::Estimate;

const MAX_ESTIMATORS: usize = 1_000;
/// The chance that a table of sound estimators has a flag in it.
const FALSE_ALARMS: f64 = 1e-3;

/// One estimator's line of a [`Comparison`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ComparisonRow {
    /// The name that it was given.
    pub name: String,
    /// What it found.
    pub estimate: Estimate,
    /// How long that took.
    pub time: Duration,
    /// The first row's variance over this one's, at the same number of evaluations.
    pub gain: f64,
    /// The first row's variance × time over this one's: how many times sooner it reaches the same error.
    pub efficiency: f64,
    /// The rows whose estimates are farther from this one than their errors allow.
    pub disagrees_with: Vec<usize>,
}

/// The result of [`compare`]. `Display` shows it as a table.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// A row for each estimator, in the order given.
    pub rows: Vec<ComparisonRow>,
}

/// Runs estimators of the same quantity, and measures each against the first.
///
/// Estimates that disagree are flagged, which is how a wrong weight or a wrong known mean comes to light. Sound
/// estimators raise a flag in about one table in 1,000. The k-th estimator gets the run's seed plus k, so
/// that their errors are independent.
///
/// ```
/// use varred::prelude::*;
///
/// let model = |d: &mut Draws| d.uniform().exp();
/// let forgets_its_weight = |d: &mut Draws| d.uniform().sqrt().exp();
/// let table = compare(&Run::evaluations(100_000).seed(1), &[
///     ("crude", &Crude::new(model)),
///     ("antithetic", &Antithetic::new(model)),
///     ("importance", &Crude::new(forgets_its_weight)),
/// ])?;
/// println!("{table}");
/// assert!(table.rows[1].gain > 25.0);
/// assert_eq!(table.rows[2].disagrees_with, [0, 1]);
/// # Ok::<(), varred::Error>(())
/// ```
///
/// # Errors
///
/// If there is no estimator or more than 1,000, if the run has a checkpoint, and the first error of any of them.
pub fn compare(run: &Run, estimators: &[(&str, &dyn Estimator)]) -> Result<Comparison> {
    require_within("the number of estimators", estimators.len(), 1, MAX_ESTIMATORS)?;
    run.check_no_checkpoint()?;
    let mut results = Vec::new();
    for (offset, (_, estimator)) in (0..).zip(estimators) {
        let run = run.seed.map_or_else(|| run.clone(), |seed| run.clone().seed(seed.wrapping_add(offset)));
        let started = Instant::now();
        results.push((estimator.estimate(&run)?, started.elapsed().max(Duration::from_nanos(1))));
    }
    let pairs = (results.len() * (results.len() - 1) / 2).max(1);
    let claims: Vec<Claim> =
        results.iter().map(|(estimate, _)| Claim::new(estimate, FALSE_ALARMS / pairs as f64)).collect();
    let (first, first_time) = results[0].clone();
    let row = |(index, (estimate, time)): (usize, (Estimate, Duration))| {
        let ratio = if first.variance() == estimate.variance() {
            1.0
        } else {
            (first.variance() / estimate.variance()).to_f64()
        };
        ComparisonRow {
            name: estimators[index].0.to_owned(),
            gain: ratio * first.evaluations.max(1) as f64 / estimate.evaluations.max(1) as f64,
            efficiency: ratio * first_time.div_duration_f64(time),
            disagrees_with: (0..claims.len())
                .filter(|&other| claims[index].excludes(&claims[other]))
                .collect(),
            estimate,
            time,
        }
    };
    Ok(Comparison { rows: results.into_iter().enumerate().map(row).collect() })
}

/// A mean, and how far below and above it the truth may lie.
struct Claim {
    mean: Scaled,
    below: Scaled,
    above: Scaled,
}

impl Claim {
    fn new(estimate: &Estimate, false_alarms: f64) -> Self {
        let figures = estimate.figures();
        let freedom = estimate.degrees_of_freedom.max(1.0);
        let stretch =
            critical_value(1.0 - false_alarms, freedom) / critical_value(estimate.ci.level, freedom);
        let reach = |end: f64| Scaled::new(stretch * (end - figures.mean).abs(), figures.exponent);
        Self { mean: estimate.scaled_mean(), below: reach(figures.low), above: reach(figures.high) }
    }

    fn excludes(&self, other: &Self) -> bool {
        let gap = other.mean - self.mean;
        let (own, others) =
            if gap.value > 0.0 { (self.above, other.below) } else { (self.below, other.above) };
        (gap * gap - own * own - others * others).value > 0.0
    }
}

impl Comparison {
    /// Whether no two estimates disagree.
    pub fn agrees(&self) -> bool {
        self.rows.iter().all(|row| row.disagrees_with.is_empty())
    }
}

/// A label on one line: line breaks and other control characters are spelt out.
pub(super) fn one_line(label: &str) -> String {
    let is_hidden =
        |c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}' | '\u{fffe}' | '\u{ffff}');
    label.chars().map(|c| if is_hidden(c) { c.escape_default().to_string() } else { c.to_string() }).collect()
}

/// A positive number to three digits.
pub(super) fn three_digits(value: f64) -> String {
    match value {
        ..0.01 | 1e6.. => format!("{value:.2e}"),
        ..10.0 => format!("{value:.2}"),
        ..100.0 => format!("{value:.1}"),
        _ => format!("{value:.0}"),
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cells = |row: &ComparisonRow| {
            let ComparisonRow { name, estimate, time, gain, efficiency, .. } = row;
            let count = estimate.evaluations.to_string();
            let interval = estimate.interval_text(f.precision());
            [
                one_line(name),
                interval,
                count,
                three_digits(*gain),
                format!("{time:.1?}"),
                three_digits(*efficiency),
            ]
        };
        let mut lines =
            vec![["estimator", "estimate", "evaluations", "gain", "time", "efficiency"].map(String::from)];
        lines.extend(self.rows.iter().map(cells));
        write_table(f, &lines, 2)?;
        for (index, row) in self.rows.iter().enumerate() {
            let name = one_line(&row.name);
            row.estimate.warnings.iter().try_for_each(|warning| write!(f, "\nwarning: {name}: {warning}"))?;
            let earlier = row
                .disagrees_with
                .iter()
                .filter(|other| **other < index)
                .filter_map(|other| self.rows.get(*other));
            let others = earlier.map(|other| one_line(&other.name)).collect::<Vec<_>>().join(", ");
            if !others.is_empty() {
                write!(f, "\nwarning: {name} disagrees with {others}: check their weights and known means")?;
            }
        }
        Ok(())
    }
}
