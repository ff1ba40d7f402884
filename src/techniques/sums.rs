//! The sums that techniques take while they learn.

use crate::simd::Lanes;

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The sum of all lanes of all batches.
pub(super) fn total(batches: impl Iterator<Item = Lanes>) -> f64 {
    batches.fold(Lanes::splat(0.0), |sum, batch| sum + batch).0.iter().sum()
}

/// ln Σ exp(term). NaN if no term is finite.
pub(super) fn ln_total(terms: impl Iterator<Item = f64> + Clone) -> f64 {
    let largest = terms.clone().fold(f64::NEG_INFINITY, f64::max);
    largest + libm::log(terms.map(|term| libm::exp(term - largest)).sum())
}

/// Up to a batch of points, as one column for each draw. Spare lanes hold zeros.
pub(super) fn columns<'a>(points: impl IntoIterator<Item = &'a [f64]>) -> Vec<Lanes> {
    let mut columns = Vec::new();
    for (lane, point) in points.into_iter().enumerate() {
        columns.resize(point.len(), Lanes::splat(0.0));
        columns.iter_mut().zip(point).for_each(|(column, z)| column.0[lane] = *z);
    }
    columns
}
