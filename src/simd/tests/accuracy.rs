//! The kernels against high-precision values from `scripts/simd_reference.py`, and against libm.

use super::{apply, batch, on_every_instruction_set, random_bits, same_bits, special_values};
use crate::simd::trigonometry::{is_moderate_angle, shifted_sin};
use crate::simd::{Lanes, WIDTH, exp, ln, ln_normal_cdf, normal_cdf, normal_quantile, to_uniform};

const REFERENCE: &str = include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/kernels.txt"));

fn ulp(x: f64) -> f64 {
    x.abs().next_up() - x.abs()
}

/// Checks `f` of each line's arguments against the true value, which the line gives as a number plus some ulp.
fn check_reference(name: &str, allowed_ulp: f64, f: impl Fn(&[f64]) -> f64) {
    let lines: Vec<_> =
        REFERENCE.lines().filter_map(|line| line.strip_prefix(name)?.strip_prefix(' ')).collect();
    assert!(lines.len() >= 100, "{name} has {} reference values", lines.len());
    on_every_instruction_set(|| {
        let errors = lines.iter().map(|line| {
            let numbers: Vec<f64> = line.split(' ').map(|word| word.parse().unwrap()).collect();
            let (arguments, &[nearest, rest]) = numbers.split_last_chunk().unwrap();
            (((f(arguments) - nearest) / ulp(nearest) - rest).abs(), line)
        });
        let (worst, line) = errors.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
        println!("{name}: at most {worst:.3} ulp");
        assert!(worst <= allowed_ulp, "{name} {line}: off by {worst} ulp");
    });
}

#[test]
fn elementary_functions_match_high_precision_values() {
    check_reference("exp", 2.0, |x| Lanes::splat(x[0]).exp().0[0]);
    check_reference("ln", 1.0, |x| Lanes::splat(x[0]).ln().0[0]);
    check_reference("sin", 1.0, |x| Lanes::splat(x[0]).sin().0[0]);
    check_reference("cos", 1.0, |x| Lanes::splat(x[0]).cos().0[0]);
    check_reference("pow", 2.0, |x| Lanes::splat(x[0]).powf(x[1]).0[0]);
}

/// 4 ulp is less than 1e-15 relative.
#[test]
fn normal_functions_match_high_precision_values() {
    check_reference("normal_cdf", 4.0, |x| Lanes::splat(x[0]).normal_cdf().0[0]);
    check_reference("ln_normal_cdf", 4.0, |x| ln_normal_cdf(x[0]));
    check_reference("normal_quantile", 4.0, |x| normal_quantile(x[0]));
}

/// Special values alone and among others, then numbers of every size, then those that models meet.
fn sweep() -> Vec<f64> {
    let mut values: Vec<f64> = special_values().into_iter().flat_map(|x| [x; WIDTH]).collect();
    values.extend(special_values());
    values.extend(random_bits(20_000).map(f64::from_bits));
    for width in [1.0, 4.0, 80.0, 1500.0, 4e6] {
        values.extend(random_bits(20_000).map(|bits| width * (to_uniform(bits) - 0.5)));
    }
    values
}

fn close_to_libm(value: f64, libm: f64) -> bool {
    same_bits(value, libm) || value != libm && libm.is_finite() && (value - libm).abs() <= 2.0 * ulp(libm)
}

fn check_sweep(vector: fn(Lanes) -> Lanes, scalar: impl Fn(f64) -> f64, agree: fn(f64, f64) -> bool) {
    let values = sweep();
    on_every_instruction_set(|| {
        for (&x, y) in values.iter().zip(apply(vector, &values)) {
            assert!(agree(y, scalar(x)), "at {x:e}: {y:e} against {:e}", scalar(x));
        }
    });
}

