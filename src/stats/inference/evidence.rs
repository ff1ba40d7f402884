//! The means of a run with their covariance.

use std::sync::Arc;

use super::auxiliary::Auxiliary;
use super::cross_fit::CrossFit;
use super::linear::Linear;
use crate::error::Error;
use crate::error::Result;
use crate::numerics::Scaled;
use crate::stats::summaries::{Column, Excerpt, Positions, Summary};
use crate::wire::wire_struct;

/// A region is missed in one run of twenty if so many samples are expected in it.
pub(crate) const MEETINGS: f64 = 3.0;

/// A part of the mean that a search has found, and that a run seldom meets. Its figures are shares of an output's mean size.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct UnseenMass {
    pub total: f64,
    /// What one unit that falls there contributes.
    pub each: f64,
    /// `None` if it holds for every output, whose mean is its size.
    pub of: Option<SearchedOutput>,
}

wire_struct!(UnseenMass { total, each, of });

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct SearchedOutput {
    pub column: usize,
    pub mean_size: Scaled,
}

wire_struct!(SearchedOutput { column, mean_size });

/// Everything that a design has gathered.
#[derive(Clone, Debug)]
pub(crate) struct Evidence {
    /// The independent units: samples, or replicates of a design.
    pub(super) units: Summary,
    /// The samples of all replicates together.
    pub(super) pooled: Option<Summary>,
    /// Some of the samples, under a design whose error can hide a jump.
    pub(super) excerpt: Option<Arc<Excerpt>>,
    pub(super) unseen: UnseenMass,
    /// One for each output, or an empty list.
    pub(super) cross_fits: Vec<Option<CrossFit>>,
    pub(super) auxiliary: Option<Auxiliary>,
}

impl Evidence {
    /// From independent or stratified samples.
    pub fn of(summary: Summary) -> Self {
        Self {
            units: summary,
            pooled: None,
            excerpt: None,
            unseen: UnseenMass::default(),
            cross_fits: Vec::new(),
            auxiliary: None,
        }
    }

    /// From the [`Summary::means`] of equally large replicates, and all their samples.
    pub fn replicated(means: &[Vec<Scaled>], pooled: Summary) -> Self {
        let units = Summary::of_replicates(means, &pooled);
        Self { pooled: Some(pooled), ..Self::of(units) }
    }

    pub fn with_excerpt(self, excerpt: Option<Arc<Excerpt>>) -> Self {
        Self { excerpt, ..self }
    }

    pub(super) fn samples(&self) -> &Summary {
        self.pooled.as_ref().unwrap_or(&self.units)
    }

    pub(super) fn is_independent(&self) -> bool {
        self.pooled.is_none() && self.units.within.is_none()
    }

    /// Whether the samples were drawn through strata or a grid of a learner's own.
    pub(super) fn has_seams(&self) -> bool {
        let has_seams =
            |excerpt: &Arc<Excerpt>| matches!(excerpt.positions, Positions::Draws { seams: 1.., .. });
        self.excerpt.as_ref().is_some_and(has_seams)
    }

    /// The column whose plain mean a quantity is, if it is one.
    pub(super) fn lone_column(&self, quantity: &Linear) -> Option<usize> {
        let [(column, slope)] = quantity.slopes[..] else { return None };
        (slope == 1.0.into() && quantity.value == self.units.moments(column).mean()).then_some(column)
    }

    pub(super) fn column(&self, column: usize) -> Linear {
        Linear { slopes: vec![(column, 1.0.into())], ..Linear::constant(self.units.moments(column).mean()) }
    }

    pub(super) fn weight(&self) -> Linear {
        self.units.weight_column().map_or_else(|| Linear::constant(1.0), |column| self.column(column))
    }

    /// What the means are divided by.
    pub(super) fn normalizer(&self, is_self_normalized: bool) -> Linear {
        if is_self_normalized { self.weight() } else { Linear::constant(1.0) }
    }

    /// Fails if the samples define no answer.
    pub(super) fn require_defined(&self) -> Result<()> {
        let is_finite = |column: &Column| (column.moments.mean + column.moments.squares).is_finite();
        if !self.units.columns.iter().all(is_finite) {
            return Err(Error::undefined("the model's values are too large to add; scale them down"));
        }
        if self.weight().value == Scaled::ZERO {
            return Err(Error::undefined(
                "every sample has weight zero; the proposal never meets the target",
            ));
        }
        Ok(())
    }

    /// The rounding error of a quantity. A spread below this is no spread.
    pub(super) fn rounding(&self, quantity: &Linear) -> Scaled {
        self.samples().magnitude(quantity) * (2.0 * f64::EPSILON)
    }
}
