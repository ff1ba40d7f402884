//! Results as JSON.

use varred::prelude::*;
use varred::{Advice, Comparison};

use crate::catalogue::every_estimator;
use crate::support::*;

fn far_tail(d: &mut Draws) -> bool {
    let z = d.normal();
    d.reweight(-1000.0 * z - 500_000.0);
    z > 0.0
}

#[test]
fn estimates_and_tables_come_back_to_the_last_bit() {
    let run = Run::evaluations(5_000).seed(u64::MAX);
    let mut estimators = every_estimator();
    estimators.push(("tiny \"<b>\n", Box::new(Crude::new(far_tail))));
    estimators.push(("open", Box::new(Quantile::new(|d: &mut Draws| d.normal(), 0.99999))));
    estimators.push(("constant", Box::new(Crude::new(|_: &mut Draws| 0.0))));
    let named: Vec<(&str, &dyn Estimator)> =
        estimators.iter().map(|(name, e)| (*name, e as &dyn Estimator)).collect();
    let table = compare(&run, &named).unwrap();
    assert_eq!(Comparison::from_json(&table.to_json()).unwrap(), table);
    for row in table.rows {
        assert_eq!(Estimate::from_json(&row.estimate.to_json()).unwrap(), row.estimate);
    }
}

/// The file holds every field and every warning of format 1, and must never change.
#[test]
fn format_1_opens_whole() {
    let text = include_str!("../data/format-1.json");
    let table = Comparison::from_json(text).unwrap();
    assert_eq!(table.to_json(), text.split_whitespace().collect::<String>());
    let [tiny, open] = [&table.rows[0].estimate, &table.rows[1].estimate];
    assert_eq!((tiny.mean, tiny.seed, tiny.stop), (0.0, u64::MAX, Stop::Budget));
    assert_close(tiny.ln_mean(), 0.75f64.ln() - 721_358.0 * std::f64::consts::LN_2, 1e-15);
    assert_eq!(
        (open.ci.high, open.warnings.len(), open.details.levels[0].evaluations),
        (f64::INFINITY, 20, 100)
    );
}

/// The warnings and the field that the first sample lacks.
#[test]
fn the_additions_to_format_1_open_whole() {
    let text = include_str!("../data/format-1-unexplored.json");
    let e = Estimate::from_json(text).unwrap();
    assert_eq!(e.to_json(), text.split_whitespace().collect::<String>());
    assert_eq!(e.details.unexplored, Some(4e-4));
    assert!(matches!(
        e.warnings[..],
        [Warning::RoundedOntoPole { share: 0.05, .. }, Warning::FailsFarOut { probability: 0.001, .. }]
    ));
}

#[test]
fn a_pool_of_timed_runs_opens_whole() {
    let text = include_str!("../data/format-1-pooled.json");
    let e = Estimate::from_json(text).unwrap();
    assert_eq!(e.to_json(), text.split_whitespace().collect::<String>());
    assert_eq!((e.stop, &e.details.pooled_seeds[..]), (Stop::Time, &[1, u64::MAX][..]));
    assert!(matches!(e.warnings[..], [Warning::RunsDisagree { scatter: 3.5, .. }]));
}

#[test]
fn advice_opens_whole() {
    let text = include_str!("../data/format-1-advice.json");
    let e = Estimate::from_json(text).unwrap();
    assert_eq!(e.to_json(), text.split_whitespace().collect::<String>());
    assert_eq!(e.warnings, [Warning::VariesWithoutDraws]);
    assert_eq!(e.details.advice, [Advice::ReadsLastBits, Advice::DrawCountVaries, Advice::ForkedGenerator]);
}

#[test]
fn fidelities_open_whole() {
    let text = include_str!("../data/format-1-fidelities.json");
    let e = Estimate::from_json(text).unwrap();
    assert_eq!(e.to_json(), text.split_whitespace().collect::<String>());
    let [costly, dropped] = e.details.fidelities[..] else { panic!() };
    assert_eq!((costly.calls, costly.pilot_calls, costly.cost, dropped.correlation), (300, 80, 60.0, None));
}

#[test]
fn steps_open_whole() {
    let text = include_str!("../data/format-1-steps.json");
    let e = Estimate::from_json(text).unwrap();
    assert_eq!(e.to_json(), text.split_whitespace().collect::<String>());
    assert_eq!((e.details.steps, e.details.difference_step), (Some(51_000), Some(0.125)));
    assert!(matches!(
        e.warnings[..],
        [
            Warning::NoRareOutcome { .. },
            Warning::StepTooLarge { bias: 0.25, .. },
            Warning::StepTooSmall,
            Warning::PathsDiverge
        ]
    ));
}

#[test]
fn other_text_is_refused() {
    let good =
        Crude::new(|d: &mut Draws| d.normal()).estimate(&Run::evaluations(100).seed(1)).unwrap().to_json();
    let later = good.replace("\"format\":1", "\"format\":2");
    assert!(Estimate::from_json(&later).unwrap_err().to_string().contains("format 2"));
    for text in ["", "{}", &good[..good.len() - 1], &good.replace("\"std_err\":", "\"std_err\":-")] {
        assert!(Estimate::from_json(text).is_err(), "{text}");
    }
}
