//! Several outputs, functions of them, distribution functions and quantiles.

use varred::prelude::*;

use crate::support::*;

fn run() -> Run {
    Run::evaluations(200_000).seed(1)
}

/// A normal drawn 3 higher than it counts as.
fn shifted(d: &mut Draws) -> f64 {
    let x = 3.0 + d.normal();
    d.reweight(4.5 - 3.0 * x);
    x
}

#[test]
fn each_output_is_what_it_would_be_alone() {
    let both = Antithetic::new(|d: &mut Draws| [d.uniform().exp(), d.normal().powi(2)])
        .estimate_all(&run())
        .unwrap();
    let first = Antithetic::new(|d: &mut Draws| d.uniform().exp()).estimate(&run()).unwrap();
    assert_eq!(both[0], first);
    assert_agrees(&both[1], 1.0);
    assert_refused(&Crude::new(|d: &mut Draws| [d.uniform(); 2]), &run(), "estimate_all");
}

#[test]
fn the_covariance_of_outputs_is_the_known_one() {
    let model = |d: &mut Draws| {
        let a = d.normal();
        let b = d.normal();
        [a, 1e9 + 2.0 * a + b]
    };
    let covariance = Crude::new(model).estimate_all(&run()).unwrap().covariance().unwrap() * 200_000.0;
    for (found, known) in covariance.iter().zip([1.0, 2.0, 2.0, 5.0]) {
        assert_close(*found, known, 0.02);
    }
}

#[test]
fn a_thousand_outputs_need_their_covariance_asked_for() {
    let model = |d: &mut Draws| {
        let u = d.uniform();
        ((0..1_000).map(|k| u + f64::from(k) + d.normal()).collect::<Vec<_>>(), [u])
    };
    let estimator = ControlVariates::new(model, [0.5]);
    let run = Run::evaluations(2_000).seed(1);
    let all = estimator.estimate_all(&run).unwrap();
    assert_agrees(&all[999], 999.5);
    assert!(all.ratio(1, 2).unwrap_err().to_string().contains("covariance"));
    let linked = estimator.estimate_all(&run.keep_covariance()).unwrap();
    assert_eq!(linked[..], all[..]);
    assert_close(linked.function(|mean| mean[7] - mean[3]).unwrap().std_err, (2.0f64 / 2_000.0).sqrt(), 0.08);
}

#[test]
fn a_ratio_has_an_honest_error_under_every_kind_of_design() {
    let rod = |d: &mut Draws| {
        let x = d.uniform() + d.uniform();
        [x, x * x]
    };
    let ratio = Derived::new(rod, |mean| mean[1] / mean[0]);
    let designs: [&(dyn Estimator + Sync); 3] =
        [&ratio, &Stratified::new(ratio, Strata::grid([5])), &LatinHypercube::new(ratio, 2)];
    for design in designs {
        assert_honest_error(&over_seeds(design, &Run::evaluations(2_000), 500), 7.0 / 6.0);
    }
    let direct = Crude::new(rod).estimate_all(&run()).unwrap().ratio(1, 0).unwrap();
    let derived = ratio.estimate(&run()).unwrap();
    assert_close(direct.std_err, derived.std_err, 1e-6);
}

#[test]
fn a_denominator_near_zero_warns() {
    let all =
        Crude::new(|d: &mut Draws| [1.0 + d.normal(), 0.003 + d.normal()]).estimate_all(&run()).unwrap();
    for ratio in [all.ratio(0, 1), all.function(|mean| mean[0] / mean[1])] {
        assert_eq!(ratio.unwrap().warnings, [Warning::Nonlinear]);
    }
    assert!(all.function(|mean| (-mean[0]).ln()).is_err() && all.ratio(0, 2).is_err());
}

#[test]
fn a_quantile_is_an_order_statistic() {
    let values = std::sync::Mutex::new(Vec::new());
    let record = |d: &mut Draws| {
        let x = d.normal();
        values.lock().unwrap().push(x);
        x
    };
    let found = Quantile::several(record, [0.1, 0.255, 0.5, 0.9])
        .estimate_all(&Run::evaluations(1_000).seed(1))
        .unwrap();
    let mut values = values.into_inner().unwrap();
    values.sort_by(f64::total_cmp);
    assert_eq!(
        found.iter().map(|e| e.mean).collect::<Vec<_>>(),
        [values[99], values[254], values[499], values[899]]
    );
}

#[test]
#[ignore = "slow"]
fn quantiles_and_shortfalls_gain_from_weights_and_designs() {
    let normal = |d: &mut Draws| (d.normal() + d.normal()) / 2f64.sqrt();
    for (shortfall, truth) in [(false, 3.090232306), (true, 3.367090077)] {
        let pick = |model: fn(&mut Draws) -> f64| {
            let quantile = Quantile::new(model, 0.999);
            if shortfall { quantile.expected_shortfall() } else { quantile }
        };
        let run = Run::evaluations(20_000);
        let crude = true_error(&over_seeds(&pick(normal), &run, 100), truth);
        let designs: [&(dyn Estimator + Sync); 3] = [
            &pick(shifted),
            &Stratified::new(pick(normal), Strata::cuts([0.9, 0.99, 0.998]).along([1.0, 1.0]))
                .allocation([1.0; 4]),
            &LatinHypercube::new(Antithetic::new(pick(shifted)), 1),
        ];
        for design in designs {
            let estimates = over_seeds(design, &run, 100);
            assert!(true_error(&estimates, truth) < crude / 6.0);
            // Fewer than 84 of 100 sound intervals hold once in 100,000.
            assert!(estimates.iter().filter(|e| e.ci.contains(truth)).count() >= 84);
        }
    }
}

