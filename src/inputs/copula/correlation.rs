//! The three ways to state a copula's correlations.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_6};

use super::student_ranks::StudentRanks;
use crate::error::{Error, Result, require};
use crate::inputs::gaussian::MAX_ROWS;

/// Correlations that were typed in or computed may miss their limits by this much.
const ROUNDING: f64 = 1e-9;

/// The correlations of a [`Copula`](super::Copula), as a flat list, row after row.
///
/// Rank correlations hold for the vector itself, whatever its marginals, as long as those are continuous.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Correlation {
    measure: Measure,
    entries: Vec<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Measure {
    OfNormals,
    Spearman,
    Kendall,
}

impl Correlation {
    /// The copula's own parameter: the correlations of the normals behind it. Those of the vector depend on its
    /// marginals, and can be far smaller.
    pub fn of_normals(matrix: impl AsRef<[f64]>) -> Self {
        Self { measure: Measure::OfNormals, entries: matrix.as_ref().to_vec() }
    }

    /// Spearman's ρ, the correlation of the ranks. Student's copula has no formula for it, and meets it to 10⁻⁶.
    pub fn spearman(matrix: impl AsRef<[f64]>) -> Self {
        Self { measure: Measure::Spearman, ..Self::of_normals(matrix) }
    }

    /// Kendall's τ: the chance that two vectors have a pair of numbers in the same order, less that of the opposite.
    pub fn kendall(matrix: impl AsRef<[f64]>) -> Self {
        Self { measure: Measure::Kendall, ..Self::of_normals(matrix) }
    }

    /// What an error calls the linear matrix.
    pub(super) fn name(&self) -> &'static str {
        if self.measure == Measure::OfNormals {
            "correlation"
        } else {
            "the linear correlation that the ranks imply"
        }
    }

    /// Checks the entries.
    pub(super) fn rows(&self) -> Result<usize> {
        let count = self.entries.len();
        let rows = count.isqrt();
        let is_square = rows * rows == count && (1..=MAX_ROWS).contains(&rows);
        let allowed = format_args!("a square matrix of 1 to {MAX_ROWS} rows");
        require(is_square, "correlation", format_args!("a list of {count}"), allowed)?;
        for (at, entry) in self.entries.iter().enumerate() {
            let row = at / rows;
            let column = at % rows;
            let allowed = if entry.is_nan() || entry.abs() > 1.0 + ROUNDING {
                "from -1 to 1"
            } else if row == column && *entry < 1.0 - ROUNDING {
                "1 on the diagonal"
            } else if (entry - self.entries[column * rows + row]).abs() > ROUNDING {
                "symmetric"
            } else {
                continue;
            };
            return Err(Error::argument(
                "correlation",
                format_args!("{entry} in row {row}, column {column}"),
                allowed,
            ));
        }
        Ok(rows)
    }

    /// For Student's copula with so many degrees of `freedom`, or else the Gaussian one.
    pub(super) fn linear_matrix(&self, freedom: Option<f64>) -> Vec<f64> {
        let student = freedom.filter(|_| self.measure == Measure::Spearman).map(StudentRanks::new);
        let rows = self.entries.len().isqrt();
        let linear = |at: usize| {
            let entry = 0.5 * (self.entries[at] + self.entries[at % rows * rows + at / rows]);
            match (self.measure, &student) {
                _ if entry.abs() >= 1.0 - ROUNDING => entry.signum(),
                (Measure::OfNormals, _) => entry,
                (Measure::Kendall, _) => libm::sin(FRAC_PI_2 * entry),
                (Measure::Spearman, None) => 2.0 * libm::sin(FRAC_PI_6 * entry),
                (Measure::Spearman, Some(student)) => student.linear(entry),
            }
        };
        (0..self.entries.len()).map(linear).collect()
    }
}
