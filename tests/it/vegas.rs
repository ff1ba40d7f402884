//! VEGAS. Each statistical check raises a false alarm about once in 100,000.

use std::f64::consts::{E, PI};

use proptest::prelude::*;
use varred::prelude::*;
use varred::statrs::distribution::Normal;
use varred::statrs::function::erf::erf;
use varred::vegas::Grid;

use crate::support::*;

/// exp(−`sharpness` |x − `centre`|²) on the unit cube, with the same centre on every axis.
#[derive(Clone, Copy, Debug)]
struct Peak {
    dimensions: usize,
    sharpness: f64,
    centre: f64,
}

const PEAK: Peak = Peak { dimensions: 4, sharpness: 100.0, centre: 0.5 };

impl Peak {
    fn at(self, x: &[f64]) -> f64 {
        (-self.sharpness * x.iter().map(|x| (x - self.centre).powi(2)).sum::<f64>()).exp()
    }

    fn model(self) -> impl Model + Clone {
        Integral::new(move |x: &[f64]| self.at(x), vec![(0.0, 1.0); self.dimensions])
    }

    fn vegas(self) -> Vegas<impl Model + Clone> {
        Vegas::new(self.model(), self.dimensions)
    }

    fn integral(self) -> f64 {
        let root = self.sharpness.sqrt();
        let axis = 0.5 * PI.sqrt() / root * (erf(root * self.centre) + erf(root * (1.0 - self.centre)));
        axis.powi(self.dimensions as i32)
    }
}

fn run() -> Run {
    Run::evaluations(50_000).seed(1)
}

#[test]
#[ignore = "slow"]
fn sharp_peaks_are_found_on_a_small_budget() {
    for (dimensions, sharpness, most) in [(4, 100.0, 2e-3), (8, 100.0, 4e-3), (8, 1_000.0, 1e-2)] {
        let peak = Peak { dimensions, sharpness, centre: 0.4 };
        let estimates = over_seeds(&peak.vegas(), &Run::evaluations(10_000), 20);
        assert!(
            true_error(&estimates, peak.integral()) < most * peak.integral(),
            "{peak:?}: {}",
            estimates[0]
        );
        assert!(estimates.iter().all(|e| (9_500..=10_000).contains(&e.evaluations)));
    }
}

#[test]
fn both_peaks_on_a_diagonal_are_kept() {
    let [first, second] = [0.33, 0.67].map(|centre| Peak { centre, ..PEAK });
    let both = Vegas::new(Integral::new(|x: &[f64]| first.at(x) + second.at(x), [(0.0, 1.0); 4]), 4);
    let truth = first.integral() + second.integral();
    assert!(true_error(&over_seeds(&both, &Run::evaluations(10_000), 40), truth) < 0.06 * truth);
}

/// One run in six loses a peak, and about 1 in 1,000 does so with no warning. False alarms: 1 in 1,000.
#[test]
#[ignore = "slow"]
fn a_lost_peak_brings_a_warning() {
    let [first, second] = [0.33, 0.67].map(|centre| Peak { dimensions: 8, centre, ..PEAK });
    let both = Vegas::new(Integral::new(|x: &[f64]| first.at(x) + second.at(x), [(0.0, 1.0); 8]), 8);
    let truth = first.integral() + second.integral();
    let run = Run::evaluations(10_000);
    let estimates = over_seeds(&both, &run, 200);
    let misled = estimates.iter().filter(|e| e.warnings.is_empty() && e.mean < 0.7 * truth).count();
    assert!(misled <= 2, "{misled}");
    assert!(estimates.iter().any(|e| e.warnings.contains(&Warning::NeglectedRegion)));

    // Neither the foot of a lone peak nor a background is neglected.
    for background in [0.0, 0.01 * first.integral()] {
        let lone = Vegas::new(Integral::new(|x: &[f64]| first.at(x) + background, [(0.0, 1.0); 8]), 8);
        assert!(over_seeds(&lone, &run, 10).iter().all(|e| !e.warnings.contains(&Warning::NeglectedRegion)));
    }
}

#[test]
fn a_region_that_training_never_saw_is_still_sampled() {
    let grid = PEAK.vegas().learn(&Run::evaluations(10_000).seed(1)).unwrap();
    let corner = Integral::new(|x: &[f64]| x.iter().all(|x| *x < 0.25), [(0.0, 1.0); 4]);
    let e = grid.apply(corner).estimate(&Run::evaluations(1_000_000).seed(1)).unwrap();
    assert_agrees(&e, 1.0 / 256.0);
    assert!(e.gain.unwrap() > 0.02, "{e:?}");
}

#[test]
fn constants_come_out_exactly() {
    for value in [3.0, 0.0] {
        let constant = Vegas::new(move |_: &mut Draws| value, 3);
        for run in [run(), Run::tolerance(1e-3).max_evaluations(100_000).seed(1)] {
            let e = constant.estimate(&run).unwrap();
            assert!(
                e.mean == value && e.std_err.is_finite() && e.warnings.contains(&Warning::NoVariation),
                "{e}"
            );
        }
    }
}

