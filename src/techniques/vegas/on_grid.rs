//! A model that draws through a trained grid.

use crate::engine::{debug_fields, estimator};
use crate::error::Result;
use crate::measures::{ChangeOfMeasure, Grid};
use crate::model::{Model, Pilots, Prepare, Prepared};

impl Grid {
    /// `model` with its first draws taken through this grid, and weighted to match.
    pub fn apply<M: Model>(&self, model: M) -> OnGrid<M> {
        OnGrid { grid: self.clone(), model }
    }
}

/// A model that draws through a [`Grid`], from [`Grid::apply`].
///
/// # Errors
///
/// Those of every [`Estimator`](crate::Estimator::estimate).
#[derive(Clone)]
#[must_use]
pub struct OnGrid<M> {
    grid: Grid,
    model: M,
}

impl<M: Model> Prepare for OnGrid<M> {
    fn prepare(&self, pilots: &mut dyn Pilots) -> Result<Prepared<'_>> {
        let model = self.model.prepare(pilots)?;
        model.shape.reduction.check_covariance_holds(false)?;
        Ok(self.grid.steer(&model.with_own_lead()))
    }
}

estimator!(model [M: Model] OnGrid<M>);
debug_fields!(OnGrid<M> { grid });
