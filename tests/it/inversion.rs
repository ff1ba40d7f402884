//! `Inversion` from densities, distribution functions, masses and truncations.

use std::f64::consts::PI;

use proptest::prelude::*;
use varred::prelude::*;
use varred::statrs::distribution::{
    Beta, Categorical, Cauchy, Dirac, DiscreteUniform, Empirical, Gamma, Geometric, Normal, Poisson,
    StudentsT,
};

use crate::distributions::{assert_consistent, awkward};
use crate::support::*;

const INF: f64 = f64::INFINITY;
const LINE: [f64; 2] = [-INF, INF];

fn of<T: varred::inputs::Variate, E: std::fmt::Debug>(
    law: Result<impl varred::inputs::Invertible<Point = T>, E>,
) -> Inversion<T> {
    Inversion::new(law.unwrap()).unwrap()
}

fn normal_cdf(x: f64) -> f64 {
    0.5 * libm::erfc(-x / 2f64.sqrt())
}

/// Asserts that quantiles rise and have their probabilities under `cdf`, within 10⁻¹⁰ and their own rounding.
#[track_caller]
fn assert_inverts(law: Result<Inversion, varred::Error>, cdf: impl Fn(f64) -> f64) -> Inversion {
    let law = law.unwrap();
    let mut previous = -INF;
    for p in (0..20_011).map(|i| (f64::from(i) + 0.5) / 20_011.0) {
        let x = law.quantile(p);
        let slack = 1e-15 * x.abs() + 1e-305;
        assert!(x >= previous, "{x} at {p} after {previous}");
        assert!(cdf(x - slack) - 1e-10 <= p && p <= cdf(x + slack) + 1e-10, "{x} at {p} has {}", cdf(x));
        previous = x;
    }
    law
}

#[track_caller]
fn assert_refused<T>(result: Result<Inversion<T>, varred::Error>, words: &str) {
    let message = result.expect_err("it should be refused").to_string();
    assert!(message.contains(words), "{message:?} does not mention {words:?}");
}

#[test]
fn hard_quantiles() {
    assert_close(of(Beta::new(200.0, 2.0)).quantile(1e-60), 0.489705036, 2e-9);
    assert_close(of(Gamma::new(0.1, 1.0)).quantile(0.01), 6.07304836e-21, 2e-9);
    assert_close(of(StudentsT::new(0.0, 1.0, 1e9)).quantile(0.975), 1.959963987, 1e-9);
    assert_close(of(StudentsT::new(0.0, 1.0, INF)).quantile(0.975), 1.959963985, 1e-9);
}

#[test]
fn far_truncations_of_the_normal_have_their_means() {
    for (low, high, mean) in
        [(10.0, 11.0, 10.0980684), (38.0, INF, 38.0262795), (-INF, -1000.0, -1000.000999998)]
    {
        let law = of(Normal::new(0.0, 1.0)).truncated(low, high).unwrap();
        let sum: f64 = (0..200_000).map(|i| law.quantile((f64::from(i) + 0.5) / 2e5)).sum();
        assert_close(sum / 2e5, mean, 1e-8);
        assert_eq!((law.quantile(0.0), law.quantile(1.0)), (low, high));
    }
}

#[test]
fn quantiles_rise_across_the_joins_of_the_table() {
    for law in [of(Gamma::new(3.0, 1.0)), of(Gamma::new(1e9, 1.0)), of(StudentsT::new(5.0, 1.0, 4.0))] {
        for join in
            (2..=16).flat_map(|octave| (17..=32).map(move |step| f64::from(step) / f64::from(16 << octave)))
        {
            for p in [join, 1.0 - join] {
                assert!(
                    (-3..=3).map(|step| law.quantile(p + f64::from(step) * f64::EPSILON)).is_sorted(),
                    "{law:?} at {p}"
                );
            }
        }
    }
}

#[test]
fn arguments_out_of_range_give_nan() {
    for law in [of(Gamma::new(3.0, 1.0)), of(Normal::new(0.0, 1.0)), of(Poisson::new(3.0)).to_f64()] {
        for p in [-0.3, -1e-300, 1.3, INF, -INF, f64::NAN] {
            assert!(law.quantile(p).is_nan() && law.upper_quantile(p).is_nan(), "{law:?} at {p}");
        }
        assert!(law.cdf(f64::NAN).is_nan() && law.sf(f64::NAN).is_nan());
        assert_eq!((law.quantile(1.0), law.cdf(-INF), law.sf(INF)), (INF, 0.0, 0.0));
    }
}

