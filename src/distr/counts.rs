//! The laws of counts.

use rand_distr::num_traits::Float;
use rand_distr::{BinomialError, GeoError, HyperGeoError, PoissonError};
use statrs::distribution as laws;

use super::sampling::{by_quantile, check, distribution, is_positive, narrow, tails, widen};
use crate::inputs::Law;
use crate::numerics::Tails;
use crate::simd::to_exponential;

const CHECKED: &str = "statrs takes whatever `new` has let pass";

/// Poisson's law. Its counts are floats, as in `rand_distr`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Poisson<F> {
    mean: F,
}

impl<F: Float> Poisson<F> {
    /// The largest mean. Its counts still fit a `u64`.
    pub const MAX_LAMBDA: f64 = rand_distr::Poisson::<f64>::MAX_LAMBDA;

    /// The law of mean `lambda`.
    ///
    /// # Errors
    ///
    /// If `lambda` is not finite, not positive, or above [`MAX_LAMBDA`](Self::MAX_LAMBDA).
    #[inline]
    pub fn new(lambda: F) -> Result<Self, PoissonError> {
        check(lambda.is_finite(), PoissonError::NonFinite)?;
        check(is_positive(lambda), PoissonError::ShapeTooSmall)?;
        check(lambda <= narrow(Self::MAX_LAMBDA), PoissonError::ShapeTooLarge)?;
        Ok(Self { mean: lambda })
    }

    #[inline]
    fn quantile(&self, at: Tails) -> f64 {
        poisson_quantile(widen(self.mean), at)
    }
}

by_quantile!(Poisson);

fn poisson_quantile(mean: f64, at: Tails) -> f64 {
    laws::Poisson::new(mean).expect(CHECKED).invert(at)
}

/// The law of the successes in some independent trials.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Binomial {
    trials: u64,
    probability: f64,
}

impl Binomial {
    /// The law for `n` trials that each succeed with probability `p`.
    ///
    /// # Errors
    ///
    /// If `p` is not from 0 to 1.
    #[inline]
    pub fn new(n: u64, p: f64) -> Result<Self, BinomialError> {
        check(p >= 0.0, BinomialError::ProbabilityTooSmall)?;
        check(p <= 1.0, BinomialError::ProbabilityTooLarge)?;
        Ok(Self { trials: n, probability: p })
    }

    fn quantile(self, at: Tails) -> u64 {
        let Self { trials, probability } = self;
        // Counting the rarer outcome keeps the last digits of a huge count.
        if probability > 0.5 {
            return trials - Self { trials, probability: 1.0 - probability }.quantile(at.mirrored());
        }
        if trials == 0 || probability == 0.0 {
            return 0;
        }
        (laws::Binomial::new(probability, trials).expect(CHECKED).invert(at) as u64).min(trials)
    }
}

distribution!([] Binomial => u64, |law, next| law.quantile(tails(next())));

/// The law of the failures before the first success, in independent trials.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Geometric {
    /// The mean of the exponential variable whose whole part has this law.
    scale: f64,
}

impl Geometric {
    /// The law for trials that each succeed with probability `p`. Counts end at `u64::MAX`, which 0 always gives.
    ///
    /// # Errors
    ///
    /// If `p` is not from 0 to 1.
    #[inline]
    pub fn new(p: f64) -> Result<Self, GeoError> {
        check((0.0..=1.0).contains(&p), GeoError::InvalidProbability)?;
        Ok(Self { scale: 1.0 / libm::log1p(-p).abs() })
    }
}

distribution!([] Geometric => u64, |law, next| (law.scale * to_exponential(next())) as u64);

/// The law of the marked items in a sample that is taken without replacement.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hypergeometric {
    population: u64,
    marked: u64,
    taken: u64,
}

impl Hypergeometric {
    /// The law for a population of which some have a feature.
    ///
    /// # Errors
    ///
    /// If those, or the sample, are more than the population.
    #[inline]
    pub fn new(
        total_population_size: u64,
        population_with_feature: u64,
        sample_size: u64,
    ) -> Result<Self, HyperGeoError> {
        let population = total_population_size;
        check(population_with_feature <= population, HyperGeoError::ProbabilityTooLarge)?;
        check(sample_size <= population, HyperGeoError::SampleSizeTooLarge)?;
        Ok(Self { population, marked: population_with_feature, taken: sample_size })
    }

    fn quantile(self, at: Tails) -> u64 {
        let Self { population, marked, taken } = self;
        // Counting the smallest cell of the table keeps the last digits of a huge count.
        if marked > population / 2 {
            return taken - Self { marked: population - marked, ..self }.quantile(at.mirrored());
        }
        if taken > population / 2 {
            return marked - Self { taken: population - taken, ..self }.quantile(at.mirrored());
        }
        let most = marked.min(taken);
        if most == 0 {
            return 0;
        }
        (laws::Hypergeometric::new(population, marked, taken).expect(CHECKED).invert(at) as u64).min(most)
    }
}

distribution!([] Hypergeometric => u64, |law, next| law.quantile(tails(next())));
