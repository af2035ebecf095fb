//! Calls into the driver that take long and cannot be stopped: opening an adapter, and compiling a shader. They run on
//! threads of their own, so that a sweep that has ended or was interrupted need not wait for them.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crate::error::unpoisoned;
use crate::{Error, Interrupt, Result};

/// How often a thread that waits for the driver or the device looks at its interrupt.
pub(super) const INTERRUPT_INTERVAL: Duration = Duration::from_millis(50);
/// Shader compilers recurse deeply.
const STACK_BYTES: usize = 16 << 20;

/// Each with the process that it runs in, since a fork leaves the threads behind.
static THREADS: Mutex<Vec<(u32, JoinHandle<()>)>> = Mutex::new(Vec::new());
static IS_EXIT_ABRUPT: AtomicBool = AtomicBool::new(false);

fn spawn(work: impl FnOnce() + Send + 'static) -> Result<()> {
    let thread = thread::Builder::new().stack_size(STACK_BYTES).spawn(work);
    let thread = thread.map_err(|cause| Error::Device(format!("cannot start a thread: {cause}")))?;
    let mut threads = unpoisoned(&THREADS);
    threads.retain(|(_, thread)| !thread.is_finished());
    threads.push((std::process::id(), thread));
    Ok(())
}

/// Does `work` after a delay, or sooner if the process is about to exit.
pub(super) fn after(delay: Duration, work: impl FnOnce() + Send + 'static) -> Result<()> {
    spawn(move || {
        thread::park_timeout(delay);
        work();
    })
}

/// Waits for `work` unless this thread is interrupted. The work then goes on, so it must keep its own result.
pub(crate) fn in_background(work: impl FnOnce() + Send + 'static) -> Result<()> {
    let (sender, ended) = mpsc::channel();
    spawn(move || {
        work();
        sender.send(()).ok();
    })?;
    loop {
        match ended.recv_timeout(INTERRUPT_INTERVAL) {
            Ok(()) => return Ok(()),
            Err(RecvTimeoutError::Timeout) => Interrupt::check_current()?,
            Err(RecvTimeoutError::Disconnected) => return Err(Error::Device("its driver crashed".into())),
        }
    }
}

/// Must be called before the process exits, which would tear the driver down under such a thread.
pub(crate) fn wait_for_background() {
    if IS_EXIT_ABRUPT.load(Relaxed) {
        return;
    }
    for (process, thread) in std::mem::take(&mut *unpoisoned(&THREADS)) {
        if process == std::process::id() {
            thread.thread().unpark();
            thread.join().ok();
        } else {
            std::mem::forget(thread);
        }
    }
}

/// Runs a whole program, and ends the process with its status without waiting for the driver.
pub(crate) fn exit_after(program: impl FnOnce() -> u8) -> ! {
    // SAFETY: this is the C library's own signature, and any status is valid.
    unsafe extern "C" {
        safe fn _exit(status: i32) -> !;
    }
    IS_EXIT_ABRUPT.store(true, Relaxed);
    let status = program().into();
    if unpoisoned(&THREADS).iter().all(|(_, thread)| thread.is_finished()) {
        std::process::exit(status);
    }
    std::io::Write::flush(&mut std::io::stdout()).ok();
    _exit(status)
}
