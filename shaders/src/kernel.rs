//! What the host knows of each kernel. build.rs reads it off the kernel's file.

include!(concat!(env!("OUT_DIR"), "/kernels.rs"));

/// What one invocation of a kernel works on.
#[derive(Clone, Copy, PartialEq)]
pub enum Extent {
    Member,
    /// One of the size + 1 nodes of a member.
    Node,
    /// Some of a member's time steps, which may have to be split between dispatches.
    Steps,
}

/// An amount of memory that depends on a call's size and steps.
pub struct Quads {
    fixed: usize,
    per_size: usize,
    per_step: usize,
}

impl Quads {
    pub fn at(&self, size: usize, steps: usize) -> usize {
        self.fixed + self.per_size * size + self.per_step * steps
    }
}

pub struct Specification {
    pub name: &'static str,
    /// The whole shader, but for its dialect's prelude.
    pub source: &'static str,
    pub extent: Extent,
    /// Whether its shader differs from one growth model to another.
    pub reads_law: bool,
    pub arguments: Quads,
    pub reply: Quads,
    pub scratch: Quads,
    /// Roughly, for each unit of size and each step. It bounds how long a submission lasts.
    pub operations: usize,
}

impl Kernel {
    pub fn specification(self) -> &'static Specification {
        &SPECIFICATIONS[self as usize]
    }

    /// The name of its file in shaders/.
    pub fn name(self) -> &'static str {
        self.specification().name
    }
}