#[test]
fn vector_forms_give_the_bits_of_the_scalar_forms() {
    check_sweep(Lanes::exp, exp, same_bits);
    check_sweep(Lanes::ln, ln, same_bits);
    check_sweep(Lanes::normal_cdf, normal_cdf, same_bits);
    check_sweep(Lanes::sqrt, f64::sqrt, same_bits);
    check_sweep(Lanes::floor, f64::floor, same_bits);
    check_sweep(Lanes::abs, f64::abs, same_bits);
    check_sweep(
        Lanes::sin,
        |x| if is_moderate_angle(x) { shifted_sin::<0>(x) } else { libm::sin(x) },
        same_bits,
    );
    check_sweep(
        Lanes::cos,
        |x| if is_moderate_angle(x) { shifted_sin::<1>(x) } else { libm::cos(x) },
        same_bits,
    );
}

#[test]
fn elementary_functions_agree_with_libm() {
    check_sweep(Lanes::exp, libm::exp, close_to_libm);
    check_sweep(Lanes::ln, libm::log, close_to_libm);
    check_sweep(Lanes::sin, libm::sin, close_to_libm);
    check_sweep(Lanes::cos, libm::cos, close_to_libm);
    check_sweep(|x| x.powf(0.37), |x| libm::pow(x, 0.37), close_to_libm);
    check_sweep(|x| Lanes::splat(1.4).powf(x), |x| libm::pow(1.4, x), close_to_libm);
}

#[test]
fn powers_have_the_special_cases_of_f64_and_the_same_bits_everywhere() {
    let special = special_values();
    let sweep = sweep();
    let mut results = Vec::new();
    on_every_instruction_set(|| {
        for &y in &special {
            for (&x, power) in special.iter().zip(batch(&special, 0).powf(y).0) {
                assert!(close_to_libm(power, libm::pow(x, y)), "{x:e} to the {y:e} gives {power:e}");
            }
        }
        results.push(apply(|x| x.abs().powf(x), &sweep));
    });
    assert!(results.iter().all(|result| result.iter().zip(&results[0]).all(|(&a, &b)| same_bits(a, b))));
}

#[test]
fn results_that_f64_can_hold_are_exact() {
    let integers = Lanes::from_fn(|i| i as f64);
    for exponent in 0..=8 {
        let exact = integers.map(|x| (x as u64).pow(exponent) as f64).0;
        assert_eq!(integers.powf(f64::from(exponent)).0, exact);
        assert_eq!(integers.powi(exponent as i32).0, exact);
    }
    assert_eq!((integers * integers).powf(0.5).0, integers.0);
    assert_eq!([-3, -1074, i32::MIN].map(|n| Lanes::splat(2.0).powi(n).0[0]), [0.125, 5e-324, 0.0]);
    assert_eq!([exp(0.0), ln(1.0), normal_cdf(0.0), normal_quantile(0.5)], [1.0, 0.0, 0.5, 0.0]);
}

#[test]
fn normal_functions_have_their_limits() {
    let infinity = f64::INFINITY;
    let far = [-infinity, -f64::MAX, f64::MAX, infinity];
    assert_eq!(far.map(normal_cdf), [0.0, 0.0, 1.0, 1.0]);
    assert_eq!(far.map(ln_normal_cdf), [-infinity, -infinity, 0.0, 0.0]);
    assert_eq!([0.0, 1.0].map(normal_quantile), [-infinity, infinity]);
    assert!([-0.1, 1.1, infinity, -infinity, f64::NAN].iter().all(|&p| normal_quantile(p).is_nan()));
    assert!(normal_cdf(f64::NAN).is_nan() && ln_normal_cdf(f64::NAN).is_nan());
}

/// The two functions share no coefficient, and this visits both ends of every row of the table.
#[test]
fn the_distribution_function_undoes_the_quantile() {
    for leading_bits in 1e-25f64.to_bits() >> 50..=0.5f64.to_bits() >> 50 {
        let start = f64::from_bits(leading_bits << 50);
        for p in [start, start.next_down()] {
            let z = normal_quantile(p);
            // A relative error in z grows about z² times in p.
            assert!((normal_cdf(z) / p - 1.0).abs() < 2e-15 * (1.0 + z * z), "at {p:e}");
        }
    }
}
