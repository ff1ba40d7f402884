//! Integrals over boxes. Each check of a value raises a false alarm about once in 100,000.

use std::f64::consts::{LN_10, PI};

use proptest::prelude::*;
use varred::prelude::*;

use crate::support::*;

const INF: f64 = f64::INFINITY;

fn run() -> Run {
    Run::evaluations(100_000).seed(1)
}

fn laplace(x: &[f64]) -> f64 {
    (-x[0].abs()).exp()
}

/// An antiderivative of `laplace`.
fn laplace_to(x: f64) -> f64 {
    x.signum() * (1.0 - (-x.abs()).exp())
}

#[test]
fn every_kind_of_limit_gives_its_integral_without_a_warning() {
    let ends = [-INF, -2.0, 0.0, 0.5, INF];
    for (from, to) in ends.into_iter().flat_map(|from| ends.map(|to| (from, to))).filter(|(a, b)| a != b) {
        let e = Crude::new(Integral::new(laplace, [(from, to)])).estimate(&run()).unwrap();
        assert_agrees(&e, laplace_to(to) - laplace_to(from));
        assert!(e.relative_error() < 0.005 && e.warnings.is_empty(), "{from} to {to}: {e}");
        assert_eq!(e.details.mean_weight, None);
    }
}

#[test]
fn a_tail_like_a_cauchy_density_has_a_finite_variance() {
    let e = Crude::new(Integral::new(|x: &[f64]| 1.0 / (1.0 + x[0] * x[0]), [(-INF, INF)]))
        .estimate(&run())
        .unwrap();
    assert_agrees(&e, PI);
    assert!(e.relative_error() < 1e-3 && e.warnings.is_empty(), "{e}");
}

#[test]
fn equal_limits_give_zero_whatever_the_function_is_there() {
    for at in [0.0, INF] {
        let limits = [(at, at), (0.0, INF)];
        let plain = Crude::new(Integral::new(|x: &[f64]| 1.0 / x[0], limits)).estimate(&run());
        let lanes = Crude::new(Integral::vectorized(|x: &[Lanes]| 1.0 / x[0], limits)).estimate(&run());
        assert_eq!((plain.unwrap().mean, lanes.unwrap().mean), (0.0, 0.0));
    }
}

#[test]
fn bad_limits_are_refused_before_the_first_call() {
    let never = |_: &[f64]| -> f64 { unreachable!() };
    let line = || Integral::new(never, [(0.0, INF)]);
    for (integral, words) in [
        (Integral::new(never, [(0.0, f64::NAN)]), "`limits`"),
        (Integral::new(never, []), "number of limits"),
        (Integral::new(never, std::iter::repeat((0.0, 1.0))), "number of limits"),
        (line().around(1, 1.0, 1.0), "`axis`"),
        (line().around(0, -1.0, 1.0), "`centre`"),
        (line().around(0, 1.0, 0.0), "`scale`"),
    ] {
        assert_refused(&Crude::new(integral), &run(), words);
    }
}

#[test]
fn a_centre_and_scale_find_a_distant_peak() {
    let peak = |x: &[f64]| (-((x[0] - 1e6) / 1e-3).powi(2)).exp();
    for limits in [(-INF, INF), (0.0, INF), (0.0, 1e9)] {
        let e = Crude::new(Integral::new(peak, [limits]).around(0, 1e6, 1e-3)).estimate(&run()).unwrap();
        assert_agrees(&e, 1e-3 * PI.sqrt());
        assert!(e.relative_error() < 0.005, "{e}");
    }
}

#[test]
fn volumes_beyond_the_range_of_a_float_keep_their_logarithm() {
    for (width, ln_volume) in [(1e200, 600.0 * LN_10), (1e-200, -600.0 * LN_10)] {
        let half = Integral::new(move |x: &[f64]| x[0] < 0.5 * width, [(0.0, width); 3]);
        let e = Crude::new(half).estimate(&run()).unwrap();
        assert!((e.ln_mean() - (ln_volume + 0.5f64.ln())).abs() < 4.5 * e.relative_error(), "{e}");
        assert_close(e.relative_error(), 1e5f64.powf(-0.5), 0.02);
        assert_close(e.gain.unwrap(), 1.0, 1e-3);
    }
    let widest = Integral::new(|x: &[f64]| 1e-300 * f64::from(x[0] > 0.0), [(f64::MIN, f64::MAX)]);
    assert_agrees(&Crude::new(widest).estimate(&run()).unwrap(), 1e-300 * f64::MAX);
}

