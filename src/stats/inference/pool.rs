//! Joining independent runs of one quantity.

use std::collections::HashMap;

use super::independent_sum::{biased_reach, common_exponent};
use crate::error::{Error, Result, require};
use crate::numerics::{Scaled, critical_value};
use crate::simd::normal_quantile;
use crate::stats::results::{Details, Estimate, Figures, Warning};

/// Sound runs are said to disagree in this share of all pools.
const FALSE_ALARMS: f64 = 1e-3;
/// Exact answers may differ by this share of the largest, through rounding alone.
const ROUNDING: f64 = 1e-14;

/// One run, in the units of the pool.
struct Member<'a> {
    estimate: &'a Estimate,
    weight: f64,
    mean: f64,
    std_err: f64,
    bias: f64,
    /// The standard errors that its interval amounts to, below and above the mean.
    spreads: [f64; 2],
}

impl<'a> Member<'a> {
    fn new(estimate: &'a Estimate, weight: f64, exponent: i64) -> Self {
        let own = estimate.figures();
        let in_units = |size: f64| Scaled::new(size, own.exponent).in_units(exponent);
        let critical = critical_value(estimate.ci.level, estimate.degrees_of_freedom.max(1.0));
        Self {
            estimate,
            weight,
            mean: in_units(own.mean),
            std_err: in_units(own.std_err),
            bias: Scaled::from(estimate.details.bias.unwrap_or(0.0)).in_units(exponent),
            spreads: [own.mean - own.low, own.high - own.mean].map(|reach| in_units(reach) / critical),
        }
    }

    /// What it adds to the pool's spread on one side. A bias is common to the runs, and is allowed for apart.
    fn noise(&self, side: usize) -> f64 {
        let critical = critical_value(self.estimate.ci.level, f64::INFINITY);
        self.weight * (self.spreads[side] - self.bias / critical).max(self.std_err)
    }

    /// The square of its distance from `centre` as a normal score, by Wallace's formula (Ann. Math. Stat. 30, 1959).
    fn squared_score(&self, centre: f64, least_spread: f64) -> f64 {
        let t = (self.mean - centre) / self.spreads[usize::from(self.mean < centre)].max(least_spread);
        let freedom = self.estimate.degrees_of_freedom.clamp(1.0, f64::MAX);
        (1.0 - 2.0 / (8.0 * freedom + 3.0)).powi(2) * freedom * libm::log1p(t * t / freedom)
    }
}

/// By Cochran's test. The runs' own variances weigh its centre, which is no estimate of anything.
fn disagreement(members: &[Member]) -> Option<Warning> {
    let widest = |member: &Member| member.spreads[0].max(member.spreads[1]);
    // A skewed run that falls short also shows too small an error. So none counts as more precise than the usual one.
    let mut sizes: Vec<f64> = members.iter().map(|member| widest(member) * member.weight.sqrt()).collect();
    sizes.sort_by(f64::total_cmp);
    let least_spread = |member: &Member| (sizes[(sizes.len() - 1) / 2] / member.weight.sqrt()).max(ROUNDING);
    let precision = |member: &Member| widest(member).max(least_spread(member)).powi(-2);
    let total: f64 = members.iter().map(precision).sum();
    let centre = members.iter().map(|member| precision(member) / total * member.mean).sum();
    let squares: f64 = members.iter().map(|member| member.squared_score(centre, least_spread(member))).sum();
    let freedom = (members.len() - 1) as f64;
    // The quantile of χ², by Wilson and Hilferty's cube.
    let variance = 2.0 / (9.0 * freedom);
    let most = freedom * (1.0 - variance - normal_quantile(FALSE_ALARMS) * variance.sqrt()).powi(3);
    (squares > most).then(|| Warning::RunsDisagree { scatter: (squares / freedom).sqrt() })
}

/// The seeds of all runs within some estimates. A run that counts no evaluations was made by hand, and has none.
fn distinct_seeds(runs: &[Estimate]) -> Result<Vec<u64>> {
    let mut seeds = Vec::new();
    let mut owners = HashMap::new();
    for (index, run) in runs.iter().enumerate() {
        let own = match run.details.pooled_seeds.as_slice() {
            [] if run.evaluations > 0 => std::slice::from_ref(&run.seed),
            pooled => pooled,
        };
        seeds.extend(own);
        let by_hand = own.is_empty().then(|| (run.mean.to_bits(), run.std_err.to_bits()));
        for key in own.iter().map(|seed| (*seed, 0)).chain(by_hand) {
            if let Some(first) = owners.insert(key, index) {
                let given = format_args!("a list whose entries {first} and {index} share the seed {}", key.0);
                return Err(Error::argument("runs", given, "independent, each with a seed of its own"));
            }
        }
    }
    Ok(seeds)
}

/// The share of the evaluations that each run has, or an equal one if none counts any.
fn weights(runs: &[Estimate]) -> Result<Vec<f64>> {
    let uncounted = runs.iter().filter(|run| run.evaluations == 0).count();
    let given = format_args!("a list in which only some count their evaluations");
    require(uncounted == 0 || uncounted == runs.len(), "runs", given, "one in which all do, or none")?;
    let total: f64 = runs.iter().map(|run| run.evaluations.max(1) as f64).sum();
    Ok(runs.iter().map(|run| run.evaluations.max(1) as f64 / total).collect())
}

