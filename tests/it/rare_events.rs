//! Rare events with known probabilities, and what both methods for them must do alike.

use std::f64::consts::SQRT_2;
use std::ops::ControlFlow;

use proptest::prelude::*;
use varred::prelude::*;

use crate::support::*;

pub type Score = fn(&mut Draws) -> f64;

#[derive(Clone, Copy)]
pub struct Problem {
    pub name: &'static str,
    pub score: Score,
    pub dimensions: usize,
    pub threshold: f64,
    pub truth: f64,
}

const fn problem(name: &'static str, dimensions: usize, threshold: f64, truth: f64, score: Score) -> Problem {
    Problem { name, score, dimensions, threshold, truth }
}

fn sum(count: usize, mut term: impl FnMut(f64) -> f64) -> f64 {
    (1..=count).map(|k| term(k as f64)).sum()
}

/// A standard normal that depends on each of `count` draws in another way.
fn oblique(d: &mut Draws, count: usize) -> f64 {
    let slope = |k: f64| if k as u32 & 1 == 0 { k } else { -k };
    let n = count as f64;
    sum(count, |k| slope(k) * d.normal()) / (n * (n + 1.0) * (2.0 * n + 1.0) / 6.0).sqrt()
}

fn largest(d: &mut Draws, count: usize) -> f64 {
    (0..count).map(|_| d.normal()).fold(f64::MIN, f64::max)
}

pub const FOUR_BRANCH: Problem = problem("four-branch", 2, 0.0, 2.222795e-3, |d| {
    let a = d.normal();
    let b = d.normal();
    -(3.0 + 0.1 * (a - b).powi(2) - (a + b).abs() / SQRT_2).min(7.0 / SQRT_2 - (a - b).abs())
});

pub const RP110: Problem = problem("RP110", 2, 0.0, 3.195788e-5, |d| {
    let x = d.normal();
    let y = d.normal();
    let a = if x <= 3.5 { 0.85 - 0.1 * x } else { 4.0 - x };
    -a.min(if y <= 2.0 { 2.3 - y } else { 0.5 - 0.1 * y })
});

pub const TAIL: Problem = problem("Z > 4", 1, 4.0, 3.167124183e-5, |d| d.normal());

/// The problems with stated targets. Those named RP are from otbenchmark.
pub const REFERENCE: [Problem; 8] = [
    FOUR_BRANCH,
    problem("RP33", 3, 0.0, 2.575598e-3, |d| {
        let a = d.normal();
        let b = d.normal();
        let c = d.normal();
        (a + b + c - 27f64.sqrt()).max(c - 3.0)
    }),
    problem("RP53", 2, 0.0, 0.0313205, |d| {
        let x = 1.5 + d.normal();
        let y = 2.5 + d.normal();
        (x * x + 4.0) * (y - 1.0) / 20.0 - (2.5 * x).sin() - 2.0
    }),
    RP110,
    TAIL,
    problem("sum of 50 normals", 50, 6.0, 9.865876e-10, |d| sum(50, |_| d.normal()) / 50f64.sqrt()),
    problem("sum of ten Exp > 40", 10, 40.0, 3.925932226e-9, |d| sum(10, |_| d.exponential())),
    problem("oblique plane", 100, 5.0, 2.866515719e-7, |d| oblique(d, 100)),
];

/// Other shapes. The probabilities are closed forms, or integrals in one dimension by SciPy's `quad`.
pub const OTHERS: [Problem; 15] = [
    problem("concave parabola", 2, 5.0, 3.016311901e-3, |d| d.normal() + 0.5 * (d.normal() - 0.1).powi(2)),
    problem("convex paraboloid", 20, 3.0, 6.121091038e-6, |d| {
        d.normal() - 0.1 * sum(19, |_| d.normal().powi(2))
    }),
    problem("outside a circle", 2, 5.0, 3.726653172e-6, |d| d.normal().hypot(d.normal())),
    problem("outside a sphere", 100, 180.0, 1.649498502e-6, |d| sum(100, |_| d.normal().powi(2))),
    problem("inside a small ball", 10, -0.5, 6.611710561e-6, |d| -sum(10, |_| d.normal().powi(2))),
    problem("two opposite planes", 100, 4.5, 6.795346249e-6, |d| oblique(d, 100).abs()),
    problem("product of two normals", 2, 12.0, 6.748641704e-7, |d| d.normal() * d.normal()),
    problem("16 in series", 16, 4.5, 5.436138472e-5, |d| largest(d, 16)),
    problem("100 in series", 100, 5.0, 2.866475045e-5, |d| largest(d, 100)),
    problem("5 in parallel", 5, 1.5, 1.330811031e-6, |d| (0..5).map(|_| d.normal()).fold(f64::MAX, f64::min)),
    problem("sum of six uniforms", 6, 5.5, 2.170138889e-5, |d| sum(6, |_| d.uniform())),
    problem("Binomial(30, 0.1) > 14", 30, 14.0, 3.559479269e-8, |d| {
        sum(30, |_| f64::from(d.uniform() < 0.1))
    }),
    problem("bare indicator", 5, 0.5, 3.167124183e-5, |d| f64::from(oblique(d, 5) > 4.0)),
    problem("oblique plane", 500, 5.0, 2.866515719e-7, |d| oblique(d, 500)),
    problem("three planes at right angles", 99, 4.5, 1.019298474e-5, |d| {
        (0..3).map(|_| oblique(d, 33)).fold(f64::MIN, f64::max)
    }),
];

