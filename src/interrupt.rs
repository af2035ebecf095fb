//! Stopping long work from another thread.
//!
//! The flag goes with the thread and not through the arguments, since only the innermost loops of the two solvers
//! look at it. Code that hands work to other threads hands [`Interrupt::current`] on with it.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::{Error, Result};

thread_local! {
    static CURRENT: RefCell<Interrupt> = RefCell::default();
}

/// A flag that ends the library calls that run under it. Its clones are the same flag.
///
/// ```
/// use cryptrod::{Backend, Engine, Error, Interrupt, Job, Point, Task};
///
/// let (engine, interrupt) = (Engine::open(Backend::Cpu)?, Interrupt::default());
/// interrupt.raise();
/// let result = interrupt.watch(|| engine.solve(&Task::new(Job::Growth), &[Point::defaults(Job::Growth)]));
/// assert!(matches!(result, Err(Error::Interrupted)));
/// # Ok::<(), cryptrod::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Interrupt(Arc<Flag>);

#[derive(Debug, Default)]
struct Flag {
    is_raised: AtomicBool,
    parent: Option<Interrupt>,
}

/// Gives the thread back its earlier flag, even after a panic.
struct Restore(Interrupt);

impl Drop for Restore {
    fn drop(&mut self) {
        CURRENT.set(self.0.clone());
    }
}

impl Interrupt {
    /// Asks the work to stop. A Zarr store keeps its finished chunks.
    pub fn raise(&self) {
        self.0.is_raised.store(true, Relaxed);
    }

    /// Runs `work` on this thread. Once the flag is raised, it soon ends with [`Error::Interrupted`].
    pub fn watch<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let _restore = Restore(CURRENT.replace(self.clone()));
        let result = self.check().and_then(|()| work());
        // The reference path takes an interruption for a point that it cannot solve.
        self.check().and(result)
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.0.is_raised.load(Relaxed) {
            return Err(Error::Interrupted);
        }
        self.0.parent.as_ref().map_or(Ok(()), Self::check)
    }

    /// A flag for a part of the work. It counts as raised when this one is.
    pub(crate) fn child(&self) -> Self {
        Self(Arc::new(Flag { is_raised: AtomicBool::new(false), parent: Some(self.clone()) }))
    }

    /// The flag that this thread runs under.
    pub(crate) fn current() -> Self {
        CURRENT.with_borrow(Self::clone)
    }

    /// Fails if the flag that this thread runs under has been raised.
    pub(crate) fn check_current() -> Result<()> {
        CURRENT.with_borrow(Self::check)
    }
}
