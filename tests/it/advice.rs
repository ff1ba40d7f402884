//! Simulators that were written for rand: what they gain, and what they are told when they gain little.

use std::sync::atomic::{AtomicU64, Ordering};

use rand::rngs::StdRng;
use rand::{Rng, RngExt, SeedableRng};
use varred::distr::{self, Distribution};
use varred::prelude::*;
use varred::{Advice, rand_distr};

use crate::support::*;

fn asian_call<R: Rng + ?Sized>(rng: &mut R, normal: impl Distribution<f64>) -> f64 {
    asian_call_of(|| normal.sample(rng))
}

fn asian_call_of(mut normal: impl FnMut() -> f64) -> f64 {
    let mut price = 100.0;
    let prices = (0..64).map(|_| {
        price *= (0.03 / 64.0 + 0.025 * normal()).exp();
        price
    });
    (prices.sum::<f64>() / 64.0 - 100.0).max(0.0) * (-0.05f64).exp()
}

fn advice(model: impl Model, evaluations: u64) -> Vec<Advice> {
    let (e, plan) = Auto::new(model).estimate_with_plan(&Run::evaluations(evaluations).seed(1)).unwrap();
    assert_eq!(e.details.advice, plan.advice());
    for text in [e.to_string(), plan.to_string()] {
        assert_eq!(text.contains("advice: "), !plan.advice().is_empty());
    }
    assert_eq!(e.warnings, [], "{e}\n{plan}");
    e.details.advice
}

#[test]
fn the_drop_in_gains_as_much_as_the_draws_do() {
    let run = Run::evaluations(1 << 17).seed(7);
    let own = Auto::new(|d: &mut Draws| asian_call_of(|| d.normal())).estimate(&run).unwrap();
    let dropped_in = Auto::new(|d: &mut Draws| asian_call(d, distr::StandardNormal)).estimate(&run).unwrap();
    assert_agrees(&dropped_in, 5.836_85);
    assert!(own.gain.unwrap() > 1e5 && dropped_in.gain.unwrap() > 0.5 * own.gain.unwrap(), "{dropped_in:?}");
    assert_eq!(dropped_in.details.advice, []);
}

#[test]
fn each_obstacle_gets_its_advice() {
    let ziggurat = |d: &mut Draws| asian_call(d, rand_distr::StandardNormal);
    assert_eq!(advice(ziggurat, 20_000), [Advice::ReadsLastBits]);
    assert_eq!(advice(ziggurat, 500), [Advice::DrawCountVaries]);
    assert_eq!(
        Auto::new(ziggurat).learn(&Run::evaluations(20_000).seed(1)).unwrap().advice(),
        [Advice::ReadsLastBits]
    );
    assert_eq!(advice(|d: &mut Draws| d.substream(1).with(ziggurat), 20_000), [Advice::ReadsLastBits]);
    let seeded = |d: &mut Draws| StdRng::seed_from_u64(d.next_u32().into()).random::<f64>();
    assert_eq!(advice(seeded, 20_000), [Advice::ReadsLastBits]);
    assert_eq!(advice(|d: &mut Draws| d.fork().random::<f64>(), 20_000), [Advice::ForkedGenerator]);
    let by_rejection = |d: &mut Draws| d.sample::<[f64; 3]>(rand_distr::UnitBall)[0].exp();
    assert_eq!(advice(by_rejection, 20_000), [Advice::DrawCountVaries]);
}

#[test]
fn several_outputs_show_their_advice_once() {
    let forked = Auto::new(|d: &mut Draws| d.fork().random::<[f64; 3]>());
    let all = forked.estimate_all(&Run::evaluations(20_000).seed(1)).unwrap();
    assert!(all.iter().all(|e| e.to_string().contains("advice")));
    assert_eq!(all.to_string().matches("advice").count(), 1, "{all}");
}

#[test]
fn models_without_those_obstacles_get_none() {
    let hard = |d: &mut Draws| (0..200).filter(|_| d.random_bool(0.5)).count() % 5;
    assert_eq!(advice(hard, 20_000), []);
    let varying = |d: &mut Draws| (0..).take_while(|_| d.uniform() < 0.95).count();
    assert_eq!(advice(varying, 20_000), []);
    let compound = |d: &mut Draws| {
        let count = d.sample(distr::Poisson::new(5.0).unwrap()) as usize;
        distr::Exp::new(1.0f64).unwrap().sample_iter(d).take(count).sum::<f64>()
    };
    assert_eq!(advice(compound, 20_000), []);
    let steep = |d: &mut Draws| d.sample(distr::Gamma::new(0.1f64, 1.0).unwrap()) + d.random::<f32>() as f64;
    assert_eq!(advice(steep, 20_000), []);
}

#[test]
fn a_model_that_varies_without_draws_is_warned_of() {
    let calls = AtomicU64::new(0);
    let on_its_own =
        |_: &mut Draws| StdRng::seed_from_u64(calls.fetch_add(1, Ordering::Relaxed)).random::<f64>();
    let levels = |_: usize, d: &mut Draws| (on_its_own(d), 0.5);
    let techniques: [&dyn Estimator; 5] = [
        &Crude::new(on_its_own),
        &Auto::new(on_its_own),
        &Vegas::new(on_its_own, 2),
        &Quantile::new(on_its_own, 0.5),
        &Multilevel::new(levels),
    ];
    for technique in techniques {
        let e = technique.estimate(&Run::evaluations(10_000).seed(1)).unwrap();
        assert!(e.warnings.contains(&Warning::VariesWithoutDraws), "{e}");
    }
    let split = Splitting::new(|d: &mut Draws| d.substream(0).uniform(), |u: &f64, _: &mut Draws| *u);
    let harmless: [&dyn Estimator; 3] = [
        &Vegas::new(|_: &mut Draws| 1.0, 2),
        &split,
        &Multilevel::new(|level: usize, _: &mut Draws| (level as f64, 0.0)),
    ];
    for technique in harmless {
        let e = technique.estimate(&Run::evaluations(10_000).seed(1)).unwrap();
        assert!(!e.warnings.contains(&Warning::VariesWithoutDraws), "{e}");
    }
}

#[test]
fn a_fork_is_seeded_by_one_draw() {
    let [mut forked, mut read] = [1, 1].map(Draws::new);
    assert_eq!(forked.fork(), varred::rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(read.next_u64()));
    assert_eq!(forked.substream(2).fork(), SeedableRng::seed_from_u64(read.substream(2).next_u64()));
    assert_eq!(forked.uniform(), read.uniform());
    let hashed = |d: &mut Draws| d.fork().random::<f64>();
    let estimates = over_seeds(&Lattice::new(Antithetic::new(hashed), 1), &Run::evaluations(2_048), 400);
    assert_unbiased(&estimates, 0.5);
    assert_honest_error(&estimates, 0.5);
}
