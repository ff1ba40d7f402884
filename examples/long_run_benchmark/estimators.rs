//! One estimator of each kind, and some models for `Auto`.

use std::ops::ControlFlow::{Break, Continue};
use std::thread::sleep;
use std::time::Duration;

use varred::prelude::*;

pub type Named = (&'static str, Box<dyn Estimator>);

fn wait(delay: Duration) {
    if !delay.is_zero() {
        sleep(delay);
    }
}

/// Each call of their models takes a `delay` more.
pub fn estimators(delay: Duration) -> Vec<Named> {
    let smooth = move |d: &mut Draws| {
        wait(delay);
        (d.uniform() + 0.5 * d.normal() + d.uniform() * d.exponential().min(2.0)).exp()
    };
    let levels = move |level: usize, d: &mut Draws| {
        let value = smooth(d);
        let step = 0.25f64.powi(level as i32);
        (value * (1.0 + step), value * (1.0 + 4.0 * step))
    };
    let fidelities = move |fidelity: usize, d: &mut Draws| smooth(d).powf(1.0 - 0.3 * fidelity as f64);
    let start = move |_: &mut Draws| {
        wait(delay);
        1
    };
    let queue = Process::new(start, |waiting: &mut i32, d: &mut Draws| {
        *waiting += if d.uniform() < 0.4 { 1 } else { -1 };
        if *waiting == 0 || *waiting == 12 { Break(*waiting == 12) } else { Continue(()) }
    });
    let waiting = |waiting: &i32| f64::from(*waiting);
    let call = move |p: &[f64], d: &mut Draws| (p[0] * smooth(d) - 2.0).max(0.0);
    vec![
        ("`Crude`", Box::new(Crude::new(smooth))),
        ("`Stratified`", Box::new(Stratified::new(smooth, Strata::grid([10, 10])).adaptive())),
        ("`LatinHypercube`", Box::new(LatinHypercube::new(smooth, 4))),
        ("`Sobol`", Box::new(Sobol::new(smooth, 4))),
        ("`Quantile`", Box::new(Quantile::new(smooth, 0.9))),
        ("`Vegas`", Box::new(Vegas::new(smooth, 4))),
        ("`CrossEntropy`", Box::new(CrossEntropy::new(smooth, 4, 60.0))),
        ("`SubsetSimulation`", Box::new(SubsetSimulation::new(smooth, 4, 60.0))),
        ("`Multilevel`", Box::new(Multilevel::new(levels))),
        ("`Multifidelity`", Box::new(Multifidelity::new(fidelities, [1.0, 0.3, 0.07]))),
        ("`Surrogate`", Box::new(Surrogate::new(smooth, 4))),
        ("`SobolIndices`", Box::new(SobolIndices::new(smooth, 4))),
        ("`Gradient`", Box::new(Gradient::new(call, [1.0]))),
        ("`SortedChains`", Box::new(SortedChains::new(queue, waiting))),
        ("`MultilevelSplitting`", Box::new(MultilevelSplitting::new(queue, waiting))),
        ("`Auto`", Box::new(Auto::new(smooth))),
    ]
}

fn mean_price(d: &mut Draws) -> f64 {
    let mut price = 100.0;
    let prices = (0..64).map(|_| {
        price *= (0.03 / 64.0 + 0.025 * d.normal()).exp();
        price
    });
    prices.sum::<f64>() / 64.0
}

pub fn models_for_auto() -> Vec<Named> {
    let slow = |d: &mut Draws| {
        sleep(Duration::from_micros(200));
        (0..8).map(|_| d.normal()).sum::<f64>().max(0.0)
    };
    let peak = |d: &mut Draws| (-100.0 * (0..4).map(|_| (d.uniform() - 0.5).powi(2)).sum::<f64>()).exp();
    let waits = |d: &mut Draws| {
        let mut wait = 0.0f64;
        (0..50).for_each(|_| wait = (wait + 0.7 * d.exponential() - d.exponential()).max(0.0));
        wait
    };
    vec![
        ("Asian call", Box::new(Auto::new(|d: &mut Draws| (mean_price(d) - 100.0).max(0.0)))),
        ("Asian digital", Box::new(Auto::new(|d: &mut Draws| mean_price(d) > 110.0))),
        ("4-d peak", Box::new(Auto::new(peak))),
        (
            "sum of 10 loads",
            Box::new(Auto::new(|d: &mut Draws| (0..10).map(|_| d.exponential()).sum::<f64>() > 30.0)),
        ),
        ("a queue's wait", Box::new(Auto::new(waits))),
        (
            "smooth, of 3 draws",
            Box::new(Auto::new(|d: &mut Draws| (d.uniform() + d.uniform() * d.uniform()).exp())),
        ),
        ("a call that takes 0.2 ms", Box::new(Auto::new(slow))),
    ]
}
