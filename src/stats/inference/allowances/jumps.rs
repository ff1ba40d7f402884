//! The least error that a design may claim on a model that jumps.
//!
//! A design puts the same number of points on each side of a jump, but for those in the one cell that holds it. If
//! the jump lies near the edge of that cell, every replicate falls on the same side, and their spread shows nothing.
//! The jump itself still shows, between neighbouring samples. So the error always leaves room for a few samples to
//! have fallen on its other side.

use std::borrow::Cow;
use std::ops::Range;

use super::quiet_cases::error_from_quiet_cases;
use crate::numerics::Scaled;
use crate::stats::inference::evidence::Evidence;
use crate::stats::inference::linear::Linear;
use crate::stats::summaries::{BINS, Excerpt, Positions, Summary};

/// The least standard error, in samples that cross the jump.
///
/// If k are expected to cross and none does, which has chance e⁻ᵏ, the estimate is off by k. A 95% interval has to
/// reach k = 3, and it reaches about two standard errors.
pub(crate) const CROSSINGS: f64 = 1.5;
/// Samples of strata count for about as much as others with these factors.
const NEAR_PROPORTION: Range<f64> = 0.5..2.0;
/// The squared mean distance within pairs, over its mean square, is 0.64 for a normal output, 0.75 for a uniform
/// and 0.81 for a sine. Above this, something keeps the two sides apart.
const KEPT_APART: f64 = 0.85;

/// A step is a jump if it exceeds this many steps around it, all together. Noise does that about once in 2¹⁶ places.
const NEIGHBOURS: usize = 16;
/// It needs this many on each side, or the steep end of a smooth curve would pass for one.
const LEAST_NEIGHBOURS: usize = 3;
/// The coarsest profile of a draw has this many bins.
const FEWEST_BINS: usize = 32;
/// The other draws' effects are fitted on bins of this many rows, of which an excerpt fills at most so many.
const ROWS_TO_FIT: usize = 128;
const MOST_FITTED_BINS: usize = 64;

/// The least standard error of a quantity. It may be given as zero if it cannot exceed `std_err`.
pub(crate) fn error_from_jumps(evidence: &Evidence, quantity: &Linear, std_err: Scaled) -> Scaled {
    error_from_jump_in_pairs(evidence, quantity).max(error_from_jumps_in_cells(evidence, quantity, std_err))
}

/// A jump near the middle lies between the two sides of nearly every mirrored pair, and cancels in them all.
fn error_from_jump_in_pairs(evidence: &Evidence, quantity: &Linear) -> Scaled {
    let samples = evidence.samples();
    let ([_, _, distance], Some((_, slope))) =
        (&samples.pair[..], quantity.slopes.iter().find(|term| term.0 == 0))
    else {
        return Scaled::ZERO;
    };
    let is_apart = (distance.mean() * distance.mean() / distance.mean_square()).to_f64() > KEPT_APART;
    if is_apart { distance.mean() * slope.abs() * (CROSSINGS / samples.count() as f64) } else { Scaled::ZERO }
}

fn error_from_jumps_in_cells(evidence: &Evidence, quantity: &Linear, std_err: Scaled) -> Scaled {
    let Some(excerpt) = &evidence.excerpt else { return Scaled::ZERO };
    let samples = evidence.samples();
    let per_jump = CROSSINGS / samples.count() as f64;
    let seams = match excerpt.positions {
        Positions::Draws { seams, .. } => seams,
        Positions::Cases { .. } => {
            return error_from_quiet_cases(excerpt, quantity, samples, std_err, per_jump);
        }
        Positions::Paths => 0,
    };
    let ranges = quantity.slopes.iter().map(|&(column, slope)| samples.range(column) * slope.abs());
    if ranges.sum::<Scaled>() * per_jump <= std_err {
        return Scaled::ZERO;
    }
    let jump = match quantity.slopes[..] {
        [(column, slope)] => {
            let in_tails = || if seams == 0 { gap_in_tails(evidence, column) } else { Scaled::ZERO };
            let alone = || excerpt.largest_jump(&evidence.column(column), seams);
            excerpt.jumps[column].get_or_init(alone).max(in_tails()) * slope.abs()
        }
        _ => excerpt.largest_jump(quantity, seams),
    };
    let within_paths = matches!(excerpt.positions, Positions::Paths).then(|| deviation(samples, quantity));
    jump.max(within_paths.unwrap_or(Scaled::ZERO)) * per_jump
}

