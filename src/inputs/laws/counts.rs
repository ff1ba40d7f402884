//! The counts whose tails are incomplete gamma and beta functions.

use libm::log1p;
use statrs::distribution::{Binomial, NegativeBinomial, Poisson};

use super::law::{HALF_LINE, Kind, LARGEST_COUNT, Law};
use super::search::{Counted, Moments, SMALL_MEAN, count_from_zero};
use crate::numerics::{Tails, UnitBeta, UnitGamma};
use crate::simd::{exp, ln};

/// No draw goes beyond so many mean lengths of a geometric tail.
pub(super) const TAIL_LENGTHS: f64 = 50.0;

/// The log mass of `k` successes in `n` trials, where `p` + `q` is 1.
pub(super) fn ln_binomial(k: f64, n: f64, p: f64, q: f64) -> f64 {
    if n == 0.0 {
        0.0
    } else if k == 0.0 {
        -n * Tails { lower: p, upper: q }.hazard()
    } else if k == n {
        -n * Tails { lower: q, upper: p }.hazard()
    } else {
        UnitBeta::new(k, n - k).ln_front(p, q) + ln(n / (k * (n - k)))
    }
}

impl Law for Poisson {
    fn kind(&self) -> Kind {
        Kind::Count
    }

    fn is_proper(&self) -> bool {
        self.lambda() <= 0.5 * LARGEST_COUNT
    }

    fn bounds(&self) -> (f64, f64) {
        HALF_LINE
    }

    fn ln_inside(&self, x: f64) -> f64 {
        if x == 0.0 { -self.lambda() } else { UnitGamma::new(x).ln_front(self.lambda()) - ln(x) }
    }

    fn tails_inside(&self, x: f64) -> Tails {
        UnitGamma::new(x.floor() + 1.0).tails(self.lambda()).mirrored()
    }

    fn invert(&self, at: Tails) -> f64 {
        self.count(at)
    }
}

impl Counted for Poisson {
    fn moments(&self) -> Moments {
        Moments { mean: self.lambda(), variance: self.lambda(), lean: 1.0, excess: 1.0 }
    }

    fn summed(&self, at: Tails) -> Option<f64> {
        let mean = self.lambda();
        (mean < SMALL_MEAN).then(|| count_from_zero(at, exp(-mean), |k| mean / (k + 1.0)))?
    }
}

impl Law for Binomial {
    fn kind(&self) -> Kind {
        Kind::Count
    }

    fn is_proper(&self) -> bool {
        self.n() <= LARGEST_COUNT as u64
    }

    fn bounds(&self) -> (f64, f64) {
        let n = self.n() as f64;
        (if self.p() == 1.0 { n } else { 0.0 }, if self.p() == 0.0 { 0.0 } else { n })
    }

    fn ln_inside(&self, x: f64) -> f64 {
        ln_binomial(x, self.n() as f64, self.p(), 1.0 - self.p())
    }

    fn tails_inside(&self, x: f64) -> Tails {
        UnitBeta::new(x.floor() + 1.0, self.n() as f64 - x.floor()).tails(self.p(), 1.0 - self.p()).mirrored()
    }

    fn invert(&self, at: Tails) -> f64 {
        self.count(at)
    }
}

impl Counted for Binomial {
    fn moments(&self) -> Moments {
        let p = self.p();
        let q = 1.0 - p;
        let mean = self.n() as f64 * p;
        Moments { mean, variance: mean * q, lean: q - p, excess: 1.0 - 6.0 * p * q }
    }

    fn summed(&self, at: Tails) -> Option<f64> {
        let n = self.n() as f64;
        let odds = self.p() / (1.0 - self.p());
        let ratio = |k: f64| odds * (n - k) / (k + 1.0);
        (n * odds < 2.0 * SMALL_MEAN).then(|| count_from_zero(at, exp(n * log1p(-self.p())), ratio))?
    }
}

impl Law for NegativeBinomial {
    fn kind(&self) -> Kind {
        Kind::Count
    }

    fn is_proper(&self) -> bool {
        // The mean, and the geometric tail.
        (self.r() + TAIL_LENGTHS) * (1.0 - self.p()) / self.p() <= 0.5 * LARGEST_COUNT
    }

    fn bounds(&self) -> (f64, f64) {
        if self.r() == 0.0 || self.p() == 1.0 { (0.0, 0.0) } else { HALF_LINE }
    }

    fn ln_inside(&self, x: f64) -> f64 {
        if x == 0.0 {
            self.r() * ln(self.p())
        } else {
            UnitBeta::new(self.r(), x).ln_front(self.p(), 1.0 - self.p()) - ln(x)
        }
    }

    fn tails_inside(&self, x: f64) -> Tails {
        UnitBeta::new(self.r(), x.floor() + 1.0).tails(self.p(), 1.0 - self.p())
    }

    fn invert(&self, at: Tails) -> f64 {
        self.count(at)
    }
}

impl Counted for NegativeBinomial {
    fn moments(&self) -> Moments {
        let p = self.p();
        let q = 1.0 - p;
        let mean = self.r() * q / p;
        Moments { mean, variance: mean / p, lean: (1.0 + q) / p, excess: 1.0 + 6.0 * q / (p * p) }
    }

    fn summed(&self, at: Tails) -> Option<f64> {
        let r = self.r();
        let q = 1.0 - self.p();
        let ratio = |k: f64| q * (r + k) / (k + 1.0);
        (self.moments().mean < SMALL_MEAN).then(|| count_from_zero(at, exp(r * ln(self.p())), ratio))?
    }
}
