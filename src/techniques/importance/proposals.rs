//! The proposals of a run, as one distribution.

use crate::error::{Result, require};
use crate::model::{
    Density, Draws, Internal, LaneProposal, Proposal, RealLine, Tabulated, covers, ln_rounded,
};
use crate::numerics::{ln_sum_exp, ln_sum_exp_of_lanes};
use crate::simd::{Lanes, WIDTH};

/// One draw cannot pick a smaller share accurately.
const LEAST_SHARE: f64 = 1e-9;
/// Shares that sum to within this of 1 leave nothing.
const ROUNDING: f64 = 1e-12;

type Support = Option<(f64, f64)>;

/// A proposal, with its table if it has one.
pub(super) struct TabulatedProposal<'a, X> {
    given: &'a (dyn Proposal<Point = X> + Sync + 'a),
    table: Option<Tabulated<X>>,
}

impl<'a, X> TabulatedProposal<'a, X> {
    pub fn new(given: &'a (dyn Proposal<Point = X> + Sync + 'a)) -> Result<Self> {
        Ok(Self { given, table: given.tabulate(Internal)? })
    }

    fn fastest(&self) -> &dyn Proposal<Point = X> {
        match &self.table {
            Some(table) => &**table,
            None => self.given,
        }
    }
}

struct Part<'a, X> {
    component: TabulatedProposal<'a, X>,
    /// The first draw u picks this part if |2u − 1| is from `start` to `start` + `share`. A mirrored draw thus
    /// picks the same part, and mirrors its value.
    start: f64,
    share: f64,
    ln_share: f64,
}

pub(super) struct Proposals<'a, X> {
    /// The main proposal comes first, even if its share is zero.
    parts: Vec<Part<'a, X>>,
    misses_support: bool,
}

impl<'a, X> Proposals<'a, X> {
    pub fn check_share(share: f64) -> Result<()> {
        require(share == 0.0 || (LEAST_SHARE..=1.0).contains(&share), "share", share, "0, or from 1e-9 to 1")
    }

