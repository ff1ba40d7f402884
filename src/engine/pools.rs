//! The pools that a run's threads come from: the caller's, or one that the run starts and ends.

use std::error::Error as _;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread::{self, JoinHandle};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::error::{Cause, Error, Result};

/// The most threads that all runs of a process start together. Past that, a run gets one.
pub(super) const MAX_THREADS: usize = 1024;
/// The usual stack of a main thread, where a model is first tried. Other threads get a quarter of that from Rust.
const MAIN_STACK: usize = 8 << 20;

static STARTED: AtomicUsize = AtomicUsize::new(0);

pub(super) fn refused(source: impl Into<Cause>) -> Error {
    Error::System { action: "start the threads".into(), source: source.into() }
}

fn usual_stack() -> usize {
    let from_environment = std::env::var("RUST_MIN_STACK").ok().and_then(|bytes| bytes.parse().ok());
    MAIN_STACK.max(from_environment.unwrap_or(0))
}

/// The size of the pool that the caller is in, or else of the global one.
pub(super) fn current_size() -> Result<usize> {
    static REFUSAL: OnceLock<Option<String>> = OnceLock::new();
    // Left to itself, rayon panics if it cannot start that pool. Only the system's refusal has a source.
    let start_global = || {
        let error = ThreadPoolBuilder::new().stack_size(usual_stack()).build_global().err()?;
        error.source().map(ToString::to_string)
    };
    // Where there are no threads at all, rayon has a fallback of its own.
    let needs_global = rayon::current_thread_index().is_none() && !cfg!(target_family = "wasm");
    match needs_global.then(|| REFUSAL.get_or_init(start_global)) {
        Some(Some(refusal)) => Err(refused(refusal.as_str())),
        _ => Ok(rayon::current_num_threads()),
    }
}

/// Threads that count against [`MAX_THREADS`] until they have ended.
struct Crew {
    size: usize,
    handles: Vec<JoinHandle<()>>,
}

impl Crew {
    fn of_up_to(wanted: usize) -> Self {
        let granted = |started: usize| wanted.min(MAX_THREADS.saturating_sub(started)).max(1);
        let add = |started: usize| Some(started + granted(started));
        let (Ok(before) | Err(before)) = STARTED.fetch_update(Ordering::Relaxed, Ordering::Relaxed, add);
        Self { size: granted(before), handles: Vec::new() }
    }
}

impl Drop for Crew {
    /// A pool only tells its threads to end. Unless they are waited for, quick runs pile them up.
    fn drop(&mut self) {
        self.handles.drain(..).for_each(|handle| drop(handle.join()));
        STARTED.fetch_sub(self.size, Ordering::Relaxed);
    }
}

pub(super) struct OwnPool {
    pub pool: ThreadPool,
    /// Dropped after the pool.
    _crew: Crew,
}

impl OwnPool {
    pub fn start(wanted: usize, stack_size: Option<usize>) -> Result<Self> {
        let mut crew = Crew::of_up_to(wanted);
        let stack_size = stack_size.unwrap_or_else(usual_stack);
        let builder = ThreadPoolBuilder::new().num_threads(crew.size).spawn_handler(|worker| {
            crew.handles.push(thread::Builder::new().stack_size(stack_size).spawn(|| worker.run())?);
            Ok(())
        });
        let pool = builder.build().map_err(refused)?;
        Ok(Self { pool, _crew: crew })
    }
}
