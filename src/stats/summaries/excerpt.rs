//! Some of a design's samples with their draws, kept for what sums cannot show.

use std::collections::BTreeSet;
use std::fmt;
use std::panic::RefUnwindSafe;
use std::sync::{Arc, OnceLock};

use super::block::Block;
use super::flat_column::FlatColumn;
use super::samples::SpareDraw;
use crate::numerics::Scaled;
use crate::wire::wire_struct;

/// Each draw's range is cut into this many bins.
pub(crate) const BINS: usize = 1024;
/// So many first columns are searched for a jump, and so many spare dimensions.
pub(crate) const SEARCHED_DRAWS: usize = 32;

/// Some units of one block.
#[derive(Clone, Debug)]
pub(crate) struct Rows {
    pub stage: u64,
    /// The first unit of the block, and each row's place in the block.
    pub first: u64,
    pub places: Vec<usize>,
    /// The outputs, the controls and the weight, each as a binary exponent and values in that unit.
    columns: Vec<(i64, Vec<f64>)>,
    /// What each row counts for under strata. Empty if all count for 1.
    factors: Vec<f64>,
    pub spare_draws: Vec<SpareDraw>,
}

wire_struct!(Rows { stage, first, places, columns, factors, spare_draws });

impl Rows {
    /// The units at these `places`, if there are any. `factors` is empty, or has one for each unit of the block.
    pub fn of(block: &Block, places: Vec<usize>, factors: &[f64]) -> Option<Self> {
        if places.is_empty() {
            return None;
        }
        let mut flat = FlatColumn::new();
        let column = |k: usize| {
            flat.load(block, 1.0, |batch| batch.terms.get(k).or(batch.weight.first()));
            flat.normalize(&mut []);
            (flat.exponent, places.iter().map(|place| flat.values()[*place]).collect())
        };
        Some(Self {
            stage: block.stage,
            first: block.first,
            columns: (0..=block.batches[0].terms.len()).map(column).collect(),
            factors: places.iter().filter_map(|place| factors.get(*place).copied()).collect(),
            places,
            spare_draws: first_spare_draws(block.batches.iter().map(|batch| &batch.spare_draws)),
        })
    }
}

/// Those of the lowest dimensions in some lists.
pub(crate) fn first_spare_draws<'a>(lists: impl Iterator<Item = &'a Vec<SpareDraw>>) -> Vec<SpareDraw> {
    lists.flatten().copied().collect::<BTreeSet<_>>().into_iter().take(SEARCHED_DRAWS).collect()
}

/// Makes one draw of every row again, as a uniform.
pub(crate) type Redraw = Box<dyn Fn(usize) -> Vec<f64> + Send + Sync>;

/// Where the rows of an excerpt lie.
pub(crate) enum Positions {
    /// On so many steered draws. The first may have `seams`: see `Shape::seams`.
    Draws { count: usize, seams: usize, redraw: Redraw },
    /// In the model's own cases, which have no order: the case of each row, and the samples of each case.
    Cases { of_rows: Vec<usize>, counts: Vec<u64> },
    /// At the ends of paths, whose steps may have jumped where no row shows it.
    Paths,
}

pub(crate) struct Excerpt {
    rows: Vec<Arc<Rows>>,
    pub(crate) positions: Positions,
    /// For each draw, the bin of each row.
    bins: OnceLock<Vec<Vec<u16>>>,
    /// The largest jump of each column, since a run to a tolerance asks for it in every round.
    pub(crate) jumps: Vec<OnceLock<Scaled>>,
}

impl Excerpt {
    pub fn new(rows: Vec<Arc<Rows>>, positions: Positions) -> Self {
        let columns = rows.first().map_or(0, |rows| rows.columns.len());
        Self { rows, positions, bins: OnceLock::new(), jumps: vec![OnceLock::new(); columns] }
    }

    /// The value in each row of the columns' sum with these `slopes`, and the binary exponent of their unit.
    pub(crate) fn values(&self, slopes: &[(usize, Scaled)]) -> (Vec<f64>, i64) {
        let slope = |rows: &Rows, &(column, slope): &(usize, Scaled)| {
            slope * Scaled::new(1.0, rows.columns[column].0)
        };
        let in_units = self.rows.iter().flat_map(|rows| slopes.iter().map(|term| slope(rows, term)));
        let exponent = in_units.map(|slope| slope.exponent).fold(Scaled::ZERO.exponent, i64::max);
        let mut values = Vec::new();
        for rows in &self.rows {
            let start = values.len();
            values.resize(start + rows.places.len(), 0.0);
            for term in slopes {
                let slope = slope(rows, term).in_units(exponent);
                values[start..]
                    .iter_mut()
                    .zip(&rows.columns[term.0].1)
                    .for_each(|(sum, x)| *sum += slope * x);
            }
        }
        (values, exponent)
    }

    /// What each row counts for.
    pub(crate) fn factors(&self) -> Vec<f64> {
        let of_rows = |rows: &Arc<Rows>| match rows.factors.is_empty() {
            true => vec![1.0; rows.places.len()],
            false => rows.factors.clone(),
        };
        self.rows.iter().flat_map(of_rows).collect()
    }

    pub(crate) fn bins(&self) -> &[Vec<u16>] {
        let Positions::Draws { count, redraw, .. } = &self.positions else { return &[] };
        let of_draw =
            |draw: usize| redraw(draw).iter().map(|uniform| (uniform * BINS as f64) as u16).collect();
        self.bins.get_or_init(|| (0..*count).map(of_draw).collect())
    }
}

/// Its closure only computes, so a panic leaves nothing half done. Results that hold one need this.
impl RefUnwindSafe for Excerpt {}

impl fmt::Debug for Excerpt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Excerpt").finish_non_exhaustive()
    }
}
