//! The distributions of statrs against mpmath, as densities, proposals and inversions, and their tilts.

use proptest::prelude::*;
use varred::LaneProposal;
use varred::nalgebra::{dvector, matrix, vector};
use varred::prelude::{Crude, Density, Draws, Estimator, Inversion, LaneDraws, Lanes, Proposal, Run, Tilt};
use varred::statrs::distribution::*;

use crate::support::*;

/// A univariate distribution with its values as `f64`.
struct Subject {
    inversion: Result<Inversion, varred::Error>,
    ln_density: Box<dyn Fn(f64) -> f64>,
    draw: Box<dyn Fn(&mut Draws) -> f64>,
    /// Draws and their log densities. Counts have none.
    lanes: Option<[Lanes; 2]>,
}

fn subject(name: &str, p: &[f64]) -> Option<Subject> {
    macro_rules! subject {
        ($made:expr, $Point:ty, $lanes:expr) => {{
            let law = $made.ok()?;
            Subject {
                inversion: Inversion::new(law).map(|inversion| inversion.to_f64()),
                ln_density: Box::new(move |x| law.ln_density(&(x as $Point))),
                draw: Box::new(move |d| law.draw(d) as f64),
                lanes: $lanes(law),
            }
        }};
        (count $made:expr) => {
            subject!($made, u64, |_| None)
        };
        ($made:expr) => {
            subject!($made, f64, drawn_lanes)
        };
    }
    Some(match name {
        "Beta" => subject!(Beta::new(p[0], p[1])),
        "Cauchy" => subject!(Cauchy::new(p[0], p[1])),
        "Chi" => subject!(Chi::new(p[0] as u64)),
        "ChiSquared" => subject!(ChiSquared::new(p[0])),
        "Erlang" => subject!(Erlang::new(p[0] as u64, p[1])),
        "Exp" => subject!(Exp::new(p[0])),
        "FisherSnedecor" => subject!(FisherSnedecor::new(p[0], p[1])),
        "Gamma" => subject!(Gamma::new(p[0], p[1])),
        "Gumbel" => subject!(Gumbel::new(p[0], p[1])),
        "InverseGamma" => subject!(InverseGamma::new(p[0], p[1])),
        "Laplace" => subject!(Laplace::new(p[0], p[1])),
        "Levy" => subject!(Levy::new(p[0], p[1])),
        "LogNormal" => subject!(LogNormal::new(p[0], p[1])),
        "Normal" => subject!(Normal::new(p[0], p[1])),
        "Pareto" => subject!(Pareto::new(p[0], p[1])),
        "StudentsT" => subject!(StudentsT::new(p[0], p[1], p[2])),
        "Triangular" => subject!(Triangular::new(p[0], p[1], p[2])),
        "Uniform" => subject!(Uniform::new(p[0], p[1])),
        "Weibull" => subject!(Weibull::new(p[0], p[1])),
        "Bernoulli" => subject!(count Bernoulli::new(p[0])),
        "Binomial" => subject!(count Binomial::new(p[0], p[1] as u64)),
        "Geometric" => subject!(count Geometric::new(p[0])),
        "Hypergeometric" => subject!(count Hypergeometric::new(p[0] as u64, p[1] as u64, p[2] as u64)),
        "NegativeBinomial" => subject!(count NegativeBinomial::new(p[0], p[1])),
        "Poisson" => subject!(count Poisson::new(p[0])),
        _ => panic!("no distribution is called {name}"),
    })
}

fn drawn_lanes(law: impl LaneProposal) -> Option<[Lanes; 2]> {
    let x = law.draw_lanes(&mut LaneDraws::new(1));
    Some([x, law.ln_density_lanes(x)])
}

pub fn values(lanes: Lanes) -> Vec<f64> {
    let mut all = Vec::new();
    let _ = lanes.map(|x| {
        all.push(x);
        x
    });
    all
}

fn numbers(text: &str) -> Vec<f64> {
    text.split_whitespace().map(|number| number.parse().unwrap()).collect()
}

