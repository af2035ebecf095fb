//! Running a study: batches, threads, shards, and the checks of its rows against the reference path.

pub(crate) mod batch;
mod batching;
mod check;
mod run;
mod schedule;
mod self_check;
mod summary;
mod verify;
mod workers;

use crate::study::Study;
pub use check::{CheckReport, Finding};
pub(crate) use run::thread_pool;
pub use run::{Progress, Sweep};
pub(crate) use self_check::SELF_CHECK_SHARE;
pub use summary::Summary;
pub(crate) use verify::verify_with;
pub use verify::{Verification, VerifyOptions, verify};
pub(crate) use workers::STACK_BYTES;
