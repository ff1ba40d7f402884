//! Reasons why an interval may not hold.

use std::fmt;

/// A reason to doubt an [`Estimate`](crate::Estimate). `Display` says what is wrong and what to try.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// No spread was seen, so the error is not known. A rare value may have been missed.
    NoVariation,
    /// The error rests on too few independent samples, pairs, groups or replicates.
    #[non_exhaustive]
    FewSamples {
        /// How many there are, less one for each fitted coefficient, or how many a post-stratum has.
        count: u64,
    },
    /// A handful of samples carry the variance, as with a rare event that was hit a few times.
    #[non_exhaustive]
    FewContributors {
        /// Their effective number, (Σd²)² / Σd⁴ over the deviations d.
        count: f64,
    },
    /// The largest contributions fall off so slowly that the variance may be infinite.
    #[non_exhaustive]
    HeavyTail {
        /// The fitted tail index. From 0.5 on there is no variance, and from 1 on no mean.
        pareto_k: f64,
    },
    /// A few weights dominate, in a self-normalized estimate or where the output matters.
    #[non_exhaustive]
    UnevenWeights {
        /// (Σw)² / Σw².
        effective_sample_size: f64,
    },
    /// The weights of a normalized target do not average 1.
    #[non_exhaustive]
    MeanWeight {
        /// What they average.
        observed: f64,
    },
    /// The proposal never draws some values that the target does.
    MissingSupport,
    /// A control's samples contradict its known mean.
    #[non_exhaustive]
    KnownMean {
        /// Which control, counted from 0.
        control: usize,
        /// The mean that was given.
        declared: f64,
        /// The mean that was seen.
        observed: f64,
    },
    /// No sample fell in a stratum of a post-stratified estimate.
    #[non_exhaustive]
    EmptyStratum {
        /// The first such stratum, counted from 0.
        stratum: usize,
    },
    /// The finest level of a multilevel run leaves a bias that dominates the error, or that does not shrink.
    #[non_exhaustive]
    BiasNotConverged {
        /// That level.
        level: usize,
        /// The size of the bias, as far as it can be extrapolated.
        bias: f64,
    },
    /// A level's coarse value has another mean than the fine value of the level below, so their sum is off.
    #[non_exhaustive]
    LevelsDisagree {
        /// The first such level.
        level: usize,
        /// The mean of its coarse value.
        coarse: f64,
        /// The mean of the fine value of the level below.
        fine_below: f64,
    },
    /// Mirrored pairs are positively correlated. The interval holds, but crude sampling does better.
    #[non_exhaustive]
    MirroringHarms {
        /// The correlation within pairs.
        correlation: f64,
    },
    /// Systems on common draws move against each other. The interval holds, but separate runs do better.
    CommonDrawsHarm,
    /// The pilot of a rare-event method did not get to the threshold.
    #[non_exhaustive]
    ThresholdNotReached {
        /// The highest score that it saw.
        highest: f64,
    },
    /// The states or paths that carry the answer in subset simulation or multilevel splitting descend from few first samples.
    #[non_exhaustive]
    FewFamilies {
        /// Their effective number: (Σn)² / Σn² over the families' sizes n, or in splitting, that of the
        /// [contributors](Self::FewContributors) among the families.
        count: f64,
    },
    /// The event depends on draws that subset simulation does not steer, so its chains hardly move.
    UnsteeredDraws,
    /// The answer needs a uniform draw so close to 0 or 1 that its steps of 2⁻⁵² matter.
    #[non_exhaustive]
    CoarseUniforms {
        /// Roughly the share of the estimate that those steps, and what lies beyond the last, put in doubt.
        share: f64,
    },
    /// Some points rounded onto a pole of both the target and the proposal, where their weight cannot be found.
    ///
    /// It can in one dimension, if either is a distribution of `statrs` or an `Inversion`.
    #[non_exhaustive]
    RoundedOntoPole {
        /// The share of the samples that did.
        share: f64,
    },
    /// The model failed on draws that a learnt technique chose, and that crude sampling would hardly have met.
    ///
    /// Those samples count as zero, and a score as below its threshold. The warning comes only if they could matter.
    #[non_exhaustive]
    FailsFarOut {
        /// The probability of such draws, as far as the run has met them.
        probability: f64,
    },
    /// A pilot met values in a place that the main run hardly samples, as at the foot of a second peak. Or it ran out
    /// of room while it searched an event of several regions.
    NeglectedRegion,
    /// A function of means bends too much within their errors for the delta method.
    Nonlinear,
    /// The run reached its ceiling of evaluations or of time before its tolerance, or a bias that more samples would not lower.
    ToleranceNotMet,
    /// The model's output varies although it takes no draws. The seed then means nothing, and no technique helps.
    VariesWithoutDraws,
    /// The pilot of multilevel splitting saw outputs that vary anyway, and no rare outcome as far as it could raise the score.
    #[non_exhaustive]
    NoRareOutcome {
        /// That of the highest level which it reached.
        probability: f64,
    },
    /// The differences at a step and at twice that disagree too much to extrapolate a derivative from.
    #[non_exhaustive]
    StepTooLarge {
        /// The bias that the interval allows for. The true one may be larger.
        bias: f64,
    },
    /// The steps in a parameter are too small to span a jump in it: it has no bounds and is tiny beside the range over which it
    /// matters, or another output holds them down.
    StepTooSmall,
    /// The tiniest step in a parameter sends the paths apart, as a rejection sampler may, so no step can be checked.
    PathsDiverge,
    /// The runs of a [pool](crate::Estimate::pool) differ by more than their errors allow.
    #[non_exhaustive]
    RunsDisagree {
        /// How many times wider they scatter than their errors say.
        scatter: f64,
    },
}

