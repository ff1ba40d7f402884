//! The distributions of [`rand_distr`], sampled so that they gain from every technique.
//!
//! Change the `use` line, and nothing else. Names, constructors, errors and laws are those of `rand_distr` 0.6, for
//! `f32` and `f64` and any generator. But each number takes one draw and rises with it, where `rand_distr` rejects
//! draws and reads their last bits, which undoes what a design has arranged.
//!
//! ```
//! use varred::distr::{Distribution, Gamma, Poisson}; // was: use rand_distr::{...}
//! use varred::prelude::*;
//! use varred::rand::Rng;
//!
//! fn claims<R: Rng + ?Sized>(rng: &mut R) -> f64 {
//!     let intensity = Gamma::new(4.0, 25.0).unwrap().sample(rng);
//!     Poisson::new(intensity).unwrap().sample(rng)
//! }
//!
//! let e = Auto::new(|d: &mut Draws| claims(d)).estimate(&Run::evaluations(1 << 15).seed(1))?;
//! assert!((e.mean - 100.0).abs() < 4.0 * e.std_err && e.gain.unwrap() > 500.0);
//! # Ok::<(), varred::Error>(())
//! ```
//!
//! Constructors only check their arguments, so parameters may change with every call. Where they stay the same for
//! many calls, a law that has no closed quantile is faster from the table of an
//! [`Inversion`](crate::inputs::Inversion).
//!
//! With the feature `rand08` or `rand09`, the types that are defined here also have that version's `Distribution`.
//!
//! # Accuracy
//!
//! A number is the quantile of a uniform on a grid of 2⁻⁵², so tails end at 2⁻⁵³, and a normal at 8.2. It is found in
//! `f64`, to about 12 digits before a location is added, with the same bits on every machine, and then rounded for
//! `f32`. A count is exact up to 2⁵³.
//!
//! # What is re-exported
//!
//! [`Uniform`], [`Bernoulli`], [`StandardUniform`], [`Open01`], [`OpenClosed01`], [`StandardGeometric`] and
//! [`weighted::WeightedIndex`] invert one draw as they are. [`SkewNormal`], [`NormalInverseGaussian`], [`Zeta`] and
//! [`Zipf`] reject draws, and gain little.
//!
//! # What else may have to change
//!
//! - The types that are defined here lack serde's traits.
//! - Code that is generic in the weights of a [`weighted::WeightedAliasIndex`] needs the bound `ToPrimitive` too.
//! - Code that is generic in the float of those four laws needs its bounds on `rand_distr`'s own `StandardNormal`.

mod beta;
mod cauchy;
mod counts;
mod exponential;
mod extreme_values;
mod gamma;
mod inverse_gaussian;
pub mod multi;
mod normal;
mod pert;
mod sampling;
mod sphere;
mod triangular;
mod variance_ratios;
pub mod weighted;

pub use beta::Beta;
pub use cauchy::Cauchy;
pub use counts::{Binomial, Geometric, Hypergeometric, Poisson};
pub use exponential::{Exp, Exp1};
pub use extreme_values::{Frechet, Gumbel, Pareto, Weibull};
pub use gamma::{ChiSquared, Gamma};
pub use inverse_gaussian::InverseGaussian;
pub use normal::{LogNormal, Normal, StandardNormal};
pub use pert::{Pert, PertBuilder};
pub use rand_distr::{
    Alphanumeric, Bernoulli, BernoulliError, BetaError, BinomialError, CauchyError, ChiSquaredError,
    Distribution, ExpError, FisherFError, FrechetError, GammaError, GeoError, GumbelError, HyperGeoError,
    InverseGaussianError, Iter, NormalError, NormalInverseGaussian, NormalInverseGaussianError, Open01,
    OpenClosed01, ParetoError, PertError, PoissonError, SkewNormal, SkewNormalError, StandardGeometric,
    StandardUniform, TriangularError, Uniform, WeibullError, Zeta, ZetaError, Zipf, ZipfError, num_traits,
    uniform,
};
pub use sphere::{UnitBall, UnitCircle, UnitDisc, UnitSphere};
pub use triangular::Triangular;
pub use variance_ratios::{FisherF, StudentT};
