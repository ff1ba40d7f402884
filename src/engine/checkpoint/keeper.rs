//! Following a journal to its end, adding to it, and saving it now and then.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::contents::{Contents, Head, decode, encode, this_release};
use super::file::HeldFile;
use super::identity::{Identity, check_identity, extended};
use super::inheritance::Inheritance;
use super::journal::{Entry, Journal};
use super::witness::Witness;
use crate::engine::aim::Aim;
use crate::engine::clock;
use crate::error::{Error, Result};
use crate::simd::{GOLDEN, mix};
use crate::stats::Estimate;
use crate::wire::Wire;

const FIRST_SAVE: Duration = Duration::from_millis(200);
/// The time between saves. It is longer only so that sampling takes this many times as long as they do.
const INTERVAL: Duration = Duration::from_millis(700);
const SAMPLING_TO_SAVE: u32 = 80;

pub(in crate::engine) struct Keeper {
    path: PathBuf,
    /// Only the first rank has it.
    file: Option<HeldFile>,
    head: Head,
    journal: Journal,
    /// The entries that the run has come to, the open one included, and those that the file had.
    followed: usize,
    stored: usize,
    hearings: Vec<Vec<Witness>>,
    /// Whether the run has left the course that it would take undisturbed. Nothing more is recorded.
    is_sealed: bool,
    has_news: bool,
    /// Whether the file is from another release, and no estimate of this run has been held against it yet.
    is_unproven: bool,
    /// Whether a save has gone without new estimates.
    wants_estimates: bool,
    earlier: Duration,
    started: Instant,
    due: Instant,
}

impl Keeper {
    /// `stored` is what the file holds, if there is one. Otherwise the run has this `seed`.
    pub fn open(
        path: &Path,
        file: Option<HeldFile>,
        stored: Option<&[u64]>,
        identity: &Identity,
        seed: u64,
    ) -> Result<Self> {
        let mut head =
            Head { release: this_release(), estimator: identity.estimator.into(), seed, ..Head::default() };
        let mut journal =
            Journal { settings: identity.settings, aims: vec![identity.aim.clone()], ..Journal::default() };
        if let Some(Contents { head: found, journal: words }) =
            stored.map(|words| decode(words, path)).transpose()?
        {
            check_identity(&found, identity, path)?;
            if found.release == head.release {
                journal = extended(&found, words, identity, path)?;
                head = found;
            } else if found.estimates.is_empty() {
                head.seed = found.seed;
            } else {
                journal.inheritance =
                    Some(Inheritance { estimates: found.estimates.clone(), elapsed: found.elapsed });
                head = Head {
                    release: head.release,
                    earlier_releases: found.earlier_releases.wrapping_add(1),
                    ..found
                };
            }
        }
        let started = clock::now();
        Ok(Self {
            path: path.into(),
            file,
            followed: 0,
            stored: journal.all().count(),
            hearings: journal.hearings(head.evaluations),
            is_sealed: false,
            has_news: false,
            is_unproven: journal.inheritance.is_some() && journal.all().next().is_none(),
            wants_estimates: true,
            earlier: head.elapsed,
            started,
            due: started + FIRST_SAVE,
            head,
            journal,
        })
    }

    /// That of this release's draws.
    pub fn seed(&self) -> u64 {
        match self.head.earlier_releases {
            0 => self.head.seed,
            releases => mix(self.head.seed.wrapping_add(releases.wrapping_mul(GOLDEN))),
        }
    }

    pub fn aims(&self) -> &[Aim] {
        &self.journal.aims
    }

    pub fn inheritance(&self) -> Option<&Inheritance> {
        self.journal.inheritance.as_ref()
    }

    /// The time of the calls before this one.
    pub fn earlier(&self) -> Duration {
        self.earlier
    }

    pub fn refusal(&self, reason: &str) -> Error {
        Error::checkpoint(&self.path, reason)
    }

    pub fn mismatch(&self) -> Error {
        self.refusal("is from another model or estimator: the run takes another course")
    }

    pub fn is_replaying(&self) -> bool {
        self.followed < self.stored
    }

    pub fn is_recording(&self) -> bool {
        self.file.is_some() && !self.is_sealed && !self.is_replaying()
    }

    /// The number of the next entry.
    pub fn position(&self) -> usize {
        if self.is_replaying() { self.followed } else { self.journal.entries.len() }
    }

    pub fn is_next(&self, subject: u64) -> bool {
        self.is_replaying()
            && self.journal.entries.get(self.followed).is_some_and(|entry| entry.subject == subject)
    }

    /// Whether the next entry is a sweep that has not ended.
    pub fn is_next_open(&self) -> bool {
        self.is_replaying() && self.followed == self.journal.entries.len()
    }

