//! Host algorithms on batches of points. They are written once, and drive either backend.

mod batch;
mod boundary;
mod bracket;
mod branch;
mod engine;
mod extreme;
mod gap;
mod gauss;
mod growth;
mod inspect;
mod morphogenesis;
mod queue;
mod scratch;
mod stability;
mod steady;
mod survey;
#[cfg(test)]
mod tests;

pub use crate::backend::gpu::list_adapters;
pub use engine::{Backend, Engine};
