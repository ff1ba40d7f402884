//! What importance sampling needs of a distribution.

use crate::simd::{Lanes, WIDTH};

/// The argument of methods that only this crate can call or override, since no other can name it.
#[derive(Clone, Copy, Debug)]
pub struct Internal;

/// How points that are real numbers turn into an `f64` and back.
#[derive(Debug)]
pub struct RealLine<X> {
    pub(crate) position: fn(&X) -> f64,
    pub(crate) point: fn(f64) -> X,
}

impl RealLine<f64> {
    pub(crate) const ITSELF: Self = Self { position: |x| *x, point: |x| x };
}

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

/// Whether a proposal's support holds a target's, as far as both are known.
#[inline]
pub(crate) fn covers(proposal: Option<(f64, f64)>, target: Option<(f64, f64)>) -> bool {
    proposal.zip(target).is_none_or(|(proposal, target)| proposal.0 <= target.0 && target.1 <= proposal.1)
}

/// The logarithm of a ratio of densities at a point that the proposal drew.
///
/// Equal infinities arise where a draw rounds onto the edge of both supports. Those points keep weight 1, and at a
/// pole the run warns of them.
#[inline(always)]
pub(crate) fn ln_ratio(ln_target: f64, ln_proposal: f64) -> f64 {
    if ln_target == ln_proposal { 0.0 } else { ln_target - ln_proposal }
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
    )*};
}

through_pointers!(&T, Box<T>, std::sync::Arc<T>);