impl Problem {
    pub fn cross_entropy(&self) -> CrossEntropy<Score> {
        CrossEntropy::new(self.score, self.dimensions, self.threshold)
    }

    pub fn subset_simulation(&self) -> SubsetSimulation<Score> {
        SubsetSimulation::new(self.score, self.dimensions, self.threshold)
    }

    /// How a method does under seeds `0..seeds`.
    pub fn record(&self, method: &(impl Estimator + Sync), run: &Run, seeds: u64) -> Record {
        let estimates = over_seeds(method, run, seeds);
        let share = |counts: &dyn Fn(&Estimate) -> bool| {
            estimates.iter().filter(|e| counts(e)).count() as f64 / seeds as f64
        };
        Record {
            error: true_error(&estimates, self.truth) / self.truth,
            held: share(&|e| e.ci.contains(self.truth)),
            warned: share(&|e| !e.warnings.is_empty()),
            misled: share(&|e| e.warnings.is_empty() && !e.ci.contains(self.truth)),
            estimates,
        }
    }
}

/// The true relative error, and shares of the runs.
pub struct Record {
    pub error: f64,
    pub held: f64,
    pub warned: f64,
    /// The interval missed, and there was no warning.
    pub misled: f64,
    pub estimates: Vec<Estimate>,
}

fn both<'a>(
    score: impl Model + Copy + 'a,
    dimensions: usize,
    threshold: f64,
) -> [Box<dyn Estimator + 'a>; 2] {
    [
        Box::new(CrossEntropy::new(score, dimensions, threshold)),
        Box::new(SubsetSimulation::new(score, dimensions, threshold)),
    ]
}

fn budget(evaluations: u64) -> Run {
    Run::evaluations(evaluations).seed(1)
}

#[test]
#[ignore = "slow"]
fn one_seed_gives_one_answer() {
    for method in both(FOUR_BRANCH.score, 2, 0.0) {
        assert_reproducible(&method, &Run::evaluations(20_000));
        assert_reproducible(&method, &Run::relative_tolerance(0.2));
    }
}

#[test]
fn a_vectorized_score_gives_the_same_bits() {
    let vectorized = Vectorized::new(|d: &mut LaneDraws| d.normal() + d.uniform());
    let plain = both(|d: &mut Draws| d.normal() + d.uniform(), 2, 5.0);
    for (plain, vectorized) in plain.iter().zip(both(vectorized, 2, 5.0)) {
        assert_eq!(plain.estimate(&budget(20_000)).unwrap(), vectorized.estimate(&budget(20_000)).unwrap());
    }
}

/// The shares in doubt are ten times above or below the errors, so false alarms are under 1 in 1,000.
#[test]
fn an_event_beyond_the_range_of_a_uniform_brings_a_warning() {
    let cases: [(Score, f64, bool); 5] = [
        (|d| d.exponential(), 36.0, true),
        (|d| -d.uniform().ln(), 35.0, true),
        (|d| d.exponential(), 20.0, false),
        (|d| d.normal(), 9.0, false),
        (|d| d.normal() + d.uniform(), 10.0, false),
    ];
    for (score, threshold, coarse) in cases {
        for method in both(score, 2, threshold) {
            let e = method.estimate(&budget(100_000)).unwrap();
            let warned = e.warnings.iter().any(|warning| matches!(warning, Warning::CoarseUniforms { .. }));
            assert!(warned == coarse && e.evaluations <= 100_000, "above {threshold}: {e}");
        }
    }
    let sum = |d: &mut Draws| d.exponential() + d.exponential();
    let method = CrossEntropy::new(sum, 2, 45.0);
    let e = method.learn(&budget(50_000)).unwrap().apply(sum, 45.0).estimate(&budget(10_000)).unwrap();
    assert!(e.to_string().contains("end of its range"), "{e}");
    assert_reproducible(&method, &Run::evaluations(20_000));
}

#[test]
fn a_tolerance_is_met() {
    for method in both(TAIL.score, 1, 4.0) {
        let e = method.estimate(&Run::relative_tolerance(0.05).seed(1)).unwrap();
        assert_eq!((e.stop, e.warnings.len()), (Stop::Tolerance, 0));
        assert!(e.ci.half_width() <= 0.05 * e.mean && e.evaluations < 2_000_000, "{e}");
        assert_agrees(&e, TAIL.truth);
    }
}

#[test]
fn a_certain_event_has_probability_one() {
    for method in both(TAIL.score, 1, -5000.0) {
        assert_eq!(method.estimate(&budget(10_000)).unwrap().mean, 1.0);
    }
}

