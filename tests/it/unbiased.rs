//! Each technique is unbiased, and reports its real error, over random families of integrands.
//!
//! Every case makes two checks that each raise a false alarm once in 100,000, so all cases together do so
//! about once in 150. The families and the seeds are fixed.

use std::ops::ControlFlow::{Break, Continue};

use proptest::prelude::*;
use varred::prelude::*;

use crate::support::*;

/// An exponential, a kink, a jump and an interaction in two draws, with a known mean.
#[derive(Clone, Copy, Debug)]
struct Integrand {
    rate: f64,
    kink: f64,
    jump: f64,
    weights: [f64; 4],
}

impl Integrand {
    fn at(&self, x: f64, y: f64) -> f64 {
        let [a, b, c, d] = self.weights;
        a * (self.rate * x).exp() + b * (y - self.kink).abs() + c * f64::from(x < self.jump) + d * x * y * y
    }

    /// The mean over y.
    fn given(&self, x: f64) -> f64 {
        let [_, b, _, d] = self.weights;
        self.at(x, self.kink)
            + b * (self.kink * self.kink - self.kink + 0.5)
            + d * x * (1.0 / 3.0 - self.kink * self.kink)
    }

    fn mean(&self) -> f64 {
        let [a, b, c, d] = self.weights;
        a * self.rate.exp_m1() / self.rate
            + b * (self.kink * self.kink - self.kink + 0.5)
            + c * self.jump
            + d / 6.0
    }

    fn model(self) -> impl Fn(&mut Draws) -> f64 + Copy + Sync {
        move |d| self.at(d.uniform(), d.uniform())
    }

    fn controlled(self) -> impl Fn(&mut Draws) -> (f64, [f64; 2]) + Copy + Sync {
        move |d| {
            let x = d.uniform();
            let y = d.uniform();
            (self.at(x, y), [x, y * y])
        }
    }

    /// The same mean, with x drawn from the density (1 + 2x) / 2.
    fn weighted(self) -> impl Fn(&mut Draws) -> (f64, [f64; 2]) + Copy + Sync {
        move |d| {
            let x = (0.25 + 2.0 * d.uniform()).sqrt() - 0.5;
            let y = d.uniform();
            d.reweight(-(0.5 + x).ln());
            (self.at(x, y), [x, y * y])
        }
    }
}

const KNOWN: [f64; 2] = [0.5, 1.0 / 3.0];

fn integrands() -> impl Strategy<Value = Integrand> {
    let weight =
        || (0.3..2.0, any::<bool>()).prop_map(|(size, flip): (f64, bool)| if flip { -size } else { size });
    (0.2..2.0, 0.1..0.9, 0.1..0.9, [weight(), weight(), weight(), weight()])
        .prop_map(|(rate, kink, jump, weights)| Integrand { rate, kink, jump, weights })
}

#[track_caller]
fn check(estimator: impl Estimator + Sync, truth: f64) {
    let estimates = over_seeds(&estimator, &Run::evaluations(1_500), 500);
    assert_unbiased(&estimates, truth);
    assert_honest_error(&estimates, truth);
}

/// For estimators whose error has room for a jump, or for what a fit leaves.
#[track_caller]
fn check_cautious(estimates: &[Estimate], truth: f64) {
    assert_unbiased(estimates, truth);
    assert_error_not_understated(estimates, truth);
}

/// For estimators with a bias of order 1/n: their error is honest, and n × bias stays put as n grows.
#[track_caller]
fn check_fitted(estimator: impl Estimator + Sync, truth: f64) {
    assert_honest_error(&over_seeds(&estimator, &Run::evaluations(1_500), 500), truth);
    let scaled_bias = |n: u64| {
        mean_and_error(
            over_seeds(&estimator, &Run::evaluations(n), 2_000).iter().map(|e| n as f64 * (e.mean - truth)),
        )
    };
    let small = scaled_bias(100);
    let large = scaled_bias(800);
    assert!(
        (small.0 - large.0).abs() < 4.5 * small.1.hypot(large.1),
        "n × bias goes from {small:?} to {large:?}"
    );
}

proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn crude(f in integrands()) {
        check(Crude::new(f.model()), f.mean());
        check(Crude::new(|d: &mut Draws| f.weighted()(d).0), f.mean());
    }

    #[test]
    fn several_fidelities(f in integrands(), cheap in integrands()) {
        let models = move |fidelity: usize, d: &mut Draws| match fidelity {
            0 => f.weighted()(d).0,
            1 => Integrand { rate: cheap.rate, kink: cheap.kink, ..f }.weighted()(d).0,
            _ => cheap.model()(d),
        };
        check(Multifidelity::new(models, [1.0, 0.1, 0.03]), f.mean());
    }

    #[test]
    fn antithetic(f in integrands()) {
        check(Antithetic::new(f.model()), f.mean());
        check(Antithetic::new(|d: &mut Draws| f.weighted()(d).0), f.mean());
    }

    #[test]
    fn controls_by_a_pilot_or_given(f in integrands(), beta in -2.0..2.0) {
        check(ControlVariates::new(f.controlled(), KNOWN).pilot(20), f.mean());
        check(ControlVariates::new(f.weighted(), KNOWN).weight_as_control().coefficients([beta, 1.0, -beta]), f.mean());
    }

    #[test]
    #[ignore = "slow"]
    fn controls_fitted_on_the_run(f in integrands()) {
        check_fitted(ControlVariates::new(f.controlled(), KNOWN), f.mean());
        check_fitted(Antithetic::new(ControlVariates::new(f.weighted(), KNOWN).weight_as_control()), f.mean());
        check_fitted(Stratified::new(ControlVariates::new(f.weighted(), KNOWN), Strata::grid([3, 2])), f.mean());
    }

    #[test]
    fn strata(f in integrands(), cells in 2..20usize, cut in 0.05..0.95f64) {
        check(Stratified::new(f.model(), Strata::grid([cells, 3])), f.mean());
        check(Stratified::new(f.model(), Strata::grid([25, 30])), f.mean());
        check(Stratified::new(f.model(), Strata::cuts([cut])).allocation([1.0, 4.0]), f.mean());
        check(Stratified::new(f.model(), Strata::grid([cells]).along([cut, -1.0, 0.5])), f.mean());
    }

    #[test]
    fn strata_with_a_learnt_allocation(f in integrands(), cells in 2..20usize) {
        check(Stratified::new(f.model(), Strata::grid([cells])).neyman(200), f.mean());
        check(Stratified::new(Antithetic::new(|d: &mut Draws| f.weighted()(d).0), Strata::grid([cells, 2])).adaptive(), f.mean());
    }

    #[test]
    fn strata_given_as_samplers(f in integrands(), cut in 0.05..0.95f64) {
        let sampler = |case: usize, d: &mut Draws| f.at([cut * d.uniform(), cut + (1.0 - cut) * d.uniform()][case], d.uniform());
        let cases = Cases::new(sampler, [cut, 1.0 - cut]);
        check(Stratified::new(cases.clone(), Strata::cases()).neyman(100), f.mean());
        check(Antithetic::new(cases), f.mean());
    }

    #[test]
    fn post_strata(f in integrands()) {
        let labelled = |d: &mut Draws| {
            let (value, [x, _]) = f.controlled()(d);
            (value, (3.0 * x) as usize)
        };
        check(PostStratified::new(labelled, [1.0 / 3.0; 3]), f.mean());
    }

    #[test]
    fn hypercubes(f in integrands()) {
        check(LatinHypercube::new(f.model(), 2), f.mean());
        check(LatinHypercube::new(Antithetic::new(ControlVariates::new(f.weighted(), KNOWN).pilot(100)), 2), f.mean());
    }

    #[test]
    fn conditional(f in integrands()) {
        check(Conditional::new(|d: &mut Draws| d.uniform(), |x: f64| f.given(x)), f.mean());
    }

    #[test]
    fn splitting(f in integrands(), branches in 2..10u64) {
        let split = Splitting::new(|d: &mut Draws| f.weighted()(d).1[0], |x: &f64, d: &mut Draws| f.at(*x, d.uniform()));
        check(split.branches(branches), f.mean());
        check(split.costs(50.0, 1.0), f.mean());
    }

    #[test]
    fn common_random_numbers(f in integrands(), g in integrands()) {
        check(CommonRandomNumbers::new(f.model(), g.model()), f.mean() - g.mean());
        check(CommonRandomNumbers::new(Antithetic::new(f.model()), |d: &mut Draws| g.weighted()(d).0), f.mean() - g.mean());
    }

    #[test]
    fn nets_and_lattices(f in integrands()) {
        let run = Run::evaluations(512);
        check_cautious(&over_seeds(&Sobol::new(f.model(), 2), &run, 400), f.mean());
        check_cautious(&over_seeds(&Lattice::new(|d: &mut Draws| f.weighted()(d).0, 2), &run, 400), f.mean());
    }

    #[test]
    #[ignore = "slow"]
    fn levels(f in integrands(), rough in integrands()) {
        let at_level = move |level: usize, x: f64, y: f64| f.at(x, y) + [0.3, 0.1, 0.0][level.min(2)] * rough.at(x, y);
        let levels = Multilevel::new(move |level: usize, d: &mut Draws| {
            let [x, y] = [d.uniform(), d.uniform()];
            (at_level(level, x, y), at_level(level.saturating_sub(1), x, y))
        });
        let run = Run::evaluations(4_000);
        check_cautious(&over_seeds(&levels, &run, 200), f.mean());
        check_cautious(&over_seeds(&levels.sobol(2), &run, 200), f.mean());
    }

    #[test]
    fn processes(f in integrands(), rise in 0.3..0.5f64, top in 3..7i32) {
        let walk = Process::new(|_: &mut Draws| 1, move |place: &mut i32, d: &mut Draws| {
            *place += if d.uniform() < rise { 1 } else { -1 };
            match *place {
                0 => Break(0.0),
                reached if reached == top => Break(f.weighted()(d).0),
                _ => Continue(()),
            }
        });
        let odds = (1.0 - rise) / rise;
        let truth = f.mean() * (odds - 1.0) / (odds.powi(top) - 1.0);
        let height = |place: &i32| f64::from(*place);
        let run = Run::evaluations(2_000);
        check_cautious(&over_seeds(&SortedChains::new(walk, height), &run, 300), truth);
        check_cautious(&over_seeds(&MultilevelSplitting::new(walk, height), &run, 300), truth);
    }

    /// The mean is quadratic in the kink and linear in the jump, so no step has a bias.
    #[test]
    fn derivatives(f in integrands()) {
        let moved = move |p: &[f64], d: &mut Draws| Integrand { kink: p[0], jump: p[1], ..f }.weighted()(d).0;
        let gradient = Gradient::new(moved, [f.kink, f.jump]).bounds([(0.0, 1.0); 2]);
        let truths = [f.mean(), f.weights[1] * (2.0 * f.kink - 1.0), f.weights[2]];
        for (estimates, truth) in outputs_over_seeds(&gradient, &Run::evaluations(10_000), 200).iter().zip(truths) {
            check_cautious(estimates, truth);
        }
    }

    #[test]
    fn surrogates(f in integrands()) {
        check_cautious(&over_seeds(&Surrogate::new(|d: &mut Draws| f.weighted()(d).0, 2), &Run::evaluations(40), 150), f.mean());
    }

    /// An index is a ratio, whose bias of order 1/n is far below what these runs can show.
    #[test]
    #[ignore = "slow"]
    fn sobol_indices(f in integrands()) {
        let [a, b, ..] = f.weights;
        let product = move |d: &mut Draws| (1.0 + a * (f64::from(d.uniform() < f.jump) - f.jump)) * (1.0 + b * (d.uniform() - 0.5));
        let [first, second] = [a * a * f.jump * (1.0 - f.jump), b * b / 12.0];
        let both = first * second;
        let truths = [first, second, first + both, second + both].map(|part| part / (first + second + both));
        for (estimates, truth) in outputs_over_seeds(&SobolIndices::new(product, 2), &Run::evaluations(2_000), 100).iter().zip(truths) {
            check_cautious(estimates, truth);
        }
    }
}

#[test]
#[ignore = "slow"]
fn the_bias_of_a_fitted_control_is_its_first_order_term() {
    // For U² on U the bias is −E[residual × (U − ½)²] / (n Var U) = −1/(15n). The terms in
    // 1/n² are allowed a further share of 3/n.
    let model = |d: &mut Draws| {
        let u = d.uniform();
        (u * u, [u])
    };
    for n in [20, 80] {
        let estimates = over_seeds(&ControlVariates::new(model, [0.5]), &Run::evaluations(n), 50_000);
        let (bias, error) = mean_and_error(estimates.iter().map(|e| -15.0 * n as f64 * (e.mean - 1.0 / 3.0)));
        assert!((bias - 1.0).abs() < 3.0 / n as f64 + 4.5 * error && error < 0.06, "{bias} ± {error} at {n}");
    }
}
