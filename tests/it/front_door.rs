//! The main calls, spelt as every release must accept them.

use varred::prelude::*;
use varred::rand_distr;
use varred::statrs::distribution::{Exp, Gamma, Normal};

#[test]
fn the_main_calls_compile_and_run() -> Result<(), Box<dyn std::error::Error>> {
    // A model is a function of its draws. It returns an f64, a bool, or a Result of either.
    let model = |d: &mut Draws| d.uniform().exp();
    let run = Run::evaluations(100_000).seed(7);

    let e: Estimate = Crude::new(model).estimate(&run)?;
    println!("{e}"); // for instance: 1.7183 ± 0.0031 (95%), 100000 evaluations
    let _: (f64, f64, f64, f64, f64) = (e.mean, e.std_err, e.ci.low, e.ci.high, e.ci.level);
    let _: (u64, u64, bool, bool) = (e.evaluations, e.seed, e.ci.contains(1.7), e.warnings.is_empty());
    let _: (f64, f64) = (e.relative_error(), e.ln_mean()); // both stay right where `mean` underflows

    // Or say how exact the answer must be. A tolerance is the half-width of the interval.
    let exact = Run::tolerance(1e-3).confidence(0.99).max_evaluations(1 << 30).threads(2);
    assert_eq!(Crude::new(model).estimate(&exact)?.stop, Stop::Tolerance);
    Crude::new(model).estimate(&Run::relative_tolerance(0.01))?;

    // The nine techniques. `Estimator` is dyn compatible.
    let with_control = |d: &mut Draws| {
        let u = d.uniform();
        (u.exp(), [u])
    };
    let (target, proposal) = (Normal::new(0.0, 1.0)?, Normal::new(4.0, 1.0)?);
    let tail = |x: f64| x > 4.0;
    let estimators: Vec<Box<dyn Estimator>> = vec![
        Box::new(Crude::new(model)),
        Box::new(Antithetic::new(model)),
        Box::new(ControlVariates::new(with_control, [0.5])),
        Box::new(ControlVariates::new(with_control, [0.5]).pilot(1_000)),
        Box::new(Importance::new(target, proposal, tail)),
        Box::new(Importance::new(target, proposal, tail).defensive(0.1)),
        Box::new(Importance::new(target, Normal::new(0.0, 2.0)?, |x: f64| x * x).self_normalized()),
        Box::new(Stratified::new(model, Strata::grid([10]))),
        Box::new(Stratified::new(model, Strata::grid([10])).neyman(1_000)),
        Box::new(LatinHypercube::new(model, 1)),
        Box::new(Conditional::new(|d: &mut Draws| d.uniform(), |u: f64| 4.0 * (1.0 - u * u).sqrt())),
        Box::new(
            Splitting::new(|d: &mut Draws| d.normal(), |x: &f64, d: &mut Draws| x + 5.0 * d.normal())
                .branches(8),
        ),
        Box::new(CommonRandomNumbers::new(model, |d: &mut Draws| 1.0 + d.uniform())), // first minus second
    ];
    for estimator in &estimators {
        estimator.estimate(&run)?;
    }

    // Techniques nest, with the one that places the points outermost.
    Stratified::new(Importance::new(target, proposal, tail), Strata::grid([100])).estimate(&run)?;
    LatinHypercube::new(Antithetic::new(ControlVariates::new(with_control, [0.5])), 1).estimate(&run)?;

    // The same formula on many samples at once, in vector instructions.
    let vectorized = Vectorized::new(|d: &mut LaneDraws| {
        let log_price: Lanes = 0.03 + 0.2 * d.normal();
        (100.0 * log_price.exp() - 100.0).max(0.0)
    });
    Antithetic::new(vectorized).estimate(&run)?;

    // `Draws` is a rand generator, so any rand distribution works. `Inversion` is one that takes a single draw.
    let (jobs, service) = (rand_distr::Poisson::new(3.0)?, Inversion::new(Gamma::new(2.5, 1.0)?)?);
    let _: f64 = service.quantile(0.5);
    Crude::new(|d: &mut Draws| d.sample(jobs) * d.sample(&service)).estimate(&run)?;

    // Inside any model, a draw may come from a proposal; its likelihood ratio stays with the sample.
    let (claim, tilted) = (Exp::new(1.0)?, Exp::new(0.25)?);
    Crude::new(|d: &mut Draws| (0..10).map(|_| d.importance(&claim, &tilted)).sum::<f64>() > 40.0)
        .estimate(&run)?;
    Crude::new(|d: &mut Draws| {
        let x = 4.0 + d.normal();
        d.reweight(8.0 - 4.0 * x); // the logarithm of a ratio worked out by hand
        x > 4.0
    })
    .estimate(&run)?;

    // An integral is a model.
    let bell = Integral::new(
        |x: &[f64]| (-x[0] * x[0] - x[1]).exp(),
        [(f64::NEG_INFINITY, f64::INFINITY), (0.0, 2.0)],
    );
    Vegas::new(bell, 2).estimate(&run)?;

    // Beyond the textbook. The number is how many of the model's first draws the method steers.
    Sobol::new(model, 1).estimate(&run)?;
    Lattice::new(model, 1).estimate(&run)?;
    let score = |d: &mut Draws| d.normal() + d.normal();
    CrossEntropy::new(score, 2, 7.0).estimate(&run)?; // P(score > 7)
    SubsetSimulation::new(score, 2, 7.0).estimate(&run)?;
    Multilevel::new(|level: usize, d: &mut Draws| {
        let (u, grid) = (d.uniform(), (1u64 << level) as f64);
        ((u * 2.0 * grid).floor() / (2.0 * grid), (u * grid).floor() / grid) // (fine, coarse); level 0 ignores coarse
    })
    .estimate(&Run::tolerance(1e-3))?;
    Auto::new(model).estimate(&run)?;
    Ok(())
}
