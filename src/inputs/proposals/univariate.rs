//! [`Density`] and [`Proposal`] for the univariate distributions of statrs.

use rand::Rng;
use statrs::distribution::{
    Bernoulli, Beta, Binomial, Categorical, Cauchy, Chi, ChiSquared, Discrete, DiscreteCDF, DiscreteUniform,
    Erlang, Exp, FisherSnedecor, Gamma, Geometric, Gumbel, Hypergeometric, InverseGamma, Laplace, Levy,
    LogNormal, NegativeBinomial, Normal, Pareto, Poisson, StudentsT, Triangular, Uniform, Weibull,
};
use statrs::statistics::Max;

use crate::error::Result;
use crate::inputs::inversion::Inversion;
use crate::inputs::laws::{Kind, Law};
use crate::model::{
    Density, Draws, Internal, LaneDraws, LaneProposal, Proposal, RealLine, Tabulated, through_lanes,
};
use crate::simd::{Lanes, ln};

macro_rules! univariate {
    ($Point:ty: $($Law:ident)*; $lanes:tt) => {$(
        univariate!(@one $Point, $Law, $lanes);
    )*};
    (@one $Point:ty, $Law:ident, {$($lanes:tt)*}) => {
        impl Density for $Law {
            type Point = $Point;

            #[inline]
            fn ln_density(&self, x: &$Point) -> f64 {
                self.ln_at(*x as f64)
            }

            #[inline]
            fn support(&self) -> Option<(f64, f64)> {
                Some(self.bounds())
            }

            $($lanes)*
        }

        impl Proposal for $Law {
            #[inline]
            fn draw(&self, d: &mut Draws) -> $Point {
                if self.is_proper() {
                    return self.variate(d) as $Point;
                }
                d.refuse(self);
                (d.uniform() * f64::NAN) as $Point
            }

            fn tabulate(&self, _: Internal) -> Result<Option<Tabulated<$Point>>> {
                let inversion = Inversion::new(self)?;
                Ok(if self.kind() == Kind::Closed { None } else { Some(Box::new(inversion)) })
            }
        }
    };
}

macro_rules! continuous {
    ($($Law:ident)*) => {
        univariate!(f64: $($Law)*; {
            #[inline]
            fn ln_density_lanes(&self, x: Lanes) -> Lanes {
                self.ln_at_lanes(x)
            }

            fn ln_densities(&self, points: &[f64], out: &mut [f64], _: Internal) {
                through_lanes(points.iter().copied(), out, |x| self.ln_at(x), |x| self.ln_at_lanes(x));
            }

            fn real_line(&self, _: Internal) -> Option<RealLine<f64>> {
                Some(RealLine::ITSELF)
            }
        });

        $(impl LaneProposal for $Law {
            #[inline]
            fn draw_lanes(&self, d: &mut LaneDraws) -> Lanes {
                if self.is_proper() {
                    return self.variates(d);
                }
                d.refuse(self);
                d.uniform() * f64::NAN
            }
        })*
    };
}

continuous!(Beta Cauchy Chi ChiSquared Erlang Exp FisherSnedecor Gamma Gumbel InverseGamma Laplace Levy);
continuous!(LogNormal Normal Pareto StudentsT Triangular Uniform Weibull);
univariate!(u64: Bernoulli Binomial Geometric Hypergeometric NegativeBinomial Poisson; {});

impl Density for DiscreteUniform {
    type Point = i64;

    fn ln_density(&self, x: &i64) -> f64 {
        if (self.min()..=self.max()).contains(x) { self.ln_inside(*x as f64) } else { f64::NEG_INFINITY }
    }

    fn support(&self) -> Option<(f64, f64)> {
        Some(self.bounds())
    }
}

impl Proposal for DiscreteUniform {
    /// All 64 bits of the draw, so that the range may be that of an `i64`.
    fn draw(&self, d: &mut Draws) -> i64 {
        let count = u128::from(self.max().abs_diff(self.min())) + 1;
        self.min().wrapping_add_unsigned(((u128::from(d.next_u64()) * count) >> 64) as u64)
    }
}

/// An infinite weight leaves NaN in the last sum.
fn has_finite_weights(law: &Categorical) -> bool {
    !law.cdf(law.max()).is_nan()
}

impl Density for Categorical {
    type Point = u64;

    fn ln_density(&self, x: &u64) -> f64 {
        if has_finite_weights(self) { ln(self.pmf(*x)) } else { f64::NAN }
    }

    fn support(&self) -> Option<(f64, f64)> {
        let mut possible = (0..=self.max()).filter(|&k| self.pmf(k) > 0.0);
        let first = possible.next()?;
        Some((first as f64, possible.next_back().unwrap_or(first) as f64))
    }
}

impl Proposal for Categorical {
    fn draw(&self, d: &mut Draws) -> u64 {
        if !has_finite_weights(self) {
            d.refuse(&"a `Categorical`");
        }
        let u = d.uniform();
        let mut low = 0;
        let mut high = self.max();
        while low < high {
            let middle = low.midpoint(high);
            (low, high) = if self.cdf(middle) < u { (middle + 1, high) } else { (low, middle) };
        }
        low
    }

    fn tabulate(&self, _: Internal) -> Result<Option<Tabulated<u64>>> {
        Ok(Some(Box::new(Inversion::new(self)?)))
    }
}
