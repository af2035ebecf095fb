//! The one error type. Its text names the cause and the remedy.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::wording::Key;

/// Why a call failed. A point that cannot be solved in a sweep is no error: it gets a
/// [`Status`](crate::Status).
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The request was refused before any work. The command exits with 2.
    #[error("{0}")]
    Input(String),
    /// The same, with the option or the parameter that is at fault. Only work under a [`Wording`](crate::Wording)
    /// fails this way.
    #[error("{message}")]
    Refused {
        /// What was refused.
        key: Key,
        /// Why, and what to do.
        message: String,
    },
    /// A file could not be read or written.
    #[error("{}: {source}", path.display())]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// What the system said.
        source: std::io::Error,
    },
    /// No usable adapter, or one that failed.
    #[error("{0}")]
    Device(String),
    /// The work started and could not be finished.
    #[error("{0}")]
    Failed(String),
    /// The work was stopped through an [`Interrupt`](crate::Interrupt).
    #[error("interrupted")]
    Interrupted,
}

impl Error {
    /// Whether the request was refused before any work.
    pub fn is_refusal(&self) -> bool {
        matches!(self, Self::Input(_) | Self::Refused { .. })
    }

    /// The option or the parameter that is at fault, if that is known.
    pub fn key(&self) -> Option<&Key> {
        if let Self::Refused { key, .. } = self { Some(key) } else { None }
    }

    /// A refusal that is this key's fault, unless it already names another.
    pub(crate) fn blamed_on(self, key: Key) -> Self {
        if let Self::Input(message) = self { key.refuse(message) } else { self }
    }

    /// A refusal with more said in its message. Other errors stay as they are.
    pub(crate) fn reworded(self, reword: impl FnOnce(String) -> String) -> Self {
        match self {
            Self::Input(message) => Self::Input(reword(message)),
            Self::Refused { key, message } => Self::Refused { key, message: reword(message) },
            other => other,
        }
    }

    pub(crate) fn io(path: impl Into<PathBuf>, source: std::io::Error) -> Self {
        Self::Io { path: path.into(), source }
    }
}

/// The result of any fallible call in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Locks a mutex even after a thread has panicked, for data that is whole at every moment.
pub(crate) fn unpoisoned<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
