//! From a design's evidence and a model's reduction to estimates.

use super::evidence::Evidence;
use super::means::conclude_means;
use super::quantiles::conclude_quantiles;
use super::reduction::Reduction;
use crate::error::Result;
use crate::stats::results::Estimates;

/// The estimate of every output. The caller fills in the seed and the reason for stopping.
pub(crate) fn conclude(
    evidence: Evidence,
    reduction: &Reduction,
    level: f64,
    evaluations: u64,
) -> Result<Estimates> {
    match reduction.quantiles {
        Some(quantiles) => conclude_quantiles(quantiles, &evidence, reduction, level, evaluations),
        None => conclude_means(evidence, reduction, level, evaluations),
    }
}
