//! A better axis of the grid, from weighted points.
//!
//! With the other axes fixed, the variance is least if each bin's probability is multiplied by the root mean
//! square of the weighted values in it. To keep noise out of that step, the bins are smoothed over a width that
//! follows the noise, and the axis moves mostly by what stands out from it.

use crate::measures::{BINS, Bins, Edges, NARROWEST};
use crate::numerics::total;
use crate::simd::{Lanes, WIDTH, exp};

/// The width of the smoothing, as a share of the bins: this times the relative error of the mean square.
const BANDWIDTH: f64 = 0.45;
const WIDEST_BAND: f64 = 0.15;
/// No bin is wider than this, nor wider than a neighbour by more than this share of the distance between them.
const WIDEST_BIN: f64 = 0.125;
const GROWTH: f64 = 0.3;
/// Means that spread less than this differ by rounding.
const EVEN: f64 = 1e-20;
/// No bin is emptied, however clear it is that it holds nothing.
const MOST_TRUST: f64 = 0.999;

/// A batch of points, as samples of the present grid.
pub(super) struct Weighted {
    /// What each point counts for.
    pub count: Lanes,
    /// Its squared weighted value, times its count.
    pub square: Lanes,
    pub bins: Vec<Bins>,
}

/// Refines one axis, and reweights the points to match.
///
/// Axes that all moved at once would each make up for the same shortfall, and so swing between two peaks.
pub(super) fn refine(edges: &Edges, axis: usize, points: &mut [Weighted]) -> Edges {
    let mut totals = [[0.0; 2]; BINS];
    for batch in points.iter() {
        for (lane, bin) in batch.bins[axis].iter().enumerate() {
            let total = &mut totals[usize::from(*bin) % BINS];
            *total = [total[0] + batch.square.0[lane], total[1] + batch.count.0[lane]];
        }
    }
    let [squares, counts] = [0, 1].map(|k| sum_over_bins(|bin| totals[bin][k]));
    // The relative variance of the mean square.
    let noise = total(points.iter().map(|batch| (batch.square / squares - batch.count / counts).powi(2)));
    let gap = 1.0 / (points.len() * WIDTH).min(BINS) as f64;
    let bandwidth = (BANDWIDTH * noise.sqrt()).clamp(0.25 * gap, WIDEST_BAND);
    // A point that dominates all others is mostly noise, but it may be the only sign of a peak.
    let least_trust = (1.0 / (points[0].bins.len() as f64).sqrt()).min(0.3);
    // The kernel's square integrates to a quarter of its inverse width.
    let noise = noise / (4.0 * bandwidth);
    let Some(factors) = factors(smoothed_means(&totals, bandwidth), noise, least_trust) else {
        return *edges;
    };
    let average = sum_over_bins(|bin| factors[bin]) / BINS as f64;
    let inverses = factors.map(|factor| average / factor);
    for Weighted { square, bins, .. } in points {
        square
            .0
            .iter_mut()
            .zip(bins[axis])
            .for_each(|(square, bin)| *square *= inverses[usize::from(bin) % BINS]);
    }
    rebin(edges, factors)
}

/// In several partial sums, so that no addition waits for the last.
#[inline]
fn sum_over_bins(term: impl Fn(usize) -> f64) -> f64 {
    const SUMS: usize = 8;
    let mut sums = [0.0; SUMS];
    for row in 0..BINS / SUMS {
        for (k, sum) in sums.iter_mut().enumerate() {
            *sum += term(row * SUMS + k);
        }
    }
    sums.iter().sum()
}

/// Sums over counts, both smoothed by a two-sided exponential kernel.
fn smoothed_means(totals: &[[f64; 2]; BINS], bandwidth: f64) -> [f64; BINS] {
    let fade = exp(-1.0 / (bandwidth * BINS as f64));
    let mut from_left = [[0.0; 2]; BINS];
    let mut carried = [0.0; 2];
    for (sums, total) in from_left.iter_mut().zip(totals) {
        carried = [0, 1].map(|k| fade * carried[k] + total[k]);
        *sums = carried;
    }
    let mut means = [0.0; BINS];
    let mut carried = [0.0; 2];
    for bin in (0..BINS).rev() {
        means[bin] = (from_left[bin][0] + carried[0]) / (from_left[bin][1] + carried[1]).max(1e-3);
        carried = [0, 1].map(|k| fade * (carried[k] + totals[bin][k]));
    }
    means
}

/// The root of each mean over their average, shrunk towards 1 by the share of their spread that is `noise`,
/// as James and Stein do, but to no less than `least_trust`. `None` if they are all equal.
fn factors(means: [f64; BINS], noise: f64, least_trust: f64) -> Option<[f64; BINS]> {
    let average = sum_over_bins(|bin| means[bin]) / BINS as f64;
    let offsets = means.map(|mean| mean / average - 1.0);
    let spread = sum_over_bins(|bin| offsets[bin] * offsets[bin]) / BINS as f64;
    let trust = (1.0 - noise / spread).clamp(least_trust, MOST_TRUST);
    (spread > EVEN).then(|| offsets.map(|offset| (1.0 + offset * trust).sqrt()))
}

/// Edges that divide evenly a density which puts `masses` in the old bins.
fn rebin(edges: &Edges, masses: [f64; BINS]) -> Edges {
    let width = |bin: usize| edges[bin + 1] - edges[bin];
    let total = sum_over_bins(|bin| masses[bin]);
    // The width of the new bins within each old one.
    let mut spacing: [f64; BINS] =
        std::array::from_fn(|bin| (width(bin) * total / (masses[bin] * BINS as f64)).min(WIDEST_BIN));
    // A wide bin beside narrow ones would hide the foot of a peak, and give it rare, huge weights.
    let step = |bin: usize| GROWTH * 0.5 * (edges[bin + 1] - edges[bin - 1]);
    (1..BINS).for_each(|bin| spacing[bin] = spacing[bin].min(spacing[bin - 1] + step(bin)));
    (1..BINS).rev().for_each(|bin| spacing[bin - 1] = spacing[bin - 1].min(spacing[bin] + step(bin)));

    let masses: [f64; BINS] = std::array::from_fn(|bin| width(bin) / spacing[bin]);
    let each = sum_over_bins(|bin| masses[bin]) / BINS as f64;
    let floor = 2.0 * NARROWEST;
    let mut refined = *edges;
    let mut bin = 0;
    let mut before = 0.0;
    for (k, edge) in refined.iter_mut().enumerate().take(BINS).skip(1) {
        while bin < BINS - 1 && before + masses[bin] < each * k as f64 {
            before += masses[bin];
            bin += 1;
        }
        let at = edges[bin] + width(bin) * ((each * k as f64 - before) / masses[bin]).min(1.0);
        *edge = at * (1.0 - floor * BINS as f64) + floor * k as f64;
    }
    refined
}
