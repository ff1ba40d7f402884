//! Square roots of a covariance: matrices A with A Aᵀ = C.
//!
//! Principal components are a rotation of another square root. So their law is right to the last digits on every
//! scale, however roughly the small eigenvalues come out.

use nalgebra::DMatrix;

use super::matrix::{MAX_ROWS, Matrix};
use crate::error::{Error, Result, require, require_finite, require_within};
use crate::simd::{mix, to_uniform};

/// A variable adds no column if this share of its variance, or less, is unexplained.
const EXPLAINED: f64 = 1e-13;
/// The most by which a correlation of the factor may differ from the one given.
const MISMATCH: f64 = 1e-9;
/// Rounding alone takes a rotation less far than this from orthonormal.
const SKEWED: f64 = 1e-11;
/// An entry of this share of the largest, or less, turns no component that matters.
const NEGLIGIBLE: f64 = 1e-30;

/// The columns of a square root. There are as many as the covariance's rank.
#[derive(Clone, Debug)]
pub(super) struct Factor {
    pub rows: usize,
    pub columns: Vec<Vec<f64>>,
}

impl Factor {
    /// Checks a covariance, given row after row, and takes its Cholesky factor.
    pub fn cholesky(covariance: &[f64]) -> Result<Self> {
        let rows = covariance.len().isqrt();
        let count = covariance.len();
        let given = format_args!("a list of {count}");
        require(rows * rows == covariance.len(), "covariance", given, "a square matrix, row after row")?;
        require_within("the number of rows of covariance", rows, 1, MAX_ROWS)?;
        require_finite("covariance", covariance)?;
        let deviations: Vec<f64> =
            covariance.iter().step_by(rows + 1).map(|variance| variance.sqrt()).collect();
        let scaled = |(at, &entry): (usize, &f64)| {
            if entry == 0.0 { 0.0 } else { entry / deviations[at / rows] / deviations[at % rows] }
        };
        let correlation: Vec<f64> = covariance.iter().enumerate().map(scaled).collect();
        for (row, column) in (0..rows).flat_map(|row| (0..row).map(move |column| (row, column))) {
            let lopsided =
                (correlation[row * rows + column] - correlation[column * rows + row]).abs() > MISMATCH;
            let given = format_args!("unequal at ({row}, {column}) and ({column}, {row})");
            require(!lopsided, "covariance", given, "symmetric")?;
        }
        // The given order can lose its accuracy on a matrix that is close to singular.
        let columns =
            eliminate(correlation.clone(), rows, false).or_else(|| eliminate(correlation, rows, true));
        let mut columns = columns.ok_or_else(|| {
            Error::argument("covariance", "a matrix with a negative eigenvalue", "positive semidefinite")
        })?;
        for column in &mut columns {
            column.iter_mut().zip(&deviations).for_each(|(entry, deviation)| *entry *= deviation);
        }
        Ok(Self { rows, columns })
    }

    /// The principal components, the largest first, and their relative sizes.
    pub fn principal(&self) -> Result<(Self, Vec<f64>)> {
        let largest = self.columns.iter().flatten().fold(0.0, |most, entry| entry.abs().max(most));
        let unit: Vec<Vec<f64>> =
            self.columns.iter().map(|column| column.iter().map(|entry| entry / largest).collect()).collect();
        let product = |j: usize, k: usize| unit[j].iter().zip(&unit[k]).map(|(a, b)| a * b).sum();
        let (directions, sizes) = eigenvectors(self.columns.len(), product)?;
        let component = |direction: &Vec<f64>| {
            let mut sum = vec![0.0; self.rows];
            for (column, share) in self.columns.iter().zip(direction) {
                sum.iter_mut().zip(column).for_each(|(sum, entry)| *sum += share * entry);
            }
            rising(sum)
        };
        Ok((Self { rows: self.rows, columns: directions.iter().map(component).collect() }, sizes))
    }

