//! `varred::distr` against exact quantiles, and against `rand_distr` on the same source.

use std::convert::Infallible;

use rand::{Rng, SeedableRng, TryRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use varred::distr::{self, Distribution};
use varred::prelude::*;

/// Gives these bits, once.
struct OneDraw(Option<u64>);

impl TryRng for OneDraw {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        self.try_next_u64().map(|bits| (bits >> 32) as u32)
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(self.0.take().expect("a number takes one draw"))
    }

    fn try_fill_bytes(&mut self, _: &mut [u8]) -> Result<(), Infallible> {
        unreachable!("no law asks for bytes")
    }
}

type Sampler = Box<dyn Fn(&mut dyn Rng) -> f64>;

/// Defines a function that builds a law by name, from either crate and for either float. An error comes as its text.
macro_rules! laws_of {
    ($function:ident, $module:ident, $float:ty) => {
        fn $function(name: &str, parameters: &[f64]) -> Result<Sampler, String> {
            use $module::*;
            fn real<E: std::fmt::Debug>(
                law: Result<impl Distribution<$float> + 'static, E>,
            ) -> Result<Sampler, String> {
                let law = law.map_err(|error| format!("{error:?}"))?;
                Ok(Box::new(move |rng| law.sample(rng).into()))
            }
            fn count<E: std::fmt::Debug>(
                law: Result<impl Distribution<u64> + 'static, E>,
            ) -> Result<Sampler, String> {
                let law = law.map_err(|error| format!("{error:?}"))?;
                Ok(Box::new(move |rng| law.sample(rng) as f64))
            }
            let p = |at: usize| parameters[at] as $float;
            let n = |at: usize| parameters[at] as u64;
            match name {
                "StandardNormal" => real(Ok::<_, ()>(StandardNormal)),
                "Exp1" => real(Ok::<_, ()>(Exp1)),
                "Normal" => real(Normal::new(p(0), p(1))),
                "NormalByCv" => real(Normal::from_mean_cv(p(0), p(1))),
                "LogNormal" => real(LogNormal::new(p(0), p(1))),
                "LogNormalByCv" => real(LogNormal::from_mean_cv(p(0), p(1))),
                "Exp" => real(Exp::new(p(0))),
                "Weibull" => real(Weibull::new(p(0), p(1))),
                "Pareto" => real(Pareto::new(p(0), p(1))),
                "Gumbel" => real(Gumbel::new(p(0), p(1))),
                "Frechet" => real(Frechet::new(p(0), p(1), p(2))),
                "Cauchy" => real(Cauchy::new(p(0), p(1))),
                "Triangular" => real(Triangular::new(p(0), p(1), p(2))),
                "Gamma" => real(Gamma::new(p(0), p(1))),
                "ChiSquared" => real(ChiSquared::new(p(0))),
                "Beta" => real(Beta::new(p(0), p(1))),
                "Pert" => real(Pert::new(p(0), p(1)).with_mode(p(2))),
                "PertByMean" => real(Pert::new(0.0, p(0)).with_shape(p(1)).with_mean(p(2))),
                "StudentT" => real(StudentT::new(p(0))),
                "FisherF" => real(FisherF::new(p(0), p(1))),
                "InverseGaussian" => real(InverseGaussian::new(p(0), p(1))),
                "Poisson" => real(Poisson::new(p(0))),
                "Binomial" => count(Binomial::new(n(0), parameters[1])),
                "Geometric" => count(Geometric::new(parameters[0])),
                "Hypergeometric" => count(Hypergeometric::new(n(0), n(1), n(2))),
                _ => unreachable!("{name}"),
            }
        }
    };
}

laws_of!(ours, distr, f64);
laws_of!(ours_in_f32, distr, f32);
laws_of!(theirs, rand_distr, f64);
laws_of!(theirs_in_f32, rand_distr, f32);

/// Each law with some ordinary parameters.
const ORDINARY: [(&str, &[f64]); 25] = [
    ("StandardNormal", &[]),
    ("Exp1", &[]),
    ("Normal", &[1.0, 3.0]),
    ("NormalByCv", &[5.0, 0.5]),
    ("LogNormal", &[1.0, 0.5]),
    ("LogNormalByCv", &[5.0, 0.8]),
    ("Exp", &[3.0]),
    ("Weibull", &[3.0, 1.5]),
    ("Pareto", &[3.0, 1.5]),
    ("Gumbel", &[1.0, 2.0]),
    ("Frechet", &[1.0, 2.0, 3.0]),
    ("Cauchy", &[1.0, 2.0]),
    ("Triangular", &[1.0, 5.0, 2.0]),
    ("Gamma", &[0.7, 2.0]),
    ("ChiSquared", &[3.0]),
    ("Beta", &[0.6, 3.0]),
    ("Pert", &[1.0, 5.0, 2.0]),
    ("PertByMean", &[5.0, 7.0, 2.0]),
    ("StudentT", &[3.0]),
    ("FisherF", &[3.0, 8.0]),
    ("InverseGaussian", &[2.0, 0.7]),
    ("Poisson", &[20.0]),
    ("Binomial", &[50.0, 0.7]),
    ("Geometric", &[0.2]),
    ("Hypergeometric", &[200.0, 130.0, 40.0]),
];

