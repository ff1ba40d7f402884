//! Problems with known answers. U and V are uniform on (0, 1), and Z is standard normal.

use std::f64::consts::{E, PI};

use varred::prelude::*;
use varred::statrs::distribution::{Exp, Normal, Uniform};

pub struct Problem {
    pub name: &'static str,
    pub hard: bool,
    pub estimator: Box<dyn Estimator + Sync>,
    pub truth: f64,
    pub runs: Vec<(String, Run)>,
}

fn budget(evaluations: u64) -> (String, Run) {
    (evaluations.to_string(), Run::evaluations(evaluations))
}

fn tolerance(tolerance: f64) -> (String, Run) {
    (format!("±{tolerance:e}"), Run::tolerance(tolerance).max_evaluations(1 << 20))
}

fn easy(
    name: &'static str,
    estimator: impl Estimator + Sync + 'static,
    truth: f64,
    evaluations: u64,
    within: f64,
) -> Problem {
    Problem {
        name,
        hard: false,
        estimator: Box::new(estimator),
        truth,
        runs: vec![budget(evaluations), tolerance(within)],
    }
}

fn hard(
    name: &'static str,
    estimator: impl Estimator + Sync + 'static,
    truth: f64,
    budgets: &[u64],
) -> Problem {
    Problem {
        name,
        hard: true,
        estimator: Box::new(estimator),
        truth,
        runs: budgets.iter().copied().map(budget).collect(),
    }
}

const EXP_UV: f64 = 1.317_902_151_454_404;
const CALL: f64 = 10.450_583_572;

fn exp_u(d: &mut Draws) -> f64 {
    d.uniform().exp()
}

fn exp_uv(d: &mut Draws) -> f64 {
    (d.uniform() * d.uniform()).exp()
}

fn controlled(d: &mut Draws) -> (f64, [f64; 2]) {
    let u = d.uniform();
    let v = d.uniform();
    ((u * v).exp(), [u, v])
}

fn in_circle(d: &mut Draws) -> bool {
    d.uniform().powi(2) + d.uniform().powi(2) <= 1.0
}

fn payoff(z: f64) -> f64 {
    (100.0 * (0.03 + 0.2 * z).exp() - 100.0).max(0.0) * (-0.05f64).exp()
}

fn call(d: &mut Draws) -> f64 {
    payoff(d.normal())
}

/// The same call, on a path of four steps.
fn call_by_steps(d: &mut Draws) -> f64 {
    payoff((0..4).map(|_| 0.5 * d.normal()).sum())
}

fn pole(d: &mut Draws) -> f64 {
    d.uniform().powf(-0.7)
}

/// Poles at four corners of [0, π]³, where a product grid cannot remove them.
fn corner_poles(d: &mut Draws) -> f64 {
    1.0 / (1.0 - (0..3).map(|_| (PI * d.uniform()).cos()).product::<f64>())
}

fn skewed(d: &mut Draws) -> f64 {
    (2.0 * d.normal()).exp()
}

fn mostly_zero(d: &mut Draws) -> f64 {
    (d.normal() - 2.5).max(0.0)
}

fn step(d: &mut Draws) -> bool {
    d.uniform() < 0.7003
}

fn rare_sum(d: &mut Draws) -> bool {
    d.normal() + d.normal() + d.normal() + d.normal() > 6.0
}

const MOSTLY_ZERO: f64 = 2.004_137_179e-3;
const BEYOND_4: f64 = 3.167_124_183e-5;
const BEYOND_3: f64 = 1.349_898_032e-3;

fn normal_law(mean: f64, deviation: f64) -> Normal {
    Normal::new(mean, deviation).expect("the parameters are valid")
}

fn sum_of_four(d: &mut Draws) -> f64 {
    (0..4).map(|_| 0.5 * d.normal()).sum()
}

fn peak(d: &mut Draws) -> f64 {
    100.0 / PI * (-100.0 * ((d.uniform() - 0.5).powi(2) + (d.uniform() - 0.5).powi(2))).exp()
}

/// The call by 2^`level` Euler steps, and by half as many on the same path.
fn euler_call(level: usize, d: &mut Draws) -> (f64, f64) {
    let steps = 1u32 << level;
    let mut fine = 100.0;
    let mut coarse = 100.0;
    let mut pending = 0.0;
    for step in 0..steps {
        let growth = 0.05 / f64::from(steps) + 0.2 / f64::from(steps).sqrt() * d.normal();
        fine *= 1.0 + growth;
        pending += growth;
        if step % 2 == 1 {
            coarse *= 1.0 + pending;
            pending = 0.0;
        }
    }
    let value = |price: f64| (price - 100.0).max(0.0) * (-0.05f64).exp();
    (value(fine), value(coarse))
}

