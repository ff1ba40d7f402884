//! Numbered streams within a sample.

use rand::distr::Distribution;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::density::Density;
use super::draws::Draws;
use super::lane_draws::LaneDraws;
use super::proposal::{LaneProposal, Proposal};
use super::table::Form;
use crate::simd::Lanes;

/// A numbered stream of a sample's draws, from [`Draws::substream`] or [`LaneDraws::substream`].
#[derive(Debug)]
#[must_use]
pub struct Substream<'a, D = Draws> {
    draws: &'a mut D,
    number: u64,
}

impl Draws {
    /// A numbered stream of this sample, which goes on where it last left off.
    ///
    /// Give each source of randomness its own, and two systems see the same arrivals however differently
    /// they serve them. A substream is a [`rand`] generator too.
    ///
    /// Substreams are mirrored with the main stream, and steered:
    /// - `Sobol`, `Lattice` and `LatinHypercube` steer the first draws of every stream. Lower numbers are served
    ///   better, so number them from 0. Substreams within substreams are not steered.
    /// - `Auto` learns which streams there are, and treats all their draws as one list.
    /// - Strata, grids and learnt proposals act on the stream that the model draws from first.
    ///
    /// That stream also gets a design's best dimensions. So systems that begin on different streams are aligned under
    /// a design only within one run, as in [`CommonRandomNumbers`](crate::common_random_numbers::CommonRandomNumbers).
    ///
    /// ```
    /// use varred::prelude::*;
    ///
    /// let (mut a, mut b) = (Draws::new(1), Draws::new(1));
    /// b.uniform();
    /// b.substream(2).normal();
    /// assert_eq!(a.substream(1).uniform(), b.substream(1).uniform());
    /// ```
    #[inline]
    pub fn substream(&mut self, number: u64) -> Substream<'_> {
        Substream { draws: self, number }
    }
}

impl LaneDraws {
    /// A numbered stream of these samples. See [`Draws::substream`].
    pub fn substream(&mut self, number: u64) -> Substream<'_, Self> {
        Substream { draws: self, number }
    }
}

macro_rules! substream_of {
    ($draws:ident, $value:ty $(, $batch:ident)?) => {
        impl Substream<'_, $draws> {
            /// Calls any function of draws on this stream. Weights go to the sample, as always.
            #[inline]
            pub fn with<R>(&mut self, function: impl FnOnce(&mut $draws) -> R) -> R {
                let LaneDraws { cursor, table, .. } = &mut (*self.draws)$(.$batch)?;
                let steering = table.steering();
                let visit = cursor.enter(self.number, &mut table.routing, steering);
                let result = function(self.draws);
                self.draws$(.$batch)?.cursor.leave(visit);
                result
            }

            /// The stream's next draw, uniform between 0 and 1.
            #[inline]
            pub fn uniform(&mut self) -> $value {
                self.number(Form::Uniform)
            }

            /// The stream's next draw, standard normal.
            #[inline]
            pub fn normal(&mut self) -> $value {
                self.number(Form::Normal)
            }

            /// The stream's next draw, exponential with mean 1.
            #[inline]
            pub fn exponential(&mut self) -> $value {
                self.number(Form::Exponential)
            }
        }
    };
}

substream_of!(Draws, f64, batch);
substream_of!(LaneDraws, Lanes);

impl Substream<'_, Draws> {
    #[inline(always)]
    fn number(&mut self, form: Form) -> f64 {
        self.draws.number_on(self.number, form)
    }

    #[inline(always)]
    pub(super) fn bits(&mut self) -> u64 {
        self.draws.note_raw_read();
        self.draws.bits_on(self.number)
    }

    /// A value from any [`rand`] distribution.
    pub fn sample<T>(&mut self, distribution: impl Distribution<T>) -> T {
        self.with(|d| d.sample(distribution))
    }

    /// [`Draws::fork`] on this stream.
    pub fn fork(&mut self) -> Xoshiro256PlusPlus {
        self.with(Draws::fork)
    }

    /// [`Draws::importance`] on this stream.
    pub fn importance<T, P>(&mut self, target: &T, proposal: &P) -> T::Point
    where
        T: Density + ?Sized,
        P: Proposal<Point = T::Point> + ?Sized,
    {
        self.with(|d| d.importance(target, proposal))
    }
}

impl Substream<'_, LaneDraws> {
    #[inline(always)]
    fn number(&mut self, form: Form) -> Lanes {
        self.with(|d| d.numbers(form))
    }

    /// Values from a distribution, such as an [`Inversion`](crate::inputs::Inversion).
    pub fn sample(&mut self, distribution: &(impl LaneProposal + ?Sized)) -> Lanes {
        self.with(|d| d.sample(distribution))
    }

    /// [`LaneDraws::importance`] on this stream.
    pub fn importance(&mut self, target: &impl Density<Point = f64>, proposal: &impl LaneProposal) -> Lanes {
        self.with(|d| d.importance(target, proposal))
    }
}
