//! An estimate as words, as a checkpoint holds it. `docs/stored-format.md` describes them.
//!
//! Every later release must read these. So no number may change, and a new field of `Details` goes last.

use super::advice::Advice;
use super::details::{Details, Fidelity, Level, Rates};
use super::estimate::{Estimate, Figures, Stop};
use super::warning::Warning;
use crate::wire::{Wire, wire_enum, wire_struct};

wire_enum!(Stop { 0 => Budget, 1 => Tolerance, 2 => Ceiling, 3 => Requested, 4 => Time });
wire_enum!(Advice { 0 => ReadsLastBits, 1 => DrawCountVaries, 2 => ForkedGenerator });
wire_enum!(Warning {
    0 => NoVariation,
    1 => FewSamples { count },
    2 => FewContributors { count },
    3 => HeavyTail { pareto_k },
    4 => UnevenWeights { effective_sample_size },
    5 => MeanWeight { observed },
    6 => MissingSupport,
    7 => KnownMean { control, declared, observed },
    8 => EmptyStratum { stratum },
    9 => BiasNotConverged { level, bias },
    10 => LevelsDisagree { level, coarse, fine_below },
    11 => MirroringHarms { correlation },
    12 => CommonDrawsHarm,
    13 => ThresholdNotReached { highest },
    14 => FewFamilies { count },
    15 => UnsteeredDraws,
    16 => CoarseUniforms { share },
    17 => RoundedOntoPole { share },
    18 => FailsFarOut { probability },
    19 => NeglectedRegion,
    20 => Nonlinear,
    21 => ToleranceNotMet,
    22 => VariesWithoutDraws,
    23 => NoRareOutcome { probability },
    24 => StepTooLarge { bias },
    25 => StepTooSmall,
    26 => PathsDiverge,
    27 => RunsDisagree { scatter },
});

wire_struct!(Figures { mean, std_err, low, high, exponent });
wire_struct!(Level { evaluations, mean, variance, cost });
wire_struct!(Fidelity { calls, pilot_calls, cost, correlation });
wire_struct!(Rates { mean, variance, cost });

/// The fields go in a list of words of their own. One that ends early leaves the later fields empty.
macro_rules! wire_details {
    ($($field:ident),* $(,)?) => {
        impl Wire for Details {
            fn put(&self, words: &mut Vec<u64>) {
                let mut fields = Vec::new();
                $(self.$field.put(&mut fields);)*
                fields.put(words);
            }

            fn take(words: &mut &[u64]) -> Option<Self> {
                let fields = Vec::<u64>::take(words)?;
                let rest = &mut fields.as_slice();
                Some(Self { $($field: if rest.is_empty() { Default::default() } else { Wire::take(rest)? }),* })
            }
        }
    };
}

wire_details!(
    pair_correlation,
    effective_sample_size,
    mean_weight,
    ln_mean_weight,
    coefficients,
    r_squared,
    allocation,
    levels,
    rates,
    bias,
    difference_step,
    fidelities,
    thresholds,
    steps,
    branches,
    replicates,
    choice,
    unexplored,
    advice,
    pooled_seeds,
);

impl Wire for Estimate {
    fn put(&self, words: &mut Vec<u64>) {
        self.figures().put(words);
        self.ci.level.put(words);
        self.degrees_of_freedom.put(words);
        self.evaluations.put(words);
        self.seed.put(words);
        self.stop.put(words);
        self.gain.put(words);
        self.warnings.put(words);
        self.details.put(words);
    }

    fn take(words: &mut &[u64]) -> Option<Self> {
        let figures = Figures::take(words).filter(Figures::are_possible)?;
        let level = f64::take(words).filter(|level| Self::check_confidence(*level).is_ok())?;
        let bare = Self::from_figures(figures, level, f64::take(words)?);
        Some(Self {
            evaluations: Wire::take(words)?,
            seed: Wire::take(words)?,
            stop: Wire::take(words)?,
            gain: Wire::take(words)?,
            warnings: Wire::take(words)?,
            details: Wire::take(words)?,
            ..bare
        })
    }
}

#[cfg(all(test, feature = "serde"))]
mod tests {
    use super::*;
    use crate::Comparison;

    /// The samples of the JSON have every field and every warning. These words hold the same, and must never change.
    #[test]
    fn the_words_of_format_1_open_whole() {
        let table = Comparison::from_json(include_str!("../../../tests/data/format-1.json")).unwrap();
        let additions = [
            include_str!("../../../tests/data/format-1-advice.json"),
            include_str!("../../../tests/data/format-1-fidelities.json"),
            include_str!("../../../tests/data/format-1-pooled.json"),
            include_str!("../../../tests/data/format-1-steps.json"),
            include_str!("../../../tests/data/format-1-unexplored.json"),
        ];
        let rows = table.rows.into_iter().map(|row| row.estimate);
        let all: Vec<Estimate> =
            rows.chain(additions.map(|json| Estimate::from_json(json).unwrap())).collect();
        let text = include_str!("../../../tests/data/format-1-estimates.txt");
        let words: Vec<u64> =
            text.split_whitespace().map(|word| u64::from_str_radix(word, 16).unwrap()).collect();
        // One has a NaN, which is not equal to itself.
        assert_eq!(format!("{:?}", Vec::<Estimate>::from_words(&words).unwrap()), format!("{all:?}"));
        assert_eq!(
            format!("{:?}", Vec::<Estimate>::from_words(&all.to_words()).unwrap()),
            format!("{all:?}")
        );
    }
}
