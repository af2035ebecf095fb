//! A user's own growth law and signal, as the SIMD kernels take them.

/// The index of an instruction, which also names its result.
pub type Register = usize;

#[derive(Clone, Copy)]
pub enum Instruction {
    Constant(f64),
    /// The number with this index in the member's `Parameters`.
    Parameter(usize),
    ArcLength,
    Stress,
    Wnt,
    Time,
    Origin,
    Add(Register, Register),
    Subtract(Register, Register),
    Multiply(Register, Register),
    Divide(Register, Register),
    Min(Register, Register),
    Max(Register, Register),
    IfNegative(Register, Register, Register),
    Sqrt(Register),
    Exp(Register),
    Ln(Register),
    Tanh(Register),
    Cos(Register),
    Sin(Register),
    Heaviside(Register),
    Floor(Register),
}

/// The results of a law, and the instructions that they need at each place along the rod.
pub struct Goal {
    pub results: Vec<Register>,
    pub instructions: Vec<(Register, Instruction)>,
}

pub struct Program {
    pub registers: usize,
    /// The instructions that depend on the parameters alone, which need running only when those change.
    pub fixed: Vec<(Register, Instruction)>,
    /// g and its slope; E, K and κ; and the two sides of each kink.
    pub rate: Option<Goal>,
    pub material: Option<Goal>,
    pub kinks: Vec<Goal>,
}

#[derive(Default)]
pub struct UserLaw {
    /// Whether it needs the kernels that have a sensed stress and a material.
    pub is_extended: bool,
    pub program: Option<Program>,
    /// W(s), if it was measured.
    pub signal: Option<Box<dyn Fn(f64) -> f64>>,
}
