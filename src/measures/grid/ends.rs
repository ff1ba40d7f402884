//! The two end bins of an axis, where a grid has found a pole.
//!
//! Even samples within the last bin would leave the pole as it was, only smaller: a tail that a run seldom sees, and
//! an estimate that is mostly too low. So there they crowd towards the end by the power that the nearby edges show.

use super::edges::{BINS, Edges};

/// The power is read between an edge and the one twice as far from the end, and counts if it is above the least.
struct Reading {
    edge: usize,
    least: f64,
}

/// A short training smooths the nearer edges flat. A steep slope bends the farther ones, but less than a strong pole.
const READINGS: [Reading; 2] = [Reading { edge: 8, least: 1.1 }, Reading { edge: 64, least: 1.5 }];
/// Training lags behind a pole, and too high a power costs far less than too low.
const OVERSHOOT: f64 = 1.3;
const MOST_POWER: f64 = 8.0;

/// An end bin in which the distance from the end is `width` × t^`power`, for a uniform t.
pub(super) struct End {
    is_upper: bool,
    width: f64,
    power: f64,
}

impl End {
    /// `None` unless the bin lies at an end with a pole.
    #[inline]
    pub fn of(edges: &Edges, bin: usize) -> Option<Self> {
        let is_upper = bin == BINS - 1;
        if bin != 0 && !is_upper {
            return None;
        }
        let distance = |edge: usize| if is_upper { 1.0 - edges[BINS - edge] } else { edges[edge] };
        let read = |reading: &Reading| {
            Some(libm::log2(distance(2 * reading.edge) / distance(reading.edge)))
                .filter(|seen| *seen > reading.least)
        };
        let seen = READINGS.iter().filter_map(read).reduce(f64::max)?;
        Some(Self { is_upper, width: distance(1), power: (1.0 + OVERSHOOT * (seen - 1.0)).min(MOST_POWER) })
    }

    /// From a value to its distance from this end, and back.
    fn turned(&self, value: f64) -> f64 {
        if self.is_upper { 1.0 - value } else { value }
    }

    fn slope(&self, t: f64) -> f64 {
        BINS as f64 * self.width * self.power * libm::pow(t, self.power - 1.0)
    }

    /// Where a uniform in this bin goes, and the slope of the map there.
    pub fn map(&self, uniform: f64) -> (f64, f64) {
        let t = (self.turned(uniform) * BINS as f64).max(f64::EPSILON);
        (self.turned(self.width * libm::pow(t, self.power)), self.slope(t))
    }

    /// The slope of the map where it gives this value.
    pub fn slope_at(&self, value: f64) -> f64 {
        let distance = self.turned(value).max(0.25 * f64::EPSILON);
        self.slope(libm::pow(distance / self.width, 1.0 / self.power))
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn an_end_bin_is_filled_with_the_slope_that_it_reports() {
        let edges: Edges = std::array::from_fn(|edge| (edge as f64 / BINS as f64).powi(2));
        assert!(End::of(&edges, 1).is_none() && End::of(&edges, BINS - 1).is_none());
        let mirrored: Edges = std::array::from_fn(|edge| 1.0 - edges[BINS - edge]);
        for (edges, bin, inner_edge) in [(edges, 0, 1), (mirrored, BINS - 1, BINS - 1)] {
            let end = End::of(&edges, bin).unwrap();
            let uniform = (bin as f64 + 0.4) / BINS as f64;
            let (value, slope) = end.map(uniform);
            assert_relative_eq!(
                end.map(inner_edge as f64 / BINS as f64).0,
                edges[inner_edge],
                max_relative = 1e-12
            );
            assert_relative_eq!(
                (end.map(uniform + 1e-6).0 - end.map(uniform - 1e-6).0) / 2e-6,
                slope,
                max_relative = 1e-5
            );
            assert_relative_eq!(end.slope_at(value), slope, max_relative = 1e-7);
        }
    }
}