#[test]
#[ignore = "slow"]
fn tiny_iterations_leave_no_bias() {
    let line = Vegas::new(|d: &mut Draws| 2.0 * d.uniform(), 1);
    for (estimator, budget) in [(line.clone(), 10), (line.clone(), 200), (line.pilot(256).stratified(), 280)]
    {
        assert_unbiased(&over_seeds(&estimator, &Run::evaluations(budget), 3_000), 1.0);
    }
}

#[test]
fn intervals_hold_and_seldom_warn() {
    let peak = Peak { dimensions: 2, ..PEAK };
    let smooth = Vegas::new(|d: &mut Draws| (d.uniform() + d.uniform()).exp(), 2);
    for (estimator, truth) in
        [(&peak.vegas() as &(dyn Estimator + Sync), peak.integral()), (&smooth, (E - 1.0).powi(2))]
    {
        let estimates = over_seeds(estimator, &Run::evaluations(4_000), 600);
        let held = estimates.iter().filter(|e| e.ci.contains(truth)).count();
        let warned = estimates.iter().filter(|e| !e.warnings.is_empty()).count();
        assert!((545..=592).contains(&held) && warned <= 18, "{held} held and {warned} warned");
    }
}

#[test]
fn a_tolerance_is_met_with_either_kind_of_points() {
    for (vegas, most) in [(PEAK.vegas(), 200_000), (PEAK.vegas().stratified(), 2_000_000)] {
        let e = vegas.estimate(&Run::relative_tolerance(1e-3).seed(1)).unwrap();
        assert_agrees(&e, PEAK.integral());
        assert!(e.stop == Stop::Tolerance && e.evaluations < most, "{e}");
    }
}

#[test]
fn an_infinite_variance_makes_crude_sampling_warn_and_the_grid_tames_it() {
    let walk = |k: &[f64]| 1.0 / (1.0 - k[0].cos() * k[1].cos() * k[2].cos()) / PI.powi(3);
    let integral = Integral::new(walk, [(0.0, PI); 3]);
    let run = Run::evaluations(200_000);
    let crude = over_seeds(&Crude::new(integral.clone()), &run, 12);
    assert!(crude.iter().filter(|e| !e.warnings.is_empty()).count() >= 10);
    // The errors keep a heavy tail, and one in 25 is larger than this. So they are counted, and not squared.
    let on_grid = over_seeds(&Vegas::new(integral, 3), &run, 12);
    assert!(on_grid.iter().filter(|e| (e.mean - 1.393_203_930).abs() > 0.005).count() <= 5);
}

#[test]
fn a_grid_is_read_saved_and_used_under_sobol_points() {
    let grid = PEAK.vegas().learn(&Run::evaluations(20_000).seed(1)).unwrap();
    // The quartiles of a normal of variance 1/200.
    assert!(grid.edges().all(|edges| (edges[768] - edges[256] - 0.0954).abs() < 0.01), "{grid:?}");
    assert_eq!(Grid::from_edges(grid.edges()).unwrap(), grid);
    let alone = grid.apply(PEAK.model()).estimate(&run()).unwrap();
    let sobol = Sobol::new(grid.apply(PEAK.model()), 4).estimate(&run()).unwrap();
    let mirrored = Antithetic::new(grid.apply(PEAK.model())).estimate(&run()).unwrap();
    [&alone, &sobol, &mirrored].into_iter().for_each(|e| assert_agrees(e, PEAK.integral()));
    assert!(alone.gain.unwrap() > 1_000.0 && sobol.gain_over(&alone) > 10.0, "{sobol} against {alone}");
}

#[test]
fn controls_weights_and_several_outputs_are_followed() {
    let [left, right] = [0.2, 0.7].map(|centre| Peak { dimensions: 2, sharpness: 2_000.0, centre });
    let square = [(0.0, 1.0); 2];
    let outputs = Vegas::new(Integral::new(|x: &[f64]| [left.at(x), 1e-60 * right.at(x)], square), 2);
    let all = outputs.estimate_all(&run()).unwrap();
    // The control is large everywhere, and the residual only at the peak.
    let controlled = Integral::new(|x: &[f64]| (x[0] + left.at(x), [x[0]]), square);
    let controlled = Vegas::new(ControlVariates::new(controlled, [0.5]), 2).estimate(&run()).unwrap();
    for (e, scale, offset) in [(&all[0], 1.0, 0.0), (&all[1], 1e-60, 0.0), (&controlled, 1.0, 0.5)] {
        assert_agrees(e, offset + scale * left.integral());
        assert!(e.std_err < 5e-3 * scale * left.integral(), "{e}");
    }

    let wide = Normal::new(0.0, 30.0).unwrap();
    let posterior = LnDensity::new(|x: &f64| -2_000.0 - 0.5 * (x - 7.0).powi(2));
    let mean = Importance::new(posterior, wide, |x: f64| x).self_normalized();
    let e = Vegas::new(mean, 1).estimate(&run()).unwrap();
    assert_agrees(&e, 7.0);
    assert!(e.std_err < 1e-3, "{e}");
}

