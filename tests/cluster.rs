//! Checks of runs that span ranks. Start it under `mpirun`; on its own it checks a cluster of one.

use std::error::Error as _;
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use varred::Error;
use varred::prelude::*;

#[path = "it/catalogue.rs"]
mod catalogue;

fn smooth(d: &mut Draws) -> f64 {
    (d.uniform() + d.uniform()).exp()
}

fn every_estimator_gives_the_bits_of_one_process(rank: usize) {
    for (name, estimator) in catalogue::every_estimator() {
        for run in [Run::evaluations(3_000), Run::evaluations(150_000), Run::relative_tolerance(0.02)] {
            let alone = estimator.estimate(&run.clone().seed(5).threads(1)).unwrap();
            // The ranks need not have the same number of threads.
            assert_eq!(
                estimator.estimate(&run.seed(5).threads(1 + rank % 2).mpi()).unwrap(),
                alone,
                "{name}"
            );
        }
    }
}

fn a_run_without_a_seed_shares_one() {
    let shared = Crude::new(smooth).estimate(&Run::evaluations(50_000).mpi()).unwrap();
    assert_eq!(Crude::new(smooth).estimate(&Run::evaluations(50_000).seed(shared.seed)).unwrap(), shared);
}

fn the_work_is_shared(size: usize) {
    for evaluations in [96, 600_000] {
        let calls = AtomicU64::new(0);
        let counted = |d: &mut Draws| smooth(d) + 0.0 * calls.fetch_add(1, Ordering::Relaxed) as f64;
        Crude::new(counted).estimate(&Run::evaluations(evaluations).mpi()).unwrap();
        let share = calls.into_inner() as f64 * size as f64 / evaluations as f64;
        assert!((share - 1.0).abs() < 0.1, "this rank did {share} of its share");
    }
}

