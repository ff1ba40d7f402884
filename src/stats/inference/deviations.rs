//! The deviations from which the skew and the concentration of a quantity's error are read.

use super::extremes::{Extremes, contributors};
use super::linear::Projection;
use crate::stats::summaries::{GROUPS, Summary};

/// Normal deviations have a third as many contributors as there are units.
pub(super) const NORMAL_KURTOSIS: f64 = 3.0;

/// The sums of a quantity's deviations in each group. An output that has no groups gives its largest deviations instead.
///
/// Each of the others is less than a sixteenth of the root of all squares, so together they add little to higher powers.
pub(super) struct Deviations {
    pub listed: Vec<f64>,
    /// With those of the deviations that are not listed.
    pub squares: f64,
    /// What summing in groups would add to the reciprocal of the contributors. The rules on those allow for it.
    grouping: f64,
}

impl Deviations {
    pub fn of(units: &Summary, quantity: &Projection) -> Self {
        if let [(column, slope)] = quantity.slopes[..]
            && units.columns[column].groups.is_empty()
        {
            let share_with_company = (1.0 - GROUPS as f64 / units.count() as f64).max(0.0);
            return Self {
                listed: Extremes::of(units, column).of_both_sides().iter().map(|d| slope * d).collect(),
                squares: slope * slope * units.scatter(column, column),
                grouping: NORMAL_KURTOSIS * share_with_company / GROUPS as f64,
            };
        }
        let mut sums = vec![0.0; GROUPS];
        for &(column, slope) in &quantity.slopes {
            let groups = &units.columns[column].groups;
            assert_eq!(groups.len(), GROUPS, "columns that are combined have groups");
            sums.iter_mut().zip(groups).for_each(|(sum, part)| *sum += slope * part);
        }
        Self { squares: sums.iter().map(|d| d * d).sum(), listed: sums, grouping: 0.0 }
    }

    pub fn skewness(&self) -> f64 {
        self.listed.iter().map(|d| d * d * d).sum::<f64>() / (self.squares * self.squares.sqrt())
    }

    /// The effective number of deviations that carry the variance, with all of them and without the largest.
    pub fn contributors(&self) -> (f64, f64) {
        let (all, others) = contributors(self.squares, self.listed.iter().copied());
        let in_groups = |count: f64| count / (1.0 + self.grouping * (count - 1.0).max(0.0));
        (in_groups(all), in_groups(others))
    }
}
