//! Monte Carlo variance reduction: the same answer from far fewer samples, with an error bar you can trust.
//!
//! A [`Model`] is a function of its [`Draws`]. An [`Estimator`] runs it for as long as a [`Run`] says, on every
//! core, and gives an [`Estimate`]. Its interval holds, or a [`Warning`] says why it may not.
//!
//! # Recipes
//!
//! Let [`Auto`](auto::Auto) choose the techniques:
//!
//! ```
//! use varred::prelude::*;
//!
//! let model = |d: &mut Draws| (0..8).map(|_| 0.1 * d.normal()).sum::<f64>().exp();
//! let e = Auto::new(model).estimate(&Run::evaluations(100_000).seed(1))?;
//! assert!((e.mean - 0.04f64.exp()).abs() < 4.0 * e.std_err && e.gain.unwrap() > 100.0);
//! # Ok::<(), varred::Error>(())
//! ```
//!
//! Or nest them yourself, with the one that places the points outermost, and ask for a tolerance:
//!
//! ```
//! # use varred::prelude::*;
//! let with_control = |d: &mut Draws| {
//!     let (x, y) = (d.uniform(), d.uniform());
//!     ((x * y).exp(), [x * y])
//! };
//! let nested = Sobol::new(Antithetic::new(ControlVariates::new(with_control, [0.25])), 2);
//! let e = nested.estimate(&Run::tolerance(1e-5).seed(1))?;
//! assert!(e.stop == Stop::Tolerance && (e.mean - 1.317_902_15).abs() < 3e-5);
//! # Ok::<(), varred::Error>(())
//! ```
//!
//! Draw from any distribution in a way that every technique can steer. [`distr`] stands in for `rand_distr`, and an
//! [`Inversion`](inputs::Inversion) takes any law of `statrs` or your own:
//!
//! ```
//! # use varred::prelude::*;
//! use varred::distr::Gamma;
//!
//! let repair = Gamma::new(2.5f64, 1.0)?;
//! let downtime = |d: &mut Draws| d.sample(repair) + d.sample(repair);
//! let e = LatinHypercube::new(downtime, 2).estimate(&Run::evaluations(10_000).seed(1))?;
//! assert!((e.mean - 5.0).abs() < 4.0 * e.std_err);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Find a rare probability from a score alone:
//!
//! ```
//! # use varred::prelude::*;
//! let load = |d: &mut Draws| d.normal() + d.normal();
//! let e = CrossEntropy::new(load, 2, 7.0).estimate(&Run::relative_tolerance(0.02).seed(1))?;
//! assert!((e.mean / 3.715_49e-7 - 1.0).abs() < 0.05);
//! # Ok::<(), varred::Error>(())
//! ```
//!
//! | To | See |
//! |---|---|
//! | run several times faster | [`Vectorized`] |
//! | make do with a few hundred calls of a costly model | [`surrogate`], [`multifidelity`] |
//! | run a queue or another model in steps, or find its rare outcome | [`Process`], [`sorted_chains`], [`multilevel_splitting`] |
//! | learn which technique wins, or find a wrong weight | [`compare`] |
//! | get several outputs, or a ratio | [`Estimates`], [`derived`] |
//! | get a quantile or a value at risk | [`quantile`] |
//! | get the derivatives of a mean, or see which inputs matter | [`gradient`], [`sobol_indices`] |
//! | change a path's law step by step | [`Draws::importance`], [`inputs::Tilt`] |
//! | integrate over a box, or draw Brownian paths or copulas | [`inputs`] |
//! | keep state, or call another program | [`WithScratch`], [`Batched`] |
//! | give a simulator a generator of its own, or the bare points | [`Draws::fork`], [`points`] |
//! | watch, time or resume a long run, or join several | [`Run::watch`], [`Run::duration`], [`Run::checkpoint`], [`Estimate::pool`] |
//! | debug a NaN | [`Draws::replay`] |
//!
//! # Features
//!
//! | Feature | Adds |
//! |---|---|
//! | `mpi` | `Run::mpi` and the module `cluster`; needs an MPI library and libclang |
//! | `progress` | `Run::progress_bar` |
//! | `plot` | the module `plot`: pictures as SVG |
//! | `rand08`, `rand09` | [`Draws`] as a generator, and [`distr`] as distributions, of that version of rand |
//! | `serde` | `to_json`, `from_json` and serde's traits for [`Estimate`], [`Comparison`], and a learnt [plan](auto::Plan), [grid](vegas::Grid) or [proposal](cross_entropy::Mixture) |
//!
//! The environment variable `VARRED_SIMD` (`portable`, `avx2` or `avx512`) lowers the instruction set. It changes
//! the speed, and no bit of a result.
//!
//! [`rand`], [`rand_distr`], [`rand_xoshiro`], [`statrs`] and [`nalgebra`] are part of the API. Use them through this
//! crate, and their versions agree with it.
//!
//! # What it does not do
//!
//! - It does not sample posteriors, or analyse one long correlated run: a model's samples are independent.
//! - It cannot see a rare value that was never drawn, or a mistake in the model.
//! - It has no GPU backend, no arithmetic in `f32` and no `no_std` build, and its draws are not fit for cryptography.
//! - It does not keep seeded values the same from one release to the next.

pub mod distr;
pub mod inputs;
pub mod prelude;

mod answers;
mod engine;
mod error;
mod learners;
mod measures;
mod model;
mod numerics;
mod point_sets;
mod reports;
mod simd;
mod stats;
mod techniques;
mod wire;

pub use answers::{derived, quantile};
#[cfg(feature = "mpi")]
pub use engine::cluster;
pub use engine::{Checkpoint, Estimator, Progress, Run, Tolerance};
pub use error::{Error, Result};
pub use model::{
    BatchOutput, Batched, Density, Draws, Fallible, LaneDraws, LaneProposal, Model, Output, Process,
    Proposal, StepOutput, Stepwise, Substream, Vectorized, WithScratch,
};
#[cfg(feature = "plot")]
pub use reports::plot;
pub use reports::{Comparison, ComparisonRow, compare};
pub use simd::{Lanes, Mask, Operand};
pub use stats::{Advice, Details, Estimate, Estimates, Interval, Stop, Warning};
pub use techniques::*;
pub use {nalgebra, rand, rand_distr, rand_xoshiro, statrs};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(doctest)]
#[doc = include_str!("../docs/own-simulator.md")]
struct OwnSimulator;
