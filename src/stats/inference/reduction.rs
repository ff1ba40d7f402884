//! How the means of a model's columns become its answers.

use super::auxiliary::Auxiliary;
use super::cross_fit::CrossFit;
use super::evidence::UnseenMass;
use crate::error::{Error, Result, require};
use crate::stats::results::{Details, Estimates, Warning};
use crate::stats::summaries::Layout;

/// Where the coefficients of the controls come from.
#[derive(Clone, Debug, Default)]
pub(crate) enum Coefficients {
    /// Least squares on the run itself.
    #[default]
    Fitted,
    /// The same, with the controls' covariance known, row by row.
    FittedWith(Vec<f64>),
    /// One for each control, output after output.
    Given(Vec<f64>),
}

/// What a run shows of the variance of crude sampling.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Baseline {
    /// Each output's single is one crude evaluation of it.
    #[default]
    Singles,
    /// The singles are those of `systems` systems, the last of which the others are compared with.
    Differences {
        systems: usize,
    },
    Unknown,
}

impl Baseline {
    /// Which of so many `singles` is subtracted from an output's own, if any is.
    pub fn subtracted(self, output: usize, singles: usize) -> Option<usize> {
        let Self::Differences { systems } = self else { return None };
        let each = singles / systems;
        Some((systems - 1) * each + output.checked_rem(each)?)
    }
}

/// What couples the two evaluations of a pair.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Coupling {
    Mirror,
    CommonDraws,
}

/// The probabilities whose quantiles are wanted, or the mean beyond each.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Quantiles<'a> {
    pub levels: &'a [f64],
    pub shortfall: bool,
}

/// A smooth function of the outputs' means.
pub(crate) type Function<'a> = &'a (dyn Fn(&[f64]) -> f64 + Sync);

/// What a model carries outward to whichever estimator runs it.
#[derive(Clone, Default)]
pub(crate) struct Reduction<'a> {
    /// The known mean of each control.
    pub known_means: Vec<f64>,
    /// Whether the weight is a last control, of mean 1.
    pub weight_control: bool,
    pub coefficients: Coefficients,
    /// Whether the controls are the indicators of strata.
    pub post_stratified: bool,
    pub self_normalized: bool,
    /// Whether the outputs carry the weights of different targets.
    pub several_targets: bool,
    /// Whether the weights should average 1.
    pub unit_weight: bool,
    pub function: Option<Function<'a>>,
    pub quantiles: Option<Quantiles<'a>>,
    pub auxiliary: Option<Auxiliary>,
    pub baseline: Baseline,
    /// If there are any, the singles come twice: as they are, and less these.
    pub single_offsets: Vec<f64>,
    pub coupling: Option<Coupling>,
    /// Whether the columns are read as they are, by a pilot, and never become answers.
    pub unchecked: bool,
    /// What is known before the main run.
    pub unseen: UnseenMass,
    pub cross_fits: Vec<Option<CrossFit>>,
    pub details: Details,
    pub warnings: Vec<Warning>,
}

impl Reduction<'_> {
    /// What tells it from another that would be given the same samples.
    pub fn signature(&self) -> impl std::fmt::Debug {
        let kind = [self.weight_control, self.post_stratified, self.self_normalized, self.function.is_some()];
        (kind, &self.known_means, &self.coefficients, self.quantiles, self.coupling)
    }

    /// The controls, the weight included if it is one.
    pub fn controls(&self) -> usize {
        self.known_means.len() + usize::from(self.weight_control)
    }

    /// The coefficients that the run itself has to fit.
    pub fn fitted(&self) -> usize {
        if matches!(self.coefficients, Coefficients::Given(_)) { 0 } else { self.controls() }
    }

    /// Whether each answer is the mean of its output, and no more.
    pub fn is_plain(&self) -> bool {
        self.controls() == 0 && !self.self_normalized && self.function.is_none() && self.quantiles.is_none()
    }

    /// Refuses a known covariance of the controls, unless the samples are `as_drawn`: independent and not reweighted.
    pub fn check_covariance_holds(&self, as_drawn: bool) -> Result<()> {
        let allowed =
            "used with a pilot here, since the technique around it changes the controls' covariance";
        let holds = as_drawn || !matches!(self.coefficients, Coefficients::FittedWith(_));
        require(holds, "known_covariance", format_args!("given"), allowed)
    }

    pub fn check_controls(&self, controls: usize) -> Result<()> {
        let controls = if self.auxiliary.is_some() { 0 } else { controls };
        match self.known_means.len() {
            known if known == controls => Ok(()),
            0 => Err(Error::argument(
                "model",
                "one that returns controls",
                "wrapped in `ControlVariates`, with their known means (for several outputs, return an array)",
            )),
            _ if controls == 0 => Err(Error::argument(
                "model",
                "one that returns no controls",
                "one that returns `(output, [controls])`, as a tuple",
            )),
            known => Err(Error::argument(
                "known_means",
                format_args!("a list of {known}"),
                format_args!("a list of {controls}, one for each control that the model returns"),
            )),
        }
    }

    /// Checks that a model's columns suit the reduction, and give one answer if `single` is set.
    pub fn check(&self, layout: Layout, single: bool) -> Result<()> {
        if self.unchecked {
            return Ok(());
        }
        if let Some(quantiles) = self.quantiles {
            let alone = layout.outputs == 1 && self.controls() == 0 && self.function.is_none();
            require(
                alone,
                "model",
                format_args!("one with several outputs, controls or a function"),
                "one with a single plain output, for quantiles; a `DistributionFunction` can take controls",
            )?;
            Estimates::check_single(if single { quantiles.levels.len() } else { 1 })?;
        }
        if single && self.function.is_none() {
            Estimates::check_single(layout.outputs)?;
        }
        self.check_controls(layout.controls)?;
        match &self.coefficients {
            Coefficients::Given(given) if given.len() != layout.outputs * self.controls() => {
                Err(Error::argument(
                    "coefficients",
                    format_args!("a list of {}", given.len()),
                    format_args!(
                        "a list of {}, one for each output and control",
                        layout.outputs * self.controls()
                    ),
                ))
            }
            _ => Ok(()),
        }
    }
}
