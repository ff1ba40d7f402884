//! Dependent inputs.

use std::f64::consts::PI;

use varred::prelude::*;
use varred::statrs::distribution::{Exp, Gamma, Normal, Pareto, Poisson, StudentsT, Uniform};

use crate::support::*;

fn pair(correlation: f64) -> [f64; 4] {
    [1.0, correlation, correlation, 1.0]
}

fn uniforms(count: usize) -> Vec<Inversion> {
    vec![Inversion::new(Uniform::standard()).unwrap(); count]
}

fn of_kind(
    freedom: Option<f64>,
    correlation: Correlation,
    marginals: Vec<Inversion>,
) -> varred::Result<Copula> {
    match freedom {
        None => Copula::gaussian(correlation, marginals),
        Some(freedom) => Copula::student(correlation, freedom, marginals),
    }
}

fn drawn<const N: usize>(copula: &Copula, d: &mut Draws) -> [f64; N] {
    let mut vector = [0.0; N];
    copula.fill(d, &mut vector).unwrap();
    vector
}

const KINDS: [Option<f64>; 3] = [None, Some(1.0), Some(4.5)];

/// False alarms: 1 in 100,000 for each.
#[test]
#[ignore = "slow"]
fn each_measure_of_correlation_is_met() {
    let run = Run::evaluations(1 << 17).seed(1);
    for (freedom, correlation) in KINDS.into_iter().flat_map(|kind| [(kind, -0.4), (kind, 0.9)]) {
        let with = |measure: fn([f64; 4]) -> Correlation| {
            of_kind(freedom, measure(pair(correlation)), uniforms(2)).unwrap()
        };
        let copula = with(Correlation::spearman);
        let spearman = |d: &mut Draws| 12.0 * drawn::<2>(&copula, d).map(|u| u - 0.5).iter().product::<f64>();
        let e = Sobol::new(spearman, 3).estimate(&run).unwrap();
        assert_agrees(&e, correlation);
        assert!(e.std_err < 1e-3, "{e}");

        let copula = with(Correlation::kendall);
        let kendall = |d: &mut Draws| {
            let [a, b] = [drawn::<2>(&copula, d), drawn(&copula, d)];
            ((a[0] - b[0]) * (a[1] - b[1])).signum()
        };
        assert_agrees(&Sobol::new(kendall, 6).estimate(&run).unwrap(), correlation);

        // Sheppard's formula holds for every elliptical law.
        let copula = with(Correlation::of_normals);
        let both_low = |d: &mut Draws| drawn::<2>(&copula, d).iter().all(|u| *u < 0.5);
        assert_agrees(
            &Sobol::new(both_low, 3).estimate(&run).unwrap(),
            0.25 + correlation.asin() / (2.0 * PI),
        );
    }
}

#[test]
fn marginals_keep_their_laws_in_both_forms() {
    let marginals = vec![
        Inversion::new(Gamma::new(0.5, 1.0).unwrap()).unwrap(),
        Inversion::new(Poisson::new(3.0).unwrap()).unwrap().to_f64(),
        Inversion::from_density(|x| x, [0.0, 3.0]).unwrap(),
    ];
    let correlation = Correlation::spearman([1.0, 0.5, -0.3, 0.5, 1.0, 0.2, -0.3, 0.2, 1.0]);
    let run = Run::evaluations(1 << 14).seed(1);
    for freedom in KINDS {
        let copula = of_kind(freedom, correlation.clone(), marginals.clone()).unwrap();
        assert_eq!((copula.size(), copula.draws()), (3, 3 + usize::from(freedom.is_some())));
        let lanes = Vectorized::new(|d: &mut LaneDraws| {
            let mut vector = [Lanes::splat(0.0); 3];
            copula.fill(d, &mut vector).map(|()| vector)
        });
        let means =
            Sobol::new(|d: &mut Draws| drawn::<3>(&copula, d), copula.draws()).estimate_all(&run).unwrap();
        assert_eq!(means.to_vec(), Sobol::new(lanes, copula.draws()).estimate_all(&run).unwrap().to_vec());
        means.iter().zip([0.5, 3.0, 2.0]).for_each(|(e, mean)| assert_agrees(e, mean));

        let [mut used, mut skipped] = [1, 1].map(Draws::new);
        drawn::<3>(&copula, &mut used);
        (0..copula.draws()).for_each(|_| _ = skipped.normal());
        assert_eq!(used.normal(), skipped.normal());
    }
}

