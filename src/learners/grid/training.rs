//! Iterations that learn a grid. Their samples never enter an estimate.

use super::memory::Memory;
use crate::engine::{Engine, PointSet, SampleSet};
use crate::error::Result;
use crate::learners::residuals::Residuals;
use crate::learners::scouting::Find;
use crate::measures::Grid;
use crate::model::{Draws, Prepared, Sampler};
use crate::point_sets::SobolNets;
use crate::simd::{Lanes, WIDTH};
use crate::stats::{Block, Evidence, Links, Merge, Samples, Summary, Term};
use crate::wire::wire_struct;

/// The points of an iteration are kept, so it is held to this many samples, and this many numbers.
const MOST_UNITS: u64 = 1 << 16;
const MOST_NUMBERS: u64 = 1 << 21;

/// A grid is learnt from the points of about this many iterations.
const REMEMBERED: u64 = 16;
/// More iterations of the largest size than this would only replace what is remembered.
const LARGEST_ITERATIONS: u32 = 4;
/// With room for fewer iterations than this, one takes it all.
const LAST_ITERATION: u64 = 3;
/// The first iteration takes this many times the root of the samples.
const FIRST_ROOTS: f64 = 4.0;
/// The iterations of one size, while the model is being found and once it is.
const PATIENCE: u32 = 8;
const SETTLED_PATIENCE: u32 = 2;

/// A grid in training.
pub(crate) struct Training {
    pub grid: Grid,
    nets: SobolNets,
    memory: Memory,
    pub(crate) residuals: Residuals,
    /// Whether the last iteration fitted the model itself, and no wider stand-in.
    settled: bool,
}

impl Training {
    pub fn new(dimensions: usize) -> Result<Self> {
        Ok(Self {
            grid: Grid::uniform(dimensions)?,
            nets: SobolNets::new(dimensions)?,
            memory: Memory::new(),
            residuals: Residuals::default(),
            settled: false,
        })
    }

    /// The evaluations of the smallest iteration.
    pub fn least(model: &Prepared) -> u64 {
        WIDTH as u64 * model.shape.cost
    }

    /// Spends up to `usual` evaluations on the grid, or up to `most` while it is still far from the model.
    pub fn run(&mut self, engine: &mut Engine, model: &Prepared, usual: u64, most: u64) -> Result<()> {
        let cost = model.shape.cost;
        let largest = self.largest();
        let usual = usual / cost;
        let most = most.min(engine.room()) / cost;
        let first = FIRST_ROOTS * (usual as f64).sqrt();
        let mut size = floor_power(first as u64).clamp(WIDTH as u64, largest);
        let mut spent = 0;
        let mut at_size = 0;
        loop {
            let left = if self.settled { usual.min(most) } else { most }.saturating_sub(spent);
            let is_polished = self.settled && size == largest && at_size >= LARGEST_ITERATIONS;
            if left < size || engine.should_stop() || is_polished {
                return Ok(());
            }
            // The last iteration sets the grid's noise, so it is as large as it can be.
            let last = self.settled && left < LAST_ITERATION * size;
            let units = if last { floor_power(left).min(largest) } else { size };
            engine.as_pilot(units * cost, |engine| self.iterate(engine, model, units))?;
            spent += units;
            at_size += 1;
            if last {
                return Ok(());
            }
            // Finding the model takes many small steps, and polishing the grid a few large ones.
            let patience = if self.settled { SETTLED_PATIENCE } else { PATIENCE };
            let limit = if self.settled { usual.min(most) } else { most };
            if at_size >= patience && size < largest && spent + 2 * size <= limit {
                size *= 2;
                at_size = 0;
            }
        }
    }

    /// Makes every later grid answer for these finds, in place of any earlier ones.
    pub(crate) fn include_finds(&mut self, finds: &[Find]) {
        self.memory.pin(finds);
        if self.grid.is_uniform() {
            self.grid = self.memory.drawn_to_finds(self.grid.clone());
        }
        self.settled = false;
    }

    /// Whether the grid seems to have lost a place where the model is large.
    pub fn neglects_a_region(&self) -> bool {
        self.memory.shows_neglect_by(&self.grid)
    }

    fn largest(&self) -> u64 {
        floor_power(MOST_UNITS.min(MOST_NUMBERS / self.grid.dimensions() as u64))
    }

    fn follow(&mut self, residuals: Residuals) {
        if !residuals.resemble(&self.residuals) {
            self.memory.forget();
        }
        self.residuals = residuals;
    }

    fn iterate(&mut self, engine: &mut Engine, model: &Prepared, units: u64) -> Result<()> {
        let grid = &self.grid.clone();
        let notes = self.grid.dimensions() + 1;
        // Each sample's row rides behind the model's own columns, until the block is read.
        let residuals = self.residuals.clone();
        let mut noted = model.adapt(move |inner: &dyn Sampler, draws: &mut Draws, out: &mut Samples| {
            let mut row = vec![Term::unscaled(Lanes::splat(0.0))];
            let ln_weight =
                grid.sample(inner, draws, out, |coordinates| row.push(Term::unscaled(*coordinates)));
            out.reweight(&ln_weight);
            row[0].value = residuals.ln_square(out) - 2.0 * ln_weight;
            out.terms.append(&mut row);
        });
        noted.shape.reduction.unchecked = true;
        let reduction = &model.shape.reduction;
        let collect = |block: &Block, _: Option<&Gathered>| {
            let own = block.batches[0].terms.len() - notes;
            let mut rows = Vec::new();
            for batch in block.batches {
                rows.extend(batch.terms[own..].iter().map(|note| note.value));
            }
            Gathered { rows, summary: (own > 1 || !reduction.is_plain()).then(|| summarize(block, own)) }
        };
        let sample_set = SampleSet {
            design: Some(self.nets.design(0..units)),
            ..SampleSet::new(engine.stages(1), 0..units)
        };
        let Gathered { rows, summary } = engine.sweep(&sample_set, &noted, collect)?;
        let kept = (REMEMBERED * units).min(self.largest());
        (self.grid, self.settled) = self.memory.learn(grid, &rows, kept as usize);
        if let Some(summary) = summary {
            reduction.check(summary.layout, false)?;
            if let Ok(estimates) = engine.conclude(model, Evidence::of(summary)) {
                self.follow(Residuals::of(&estimates, units));
            }
        }
        Ok(())
    }
}

/// The rows of an iteration, and its summary if the residuals need one.
#[derive(Clone)]
struct Gathered {
    rows: Vec<Lanes>,
    summary: Option<Summary>,
}

wire_struct!(Gathered { rows, summary });

impl Merge for Gathered {
    fn merge(&mut self, later: Self) {
        self.rows.merge(later.rows);
        self.summary = later.summary.map(|summary| summary.after(self.summary.take()));
    }
}

/// The summary of a block's first `own` columns.
fn summarize(block: &Block, own: usize) -> Summary {
    let mut batches = block.batches.to_vec();
    batches.iter_mut().for_each(|batch| batch.terms.truncate(own));
    Summary::of(&Block { batches: &batches, ..*block }, Links::default(), None, None)
}

fn floor_power(size: u64) -> u64 {
    1 << size.max(1).ilog2()
}
