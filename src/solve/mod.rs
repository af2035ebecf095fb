//! Host algorithms on batches of points. They are written once, and drive either backend.

mod attempts;
mod boundary;
mod bracket;
mod branch;
mod devices;
mod engine;
mod error_model;
mod executor;
mod gap;
mod gauss;
mod growth;
mod in_time;
mod inspect;
mod kernels;
mod measures;
mod queue;
mod stability;
mod steady;
mod table;
#[cfg(test)]
mod tests;

pub use crate::backend::gpu::list_adapters;
pub(crate) use attempts::Batch;
pub(crate) use devices::Placement;
pub(crate) use engine::GPU_START_SECONDS;
pub use engine::{Backend, Engine};