impl Warning {
    pub(crate) fn is_of_a_tail(&self) -> bool {
        matches!(self, Self::HeavyTail { .. } | Self::FewContributors { .. })
    }

    /// Adds it to a list that has none of its kind.
    pub(crate) fn join(&self, list: &mut Vec<Self>) {
        if list.iter().all(|other| std::mem::discriminant(other) != std::mem::discriminant(self)) {
            list.push(self.clone());
        }
    }

    /// Whether a doubt from before the main run still counts beside that run's relative error.
    pub(crate) fn matters_at(&self, relative_error: f64) -> bool {
        !matches!(self, Self::CoarseUniforms { share } | Self::RoundedOntoPole { share } if *share < 0.5 * relative_error.min(1.0))
    }

    /// Whether it comes from a few large values, and so is absent from just those runs that lack them.
    pub(crate) fn shows_heavy_tail(&self) -> bool {
        matches!(self, Self::HeavyTail { .. } | Self::FewFamilies { .. })
    }

    /// Whether more samples may cure it, so that a run should not yet stop at its tolerance.
    pub(crate) fn delays_stop(&self) -> bool {
        matches!(
            self,
            Self::NoVariation
                | Self::FewSamples { .. }
                | Self::FewContributors { .. }
                | Self::FewFamilies { .. }
                | Self::HeavyTail { .. }
                | Self::UnevenWeights { .. }
                | Self::EmptyStratum { .. }
                | Self::Nonlinear
        )
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoVariation => f.write_str(
                "no variation was seen, so the error is unknown; unless the answer is exact, a rare value \
                 was missed: try more evaluations or importance sampling",
            ),
            Self::FewSamples { count } => write!(
                f,
                "the error rests on only {count} independent samples or replicates, and holds only if they \
                 are close to normal: try more"
            ),
            Self::FewContributors { count } => write!(
                f,
                "about {count:.0} samples carry the variance, too few to trust the error: try more \
                 evaluations, or importance sampling towards the values that matter"
            ),
            Self::HeavyTail { pareto_k } => write!(
                f,
                "heavy tail (Pareto k = {pareto_k:.2}): the variance may be infinite and the interval too \
                 narrow; try more evaluations, a wider or defensive proposal, or a change of variable"
            ),
            Self::UnevenWeights { effective_sample_size } => write!(
                f,
                "a few weights dominate (effective sample size {effective_sample_size:.1}): try a proposal \
                 that is wider, or closer to the target"
            ),
            Self::MeanWeight { observed } => write!(
                f,
                "the mean weight is {observed:.3e}, not 1: the proposal misses part of the target, or a \
                 density is not normalized; try a defensive proposal or self-normalization"
            ),
            Self::MissingSupport => f.write_str(
                "the proposal does not cover the target's support, so the estimate is right only if the \
                 output is zero on the rest: try a wider or defensive proposal",
            ),
            Self::KnownMean { control, declared, observed } => write!(
                f,
                "control {control} (counting from 0) was declared to have mean {declared}, but averages \
                 {observed}: check that mean, since the estimate relies on it"
            ),
            Self::EmptyStratum { stratum } => write!(
                f,
                "no sample fell in stratum {stratum}, so its mean is unknown: join it to a neighbour, or \
                 try more evaluations"
            ),
            Self::BiasNotConverged { level, bias } => write!(
                f,
                "the bias has not converged by level {level}, and may exceed its estimate of {bias:.1e}: \
                 allow more levels and evaluations, or check that the corrections shrink"
            ),
            Self::LevelsDisagree { level, coarse, fine_below } => write!(
                f,
                "the coarse value of level {level} averages {coarse:.5e}, but the fine value of the level below \
                 {fine_below:.5e}: both must be the same approximation, or the estimate is wrong"
            ),
            Self::MirroringHarms { correlation } => write!(
                f,
                "mirrored pairs have correlation {correlation:+.2}, so mirroring raises the variance: try \
                 without it"
            ),
            Self::CommonDrawsHarm => f.write_str(
                "the systems move against each other on common draws, which raises the variance: align \
                 their draws with substreams, or run them apart",
            ),
            Self::ThresholdNotReached { highest } => write!(
                f,
                "the pilot found too few scores above the threshold (the highest was {highest:?}), so the \
                 event is impossible or may have been missed: try more evaluations, or a score that rises \
                 steadily towards the event"
            ),
            Self::FewFamilies { count } => write!(
                f,
                "the estimate descends from about {count:.0} independent samples, too few to trust the error, \
                 and the score may be poor, or lead away from what matters: try more evaluations, another score, \
                 or `CrossEntropy`"
            ),
            Self::UnsteeredDraws => f.write_str(
                "the event depends on draws that are not steered, so the chains hardly move: raise \
                 `dimensions`, take them all from one stream, and avoid samplers that reject draws",
            ),
            Self::CoarseUniforms { share } => write!(
                f,
                "the answer needs a uniform or exponential draw near the end of its range, 1e-16 from 0 or \
                 1, which puts a share of about {share:.0e} of the estimate in doubt: remove the pole by a \
                 change of variable or, for a rare event, make that input from a `normal` draw"
            ),
            Self::RoundedOntoPole { share } => write!(
                f,
                "a share of {share:.0e} of the points rounded onto a pole of both densities, so their weight is \
                 unknown: draw the logarithm of the distance from the pole instead"
            ),
            Self::FailsFarOut { probability } => write!(
                f,
                "the model gave an error, NaN or an infinity on rare draws, of probability about {probability:.0e}, \
                 which are missing from the estimate: let it give a number there, for instance by drawing an \
                 `f64` in place of an `f32`"
            ),
            Self::NeglectedRegion => f.write_str(
                "a pilot met values in a place that the run hardly samples, so a peak or a rare outcome may be \
                 missing from the estimate: try more evaluations, or integrate each peak's part of the domain apart",
            ),
            Self::Nonlinear => f.write_str(
                "the function bends too much within the errors of its arguments, as when a denominator is \
                 near zero: try more evaluations",
            ),
            Self::ToleranceNotMet => f.write_str(
                "the run reached its ceiling before its tolerance: raise `max_evaluations` or `max_duration`, \
                 or ask for less (a mean of zero needs an absolute tolerance, and a derivative a small enough step)",
            ),
            Self::VariesWithoutDraws => f.write_str(
                "the model varies although it takes no draws, so the seed means nothing, and the interval holds \
                 only if its calls are independent: pass it the `Draws`, or `d.fork()`, as its generator",
            ),
            Self::NoRareOutcome { probability } => write!(
                f,
                "no rare outcome showed up to a score of probability {probability:.0e}, where the pilot ended, so \
                 one beyond that may be missing: try more evaluations, a finer score, or thresholds of your own"
            ),
            Self::StepTooLarge { bias } => write!(
                f,
                "the step is too large for this derivative, whose bias may exceed its estimate of {bias:.1e}: try a \
                 smaller step or more evaluations, unless the mean has no derivative here"
            ),
            Self::StepTooSmall => write!(
                f,
                "the parameter matters over a far wider range than its steps could take, so a jump in it would \
                 go unseen: give `bounds` to let it move further, or take this output alone"
            ),
            Self::PathsDiverge => write!(
                f,
                "the tiniest step in the parameter sends the paths apart, so the derivative is noisy, and holds only \
                 if the mean is smooth over the step: draw by inversion, on substreams, or give `difference_steps`"
            ),
            Self::RunsDisagree { scatter } => write!(
                f,
                "the pooled runs scatter {scatter:.1} times as widely as their errors allow: check that all ran the \
                 same model, and if they did, try longer runs, since some have missed a rare value"
            ),
        }
    }
}