#[test]
fn a_quantile_beyond_the_samples_has_an_open_end_and_a_warning() {
    let e =
        Quantile::new(|d: &mut Draws| d.normal(), 0.9999).estimate(&Run::evaluations(1_000).seed(1)).unwrap();
    assert!(e.ci.high == f64::INFINITY && e.ci.low < 3.719 && !e.warnings.is_empty(), "{e}");
}

#[test]
fn a_discrete_quantile_is_found_exactly() {
    let die = |d: &mut Draws| (6.0 * d.uniform()).ceil();
    let all = Quantile::several(die, [0.1, 0.6, 0.95]).estimate_all(&Run::tolerance(0.1).seed(1)).unwrap();
    assert_eq!(
        all.iter().map(|e| (e.ci.low, e.mean, e.ci.high)).collect::<Vec<_>>(),
        [1.0, 4.0, 6.0].map(|x| (x, x, x))
    );
    assert!(all.iter().all(|e| e.warnings.is_empty() && e.stop == Stop::Tolerance));
}

#[test]
fn quantiles_refuse_what_has_another_distribution() {
    let model = |d: &mut Draws| d.normal();
    assert_refused(&Quantile::new(Antithetic::new(model), 0.9), &run(), "mirror outside");
    assert_refused(&DistributionFunction::new(Antithetic::new(model), [0.0]), &run(), "mirror outside");
    assert_refused(&Quantile::new(CommonRandomNumbers::new(shifted, model), 0.5), &run(), "comparison");
    assert_refused(&Derived::new(Quantile::new(model, 0.9), |mean| mean[0]), &run(), "quantiles");
    assert_refused(&CommonRandomNumbers::new(Quantile::new(model, 0.9), model), &run(), "a run of its own");
    assert_refused(&Quantile::new(model, 0.9), &Run::evaluations(1 << 40), "keep the values of their tails");
}

#[test]
fn a_distribution_function_under_weights_and_strata() {
    let tails = DistributionFunction::new(shifted, [3.0, 4.0]).upper_tail();
    let all = Stratified::new(tails, Strata::grid([50])).estimate_all(&run()).unwrap();
    for (e, truth) in all.iter().zip([1.349898032e-3, 3.167124183e-5]) {
        assert_agrees(e, truth);
        assert!(e.gain.unwrap() > 5_000.0);
    }
}

#[test]
fn the_density_and_distribution_of_a_sum_by_conditioning() {
    let grid = [1.0, 3.0, 6.0];
    let two_terms = |d: &mut Draws| d.exponential() + d.exponential();
    let density = Conditional::new(two_terms, |s: f64| grid.map(|x| if s < x { (s - x).exp() } else { 0.0 }));
    let cdf = Conditional::new(two_terms, |s: f64| grid.map(|x| 1.0 - (s - x).min(0.0).exp()));
    let counted = DistributionFunction::new(|d: &mut Draws| two_terms(d) + d.exponential(), grid)
        .estimate_all(&run())
        .unwrap();
    let density = density.estimate_all(&run()).unwrap();
    let cdf = cdf.estimate_all(&run()).unwrap();
    for (k, x) in grid.into_iter().enumerate() {
        assert_agrees(&density[k], 0.5 * x * x * (-x).exp());
        assert_agrees(&cdf[k], 1.0 - (1.0 + x + 0.5 * x * x) * (-x).exp());
        assert!(cdf[k].gain_over(&counted[k]) > 1.5);
    }
}

#[test]
fn a_comparison_measures_against_the_first_and_keeps_labels_on_their_line() {
    let model = |d: &mut Draws| d.uniform().exp();
    let idle_control = ControlVariates::new(|d: &mut Draws| (model(d), [0.0f64]), [0.0]).coefficients([1.0]);
    let biased = Crude::new(|d: &mut Draws| model(d) + 0.01);
    let table = compare(
        &run(),
        &[
            ("crude", &Crude::new(model)),
            ("a\nb", &Antithetic::new(model)),
            ("same", &idle_control),
            ("off", &biased),
        ],
    )
    .unwrap();
    assert_eq!((table.rows[0].gain, table.rows[0].efficiency), (1.0, 1.0));
    assert_close(table.rows[1].gain, 30.93, 0.05);
    assert_eq!(table.rows.iter().map(|row| row.disagrees_with.len()).collect::<Vec<_>>(), [1, 1, 1, 3]);
    let text = table.to_string();
    assert!(
        !table.agrees()
            && text.lines().count() == 6
            && text.contains("off disagrees with crude, a\\nb, same"),
        "{text}"
    );
}

#[test]
fn the_effective_sample_size_counts_the_spread_between_strata() {
    let by_one = |d: &mut Draws| {
        let x = 1.0 + d.normal();
        d.reweight(0.5 - x);
        x
    };
    let e = Stratified::new(by_one, Strata::grid([100])).estimate(&run()).unwrap();
    assert_close(e.details.effective_sample_size.unwrap(), 200_000.0 / std::f64::consts::E, 0.1);
}

#[test]
fn post_strata_refuse_several_targets() {
    use varred::statrs::distribution::Normal;
    let targets = [0.0, 1.0].map(|mean| Normal::new(mean, 1.0).unwrap());
    let what_if = Importance::what_if(targets, targets[1], |x: f64| (x, x >= 0.0));
    let error = PostStratified::new(what_if, [0.5, 0.5]).estimate_all(&run()).unwrap_err();
    assert!(error.to_string().contains("one target"));
}
