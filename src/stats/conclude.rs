//! From a design's evidence and a model's reduction to estimates.

use super::column::Moments;
use super::details::Details;
use super::estimate::Estimate;
use super::estimates::{Basis, Estimates};
use super::evidence::{Evidence, Linear};
use super::reduction::{Baseline, Coefficients, Coupling, Reduction};
use super::regression::{Fit, Penalty, Regression};
use super::warning::Warning;
use crate::error::{Error, Result};
use crate::numerics::Scaled;

/// The confidence at which a known mean is called wrong.
const CONTRADICTED: f64 = 1.0 - 1e-5;
/// The spread of a stratum with fewer samples than this is unknown.
const LEAST_IN_STRATUM: u64 = 3;

/// The estimate of every output. The caller fills in the seed and the reason for stopping.
pub(crate) fn conclude(
    evidence: Evidence,
    reduction: &Reduction,
    level: f64,
    evaluations: u64,
) -> Result<Estimates> {
    let outputs = evidence.units.layout.outputs;
    if !evidence.units.columns.iter().all(|column| (column.moments.mean + column.moments.squares).is_finite())
    {
        return Err(Error::undefined("the model's values are too large to add; scale them down"));
    }
    let weight = evidence.weight();
    if weight.value == Scaled::ZERO {
        return Err(Error::undefined("every sample has weight zero; the proposal never meets the target"));
    }
    if let Some(quantiles) = reduction.quantiles {
        return quantiles.conclude(&evidence, reduction, level, evaluations);
    }
    let one = Linear::constant(1.0);
    let normalizer = if reduction.self_normalized { &weight } else { &one };
    let observed = |column: usize| evidence.column(column).over(normalizer);
    let centered = |(k, known): (usize, &f64)| observed(outputs + k).plus((-known).into(), &one);
    let mut controls: Vec<Linear> = reduction.known_means.iter().enumerate().map(centered).collect();
    controls.extend(reduction.weight_control.then(|| weight.clone().plus((-1.0).into(), &one)));

    let regression = match &reduction.coefficients {
        _ if reduction.fitted() == 0 => None,
        Coefficients::FittedWith(known) => Some(Regression::new(&evidence, &controls, Some(known))?),
        _ => Some(Regression::new(&evidence, &controls, None)?),
    };
    let penalty = regression.as_ref().map_or(Penalty::NONE, |regression| regression.penalty);
    let (details, mut warnings) = shared_findings(&evidence, reduction, observed);

    let (mut estimates, mut quantities) = (Vec::with_capacity(outputs), Vec::with_capacity(outputs));
    for output in 0..outputs {
        let target = observed(output);
        let Fit { coefficients, pulls } = match (&regression, &reduction.coefficients) {
            (Some(regression), _) => regression.fit(&target),
            (None, Coefficients::Given(given)) => {
                let own = &given[output * controls.len()..][..controls.len()];
                Fit { coefficients: own.iter().map(|&beta| beta.into()).collect(), ..Fit::default() }
            }
            (None, _) => Fit::default(),
        };
        let corrected =
            coefficients.iter().zip(&controls).fold(target.clone(), |y, (&beta, z)| y.plus(beta * -1.0, z));
        let quantity = Linear { pulls, ..corrected.clone() };
        let mut estimate = evidence.assess(&quantity, penalty, level);
        estimate.evaluations = evaluations;
        estimate.gain = gain(&evidence, reduction, output, &estimate, normalizer.value);
        estimate.details = details.clone();
        if !controls.is_empty() {
            let left = evidence.spread(&corrected, Penalty::NONE).std_err
                / evidence.spread(&target, Penalty::NONE).std_err;
            estimate.details.r_squared = Some(1.0 - (left * left).to_f64()).filter(|share| share.is_finite());
            estimate.details.coefficients = coefficients.iter().map(|beta| beta.to_f64()).collect();
        }
        estimate.warnings.extend(misplaced(&evidence, reduction, output, &details));
        let relative_error = estimate.relative_error();
        estimate
            .warnings
            .extend(warnings.iter().filter(|warning| warning.matters_at(relative_error)).cloned());
        estimates.push(estimate);
        quantities.push(quantity);
    }
    if let Some(doubt) = telling_failures(&evidence, &estimates, normalizer.value) {
        estimates.iter_mut().for_each(|estimate| estimate.warnings.push(doubt.clone()));
        warnings.push(doubt);
    }
    let estimates =
        Estimates::with_basis(estimates, Basis { evidence, quantities, penalty, details, warnings });
    match reduction.function {
        Some(function) => estimates.into_function(function),
        None => Ok(estimates),
    }
}