    /// The value of the next entry, which must be on this subject, and the witnesses to hear. `None` past the journal's end.
    pub fn follow<T: Wire>(&mut self, subject: u64) -> Result<Option<(T, Vec<Witness>)>> {
        if !self.is_replaying() {
            return Ok(None);
        }
        let entry = self.journal.entries.get(self.followed).or(self.journal.open.as_ref());
        let entry = entry.filter(|entry| entry.subject == subject).ok_or_else(|| self.mismatch())?;
        let value = T::from_words(&entry.words).ok_or_else(|| self.mismatch())?;
        let witnesses = std::mem::take(&mut self.hearings[self.followed]);
        self.followed += 1;
        Ok(Some((value, witnesses)))
    }

    fn note_news(&mut self) {
        self.has_news = true;
        self.head.is_finished = false;
    }

    /// Adds an entry, in the place of those from `position` on.
    pub fn record(&mut self, position: usize, entry: impl FnOnce() -> Entry) {
        if self.is_recording() {
            self.journal.entries.truncate(position);
            self.journal.entries.push(entry());
            self.journal.open = None;
            self.note_news();
        }
    }

    pub fn record_open(&mut self, entry: impl FnOnce() -> Entry) {
        if self.is_recording() {
            let mut entry = entry();
            // Those from before the run was resumed serve until there are new ones.
            let earlier = self.journal.open.take().map(|open| open.witnesses).unwrap_or_default();
            if entry.witnesses.len() < earlier.len() {
                entry.witnesses = earlier;
            }
            self.journal.open = Some(entry);
            self.note_news();
        }
    }

    pub fn is_due(&self) -> bool {
        self.is_recording() && clock::now() >= self.due
    }

    pub fn wants_estimates(&self) -> bool {
        self.is_due() || (self.is_recording() && self.wants_estimates)
    }

    /// What an earlier release has found of the outputs that this one has its `own` estimates of.
    pub fn inheritance_for(&self, own: &[Estimate]) -> Result<Option<&Inheritance>> {
        match self.inheritance() {
            Some(earlier) if earlier.estimates.len() != own.len() => {
                Err(self.refusal("is from another model, with another number of outputs"))
            }
            earlier => Ok(earlier),
        }
    }

    /// The estimates of the whole run.
    pub fn with_inheritance(&self, own: &[Estimate]) -> Result<Vec<Estimate>> {
        let both = self.inheritance_for(own)?.zip(self.aims().last());
        both.map_or(Ok(own.to_vec()), |(earlier, aim)| earlier.joined(own, aim))
    }

    pub fn note_estimates(&mut self, own: Option<&[Estimate]>) -> Result<()> {
        self.wants_estimates = false;
        if let Some(own) = own.filter(|own| self.is_recording() && !own.is_empty()) {
            self.head.estimates = self.with_inheritance(own)?;
            self.is_unproven = false;
        }
        Ok(())
    }

    pub fn note_evaluations(&mut self, own: u64, limit: u64) {
        if self.is_recording() {
            self.journal.limit = limit;
            self.head.evaluations =
                own.saturating_add(self.inheritance().map_or(0, Inheritance::evaluations));
        }
    }

    /// Writes the file, if there is news. The time since the work for that `began` counts as its cost.
    pub fn save(&mut self, began: Instant) -> Result<()> {
        // Without a witness, a later run could not tell its model.
        let is_attested = self.journal.all().any(|entry| !entry.witnesses.is_empty());
        if let Some(file) = self.file.as_ref().filter(|_| self.has_news && is_attested && !self.is_unproven) {
            self.head.elapsed = self.earlier.saturating_add(clock::since(self.started));
            let mut words = encode(&self.head);
            self.journal.put(&mut words);
            file.replace(&words)?;
            self.has_news = false;
            self.due = clock::now() + INTERVAL.max(SAMPLING_TO_SAVE * clock::since(began));
        }
        Ok(())
    }

    /// Saves where no estimates can be made, if that is due. They follow at the next chance.
    pub fn save_in_passing(&mut self, open: Option<&dyn Fn() -> Entry>) -> Result<()> {
        if !self.is_due() {
            return Ok(());
        }
        let began = clock::now();
        open.into_iter().for_each(|open| self.record_open(open));
        self.wants_estimates = true;
        self.save(began)
    }

    pub fn seal(&mut self) -> Result<()> {
        self.save(clock::now())?;
        self.is_sealed = true;
        Ok(())
    }

    /// Saves a run that has come to its end with these `estimates`, which take in any inheritance.
    pub fn finish(&mut self, estimates: &[Estimate]) -> Result<()> {
        if self.is_replaying() {
            return Err(self.mismatch());
        } else if self.is_recording() {
            self.has_news |= !self.head.is_finished;
            self.head.is_finished = true;
            self.is_unproven = false;
            self.head.estimates = estimates.to_vec();
        }
        self.save(clock::now())
    }
}
