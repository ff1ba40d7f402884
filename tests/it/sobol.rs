//! Sobol' points, what they share with the lattice, and the points that users take.

use std::collections::HashSet;
use std::f64::consts::{E, PI};
use std::sync::Mutex;

use proptest::prelude::*;
use varred::points::Points;
use varred::prelude::*;

use crate::support::*;

/// The mean of `exp_of_product`.
pub const EXP_OF_PRODUCT: f64 = 1.317_902_151_454_403_8;

pub fn exp_of_product(d: &mut Draws) -> f64 {
    (d.uniform() * d.uniform()).exp()
}

pub fn rows(points: &Points, indices: std::ops::Range<u64>) -> Vec<Vec<f64>> {
    points.iter(indices).unwrap().collect()
}

/// Asserts that a design is unbiased and honest, and that 95% intervals hold in 91% to 99% of 600 runs with few
/// warnings. False alarms: about 1 in 10,000.
#[track_caller]
pub fn assert_calibrated(design: &(impl Estimator + Sync), run: &Run, truth: f64) {
    let all = over_seeds(design, run, 600);
    assert_unbiased(&all, truth);
    assert_honest_error(&all, truth);
    let held = all.iter().filter(|e| e.ci.contains(truth)).count();
    let warned = all.iter().filter(|e| !e.warnings.is_empty()).count();
    assert!((546..=594).contains(&held) && warned <= 18, "{held} held and {warned} warned");
}

/// Asserts that controls, weights and mirroring work inside a design of one dimension, and gain from it.
macro_rules! assert_nests {
    ($design:ident) => {
        let run = Run::evaluations(1 << 15).seed(3);
        let with_control = |d: &mut Draws| {
            let u = d.uniform();
            (u.exp(), [u])
        };
        let controlled = ControlVariates::new(with_control, [0.5]);
        let tail = |d: &mut Draws| {
            let x = 4.0 + d.normal();
            d.reweight(8.0 - 4.0 * x);
            x > 4.0
        };
        let growth = std::f64::consts::E - 1.0;
        // Each least gain is ten times what the inner technique gains alone.
        for (estimate, truth, least_gain) in [
            ($design::new(controlled.clone(), 1).estimate(&run), growth, 614.0),
            (
                $design::new(Antithetic::new(|d: &mut Draws| d.uniform().exp()), 1).estimate(&run),
                growth,
                309.0,
            ),
            ($design::new(Antithetic::new(controlled), 1).estimate(&run), growth, 614.0),
            ($design::new(tail, 1).estimate(&run), 3.167_124_183e-5, 69_990.0),
        ] {
            let estimate = estimate.unwrap();
            assert_agrees(&estimate, truth);
            assert!(estimate.gain.unwrap() > least_gain, "{estimate} gains {:?}", estimate.gain);
        }
    };
}
pub(crate) use assert_nests;

/// Asserts that the low bits of the draws, which the ziggurat reads, vary within a replicate as random ones do.
macro_rules! assert_random_low_bits {
    ($design:ident) => {
        let low_bits = |d: &mut Draws| {
            let bits = varred::rand::Rng::next_u64(d);
            [0, 7, 11, 12, 31].map(|bit| bits >> bit & 1)
        };
        for bit in $design::new(low_bits, 1)
            .replicates(256)
            .estimate_all(&Run::evaluations(1 << 14).seed(1))
            .unwrap()
        {
            assert_agrees(&bit, 0.5);
            assert_close(bit.gain.unwrap(), 1.0, 0.5); // 4.5 standard errors
        }
    };
}
pub(crate) use assert_random_low_bits;

