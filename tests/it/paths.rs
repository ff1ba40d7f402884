//! Brownian paths and multivariate normals, and the options that are priced on them.

use proptest::prelude::*;
use varred::Error;
use varred::nalgebra::DMatrix;
use varred::prelude::*;

use crate::support::*;

type Construct = fn(Vec<f64>) -> Result<Brownian, Error>;

const CONSTRUCTIONS: [Construct; 3] =
    [Brownian::increments, Brownian::bridge, Brownian::principal_components];
const ASSETS: [f64; 9] = [0.04, 0.03, -0.01, 0.03, 0.09, 0.02, -0.01, 0.02, 0.16];
/// The second asset is twice the first.
const TWINS: [f64; 9] = [1.0, 2.0, 0.5, 2.0, 4.0, 1.0, 0.5, 1.0, 1.0];

fn even(steps: u32) -> Vec<f64> {
    (1..=steps).map(|i| f64::from(i) / f64::from(steps)).collect()
}

fn grids() -> Vec<Vec<f64>> {
    let uneven = (1..=37).map(|i| f64::from(i * i) / 100.0).collect();
    let others = [uneven, vec![0.0, 0.0, 0.5, 0.5, 1.0, 1.5, 1.5], vec![1e-12, 1e-6, 1.0, 1.000_001, 1e6]];
    [1, 2, 3, 10, 12, 64].map(even).into_iter().chain(others).collect()
}

/// The matrix that `fill` applies to its normal draws, found from samples. Asserts that it takes just `draws`.
fn linear_map(size: usize, draws: usize, fill: impl Fn(&mut Draws, &mut [f64])) -> DMatrix<f64> {
    let count = 2 * draws + 8;
    let mut normals = DMatrix::zeros(draws, count);
    let mut values = DMatrix::repeat(size, count, f64::NAN);
    for sample in 0..count {
        let mut used = Draws::new(sample as u64);
        let mut twin = Draws::new(sample as u64);
        fill(&mut used, values.column_mut(sample).as_mut_slice());
        normals.column_mut(sample).apply(|z| *z = twin.normal());
        assert_eq!(used.uniform(), twin.uniform());
    }
    values * normals.transpose() * (&normals * normals.transpose()).try_inverse().unwrap()
}

fn map_of(brownian: &Brownian) -> DMatrix<f64> {
    linear_map(brownian.size(), brownian.draws(), |d, path| brownian.fill(d, path).unwrap())
}

#[track_caller]
fn assert_covariance(map: &DMatrix<f64>, expected: impl Fn(usize, usize) -> f64) {
    let found = map * map.transpose();
    for (i, j) in (0..map.nrows()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        let allowed = 1e-9 * expected(i, i).sqrt() * expected(j, j).sqrt();
        assert!((found[(i, j)] - expected(i, j)).abs() <= allowed, "({i}, {j}) is {}", found[(i, j)]);
    }
}

/// Asserts that the columns are orthogonal under the weights, and ever shorter.
#[track_caller]
fn assert_principal(map: &DMatrix<f64>, weight: impl Fn(usize) -> f64) {
    let products = map.transpose() * map.map_with_location(|row, _, entry| weight(row) * entry);
    let slack = 1e-10 * products[0];
    assert!((&products - DMatrix::from_diagonal(&products.diagonal())).amax() < slack);
    assert!(products.diagonal().as_slice().is_sorted_by(|a, b| a + slack >= *b));
}

#[test]
fn every_construction_has_the_exact_covariance() {
    for (construct, times) in CONSTRUCTIONS.into_iter().flat_map(|c| grids().into_iter().map(move |t| (c, t)))
    {
        let brownian = construct(times.clone()).unwrap();
        assert_covariance(&map_of(&brownian), |i, j| times[i.min(j)]);
        for assets in [ASSETS, TWINS] {
            let map = map_of(&brownian.clone().correlated(assets).unwrap());
            assert_covariance(&map, |i, j| times[i.min(j) / 3] * assets[i % 3 * 3 + j % 3]);
        }
    }
}

