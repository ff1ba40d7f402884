//! Where a parameter may go, and the steps that fit there.

use super::stencil::Step;
use crate::error::{Result, require};
use crate::stats::StepDoubt;

/// A smaller value than this gives no scale.
const NEGLIGIBLE: f64 = 1e-100;
/// Unless the user says otherwise, a parameter moves at most this share of its way to zero. One below 1 may be a chance, a
/// correlation or a load, so the same holds for its way to 1.
const OF_THE_WAY: f64 = 0.5;
/// A one-sided difference of a jump has many times the variance. So a central one is kept down to this share of a step.
const LEAST_CENTRAL: f64 = 0.25;

#[derive(Clone, Copy, Debug)]
pub(super) struct Parameter {
    pub index: usize,
    pub value: f64,
    /// How far it may move, downward and upward.
    pub rooms: [f64; 2],
    /// How far the function is known to work.
    pub tried: [f64; 2],
    /// Whether its size says nothing of how far it may move, since it is zero or has bounds.
    pub is_free: bool,
    pub doubt: Option<StepDoubt>,
    /// `None` until its first search.
    pub span: Option<Span>,
}

/// The step at which a search starts, and how far up it may go.
#[derive(Clone, Copy, Debug)]
pub(super) struct Span {
    pub first: f64,
    pub most: f64,
}

impl Parameter {
    pub fn new(index: usize, value: f64, bounds: Option<(f64, f64)>) -> Result<Self> {
        let mut rooms = [f64::INFINITY; 2];
        if let Some((low, high)) = bounds {
            let allowed = format_args!("a range that holds parameter {index}, which is {value}, and more");
            require(low <= value && value <= high && low < high, "bounds", (low, high), allowed)?;
            rooms = [value - low, high - value];
        } else if value.abs() >= NEGLIGIBLE {
            let outward = if value.abs() < 1.0 { OF_THE_WAY * (1.0 - value.abs()) } else { f64::INFINITY };
            rooms = [OF_THE_WAY * value.abs(), outward];
            if value < 0.0 {
                rooms.reverse();
            }
        }
        let is_free = bounds.is_some() || value.abs() < NEGLIGIBLE;
        Ok(Self { index, value, rooms, tried: [0.0; 2], is_free, doubt: None, span: None })
    }

    /// Its own size, or else 1.
    pub fn scale(self) -> f64 {
        if self.value.abs() < NEGLIGIBLE { 1.0 } else { self.value.abs() }
    }

    fn central(self, size: f64) -> Step {
        Step {
            parameter: self.index,
            size: size.min(self.rooms[0].min(self.rooms[1]) / Step::CENTRAL_REACH),
            is_central: true,
            doubt: self.doubt,
        }
    }

    fn one_sided(self, size: f64) -> Step {
        let [below, above] = self.rooms;
        let size = size.min(below.max(above) / Step::ONE_SIDED_REACH);
        Step { size: if above >= below { size } else { -size }, is_central: false, ..self.central(size) }
    }

    /// The step that fits best, of this size or less.
    pub fn step(self, size: f64) -> Step {
        let one_sided = self.one_sided(size);
        Some(self.central(size))
            .filter(|central| central.size >= LEAST_CENTRAL * one_sided.size.abs())
            .unwrap_or(one_sided)
    }

    /// A step of just this size.
    pub fn given_step(self, size: f64) -> Result<Step> {
        let moves = size > 0.0 && size.is_finite() && self.value.abs() + size > self.value.abs();
        require(
            moves,
            "difference_steps",
            size,
            format_args!("finite, and large enough to move parameter {}", self.index),
        )?;
        let step = if self.central(size).size == size { self.central(size) } else { self.one_sided(size) };
        let allowed =
            format_args!("at most a quarter of the room that parameter {} has within its bounds", self.index);
        require(step.size.abs() == size, "difference_steps", size, allowed).map(|()| step)
    }
}