#[test]
fn densities_keep_their_far_tails() {
    let gamma = of(Gamma::new(3.0, 1.0));
    let law = assert_inverts(Inversion::from_density(|x| x * x * (-x).exp(), [0.0, INF]), |x| gamma.cdf(x));
    for tail in [1e-250, 1e-40, 1e-6] {
        assert_close(gamma.cdf(law.quantile(tail)), tail, 1e-10);
        assert_close(gamma.sf(law.upper_quantile(tail)), tail, 1e-10);
        assert_close(law.sf(gamma.upper_quantile(tail)), tail, 1e-10);
    }
    assert_close(law.ln_density(&2.5), gamma.ln_density(&2.5), 1e-12);
    let heavy =
        assert_inverts(Inversion::from_density(|x| 1.0 / (1.0 + x * x), LINE), |x| 0.5 + x.atan() / PI);
    assert_close(heavy.quantile(1e-100), -1e100 / PI, 1e-10);
    assert_inverts(Inversion::from_ln_density(|x| -1.02 * x.ln(), [1.0, INF]), |x| 1.0 - x.powf(-0.02));
    let half = of(Normal::new(0.0, 1.0)).truncated(0.0, INF).unwrap();
    assert_close(half.quantile(1e-200), 1e-200 * (PI / 2.0).sqrt(), 1e-10);
}

#[test]
fn densities_with_poles() {
    assert_inverts(Inversion::from_density(|x| 1.0 / (1.0 - x * x).sqrt(), [-1.0, 1.0]), |x| {
        0.5 + x.asin() / PI
    });
    assert_inverts(Inversion::from_density(|x| x.powf(-0.99), [0.0, 1.0]), |x| x.max(0.0).powf(0.01));
    assert_inverts(Inversion::from_density(|x| -x.ln(), [0.0, 1.0]), |x| x - x * x.ln());
    let cusp = |x: f64| 0.5 + 0.5 * (x - 3.0).abs().powf(0.2).copysign(x - 3.0);
    assert_inverts(Inversion::from_density(|x| (x - 3.0).abs().powf(-0.8), [2.0, 3.0, 4.0]), cusp);
    let beta = of(Beta::new(2.0, 0.1));
    assert_inverts(beta.truncated(0.5, 1.0), |x| 1.0 - beta.sf(x) / beta.sf(0.5));
}

#[test]
fn densities_with_gaps_kinks_modes_and_odd_scales() {
    let steps = |x: f64| f64::from((1.1..2.1).contains(&x)) + 2.0 * f64::from((5.3..6.3).contains(&x));
    assert_inverts(Inversion::from_density(steps, LINE), |x| {
        ((x - 1.1).clamp(0.0, 1.0) + 2.0 * (x - 5.3).clamp(0.0, 1.0)) / 3.0
    });
    let tent = |x: f64| 0.5 + (x - 0.7) * (1.0 - 0.5 * (x - 0.7).abs());
    assert_inverts(Inversion::from_density(|x| (1.0 - (x - 0.7).abs()).max(0.0), LINE), tent);
    let bell = |z: f64| (-0.5 * z * z).exp();
    let modes = move |x: f64| bell(x) + 200.0 * bell((x - 40.0) / 0.01);
    assert_inverts(Inversion::from_density(modes, LINE), |x| {
        (normal_cdf(x) + 2.0 * normal_cdf((x - 40.0) / 0.01)) / 3.0
    });
    assert_inverts(Inversion::from_density(|x| 1.0 + (200.0 * x).cos(), [0.0, PI]), |x| {
        (x + (200.0 * x).sin() / 200.0) / PI
    });
    for (mean, scale) in [(1e9, 1.0), (-3e4, 1e-3), (0.0, 1e-200), (1e200, 1e199)] {
        let cdf = |x: f64| normal_cdf((x - mean) / scale);
        assert_inverts(Inversion::from_ln_density(move |x| -0.5 * ((x - mean) / scale).powi(2), LINE), cdf);
        assert_inverts(Inversion::from_density(move |x| bell((x - mean) / scale), [-INF, mean, INF]), cdf);
        assert_inverts(of(Normal::new(mean, scale)).truncated(mean, INF), |x| 2.0 * cdf(x) - 1.0);
    }
}

#[test]
fn bad_densities_are_refused() {
    assert_refused(Inversion::from_density(|_| f64::NAN, [0.0, 1.0]), "NaN");
    assert_refused(Inversion::from_density(f64::sin, [0.0, 4.0]), "negative");
    assert_refused(Inversion::from_density(|x| (1.0 - x * x).sqrt(), LINE), "NaN");
    assert_refused(Inversion::from_density(|_| 0.0, LINE), "above 0 somewhere");
    assert_refused(Inversion::from_density(|_| 1.0, LINE), "integrable");
    assert_refused(Inversion::from_density(|x| 1.0 / x, [0.0, 1.0]), "integrable");
    assert_refused(Inversion::from_density(|x| 1.0 / x, [1.0, INF]), "integrable");
    assert_refused(Inversion::from_density(|x| 1.0 / (1.0 - x), [0.0, 1.0]), "integrable");
    assert_refused(Inversion::from_density(|x| 1.0 / (x * x), [0.0, 1.0]), "integrable");
    assert_refused(Inversion::from_density(|x| 1.0 / (1.0 + x * x).sqrt(), LINE), "integrable");
    assert_refused(Inversion::from_density(|x| 1.0 / (x * x - 2.0).abs(), [1.0, 2.0]), "integrable");
    assert_refused(Inversion::from_density(|x| (x.to_bits() % 1009) as f64, [1.0, 2.0]), "integrable");
    assert_refused(Inversion::from_density(|_| 1.0, [1.0, 0.0]), "rising");
}

