//! What the distributions share: draws from any version of rand, and checks and arithmetic for any float.

use rand_distr::num_traits::Float;

use crate::numerics::Tails;
use crate::simd::to_uniform;

/// Implements `Distribution` in each version of rand. `$next` is a closure that gives the bits of the next draw.
macro_rules! distribution {
    ([$($generics:tt)*] $law:ty => $value:ty, |$this:pat_param, $next:ident| $sample:expr) => {
        $crate::distr::sampling::distribution!(@in rand::distr, rand, [$($generics)*] $law, $value, $this, $next, $sample);
        #[cfg(feature = "rand08")]
        $crate::distr::sampling::distribution!(@in rand08::distributions, rand08, [$($generics)*] $law, $value, $this, $next, $sample);
        #[cfg(feature = "rand09")]
        $crate::distr::sampling::distribution!(@in rand09::distr, rand09, [$($generics)*] $law, $value, $this, $next, $sample);
    };
    (@in $($module:ident)::+, $rand:ident, [$($generics:tt)*] $law:ty, $value:ty, $this:pat_param, $next:ident, $sample:expr) => {
        impl<$($generics)*> $($module)::+::Distribution<$value> for $law {
            #[inline]
            fn sample<R: $rand::Rng + ?Sized>(&self, rng: &mut R) -> $value {
                let $this = self;
                let $next = &mut || $crate::model::for_inversion(|| rng.next_u64());
                $sample
            }
        }
    };
}
pub(super) use distribution;

/// The same for a law of any float, from its `fn quantile(&self, at: Tails) -> f64`.
macro_rules! by_quantile {
    ($($law:ident),*) => {$(
        $crate::distr::sampling::distribution!([F: Float] $law<F> => F, |law, next| {
            $crate::distr::sampling::narrow(law.quantile($crate::distr::sampling::tails(next())))
        });
    )*};
}
pub(super) use by_quantile;

#[inline(always)]
pub(super) fn tails(bits: u64) -> Tails {
    Tails::below(to_uniform(bits))
}

#[inline(always)]
pub(super) fn widen(x: impl Float) -> f64 {
    x.to_f64().unwrap_or(f64::NAN)
}

#[inline(always)]
pub(super) fn narrow<F: Float>(x: f64) -> F {
    F::from(x).unwrap_or_else(F::nan)
}

/// Fails with `error` unless the condition `holds`, so that a comparison with NaN fails too.
#[inline(always)]
pub(super) fn check<E>(holds: bool, error: E) -> Result<(), E> {
    if holds { Ok(()) } else { Err(error) }
}

#[inline(always)]
pub(super) fn is_positive<F: Float>(x: F) -> bool {
    x > F::zero()
}