fn at(law: &Sampler, bits: u64) -> f64 {
    law(&mut OneDraw(Some(bits)))
}

/// scripts/quantile_reference.py makes the file. Its parameters are exact in both floats.
#[test]
fn each_number_is_the_exact_quantile_of_one_draw() {
    let mut lines = include_str!("../data/quantiles.txt").lines().map(|line| line.split_once('|').unwrap());
    let numbers =
        |text: &str| text.split_whitespace().map(|word| word.parse().unwrap()).collect::<Vec<f64>>();
    let steps = numbers(lines.next().unwrap().1);
    let mut faults = Vec::new();
    for (head, quantiles) in lines {
        let (name, parameters) = head.split_once(' ').unwrap();
        for (build, tolerance) in [(ours as fn(&str, &[f64]) -> _, 2e-12), (ours_in_f32, 1e-6)] {
            let law = build(name, &numbers(parameters)).unwrap();
            for (step, exact) in steps.iter().zip(numbers(quantiles)) {
                let found = at(&law, (*step as u64) << 12);
                let is_beyond_f32 =
                    tolerance > 1e-9 && !(exact as f32).is_normal() && found as f32 == exact as f32;
                if !(is_beyond_f32 || (found - exact).abs() <= tolerance * exact.abs()) {
                    faults.push(format!("{head}at {step}: {found:e} for {exact:e}"));
                }
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

/// The largest gap between the distribution functions of two samples of one size.
fn largest_gap(mut a: Vec<f64>, mut b: Vec<f64>) -> f64 {
    a.sort_by(f64::total_cmp);
    b.sort_by(f64::total_cmp);
    let up_to = |sample: &[f64], x: f64| sample.partition_point(|own| *own <= x) as f64 / a.len() as f64;
    a.iter().chain(&b).map(|x| (up_to(&a, *x) - up_to(&b, *x)).abs()).fold(0.0, f64::max)
}

/// By Kolmogorov and Smirnov. False alarms: 2 exp(−16), or 1 in 4 million, for each.
fn assert_one_law(name: &str, ours: impl Fn(&mut dyn Rng) -> f64, theirs: impl Fn(&mut dyn Rng) -> f64) {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let a = (0..40_000).map(|_| ours(&mut rng)).collect();
    let b = (0..40_000).map(|_| theirs(&mut rng)).collect();
    let gap = largest_gap(a, b);
    assert!(gap < 0.02, "{name}: {gap}");
}

#[test]
fn the_same_source_has_the_same_law_in_both_crates() {
    for (name, parameters) in ORDINARY {
        assert_one_law(name, ours(name, parameters).unwrap(), theirs(name, parameters).unwrap());
    }
    macro_rules! in_both {
        ($rng:ident: $($sample:expr;)*) => {$(
            assert_one_law(
                stringify!($sample),
                |$rng| { use distr::*; $sample },
                |$rng| { use rand_distr::*; $sample },
            );
        )*};
    }
    let along = |point: &[f64]| point.iter().zip([0.3, -1.0, 0.7]).map(|(x, slope)| x * slope).sum::<f64>();
    in_both! { rng:
        along(&Distribution::<[f64; 2]>::sample(&UnitCircle, rng));
        along(&Distribution::<[f64; 2]>::sample(&UnitDisc, rng));
        along(&Distribution::<[f64; 3]>::sample(&UnitSphere, rng));
        along(&Distribution::<[f32; 3]>::sample(&UnitBall, rng).map(f64::from));
        along(&multi::Dirichlet::new(&[0.5, 2.0, 1.0]).unwrap().sample(rng));
        along(&multi::Dirichlet::new(&[1e-4, 3e-4, 2e-4]).unwrap().sample(rng)).mul_add(1e3, 0.5).floor();
        weighted::WeightedAliasIndex::new(vec![3u8, 0, 1, 9, 0]).unwrap().sample(rng) as f64;
        Zipf::new(10.0, 1.5).unwrap().sample(rng);
    }
}

const EXTREMES: [f64; 19] = [
    f64::NAN,
    f64::NEG_INFINITY,
    -1.0,
    -0.0,
    0.0,
    5e-324,
    1e-300,
    1e-70,
    1e-18,
    1e-5,
    0.5,
    1.0,
    40.0,
    1e9,
    1e18,
    1.8e19,
    1e70,
    f64::MAX,
    f64::INFINITY,
];

fn each_extreme(count: usize) -> impl Iterator<Item = Vec<f64>> {
    let size = EXTREMES.len();
    let digits =
        move |case: usize| (0..count as u32).map(|at| EXTREMES[case / size.pow(at) % size]).collect();
    (0..size.pow(count as u32)).map(digits)
}

#[test]
fn constructors_refuse_what_rand_distr_does() {
    for (name, ordinary) in ORDINARY {
        // Its hypergeometric constructor takes time in proportion to the population.
        let is_quick = |parameters: &Vec<f64>| name != "Hypergeometric" || parameters[0] < 1e3;
        for parameters in each_extreme(ordinary.len()).filter(is_quick) {
            let verdicts = [ours, theirs, ours_in_f32, theirs_in_f32].map(|law| law(name, &parameters).err());
            assert_eq!([&verdicts[0], &verdicts[2]], [&verdicts[1], &verdicts[3]], "{name} {parameters:?}");
        }
    }
    for weights in (0..=2).flat_map(each_extreme) {
        let text = |error: Option<&dyn std::fmt::Debug>| format!("{error:?}");
        assert_eq!(
            text(distr::multi::Dirichlet::new(&weights).as_ref().err().map(|error| error as _)),
            text(rand_distr::multi::Dirichlet::new(&weights).as_ref().err().map(|error| error as _)),
        );
        assert_eq!(
            distr::weighted::WeightedAliasIndex::new(weights.clone()).err(),
            rand_distr::weighted::WeightedAliasIndex::new(weights).err()
        );
    }
}

#[test]
fn any_finite_parameters_give_numbers_that_rise_with_the_draw() {
    let draws = [0, 1 << 30, 1 << 56, 5 << 60, 1 << 63, 11 << 60, !(1 << 56) << 56, !0 << 30, !0];
    let mut draws = draws.to_vec();
    draws.sort_unstable();
    let mut faults = Vec::new();
    for (name, ordinary) in ORDINARY {
        for parameters in each_extreme(ordinary.len()).filter(|all| all.iter().all(|x| x.abs() < f64::MAX)) {
            let Ok(law) = ours(name, &parameters) else { continue };
            let values: Vec<f64> = draws.iter().map(|bits| at(&law, *bits)).collect();
            let is_flipped = name.contains("Normal") && parameters.iter().any(|x| *x < 0.0);
            let rises = |pair: &[f64]| pair[0] <= pair[1] || pair[0] - pair[1] < 1e-14 * pair[0].abs();
            if !(is_flipped || values.windows(2).all(rises)) {
                faults.push(format!("{name} {parameters:?}: {values:?}"));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn huge_counts_keep_their_last_digits() {
    let failures = |bits: u64| {
        u64::MAX
            - distr::Hypergeometric::new(u64::MAX, u64::MAX - 2, u64::MAX)
                .unwrap()
                .sample(&mut OneDraw(Some(bits)))
    };
    assert_eq!([failures(0), failures(!0)], [2, 2]);
    let nearly_all = distr::Binomial::new((1 << 55) + 1, 1.0 - f64::EPSILON / 2.0).unwrap();
    assert_eq!(nearly_all.sample(&mut OneDraw(Some(1 << 63))), (1 << 55) + 1 - 4);
}

#[test]
fn weights_divide_the_draws_in_order() {
    let weights = vec![0.0, 1.0, 0.0, 2.0, 5.0, 0.0];
    let by_guide = distr::weighted::WeightedAliasIndex::new(weights.clone()).unwrap();
    let by_search = distr::weighted::WeightedIndex::new(&weights).unwrap();
    for (bits, index) in [(0, 1), ((1 << 61) - 1, 1), (1 << 61, 3), ((3 << 61) - 1, 3), (3 << 61, 4), (!0, 4)]
    {
        assert_eq!(by_guide.sample(&mut OneDraw(Some(bits))), index);
        assert_eq!(by_search.sample(&mut OneDraw(Some(bits))), index);
    }
    assert_eq!(by_guide.weights(), weights);
}

/// The bounds that `rand_distr` makes its users write still compile.
fn generic_normal<F: distr::num_traits::Float>(rng: &mut impl Rng) -> F
where
    distr::StandardNormal: Distribution<F>,
{
    distr::Normal::new(F::zero(), F::one()).unwrap().sample(rng)
}

#[test]
fn a_normal_is_that_of_the_draws() {
    assert_eq!(generic_normal::<f64>(&mut Draws::new(3)), Draws::new(3).normal());
}
