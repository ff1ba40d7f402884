//! Laws on the whole line whose quantiles have closed forms.

use std::f64::consts::PI;

use statrs::distribution::{Cauchy, Gumbel, Laplace, Normal};
use statrs::statistics::Distribution;

use super::law::{Kind, LINE, Law, all_finite};
use crate::model::{Draws, LaneDraws};
use crate::numerics::{LN_ROOT_TAU, Tails, ln_one_plus_square};
use crate::simd::{Lanes, exp, ln};

/// The tangent keeps its digits on the near side of this tail, and the cotangent on the far side.
const QUARTILE: f64 = 0.25;

/// The mean and the standard deviation.
#[inline(always)]
pub(crate) fn normal_parameters(normal: &Normal) -> (f64, f64) {
    (normal.mean().unwrap_or(f64::NAN), normal.std_dev().unwrap_or(f64::NAN))
}

impl Law for Normal {
    fn kind(&self) -> Kind {
        Kind::Closed
    }

    #[inline]
    fn is_proper(&self) -> bool {
        all_finite(normal_parameters(self).into())
    }

    #[inline]
    fn bounds(&self) -> (f64, f64) {
        LINE
    }

    #[inline]
    fn ln_inside(&self, x: f64) -> f64 {
        let (mean, std_dev) = normal_parameters(self);
        let z = (x - mean) / std_dev;
        -0.5 * z * z - (ln(std_dev) + LN_ROOT_TAU)
    }

    fn tails_inside(&self, x: f64) -> Tails {
        let (mean, std_dev) = normal_parameters(self);
        Tails::of_normal((x - mean) / std_dev)
    }

    #[inline]
    fn invert(&self, at: Tails) -> f64 {
        let (mean, std_dev) = normal_parameters(self);
        mean + std_dev * at.normal()
    }

    #[inline]
    fn variate(&self, d: &mut Draws) -> f64 {
        let (mean, std_dev) = normal_parameters(self);
        mean + std_dev * d.normal()
    }

    #[inline]
    fn variates(&self, d: &mut LaneDraws) -> Lanes {
        let (mean, std_dev) = normal_parameters(self);
        mean + std_dev * d.normal()
    }

    #[inline]
    fn ln_inside_lanes(&self, x: Lanes) -> Lanes {
        let (mean, std_dev) = normal_parameters(self);
        let z = (x - mean) / std_dev;
        -0.5 * z * z - (ln(std_dev) + LN_ROOT_TAU)
    }
}

impl Law for Cauchy {
    fn kind(&self) -> Kind {
        Kind::Closed
    }

    fn is_proper(&self) -> bool {
        all_finite([self.location(), self.scale()])
    }

    fn bounds(&self) -> (f64, f64) {
        LINE
    }

    fn ln_inside(&self, x: f64) -> f64 {
        -ln_one_plus_square((x - self.location()) / self.scale()) - ln(self.scale()) - ln(PI)
    }

    fn tails_inside(&self, x: f64) -> Tails {
        let z = (x - self.location()) / self.scale();
        Tails::symmetric(z, libm::atan2(1.0, z.abs()) / PI)
    }

    fn invert(&self, at: Tails) -> f64 {
        let tail = at.smaller();
        let size = if tail < QUARTILE { 1.0 / libm::tan(PI * tail) } else { libm::tan(PI * (0.5 - tail)) };
        self.location() + self.scale() * at.signed(size)
    }
}

impl Law for Laplace {
    fn kind(&self) -> Kind {
        Kind::Closed
    }

    fn is_proper(&self) -> bool {
        all_finite([self.location(), self.scale()])
    }

    fn bounds(&self) -> (f64, f64) {
        LINE
    }

    fn ln_inside(&self, x: f64) -> f64 {
        -(x - self.location()).abs() / self.scale() - ln(2.0 * self.scale())
    }

    fn tails_inside(&self, x: f64) -> Tails {
        let z = (x - self.location()) / self.scale();
        Tails::symmetric(z, 0.5 * exp(-z.abs()))
    }

    fn invert(&self, at: Tails) -> f64 {
        self.location() + self.scale() * at.signed(ln(2.0 * at.smaller()))
    }

    #[inline]
    fn ln_inside_lanes(&self, x: Lanes) -> Lanes {
        -(x - self.location()).abs() / self.scale() - ln(2.0 * self.scale())
    }
}

impl Law for Gumbel {
    fn kind(&self) -> Kind {
        Kind::Closed
    }

    fn is_proper(&self) -> bool {
        all_finite([self.location(), self.scale()])
    }

    fn bounds(&self) -> (f64, f64) {
        LINE
    }

    fn ln_inside(&self, x: f64) -> f64 {
        let z = (x - self.location()) / self.scale();
        -z.max(f64::MIN) - exp(-z) - ln(self.scale())
    }

    fn tails_inside(&self, x: f64) -> Tails {
        Tails::of_hazard(exp((self.location() - x) / self.scale())).mirrored()
    }

    fn invert(&self, at: Tails) -> f64 {
        self.location() - self.scale() * ln(at.mirrored().hazard())
    }

    #[inline]
    fn variates(&self, d: &mut LaneDraws) -> Lanes {
        self.location() - self.scale() * (-d.uniform().ln()).ln()
    }
}
