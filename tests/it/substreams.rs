//! Steering numbered streams, with systems kept aligned.

use std::collections::BTreeSet;
use std::sync::Mutex;

use varred::prelude::*;
use varred::rand::RngExt;

use crate::support::*;

/// Takes each kind of draw from several streams, in an order and a number that vary.
fn scattered(d: &mut Draws) -> f64 {
    let first = d.substream(2).normal();
    let extra = (0..(3.0 * d.uniform()) as usize).map(|_| d.substream(0).exponential()).sum::<f64>();
    let late: f64 = d.substream(7).random();
    let far = d.substream(u64::MAX).uniform() + d.substream(0).with(|d| d.substream(1).uniform());
    first * first + extra + late * d.uniform() + far
}

const SCATTERED_MEAN: f64 = 1.0 + 1.0 + 0.25 + 1.0;

fn designs<M: Model + Copy + 'static>(model: M, dimensions: usize) -> [Box<dyn Estimator + Sync>; 4] {
    [
        Box::new(Sobol::new(model, dimensions)),
        Box::new(Lattice::new(model, dimensions)),
        Box::new(LatinHypercube::new(model, dimensions)),
        Box::new(Auto::new(model)),
    ]
}

#[test]
fn a_model_on_one_substream_has_the_bits_that_it_has_on_the_main_stream() {
    fn on_main(d: &mut Draws) -> f64 {
        d.normal() + 2.0 * d.uniform() * d.random::<f64>()
    }
    fn every_technique(model: fn(&mut Draws) -> f64) -> Vec<Estimate> {
        let others: [Box<dyn Estimator + Sync>; 5] = [
            Box::new(Stratified::new(model, Strata::grid([8, 4, 2]))),
            Box::new(Sobol::new(Antithetic::new(model), 3)),
            Box::new(Vegas::new(model, 3)),
            Box::new(CrossEntropy::new(model, 3, 5.0)),
            Box::new(SubsetSimulation::new(model, 3, 5.0)),
        ];
        let run = Run::evaluations(20_000).seed(1);
        designs(model, 3).iter().chain(&others).map(|technique| technique.estimate(&run).unwrap()).collect()
    }
    assert_eq!(every_technique(|d| d.substream(41).with(on_main)), every_technique(on_main));
}

#[test]
fn each_streams_first_draws_have_one_point_in_each_part() {
    const POINTS: usize = 256;
    for is_main_first in [true, false] {
        let rows = Mutex::new(Vec::new());
        let record = |d: &mut Draws| {
            let mut row = Vec::from_iter(is_main_first.then(|| d.uniform()));
            for stream in [3, 0, 3, 40, 1, 0, 40] {
                row.push(d.substream(stream).uniform());
            }
            row.push(d.uniform());
            rows.lock().unwrap().push(row);
            0.0
        };
        let run = Run::evaluations(2 * POINTS as u64).seed(1).threads(1);
        Sobol::new(record, 2).replicates(2).estimate(&run).unwrap();
        LatinHypercube::new(record, 2).replicates(2).estimate(&run).unwrap();
        for replicate in rows.into_inner().unwrap().chunks(POINTS) {
            let parts =
                |draw: usize| replicate.iter().map(|row| (row[draw] * POINTS as f64) as usize).collect();
            let orders: BTreeSet<Vec<usize>> = (0..replicate[0].len()).map(parts).collect();
            assert_eq!(orders.len(), replicate[0].len(), "two draws share a dimension");
            assert!(orders.iter().all(|order| BTreeSet::from_iter(order).len() == POINTS));
        }
    }
}

/// False alarms: about 1 in 10,000.
#[test]
#[ignore = "slow"]
fn scattered_draws_stay_unbiased_with_honest_errors() {
    for design in designs(scattered, 2) {
        let estimates = over_seeds(&design, &Run::evaluations(8_192), 200);
        assert_unbiased(&estimates, SCATTERED_MEAN);
        assert_honest_error(&estimates, SCATTERED_MEAN);
        assert!(true_error(&estimates, SCATTERED_MEAN) < 0.012, "crude sampling has 0.022");
        assert_reproducible(&design, &Run::evaluations(10_000));
    }
}

