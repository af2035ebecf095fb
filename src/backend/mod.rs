//! The batched kernels, on a GPU or on SIMD lanes.
//!
//! A kernel maps each member's input to its output, and both are arrays of quads. The head of each
//! kernel's file in shaders/ says what the quads hold.

pub(crate) mod cpu;
pub(crate) mod gpu;
mod group;
mod header;
pub(crate) mod sample;
mod sources;
#[cfg(test)]
mod tests;

pub(crate) use group::Group;
pub(crate) use header::Header;
pub(crate) use sources::Kernel;

use crate::Result;
use crate::model::Precision;

/// Four numbers: the unit of a kernel's input and output.
pub(crate) type Quad = [f64; 4];

/// What the members of one group have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Launch {
    pub kernel: Kernel,
    pub precision: Precision,
    /// Segments, or for growth, quads of cells.
    pub size: usize,
    /// Time steps for growth, and right-hand sides for shooting; otherwise 1.
    pub steps: usize,
}

impl Launch {
    pub fn body_quads(self) -> usize {
        match self.kernel {
            Kernel::Growth => self.size,
            Kernel::Shoot | Kernel::Stages => 4 * self.size + 2,
            Kernel::Determinant => 12 * self.size,
            Kernel::Growing => 7 * self.size + 2,
        }
    }

    fn input_quads(self) -> usize {
        Header::QUADS + self.body_quads()
    }

    fn output_quads(self) -> usize {
        match self.kernel {
            Kernel::Growth => 3 * self.size,
            Kernel::Shoot | Kernel::Growing => self.steps * (4 * self.size + 3),
            Kernel::Stages => 16 * self.size,
            Kernel::Determinant => 2,
        }
    }

    fn scratch_quads(self) -> usize {
        match self.kernel {
            Kernel::Growth => 8 * self.size,
            Kernel::Shoot | Kernel::Growing => 32 * self.size,
            Kernel::Stages | Kernel::Determinant => 0,
        }
    }
}

/// One thread's means to run the kernels for one growth model.
pub(crate) trait Device {
    /// The most members in a group, which cost no more than one.
    fn lanes(&self, precision: Precision) -> usize;

    /// Turns each member's input into its output, which depends on that member alone.
    fn run(&mut self, groups: &mut [&mut Group]) -> Result<()>;
}
