//! A ready progress bar.

use std::ops::ControlFlow;

use indicatif::{HumanDuration, ProgressBar, ProgressFinish, ProgressStyle};

use crate::engine::{Progress, Run};

impl Run {
    /// Shows a bar on standard error with the running estimate, its error and the time left. Needs the
    /// feature `progress`.
    ///
    /// It is silent where there is no terminal, clears itself at the end, and does not change the result.
    ///
    /// ```
    /// use varred::prelude::*;
    ///
    /// let (crude, run) = (Crude::new(|d: &mut Draws| d.normal()), Run::evaluations(100_000).seed(1));
    /// assert_eq!(crude.estimate(&run.clone().progress_bar())?, crude.estimate(&run)?);
    /// # Ok::<(), varred::Error>(())
    /// ```
    pub fn progress_bar(self) -> Self {
        let mut bar = None;
        self.watch(move |progress| {
            if progress.finished {
                bar = None;
            } else {
                let bar = bar.get_or_insert_with(new_bar);
                bar.set_length(progress.expected_evaluations);
                bar.set_message(message(progress));
                bar.set_position(progress.evaluations);
            }
            ControlFlow::Continue(())
        })
    }
}

fn new_bar() -> ProgressBar {
    let style =
        ProgressStyle::with_template("{bar:24} {percent:>3}% {wide_msg}").expect("the template is valid");
    ProgressBar::new(0).with_style(style).with_finish(ProgressFinish::AndClear)
}

fn message(progress: &Progress) -> String {
    let estimate =
        progress.estimates.first().map_or("no estimate yet".into(), |estimate| estimate.interval_text(None));
    let to_go =
        (progress.expected_evaluations - progress.evaluations) as f64 / progress.evaluations.max(1) as f64;
    let left = std::time::Duration::try_from_secs_f64(to_go * progress.elapsed.as_secs_f64());
    left.map_or(estimate.clone(), |left| format!("{estimate}, {} left", HumanDuration(left)))
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::stats::Estimate;

    #[test]
    fn the_message_has_the_estimate_and_the_time_left() {
        let estimates = [Estimate::new(1.5, 0.01, 1e9, 0.95).unwrap()];
        let elapsed = Duration::from_secs(10);
        let progress = Progress {
            estimates: &estimates,
            evaluations: 25,
            expected_evaluations: 100,
            elapsed,
            finished: false,
        };
        assert_eq!(message(&progress), "1.500 ± 0.020, 30 seconds left");
    }
}