#[test]
fn distribution_functions() {
    let logistic = |x: f64| x.exp() / (1.0 + x.exp());
    let law = assert_inverts(Inversion::from_cdf(logistic, LINE), logistic);
    assert_close(law.quantile(1e-200), 1e-200f64.ln(), 1e-13);
    for x in [-30.0, 0.0, 1.0, 8.0] {
        assert!((law.ln_density(&x) - (logistic(x) * logistic(-x)).ln()).abs() < 1e-6, "at {x}");
    }
    assert_inverts(law.truncated(0.0, INF), |x| 2.0 * logistic(x) - 1.0);
    assert_refused(law.truncated(30.0, 31.0), "give a density");
    let with_atom = |x: f64| if x < 0.0 { 0.0 } else { 1.0 - 0.7 * (-x).exp() };
    assert_eq!(assert_inverts(Inversion::from_cdf(with_atom, LINE), with_atom).quantile(0.2), 0.0);

    assert_refused(Inversion::from_cdf(|x| 0.5 * x, [0.0, 1.0]), "1 at the upper end");
    assert_refused(Inversion::from_cdf(|x| 1.0 - x, [0.0, 1.0]), "never falls");
    assert_refused(Inversion::from_cdf(|x| x + 0.02 * (20.0 * PI * x).sin(), [0.0, 1.0]), "never falls");
    assert_refused(Inversion::from_cdf(|_| f64::NAN, LINE), "NaN");
}

#[test]
fn listed_laws_step_exactly_at_their_probabilities() {
    let data = Inversion::new([0.1, -2.5e-7, 0.1, 7e300].into_iter().collect::<Empirical>()).unwrap();
    assert_eq!([0.25, 0.26, 0.75, 0.76].map(|p| data.quantile(p)), [-2.5e-7, 0.1, 0.1, 7e300]);
    assert_eq!(data.truncated(0.0, 1.0).unwrap().quantile(0.9), 0.1);
    let die = of(DiscreteUniform::new(-4, 5));
    assert!((1..=10).all(|k| die.quantile(f64::from(k) / 10.0) == f64::from(k - 5)));
    let gapped = of(Categorical::new(&[0.0, 1.0, 0.0, 3.0]));
    assert_eq!([0.0, 0.25, 0.26].map(|p| gapped.quantile(p)), [1.0, 1.0, 3.0]);
    assert_eq!(Draws::new(1).sample(of(Dirac::new(2.5))), 2.5);
    assert_eq!(Inversion::from_weights([1.0, 1e-200]).unwrap().upper_quantile(1e-201), 1.0);
    assert_refused(Inversion::new(Empirical::new().unwrap()), "empty");
    assert_refused(Inversion::from_weights([1.0, -1.0]), "at least 0");
}

#[test]
fn mass_functions_and_truncated_counts() {
    let poisson = of(Poisson::new(5.0));
    let law = Inversion::from_pmf(|k| 5f64.powi(k as i32) / libm::tgamma(k as f64 + 1.0), 0..).unwrap();
    assert_close(law.sf(29.0), 2.817517616e-14, 1e-9);
    assert_inverts(Ok(law.to_f64()), |x| poisson.cdf(x));
    assert_refused(Inversion::from_pmf(|k| 1.0 / k as f64, 1..), "long tail");
    assert_refused(Inversion::from_pmf(|_| f64::NAN, 0..9), "NaN");

    let positive = poisson.truncated(0.5, INF).map(|law| law.to_f64());
    assert_inverts(positive, |x| 1.0 - poisson.sf(x) / poisson.sf(0.0));
    let far = poisson.truncated(1000.0, INF).unwrap();
    assert_close(far.sf(1000.0), 5.0 / 1001.0, 1e-5);
    assert_eq!(of(Geometric::new(1e-9)).truncated(1e9 + 1.0, INF).unwrap().quantile(0.5), 1_693_147_181.0);
    assert_refused(poisson.truncated(0.2, 0.8), "probability above 0");
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    #[ignore = "slow"]
    fn any_arguments_give_an_error_or_a_consistent_law(a in awkward(), b in awkward(), c in awkward()) {
        let laws = [
            ("truncated normal", of(Normal::new(0.0, 1.0)).truncated(a, b)),
            ("truncated Cauchy", of(Cauchy::new(0.0, 1.0)).truncated(a, b)),
            ("truncated Poisson", of(Poisson::new(3.0)).to_f64().truncated(a, b)),
            ("constant", Inversion::from_density(move |_| c, [a, b])),
            ("exponential", Inversion::from_ln_density(move |x| -c * x, [a, b])),
            ("linear", Inversion::from_cdf(move |x| (x - a) / (b - a), [a, b])),
            ("table", Inversion::from_table([(a, b), (b, c), (c, a)])),
            ("masses", Inversion::from_pmf(|k| a.powi(k as i32) * b, 0..9).map(|law| law.to_f64())),
        ];
        for (name, law) in laws {
            if let Ok(law) = law {
                assert_consistent(&law, name);
            }
        }
    }
}