/// Each distribution of the data file, with its rows of x, both tails and the log density.
fn references() -> impl Iterator<Item = (&'static str, Subject, Vec<Vec<f64>>)> {
    let lines: Vec<_> =
        include_str!("../data/distributions.txt").lines().map(|line| line.split_once('|').unwrap()).collect();
    let groups: Vec<_> = lines.chunk_by(|a, b| a.0 == b.0).map(<[_]>::to_vec).collect();
    groups.into_iter().map(|group| {
        let (name, parameters) = group[0].0.split_once(' ').unwrap();
        (
            group[0].0,
            subject(name, &numbers(parameters)).unwrap(),
            group.iter().map(|line| numbers(line.1)).collect(),
        )
    })
}

#[test]
fn tails_densities_and_quantiles_match_mpmath() {
    let mut misses = Vec::new();
    for (name, subject, rows) in references() {
        let law = subject.inversion.unwrap();
        for row in rows {
            let [x, lower, upper, ln_density] = row[..] else { panic!("{row:?}") };
            let mut check = |what: &str, value: f64, exact: f64, allowed: f64| {
                if value.is_nan() || (value - exact).abs() > allowed {
                    misses.push(format!("{name} at {x:e}: {what} is {value:e}, not {exact:e}"));
                }
            };
            check("cdf", law.cdf(x), lower, 1e-10 * lower + 1e-305);
            check("sf", law.sf(x), upper, 1e-10 * upper + 1e-305);
            for value in [(subject.ln_density)(x), law.ln_density(&x)] {
                check("ln density", value, ln_density, 1e-11 * (1.0 + ln_density.abs()));
            }
            let tail = lower.min(upper);
            let quantile = |share: f64| {
                if lower < upper {
                    law.quantile(lower * (1.0 - share))
                } else {
                    law.upper_quantile(upper * (1.0 + share))
                }
            };
            if tail > 1e-300 && subject.lanes.is_some() {
                check("quantile", quantile(0.0), x, 1e-10 * (tail.ln() - ln_density).exp() + 1e-15 * x.abs());
            } else if tail > 1e-300 {
                check("quantile", quantile(1e-9), x, 0.0);
                check("next quantile", quantile(-1e-9), x + 1.0, 0.0);
            }
        }
    }
    assert!(misses.is_empty(), "{}", misses.join("\n"));
}

#[test]
fn direct_tabled_and_vector_draws_invert_the_same_uniform() {
    let uniforms = LaneDraws::new(1).uniform();
    for (name, subject, _) in references() {
        let law = subject.inversion.unwrap();
        for seed in 0..300 {
            let mut d = Draws::new(seed);
            let mut plain = Draws::new(seed);
            let x = (subject.draw)(&mut d);
            let u = plain.uniform();
            assert_eq!(d.uniform(), plain.uniform(), "{name} takes one draw");
            let tabled = Draws::new(seed).sample(&law);
            assert_eq!(tabled, law.draw(&mut Draws::new(seed)), "{name}");
            for x in [x, tabled] {
                let slack = 1e-15 * x.abs() + 1e-305;
                assert!(
                    law.cdf(x - slack) <= u + 3e-11 && u - 3e-11 <= law.cdf(x + slack),
                    "{name}: {x} at {u}"
                );
            }
        }
        let scalars = values(uniforms.map(|u| law.quantile(u)));
        assert_eq!(values(LaneDraws::new(1).sample(&law)), scalars, "{name}");
        if let Some([x, ln_density]) = subject.lanes {
            assert_eq!(values(x)[0], (subject.draw)(&mut Draws::new(1)), "{name}");
            assert_eq!(values(ln_density), values(x.map(&subject.ln_density)), "{name}");
        }
    }
}

