//! The trait that every technique has.

use super::run::Run;
use crate::error::Result;
use crate::stats::{Estimate, Estimates};

/// A way to estimate the mean of a model. Every technique is one, and the trait is dyn compatible.
///
/// Yours can be one too, to take part in a [`compare`](crate::compare):
///
/// ```
/// use varred::prelude::*;
///
/// /// Antithetic sampling, always with the same seed.
/// struct Repeatable;
///
/// impl Estimator for Repeatable {
///     fn estimate(&self, run: &Run) -> Result<Estimate, varred::Error> {
///         Antithetic::new(|d: &mut Draws| d.uniform().exp()).estimate(&run.clone().seed(1))
///     }
/// }
///
/// let run = Run::evaluations(1_000);
/// assert_eq!(Repeatable.estimate(&run)?, Repeatable.estimate(&run)?);
/// # Ok::<(), varred::Error>(())
/// ```
pub trait Estimator {
    /// Estimates the mean of a model with one output.
    ///
    /// # Errors
    ///
    /// - [`Error::Argument`](crate::Error::Argument) before the model's first call, if an argument is out of
    ///   range, the budget is too small for the technique, or the model has several outputs. (The length of
    ///   a `Vec` shows only in the first calls.)
    /// - [`Error::Model`](crate::Error::Model) if the model returns `Err`, NaN or an infinity.
    /// - [`Error::Undefined`](crate::Error::Undefined) if the samples define no answer.
    /// - [`Error::System`](crate::Error::System) if the system gives no seed or no threads, and
    ///   [`Error::Cluster`](crate::Error::Cluster) if the ranks of a cluster cannot work together.
    /// - [`Error::Checkpoint`](crate::Error::Checkpoint) if the run's file is refused, and `Error::System` if it cannot be written.
    ///
    /// # Panics
    ///
    /// If the model does.
    fn estimate(&self, run: &Run) -> Result<Estimate>;

    /// Estimates the mean of each output of a model, from the same samples. A tolerance applies to each, unless
    /// [`Run::tolerances`] gives each its own.
    ///
    /// # Errors
    ///
    /// As for [`estimate`](Self::estimate), but that several outputs are allowed.
    fn estimate_all(&self, run: &Run) -> Result<Estimates> {
        self.estimate(run).map(Estimates::from)
    }
}

macro_rules! forward_estimator {
    ($($pointer:ty),*) => {$(
        impl<E: Estimator + ?Sized> Estimator for $pointer {
            fn estimate(&self, run: &Run) -> Result<Estimate> {
                E::estimate(self, run)
            }

            fn estimate_all(&self, run: &Run) -> Result<Estimates> {
                E::estimate_all(self, run)
            }
        }
    )*};
}

forward_estimator!(&E, Box<E>, std::sync::Arc<E>);

/// Implements [`Estimator`] for a `Technique`: `estimator!([M: Model] Crude<M>)`.
///
/// With `model` in front, implements `Model`, `Technique` and `Estimator` for a type that has `Prepare`.
macro_rules! estimator {
    (model [$($generics:tt)*] $type:ty) => {
        impl<$($generics)*> $crate::model::Model for $type {}

        impl<$($generics)*> $crate::engine::Technique for $type {
            fn execute(&self, engine: &mut $crate::engine::Engine) -> $crate::error::Result<$crate::Estimates> {
                let model = $crate::model::Prepare::prepare(self, engine)?;
                engine.independent(&model)
            }
        }

        $crate::engine::estimator!([$($generics)*] $type);
    };
    ([$($generics:tt)*] $type:ty) => {
        impl<$($generics)*> $crate::Estimator for $type {
            fn estimate(&self, run: &$crate::Run) -> $crate::error::Result<$crate::Estimate> {
                $crate::engine::Engine::estimate(run, self, true)?.single()
            }

            fn estimate_all(&self, run: &$crate::Run) -> $crate::error::Result<$crate::Estimates> {
                $crate::engine::Engine::estimate(run, self, false)
            }
        }
    };
}
pub(crate) use estimator;

/// Implements `Debug` for a type that holds closures, showing the listed fields.
macro_rules! debug_fields {
    ($name:ident<$($parameter:ident),*> { $($field:ident),* }) => {
        impl<$($parameter),*> std::fmt::Debug for $name<$($parameter),*> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($name))$(.field(stringify!($field), &self.$field))*.finish_non_exhaustive()
            }
        }
    };
}
pub(crate) use debug_fields;
