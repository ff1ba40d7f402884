//! The one pass over a column of a block, which gives its moments, its extremes and its group sums.

use std::hint::black_box;

use super::block::BLOCK;
use crate::simd::{Lanes, WIDTH, dispatch};

/// Units are dealt into this many groups. Their sums are linear in the columns, so they show the skew and
/// the concentration of any combination of columns, though its coefficients are known only at the end.
pub(crate) const GROUPS: usize = 256;

const BATCHES: usize = BLOCK / WIDTH;
/// The batches that one step takes together. In a full block, their lanes share groups.
const TOGETHER: usize = BLOCK / GROUPS;

/// Partial results kept side by side. Fixed, so that no sum depends on the width of a vector, and few, to fit into registers.
const STRIP: usize = 8;
const STRIPS: usize = WIDTH / STRIP;

type Batch = [f64; WIDTH];
type Strip = [f64; STRIP];

/// Up to a block of values, wherever their batches lie. Lanes past the end may hold anything.
pub(super) struct Batches<'a> {
    batches: [&'a Batch; BATCHES],
    len: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Scan {
    pub mean: f64,
    /// The sum of the squared deviations from the mean.
    pub squares: f64,
    pub least: f64,
    pub greatest: f64,
}

impl<'a> Batches<'a> {
    /// The first `len` values, of which there is at least one.
    #[inline]
    pub fn new(len: usize, batch: impl Fn(usize) -> &'a Batch) -> Self {
        let last = (len - 1) / WIDTH;
        let mut batches = [batch(last); BATCHES];
        batches[..last].iter_mut().enumerate().for_each(|(at, own)| *own = batch(at));
        Self { batches, len }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// A bit for each value of each batch, which says whether it times `sign` exceeds `floor`.
    pub fn beyond(&self, sign: f64, floor: f64) -> [u64; BATCHES] {
        let mut words = [0; BATCHES];
        let used = self.len.div_ceil(WIDTH);
        dispatch(
            #[inline(always)]
            || {
                for (word, batch) in words[..used].iter_mut().zip(self.batches) {
                    *word = (Lanes(*batch) * sign).gt(floor).bits();
                }
            },
        );
        words[used - 1] &= u64::MAX >> (used * WIDTH - self.len);
        words
    }

    #[inline(always)]
    pub fn at(&self, unit: usize) -> f64 {
        self.batches[unit / WIDTH % BATCHES][unit % WIDTH]
    }

    /// A value near the others. Sums of offsets from it keep a small spread on a large mean, and a constant exactly.
    fn origin(&self) -> f64 {
        let [a, b, c] = [0, self.len / 2, self.len - 1].map(|unit| self.at(unit));
        greater(lesser(a, b), lesser(greater(a, b), c))
    }

    /// `groups` is empty, or gets the sum of the deviations in each of the [`GROUPS`].
    pub fn scan(&self, groups: &mut [f64]) -> Scan {
        let origin = self.origin();
        let used = self.len.div_ceil(WIDTH);
        let steps = if groups.is_empty() { used.div_ceil(TOGETHER) } else { used.min(GROUPS / WIDTH) };
        if self.len == steps * TOGETHER * WIDTH {
            return self.scan_steps(steps, origin, groups);
        }
        // Padding at the origin adds nothing to any sum.
        let padding = [origin; WIDTH];
        let mut last = padding;
        let rest = self.len - (used - 1) * WIDTH;
        last[..rest].copy_from_slice(&self.batches[used - 1][..rest]);
        let mut padded = Batches { batches: self.batches, len: self.len };
        padded.batches[used - 1] = &last;
        padded.batches[used..].fill(&padding);
        padded.scan_steps(steps, origin, groups)
    }

    fn scan_steps(&self, steps: usize, origin: f64, groups: &mut [f64]) -> Scan {
        dispatch(
            #[inline(always)]
            move || {
                let totals = match groups.as_chunks_mut().0.as_chunks_mut().0.first_chunk_mut() {
                    Some(groups) => {
                        self.totals(steps, origin, |step, strip, sums| set_group(groups, step, strip, sums))
                    }
                    None => self.totals(steps, origin, |_, _, _| {}),
                };
                // Otherwise the compiler narrows the vectors of the loop to suit these last steps.
                let totals = black_box(&totals);
                let sum = fold(&totals.sums, |a, b| a + b);
                let offset = sum / self.len as f64;
                center_groups(groups, self.len, offset);
                Scan {
                    mean: origin + offset,
                    squares: greater(fold(&totals.squares, |a, b| a + b) - sum * offset, 0.0),
                    least: fold(&totals.least, lesser),
                    greatest: fold(&totals.greatest, greater),
                }
            },
        )
    }

    /// It hands the sums of each step and strip to `keep`.
    #[inline(always)]
    fn totals(&self, steps: usize, origin: f64, mut keep: impl FnMut(usize, usize, Strip)) -> Totals {
        let mut totals = Totals {
            sums: [0.0; STRIP],
            squares: [0.0; STRIP],
            least: [origin; STRIP],
            greatest: [origin; STRIP],
        };
        for step in 0..steps {
            let batch = |k: usize| self.batches[(step + k * steps) % BATCHES].as_chunks().0;
            let [a, b, c, d] = [batch(0), batch(1), batch(2), batch(3)];
            for strip in 0..STRIPS {
                keep(step, strip, totals.add([&a[strip], &b[strip], &c[strip], &d[strip]], origin));
            }
        }
        totals
    }
}

#[inline(always)]
fn set_group(groups: &mut [[Strip; STRIPS]; GROUPS / WIDTH], step: usize, strip: usize, sums: Strip) {
    groups[step % groups.len()][strip] = sums;
}

/// The sums are those of offsets from an origin.
struct Totals {
    sums: Strip,
    squares: Strip,
    least: Strip,
    greatest: Strip,
}

impl Totals {
    /// Gives the sums of these rows alone.
    #[inline(always)]
    fn add(&mut self, rows: [&Strip; TOGETHER], origin: f64) -> Strip {
        let mut sums = [0.0; STRIP];
        for k in 0..STRIP {
            let [a, b, c, d] = [rows[0][k], rows[1][k], rows[2][k], rows[3][k]];
            self.least[k] = lesser(self.least[k], lesser(lesser(a, b), lesser(c, d)));
            self.greatest[k] = greater(self.greatest[k], greater(greater(a, b), greater(c, d)));
            let [a, b, c, d] = [a - origin, b - origin, c - origin, d - origin];
            sums[k] = (a + b) + (c + d);
            self.sums[k] += sums[k];
            self.squares[k] += (a * a + b * b) + (c * c + d * d);
        }
        sums
    }
}

/// Takes `offset` off each of `len` units in their groups' sums. Groups with no unit get zero.
#[inline(always)]
fn center_groups(groups: &mut [f64], len: usize, offset: f64) {
    let Some((larger, others)) = groups.split_at_mut_checked(len % GROUPS) else { return };
    let common = (len / GROUPS) as f64;
    larger.iter_mut().for_each(|sum| *sum -= (common + 1.0) * offset);
    if len < GROUPS {
        others.fill(0.0);
    } else {
        others.iter_mut().for_each(|sum| *sum -= common * offset);
    }
}

#[inline(always)]
fn lesser(a: f64, b: f64) -> f64 {
    if b < a { b } else { a }
}

#[inline(always)]
fn greater(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}

#[inline(always)]
fn fold(&[a, b, c, d, e, f, g, h]: &Strip, join: impl Fn(f64, f64) -> f64) -> f64 {
    join(join(join(a, e), join(c, g)), join(join(b, f), join(d, h)))
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    fn scan(values: &[f64], groups: &mut [f64]) -> Scan {
        let mut room = [f64::NAN; BLOCK];
        room[..values.len()].copy_from_slice(values);
        Batches::new(values.len(), |at| &room.as_chunks().0[at]).scan(groups)
    }

    #[test]
    fn every_length_gives_the_sums_of_two_passes() {
        for len in 1..=BLOCK {
            let offsets: Vec<f64> = (0..len).map(|unit| (unit * unit % 1009) as f64 / 1024.0).collect();
            let values: Vec<f64> = offsets.iter().map(|offset| 1e9 + offset).collect();
            let mean = offsets.iter().sum::<f64>() / len as f64;
            let mut wanted = [0.0; GROUPS];
            offsets.iter().enumerate().for_each(|(unit, offset)| wanted[unit % GROUPS] += offset - mean);
            let mut groups = [f64::NAN; GROUPS];
            for scan in [scan(&values, &mut groups), scan(&values, &mut [])] {
                assert_relative_eq!(scan.mean, 1e9 + mean, max_relative = f64::EPSILON);
                let squares = offsets.iter().map(|offset| (offset - mean).powi(2)).sum::<f64>();
                assert_relative_eq!(scan.squares, squares, max_relative = 1e-13);
                assert_eq!((scan.least, scan.greatest), (1e9, values.iter().copied().fold(0.0, f64::max)));
            }
            assert_relative_eq!(groups.as_slice(), wanted.as_slice(), epsilon = 1e-13);
        }
    }

    #[test]
    fn an_origin_far_from_the_rest_loses_few_digits() {
        let mut values = [0.1; BLOCK];
        values[0] = 1e6;
        values[BLOCK - 1] = 1e6;
        let squares = 2.0 * (1e6f64 - 0.1).powi(2) * (1.0 - 2.0 / BLOCK as f64);
        assert_relative_eq!(scan(&values, &mut []).squares, squares, max_relative = 1e-12);
    }
}
