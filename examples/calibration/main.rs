//! How often do the 95% intervals miss with no warning, and how often do the estimates warn?
//!
//! ```sh
//! cargo run --release --example calibration                  # random models 0 to 24
//! cargo run --release --example calibration 5000 200         # 200 of them, from number 5,000 on
//! cargo run --release --example calibration 5000 200 Vegas   # each row that mentions Vegas, and its worst misses
//! cargo run --release --example calibration costly 5000 50   # the estimators of costly models, on 100 to 1,000 evaluations
//! cargo run --release --example calibration fixed 200 Sobol  # the fixed problems that mention Sobol, on 200 seeds
//! cargo run --release --example calibration traps            # models that are built to mislead, on 1,000 seeds
//! cargo run --release --example calibration gains 5000 20    # what Auto gains on 20 random models of each family
//! ```
//!
//! Every run gets a fresh model with a known answer. Tune a rule on one range of numbers, and report another.
//! It prints Markdown tables, and fails if a target is missed.

mod fixed;
mod problems;
mod random;
mod tally;
#[cfg(test)]
mod tests;
mod traps;

use std::num::ParseIntError;
use std::process::ExitCode;

use random::Scale;

const USAGE: &str = "usage: calibration [first model] [number of models] [part of a name]
       calibration costly [first model] [number of models] [part of a name]
       calibration gains [first model] [number of models] [part of a name]
       calibration fixed [number of seeds] [part of a name]
       calibration traps [number of seeds] [part of a name]";

/// Runs what the arguments ask for, and says whether every target was met.
fn calibrate(arguments: &[String]) -> Result<bool, ParseIntError> {
    let number = |at: usize, default: u64| arguments.get(at).map_or(Ok(default), |text| text.parse());
    let part_of_name = arguments.get(2).map(String::as_str);
    if arguments.first().is_some_and(|first| first == "fixed") {
        return Ok(fixed::report(number(1, 2_000)?.max(1), part_of_name.unwrap_or_default()));
    }
    if arguments.first().is_some_and(|first| first == "traps") {
        return Ok(fixed::report_traps(number(1, 1_000)?.max(1), part_of_name.unwrap_or_default()));
    }
    if arguments.first().is_some_and(|first| first == "gains") {
        let first = number(1, 0)?;
        let numbers = first..first.saturating_add(number(2, 10)?.max(1));
        return Ok(random::gains::report(numbers, arguments.get(3).map(String::as_str)));
    }
    if arguments.first().is_some_and(|first| first == "costly") {
        let first = number(1, 0)?;
        let numbers = first..first.saturating_add(number(2, 25)?.max(1));
        let verdict = random::report(Scale::Costly, numbers, arguments.get(3).map(String::as_str));
        return Ok(verdict.meets_targets && verdict.is_in_line);
    }
    let first = number(0, 0)?;
    let count = number(1, 25)?.max(1);
    let verdict = random::report(Scale::Usual, first..first.saturating_add(count), part_of_name);
    Ok(verdict.meets_targets && verdict.is_in_line)
}

fn main() -> ExitCode {
    match calibrate(&std::env::args().skip(1).collect::<Vec<_>>()) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(_) => {
            eprintln!("{USAGE}");
            ExitCode::FAILURE
        }
    }
}
