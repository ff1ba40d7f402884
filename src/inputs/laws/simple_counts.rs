//! The counts whose tails are elementary, or plain sums.

use libm::log1p;
use statrs::distribution::{Bernoulli, DiscreteUniform, Geometric, Hypergeometric};

use super::counts::{TAIL_LENGTHS, ln_binomial};
use super::law::{Kind, LARGEST_COUNT, Law};
use super::search::{Counted, Moments, SMALL_MEAN, count_from_zero};
use crate::numerics::{BELOW_ROUNDING, Tails};
use crate::simd::{exp, ln};

/// A tail is a sum of some nine standard deviations of terms.
const MOST_URN_VARIANCE: f64 = 1e10;

impl Law for Bernoulli {
    fn kind(&self) -> Kind {
        Kind::Count
    }

    #[inline]
    fn bounds(&self) -> (f64, f64) {
        (f64::from(self.p() == 1.0), f64::from(self.p() > 0.0))
    }

    #[inline]
    fn ln_inside(&self, x: f64) -> f64 {
        let failure = Tails::below(self.p());
        -if x == 0.0 { failure } else { failure.mirrored() }.hazard()
    }

    fn tails_inside(&self, _: f64) -> Tails {
        Tails::above(self.p())
    }

    #[inline]
    fn invert(&self, at: Tails) -> f64 {
        f64::from(Tails::above(self.p()).mass_to(at) > 0.0)
    }
}

impl Law for Geometric {
    fn kind(&self) -> Kind {
        Kind::Count
    }

    fn is_proper(&self) -> bool {
        TAIL_LENGTHS / self.p() <= LARGEST_COUNT
    }

    fn bounds(&self) -> (f64, f64) {
        (1.0, if self.p() == 1.0 { 1.0 } else { f64::INFINITY })
    }

    fn ln_inside(&self, x: f64) -> f64 {
        ln(self.p()) + if x == 1.0 { 0.0 } else { (x - 1.0) * log1p(-self.p()) }
    }

    fn tails_inside(&self, x: f64) -> Tails {
        Tails::of_hazard(-x.floor() * log1p(-self.p()))
    }

    fn invert(&self, at: Tails) -> f64 {
        (at.hazard() / -log1p(-self.p())).ceil().max(1.0)
    }
}

fn value_count(law: &DiscreteUniform) -> f64 {
    law.max().abs_diff(law.min()) as f64 + 1.0
}

impl Law for DiscreteUniform {
    fn kind(&self) -> Kind {
        Kind::Count
    }

    fn is_proper(&self) -> bool {
        self.min().unsigned_abs().max(self.max().unsigned_abs()) < LARGEST_COUNT as u64
    }

    fn bounds(&self) -> (f64, f64) {
        (self.min() as f64, self.max() as f64)
    }

    fn ln_inside(&self, _: f64) -> f64 {
        -ln(value_count(self))
    }

    fn tails_inside(&self, x: f64) -> Tails {
        let (low, high) = self.bounds();
        let count = value_count(self);
        Tails { lower: (x.floor() - low + 1.0) / count, upper: (high - x.floor()) / count }
    }

    fn invert(&self, at: Tails) -> f64 {
        let (low, high) = self.bounds();
        let count = value_count(self);
        if at.is_lower() {
            low + ((at.lower * count).ceil() - 1.0)
        } else {
            high - (at.upper * count).floor()
        }
    }
}

/// The successes, the failures and the draws.
fn urn(law: &Hypergeometric) -> (f64, f64, f64) {
    (law.successes() as f64, (law.population() - law.successes()) as f64, law.draws() as f64)
}

impl Counted for Hypergeometric {
    fn moments(&self) -> Moments {
        let (good, bad, draws) = urn(self);
        let all = good + bad;
        let p = good / all.max(1.0);
        let drawn = draws / all.max(1.0);
        let spread_of_kinds = p * (1.0 - p);
        let spread_of_drawn = drawn * (1.0 - drawn);
        Moments {
            mean: draws * p,
            variance: spread_of_kinds * spread_of_drawn * all * all / (all - 1.0).max(1.0),
            lean: (1.0 - 2.0 * p) * (1.0 - 2.0 * drawn) * all / (all - 2.0).max(1.0),
            // To first order in the size of the urn.
            excess: 1.0 - 6.0 * (spread_of_kinds + spread_of_drawn)
                + 30.0 * spread_of_kinds * spread_of_drawn,
        }
    }

    fn summed(&self, at: Tails) -> Option<f64> {
        let rise = |k: f64| urn_rise(self, k);
        let is_near_zero = self.bounds().0 == 0.0 && self.moments().mean < SMALL_MEAN;
        is_near_zero.then(|| count_from_zero(at, 1.0 / sum_of_products(rise), rise))?
    }
}

/// The mass of `k` + 1 over that of `k`.
#[inline]
fn urn_rise(law: &Hypergeometric, k: f64) -> f64 {
    let (good, bad, draws) = urn(law);
    (good - k) * (draws - k) / ((k + 1.0) * (bad - draws + k + 1.0))
}

/// 1 + r(0) + r(0) r(1) + ..., for ratios that fall.
fn sum_of_products(ratio: impl Fn(f64) -> f64) -> f64 {
    let mut sum = 1.0;
    let mut term = 1.0;
    let mut step = 0.0;
    while term > BELOW_ROUNDING * sum {
        term *= ratio(step);
        sum += term;
        step += 1.0;
    }
    sum
}

impl Law for Hypergeometric {
    fn kind(&self) -> Kind {
        Kind::Count
    }

    fn is_proper(&self) -> bool {
        self.population() <= LARGEST_COUNT as u64 && self.moments().variance <= MOST_URN_VARIANCE
    }

    fn bounds(&self) -> (f64, f64) {
        let (good, bad, draws) = urn(self);
        ((draws - bad).max(0.0), good.min(draws))
    }

    fn ln_inside(&self, x: f64) -> f64 {
        let (good, bad, draws) = urn(self);
        let p = draws / (good + bad);
        let q = (good + bad - draws) / (good + bad);
        ln_binomial(x, good, p, q) + ln_binomial(draws - x, bad, p, q) - ln_binomial(draws, good + bad, p, q)
    }

    fn tails_inside(&self, x: f64) -> Tails {
        let x = x.floor();
        let rise = |k: f64| urn_rise(self, k);
        if rise(x) > 1.0 {
            Tails::below(exp(self.ln_inside(x)) * sum_of_products(|step| 1.0 / rise(x - 1.0 - step)))
        } else {
            Tails::above(exp(self.ln_inside(x + 1.0)) * sum_of_products(|step| rise(x + 1.0 + step)))
        }
    }

    fn invert(&self, at: Tails) -> f64 {
        self.count(at)
    }
}