#[test]
fn unscrambled_points_are_scipys() {
    let mut lines = include_str!("../data/sobol.txt")
        .lines()
        .map(|line| line.split(' ').filter_map(|word| word.parse().ok()).collect::<Vec<u64>>());
    let dimensions = lines.next().unwrap();
    let points = Points::unscrambled_sobol(21_201).unwrap();
    assert_eq!((dimensions.last(), lines.clone().count()), (Some(&21_200), 34));
    for line in lines {
        let point = &rows(&points, line[0]..line[0] + 1)[0];
        let digits: Vec<f64> = dimensions.iter().map(|k| point[*k as usize] * 2f64.powi(32)).collect();
        assert_eq!(digits, line[1..].iter().map(|x| *x as f64).collect::<Vec<_>>(), "point {}", line[0]);
    }
}

#[test]
fn every_elementary_box_holds_one_scrambled_point() {
    for start in [0, 4096, (1 << 32) - 4096] {
        let points = rows(&Points::sobol(40, 5).unwrap(), start..start + 4096);
        let boxes = |a: usize, b: usize, digits: i32| {
            let cell = |x: f64, digits: i32| (x * 2f64.powi(digits)) as u64;
            points.iter().map(|x| (cell(x[a], digits), cell(x[b], 12 - digits))).collect::<HashSet<_>>().len()
        };
        assert!((0..=12).all(|digits| boxes(0, 1, digits) == 4096));
        assert!((0..40).all(|dimension| boxes(dimension, 0, 12) == 4096));
    }
}

/// Under a nested uniform scramble the points lie independently within their intervals, so the error in their mean
/// is a sum of n uniforms. A linear scramble has the same variance, but a kurtosis that grows with n.
#[test]
fn replicate_means_are_those_of_a_nested_scramble() {
    let sobol = Points::sobol(3, 1).unwrap();
    for size in [4u32, 16, 64, 1024] {
        let n = f64::from(size);
        let mut buffer = vec![0.0; 3 * size as usize];
        let error = |replicate| {
            sobol.replicate(replicate).fill(0..size.into(), &mut buffer).unwrap();
            buffer.iter().map(|x| x - 0.5).sum::<f64>() * (4.0 * n).sqrt()
        };
        let errors: Vec<f64> = (0..8000).map(error).collect();
        for (power, expected) in [(1, 0.0), (2, 1.0), (3, 0.0), (4, 3.0 - 0.4 / n)] {
            // False alarms: about 1 in 10,000 for all sixteen.
            let (moment, noise) = mean_and_error(errors.iter().map(|x| x.powi(power)));
            assert!(
                (moment - expected).abs() < 4.7 * noise && noise < 0.2,
                "{size}: moment {power} is {moment}"
            );
        }
    }
}

#[test]
fn intervals_hold() {
    assert_calibrated(&Sobol::new(exp_of_product, 2), &Run::evaluations(1024), EXP_OF_PRODUCT);
    assert_calibrated(&Sobol::new(|d: &mut Draws| d.uniform(), 1), &Run::tolerance(1e-4), 0.5);
}

#[test]
fn variance_falls_as_the_cube_on_a_smooth_function() {
    let error = |n| {
        true_error(
            &over_seeds(&Sobol::new(|d: &mut Draws| d.uniform().exp(), 1), &Run::evaluations(n), 100),
            E - 1.0,
        )
    };
    assert_close(error(256) / error(4096), 64.0, 0.55); // 4.5 standard errors
}

#[test]
fn keister() {
    for (dimensions, truth, least_gain) in [(5, 1.135_323_991, 30.0), (25, -1_356_914.098, 5.0)] {
        let model = Vectorized::new(|d: &mut LaneDraws| {
            let square: Lanes = (0..dimensions).map(|_| d.normal()).map(|z| z * z).sum();
            PI.powf(dimensions as f64 / 2.0) * (0.5 * square).sqrt().cos()
        });
        let run = Run::evaluations(1 << 18).seed(1);
        for e in
            [Sobol::new(model, dimensions).estimate(&run), Lattice::new(model, dimensions).estimate(&run)]
        {
            let e = e.unwrap();
            assert_agrees(&e, truth);
            assert!(e.gain.unwrap() > least_gain, "{dimensions} dimensions gain {:?}", e.gain);
        }
    }
}

#[test]
fn other_techniques_nest() {
    assert_nests!(Sobol);
}

