//! A tolerance for each output.

use varred::prelude::*;

use crate::catalogue::every_estimator;

fn three(d: &mut Draws) -> [f64; 3] {
    [d.uniform(), 100.0 * d.exponential(), 1.0 / d.uniform().powi(2)]
}

#[test]
fn the_run_ends_when_the_hardest_is_met_and_none_holds_up_nothing() {
    for (absolute, relative, needed) in [(0.002, 0.1, 80_000.0), (0.1, 0.01, 38_400.0)] {
        let run =
            Run::tolerances([Tolerance::Absolute(absolute), Tolerance::Relative(relative), Tolerance::None]);
        let all = Crude::new(three).estimate_all(&run.seed(1)).unwrap();
        assert!(all[0].ci.half_width() <= absolute && all[1].ci.half_width() <= relative * all[1].mean);
        assert!((0.9..1.3).contains(&(all[0].evaluations as f64 / needed)), "{all}");
        assert!(all[2].stop == Stop::Tolerance && !all[2].warnings.is_empty());
    }
}

#[test]
fn only_outputs_with_a_tolerance_can_miss_it() {
    let run = Run::tolerances([Tolerance::Absolute(1e-300), Tolerance::None, Tolerance::None])
        .max_evaluations(20_000);
    let all = Auto::new(three).estimate_all(&run.seed(1)).unwrap();
    let has_missed: Vec<bool> = all.iter().map(|e| e.warnings.contains(&Warning::ToleranceNotMet)).collect();
    assert_eq!(has_missed, [true, false, false]);
}

#[test]
#[ignore = "slow"]
fn a_list_of_one_is_that_tolerance() {
    let on = |estimator: &dyn Estimator, run: Run| {
        estimator.estimate(&run.seed(1).max_evaluations(30_000)).unwrap()
    };
    for (name, estimator) in every_estimator().into_iter().filter(|(name, _)| *name != "indices") {
        let listed = on(&estimator, Run::tolerances([Tolerance::Relative(0.1)]));
        assert_eq!(listed, on(&estimator, Run::relative_tolerance(0.1)), "{name}");
    }
}

#[test]
fn an_estimator_of_ones_own_can_read_the_goal() {
    let listed = Run::tolerances([Tolerance::None, Tolerance::Relative(0.1)]);
    assert_eq!(
        [0, 1, 2].map(|output| listed.tolerance_of(output)),
        [Tolerance::None, Tolerance::Relative(0.1), Tolerance::None]
    );
    assert_eq!((listed.tolerance_at(1.0), listed.duration_limit()), (None, None));
    let [short, long] = [1, 2].map(std::time::Duration::from_secs);
    assert_eq!(Run::duration(long).max_duration(short).duration_limit(), Some(short));
    assert_eq!(Run::evaluations(100).max_duration(long).duration_limit(), Some(long));
}

#[test]
fn other_lists_are_refused() {
    let one = Tolerance::Absolute(1e-9);
    let uncalled = Crude::new(|_: &mut Draws| -> [f64; 2] { unreachable!() });
    let of_unknown_length = Auto::new(|d: &mut Draws| three(d).to_vec());
    let cases: [(&dyn Estimator, &[Tolerance], &str); 6] = [
        (&uncalled, &[one], "a list of 2, one for each output"),
        (&uncalled, &[], "a tolerance for some output"),
        (&uncalled, &[Tolerance::None; 2], "a tolerance for some output"),
        (&uncalled, &[one, Tolerance::Relative(f64::NAN)], "positive and finite"),
        (&of_unknown_length, &[one; 4], "a list of 3"),
        (
            &Multilevel::new(|_: usize, d: &mut Draws| (d.uniform(), 0.0)),
            &[Tolerance::None, one],
            "a list of 1",
        ),
    ];
    for (estimator, tolerances, words) in cases {
        let run = Run::tolerances(tolerances).seed(1).max_evaluations(50_000);
        let message = estimator.estimate_all(&run).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}
