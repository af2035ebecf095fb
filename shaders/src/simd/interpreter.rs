//! Runs a typed law or material on SIMD lanes, four stages at a time.

use fearless_simd::{Simd, prelude::*};

use super::block::Block;
use super::law::{Instruction, Program};
use super::twins::{Quad, Twins};

/// Which of a program's goals to reach.
#[derive(Clone, Copy)]
pub enum Wanted {
    Rate,
    Material,
    Kink(usize),
}

pub struct Interpreter<V> {
    pub program: Program,
    slots: Vec<[V; 4]>,
    parameters_at: Option<usize>,
}

impl<V> Interpreter<V> {
    pub fn new<S: Simd>(simd: S, program: Program) -> Self
    where
        V: Twins<S>,
    {
        Self { slots: vec![[V::of(simd, 0.0); 4]; program.registers], program, parameters_at: None }
    }

    pub fn forget_parameters(&mut self) {
        self.parameters_at = None;
    }

    /// The results of a goal. The last is repeated if there are only two.
    #[inline(always)]
    pub fn run<S: Simd>(
        &mut self,
        simd: S,
        block: &mut Block<S, V>,
        at: usize,
        wanted: Wanted,
        time: V::Raw,
        [s, n, wnt, origin]: [&Quad<S, V>; 4],
    ) -> [Quad<S, V>; 3]
    where
        V: Twins<S>,
    {
        let goal = match wanted {
            Wanted::Rate => self.program.rate.as_ref(),
            Wanted::Material => self.program.material.as_ref(),
            Wanted::Kink(which) => self.program.kinks.get(which),
        };
        let goal = goal.expect("kernels ask only for what there is");
        let stale = self.parameters_at.replace(at) != Some(at);
        let slots = self.slots.as_mut_slice();
        // A macro, since a closure would be compiled without the SIMD instructions.
        macro_rules! each {
            ($($name:ident),* => $value:expr) => {{
                let ($($name,)*) = ($(&slots[$name],)*);
                [
                    { let ($($name,)*) = ($($name[0],)*); $value },
                    { let ($($name,)*) = ($($name[1],)*); $value },
                    { let ($($name,)*) = ($($name[2],)*); $value },
                    { let ($($name,)*) = ($($name[3],)*); $value },
                ]
            }};
        }
        for instructions in &[&self.program.fixed, &goal.instructions][usize::from(!stale)..] {
            for &(slot, instruction) in *instructions {
                slots[slot] = match instruction {
                    Instruction::Constant(value) => [V::of(simd, value); 4],
                    Instruction::Parameter(index) => {
                        V::wrapped(simd, &[block.parameter::<1>(at + index / 4)[0][index % 4]; 4])
                    }
                    Instruction::ArcLength => V::wrapped(simd, s),
                    Instruction::Stress => V::wrapped(simd, n),
                    Instruction::Wnt => V::wrapped(simd, wnt),
                    Instruction::Origin => V::wrapped(simd, origin),
                    Instruction::Time => V::wrapped(simd, &[time; 4]),
                    Instruction::Add(a, b) => each!(a, b => a + b),
                    Instruction::Subtract(a, b) => each!(a, b => a - b),
                    Instruction::Multiply(a, b) => each!(a, b => a * b),
                    Instruction::Divide(a, b) => each!(a, b => a / b),
                    // The sum is taken only when one of the two is NaN.
                    Instruction::Min(a, b) => {
                        each!(a, b => V::pick(a.simd_lt(b), a, V::pick(b.simd_le(a), b, a + b)))
                    }
                    Instruction::Max(a, b) => {
                        each!(a, b => V::pick(a.simd_gt(b), a, V::pick(b.simd_ge(a), b, a + b)))
                    }
                    Instruction::IfNegative(a, b, c) => {
                        each!(a, b, c => V::pick(a.simd_lt(V::of(simd, 0.0)), b, c))
                    }
                    // NaN is neither above nor below zero, and passes through.
                    Instruction::Heaviside(a) => {
                        let zero = V::of(simd, 0.0);
                        each!(a => V::pick(a.simd_gt(zero), V::of(simd, 1.0), V::pick(a.simd_le(zero), zero, a)))
                    }
                    Instruction::Floor(a) => each!(a => a.floor()),
                    Instruction::Sqrt(a) => each!(a => a.sqrt()),
                    Instruction::Exp(a) => V::wrapped(simd, &V::exp(simd, block, &V::raw(slots[a]))),
                    Instruction::Ln(a) => {
                        slots[slot] = V::wrapped(simd, &V::ln(simd, block, &V::raw(slots[a])));
                        // The quotient is minus infinity at zero, and NaN below it.
                        let zero = V::of(simd, 0.0);
                        let minus_one = V::of(simd, -1.0);
                        each!(a, slot => V::pick(a.simd_gt(zero), slot, minus_one / a.sqrt()))
                    }
                    // Feedback is idle on most of a rod.
                    Instruction::Tanh(a) if is_zero(simd, &slots[a]) => slots[a],
                    Instruction::Tanh(a) => V::wrapped(simd, &V::tanh(simd, block, &V::raw(slots[a]))),
                    Instruction::Cos(a) => {
                        V::wrapped(simd, &V::cos_and_sin(simd, block, &V::raw(slots[a])).0)
                    }
                    Instruction::Sin(a) => {
                        V::wrapped(simd, &V::cos_and_sin(simd, block, &V::raw(slots[a])).1)
                    }
                };
            }
        }
        let last = goal.results[goal.results.len() - 1];
        [V::raw(slots[goal.results[0]]), V::raw(slots[goal.results[1]]), V::raw(slots[last])]
    }
}

#[inline(always)]
fn is_zero<S: Simd, V: Twins<S>>(simd: S, &[a, b, c, d]: &[V; 4]) -> bool {
    (a.abs() + b.abs() + c.abs() + d.abs()).simd_eq(V::of(simd, 0.0)).all_true()
}
