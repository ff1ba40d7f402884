//! A law known by its density, whose tails come from quadrature.

use super::cells::{Cell, Integrand};
use super::listed::{first_reaching, running_tails};
use super::scan::{LnDensity, Segment, margin};
use crate::error::{Result, require};
use crate::inputs::laws::{Kind, Law};
use crate::numerics::Tails;
use crate::simd::{exp, ln};

/// A log density beyond ± this has fewer than six digits after the point.
const LARGEST_LOG: f64 = 4e9;

/// The largest masses are scaled to about the exponential of this, which keeps the smallest clear of underflow.
const HEADROOM: f64 = 80.0;
/// Two ends of a segment lie at least so many of their margins apart.
const CLEAR_MARGINS: f64 = 64.0;
/// An inner point beyond this would leave no room for a segment outside it.
const FARTHEST_INNER: f64 = 1e290;
/// A density must rise this far above its underflow, as a logarithm, to have all its digits.
const LN_ABOVE_FLOOR: f64 = 40.0;
/// Newton's method squares the error, so a step of this share is the last. A miss of the second is rounding.
const LAST_STEP: f64 = 1e-8;
const ROUNDING: f64 = 1e-14;

pub(super) struct Integrated {
    /// Normalized, like the masses of the cells.
    integrand: Integrand,
    cells: Vec<Cell>,
    /// The tails at the upper end of each cell.
    tails: Vec<Tails>,
    breakpoints: Vec<f64>,
    ln_floor: f64,
}

/// The ends, with 0 and those `inner` points that lie clear of each other. No segment has two infinite ends.
fn segment_ends((low, high): (f64, f64), mut inner: Vec<f64>) -> Vec<f64> {
    let is_clear = |a: f64, b: f64| {
        b - a > CLEAR_MARGINS * [a, b].into_iter().filter(|x| x.is_finite()).map(margin).sum::<f64>()
    };
    inner.retain(|&x| x.abs() < FARTHEST_INNER && is_clear(0.0, x.abs()));
    inner.push(0.0);
    inner.retain(|&x| is_clear(low, x) && is_clear(x, high));
    inner.sort_by(f64::total_cmp);
    inner.dedup_by(|next, kept| !is_clear(*kept, *next));
    [vec![low], inner, vec![high]].concat()
}

impl Integrated {
    /// `ln_floor` is the log density below which the function gives −∞ because it underflows.
    pub(super) fn new(
        ln_density: Box<LnDensity>,
        bounds: (f64, f64),
        inner: Vec<f64>,
        ln_floor: f64,
    ) -> Result<Self> {
        let mut breakpoints = segment_ends(bounds, inner);
        let segments = breakpoints.windows(2).map(|ends| Segment::scan(&ln_density, ends[0], ends[1]));
        let mut segments = segments.collect::<Result<Vec<_>>>()?;
        let ln_mass = segments.iter().fold(f64::NEG_INFINITY, |most, segment| segment.ln_mass.max(most));
        segments.iter_mut().try_for_each(|segment| segment.check(ln_mass))?;
        let samples = segments.iter().flat_map(|segment| segment.samples.iter().chain(&segment.peaks));
        let allowed = "above 0 somewhere: give its logarithm, or put a point of the domain where its mass is";
        let is_seen = samples.into_iter().any(|sample| sample.1 > ln_floor + LN_ABOVE_FLOOR);
        require(is_seen, "density", format_args!("0, or near underflow, wherever it was tried"), allowed)?;
        let allowed = "of a size at which its logarithm keeps six decimals";
        require(ln_mass.abs() < LARGEST_LOG, "density", format_args!("about exp({ln_mass:e})"), allowed)?;

        let mut integrand = Integrand { ln_density, ln_scale: ln_mass - HEADROOM };
        let mut cells = Vec::new();
        segments.iter().try_for_each(|segment| integrand.cover(segment, &mut cells))?;
        let mut cells = integrand.refine(cells)?;
        let (tails, total) = running_tails(&cells.iter().map(|cell| cell.mass).collect::<Vec<_>>());
        cells.iter_mut().for_each(|cell| cell.mass /= total);
        integrand.ln_scale += ln(total);
        breakpoints
            .extend(segments.iter().flat_map(|segment| segment.peaks.iter().take(8)).map(|peak| peak.0));
        Ok(Self { ln_floor: ln_floor - integrand.ln_scale, integrand, cells, tails, breakpoints })
    }

