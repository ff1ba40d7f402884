//! Times one job for each line `name seed` on standard input, and answers `seconds mean error`.
//!
//! It is a crate that depends on varred like any other, with no compiler flags. `speed.py` drives it.

#[path = "../../benches/speed/workloads.rs"]
mod workloads;

#[allow(dead_code, reason = "only the rare events are needed here")]
#[path = "../../examples/auto_benchmark/models.rs"]
mod models;

mod summaries;

use std::f64::consts::PI;
use std::hint::black_box;
use std::time::Instant;

use mchep::integrand::SimdIntegrand;
use summaries::*;
use varred::points::Points;
use varred::prelude::*;
use varred::statrs::distribution::Gamma;
use wide::f64x4;
use workloads::*;

const PATHS: u64 = 1 << 17;
const DARTS: u64 = 1 << 24;
const VALUES: u64 = 4_000_000;
const ROWS: u64 = 1 << 20;
const AUTO_BUDGET: u64 = 1 << 18;
/// The height that makes the peak exp(−100 |x − ½|²) in four dimensions integrate to 1.
const HEIGHT: f64 = 1e4 / (PI * PI);

struct Peak;

impl SimdIntegrand for Peak {
    fn dim(&self) -> usize {
        4
    }

    fn eval_simd(&self, x: &[f64x4]) -> f64x4 {
        (x.iter().fold(f64x4::ZERO, |sum, x| sum + (*x - 0.5) * (*x - 0.5)) * -100.0).exp() * HEIGHT
    }
}

#[inline(always)]
fn peak(d: &mut LaneDraws) -> Lanes {
    let mut squares = Lanes::splat(0.0);
    for _ in 0..4 {
        let offset = d.uniform() - 0.5;
        squares += offset * offset;
    }
    HEIGHT * (-100.0 * squares).exp()
}

/// What the jobs reuse, as their peers do.
struct Bench {
    buffer: Vec<f64>,
    uniforms: Vec<f64>,
    gamma: Inversion,
}

impl Bench {
    /// The mean of a few of the numbers just made, and a bound on its error.
    fn glance(&self, len: usize) -> Answer {
        (black_box(&self.buffer)[len - 4096..len].iter().sum::<f64>() / 4096.0, 0.03)
    }

    fn points(&mut self, points: Result<Points, varred::Error>) -> Answer {
        let points = points.expect("the design is valid");
        let len = points.dimensions() << 16;
        points.fill(0..1 << 16, &mut self.buffer[..len]).expect("the buffer fits");
        self.glance(len)
    }

    fn run(&mut self, job: &str, seed: u64) -> Answer {
        let asian = Crude::new(asian_lanes());
        match job {
            "asian-hand" => asian_by_hand(PATHS, seed),
            "asian-plain" => on_one_thread(Crude::new(asian_plain()), Run::evaluations(PATHS), seed),
            "asian-lanes" => on_one_thread(asian, Run::evaluations(PATHS), seed),
            "asian-lanes-long" => on_one_thread(asian, Run::evaluations(4 * PATHS), seed),
            "asian-lanes-two" => {
                let e = asian
                    .estimate(&Run::evaluations(4 * PATHS).seed(seed).threads(2))
                    .expect("the run is valid");
                (e.mean, e.std_err)
            }
            "asian-hand-two" => std::thread::scope(|scope| {
                let other = scope.spawn(|| asian_by_hand(PATHS / 2, !seed));
                let (own, other) = (asian_by_hand(PATHS / 2, seed), other.join().expect("it does not panic"));
                (0.5 * (own.0 + other.0), 0.5 * own.1.hypot(other.1))
            }),
            "pi-hand" => pi_by_hand(DARTS, seed),
            "pi-plain" => on_one_thread(Crude::new(pi_plain()), Run::evaluations(DARTS), seed),
            "pi-lanes" => on_one_thread(Crude::new(pi_lanes()), Run::evaluations(DARTS), seed),
            "short-hand" => a_thousand_times(|k| pi_by_hand(1_000, 1_000 * seed + k)),
            "short" => a_thousand_times(|k| {
                on_one_thread(Crude::new(pi_plain()), Run::evaluations(1_000), 1_000 * seed + k)
            }),
            "quantile-hand" => quantile_by_hand(VALUES, seed),
            "quantile" => on_one_thread(quantile_plain(), Run::evaluations(VALUES), seed),
            "outputs-hand" => outputs_by_hand(ROWS, seed),
            "outputs" => outputs_plain(ROWS, seed),
            "product" => on_one_thread(Crude::new(product_plain()), Run::evaluations(VALUES), seed),
            "product-strata" => on_one_thread(
                Stratified::new(product_plain(), Strata::grid([10, 10])),
                Run::evaluations(VALUES),
                seed,
            ),
            "components-1e-4" => asian_by_components(1e-4, false, seed),
            "best-1e-4" => on_one_thread(Auto::new(asian_lanes()), Run::tolerance(1e-4), seed),
            "best-1e-3" => asian_by_components(1e-3, true, seed),
            "sobol" => self.points(Points::sobol(64, seed)),
            "linear-sobol" => self.points(Points::linear_sobol(64, seed)),
            "hypercube" => self.points(Points::latin_hypercube(16, 1 << 16, seed)),
            "gamma" => {
                self.buffer.iter_mut().zip(&self.uniforms).for_each(|(x, u)| *x = self.gamma.quantile(*u));
                self.glance(self.uniforms.len())
            }
            "vegas" => on_one_thread(
                Vegas::new(
                    Vectorized::new(
                        #[inline(always)]
                        |d: &mut LaneDraws| peak(d),
                    ),
                    4,
                ),
                Run::relative_tolerance(1.96e-4),
                seed,
            ),
            "vegas-mchep" => {
                let mut vegas = mchep::vegas::Vegas::new(2_000, 200_000, 1_000, 0.5, &[(0.0, 1.0); 4]);
                vegas.set_seed(seed);
                // Its target is a standard error in per cent.
                let result = vegas.integrate_simd(&Peak, Some(0.01));
                (result.value, result.error)
            }
            other => rare_event(other, seed).unwrap_or_else(|| panic!("there is no job {other}")),
        }
    }
}

/// The job `auto:name` or `crude:name`, on a model of docs/auto.md.
fn rare_event(job: &str, seed: u64) -> Option<Answer> {
    let (method, name) = job.split_once(':')?;
    let mut problems = models::main_set().into_iter().chain(models::held_out());
    let model = problems.find(|problem| problem.name.starts_with(name))?.model;
    let run = Run::evaluations(AUTO_BUDGET);
    match method {
        "auto" => Some(on_one_thread(Auto::new(model), run, seed)),
        "crude" => Some(on_one_thread(Crude::new(model), run, seed)),
        _ => None,
    }
}

fn a_thousand_times(job: impl Fn(u64) -> Answer) -> Answer {
    (0..1_000).fold((0.0, 0.0), |_, k| black_box(job(k)))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut d = Draws::new(1);
    let uniforms = (0..1 << 20).map(|_| d.uniform()).collect();
    let mut bench =
        Bench { buffer: vec![0.5; 1 << 22], uniforms, gamma: Inversion::new(Gamma::new(3.0, 1.0)?)? };
    for line in std::io::stdin().lines() {
        let line = line?;
        let (job, seed) = line.rsplit_once(' ').ok_or("a line holds a job and a seed")?;
        let (seed, started) = (seed.parse()?, Instant::now());
        let (mean, error) = bench.run(job, seed);
        println!("{} {mean} {error}", started.elapsed().as_secs_f64());
    }
    Ok(())
}
