//! Whatever the builders are fed, the answer is a result or an error: never a panic, a hang or a silent NaN.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use varred::nalgebra::DMatrix;
use varred::prelude::*;

fn number() -> impl Strategy<Value = f64> + Clone {
    let odd = [
        f64::NAN,
        f64::INFINITY,
        f64::NEG_INFINITY,
        0.0,
        -0.0,
        -1.0,
        f64::MAX,
        f64::MIN,
        5e-324,
        1e-300,
        1e300,
        1.0 - 1e-16,
    ];
    prop_oneof![prop::sample::select(odd.to_vec()), Just(0.5), Just(1.0), 0.0..1.0]
}

fn numbers() -> impl Strategy<Value = Vec<f64>> {
    prop::collection::vec(number(), 0..4)
}

fn size() -> impl Strategy<Value = u64> + Clone {
    prop_oneof![0..6u64, 0..300u64, prop::sample::select(vec![1 << 31, 1 << 32, 1 << 53, 1 << 63, u64::MAX])]
}

/// Runs that are valid or not, but never long.
fn runs() -> impl Strategy<Value = Run> {
    let goal = prop_oneof![
        4 => prop_oneof![0..40u64, 0..3_000u64, Just(u64::MAX)].prop_map(Run::evaluations),
        1 => (number(), 0..3_000u64).prop_map(|(x, most)| Run::tolerance(x).max_evaluations(most)),
        1 => (number(), size()).prop_map(|(x, least)| Run::relative_tolerance(x).max_evaluations(3_000).min_evaluations(least)),
    ];
    let threads = prop_oneof![12 => Just(1), 2 => Just(2), 1 => Just(0), 1 => Just(usize::MAX)];
    (goal, prop_oneof![4 => Just(0.95), 1 => number()], threads)
        .prop_map(|(run, level, threads)| run.confidence(level).threads(threads).seed(1))
}

fn survives(estimator: impl Estimator, run: &Run) {
    match estimator.estimate_all(run) {
        Err(error) => assert!(error.to_string().len() > 10),
        Ok(all) => all.iter().for_each(|e| {
            let numbers = [
                e.mean,
                e.std_err,
                e.ci.low,
                e.ci.high,
                e.degrees_of_freedom,
                e.gain.unwrap_or(0.0),
                e.relative_error(),
            ];
            assert!(
                !numbers.iter().any(|x| x.is_nan()) && e.ci.low <= e.ci.high && !e.to_string().is_empty(),
                "{e:?}"
            );
            assert!(e.evaluations <= run.evaluation_limit());
        }),
    }
}

/// A model with this scale, offset and logarithm of its weight.
fn model([scale, offset, ln_weight]: [f64; 3]) -> impl Fn(&mut Draws) -> f64 + Copy + Sync {
    move |d| {
        let u = d.uniform();
        d.reweight(if u < 0.5 { ln_weight } else { 0.0 });
        offset + scale * u * u
    }
}

fn shapes() -> impl Strategy<Value = [f64; 3]> {
    prop_oneof![
        Just([1.0, 0.0, 0.0]),
        [number(), number(), number()],
        number().prop_map(|scale| [scale, 0.0, 0.0])
    ]
}

proptest! {
    #![proptest_config(Config { cases: 3_000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 0, ..Config::default() })]

    #[test]
    fn plain_techniques(run in runs(), a in shapes(), b in shapes(), count in 0..4usize) {
        survives(Crude::new(model(a)), &run);
        survives(Antithetic::new(model(a)), &run);
        survives(Conditional::new(model(a), |x: f64| vec![x; count]), &run);
        survives(CommonRandomNumbers::against(vec![model(a); count], model(b)), &run);
        survives(Derived::new(|d: &mut Draws| [model(a)(d), model(b)(d)], |mean| mean[0] / mean[1]), &run);
    }

    #[test]
    fn control_variates(run in runs(), a in shapes(), known in numbers(), x in number(), pilot in size(), option in 0..5) {
        let controls = known.len();
        let plain = ControlVariates::new(|d: &mut Draws| (model(a)(d), (0..controls).map(|_| model(a)(d)).collect::<Vec<_>>()), known);
        let estimator = match option {
            0 => plain,
            1 => plain.pilot(pilot),
            2 => plain.coefficients(vec![x; controls]),
            3 => plain.covariance(DMatrix::identity(controls, controls) * x),
            _ => plain.weight_as_control(),
        };
        survives(LatinHypercube::new(estimator.clone(), 2), &run);
        survives(Stratified::new(estimator.clone(), Strata::grid([3])).adaptive(), &run);
        survives(estimator, &run);
    }

    #[test]
    fn strata(run in runs(), a in shapes(), cells in size(), list in numbers(), other in numbers(), pilot in size(), kind in 0..5, rule in 0..5) {
        let strata = match kind {
            0 => Strata::grid([cells as usize]),
            1 => Strata::cuts(list.clone()),
            2 => Strata::probabilities(list.clone()).by(Strata::grid([cells as usize])),
            3 => Strata::grid([3]).along(list.clone()),
            _ => Strata::cases(),
        };
        let probabilities = if kind == 4 { list.clone() } else { vec![1.0] };
        let plain = Stratified::new(Cases::new(probabilities, |_, d: &mut Draws| model(a)(d)), strata);
        survives(match rule {
            0 => plain,
            1 => plain.neyman(pilot),
            2 => plain.adaptive(),
            3 => plain.adaptive().costs(other),
            _ => plain.allocation(other),
        }, &run);
        survives(PostStratified::new(|d: &mut Draws| (model(a)(d), a[1]), list), &run);
    }

    #[test]
    fn hypercubes_and_splitting(run in runs(), a in shapes(), m in size(), n in size(), x in number(), y in number()) {
        survives(LatinHypercube::new(model(a), m as usize), &run);
        survives(LatinHypercube::new(Antithetic::new(model(a)), 2).replicates(n), &run);
        let split = Splitting::new(model(a), |x: &f64, d: &mut Draws| x + model(a)(d));
        survives(split.branches(n), &run);
        survives(split.costs(x, y), &run);
        survives(split.pilot(n), &run);
    }

    #[test]
    fn quantiles(run in runs(), a in shapes(), list in numbers()) {
        survives(Quantile::several(model(a), list.clone()), &run);
        survives(LatinHypercube::new(Quantile::several(model(a), list.clone()).expected_shortfall(), 1), &run);
        survives(Stratified::new(Antithetic::new(Quantile::several(model(a), list.clone())), Strata::grid([3])).adaptive(), &run);
        survives(DistributionFunction::new(model(a), list), &run);
    }

    #[test]
    fn estimates_of_ones_own(mean in number(), std_err in number(), freedom in number(), level in number()) {
        if let Ok(e) = Estimate::new(mean, std_err, freedom, level) {
            prop_assert!(e.ci.contains(mean) && !e.to_string().contains("NaN"), "{:?}", e);
        }
    }
}
