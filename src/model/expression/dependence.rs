//! How an expression depends on its inputs, as far as its text shows. This spares most laws any bounds.

use super::bounds::MAX_GENTLE_POWER;
use super::{Expression, Input, Slot, Step};
use crate::model::Parameter;

/// Sets of inputs are bits, and [`Input::Parameter`] is l.
#[derive(Debug, Default)]
pub(super) struct Dependence {
    /// What each step reads, directly or through earlier steps.
    reads: Vec<u8>,
    /// The inputs of any smooth function that could make a bump or a step.
    curved: u8,
    /// The inputs of any kink or jump, and those of any jump.
    kinked: u8,
    jumping: u8,
    /// Whether it changes with the time in any other way than by jumps of the whole rod.
    drifts: bool,
    /// By [`Input`]: the parameters and inputs that can change the width or the height of a feature in it.
    shaping: [Vec<Step>; Input::ALL.len()],
}

impl Dependence {
    pub fn of(steps: &[Step]) -> Self {
        let mut found = Self::default();
        let mut degrees: Vec<f64> = Vec::new();
        let mut drifts: Vec<bool> = Vec::new();
        for step in steps {
            let direct = step.input(Parameter::L).map_or(0, Input::bit);
            let reads = step.operands().iter().fold(direct, |all, operand| all | found.reads[*operand]);
            let degree = match *step {
                _ if reads == 0 => 0.0,
                Step::Multiply(a, b) => degrees[a] + degrees[b],
                _ => 1.0,
            };
            match *step {
                Step::Exp(_) | Step::Tanh(_) | Step::Sin(_) | Step::Cos(_) => found.curved |= reads,
                Step::Multiply(..) if degree > MAX_GENTLE_POWER => found.curved |= reads,
                Step::Divide(_, divisor) => found.curved |= found.reads[divisor],
                Step::Min(..) | Step::Max(..) => found.kinked |= reads,
                Step::Heaviside(_) | Step::Floor(_) => found.jumping |= reads,
                _ => {}
            }
            drifts.push(match *step {
                Step::Heaviside(_) | Step::Floor(_) if reads == Input::Time.bit() => false,
                Step::IfNegative(_, a, b) => drifts[a] || drifts[b],
                _ => *step == Step::Time || step.operands().iter().any(|operand| drifts[*operand]),
            });
            found.reads.push(reads);
            degrees.push(degree);
        }
        found.kinked |= found.jumping;
        found.drifts = drifts[steps.len() - 1];
        found.shaping = Input::ALL.map(|input| found.steps_that_shape(steps, input));
        found
    }

    fn steps_that_shape(&self, steps: &[Step], input: Input) -> Vec<Step> {
        let mut shapes = vec![false; steps.len()];
        let mut found = Vec::new();
        for (slot, step) in steps.iter().enumerate().rev() {
            let is_sum = matches!(step, Step::Add(..) | Step::Subtract(..));
            if shapes[slot] || self.reads[slot] & input.bit() != 0 && !is_sum {
                for operand in step.operands() {
                    shapes[operand] = true;
                }
                if matches!(
                    step,
                    Step::Parameter(_) | Step::ArcLength | Step::Wnt | Step::Time | Step::Origin
                ) {
                    found.push(*step);
                }
            }
        }
        found
    }
}

impl Step {
    /// The input that this step is, if `varied` is the parameter that counts as one.
    pub(crate) fn input(self, varied: Parameter) -> Option<Input> {
        match self {
            Self::ArcLength | Self::Wnt => Some(Input::Place),
            Self::Stress => Some(Input::Stress),
            Self::Time => Some(Input::Time),
            Self::Origin => Some(Input::Origin),
            Self::Parameter(parameter) if parameter == varied => Some(Input::Parameter),
            _ => None,
        }
    }
}

impl Expression {
    pub fn reads_time(&self) -> bool {
        self.dependence.reads[self.rate] & Input::Time.bit() != 0
    }

    pub fn reads_origin(&self) -> bool {
        self.dependence.reads[self.rate] & Input::Origin.bit() != 0
    }

    /// Whether it changes with the time in any other way than by jumps of the whole rod.
    pub fn drifts(&self) -> bool {
        self.dependence.drifts
    }

    pub fn may_jump(&self, input: Input) -> bool {
        self.dependence.jumping & input.bit() != 0
    }

    /// Whether it could have a bump or a step in this input.
    pub fn may_have_features(&self, input: Input) -> bool {
        (self.dependence.curved | self.dependence.kinked) & input.bit() != 0
    }

    /// The same, leaving out those that only `min` and `max` make.
    pub fn may_have_smooth_features(&self, input: Input) -> bool {
        self.dependence.curved & input.bit() != 0
    }

    /// The parameters and inputs that can change the width or the height of a feature in this input.
    pub fn shaping(&self, input: Input) -> &[Step] {
        &self.dependence.shaping[input as usize]
    }

    /// The two sides of each `min` and `max` that switches at a fixed time, wherever and under whatever stress.
    pub(super) fn kinks_in_time(&self) -> impl Iterator<Item = (Slot, Slot)> {
        let along_rod = Input::Place.bit() | Input::Stress.bit() | Input::Origin.bit();
        self.steps.iter().zip(&self.dependence.reads).filter_map(move |(step, reads)| match *step {
            Step::Min(a, b) | Step::Max(a, b) if reads & Input::Time.bit() != 0 && reads & along_rod == 0 => {
                Some((a, b))
            }
            _ => None,
        })
    }
}
