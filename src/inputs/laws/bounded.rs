//! Laws with a least value whose quantiles have closed forms.

use std::f64::consts::LN_2;

use statrs::distribution::{Exp, LogNormal, Pareto, Triangular, Uniform, Weibull};
use statrs::statistics::Mode;

use super::law::{HALF_LINE, Kind, Law, all_finite};
use crate::model::{Draws, LaneDraws};
use crate::numerics::{LN_ROOT_TAU, Tails, ln_quotient};
use crate::simd::{Lanes, exp, ln};

impl Law for Exp {
    fn kind(&self) -> Kind {
        Kind::Closed
    }

    #[inline]
    fn is_proper(&self) -> bool {
        self.rate().is_finite()
    }

    #[inline]
    fn bounds(&self) -> (f64, f64) {
        HALF_LINE
    }

    #[inline]
    fn ln_inside(&self, x: f64) -> f64 {
        ln(self.rate()) - self.rate() * x
    }

    fn tails_inside(&self, x: f64) -> Tails {
        Tails::of_hazard(self.rate() * x)
    }

    #[inline]
    fn invert(&self, at: Tails) -> f64 {
        at.hazard() / self.rate()
    }

    #[inline]
    fn variate(&self, d: &mut Draws) -> f64 {
        d.exponential() / self.rate()
    }

    #[inline]
    fn variates(&self, d: &mut LaneDraws) -> Lanes {
        d.exponential() / self.rate()
    }

    #[inline]
    fn ln_inside_lanes(&self, x: Lanes) -> Lanes {
        ln(self.rate()) - self.rate() * x
    }
}

impl Law for Uniform {
    fn kind(&self) -> Kind {
        Kind::Closed
    }

    #[inline]
    fn is_proper(&self) -> bool {
        (self.max() - self.min()).is_finite()
    }

    #[inline]
    fn bounds(&self) -> (f64, f64) {
        (self.min(), self.max())
    }

    #[inline]
    fn ln_inside(&self, _: f64) -> f64 {
        -ln(self.max() - self.min())
    }

    fn tails_inside(&self, x: f64) -> Tails {
        let width = self.max() - self.min();
        Tails { lower: (x - self.min()) / width, upper: (self.max() - x) / width }
    }

    #[inline]
    fn invert(&self, at: Tails) -> f64 {
        let width = self.max() - self.min();
        if at.is_lower() { self.min() + width * at.lower } else { self.max() - width * at.upper }
    }

    #[inline]
    fn ln_inside_lanes(&self, _: Lanes) -> Lanes {
        Lanes::splat(self.ln_inside(self.min()))
    }
}

impl Law for LogNormal {
    fn kind(&self) -> Kind {
        Kind::Closed
    }

    fn is_proper(&self) -> bool {
        all_finite([self.location(), self.scale()])
    }

    fn bounds(&self) -> (f64, f64) {
        HALF_LINE
    }

    fn ln_inside(&self, x: f64) -> f64 {
        let log = ln(x);
        let constant = ln(self.scale()) + LN_ROOT_TAU;
        let z = (log - self.location()) / self.scale();
        if x == 0.0 { f64::NEG_INFINITY } else { -0.5 * z * z - log - constant }
    }

    fn tails_inside(&self, x: f64) -> Tails {
        Tails::of_normal((ln(x) - self.location()) / self.scale())
    }

    fn invert(&self, at: Tails) -> f64 {
        exp(self.location() + self.scale() * at.normal())
    }

    #[inline]
    fn variate(&self, d: &mut Draws) -> f64 {
        exp(self.location() + self.scale() * d.normal())
    }

    #[inline]
    fn variates(&self, d: &mut LaneDraws) -> Lanes {
        (self.location() + self.scale() * d.normal()).exp()
    }

    #[inline]
    fn ln_inside_lanes(&self, x: Lanes) -> Lanes {
        let log = x.ln();
        let z = (log - self.location()) / self.scale();
        -0.5 * z * z - log - (ln(self.scale()) + LN_ROOT_TAU)
    }
}

impl Law for Pareto {
    fn kind(&self) -> Kind {
        Kind::Closed
    }

    fn is_proper(&self) -> bool {
        all_finite([self.scale(), self.shape()])
    }