#[test]
fn low_bits_are_random() {
    assert_random_low_bits!(Sobol);
}

#[test]
fn points_do_not_depend_on_what_their_thread_made_before() {
    let [wide, narrow, other] =
        [(600, 1), (3, 1), (600, 2)].map(|(width, seed)| Points::sobol(width, seed).unwrap());
    let fresh =
        |points: &Points| std::thread::scope(|scope| scope.spawn(|| rows(points, 60..200)).join().unwrap());
    for points in [&narrow, &wide, &other, &wide, &wide.replicate(1), &narrow] {
        assert_eq!(rows(points, 60..200), fresh(points));
    }
    // Dimensions that share a place in the thread's memory have scrambles of their own.
    assert_eq!(rows(&wide, 0..1)[0].iter().map(|x| x.to_bits()).collect::<HashSet<_>>().len(), 600);
}

#[test]
fn results_repeat() {
    assert_reproducible(&Sobol::new(exp_of_product, 2), &Run::evaluations(50_000));
    assert_reproducible(&Sobol::new(exp_of_product, 1), &Run::tolerance(5e-3).min_evaluations(32));
}

#[test]
fn a_jump_that_no_replicate_sees_is_not_an_error_of_zero() {
    let step = Sobol::new(|d: &mut Draws| d.uniform() < 0.500_000_1, 1);
    let e = step.estimate(&Run::evaluations(1024).seed(1)).unwrap();
    assert!(e.warnings.contains(&Warning::NoVariation) && e.ci.contains(0.500_000_1), "{e}");
}

#[test]
fn limits_are_named() {
    assert_refused(&Sobol::new(exp_of_product, 21_202), &Run::evaluations(100), "21201");
    assert_refused(&Sobol::new(exp_of_product, 2).replicates(1), &Run::evaluations(100), "replicates");
    let sobol = Points::sobol(2, 1).unwrap();
    assert!(
        sobol.fill(1 << 32..(1 << 32) + 1, &mut [0.0; 2]).unwrap_err().to_string().contains("4294967296")
    );
    assert!(sobol.fill(0..1 << 32, &mut [0.0; 2]).unwrap_err().to_string().contains("buffer"));
    assert!(Points::stratified([10; 40], 1, 1).unwrap_err().to_string().contains("strata"));
}

#[test]
fn points_are_those_that_the_model_sees() {
    let seen = Mutex::new(HashSet::new());
    let model = |d: &mut Draws| {
        let point = [d.uniform(), d.uniform()];
        seen.lock().unwrap().insert(point.map(f64::to_bits));
        point[0]
    };
    let check = |estimator: &dyn Estimator, run: Run, points: Result<Points, varred::Error>| {
        let e = estimator.estimate(&run.seed(9).threads(1)).unwrap();
        let points = points.unwrap();
        let replicates = e.details.replicates.unwrap_or(1);
        let taken = (0..replicates).flat_map(|r| rows(&points.replicate(r), 0..e.evaluations / replicates));
        let taken: HashSet<_> = taken.map(|x| [x[0].to_bits(), x[1].to_bits()]).collect();
        assert!(taken == std::mem::take(&mut *seen.lock().unwrap()), "{points:?}");
    };
    let doubling = Run::tolerance(1e-12).min_evaluations(4).max_evaluations(1024);
    check(&Sobol::new(model, 2).replicates(4), doubling.clone(), Points::sobol(2, 9));
    check(&Lattice::new(model, 2).replicates(4), doubling, Points::lattice(2, 9));
    check(&Crude::new(model), Run::evaluations(1000), Points::random(2, 9));
    check(
        &LatinHypercube::new(model, 2).replicates(3),
        Run::evaluations(333),
        Points::latin_hypercube(2, 111, 9),
    );
    for each in [1, 7, 8739] {
        let stratified = Stratified::new(model, Strata::grid([3, 5]));
        check(&stratified, Run::evaluations(15 * each), Points::stratified([3, 5], each, 9));
    }
}

