//! From a request to a checked result: axes, studies, chunked sweeps, shards and verification.

mod axis;
pub(crate) mod batch;
mod batching;
mod check;
mod in_time;
mod inputs;
mod real_units;
mod run;
mod schedule;
mod self_check;
mod settings;
mod single;
mod slurm;
mod study;
mod study_file;
mod study_text;
mod summary;
mod verify;
mod workers;

pub use check::{CheckReport, Finding};
pub use in_time::material_history;
pub(crate) use real_units::source_value;
pub(crate) use run::thread_pool;
pub use run::{Progress, Sweep};
pub(crate) use self_check::SELF_CHECK_SHARE;
pub use settings::{Settings, TableSource};
pub use single::write_table;
pub use slurm::{SlurmJob, Submission};
pub use study::Study;
pub use summary::Summary;
pub(crate) use verify::verify_with;
pub use verify::{Verification, VerifyOptions, verify};
pub(crate) use workers::STACK_BYTES;
