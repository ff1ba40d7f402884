//! Exponential tilting.

use std::fmt::Debug;

use libm::{exp, expm1, log, log1p};
use nalgebra::allocator::Allocator;
use nalgebra::{DefaultAllocator, DimMin, OMatrix, OVector};
use statrs::distribution::{Bernoulli, Binomial, Exp, Gamma, MultivariateNormal, Normal, Poisson};

use super::laws::{Law, normal_parameters};
use super::proposals::{correlate, whiten};
use crate::error::{Error, Result, require, require_finite};

/// A family that is closed under exponential tilting: the density f(x) becomes f(x) exp(θ·x − ψ(θ)).
///
/// ψ is the log moment generating function. For the chance that a sum of light-tailed terms is large, tilt each term
/// until the sum's mean is the threshold, and use that as the proposal of importance sampling. Tilting much further
/// harms, and so does a tilt towards one side of an event that has two. Heavy tails have no tilt. See Asmussen and
/// Glynn, *Stochastic Simulation* (2007), chapter VI.
///
/// ```
/// use varred::prelude::*;
/// use varred::statrs::distribution::Exp;
///
/// let claim = Exp::new(1.0)?;
/// let tilted = claim.tilted_to_mean(4.0)?;
/// let large = |d: &mut Draws| (0..10).map(|_| d.importance(&claim, &tilted)).sum::<f64>() > 40.0;
/// let e = Crude::new(large).estimate(&Run::evaluations(10_000).seed(1))?;
/// assert!((e.mean - 3.925932e-9).abs() < 4.0 * e.std_err);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// This trait is sealed.
#[allow(private_bounds)]
pub trait Tilt: Sized + Sealed {
    /// The type of θ and of a mean: `f64`, or a vector.
    type Parameter;

    /// The law tilted by `theta`.
    ///
    /// # Errors
    ///
    /// If ψ(θ) is not finite, or the tilted parameters round to a law with another support.
    fn tilted(&self, theta: Self::Parameter) -> Result<Self>;

    /// The θ at which the tilted law has this mean.
    ///
    /// # Errors
    ///
    /// If `mean` is not strictly between the least and the greatest value, or a parameter is infinite.
    fn theta_for_mean(&self, mean: Self::Parameter) -> Result<Self::Parameter>;

    /// ψ(θ) = ln E exp(θ·X).
    ///
    /// # Errors
    ///
    /// If it is not finite.
    fn ln_mgf(&self, theta: Self::Parameter) -> Result<f64>;

    /// The tilted law with this mean.
    ///
    /// # Errors
    ///
    /// As for [`theta_for_mean`](Self::theta_for_mean) and [`tilted`](Self::tilted).
    fn tilted_to_mean(&self, mean: Self::Parameter) -> Result<Self> {
        self.tilted(self.theta_for_mean(mean)?)
    }
}

/// The formulas of a family on the line, without the checks.
trait Family: Law + Debug + Sized {
    /// θ stays below this.
    fn limit(&self) -> f64 {
        f64::INFINITY
    }
    fn psi(&self, theta: f64) -> f64;
    fn theta(&self, mean: f64) -> f64;
    fn at_theta(&self, theta: f64) -> Option<Self>;
    /// Going by way of θ would lose digits near its limit.
    fn at_mean(&self, mean: f64) -> Option<Self>;

    fn check_theta(&self, theta: f64) -> Result<()> {
        require(self.is_proper(), "distribution", self, "one with finite parameters")?;
        let limit = self.limit();
        require(
            theta.is_finite() && theta < limit,
            "theta",
            theta,
            format_args!("finite and below {limit:?}"),
        )
    }

    fn check_mean(&self, mean: f64) -> Result<()> {
        self.check_theta(0.0)?;
        let (low, high) = self.bounds();
        require(
            low < mean && mean < high,
            "mean",
            mean,
            format_args!("strictly between {low:?} and {high:?}"),
        )
    }

    fn accept(&self, tilted: Option<Self>, name: &'static str, value: f64) -> Result<Self> {
        tilted
            .filter(|law| law.is_proper() && law.bounds() == self.bounds())
            .ok_or_else(|| too_far(name, value))
    }
}

