//! The slopes of a function of means, by central differences.
//!
//! Means can be so correlated that moving one alone takes them where they never are: the two moments of 1,000 + Z then
//! have a negative variance between them. So each step moves the later means too, as they would move on average.

use nalgebra::DMatrix;

use crate::numerics::Cholesky;

/// That takes time as the cube of the means, so more than these are moved one at a time.
pub(crate) const MOST_CONDITIONED: usize = 512;

/// A step is a small share of the mean's error, given the earlier means. It grows up to the larger share to reach
/// `CLEAN` of the mean, where rounding costs no digits that matter, and is never below `RESOLVED` of the mean.
const SMALL_SHARE: f64 = 1e-3;
const LARGE_SHARE: f64 = 0.25;
const CLEAN: f64 = 1e-6;
const RESOLVED: f64 = 1e-13;

/// For each mean, its error given the earlier ones, and how far each later one moves when it moves by 1.
fn directions(errors: &[f64], covariance: Option<&DMatrix<f64>>) -> Vec<(f64, Vec<f64>)> {
    let Some(covariance) = covariance else {
        return errors.iter().map(|error| (*error, Vec::new())).collect();
    };
    let factor = Cholesky::new(errors.len(), |i, j| covariance[(i, j)]);
    let loadings: Vec<Vec<f64>> = (0..errors.len()).map(|i| factor.whiten(|j| covariance[(i, j)])).collect();
    let mut directions = vec![(0.0, Vec::new()); errors.len()];
    for (column, mean) in factor.kept().enumerate() {
        let own = loadings[mean][column] * errors[mean];
        let later = (mean + 1..errors.len()).map(|other| loadings[other][column] * errors[other] / own);
        directions[mean] = (own, later.collect());
    }
    directions
}

/// `None` if the function is not finite next to the means. `covariance` is in units of their `errors`.
pub(crate) fn slopes(
    function: impl Fn(&[f64]) -> f64,
    means: &[f64],
    errors: &[f64],
    covariance: Option<&DMatrix<f64>>,
) -> Option<Vec<f64>> {
    let mut slopes = vec![0.0; means.len()];
    for (moved, (error, followers)) in directions(errors, covariance).into_iter().enumerate().rev() {
        let size = means[moved].abs();
        let step = (CLEAN * size).min(LARGE_SHARE * error).max(SMALL_SHARE * error).max(RESOLVED * size);
        // A mean of zero that follows from the others needs no slope of its own.
        if step == 0.0 {
            continue;
        }
        let [above, below] = [step, -step].map(|step| {
            let mut point = means.to_vec();
            point[moved] += step;
            point[moved + 1..].iter_mut().zip(&followers).for_each(|(mean, follows)| *mean += follows * step);
            point
        });
        let from_later: f64 = (moved + 1..means.len()).map(|k| slopes[k] * (above[k] - below[k])).sum();
        slopes[moved] = (function(&above) - function(&below) - from_later) / (above[moved] - below[moved]);
    }
    slopes.iter().all(|slope| slope.is_finite()).then_some(slopes)
}