    fn bounds(&self) -> (f64, f64) {
        (self.scale(), f64::INFINITY)
    }

    fn ln_inside(&self, x: f64) -> f64 {
        ln_quotient(self.shape(), x) - self.shape() * ln_quotient(x, self.scale())
    }

    fn tails_inside(&self, x: f64) -> Tails {
        let excess = (x - self.scale()) / self.scale();
        let log = if excess < 1.0 { libm::log1p(excess) } else { ln_quotient(x, self.scale()) };
        Tails::of_hazard(self.shape() * log)
    }

    fn invert(&self, at: Tails) -> f64 {
        self.scale() * exp(at.hazard() / self.shape())
    }

    #[inline]
    fn variates(&self, d: &mut LaneDraws) -> Lanes {
        self.scale() * (d.exponential() / self.shape()).exp()
    }
}

impl Law for Weibull {
    fn kind(&self) -> Kind {
        Kind::Closed
    }

    fn is_proper(&self) -> bool {
        all_finite([self.scale(), self.shape()])
    }

    fn bounds(&self) -> (f64, f64) {
        HALF_LINE
    }

    fn ln_inside(&self, x: f64) -> f64 {
        let log = ln_quotient(x, self.scale());
        let power = if self.shape() == 1.0 { 0.0 } else { (self.shape() - 1.0) * log };
        ln_quotient(self.shape(), self.scale()) + power - exp(self.shape() * log)
    }

    fn tails_inside(&self, x: f64) -> Tails {
        Tails::of_hazard(exp(self.shape() * ln_quotient(x, self.scale())))
    }

    fn invert(&self, at: Tails) -> f64 {
        self.scale() * exp(ln(at.hazard()) / self.shape())
    }

    #[inline]
    fn variates(&self, d: &mut LaneDraws) -> Lanes {
        self.scale() * (d.exponential().ln() / self.shape()).exp()
    }
}

/// The least value, the mode and the greatest value.
fn corners(law: &Triangular) -> (f64, f64, f64) {
    (law.min(), law.mode().unwrap_or(f64::NAN), law.max())
}

/// The tails at `x` on the rising side of a triangle, each a sum of positive terms.
fn rising_tails((low, mode, high): (f64, f64, f64), x: f64) -> Tails {
    let width = high - low;
    let height = (x - low) / (mode - low);
    Tails {
        lower: height * (x - low) / width,
        upper: (high - mode) / width + (mode - x) / width * (1.0 + height),
    }
}

/// The inverse of [`rising_tails`], measured from the nearer corner.
fn rising_quantile((low, mode, high): (f64, f64, f64), at: Tails) -> f64 {
    let width = high - low;
    let height = (at.lower * (width / (mode - low))).sqrt();
    if at.is_lower() {
        low + (mode - low) * height
    } else {
        mode - (at.upper * width - (high - mode)) / (1.0 + height)
    }
}

impl Law for Triangular {
    fn kind(&self) -> Kind {
        Kind::Closed
    }

    fn is_proper(&self) -> bool {
        (self.max() - self.min()).is_finite()
    }

    fn bounds(&self) -> (f64, f64) {
        (self.min(), self.max())
    }

    fn ln_inside(&self, x: f64) -> f64 {
        let (low, mode, high) = corners(self);
        let height = if x == mode {
            1.0
        } else if x < mode {
            (x - low) / (mode - low)
        } else {
            (high - x) / (high - mode)
        };
        LN_2 + ln_quotient(height, high - low)
    }

    fn tails_inside(&self, x: f64) -> Tails {
        let (low, mode, high) = corners(self);
        if x < mode {
            rising_tails((low, mode, high), x)
        } else {
            rising_tails((-high, -mode, -low), -x).mirrored()
        }
    }

    fn invert(&self, at: Tails) -> f64 {
        let (low, mode, high) = corners(self);
        let peak = Tails { lower: (mode - low) / (high - low), upper: (high - mode) / (high - low) };
        if peak.mass_to(at) <= 0.0 {
            rising_quantile((low, mode, high), at)
        } else {
            -rising_quantile((-high, -mode, -low), at.mirrored())
        }
    }
}
