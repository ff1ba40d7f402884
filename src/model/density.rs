//! What importance sampling needs of a distribution.

use super::draws::Draws;
use super::lane_draws::LaneDraws;
use super::poles::RealLine;
use crate::error::Result;
use crate::simd::{Lanes, WIDTH};

/// The argument of methods that only this crate can call or override, since no other can name it.
#[derive(Clone, Copy, Debug)]
pub struct Internal;

/// A probability density or mass function: the target of importance sampling.
///
/// The distributions of [`statrs`] have it, but for `Dirac` and `Empirical`, which need an
/// [`Inversion`](crate::inputs::Inversion). So can yours.
#[diagnostic::on_unimplemented(
    note = "use a distribution from `varred::statrs`, or an `Inversion`: those of `rand_distr` have no density"
)]
pub trait Density {
    /// What is drawn: `f64`, `u64` for a count, or a vector.
    type Point;

    /// The natural logarithm of the density at `x`; −∞ outside the support.
    fn ln_density(&self, x: &Self::Point) -> f64;

    /// In one dimension, the least and greatest values that can occur.
    ///
    /// It lets a run warn of a proposal that misses part of its target.
    fn support(&self) -> Option<(f64, f64)> {
        None
    }

    /// [`ln_density`](Self::ln_density) of each lane. Override it to use vector instructions.
    fn ln_density_lanes(&self, x: Lanes) -> Lanes
    where
        Self: Density<Point = f64> + Sized,
    {
        let mut out = x;
        self.ln_densities(&x.0, &mut out.0, Internal);
        out
    }

    /// Writes `ln_density` of each of at most a batch of points.
    #[doc(hidden)]
    fn ln_densities(&self, points: &[Self::Point], out: &mut [f64], _: Internal) {
        out.iter_mut().zip(points).for_each(|(out, x)| *out = self.ln_density(x));
    }

    /// Says that the points are real numbers, which can round onto a pole.
    #[doc(hidden)]
    fn real_line(&self, _: Internal) -> Option<RealLine<Self::Point>> {
        None
    }
}

/// `Density::ln_densities` for a density whose two forms give the same bits. Only a whole batch repays the second.
#[inline]
pub(crate) fn through_lanes(
    points: impl ExactSizeIterator<Item = f64>,
    out: &mut [f64],
    of_one: impl Fn(f64) -> f64,
    of_lanes: impl FnOnce(Lanes) -> Lanes,
) {
    if points.len() == WIDTH {
        let mut x = Lanes::default();
        x.0.iter_mut().zip(points).for_each(|(x, point)| *x = point);
        out.copy_from_slice(&of_lanes(x).0);
    } else {
        out.iter_mut().zip(points).for_each(|(out, x)| *out = of_one(x));
    }
}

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

/// Whether a proposal's support holds a target's, as far as both are known.
#[inline]
pub(crate) fn covers(proposal: Option<(f64, f64)>, target: Option<(f64, f64)>) -> bool {
    proposal.zip(target).is_none_or(|(proposal, target)| proposal.0 <= target.0 && target.1 <= proposal.1)
}

macro_rules! through_pointers {
    ($($Pointer:ty),*) => {$(
        impl<T: Density + ?Sized> Density for $Pointer {
            type Point = T::Point;

            fn ln_density(&self, x: &Self::Point) -> f64 {
                T::ln_density(self, x)
            }

            fn support(&self) -> Option<(f64, f64)> {
                T::support(self)
            }

            fn ln_densities(&self, points: &[Self::Point], out: &mut [f64], _: Internal) {
                T::ln_densities(self, points, out, Internal);
            }

            fn real_line(&self, _: Internal) -> Option<RealLine<Self::Point>> {
                T::real_line(self, Internal)
            }
        }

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
