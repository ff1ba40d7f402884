//! Exact structure of the draws under each classical design.

use std::sync::Mutex;

use varred::prelude::*;
use varred::rand::Rng;
use varred::rand_distr::StandardNormal;

use crate::support::*;

type Recorder<'a> = &'a (dyn Fn(&mut Draws) -> f64 + Sync);

/// The first three draws of every evaluation, in the order of the calls.
fn points(estimate: impl Fn(Recorder, &Run) -> Estimate, evaluations: u64) -> Vec<[f64; 3]> {
    let points = Mutex::new(Vec::new());
    let record = |d: &mut Draws| {
        let point = [d.uniform(), d.uniform(), d.uniform()];
        points.lock().unwrap().push(point);
        point[0]
    };
    estimate(&record, &Run::evaluations(evaluations).seed(1).threads(1));
    points.into_inner().unwrap()
}

#[test]
fn a_mirror_is_exact() {
    let points = points(|model, run| Antithetic::new(model).estimate(run).unwrap(), 2_000);
    let all: Vec<[u64; 3]> = points.iter().map(|point| point.map(f64::to_bits)).collect();
    assert!(points.iter().all(|point| all.contains(&point.map(|u| (1.0 - u).to_bits()))));
    let odd = |d: &mut Draws| (0..700).map(|_| d.normal()).sum::<f64>() + d.substream(3).normal();
    assert_eq!(Antithetic::new(odd).estimate(&Run::evaluations(200).seed(1)).unwrap().mean, 0.0);
}

#[test]
fn every_cell_of_a_grid_gets_its_share() {
    let mut counts = [[0; 5]; 4];
    for [x, y, _] in
        points(|model, run| Stratified::new(model, Strata::grid([4, 5])).estimate(run).unwrap(), 6_000)
    {
        counts[(4.0 * x) as usize][(5.0 * y) as usize] += 1;
    }
    assert_eq!(counts, [[300; 5]; 4]);
}

#[test]
fn unequal_cuts_get_the_counts_that_are_given() {
    let strata = Strata::cuts([0.1, 0.1, 0.7]).by(Strata::probabilities([0.25, 0.75]));
    let given = [10.0, 20.0, 0.0, 0.0, 1021.0, 3.0, 2.0, 944.0];
    let mut counts = [0.0; 8];
    for [x, y, _] in points(
        |model, run| Stratified::new(model, strata.clone()).allocation(given).estimate(run).unwrap(),
        2_000,
    ) {
        counts[2 * [0.1, 0.1, 0.7].partition_point(|cut| *cut < x) + usize::from(y > 0.25)] += 1.0;
    }
    assert_eq!(counts, given);
}

#[test]
fn a_hypercube_has_one_point_in_each_interval_of_each_axis() {
    for size in [1, 2, 3, 17, 64, 1000, 1025, 70_001] {
        let points = points(
            |model, run| LatinHypercube::new(model, 3).replicates(2).estimate(run).unwrap(),
            2 * size as u64,
        );
        for (replicate, axis) in
            points.chunks(size).flat_map(|replicate| [0, 1, 2].map(|axis| (replicate, axis)))
        {
            let mut cells: Vec<usize> =
                replicate.iter().map(|point| (point[axis] * size as f64) as usize).collect();
            cells.sort_unstable();
            assert!(cells.into_iter().eq(0..size), "size {size}");
        }
    }
}

#[test]
fn the_axes_of_a_hypercube_are_paired_at_random() {
    // A pure interaction has the variance 1/144 / (n − 1) under random permutations. With 20,000 replicates
    // its estimate is good to 1.5%.
    let interaction = |d: &mut Draws| (d.uniform() - 0.5) * (d.uniform() - 0.5);
    for size in [5.0, 32.0, 300.0f64] {
        let run = Run::evaluations(20_000 * size as u64).seed(1);
        let e = LatinHypercube::new(interaction, 2).replicates(20_000).estimate(&run).unwrap();
        let exact = (1.0 + (1.0 - size.powi(-2)).powi(2) / (size - 1.0)) / (144.0 * size);
        assert_close(e.std_err.powi(2) * 20_000.0, exact, 0.07);
    }
}

#[test]
fn all_bits_stay_uniform_under_a_design() {
    let bits = |d: &mut Draws| {
        let word = d.next_u64();
        (0..64).map(|bit| word >> bit & 1 == 1).collect::<Vec<_>>()
    };
    let ziggurat = |d: &mut Draws| d.sample::<f64>(StandardNormal).powi(2);
    let run = Run::evaluations(100_000).seed(1);
    for all in [
        Stratified::new(bits, Strata::grid([1000])).estimate_all(&run),
        LatinHypercube::new(bits, 1).estimate_all(&run),
    ] {
        // Five standard errors of independent bits.
        assert!(all.unwrap().iter().all(|e| (e.mean - 0.5).abs() < 0.008));
    }
    assert_agrees(&Stratified::new(ziggurat, Strata::grid([1000])).estimate(&run).unwrap(), 1.0);
    assert_agrees(&LatinHypercube::new(Antithetic::new(ziggurat), 2).estimate(&run).unwrap(), 1.0);
}

#[test]
fn neighbouring_draws_samples_and_substreams_are_uncorrelated() {
    let products = |d: &mut Draws| {
        let z = [
            d.normal(),
            d.normal(),
            d.substream(0).normal(),
            d.substream(1).normal(),
            d.substream(0).normal(),
        ];
        let nested = d.substream(0).with(|d| d.substream(0).normal());
        [z[0] * z[1], z[0] * z[2], z[2] * z[3], z[2] * z[4], z[2] * nested, z[0] * nested]
    };
    Crude::new(products)
        .estimate_all(&Run::evaluations(500_000).seed(0))
        .unwrap()
        .iter()
        .for_each(|e| assert_agrees(e, 0.0));
}

#[test]
fn substreams_keep_two_systems_aligned() {
    let system = |extra_draws: usize| {
        move |d: &mut Draws| {
            let arrival = |_| {
                (0..extra_draws).for_each(|_| _ = (d.uniform(), d.substream(2).normal()));
                d.substream(1).exponential()
            };
            (0..10).map(arrival).sum::<f64>()
        }
    };
    let difference =
        CommonRandomNumbers::new(system(3), system(0)).estimate(&Run::evaluations(2_000).seed(1)).unwrap();
    assert_eq!((difference.mean, difference.warnings), (0.0, vec![Warning::NoVariation]));
}
