//! The batched kernels, on a GPU or on SIMD lanes.
//!
//! States stay in a device's heap. A [`Call`] runs a few kernels on one of them, and only its arguments and its
//! reply pass through the host. Each kernel's file in shaders/ declares those as [`records`].

pub(crate) mod cpu;
pub(crate) mod gpu;
mod heap;
pub(crate) mod parameters;
pub(crate) mod sample;
#[cfg(test)]
mod tests;
mod typed_steps;

pub(crate) use cryptrod_kernels::{Call, Group, Kernel, Launch, Packed, Reader, Record, Stage, records};
use cryptrod_kernels::{Extent, Float, dialect};
pub(crate) use heap::{Heap, Slot};

use crate::Result;
use crate::model::Precision;

/// Four numbers: the unit of a kernel's memory.
pub(crate) type Quad = [f64; 4];

/// One thread's means to run the kernels, for one growth model and in one precision. It has a heap of its own.
pub(crate) trait Device {
    /// The most members in a group, which cost no more than one.
    fn lanes(&self) -> usize;

    /// The most quads that its heap can hold.
    fn capacity(&self) -> usize;

    /// Turns each member's arguments into its reply. No member reaches past the first `heap_quads` of the heap.
    fn run(&mut self, groups: &mut [&mut Group], heap_quads: usize) -> Result<()>;
}

pub(crate) fn float(precision: Precision) -> Float {
    match precision {
        Precision::F32 => Float::F32,
        Precision::F64 => Float::F64,
    }
}
