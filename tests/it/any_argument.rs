//! Whatever the builders are fed, the answer is a result or an error: never a panic, a hang or a silent NaN.

use std::ops::ControlFlow;

use proptest::prelude::*;
use varred::nalgebra::DMatrix;
use varred::prelude::*;

use crate::support::*;

fn numbers() -> impl Strategy<Value = Vec<f64>> {
    prop::collection::vec(any_number(), 0..4)
}

fn size() -> impl Strategy<Value = u64> + Clone {
    prop_oneof![0..6u64, 0..300u64, prop::sample::select(vec![1 << 31, 1 << 32, 1 << 53, 1 << 63, u64::MAX])]
}

/// Runs that are valid or not, but never long.
fn runs() -> impl Strategy<Value = Run> {
    let goal = prop_oneof![
        4 => prop_oneof![0..40u64, 0..3_000u64, Just(u64::MAX)].prop_map(Run::evaluations),
        1 => (0..3_000u64).prop_map(|budget| Run::evaluations(budget).max_duration(std::time::Duration::from_nanos(1))),
        1 => (any_number(), 0..3_000u64).prop_map(|(x, most)| Run::tolerance(x).max_evaluations(most)),
        1 => (any_number(), size()).prop_map(|(x, least)| Run::relative_tolerance(x).max_evaluations(3_000).min_evaluations(least)),
    ];
    let threads = prop_oneof![12 => Just(1), 2 => Just(2), 1 => Just(0), 1 => Just(usize::MAX)];
    (goal, prop_oneof![4 => Just(0.95), 1 => any_number()], threads)
        .prop_map(|(run, level, threads)| run.confidence(level).threads(threads).seed(1))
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
        [any_number(), any_number(), any_number()],
        any_number().prop_map(|scale| [scale, 0.0, 0.0])
    ]
}

