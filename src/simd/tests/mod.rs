//! Tests of the kernels, each on every instruction set of this CPU.

mod accuracy;
mod lanes;
mod random;

use super::dispatch::{FORCED, InstructionSet};
use super::{GOLDEN, Lanes, WIDTH, mix};

fn on_every_instruction_set(mut test: impl FnMut()) {
    for (_, set) in InstructionSet::available() {
        FORCED.set(Some(set));
        test();
    }
    FORCED.set(None);
}

fn random_bits(count: u64) -> impl Iterator<Item = u64> {
    (1..=count).map(|i| mix(i.wrapping_mul(GOLDEN)))
}

/// Zeros, infinities, NaN, subnormals, and the values at which kernels change their method.
fn special_values() -> Vec<f64> {
    let ordinary =
        [0.0, 0.5, 1.0, 2.0, 3.0, 38.4, 354.0, 354.5, 355.0, 355.5, 709.78, 709.79, 745.1, 745.2, 1.6e6];
    let extreme =
        [5e-324, 1e-310, f64::MIN_POSITIVE, 1e-20, 4e15, 1e22, 1e301, f64::MAX, f64::INFINITY, f64::NAN];
    ordinary.into_iter().chain(extreme).flat_map(|x| [x, -x]).collect()
}

/// The values from `start` on, wrapping around.
fn batch(values: &[f64], start: usize) -> Lanes {
    Lanes::from_fn(|i| values[(start + i) % values.len()])
}

/// Applies a vector function to a list of any length.
fn apply(f: impl Fn(Lanes) -> Lanes, values: &[f64]) -> Vec<f64> {
    (0..values.len()).step_by(WIDTH).flat_map(|start| f(batch(values, start)).0).take(values.len()).collect()
}

fn same_bits(a: f64, b: f64) -> bool {
    a.to_bits() == b.to_bits() || a.is_nan() && b.is_nan()
}

#[test]
fn instruction_sets_are_found_by_name() {
    let named = |name: &str| InstructionSet::named(name.as_ref()).map(|set| format!("{set:?}"));
    let available = InstructionSet::available();
    for (name, set) in &available {
        assert_eq!(named(name).unwrap(), format!("{set:?}"));
    }
    assert_eq!(named("").unwrap(), format!("{:?}", available[0].1));
    let message = named("avx1024").unwrap_err().to_string();
    assert!(["VARRED_SIMD", "avx1024", "portable"].iter().all(|part| message.contains(part)), "{message}");
}
