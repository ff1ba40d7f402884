//! The derivatives of a mean in its parameters, by finite differences on common draws.
//!
//! Too small a step drowns a jump in noise, and too large a one is biased. So a pilot tries a few, sees whether the model is
//! smooth, kinked or jumps in each parameter, and sizes each step to the budget or the tolerance. A jump keeps a large step,
//! even beside a smooth part that alone would allow a tiny one.
//!
//! Each derivative comes from central differences at a step and at twice that. Richardson's extrapolation takes off the bias that
//! they show, and the interval still allows for twice as much: [`Details::bias`](crate::Details::bias). At a bound, the
//! differences are one-sided.
//!
//! ```
//! use varred::prelude::*;
//!
//! // A digital call, in the spot and the volatility. Its derivative along a path is zero.
//! let digital = |p: &[f64], d: &mut Draws| p[0] * (p[1] * d.normal() - 0.5 * p[1] * p[1]).exp() > 100.0;
//! let all = Auto::new(Gradient::new(digital, [100.0, 0.2])).estimate_all(&Run::evaluations(1 << 17).seed(1))?;
//! let [price, delta, vega] = &all[..] else { unreachable!() };
//! assert!((price.mean - 0.460_172).abs() < 1e-3);
//! assert!((delta.mean / 0.019_847_6 - 1.0).abs() < 0.02 && (vega.mean / -0.198_476 - 1.0).abs() < 0.1);
//! # Ok::<(), varred::Error>(())
//! ```
//!
//! Source: P. Glasserman, *Monte Carlo Methods in Financial Engineering* (2004), section 7.1.

mod differences;
mod parameter;
mod pilot;
mod reading;
mod search;
mod stencil;
mod survey;

use self::differences::{Function, differences};
use self::parameter::Parameter;
use self::pilot::{Pilot, READING_COST};
use self::stencil::{Derivative, Step};
use crate::engine::{debug_fields, estimator};
use crate::error::{Result, require, require_finite, require_within};
use crate::model::{Draws, LaneDraws, Output, Pilots, Prepare, Prepared, Vectorized, plain, vectorized};
use crate::stats::MAX_CONTROLS;

/// The pilot takes at most this part of a budget. Its readings are sized for each search to take so many.
const PILOT_DIVISOR: u64 = 4;
const AFFORDED_READINGS: u64 = 8;
/// The samples of a reading, at least and at most. To a tolerance, they are this part of the first round.
const LEAST_UNITS: u64 = 4;
const MOST_UNITS: u64 = 1 << 13;
const FIRST_ROUND_DIVISOR: u64 = 2;
/// The calls that a derivative in one parameter takes.
const CALLS_EACH: u64 = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Wanted {
    First,
    Second,
    Mixed,
}

/// The mean of a function, and then its derivative in each parameter. See the [module](self).
///
/// It is a model of several outputs, so call [`estimate_all`](crate::Estimator::estimate_all). A function of several outputs gives all those of its first
/// output, then of its second, and so on. The function may reweight its draws.
///
/// A sample calls the function once, four times more for each derivative, and eight for a mixed one. Every call counts as an
/// evaluation. The pilot takes about a tenth of a budget, and at most a quarter.
/// [`Details::difference_step`](crate::Details::difference_step) has the steps. If their bias keeps a run from its tolerance, it
/// starts afresh with smaller ones; with given steps, it ends and warns.
///
/// Without [`bounds`](Self::bounds) or given steps, a parameter goes at most half of its way to zero. One between −1 and 1 stays there, and a
/// larger one at most doubles. If that is too little to show a jump, [`StepTooSmall`](crate::Warning::StepTooSmall) warns. One that
/// is zero, or has bounds, moves as far as the model calls for. Where the function gives an error or NaN, the pilot keeps away.
///
/// # Errors
///
/// If there are no parameters, or one is not finite; if there are more than 1,024 derivatives in all; if steps or bounds are not
/// one for each parameter, or do not fit them; if the function returns controls; and those of every
/// [`Estimator`](crate::Estimator::estimate).
#[derive(Clone)]
#[must_use]
pub struct Gradient<F> {
    function: F,
    options: Options,
}

