//! Noting how a model takes its draws, and whether their last bits matter.

use super::probe::{PilotValues, Seen, sample};
use crate::engine::Engine;
use crate::error::Result;
use crate::measures::steered;
use crate::model::{Draws, Prepared, Sampler, Usage};
use crate::numerics::variance;
use crate::simd::Bits;
use crate::stats::Samples;

/// The samples that are evaluated again with other last bits.
const REDRAWN_SAMPLES: usize = 32;
/// A sample has changed if it moves by this many standard deviations. A smooth model moves by about 10⁻⁷.
const CHANGE: f64 = 1e-3;
/// One or two may have crossed a jump.
const LEAST_CHANGED: usize = 3;

/// Does some `work` with a model whose draws are noted, in the first `units` units of each stage.
pub(crate) fn noting_usage<T>(
    engine: &mut Engine,
    model: &Prepared,
    units: u64,
    work: impl FnOnce(&mut Engine, &Prepared) -> Result<T>,
) -> Result<(T, Usage)> {
    engine.with_notes(|engine, number| {
        let noted = model.adapt(move |inner: &dyn Sampler, draws: &mut Draws, out: &mut Samples| {
            if draws.table().place.first >= units {
                return inner(draws, out);
            }
            let outer = draws.usage.replace(Box::default());
            inner(draws, out);
            if let Some(own) = std::mem::replace(&mut draws.usage, outer) {
                draws.usage.iter_mut().for_each(|outer| outer.merge((*own).clone()));
                draws.noted.resize_with(draws.noted.len().max(number + 1), Usage::default);
                draws.noted[number].merge(*own);
            }
        });
        work(engine, &noted)
    })
}

impl Seen<'_> {
    /// Whether samples change when the last bits of their draws do.
    pub fn hangs_on_last_bits(&self, engine: &mut Engine) -> Result<bool> {
        let seen = &self.values.values;
        let mut samples = self.unusual_samples();
        samples.truncate(REDRAWN_SAMPLES);
        if samples.len() < LEAST_CHANGED {
            return Ok(false);
        }
        let keys = self.keys(engine, &samples);
        let redrawn = steered(self.model, self.draws, |table| {
            table.set_keys(&Bits(std::array::from_fn(|lane| keys[lane % keys.len()])));
            (0..self.draws).for_each(|column| table.redraw_last_bits(column));
            None
        });
        let (PilotValues { values, unit }, _) = sample(engine, &redrawn, self.tangent, samples.len() as u64)?;
        let factor = (unit / self.values.unit).to_f64();
        let least = CHANGE * variance(seen).sqrt();
        let changed =
            samples.iter().zip(values).filter(|(at, value)| (value * factor - seen[**at]).abs() > least);
        Ok(changed.count() >= LEAST_CHANGED)
    }
}