fn easy_problems() -> Vec<Problem> {
    let normal = |d: &mut Draws| d.normal();
    let standard = Normal::standard();
    let split = Splitting::new(normal, |x: &f64, d: &mut Draws| x + 5.0 * d.normal());
    let rod = |d: &mut Draws| {
        let u = d.uniform();
        [u, u * u]
    };
    let labelled = |d: &mut Draws| {
        let (value, [u, _]) = controlled(d);
        (value, (4.0 * u) as usize)
    };
    let with_price = |d: &mut Draws| {
        let z = d.normal();
        (payoff(z), [(0.2 * z).exp()])
    };
    let controls = ControlVariates::new(controlled, [0.5; 2]);
    vec![
        easy("Crude: exp U", Crude::new(exp_u), E - 1.0, 100, 0.01),
        easy("Crude: Z", Crude::new(normal), 0.0, 30, 0.05),
        easy("Crude: −ln U", Crude::new(|d: &mut Draws| d.exponential()), 1.0, 500, 0.03),
        easy("Crude: exp Z", Crude::new(|d: &mut Draws| d.normal().exp()), E.sqrt(), 5_000, 0.05),
        easy("Crude: −ln U, few samples", Crude::new(|d: &mut Draws| d.exponential()), 1.0, 100, 0.1),
        easy("Crude: Z²", Crude::new(|d: &mut Draws| d.normal().powi(2)), 1.0, 1_000, 0.05),
        easy("Crude: circle", Crude::new(in_circle), PI / 4.0, 1_000, 0.01),
        easy("Crude: Z > 2", Crude::new(|d: &mut Draws| d.normal() > 2.0), 0.022_750_132, 1_000, 0.004),
        easy("Crude: call", Crude::new(call), CALL, 500, 0.4),
        easy("Antithetic: call", Antithetic::new(call), CALL, 1_000, 0.3),
        easy(
            "Importance: Z > 4",
            Importance::new(standard, normal_law(4.0, 1.0), |x: f64| x > 4.0),
            BEYOND_4,
            1_000,
            2e-6,
        ),
        easy(
            "Importance, defensive: Z > 4",
            Importance::new(standard, normal_law(4.0, 1.0), |x: f64| x > 4.0).defensive(0.1),
            BEYOND_4,
            1_000,
            2e-6,
        ),
        easy(
            "Importance, self-normalized: Z²",
            Importance::new(standard, normal_law(0.0, 2.0), |x: f64| x * x).self_normalized(),
            1.0,
            1_000,
            0.04,
        ),
        easy(
            "Importance in strata: Z > 4",
            Stratified::new(
                Importance::new(standard, normal_law(4.0, 1.0), |x: f64| x > 4.0),
                Strata::grid([20]),
            ),
            BEYOND_4,
            2_000,
            2e-7,
        ),
        easy(
            "Importance: exp(3Z) beyond 1",
            Importance::new(standard, normal_law(3.0, 1.0), |x: f64| (3.0 * x).exp() * f64::from(x > 1.0)),
            4.5f64.exp() * 0.977_249_868,
            2_000,
            0.5,
        ),
        easy("Vegas: a peak", Vegas::new(peak, 2), 1.0, 5_000, 2e-3),
        easy("Vegas in strata: a peak", Vegas::new(peak, 2).stratified(), 1.0, 2_000, 4e-3),
        easy("Vegas: √U", Vegas::new(|d: &mut Draws| d.uniform().sqrt(), 1), 2.0 / 3.0, 1_000, 3e-4),
        easy("Vegas: exp UV", Vegas::new(exp_uv, 2), EXP_UV, 3_000, 5e-4),
        Problem {
            // A low ceiling keeps the pilot, and so this program, short.
            runs: vec![budget(8_000), ("±1.5e-6".into(), Run::tolerance(1.5e-6).max_evaluations(30_000))],
            ..easy(
                "Cross-entropy: a sum > 4",
                CrossEntropy::new(sum_of_four, 4, 4.0),
                BEYOND_4,
                8_000,
                1.5e-6,
            )
        },
        easy(
            "Subset simulation: a sum > 3",
            SubsetSimulation::new(sum_of_four, 4, 3.0),
            BEYOND_3,
            15_000,
            3e-4,
        ),
        easy("Auto: call by steps", Auto::new(call_by_steps), CALL, 16_384, 0.02),
        easy("Auto: a peak", Auto::new(peak), 1.0, 16_384, 3e-3),
        easy("Auto: circle", Auto::new(in_circle), PI / 4.0, 10_000, 2e-3),
        easy("Multilevel: call", Multilevel::new(euler_call), CALL, 10_000, 0.2),
        easy("Controls: exp UV", controls.clone(), EXP_UV, 500, 0.004),
        easy("Controls: call", ControlVariates::new(with_price, [0.02f64.exp()]), CALL, 1_000, 0.15),
        easy("Controls by a pilot: exp UV", controls.clone().pilot(100), EXP_UV, 1_000, 0.004),
        easy("Strata: exp U", Stratified::new(exp_u, Strata::grid([10])), E - 1.0, 200, 1e-3),
        easy("Strata: exp U, 500 cells", Stratified::new(exp_u, Strata::grid([500])), E - 1.0, 1_000, 2e-5),
        easy("Strata: circle", Stratified::new(in_circle, Strata::grid([16, 16])), PI / 4.0, 2_048, 3e-3),
        easy("Strata: a peak", Stratified::new(peak, Strata::grid([30, 30])), 1.0, 4_000, 5e-3),
        easy("Strata: call", Stratified::new(call, Strata::grid([10])), CALL, 10_000, 0.07),
        easy(
            "Strata, Neyman: call",
            Stratified::new(call, Strata::grid([10])).neyman(500),
            CALL,
            5_000,
            0.04,
        ),
        easy(
            "Strata, adaptive: exp UV",
            Stratified::new(exp_uv, Strata::grid([4, 4])).adaptive(),
            EXP_UV,
            2_000,
            3e-3,
        ),
        easy(
            "Strata of controls: exp UV",
            Stratified::new(controls.clone(), Strata::grid([3, 3])),
            EXP_UV,
            1_000,
            2e-3,
        ),
        easy("Post-strata: exp UV", PostStratified::new(labelled, [0.25; 4]), EXP_UV, 1_000, 0.008),
        easy("Hypercube: exp U", LatinHypercube::new(exp_u, 1), E - 1.0, 1_000, 1e-4),
        easy("Hypercube: circle", LatinHypercube::new(in_circle, 2), PI / 4.0, 2_000, 0.007),
        easy("Hypercube: call", LatinHypercube::new(call, 1), CALL, 4_000, 0.02),
        easy(
            "Hypercube of paired controls: exp UV",
            LatinHypercube::new(Antithetic::new(controls.clone()), 2),
            EXP_UV,
            2_000,
            4e-3,
        ),
        easy("Hypercube of controls: exp UV", LatinHypercube::new(controls.clone(), 2), EXP_UV, 2_000, 4e-3),
        easy("Sobol': exp U", Sobol::new(exp_u, 1), E - 1.0, 4_096, 1e-5),
        easy("Sobol': exp UV", Sobol::new(exp_uv, 2), EXP_UV, 4_096, 1e-4),
        easy("Sobol': circle", Sobol::new(in_circle, 2), PI / 4.0, 8_192, 2e-3),
        easy("Sobol': call by steps", Sobol::new(call_by_steps, 4), CALL, 4_096, 0.04),
        easy("Sobol' of controls: exp UV", Sobol::new(controls, 2), EXP_UV, 4_096, 1e-4),
        easy("Sobol': exp Z", Sobol::new(|d: &mut Draws| d.normal().exp(), 1), E.sqrt(), 8_192, 5e-3),
        easy("Lattice: exp UV", Lattice::new(exp_uv, 2), EXP_UV, 4_096, 1e-4),
        easy("Lattice: call", Lattice::new(call, 1), CALL, 2_048, 0.03),
        easy("Lattice: call by steps", Lattice::new(call_by_steps, 4), CALL, 4_096, 0.05),
        easy(
            "Conditional: circle",
            Conditional::new(|d: &mut Draws| d.uniform(), |u: f64| (1.0 - u * u).sqrt()),
            PI / 4.0,
            500,
            0.006,
        ),
        easy("Splitting: Z + 5Z", split.costs(4.0, 1.0), 0.0, 2_000, 0.15),
        easy(
            "Common draws: exp U − exp UV",
            CommonRandomNumbers::new(exp_u, exp_uv),
            E - 1.0 - EXP_UV,
            1_000,
            0.012,
        ),
        easy("Derived: a ratio", Derived::new(rod, |mean| mean[1] / mean[0]), 2.0 / 3.0, 500, 0.008),
        easy("Quantile: Z at 0.95", Quantile::new(normal, 0.95), 1.644_853_627, 2_000, 0.07),
        easy(
            "Quantile in a hypercube: call by steps at 0.9",
            LatinHypercube::new(Quantile::new(call_by_steps, 0.9), 4),
            payoff(1.281_551_566),
            2_000,
            1.0,
        ),
        easy(
            "Shortfall: Z at 0.95",
            Quantile::new(normal, 0.95).expected_shortfall(),
            2.062_712_808,
            5_000,
            0.06,
        ),
    ]
}

