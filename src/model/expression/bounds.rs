//! Bounds of a law over a [`Region`] of its inputs, and of how much of it two samples could miss. See "Typed laws and
//! measured signals" in docs/methods.md.
//!
//! A law can only hide a bump or a step where the argument of one of its functions sweeps through that
//! function's own scale: about 1 for `exp`, `tanh` and `sin`, and the distance from zero for a divisor. Such a
//! step is *unresolved*, and its whole sweep may be hidden. That amount is carried forward to g like an error,
//! so a feature counts by its own height, whatever it stands on.
//!
//! An input either *moves* between the two samples, or is *uncertain*: it stays put, anywhere in a range.

use smallvec::SmallVec;

use super::interval::{Interval, product};
use super::{Enclosure, Expression, Input, Region, Role, Slot, Step};
use crate::model::{GrowthModel, Point};

/// How far the argument of `exp`, `tanh`, `sin` or `cos` may move between two samples.
const MAX_SWEEP: f64 = 2.0;
/// How far the two sides of a `min` or a `max` may move apart, if an uncertain input decides where they cross.
const MAX_KINK_SWEEP: f64 = 1.0;
/// Powers up to this are gentle. A higher one can be a bump in its own right, as cos(s)^1000 is.
pub(super) const MAX_GENTLE_POWER: f64 = 8.0;
/// So many kinks make a bump, though each alone shows as a change of sign.
const KINKS_IN_BUMP: usize = 3;
/// So many jumps do.
const JUMPS_IN_BUMP: usize = 2;
/// Uncertain inputs are halved while they make an argument's range this many times its sweep, and at least so often.
const UNCERTAINTY_RATIO: f64 = 4.0;
const LEAST_HALVINGS: usize = 2;
/// After so many parts of one region, what is left counts as hidden.
const MAX_PARTS: usize = 256;

/// What is known of one step.
#[derive(Clone, Copy)]
struct Bound {
    known: Enclosure,
    /// How far the step could be from what the two samples suggest.
    hidden: f64,
    /// The uncertain inputs on which its value depends, and those on which its slope does.
    uncertain: u8,
    uncertain_slope: u8,
    /// Its degree as a polynomial in what moves, and in the functions of that.
    degree: f32,
}

impl Bound {
    fn of_input(known: Enclosure, input: Option<Input>) -> Self {
        let is_uncertain = !known.moves() && known.range.width() > 0.0;
        let uncertain = input.filter(|_| is_uncertain).map_or(0, Input::bit);
        Self { known, hidden: 0.0, uncertain, uncertain_slope: 0, degree: known.moves().into() }
    }
}

/// Bounds one law on one region after another.
pub(crate) struct Bounder<'a> {
    model: &'a GrowthModel,
    law: &'a Expression,
    point: &'a Point,
    minds_zeros: bool,
    bounds: Vec<Bound>,
    /// The uncertain inputs that may have made a step look unresolved, and those that are the likely cause.
    suspects: u8,
    likely_suspects: u8,
    /// How many kinks may switch between the samples.
    switching_kinks: usize,
    /// The range of the argument of each jump that may, and whether one is at a known place.
    jumps: SmallVec<[Interval; 4]>,
    has_fixed_jump: bool,
}

impl<'a> Bounder<'a> {
    /// `model` gives W.
    pub fn new(model: &'a GrowthModel, law: &'a Expression, point: &'a Point) -> Self {
        let bounds = Vec::with_capacity(law.rate + 1);
        Self {
            model,
            law,
            point,
            minds_zeros: false,
            bounds,
            suspects: 0,
            likely_suspects: 0,
            switching_kinks: 0,
            jumps: SmallVec::new(),
            has_fixed_jump: false,
        }
    }

