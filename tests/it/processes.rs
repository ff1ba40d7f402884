//! Models in steps, for the tests of the techniques that take them. As plain models they are tested here.

use std::error::Error as _;
use std::ops::ControlFlow::{self, Break, Continue};
use std::rc::Rc;

use varred::prelude::*;

use crate::support::*;

pub const MEAN_WAIT: f64 = 2.088_245_322;

#[derive(Clone, Copy, Default)]
pub struct Walk {
    pub time: u32,
    pub place: f64,
    pub total: f64,
}

/// The mean of `seen` over 50 moves.
pub fn fifty_moves(
    moved: impl Fn(f64, &mut Draws) -> f64 + Sync + Copy,
    seen: fn(f64) -> f64,
) -> impl Stepwise<State = Walk> + Copy {
    Process::new(
        |_: &mut Draws| Walk::default(),
        move |walk: &mut Walk, d: &mut Draws| {
            walk.place = moved(walk.place, d);
            walk.total += seen(walk.place);
            walk.time += 1;
            if walk.time == 50 { Break(walk.total / 50.0) } else { Continue(()) }
        },
    )
}

pub fn mean_wait() -> impl Stepwise<State = Walk> + Copy {
    fifty_moves(|wait, d| (wait + 0.8 * d.exponential() - d.exponential()).max(0.0), |wait| wait)
}

/// A walk from 1 that goes up with probability 0.3, until 0 or the `top`. `output` hears whether it got there.
pub fn ruin<O: varred::Output>(
    top: i32,
    output: fn(bool, &mut Draws) -> O,
) -> impl Stepwise<State = i32> + Copy {
    Process::new(
        |_: &mut Draws| 1,
        move |place: &mut i32, d: &mut Draws| {
            *place += if d.uniform() < 0.3 { 1 } else { -1 };
            if *place == 0 || *place == top { Break(output(*place == top, d)) } else { Continue(()) }
        },
    )
}

pub fn chance_of_top(top: i32) -> f64 {
    (7.0 / 3.0 - 1.0) / ((7.0f64 / 3.0).powi(top) - 1.0)
}

pub fn height(place: &i32) -> f64 {
    f64::from(*place)
}

/// A process as a plain model, and under each technique that sees its state.
pub fn every_way<P: Stepwise + Clone + 'static>(
    process: P,
    key: fn(&P::State) -> f64,
) -> [Box<dyn Estimator + Sync>; 3] {
    [
        Box::new(Crude::new(process.clone())),
        Box::new(SortedChains::new(process.clone(), key)),
        Box::new(MultilevelSplitting::new(process, key)),
    ]
}

#[test]
#[ignore = "slow"]
fn a_process_gives_the_bits_of_its_loop_under_other_techniques() {
    let by_hand = |d: &mut Draws| {
        let waits = (0..50).scan(0.0, |wait: &mut f64, _| {
            *wait = (*wait + 0.8 * d.exponential() - d.exponential()).max(0.0);
            Some(*wait)
        });
        waits.sum::<f64>() / 50.0
    };
    let run = Run::evaluations(4_000).seed(1);
    assert_eq!(Auto::new(mean_wait()).estimate(&run).unwrap(), Auto::new(by_hand).estimate(&run).unwrap());
    let mirrored = Lattice::new(Antithetic::new(mean_wait()), 100).estimate(&run).unwrap();
    assert_eq!(mirrored, Lattice::new(Antithetic::new(by_hand), 100).estimate(&run).unwrap());
    assert_agrees(&mirrored, MEAN_WAIT);
}

#[test]
fn a_state_need_not_be_send_and_a_step_may_take_many_draws() {
    let step = |(count, sum): &mut (Rc<usize>, f64), d: &mut Draws| {
        *sum += (0..**count).map(|_| d.uniform() + d.substream(7).uniform()).sum::<f64>();
        *count = Rc::new(**count / 30);
        if **count == 0 { Break(*sum) } else { Continue(()) }
    };
    for estimator in every_way(Process::new(|_: &mut Draws| (Rc::new(600), 0.0), step), |state| state.1) {
        assert_agrees(&estimator.estimate(&Run::evaluations(1_000).seed(1).threads(2)).unwrap(), 620.0);
    }
}

