//! Sampling by inversion: one draw in, one value out, and the value rises with the draw.

mod cells;
mod constructors;
mod cumulative;
mod guide;
mod integrated;
mod invertible;
mod listed;
mod rows;
mod scan;
mod truncated;

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use rand::Rng;
use rand::distr::Distribution;

use self::guide::Guide;
use self::rows::Rows;
use super::laws::{Kind, Law};
use crate::model::{
    Density, Draws, Internal, LaneDraws, LaneProposal, Proposal, RealLine, for_inversion, through_lanes,
};
use crate::numerics::Tails;
use crate::simd::{Lanes, to_uniform};
pub use invertible::{Invertible, Variate};

/// A guide table knows only lower tails, which tell an upper one as large as this to twelve digits.
const LEAST_GUIDED_TAIL: f64 = 1e-4;

/// A fast sampler that takes one draw and rises with it: the quantile function of a distribution on the line.
///
/// Antithetic pairs, strata and quasi-random points arrange draws, and only such a sampler hands that order on to the
/// model. It takes any univariate distribution of [`statrs`], a density, a distribution function or masses of your
/// own, and truncations of them all. `T` is what it draws. Clones share their tables.
///
/// Set-up takes milliseconds, so make it once, outside the model. Where parameters change from draw to draw, use
/// [`Proposal::draw`] on the statrs distribution, which needs none.
///
/// ```
/// use varred::prelude::*;
/// use varred::statrs::distribution::{Gamma, Normal, Poisson};
///
/// let (jobs, service) = (Inversion::new(Poisson::new(3.0)?)?, Inversion::new(Gamma::new(2.5, 1.0)?)?);
/// let work = |d: &mut Draws| d.sample(&jobs) as f64 * d.sample(&service);
/// let e = Antithetic::new(work).estimate(&Run::evaluations(10_000).seed(1))?;
/// assert!((e.mean - 7.5).abs() < 4.0 * e.std_err);
///
/// let far = Inversion::new(Normal::standard())?.truncated(38.0, f64::INFINITY)?;
/// assert!((far.quantile(0.5) - 38.0182).abs() < 1e-4);
///
/// let ramp = Inversion::from_density(|x| x, [0.0, 2.0])?;
/// assert!((ramp.quantile(0.25) - 1.0).abs() < 1e-10);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Accuracy
///
/// The probability of a quantile is within 10⁻¹⁰ of that asked for, and a tail down to 10⁻³⁰⁰ within 10⁻⁹ of itself,
/// apart from the rounding of the quantile to an `f64`. That rounding can matter: 15% of Beta(1, 0.05) rounds
/// to 1. A gamma or beta shape s below 10⁻⁵ leaves the tail away from its pole about 10⁻¹⁵/s of relative error. Quantiles
/// never fall, except by rounding in their last digits. A draw reaches tails down to 2⁻⁵³.
///
/// # Method
///
/// Closed forms where they exist. Other continuous laws have polynomials of degree 7 checked against the error in
/// probability, after Derflinger, Hörmann and Leydold, "Random variate generation by numerical inversion when only the
/// density is known", ACM TOMACS 20 (2010). Discrete laws have a guide table. Tails below 2⁻¹⁷, pieces that no
/// polynomial fits, and counts with over 2²⁰ likely values are solved directly, in about a microsecond.
pub struct Inversion<T = f64> {
    law: Arc<dyn Law>,
    table: Arc<Lookup>,
    point: PhantomData<T>,
}

enum Lookup {
    None,
    Rows(Rows),
    Guide(Guide),
}

impl<T> Inversion<T> {
    fn of(law: Arc<dyn Law>) -> Self {
        let table = match law.kind() {
            Kind::Closed => Lookup::None,
            Kind::Solved | Kind::Cumulative => Lookup::Rows(Rows::new(&*law)),
            Kind::Count | Kind::Listed => Guide::new(&*law).map_or(Lookup::None, Lookup::Guide),
        };
        Self { law, table: Arc::new(table), point: PhantomData }
    }

    fn retyped<U>(&self) -> Inversion<U> {
        Inversion { law: Arc::clone(&self.law), table: Arc::clone(&self.table), point: PhantomData }
    }

    fn ln_at(&self, x: f64) -> f64 {
        if self.law.kind() == Kind::Count && x.floor() < x { f64::NEG_INFINITY } else { self.law.ln_at(x) }
    }

    /// The same law with its values as `f64`. That is how a count is drawn into [`Lanes`].
    #[must_use]
    pub fn to_f64(&self) -> Inversion {
        self.retyped()
    }

