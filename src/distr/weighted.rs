//! Choosing an index by weights.
//!
//! [`WeightedIndex`] and [`WeightedAliasIndex`] rise with their one draw, so they gain most where the choices are in
//! the order of their effect. [`WeightedTreeIndex`] takes one draw too, in the order of its tree.

use rand_distr::num_traits::ToPrimitive;
pub use rand_distr::weighted::{AliasableWeight, Error, Weight, WeightedIndex, WeightedTreeIndex};

use super::sampling::{check, distribution};
use crate::simd::to_uniform;

/// An index that is chosen by weights, in constant time on average.
///
/// Despite its name it uses no aliases, which would shuffle the indices, but a guide table (Chen and Asau, 1974).
/// Probabilities are exact to 2⁻⁵².
#[derive(Clone, Debug)]
pub struct WeightedAliasIndex<W> {
    weights: Vec<W>,
    /// The probability of each index and all before it. It ends at 1.
    cumulative: Vec<f64>,
    /// The first index that each of some equal parts of a draw's range can give.
    guide: Vec<u32>,
    /// Shifts a draw down to the number of its part.
    shift: u32,
}

/// The parts of the guide for each index. With more, a search seldom takes a step, whose branch is hard to predict.
const PARTS_EACH: usize = 4;

impl<W: AliasableWeight + ToPrimitive> WeightedAliasIndex<W> {
    /// Chooses each index in proportion to its weight.
    ///
    /// # Errors
    ///
    /// If there are no weights or more than `u32::MAX`; if one is negative, NaN, or above the type's largest value
    /// over their number; or if all are zero.
    pub fn new(weights: Vec<W>) -> Result<Self, Error> {
        let count =
            u32::try_from(weights.len()).ok().filter(|count| *count > 0).ok_or(Error::InvalidInput)?;
        let most = W::try_from_u32_lossy(count).map_or(W::ZERO, |count| W::MAX / count);
        check(weights.iter().all(|weight| (W::ZERO..=most).contains(weight)), Error::InvalidWeight)?;
        let mut total = 0.0;
        let add = |weight: &W| {
            total = f64::MAX.min(total + weight.to_f64().unwrap_or(0.0));
            total
        };
        let mut cumulative: Vec<f64> = weights.iter().map(add).collect();
        check(total > 0.0, Error::InsufficientNonZero)?;
        cumulative.iter_mut().for_each(|sum| *sum /= total);

        let parts = weights.len().saturating_mul(PARTS_EACH).next_power_of_two();
        let mut index = 0;
        let first_index = |part: usize| {
            index += cumulative[index..].iter().take_while(|sum| **sum * parts as f64 <= part as f64).count();
            index as u32
        };
        let guide = (0..parts).map(first_index).collect();
        Ok(Self { weights, cumulative, guide, shift: u64::BITS - parts.ilog2() })
    }

    /// The weights that were given.
    pub fn weights(&self) -> Vec<W> {
        self.weights.clone()
    }
}

distribution!([W] WeightedAliasIndex<W> => usize, |choice, next| {
    let bits = next();
    let level = to_uniform(bits);
    let mut index = choice.guide[(bits >> choice.shift) as usize] as usize;
    while choice.cumulative[index] < level {
        index += 1;
    }
    index
});
