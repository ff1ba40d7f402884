//! A law known by its distribution function alone.

use super::listed::first_reaching;
use crate::error::{Error, Result, require};
use crate::inputs::laws::{Kind, Law};
use crate::numerics::Tails;
use crate::simd::ln;

/// How far rounding may take a distribution function from [0, 1], or make it fall.
const SLACK: f64 = 1e-11;

/// The function is checked at this many points, evenly spread in their bit patterns, and as many of its quantiles.
const CHECKS: i128 = 4096;
/// Beyond this, a formula may overflow.
const MAY_OVERFLOW: f64 = 1e100;
/// A probability this small has reached zero.
const VANISHED: f64 = 1e-300;

pub(super) struct Cumulative<F> {
    cdf: F,
    bounds: (f64, f64),
    /// Rising points that bracket every quantile, and their tails.
    grid: Vec<f64>,
    tails: Vec<Tails>,
}

/// The place of `x` among the floating-point numbers.
fn rank(x: f64) -> i128 {
    i128::from(x.abs().to_bits()) * if x < 0.0 { -1 } else { 1 }
}

fn of_rank(rank: i128) -> f64 {
    f64::from_bits(rank.unsigned_abs() as u64).copysign(rank as f64)
}

impl<F: Fn(f64) -> f64 + Send + Sync> Cumulative<F> {
    pub(super) fn new(cdf: F, low: f64, high: f64) -> Result<Self> {
        require(low < high, "domain", [low, high], "a lower and a higher end")?;
        let start = rank(low.max(f64::MIN));
        let end = rank(high.min(f64::MAX));
        let mut points: Vec<_> =
            (0..=CHECKS).map(|i| of_rank(start + (end - start) * i / CHECKS)).map(|x| (x, cdf(x))).collect();
        // A formula may overflow, as eˣ/(1 + eˣ) and x/√(1 + x²) do, beyond where it has reached 0 or 1.
        if let Some(last) = points.iter().position(|point| point.1 == 1.0) {
            let is_sound = |point: &&(f64, f64)| !point.1.is_nan() && point.0.abs() < MAY_OVERFLOW;
            let later: Vec<_> = points[last..].iter().filter(is_sound).copied().collect();
            check_rise(&later)?;
            points.truncate(last + 1);
        }
        let is_overflow = |point: &(f64, f64)| point.1.is_nan() || point.0 < -MAY_OVERFLOW;
        let first =
            points.iter().position(|point| !is_overflow(point)).filter(|&at| points[at].1 <= VANISHED);
        points.drain(..first.unwrap_or(0));
        check_rise(&points)?;
        let ends = [points[0], points[points.len() - 1]];
        let spans = ends[0].1 <= SLACK && ends[1].1 >= 1.0 - SLACK;
        let value = format_args!("{:?} at {:?} and {:?} at {:?}", ends[0].1, ends[0].0, ends[1].1, ends[1].0);
        require(spans, "cdf", value, "0 at the lower end of the domain and 1 at the upper end")?;

        let (grid, tails) = points.iter().map(|&(x, p)| (x, Tails::below(p.clamp(0.0, 1.0)))).unzip();
        let mut law = Self { cdf, bounds: (low, high), grid, tails };
        let quantiles = (1..CHECKS).step_by(4).map(|i| law.invert(Tails::below(i as f64 / CHECKS as f64)));
        let mut inner: Vec<f64> = quantiles.collect();
        inner.extend(inner.windows(2).map(|pair| pair[0].midpoint(pair[1])).collect::<Vec<_>>());
        points.extend(inner.into_iter().map(|x| (x, (law.cdf)(x))));
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        check_rise(&points)?;
        (law.grid, law.tails) = points.iter().map(|&(x, p)| (x, Tails::below(p.clamp(0.0, 1.0)))).unzip();
        Ok(law)
    }
}

fn check_rise(points: &[(f64, f64)]) -> Result<()> {
    let mut highest = 0.0;
    for &(x, p) in points {
        if !(highest - SLACK..=1.0 + SLACK).contains(&p) {
            let value = format_args!("{p:?} at {x:?}, after {highest:?}");
            return Err(Error::argument("cdf", value, "a function that rises from 0 to 1 and never falls"));
        }
        highest = p.max(highest);
    }
    Ok(())
}

impl<F: Fn(f64) -> f64 + Send + Sync> Law for Cumulative<F> {
    fn kind(&self) -> Kind {
        Kind::Cumulative
    }

    fn bounds(&self) -> (f64, f64) {
        self.bounds
    }

    /// A central difference, over a step that holds about 10⁻⁵ of the tail, or enough to outweigh rounding.
    fn ln_inside(&self, x: f64) -> f64 {
        let at = self.tails(x);
        let mass = (1e-5 * at.smaller()).max((1e-10 * at.lower).min(0.1 * at.upper));
        let reach = |mass: f64| self.quantile(Tails::below(at.lower + mass));
        let step = (reach(mass) - x).abs().min((x - reach(-mass)).abs());
        let from = (x - step).next_down().max(self.bounds.0);
        let to = (x + step).next_up().min(self.bounds.1);
        let rise = self.tails(to).lower - self.tails(from).lower;
        if mass > 0.0 && rise > 0.0 { ln(rise) - ln(to - from) } else { f64::NEG_INFINITY }
    }

    fn tails_inside(&self, x: f64) -> Tails {
        if x < self.grid[0] {
            Tails::below(0.0)
        } else if x > self.grid[self.grid.len() - 1] {
            Tails::above(0.0)
        } else {
            Tails::below((self.cdf)(x).clamp(0.0, 1.0))
        }
    }

    /// The Illinois rule, with every third step a bisection of the bit patterns, until two neighbours remain.
    fn invert(&self, at: Tails) -> f64 {
        let after = first_reaching(&self.tails, at);
        let end = |index: usize| (self.grid[index], -self.tails[index].mass_to(at));
        let mut low = end(after.saturating_sub(1));
        let mut high = end(after);
        let mut moved_low = None;
        for step in 1.. {
            let secant = low.0 + (high.0 - low.0) * (low.1 / (low.1 - high.1));
            let middle = of_rank((rank(low.0) + rank(high.0)) / 2);
            if middle == low.0 || middle == high.0 {
                break;
            }
            let x = if step % 3 == 0 { middle } else { secant.max(low.0.next_up()).min(high.0.next_down()) };
            let excess = -self.tails_inside(x).mass_to(at);
            if excess.is_nan() {
                return x;
            }
            let (moved, kept) = if excess < 0.0 { (&mut low, &mut high) } else { (&mut high, &mut low) };
            *moved = (x, excess);
            if moved_low.replace(excess < 0.0) == Some(excess < 0.0) {
                kept.1 *= 0.5;
            }
        }
        high.0
    }
}
