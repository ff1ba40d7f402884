//! The first look at a density: where its mass is, and how it behaves at the ends of a segment.

use crate::error::{Error, Result};
use crate::simd::ln;

/// A logarithm of a density.
pub(super) type LnDensity = dyn Fn(f64) -> f64 + Send + Sync;

/// The scan goes this far towards an infinite end, and its reciprocal is as close as it comes to 0.
const FARTHEST: f64 = 1e300;

/// A mass that is this much smaller in its logarithm than the largest, about 10⁻³⁰, cannot matter.
const NEGLIGIBLE: f64 = 69.0;

/// The most local maxima of a segment that are climbed.
const MOST_PEAKS: usize = 64;
/// A walk grows by the first share at the distances where models mostly have their features, and by the second elsewhere.
const USUAL_DISTANCES: std::ops::Range<f64> = 1e-3..1e9;
const FINE_GROWTH: f64 = 0.0055;
const COARSE_GROWTH: f64 = 0.09;
/// Fewer points cannot show the shape of a segment.
const LEAST_POINTS: usize = 16;
/// A density that ends abruptly beyond this has more likely overflowed.
const FAR_OUT: f64 = 1e30;

/// A point and the log density there.
pub(super) type Sample = (f64, f64);

/// How close to `end` a density is evaluated: 64 steps of the floating-point grid.
pub(super) fn margin(end: f64) -> f64 {
    (f64::from_bits(end.abs().to_bits() & !0 << 52) * (64.0 * f64::EPSILON)).max(1.0 / FARTHEST)
}

/// The error for a log density of NaN or +∞.
pub(super) fn bad_value((x, ln_value): Sample) -> Error {
    if ln_value.is_nan() {
        Error::argument("density", format_args!("NaN or negative at {x:?}"), "a number, and at least 0")
    } else {
        let allowed = "integrable, and finite except at the points of the domain";
        Error::argument("density", format_args!("infinite at {x:?}"), allowed)
    }
}

pub(super) fn checked(sample: Sample) -> Result<Sample> {
    if sample.1 < f64::INFINITY { Ok(sample) } else { Err(bad_value(sample)) }
}

/// Points from `origin` to `end`, without either: 8 for each doubling of the distance, and 128 at everyday sizes.
fn walk(origin: f64, end: f64) -> Vec<f64> {
    let reach = (end - origin).abs().min(FARTHEST);
    let mut points = Vec::new();
    let mut distance = margin(origin);
    while distance < reach {
        points.push(origin + distance.copysign(end - origin));
        let growth = if USUAL_DISTANCES.contains(&distance) { FINE_GROWTH } else { COARSE_GROWTH };
        distance += (growth * distance).min(reach / 512.0);
    }
    points
}

/// The stretch between two neighbouring points of a domain, at most one of them infinite.
pub(super) struct Segment {
    pub(super) ends: [f64; 2],
    /// In rising order.
    pub(super) samples: Vec<Sample>,
    pub(super) peaks: Vec<Sample>,
    /// The logarithm of the largest mass between two samples, roughly.
    pub(super) ln_mass: f64,
}

impl Segment {
    pub(super) fn scan(ln_density: &LnDensity, low: f64, high: f64) -> Result<Self> {
        let middle = low.midpoint(high);
        let mut points = if low.is_finite() { walk(low, middle) } else { Vec::new() };
        points.extend(Some(middle).filter(|middle| middle.is_finite()));
        if high.is_finite() {
            points.extend(walk(high, middle).into_iter().rev());
        }
        points.dedup();
        if points.len() < LEAST_POINTS {
            let allowed = "wider than a few hundred floating-point numbers, with finite ends within ±1e300";
            return Err(Error::argument("domain", format_args!("from {low:?} to {high:?}"), allowed));
        }
        let samples = points.into_iter().map(|x| (x, ln_density(x))).collect();
        let mut segment = Self { ends: [low, high], samples, peaks: Vec::new(), ln_mass: f64::NEG_INFINITY };
        segment.climb_peaks(ln_density)?;
        let masses = (0..segment.samples.len()).map(|at| segment.ln_mass_at(at));
        segment.ln_mass = masses.filter(|mass| mass.is_finite()).fold(segment.ln_mass, f64::max);
        Ok(segment)
    }

    fn ln_mass_at(&self, at: usize) -> f64 {
        let neighbour = if at == 0 { 1 } else { at - 1 };
        self.samples[at].1 + ln((self.samples[at].0 - self.samples[neighbour].0).abs())
    }

    /// Finds the tops of the highest local maxima, however narrow they are.
    fn climb_peaks(&mut self, ln_density: &LnDensity) -> Result<()> {
        let is_peak =
            |three: &&[Sample]| three[0].1 < three[1].1 && three[1].1 >= three[2].1 && three[1].1.is_finite();
        let mut maxima: Vec<_> = self.samples.windows(3).filter(is_peak).collect();
        maxima.sort_by(|a, b| b[1].1.total_cmp(&a[1].1));
        for three in maxima.into_iter().take(MOST_PEAKS) {
            let mut low = three[0].0;
            let mut top = three[1];
            let mut high = three[2].0;
            for _ in 0..120 {
                let x = top.0.midpoint(if top.0 - low > high - top.0 { low } else { high });
                let mut other = checked((x, ln_density(x)))?;
                if other.1 > top.1 {
                    std::mem::swap(&mut other, &mut top);
                }
                if other.0 < top.0 {
                    low = other.0;
                } else if other.0 > top.0 {
                    high = other.0;
                }
            }
            self.ln_mass = self.ln_mass.max(top.1 + ln(three[2].0 - three[0].0));
            self.peaks.push(top);
        }
        Ok(())
    }

    /// Checks every sample, given the largest `ln_mass` of all segments.
    ///
    /// A formula such as x² e⁻ˣ turns to ∞ · 0 long after it has died away. Such samples at an end are dropped.
    pub(super) fn check(&mut self, ln_mass: f64) -> Result<()> {
        for end in [self.ends[1], self.ends[0]] {
            let is_negligible = |at: usize| self.ln_mass_at(at) <= ln_mass - NEGLIGIBLE;
            let last_sound = self.samples.iter().rposition(|sample| sample.1 < f64::INFINITY);
            let last_positive = self.samples.iter().rposition(|sample| sample.1.is_finite());
            // An overflow far out, as in 1/√(1 + x²), can pass for the end of a tail that has none.
            if let Some(at) = last_positive.filter(|&at| end.is_infinite() && Some(at) != last_sound)
                && self.samples[at].0.abs() > FAR_OUT
                && !is_negligible(at)
            {
                return Err(not_integrable(end));
            }
            if let Some(at) = last_sound.filter(|&at| at > 1 && is_negligible(at) && is_negligible(at - 1)) {
                self.samples.truncate(at + 1);
            }
            self.samples.reverse();
        }
        self.samples.iter().try_for_each(|&sample| checked(sample).map(drop))
    }
}

pub(super) fn not_integrable(end: f64) -> Error {
    Error::argument("density", format_args!("too heavy towards {end:?}"), "integrable")
}