/// That of one sample. A path that takes the other side of a jump on its way ends about this far off.
fn deviation(samples: &Summary, quantity: &Linear) -> Scaled {
    let projection = samples.project(quantity);
    let variance = samples.covariance(&projection, &projection) * samples.count() as f64;
    Scaled::new(variance.max(0.0).sqrt(), projection.exponent)
}

/// The gap behind values so rare that the excerpt may lack them.
fn gap_in_tails(evidence: &Evidence, column: usize) -> Scaled {
    let Some(pooled) = &evidence.pooled else { return Scaled::ZERO };
    let column = &pooled.columns[column];
    let gaps = [&column.upper, &column.lower].map(|tail| largest_gap(&tail.sorted()));
    Scaled::new(gaps[0].max(gaps[1]), column.moments.exponent)
}

impl Excerpt {
    /// The most that one sample could change by crossing a jump, times what that sample counts for.
    fn largest_jump(&self, quantity: &Linear, seams: usize) -> Scaled {
        let (mut values, exponent) = self.values(&quantity.slopes);
        let factors = self.factors();
        let along_draws = self.jump_along_draws(&values, &factors, seams);
        // Weights that step make gaps of their own, and a gap does not tell what the samples beside it count for.
        if seams > 0 || factors.iter().any(|factor| !NEAR_PROPORTION.contains(factor)) {
            return Scaled::new(along_draws, exponent);
        }
        values.sort_unstable_by(f64::total_cmp);
        Scaled::new(along_draws.max(largest_gap(&values)), exponent)
    }

    /// The largest jump in the mean along any one draw.
    fn jump_along_draws(&self, values: &[f64], factors: &[f64], seams: usize) -> f64 {
        let bins = self.bins();
        // Luck matters only where the draws' effects nearly add up, and then removing the others leaves little noise.
        let coarse_bins = 1 << (values.len() / ROWS_TO_FIT).clamp(1, MOST_FITTED_BINS).ilog2();
        let halvings = (BINS / coarse_bins).ilog2();
        let mut residuals = values.to_vec();
        let mut effects = vec![[0.0; MOST_FITTED_BINS]; bins.len()];
        for _ in 0..2 {
            for (bins, effect) in bins.iter().zip(&mut effects) {
                let change = remove_means(&mut residuals, bins, halvings);
                effect.iter_mut().zip(change).for_each(|(effect, change)| *effect += change);
            }
        }
        let along = |(draw, (bins, effect)): (usize, (&Vec<u16>, &[f64; MOST_FITTED_BINS]))| {
            let mut profile = Profile::of(bins, &residuals, factors);
            profile
                .0
                .iter_mut()
                .enumerate()
                .for_each(|(at, bin)| bin.sum += bin.count * effect[at >> halvings]);
            profile.largest_jump(if draw == 0 { seams } else { 0 })
        };
        bins.iter().zip(&effects).enumerate().map(along).fold(0.0, f64::max)
    }
}

/// Takes off the mean in each bin, once so many `halvings` have merged neighbouring bins, and gives those means.
fn remove_means(values: &mut [f64], bins: &[u16], halvings: u32) -> [f64; MOST_FITTED_BINS] {
    let coarse = |bin: &u16| usize::from(*bin >> halvings) % MOST_FITTED_BINS;
    let mut sums = [0.0; MOST_FITTED_BINS];
    let mut counts = [0u32; MOST_FITTED_BINS];
    for (bin, value) in bins.iter().zip(&*values) {
        sums[coarse(bin)] += value;
        counts[coarse(bin)] += 1;
    }
    let means: [f64; MOST_FITTED_BINS] = std::array::from_fn(|bin| sums[bin] / f64::from(counts[bin].max(1)));
    values.iter_mut().zip(bins).for_each(|(value, bin)| *value -= means[coarse(bin)]);
    means
}

/// The steps before and after some that are compared with them.
#[derive(Clone, Copy)]
struct Neighbours<'a> {
    before: &'a [f64],
    after: &'a [f64],
}

