//! The random numbers of a batch of samples.

use std::fmt;

use super::cursor::Cursor;
use super::density::{Density, LaneProposal, covers};
use super::draws::{Draws, ln_ratio};
use super::poles::{RealLine, ln_rounded};
use super::substream::Substream;
use super::table::Table;
use crate::error::Error;
use crate::simd::{Lanes, WIDTH};

/// The [`Draws`] of many samples at once, for a [`Vectorized`](crate::Vectorized) model.
///
/// Each lane holds just what `Draws` gives a plain model for that sample.
#[derive(Debug)]
pub struct LaneDraws {
    pub(crate) table: Table,
    pub(crate) cursor: Cursor,
    /// Meaningless unless `weighted` is set.
    pub(crate) ln_weight: Lanes,
    pub(crate) weighted: bool,
    pub(crate) misses_support: bool,
    /// See `Samples::unweighed`.
    pub(crate) unweighed: u64,
    pub(crate) refusals: Vec<Refusal>,
}

/// Why some lanes have a weight of NaN. A count cannot be NaN itself, and a comparison would hide a NaN.
#[derive(Debug)]
pub(crate) struct Refusal {
    pub lanes: u64,
    pub problem: String,
}

impl LaneDraws {
    pub(crate) fn over(table: Table) -> Self {
        let ln_weight = Lanes([0.0; WIDTH]);
        Self {
            table,
            cursor: Cursor::default(),
            ln_weight,
            weighted: false,
            misses_support: false,
            unweighed: 0,
            refusals: Vec::new(),
        }
    }

    /// Fails these samples, which drew from a law that cannot be drawn from.
    #[cold]
    pub(crate) fn refuse(&mut self, law: &dyn fmt::Display) {
        self.note_refusal(u64::MAX, law);
        self.reweight(f64::NAN);
    }

    pub(super) fn note_refusal(&mut self, lanes: u64, law: &dyn fmt::Display) {
        let lanes = self.refusals.iter().fold(lanes, |left, earlier| left & !earlier.lanes);
        if lanes != 0 {
            let problem =
                format!("it drew from {law}, whose parameters are not finite, or whose counts can pass 2^53");
            self.refusals.push(Refusal { lanes, problem });
        }
    }

    /// The logarithm of the weight of a lane's point `x`, where the proposal has a pole.
    #[cold]
    pub(crate) fn ln_ratio_at_pole<T, P>(
        &mut self,
        line: Option<RealLine<T::Point>>,
        target: &T,
        proposal: &P,
        x: &T::Point,
        lane: usize,
    ) -> f64
    where
        T: Density + ?Sized,
        P: Density<Point = T::Point> + ?Sized,
    {
        let ln_target = ln_rounded(line.as_ref(), target, x);
        self.unweighed |= u64::from(ln_target == f64::INFINITY) << lane;
        ln_ratio(ln_target, ln_rounded(line.as_ref(), proposal, x))
    }

    /// The draws of the first samples of a crude run with this seed, for trying a model by hand.
    pub fn new(seed: u64) -> Self {
        Draws::new(seed).batch
    }

    /// The batch of draws on which a vectorized model failed with `error`. See [`Draws::replay`].
    pub fn replay(error: &Error) -> Option<Self> {
        Draws::replay(error).map(|draws| draws.batch)
    }

    /// Uniform numbers strictly between 0 and 1.
    #[inline]
    pub fn uniform(&mut self) -> Lanes {
        let column = self.cursor.advance();
        self.table.uniforms(column)
    }

    /// Standard normal numbers, from one draw.
    #[inline]
    pub fn normal(&mut self) -> Lanes {
        let column = self.cursor.advance();
        self.table.normals(column)
    }

    /// Exponential numbers of mean 1, from one draw.
    #[inline]
    pub fn exponential(&mut self) -> Lanes {
        let column = self.cursor.advance();
        self.table.exponentials(column)
    }

    /// Values from a distribution, such as an [`Inversion`](crate::inputs::Inversion).
    #[inline]
    pub fn sample(&mut self, distribution: &(impl LaneProposal + ?Sized)) -> Lanes {
        distribution.draw_lanes(self)
    }

    /// Values drawn from `proposal` that count as ones from `target`. See [`Draws::importance`].
    pub fn importance<T, P>(&mut self, target: &T, proposal: &P) -> Lanes
    where
        T: Density<Point = f64>,
        P: LaneProposal,
    {
        let x = proposal.draw_lanes(self);
        self.misses_support |= !covers(proposal.support(), target.support());
        let (above, below) = (target.ln_density_lanes(x), proposal.ln_density_lanes(x));
        let mut ln_weight = Lanes::from_fn(|lane| ln_ratio(above.0[lane], below.0[lane]));
        if below.eq(f64::INFINITY).any() {
            for lane in (0..WIDTH).filter(|lane| below.0[*lane] == f64::INFINITY) {
                ln_weight.0[lane] =
                    self.ln_ratio_at_pole(Some(RealLine::ITSELF), target, proposal, &x.0[lane], lane);
            }
        }
        self.reweight(ln_weight);
        x
    }

    /// Multiplies each sample's weight by exp(`ln_ratio`). See [`Draws::reweight`].
    #[inline]
    pub fn reweight(&mut self, ln_ratio: impl Into<Lanes>) {
        self.ln_weight = if self.weighted { self.ln_weight + ln_ratio.into() } else { ln_ratio.into() };
        self.weighted = true;
    }

    /// A numbered stream of these samples. See [`Draws::substream`].
    pub fn substream(&mut self, number: u64) -> Substream<'_, Self> {
        Substream { draws: self, number }
    }
}
