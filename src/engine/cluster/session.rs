//! Starting MPI, taking turns at it, and ending it however the process exits.
//!
//! `MPI_Finalize` waits for all ranks, and they may be waiting for this one's next message. So an exiting rank first
//! sends a farewell in the place of that message. After any farewell, no rank sends again.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Sender, channel};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::{self, JoinHandle, ThreadId};

use mpi::Threading;
use mpi::environment::{is_finalized, is_initialized, threading_support};
use mpi::topology::SimpleCommunicator;
use mpi::traits::Communicator;

use super::gather::all_gather;
use crate::engine::exchange::{Transport, farewell};
use crate::error::{Error, Result};

/// Where launchers say how many processes they started. Slurm's is last, since `mpirun` may be used within its step.
const LAUNCHED: [&str; 3] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"];

static SESSION: OnceLock<Result<Session, String>> = OnceLock::new();

thread_local! {
    static IS_IN_MPI: Cell<bool> = const { Cell::new(false) };
}

pub(super) struct Session {
    pub rank: usize,
    pub size: usize,
    /// The one thread that may call MPI, unless its thread level lets any.
    only_thread: Option<ThreadId>,
    is_in_a_run: AtomicBool,
    /// Held during every call of MPI.
    turn: Mutex<Turn>,
}

struct Turn {
    /// The first rank that has said farewell.
    left: Option<usize>,
    /// `None` if the program started MPI itself.
    keeper: Option<Keeper>,
}

/// The thread that started MPI, and so must end it. The caller's own may be gone by then, or be one of a pool.
struct Keeper {
    dismiss: Sender<()>,
    thread: JoinHandle<()>,
}

impl Keeper {
    fn start() -> Result<Self, String> {
        let (dismiss, dismissed) = channel();
        let (announce, started) = channel();
        let keep = move || {
            let _universe = mpi::initialize_with_threading(Threading::Serialized);
            _ = announce.send(());
            _ = dismissed.recv();
        };
        let thread =
            thread::Builder::new().spawn(keep).map_err(|error| format!("MPI got no thread: {error}"))?;
        started.recv().map_err(|_| "MPI did not start")?;
        if threading_support() < Threading::Serialized {
            return Err(
                "the MPI library lacks the thread level `Serialized`; start it in the program itself".into(),
            );
        }
        if !shutdown_hooks::add_shutdown_hook(leave) {
            return Err("MPI cannot be set to shut down at the exit".into());
        }
        Ok(Self { dismiss, thread })
    }
}

extern "C" fn leave() {
    let Some(Ok(session)) = SESSION.get() else { return };
    // MPI itself may exit on a fatal error, and then this thread has the turn already.
    if IS_IN_MPI.get() {
        return;
    }
    let mut turn = session.turn();
    if turn.left.is_none() && !is_finalized() {
        all_gather(&farewell());
    }
    if let Some(Keeper { dismiss, thread }) = turn.keeper.take() {
        drop(dismiss);
        _ = thread.join();
    }
    // Any other thread that is still in a run now waits for the end of the process.
    std::mem::forget(turn);
}

fn refused(reason: impl Into<String>) -> Error {
    Error::Cluster { reason: reason.into() }
}

const WRONG_THREAD: &str =
    "MPI was started for one thread, and this is another; ask it for `Threading::Serialized`";

impl Session {
    pub fn get() -> Result<&'static Self> {
        if is_finalized() {
            return Err(refused("MPI has been shut down"));
        }
        // Which thread started MPI cannot be asked. It is taken to be the first to come here that is not of a pool.
        let is_unclaimed = || SESSION.get().is_none() && is_initialized();
        if rayon::current_thread_index().is_some()
            && is_unclaimed()
            && threading_support() < Threading::Serialized
        {
            return Err(refused(WRONG_THREAD));
        }
        let session = SESSION.get_or_init(Self::start).as_ref().map_err(refused)?;
        if session.only_thread.is_some_and(|only| only != thread::current().id()) {
            return Err(refused(WRONG_THREAD));
        }
        match launched() {
            Some(count) if count > 1 && session.size == 1 => Err(refused(format!(
                "{count} processes were launched, but MPI has not joined them; use this MPI's own `mpirun`, or \
                 `srun --mpi=pmix`"
            ))),
            _ => Ok(session),
        }
    }

    fn start() -> Result<Self, String> {
        let keeper = (!is_initialized()).then(Keeper::start).transpose()?;
        let world = SimpleCommunicator::world();
        Ok(Self {
            rank: world.rank() as usize,
            size: world.size() as usize,
            only_thread: (threading_support() < Threading::Serialized).then(|| thread::current().id()),
            is_in_a_run: AtomicBool::new(false),
            turn: Mutex::new(Turn { left: None, keeper }),
        })
    }

    fn turn(&self) -> MutexGuard<'_, Turn> {
        self.turn.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn connect(&'static self) -> Result<Connection> {
        if self.size > 1 && self.is_in_a_run.swap(true, Ordering::Acquire) {
            return Err(refused("another run is using the ranks, and their messages would mix"));
        }
        let connection = Connection(self);
        match self.turn().left {
            Some(rank) => Err(refused(format!("rank {rank} has left the job"))),
            None => Ok(connection),
        }
    }
}

fn launched() -> Option<usize> {
    LAUNCHED.iter().find_map(|name| std::env::var(name).ok())?.parse().ok()
}

/// The ranks, for the length of one run.
pub(super) struct Connection(&'static Session);

impl Drop for Connection {
    fn drop(&mut self) {
        self.0.is_in_a_run.store(false, Ordering::Release);
    }
}

impl Transport for Connection {
    fn rank(&self) -> usize {
        self.0.rank
    }

    fn size(&self) -> usize {
        self.0.size
    }

    fn all_gather(&self, words: &[u64]) -> Vec<Vec<u64>> {
        let mut turn = self.0.turn();
        IS_IN_MPI.set(true);
        let messages = all_gather(words);
        IS_IN_MPI.set(false);
        let farewell = farewell();
        turn.left = messages.iter().position(|message| *message == farewell);
        messages
    }
}
