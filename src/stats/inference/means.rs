//! The estimates of means, with their controls and their normalization.

use super::assess::assess;
use super::checks::{
    effective_sample_size, harmful_coupling, misplaced_proposal, missing_support, pair_correlation,
    rounded_onto_pole, telling_far_failures, uneven_weights,
};
use super::delta_method::DeltaMethod;
use super::evidence::Evidence;
use super::gain::gain;
use super::known_means::{control_means, mean_weight};
use super::linear::Linear;
use super::reduction::{Baseline, Coefficients, Coupling, Reduction};
use super::regression::{Fit, Penalty, Regression};
use super::shares::{judge_share, whole_of};
use super::spread::Spread;
use crate::error::Result;
use crate::stats::results::{Details, Estimates, Warning};

pub(super) fn conclude_means(
    evidence: Evidence,
    reduction: &Reduction,
    level: f64,
    evaluations: u64,
) -> Result<Estimates> {
    let evidence = Evidence {
        unseen: reduction.unseen,
        cross_fits: reduction.cross_fits.clone(),
        auxiliary: reduction.auxiliary.clone(),
        ..evidence
    };
    evidence.require_defined()?;
    let normalizer = evidence.normalizer(reduction.self_normalized);
    let controls = centred_controls(&evidence, reduction, &normalizer);
    let regression = match &reduction.coefficients {
        _ if reduction.fitted() == 0 => None,
        Coefficients::FittedWith(known) => Some(Regression::new(&evidence, &controls, Some(known))?),
        _ => Some(Regression::new(&evidence, &controls, None)?),
    };
    let penalty = regression.as_ref().map_or(Penalty::NONE, |regression| regression.penalty);
    let details = shared_details(&evidence, reduction);
    let mut warnings = shared_warnings(&evidence, reduction);

    let outputs = evidence.units.layout.outputs;
    let mut estimates = Vec::with_capacity(outputs);
    let mut quantities = Vec::with_capacity(outputs);
    for output in 0..outputs {
        let auxiliary = reduction.auxiliary.as_ref();
        let share = auxiliary.and_then(|all| all.share(output, outputs));
        let whole = share.as_ref().map(|share| whole_of(&evidence, share)).transpose()?;
        let observed = evidence.column(output).over(whole.as_ref().unwrap_or(&normalizer));
        let Fit { coefficients, pulls } = match (&regression, &reduction.coefficients) {
            (Some(regression), _) => regression.fit(&observed),
            (None, Coefficients::Given(given)) => {
                Fit::given(&given[output * controls.len()..][..controls.len()])
            }
            (None, _) => Fit::default(),
        };
        let corrected =
            coefficients.iter().zip(&controls).fold(observed.clone(), |y, (&beta, z)| y.plus(beta * -1.0, z));
        let quantity = Linear { pulls, ..corrected.clone() };
        let mut estimate = assess(&evidence, &quantity, penalty, level);
        estimate.evaluations = evaluations;
        estimate.gain = gain(&evidence, reduction, output, &estimate, normalizer.value);
        share.iter().for_each(|share| judge_share(&evidence, share, &mut estimate));
        let derivative = auxiliary.and_then(|all| all.derivative(output, outputs));
        let difference_step = derivative.and_then(|own| own.differencing.step);
        estimate.details = Details { bias: estimate.details.bias, difference_step, ..details.clone() };
        if !controls.is_empty() {
            estimate.details.r_squared = r_squared(&evidence, &observed, &corrected);
            estimate.details.coefficients = coefficients.iter().map(|beta| beta.to_f64()).collect();
        }
        if !reduction.self_normalized && reduction.baseline == Baseline::Singles {
            estimate.warnings.extend(misplaced_proposal(evidence.samples(), output));
        }
        let relative_error = estimate.relative_error();
        estimate
            .warnings
            .extend(warnings.iter().filter(|warning| warning.matters_at(relative_error)).cloned());
        estimates.push(estimate);
        quantities.push(quantity);
    }
    if let Some(doubt) =
        telling_far_failures(evidence.samples(), reduction.baseline, &estimates, normalizer.value)
    {
        for list in estimates.iter_mut().map(|estimate| &mut estimate.warnings).chain([&mut warnings]) {
            // A pilot's figure is far rougher.
            list.retain(|warning| !matches!(warning, Warning::FailsFarOut { .. }));
            list.push(doubt.clone());
        }
    }
    let joint_law = DeltaMethod { evidence, quantities, penalty, details, warnings };
    match reduction.function {
        Some(function) => joint_law.into_function(&estimates, function),
        None => Ok(Estimates::with_joint_law(estimates, joint_law)),
    }
}

/// The controls less their known means, and the weight less 1 if it is a control.
fn centred_controls(evidence: &Evidence, reduction: &Reduction, normalizer: &Linear) -> Vec<Linear> {
    let less = |quantity: Linear, known: f64| quantity.plus((-known).into(), &Linear::constant(1.0));
    let columns = evidence.units.layout.outputs..;
    let own = columns
        .zip(&reduction.known_means)
        .map(|(column, known)| less(evidence.column(column).over(normalizer), *known));
    own.chain(reduction.weight_control.then(|| less(evidence.weight(), 1.0))).collect()
}

/// The share of the variance that the controls take away.
fn r_squared(evidence: &Evidence, observed: &Linear, corrected: &Linear) -> Option<f64> {
    let error = |quantity: &Linear| Spread::of(evidence, quantity, Penalty::NONE).std_err;
    let left = error(corrected) / error(observed);
    Some(1.0 - (left * left).to_f64()).filter(|share| share.is_finite())
}

/// What the design, the weights and the pairs show, whichever output is asked for.
fn shared_details(evidence: &Evidence, reduction: &Reduction) -> Details {
    let samples = evidence.samples();
    let mut details = reduction.details.clone();
    details.replicates = evidence.pooled.as_ref().map(|_| evidence.units.count());
    if samples.weight_column().is_some() || reduction.unit_weight || reduction.self_normalized {
        let weight = evidence.weight().value;
        let effective = samples.weight_column().map(|_| effective_sample_size(samples));
        details.effective_sample_size = Some(effective.unwrap_or(samples.count() as f64));
        details.mean_weight = Some(weight.to_f64());
        details.ln_mean_weight = Some(samples.weight_column().map_or(0.0, |_| weight.ln()));
    }
    if reduction.coupling == Some(Coupling::Mirror) {
        details.pair_correlation = pair_correlation(samples).filter(|correlation| correlation.is_finite());
    }
    details
}

fn shared_warnings(evidence: &Evidence, reduction: &Reduction) -> Vec<Warning> {
    let samples = evidence.samples();
    let mut warnings = reduction.warnings.clone();
    warnings.extend(missing_support(samples));
    warnings.extend(rounded_onto_pole(samples));
    warnings.extend(uneven_weights(samples).filter(|_| reduction.self_normalized));
    warnings.extend(mean_weight(evidence, reduction));
    warnings.extend(control_means(evidence, reduction));
    warnings.extend(reduction.coupling.and_then(|coupling| harmful_coupling(evidence, coupling)));
    warnings
}
