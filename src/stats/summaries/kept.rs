//! Every value of a run, kept so that it can be sorted.

use super::block::{Block, Within};
use super::samples::Samples;
use crate::simd::Lanes;
use crate::wire::wire_struct;

/// The values of one block: a list for each evaluation in a unit.
#[derive(Debug, PartialEq)]
pub(crate) struct Kept {
    pub stage: u64,
    pub values: Vec<Vec<f64>>,
    /// Empty where every weight is 1.
    pub ln_weights: Vec<Vec<f64>>,
    pub within: Option<Within>,
}

wire_struct!(Kept { stage, values, ln_weights, within });

impl Kept {
    pub fn of(block: &Block, within: Option<&Within>) -> Option<Self> {
        let evaluations = Some(block.batches[0].kept.len() / 2).filter(|count| *count > 0)?;
        let lists = |read: &dyn Fn(&Samples, usize) -> Lanes| {
            let list =
                |k| block.batches.iter().flat_map(|batch| read(batch, 2 * k).0).take(block.len).collect();
            (0..evaluations).map(list).collect::<Vec<Vec<f64>>>()
        };
        let ln_weight = |batch: &Samples, k: usize| {
            let weight = &batch.kept[k + 1];
            if batch.weighted() { weight.value.ln() + weight.ln_scale } else { Lanes::splat(0.0) }
        };
        Some(Self {
            stage: block.stage,
            values: lists(&|batch, k| batch.kept[k].value),
            ln_weights: if block.weighted() { lists(&ln_weight) } else { Vec::new() },
            within: within.cloned(),
        })
    }

    /// Each value with the logarithm of what it counts for, where the average unit counts for 1.
    pub fn weighted_values(&self) -> impl Iterator<Item = (f64, f64)> {
        let ln_share = -libm::log(self.values.len() as f64);
        let factors = self.within.as_ref().map_or(&[][..], |within| &within.factors);
        self.values.iter().enumerate().flat_map(move |(k, values)| {
            values.iter().enumerate().map(move |(unit, value)| {
                let ln_weight = self.ln_weights.get(k).map_or(0.0, |ln_weights| ln_weights[unit]);
                (*value, ln_share + ln_weight + factors.get(unit).map_or(0.0, |factor| libm::log(*factor)))
            })
        })
    }
}