proptest! {
    #![proptest_config(seeded(3_000))]

    #[test]
    fn plain_techniques(run in runs(), a in shapes(), b in shapes(), count in 0..4usize) {
        assert_sound(Crude::new(model(a)), &run);
        assert_sound(Antithetic::new(model(a)), &run);
        assert_sound(Conditional::new(model(a), |x: f64| vec![x; count]), &run);
        assert_sound(CommonRandomNumbers::several(vec![model(a); count], model(b)), &run);
        assert_sound(Derived::new(|d: &mut Draws| [model(a)(d), model(b)(d)], |mean| mean[0] / mean[1]), &run);
    }

    #[test]
    fn control_variates(run in runs(), a in shapes(), known in numbers(), x in any_number(), pilot in size(), option in 0..5) {
        let controls = known.len();
        let plain = ControlVariates::new(|d: &mut Draws| (model(a)(d), (0..controls).map(|_| model(a)(d)).collect::<Vec<_>>()), known);
        let estimator = match option {
            0 => plain,
            1 => plain.pilot(pilot),
            2 => plain.coefficients(vec![x; controls]),
            3 => plain.known_covariance((DMatrix::identity(controls, controls) * x).as_slice()),
            _ => plain.weight_as_control(),
        };
        assert_sound(LatinHypercube::new(estimator.clone(), 2), &run);
        assert_sound(Stratified::new(estimator.clone(), Strata::grid([3])).adaptive(), &run);
        assert_sound(estimator, &run);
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
        let plain = Stratified::new(Cases::new(|_, d: &mut Draws| model(a)(d), probabilities), strata);
        assert_sound(match rule {
            0 => plain,
            1 => plain.neyman(pilot),
            2 => plain.adaptive(),
            3 => plain.adaptive().costs(other),
            _ => plain.allocation(other),
        }, &run);
        assert_sound(PostStratified::new(|d: &mut Draws| (model(a)(d), a[1]), list), &run);
    }

    #[test]
    fn hypercubes_and_splitting(run in runs(), a in shapes(), m in size(), n in size(), x in any_number(), y in any_number()) {
        assert_sound(LatinHypercube::new(model(a), m as usize), &run);
        assert_sound(LatinHypercube::new(Antithetic::new(model(a)), 2).replicates(n), &run);
        let split = Splitting::new(model(a), |x: &f64, d: &mut Draws| x + model(a)(d));
        assert_sound(split.branches(n), &run);
        assert_sound(split.costs(x, y), &run);
        assert_sound(split.pilot(n), &run);
    }

    #[test]
    fn quantiles(run in runs(), a in shapes(), list in numbers()) {
        assert_sound(Quantile::several(model(a), list.clone()), &run);
        assert_sound(LatinHypercube::new(Quantile::several(model(a), list.clone()).expected_shortfall(), 1), &run);
        assert_sound(Stratified::new(Antithetic::new(Quantile::several(model(a), list.clone())), Strata::grid([3])).adaptive(), &run);
        assert_sound(DistributionFunction::new(model(a), list), &run);
    }

    #[test]
    fn estimates_of_ones_own(mean in any_number(), std_err in any_number(), freedom in any_number(), level in any_number()) {
        if let Ok(e) = Estimate::new(mean, std_err, freedom, level) {
            prop_assert!(e.ci.contains(mean) && !e.to_string().contains("NaN"), "{:?}", e);
        }
    }
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn processes(run in runs(), a in shapes(), b in shapes(), paths in size(), steps in size(), list in numbers(), count in 0..3usize) {
        let step = |state: &mut f64, d: &mut Draws| {
            *state += model(b)(d);
            if d.uniform() < 0.4 { ControlFlow::Break(vec![*state; count]) } else { ControlFlow::Continue(()) }
        };
        let process = Process::new(model(a), step);
        assert_sound(SortedChains::new(process.max_steps(steps), |state: &f64| *state), &run);
        assert_sound(SortedChains::new(process, |state: &f64| [*state, a[1], -state]).max_paths(paths), &run);
        let split = MultilevelSplitting::new(process, |state: &f64| *state);
        assert_sound(split.clone(), &run);
        assert_sound(split.clone().max_paths(paths), &run);
        assert_sound(split.thresholds(list), &run);
    }

    #[test]
    fn sensitivities(run in runs(), a in shapes(), parameters in numbers(), steps in numbers(), ends in [any_number(), any_number()], draws in size(), count in 0..3usize) {
        let function = |p: &[f64], d: &mut Draws| vec![p.iter().sum::<f64>() * model(a)(d); count];
        let gradient = Gradient::new(function, &parameters);
        let bounds = vec![(ends[0], ends[1]); parameters.len()];
        assert_sound(gradient.clone().mixed_derivatives(), &run);
        assert_sound(gradient.clone().difference_steps(&steps), &run);
        assert_sound(gradient.clone().bounds(&bounds).second_derivatives(), &run);
        assert_sound(Sobol::new(gradient.bounds(&bounds).difference_steps(&steps), 1), &run);
        assert_sound(SobolIndices::new(model(a), draws as usize), &run);
        assert_sound(SobolIndices::new(|d: &mut Draws| vec![model(a)(d); count], 2).group("", [draws as usize]), &run);
    }

    #[test]
    #[ignore = "slow"]
    fn costly_models(run in runs(), a in shapes(), b in shapes(), draws in size(), costs in numbers(), count in 0..3usize) {
        assert_sound(Surrogate::new(model(a), draws as usize % 3), &run);
        assert_sound(Surrogate::new(|d: &mut Draws| vec![model(a)(d); count], 1), &run);
        let either = |number: usize, d: &mut Draws| if number.is_multiple_of(2) { model(a)(d) } else { model(b)(d) };
        assert_sound(Multifidelity::new(either, costs), &run);
        assert_sound(Multifidelity::new(|number, d: &mut Draws| vec![either(number, d); count], [1.0, 0.1, 0.01]), &run);
        let levels = Multilevel::new(|level, d: &mut Draws| vec![(either(level, d), either(level + 1, d)); count]);
        assert_sound(levels.sobol(draws as usize), &run);
    }
}
