//! Measures time limits and checkpoints.
//!
//! ```sh
//! cargo run --release --example long_run_benchmark ends 1      # how near to 1 s each estimator ends
//! cargo run --release --example long_run_benchmark gains 1 4   # Auto in 1 s beside a budget, over 4 seeds
//! cargo run --release --example long_run_benchmark saving 2    # what a checkpoint costs in runs of 2 s
//! cargo run --release --example long_run_benchmark saving 10 Crude
//! ```

mod estimators;

use std::error::Error;
use std::time::{Duration, Instant};

use estimators::{estimators, models_for_auto};
use varred::prelude::*;

type Outcome = Result<(), Box<dyn Error>>;

/// What a call of the model takes besides its arithmetic.
const DELAYS: [Duration; 3] = [Duration::ZERO, Duration::from_micros(100), Duration::from_millis(1)];

fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    let result = work();
    (result, start.elapsed().as_secs_f64())
}

/// The time that each run takes, over the time that it was given.
fn ends(time: Duration) -> Outcome {
    println!(
        "| Estimator | cheap | 0.1 ms a call | 1 ms a call | cheap, a budget | cheap, a tolerance |\n|---|--:|--:|--:|--:|--:|"
    );
    let share = |estimator: &dyn Estimator, run: Run| -> Result<String, varred::Error> {
        let (all, seconds) = timed(|| estimator.estimate_all(&run));
        let stop = all?[0].stop;
        let remark = if stop == Stop::Time { String::new() } else { format!(" ({stop:?})") };
        Ok(format!("{:.2}{remark}", seconds / time.as_secs_f64()))
    };
    let by_delay = DELAYS.map(estimators);
    for (row, (name, cheap)) in by_delay[0].iter().enumerate() {
        let durations = by_delay.iter().map(|all| share(&all[row].1, Run::duration(time)));
        let budget = if name.contains("Quantile") { 100_000_000 } else { 1 << 40 };
        let limited = [Run::evaluations(budget), Run::tolerance(1e-300).max_evaluations(1 << 40)];
        let cells = durations.chain(limited.map(|run| share(cheap, run.max_duration(time))));
        println!("| {name} | {} |", cells.collect::<Result<Vec<_>, _>>()?.join(" | "));
    }
    Ok(())
}

/// The variance of a budget of as many evaluations over that of the timed run, as a geometric mean and at the least.
fn gains(time: Duration, seeds: u64) -> Outcome {
    println!("| Model | Evaluations | Gain kept | Least |\n|---|--:|--:|--:|");
    for (name, auto) in models_for_auto() {
        let mut kept = Vec::new();
        let mut evaluations = 0;
        for seed in 0..seeds {
            let in_time = auto.estimate(&Run::duration(time).seed(seed))?;
            kept.push(in_time.gain_over(&auto.estimate(&Run::evaluations(in_time.evaluations).seed(seed))?));
            evaluations += in_time.evaluations / seeds;
        }
        let mean = (kept.iter().map(|share| share.ln()).sum::<f64>() / seeds as f64).exp();
        println!(
            "| {name} | {evaluations} | {mean:.2} | {:.2} |",
            kept.into_iter().fold(f64::INFINITY, f64::min)
        );
    }
    Ok(())
}

/// The least time of some runs with a checkpoint over that of as many without, and the size of the file.
fn saving(time: Duration, wanted: &str) -> Outcome {
    const ROUNDS: usize = 3;
    let file = std::env::temp_dir().join(format!("long-run-benchmark-{}.checkpoint", std::process::id()));
    println!("| Estimator | Evaluations | Time | File, kB | at a hundredth |\n|---|--:|--:|--:|--:|");
    for (name, estimator) in estimators(Duration::ZERO).into_iter().filter(|(name, _)| name.contains(wanted))
    {
        let budget = estimator.estimate_all(&Run::duration(time).seed(1))?[0].evaluations;
        let run = |budget: u64| Run::evaluations(budget).seed(1);
        let saved = |budget: u64| -> Result<(f64, u64), Box<dyn Error>> {
            let (result, seconds) = timed(|| estimator.estimate_all(&run(budget).checkpoint(&file)));
            let size = result.map(|_| std::fs::metadata(&file))??.len() / 1_000;
            std::fs::remove_file(&file)?;
            Ok((seconds, size))
        };
        let mut plain = f64::INFINITY;
        let mut with_file = f64::INFINITY;
        let mut size = 0;
        for _ in 0..ROUNDS {
            plain = plain.min(timed(|| estimator.estimate_all(&run(budget))).1);
            let seconds;
            (seconds, size) = saved(budget)?;
            with_file = with_file.min(seconds);
        }
        println!(
            "| {name} | {budget:.1e} | {:.3} | {size} | {} |",
            with_file / plain,
            saved(budget / 100)?.1
        );
    }
    Ok(())
}

fn main() -> Outcome {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let time = Duration::try_from_secs_f64(arguments.get(1).map_or(Ok(1.0), |seconds| seconds.parse())?)?;
    match arguments.first().map(String::as_str) {
        Some("ends") => ends(time),
        Some("gains") => gains(time, arguments.get(2).map_or(Ok(4), |seeds| seeds.parse())?),
        Some("saving") => saving(time, arguments.get(2).map_or("", String::as_str)),
        _ => Err("usage: long_run_benchmark ends|gains|saving [seconds] [seeds, or part of a name]".into()),
    }
}
