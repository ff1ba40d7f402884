//! Laws that are functions of a beta variable.

use statrs::distribution::{Beta, FisherSnedecor, StudentsT};

use super::law::{HALF_LINE, Kind, LINE, Law, all_finite};
use crate::numerics::{LN_ROOT_TAU, SHAPES, Tails, UnitBeta, ln_one_plus_square, ln_power, shares};
use crate::simd::{exp, ln};

/// Nearer than this to an end, the density is a plain power.
const NEAR_END: f64 = 1e-200;

impl Law for Beta {
    fn kind(&self) -> Kind {
        Kind::Solved
    }

    fn is_proper(&self) -> bool {
        SHAPES.contains(&self.shape_a()) && SHAPES.contains(&self.shape_b())
    }

    fn bounds(&self) -> (f64, f64) {
        (0.0, 1.0)
    }

    fn ln_inside(&self, x: f64) -> f64 {
        let beta = UnitBeta::new(self.shape_a(), self.shape_b());
        if x < NEAR_END || x == 1.0 {
            ln_power(x, beta.a - 1.0) + ln_power(1.0 - x, beta.b - 1.0) - beta.ln_beta()
        } else {
            beta.ln_front(x, 1.0 - x) - ln(x * (1.0 - x))
        }
    }

    fn tails_inside(&self, x: f64) -> Tails {
        UnitBeta::new(self.shape_a(), self.shape_b()).tails(x, 1.0 - x)
    }

    fn invert(&self, at: Tails) -> f64 {
        shares(UnitBeta::new(self.shape_a(), self.shape_b()).odds(at)).0
    }
}

impl Law for FisherSnedecor {
    fn kind(&self) -> Kind {
        Kind::Solved
    }

    fn is_proper(&self) -> bool {
        SHAPES.contains(&self.freedom_1()) && SHAPES.contains(&self.freedom_2())
    }

    fn bounds(&self) -> (f64, f64) {
        HALF_LINE
    }

    fn ln_inside(&self, x: f64) -> f64 {
        let beta = UnitBeta::new(0.5 * self.freedom_1(), 0.5 * self.freedom_2());
        let ratio = self.freedom_1() / self.freedom_2();
        let (part, rest) = shares(ratio * x);
        if part.min(rest) > NEAR_END {
            beta.ln_front(part, rest) - ln(x)
        } else if part < rest {
            beta.a * ln(ratio) + ln_power(x, beta.a - 1.0) - beta.ln_beta()
        } else {
            -beta.b * ln(ratio) - (beta.b + 1.0) * ln(x) - beta.ln_beta()
        }
    }

    fn tails_inside(&self, x: f64) -> Tails {
        UnitBeta::new(0.5 * self.freedom_1(), 0.5 * self.freedom_2())
            .tails_of_product(self.freedom_1() / self.freedom_2(), x)
    }

    fn invert(&self, at: Tails) -> f64 {
        UnitBeta::new(0.5 * self.freedom_1(), 0.5 * self.freedom_2())
            .scaled_odds(at, self.freedom_2() / self.freedom_1())
    }
}

/// From here on, Student's law is the normal one to the last digit wherever a tail is above 0.
pub(crate) const NORMAL_FREEDOM: f64 = 1e24;

/// Where |t| / √freedom exceeds this, the tail is a power of it, and its square may overflow.
const POWER_TAIL: f64 = 1e100;

/// The law of freedom / (freedom + T²).
fn student_share(freedom: f64) -> UnitBeta {
    UnitBeta::new(0.5 * freedom, 0.5)
}

/// The tails of Student's law with location 0 and scale 1.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StudentTails {
    share: UnitBeta,
}

impl StudentTails {
    pub fn new(freedom: f64) -> Self {
        Self { share: student_share(freedom) }
    }

    pub fn freedom(&self) -> f64 {
        2.0 * self.share.a
    }

    pub fn at(&self, t: f64) -> Tails {
        let freedom = self.freedom();
        if freedom > NORMAL_FREEDOM {
            return Tails::of_normal(t);
        }
        let size = t.abs() / freedom.sqrt();
        let both = if size > POWER_TAIL {
            exp(-freedom * ln(size) - self.share.ln_beta()) / self.share.a
        } else {
            let (rest, part) = shares(size * size);
            self.share.tails(part, rest).lower
        };
        Tails::symmetric(t, 0.5 * both)
    }
}

/// The quantile of Student's law with location 0 and scale 1.
pub(crate) fn student_quantile(freedom: f64, at: Tails) -> f64 {
    if freedom > NORMAL_FREEDOM {
        return at.normal();
    }
    let beta = student_share(freedom);
    let both = Tails::below(2.0 * at.smaller());
    if both.upper == 0.0 {
        return 0.0;
    }
    let far = exp(-0.5 * beta.ln_least_odds(both.lower));
    at.signed(freedom.sqrt() * if far > POWER_TAIL { far } else { 1.0 / beta.odds(both).sqrt() })
}

impl Law for StudentsT {
    fn kind(&self) -> Kind {
        Kind::Solved
    }

    fn is_proper(&self) -> bool {
        all_finite([self.location(), self.scale()]) && self.freedom() >= *SHAPES.start()
    }

    fn bounds(&self) -> (f64, f64) {
        LINE
    }

    fn ln_inside(&self, x: f64) -> f64 {
        let t = (x - self.location()) / self.scale();
        let freedom = self.freedom();
        if freedom > NORMAL_FREEDOM {
            return -0.5 * t * t - LN_ROOT_TAU - ln(self.scale());
        }
        let constant = student_share(freedom).ln_beta() + 0.5 * ln(freedom) + ln(self.scale());
        -0.5 * (freedom + 1.0) * ln_one_plus_square(t / freedom.sqrt()) - constant
    }

    fn tails_inside(&self, x: f64) -> Tails {
        StudentTails::new(self.freedom()).at((x - self.location()) / self.scale())
    }

    fn invert(&self, at: Tails) -> f64 {
        self.location() + self.scale() * student_quantile(self.freedom(), at)
    }
}
