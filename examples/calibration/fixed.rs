//! The tables of the fixed problems and of the traps.

use super::tally::Tally;
use super::{problems, traps};

/// Prints a row for each trap that mentions `wanted`, and says whether all are escaped.
pub fn report_traps(seeds: u64, wanted: &str) -> bool {
    println!(
        "| Trap | Silent | Gross | Warned | Median half-width, relative | Worst, over the truth |\n|---|--:|--:|--:|--:|---|"
    );
    let mut all_escaped = true;
    for trap in traps::KINDS.iter().flat_map(|kind| kind()).filter(|trap| trap.name.contains(wanted)) {
        let outcome = trap.outcome(seeds);
        let is_escaped = trap.is_escaped(&outcome);
        all_escaped &= is_escaped;
        let mark = if is_escaped { "" } else { " **missed**" };
        let shares =
            [outcome.silent, outcome.gross, outcome.warned].map(|share| format!("{:.1}%", 100.0 * share));
        let worst = outcome.worst.map(|e| {
            format!("{:.5} ± {:.0e}, seed {}", e.mean / trap.truth, e.ci.half_width() / trap.truth, e.seed)
        });
        println!(
            "| {}{mark} | {} | {:.1e} | {} |",
            trap.name,
            shares.join(" | "),
            outcome.relative_width,
            worst.unwrap_or_default()
        );
    }
    all_escaped
}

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