#[derive(Clone, Debug)]
struct Options {
    parameters: Vec<f64>,
    steps: Option<Vec<f64>>,
    bounds: Option<Vec<(f64, f64)>>,
    wanted: Wanted,
}

impl<F> Gradient<F> {
    /// Differentiates the mean of `function` at these `parameters`.
    pub fn new<O: Output>(function: F, parameters: impl AsRef<[f64]>) -> Self
    where
        F: Fn(&[f64], &mut Draws) -> O + Sync,
    {
        Self { function, options: Options::new(parameters.as_ref()) }
    }

    /// Takes these steps, one for each parameter, and runs no pilot. The function is called up to two steps away, or four on one
    /// side if a bound is nearer. Only [`bounds`](Self::bounds) then keep a parameter from crossing zero.
    pub fn difference_steps(mut self, steps: impl AsRef<[f64]>) -> Self {
        self.options.steps = Some(steps.as_ref().to_vec());
        self
    }

    /// The least and the greatest value of each parameter at which the function may be called. They may be infinite.
    pub fn bounds(mut self, bounds: impl AsRef<[(f64, f64)]>) -> Self {
        self.options.bounds = Some(bounds.as_ref().to_vec());
        self
    }

    /// Adds the second derivative in each parameter, after the first derivatives.
    pub fn second_derivatives(mut self) -> Self {
        if self.options.wanted == Wanted::First {
            self.options.wanted = Wanted::Second;
        }
        self
    }

    /// Adds the second derivatives, and after them that in each pair of parameters: (0, 1), (0, 2), …, (1, 2), and so on.
    pub fn mixed_derivatives(mut self) -> Self {
        self.options.wanted = Wanted::Mixed;
        self
    }
}

impl<F> Gradient<Vectorized<F>> {
    /// The same as [`new`](Gradient::new), for a function that works on [`Lanes`](crate::Lanes).
    pub fn vectorized<O: Output<LaneDraws>>(function: F, parameters: impl AsRef<[f64]>) -> Self
    where
        F: Fn(&[f64], &mut LaneDraws) -> O + Sync,
    {
        Self { function: Vectorized { function }, options: Options::new(parameters.as_ref()) }
    }
}

fn most_units(pilots: &dyn Pilots) -> u64 {
    pilots.first_round().map_or(MOST_UNITS, |first| (first / FIRST_ROUND_DIVISOR).min(MOST_UNITS))
}

impl Options {
    fn new(parameters: &[f64]) -> Self {
        Self { parameters: parameters.to_vec(), steps: None, bounds: None, wanted: Wanted::First }
    }

    fn checked_parameters(&self) -> Result<Vec<Parameter>> {
        let count = self.parameters.len();
        require_within("the number of parameters", count, 1, MAX_CONTROLS)?;
        require_finite("parameters", &self.parameters)?;
        let lengths = [
            ("difference_steps", self.steps.as_ref().map(Vec::len)),
            ("bounds", self.bounds.as_ref().map(Vec::len)),
        ];
        for (name, length) in lengths.map(|(name, length)| (name, length.unwrap_or(count))) {
            let allowed = format_args!("a list of {count}, one for each parameter");
            require(length == count, name, format_args!("a list of {length}"), allowed)?;
        }
        let unbounded = self.steps.as_ref().map(|_| (f64::NEG_INFINITY, f64::INFINITY));
        let bounds = |index: usize| self.bounds.as_ref().map(|bounds| bounds[index]).or(unbounded);
        (0..count).map(|index| Parameter::new(index, self.parameters[index], bounds(index))).collect()
    }

