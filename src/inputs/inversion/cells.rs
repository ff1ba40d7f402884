//! Cuts the domain of a density into cells that one quadrature rule integrates exactly.

use std::sync::LazyLock;

use super::listed::running_tails;
use super::scan::{LnDensity, Sample, Segment, bad_value, margin, not_integrable};
use crate::error::{Error, Result};
use crate::numerics::Lobatto;
use crate::simd::{exp, ln};

static RULE: LazyLock<Lobatto<9>> = LazyLock::new(Lobatto::new);

/// The error allowed in a cell, as a share of the tail that it ends.
const TOLERANCE: f64 = 1e-13;

/// A cell is checked against two parts that meet here, at the golden section. Equal halves would agree with the
/// whole on any density whose jumps lie symmetrically, as those of a histogram often do.
const CHECKING_CUT: f64 = 0.381_966_011_250_105;

/// With more cells than this, the far tails are refined no further. With ten times as many, nothing is.
const MANY_CELLS: usize = 40_000;
/// Within this share of its size from an end, the rounding of a point matters.
const COARSE_DISTANCE: f64 = 1e-3;
/// A cell of so few floating-point steps cannot be halved.
const LEAST_STEPS: f64 = 4.0;
/// A walk that ends nearer than this has not run out of numbers.
const WITHIN_WALK: f64 = 1e299;
/// A power within this of that of 1 / x has no integral.
const LEAST_POWER: f64 = 1e-9;
/// A power that changes by less than this share is straight.
const SLIGHT_BEND: f64 = 1e-3;
/// Cells are right relative to tails down to the first of these, or to the second once there are many.
const FARTHEST_TAIL: f64 = 1e-300;
const NEAR_TAIL: f64 = 1e-3;
const MOST_CELLS: usize = 10 * MANY_CELLS;
/// The quadrature's share of the promised accuracy.
const MOST_ERROR: f64 = 3e-11;

/// A density, scaled so that its masses are in range.
pub(super) struct Integrand {
    pub(super) ln_density: Box<LnDensity>,
    pub(super) ln_scale: f64,
}

/// Mass that grows as a power of the distance from `origin`.
#[derive(Clone, Copy)]
pub(super) struct Power {
    pub(super) origin: f64,
    /// Negative towards an infinite end.
    pub(super) exponent: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Cell {
    pub(super) low: f64,
    pub(super) high: f64,
    pub(super) mass: f64,
    /// The part of the error in `mass` that rounding does not explain.
    error: f64,
    /// The behaviour at the nearer end of the segment.
    pub(super) power: Power,
    /// Whether the cell touches that end. It then follows the power, and the density is not evaluated.
    pub(super) is_cap: bool,
}

impl Integrand {
    /// The mass from `low` to `high`. `visit` sees each value of the log density.
    pub(super) fn integrate(&self, power: Power, low: f64, high: f64, mut visit: impl FnMut(Sample)) -> f64 {
        let width = high - low;
        let distance = low - power.origin;
        let shift = ln(width) - self.ln_scale;
        let is_coarse = distance.abs() < COARSE_DISTANCE * power.origin.abs();
        RULE.mean(|node| {
            let x = (low + width * node).min(high);
            let ln_value = (self.ln_density)(x);
            visit((x, ln_value));
            // Beside a pole that is not at 0, the rounding of a node shows.
            let moved = if is_coarse { ln((distance + width * node) / (x - power.origin)) } else { 0.0 };
            exp(ln_value + shift + (power.exponent - 1.0) * moved)
        })
    }

    fn cell(&self, power: Power, low: f64, high: f64) -> Result<Cell> {
        let mut least = f64::INFINITY;
        let mut most = f64::NEG_INFINITY;
        let mut bad = None;
        let mut visit = |sample: Sample| {
            if sample.1.is_finite() {
                least = least.min(sample.1);
                most = most.max(sample.1);
            } else if sample.1 != f64::NEG_INFINITY {
                bad = Some(sample);
            }
        };
        let middle = low.midpoint(high);
        let cut = low + CHECKING_CUT * (high - low);
        let [whole, left, right] =
            [(low, high), (low, cut), (cut, high)].map(|(a, b)| self.integrate(power, a, b, &mut visit));
        if let Some(sample) = bad {
            return Err(bad_value(sample));
        }
        let mass = left + right;
        let step = f64::EPSILON * middle.abs();
        let error = if high - low > LEAST_STEPS * step {
            let noise = 4.0 * (f64::EPSILON * most.abs() + (most - least).min(40.0) * step / (high - low));
            ((whole - mass).abs() - noise.min(1e-5) * mass).max(0.0)
        } else {
            // Nothing finer exists. That settles a jump, but not a pole.
            let beside = (self.ln_density)(middle - 24.0 * step).max((self.ln_density)(middle + 24.0 * step));
            if most > beside + 0.5 { mass } else { 0.0 }
        };
        Ok(Cell { low, high, mass, error, power, is_cap: false })
    }

