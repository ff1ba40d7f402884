//! State of each thread's own, and what else a simulator may bring: its own types of number and of error.

use std::error::Error;
use std::rc::Rc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc::{Sender, channel};
use std::thread::{self, ThreadId};

use varred::prelude::*;

use crate::support::*;

/// Neither `Send` nor `Sync`. It tells whether it was dropped on the thread that made it.
struct State {
    home: Rc<ThreadId>,
    dropped_at_home: Sender<bool>,
}

impl Drop for State {
    fn drop(&mut self) {
        self.dropped_at_home.send(*self.home == thread::current().id()).unwrap();
    }
}

fn smooth(d: &mut Draws) -> f64 {
    (d.uniform() + 0.5 * d.normal()).exp()
}

/// Calls `estimate` on a model with state, and gives the states made and the drops that it has heard of.
fn states(estimate: impl FnOnce(&(dyn Estimator + Sync)), waits: bool) -> (usize, Vec<bool>) {
    let made = AtomicUsize::new(0);
    let (sender, drops) = channel();
    let make = || {
        made.fetch_add(1, SeqCst);
        State { home: Rc::new(thread::current().id()), dropped_at_home: sender.clone() }
    };
    estimate(&Auto::new(WithScratch::new(make, |state: &mut State, d: &mut Draws| {
        assert_eq!(*state.home, thread::current().id());
        smooth(d)
    })));
    drop(sender);
    (made.into_inner(), if waits { drops.iter().collect() } else { drops.try_iter().collect() })
}

#[test]
fn a_thread_makes_its_state_once_and_drops_it_with_the_run() {
    let run = Run::evaluations(50_000).seed(1);
    let plain = Auto::new(smooth).estimate(&run).unwrap();
    for (run, threads) in
        [(run.clone(), rayon::current_num_threads()), (run.clone().threads(1), 1), (run.threads(3), 3)]
    {
        let (made, drops) = states(|model| assert_eq!(model.estimate(&run).unwrap(), plain), false);
        assert!((1..=threads).contains(&made));
        assert_eq!(drops, vec![true; made]);
    }
}

#[test]
fn the_threads_of_the_callers_pool_drop_their_states_too() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    let run = Run::evaluations(50_000).seed(1);
    let (made, drops) = states(|model| drop(pool.install(|| model.estimate(&run)).unwrap()), true);
    assert!((1..=3).contains(&made));
    assert_eq!(drops, vec![true; made]);
}

#[test]
fn systems_and_nested_runs_have_states_of_their_own() {
    let holding =
        |value: f64| WithScratch::new(move || value, |own: &mut f64, d: &mut Draws| *own + 0.0 * d.uniform());
    let run = Run::evaluations(200).seed(1);
    assert_eq!(CommonRandomNumbers::new(holding(5.0), holding(2.0)).estimate(&run).unwrap().mean, 3.0);
    let outer = WithScratch::new(
        || 7.0,
        |own: &mut f64, _: &mut Draws| Crude::new(holding(1.0)).estimate(&run).map(|inner| *own + inner.mean),
    );
    assert_eq!(Crude::new(outer).estimate(&run).unwrap().mean, 8.0);
}

#[test]
fn the_vectorized_form_agrees() {
    let lanes = WithScratch::vectorized(Vec::new, |path: &mut Vec<Lanes>, d: &mut LaneDraws| {
        path.clear();
        path.extend([d.uniform(), d.normal()]);
        path[0] * path[1]
    });
    let run = Run::evaluations(5_000).seed(1);
    let plain = Sobol::new(|d: &mut Draws| d.uniform() * d.normal(), 2).estimate(&run).unwrap();
    assert_eq!(Sobol::new(lanes, 2).estimate(&run).unwrap(), plain);
}

#[test]
fn every_type_of_number_is_an_output() {
    let run = Run::evaluations(1_000).seed(1);
    let plain = Crude::new(|d: &mut Draws| (100.0 * d.uniform()).floor()).estimate(&run).unwrap();
    macro_rules! each {
        ($($number:ty)*) => {$(
            let model = |d: &mut Draws| [(100.0 * d.uniform()).floor() as $number];
            assert_eq!(Crude::new(model).estimate(&run).unwrap(), plain);
        )*};
    }
    each!(i8 u8 i16 u16 i32 u32 i64 u64 i128 u128 isize usize f32);
}

#[test]
fn an_error_that_cannot_be_sent_keeps_its_text_and_its_sources() {
    let model = Fallible::new(|d: &mut Draws| {
        let inner = Crude::new(|_: &mut Draws| "x".parse::<f64>());
        Ok(if d.uniform() < 0.99 { 1.0 } else { inner.estimate(&Run::evaluations(2).seed(5))?.mean })
    });
    let run = Run::evaluations(1_000).seed(1);
    assert_refused(&Crude::new(model), &run, "with seed 5");
    let error = Crude::new(model).estimate(&run).unwrap_err();
    assert_eq!(error.source().and_then(Error::source).unwrap().to_string(), "invalid float literal");
}
