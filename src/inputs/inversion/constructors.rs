//! The ways to make an [`Inversion`].

use std::ops::RangeBounds;
use std::sync::Arc;

use super::Inversion;
use super::cumulative::Cumulative;
use super::integrated::Integrated;
use super::invertible::{Invertible, Variate};
use super::listed::Listed;
use super::scan::LnDensity;
use super::truncated::truncate;
use crate::error::{Result, require, require_within};
use crate::simd::ln;

const MOST_DOMAIN_POINTS: usize = 1000;

impl<T: Variate> Inversion<T> {
    /// The sampler of any univariate distribution of [`statrs`].
    ///
    /// # Errors
    ///
    /// If a parameter is infinite, other than Student's degrees of freedom; if an `Empirical` is empty; if a gamma or
    /// beta shape, or their like, is outside 10⁻¹⁰⁰ to 10¹⁰⁰; if a count could pass 2⁵³; or if a hypergeometric
    /// standard deviation is above 10⁵.
    pub fn new(distribution: impl Invertible<Point = T>) -> Result<Self> {
        distribution.inversion(crate::model::Internal)
    }

    /// The same law given that `low` ≤ X ≤ `high`. Either end may be infinite.
    ///
    /// The interval may be far less likely than an `f64` can say, as [38, ∞) is for a normal law.
    ///
    /// # Errors
    ///
    /// If the interval has no probability, or the law has too few digits there: a log density below −4·10⁹, a plain
    /// density that underflows, a user's distribution function that rises by less than 10⁻⁵ of itself, or an unlikely
    /// range of a count with over 2²² values that matter.
    pub fn truncated(&self, low: f64, high: f64) -> Result<Self> {
        truncate(&self.law, low, high).map(Self::of)
    }
}

impl Inversion {
    /// The sampler of a density, which need not be normalized.
    ///
    /// `domain` is the lower end, any inner points, and the upper end, such as `[0.0, f64::INFINITY]`. The density may
    /// have jumps, kinks, gaps and many modes anywhere, and poles of the form |x − c|ᵃ at 0 and at those points.
    ///
    /// It is tried at some 10⁵ places, spaced by at most 1% of their distance from the nearest of those points where
    /// that is from 10⁻³ to 10⁹, and 9% elsewhere. **A peak that shows at none of them is missed**, so name it as an
    /// inner point. A formula may turn to NaN towards an end where it has long died away, as x²e⁻ˣ does.
    ///
    /// # Errors
    ///
    /// If `domain` does not rise or has over 1000 points, or the density is NaN, negative, 0 everywhere, not
    /// integrable, or too rough to integrate to ten digits.
    pub fn from_density(
        density: impl Fn(f64) -> f64 + Send + Sync + 'static,
        domain: impl AsRef<[f64]>,
    ) -> Result<Self> {
        // Subnormal values have too few digits to integrate.
        let ln_density =
            move |x| Some(density(x)).filter(|y| !y.is_subnormal()).map_or(f64::NEG_INFINITY, ln);
        Self::integrated(Box::new(ln_density), domain.as_ref(), ln(f64::MIN_POSITIVE))
    }

    /// [`from_density`](Self::from_density) for the logarithm of a density, which is −∞ where that is 0.
    ///
    /// Nothing underflows, so a single peak is found however narrow and far off it is. The result has no more digits
    /// than the function has after the point.
    ///
    /// # Errors
    ///
    /// As for `from_density`, and if the logarithm is beyond ±4·10⁹ where the mass is.
    pub fn from_ln_density(
        ln_density: impl Fn(f64) -> f64 + Send + Sync + 'static,
        domain: impl AsRef<[f64]>,
    ) -> Result<Self> {
        Self::integrated(Box::new(ln_density), domain.as_ref(), f64::NEG_INFINITY)
    }

    fn integrated(ln_density: Box<LnDensity>, domain: &[f64], ln_floor: f64) -> Result<Self> {
        require_within("domain.len()", domain.len(), 2, MOST_DOMAIN_POINTS)?;
        require(domain.is_sorted_by(|a, b| a < b), "domain", domain, "rising")?;
        let bounds = (domain[0], domain[domain.len() - 1]);
        Ok(Self::of(Arc::new(Integrated::new(ln_density, bounds, domain.to_vec(), ln_floor)?)))
    }

    /// The sampler of a distribution function that rises from 0 to 1 over `domain`, with jumps and flats if need be.
    ///
    /// An `f64` near 1 says nothing of upper tails below 10⁻¹⁶, and the [`Density`](crate::Density) is a slow finite
    /// difference with about six digits, meaningless at a jump. For importance sampling, start from a density.
    ///
    /// # Errors
    ///
    /// If `domain` does not rise, or the function is NaN, falls, or does not go from 0 to 1 within 10⁻¹¹. It is
    /// checked at some 6000 points. For an atom at the least value, start the domain below it.
    pub fn from_cdf(cdf: impl Fn(f64) -> f64 + Send + Sync + 'static, domain: [f64; 2]) -> Result<Self> {
        Ok(Self::of(Arc::new(Cumulative::new(cdf, domain[0], domain[1])?)))
    }

    /// The sampler of pairs of a value and its weight, in any order. The weights need not sum to 1.
    ///
    /// # Errors
    ///
    /// If a value or weight is not finite, a weight is negative, or none is positive.
    pub fn from_table(table: impl IntoIterator<Item = (f64, f64)>) -> Result<Self> {
        Ok(Self::of(Arc::new(Listed::new("weights", table.into_iter().collect())?)))
    }
}

impl Inversion<u64> {
    /// The sampler of 0, 1, 2, ... in proportion to `weights`.
    ///
    /// # Errors
    ///
    /// If a weight is negative or not finite, or none is positive.
    pub fn from_weights(weights: impl IntoIterator<Item = f64>) -> Result<Self> {
        let table =
            Inversion::from_table(weights.into_iter().enumerate().map(|(k, weight)| (k as f64, weight)));
        table.map(|table| table.retyped())
    }

    /// The sampler of a mass function on a range such as `1..=6` or `0..`. It need not be normalized.
    ///
    /// A range of up to 2²² values is read in full. A longer one is read in doubling blocks, up to the first beyond
    /// 2¹⁵ values that adds nothing, or to a NaN that follows a 0. Mass after such a gap is missed.
    ///
    /// # Errors
    ///
    /// If a mass is negative or not finite, none is positive, or a longer range has over 10⁻¹² of its mass between its
    /// 2²¹st and 2²²nd values.
    pub fn from_pmf(mass: impl Fn(u64) -> f64, range: impl RangeBounds<u64>) -> Result<Self> {
        Ok(Self::of(Arc::new(Listed::of_function(mass, range)?)))
    }
}
