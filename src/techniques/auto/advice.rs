//! Saying why there was little gain, from the way in which the model takes its draws.

use crate::model::Usage;
use crate::stats::Advice;

/// With this gain, a habit that often harms has evidently done little harm.
const AMPLE_GAIN: f64 = 1_000.0;

/// The likeliest cause, if there is one.
pub(super) fn advise(usage: &Usage, hangs_on_last_bits: bool, gain: Option<f64>) -> Vec<Advice> {
    let is_poor = gain.is_none_or(|gain| gain < AMPLE_GAIN);
    let causes = [
        (usage.forks && is_poor).then_some(Advice::ForkedGenerator),
        hangs_on_last_bits.then_some(Advice::ReadsLastBits),
        (usage.varies_in_raw_reads() && is_poor).then_some(Advice::DrawCountVaries),
    ];
    causes.into_iter().flatten().take(1).collect()
}
