//! Builds a program step by step, keeping it as short as it can be.
//!
//! No rewrite here may hide a NaN, so 0·x and x − x stay as they are.

use super::{MAX_CONSTANT, MAX_STEPS, Role, Slot, Step};
use crate::{Error, Result};

/// Whole powers up to this are multiplied out, which also serves a negative base.
const LARGEST_WHOLE_POWER: f64 = 1e6;
/// Stands for ln 0 in a power, so that 0⁰ is 1 and the derivative at 0 is finite.
const LN_OF_ZERO: f64 = -1e20;

#[derive(Clone, Default)]
pub(super) struct Program {
    steps: Vec<Step>,
    /// For each step, whether it depends on s, n, W or the origin.
    varies: Vec<bool>,
}

impl Program {
    pub fn step(&self, slot: Slot) -> Step {
        self.steps[slot]
    }

    pub fn varies_along_rod(&self, slot: Slot) -> bool {
        self.varies[slot]
    }

    pub fn constant_at(&self, slot: Slot) -> Option<f64> {
        if let Step::Constant(value) = self.steps[slot] { Some(value) } else { None }
    }

    /// The x of a slot that holds −x.
    pub fn negation_of(&self, slot: Slot) -> Option<Slot> {
        match self.steps[slot] {
            Step::Subtract(zero, x) if self.constant_at(zero) == Some(0.0) => Some(x),
            _ => None,
        }
    }

    /// The slot that holds the value of `step`, which is added only if it is new.
    pub fn push(&mut self, step: Step) -> Slot {
        let operands = step.operands();
        if !operands.is_empty() && operands.iter().all(|slot| self.constant_at(*slot).is_some()) {
            let value = step.value(|slot| self.constant_at(slot).unwrap_or(f64::NAN), |_| f64::NAN);
            return self.constant(value);
        }
        if let Some(slot) = self.shortcut(step) {
            return slot;
        }
        let step = match step {
            Step::Add(a, b) if a > b => Step::Add(b, a),
            Step::Multiply(a, b) if a > b => Step::Multiply(b, a),
            _ => step,
        };
        self.steps.iter().position(|known| *known == step).unwrap_or_else(|| self.append(step))
    }

    fn append(&mut self, step: Step) -> Slot {
        let is_input = matches!(step, Step::ArcLength | Step::Stress | Step::Wnt | Step::Origin);
        self.varies.push(is_input || step.operands().iter().any(|slot| self.varies[*slot]));
        self.steps.push(step);
        self.steps.len() - 1
    }

    /// A cheaper way to the value of `step`, if there is one.
    fn shortcut(&mut self, step: Step) -> Option<Slot> {
        let is = |slot: Slot, value: f64| self.constant_at(slot) == Some(value);
        match step {
            Step::Add(x, zero) | Step::Add(zero, x) | Step::Subtract(x, zero) if is(zero, 0.0) => Some(x),
            Step::Multiply(x, one) | Step::Multiply(one, x) | Step::Divide(x, one) if is(one, 1.0) => Some(x),
            Step::Min(a, b) | Step::Max(a, b) | Step::IfNegative(_, a, b) if a == b => Some(a),
            Step::Multiply(x, sign) | Step::Multiply(sign, x) if is(sign, -1.0) => Some(self.negate(x)),
            Step::Add(a, b) | Step::Add(b, a) if self.negation_of(b).is_some() => {
                Some(self.push(Step::Subtract(a, self.negation_of(b)?)))
            }
            Step::Subtract(a, b) if self.negation_of(b).is_some() => {
                Some(self.push(Step::Add(a, self.negation_of(b)?)))
            }
            // Signs move outwards, where a sum absorbs them.
            Step::Multiply(a, b) | Step::Multiply(b, a) if self.negation_of(b).is_some() => {
                let product = self.push(Step::Multiply(a, self.negation_of(b)?));
                Some(self.negate(product))
            }
            _ => None,
        }
    }

    pub fn constant(&mut self, value: f64) -> Slot {
        self.push(Step::Constant(value))
    }

    pub fn negate(&mut self, x: Slot) -> Slot {
        let zero = self.constant(0.0);
        self.push(Step::Subtract(zero, x))
    }

    pub fn abs(&mut self, x: Slot) -> Slot {
        let negated = self.negate(x);
        self.push(Step::Max(x, negated))
    }

    /// 1 where a > b, and otherwise 0.
    pub fn exceeds(&mut self, a: Slot, b: Slot) -> Slot {
        let gap = self.push(Step::Subtract(a, b));
        self.push(Step::Heaviside(gap))
    }

    pub fn between(&mut self, x: Slot, low: Slot, high: Slot) -> Slot {
        let above = self.exceeds(x, low);
        let below = self.exceeds(high, x);
        self.push(Step::Multiply(above, below))
    }

