//! Speed beside the hand-written loop, each technique's own cost, and growth with size. All on one thread.

mod workloads;

use std::time::Duration;

use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion, Throughput, criterion_group, criterion_main};
use varred::prelude::*;
use varred::statrs::distribution::Normal;
use workloads::*;

fn group<'a>(criterion: &'a mut Criterion, name: &str, elements: u64) -> BenchmarkGroup<'a, WallTime> {
    let mut group = criterion.benchmark_group(name);
    group
        .sample_size(10)
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_millis(600));
    group.throughput(Throughput::Elements(elements));
    group
}

fn time(group: &mut BenchmarkGroup<WallTime>, name: &str, estimator: &dyn Estimator, evaluations: u64) {
    group.bench_function(name, |b| b.iter(|| on_one_thread(estimator, Run::evaluations(evaluations), 1)));
}

fn against_the_hand_loop(criterion: &mut Criterion) {
    let mut asian = group(criterion, "asian", 1 << 14);
    let n = 1 << 14;
    asian.bench_function("hand loop", |b| b.iter(|| asian_by_hand(n, 1)));
    time(&mut asian, "plain", &Crude::new(asian_plain()), n);
    time(&mut asian, "vectorized", &Crude::new(asian_lanes()), n);
    asian.finish();
    for n in [1_000, 1 << 21] {
        let mut pi = group(criterion, &format!("pi {n}"), n);
        pi.bench_function("hand loop", |b| b.iter(|| pi_by_hand(n, 1)));
        time(&mut pi, "plain", &Crude::new(pi_plain()), n);
        time(&mut pi, "vectorized", &Crude::new(pi_lanes()), n);
    }
    let mut tolerance = group(criterion, "asian to 1e-3", 1);
    tolerance.bench_function("components", |b| b.iter(|| asian_by_components(1e-3, false, 1)));
}

fn each_technique(criterion: &mut Criterion) {
    let model = |d: &mut Draws| d.uniform() * d.uniform();
    let with_control = |d: &mut Draws| {
        let u = d.uniform();
        (u * d.uniform(), [u])
    };
    let reweighted = |d: &mut Draws| {
        let u = d.uniform();
        d.reweight(u - 0.5);
        u * d.uniform()
    };
    let shifted = Normal::new(1.0, 1.0).expect("the parameters are valid");
    let estimators: [(&str, &dyn Estimator); 16] = [
        ("crude", &Crude::new(model)),
        ("antithetic", &Antithetic::new(model)),
        ("control", &ControlVariates::new(with_control, [0.5])),
        ("reweight", &Crude::new(reweighted)),
        ("importance", &Importance::new(Normal::standard(), shifted, |x: f64| x)),
        ("100 strata", &Stratified::new(model, Strata::grid([10, 10]))),
        ("Neyman strata", &Stratified::new(model, Strata::grid([10, 10])).neyman(2_000)),
        ("adaptive strata", &Stratified::new(model, Strata::grid([10, 10])).adaptive()),
        ("strata of two", &Stratified::new(model, Strata::grid([1 << 19]))),
        ("hypercube", &LatinHypercube::new(model, 2)),
        ("Sobol'", &Sobol::new(model, 2)),
        ("lattice", &Lattice::new(model, 2)),
        ("Vegas", &Vegas::new(model, 2)),
        (
            "splitting",
            &Splitting::new(|d: &mut Draws| d.uniform(), |u: &f64, d: &mut Draws| u * d.uniform())
                .branches(8),
        ),
        ("common draws", &CommonRandomNumbers::new(model, |d: &mut Draws| d.uniform())),
        ("quantile", &Quantile::new(model, 0.9)),
    ];
    let mut techniques = group(criterion, "technique", 1 << 20);
    estimators.iter().for_each(|(name, estimator)| time(&mut techniques, name, *estimator, 1 << 20));
}

/// The throughput should be the same at both sizes.
fn growth(criterion: &mut Criterion) {
    for scale in [1, 10] {
        let n = scale as u64 * 400_000;
        let dimensions = scale * 100;
        let mut growth = group(criterion, &format!("growth x{scale}"), n);
        let sum = |d: &mut Draws| (0..dimensions).map(|_| d.uniform()).sum::<f64>();
        time(&mut growth, "samples", &Crude::new(pi_plain()), n);
        time(&mut growth, "strata", &Stratified::new(pi_plain(), Strata::grid([scale * 100, 1_000])), n);
        time(&mut growth, "hypercube dimensions", &LatinHypercube::new(sum, dimensions), 4_096);
        time(&mut growth, "Sobol' dimensions", &Sobol::new(sum, dimensions), 4_096);
    }
}

criterion_group!(benches, against_the_hand_loop, each_technique, growth);
criterion_main!(benches);