#[test]
fn a_bridge_takes_its_end_point_first_and_its_middle_next() {
    let mut path = [0.0; 8];
    let mut d = Draws::new(1);
    Brownian::bridge((1..=8).map(|i| f64::from(i) / 2.0))
        .unwrap()
        .fill(&mut Draws::new(1), &mut path)
        .unwrap();
    assert_eq!(path[7], 2.0 * d.normal());
    assert_eq!(path[3], path[7] / 2.0 + d.normal());
}

#[test]
fn principal_components_are_orthogonal_and_in_order() {
    for times in [even(64), even(12), vec![0.1, 0.15, 0.5, 0.9, 2.0]] {
        let weight = |i: usize| times[(i + 1).min(times.len() - 1)] - if i == 0 { 0.0 } else { times[i - 1] };
        let brownian = Brownian::principal_components(times.clone()).unwrap();
        assert_principal(&map_of(&brownian), weight);
        assert_principal(&map_of(&brownian.correlated(ASSETS).unwrap()), |row| weight(row / 3));
    }
}

#[test]
fn multivariate_normals_have_the_exact_covariance() {
    let smooth = |n: usize, reach: f64| {
        DMatrix::from_fn(n, n, |i, j| (-((i as f64 - j as f64) / reach).powi(2)).exp())
    };
    let scales = [1e-100, 1.0, 1e100];
    let covariances = [
        (DMatrix::from_row_slice(3, 3, &TWINS), Some(2)),
        (DMatrix::from_row_slice(2, 2, &[0.0, 0.0, 0.0, 2.0]), Some(1)),
        (DMatrix::from_fn(3, 3, |i, j| ASSETS[3 * i + j] * scales[i] * scales[j]), Some(3)),
        (smooth(140, 1.0), Some(140)),
        (smooth(40, 15.0), None),
    ];
    for (covariance, rank) in covariances {
        let mean = vec![0.0; covariance.nrows()];
        let normals = [CorrelatedNormals::cholesky, CorrelatedNormals::principal_components]
            .map(|construct| construct(&mean, covariance.as_slice()).unwrap());
        let maps = normals.map(|x| linear_map(x.size(), x.draws(), |d, vector| x.fill(d, vector).unwrap()));
        for map in &maps {
            assert!(rank.is_none_or(|rank| rank == map.ncols()));
            assert_covariance(map, |i, j| covariance[(i, j)]);
        }
        assert_principal(&maps[1], |_| 1.0);
    }
    let constant = CorrelatedNormals::principal_components([3.0, 4.0], [0.0; 4]);
    let mut x = [f64::NAN; 2];
    constant.unwrap().fill(&mut Draws::new(1), &mut x).unwrap();
    assert_eq!(x, [3.0, 4.0]);
}

#[test]
fn principal_components_hold_for_deviations_of_any_sizes() {
    for seed in 0..1_500 {
        let mut d = Draws::new(seed);
        let size = 3 + seed as usize % 6;
        let root = DMatrix::from_fn(size, size + 2, |_, _| d.normal());
        let scales: Vec<f64> = (0..size).map(|_| 10f64.powf(150.0 * (d.uniform() - 0.5))).collect();
        let covariance = (&root * root.transpose()).map_with_location(|i, j, c| c * scales[i] * scales[j]);
        let x = CorrelatedNormals::principal_components(vec![0.0; size], covariance.as_slice()).unwrap();
        let map = linear_map(size, x.draws(), |d, vector| x.fill(d, vector).unwrap());
        assert_covariance(&map, |i, j| covariance[(i, j)]);
    }
}

#[test]
fn both_forms_give_the_same_bits() {
    macro_rules! assert_same {
        ($input:expr) => {
            let input = $input;
            let run = Run::evaluations(128).seed(1).threads(1);
            let plain = |d: &mut Draws| {
                let mut values = vec![f64::NAN; input.size()];
                input.fill(d, &mut values).map(|()| values)
            };
            let vectorized = Vectorized::new(|d: &mut LaneDraws| {
                let mut values = vec![Lanes::splat(f64::NAN); input.size()];
                input.fill(d, &mut values).map(|()| values)
            });
            let plain = Crude::new(plain).estimate_all(&run).unwrap();
            assert_eq!(*plain, *Crude::new(vectorized).estimate_all(&run).unwrap());
        };
    }
    for construct in CONSTRUCTIONS {
        for times in grids() {
            assert_same!(construct(times).unwrap());
        }
        assert_same!(construct(even(12)).unwrap().correlated(TWINS).unwrap());
    }
    assert_same!(CorrelatedNormals::cholesky([1.0, 2.0, 3.0], ASSETS).unwrap());
}

