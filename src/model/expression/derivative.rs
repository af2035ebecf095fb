//! The exact derivative of a program in n, appended to the same program.
//!
//! A term that has gone flat, as 1/(1 + exp(n)) has once the exponential overflows, gives 0·∞ by the chain
//! rule. Its slope is set to zero by a test of its value. A test for NaN would not do, as shader compilers drop it.

use super::program::Program;
use super::{Slot, Step};

/// A derivative, or `None` where a step does not depend on n at all.
type Slope = Option<Slot>;

/// Appends ∂/∂n of the slot `result`, and returns the slot that holds it.
pub(super) fn in_stress(program: &mut Program, result: Slot) -> Slot {
    let mut chain = Chain { program, slopes: Vec::new(), unbounded: Vec::new() };
    for slot in 0..=result {
        let slope = chain.slope(slot);
        let unbounded = chain.may_be_infinite(slot);
        chain.slopes.push(slope);
        chain.unbounded.push(unbounded);
    }
    chain.or_zero(chain.slopes[result])
}

struct Chain<'a> {
    program: &'a mut Program,
    slopes: Vec<Slope>,
    /// For each step, whether it may overflow or hit a pole on some stretch of the rod.
    unbounded: Vec<bool>,
}

impl Chain<'_> {
    fn slope(&mut self, slot: Slot) -> Slope {
        let step = self.program.step(slot);
        if step == Step::Stress {
            return Some(self.program.constant(1.0));
        }
        if step.operands().iter().all(|operand| self.slopes[*operand].is_none()) {
            return None;
        }
        match step {
            Step::Constant(_)
            | Step::ArcLength
            | Step::Stress
            | Step::Wnt
            | Step::Time
            | Step::Origin
            | Step::SteadyLength
            | Step::SteadySloughing
            | Step::Heaviside(_)
            | Step::Floor(_)
            | Step::Parameter(_) => None,
            Step::Add(a, b) => self.sum(self.slopes[a], self.slopes[b]),
            Step::Subtract(a, b) => self.difference(self.slopes[a], self.slopes[b]),
            Step::Multiply(a, b) => {
                let left = self.times(self.slopes[a], b);
                let right = self.times(self.slopes[b], a);
                self.sum(left, right)
            }
            Step::Divide(a, b) => {
                let from_divisor = self.times(self.slopes[b], slot);
                let numerator = self.difference(self.slopes[a], from_divisor)?;
                let slope = Some(self.program.push(Step::Divide(numerator, b)));
                if self.unbounded[b] && from_divisor.is_some() {
                    self.unless_vanished(slope, slot, b)
                } else {
                    slope
                }
            }
            Step::Min(a, b) => {
                let gap = self.gap(a, b);
                self.choice(gap, self.slopes[a], self.slopes[b])
            }
            Step::Max(a, b) => {
                let gap = self.gap(a, b);
                self.choice(gap, self.slopes[b], self.slopes[a])
            }
            Step::IfNegative(test, a, b) => self.choice(test, self.slopes[a], self.slopes[b]),
            Step::Exp(a) => {
                let slope = self.times(self.slopes[a], slot);
                if self.unbounded[a] { self.only_where_positive(slope, slot) } else { slope }
            }
            Step::Ln(a) => Some(self.program.push(Step::Divide(self.slopes[a]?, a))),
            // The root of something that rests at zero, as in sqrt(max(n, 0)), would give 0/0.
            Step::Sqrt(a) => {
                let twice = self.program.push(Step::Add(slot, slot));
                let slope = self.program.push(Step::Divide(self.slopes[a]?, twice));
                self.only_where_positive(Some(slope), slot)
            }
            Step::Tanh(a) => {
                let one = self.program.constant(1.0);
                let square = self.program.push(Step::Multiply(slot, slot));
                let outer = self.program.push(Step::Subtract(one, square));
                let slope = self.times(self.slopes[a], outer);
                if self.unbounded[a] { self.only_where_positive(slope, outer) } else { slope }
            }
            Step::Sin(a) => {
                let cosine = self.program.push(Step::Cos(a));
                self.times(self.slopes[a], cosine)
            }
            Step::Cos(a) => {
                let sine = self.program.push(Step::Sin(a));
                let slope = self.times(self.slopes[a], sine);
                self.difference(None, slope)
            }
        }
    }

    fn may_be_infinite(&self, slot: Slot) -> bool {
        match self.program.step(slot) {
            _ if !self.program.varies_along_rod(slot) => false,
            Step::Exp(_) | Step::Ln(_) => true,
            Step::Divide(a, b) => self.unbounded[a] || self.program.varies_along_rod(b),
            Step::Tanh(_) | Step::Sin(_) | Step::Cos(_) | Step::IfNegative(..) | Step::Heaviside(_) => false,
            step => step.operands().iter().any(|operand| self.unbounded[*operand]),
        }
    }

    fn only_where_positive(&mut self, slope: Slope, value: Slot) -> Slope {
        let negated = self.program.negate(value);
        self.choice(negated, slope, None)
    }

    /// Zero where both a quotient and the reciprocal of its divisor are below 10⁻³⁰.
    fn unless_vanished(&mut self, slope: Slope, quotient: Slot, divisor: Slot) -> Slope {
        // Scaled, so that the squares do not underflow in single precision.
        let scale = self.program.constant(1e15);
        let least = self.program.constant(1e-30);
        let [first, second] = [Step::Multiply(scale, quotient), Step::Divide(scale, divisor)].map(|step| {
            let scaled = self.program.push(step);
            self.program.push(Step::Multiply(scaled, scaled))
        });
        let size = self.program.push(Step::Add(first, second));
        let margin = self.program.push(Step::Subtract(size, least));
        self.choice(margin, None, slope)
    }

    /// Something with the sign of a − b.
    fn gap(&mut self, a: Slot, b: Slot) -> Slot {
        if self.program.negation_of(b) == Some(a) { a } else { self.program.push(Step::Subtract(a, b)) }
    }

    fn or_zero(&mut self, slope: Slope) -> Slot {
        slope.unwrap_or_else(|| self.program.constant(0.0))
    }

    fn choice(&mut self, test: Slot, if_negative: Slope, otherwise: Slope) -> Slope {
        let if_negative = self.or_zero(if_negative);
        let otherwise = self.or_zero(otherwise);
        Some(self.program.push(Step::IfNegative(test, if_negative, otherwise)))
    }

    fn sum(&mut self, a: Slope, b: Slope) -> Slope {
        match (a, b) {
            (Some(a), Some(b)) => Some(self.program.push(Step::Add(a, b))),
            _ => a.or(b),
        }
    }

    fn difference(&mut self, a: Slope, b: Slope) -> Slope {
        let Some(b) = b else { return a };
        let a = self.or_zero(a);
        Some(self.program.push(Step::Subtract(a, b)))
    }

    /// slope·factor. A slope that is switched off on one side of a kink stays exactly zero there.
    fn times(&mut self, slope: Slope, factor: Slot) -> Slope {
        let slope = slope?;
        let is_zero = |slot| self.program.constant_at(slot) == Some(0.0);
        match self.program.step(slope) {
            Step::IfNegative(test, live, off) if is_zero(off) => {
                let product = self.times(Some(live), factor);
                self.choice(test, product, None)
            }
            Step::IfNegative(test, off, live) if is_zero(off) => {
                let product = self.times(Some(live), factor);
                self.choice(test, None, product)
            }
            _ => Some(self.program.push(Step::Multiply(slope, factor))),
        }
    }
}
