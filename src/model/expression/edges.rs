//! The sharp edges of a clone, such as the two of `between(origin, a, b)`.
//!
//! Where growth jumps, the origin has a kink, and a mesh finds its place only to first order. So a solver may follow
//! each edge as a point, and tell the law its arc length in a spare parameter. Otherwise the law reads the origin.

use super::program::Program;
use super::{Expression, Role, Slot, Step};
use crate::Result;
use crate::model::{MAX_USER_PARAMETERS, Parameter, Point};

pub(crate) const MOST_EDGES: usize = 4;
/// The s/l of an edge that has left at the top, and waits there for cells to come back in.
pub(crate) const AT_THE_TOP: f64 = 1.0 + 1e-5;
/// That of one that no cell ever reaches.
pub(crate) const OUT_OF_REACH: f64 = 2.0;
/// A spare parameter is 0 until it is set. So it holds the arc length plus this, and an edge can lie at the base.
const OFFSET: f64 = 1e-3;

#[derive(Debug, Default)]
pub(crate) struct Edges {
    /// The origin of the cells at each edge.
    origins: Vec<Expression>,
    first_spare: usize,
    /// Whether the law reads the origin in any other way too.
    pub needs_origin: bool,
}

impl Edges {
    /// `whole` with a choice between the two forms at each edge, and the new slot of `rate`.
    pub(super) fn of(whole: &Program, rate: Slot, first_spare: usize) -> Result<(Self, Program, Slot)> {
        let (whole, [rate]) = whole.clone().keeping([rate]);
        let room = MOST_EDGES.min(MAX_USER_PARAMETERS - first_spare);
        let mut program = Program::default();
        let mut origins: Vec<Slot> = Vec::new();
        let mut moved: Vec<Slot> = Vec::new();
        // By the slots of `whole`.
        let mut needs_origin: Vec<bool> = Vec::new();
        for slot in 0..=rate {
            let old = whole.step(slot);
            let step = old.map_slots(|operand| moved[operand]);
            let mut edge = Edge::of(&mut program, step);
            if let Some(Edge { origin, .. }) = edge.filter(|edge| !origins.contains(&edge.origin)) {
                if origins.len() < room { origins.push(origin) } else { edge = None }
            }
            let reads_it = old == Step::Origin || old.operands().iter().any(|operand| needs_origin[*operand]);
            needs_origin.push(reads_it && edge.is_none());
            moved.push(match edge {
                Some(edge) => {
                    let number = origins.iter().take_while(|origin| **origin != edge.origin).count();
                    edge.either_form(&mut program, Parameter::User((first_spare + number) as u8))
                }
                None => program.push(step),
            });
        }
        let alone = |slot: &Slot| Expression::of_program(Role::Treatment, "", program.clone(), *slot);
        let origins = origins.iter().map(alone).collect::<Result<_>>()?;
        Ok((Self { origins, first_spare, needs_origin: needs_origin[rate] }, program, moved[rate]))
    }

    pub fn is_empty(&self) -> bool {
        self.origins.is_empty()
    }

    /// The s/l at which each edge starts, on a rod of this length.
    pub fn starts(&self, point: &Point, length: f64) -> impl Iterator<Item = f64> {
        let shares = self.origins.iter().map(move |origin| origin.evaluate(point, 0.0, 0.0, 0.0).0 / length);
        shares.map(|share| if share.is_finite() && share < 1.0 { share } else { OUT_OF_REACH })
    }

    /// The point at which the law has its edges at these arc lengths.
    pub fn placed(&self, mut point: Point, arc_lengths: impl Iterator<Item = f64>) -> Point {
        for (spare, s) in point.user[self.first_spare..].iter_mut().zip(arc_lengths) {
            *spare = s.max(-0.5 * OFFSET) + OFFSET;
        }
        point
    }
}

/// A step of the origin at a fixed value.
#[derive(Clone, Copy)]
struct Edge {
    argument: Slot,
    origin: Slot,
    /// Of the argument, in the origin.
    slope: Slot,
}

impl Edge {
    fn of(program: &mut Program, step: Step) -> Option<Self> {
        let Step::Heaviside(argument) = step else { return None };
        if is_fixed(program, argument) {
            return None;
        }
        let Line { slope, offset } = Line::of(program, argument)?;
        // Both sides of one edge must give the same slot.
        let origin = match program.constant_at(slope) {
            Some(-1.0) => offset,
            _ => {
                let lacking = program.negate(offset);
                program.push(Step::Divide(lacking, slope))
            }
        };
        Some(Self { argument, origin, slope })
    }

    /// The step at the arc length in `spare` if that is set, and else as it was.
    fn either_form(self, program: &mut Program, spare: Parameter) -> Slot {
        let [s, stored, offset] =
            [Step::ArcLength, Step::Parameter(spare), Step::Constant(OFFSET)].map(|step| program.push(step));
        let place = program.push(Step::Subtract(stored, offset));
        let beyond = program.push(Step::Subtract(s, place));
        let by_place = program.push(Step::Multiply(self.slope, beyond));
        // With no slope there is no edge.
        let steepness = program.abs(self.slope);
        let unset = program.negate(stored);
        let is_set = program.push(Step::Multiply(steepness, unset));
        let argument = program.push(Step::IfNegative(is_set, by_place, self.argument));
        program.push(Step::Heaviside(argument))
    }
}

/// slope·origin + offset, where both stay the same throughout a run.
#[derive(Clone, Copy)]
struct Line {
    slope: Slot,
    offset: Slot,
}

impl Line {
    fn of(program: &mut Program, slot: Slot) -> Option<Self> {
        if is_fixed(program, slot) {
            return Some(Self { slope: program.constant(0.0), offset: slot });
        }
        match program.step(slot) {
            Step::Origin => Some(Self { slope: program.constant(1.0), offset: program.constant(0.0) }),
            Step::Add(a, b) => Self::summed(program, a, b, Step::Add),
            Step::Subtract(a, b) => Self::summed(program, a, b, Step::Subtract),
            Step::Multiply(line, factor) | Step::Multiply(factor, line) if is_fixed(program, factor) => {
                Self::scaled(program, line, factor, Step::Multiply)
            }
            Step::Divide(line, factor) if is_fixed(program, factor) => {
                Self::scaled(program, line, factor, Step::Divide)
            }
            _ => None,
        }
    }

    fn summed(program: &mut Program, a: Slot, b: Slot, step: fn(Slot, Slot) -> Step) -> Option<Self> {
        let first = Self::of(program, a)?;
        let second = Self::of(program, b)?;
        let slope = program.push(step(first.slope, second.slope));
        Some(Self { slope, offset: program.push(step(first.offset, second.offset)) })
    }

    fn scaled(program: &mut Program, line: Slot, factor: Slot, step: fn(Slot, Slot) -> Step) -> Option<Self> {
        let Self { slope, offset } = Self::of(program, line)?;
        Some(Self { slope: program.push(step(slope, factor)), offset: program.push(step(offset, factor)) })
    }
}

/// Whether a slot stays the same throughout a run.
fn is_fixed(program: &Program, slot: Slot) -> bool {
    let mut is_needed = vec![false; slot + 1];
    is_needed[slot] = true;
    for earlier in (0..=slot).rev() {
        let step = program.step(earlier);
        if !is_needed[earlier] {
            continue;
        } else if step.input(Parameter::L).is_some() {
            return false;
        }
        step.operands().into_iter().for_each(|operand| is_needed[operand] = true);
    }
    true
}