#[test]
fn stratifying_the_end_point_helps_the_range_of_a_bridge() {
    let brownian = Brownian::bridge((0..=64).map(|i| f64::from(i) / 64.0)).unwrap();
    let range = Vectorized::new(|d: &mut LaneDraws| {
        let mut path = [Lanes::default(); 65];
        brownian.fill(d, &mut path)?;
        let (low, high) = path.iter().fold((path[0], path[0]), |(low, high), w| (low.min(*w), high.max(*w)));
        Ok::<_, Error>(high - low)
    });
    let e = Stratified::new(range, Strata::grid([100])).estimate(&Run::evaluations(100_000).seed(1)).unwrap();
    assert_agrees(&e, 1.456_345_189);
    assert!(e.gain.unwrap() > 2.0, "{:?}", e.gain);
}

/// An Asian call that expires in a year.
#[derive(Clone, Copy)]
struct Asian {
    spot: f64,
    strike: f64,
    rate: f64,
    dividend: f64,
    volatility: f64,
}

const BENCHMARK: Asian = Asian { spot: 100.0, strike: 100.0, rate: 0.05, dividend: 0.0, volatility: 0.2 };

impl Asian {
    /// The discounted payoffs on the arithmetic and the geometric average of the fixings at `times`.
    fn payoffs(self, times: Vec<f64>, construct: Construct) -> impl Fn(&mut LaneDraws) -> [Lanes; 2] + Sync {
        let brownian = construct(times.clone()).unwrap();
        let drift = self.rate - self.dividend - self.volatility.powi(2) / 2.0;
        let count = times.len() as f64;
        move |d| {
            let mut path = vec![Lanes::default(); times.len()];
            brownian.fill(d, &mut path).unwrap();
            let logs = || path.iter().zip(&times).map(|(w, t)| drift * t + self.volatility * *w);
            let averages =
                [logs().map(Lanes::exp).sum::<Lanes>() / count, (logs().sum::<Lanes>() / count).exp()];
            averages.map(|average| (self.spot * average - self.strike).max(0.0) * (-self.rate).exp())
        }
    }

    fn under_sobol(self, times: Vec<f64>, construct: Construct, evaluations: u64) -> Estimates {
        let dimensions = times.len();
        let sobol = Sobol::new(Vectorized::new(self.payoffs(times, construct)), dimensions);
        sobol.estimate_all(&Run::evaluations(evaluations).seed(1)).unwrap()
    }
}

/// Like `assert_agrees`, for a reference value that is itself good only to `slack`.
#[track_caller]
fn assert_near(e: &Estimate, reference: f64, slack: f64) {
    assert_agrees(e, e.mean.clamp(reference - slack, reference + slack));
}

#[test]
fn the_geometric_control_gains_1314_on_asian_64() {
    let payoffs = BENCHMARK.payoffs(even(64), Brownian::increments);
    let model = Vectorized::new(|d: &mut LaneDraws| <(Lanes, Lanes)>::from(payoffs(d)));
    let e =
        ControlVariates::new(model, [5.620_434_432]).estimate(&Run::evaluations(200_000).seed(1)).unwrap();
    assert_near(&e, 5.836_85, 2e-5);
    assert_close(e.gain.unwrap(), 1314.0, 0.06);
}

#[test]
fn sobol_gains_most_on_principal_components() {
    // With 15 degrees of freedom, a gain is seen under 0.3 or over 7 times the true one about once in 10,000.
    for (construct, gain) in [(CONSTRUCTIONS[0], 50.0), (CONSTRUCTIONS[2], 60_000.0)] {
        let both = BENCHMARK.under_sobol(even(64), construct, 16 << 14);
        assert_near(&both[0], 5.836_85, 2e-5);
        assert_agrees(&both[1], 5.620_434_432);
        assert!((0.3..7.0).contains(&(both[0].gain.unwrap() / gain)), "{:?}", both[0].gain);
    }
}

