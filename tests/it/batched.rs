//! Models that evaluate many inputs in one call.

use std::error::Error;
use std::ops::ControlFlow;
use std::sync::Mutex;

use varred::prelude::*;

use crate::support::*;

fn input(d: &mut Draws) -> [f64; 3] {
    let u = d.substream(1).uniform();
    if u < 0.01 {
        let ratio = 2.0 * d.uniform();
        d.reweight(ratio.ln());
    }
    [u, d.substream(1).normal(), d.substream(2).uniform()]
}

fn output([u, z, v]: &[f64; 3]) -> f64 {
    (u * v + 0.5 * z).exp()
}

fn unweighted(d: &mut Draws) -> [f64; 3] {
    [d.uniform(), d.normal(), d.uniform()]
}

/// Runs a technique on the plain closure and on the batched model, and compares them and counts the inputs.
macro_rules! assert_as_plain {
    ($($input:expr, $output:expr, |$model:ident| $technique:expr;)*) => {$({
        let $model = |d: &mut Draws| $output(&$input(d));
        let plain = $technique;
        for (size, threads, goal) in [
            (1, 2, Run::evaluations(9_000)),
            (100, 3, Run::evaluations(20_000)),
            (5_000, 1, Run::relative_tolerance(0.05).max_evaluations(50_000)),
        ] {
            let sizes = Mutex::new(Vec::new());
            let $model = Batched::new($input, |inputs: &[[f64; 3]]| {
                sizes.lock().unwrap().push(inputs.len());
                inputs.iter().map($output).collect::<Vec<_>>()
            })
            .size(size);
            let run = goal.seed(3).threads(threads);
            let found = $technique.estimate_all(&run).unwrap().to_vec();
            assert_eq!(found, plain.estimate_all(&run).unwrap().to_vec(), "{}", stringify!($technique));
            let sizes = sizes.into_inner().unwrap();
            assert!(sizes.iter().all(|own| (1..=size).contains(own)));
            assert_eq!(sizes.iter().sum::<usize>() as u64, found[0].evaluations, "{}", stringify!($technique));
        }
    })*};
}

#[test]
#[ignore = "slow"]
fn every_technique_gives_the_bits_of_the_plain_closure() {
    assert_as_plain! {
        input, output, |model| Crude::new(model);
        input, output, |model| Sobol::new(Antithetic::new(model), 2);
        input, output, |model| Lattice::new(CommonRandomNumbers::several([model, model], model), 2);
        input, output, |model| Stratified::new(model, Strata::grid([7, 3])).adaptive();
        input, output, |model| LatinHypercube::new(Quantile::new(model, 0.9), 2);
        input, output, |model| DistributionFunction::new(model, [1.0, 2.0]);
        input, output, |model| Auto::new(model);
        input, output, |model| Surrogate::new(model, 1);
        input, |x| (vec![output(x), x[2]], vec![x[1]]), |model| Auto::new(ControlVariates::new(model, [0.0]).pilot(100));
        input, |x| (output(x), x[2] < 0.25), |model| PostStratified::new(model, [0.75, 0.25]);
        input, |x| vec![output(x), x[2]], |model| Vegas::new(Derived::new(model, |mean| mean[0] / mean[1]), 2);
        unweighted, output, |model| CrossEntropy::new(model, 3, 7.0);
        unweighted, output, |model| SubsetSimulation::new(model, 3, 7.0);
        unweighted, output, |model| Auto::new(Quantile::new(model, 0.999));
    }
}

/// It would be preintegrated as a plain closure. False alarms: 2 in 100,000.
#[test]
fn an_indicator_gains_without_preintegration_even_under_a_plan_that_has_it() {
    let fails = |x: &[f64; 3]| x[0] + x[2] > 1.9;
    let plain = |d: &mut Draws| fails(&unweighted(d));
    let batched =
        Batched::new(unweighted, |inputs: &[[f64; 3]]| inputs.iter().map(fails).collect::<Vec<_>>());
    let run = Run::evaluations(1 << 16).seed(1);
    let plan = Auto::new(plain).learn(&run).unwrap();
    assert!(plan.to_string().contains("preintegration"), "{plan}");
    let chosen = Auto::new(batched.size(100)).estimate(&run).unwrap();
    assert_eq!(chosen, Auto::new(batched.size(5_000)).estimate(&run.clone().threads(1)).unwrap());
    assert!(chosen.gain.unwrap() > 100.0, "{chosen:?}");
    for e in [chosen, plan.apply(batched).estimate(&run).unwrap()] {
        assert_agrees(&e, 0.005);
        assert!(!e.details.choice.unwrap().contains("preintegration"));
    }
}

fn batched() -> impl Model + Copy {
    Batched::new(input, |inputs: &[[f64; 3]]| inputs.iter().map(output).collect::<Vec<_>>()).size(300)
}