    /// `main` takes the share that the `others` leave.
    pub fn new(
        main: TabulatedProposal<'a, X>,
        mut others: Vec<(f64, TabulatedProposal<'a, X>)>,
        mut targets: impl Iterator<Item = Support>,
    ) -> Result<Self> {
        others.retain(|other| other.0 > 0.0);
        let taken = others.iter().fold(0.0, |sum, other| sum + other.0);
        require(taken <= 1.0 + ROUNDING, "the sum of the shares", taken, "at most 1")?;
        let left = if taken > 1.0 - ROUNDING { 0.0 } else { 1.0 - taken };
        let mut end = 0.0;
        let part = |(share, component)| {
            let start = end;
            end += share;
            Part { component, start, share, ln_share: libm::log(share) }
        };
        let parts: Vec<_> = [(left, main)].into_iter().chain(others).map(part).collect();
        let drawn = parts.iter().filter(|part| part.share > 0.0);
        let supports: Option<Vec<_>> = drawn.map(|part| part.component.given.support()).collect();
        let misses_support = supports.map(union).is_some_and(|stretches| {
            targets.any(|target| !stretches.iter().any(|&stretch| covers(Some(stretch), target)))
        });
        Ok(Self { parts, misses_support })
    }

    /// Picks each lane's component, and runs `work` with the first draw stretched over (0, 1) again.
    #[inline]
    pub fn with_choices(&self, draws: &mut Draws, work: impl FnOnce(&mut Draws, &[usize; WIDTH])) {
        draws.batch.misses_support |= self.misses_support;
        let mut choices = [0; WIDTH];
        let saved = (self.parts.len() > 1).then(|| {
            let table = draws.table();
            // The components may begin on unlike streams.
            table.routing.settle();
            let saved = table.open(1);
            let mut uniforms = table.uniforms(0);
            for (choice, u) in choices.iter_mut().zip(&mut uniforms.0) {
                let reach = (2.0 * *u - 1.0).abs();
                *choice = self.parts.partition_point(|part| part.start <= reach) - 1;
                let part = &self.parts[*choice];
                *u = 0.5 + (0.5 * (reach - part.start) / part.share).copysign(*u - 0.5);
            }
            table.set_stretched(0, &uniforms, &Lanes(choices.map(|choice| self.parts[choice].share.recip())));
            saved
        });
        work(draws, &choices);
        if let Some(saved) = saved {
            draws.table().restore(saved);
        }
    }

    #[inline]
    pub fn draw(&self, choice: usize, draws: &mut Draws) -> X {
        self.parts[choice].component.fastest().draw(draws)
    }

    /// The mixture's log density at the `points` of the lanes from `first` on.
    pub fn ln_density(&self, points: &[X], first: usize) -> Lanes {
        self.ln_density_given(ln_densities(self.parts[0].component.fastest(), points, first), points, first)
    }

    /// The log density at one point, as a mean over all that rounds to it.
    pub fn ln_rounded(&self, line: Option<&RealLine<X>>, x: &X) -> f64 {
        let drawn = self.parts.iter().filter(|part| part.share > 0.0);
        let terms: Vec<f64> =
            drawn.map(|part| part.ln_share + ln_rounded(line, part.component.fastest(), x)).collect();
        ln_sum_exp(terms.iter().copied())
    }

    /// The log density at some points, from that of the main proposal.
    fn ln_density_given(&self, ln_main: Lanes, points: &[X], first: usize) -> Lanes {
        let main = &self.parts[0];
        let others = &self.parts[1..];
        let own = if main.share > 0.0 { main.ln_share + ln_main } else { Lanes::splat(f64::NEG_INFINITY) };
        let other = |part: &Part<X>| part.ln_share + ln_densities(part.component.fastest(), points, first);
        if others.is_empty() {
            return own;
        }
        let terms: Vec<Lanes> = [own].into_iter().chain(others.iter().map(other)).collect();
        ln_sum_exp_of_lanes(&terms)
    }
}

/// The log density at the `points` of the lanes from `first` on, and zero in the other lanes.
pub(super) fn ln_densities<D: Density + ?Sized>(density: &D, points: &[D::Point], first: usize) -> Lanes {
    let mut out = Lanes::splat(0.0);
    density.ln_densities(points, &mut out.0[first..], Internal);
    out
}

impl Proposals<'_, f64> {
    /// A point for each lane, and the mixture's log density there. `main` is the main proposal.
    pub fn draw_lanes(
        &self,
        main: &impl LaneProposal,
        choices: &[usize; WIDTH],
        draws: &mut Draws,
    ) -> (Lanes, Lanes) {
        draws.batch.rewind();
        let mut x = main.draw_lanes(&mut draws.batch);
        if self.parts.len() == 1 {
            return (x, main.ln_density_lanes(x));
        }
        for lane in (0..WIDTH).filter(|&lane| choices[lane] > 0) {
            draws.start(lane);
            x.0[lane] = self.draw(choices[lane], draws);
        }
        (x, self.ln_density_given(main.ln_density_lanes(x), &x.0, 0))
    }
}

/// Joins the intervals that touch.
fn union(mut intervals: Vec<(f64, f64)>) -> Vec<(f64, f64)> {
    intervals.sort_by(|a, b| a.0.total_cmp(&b.0));
    intervals.dedup_by(|next, last| {
        let touch = next.0 <= last.1;
        if touch {
            last.1 = last.1.max(next.1);
        }
        touch
    });
    intervals
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_intervals_that_touch_are_joined() {
        assert_eq!(union(vec![(5.0, 6.0), (1.0, 3.0), (0.0, 1.0), (2.0, 2.5)]), [(0.0, 3.0), (5.0, 6.0)]);
    }
}
