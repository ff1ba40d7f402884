//! Sobol' indices: which inputs the variance of an output comes from.
//!
//! A draw's *first-order* index is the share of the variance that it explains alone. Its *total* index is the share that it takes
//! part in, so a draw whose total index is near 0 may be fixed. Where the two differ, it interacts with others. The inputs must be
//! independent, so put the draws of correlated inputs into one group.
//!
//! Both come from differences alone, on Sobol' points, so a small index has a small error and a large mean does no harm. A pilot
//! also fits a [polynomial](crate::surrogate), whose indices are known exactly and serve as controls. On a smooth model that
//! gains orders of magnitude, and on a rough one it is dropped.
//!
//! ```
//! use varred::prelude::*;
//!
//! let model = |d: &mut Draws| d.normal() * d.normal() + 2.0 * d.normal();
//! let sensitivity = SobolIndices::new(model, 3).names(["load", "length", "wind"]);
//! let indices = sensitivity.indices(&Run::evaluations(2_000).seed(1))?;
//! println!("{indices}");
//! let [load, _, wind] = &indices.rows[..] else { unreachable!() };
//! assert!(load.first_order.mean.abs() < 0.01 && (load.total.mean - 0.2).abs() < 0.01);
//! assert!((wind.first_order.mean - 0.8).abs() < 0.01);
//! # Ok::<(), varred::Error>(())
//! ```
//!
//! Sources: A. B. Owen, "Better estimation of small Sobol' sensitivity indices", *ACM Transactions on Modeling and Computer
//! Simulation* 23 (2013); I. Azzini, T. A. Mara and R. Rosati, "Comparison of two sets of Monte Carlo estimators of Sobol'
//! indices", *Environmental Modelling & Software* 144 (2021).

mod control;
mod groups;
mod indices;
mod pick_freeze;
mod points;

use std::ops::Range;
use std::sync::Arc;

pub use indices::{IndexRow, Indices};

use self::control::{LEAST_POINTS, Pilot};
use self::groups::{Group, chosen};
use self::pick_freeze::PickFreeze;
use crate::engine::{Engine, Estimator, PointSet, Replicates, Run, Technique, debug_fields, estimator};
use crate::error::{Result, require, require_within};
use crate::model::{Design, Model, Place};
use crate::point_sets::SobolNets;
use crate::simd::Bits;
use crate::stats::Estimates;

const MAX_DIMENSIONS: usize = PickFreeze::MOST_INDICES / 2;
/// The pilot leaves room for so many samples if it can, and a run to a tolerance starts with so many.
const WANTED_UNITS: u64 = 16;
const FIRST_UNITS: u64 = 64;

/// The first-order index of each draw or group of a model, and then the total index of each. See the [module](self).
///
/// [`estimate_all`](crate::Estimator::estimate_all) gives them in that order, output after output, and
/// [`indices`](Self::indices) by name. A sample takes two evaluations, and two more for each draw or group. A first-order
/// estimate can fall a little below zero. [`Details::r_squared`](crate::Details::r_squared) is that of the polynomial, if it is used.
///
/// The draws are those of the stream that the model draws from first, and each must play the same part in every call. All others
/// count as noise: they are part of the variance, but of no index.
///
/// # Errors
///
/// If the dimensions are not from 1 to 5,000, or there are more than 10,000 indices or 1,024 outputs; if a group is empty or has a
/// draw beyond the dimensions; if names are not one for each draw, or come with groups; if the model has weights or controls, or
/// a technique around it; if an output never varies; and those of every [`Estimator`](crate::Estimator::estimate). There are
/// always several indices, so `estimate` fails: call [`indices`](Self::indices) or `estimate_all`.
#[derive(Clone)]
#[must_use]
pub struct SobolIndices<M> {
    model: M,
    dimensions: usize,
    names: Option<Vec<String>>,
    groups: Vec<Group>,
}

impl<M: Model> SobolIndices<M> {
    /// The indices of the first `dimensions` draws of `model`.
    pub fn new(model: M, dimensions: usize) -> Self {
        Self { model, dimensions, names: None, groups: Vec::new() }
    }

    /// Names each draw.
    pub fn names(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { names: Some(names.into_iter().take(MAX_DIMENSIONS + 1).map(Into::into).collect()), ..self }
    }

