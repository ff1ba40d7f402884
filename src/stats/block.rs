//! Consecutive batches that are summarized in one go.

use super::column::Moments;
use super::samples::Samples;
use super::strip::Strip;
use crate::numerics::{Scaled, shift};
use crate::simd::WIDTH;
use crate::wire::wire_struct;

/// The most units in a block. It fixes the order of every sum, so changing it changes seeded results.
pub(crate) const BLOCK: usize = 1024;

/// How many numbers a model returns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Layout {
    pub outputs: usize,
    pub controls: usize,
}

wire_struct!(Layout { outputs, controls });

/// Units `first..first + len` of one stage.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Block<'a> {
    pub stage: u64,
    pub first: u64,
    pub len: usize,
    pub batches: &'a [Samples],
}

impl Block<'_> {
    pub fn layout(&self) -> Layout {
        self.batches[0].layout()
    }

    pub fn weighted(&self) -> bool {
        self.batches.iter().any(Samples::weighted)
    }

    /// Whether a unit's case took no draw of its own.
    pub fn is_fixed_case(&self, unit: usize) -> bool {
        self.batches[unit / WIDTH].fixed_cases >> (unit % WIDTH) & 1 == 1
    }

    /// One unit's term as a value and the logarithm of its scale.
    pub fn term(&self, unit: usize, column: usize) -> (f64, f64) {
        let (batch, lane) = (&self.batches[unit / WIDTH], unit % WIDTH);
        let term = &batch.terms[column];
        (term.value.0[lane], if batch.weighted() { term.ln_scale.0[lane] } else { 0.0 })
    }

    /// The moments, in each of the consecutive `runs` of units, of a linear combination of the columns.
    pub fn run_moments(&self, slopes: &[(usize, Scaled)], runs: impl Iterator<Item = usize>) -> Vec<Moments> {
        let (mut sums, mut exponent, mut strip) = (vec![0.0; self.len], Scaled::ZERO.exponent, Strip::new());
        for &(column, slope) in slopes {
            strip.load(self, 1.0, |batch| batch.terms.get(column).or(batch.weight.first()));
            strip.normalize();
            let slope = Scaled::new(slope.value, slope.exponent + strip.exponent);
            let common = exponent.max(slope.exponent);
            let (earlier, slope) = (shift(1.0, exponent - common), slope.in_units(common));
            sums.iter_mut()
                .zip(strip.values())
                .for_each(|(sum, value)| *sum = *sum * earlier + slope * value);
            exponent = common;
        }
        let mut rest = sums.as_slice();
        let moments = |len: usize| {
            let run;
            (run, rest) = rest.split_at(len);
            let mean = run[0] + run.iter().map(|x| x - run[0]).sum::<f64>() / len as f64;
            Moments {
                count: len as u64,
                exponent,
                mean,
                squares: run.iter().map(|x| (x - mean) * (x - mean)).sum(),
            }
        };
        runs.map(moments).collect()
    }
}