impl<'a> Neighbours<'a> {
    /// `None` if `own` lies too near an end.
    #[inline(always)]
    fn of(steps: &'a [f64], own: Range<usize>) -> Option<Self> {
        let before = &steps[..own.start];
        let after = steps.get(own.end..)?;
        let taken_before = before.len().min(NEIGHBOURS - after.len().min(NEIGHBOURS / 2));
        let taken_after = after.len().min(NEIGHBOURS - taken_before);
        let is_surrounded =
            taken_before.min(taken_after) >= LEAST_NEIGHBOURS && taken_before + taken_after == NEIGHBOURS;
        is_surrounded
            .then(|| Self { before: &before[before.len() - taken_before..], after: &after[..taken_after] })
    }

    #[inline(always)]
    fn sum(self, term: impl Fn(f64) -> f64) -> f64 {
        self.before.iter().chain(self.after).map(|step| term(*step)).sum()
    }
}

/// Whether the two steps from `at` on may be a jump. Nearly all fail this quick test.
///
/// A jump differs from the slope by more than its neighbours do together. So it differs from the two nearest by more than any
/// pairs of the others differ from each other.
#[inline(always)]
fn may_be_jump(rises: &[f64], at: usize) -> bool {
    const SIDE: usize = NEIGHBOURS / 2;
    let Some(near) =
        at.checked_sub(SIDE).and_then(|first| rises[first..].first_chunk::<{ NEIGHBOURS + 2 }>())
    else {
        return true;
    };
    let mut between_others = 0.0;
    for other in 0..SIDE - 1 {
        between_others += (near[other] - near[SIDE + 3 + other]).abs();
    }
    (near[SIDE] + near[SIDE + 1] - near[SIDE - 1] - near[SIDE + 2]).abs() > between_others
}

/// The largest jump among values that rise or fall.
pub(crate) fn largest_gap(sorted: &[f64]) -> f64 {
    let steps: Vec<f64> = sorted.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
    let mut largest = 0.0;
    for (at, &step) in steps.iter().enumerate() {
        if step > largest
            && Neighbours::of(&steps, at..at + 1).is_some_and(|others| step > others.sum(|other| other))
        {
            largest = step;
        }
    }
    largest
}

#[derive(Clone, Copy, Default)]
struct Bin {
    count: f64,
    sum: f64,
    factors: f64,
}

/// The rows in equal bins along one draw.
struct Profile(Vec<Bin>);

/// The step from the mean of one bin to that of the next which is not empty.
#[derive(Clone)]
struct Step {
    bins: [u16; 2],
    rise: f64,
}

impl Profile {
    fn of(bins: &[u16], values: &[f64], factors: &[f64]) -> Self {
        let mut profile = vec![Bin::default(); BINS];
        for ((bin, value), factor) in bins.iter().zip(values).zip(factors) {
            let bin = &mut profile[usize::from(*bin) % BINS];
            bin.count += 1.0;
            bin.sum += value;
            bin.factors += factor;
        }
        Self(profile)
    }

    /// With bins of twice the width.
    fn halved(&self) -> Self {
        let add = |[a, b]: &[Bin; 2]| Bin {
            count: a.count + b.count,
            sum: a.sum + b.sum,
            factors: a.factors + b.factors,
        };
        Self(self.0.as_chunks().0.iter().map(add).collect())
    }

    /// The number of the finest bins in each of its own.
    fn width(&self) -> usize {
        BINS / self.0.len()
    }

    /// The steps between its bins, but for those that cross a seam.
    fn steps(&self, seams: usize) -> Vec<Step> {
        let width = self.width();
        let mut steps = Vec::with_capacity(self.0.len());
        let mut last: Option<(usize, f64)> = None;
        for (at, bin) in self.0.iter().enumerate().filter(|(_, bin)| bin.count > 0.0) {
            let mean = bin.sum / bin.count;
            let part_of = |at: usize| at * width * seams / BINS;
            if let Some((before, earlier)) = last.filter(|(before, _)| part_of(*before) == part_of(at)) {
                steps.push(Step { bins: [before as u16, at as u16], rise: mean - earlier });
            }
            last = Some((at, mean));
        }
        steps
    }