/// The figures of the weighted mean, and their degrees of freedom.
fn joined(members: &[Member], level: f64, exponent: i64) -> (Figures, f64) {
    let mean =
        members[0].mean + members.iter().map(|own| own.weight * (own.mean - members[0].mean)).sum::<f64>();
    let varying: Vec<&Member> = members.iter().filter(|own| own.estimate.has_varied()).collect();
    // Runs that saw no variation each leave room for a few unseen values, and all together for no more.
    let over_all = |size: &dyn Fn(&Member) -> f64| match varying.is_empty() {
        true => members.iter().map(size).fold(0.0, f64::max),
        false => varying.iter().map(|own| size(own)).fold(0.0, libm::hypot),
    };
    let std_err = over_all(&|own| own.weight * own.std_err);
    // Welch and Satterthwaite's count.
    let part = |own: &&Member| (own.weight * own.std_err / std_err).powi(4) / own.estimate.degrees_of_freedom;
    let freedom = Some(varying.iter().map(part).sum::<f64>().recip())
        .filter(|freedom| !varying.is_empty() && *freedom >= 1.0)
        .unwrap_or(members[0].estimate.degrees_of_freedom.max(1.0));
    let bias = members.iter().map(|own| own.weight * own.bias).sum();
    let reach = |side: usize| {
        biased_reach(critical_value(level, freedom) * over_all(&|own| own.noise(side)), bias, level)
    };
    (Figures { mean, std_err, low: mean - reach(0), high: mean + reach(1), exponent }, freedom)
}

fn details(members: &[Member], pooled_seeds: Vec<u64>) -> Details {
    let each = || members.iter().map(|own| &own.estimate.details);
    let biases = members.iter().filter_map(|own| Some(own.weight * own.estimate.details.bias?));
    let mut advice = Vec::new();
    for own in each().flat_map(|details| &details.advice) {
        advice.extend((!advice.contains(own)).then_some(*own));
    }
    Details {
        bias: biases.reduce(|a, b| a + b),
        unexplored: each().filter_map(|details| details.unexplored).reduce(f64::max),
        advice,
        pooled_seeds,
        ..Details::default()
    }
}

impl Estimate {
    /// Joins independent runs of one quantity, such as those of a job array, into one estimate.
    ///
    /// Each counts by its evaluations. Weights from the runs' own variances would favour those that missed a large
    /// value, and bias the result. So pool runs of like quality: a crude run spoils one that gained much.
    ///
    /// The result has the first run's seed and stop, and every kind of warning that any has. Where they differ by more than
    /// their errors allow, it has [`Warning::RunsDisagree`]; sound runs get that in about one pool of 1,000. Pooling
    /// does not lower a [bias](Details::bias), nor the one of order 1/n that a short run of a ratio or a quantile has.
    /// Of the details it keeps the bias, the unexplored probability, the advice and the seeds.
    ///
    /// ```
    /// use varred::prelude::*;
    ///
    /// let job = |seed| Sobol::new(|d: &mut Draws| d.uniform().exp(), 1).estimate(&Run::evaluations(1_024).seed(seed));
    /// let runs = [job(1)?, job(2)?, job(3)?, job(4)?];
    /// let all = Estimate::pool(&runs)?;
    /// assert!(all.evaluations == 4_096 && all.std_err < runs[0].std_err);
    /// assert!(Estimate::pool(&[job(1)?, job(1)?]).is_err());
    /// # Ok::<(), varred::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If there is no run, two share a seed (also within an earlier pool), their levels of confidence differ, only some count
    /// their evaluations, or one has impossible figures.
    pub fn pool(runs: &[Self]) -> Result<Self> {
        require(!runs.is_empty(), "runs", format_args!("empty"), "a list of at least one")?;
        let level = runs[0].ci.level;
        Self::check_confidence(level)?;
        for run in runs {
            require(
                run.figures().are_possible(),
                "runs",
                run.figures(),
                "estimates with a mean and an interval",
            )?;
            let given = format_args!("a list with intervals at {level} and at {}", run.ci.level);
            require(run.ci.level == level, "runs", given, "one with a single level of confidence")?;
        }
        let seeds = distinct_seeds(runs)?;
        if let [only] = runs {
            return Ok(only.clone());
        }
        let exponent = common_exponent(runs.iter());
        let member = |(run, weight)| Member::new(run, weight, exponent);
        let members: Vec<Member> = runs.iter().zip(weights(runs)?).map(member).collect();
        let (figures, freedom) = joined(&members, level, exponent);
        let mut warnings = Vec::from_iter(disagreement(&members));
        runs.iter().flat_map(|run| &run.warnings).for_each(|warning| warning.join(&mut warnings));
        // Each run's gain tells the variance of crude sampling.
        let crude_share =
            |own: &Member| Some(own.estimate.gain? * (own.weight * own.std_err / figures.std_err).powi(2));
        Ok(Self {
            evaluations: runs.iter().fold(0, |sum, run| sum.saturating_add(run.evaluations)),
            seed: runs[0].seed,
            stop: runs[0].stop,
            gain: members.iter().map(crude_share).sum::<Option<f64>>().filter(|gain| gain.is_finite()),
            warnings,
            details: details(&members, seeds),
            ..Self::from_figures(figures, level, freedom)
        })
    }
}