    pub fn law(&self) -> &'a Expression {
        self.law
    }

    /// For steps in time. Where a growth rate only touches zero it stops the rod, so that place is a feature too.
    pub fn minding_zeros(self) -> Self {
        Self { minds_zeros: matches!(self.law.role, Role::Growth | Role::Treatment), ..self }
    }

    /// How much of the law could lie unseen between two samples, if that is more than `faint`, and otherwise 0.
    pub fn hidden(&mut self, region: &Region, faint: f64) -> f64 {
        let mut parts = SmallVec::<[(Region, usize); 2]>::new();
        let mut next = Some((*region, 0));
        let mut count = 0;
        while let Some((part, halvings)) = next {
            let hidden = self.enclose(&part);
            count += 1;
            if hidden > faint {
                // A ridge that crosses the region aslant looks far steeper than it is, until the region is narrow.
                let suspects = if halvings < LEAST_HALVINGS { self.suspects } else { self.likely_suspects };
                let choices = suspects.count_ones() as usize;
                if choices == 0 || count > MAX_PARTS {
                    return hidden;
                }
                let mut inputs = Input::ALL.into_iter().filter(|input| suspects & input.bit() != 0);
                let input = inputs.nth(halvings % choices).expect("each bit is an input");
                parts.extend(
                    part[input].range.halves().map(|half| (part.anywhere_in(input, half), halvings + 1)),
                );
            }
            next = parts.pop();
        }
        0.0
    }

    /// Bounds every step on the whole region, and returns how much of the law could be hidden there.
    pub fn enclose(&mut self, region: &Region) -> f64 {
        self.bounds.clear();
        self.suspects = 0;
        self.likely_suspects = 0;
        self.switching_kinks = 0;
        self.jumps.clear();
        self.has_fixed_jump = false;
        for step in &self.law.steps[..=self.law.rate] {
            let mut bound = self.bound(*step, region);
            if let Step::Heaviside(argument) | Step::Floor(argument) = *step {
                self.note_jump(self.bounds[argument], bound.known.range);
            } else if bound.known.moves() {
                let Enclosure { range, slope, middle } = bound.known;
                // The mean value form undoes the overestimate where an input appears more than once.
                if middle.is_finite() {
                    let offsets = slope * Interval::between(-0.5, 0.5);
                    bound.known.range = range.intersection(Interval::at(middle) + offsets);
                }
                bound.hidden += self.unresolved(*step, &bound);
            }
            bound.hidden = bound.hidden.min(bound.known.sweep());
            self.bounds.push(bound);
        }
        let Bound { known, hidden, .. } = self.bounds[self.law.rate];
        let may_touch_zero =
            self.minds_zeros && known.range.low.abs().min(known.range.high.abs()) <= known.sweep();
        if self.jumps.len() >= JUMPS_IN_BUMP {
            known.range.width()
        } else if may_touch_zero || self.has_bump_of_kinks() {
            hidden.max(self.smooth_reversal())
        } else {
            hidden
        }
    }

    /// Whether the region that was last enclosed may hold enough kinks to make a bump.
    pub fn has_bump_of_kinks(&self) -> bool {
        self.switching_kinks >= KINKS_IN_BUMP
    }

    /// Whether the law may jump in the region that was last enclosed, at a place that no uncertain input moves.
    pub fn has_fixed_jump(&self) -> bool {
        self.has_fixed_jump
    }

    /// A jump shows between two samples. Its value counts as uncertain there, so that it leaves no slope.
    fn note_jump(&mut self, argument: Bound, values: Interval) {
        let Enclosure { range, slope, .. } = argument.known;
        if values.width() == 0.0 || !argument.known.moves() {
            return;
        }
        self.has_fixed_jump |= argument.uncertain == 0;
        let depth = range.high.min(-range.low);
        let is_resolved_spot = argument.uncertain != 0 && argument.known.sweep() <= depth.min(MAX_KINK_SWEEP);
        if values.width() > 1.0 || slope.has_both_signs() && !is_resolved_spot {
            self.jumps.extend([range; JUMPS_IN_BUMP]);
            self.suspect(argument.known, argument.uncertain_slope);
        } else if !self.jumps.contains(&range) && !self.jumps.contains(&-range) {
            if !self.jumps.is_empty() {
                self.suspect(argument.known, argument.uncertain);
            }
            self.jumps.push(range);
        }
    }

    /// The range of the law on the region that was last enclosed.
    pub fn range(&self) -> Interval {
        self.bounds[self.law.rate].known.range
    }

    pub fn slope(&self) -> Interval {
        self.bounds[self.law.rate].known.slope
    }

    /// How far the law could go back on its way there. It is 0 if the law only rises or only falls, and then the two
    /// samples bracket it.
    pub fn reversal(&self) -> f64 {
        if self.jumps.is_empty() { self.smooth_reversal() } else { self.range().width() }
    }

    fn smooth_reversal(&self) -> f64 {
        let Enclosure { range, slope, .. } = self.bounds[self.law.rate].known;
        slope.high.min(-slope.low).clamp(0.0, range.width())
    }

    /// A step's bounds, with what it inherits of its operands' hidden parts.
    fn bound(&self, step: Step, region: &Region) -> Bound {
        let range = |slot: Slot| self.bounds[slot].known.range;
        let one = Interval::at(1.0);
        let chained = |range: Interval, partials: &[(Slot, Interval)]| self.chained(step, range, partials);
        let endwise = |a: Slot, b: Slot, pick: fn(f64, f64) -> f64| {
            Interval::between(pick(range(a).low, range(b).low), pick(range(a).high, range(b).high))
        };
        match step {
            Step::Constant(value) => Bound::of_input(Enclosure::constant(value), None),
            Step::Wnt => {
                Bound::of_input(self.model.wnt_on(self.point, region[Input::Place]), Some(Input::Place))
            }
            Step::Parameter(parameter) if parameter != region.parameter => {
                Bound::of_input(Enclosure::constant(self.point.get(parameter)), None)
            }
            Step::SteadyLength => Bound::of_input(Enclosure::constant(self.point.steady_length), None),
            Step::SteadySloughing => Bound::of_input(Enclosure::constant(self.point.steady_sloughing), None),
            Step::Heaviside(a) => self.jumped(a, range(a).map(|x| f64::from(x > 0.0))),
            Step::Floor(a) => self.jumped(a, range(a).map(f64::floor)),
            Step::ArcLength | Step::Stress | Step::Time | Step::Origin | Step::Parameter(_) => {
                let input = step.input(region.parameter).expect("these steps are inputs");
                Bound::of_input(region[input], Some(input))
            }
            Step::Add(a, b) => chained(range(a) + range(b), &[(a, one), (b, one)]),
            Step::Subtract(a, b) => chained(range(a) - range(b), &[(a, one), (b, -one)]),
            Step::Multiply(a, b) if a == b => chained(range(a).square(), &[(a, range(a) + range(a))]),
            Step::Multiply(a, b) => chained(range(a) * range(b), &[(a, range(b)), (b, range(a))]),
            Step::Divide(a, b) => {
                let inverse = range(b).recip();
                let quotient = range(a) * inverse;
                chained(quotient, &[(a, inverse), (b, -quotient * inverse)])
            }
            Step::Min(a, b) => self.chosen(step, range(a) - range(b), [a, b], endwise(a, b, f64::min)),
            Step::Max(a, b) if self.is_negation(b, a) => self.chosen(step, range(b), [a, b], range(a).abs()),
            Step::Max(a, b) => self.chosen(step, range(b) - range(a), [a, b], endwise(a, b, f64::max)),
            Step::IfNegative(test, a, b) => self.chosen(step, range(test), [a, b], range(a).hull(range(b))),
            Step::Exp(a) => {
                let value = range(a).map(f64::exp);
                chained(value, &[(a, value)])
            }
            Step::Ln(a) => {
                let argument = range(a).nonnegative();
                chained(argument.map(f64::ln), &[(a, argument.recip())])
            }
            Step::Sqrt(a) => {
                let root = range(a).nonnegative().map(f64::sqrt);
                chained(root, &[(a, (root + root).recip())])
            }
            Step::Tanh(a) => {
                let value = range(a).map(f64::tanh);
                chained(value, &[(a, one - value.square())])
            }
            Step::Sin(a) => chained(range(a).sin(), &[(a, range(a).cos())]),
            Step::Cos(a) => chained(range(a).cos(), &[(a, -range(a).sin())]),
        }
    }

    fn jumped(&self, argument: Slot, values: Interval) -> Bound {
        let uncertain = if values.width() > 0.0 { self.bounds[argument].uncertain } else { 0 };
        Bound { uncertain, ..Bound::of_input(Enclosure::anywhere_in(values), None) }
    }

    fn middle_of(&self, step: Step) -> f64 {
        step.value(|slot| self.bounds[slot].known.middle, |_| f64::NAN)
    }

    /// The chain rule, given the range of the partial derivative in each operand.
    fn chained(&self, step: Step, range: Interval, partials: &[(Slot, Interval)]) -> Bound {
        let known = Enclosure { range, slope: Interval::ZERO, middle: self.middle_of(step) };
        let mut bound = Bound::of_input(known, None);
        bound.uncertain = partials.iter().fold(0, |all, (slot, _)| all | self.bounds[*slot].uncertain);
        for &(slot, partial) in partials {
            let operand = &self.bounds[slot];
            if operand.known.moves() {
                bound.known.slope = bound.known.slope + partial * operand.known.slope;
                bound.hidden += product(partial.magnitude(), operand.hidden);
                bound.uncertain_slope |= operand.uncertain_slope;
                bound.uncertain_slope |= if partial.width() > 0.0 { bound.uncertain } else { 0 };
                bound.degree = 1.0;
            }
        }
        if let Step::Multiply(a, b) = step {
            bound.degree = self.bounds[a].degree + self.bounds[b].degree;
        }
        bound
    }

    /// The first operand where `test` is negative, and else the second. `either` is the range if both can be.
    fn chosen(&self, step: Step, test: Interval, operands: [Slot; 2], either: Interval) -> Bound {
        let [a, b] = operands.map(|slot| self.bounds[slot]);
        if test.high < 0.0 {
            return a;
        } else if test.low >= 0.0 {
            return b;
        }
        Bound {
            known: Enclosure {
                range: either,
                slope: a.known.slope.hull(b.known.slope),
                middle: self.middle_of(step),
            },
            hidden: a.hidden.max(b.hidden),
            uncertain: a.uncertain | b.uncertain,
            uncertain_slope: a.uncertain_slope | b.uncertain_slope,
            degree: a.degree.max(b.degree).min(1.0),
        }
    }

    fn is_negation(&self, slot: Slot, of: Slot) -> bool {
        matches!(self.law.steps[slot], Step::Subtract(zero, x) if x == of && self.law.steps[zero] == Step::Constant(0.0))
    }

    /// What a step that moves may hide by itself.
    fn unresolved(&mut self, step: Step, bound: &Bound) -> f64 {
        // Far from zero, exp and tanh only run out a tail, which samples nearer to it give away.
        let leaves_tail = |argument: &Enclosure| argument.sweep() > MAX_SWEEP + argument.range.mignitude();
        let known = |slot: Slot| &self.bounds[slot].known;
        let argument = match step {
            Step::Exp(a) if leaves_tail(known(a)) && !self.is_gentle_power(a) => self.bounds[a],
            Step::Tanh(a) if leaves_tail(known(a)) => self.bounds[a],
            Step::Sin(a) | Step::Cos(a) if known(a).sweep() > MAX_SWEEP => self.bounds[a],
            Step::Divide(_, b) if known(b).sweep() > known(b).range.mignitude() => self.bounds[b],
            Step::Multiply(a, b)
                if f64::from(bound.degree) > MAX_GENTLE_POWER && (a == b || bound.uncertain == 0) =>
            {
                let size = bound.known.range.abs();
                let slope = bound.known.slope * size.recip();
                let logarithm = Enclosure { range: size.map(f64::ln), slope, middle: f64::NAN };
                if !leaves_tail(&logarithm) {
                    return 0.0;
                }
                *bound
            }
            Step::Min(a, b) | Step::Max(a, b) => return self.hidden_by_kink(self.bounds[a], self.bounds[b]),
            _ => return 0.0,
        };
        self.suspect(argument.known, argument.uncertain_slope);
        bound.known.sweep()
    }

    /// One kink shows as a change of sign, but two could cancel.
    fn hidden_by_kink(&mut self, a: Bound, b: Bound) -> f64 {
        let range = a.known.range - b.known.range;
        let gap = Enclosure { range, slope: a.known.slope - b.known.slope, middle: f64::NAN };
        if !range.has_both_signs() {
            return 0.0;
        }
        let is_certain = a.uncertain | b.uncertain == 0;
        self.switching_kinks += usize::from(is_certain);
        let depth = range.high.min(-range.low);
        // Every spot is narrow at its rim. It is enough that the samples resolve its middle.
        if !gap.slope.has_both_signs() || !is_certain && gap.sweep() <= depth.min(MAX_KINK_SWEEP) {
            return 0.0;
        }
        self.suspect(gap, a.uncertain_slope | b.uncertain_slope);
        depth
    }

    /// Notes the uncertain inputs that widen the slope of an unresolved argument.
    fn suspect(&mut self, argument: Enclosure, inputs: u8) {
        self.suspects |= inputs;
        if argument.range.width() > UNCERTAINTY_RATIO * argument.sweep() {
            self.likely_suspects |= inputs;
        }
    }

    /// Whether exp of this slot is x^p for a small, fixed p. Its logarithm sweeps without end as x nears zero.
    fn is_gentle_power(&self, argument: Slot) -> bool {
        let is_logarithm = |slot: Slot| matches!(self.law.steps[slot], Step::Ln(_) | Step::IfNegative(..));
        let is_gentle = |slot: Slot| {
            let exponent = self.bounds[slot].known;
            !exponent.moves() && exponent.range.magnitude() <= MAX_GENTLE_POWER
        };
        match self.law.steps[argument] {
            Step::Multiply(a, b) => is_logarithm(a) && is_gentle(b) || is_logarithm(b) && is_gentle(a),
            Step::Subtract(_, x) if self.is_negation(argument, x) => self.is_gentle_power(x),
            _ => is_logarithm(argument),
        }
    }
}
