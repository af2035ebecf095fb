//! The cpu backend: the kernels' SIMD twins as a [`Device`].

use cryptrod_kernels::simd::law::{Goal, Instruction, Program, UserLaw};
use cryptrod_kernels::simd::{InstructionSet, Processor};

use super::typed_steps::TypedSteps;
use super::{Device, Group, heap, parameters};
use crate::Result;
use crate::model::expression::{Slot, Step};
use crate::model::{GrowthModel, Precision};

/// The kernels for one instruction set.
pub(crate) struct Cpu(InstructionSet);

impl Cpu {
    /// The widest instruction set of this machine.
    pub fn best() -> Self {
        Self::available().into_iter().next().expect("every machine has a baseline")
    }

    /// Each instruction set that this machine can run, widest first.
    pub fn available() -> Vec<Self> {
        InstructionSet::available().into_iter().map(Self).collect()
    }

    pub fn name(&self) -> &'static str {
        self.0.name
    }

    pub fn device(&self, growth: &GrowthModel, precision: Precision) -> Box<dyn Device> {
        let signal =
            growth.shared_signal().map(|signal| Box::new(move |s| signal.at(s)) as Box<dyn Fn(f64) -> f64>);
        let law = UserLaw {
            is_extended: growth.is_extended(),
            program: TypedSteps::of(growth).as_ref().map(program),
            signal,
        };
        Box::new(self.0.processor(law, super::float(precision)))
    }
}

impl Device for Box<dyn Processor> {
    fn lanes(&self) -> usize {
        Processor::lanes(&**self)
    }

    fn capacity(&self) -> usize {
        heap::MOST_QUADS
    }

    fn run(&mut self, groups: &mut [&mut Group], heap_quads: usize) -> Result<()> {
        groups.iter_mut().for_each(|group| Processor::run(&mut **self, group, heap_quads));
        Ok(())
    }
}

fn program(typed: &TypedSteps) -> Program {
    let steps = &typed.steps;
    let mut varies = Vec::<bool>::new();
    for step in steps {
        let is_input = matches!(step, Step::ArcLength | Step::Stress | Step::Wnt | Step::Time | Step::Origin);
        varies.push(is_input || step.operands().iter().any(|operand| varies[*operand]));
    }
    let instructions = |is_wanted: &dyn Fn(Slot) -> bool| {
        (0..steps.len())
            .filter(|slot| is_wanted(*slot))
            .map(|slot| (slot, instruction(steps[slot])))
            .collect()
    };
    let goal = |results: &[Slot]| {
        let needed = typed.needed_by(results);
        Goal { results: results.to_vec(), instructions: instructions(&|slot| needed[slot] && varies[slot]) }
    };
    Program {
        registers: steps.len(),
        fixed: instructions(&|slot| !varies[slot]),
        rate: typed.rate.map(|results| goal(&results)),
        material: typed.material.map(|results| goal(&results)),
        kinks: typed.kinks.iter().map(|&(a, b)| goal(&[a, b])).collect(),
    }
}

fn instruction(step: Step) -> Instruction {
    match step {
        Step::Constant(value) => Instruction::Constant(value),
        Step::Parameter(parameter) => Instruction::Parameter(parameters::index_of(parameter)),
        Step::ArcLength => Instruction::ArcLength,
        Step::Stress => Instruction::Stress,
        Step::Wnt => Instruction::Wnt,
        Step::Time => Instruction::Time,
        Step::Origin => Instruction::Origin,
        Step::SteadyLength | Step::SteadySloughing => unreachable!("only the host reads the shedding law"),
        Step::Heaviside(a) => Instruction::Heaviside(a),
        Step::Floor(a) => Instruction::Floor(a),
        Step::Add(a, b) => Instruction::Add(a, b),
        Step::Subtract(a, b) => Instruction::Subtract(a, b),
        Step::Multiply(a, b) => Instruction::Multiply(a, b),
        Step::Divide(a, b) => Instruction::Divide(a, b),
        Step::Min(a, b) => Instruction::Min(a, b),
        Step::Max(a, b) => Instruction::Max(a, b),
        Step::IfNegative(test, a, b) => Instruction::IfNegative(test, a, b),
        Step::Sqrt(a) => Instruction::Sqrt(a),
        Step::Exp(a) => Instruction::Exp(a),
        Step::Ln(a) => Instruction::Ln(a),
        Step::Tanh(a) => Instruction::Tanh(a),
        Step::Cos(a) => Instruction::Cos(a),
        Step::Sin(a) => Instruction::Sin(a),
    }
}
