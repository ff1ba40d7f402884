//! `varred::distr` beside `rand_distr`: the time to build a distribution from fresh parameters and draw one sample.
//!
//! Both run the same source on xoshiro256++. The exit status says whether every target is met.

use std::hint::black_box;
use std::process::ExitCode;
use std::time::Instant;

use varred::rand::SeedableRng;
use varred::rand::distr::Distribution;
use varred::rand_xoshiro::Xoshiro256PlusPlus;

const SAMPLES: usize = 1 << 14;
const ROUNDS: usize = 15;

#[derive(Clone, Copy)]
enum Target {
    /// At most so many times the peer's time.
    Ratio(f64),
    Nanoseconds(f64),
}

const CLOSED: Target = Target::Ratio(3.0);
const ITERATIVE: Target = Target::Nanoseconds(1_000.0);
const BETA_FAMILY: Target = Target::Nanoseconds(3_000.0);

/// The time of one sample, whose parameters are scaled by a factor near 1.
fn nanoseconds<T>(factors: &[f64], sample: impl Fn(f64, &mut Xoshiro256PlusPlus) -> T) -> f64 {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let start = Instant::now();
    for factor in factors {
        black_box(sample(*factor, &mut rng));
    }
    start.elapsed().as_secs_f64() * 1e9 / factors.len() as f64
}

/// Prints a row from the best round of each side, and says whether it meets its target.
fn report(name: &str, target: Target, round: impl Fn() -> [f64; 2]) -> bool {
    let best = |a: [f64; 2], b: [f64; 2]| [a[0].min(b[0]), a[1].min(b[1])];
    let [ours, theirs] = (0..ROUNDS).map(|_| round()).fold([f64::INFINITY; 2], best);
    let is_met = match target {
        Target::Ratio(most) => ours <= most * theirs,
        Target::Nanoseconds(most) => ours <= most,
    };
    let verdict = if is_met { "" } else { "  misses its target" };
    println!("{name:<34} {ours:>8.1} {theirs:>11.1} {:>6.1}{verdict}", ours / theirs);
    is_met
}