    fn kinds(&self) -> &'static [fn(Step) -> Derivative] {
        if self.wanted == Wanted::First {
            &[Derivative::First]
        } else {
            &[Derivative::First, Derivative::Second]
        }
    }

    /// The parameters of each mixed derivative.
    fn pairs(&self) -> impl Iterator<Item = [usize; 2]> {
        let count = if self.wanted == Wanted::Mixed { self.parameters.len() } else { 0 };
        (0..count).flat_map(move |first| (first + 1..count).map(move |second| [first, second]))
    }

    fn given(&self, parameters: &[Parameter], sizes: &[f64]) -> Result<Vec<Derivative>> {
        let steps = parameters
            .iter()
            .zip(sizes)
            .map(|(own, size)| own.given_step(*size))
            .collect::<Result<Vec<_>>>()?;
        let alone = self.kinds().iter().flat_map(|kind| steps.iter().copied().map(kind));
        Ok(alone
            .chain(self.pairs().map(|[first, second]| Derivative::Mixed(steps[first], steps[second])))
            .collect())
    }

    fn searched(
        &self,
        mut parameters: Vec<Parameter>,
        function: &Function,
        pilots: &mut dyn Pilots,
    ) -> Result<Vec<Derivative>> {
        let alone = self.kinds().len() * parameters.len();
        let pairs = self.pairs().count();
        // A mixed derivative takes twice the calls.
        let shares = (alone + 2 * pairs) as u64;
        let allowance = pilots.room() / PILOT_DIVISOR / shares;
        let most_units = most_units(pilots);
        let units = (allowance / (AFFORDED_READINGS * READING_COST)).min(most_units).max(LEAST_UNITS);
        let main_units =
            pilots.budget().map(|budget| (budget as f64 / (1 + CALLS_EACH * shares) as f64).max(1.0));
        let run = 1 + alone + pairs;
        let chaos = vec![0.0; parameters.len()];
        let mut pilot = Pilot { pilots, function, units, main_units, run, allowance: 0, chaos };
        let mut all: Vec<Derivative> = Vec::new();
        for kind in self.kinds() {
            for parameter in &mut parameters {
                pilot.allowance += allowance;
                all.push(pilot.step(parameter, *kind, 1 + all.len())?);
            }
        }
        for pair in self.pairs() {
            pilot.allowance += 2 * allowance;
            all.push(pilot.mixed(pair.map(|own| all[parameters.len() + own].steps()[0]), 1 + all.len())?);
        }
        let share = pilots.step_share();
        Ok(all.into_iter().map(|derivative| derivative.scaled(share)).collect())
    }

    fn prepare<'a>(
        &self,
        at: &dyn Fn(Vec<f64>) -> Result<Prepared<'a>>,
        pilots: &mut dyn Pilots,
    ) -> Result<Prepared<'a>> {
        let parameters = self.checked_parameters()?;
        let outputs = at(self.parameters.clone())?.shape.outputs.unwrap_or(1);
        let each = self.kinds().len() * parameters.len() + self.pairs().count();
        require_within("the number of derivatives", outputs * each, 1, MAX_CONTROLS)?;
        let function = Function { at, parameters: &self.parameters, bounds: self.bounds.as_deref() };
        let derivatives = match &self.steps {
            Some(sizes) => self.given(&parameters, sizes)?,
            None => self.searched(parameters, &function, pilots)?,
        };
        let mut model = differences(&function, &derivatives)?;
        if self.steps.is_none() && pilots.first_round().is_some() {
            // A shorter run could stop before it has met the jumps that the steps were sized for.
            model.shape.first_round = model.shape.first_round.max(most_units(pilots));
        }
        Ok(model)
    }
}

impl<O: Output, F: Fn(&[f64], &mut Draws) -> O + Sync> Prepare for Gradient<F> {
    fn prepare(&self, pilots: &mut dyn Pilots) -> Result<Prepared<'_>> {
        let at = |parameters: Vec<f64>| plain(move |draws: &mut Draws| (self.function)(&parameters, draws));
        self.options.prepare(&at, pilots)
    }
}

impl<O: Output<LaneDraws>, F: Fn(&[f64], &mut LaneDraws) -> O + Sync> Prepare for Gradient<Vectorized<F>> {
    fn prepare(&self, pilots: &mut dyn Pilots) -> Result<Prepared<'_>> {
        let at = |parameters: Vec<f64>| {
            vectorized(
                #[inline(always)]
                move |draws: &mut LaneDraws| (self.function.function)(&parameters, draws),
            )
        };
        self.options.prepare(&at, pilots)
    }
}

estimator!(model [O: Output, F: Fn(&[f64], &mut Draws) -> O + Sync] Gradient<F>);
estimator!(model [O: Output<LaneDraws>, F: Fn(&[f64], &mut LaneDraws) -> O + Sync] Gradient<Vectorized<F>>);
debug_fields!(Gradient<F> { options });