#[test]
fn other_asian_calls() {
    let price = |asian: Asian, steps| asian.under_sobol(even(steps), Brownian::principal_components, 1 << 16);
    let geometric = &price(Asian { rate: 0.06, dividend: 0.03, ..BENCHMARK }, 10)[1];
    let out_of_the_money = &price(Asian { spot: 50.0, strike: 55.0, volatility: 0.1, ..BENCHMARK }, 16)[0];
    let at_the_money = &price(Asian { spot: 50.0, strike: 50.0, volatility: 0.3, ..BENCHMARK }, 16)[0];
    // The midpoint rule on 128 steps stands for the continuous average; its bias falls as the square of the step.
    let midpoints = even(128).iter().map(|t| t - 1.0 / 256.0).collect();
    let continuous = Asian { spot: 2.0, strike: 2.0, volatility: 0.5, ..BENCHMARK };
    let continuous = &continuous.under_sobol(midpoints, Brownian::principal_components, 1 << 16)[0];
    for (e, reference, slack) in [
        (geometric, 5.342_560_663_5, 0.0),
        (out_of_the_money, 0.202_38, 2e-5),
        (at_the_money, 4.171, 1e-3),
        (continuous, 0.246_416, 1e-5),
    ] {
        assert_near(e, reference, slack);
        assert!(e.gain.unwrap() > 300.0, "{e} gains {:?}", e.gain);
    }
}

#[test]
fn faults_are_named() {
    let covariance = |entries: &[f64]| CorrelatedNormals::cholesky([0.0; 2], entries).map(drop);
    for (result, words) in [
        (Brownian::bridge([1.0, 0.5]).map(drop), "0.5 at index 1"),
        (Brownian::increments([0.0]).map(drop), "positive time"),
        (Brownian::increments(std::iter::repeat(1.0)).map(drop), "4194304"),
        (Brownian::principal_components(even(2049)).map(drop), "2048"),
        (Brownian::bridge(even(4)).unwrap().fill(&mut Draws::new(1), &mut [0.0; 5]), "a buffer of 4"),
        (covariance(&[1.0; 3]), "square"),
        (covariance(&[1.0; 9]), "mean"),
        (covariance(&[1.0, 0.5, 0.4, 1.0]), "symmetric"),
        (covariance(&[1.0, 1.001, 1.001, 1.0]), "semidefinite"),
        (covariance(&[0.0, 0.1, 0.1, 1.0]), "semidefinite"),
        (covariance(&[-1.0, 0.0, 0.0, 1.0]), "semidefinite"),
    ] {
        let message = result.unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

proptest! {
    #![proptest_config(seeded(4000))]

    #[test]
    fn any_times_give_finite_paths_or_an_error(mut times in prop::collection::vec(any_number(), 0..6), kind in 0..3usize) {
        times.sort_by(f64::total_cmp);
        let valid = times.iter().all(|t| (0.0..=f64::MAX).contains(t)) && times.last() > Some(&0.0);
        let mut path = vec![f64::NAN; times.len()];
        let brownian = CONSTRUCTIONS[kind](times);
        prop_assert_eq!(brownian.is_ok(), valid);
        if let Ok(brownian) = brownian {
            brownian.fill(&mut Draws::new(1), &mut path).unwrap();
            prop_assert!(path.iter().all(|w| w.is_finite()));
        }
    }

    #[test]
    fn any_covariance_gives_finite_vectors_or_an_error([mean, a, b, c] in prop::array::uniform4(any_number())) {
        for construct in [CorrelatedNormals::cholesky, CorrelatedNormals::principal_components] {
            if let Ok(normal) = construct([mean, 0.0], [a, b, b, c]) {
                let mut x = [f64::NAN; 2];
                normal.fill(&mut Draws::new(1), &mut x).unwrap();
                prop_assert!(x.iter().all(|x| x.is_finite()) && b.abs() / 1.000_001 <= a.sqrt() * c.sqrt());
            }
        }
    }
}
