//! The ways in which rand and rand_distr read a generator, with their exact means.
//!
//! The tests of `Auto`'s steps include this file too, so it names only what its parent has imported.

use std::f64::consts::{FRAC_2_PI, PI};

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, RngExt};
use rand_distr::multi::Dirichlet;
use rand_distr::weighted::{WeightedAliasIndex, WeightedIndex, WeightedTreeIndex};
use rand_distr::*;

use super::{Crude, Draws, Estimate, Estimator, Run};

const EULER_GAMMA: f64 = 0.577_215_664_901_532_9;

pub type Model<'a> = &'a (dyn Fn(&mut Draws) -> f64 + Sync);

/// A technique around a model, and its estimate on a run.
pub type Technique<'a> = &'a dyn Fn(Model, &Run) -> Estimate;

pub struct Consumer {
    name: String,
    mean: f64,
    model: Box<dyn Fn(&mut Draws) -> f64 + Sync>,
}

fn consumer(name: &str, mean: f64, model: impl Fn(&mut Draws) -> f64 + Sync + 'static) -> Consumer {
    Consumer { name: name.into(), mean, model: Box::new(model) }
}

fn sampler(name: &str, mean: f64, law: impl Distribution<f64> + Sync + 'static) -> Consumer {
    consumer(name, mean, move |d| law.sample(d))
}

fn count(name: &str, mean: f64, law: impl Distribution<u64> + Sync + 'static) -> Consumer {
    consumer(name, mean, move |d| law.sample(d) as f64)
}

fn index(name: &str, law: impl Distribution<usize> + Sync + 'static) -> Consumer {
    consumer(name, 1.6, move |d| law.sample(d) as f64)
}

/// Each bit of the first draw, and every fourth of the second.
pub fn bits() -> Vec<Consumer> {
    let of = |draw: usize, bit: usize| {
        consumer(&format!("bit {bit} of draw {draw}"), 0.5, move |d| {
            ([d.next_u64(), d.next_u64()][draw] >> bit & 1) as f64
        })
    };
    (0..64).map(|bit| of(0, bit)).chain((1..64).step_by(4).map(|bit| of(1, bit))).collect()
}

pub fn of_rand() -> Vec<Consumer> {
    let fixed_points = |d: &mut Draws| {
        let mut cards: [usize; 13] = std::array::from_fn(|place| place);
        cards.shuffle(d);
        cards.iter().enumerate().filter(|(place, card)| place == *card).count() as f64
    };
    let bytes = |d: &mut Draws| {
        let mut bytes = [0u8; 11];
        d.fill_bytes(&mut bytes);
        bytes.iter().filter(|byte| **byte % 4 == 0).count() as f64
    };
    vec![
        consumer("f64", 0.5, |d| d.random()),
        consumer("f32", 0.5, |d| d.random::<f32>().into()),
        consumer("u8", 127.5, |d| d.random::<u8>().into()),
        consumer("a u8 of zero", 1.0 / 256.0, |d| f64::from(d.random::<u8>() == 0)),
        consumer("u16", 32_767.5, |d| d.random::<u16>().into()),
        consumer("i8", -0.5, |d| d.random::<i8>().into()),
        consumer("u64 modulo 48", 23.5, |d| (d.random::<u64>() % 48) as f64),
        consumer("bool", 0.5, |d| d.random::<bool>().into()),
        consumer("a die", 3.5, |d| d.random_range(1..=6).into()),
        consumer("a range of u64", 499.5, |d| d.random_range(0..1000u64) as f64),
        consumer("a range of f64", 3.0, |d| d.random_range(1.0..5.0)),
        consumer("random_bool", 0.3, |d| d.random_bool(0.3).into()),
        consumer("random_ratio", 2.0 / 7.0, |d| d.random_ratio(2, 7).into()),
        consumer("shuffle", 1.0, fixed_points),
        consumer("choose", 4.0, |d| *[1.0, 2.0, 9.0].choose(d).unwrap()),
        consumer("fill_bytes", 2.75, bytes),
    ]
}

