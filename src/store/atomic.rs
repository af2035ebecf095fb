//! Files that appear only once they are complete.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

use same_file::Handle;

use crate::wording::OUT;
use crate::{Error, Result};

/// A growing file goes to the disk in parts of at least this size, so that little is left to wait for at the end.
const EARLY_SYNC_BYTES: usize = 1 << 19;

/// `path` with `suffix` added to its last part.
pub(super) fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.file_name().unwrap_or_default().to_owned();
    name.push(suffix);
    path.with_file_name(name)
}

/// A name that no other process, on any machine, will choose.
pub(super) fn unique_name(prefix: &str) -> String {
    format!("{prefix}{:016x}", RandomState::new().hash_one(std::process::id()))
}

/// Whether [`unique_name`] could have chosen this name.
pub(super) fn is_unique_name(name: &str, prefix: &str) -> bool {
    name.strip_prefix(prefix).is_some_and(|rest| rest.len() == 16 && u64::from_str_radix(rest, 16).is_ok())
}

/// Writes a whole file. An older one is replaced only once the new one is complete.
pub(crate) fn replace_file(path: &Path, bytes: &[u8]) -> Result<()> {
    let mut file = PendingFile::create(path)?;
    file.write(bytes)?;
    file.publish()
}

/// The folder that holds `path`.
pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The refusal of an output that cannot even be started.
pub(super) fn unwritable(path: &Path, cause: &io::Error) -> Error {
    Error::Input(format!("cannot write {}: {cause}; choose another {OUT}", path.display()))
}

/// A file written as `NAME.partial`, and renamed by [`PendingFile::publish`].
///
/// The name is fixed, so that the next run clears up after one that was killed.
pub(super) struct PendingFile {
    file: File,
    target: PathBuf,
    /// None for a pipe or a device, which must not be replaced, and once published.
    partial: Option<PathBuf>,
    unsynced_bytes: usize,
    next_sync: Instant,
}

impl PendingFile {
    pub fn create(path: &Path) -> Result<Self> {
        Self::with_suffix(path, ".partial")
    }

    pub fn with_suffix(path: &Path, suffix: &str) -> Result<Self> {
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let refuse = |cause| unwritable(path, &cause);
        if target.exists() && !target.is_file() {
            let file = OpenOptions::new().write(true).open(&target).map_err(refuse)?;
            return Ok(Self::of(file, target, None));
        }
        let partial = with_suffix(&target, suffix);
        let file =
            OpenOptions::new().write(true).create(true).truncate(false).open(&partial).map_err(refuse)?;
        // Some cluster file systems have no locks, so only a lock that is really held stops us.
        let is_locked = matches!(file.try_lock(), Err(TryLockError::WouldBlock));
        // The run that held the lock may just have published this very file, which must not be emptied now.
        let opened = file.try_clone().and_then(Handle::from_file).map_err(refuse)?;
        if is_locked || !Handle::from_path(&partial).is_ok_and(|named| named == opened) {
            return Err(Error::Input(format!(
                "another run is writing {}; wait for it, or choose another {OUT}",
                path.display()
            )));
        }
        file.set_len(0).map_err(refuse)?;
        Ok(Self::of(file, target, Some(partial)))
    }

    fn of(file: File, target: PathBuf, partial: Option<PathBuf>) -> Self {
        Self { file, target, partial, unsynced_bytes: 0, next_sync: Instant::now() }
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.file.write_all(bytes).map_err(|cause| Error::io(&self.target, cause))?;
        self.unsynced_bytes += bytes.len();
        let started = Instant::now();
        if self.unsynced_bytes >= EARLY_SYNC_BYTES && started >= self.next_sync {
            self.sync()?;
            // On a slow disk this takes at most a tenth of the writer's time.
            self.unsynced_bytes = 0;
            self.next_sync = started + 10 * started.elapsed();
        }
        Ok(())
    }

    /// A second handle that shares this one's position.
    pub fn handle(&self) -> Result<File> {
        self.file.try_clone().map_err(|cause| Error::io(&self.target, cause))
    }

    /// Waits until the bytes are on the disk, which is when a network file system reports that it is full.
    pub fn sync(&self) -> Result<()> {
        match self.partial {
            Some(_) => self.file.sync_all().map_err(|cause| Error::io(&self.target, cause)),
            None => Ok(()),
        }
    }

    pub fn publish(mut self) -> Result<()> {
        self.sync()?;
        if let Some(partial) = &self.partial {
            fs::rename(partial, &self.target).map_err(|cause| Error::io(&self.target, cause))?;
        }
        self.partial = None;
        Ok(())
    }
}

impl Drop for PendingFile {
    fn drop(&mut self) {
        if let Some(partial) = &self.partial {
            fs::remove_file(partial).ok();
        }
    }
}
