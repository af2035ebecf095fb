//! Work on other threads, while the caller's stays free to hear Ctrl-C and to draw a progress bar.

use std::any::Any;
use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use cryptrod::commands::{Report, Session};
use cryptrod::{Error, Interrupt, Progress, Wording};
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::convert::exception;

/// The kernels have large stack frames, and a Python thread may have a small stack.
pub const STACK_BYTES: usize = 16 << 20;
const POLL_INTERVAL: Duration = Duration::from_millis(50);

/// Something that a forked child inherits, but must make anew: only the forking thread lives on in it.
struct PerProcess<T> {
    process: u32,
    value: Arc<T>,
}

impl<T> PerProcess<T> {
    /// `make` is given the parent's value, which is never dropped.
    fn get(slot: &mut Option<Self>, make: impl FnOnce(Option<&T>) -> PyResult<T>) -> PyResult<Arc<T>> {
        let process = std::process::id();
        if let Some(own) = slot.as_ref().filter(|own| own.process == process) {
            return Ok(Arc::clone(&own.value));
        }
        let value = Arc::new(make(slot.as_ref().map(|inherited| &*inherited.value))?);
        std::mem::forget(slot.replace(Self { process, value: Arc::clone(&value) }));
        Ok(value)
    }
}

/// Locked only with the GIL held, and so never during a fork.
static SESSION: Mutex<Option<PerProcess<Session>>> = Mutex::new(None);

thread_local! {
    /// It stands in for rayon's global pool, whose threads a forked child would wait for in vain.
    static POOL: RefCell<Option<PerProcess<ThreadPool>>> = const { RefCell::new(None) };
}

fn new_pool() -> PyResult<ThreadPool> {
    let pool = ThreadPoolBuilder::new().stack_size(STACK_BYTES).build();
    pool.map_err(|cause| exception(Error::Failed(format!("cannot start the threads: {cause}"))))
}

fn crash(panic: &(dyn Any + Send)) -> Error {
    let message =
        panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
    Error::Failed(format!("cryptrod crashed: {}; please report this", message.unwrap_or("no cause is known")))
}

/// Runs `work` without the GIL, and calls `tick(done, total)` as it goes. An exception from that or from a signal
/// handler stops the work, and is raised once it has stopped.
pub fn wait_for<T: Send>(
    py: Python,
    tick: Option<Py<PyAny>>,
    work: impl FnOnce(&Session, Report) -> cryptrod::Result<T> + Send,
) -> PyResult<T> {
    let session = PerProcess::get(&mut SESSION.lock().unwrap_or_else(PoisonError::into_inner), |parent| {
        Ok(parent.map_or_else(Session::default, Session::forked))
    })?;
    let pool = POOL.with_borrow_mut(|slot| PerProcess::get(slot, |_| new_pool()))?;
    let interrupt = Interrupt::default();
    let latest = Mutex::new((0, 0));
    let lock = || latest.lock().unwrap_or_else(PoisonError::into_inner);
    let report = |progress: Progress| *lock() = (progress.done, progress.total);
    let watched = || Wording::Keywords.apply(|| interrupt.watch(|| work(&session, &report)));
    let poll = |py: Python| {
        py.check_signals()?;
        let counts = *lock();
        tick.as_ref().map_or(Ok(()), |tick| tick.call1(py, counts).map(drop))
    };
    py.detach(|| {
        pool.in_place_scope(|scope| {
            let (sender, receiver) = mpsc::channel();
            scope.spawn(move |_| drop(sender.send(catch_unwind(AssertUnwindSafe(watched)))));
            loop {
                match receiver.recv_timeout(POLL_INTERVAL) {
                    Ok(result) => {
                        return result.unwrap_or_else(|panic| Err(crash(&*panic))).map_err(exception);
                    }
                    Err(RecvTimeoutError::Disconnected) => return Err(exception(crash(&()))),
                    Err(RecvTimeoutError::Timeout) => {
                        Python::attach(poll).inspect_err(|_| interrupt.raise())?
                    }
                }
            }
        })
    })
}
