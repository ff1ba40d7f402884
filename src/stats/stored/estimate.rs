//! The stored form of an estimate.

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{FORMAT, check_format, form, is_default, json_methods, stored_by};
use crate::stats::results::{Advice, Details, Estimate, Fidelity, Figures, Level, Rates, Stop, Warning};

stored_by! {
    Warning: StoredWarning, "WarningForm";
    Advice: StoredAdvice, "AdviceForm";
    Level: StoredLevel, "LevelForm";
    Fidelity: StoredFidelity, "FidelityForm";
    Rates: StoredRates, "RatesForm";
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Stop", rename_all = "snake_case")]
enum StopForm {
    Budget,
    Tolerance,
    Ceiling,
    Requested,
    Time,
}

#[rustfmt::skip]
#[derive(Serialize, Deserialize)]
#[serde(remote = "Warning", tag = "kind", rename_all = "snake_case")]
enum WarningForm {
    NoVariation,
    FewSamples { count: u64 },
    FewContributors { #[serde(with = "form")] count: f64 },
    HeavyTail { #[serde(with = "form")] pareto_k: f64 },
    UnevenWeights { #[serde(with = "form")] effective_sample_size: f64 },
    MeanWeight { #[serde(with = "form")] observed: f64 },
    MissingSupport,
    KnownMean { control: usize, #[serde(with = "form")] declared: f64, #[serde(with = "form")] observed: f64 },
    EmptyStratum { stratum: usize },
    MirroringHarms { #[serde(with = "form")] correlation: f64 },
    CommonDrawsHarm,
    Nonlinear,
    ToleranceNotMet,
    BiasNotConverged { level: usize, #[serde(with = "form")] bias: f64 },
    LevelsDisagree { level: usize, #[serde(with = "form")] coarse: f64, #[serde(with = "form")] fine_below: f64 },
    ThresholdNotReached { #[serde(with = "form")] highest: f64 },
    FewFamilies { #[serde(with = "form")] count: f64 },
    UnsteeredDraws,
    CoarseUniforms { #[serde(with = "form")] share: f64 },
    NeglectedRegion,
    RoundedOntoPole { #[serde(with = "form")] share: f64 },
    FailsFarOut { #[serde(with = "form")] probability: f64 },
    VariesWithoutDraws,
    NoRareOutcome { #[serde(with = "form")] probability: f64 },
    StepTooLarge { #[serde(with = "form")] bias: f64 },
    StepTooSmall,
    PathsDiverge,
    RunsDisagree { #[serde(with = "form")] scatter: f64 },
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Advice", tag = "kind", rename_all = "snake_case")]
enum AdviceForm {
    ReadsLastBits,
    DrawCountVaries,
    ForkedGenerator,
}

#[rustfmt::skip]
#[derive(Serialize, Deserialize)]
#[serde(remote = "Level")]
struct LevelForm {
    evaluations: u64,
    #[serde(with = "form")] mean: f64,
    #[serde(with = "form")] variance: f64,
    #[serde(with = "form")] cost: f64,
}

#[rustfmt::skip]
#[derive(Serialize, Deserialize)]
#[serde(remote = "Rates")]
struct RatesForm {
    #[serde(with = "form")] mean: Option<f64>,
    #[serde(with = "form")] variance: Option<f64>,
    #[serde(with = "form")] cost: f64,
}

#[rustfmt::skip]
#[derive(Serialize, Deserialize)]
#[serde(remote = "Fidelity")]
struct FidelityForm {
    calls: u64,
    pilot_calls: u64,
    #[serde(with = "form")] cost: f64,
    #[serde(with = "form")] correlation: Option<f64>,
}

/// Defines the form of [`Details`], where what is empty is left out.
macro_rules! details_form {
    ($($(#[$attribute:meta])* $field:ident: $type:ty,)*) => {
        #[derive(Serialize, Deserialize)]
        #[serde(remote = "Details")]
        struct DetailsForm {
            $($(#[$attribute])* #[serde(default, skip_serializing_if = "is_default")] $field: $type,)*
        }
    };
}

details_form! {
    #[serde(with = "form")] pair_correlation: Option<f64>,
    #[serde(with = "form")] effective_sample_size: Option<f64>,
    #[serde(with = "form")] mean_weight: Option<f64>,
    #[serde(with = "form")] ln_mean_weight: Option<f64>,
    #[serde(with = "form")] coefficients: Vec<f64>,
    #[serde(with = "form")] r_squared: Option<f64>,
    #[serde(with = "form")] allocation: Vec<f64>,
    #[serde(with = "form")] levels: Vec<Level>,
    #[serde(with = "form")] rates: Option<Rates>,
    #[serde(with = "form")] bias: Option<f64>,
    #[serde(with = "form")] difference_step: Option<f64>,
    #[serde(with = "form")] fidelities: Vec<Fidelity>,
    #[serde(with = "form")] thresholds: Vec<f64>,
    steps: Option<u64>,
    branches: Option<u64>,
    replicates: Option<u64>,
    choice: Option<String>,
    #[serde(with = "form")] unexplored: Option<f64>,
    #[serde(with = "form")] advice: Vec<Advice>,
    pooled_seeds: Vec<u64>,
}

#[rustfmt::skip]
#[derive(Serialize, Deserialize)]
struct EstimateForm {
    format: u32,
    #[serde(with = "form")] mean: f64,
    #[serde(with = "form")] std_err: f64,
    #[serde(with = "form")] low: f64,
    #[serde(with = "form")] high: f64,
    #[serde(default, skip_serializing_if = "is_default")] binary_exponent: i64,
    level: f64,
    #[serde(with = "form")] degrees_of_freedom: f64,
    evaluations: u64,
    seed: u64,
    #[serde(with = "StopForm")] stop: Stop,
    #[serde(with = "form", default, skip_serializing_if = "is_default")] gain: Option<f64>,
    #[serde(with = "form", default, skip_serializing_if = "is_default")] warnings: Vec<Warning>,
    #[serde(with = "DetailsForm", default, skip_serializing_if = "is_default")] details: Details,
}

impl Serialize for Estimate {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Figures { mean, std_err, low, high, exponent: binary_exponent } = self.figures();
        let Self { ci, degrees_of_freedom, evaluations, seed, stop, gain, warnings, details, .. } =
            self.clone();
        let format = FORMAT;
        let level = ci.level;
        EstimateForm {
            format,
            mean,
            std_err,
            low,
            high,
            binary_exponent,
            level,
            degrees_of_freedom,
            evaluations,
            seed,
            stop,
            gain,
            warnings,
            details,
        }
        .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Estimate {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let form = EstimateForm::deserialize(deserializer)?;
        let EstimateForm {
            mean,
            std_err,
            low,
            high,
            binary_exponent: exponent,
            evaluations,
            seed,
            stop,
            gain,
            ..
        } = form;
        check_format(form.format)?;
        Self::check_confidence(form.level).map_err(D::Error::custom)?;
        let figures = Figures { mean, std_err, low, high, exponent };
        if !figures.are_possible() {
            return Err(D::Error::custom(
                "the mean, its error and its interval are not those of an estimate",
            ));
        }
        let bare = Self::from_figures(figures, form.level, form.degrees_of_freedom);
        Ok(Self { evaluations, seed, stop, gain, warnings: form.warnings, details: form.details, ..bare })
    }
}

json_methods!(Estimate);