#[test]
fn streams_gain_together_and_both_forms_agree() {
    let plain = |d: &mut Draws| d.substream(1).uniform() * d.exponential() + d.substream(2).normal();
    let lanes = |d: &mut LaneDraws| d.substream(1).uniform() * d.exponential() + d.substream(2).normal();
    let run = Run::evaluations(1 << 16).seed(1);
    let pairs = designs(Antithetic::new(plain), 1)
        .into_iter()
        .zip(designs(Antithetic::new(Vectorized::new(lanes)), 1));
    for ((plain, lanes), least_gain) in pairs.zip([300.0, 300.0, 10.0, 300.0]) {
        let e = plain.estimate(&run).unwrap();
        assert_eq!(e, lanes.estimate(&run).unwrap());
        assert_agrees(&e, 0.5);
        assert!(e.gain.unwrap() > least_gain, "{e:?}");
    }
}

#[test]
fn systems_stay_aligned_whatever_else_they_draw() {
    let system = |before: usize, stream: u64| {
        move |d: &mut Draws| {
            (0..before).for_each(|_| _ = d.substream(stream).normal());
            let main = d.uniform();
            (0..(9.0 * main) as usize * before).for_each(|_| _ = d.uniform());
            main + (0..4).map(|_| d.substream(1).exponential()).product::<f64>()
        }
    };
    for (first, second) in
        [(system(0, 0), system(3, 2)), (system(3, 2), system(0, 0)), (system(1, 0), system(5, 9))]
    {
        let difference = || Antithetic::new(CommonRandomNumbers::new(first, second));
        let techniques: [&dyn Estimator; 4] = [
            &Sobol::new(difference(), 2),
            &Lattice::new(difference(), 8),
            &Stratified::new(difference(), Strata::grid([4, 4])),
            &Auto::new(difference()),
        ];
        for technique in techniques {
            let e = technique.estimate(&Run::evaluations(40_000).seed(1)).unwrap();
            assert_eq!((e.mean, e.warnings), (0.0, vec![Warning::NoVariation]));
        }
    }
}

#[test]
fn auto_rotates_the_draws_of_all_streams_and_its_plan_keeps_their_order() {
    let call = |d: &mut Draws| {
        (0..16).map(|step| 0.25 * d.substream(1_000 * (step % 4)).normal()).sum::<f64>().max(0.0)
    };
    let run = Run::evaluations(1 << 16).seed(1);
    let (e, plan) = Auto::new(call).estimate_with_plan(&run).unwrap();
    for e in [e, plan.apply(call).estimate(&run).unwrap()] {
        assert_agrees(&e, 0.398_942_280_401_432_7);
        assert!(e.gain.unwrap() > 1_000.0, "{e:?}");
    }
    assert_agrees(&plan.apply(scattered).estimate(&run).unwrap(), SCATTERED_MEAN);
}

/// With that stream out of sight, 27 miss. More than 22 misses in 200 come once in 5,000 tries at 5%.
#[test]
fn a_jump_at_the_edge_of_a_cell_shows_on_any_stream() {
    let model = |d: &mut Draws| {
        let first = d.uniform();
        let u = d.substream(1).uniform();
        first + 4.0 * u + 0.5 * f64::from(u < 0.500_08)
    };
    let truth = 2.5 + 0.5 * 0.500_08;
    let estimates = over_seeds(&Sobol::new(model, 1), &Run::evaluations(8_192), 200);
    assert!(estimates.iter().filter(|e| !e.ci.contains(truth)).count() <= 22);
}

#[test]
fn a_failure_on_steered_streams_comes_again_in_its_replay() {
    let model =
        |d: &mut Draws| (d.substream(1).uniform().exp() + d.uniform() - d.substream(2).uniform() - 0.2).ln();
    for design in designs(model, 1) {
        let error = design.estimate(&Run::evaluations(1 << 16).seed(1)).unwrap_err();
        assert!(model(&mut Draws::replay(&error).unwrap()).is_nan());
    }
}

