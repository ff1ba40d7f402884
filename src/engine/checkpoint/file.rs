//! A file of words that one run holds, and that is whole at every moment.
//!
//! It is written under another name, and then renamed. The lock is on a third file, which stays the same meanwhile.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

const MAGIC: [u8; WORD] = *b"varredck";
const WORD: usize = size_of::<u64>();
/// The magic, the length and the checksum.
const FRAME_WORDS: u64 = 3;
const CHUNK_WORDS: usize = 1 << 13;

fn refused(verb: &str, path: &Path) -> impl Fn(io::Error) -> Error {
    move |source| Error::System {
        action: format!("{verb} the checkpoint {}", path.display()),
        source: source.into(),
    }
}

/// The words within the frame. No more is allocated than the file has.
pub(super) fn read(path: &Path) -> Result<Vec<u64>> {
    let refuse = |reason: &str| Err(Error::checkpoint(path, reason));
    // Opening a pipe would wait for its writer.
    if !fs::metadata(path).map_err(refused("read", path))?.is_file() {
        return refuse("is not a file");
    }
    let mut file = File::open(path).map_err(refused("read", path))?;
    let size = file.metadata().map_err(refused("read", path))?.len();
    let mut bytes = Vec::new();
    Read::take(&mut file, 2 * WORD as u64).read_to_end(&mut bytes).map_err(refused("read", path))?;
    if bytes.is_empty() {
        return refuse("is empty: delete it to start afresh");
    } else if !bytes.iter().zip(MAGIC).all(|(byte, expected)| *byte == expected) {
        return refuse("is some other kind of file, or is damaged");
    }
    let length = bytes.as_chunks().0.get(1).map(|word| u64::from_le_bytes(*word));
    if length.filter(|words| *words >= FRAME_WORDS).and_then(|words| words.checked_mul(WORD as u64))
        != Some(size)
    {
        return refuse("is damaged: it does not have the length that it states");
    }
    file.read_to_end(&mut bytes).map_err(refused("read", path))?;
    match bytes.split_last_chunk() {
        Some((framed, checksum)) if u64::from(crc32fast::hash(framed)) == u64::from_le_bytes(*checksum) => {
            Ok(framed.as_chunks().0.iter().skip(2).map(|word| u64::from_le_bytes(*word)).collect())
        }
        _ => refuse("is damaged: its checksum is wrong"),
    }
}

fn write(path: &Path, words: &[u64]) -> io::Result<()> {
    let mut file = File::create(path)?;
    let mut checksum = crc32fast::Hasher::new();
    let opening = [u64::from_le_bytes(MAGIC), words.len() as u64 + FRAME_WORDS];
    for chunk in [opening.as_slice()].into_iter().chain(words.chunks(CHUNK_WORDS)) {
        let bytes: Vec<[u8; WORD]> = chunk.iter().map(|word| word.to_le_bytes()).collect();
        checksum.update(bytes.as_flattened());
        file.write_all(bytes.as_flattened())?;
    }
    file.write_all(&u64::from(checksum.finalize()).to_le_bytes())?;
    file.sync_all()
}

fn beside(path: &Path, ending: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(ending);
    name.into()
}

/// Whether the name still leads to this file. The run before may have removed it between the opening and the locking.
#[cfg(unix)]
fn is_named(file: &File, path: &Path) -> io::Result<bool> {
    use std::os::unix::fs::MetadataExt;
    let own = file.metadata()?.ino();
    Ok(fs::metadata(path).is_ok_and(|named| named.ino() == own))
}

#[cfg(not(unix))]
fn is_named(_: &File, path: &Path) -> io::Result<bool> {
    path.try_exists()
}

pub(in crate::engine) struct HeldFile {
    /// With any link followed, so that renaming keeps it.
    path: PathBuf,
    lock: File,
}

impl HeldFile {
    pub fn hold(given: &Path) -> Result<Self> {
        let path = fs::canonicalize(given)
            .or_else(|_| std::path::absolute(given))
            .map_err(refused("find", given))?;
        if fs::metadata(&path).is_ok_and(|found| !found.is_file()) {
            return Err(Error::checkpoint(given, "is not a file"));
        }
        let name = beside(&path, ".lock");
        let lock = File::options().append(true).create(true).open(&name).map_err(refused("lock", given))?;
        let is_free = match lock.try_lock() {
            Ok(()) => is_named(&lock, &name).map_err(refused("lock", given))?,
            Err(TryLockError::WouldBlock) => false,
            // Some file systems of clusters have no locks.
            Err(TryLockError::Error(error)) if error.kind() == ErrorKind::Unsupported => true,
            Err(TryLockError::Error(error)) => return Err(refused("lock", given)(error)),
        };
        if is_free {
            Ok(Self { path, lock })
        } else {
            Err(Error::checkpoint(given, "is in use by another run"))
        }
    }

    /// `None` if there is no file yet.
    pub fn read(&self) -> Result<Option<Vec<u64>>> {
        let exists = self.path.try_exists().map_err(refused("read", &self.path))?;
        exists.then(|| read(&self.path)).transpose()
    }

    pub(super) fn replace(&self, words: &[u64]) -> Result<()> {
        let draft = beside(&self.path, ".part");
        let written = write(&draft, words).and_then(|()| fs::rename(&draft, &self.path));
        written.inspect_err(|_| drop(fs::remove_file(&draft))).map_err(refused("write", &self.path))
    }
}

impl Drop for HeldFile {
    fn drop(&mut self) {
        // A lock file that stays does no harm. A child process that has a copy of this one would keep it locked.
        drop(fs::remove_file(beside(&self.path, ".lock")));
        drop(self.lock.unlock());
    }
}
