//! A copy of one column of a block, in which its values can be weighted, rescaled and centred.

use std::f64::consts::LN_2;

use super::block::{BLOCK, Block};
use super::block_room::BlockRoom;
use super::buffer::Buffer;
use super::samples::{Samples, Term};
use super::scan::{Batches, Scan};
use crate::numerics::{NO_EXPONENT, Scaled, shift};
use crate::simd::{WIDTH, dispatch, exp_in_kernel};

/// Partial sums of products kept side by side. Fixed, so that no sum depends on the width of a vector.
pub(super) const ACCUMULATORS: usize = 32;

pub(super) type ByClass = [f64; ACCUMULATORS];

/// Values within 2 to the power of ± this need no rescaling: even the cubes of their sums are in range.
const MODERATE_EXPONENT: i64 = 64;
/// No factor that rescales them leaves the normal range.
const MOST_RESCALING: i64 = 1_000;

/// The exponent of the unit for values of up to this size.
pub(super) fn unit_exponent(size: f64) -> i64 {
    match Scaled::from(size).exponent {
        NO_EXPONENT => NO_EXPONENT,
        exponent if exponent.abs() > MODERATE_EXPONENT => exponent.clamp(-MOST_RESCALING, MOST_RESCALING),
        _ => 0,
    }
}

impl Scan {
    /// That of the unit which suits its values.
    pub(super) fn unit_exponent(&self) -> i64 {
        unit_exponent(self.greatest.max(-self.least))
    }
}

/// The sum over all residue classes.
pub(super) fn sum_of_classes(row: &ByClass) -> f64 {
    let eight: [f64; 8] = std::array::from_fn(|k| (row[k] + row[k + 16]) + (row[k + 8] + row[k + 24]));
    eight.iter().sum()
}

#[inline(always)]
fn products_by_class(a: &[ByClass], b: &[ByClass]) -> ByClass {
    let mut sums = [0.0; ACCUMULATORS];
    for (a, b) in a.iter().zip(b) {
        for k in 0..ACCUMULATORS {
            sums[k] += a[k] * b[k];
        }
    }
    sums
}

#[inline(always)]
fn center_within(mut rest: &mut [f64], runs: &[usize]) {
    let mut last = (0, 0.0, 0.0);
    for &len in runs {
        let Some(run) = rest.split_off_mut(..len.min(rest.len())).filter(|run| !run.is_empty()) else {
            break;
        };
        if last.0 != len {
            last = (len, 1.0 / len as f64, (len as f64 / (len - 1) as f64).sqrt());
        }
        let origin = run[0];
        let (rows, others) = run.as_chunks::<4>();
        let mut sums = [0.0, 0.0, 0.0, others.iter().map(|value| value - origin).sum()];
        rows.iter().for_each(|row| (0..4).for_each(|k| sums[k] += row[k] - origin));
        let offset = ((sums[0] + sums[1]) + (sums[2] + sums[3])) * last.1;
        run.iter_mut().for_each(|value| *value = (*value - origin - offset) * last.2);
    }
}

/// Raises scales to a `power`. Those of zeros become zero, so that they count for nothing.
#[inline(always)]
fn raise(ln_scales: &mut [f64], values: &[f64], power: f64) {
    for (ln, value) in ln_scales.iter_mut().zip(values) {
        *ln = if *value == 0.0 { f64::NEG_INFINITY } else { power * *ln };
    }
}

#[inline(always)]
fn scale(values: &mut [f64], ln_scales: &[f64; BLOCK], ln_unit: f64) {
    for (value, ln) in values.iter_mut().zip(ln_scales) {
        *value *= exp_in_kernel(ln - ln_unit);
    }
}

/// Up to a block of values in units of 2^`exponent`.
pub(super) struct FlatColumn {
    values: Buffer<BlockRoom>,
    len: usize,
    pub exponent: i64,
}

impl FlatColumn {
    pub fn new() -> Self {
        Self { values: Buffer::new(), len: 0, exponent: 0 }
    }

    pub fn values(&self) -> &[f64] {
        &self.values[..self.len]
    }

    fn padded(&self) -> usize {
        self.len.next_multiple_of(ACCUMULATORS)
    }