#[test]
fn both_forms_give_the_same_bits_on_any_number_of_threads() {
    let plain = Vegas::new(|d: &mut Draws| [1.0 / (0.1 + d.uniform()), d.normal()], 2);
    let lanes = Vegas::new(Vectorized::new(|d: &mut LaneDraws| [1.0 / (0.1 + d.uniform()), d.normal()]), 2);
    assert_eq!(plain.estimate_all(&run()).unwrap().to_vec(), lanes.estimate_all(&run()).unwrap().to_vec());
    assert_reproducible(&plain, &Run::evaluations(200_000));
    assert_reproducible(&lanes.stratified(), &Run::tolerance(1e-3));
    assert_reproducible(&Vegas::new(Antithetic::new(PEAK.model()), 4), &Run::evaluations(5_000));
}

#[test]
fn bad_arguments_are_refused_and_a_failure_in_training_is_reported() {
    let never = |dimensions| Vegas::new(|_: &mut Draws| -> f64 { unreachable!() }, dimensions);
    assert_refused(&never(0), &run(), "`dimensions`");
    assert_refused(&never(usize::MAX), &run(), "`dimensions`");
    assert_refused(&never(1).pilot(50_000), &run(), "pilot of 50000");
    for (vegas, run) in
        [(never(1), Run::tolerance(0.1)), (never(1), Run::evaluations(63)), (never(1).sobol(), run())]
    {
        assert!(matches!(vegas.learn(&run), Err(varred::Error::Argument { .. })));
    }
    assert!(Grid::from_edges([[0.0, 1.0]]).is_err() && Grid::from_edges([[f64::NAN; 1025]]).is_err());

    let failing = |d: &mut Draws| (0.99 - d.uniform()).sqrt();
    let error = Vegas::new(failing, 1).estimate(&run()).unwrap_err();
    assert!(failing(&mut Draws::replay(&error).unwrap()).is_nan());
    assert_refused(&Vegas::new(|_: &mut Draws| Err::<Vec<f64>, _>("broken"), 1), &run(), "broken");
}

proptest! {
    #![proptest_config(seeded(4))]

    #[test]
    fn it_is_unbiased_with_an_honest_error(dimensions in 1..5usize, sharpness in 1.0..300.0, centre in 0.0..1.0) {
        let peak = Peak { dimensions, sharpness, centre };
        for vegas in [peak.vegas(), peak.vegas().stratified()] {
            let estimates = over_seeds(&vegas, &Run::evaluations(4_000), 150);
            assert_unbiased(&estimates, peak.integral());
            assert_honest_error(&estimates, peak.integral());
        }
    }
}

#[test]
#[ignore = "slow"]
fn a_pole_that_a_uniform_cannot_resolve_is_warned_of() {
    for (power, coarse) in [(0.9, true), (0.3, false)] {
        for mirrored in [false, true] {
            let pole = move |d: &mut Draws| (f64::from(mirrored) - d.uniform()).abs().powf(-power);
            let e = Vegas::new(pole, 1).estimate(&Run::evaluations(1 << 20).seed(1)).unwrap();
            let warned = e.warnings.iter().any(|warning| matches!(warning, Warning::CoarseUniforms { .. }));
            assert_eq!(warned, coarse, "power {power}: {e}");
        }
    }
}

/// About half of the runs see no hit, so false alarms are about 1 in a million.
#[test]
#[ignore = "slow"]
fn a_grid_widens_the_bound_on_an_unseen_event_and_voids_a_known_covariance() {
    let peak = |d: &mut Draws| (-1e4 * (d.uniform() - 0.3).powi(2)).exp();
    let grid = Vegas::new(peak, 1).learn(&Run::evaluations(5_000).seed(1)).unwrap();
    let estimates =
        over_seeds(&grid.apply(|d: &mut Draws| d.uniform() > 0.999), &Run::evaluations(10_000), 20);
    let unseen: Vec<_> = estimates.iter().filter(|e| e.mean == 0.0).collect();
    assert!(!unseen.is_empty() && unseen.iter().all(|e| e.ci.contains(1e-3)));

    let controlled = ControlVariates::new(|d: &mut Draws| (peak(d), [d.uniform()]), [0.5]);
    let known = grid.apply(controlled.known_covariance([1.0 / 12.0]));
    assert_refused(&known, &Run::evaluations(1_000), "known_covariance");
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn any_arguments_give_a_result_or_an_error(
        dimensions in prop_oneof![8 => 0..4usize, 1 => Just(40), 1 => Just(usize::MAX)],
        training in prop::option::of(prop_oneof![0..2_000u64, Just(u64::MAX)]),
        [scale, power, tolerance] in [any_number(), any_number(), any_number()],
        budget in prop_oneof![0..8u64, 0..2_000u64],
        stratified: bool,
    ) {
        let vegas = Vegas::new(move |d: &mut Draws| scale * d.uniform().powf(power), dimensions);
        let vegas = training.into_iter().fold(if stratified { vegas.stratified() } else { vegas }, Vegas::pilot);
        assert_sound(&vegas, &Run::evaluations(budget));
        assert_sound(&vegas, &Run::relative_tolerance(tolerance).max_evaluations(20 * budget));
    }
}
