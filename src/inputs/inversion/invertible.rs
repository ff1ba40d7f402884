//! The distributions that [`Inversion::new`] takes.

use std::sync::Arc;

use statrs::distribution::{
    Bernoulli, Beta, Binomial, Categorical, Cauchy, Chi, ChiSquared, Dirac, Discrete, DiscreteUniform,
    Empirical, Erlang, Exp, FisherSnedecor, Gamma, Geometric, Gumbel, Hypergeometric, InverseGamma, Laplace,
    Levy, LogNormal, NegativeBinomial, Normal, Pareto, Poisson, StudentsT, Triangular, Uniform, Weibull,
};
use statrs::statistics::{Distribution as Statistics, Max, Min};

use super::Inversion;
use crate::error::{Result, require};
use crate::inputs::laws::Law;
use crate::model::Internal;

pub(crate) trait Real: Copy + Send + Sync + 'static {
    fn from_real(x: f64) -> Self;
    fn to_real(self) -> f64;
}

trait Sealed {}

/// What an [`Inversion`] draws: `f64`, `u64` or `i64`. No other type can implement it.
#[allow(private_bounds)]
pub trait Variate: Real {}

macro_rules! variates {
    ($($Point:ty)*) => {$(
        impl Variate for $Point {}

        impl Real for $Point {
            #[inline(always)]
            fn from_real(x: f64) -> Self {
                x as Self
            }

            #[inline(always)]
            fn to_real(self) -> f64 {
                self as f64
            }
        }
    )*};
}

variates!(f64 u64 i64);

/// A univariate distribution of [`statrs`], or a reference to one. No other type can implement it.
#[diagnostic::on_unimplemented(
    note = "use a distribution from `varred::statrs`, or `Inversion::from_density`, `from_cdf` or `from_pmf`"
)]
#[allow(private_bounds)]
pub trait Invertible: Sealed {
    /// What it draws.
    type Point: Variate;

    #[doc(hidden)]
    fn inversion(&self, _: Internal) -> Result<Inversion<Self::Point>>;
}

macro_rules! invertible {
    ($Point:ty, $build:expr; $($Law:ident)*) => {$(
        impl Sealed for $Law {}

        impl Invertible for $Law {
            type Point = $Point;

            fn inversion(&self, _: Internal) -> Result<Inversion<$Point>> {
                $build(self)
            }
        }
    )*};
}

invertible!(f64, parametric; Beta Cauchy Chi ChiSquared Erlang Exp FisherSnedecor Gamma Gumbel InverseGamma);
invertible!(f64, parametric; Laplace Levy LogNormal Normal Pareto StudentsT Triangular Uniform Weibull);
invertible!(u64, parametric; Bernoulli Binomial Geometric Hypergeometric NegativeBinomial Poisson);
invertible!(i64, parametric; DiscreteUniform);
invertible!(u64, categorical; Categorical);
invertible!(f64, dirac; Dirac);
invertible!(f64, empirical; Empirical);

impl<D: Invertible> Sealed for &D {}

impl<D: Invertible> Invertible for &D {
    type Point = D::Point;

    fn inversion(&self, _: Internal) -> Result<Inversion<D::Point>> {
        D::inversion(self, Internal)
    }
}

fn parametric<T>(law: &(impl Law + Copy + std::fmt::Debug + 'static)) -> Result<Inversion<T>> {
    let allowed = "one with finite parameters, shapes from 1e-100 to 1e100 and, for a count, values below 2^53 \
                   (2^52 for a mean, 1e5 for a hypergeometric standard deviation)";
    require(law.is_proper(), "distribution", law, allowed)?;
    Ok(Inversion::of(Arc::new(*law)))
}

fn categorical(law: &Categorical) -> Result<Inversion<u64>> {
    Inversion::from_weights((0..=law.max()).map(|k| law.pmf(k)))
}

fn dirac(law: &Dirac) -> Result<Inversion> {
    require(law.v().is_finite(), "distribution", law, "at a finite point")?;
    Inversion::from_table([(law.v(), 1.0)])
}

/// statrs hides the data, and its `cdf` takes linear time. So the least value is taken out of a copy until none is left.
fn empirical(law: &Empirical) -> Result<Inversion> {
    let mut left = law.clone();
    let mut counts: Vec<(f64, f64)> = Vec::new();
    // Only an empty one has no mean, and `min` would panic on that.
    while Statistics::mean(&left).is_some() {
        let value = left.min();
        left.remove(value);
        match counts.last_mut() {
            Some((last, count)) if *last == value => *count += 1.0,
            _ => counts.push((value, 1.0)),
        }
    }
    Inversion::from_table(counts)
}
