//! Integrating the first draw out, across the edge of a plateau of the model.
//!
//! With the other draws fixed, bisection brackets the edge. That cuts the line into three strata: before the bracket,
//! within it, and beyond. Each gets one point, and counts for its probability. This is unbiased wherever the bracket lies,
//! and where it holds the only jump, the result is nearly a smooth function of the draws.
//!
//! A ragged edge crosses the line again close by, where an even spread would seldom look, and so the error would not show
//! it. On a side that should be flat, the point therefore lies at every scale of distance from the bracket alike.

use super::change_of_measure::{ChangeOfMeasure, Weights};
use crate::model::{Draws, Prepared, Sampler, Shape};
use crate::simd::{Lanes, normal_cdf, normal_quantiles};
use crate::stats::{Samples, Term};
use crate::wire::wire_struct;

/// The strata of a line.
pub(crate) const PARTS: u64 = 3;
/// No cut lies farther out than this normal.
pub(crate) const LAST_CUT: f64 = 6.0;
const SIDE_DRAW: u64 = 2;
/// A bracket counts for at least this share of the probability beyond it.
const FINEST: f64 = 1e-9;
/// No edge is expected farther than so many scales from the centre.
const REACH: f64 = 4.0;

/// A value that an output takes on one whole side of an edge, as an option that lapses does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Plateau {
    pub output: usize,
    pub value: f64,
    /// The value beyond the edge, if that is flat too.
    pub other_value: Option<f64>,
    /// A *place* is the first draw as a normal, times this sign. The plateau lies at the low places.
    pub sign: f64,
}

wire_struct!(Plateau { output, value, other_value, sign });

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Preintegration {
    pub plateau: Plateau,
    /// The cuts lie at `centre` + `scale` × s / (1 − s²), for evenly spaced s between ±1. Such long tails forgive a poor guess.
    pub centre: f64,
    pub scale: f64,
    pub halvings: u32,
}

wire_struct!(Preintegration { plateau, centre, scale, halvings });

pub(crate) struct Bracket {
    /// The places of its ends.
    pub low: Lanes,
    pub high: Lanes,
    /// The output at the high one.
    pub value: Lanes,
}

/// One point of a stratum. Places are given by the probability beyond them.
struct Point {
    tail: Lanes,
    weight: Lanes,
    /// The stratum's probability, which is the mean of the weight.
    mass: Lanes,
    flat_value: Option<f64>,
}

impl Point {
    fn even(from: Lanes, to: Lanes, share: Lanes) -> Self {
        let mass = (to - from).abs();
        Self { tail: from * (1.0 - share) + to * share, weight: mass, mass, flat_value: None }
    }

    /// Its distance x from the stratum's first end has a density of 1 / (`finest` + x), up to a factor.
    fn at_every_scale(from: Lanes, to: Lanes, finest: Lanes, share: Lanes, flat: f64) -> Self {
        let mass = (to - from).abs();
        let ln_range = (1.0 + mass / finest).ln();
        let reach = finest * (share * ln_range).exp();
        let tail = from + to.gt(from).select(reach - finest, finest - reach);
        Self { tail, weight: reach * ln_range, mass, flat_value: Some(flat) }
    }
}

impl Preintegration {
    /// The evaluations of one line.
    pub fn cost(&self) -> u64 {
        u64::from(self.halvings) + PARTS
    }

    /// The probability of the bracket around an edge at this place.
    pub fn bracket_mass(&self, place: f64) -> f64 {
        let distance = (place - self.centre) / self.scale;
        let share = 0.5 + distance / (1.0 + (1.0 + 4.0 * distance * distance).sqrt());
        let half = 0.5 / f64::from(1 << self.halvings);
        let [low, high] = [share - half, share + half].map(|share| normal_cdf(-self.cut(share)));
        low - high
    }

    fn cut(&self, share: f64) -> f64 {
        let spaced = (2.0 * share - 1.0).clamp(f64::EPSILON - 1.0, 1.0 - f64::EPSILON);
        (self.centre + self.scale * spaced / (1.0 - spaced * spaced)).clamp(-LAST_CUT, LAST_CUT)
    }

    /// The output at some places, from an evaluation that enters no answer. The first column must be open.
    pub fn value_at(
        &self,
        places: Lanes,
        inner: &dyn Sampler,
        draws: &mut Draws,
        out: &mut Samples,
    ) -> Lanes {
        draws.table().set_normals(0, &(self.plateau.sign * places));
        draws.exploring(|draws| inner(draws, out));
        // A failure may leave no terms.
        out.terms.get(self.plateau.output).map_or(Lanes::splat(f64::NAN), |term| term.value)
    }