#[test]
fn log_densities_hold_far_out_and_at_edges() {
    assert_close(Normal::standard().ln_density(&1000.0), -500_000.918_938_533_2, 1e-15);
    let p = 1.0 - 1e-8;
    assert_close(Binomial::new(p, 100).unwrap().ln_density(&0), 100.0 * (1.0 - p).ln(), 1e-14);
    assert_eq!(Hypergeometric::new(10, 3, 5).unwrap().ln_density(&9), f64::NEG_INFINITY);
    assert_eq!(Gamma::new(1.0, 1.0).unwrap().ln_density(&0.0), 0.0);
    assert_eq!(Exp::new(1.0).unwrap().ln_density(&-1.0), f64::NEG_INFINITY);
    assert!(Normal::new(0.0, f64::INFINITY).unwrap().ln_density(&0.0).is_nan());
    assert_eq!(Categorical::new(&[0.0, 1.0, 2.0, 0.0]).unwrap().support(), Some((1.0, 2.0)));
    let widest = DiscreteUniform::new(i64::MIN, i64::MAX).unwrap();
    assert_close(widest.ln_density(&widest.draw(&mut Draws::new(1))), -64.0 * 2f64.ln(), 1e-15);
}

/// Checks a law's density against `exact`, and its draws by the mean of `statistic`. False alarms: 1 in 100,000.
fn assert_law<P: Proposal + Sync>(
    law: &P,
    exact: impl Fn(&P::Point) -> f64,
    statistic: impl Fn(P::Point) -> f64 + Sync,
    mean: f64,
) {
    let x = law.draw(&mut Draws::new(1));
    assert_close(law.ln_density(&x), exact(&x), 1e-12);
    let model = |d: &mut Draws| statistic(law.draw(d));
    assert_agrees(&Crude::new(model).estimate(&Run::evaluations(50_000).seed(1)).unwrap(), mean);
}

#[test]
fn multivariate_laws_have_their_densities_and_cross_moments() {
    let normal =
        MultivariateNormal::new_from_nalgebra(vector![1.0, 2.0], matrix![2.0, 0.6; 0.6, 1.0]).unwrap();
    assert_law(&normal, |x| normal.ln_pdf(x), |x| x[0] * x[1], 2.6);
    let student = MultivariateStudent::new(vec![0.0, 0.0], vec![1.0, 0.5, 0.5, 1.0], 12.0).unwrap();
    assert_law(&student, |x| student.ln_pdf(x), |x| (x[0] * x[1]).powi(2), 1.5 * 144.0 / 80.0);
    let dirichlet = Dirichlet::new(vec![0.5, 2.0, 3.5]).unwrap();
    assert_law(&dirichlet, |x| dirichlet.ln_pdf(x), |x| x[0] * x[2], 1.75 / 42.0);
    let multinomial = Multinomial::new(vec![0.2, 0.3, 0.5], 12).unwrap();
    assert_law(&multinomial, |x| multinomial.ln_pmf(x), |x| (x[0] * x[2]) as f64, 13.2);
    let categorical = Categorical::new(&[1.0, 0.0, 3.0]).unwrap();
    assert_law(&categorical, |&k| categorical.ln_pmf(k), |k| k as f64, 1.5);
    assert!(dirichlet.ln_density(&dvector![0.5, 0.5]).is_nan());
}

/// Checks f(x) exp(θx - ψ(θ)) against the tilted density, and the solved tilt against the tilted mean.
macro_rules! assert_tilt {
    ($law:expr, $mean:expr, $x:expr) => {{
        let law = $law.unwrap();
        let theta = law.theta_for_mean($mean).unwrap();
        for tilted in [law.tilted(theta).unwrap(), law.tilted_to_mean($mean).unwrap()] {
            assert_close(varred::statrs::statistics::Distribution::mean(&tilted).unwrap(), $mean, 1e-13);
            let expected = law.ln_density(&$x) + theta * f64::from($x as f32) - law.ln_mgf(theta).unwrap();
            assert_close(tilted.ln_density(&$x), expected, 1e-12);
        }
        assert!(law.tilted(f64::NAN).is_err() && law.ln_mgf(f64::INFINITY).is_err());
        assert!(law.theta_for_mean(f64::INFINITY).is_err());
    }};
}

