//! The pilot's first look at a parameter: how far it can move before it matters as much as the draws.

use super::parameter::{Parameter, Span};
use super::pilot::{Pilot, Rung};
use super::reading::Reading;
use super::stencil::{Derivative, Step};
use crate::error::Result;
use crate::stats::StepDoubt;

/// The tiny step is this share of the parameter's scale. No limit that it shows is below this many times that.
const TINY_SHARE: f64 = 1.0 / (1 << 20) as f64;
const LEAST_LIMIT: f64 = 64.0;
/// A step goes at most this share of the way that matters as much as the draws, and so far where nothing else gives a scale.
pub(super) const OF_CHANGE: f64 = 0.4;
const MOST_FREE_STEP: f64 = 1e6;
/// The first step is this share of the parameter. The largest is this share of that, or of 1 if that is more.
const FIRST_SHARE: f64 = 0.125;
const MOST_SHARE: f64 = 0.25;
/// Where noise hides the slopes, the tiny step grows by at most this factor, so many times.
const MOST_GROWTH: f64 = 256.0;
const MOST_GROWTHS: usize = 3;
/// From this width of the tiny step on, those would not get past the noise.
const CHAOTIC: f64 = 0.03;
/// A parameter is cramped if its largest step spans less than this share of the way, and so few samples would meet a jump.
const CRAMPED: f64 = 0.01;
const LEAST_SPANNING: f64 = 10.0;

impl Rung {
    fn way(&self) -> Option<f64> {
        self.readings.iter().filter_map(Reading::way_by_slopes).reduce(f64::min)
    }

    fn limit_by_slopes(&self) -> f64 {
        self.way().map_or(f64::INFINITY, |way| OF_CHANGE * way)
    }
}

fn largest_step(parameter: &Parameter) -> f64 {
    MOST_SHARE * parameter.scale().max(1.0)
}

impl Pilot<'_, '_, '_> {
    /// The longest step that the slopes and the curvature allow, from a reading at a tiny one.
    fn limit(&mut self, parameter: &mut Parameter, mut rung: Rung) -> Result<f64> {
        for _ in 0..MOST_GROWTHS {
            if !rung.any(Reading::is_unsteady) {
                break;
            }
            let size = rung.derivative.size();
            let growth = rung.readings.iter().map(Reading::safe_growth).fold(MOST_GROWTH, f64::min);
            let step = self.safe_step(parameter, largest_step(parameter).min(growth * size))?;
            let larger = if step.size.abs() > size { self.read(Derivative::First(step))? } else { None };
            let Some(larger) = larger else { break };
            let pairs = rung.readings.iter().zip(&larger.readings);
            let growths = pairs.filter_map(|(own, larger)| own.growth_by_curvature(larger));
            if let Some(growth) = growths.reduce(f64::min) {
                return Ok(rung.limit_by_slopes().min(growth * size));
            }
            rung = larger;
            if !rung.any(Reading::is_rough) {
                break;
            }
        }
        Ok(rung.limit_by_slopes())
    }

    /// The first and the largest step of a parameter.
    pub fn survey(&mut self, parameter: &mut Parameter) -> Result<Span> {
        let tiny = self.safe_step(parameter, TINY_SHARE * parameter.scale())?;
        let rung = self.read(Derivative::First(tiny))?;
        let chaos = rung.iter().flat_map(|rung| &rung.readings).map(Reading::chaos).fold(0.0, f64::max);
        self.chaos[parameter.index] = chaos;
        parameter.doubt = (chaos > CHAOTIC).then_some(StepDoubt::Chaotic);
        let limit = match rung.filter(|_| parameter.doubt.is_none()) {
            Some(rung) => self.limit(parameter, rung)?.max(LEAST_LIMIT * tiny.size.abs()),
            None => f64::INFINITY,
        };
        let reach = parameter.step(limit.min(f64::MAX)).reach_in_steps();
        let limit = limit * Step::CENTRAL_REACH / reach;
        if parameter.is_free && limit.is_finite() {
            let first = limit.min(MOST_FREE_STEP * parameter.scale());
            return Ok(Span { first, most: first });
        }
        Ok(Span {
            first: limit.min(FIRST_SHARE * parameter.scale()),
            most: limit.min(largest_step(parameter)),
        })
    }

    /// From a reading of its first derivative. Its own size may hold it back, and so may an output that it moves more.
    pub fn cramping(&self, parameter: &Parameter, rung: &Rung) -> Option<StepDoubt> {
        let limit = rung.limit_by_slopes();
        let longest = if parameter.is_free {
            limit
        } else {
            parameter.step(limit.min(largest_step(parameter))).size.abs()
        };
        let units = self.units as f64 + self.main_units.unwrap_or(0.0);
        let is_cramped = |reading: &Reading| {
            let spanned = reading.way_by_slopes().map(|way| longest / way);
            spanned.is_some_and(|spanned| spanned < CRAMPED && spanned * units < LEAST_SPANNING)
        };
        StepDoubt::cramped((0..rung.readings.len()).filter(|output| is_cramped(&rung.readings[*output])))
    }
}