    pub fn modulo(&mut self, x: Slot, period: Slot) -> Slot {
        let periods = self.push(Step::Divide(x, period));
        let whole_periods = self.push(Step::Floor(periods));
        let passed = self.push(Step::Multiply(period, whole_periods));
        self.push(Step::Subtract(x, passed))
    }

    pub fn power(&mut self, base: Slot, exponent: Slot) -> Slot {
        match (self.constant_at(base), self.constant_at(exponent)) {
            (Some(base), Some(exponent)) => self.constant(base.powf(exponent)),
            (_, Some(p)) if (2.0 * p).fract() == 0.0 && p.abs() <= LARGEST_WHOLE_POWER => {
                let mut product = self.whole_power(base, p.abs() as u32);
                if p.fract() != 0.0 {
                    let root = self.push(Step::Sqrt(base));
                    product = self.push(Step::Multiply(product, root));
                }
                let one = self.constant(1.0);
                if p < 0.0 { self.push(Step::Divide(one, product)) } else { product }
            }
            (known_base, _) => {
                let ln = match known_base {
                    Some(base) if base >= 0.0 => self.constant(base.ln().max(LN_OF_ZERO)),
                    _ => self.floored_ln(base),
                };
                let product = self.push(Step::Multiply(exponent, ln));
                self.push(Step::Exp(product))
            }
        }
    }

    /// Not a `Max`, since the floor is no kink to be located.
    fn floored_ln(&mut self, x: Slot) -> Slot {
        let ln = self.push(Step::Ln(x));
        let floor = self.constant(LN_OF_ZERO);
        let margin = self.push(Step::Subtract(ln, floor));
        self.push(Step::IfNegative(margin, floor, ln))
    }

    fn whole_power(&mut self, base: Slot, exponent: u32) -> Slot {
        if exponent == 0 {
            return self.constant(1.0);
        }
        let half = self.whole_power(base, exponent / 2);
        let square = self.push(Step::Multiply(half, half));
        if exponent % 2 == 1 { self.push(Step::Multiply(square, base)) } else { square }
    }

    /// The program with only the steps that `results` need, and the new slots of those.
    pub fn keeping<const N: usize>(self, results: [Slot; N]) -> (Self, [Slot; N]) {
        let mut needed = vec![false; self.steps.len()];
        results.iter().for_each(|slot| needed[*slot] = true);
        for (slot, step) in self.steps.iter().enumerate().rev() {
            if needed[slot] {
                step.operands().into_iter().for_each(|operand| needed[operand] = true);
            }
        }
        let mut kept = Self::default();
        let mut moved = vec![0; self.steps.len()];
        for (slot, step) in self.steps.iter().enumerate().filter(|(slot, _)| needed[*slot]) {
            moved[slot] = kept.append(step.map_slots(|operand| moved[operand]));
        }
        (kept, results.map(|slot| moved[slot]))
    }

    /// Refuses a program that a backend could not hold.
    pub fn check_size(&self, role: Role) -> Result<()> {
        let (count, noun) = (self.steps.len(), role.noun());
        if count > MAX_STEPS {
            return Err(Error::Input(format!(
                "{noun} and its derivative take {count} operations, and the limit is {MAX_STEPS}"
            )));
        }
        if (0..count).any(|slot| !self.fits(slot)) {
            return Err(Error::Input(format!(
                "the derivative of {noun} has a constant beyond ±{MAX_CONSTANT:e}; rescale the law"
            )));
        }
        Ok(())
    }

    /// False for a constant that is too large or not a number.
    pub fn fits(&self, slot: Slot) -> bool {
        self.constant_at(slot).is_none_or(|value| value.abs() <= MAX_CONSTANT)
    }

    /// For each jump and then each kink that can lie along the rod, two values that cross there.
    pub fn add_switches(&mut self) -> Vec<(Slot, Slot)> {
        let mut jumps = Vec::new();
        let mut kinks = Vec::new();
        for slot in 0..self.steps.len() {
            match self.steps[slot] {
                _ if !self.varies[slot] => {}
                Step::Min(a, b) | Step::Max(a, b) => kinks.push((a, b)),
                Step::Heaviside(x) => jumps.push((x, self.constant(0.0))),
                Step::Floor(x) => {
                    let pi = self.constant(std::f64::consts::PI);
                    let angle = self.push(Step::Multiply(x, pi));
                    jumps.push((self.push(Step::Sin(angle)), self.constant(0.0)));
                }
                _ => {}
            }
        }
        [jumps, kinks].concat()
    }

    pub fn into_steps(self) -> Vec<Step> {
        self.steps
    }
}