/// With its own marginals, Student's copula is the multivariate law, whose squared radius over 2 is Fisher's.
#[test]
fn students_extremes_come_together() {
    let marginals = vec![Inversion::new(StudentsT::new(0.0, 1.0, 3.0).unwrap()).unwrap(); 2];
    let copula = Copula::student(Correlation::of_normals(pair(0.6)), 3.0, marginals).unwrap();
    let square = |d: &mut Draws| {
        let [x, y] = drawn(&copula, d);
        (x * x - 1.2 * x * y + y * y) / 0.64
    };
    for threshold in [10.0, 1e14] {
        let e = CrossEntropy::new(square, 3, threshold).estimate(&Run::evaluations(30_000).seed(1)).unwrap();
        assert_agrees(&e, (1.0 + threshold / 3.0).powf(-1.5));
        assert!(e.relative_error() < 0.1, "{e}");
    }
}

#[test]
fn far_tails_keep_their_digits_on_both_sides() {
    let marginals = [
        Inversion::new(Exp::new(1.0).unwrap()).unwrap(),
        Inversion::new(Pareto::new(1.0, 20.0).unwrap()).unwrap(),
        Inversion::new(Normal::standard()).unwrap(),
    ];
    let copula =
        Copula::gaussian(Correlation::of_normals([1.0, 0.5, 0.5, 0.5, 1.0, 0.5, 0.5, 0.5, 1.0]), marginals)
            .unwrap();
    let run = Run::evaluations(60_000).seed(1);
    type Score = fn([f64; 3]) -> f64;
    let events: [(Score, f64, f64); 4] = [
        (|x| x[0], 100.0, (-100f64).exp()),
        (|x| -x[0].ln(), 100.0, (-100f64).exp()),
        (|x| x[1], 100.0, 1e-40),
        (|x| x[2], 12.0, 1.776_482_112_077_679e-33),
    ];
    for (score, threshold, probability) in events {
        let e =
            CrossEntropy::new(|d: &mut Draws| score(drawn(&copula, d)), 3, threshold).estimate(&run).unwrap();
        assert_agrees(&e, probability);
        assert!(e.warnings.is_empty() && e.relative_error() < 0.1, "{e}");
    }
}

#[test]
fn full_correlation_takes_one_draw() {
    let copula = Copula::gaussian(Correlation::spearman(pair(-1.0)), uniforms(2)).unwrap();
    let [u, v] = drawn(&copula, &mut Draws::new(1));
    assert!(copula.draws() == 1 && (u + v - 1.0).abs() < 1e-15);
}

#[test]
fn what_defines_no_copula_is_refused() {
    let opposed = [1.0, -0.49, -0.49, -0.49, 1.0, -0.49, -0.49, -0.49, 1.0];
    let linear = |entries: &[f64]| Correlation::of_normals(entries);
    for (freedom, correlation, marginals, words) in [
        (None, linear(&[]), 0, "a square matrix"),
        (None, linear(&[1.0, 0.0, 1.0]), 2, "a square matrix"),
        (None, linear(&pair(1.5)), 2, "1.5 in row 0, column 1"),
        (None, linear(&pair(f64::NAN)), 2, "from -1 to 1"),
        (None, linear(&[0.5, 0.0, 0.0, 1.0]), 2, "1 on the diagonal"),
        (None, linear(&[1.0, 0.2, 0.3, 1.0]), 2, "symmetric"),
        (None, linear(&pair(0.5)), 3, "`marginals` is a list of more"),
        (None, linear(&pair(0.5)), 1, "`marginals` is a list of 1"),
        (None, Correlation::kendall(opposed), 3, "that the ranks imply"),
        (Some(0.5), linear(&pair(0.5)), 2, "`freedom` is 0.5"),
        (Some(f64::NAN), linear(&pair(0.5)), 2, "`freedom` is NaN"),
    ] {
        let message = of_kind(freedom, correlation, uniforms(marginals)).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    let copula = Copula::gaussian(linear(&opposed), uniforms(3)).unwrap();
    assert!(copula.fill(&mut Draws::new(1), &mut [0.0; 2]).is_err());
}

proptest::proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn any_arguments_give_an_error_or_finite_vectors(correlation in any_number(), freedom in any_number(), measure in 0..3usize) {
        let measure = [Correlation::of_normals, Correlation::kendall, Correlation::spearman][measure];
        for freedom in [None, Some(freedom), Some(1.0 / freedom)] {
            let marginals = vec![Inversion::new(Normal::standard()).unwrap(); 2];
            if let Ok(copula) = of_kind(freedom, measure(pair(correlation)), marginals) {
                assert!(drawn::<2>(&copula, &mut Draws::new(1)).iter().all(|x| x.is_finite()));
            }
        }
    }
}