    /// Where each lane leaves the plateau. The first column must be open.
    pub fn bracket(&self, inner: &dyn Sampler, draws: &mut Draws, out: &mut Samples) -> Bracket {
        // A grid that is shifted at random cannot have an edge beside a cut on every line, where it would seldom show.
        let shift = (draws.table().side_uniforms(SIDE_DRAW) - 0.5) / f64::from(1 << self.halvings);
        let mut start = Lanes::splat(0.0);
        let mut bracket =
            Bracket { low: Lanes::splat(-LAST_CUT), high: Lanes::splat(LAST_CUT), value: Lanes::splat(0.0) };
        for halving in 1..=self.halvings {
            let middle = start + 1.0 / f64::from(1 << halving);
            let cut = (middle + shift).map(|share| self.cut(share));
            let value = self.value_at(cut, inner, draws, out);
            let has_left = value.ne(self.plateau.value);
            start = has_left.select(start, middle);
            bracket = Bracket {
                low: has_left.select(bracket.low, cut),
                high: has_left.select(cut, bracket.high),
                value: has_left.select(value, bracket.value),
            };
        }
        bracket
    }

    /// Evaluates the model at a point, for its part in a line.
    fn sample(&self, point: &Point, inner: &dyn Sampler, draws: &mut Draws, out: &mut Samples) {
        let tail = point.tail.clamp(f64::MIN_POSITIVE, 1.0 - f64::EPSILON);
        draws.table().set_normals(0, &(-self.plateau.sign * normal_quantiles(&tail)));
        draws.steered(&point.weight.ln(), |draws| inner(draws, out));
        out.keep_singles();
        out.reweight(&(PARTS as f64 * point.weight).ln());
        let Some(flat) = point.flat_value else { return };
        // This has mean zero, and takes the weight's own noise off what is flat.
        let correction = Term::unscaled(PARTS as f64 * (point.mass - point.weight));
        out.weight[0].combine(1.0, 1.0, &correction, true);
        if let Some(term) = out.terms.get_mut(self.plateau.output) {
            term.combine(1.0, flat, &correction, true);
        }
    }

    fn integrate(&self, inner: &dyn Sampler, draws: &mut Draws, out: &mut Samples) {
        let share = draws.table().uniforms(0);
        let Bracket { low, high, .. } = self.bracket(inner, draws, out);
        let before = (-low).normal_cdf();
        let beyond = (-high).normal_cdf().min(before);
        let gap = before - beyond;
        let finest = gap.max(FINEST * before);
        let points = [
            Point::at_every_scale(before, Lanes::splat(1.0), finest, 1.0 - share, self.plateau.value),
            // The outermost bracket spans many orders of magnitude, and mostly has the edge near its high end.
            Point::at_every_scale(beyond, before, beyond, share, self.plateau.value),
            match self.plateau.other_value {
                Some(flat) => Point::at_every_scale(beyond, Lanes::splat(0.0), finest, share, flat),
                None => Point::even(beyond, Lanes::splat(0.0), share),
            },
        ];
        self.sample(&points[0], inner, draws, out);
        let first = draws.table().place.first;
        for (part, point) in (0..).zip(&points).skip(1) {
            draws.with_spare(|draws, other| {
                self.sample(point, inner, draws, other);
                out.blend(1.0 / (part + 1) as f64, other);
                out.take_singles(other, |lane| (first + lane as u64) % PARTS == part);
            });
        }
    }

    /// The model, with `work` free to evaluate it at many values of its first draw.
    pub fn along_lines<'a>(
        model: &Prepared<'a>,
        evaluations: u64,
        work: impl Fn(&dyn Sampler, &mut Draws, &mut Samples) + Send + Sync + 'a,
    ) -> Prepared<'a> {
        let mut lines = model.adapt(move |inner: &dyn Sampler, draws: &mut Draws, out: &mut Samples| {
            let saved = draws.table().open(1);
            let reread = draws.table().set_reread(true);
            work(inner, draws, out);
            draws.table().set_reread(reread);
            draws.table().restore(saved);
        });
        lines.shape.cost *= evaluations;
        lines
    }

    /// A batched model cannot choose a draw by an earlier output, and a quantile's edge is not known until the end.
    /// Self-normalized weights have an unknown scale, which the correction of a flat side would swamp.
    pub fn can_run_on(shape: &Shape) -> bool {
        shape.call_size.is_none() && shape.reduction.quantiles.is_none() && !shape.reduction.self_normalized
    }
}

impl ChangeOfMeasure for Preintegration {
    fn steer<'a>(&self, model: &Prepared<'a>) -> Prepared<'a> {
        let lines = *self;
        Self::along_lines(model, self.cost(), move |inner, draws, out| lines.integrate(inner, draws, out))
    }

    fn suits(&self, shape: &Shape) -> bool {
        Self::can_run_on(shape)
    }

    fn weights(&self) -> Weights {
        Weights::Learnt
    }

    /// A point near the edge shows that its line has about the probability beyond it. One far before has a weight.
    fn ln_weights(&self, normals: &mut [Lanes]) -> Lanes {
        let places = self.plateau.sign * normals[0];
        let ln_range = libm::log1p(1.0 / self.bracket_mass(self.centre).max(f64::MIN_POSITIVE));
        ((-places).normal_cdf() * places.lt(self.centre - REACH * self.scale).select(ln_range, 1.0)).ln()
    }
}