fn too_far(name: &'static str, value: impl Debug) -> Error {
    Error::argument(name, format_args!("{value:?}"), "moderate enough for an f64 to hold the result")
}

fn finite(result: f64, name: &'static str, value: impl Debug) -> Result<f64> {
    if result.is_finite() { Ok(result) } else { Err(too_far(name, value)) }
}

trait Sealed {}

macro_rules! tilt {
    ($($Law:ident)*) => {$(
        impl Sealed for $Law {}

        impl Tilt for $Law {
            type Parameter = f64;

            fn tilted(&self, theta: f64) -> Result<Self> {
                self.check_theta(theta)?;
                self.accept(self.at_theta(theta), "theta", theta)
            }

            fn theta_for_mean(&self, mean: f64) -> Result<f64> {
                self.check_mean(mean)?;
                finite(self.theta(mean), "mean", mean)
            }

            fn ln_mgf(&self, theta: f64) -> Result<f64> {
                self.check_theta(theta)?;
                finite(self.psi(theta), "theta", theta)
            }

            fn tilted_to_mean(&self, mean: f64) -> Result<Self> {
                self.check_mean(mean)?;
                self.accept(self.at_mean(mean), "mean", mean)
            }
        }
    )*};
}

tilt!(Normal Exp Gamma Poisson Bernoulli Binomial);

/// Implements [`Family`] from one formula for each of its functions.
macro_rules! family {
    ($Law:ident, |$law:ident, $theta:ident, $mean:ident| {
        $(limit: $limit:expr,)? psi: $psi:expr, theta: $solved:expr, at_theta: $at_theta:expr, at_mean: $at_mean:expr,
    }) => {
        impl Family for $Law {
            $(fn limit(&self) -> f64 {
                let $law = self;
                $limit
            })?

            fn psi(&self, $theta: f64) -> f64 {
                let $law = self;
                $psi
            }

            fn theta(&self, $mean: f64) -> f64 {
                let $law = self;
                $solved
            }

            fn at_theta(&self, $theta: f64) -> Option<Self> {
                let $law = self;
                $at_theta.ok()
            }

            fn at_mean(&self, $mean: f64) -> Option<Self> {
                #[allow(unused_variables)]
                let $law = self;
                $at_mean.ok()
            }
        }
    };
}

fn centre(law: &Normal) -> f64 {
    normal_parameters(law).0
}

fn spread(law: &Normal) -> f64 {
    normal_parameters(law).1
}

family!(Normal, |law, theta, mean| {
    psi: theta * (centre(law) + 0.5 * theta * spread(law) * spread(law)),
    theta: (mean - centre(law)) / spread(law) / spread(law),
    at_theta: Normal::new(centre(law) + theta * spread(law) * spread(law), spread(law)),
    at_mean: Normal::new(mean, spread(law)),
});

family!(Exp, |law, theta, mean| {
    limit: law.rate(),
    psi: log1p_ratio(theta, law.rate()),
    theta: law.rate() - 1.0 / mean,
    at_theta: Exp::new(law.rate() - theta),
    at_mean: Exp::new(1.0 / mean),
});

family!(Gamma, |law, theta, mean| {
    limit: law.rate(),
    psi: law.shape() * log1p_ratio(theta, law.rate()),
    theta: law.rate() - law.shape() / mean,
    at_theta: Gamma::new(law.shape(), law.rate() - theta),
    at_mean: Gamma::new(law.shape(), law.shape() / mean),
});

family!(Poisson, |law, theta, mean| {
    psi: law.lambda() * expm1(theta),
    theta: log(mean) - log(law.lambda()),
    at_theta: Poisson::new(law.lambda() * exp(theta)),
    at_mean: Poisson::new(mean),
});

family!(Bernoulli, |law, theta, mean| {
    psi: trial_psi(law.p(), theta),
    theta: log_odds(mean) - log_odds(law.p()),
    at_theta: Bernoulli::new(tilted_chance(law.p(), theta)),
    at_mean: Bernoulli::new(mean),
});