    pub fn matrix(&self) -> Matrix {
        Matrix::from_fn(self.rows, self.columns.len(), |row, column| self.columns[column][row])
    }
}

/// Takes one variable after another out of a correlation matrix: in order, or the least explained first.
/// `None` unless that leaves nothing.
fn eliminate(mut left: Vec<f64>, size: usize, pivot: bool) -> Option<Vec<Vec<f64>>> {
    let mut columns = Vec::new();
    for step in 0..size {
        let variance = |variable: &usize| left[variable * (size + 1)];
        let next = if pivot { (0..size).max_by(|a, b| variance(a).total_cmp(&variance(b)))? } else { step };
        if variance(&next) > EXPLAINED {
            let deviation = variance(&next).sqrt();
            let column: Vec<f64> =
                left[next * size..][..size].iter().map(|entry| entry / deviation).collect();
            for (row, share) in left.chunks_exact_mut(size).zip(&column).filter(|(_, share)| **share != 0.0) {
                row.iter_mut().zip(&column).for_each(|(entry, other)| *entry -= share * other);
            }
            for other in 0..size {
                left[next * size + other] = 0.0;
                left[other * size + next] = 0.0;
            }
            columns.push(column);
        }
    }
    let finite = columns.iter().flatten().all(|entry| entry.is_finite());
    (finite && left.iter().all(|entry| entry.abs() <= MISMATCH)).then_some(columns)
}

/// The eigenvectors of a positive semidefinite matrix and the roots of its eigenvalues, the largest first.
pub(super) fn eigenvectors(
    size: usize,
    entry: impl Fn(usize, usize) -> f64,
) -> Result<(Vec<Vec<f64>>, Vec<f64>)> {
    if size == 0 {
        return Ok(Default::default());
    }
    // This solver reads the lower triangle, and uses only arithmetic and square roots, in a fixed order.
    let lower =
        DMatrix::from_fn(size, size, |row, column| if row < column { 0.0 } else { entry(row, column) });
    let solve = |lower: DMatrix<f64>| {
        lower
            .try_symmetric_eigen(f64::EPSILON, 100 * size)
            .filter(|solved| is_orthonormal(&solved.eigenvectors))
    };
    // Where the squares of the least entries underflow, its reflections lose their length.
    let negligible = NEGLIGIBLE * lower.amax();
    let flushed = || lower.map(|entry| if entry.abs() < negligible { 0.0 } else { entry });
    let solved = solve(lower.clone()).or_else(|| solve(flushed()));
    let solved = solved.ok_or_else(|| Error::undefined("the principal components did not converge"))?;
    let mut order: Vec<usize> = (0..size).collect();
    order.sort_by(|a, b| solved.eigenvalues[*b].total_cmp(&solved.eigenvalues[*a]));
    let pair = |k: usize| {
        (solved.eigenvectors.column(k).iter().copied().collect(), solved.eigenvalues[k].max(0.0).sqrt())
    };
    Ok(order.into_iter().map(pair).unzip())
}

/// Whether Q Qᵀ leaves a vector without any pattern as it is. That takes far less time than the product itself.
fn is_orthonormal(vectors: &DMatrix<f64>) -> bool {
    let probe: Vec<f64> = (1..=vectors.nrows() as u64).map(|k| 1.0 + to_uniform(mix(k))).collect();
    let mut left = probe.clone();
    for column in vectors.column_iter() {
        let along: f64 = column.iter().zip(&probe).map(|(entry, x)| entry * x).sum();
        left.iter_mut().zip(&column).for_each(|(x, entry)| *x -= along * entry);
    }
    left.iter().all(|x| x.abs() <= SKEWED)
}

/// A component with the sign that makes its sum rise with its draw.
pub(super) fn rising(mut component: Vec<f64>) -> Vec<f64> {
    if component.iter().sum::<f64>() < 0.0 {
        component.iter_mut().for_each(|entry| *entry = -*entry);
    }
    component
}
