//! Laws that are functions of a gamma variable.

use std::f64::consts::{FRAC_PI_2, LN_2, SQRT_2};

use statrs::distribution::{Chi, ChiSquared, Erlang, Gamma, InverseGamma, Levy};

use super::law::{HALF_LINE, Kind, Law};
use crate::numerics::{LN_ROOT_TAU, SHAPES, Tails, UnitGamma, ln_power};
use crate::simd::{Lanes, exp, ln, normal_cdf, normal_quantile};

/// The square of a smaller number is too near underflow.
const NEAR_ZERO: f64 = 1e-100;
/// Below this lower tail, a half-normal quantile takes a series.
const SERIES_TAIL: f64 = 1e-3;

/// A gamma law under another name.
trait ShapeAndRate: Send + Sync {
    fn shape_and_rate(&self) -> (f64, f64);
}

impl ShapeAndRate for Gamma {
    fn shape_and_rate(&self) -> (f64, f64) {
        (self.shape(), self.rate())
    }
}

impl ShapeAndRate for ChiSquared {
    fn shape_and_rate(&self) -> (f64, f64) {
        (self.shape(), self.rate())
    }
}

impl ShapeAndRate for Erlang {
    fn shape_and_rate(&self) -> (f64, f64) {
        (self.shape() as f64, self.rate())
    }
}

impl<G: ShapeAndRate> Law for G {
    fn kind(&self) -> Kind {
        Kind::Solved
    }

    fn is_proper(&self) -> bool {
        let (shape, rate) = self.shape_and_rate();
        SHAPES.contains(&shape) && rate.is_finite()
    }

    fn bounds(&self) -> (f64, f64) {
        HALF_LINE
    }

    fn ln_inside(&self, x: f64) -> f64 {
        let (shape, rate) = self.shape_and_rate();
        UnitGamma::new(shape).ln_density(x, rate)
    }

    fn tails_inside(&self, x: f64) -> Tails {
        let (shape, rate) = self.shape_and_rate();
        UnitGamma::new(shape).tails_with_log(rate * x, ln(rate) + ln(x))
    }

    fn invert(&self, at: Tails) -> f64 {
        let (shape, rate) = self.shape_and_rate();
        let gamma = UnitGamma::new(shape);
        let unit = gamma.invert(at);
        if unit.is_normal() { unit / rate } else { exp(gamma.ln_invert(at) - ln(rate)) }
    }

    #[inline]
    fn ln_inside_lanes(&self, x: Lanes) -> Lanes {
        let (shape, rate) = self.shape_and_rate();
        UnitGamma::new(shape).ln_densities(x, rate)
    }
}

impl Law for InverseGamma {
    fn is_proper(&self) -> bool {
        SHAPES.contains(&self.shape())
    }

    fn kind(&self) -> Kind {
        Kind::Solved
    }

    fn bounds(&self) -> (f64, f64) {
        HALF_LINE
    }

    fn ln_inside(&self, x: f64) -> f64 {
        if x == 0.0 {
            f64::NEG_INFINITY
        } else {
            UnitGamma::new(self.shape()).ln_front(self.rate() / x) - ln(x)
        }
    }

    fn tails_inside(&self, x: f64) -> Tails {
        UnitGamma::new(self.shape()).tails_with_log(self.rate() / x.abs(), ln(self.rate()) - ln(x)).mirrored()
    }

    fn invert(&self, at: Tails) -> f64 {
        let gamma = UnitGamma::new(self.shape());
        let at = at.mirrored();
        let unit = gamma.invert(at);
        if unit.is_normal() { self.rate() / unit } else { exp(ln(self.rate()) - gamma.ln_invert(at)) }
    }
}

/// The law of half the square of a chi variable.
fn half_square(law: &Chi) -> UnitGamma {
    UnitGamma::new(0.5 * law.freedom() as f64)
}

impl Law for Chi {
    fn kind(&self) -> Kind {
        Kind::Solved
    }

    fn bounds(&self) -> (f64, f64) {
        HALF_LINE
    }

    fn ln_inside(&self, x: f64) -> f64 {
        let gamma = half_square(self);
        if x > NEAR_ZERO {
            LN_2 + gamma.ln_front(0.5 * x * x) - ln(x)
        } else {
            (1.0 - gamma.shape) * LN_2 + ln_power(x, 2.0 * gamma.shape - 1.0) - gamma.ln_gamma()
        }
    }

    fn tails_inside(&self, x: f64) -> Tails {
        if self.freedom() == 1 { half_normal_tails(x) } else { half_square(self).tails(0.5 * x * x) }
    }

    fn invert(&self, at: Tails) -> f64 {
        if self.freedom() == 1 {
            half_normal_quantile(at)
        } else {
            (2.0 * half_square(self).invert(at)).sqrt()
        }
    }
}

fn half_normal_tails(x: f64) -> Tails {
    Tails { lower: libm::erf(x / SQRT_2), upper: 2.0 * normal_cdf(-x) }
}

fn half_normal_quantile(at: Tails) -> f64 {
    if at.lower > SERIES_TAIL {
        return -normal_quantile(0.5 * at.upper);
    }
    // The series about 0 keeps the digits that ½ + p/2 would round away.
    let z = at.lower * FRAC_PI_2.sqrt();
    z * (1.0 + z * z * (1.0 / 6.0 + z * z * (7.0 / 120.0)))
}

impl Law for Levy {
    fn kind(&self) -> Kind {
        Kind::Closed
    }

    fn bounds(&self) -> (f64, f64) {
        (self.mu(), f64::INFINITY)
    }

    fn ln_inside(&self, x: f64) -> f64 {
        let excess = x - self.mu();
        if excess == 0.0 {
            return f64::NEG_INFINITY;
        }
        0.5 * (ln(self.c()) - self.c() / excess) - 1.5 * ln(excess) - LN_ROOT_TAU
    }

    fn tails_inside(&self, x: f64) -> Tails {
        half_normal_tails(self.c().sqrt() / (x - self.mu()).abs().sqrt()).mirrored()
    }

    fn invert(&self, at: Tails) -> f64 {
        let z = half_normal_quantile(at.mirrored());
        self.mu() + self.c() / z / z
    }
}