    /// The cell from the outermost sample, `edge`, to the `end` of a segment that stretches away from `origin`.
    fn cap(&self, origin: f64, end: f64, edge: Sample) -> Result<Cell> {
        let low = edge.0.min(end);
        let high = edge.0.max(end);
        let distance = edge.0 - origin;
        let size = exp(edge.1 + ln(distance.abs()) - self.ln_scale);
        let mut cap =
            Cell { low, high, mass: 0.0, error: 0.0, power: Power { origin, exponent: 1.0 }, is_cap: true };
        let was_dropped = distance.abs() > 2.0 * margin(origin) && distance.abs() < WITHIN_WALK;
        if size == 0.0 || was_dropped {
            return Ok(cap);
        }
        let inward = if end.is_finite() { 2.0 } else { 0.5 };
        let [near, far] = [inward, inward * inward].map(|factor| {
            let x = origin + factor * distance;
            1.0 + ((self.ln_density)(x) - edge.1) / ln((x - origin) / distance)
        });
        if near.is_nan() || near * (inward - 1.0) < LEAST_POWER {
            return Err(not_integrable(end));
        }
        cap.power.exponent = near;
        cap.mass = size / near.abs();
        let doubt = ((near - far) / near).abs().min(1.0);
        // A slight bend within 64 floating-point steps matters less than the rounding of a point does.
        cap.error = if end != 0.0 && end.is_finite() && doubt < SLIGHT_BEND { 0.0 } else { doubt * cap.mass };
        Ok(cap)
    }

    /// Appends the first cells of a segment: one for every 8 samples, cut again at each peak.
    pub(super) fn cover(&self, segment: &Segment, cells: &mut Vec<Cell>) -> Result<()> {
        let [low, high] = segment.ends;
        let samples = &segment.samples;
        let first = samples[0];
        let last = samples[samples.len() - 1];
        let start = self.cap(if low.is_finite() { low } else { high }, low, first)?;
        let end = self.cap(if high.is_finite() { high } else { low }, high, last)?;
        let mut cuts: Vec<f64> =
            samples.iter().step_by(8).chain(&segment.peaks).chain([&last]).map(|s| s.0).collect();
        cuts.retain(|x| (first.0..=last.0).contains(x));
        cuts.sort_by(f64::total_cmp);
        cuts.dedup();
        cells.push(start);
        for pair in cuts.windows(2) {
            let power = if pair[0] - low < high - pair[1] { start.power } else { end.power };
            cells.push(self.cell(power, pair[0], pair[1])?);
        }
        cells.push(end);
        Ok(())
    }

    /// Halves cells until each is right relative to its tail.
    pub(super) fn refine(&self, mut cells: Vec<Cell>) -> Result<Vec<Cell>> {
        loop {
            let (tails, total) = running_tails(&cells.iter().map(|cell| cell.mass).collect::<Vec<_>>());
            let floor = if cells.len() < MANY_CELLS { FARTHEST_TAIL } else { NEAR_TAIL };
            let mut finer = Vec::with_capacity(cells.len());
            for (cell, after) in cells.iter().zip(tails) {
                let tail = after.lower.min(after.upper + cell.mass / total).max(floor);
                let middle = cell.low.midpoint(cell.high);
                let can_split =
                    !cell.is_cap && cell.high - cell.low > LEAST_STEPS * f64::EPSILON * middle.abs();
                if can_split && cell.error / total > TOLERANCE * tail && cells.len() < MOST_CELLS {
                    finer.push(self.cell(cell.power, cell.low, middle)?);
                    finer.push(self.cell(cell.power, middle, cell.high)?);
                } else {
                    finer.push(*cell);
                }
            }
            if finer.len() == cells.len() {
                return check_error(&cells, total).map(|()| cells);
            }
            cells = finer;
        }
    }
}

fn check_error(cells: &[Cell], total: f64) -> Result<()> {
    if total.is_normal() && cells.iter().map(|cell| cell.error).sum::<f64>() <= MOST_ERROR * total {
        return Ok(());
    }
    let doubt = |cell: &Cell| if cell.mass.is_finite() { cell.error } else { f64::INFINITY };
    let worst = cells.iter().max_by(|a, b| doubt(a).total_cmp(&doubt(b))).map_or(f64::NAN, |cell| cell.low);
    let allowed = "integrable to ten digits, with each pole or narrow peak among the points of the domain";
    Err(Error::argument("density", format_args!("too rough near {worst:?}"), allowed))
}
