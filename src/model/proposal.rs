//! Laws that can be drawn from, and drawing from one in the place of another.

use super::density::{Density, Internal, RealLine, covers, ln_ratio};
use super::draws::Draws;
use super::lane_draws::LaneDraws;
use super::poles::{ln_rounded, real_line};
use crate::error::Result;
use crate::simd::Lanes;
use crate::simd::WIDTH;

/// A normalized [`Density`] that can be drawn from: the proposal of importance sampling.
///
/// A run shares it among threads, so to choose one at run time use `Box<dyn Proposal<Point = f64> + Send + Sync>`.
///
/// ```
/// use varred::prelude::*;
/// use varred::statrs::distribution::Uniform;
///
/// /// The density 2x on (0, 1).
/// struct Ramp;
///
/// impl Density for Ramp {
///     type Point = f64;
///     fn ln_density(&self, x: &f64) -> f64 {
///         (2.0 * x).ln()
///     }
/// }
///
/// impl Proposal for Ramp {
///     fn draw(&self, d: &mut Draws) -> f64 {
///         d.uniform().sqrt()
///     }
/// }
///
/// let e = Importance::new(Uniform::standard(), Ramp, |x: f64| x * x).estimate(&Run::evaluations(10_000).seed(1))?;
/// assert!((e.mean - 1.0 / 3.0).abs() < 4.0 * e.std_err);
/// # Ok::<(), varred::Error>(())
/// ```
pub trait Proposal: Density {
    /// One value. Taking one draw, by inversion, lets it gain from every design.
    fn draw(&self, d: &mut Draws) -> Self::Point;

    /// A faster sampler of the same law, if one is worth setting up once for a whole run. It fails if the
    /// parameters define no distribution.
    #[doc(hidden)]
    fn tabulate(&self, _: Internal) -> Result<Option<Tabulated<Self::Point>>> {
        Ok(None)
    }
}

pub(crate) type Tabulated<X> = Box<dyn Proposal<Point = X> + Send + Sync>;

/// A [`Proposal`] on the real line that a [`Vectorized`](crate::Vectorized) model can draw from.
pub trait LaneProposal: Proposal<Point = f64> {
    /// One value for each lane, from the draws that [`draw`](Proposal::draw) would take.
    fn draw_lanes(&self, d: &mut LaneDraws) -> Lanes;
}

impl Draws {
    /// A value drawn from `proposal` that counts as one from `target`: the sample takes on their ratio.
    ///
    /// Calls add up, so a path can change its law step by step and stop when it likes.
    ///
    /// ```
    /// use varred::prelude::*;
    /// use varred::statrs::distribution::Bernoulli;
    ///
    /// // A walk that steps up with probability 0.3 gets from 1 to 30 before 0.
    /// let (step, swapped) = (Bernoulli::new(0.3)?, Bernoulli::new(0.7)?);
    /// let reaches = |d: &mut Draws| {
    ///     let mut at = 1;
    ///     while 0 < at && at < 30 {
    ///         at += if d.importance(&step, &swapped) == 1 { 1 } else { -1 };
    ///     }
    ///     at == 30
    /// };
    /// let e = Crude::new(reaches).estimate(&Run::evaluations(10_000).seed(1))?;
    /// assert!((e.mean - 1.217966e-11).abs() < 4.0 * e.std_err);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[inline]
    pub fn importance<T, P>(&mut self, target: &T, proposal: &P) -> T::Point
    where
        T: Density + ?Sized,
        P: Proposal<Point = T::Point> + ?Sized,
    {
        let x = proposal.draw(self);
        self.batch.misses_support |= !covers(proposal.support(), target.support());
        let ln_proposal = proposal.ln_density(&x);
        let ln_weight = if ln_proposal == f64::INFINITY {
            self.batch.ln_ratio_at_pole(real_line(target, proposal), target, proposal, &x, self.lane())
        } else {
            ln_ratio(target.ln_density(&x), ln_proposal)
        };
        self.reweight(ln_weight);
        x
    }
}

impl LaneDraws {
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
        let above = target.ln_density_lanes(x);
        let below = proposal.ln_density_lanes(x);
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

    /// The logarithm of the weight of a lane's point `x`, where the proposal has a pole.
    #[cold]
    fn ln_ratio_at_pole<T, P>(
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
}

macro_rules! through_pointers {
    ($($Pointer:ty),*) => {$(
        impl<T: Proposal + ?Sized> Proposal for $Pointer {
            fn draw(&self, d: &mut Draws) -> Self::Point {
                T::draw(self, d)
            }

            fn tabulate(&self, _: Internal) -> Result<Option<Tabulated<Self::Point>>> {
                T::tabulate(self, Internal)
            }
        }

        impl<T: LaneProposal + ?Sized> LaneProposal for $Pointer {
            fn draw_lanes(&self, d: &mut LaneDraws) -> Lanes {
                T::draw_lanes(self, d)
            }
        }
    )*};
}

through_pointers!(&T, Box<T>, std::sync::Arc<T>);