#[test]
fn an_impossible_event_ends_with_a_warning() {
    let scores: [Score; 4] = [|_| 2.0, |d| d.normal().min(1.0), |d| -d.normal().abs(), |d| d.uniform()];
    for method in scores.into_iter().flat_map(|score| both(score, 1, 2.0)) {
        for run in [budget(20_000), Run::relative_tolerance(0.1).max_evaluations(20_000).seed(1)] {
            let e = method.estimate(&run).unwrap();
            assert!(e.mean == 0.0 && e.ln_ci().high.is_finite() && e.evaluations <= 20_000, "{e}");
            assert!(e.warnings.iter().any(|w| matches!(w, Warning::ThresholdNotReached { .. })), "{e}");
            assert_ne!(e.stop, Stop::Tolerance);
        }
    }
}

#[test]
fn a_watcher_stops_at_a_valid_estimate() {
    for method in both(TAIL.score, 1, 4.0) {
        let e = method.estimate(&budget(1_000_000).watch(|_| ControlFlow::Break(()))).unwrap();
        assert!(e.stop == Stop::Requested && e.evaluations < 300_000, "{e}");
        assert_agrees(&e, TAIL.truth);
    }
}

#[test]
fn a_failure_can_be_replayed() {
    let score = |d: &mut Draws| -(4.0 - d.normal()).sqrt() + 1e-3 * d.uniform();
    for method in both(score, 1, 0.0) {
        // A run fails as often as a crude one of its size, which would meet 32 failures.
        let error = method.estimate(&budget(1_000_000)).unwrap_err();
        assert!(score(&mut Draws::replay(&error).unwrap()).is_nan());
    }
}

#[test]
fn a_score_must_be_one_plain_number() {
    let weighted = |d: &mut Draws| {
        let z = d.normal();
        d.reweight(if z > 3.0 { -1.0 } else { 0.0 });
        z
    };
    let refused = [
        both(weighted, 1, 4.0),
        both(Antithetic::new(TAIL.score), 1, 4.0),
        both(|d: &mut Draws| [d.normal(), d.normal()], 2, 4.0),
        both(|d: &mut Draws| vec![d.normal(), d.normal()], 2, 4.0),
        both(|d: &mut Draws| (d.normal(), [d.normal()]), 2, 4.0),
    ];
    for method in refused.iter().flatten() {
        assert_refused(method, &budget(20_000), "one number from one evaluation");
    }
}

#[test]
fn arguments_are_checked_before_the_first_call() {
    let score = |_: &mut Draws| -> f64 { panic!("the score was called") };
    let cases = [
        (0, 1.0, 1_000, "dimensions"),
        (10_001, 1.0, 1_000, "dimensions"),
        (1, f64::NAN, 1_000, "threshold"),
        (1, 1.0, 499, "evaluations"),
    ];
    for (dimensions, threshold, evaluations, name) in cases {
        for method in both(score, dimensions, threshold) {
            assert_refused(&method, &budget(evaluations), name);
        }
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn any_input_gives_a_probability_or_an_argument_error(
        dimensions in prop_oneof![8 => 0..5usize, 1 => Just(300), 1 => Just(usize::MAX)],
        threshold in prop_oneof![2 => -3.0..9.0, 1 => proptest::num::f64::ANY, 1 => Just(0.0)],
        scale in prop::sample::select(vec![0.0, 1e-300, 1.0, 1.0, -1.0, 1e300]),
        rounded: bool,
        evaluations in prop_oneof![1 => 0..3u64, 8 => 490..3_000u64, 1 => Just(u64::MAX)],
        to_tolerance: bool,
    ) {
        let score = |d: &mut Draws| scale * if rounded { d.normal().floor() } else { d.normal() };
        let run = match to_tolerance && evaluations < u64::MAX {
            true => Run::relative_tolerance(0.1).max_evaluations(evaluations).seed(evaluations),
            false => Run::evaluations(evaluations).seed(evaluations),
        };
        for method in both(score, dimensions, threshold) {
            match method.estimate(&run) {
                Ok(e) => {
                    prop_assert!(e.evaluations <= evaluations && e.std_err >= 0.0, "{e}");
                    prop_assert!(e.mean >= 0.0 && e.ci.contains(e.mean) && e.ci.high.is_finite(), "{e}");
                }
                Err(error) => prop_assert!(matches!(error, varred::Error::Argument { .. }), "{error}"),
            }
        }
    }
}

/// Prints the table of docs/rare-events.md, and holds both methods to their promise on every row.
#[test]
#[ignore = "takes minutes"]
fn table() {
    let run = Run::evaluations(100_000);
    let seeds = 20;
    for problem in REFERENCE.iter().chain(&OTHERS) {
        let records = [
            problem.record(&problem.cross_entropy(), &run, seeds),
            problem.record(&problem.subset_simulation(), &run, seeds),
        ];
        print!("| {} | {} | {:.1e} |", problem.name, problem.dimensions, problem.truth);
        for Record { error, held, warned, .. } in &records {
            print!(" {:.2}% | {:.0}% | {:.0}% |", 100.0 * error, 100.0 * held, 100.0 * warned);
        }
        println!();
        // False alarms: under 1 in 100 for the whole table.
        assert!(records.iter().all(|record| record.misled <= 0.3));
    }
}
