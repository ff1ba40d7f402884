//! The stored form of a plan.

use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::findings::Findings;
use super::fit_scope::MOST_OUTPUTS;
use super::plan::{Plan, Tried, Verdict};
use super::recipe::{Recipe, Step};
use super::sizing::ReplicateCount;
use crate::measures::Measure;
use crate::model::StreamLayout;
use crate::numerics::Scaled;
use crate::stats::stored::{FORMAT, check_format, form, is_default, json_methods, require_stored};
use crate::stats::{Advice, SearchedOutput, UnseenMass};
use crate::techniques::surrogate::Scope;

/// No plan has more.
const MOST_DRAWS: usize = 4_096;
const MOST_STEPS: usize = 4;

#[derive(Serialize, Deserialize)]
struct StepForm {
    name: String,
    measure: Measure,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "ReplicateCount", rename_all = "snake_case")]
enum ReplicatesForm {
    Fewest,
    Usual,
    Many,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Verdict", rename_all = "snake_case")]
enum VerdictForm {
    Admitted,
    NeglectsARegion,
    HarmsAnOutput,
}

#[rustfmt::skip]
#[derive(Serialize, Deserialize)]
struct TriedForm {
    name: String,
    points: u64,
    #[serde(with = "form")] gain: f64,
    #[serde(with = "VerdictForm")] verdict: Verdict,
}

#[derive(Serialize, Deserialize)]
struct SurrogateForm {
    #[serde(default, skip_serializing_if = "is_default")]
    draws: Option<usize>,
}

#[rustfmt::skip]
#[derive(Serialize, Deserialize)]
struct SearchedForm {
    output: usize,
    #[serde(with = "form")] mean_size: f64,
    binary_exponent: i64,
}

#[rustfmt::skip]
#[derive(Serialize, Deserialize)]
struct UnseenForm {
    #[serde(with = "form")] total: f64,
    #[serde(with = "form")] each: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")] of: Option<SearchedForm>,
}

#[rustfmt::skip]
#[derive(Serialize, Deserialize)]
struct PlanForm {
    format: u32,
    steps: Vec<StepForm>,
    #[serde(with = "form", default, skip_serializing_if = "is_default")] offsets: Vec<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")] surrogate: Option<SurrogateForm>,
    draws: usize,
    #[serde(default, skip_serializing_if = "is_default")] streams: Option<Vec<(u64, u64)>>,
    #[serde(with = "ReplicatesForm")] replicates: ReplicateCount,
    unseen: UnseenForm,
    #[serde(default, skip_serializing_if = "Vec::is_empty")] tried: Vec<TriedForm>,
    pilot_evaluations: u64,
    #[serde(default, skip_serializing_if = "is_default")] excuse: Option<String>,
    #[serde(default, skip_serializing_if = "is_default")] is_independent: bool,
    #[serde(with = "form", default, skip_serializing_if = "is_default")] advice: Vec<Advice>,
}

impl UnseenForm {
    fn of(UnseenMass { total, each, of }: UnseenMass) -> Self {
        let searched = |SearchedOutput { column, mean_size }| SearchedForm {
            output: column,
            mean_size: mean_size.value,
            binary_exponent: mean_size.exponent,
        };
        Self { total, each, of: of.map(searched) }
    }

    fn is_sound(&self) -> bool {
        let is_a_size = |of: &SearchedForm| {
            let size = Scaled { value: of.mean_size, exponent: of.binary_exponent };
            size == Scaled::ZERO || size.is_possible()
        };
        self.total >= 0.0
            && self.total.is_finite()
            && self.each >= 0.0
            && self.of.as_ref().is_none_or(is_a_size)
    }

    fn into_mass(self) -> UnseenMass {
        let searched = |of: SearchedForm| SearchedOutput {
            column: of.output,
            mean_size: Scaled { value: of.mean_size, exponent: of.binary_exponent },
        };
        UnseenMass { total: self.total, each: self.each, of: self.of.map(searched) }
    }
}

impl Serialize for Plan {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let step =
            |step: &Step| StepForm { name: step.name.to_string(), measure: Measure::clone(&step.measure) };
        let tried = |Tried { name, points, gain, verdict }| TriedForm { name, points, gain, verdict };
        PlanForm {
            format: FORMAT,
            steps: self.recipe.steps.iter().map(step).collect(),
            offsets: self.recipe.offsets.clone(),
            surrogate: self.surrogate.map(|scope| SurrogateForm { draws: scope.draws }),
            draws: self.dimensions,
            streams: self.layout.as_ref().map(|layout| layout.owners()),
            replicates: self.replicates,
            unseen: UnseenForm::of(self.findings.unseen),
            tried: self.tried.iter().cloned().map(tried).collect(),
            pilot_evaluations: self.pilot_evaluations,
            excuse: self.excuse.as_deref().map(String::from),
            is_independent: self.is_independent,
            advice: self.advice.clone(),
        }
        .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Plan {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let form = PlanForm::deserialize(deserializer)?;
        check_format(form.format)?;
        let fitted = form.surrogate.as_ref().and_then(|surrogate| surrogate.draws);
        let mut counts = [form.draws].into_iter().chain(fitted).chain(form.streams.as_ref().map(Vec::len));
        require_stored(
            counts.all(|draws| (1..=MOST_DRAWS).contains(&draws)),
            "a number of draws",
            "from 1 to 4096",
        )?;
        require_stored(form.steps.len() <= MOST_STEPS, "the steps", "at most 4")?;
        require_stored(form.offsets.iter().all(|offset| offset.is_finite()), "the offsets", "finite")?;
        require_stored(form.unseen.is_sound(), "the unseen mass", "a size")?;
        let step = |StepForm { name, measure }| Step { name: name.into(), measure: Arc::new(measure) };
        let tried = |TriedForm { name, points, gain, verdict }| Tried { name, points, gain, verdict };
        Ok(Self {
            recipe: Recipe { steps: form.steps.into_iter().map(step).collect(), offsets: form.offsets },
            surrogate: form.surrogate.map(|_| Scope { draws: fitted, most_outputs: MOST_OUTPUTS }),
            dimensions: form.draws,
            layout: form.streams.map(|owners| Arc::new(StreamLayout::new(owners.into_iter()))),
            replicates: form.replicates,
            tried: form.tried.into_iter().map(tried).collect(),
            pilot_evaluations: form.pilot_evaluations,
            excuse: form.excuse.map(Into::into),
            is_independent: form.is_independent,
            findings: Findings { unseen: form.unseen.into_mass(), ..Findings::default() },
            advice: form.advice,
        })
    }
}

json_methods!(Plan);
