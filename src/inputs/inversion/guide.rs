//! The guide table of Chen and Asau (1974): the quantile of a discrete law in about one comparison.

use super::rows::SMALLEST_TAIL;
use crate::inputs::laws::{Kind, Law};
use crate::numerics::Tails;
use crate::simd::exp;

/// A count with more likely values than this is inverted directly.
const MOST_COUNTS: f64 = (1 << 20) as f64;

/// Up to this many values, each takes its tail from the law, which keeps fractions such as 3/10 exact.
const FEW_COUNTS: f64 = 512.0;

pub(super) struct Guide {
    /// Each value with the probability up to and including it.
    steps: Vec<(f64, f64)>,
    /// The first step that reaches each of a power of two of equal parts of (0, 1).
    starts: Vec<u32>,
    /// The table serves the probabilities strictly between these.
    range: (f64, f64),
}

impl Guide {
    pub(super) fn new(law: &dyn Law) -> Option<Self> {
        let (before, steps) = if law.kind() == Kind::Listed {
            (0.0, law.atoms().into_iter().map(|(x, _)| (x, law.tails(x).lower)).collect())
        } else {
            likely_counts(law)?
        };
        let parts = (4 * steps.len()).next_power_of_two().clamp(1024, 1 << 20);
        let mut step = 0;
        let starts = (0..parts).map(|part| {
            while step + 1 < steps.len() && steps[step].1 < part as f64 / parts as f64 {
                step += 1;
            }
            step as u32
        });
        Some(Self {
            starts: starts.collect(),
            range: (before, steps.last()?.1.min(1.0 - SMALLEST_TAIL)),
            steps,
        })
    }

    /// The quantile at the lower tail `p`, or NaN where the table has none.
    #[inline(always)]
    pub(super) fn get(&self, p: f64) -> f64 {
        if !(self.range.0 < p && p < self.range.1) {
            return f64::NAN;
        }
        let mut step = self.starts[(p * self.starts.len() as f64) as u32 as usize] as usize;
        while self.steps[step].1 < p {
            step += 1;
        }
        self.steps[step].0
    }

    /// P(X ≤ `x`) just as [`get`](Self::get) sees it, if `x` is before the last step and not before the first.
    pub(super) fn cdf(&self, x: f64) -> Option<f64> {
        let after = self.steps.partition_point(|step| step.0 <= x);
        (0 < after && after < self.steps.len()).then(|| self.steps[after - 1].1)
    }
}

/// The probability below the likely values of a count, and their steps.
fn likely_counts(law: &dyn Law) -> Option<(f64, Vec<(f64, f64)>)> {
    let first = law.quantile(Tails::below(SMALLEST_TAIL));
    let span = law.quantile(Tails::above(SMALLEST_TAIL)) - first;
    (span < MOST_COUNTS).then(|| {
        let before = law.tails(first - 1.0).lower;
        let mut sum = before;
        let steps = (0..=span as u32).map(|k| {
            let x = first + f64::from(k);
            sum = if span < FEW_COUNTS { law.tails(x).lower } else { sum + exp(law.ln_at(x)) };
            (x, sum)
        });
        (before, steps.collect())
    })
}
