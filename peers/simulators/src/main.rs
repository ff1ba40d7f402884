//! Prints the table of docs/own-simulator.md: four simulators from crates.io, unchanged, under `Auto`.
//!
//! `cargo run --release --manifest-path peers/simulators/Cargo.toml -- [seeds]`

use std::error::Error;

use pathwise_core::{Increment, NoiseIncrement, Scheme, euler, heston};
use rand08::SeedableRng;
use rebop::gillespie::{Gillespie, Rate};
use sim::input_modeling::ContinuousRandomVariable::Exp;
use sim::models::{Generator, Processor, Storage};
use sim::simulator::{Connector, Simulation};
use simtrial::PiecewiseExponential;
use varred::Advice;
use varred::nalgebra::Vector2;
use varred::prelude::*;
use varred::rand::RngExt;

type Outcome<T> = Result<T, Box<dyn Error>>;
type Noise = Increment<Vector2<f64>>;

const STEPS: u32 = 32;
const STEP: f64 = 1.0 / STEPS as f64;

/// A call under Heston's model, by pathwise-core's scheme.
fn heston_call(mut noise: impl FnMut() -> Noise) -> f64 {
    let process = heston(0.05, 2.0, 0.04, 0.3, -0.7);
    let advance = |state: Vector2<f64>, step: u32| {
        euler().step(&process.drift, &process.diffusion, &state, f64::from(step) * STEP, STEP, &noise())
    };
    let end = (0..STEPS).fold(Vector2::new(100f64.ln(), 0.04), advance);
    (-0.05f64).exp() * (end[0].exp() - 100.0).max(0.0)
}

fn fed_noise(d: &mut Draws) -> Noise {
    Increment { dw: Vector2::from_fn(|_, _| STEP.sqrt() * d.normal()), dz: Vector2::zeros() }
}

/// The jobs that one server of sim finishes in 20 units of time. It owns a generator of rand 0.8.
fn jobs_done(d: &mut Draws) -> Outcome<usize> {
    let name = String::from;
    let source = Generator::new(Exp { lambda: 1.0 }, None, name("job"), false, None);
    let server = Processor::new(Exp { lambda: 1.25 }, None, name("job"), name("done"), false, None);
    let sink = Storage::new(name("put"), name("get"), name("stored"), false);
    let models = vec![
        sim::models::Model::new(name("source"), Box::new(source)),
        sim::models::Model::new(name("server"), Box::new(server)),
        sim::models::Model::new(name("sink"), Box::new(sink)),
    ];
    let connectors = vec![
        Connector::new(name("in"), name("source"), name("server"), name("job"), name("job")),
        Connector::new(name("out"), name("server"), name("sink"), name("done"), name("put")),
    ];
    let generator = rand08::rngs::StdRng::from_rng(d)?;
    let messages = Simulation::post_with_rng(models, connectors, generator).step_until(20.0)?;
    Ok(messages.iter().filter(|message| message.target_id() == "sink").count())
}

/// The size of an epidemic of rebop, which takes only a seed.
fn epidemic(contact_rate: f64, d: &mut Draws) -> isize {
    let mut sir = Gillespie::new_with_seed([480, 20, 0], false, d.random());
    sir.add_reaction(Rate::lma(contact_rate / 500.0, [1, 1, 0]), [-1, 1, 0]);
    sir.add_reaction(Rate::lma(1.0, [0, 1, 0]), [0, -1, 1]);
    sir.advance_until(100.0);
    sir.get_species(2)
}

struct Row<'a> {
    name: &'a str,
    least_gain: f64,
    advice: &'a [Advice],
}

impl Row<'_> {
    /// Prints the gain, from the mean variance that `Auto` reports. False alarms: under 1 in 1,000 for each seed.
    fn check(&self, model: impl Model + Copy, seeds: u64) -> Outcome<()> {
        let run = |seed: u64| Run::evaluations(1 << 16).seed(seed);
        let crude = Crude::new(model).estimate(&run(u64::MAX))?;
        let mut variance = 0.0;
        for seed in 0..seeds {
            let e = Auto::new(model).estimate(&run(seed))?;
            assert!((e.mean - crude.mean).abs() < 4.0 * e.std_err.hypot(crude.std_err), "{e}\n{crude}");
            assert_eq!(e.details.advice, self.advice, "{}: {e}", self.name);
            variance += e.std_err.powi(2) / seeds as f64;
        }
        let gain = crude.std_err.powi(2) / variance;
        println!("| {} | {gain:.1} | {:?} |", self.name, self.advice);
        assert!(gain > self.least_gain);
        Ok(())
    }
}

fn main() -> Outcome<()> {
    let seeds = std::env::args().nth(1).map_or(Ok(1), |seeds| seeds.parse())?;
    let unsteered = |name| Row { name, least_gain: 0.25, advice: &[Advice::ReadsLastBits] };
    let steered = |name, least_gain| Row { name, least_gain, advice: &[] };
    println!("| Simulator | Gain | Advice |\n|---|---|---|");

    let own_noise = |d: &mut Draws| heston_call(|| Vector2::sample(d, STEP));
    unsteered("`pathwise-core`, Heston, with its own noise").check(own_noise, seeds)?;
    steered("the same, fed `d.normal()`", 10.0).check(|d: &mut Draws| heston_call(|| fed_noise(d)), seeds)?;

    let control = PiecewiseExponential::new(&[3.0, f64::INFINITY], &[0.1, 0.08])?;
    let treated = PiecewiseExponential::new(&[3.0, f64::INFINITY], &[0.1, 0.05])?;
    let benefit = |d: &mut Draws| (0..10).map(|_| treated.sample(d) - control.sample(d)).sum::<f64>() / 10.0;
    steered("`simtrial`, a difference of mean survival times", 100.0).check(benefit, seeds)?;

    unsteered("`sim`, a queue").check(Fallible::new(jobs_done), seeds)?;
    unsteered("`rebop`, an epidemic").check(|d: &mut Draws| epidemic(2.0, d), seeds)?;
    let uncertain = |d: &mut Draws| epidemic(2.0 * (0.4 * d.normal()).exp(), d);
    Row { least_gain: 5.0, ..unsteered("the same, with an uncertain contact rate from `d.normal()`") }
        .check(uncertain, seeds)
}