fn one_rank_can_watch_and_stop(rank: usize) {
    let run = Run::evaluations(1 << 40).seed(1).mpi();
    let stop = |progress: &varred::Progress| {
        if progress.evaluations < 50_000 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    let stopped = Crude::new(smooth).estimate(&if rank == 0 { run.watch(stop) } else { run }).unwrap();
    assert_eq!(stopped.stop, Stop::Requested);
    assert_eq!(
        stopped.mean,
        Crude::new(smooth).estimate(&Run::evaluations(stopped.evaluations).seed(1)).unwrap().mean
    );
}

/// Only the first rank's file counts. It is written on the ranks and alone, in turn.
fn a_checkpoint_serves_any_number_of_ranks(rank: usize) {
    let file = std::env::temp_dir().join(format!("varred-cluster-{}.checkpoint", std::process::id()));
    let stopped_at = |run: &Run, count: u64| {
        run.clone().watch(move |p| {
            if p.evaluations < count { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })
    };
    let run = Run::evaluations(30_000).seed(5).threads(1);
    let saved = run.clone().checkpoint(&file);
    for (name, estimator) in catalogue::every_estimator() {
        estimator.estimate(&stopped_at(&saved, 900).mpi()).unwrap();
        assert!(rank == 0 || !file.exists(), "{name}");
        if rank == 0 {
            estimator.estimate(&stopped_at(&saved, 9_000)).unwrap();
        }
        estimator.estimate(&stopped_at(&saved, 20_000).mpi()).unwrap();
        assert_eq!(
            estimator.estimate(&saved.clone().mpi()).unwrap(),
            estimator.estimate(&run).unwrap(),
            "{name}"
        );
        let error = estimator.estimate(&saved.clone().seed(6).mpi()).unwrap_err();
        assert!(error.to_string().contains("another seed"), "{name}: {error}");
        if rank == 0 {
            std::fs::remove_file(&file).unwrap();
        }
    }
}

/// Ranks that parted in their course or in their results would fail.
fn ranks_of_unequal_pace_stop_together(rank: usize) {
    let time = Duration::from_millis(60);
    let uneven = move |d: &mut Draws| {
        std::thread::sleep(Duration::from_micros(200) * rank as u32);
        smooth(d)
    };
    let mut estimators = catalogue::every_estimator();
    estimators.push(("uneven", Box::new(Auto::new(uneven))));
    for (name, estimator) in estimators {
        for run in [Run::duration(time), Run::evaluations(100_000_000).max_duration(time)] {
            let e =
                estimator.estimate(&run.threads(1).mpi()).unwrap_or_else(|error| panic!("{name}: {error}"));
            assert!(matches!(e.stop, Stop::Time | Stop::Ceiling), "{name}: {e:?}");
        }
    }
}

fn failures_end_all_ranks(rank: usize, size: usize) {
    let run = Run::evaluations(400_000).seed(1);
    let is_last = rank + 1 == size;
    let rare_nan = Crude::new(|d: &mut Draws| (0.99999 - d.uniform()).sqrt());
    let shared = rare_nan.estimate(&run.clone().mpi()).unwrap_err();
    assert_eq!(shared.to_string(), rare_nan.estimate(&run).unwrap_err().to_string());

    let run = run.mpi();
    let error = Crude::new(|d: &mut Draws| if is_last { Err("disk full") } else { Ok(d.uniform()) })
        .estimate(&run)
        .unwrap_err();
    assert_eq!(error.source().unwrap().to_string(), "disk full");

    let hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(|_| {}));
    let panics = Crude::new(|d: &mut Draws| if is_last { panic!("out of cheese") } else { d.uniform() });
    let outcome = catch_unwind(AssertUnwindSafe(|| panics.estimate(&run)));
    std::panic::set_hook(hook);
    match outcome {
        Ok(result) => assert!(!is_last && result.unwrap_err().to_string().contains("out of cheese")),
        Err(_) => assert!(is_last),
    }

    let error = Crude::new(smooth).estimate(&run.threads(usize::from(!is_last))).unwrap_err();
    assert!(error.to_string().contains("threads"), "{error}");
}

fn different_runs_are_refused(rank: usize) {
    let run = Run::evaluations(50_000).seed(1).mpi();
    let odd = rank % 2;
    let results = [
        Crude::new(smooth).estimate(&run.clone().seed(odd as u64)),
        Crude::new(smooth).estimate(&Run::evaluations(50_000 + odd as u64).mpi()),
        Stratified::new(smooth, Strata::grid([10 + odd])).estimate(&run),
        LatinHypercube::new(smooth, 1 + odd).estimate(&run),
        if odd == 1 { Crude::new(smooth).estimate(&run) } else { Antithetic::new(smooth).estimate(&run) },
    ];
    for result in results {
        assert!(matches!(result, Err(Error::Cluster { .. })), "{result:?}");
    }
    assert!(Crude::new(|d: &mut Draws| vec![d.uniform(); 1 + odd]).estimate_all(&run).is_err());
}

/// The last rank leaves early, in the given way. The job must end, and the others say why.
fn leave_early(way: &str) -> Result<(), Box<dyn std::error::Error>> {
    let estimate = || Crude::new(smooth).estimate(&Run::evaluations(50_000).mpi());
    estimate()?;
    let last = varred::cluster::ranks()? - 1;
    let is_last = varred::cluster::rank()? == last;
    match way {
        "exit-in-a-model" => {
            let exits = |d: &mut Draws| if is_last { std::process::exit(1) } else { d.uniform() };
            let error = Crude::new(exits).estimate(&Run::evaluations(50_000).threads(2).mpi()).unwrap_err();
            assert!(error.to_string().contains("has left"), "{error}");
        }
        _ if !is_last => {}
        "error" => return Err("no input file".into()),
        "panic" => panic!("no input file"),
        "exit" => std::process::exit(1),
        _ => return Ok(()),
    }
    let [first, second] = [estimate(), estimate()].map(|result| result.unwrap_err().to_string());
    assert!(first == second && first.contains(&format!("rank {last} has left")), "{first}; {second}");
    println!("told that the last rank has left");
    Ok(())
}

/// MPI starts on a thread of a pool that then ends, and goes on to serve other threads.
fn any_thread_may_use_mpi() {
    let estimate = || Crude::new(smooth).estimate(&Run::evaluations(50_000).seed(1).mpi()).unwrap();
    let in_a_pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap().install(estimate);
    assert_eq!(std::thread::spawn(estimate).join().unwrap(), in_a_pool);
    assert_eq!(estimate(), in_a_pool);
}

fn a_run_within_a_run_is_refused() {
    let inner = |_: &mut Draws| Crude::new(smooth).estimate(&Run::evaluations(10).mpi()).map(|e| e.mean);
    let error = Crude::new(inner).estimate(&Run::evaluations(100).mpi()).unwrap_err();
    assert!(error.to_string().contains("another run"), "{error}");
}

fn the_programs_own_thread_level_is_kept() {
    let universe = mpi::initialize_with_threading(mpi::Threading::Funneled).unwrap();
    let estimate = || Crude::new(smooth).estimate(&Run::evaluations(50_000).mpi());
    let is_funneled = universe.1 < mpi::Threading::Serialized;
    assert_eq!(rayon::ThreadPoolBuilder::new().build().unwrap().install(estimate).is_err(), is_funneled);
    estimate().unwrap();
    assert_eq!(std::thread::spawn(estimate).join().unwrap().is_err(), is_funneled);
    drop(universe);
    assert!(estimate().unwrap_err().to_string().contains("shut down"));
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    match std::env::args().skip(1).collect::<Vec<_>>().as_slice() {
        [check, way] if check == "leave" => leave_early(way)?,
        [check] if check == "own-start" => the_programs_own_thread_level_is_kept(),
        [check] if check == "unjoined" => {
            assert!(varred::cluster::rank().unwrap_err().to_string().contains("pmix"))
        }
        _ => usual_checks(),
    }
    Ok(())
}

fn usual_checks() {
    any_thread_may_use_mpi();
    let rank = varred::cluster::rank().unwrap();
    let size = varred::cluster::ranks().unwrap();
    failures_end_all_ranks(rank, size);
    if size > 1 {
        different_runs_are_refused(rank);
        a_run_within_a_run_is_refused();
    }
    a_run_without_a_seed_shares_one();
    the_work_is_shared(size);
    one_rank_can_watch_and_stop(rank);
    a_checkpoint_serves_any_number_of_ranks(rank);
    ranks_of_unequal_pace_stop_together(rank);
    every_estimator_gives_the_bits_of_one_process(rank);
    if rank == 0 {
        println!("the cluster checks hold on {size} ranks");
    }
}