#[test]
fn a_path_that_never_ends_meets_its_limit() {
    let rise = |place: &mut i32, d: &mut Draws| {
        *place += if d.uniform() < 0.6 { 1 } else { -1 };
        if *place == 0 { Break(1.0) } else { Continue(()) }
    };
    let escaping = Process::new(|_: &mut Draws| 1, rise);
    for estimator in every_way(escaping, height) {
        assert_refused(&estimator, &Run::evaluations(1 << 20).seed(1), "has not ended after 10000000 steps");
    }
    let three = Process::new(
        |_: &mut Draws| 0,
        |time: &mut i32, d: &mut Draws| {
            *time += 1;
            if *time == 3 { Break(d.uniform()) } else { Continue(()) }
        },
    );
    let run = Run::evaluations(1_000).seed(1);
    every_way(three.max_steps(3), height)
        .iter()
        .for_each(|enough| assert_agrees(&enough.estimate(&run).unwrap(), 0.5));
    every_way(three.max_steps(2), height)
        .iter()
        .for_each(|short| assert_refused(short, &run, "after 2 steps"));
    every_way(three.max_steps(0), height)
        .iter()
        .for_each(|none| assert_refused(none, &run, "`max_steps` is 0"));
}

#[test]
fn a_failure_is_the_same_on_any_number_of_threads() {
    let fails = |way: u32| {
        let step =
            move |time: &mut i32, d: &mut Draws| -> Result<ControlFlow<f64>, std::num::ParseIntError> {
                *time += 1;
                let is_broken = d.uniform() < 2e-4;
                match way {
                    0 if is_broken => drop("x".parse::<i32>()?),
                    1 if is_broken => return Ok(Break(f64::NAN)),
                    2 if is_broken => d.reweight(f64::NAN),
                    3 if is_broken => return Ok(Break(f64::INFINITY)),
                    _ => {}
                }
                Ok(if *time == 5 { Break(d.uniform()) } else { Continue(()) })
            };
        Process::new(|_: &mut Draws| 0, step)
    };
    for (way, words) in (0..).zip(["invalid digit", "returned NaN", "weight is NaN", "returned inf"]) {
        for estimator in every_way(fails(way), height) {
            let on = |threads: usize| {
                estimator.estimate(&Run::evaluations(50_000).seed(1).threads(threads)).unwrap_err()
            };
            let error = on(1);
            assert!(error.to_string().contains(words) && error.to_string() == on(3).to_string(), "{error}");
            assert_eq!(error.source().is_some_and(|source| source.is::<std::num::ParseIntError>()), way == 0);
        }
    }
    let [_, sorted, split] = every_way(ruin(9, |top, _| top), |place| f64::from(3 - place).sqrt());
    assert_refused(&sorted, &Run::evaluations(5_000).seed(1), "the key of its state is NaN");
    assert_refused(&split, &Run::evaluations(5_000).seed(1), "the score of its state is NaN");
}

#[test]
fn a_process_with_a_generator_of_its_own_is_warned_of() {
    let calls = std::sync::Arc::new(std::sync::atomic::AtomicU32::new(0));
    let noise = move || f64::from(calls.fetch_add(1, std::sync::atomic::Ordering::Relaxed)).sin();
    let step = move |(time, place): &mut (u32, f64), _: &mut Draws| {
        (*time, *place) = (*time + 1, *place + noise());
        if *time == 4 { Break(*place) } else { Continue(()) }
    };
    for estimator in every_way(Process::new(|_: &mut Draws| (0, 0.0), step), |state| state.1) {
        assert!(
            estimator
                .estimate(&Run::evaluations(2_000))
                .unwrap()
                .warnings
                .contains(&Warning::VariesWithoutDraws)
        );
    }
}

/// No path ends until the watcher has been heard, which it only can be from within a replicate.
#[test]
#[ignore = "slow"]
fn a_watcher_is_heard_on_its_own_thread_while_paths_advance() {
    use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    for (threads, is_in_pool) in
        [(Some(1), false), (Some(2), false), (None, false), (Some(2), true), (None, true)]
    {
        for is_split in [false, true] {
            let check = || {
                let is_heard = std::sync::Arc::new(AtomicBool::new(false));
                let step = |_: &mut (), d: &mut Draws| {
                    if is_heard.load(Relaxed) { Break(d.uniform()) } else { Continue(()) }
                };
                let process = Process::new(|_: &mut Draws| (), step).max_steps(u64::MAX);
                let (caller, heard) = (std::thread::current().id(), is_heard.clone());
                let run = Run::evaluations(1 << 30).seed(1).watch(move |_| {
                    assert_eq!(std::thread::current().id(), caller);
                    heard.store(true, Relaxed);
                    Break(())
                });
                let run = threads.map_or(run.clone(), |threads| run.threads(threads));
                let e = match is_split {
                    true => MultilevelSplitting::new(process, |_: &()| 0.0).estimate(&run),
                    false => SortedChains::new(process, |_: &()| 0.0).estimate(&run),
                };
                assert_eq!(e.as_ref().unwrap().stop, Stop::Requested);
                assert_agrees(&e.unwrap(), 0.5);
            };
            if is_in_pool { pool.install(check) } else { check() }
        }
    }
}