fn any_size() -> impl Strategy<Value = u64> {
    prop_oneof![6 => 0..20u64, 2 => 0..300u64, 1 => Just(u64::MAX), 1 => (1u64 << 33)..]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn any_range_is_a_slice_of_the_whole_or_an_error(
        design in 0..6, dimensions in any_size(), size in any_size(), start in any_size(), end in any_size(),
    ) {
        let dimensions = dimensions as usize;
        let points = match design {
            0 => Points::sobol(dimensions, 1),
            1 => Points::unscrambled_sobol(dimensions),
            2 => Points::lattice(dimensions, 1),
            3 => Points::latin_hypercube(dimensions, size, 1),
            4 => Points::stratified([dimensions, 3], size, 1),
            _ => Points::random(dimensions, 1),
        };
        let Ok(points) = points else {
            prop_assert!(!(1..300).contains(&dimensions) || !(1..300).contains(&size));
            return Ok(());
        };
        let valid = start <= end && end <= points.size();
        prop_assert_eq!(points.iter(start..end).is_ok(), valid);
        if valid && end < 300 {
            let mut buffer = vec![f64::NAN; (end - start) as usize * points.dimensions()];
            points.fill(start..end, &mut buffer).unwrap();
            prop_assert!(buffer.iter().all(|x| (0.0..1.0).contains(x)));
            prop_assert_eq!(buffer, rows(&points, 0..end)[start as usize..].concat());
        }
    }

    #[test]
    fn any_arguments_give_an_estimate_or_an_error(
        dimensions in any_size(), replicates in any_size(), budget in 0..300u64,
    ) {
        let run = Run::evaluations(budget).seed(1).threads(1);
        let steered = dimensions as usize;
        for result in [
            Sobol::new(exp_of_product, steered).replicates(replicates).estimate(&run),
            Lattice::new(exp_of_product, steered).replicates(replicates).estimate(&run),
        ] {
            prop_assert_eq!(result.is_ok(), (1..300).contains(&dimensions) && (2..=budget).contains(&replicates));
            prop_assert!(result.iter().all(|e| e.evaluations <= budget && e.std_err > 0.0));
        }
    }
}

#[test]
fn linearly_scrambled_points_are_a_uniform_net_addressed_by_index() {
    let points = Points::linear_sobol(70, 1).unwrap();
    let all = rows(&points, 0..1024);
    for split in 0..=10 {
        let cell =
            |p: &Vec<f64>| ((p[0] * f64::from(1 << split)) as u32, (p[1] * f64::from(1024 >> split)) as u32);
        assert_eq!(all.iter().map(cell).collect::<std::collections::BTreeSet<_>>().len(), 1024);
    }
    let mut part = vec![0.0; 70 * 900];
    points.fill(101..1001, &mut part).unwrap();
    assert_eq!(part, all[101..1001].concat());
    assert_eq!(rows(&points, (1 << 32) - 2..1 << 32).len(), 2);
    let mean = |replicate| {
        rows(&points.replicate(replicate), 0..16).iter().map(|p| (p[0] * p[69]).exp()).sum::<f64>() / 16.0
    };
    let (found, error) = mean_and_error((0..2_000).map(mean));
    // False alarms: 1 in 100,000.
    assert!((found - 1.317_902_151).abs() < 4.5 * error, "{found} ± {error}");
}

/// These allowances are too slight for a share of runs to show.
#[test]
fn replicates_pay_for_their_number_and_for_deciding_the_stop() {
    let sobol = Sobol::new(|d: &mut Draws| (d.uniform() * d.uniform()).exp(), 2).replicates(16);
    // Student's t at 15 degrees of freedom, and at 10. Skew stretches one side only.
    for (run, t) in [(Run::evaluations(4_096), 2.131_450), (Run::tolerance(1e-4), 2.228_139)] {
        let e = sobol.estimate(&run.seed(1)).unwrap();
        assert_close((e.mean - e.ci.low).min(e.ci.high - e.mean) / e.std_err, t, 1e-5);
    }
}