family!(Binomial, |law, theta, mean| {
    psi: law.n() as f64 * trial_psi(law.p(), theta),
    theta: log(mean) - log(law.n() as f64 - mean) - log_odds(law.p()),
    at_theta: Binomial::new(tilted_chance(law.p(), theta), law.n()),
    at_mean: Binomial::new(mean / law.n() as f64, law.n()),
});

/// ln(rate / (rate − θ)).
fn log1p_ratio(theta: f64, rate: f64) -> f64 {
    if theta > 0.0 { log1p(theta / (rate - theta)) } else { -log1p(-theta / rate) }
}

fn log_odds(p: f64) -> f64 {
    log(p) - log1p(-p)
}

fn tilted_chance(p: f64, theta: f64) -> f64 {
    1.0 / (1.0 + exp(-log_odds(p) - theta))
}

/// ln(1 − p + p exp θ).
fn trial_psi(p: f64, theta: f64) -> f64 {
    let growth = p * expm1(theta);
    if growth.abs() < 0.5 {
        return log1p(growth);
    }
    let failure = log1p(-p);
    let success = log(p) + theta;
    failure.max(success) + log1p(exp(-(failure - success).abs()))
}

/// The Cholesky factor L of a normal law, once the law and a vector that goes with it are checked.
fn checked_factor<D: DimMin<D, Output = D>>(
    law: &MultivariateNormal<D>,
    name: &'static str,
    vector: &OVector<f64, D>,
) -> Result<OMatrix<f64, D, D>>
where
    DefaultAllocator: Allocator<D> + Allocator<D, D>,
{
    let given = vector.len();
    let length = law.mu().len();
    require(given == length, name, format_args!("of length {given}"), format_args!("of length {length}"))?;
    require_finite(name, vector.as_slice())?;
    require_finite("distribution", law.mu().as_slice())?;
    require_finite("distribution", law.cov().as_slice())?;
    Ok(law.clone_cov_chol_decomp())
}

/// Lᵀθ.
fn projected<D: DimMin<D>>(factor: &OMatrix<f64, D, D>, theta: &OVector<f64, D>) -> Vec<f64>
where
    DefaultAllocator: Allocator<D> + Allocator<D, D>,
{
    (0..theta.len())
        .map(|column| (column..theta.len()).map(|row| factor[(row, column)] * theta[row]).sum())
        .collect()
}

impl<D: DimMin<D, Output = D>> Sealed for MultivariateNormal<D> where
    DefaultAllocator: Allocator<D> + Allocator<D, D>
{
}

impl<D: DimMin<D, Output = D>> Tilt for MultivariateNormal<D>
where
    DefaultAllocator: Allocator<D> + Allocator<D, D>,
{
    type Parameter = OVector<f64, D>;

    fn tilted(&self, theta: Self::Parameter) -> Result<Self> {
        let factor = checked_factor(self, "theta", &theta)?;
        let shift = projected(&factor, &theta);
        self.tilted_to_mean(correlate(self.mu(), &factor, |i| shift[i]))
            .map_err(|_| too_far("theta", theta.as_slice()))
    }

    fn theta_for_mean(&self, mean: Self::Parameter) -> Result<Self::Parameter> {
        let factor = checked_factor(self, "mean", &mean)?;
        let mut theta = whiten(self.mu(), &factor, &mean);
        for column in (0..theta.len()).rev() {
            let known: f64 = (column + 1..theta.len()).map(|row| factor[(row, column)] * theta[row]).sum();
            theta[column] =
                finite((theta[column] - known) / factor[(column, column)], "mean", mean.as_slice())?;
        }
        Ok(theta)
    }

    fn ln_mgf(&self, theta: Self::Parameter) -> Result<f64> {
        let shift = projected(&checked_factor(self, "theta", &theta)?, &theta);
        let terms =
            theta.iter().zip(self.mu()).zip(shift).map(|((theta, mean), z)| theta * mean + 0.5 * z * z);
        finite(terms.sum(), "theta", theta.as_slice())
    }

    fn tilted_to_mean(&self, mean: Self::Parameter) -> Result<Self> {
        checked_factor(self, "mean", &mean)?;
        Self::new_from_nalgebra(mean, self.cov().clone()).map_err(|problem| {
            Error::argument("distribution", problem, "one with a positive definite covariance")
        })
    }
}
