//! Runs a typed growth law on SIMD lanes, four stages at a time.

use fearless_simd::Simd;

use super::block::Block;
use super::lanes::Lanes;
use super::twins::growth as math;
use crate::backend::Header;
use crate::model::expression::{Expression, Slot, Step};

pub struct Interpreter<V> {
    /// The steps that depend on the parameters alone, which need running only when those change.
    fixed: Vec<(Slot, Step)>,
    varying: Vec<(Slot, Step)>,
    slots: Vec<[V; 4]>,
    results: [Slot; 2],
    parameters_at: Option<usize>,
}

impl<V> Interpreter<V> {
    pub fn new<S: Simd>(simd: S, expression: &Expression) -> Self
    where
        V: Lanes<S>,
    {
        let mut varies: Vec<bool> = Vec::new();
        for step in &expression.steps {
            varies.push(match *step {
                Step::Constant(_) | Step::Parameter(_) => false,
                Step::ArcLength | Step::Stress | Step::Wnt => true,
                Step::Add(a, b)
                | Step::Subtract(a, b)
                | Step::Multiply(a, b)
                | Step::Divide(a, b)
                | Step::Min(a, b)
                | Step::Max(a, b) => varies[a] || varies[b],
                Step::IfNegative(a, b, c) => varies[a] || varies[b] || varies[c],
                Step::Exp(a) | Step::Ln(a) | Step::Sqrt(a) | Step::Tanh(a) | Step::Sin(a) | Step::Cos(a) => {
                    varies[a]
                }
            });
        }
        let (varying, fixed) =
            expression.steps.iter().copied().enumerate().partition(|(slot, _)| varies[*slot]);
        let slots = vec![[V::of(simd, 0.0); 4]; varies.len()];
        Self { fixed, varying, slots, results: [expression.rate, expression.slope], parameters_at: None }
    }

    /// What a step held after the last run.
    #[inline(always)]
    pub fn slot(&self, slot: Slot) -> &[V; 4] {
        &self.slots[slot]
    }

    pub fn forget_parameters(&mut self) {
        self.parameters_at = None;
    }

    #[inline(always)]
    pub fn rate<S: Simd>(
        &mut self,
        simd: S,
        block: &mut Block<S, V>,
        at: usize,
        [s, n, wnt]: [&[V; 4]; 3],
    ) -> ([V; 4], [V; 4])
    where
        V: Lanes<S>,
    {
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
        for steps in &[&self.fixed, &self.varying][usize::from(!stale)..] {
            for &(slot, step) in *steps {
                slots[slot] = match step {
                    Step::Constant(value) => [V::of(simd, value); 4],
                    Step::Parameter(parameter) => {
                        let (quad, part) = Header::place_of(parameter);
                        [block.load_input(at + quad)[part]; 4]
                    }
                    Step::ArcLength => *s,
                    Step::Stress => *n,
                    Step::Wnt => *wnt,
                    Step::Add(a, b) => each!(a, b => a + b),
                    Step::Subtract(a, b) => each!(a, b => a - b),
                    Step::Multiply(a, b) => each!(a, b => a * b),
                    Step::Divide(a, b) => each!(a, b => a / b),
                    // The sum is taken only when one of the two is NaN.
                    Step::Min(a, b) => {
                        each!(a, b => V::pick(a.simd_lt(b), a, V::pick(b.simd_le(a), b, a + b)))
                    }
                    Step::Max(a, b) => {
                        each!(a, b => V::pick(a.simd_gt(b), a, V::pick(b.simd_ge(a), b, a + b)))
                    }
                    Step::IfNegative(a, b, c) => each!(a, b, c => V::pick(a.simd_lt(V::of(simd, 0.0)), b, c)),
                    Step::Sqrt(a) => each!(a => a.sqrt()),
                    Step::Exp(a) => math::wide_exponential(simd, block, &slots[a]),
                    Step::Ln(a) => math::logarithm(simd, block, &slots[a]),
                    Step::Tanh(a) => math::hyperbolic_tangent(simd, block, &slots[a]),
                    Step::Cos(a) => math::direction(simd, block, &slots[a]).0,
                    Step::Sin(a) => math::direction(simd, block, &slots[a]).1,
                };
            }
        }
        (slots[self.results[0]], slots[self.results[1]])
    }
}