#[test]
fn a_jacobian_that_overflows_times_zero_is_zero() {
    let first_and_zero = |x: &[f64]| [0.0, 1e-300 * f64::from(x[0] < 1.0)];
    let integral = Crude::new(Integral::new(first_and_zero, vec![(0.0, INF); 1_000]).around(0, 0.0, 1e-170));
    let all = integral.estimate_all(&Run::evaluations(200).seed(1)).unwrap();
    assert!(all[0].mean == 0.0 && all[1].ln_mean().is_finite(), "{all:?}");
    assert_reproducible(&integral, &Run::evaluations(200));
}

#[test]
fn the_known_mean_of_a_control_is_its_integral() {
    let integral = Integral::new(|x: &[f64]| (x[0].sin(), [x[0] * (PI - x[0])]), [(0.0, PI)]);
    let e = ControlVariates::new(integral, [PI.powi(3) / 6.0]).estimate(&run()).unwrap();
    assert_agrees(&e, 2.0);
    assert!(e.gain.unwrap() > 100.0 && e.warnings.is_empty(), "{e}");
}

#[test]
fn the_torus_has_its_mass_and_centre() {
    let moments = |x: f64, y: f64, z: f64, density: f64| {
        let inside = z * z + (x.hypot(y) - 3.0).powi(2) <= 1.0;
        [1.0, x, y, z].map(|factor| factor * density * f64::from(inside))
    };
    let even = Integral::new(
        |p: &[f64]| moments(p[0], p[1], p[2], (5.0 * p[2]).exp()),
        [(1.0, 4.0), (-3.0, 4.0), (-1.0, 1.0)],
    );
    let limits = [(1.0, 4.0), (-3.0, 4.0), (0.2 * (-5f64).exp(), 0.2 * 5f64.exp())];
    let changed = Integral::new(|p: &[f64]| moments(p[0], p[1], 0.2 * (5.0 * p[2]).ln(), 1.0), limits);
    let even = Crude::new(even).estimate_all(&run()).unwrap();
    let changed = Crude::new(changed).estimate_all(&run()).unwrap();
    let truths = [218.894_359_5, 517.858_612_7, 22.177_758_18, 158.179_535_1];
    for all in [&even, &changed] {
        all.iter().zip(truths).for_each(|(e, truth)| assert_agrees(e, truth));
        (1..4).for_each(|k| assert_agrees(&all.ratio(k, 0).unwrap(), truths[k] / truths[0]));
    }
    assert!(changed[0].gain_over(&even[0]) > 2.0);
}

#[test]
fn both_forms_give_the_same_bits_on_any_number_of_threads() {
    let limits = [(INF, -INF), (1.0, 3.0)];
    let plain = Antithetic::new(Integral::new(|x: &[f64]| x[1] / (1.0 + x[0] * x[0]), limits));
    let lanes = Antithetic::new(Integral::vectorized(|x: &[Lanes]| x[1] / (1.0 + x[0] * x[0]), limits));
    assert_eq!(plain.estimate(&run()).unwrap(), lanes.estimate(&run()).unwrap());
    assert_reproducible(&plain, &Run::evaluations(3_001));
    assert_reproducible(&lanes, &Run::evaluations(3_001));
}

proptest! {
    #![proptest_config(seeded(8))]

    #[test]
    fn integrals_are_unbiased_with_an_honest_error(from in -3.0..3.0, centre in 0.0..2.0, scale in 0.3..3.0, reversed: bool) {
        let (limits, sign) = if reversed { ((INF, from), -1.0) } else { ((from, INF), 1.0) };
        let integral = Integral::new(laplace, [limits]).around(0, from + centre, scale);
        let estimates = over_seeds(&Crude::new(integral), &Run::evaluations(500), 400);
        assert_unbiased(&estimates, sign * (1.0 - laplace_to(from)));
        assert_honest_error(&estimates, sign * (1.0 - laplace_to(from)));
    }
}

proptest! {
    #![proptest_config(seeded(1_000))]

    #[test]
    fn any_limits_give_a_result_or_an_error(
        limits in prop::collection::vec((any_number(), any_number()), 0..3),
        focus in prop::option::of((0..3usize, any_number(), any_number())),
    ) {
        let finite = |x: &[f64]| {
            assert!(x.iter().all(|x| x.is_finite()), "{x:?}");
            laplace(x)
        };
        let integral = focus.into_iter().fold(Integral::new(finite, limits), |i, (axis, centre, scale)| i.around(axis, centre, scale));
        assert_sound(Crude::new(integral), &Run::evaluations(100));
    }
}