/// What the weights, the controls and the coupled pairs show, whichever output is asked for.
fn shared_findings(
    evidence: &Evidence,
    reduction: &Reduction,
    observed: impl Fn(usize) -> Linear,
) -> (Details, Vec<Warning>) {
    let (mut details, mut warnings) = (reduction.details.clone(), reduction.warnings.clone());
    let (samples, count) = (evidence.samples(), evidence.samples().count() as f64);
    let contradicts = |quantity: &Linear, known: f64| {
        let figures = evidence.assess(quantity, Penalty::NONE, CONTRADICTED).figures();
        // A known mean typed in to twelve digits is not wrong.
        let (known, slack) = (Scaled::from(known).in_units(figures.exponent), 1e-12 * figures.mean.abs());
        known < figures.low - slack || known > figures.high + slack
    };
    warnings.extend(samples.misses_support.then_some(Warning::MissingSupport));
    warnings.extend(samples.doubt_of_poles());
    details.replicates = evidence.pooled.as_ref().map(|_| evidence.units.count());

    if samples.weight_column().is_some() {
        let (weights, weight) = (&samples.weights, evidence.weight());
        let effective_sample_size =
            (weights.mean() * weights.mean() / weights.mean_square()).to_f64() * count;
        details.effective_sample_size = Some(effective_sample_size);
        details.mean_weight = Some(weight.value.to_f64());
        details.ln_mean_weight = Some(weight.value.ln());
        if reduction.self_normalized && is_uneven(effective_sample_size, count) {
            warnings.push(Warning::UnevenWeights { effective_sample_size });
        }
        // The weights of a good proposal for a rare event are too wild for their mean to say anything.
        let tame = effective_sample_size > count / 4.0 && {
            let spread = Evidence::of(samples.clone()).spread(&weight, Penalty::NONE);
            !spread.varies || spread.contributors > 30.0
        };
        if (reduction.weight_control || (reduction.unit_weight && tame && !samples.misses_support))
            && contradicts(&weight, 1.0)
        {
            warnings.push(Warning::MeanWeight { observed: weight.value.to_f64() });
        }
    } else if reduction.unit_weight || reduction.self_normalized {
        (details.effective_sample_size, details.mean_weight, details.ln_mean_weight) =
            (Some(count), Some(1.0), Some(0.0));
    }

    let (mut empty_stratum, mut thin_stratum) = (None, None);
    for (control, &declared) in reduction.known_means.iter().enumerate() {
        let seen = observed(samples.layout.outputs + control);
        if reduction.post_stratified && declared > 0.0 && seen.value == Scaled::ZERO {
            empty_stratum.get_or_insert(Warning::EmptyStratum { stratum: control });
        } else if contradicts(&seen, declared) {
            warnings.push(Warning::KnownMean { control, declared, observed: seen.value.to_f64() });
        } else if reduction.post_stratified && declared > 0.0 {
            // (Σw)² / Σw² over the stratum's samples.
            let members = samples.moments(samples.layout.outputs + control);
            let members =
                ((members.mean() * members.mean() / members.mean_square()).to_f64() * count).round() as u64;
            thin_stratum = thin_stratum
                .or((members < LEAST_IN_STRATUM).then_some(Warning::FewSamples { count: members }));
        }
    }
    warnings.extend(empty_stratum.or(thin_stratum));

    if let (Some(coupling), [sum, gap, ..]) = (reduction.coupling, &samples.pair[..]) {
        let correlation = ((sum.variance() - gap.variance()) / (sum.variance() + gap.variance())).to_f64();
        let beyond_noise =
            |correlation: f64| evidence.is_independent() && correlation > 0.02 + 3.0 / count.sqrt();
        if coupling == Coupling::Mirror {
            details.pair_correlation = Some(correlation).filter(|correlation| correlation.is_finite());
            warnings.extend(beyond_noise(correlation).then_some(Warning::MirroringHarms { correlation }));
        } else if beyond_noise(-correlation) {
            warnings.push(Warning::CommonDrawsHarm);
        }
    }
    (details, warnings)
}

/// Warns if the samples that were left out could move an estimate by its standard error.
///
/// A region of probability p adds at most √(p E[f²]), by the Cauchy–Schwarz inequality.
fn telling_failures(evidence: &Evidence, estimates: &[Estimate], normalizer: Scaled) -> Option<Warning> {
    let samples = evidence.samples();
    let tells = |(estimate, single): (&Estimate, &Moments)| {
        !estimate.has_varied()
            || samples.lost_probability() * single.mean_square() / normalizer > estimate.variance()
    };
    samples.doubt_of_failures().filter(|_| estimates.iter().zip(&samples.singles).any(tells))
}

fn is_uneven(effective_sample_size: f64, count: f64) -> bool {
    effective_sample_size < (count / 10.0).min(100.0)
}

/// Warns of uneven weights on an output that is not rare, for then the part of the target that was missed counts.
fn misplaced(
    evidence: &Evidence,
    reduction: &Reduction,
    output: usize,
    details: &Details,
) -> Option<Warning> {
    let (samples, effective_sample_size) = (evidence.samples(), details.effective_sample_size?);
    let applies = !reduction.self_normalized && reduction.baseline == Baseline::Singles;
    if !applies || !is_uneven(effective_sample_size, samples.count() as f64) {
        return None;
    }
    // The typical weight where the output matters, w²f² over wf², is far below 1 under a good proposal.
    let typical_weight = samples.moments(output).mean_square() / samples.singles[output].mean_square();
    (typical_weight.to_f64() > 1.0 / 3.0).then_some(Warning::UnevenWeights { effective_sample_size })
}

fn gain(
    evidence: &Evidence,
    reduction: &Reduction,
    output: usize,
    estimate: &Estimate,
    normalizer: Scaled,
) -> Option<f64> {
    let samples = evidence.samples();
    let crude_variance = match reduction.baseline {
        _ if !estimate.has_varied() => return None,
        Baseline::Singles if samples.reweighted => {
            // E[w f²] is the second moment under the target.
            let square = samples.singles[output].mean_square() / normalizer;
            let variance = square - estimate.scaled_mean() * estimate.scaled_mean();
            // The difference means nothing once it sinks to the error of the squared mean.
            let noise = 2.0 * estimate.relative_error() * (1.0 - (variance / square).to_f64());
            Some(variance).filter(|&variance| (variance / square).to_f64() > noise.min(0.5) + 1e-12)?
        }
        Baseline::Singles => samples.singles[output].variance(),
        Baseline::Differences { systems } if !samples.reweighted => {
            let each = samples.singles.len() / systems;
            let baseline = samples.singles[(systems - 1) * each + output % each].variance();
            (samples.singles[output].variance() + baseline) * systems as f64
        }
        _ => return None,
    };
    Some((crude_variance / (estimate.variance() * estimate.evaluations as f64)).to_f64().min(f64::MAX))
}