#[test]
fn tilts_follow_their_definition() {
    assert_tilt!(Normal::new(1.0, 2.0), -7.0, 0.5);
    assert_tilt!(Exp::new(2.0), 4.0, 1.5);
    assert_tilt!(Gamma::new(2.5, 3.0), 0.1, 1.5);
    assert_tilt!(Poisson::new(5.0), 30.0, 28);
    assert_tilt!(Bernoulli::new(1e-9), 0.7, 1);
    assert_tilt!(Binomial::new(0.3, 40), 2.0, 3);

    let law = MultivariateNormal::new(vec![1.0, 2.0], vec![2.0, 0.6, 0.6, 1.0]).unwrap();
    let mean = dvector![4.0, -1.0];
    let x = dvector![0.3, 0.7];
    let theta = law.theta_for_mean(mean.clone()).unwrap();
    let tilted = law.tilted(theta.clone()).unwrap();
    assert!((tilted.mu() - mean).norm() < 1e-14);
    assert_close(
        tilted.ln_density(&x),
        law.ln_density(&x) + theta.dot(&x) - law.ln_mgf(theta).unwrap(),
        1e-13,
    );
    assert!(law.tilted(dvector![1.0]).unwrap_err().to_string().contains("length 2"));
}

#[test]
fn tilts_out_of_range_are_refused() {
    assert!(Exp::new(2.0).unwrap().tilted(2.0).unwrap_err().to_string().contains("below 2.0"));
    assert!(
        Binomial::new(0.3, 40).unwrap().tilted_to_mean(40.0).unwrap_err().to_string().contains("between")
    );
    assert!(Bernoulli::new(0.0).unwrap().tilted_to_mean(0.5).is_err());
    assert!(Bernoulli::new(0.5).unwrap().tilted(50.0).is_err());
    assert!(Poisson::new(5.0).unwrap().ln_mgf(1000.0).is_err());
}

/// Numbers that a constructor must survive.
pub fn awkward() -> impl Strategy<Value = f64> {
    let sizes =
        [0.0, 5e-324, 1e-300, 1e-20, 1e-3, 0.5, 1.0, 3.0, 1e4, 1e15, 1e20, 1e300, f64::MAX, f64::INFINITY];
    let size = prop::sample::select(sizes.to_vec());
    prop_oneof![20 => size.clone(), 3 => size.prop_map(|x| -x), 1 => Just(f64::NAN)]
}

/// Asserts that quantiles rise, and that each has its probability as far as an `f64` can tell.
pub fn assert_consistent(law: &Inversion, name: &str) {
    let mut previous = f64::NEG_INFINITY;
    for p in [0.0, 1e-12, 1e-3, 0.1, 0.45, 0.5, 0.77, 0.9999, 1.0 - 1e-12, 1.0] {
        let x = law.quantile(p);
        assert!(x >= previous, "{name}: {x:e} at {p} after {previous:e}");
        let slack = 1e-15 * x.abs() + 1e-300;
        let below = law.cdf(x - slack);
        let above = law.cdf(x + slack);
        assert!(
            x.is_infinite() || below - 1e-10 <= p && p <= above + 1e-10,
            "{name}: {x:e} at {p} has {below} to {above}"
        );
        previous = x;
    }
}

const NAMES: &str = "Beta Cauchy Chi ChiSquared Erlang Exp FisherSnedecor Gamma Gumbel InverseGamma Laplace Levy \
    LogNormal Normal Pareto StudentsT Triangular Uniform Weibull Bernoulli Binomial Geometric Hypergeometric \
    NegativeBinomial Poisson";

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn any_parameters_give_an_error_or_a_consistent_law(
        name in prop::sample::select(NAMES.split(' ').collect::<Vec<_>>()),
        parameters in [awkward(), awkward(), awkward()],
    ) {
        if let Some(subject) = subject(name, &parameters) {
            let x = (subject.draw)(&mut Draws::new(1));
            match subject.inversion {
                Ok(law) => assert_consistent(&law, name),
                Err(_) => assert!((subject.ln_density)(x).is_nan(), "an improper law fails a run"),
            }
        }
    }
}
