//! From the families that reach the threshold to an estimate and its error.
//!
//! A family is all that descends from one independent sample. Whatever correlates states, within a level or
//! between levels, happens inside a family, so families are the independent units.

use super::chains::Particle;
use crate::numerics::{Scaled, critical_value};
use crate::stats::{Estimate, Figures, Warning};
use crate::wire::wire_struct;

/// With fewer effective families than this, their spread says too little.
const FEW_FAMILIES: f64 = 10.0;

/// Sums over climbs. Each climb counts in proportion to its independent samples.
#[derive(Clone, Copy)]
pub(super) struct Families {
    /// The independent samples, most of which leave no family.
    samples: f64,
    /// The sums of the first, second and fourth powers of the families' contributions.
    powers: [Scaled; 3],
    /// For climbs that died out: the samples times a probability that they could have missed.
    missed: Scaled,
}

wire_struct!(Families { samples, powers, missed });

fn sizes(particles: &[Particle]) -> impl Iterator<Item = f64> {
    particles.chunk_by(|a, b| a.ancestor == b.ancestor).map(|family| family.len() as f64)
}

/// The number of families among particles that are in the order of their ancestors.
pub(super) fn count(particles: &[Particle]) -> f64 {
    sizes(particles).count() as f64
}

impl Families {
    pub const NONE: Self = Self { samples: 0.0, powers: [Scaled::ZERO; 3], missed: Scaled::ZERO };

    /// Adds a climb from `samples` samples, in which each of the `arrivals` stands for probability `each`.
    pub fn add(&mut self, samples: u64, arrivals: &[Particle], each: Scaled) {
        self.samples += samples as f64;
        for size in sizes(arrivals) {
            let contribution = each * (size * samples as f64);
            let square = contribution * contribution;
            let [first, second, fourth] = self.powers;
            self.powers = [first + contribution, second + square, fourth + square * square];
        }
    }

    /// Adds a climb that died out above a level of the given probability, where it had `families` left.
    pub fn add_extinct(&mut self, samples: u64, probability: Scaled, families: f64, level: f64) {
        let unseen = -libm::expm1(libm::log(0.5 * (1.0 - level)) / families);
        self.samples += samples as f64;
        self.missed = self.missed + probability * (unseen * samples as f64);
    }

    pub fn is_empty(&self) -> bool {
        self.powers[0] == Scaled::ZERO
    }

    /// The estimate, with an interval at confidence `level`.
    pub fn estimate(&self, level: f64) -> Estimate {
        let [sum, squares, fourths] = self.powers;
        if self.is_empty() {
            let Scaled { value: high, exponent } = self.missed / self.samples;
            let std_err = high / critical_value(level, f64::INFINITY);
            let figures = Figures { mean: 0.0, std_err, low: 0.0, high, exponent };
            return Estimate {
                warnings: vec![Warning::NoVariation],
                ..Estimate::from_figures(figures, level, 1.0)
            };
        }
        let effective = (sum * sum / squares).to_f64();
        let relative_variance = ((self.samples / effective - 1.0) / (self.samples - 1.0).max(1.0)).max(0.0);
        // Satterthwaite's count for a sum of squares with a Poisson number of terms.
        let freedom = (2.0 * (squares * squares / fourths).to_f64()).min(self.samples - 1.0).max(1.0);
        // A product of many shares is near lognormal, and its median lies below its mean.
        let ln_variance = libm::log1p(relative_variance);
        let reach = critical_value(level, freedom) * ln_variance.sqrt();
        let Scaled { value: mean, exponent } = sum / self.samples;
        let end = |reach: f64| mean * libm::exp(0.5 * ln_variance + reach);
        let low = end(-reach).min(mean);
        let high = end(reach).min(Scaled::from(1.0).in_units(exponent));
        let figures = Figures { mean, std_err: mean * relative_variance.sqrt(), low, high, exponent };
        let mut estimate = Estimate::from_figures(figures, level, freedom);
        estimate
            .warnings
            .extend((effective < FEW_FAMILIES).then_some(Warning::FewFamilies { count: effective }));
        estimate.warnings.extend((relative_variance == 0.0).then_some(Warning::NoVariation));
        estimate
    }
}