/// The daily cost over a month of ordering up to `ceiling` whenever the stock falls below `floor`.
fn inventory(floor: f64, ceiling: f64, has_substreams: bool) -> impl Fn(&mut Draws) -> f64 {
    move |d| {
        let mut on = |stream: u64, draw: fn(&mut Draws) -> f64| {
            if has_substreams { d.substream(stream).with(draw) } else { draw(d) }
        };
        let mut stock = ceiling;
        let mut order: Option<(usize, f64)> = None;
        let mut cost = 0.0;
        for day in 0..30 {
            stock += order.take_if(|(due, _)| *due == day).map_or(0.0, |(_, amount)| amount);
            stock -= 10.0 * on(0, Draws::exponential);
            if stock < floor && order.is_none() {
                order = Some((day + 1 + (3.0 * on(1, Draws::uniform)) as usize, ceiling - stock));
                cost += 32.0 + 3.0 * (ceiling - stock);
            }
            cost += stock.max(-5.0 * stock);
        }
        cost / 30.0
    }
}

/// The ratio of the gains is 1.3, and good to 10% on these seeds.
#[test]
#[ignore = "slow"]
fn inventory_policies_gain_as_much_on_substreams_as_on_the_main_stream() {
    let ln_gain = |has_substreams: bool| {
        let policies = || {
            let others = [(20.0, 60.0), (20.0, 80.0), (40.0, 60.0), (40.0, 80.0)];
            let others = others.map(|(floor, ceiling)| inventory(floor, ceiling, has_substreams));
            CommonRandomNumbers::several(others, inventory(20.0, 40.0, has_substreams))
        };
        let on_seed = |seed: u64| {
            let run = Run::evaluations(5 << 14).seed(seed);
            let crude = policies().estimate_all(&run).unwrap();
            let auto = Auto::new(policies()).estimate_all(&run).unwrap();
            auto.iter().zip(&crude).map(|(auto, crude)| auto.gain_over(crude).ln()).collect::<Vec<_>>()
        };
        mean_and_error((0..8).flat_map(on_seed)).0
    };
    let [on_main, on_substreams] = [false, true].map(ln_gain);
    assert!(on_substreams > on_main.max(2f64.ln()), "{} and {}", on_main.exp(), on_substreams.exp());
}

#[test]
fn a_branch_may_take_the_first_draw() {
    let product = |(): &(), d: &mut Draws| d.substream(0).uniform() * d.uniform();
    let split = Sobol::new(Splitting::new(|_: &mut Draws| (), product).branches(1), 2);
    assert_reproducible(&split, &Run::evaluations(2_048));
    assert_agrees(&split.estimate(&Run::evaluations(2_048).seed(1)).unwrap(), 0.25);
}

#[test]
fn a_learnt_technique_keeps_its_stream_beside_other_systems() {
    let on = |stream: u64| move |d: &mut Draws| d.substream(stream).normal();
    let run = Run::evaluations(20_000).seed(1);
    let mixture = CrossEntropy::new(on(0), 1, 5.0).learn(&run).unwrap();
    let twice = CommonRandomNumbers::new(mixture.apply(on(0), 5.0), mixture.apply(on(1), 5.0));
    assert_eq!(twice.estimate(&run).unwrap().mean, 0.0);
    let nothing = |d: &mut Draws| 0.0 * d.uniform();
    let after_a_plain_one = Sobol::new(CommonRandomNumbers::new(nothing, mixture.apply(on(1), 5.0)), 1);
    let e = after_a_plain_one.estimate(&run).unwrap();
    assert_agrees(&e, -2.866_515_718_791_939e-7);
    assert!(e.relative_error() < 0.05, "{e}");

    let slope = |d: &mut Draws| d.uniform().exp() * d.uniform();
    let moved = |d: &mut Draws| d.substream(3).with(slope);
    let grid = Vegas::new(slope, 1).learn(&run).unwrap();
    let on_main = CommonRandomNumbers::new(slope, grid.apply(slope)).estimate(&run).unwrap();
    assert_eq!(CommonRandomNumbers::new(moved, grid.apply(moved)).estimate(&run).unwrap(), on_main);
}
