//! Keeping the ranks of a cluster in step.
//!
//! Every rank runs the same code on the same summaries, so all reach the same decisions. They meet only in
//! all-to-all exchanges. A rank that fails sends its failure in place of its next message, and all end.

use std::any::Any;
use std::fmt::Debug;
use std::sync::Arc;

use crate::error::{Error, Result, Snapshot};
use crate::wire::{Wire, digest};

/// A connection to the other ranks.
pub(crate) trait Transport {
    fn rank(&self) -> usize;

    fn size(&self) -> usize;

    /// Sends `words` to every rank, and gives what each sent, in the order of the ranks.
    fn all_gather(&self, words: &[u64]) -> Vec<Vec<u64>>;
}

pub(crate) type Connect = Arc<dyn Fn() -> Result<Box<dyn Transport>> + Send + Sync>;

/// The first word of a message.
const DATA: u64 = 0;
const MODEL_FAILED: u64 = 1;
const FAILED: u64 = 2;

pub(super) struct Ranks {
    /// `None` for a process on its own, and once the ranks have parted.
    transport: Option<Box<dyn Transport>>,
    pub rank: u64,
    pub size: u64,
    /// The threads of all ranks.
    pub workers: u64,
}

impl Ranks {
    pub fn connect(connect: Option<&Connect>) -> Result<Self> {
        let transport =
            connect.map(|connect| connect()).transpose()?.filter(|transport| transport.size() > 1);
        let (rank, size) =
            transport.as_ref().map_or((0, 1), |transport| (transport.rank(), transport.size()));
        Ok(Self { transport, rank: rank as u64, size: size as u64, workers: 1 })
    }

    /// This rank's part of `0..count`.
    pub fn share(&self, count: u64) -> std::ops::Range<u64> {
        let bound = |rank: u64| (u128::from(count) * u128::from(rank) / u128::from(self.size)) as u64;
        bound(self.rank)..bound(self.rank + 1)
    }

    /// Every rank's value. Fails on all ranks if one has failed, or if they differ on the `subject`.
    pub fn exchange<T: Wire>(&mut self, subject: &dyn Debug, own: T) -> Result<Vec<T>> {
        let Some(transport) = self.transport.take() else { return Ok(vec![own]) };
        let subject = digest(subject);
        let mut words = vec![DATA, subject];
        own.put(&mut words);
        let messages = transport.all_gather(&words);
        first_failure(&messages).map_or(Ok(()), |(_, error)| Err(error))?;
        let read = |(rank, message): (usize, &Vec<u64>)| {
            let value = message.strip_prefix(&[DATA, subject]).and_then(|mut rest| T::take(&mut rest));
            let own = self.rank;
            value.ok_or_else(|| Error::Cluster {
                reason: format!("ranks {own} and {rank} were given different runs, estimators or models"),
            })
        };
        let values = messages.iter().enumerate().map(read).collect::<Result<_>>()?;
        self.transport = Some(transport);
        Ok(values)
    }

    /// Ends the run on all ranks alike: with results that agree in their `digest`, or with the first error.
    pub fn finish<T, D: Debug>(&mut self, result: Result<T>, digest: impl Fn(&T) -> D) -> Result<T> {
        if self.transport.is_none() {
            return result;
        }
        let error = match result {
            Ok(found) => return self.exchange(&digest(&found), true).map(|_| found),
            Err(error) => error,
        };
        let mut words = Vec::new();
        match &error {
            Error::Model { seed, stage, sample, problem, source, .. } => {
                words.extend([MODEL_FAILED, *seed, *stage, *sample]);
                (problem.clone(), source.as_ref().map(ToString::to_string)).put(&mut words);
            }
            other => (FAILED, format!("failed: {other}")).put(&mut words),
        }
        let messages =
            self.transport.take().map(|transport| transport.all_gather(&words)).unwrap_or_default();
        // Ranks work in the order of the samples, so the lowest that failed has the first failure.
        Err(first_failure(&messages)
            .filter(|(rank, _)| messages[*rank] != words)
            .map_or(error, |(_, first)| first))
    }

    pub fn report_panic(&mut self, panic: &(dyn Any + Send)) {
        if let Some(transport) = self.transport.take() {
            let text =
                panic.downcast_ref::<String>().map(String::as_str).or_else(|| panic.downcast_ref().copied());
            let mut words = Vec::new();
            (FAILED, format!("panicked: {}", text.unwrap_or("no message"))).put(&mut words);
            transport.all_gather(&words);
        }
    }
}

/// What an exiting rank sends in the place of its next message.
#[cfg(feature = "mpi")]
pub(super) fn farewell() -> Vec<u64> {
    let mut words = Vec::new();
    (FAILED, "has left the job".to_string()).put(&mut words);
    words
}

fn first_failure(messages: &[Vec<u64>]) -> Option<(usize, Error)> {
    let rank = messages.iter().position(|message| message.first() != Some(&DATA))?;
    let error = match messages[rank].as_slice() {
        &[MODEL_FAILED, seed, stage, sample, ref rest @ ..] => {
            let (problem, source) = <(String, Option<String>)>::take(&mut &*rest).unwrap_or_default();
            Error::Model {
                seed,
                stage,
                sample,
                problem,
                source: source.map(Into::into),
                draws: Snapshot::default(),
            }
        }
        mut other => {
            let (_, text) = <(u64, String)>::take(&mut other).unwrap_or_default();
            Error::Cluster { reason: format!("rank {rank} {text}") }
        }
    };
    Some((rank, error))
}
