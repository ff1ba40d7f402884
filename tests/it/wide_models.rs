//! Models of many outputs. Their summaries keep no group sums and go in short parts, which must not show.

use varred::prelude::*;
use varred::statrs::distribution::Normal;

use crate::support::*;

const OUTPUTS: usize = 100;

type Law = fn(&mut Draws) -> f64;

/// Skewed to either side, heavy, rare, skewed by more values than a tail holds, and symmetric, each with its mean.
const LAWS: [(Law, f64); 7] = [
    (|d| d.exponential(), 1.0),
    (|d| -(1.5 * d.normal() - 1.125).exp(), -1.0),
    (|d| 0.55 * d.uniform().powf(-0.45), 1.0),
    (|d| 0.3 * d.uniform().powf(-0.7), 1.0),
    (|d| d.exponential() * f64::from(d.uniform() < 0.01), 0.01),
    (|d| d.uniform() + 5.0 * f64::from(d.uniform() < 0.15), 1.25),
    (|d| 1e9 + d.normal(), 1e9),
];

fn copies(law: Law) -> impl Model + Copy {
    move |d: &mut Draws| std::array::from_fn::<f64, OUTPUTS, _>(|_| law(d))
}

/// Keeping the covariance keeps the group sums too. Both runs see the same samples, so they differ only by the noise of the groups.
fn assert_like_linked(estimator: &impl Estimator, truth: f64) {
    let [alone, linked] = [Run::evaluations(3_000), Run::evaluations(3_000).keep_covariance()].map(|run| {
        let under = |seed| estimator.estimate_all(&run.clone().seed(seed)).unwrap().to_vec();
        (0..10).flat_map(under).collect::<Vec<Estimate>>()
    });
    let mut stretches = [0.0; 2];
    for (alone, linked) in alone.iter().zip(&linked) {
        assert!((alone.mean - linked.mean).abs() < 1e-4 * linked.std_err, "{alone}, {linked}");
        assert_close(alone.std_err, linked.std_err, 1e-6);
        stretches[0] += (alone.mean - alone.ci.low) / (linked.mean - linked.ci.low);
        stretches[1] += (alone.ci.high - alone.mean) / (linked.ci.high - linked.mean);
    }
    // An end that is 1% too near costs 0.1% of coverage. Groups blur the skew of a few large values, so there it lies farther out.
    let stretches = stretches.map(|sum| sum / alone.len() as f64);
    assert!(stretches.iter().all(|stretch| (0.99..1.03).contains(stretch)), "{stretches:?}");
    let counts = |estimates: &[Estimate]| {
        let silent = estimates.iter().filter(|e| e.warnings.is_empty() && !e.ci.contains(truth)).count();
        [silent, estimates.iter().filter(|e| !e.warnings.is_empty()).count()]
    };
    let [[silent, warned], [silent_if_linked, warned_if_linked]] = [counts(&alone), counts(&linked)];
    assert!(silent <= silent_if_linked + 10, "{silent} silent misses, and {silent_if_linked} with groups");
    assert!(warned.abs_diff(warned_if_linked) <= 50, "{warned} warned, and {warned_if_linked} with groups");
}

#[test]
#[ignore = "slow"]
fn tails_give_the_intervals_and_warnings_that_groups_do() {
    for (law, truth) in LAWS {
        assert_like_linked(&Crude::new(copies(law)), truth);
        assert_like_linked(&Stratified::new(copies(law), Strata::grid([10])), truth);
    }
}

fn powers(d: &mut Draws) -> [f64; OUTPUTS] {
    let u = d.uniform();
    // Few blocks have a weight.
    if u < 1e-3 {
        d.reweight(0.1);
    }
    std::array::from_fn(|power| u.powi(power as i32))
}

#[test]
#[ignore = "slow"]
fn parts_leave_the_bits_alone() {
    let run = Run::evaluations(20_011);
    assert_reproducible(&Crude::new(powers), &run);
    assert_reproducible(&Sobol::new(powers, 1), &run);
    let run = run.seed(1);
    let of_list = Crude::new(|d: &mut Draws| powers(d).to_vec()).estimate_all(&run).unwrap();
    assert_eq!(of_list[..], Crude::new(powers).estimate_all(&run).unwrap()[..]);
}

#[test]
fn a_ratio_to_the_weight_is_what_it_would_be_alone() {
    let [target, proposal] = [1.0, 0.0].map(|mean| Normal::new(mean, 1.0).unwrap());
    let run = Run::evaluations(5_000).seed(1);
    let wide = Importance::new(target, proposal, |x: f64| [100.0 + x; OUTPUTS]).self_normalized();
    let alone = Importance::new(target, proposal, |x: f64| 100.0 + x).self_normalized();
    assert_eq!(wide.estimate_all(&run).unwrap()[7].ci, alone.estimate(&run).unwrap().ci);
}
