//! One pass over the strata: which unit lies in which, and where its draws go.

use std::ops::Range;
use std::sync::Arc;

use super::strata::Cells;
use crate::engine::SampleSet;
use crate::model::{Design, Draws, Place, Prepared, Sampler, to_bits};
use crate::simd::{Bits, WIDTH, dispatch, to_uniform};
use crate::stats::{Block, Samples, Within};

/// A factor this near 1 is that of proportional allocation.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// Units in the order of their strata.
pub(crate) struct Pass {
    grid: Arc<Cells>,
    /// The first unit of each stratum, and the end of the last.
    starts: Vec<u64>,
    /// Whether each stratum has just one unit, so that neighbours must share a mean.
    collapsed: bool,
}

impl Pass {
    /// Gives each stratum its count, with units numbered from `first`.
    pub fn new(grid: Arc<Cells>, first: u64, counts: impl Iterator<Item = u64>) -> Self {
        let mut starts = vec![first];
        let mut collapsed = false;
        for count in counts {
            starts.push(starts[starts.len() - 1] + count);
            collapsed |= count == 1;
        }
        Self { grid, starts, collapsed }
    }

    pub fn units(&self) -> Range<u64> {
        self.starts[0]..self.starts[self.starts.len() - 1]
    }

    pub fn counts(&self) -> impl Iterator<Item = u64> {
        self.starts.windows(2).map(|ends| ends[1] - ends[0])
    }

    pub fn stratum_of(&self, unit: u64) -> usize {
        self.starts.partition_point(|start| *start <= unit) - 1
    }

    /// The strata of up to `len` units from `first`, each with its positions among them.
    pub fn runs(&self, first: u64, len: usize) -> impl Iterator<Item = (usize, Range<usize>)> {
        let stratum = self.stratum_of(first);
        let end = first + len as u64;
        let strata =
            (stratum..).zip(self.starts[stratum..].windows(2)).take_while(move |(_, ends)| ends[0] < end);
        strata
            .map(move |(stratum, ends)| {
                (stratum, ends[0].saturating_sub(first) as usize..(ends[1].min(end) - first) as usize)
            })
            .filter(|(_, positions)| !positions.is_empty())
    }

    /// Moves the start of a block back until no unit on either side of it is alone in its run.
    fn cut(&self, start: u64) -> u64 {
        let stratum = self.stratum_of(start);
        let run = if self.collapsed { self.units() } else { self.starts[stratum]..self.starts[stratum + 1] };
        let start = if run.end - start == 1 { start - if self.collapsed { 2 } else { 1 } } else { start };
        if start - run.start == 1 { run.start } else { start }
    }

    /// Calls `sweep` with the sample set of this pass, and with the model as the pass runs it.
    pub fn with_plan<R>(
        self: &Arc<Self>,
        stage: Range<u64>,
        model: &Prepared,
        sweep: impl FnOnce(&SampleSet, &Prepared) -> R,
    ) -> R {
        let cut = |start| self.cut(start);
        let sample_set = SampleSet { cut: Some(&cut), ..SampleSet::new(stage, self.units()) };
        if !self.grid.of_cases {
            return sweep(
                &SampleSet { design: Some(Arc::clone(self) as Arc<dyn Design>), ..sample_set },
                model,
            );
        }
        let assigned = model.adapt(|inner: &dyn Sampler, draws: &mut Draws, out: &mut Samples| {
            let first = draws.table().place.first;
            let cases = draws.table().cases.insert([0; WIDTH]);
            self.runs(first, WIDTH).for_each(|(stratum, lanes)| cases[lanes].fill(stratum));
            inner(draws, out);
        });
        sweep(&sample_set, &assigned)
    }

    /// The places in a block of up to `each` first units of every case, unless that case takes no draws.
    pub fn leading_places(&self, block: &Block, each: impl Fn(usize) -> u64) -> Vec<usize> {
        let places = |(stratum, places): (usize, Range<usize>)| {
            let wanted = (self.starts[stratum] + each(stratum)).saturating_sub(block.first);
            places.start..places.end.min(wanted as usize)
        };
        self.runs(block.first, block.len)
            .flat_map(places)
            .filter(|place| !block.is_fixed_case(*place))
            .collect()
    }

    /// How a block's units share their means, and what each counts for.
    pub fn within(&self, block: &Block, probabilities: &[f64]) -> Within {
        let mut within = Within::default();
        let total = (self.units().end - self.units().start) as f64;
        for (stratum, positions) in self.runs(block.first, block.len) {
            let factor =
                probabilities[stratum] * total / (self.starts[stratum + 1] - self.starts[stratum]) as f64;
            if (factor - 1.0).abs() > ROUNDING {
                within.factors.resize(block.len, 1.0);
                within.factors[positions.clone()].fill(factor);
            }
            within.runs.push(positions.len());
        }
        if self.collapsed {
            within.runs = vec![2; block.len / 2];
            within.runs.last_mut().into_iter().for_each(|last| *last += block.len % 2);
        }
        within
    }
}

impl Design for Pass {
    fn dimensions(&self) -> usize {
        self.grid.dimensions()
    }

    fn steer(&self, place: Place, dimension: usize, bits: &mut Bits) {
        let axis = &self.grid.axes[dimension];
        let stratum = self.stratum_of(place.first);
        if self.starts.get(stratum + 1).is_some_and(|end| end - place.first >= WIDTH as u64) {
            let (low, width) = axis.bounds(stratum);
            return dispatch(
                #[inline(always)]
                move || {
                    bits.0.iter_mut().for_each(|bits| *bits = to_bits(low + width * to_uniform(*bits), *bits))
                },
            );
        }
        let runs = self.runs(place.first, WIDTH);
        dispatch(
            #[inline(always)]
            || {
                let mut lows = [0.0; WIDTH];
                let mut widths = [1.0; WIDTH];
                for (stratum, lanes) in runs {
                    let (low, width) = axis.bounds(stratum);
                    lanes.for_each(|lane| (lows[lane], widths[lane]) = (low, width));
                }
                for (lane, bits) in bits.0.iter_mut().enumerate() {
                    *bits = to_bits(lows[lane] + widths[lane] * to_uniform(*bits), *bits);
                }
            },
        );
    }
}
