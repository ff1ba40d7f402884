//! The table of the fixed problems.

use super::problems;
use super::tally::Tally;

/// Prints a row for each run of the problems that mention `wanted`, and says whether all meet their target.
pub fn report(seeds: u64, wanted: &str) -> bool {
    println!("| Problem | Kind | Run | Held | Warned | Held or warned | Mean width |");
    println!("|---|---|---|--:|--:|--:|--:|");
    let mut all_met = true;
    for problem in problems::all().iter().filter(|problem| problem.name.contains(wanted)) {
        for (label, run) in &problem.runs {
            let tally = Tally::of(problem, run, seeds);
            let is_met = tally.meets_target(problem.hard, 0.0);
            all_met &= is_met;
            let kind = if problem.hard { "hard" } else { "easy" };
            let mark = if is_met { "" } else { " **missed**" };
            let shares = [tally.held, tally.warned, tally.held_or_warned]
                .map(|share| format!("{:.1}%", 100.0 * share));
            println!(
                "| {} | {kind}{mark} | {label} | {} | {:.1e} |",
                problem.name,
                shares.join(" | "),
                tally.mean_width
            );
        }
    }
    all_met
}