    /// Adds a group of draws, counted from 0. Once there is one, only groups get indices. They may overlap, and need not cover all.
    pub fn group(mut self, name: impl Into<String>, draws: impl IntoIterator<Item = usize>) -> Self {
        self.groups
            .push(Group { name: name.into(), draws: draws.into_iter().take(MAX_DIMENSIONS + 1).collect() });
        self
    }

    /// The result of [`estimate_all`](crate::Estimator::estimate_all), by name.
    ///
    /// # Errors
    ///
    /// Those of `estimate_all`.
    pub fn indices(&self, run: &Run) -> Result<Indices> {
        let estimates = self.estimate_all(run)?;
        Ok(Indices::new(&self.groups()?, &estimates))
    }

    fn groups(&self) -> Result<Vec<Group>> {
        require_within("dimensions", self.dimensions, 1, MAX_DIMENSIONS)?;
        chosen(&self.groups, self.names.as_deref(), self.dimensions)
    }
}

/// Replicates of Sobol' points that the samples read for themselves, so that the model sees no more than its own.
struct Unsteered;

impl PointSet for Unsteered {
    fn default_replicates(&self) -> u64 {
        WANTED_UNITS
    }

    fn max_points(&self) -> u64 {
        1 << u32::BITS
    }

    fn doubles(&self) -> bool {
        true
    }

    fn design(&self, _: Range<u64>) -> Arc<dyn Design> {
        Arc::new(Self)
    }
}

impl Design for Unsteered {
    fn dimensions(&self) -> usize {
        0
    }

    fn steer(&self, _: Place, _: usize, _: &mut Bits) {}
}

fn check_size(engine: &Engine, outputs: usize, groups: usize) -> Result<()> {
    require_within("outputs", outputs, 1, PickFreeze::MOST_OUTPUTS)?;
    require_within("the number of indices", 2 * groups * outputs, 1, PickFreeze::MOST_INDICES)?;
    engine.check_outputs(2 * groups * outputs)
}

impl<M: Model> Technique for SobolIndices<M> {
    fn execute(&self, engine: &mut Engine) -> Result<Estimates> {
        let dimensions = self.dimensions;
        let groups =
            self.groups()?.iter().map(|group| group.members(dimensions)).collect::<Result<Vec<_>>>()?;
        Estimates::check_single(if engine.wants_single_output() { 2 * groups.len() } else { 1 })?;
        let model = self.model.prepare(engine)?;
        let shape = &model.shape;
        let is_plain = shape.cost == 1 && shape.reduction.is_plain() && !shape.reduction.unit_weight;
        let given = format_args!("one with controls, or with a technique around it");
        require(is_plain && shape.controls.unwrap_or(0) == 0, "model", given, "one that gives plain values")?;
        shape.outputs.map_or(Ok(()), |outputs| check_size(engine, outputs, groups.len()))?;
        let cost = PickFreeze::cost(groups.len());
        engine.expect_costly_model();
        engine.require_room(LEAST_POINTS + 2 * cost, "for a pilot and two samples")?;
        let nets = SobolNets::new(2 * dimensions)?;
        let most = engine.room().saturating_sub(WANTED_UNITS * cost).min(engine.room() / 2).max(LEAST_POINTS);
        let controls = Pilot { model: &model, nets: &nets, dimensions, groups: &groups }.run(engine, most)?;
        check_size(engine, controls.len(), groups.len())?;
        let explained: Vec<_> =
            controls.iter().map(|control| control.fit.as_ref().map(|fit| 1.0 - fit.risk)).collect();
        let run = 2 * groups.len();
        let mut parts = PickFreeze { nets, dimensions, groups, controls }.apply(&model);
        parts.shape.first_round = FIRST_UNITS;
        let mut estimates = Replicates::new(engine, &Unsteered, None)?.run(engine, &parts)?;
        estimates
            .each_mut()
            .enumerate()
            .for_each(|(index, estimate)| estimate.details.r_squared = explained[index / run]);
        Ok(estimates)
    }
}

estimator!([M: Model] SobolIndices<M>);
debug_fields!(SobolIndices<M> { dimensions, names, groups });
