//! The WGSL kernels of cryptrod, the records that they exchange with the host, and their SIMD twins.
//!
//! This is a crate of its own only so that a change to the host does not compile the twins again.

pub mod dialect;
mod group;
mod kernel;
mod packed;
pub mod simd;

/// The structs that kernels and the host exchange, generated from shaders/.
pub mod records {
    use bytemuck::{Pod, Zeroable};

    use crate::{Kernel, Packed, Record, Stage};

    include!(concat!(env!("OUT_DIR"), "/records.rs"));
}

pub use group::{Call, Group, Launch, Stage};
pub use kernel::{Extent, Kernel};
pub use packed::{Packed, Reader, Record};

/// What `real` stands for in a kernel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Float {
    F32,
    F64,
}
