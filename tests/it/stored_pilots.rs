//! What pilots have learnt, as JSON.

use proptest::prelude::*;
use varred::auto::Plan;
use varred::cross_entropy::Mixture;
use varred::prelude::*;
use varred::vegas::Grid;

use crate::support::*;

const PLANS: &str = include_str!("../data/format-1-plans.jsonl");
const GRID: &str = include_str!("../data/format-1-grid.json");
const PROPOSAL: &str = include_str!("../data/format-1-proposal.json");

fn sum(d: &mut Draws) -> f64 {
    (0..4).map(|_| 0.5 * d.normal()).sum()
}

fn call(d: &mut Draws) -> f64 {
    sum(d).max(0.0)
}

const CALL: f64 = 0.398_942_280_401_432_7;

#[test]
fn plans_come_back_to_the_last_bit_and_give_the_same_estimates() {
    let models: [fn(&mut Draws) -> f64; 8] = [
        call,
        |d| f64::from(sum(d) > 1.0),
        |d| f64::from(sum(d).abs() > 3.5),
        |d| f64::from((0..10).map(|_| d.exponential()).sum::<f64>() > 20.0),
        |d| (-100.0 * (0..3).map(|_| (d.uniform() - 0.5).powi(2)).sum::<f64>()).exp(),
        |d| (d.uniform() + d.substream(3).uniform() * d.uniform()).exp(),
        |d| (0..100).fold(0.0, |wait: f64, _| (wait + 0.9 * d.exponential() - d.exponential()).max(0.0)),
        |d| 1.0 - f64::from(d.normal().abs() + d.normal().abs() > 5.0),
    ];
    for (model, budget) in models.into_iter().flat_map(|model| [(model, 100), (model, 1 << 16)]) {
        let plan = Auto::new(model).learn(&Run::evaluations(budget).seed(1)).unwrap();
        let read = Plan::from_json(&plan.to_json()).unwrap();
        assert_eq!(read, plan);
        let run = Run::evaluations(2_000).seed(2);
        assert_eq!(read.apply(model).estimate(&run).unwrap(), plan.apply(model).estimate(&run).unwrap());
    }
}

#[test]
fn grids_and_proposals_come_back_to_the_last_bit() {
    let run = Run::evaluations(20_000).seed(1);
    let grid = Vegas::new(call, 4).learn(&run).unwrap();
    assert_eq!(Grid::from_json(&grid.to_json()).unwrap(), grid);
    for threshold in [-1.0, 5.0] {
        let mixture = CrossEntropy::new(|d: &mut Draws| sum(d).abs(), 4, threshold).learn(&run).unwrap();
        assert_eq!(Mixture::from_json(&mixture.to_json()).unwrap(), mixture);
    }
}

/// The files hold every field and every kind of step, and must never change.
#[test]
fn format_1_opens_whole_and_biases_nothing() {
    let run = Run::evaluations(20_000).seed(1);
    for line in PLANS.lines() {
        let plan = Plan::from_json(line).unwrap();
        assert_eq!(plan.to_json(), line);
        assert_agrees(&plan.apply(call).estimate(&run).unwrap(), CALL);
    }
    let grid = Grid::from_json(GRID).unwrap();
    assert_eq!(grid.to_json(), GRID.trim());
    assert_agrees(&grid.apply(call).estimate(&run).unwrap(), CALL);
    let mixture = Mixture::from_json(PROPOSAL).unwrap();
    assert_eq!(mixture.to_json(), PROPOSAL.trim());
    assert_agrees(&mixture.apply(sum, 4.0).estimate(&run).unwrap(), 3.167_124_183_311_986e-5);
}

#[test]
fn what_would_bias_an_estimate_is_refused() {
    let plan = PLANS.lines().next().unwrap();
    for (error, words) in [
        (Plan::from_json(&plan.replacen("\"format\":1", "\"format\":2", 1)).err(), "format 2"),
        (
            Plan::from_json(&plan.replacen("\"mirrors\":[[", "\"mirrors\":[[0.5],[", 1)).err(),
            "keeps the mean",
        ),
        (Plan::from_json(GRID).err(), "missing field"),
        (
            Mixture::from_json(&PROPOSAL.replacen("\"share\":", "\"share\":0.5,\"was\":", 1)).err(),
            "sum of the shares",
        ),
        (Grid::from_json(&GRID.replacen("[[0.0,", "[[0.5,", 1)).err(), "rising from 0 to 1"),
    ] {
        assert!(error.as_ref().is_some_and(|error| error.to_string().contains(words)), "{words}: {error:?}");
    }
}

/// Each number of a JSON value.
fn numbers(value: &mut serde_json::Value) -> Vec<&mut serde_json::Value> {
    match value {
        serde_json::Value::Array(items) => items.iter_mut().take(3).flat_map(numbers).collect(),
        serde_json::Value::Object(fields) => fields.values_mut().flat_map(numbers).collect(),
        number if number.is_number() => vec![number],
        _ => Vec::new(),
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_plan_with_any_number_is_refused_or_runs(
        line in 0..PLANS.lines().count(),
        place in any::<prop::sample::Index>(),
        number in prop::sample::select(vec!["0", "1", "3", "64", "99999999999", "-1", "1e300", "-1e-300", "\"nan\"", "\"inf\""]),
    ) {
        let mut json: serde_json::Value = serde_json::from_str(PLANS.lines().nth(line).unwrap()).unwrap();
        let mut all = numbers(&mut json);
        let place = place.index(all.len());
        *all[place] = serde_json::from_str(number).unwrap();
        if let Ok(plan) = Plan::from_json(&json.to_string()) {
            assert_sound(plan.apply(call), &Run::evaluations(600).seed(1));
        }
    }
}