    fn index_of(&self, x: f64) -> usize {
        self.cells.partition_point(|cell| cell.high <= x).min(self.cells.len() - 1)
    }

    fn tails_before(&self, index: usize) -> Tails {
        index.checked_sub(1).map_or(Tails::below(0.0), |previous| self.tails[previous])
    }

    /// The mass of a cell below `x`, or else above it.
    fn part(&self, cell: &Cell, x: f64, is_below: bool) -> f64 {
        if cell.mass == 0.0 {
            0.0
        } else if cell.is_cap {
            let (edge, opens_down) = cap_edge(cell);
            let ln_share = cell.power.exponent * ln(((x - cell.power.origin) / edge).abs());
            cell.mass * if is_below == opens_down { exp(ln_share) } else { -libm::expm1(ln_share) }
        } else {
            let (low, high) = if is_below { (cell.low, x) } else { (x, cell.high) };
            self.integrand.integrate(cell.power, low, high, drop).min(cell.mass)
        }
    }

    /// The x at which [`part`](Self::part) is `mass`, by Newton's method within a bracket.
    fn solve(&self, cell: &Cell, mass: f64, is_below: bool) -> f64 {
        let share = (mass / cell.mass).clamp(0.0, 1.0);
        if cell.is_cap {
            let (edge, opens_down) = cap_edge(cell);
            let outer = if is_below == opens_down { share } else { 1.0 - share };
            return cell.power.origin + edge * exp(ln(outer) / cell.power.exponent);
        }
        let mut low = cell.low;
        let mut high = cell.high;
        let mut x = if is_below { low + share * (high - low) } else { high - share * (high - low) };
        for _ in 0..80 {
            let short = (mass - self.part(cell, x, is_below)) * if is_below { 1.0 } else { -1.0 };
            *(if short > 0.0 { &mut low } else { &mut high }) = x;
            let next = x + exp(ln(short.abs()) - self.ln_inside(x)).copysign(short);
            let is_inside = low <= next && next <= high;
            if is_inside && (short.abs() <= LAST_STEP * mass.min(cell.mass - mass) || next == x) {
                return next;
            }
            if short.abs() <= ROUNDING * mass || low.next_up() >= high {
                break;
            }
            x = if low < next && next < high { next } else { low.midpoint(high) };
        }
        x
    }
}

/// The signed distance from the origin of a cap to its inner edge, and whether its outer end is the lower one.
fn cap_edge(cap: &Cell) -> (f64, bool) {
    let opens_down = cap.low == cap.power.origin || cap.low == f64::NEG_INFINITY;
    ((if opens_down { cap.high } else { cap.low }) - cap.power.origin, opens_down)
}

impl Law for Integrated {
    fn kind(&self) -> Kind {
        Kind::Solved
    }

    fn bounds(&self) -> (f64, f64) {
        (self.cells[0].low, self.cells[self.cells.len() - 1].high)
    }

    fn ln_inside(&self, x: f64) -> f64 {
        let ln_value = (self.integrand.ln_density)(x) - self.integrand.ln_scale;
        let has_overflowed =
            (ln_value.is_nan() || ln_value == f64::INFINITY) && self.cells[self.index_of(x)].mass == 0.0;
        if has_overflowed { f64::NEG_INFINITY } else { ln_value }
    }

    fn tails_inside(&self, x: f64) -> Tails {
        let index = self.index_of(x);
        let cell = &self.cells[index];
        let lower = self.tails_before(index).lower + self.part(cell, x, true);
        if lower <= 0.5 {
            Tails::below(lower)
        } else {
            Tails::above(self.tails[index].upper + self.part(cell, x, false))
        }
    }

    fn invert(&self, at: Tails) -> f64 {
        let index = first_reaching(&self.tails, at);
        let mass = if at.is_lower() {
            at.lower - self.tails_before(index).lower
        } else {
            at.upper - self.tails[index].upper
        };
        let cell = &self.cells[index];
        if cell.mass > 0.0 { self.solve(cell, mass, at.is_lower()) } else { cell.low }
    }

    fn breakpoints(&self) -> Vec<f64> {
        self.breakpoints.clone()
    }

    fn ln_floor(&self) -> f64 {
        self.ln_floor
    }
}