#[test]
#[ignore = "slow"]
fn a_batched_system_is_aligned_with_a_plain_one() {
    let plain = |d: &mut Draws| output(&input(d));
    let run = Run::evaluations(4_000).seed(1);
    assert_eq!(Sobol::new(CommonRandomNumbers::new(plain, batched()), 2).estimate(&run).unwrap().mean, 0.0);
    assert_eq!(Sobol::new(CommonRandomNumbers::new(batched(), plain), 2).estimate(&run).unwrap().mean, 0.0);
    assert_reproducible(&Auto::new(batched()), &Run::evaluations(10_000));
}

#[test]
fn calls_are_full_on_any_number_of_threads_and_when_watched() {
    for run in
        [Run::evaluations(65_536).threads(7), Run::evaluations(65_536).watch(|_| ControlFlow::Continue(()))]
    {
        let sizes = Mutex::new(Vec::new());
        let model = Batched::new(unweighted, |inputs: &[[f64; 3]]| {
            sizes.lock().unwrap().push(inputs.len());
            inputs.iter().map(output).collect::<Vec<_>>()
        });
        Sobol::new(Antithetic::new(model.size(2_000)), 3).estimate(&run.seed(1)).unwrap();
        let mut sizes = sizes.into_inner().unwrap();
        sizes.sort_unstable();
        assert_eq!(sizes, [vec![1_536], vec![2_000; 32]].concat());
    }
}

#[test]
#[ignore = "slow"]
fn auto_needs_few_calls_whatever_it_searches_for() {
    let peak =
        |x: &[f64; 3], centre: f64| (-300.0 * ((x[0] - centre).powi(2) + (x[2] - centre).powi(2))).exp();
    type Output<'a> = &'a (dyn Fn(&[f64; 3]) -> f64 + Sync);
    let outputs: [Output; 5] = [
        &output,
        &|x| f64::from(x[0] + x[1] > 1.0),
        &|x| f64::from(x[1].abs() > 3.7),
        &|x| peak(x, 0.2) + peak(x, 0.5) + peak(x, 0.8),
        &|x| f64::from(peak(x, 0.3) + peak(x, 0.7) > 0.8),
    ];
    for (case, output) in outputs.iter().enumerate() {
        for seed in 0..4 {
            let calls = Mutex::new(0);
            let model = Batched::new(unweighted, |inputs: &[[f64; 3]]| {
                *calls.lock().unwrap() += 1;
                inputs.iter().map(output).collect::<Vec<_>>()
            });
            Auto::new(model.size(2_000)).estimate(&Run::evaluations(65_536).seed(seed)).unwrap();
            let calls = calls.into_inner().unwrap();
            assert!(calls <= 150, "case {case}, seed {seed}: {calls} calls");
        }
    }
}

#[test]
fn faults_of_a_call_are_clear_errors() {
    let run = Run::evaluations(10_000).seed(1);
    let giving =
        |count: fn(usize) -> usize| Batched::new(input, move |all: &[[f64; 3]]| vec![1.0; count(all.len())]);
    assert_refused(&Crude::new(giving(|n| n - 1)), &run, "1024 inputs returned 1023 results");
    assert_refused(&Antithetic::new(giving(|n| n + 1)), &run, "1024 inputs returned 1025 results");
    assert_refused(&Auto::new(giving(|_| 0)), &run, "returned 0 results");
    assert_refused(&CrossEntropy::new(giving(|_| 0), 3, 5.0), &run, "returned 0 results");
    assert_refused(&Crude::new(giving(|n| n).size(0)), &run, "`size` is 0");

    let down =
        Batched::new(input, |_: &[[f64; 3]]| Err::<Vec<f64>, _>(std::io::Error::other("no such queue")));
    let error = Sobol::new(Antithetic::new(down), 2).estimate(&run).unwrap_err();
    assert!(error.to_string().contains("no such queue") && error.source().unwrap().is::<std::io::Error>());
}

#[test]
fn a_failure_of_one_input_is_that_of_the_plain_closure() {
    let checked = |x: &[f64; 3]| if x[1] < 3.0 { Ok(output(x)) } else { Err("too far") };
    let model = Batched::new(input, |inputs: &[[f64; 3]]| inputs.iter().map(checked).collect::<Vec<_>>());
    let run = Run::evaluations(10_000).seed(1).threads(3);
    let error = Antithetic::new(model).estimate(&run).unwrap_err();
    let plain = Antithetic::new(|d: &mut Draws| checked(&input(d))).estimate(&run).unwrap_err();
    assert_eq!(error.to_string(), plain.to_string());
    assert!(checked(&input(&mut Draws::replay(&error).unwrap())).is_err());
}

#[test]
fn inputs_may_borrow() {
    let loads = [1.0, 3.0];
    let model = Batched::new(
        |d: &mut Draws| &loads[usize::from(d.uniform() < 0.5)],
        |inputs: &[&f64]| inputs.iter().map(|load| **load).collect::<Vec<_>>(),
    );
    assert_agrees(&Crude::new(model).estimate(&Run::evaluations(1_000).seed(1)).unwrap(), 2.0);
}
