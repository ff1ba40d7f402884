//! How often do the 95% intervals hold, and how often do the estimates warn?
//!
//! ```sh
//! cargo run --release --example calibration            # every problem, 2,000 seeds each
//! cargo run --release --example calibration 200 Sobol  # 200 seeds, and only the rows that mention Sobol
//! ```
//!
//! It prints a Markdown table, and fails if a row misses its target.

mod problems;
mod tally;

use std::process::ExitCode;

use tally::Tally;

fn main() -> ExitCode {
    let mut arguments = std::env::args().skip(1);
    let Ok(seeds @ 1..) = arguments.next().map_or(Ok(2_000), |seeds| seeds.parse::<u64>()) else {
        eprintln!("usage: calibration [number of seeds] [part of a name]");
        return ExitCode::FAILURE;
    };
    let wanted = arguments.next().unwrap_or_default();
    println!(
        "| Problem | Kind | Run | Held | Warned | Held or warned | Mean width |\n|---|---|---|--:|--:|--:|--:|"
    );
    let mut misses = 0;
    for problem in problems::all().iter().filter(|problem| problem.name.contains(&wanted)) {
        for (label, run) in &problem.runs {
            let tally = Tally::of(problem, run, seeds);
            let Tally { held, warned, held_or_warned, mean_width } = tally;
            let kind = if problem.hard { "hard" } else { "easy" };
            let mark = if tally.meets_target(problem.hard, 0.0) { "" } else { " **missed**" };
            misses += usize::from(!mark.is_empty());
            let [held, warned, either] =
                [held, warned, held_or_warned].map(|share| format!("{:.1}%", 100.0 * share));
            println!(
                "| {} | {kind}{mark} | {label} | {held} | {warned} | {either} | {mean_width:.1e} |",
                problem.name
            );
        }
    }
    if misses == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
