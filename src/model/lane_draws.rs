//! The random numbers of a batch of samples.

use std::fmt;

use super::design::Place;
use super::streams::Cursor;
use super::table::{DrawTable, Form};
use crate::error::Error;
use crate::error::Snapshot;
use crate::simd::{Lanes, WIDTH};

/// The [`Draws`](crate::Draws) of many samples at once, for a [`Vectorized`](crate::Vectorized) model.
///
/// Each lane holds just what `Draws` gives a plain model for that sample.
#[derive(Debug)]
pub struct LaneDraws {
    pub(crate) table: DrawTable,
    pub(crate) cursor: Cursor,
    /// Meaningless unless `weighted` is set.
    pub(crate) ln_weight: Lanes,
    pub(crate) weighted: bool,
    pub(crate) misses_support: bool,
    /// See `Samples::unweighed`.
    pub(crate) unweighed: u64,
    pub(crate) refusals: Vec<Refusal>,
}

/// Why some lanes have a weight of NaN. A count cannot be NaN itself, and a comparison would hide a NaN.
#[derive(Debug)]
pub(crate) struct Refusal {
    pub lanes: u64,
    pub problem: String,
}

impl LaneDraws {
    pub(crate) fn over(table: DrawTable) -> Self {
        let ln_weight = Lanes([0.0; WIDTH]);
        let mut draws = Self {
            table,
            cursor: Cursor::default(),
            ln_weight,
            weighted: false,
            misses_support: false,
            unweighed: 0,
            refusals: Vec::new(),
        };
        draws.rewind();
        draws
    }

    /// Goes back to the first draw of every stream.
    #[inline(always)]
    pub(crate) fn rewind(&mut self) {
        self.cursor.rewind();
        if self.table.routing.displaces_main() {
            self.cursor.displace(&self.table.routing, self.table.steering());
        }
    }

    #[inline(always)]
    pub(super) fn numbers(&mut self, form: Form) -> Lanes {
        let column = self.cursor.advance();
        if self.cursor.route.covers(column) {
            self.table.routed_numbers(form, &self.cursor.route, column)
        } else {
            self.table.numbers(form, column)
        }
    }

    /// Fails these samples, which drew from a law that cannot be drawn from.
    #[cold]
    pub(crate) fn refuse(&mut self, law: &dyn fmt::Display) {
        self.note_refusal(u64::MAX, law);
        self.reweight(f64::NAN);
    }

    pub(super) fn note_refusal(&mut self, lanes: u64, law: &dyn fmt::Display) {
        let lanes = self.refusals.iter().fold(lanes, |left, earlier| left & !earlier.lanes);
        if lanes != 0 {
            let problem =
                format!("it drew from {law}, whose parameters are not finite, or whose counts can pass 2^53");
            self.refusals.push(Refusal { lanes, problem });
        }
    }

    /// The draws of the first samples of a crude run with this seed, for trying a model by hand.
    pub fn new(seed: u64) -> Self {
        let mut table = DrawTable::new(None);
        table.start(Place::new(seed, 0, 0), 0..WIDTH);
        Self::over(table)
    }

    /// The batch of draws on which a vectorized model failed with `error`. See [`Draws::replay`](crate::Draws::replay).
    pub fn replay(error: &Error) -> Option<Self> {
        Self::of_failure(error).map(|(draws, _)| draws)
    }

    /// The batch in which a model failed, and the lane.
    pub(super) fn of_failure(error: &Error) -> Option<(Self, usize)> {
        let Error::Model { draws: Snapshot(Some(snapshot)), .. } = error else { return None };
        let (table, lane) = snapshot.downcast_ref::<(DrawTable, usize)>()?;
        Some((Self::over(table.clone()), *lane))
    }

    /// Uniform numbers strictly between 0 and 1.
    #[inline]
    pub fn uniform(&mut self) -> Lanes {
        self.numbers(Form::Uniform)
    }

    /// Standard normal numbers, from one draw.
    #[inline]
    pub fn normal(&mut self) -> Lanes {
        self.numbers(Form::Normal)
    }

    /// Exponential numbers of mean 1, from one draw.
    #[inline]
    pub fn exponential(&mut self) -> Lanes {
        self.numbers(Form::Exponential)
    }

    /// Multiplies each sample's weight by exp(`ln_ratio`). See [`Draws::reweight`](crate::Draws::reweight).
    #[inline]
    pub fn reweight(&mut self, ln_ratio: impl Into<Lanes>) {
        self.ln_weight = if self.weighted { self.ln_weight + ln_ratio.into() } else { ln_ratio.into() };
        self.weighted = true;
    }
}