/// Every sampler. A law without a fourth moment is read through its distribution function.
pub fn of_rand_distr() -> Vec<Consumer> {
    let cauchy = Cauchy::new(0.0, 1.0).unwrap();
    let dirichlet = Dirichlet::new(&[0.5, 1.5, 2.0]).unwrap();
    let weights = [1.0, 2.0, 7.0];
    let zeta = Zeta::new(2.0).unwrap();
    vec![
        sampler("StandardNormal", 0.0, StandardNormal),
        consumer("its square", 1.0, |d| d.sample::<f64>(StandardNormal).powi(2)),
        sampler("Exp1", 1.0, Exp1),
        sampler("Open01", 0.5, Open01),
        sampler("OpenClosed01", 0.5, OpenClosed01),
        sampler("Uniform", 1.0, Uniform::new(-1.0, 3.0).unwrap()),
        sampler("Beta", 0.4, Beta::new(2.0, 3.0).unwrap()),
        sampler("ChiSquared", 3.0, ChiSquared::new(3.0).unwrap()),
        sampler("Exp", 0.25, Exp::new(4.0).unwrap()),
        sampler("FisherF", 30.0 / 28.0, FisherF::new(5.0, 30.0).unwrap()),
        sampler("Frechet", libm::tgamma(0.9), Frechet::new(0.0, 1.0, 10.0).unwrap()),
        sampler("Gamma", 7.0, Gamma::new(3.5, 2.0).unwrap()),
        sampler("Gamma of a small shape", 0.4, Gamma::new(0.4, 1.0).unwrap()),
        sampler("Gumbel", EULER_GAMMA, Gumbel::new(0.0, 1.0).unwrap()),
        sampler("InverseGaussian", 2.0, InverseGaussian::new(2.0, 5.0).unwrap()),
        sampler("LogNormal", 0.125f64.exp(), LogNormal::new(0.0, 0.5).unwrap()),
        sampler("Normal", 2.0, Normal::new(2.0, 3.0).unwrap()),
        sampler("NormalInverseGaussian", 0.75, NormalInverseGaussian::new(5.0, 3.0).unwrap()),
        sampler("Pareto", 10.0 / 9.0, Pareto::new(1.0, 10.0).unwrap()),
        sampler("Pert", 1.5, Pert::new(0.0, 5.0).with_mode(1.0).unwrap()),
        sampler("Poisson", 3.0, Poisson::new(3.0).unwrap()),
        sampler("Poisson of a large mean", 80.0, Poisson::new(80.0).unwrap()),
        sampler("SkewNormal", 0.6 * FRAC_2_PI.sqrt(), SkewNormal::new(0.0, 1.0, 0.75).unwrap()),
        sampler("StudentT", 0.0, StudentT::new(10.0).unwrap()),
        sampler("Triangular", 2.0, Triangular::new(0.0, 5.0, 1.0).unwrap()),
        sampler("Weibull", PI.sqrt() / 2.0, Weibull::new(1.0, 2.0).unwrap()),
        sampler("Zipf", 18.0 / 11.0, Zipf::new(3.0, 1.0).unwrap()),
        count("Binomial", 3.0, Binomial::new(10, 0.3).unwrap()),
        count("Binomial of many trials", 300.0, Binomial::new(1000, 0.3).unwrap()),
        count("Geometric", 9.0, Geometric::new(0.1).unwrap()),
        count("StandardGeometric", 1.0, StandardGeometric),
        count("Hypergeometric", 2.0, Hypergeometric::new(50, 10, 10).unwrap()),
        count("Hypergeometric of many draws", 200.0, Hypergeometric::new(5000, 1000, 1000).unwrap()),
        index("WeightedIndex", WeightedIndex::new(weights).unwrap()),
        index("WeightedAliasIndex", WeightedAliasIndex::new(weights.to_vec()).unwrap()),
        index("WeightedTreeIndex", WeightedTreeIndex::new(weights).unwrap()),
        consumer("Bernoulli", 0.2, |d| d.sample(Bernoulli::new(0.2).unwrap()).into()),
        consumer("Alphanumeric", 10.0 / 62.0, |d| d.sample(Alphanumeric).is_ascii_digit().into()),
        consumer("Cauchy", 0.75, move |d| (d.sample(cauchy) < 1.0).into()),
        consumer("Zeta", 6.0 / (PI * PI), move |d| (d.sample(zeta) == 1.0).into()),
        consumer("Dirichlet", 0.125, move |d| d.sample(&dirichlet)[0]),
        consumer("UnitCircle", 0.5, |d| d.sample::<[f64; 2]>(UnitCircle)[0].powi(2)),
        consumer("UnitDisc", 0.25, |d| d.sample::<[f64; 2]>(UnitDisc)[0].powi(2)),
        consumer("UnitSphere", 1.0 / 3.0, |d| d.sample::<[f64; 3]>(UnitSphere)[0].powi(2)),
        consumer("UnitBall", 0.2, |d| d.sample::<[f64; 3]>(UnitBall)[0].powi(2)),
    ]
}

pub fn all() -> Vec<Consumer> {
    [bits(), of_rand(), of_rand_distr()].into_iter().flatten().collect()
}

/// Asserts that each consumer has its mean under a technique, and an error of at most `most_loss` times crude sampling's.
///
/// A digit that is fixed within a replicate would raise that error 30 times or more. False alarms: 1 in 10⁷ for each.
#[track_caller]
pub fn assert_consumers(name: &str, technique: Technique, consumers: &[Consumer], most_loss: f64) {
    let reach =
        |e: &Estimate| Estimate::new(0.0, e.std_err, e.degrees_of_freedom, 1.0 - 1e-7).unwrap().ci.high;
    let mut faults = Vec::new();
    for (seed, consumer) in (0..).zip(consumers) {
        let run = Run::evaluations(1 << 16).seed(seed).threads(1);
        let own = technique(&*consumer.model, &run);
        let crude = Crude::new(&*consumer.model).estimate(&run).unwrap();
        let is_right = (own.mean - consumer.mean).abs() <= reach(&own).max(reach(&crude));
        if !is_right || own.std_err > most_loss * crude.std_err {
            faults.push(format!(
                "{}: {own} for {}, where crude sampling gives {crude}",
                consumer.name, consumer.mean
            ));
        }
    }
    assert!(faults.is_empty(), "under {name}:\n{}", faults.join("\n"));
}