    /// The least x with P(X ≤ x) ≥ `p`.
    ///
    /// At 0 and 1 it is an end of the support, which may be infinite, and outside [0, 1] it is NaN. So it is an `f64`
    /// for a count too.
    #[inline]
    pub fn quantile(&self, p: f64) -> f64 {
        let tabled = match &*self.table {
            Lookup::Rows(rows) => rows.get(Tails::below(p)),
            Lookup::Guide(guide) => guide.get(p),
            Lookup::None => f64::NAN,
        };
        if tabled.is_nan() { self.law.quantile(Tails::below(p)) } else { tabled }
    }

    /// The least x with P(X > x) ≤ `q`: the [`quantile`](Self::quantile) of 1 − `q`, also where that rounds to 1.
    pub fn upper_quantile(&self, q: f64) -> f64 {
        let tabled = if let Lookup::Rows(rows) = &*self.table { rows.get(Tails::above(q)) } else { f64::NAN };
        if tabled.is_nan() { self.law.quantile(Tails::above(q)) } else { tabled }
    }

    /// The quantile from the nearer tail.
    #[inline]
    pub(crate) fn quantile_at(&self, at: Tails) -> f64 {
        let is_guided = matches!(*self.table, Lookup::Guide(_)) && at.upper > LEAST_GUIDED_TAIL;
        if at.is_lower() || is_guided { self.quantile(at.lower) } else { self.upper_quantile(at.upper) }
    }

    /// P(X ≤ `x`), or NaN if `x` is.
    pub fn cdf(&self, x: f64) -> f64 {
        let tabled = if let Lookup::Guide(guide) = &*self.table { guide.cdf(x) } else { None };
        tabled.unwrap_or_else(|| self.law.tails(x).lower)
    }

    /// P(X > `x`), or NaN if `x` is. It keeps its digits where the [`cdf`](Self::cdf) rounds to 1.
    pub fn sf(&self, x: f64) -> f64 {
        self.law.tails(x).upper
    }
}

impl Inversion {
    /// The [`quantile`](Self::quantile) of each lane, with the same bits.
    pub fn quantile_lanes(&self, p: Lanes) -> Lanes {
        let Lookup::Rows(rows) = &*self.table else { return p.map(|p| self.quantile(p)) };
        let mut x = rows.get_lanes(&p);
        if x.0.iter().fold(false, |any, x| any | x.is_nan()) {
            for (x, &p) in x.0.iter_mut().zip(&p.0).filter(|(x, _)| x.is_nan()) {
                *x = self.law.quantile(Tails::below(p));
            }
        }
        x
    }
}

impl<T> Clone for Inversion<T> {
    fn clone(&self) -> Self {
        self.retyped()
    }
}

impl<T> fmt::Debug for Inversion<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let support = self.law.bounds();
        let median = self.quantile(0.5);
        f.debug_struct("Inversion")
            .field("support", &support)
            .field("median", &median)
            .finish_non_exhaustive()
    }
}

impl<T: Variate> Distribution<T> for Inversion<T> {
    #[inline]
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> T {
        T::from_real(self.quantile(to_uniform(for_inversion(|| rng.next_u64()))))
    }
}

/// Normalized, and a mass function for a discrete law.
impl<T: Variate> Inversion<T> {
    fn ln_at_lanes(&self, x: Lanes) -> Lanes {
        if self.law.kind() == Kind::Count { x.map(|x| self.ln_at(x)) } else { self.law.ln_at_lanes(x) }
    }
}

impl<T: Variate> Density for Inversion<T> {
    type Point = T;

    fn ln_density(&self, x: &T) -> f64 {
        self.ln_at(x.to_real())
    }

    fn support(&self) -> Option<(f64, f64)> {
        Some(self.law.bounds())
    }

    fn ln_density_lanes(&self, x: Lanes) -> Lanes {
        self.ln_at_lanes(x)
    }

    fn ln_densities(&self, points: &[T], out: &mut [f64], _: Internal) {
        through_lanes(points.iter().map(|x| x.to_real()), out, |x| self.ln_at(x), |x| self.ln_at_lanes(x));
    }

    fn real_line(&self, _: Internal) -> Option<RealLine<T>> {
        Some(RealLine { position: |x| x.to_real(), point: T::from_real })
    }
}

impl<T: Variate> Proposal for Inversion<T> {
    #[inline]
    fn draw(&self, d: &mut Draws) -> T {
        T::from_real(if matches!(*self.table, Lookup::None) {
            self.law.variate(d)
        } else {
            self.quantile(d.uniform())
        })
    }
}

impl LaneProposal for Inversion {
    #[inline]
    fn draw_lanes(&self, d: &mut LaneDraws) -> Lanes {
        if matches!(*self.table, Lookup::None) {
            self.law.variates(d)
        } else {
            self.quantile_lanes(d.uniform())
        }
    }
}