macro_rules! rows {
    ($factors:ident, $k:ident; $($name:literal, $target:ident, $value:ty, $(let $kept:ident = $once:expr,)? => $law:expr;)*) => {
        [$(report($name, $target, || [
            rows!(@time varred::distr, $factors, $k, $value, $($kept = $once,)? => $law),
            rows!(@time varred::rand_distr, $factors, $k, $value, $($kept = $once,)? => $law),
        ])),*]
    };
    (@time $($module:ident)::+, $factors:ident, $k:ident, $value:ty, $($kept:ident = $once:expr,)? => $law:expr) => {{
        use $($module)::+::*;
        $(let $kept = $once;)?
        nanoseconds(&$factors, |#[allow(unused_variables)] $k, rng| -> $value { $law.sample(rng) })
    }};
}

fn main() -> Result<ExitCode, Box<dyn std::error::Error>> {
    let spread = varred::distr::Uniform::new(0.8, 1.25)?;
    let factors: Vec<f64> = spread.sample_iter(Xoshiro256PlusPlus::seed_from_u64(2)).take(SAMPLES).collect();
    let whole = |x: f64| x as u64;
    println!("{:<34} {:>8} {:>11} {:>6}", "nanoseconds", "varred", "rand_distr", "ratio");
    let verdicts = rows! { factors, k;
        "standard normal", CLOSED, f64, => StandardNormal;
        "normal", CLOSED, f64, => Normal::new(k, k).unwrap();
        "normal, f32", CLOSED, f32, => Normal::new(k as f32, k as f32).unwrap();
        "lognormal", CLOSED, f64, => LogNormal::new(k, k).unwrap();
        "standard exponential", CLOSED, f64, => Exp1;
        "exponential", CLOSED, f64, => Exp::new(k).unwrap();
        "Weibull", CLOSED, f64, => Weibull::new(k, 1.5 * k).unwrap();
        "Pareto", CLOSED, f64, => Pareto::new(k, 3.0 * k).unwrap();
        "Gumbel", CLOSED, f64, => Gumbel::new(k, k).unwrap();
        "Fréchet", CLOSED, f64, => Frechet::new(k, k, 3.0 * k).unwrap();
        "Cauchy", CLOSED, f64, => Cauchy::new(k, k).unwrap();
        "triangular", CLOSED, f64, => Triangular::new(0.0, 3.0, k).unwrap();
        "geometric, 0.1", CLOSED, u64, => Geometric::new(0.1 * k).unwrap();
        "geometric, 0.78", CLOSED, u64, => Geometric::new(0.78 * k).unwrap();
        "unit circle", CLOSED, [f64; 2], => UnitCircle;
        "unit disc", CLOSED, [f64; 2], => UnitDisc;
        "unit sphere", CLOSED, [f64; 3], => UnitSphere;
        "unit ball", CLOSED, [f64; 3], => UnitBall;
        "1,000 weights, built once", CLOSED, usize,
            let choice = weighted::WeightedAliasIndex::new((1..=1_000).collect::<Vec<u32>>()).unwrap(), => choice;
        "gamma, 0.1", ITERATIVE, f64, => Gamma::new(0.1 * k, 1.0).unwrap();
        "gamma, 1", ITERATIVE, f64, => Gamma::new(k, 1.0).unwrap();
        "gamma, 5", ITERATIVE, f64, => Gamma::new(5.0 * k, 1.0).unwrap();
        "gamma, 100", ITERATIVE, f64, => Gamma::new(100.0 * k, 1.0).unwrap();
        "gamma, 800", ITERATIVE, f64, => Gamma::new(800.0 * k, 1.0).unwrap();
        "gamma, 1e6", ITERATIVE, f64, => Gamma::new(1e6 * k, 1.0).unwrap();
        "chi-squared, 3", ITERATIVE, f64, => ChiSquared::new(3.0 * k).unwrap();
        "inverse Gaussian, shape 0.01", ITERATIVE, f64, => InverseGaussian::new(k, 0.01).unwrap();
        "inverse Gaussian, shape 2", ITERATIVE, f64, => InverseGaussian::new(k, 2.0).unwrap();
        "Poisson, 2", ITERATIVE, f64, => Poisson::new(2.0 * k).unwrap();
        "Poisson, 50", ITERATIVE, f64, => Poisson::new(50.0 * k).unwrap();
        "Poisson, 1e6", ITERATIVE, f64, => Poisson::new(1e6 * k).unwrap();
        "binomial, 10 and 0.3", ITERATIVE, u64, => Binomial::new(10, 0.3 * k).unwrap();
        "binomial, 1e6 and 0.3", ITERATIVE, u64, => Binomial::new(1_000_000, 0.3 * k).unwrap();
        "hypergeometric, 20 of 100", ITERATIVE, u64, => Hypergeometric::new(100, whole(30.0 * k), 20).unwrap();
        "hypergeometric, 1e5 of 1e6", ITERATIVE, u64, => Hypergeometric::new(1_000_000, whole(3e5 * k), 100_000).unwrap();
        "beta, 0.3 and 0.5", BETA_FAMILY, f64, => Beta::new(0.3 * k, 0.5).unwrap();
        "beta, 2 and 5", BETA_FAMILY, f64, => Beta::new(2.0 * k, 5.0).unwrap();
        "beta, 300 and 700", BETA_FAMILY, f64, => Beta::new(300.0 * k, 700.0).unwrap();
        "PERT", BETA_FAMILY, f64, => Pert::new(0.0, 3.0).with_mode(k).unwrap();
        "Student, 4", BETA_FAMILY, f64, => StudentT::new(4.0 * k).unwrap();
        "Student, 200", BETA_FAMILY, f64, => StudentT::new(200.0 * k).unwrap();
        "Fisher, 5 and 20", BETA_FAMILY, f64, => FisherF::new(5.0 * k, 20.0).unwrap();
        "Dirichlet of 3", BETA_FAMILY, Vec<f64>, => multi::Dirichlet::new(&[k, 2.0, 3.0]).unwrap();
    };
    Ok(if verdicts.iter().all(|is_met| *is_met) { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