fn hard_problems() -> Vec<Problem> {
    let nearly_equal = |d: &mut Draws| {
        let u = d.uniform();
        (u + 10.0 * (u - 0.99).max(0.0), [u])
    };
    let narrow = Importance::new(Normal::standard(), normal_law(0.0, 0.5), |x: f64| x * x);
    let misplaced = Importance::new(Normal::standard(), normal_law(3.0, 1.0), |x: f64| x);
    let lottery = |d: &mut Draws| 50.0 * f64::from(d.uniform() < 0.001);
    let wrong_mean = ControlVariates::new(controlled, [0.5, 0.6]);
    let ratio = Derived::new(|d: &mut Draws| [1.0 + d.normal(), 0.05 + d.normal()], |mean| mean[0] / mean[1]);
    vec![
        hard("Crude: Z > 5", Crude::new(|d: &mut Draws| d.normal() > 5.0), 2.866_515_7e-7, &[1_000]),
        hard("Crude: Z > 3.5", Crude::new(|d: &mut Draws| d.normal() > 3.5), 2.326_290_8e-4, &[5_000]),
        hard("Crude: Z > 3", Crude::new(|d: &mut Draws| d.normal() > 3.0), BEYOND_3, &[1_500, 10_000]),
        hard("Crude: (Z − 2.5)⁺", Crude::new(mostly_zero), MOSTLY_ZERO, &[500, 5_000]),
        hard("Crude: exp 2Z", Crude::new(skewed), E * E, &[20, 50, 500, 20_000]),
        hard("Crude: U^−0.7", Crude::new(pole), 1.0 / 0.3, &[50, 500, 20_000]),
        hard(
            "Crude: U^−0.55",
            Crude::new(|d: &mut Draws| d.uniform().powf(-0.55)),
            1.0 / 0.45,
            &[100, 5_000],
        ),
        Problem {
            runs: vec![tolerance(0.01)],
            ..hard("Crude: 50 × (U < 0.001)", Crude::new(lottery), 0.05, &[])
        },
        Problem { runs: vec![tolerance(0.7)], ..hard("Crude: U^−0.7", Crude::new(pole), 1.0 / 0.3, &[]) },
        hard("Antithetic: exp 2Z", Antithetic::new(skewed), E * E, &[500]),
        hard("Importance: Z² from a narrow proposal", narrow.clone(), 1.0, &[1_000, 10_000]),
        hard(
            "Importance, self-normalized: Z² from a narrow proposal",
            narrow.self_normalized(),
            1.0,
            &[1_000, 10_000],
        ),
        hard("Importance: Z from a misplaced proposal", misplaced.clone(), 0.0, &[1_000, 10_000]),
        hard(
            "Importance, self-normalized: Z from a misplaced proposal",
            misplaced.self_normalized(),
            0.0,
            &[1_000],
        ),
        hard(
            "Importance: a proposal that misses support",
            Importance::new(
                Exp::new(1.0).expect("1 is a rate"),
                Uniform::new(0.0, 2.0).expect("0 < 2"),
                |x: f64| x,
            ),
            1.0,
            &[1_000],
        ),
        hard(
            "Importance: Z² from a misplaced proposal",
            Importance::new(Normal::standard(), normal_law(3.0, 1.0), |x: f64| x * x),
            1.0,
            &[1_000, 5_000],
        ),
        hard("Auto: a rare sum", Auto::new(rare_sum), BEYOND_3, &[2_000, 16_384]),
        hard("Auto: U^−0.7", Auto::new(pole), 1.0 / 0.3, &[16_384]),
        hard("Vegas: U^−0.7", Vegas::new(pole, 1), 1.0 / 0.3, &[5_000]),
        hard("Vegas: 1 / (1 − cos x cos y cos z)", Vegas::new(corner_poles, 3), 1.393_203_929_7, &[10_000]),
        Problem {
            runs: vec![tolerance(5e-4)],
            ..hard("Vegas: U^−0.3", Vegas::new(|d: &mut Draws| d.uniform().powf(-0.3), 1), 1.0 / 0.7, &[])
        },
        hard("Vegas: a rare sum", Vegas::new(rare_sum, 4), BEYOND_3, &[5_000]),
        hard(
            "Cross-entropy: a sum > 6 on a small budget",
            CrossEntropy::new(sum_of_four, 4, 6.0),
            9.865_876e-10,
            &[1_500],
        ),
        hard(
            "Subset simulation: a sum > 6 on a small budget",
            SubsetSimulation::new(sum_of_four, 4, 6.0),
            9.865_876e-10,
            &[5_000],
        ),
        hard(
            "Controls: nearly equal to the output",
            ControlVariates::new(nearly_equal, [0.5]),
            0.5005,
            &[100, 1_000],
        ),
        hard("Controls: a wrong known mean", wrong_mean.clone(), EXP_UV, &[1_000]),
        hard("Strata: U < 0.7003", Stratified::new(step, Strata::grid([100])), 0.7003, &[300, 10_000]),
        hard("Strata: U^−0.7", Stratified::new(pole, Strata::grid([100])), 1.0 / 0.3, &[200, 5_000]),
        hard("Strata: exp 2Z", Stratified::new(skewed, Strata::grid([10])), E * E, &[500, 5_000]),
        hard(
            "Strata, Neyman: U^−0.7",
            Stratified::new(pole, Strata::grid([10])).neyman(200),
            1.0 / 0.3,
            &[2_000],
        ),
        hard(
            "Strata, adaptive: a rare sum",
            Stratified::new(rare_sum, Strata::grid([4, 4])).adaptive(),
            BEYOND_3,
            &[3_000, 20_000],
        ),
        hard(
            "Strata, Neyman: a rare sum",
            Stratified::new(rare_sum, Strata::grid([4, 4])).neyman(2_000),
            BEYOND_3,
            &[20_000],
        ),
        hard("Hypercube: U^−0.7", LatinHypercube::new(pole, 1), 1.0 / 0.3, &[500, 10_000]),
        hard("Hypercube: exp 2Z", LatinHypercube::new(skewed, 1), E * E, &[500, 10_000]),
        hard("Hypercube: a rare sum", LatinHypercube::new(rare_sum, 4), BEYOND_3, &[2_000]),
        hard("Sobol': U < 0.7003", Sobol::new(step, 1), 0.7003, &[300, 10_000]),
        hard("Sobol': U^−0.7", Sobol::new(pole, 1), 1.0 / 0.3, &[500, 10_000]),
        hard("Sobol': exp 2Z", Sobol::new(skewed, 1), E * E, &[500, 10_000]),
        hard("Sobol': (Z − 2.5)⁺", Sobol::new(mostly_zero, 1), MOSTLY_ZERO, &[500, 10_000]),
        hard("Sobol' of controls: a wrong known mean", Sobol::new(wrong_mean, 2), EXP_UV, &[1_000]),
        hard("Lattice: U^−0.7", Lattice::new(pole, 1), 1.0 / 0.3, &[5_000]),
        hard("Lattice: U < 0.7003", Lattice::new(step, 1), 0.7003, &[5_000]),
        hard("Derived: a denominator near 0", ratio, 20.0, &[1_000]),
        hard(
            "Quantile: Z at 0.999",
            Quantile::new(|d: &mut Draws| d.normal(), 0.999),
            3.090_232_306,
            &[1_000],
        ),
        hard(
            "Shortfall: U^−0.7 at 0.9",
            Quantile::new(pole, 0.9).expected_shortfall(),
            0.1f64.powf(-0.7) / 0.3,
            &[2_000],
        ),
    ]
}

pub fn all() -> Vec<Problem> {
    easy_problems().into_iter().chain(hard_problems()).collect()
}