    /// Where a step ends, among the finest bins.
    fn end_of(&self, step: &Step) -> usize {
        usize::from(step.bins[1]) * self.width()
    }

    /// What a sample at a step counts for.
    fn factor_at(&self, step: &Step) -> f64 {
        let [before, after] = step.bins.map(|at| self.0[usize::from(at)]);
        (before.factors + after.factors) / (before.count + after.count)
    }

    /// Wide bins see a jump through noise, and narrow ones tell it from a steep slope.
    fn largest_jump(self, seams: usize) -> f64 {
        let finest = self.steps(seams);
        let mut largest: f64 = 0.0;
        let coarser = |profile: &Self| (profile.0.len() > FEWEST_BINS).then(|| profile.halved());
        for profile in std::iter::successors(Some(self), coarser) {
            let width = profile.width();
            let steps = if width == 1 { Cow::from(&finest) } else { profile.steps(seams).into() };
            let rises: Vec<f64> = steps.iter().map(|step| step.rise).collect();
            // A jump within a bin is shared between the steps into it and out of it.
            for (at, pair) in steps.windows(2).enumerate().filter(|(at, _)| may_be_jump(&rises, *at)) {
                let Some(others) = Neighbours::of(&rises, at..at + 2) else { continue };
                let slope = others.sum(|rise| rise) / NEIGHBOURS as f64;
                let jump = (pair[0].rise + pair[1].rise - 2.0 * slope).abs();
                if jump > others.sum(|rise| (rise - slope).abs()) {
                    let place =
                        profile.end_of(&pair[0]).saturating_sub(width)..=profile.end_of(&pair[1]) + width;
                    let close_up = finest.windows(2).filter(|fine| place.contains(&fine[0].bins[1].into()));
                    let sharpest =
                        close_up.map(|fine| (fine[0].rise + fine[1].rise).abs()).fold(0.0, f64::max);
                    let factor = profile.factor_at(&pair[0]).max(profile.factor_at(&pair[1]));
                    largest = largest.max(jump.min(sharpest) * factor);
                }
            }
        }
        largest
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn jump_along(model: fn(f64) -> f64) -> f64 {
        let bins: Vec<u16> = (0..BINS as u16).collect();
        let values: Vec<f64> = bins.iter().map(|bin| model((f64::from(*bin) + 0.5) / BINS as f64)).collect();
        Profile::of(&bins, &values, &[1.0; BINS]).largest_jump(0)
    }

    #[test]
    fn a_jump_shows_on_a_slope_and_a_steep_end_is_none() {
        assert!((jump_along(|u| 3.0 * u + 2.0 * f64::from(u > 0.3)) - 2.0).abs() < 0.01);
        assert_eq!(jump_along(|u| u.powf(-0.4)), 0.0);
    }

    #[test]
    fn the_quick_test_loses_no_jump() {
        let rise = |at: u64| {
            crate::simd::to_normal(crate::simd::mix(at)) + if at.is_multiple_of(40) { 13.0 } else { 0.0 }
        };
        let rises: Vec<f64> = (0..20_000).map(rise).collect();
        let is_jump = |at: &usize| {
            Neighbours::of(&rises, *at..at + 2).is_some_and(|others| {
                let slope = others.sum(|rise| rise) / NEIGHBOURS as f64;
                (rises[*at] + rises[at + 1] - 2.0 * slope).abs() > others.sum(|rise| (rise - slope).abs())
            })
        };
        let (jumps, others): (Vec<usize>, Vec<usize>) = (0..rises.len() - 1).partition(is_jump);
        assert!(jumps.len() > 100 && jumps.iter().all(|at| may_be_jump(&rises, *at)));
        assert!(others.iter().filter(|at| may_be_jump(&rises, **at)).count() < others.len() / 10);
    }

    #[test]
    fn a_gap_shows_among_sorted_values_and_a_tail_has_none() {
        let stairs: Vec<f64> =
            (0..100).map(|rank| 0.01 * f64::from(rank) + 5.0 * f64::from(rank >= 90)).collect();
        assert!((largest_gap(&stairs) - 5.01).abs() < 1e-12);
        let tail: Vec<f64> = (1..100).map(|rank| f64::from(rank).powf(-0.7)).collect();
        assert_eq!(largest_gap(&tail), 0.0);
    }
}