    fn rows(&self) -> &[ByClass] {
        self.values[..self.padded()].as_chunks().0
    }

    pub fn batches(&self) -> Batches<'_> {
        Batches::new(self.len, |at| &self.values.as_chunks().0[at])
    }

    /// Loads value × scale^`power` of the term that `pick` finds in each batch; no term stands for 1.
    pub fn load(&mut self, block: &Block, power: f64, pick: impl Fn(&Samples) -> Option<&Term>) {
        self.len = block.len;
        self.exponent = 0;
        dispatch(
            #[inline(always)]
            || {
                for (slot, batch) in self.values.as_chunks_mut::<WIDTH>().0.iter_mut().zip(block.batches) {
                    match pick(batch) {
                        Some(term) => *slot = term.value.0,
                        None => *slot = [1.0; WIDTH],
                    }
                }
            },
        );
        if block.weighted() {
            let mut ln_scales = Self { len: block.len, ..Self::new() };
            for (slot, batch) in ln_scales.values.as_chunks_mut::<WIDTH>().0.iter_mut().zip(block.batches) {
                *slot = pick(batch).filter(|_| batch.weighted()).map_or([0.0; WIDTH], |term| term.ln_scale.0);
            }
            self.apply_scales(&mut ln_scales, power);
        }
    }

    fn apply_scales(&mut self, ln_scales: &mut Self, power: f64) {
        let values = &mut self.values[..self.len];
        let scales = &mut ln_scales.values[..self.len];
        dispatch(
            #[inline(always)]
            || raise(scales, values, power),
        );
        let greatest = ln_scales.batches().scan(&mut []).greatest;
        if greatest == f64::NEG_INFINITY {
            return;
        }
        let exponent = (greatest / LN_2).ceil();
        self.exponent = exponent as i64;
        dispatch(
            #[inline(always)]
            || scale(values, &ln_scales.values, exponent * LN_2),
        );
    }

    pub fn load_scaled(&mut self, numbers: impl Iterator<Item = Scaled> + Clone) {
        self.exponent = numbers.clone().map(|number| number.exponent).max().unwrap_or(0);
        self.len = 0;
        for number in numbers {
            self.values[self.len] = number.in_units(self.exponent);
            self.len += 1;
        }
    }

    pub fn multiply(&mut self, factors: &[f64], root: bool) {
        dispatch(
            #[inline(always)]
            || {
                for (value, factor) in self.values[..self.len].iter_mut().zip(factors) {
                    *value *= if root { factor.sqrt() } else { *factor };
                }
            },
        );
    }

    /// Scans the values, after rescaling them if their size is so far from 1 that a power of them could overflow.
    pub fn normalize(&mut self, groups: &mut [f64]) -> Scan {
        let scan = self.batches().scan(groups);
        let exponent = scan.unit_exponent();
        if exponent == NO_EXPONENT {
            self.exponent = NO_EXPONENT;
        } else if exponent != 0 {
            self.exponent += exponent;
            let factor = shift(1.0, -exponent);
            self.values[..self.len].iter_mut().for_each(|value| *value *= factor);
            return self.batches().scan(groups);
        }
        scan
    }

    /// Turns the values into deviations from `mean`.
    pub fn center(&mut self, mean: f64) {
        let padded = self.padded();
        let (values, padding) = self.values[..padded].split_at_mut(self.len);
        padding.fill(0.0);
        dispatch(
            #[inline(always)]
            move || values.iter_mut().for_each(|value| *value -= mean),
        );
    }

    /// Turns the values into deviations within each run, enlarged so that their squares are unbiased.
    pub fn center_within(&mut self, runs: &[usize]) {
        let padded = self.padded();
        let (values, padding) = self.values[..padded].split_at_mut(self.len);
        padding.fill(0.0);
        dispatch(
            #[inline(always)]
            move || center_within(values, runs),
        );
    }

    /// The sum of products of two flat columns that have been [centred](Self::center), in each residue class.
    pub fn products_by_class(&self, other: &Self) -> ByClass {
        let a = self.rows();
        let b = other.rows();
        dispatch(
            #[inline(always)]
            move || products_by_class(a, b),
        )
    }
}
