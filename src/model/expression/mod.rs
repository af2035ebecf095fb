//! A law or a profile typed by the user, parsed into a straight-line program.

mod bounds;
mod dependence;
mod derivative;
mod edges;
mod interval;
mod names;
mod parser;
mod program;
mod region;
mod role;
#[cfg(test)]
mod tests;
mod tokens;
mod treatment;

use super::{Job, Parameter, Point};
use crate::{Error, Result};
pub(crate) use bounds::Bounder;
use dependence::Dependence;
pub(crate) use edges::{AT_THE_TOP, Edges, MOST_EDGES, OUT_OF_REACH};
pub(crate) use interval::Interval;
pub(crate) use names::check_against_columns;
use parser::Vocabulary;
use program::Program;
pub(crate) use region::{Enclosure, Input, Region};
pub(crate) use role::Role;

/// The most characters in a law.
const MAX_LENGTH: usize = 1000;
/// The deepest nesting of brackets, signs and powers.
const MAX_DEPTH: usize = 32;
/// The most steps in a law and its derivative together.
pub(crate) const MAX_STEPS: usize = 512;
/// The largest constant, so that every backend can hold it in single precision.
const MAX_CONSTANT: f64 = 1e30;

/// The place of an earlier step in a program.
pub(crate) type Slot = usize;

/// One step of a program. Everything that the user can type is lowered to these.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Step {
    Constant(f64),
    ArcLength,
    Stress,
    Wnt,
    Time,
    /// Where the cells were at t = 0.
    Origin,
    /// The length and the sloughing rate of the state that a recovery starts from.
    SteadyLength,
    SteadySloughing,
    /// A built-in parameter that laws may read, or one of the user's own.
    Parameter(Parameter),
    Add(Slot, Slot),
    Subtract(Slot, Slot),
    Multiply(Slot, Slot),
    Divide(Slot, Slot),
    /// NaN if either slot is. With `Max`, these steps are exactly the kinks of the law.
    Min(Slot, Slot),
    /// NaN if either slot is.
    Max(Slot, Slot),
    /// The second slot where the first is below zero, and otherwise the third, also for NaN.
    /// The slot that is not chosen may hold anything.
    IfNegative(Slot, Slot, Slot),
    Exp(Slot),
    Ln(Slot),
    Sqrt(Slot),
    Tanh(Slot),
    Sin(Slot),
    Cos(Slot),
    /// 1 above zero, and otherwise 0. With `Floor`, these steps are exactly the jumps of the law.
    Heaviside(Slot),
    Floor(Slot),
}

impl Step {
    /// This step, reading `new(slot)` in place of each slot.
    pub fn map_slots(self, mut new: impl FnMut(Slot) -> Slot) -> Self {
        match self {
            Self::Constant(_)
            | Self::ArcLength
            | Self::Stress
            | Self::Wnt
            | Self::Time
            | Self::Origin
            | Self::SteadyLength
            | Self::SteadySloughing
            | Self::Parameter(_) => self,
            Self::Add(a, b) => Self::Add(new(a), new(b)),
            Self::Subtract(a, b) => Self::Subtract(new(a), new(b)),
            Self::Multiply(a, b) => Self::Multiply(new(a), new(b)),
            Self::Divide(a, b) => Self::Divide(new(a), new(b)),
            Self::Min(a, b) => Self::Min(new(a), new(b)),
            Self::Max(a, b) => Self::Max(new(a), new(b)),
            Self::IfNegative(test, a, b) => Self::IfNegative(new(test), new(a), new(b)),
            Self::Exp(a) => Self::Exp(new(a)),
            Self::Ln(a) => Self::Ln(new(a)),
            Self::Sqrt(a) => Self::Sqrt(new(a)),
            Self::Tanh(a) => Self::Tanh(new(a)),
            Self::Sin(a) => Self::Sin(new(a)),
            Self::Cos(a) => Self::Cos(new(a)),
            Self::Heaviside(a) => Self::Heaviside(new(a)),
            Self::Floor(a) => Self::Floor(new(a)),
        }
    }

    /// The slots that this step reads.
    pub fn operands(self) -> Vec<Slot> {
        let mut slots = Vec::new();
        self.map_slots(|slot| {
            slots.push(slot);
            slot
        });
        slots
    }

    /// The value of this step, given those of the earlier slots and of the inputs.
    #[inline]
    fn value(self, at: impl Fn(Slot) -> f64, input: impl Fn(Self) -> f64) -> f64 {
        // Unlike f64::min and f64::max, this lets a NaN through.
        let pick = |first: bool, a: f64, b: f64| if first || a.is_nan() { a } else { b };
        match self {
            Self::Constant(value) => value,
            Self::ArcLength
            | Self::Stress
            | Self::Wnt
            | Self::Time
            | Self::Origin
            | Self::SteadyLength
            | Self::SteadySloughing
            | Self::Parameter(_) => input(self),
            Self::Add(a, b) => at(a) + at(b),
            Self::Subtract(a, b) => at(a) - at(b),
            Self::Multiply(a, b) => at(a) * at(b),
            Self::Divide(a, b) => at(a) / at(b),
            Self::Min(a, b) => pick(at(a) < at(b), at(a), at(b)),
            Self::Max(a, b) => pick(at(a) > at(b), at(a), at(b)),
            Self::IfNegative(test, a, b) => at(if at(test) < 0.0 { a } else { b }),
            Self::Exp(a) => at(a).exp(),
            Self::Ln(a) => at(a).ln(),
            Self::Sqrt(a) => at(a).sqrt(),
            Self::Tanh(a) => at(a).tanh(),
            Self::Sin(a) => at(a).sin(),
            Self::Cos(a) => at(a).cos(),
            Self::Heaviside(a) if at(a).is_nan() => f64::NAN,
            Self::Heaviside(a) => f64::from(at(a) > 0.0),
            Self::Floor(a) => at(a).floor(),
        }
    }
}

/// A parsed expression with its exact derivative in n.
#[derive(Debug)]
pub(crate) struct Expression {
    role: Role,
    text: String,
    /// Each step reads earlier steps only.
    pub steps: Vec<Step>,
    /// Where g ends up.
    pub rate: Slot,
    /// Where ∂g/∂n ends up.
    pub slope: Slot,
    /// For each jump and then each kink that can lie along the rod, two values that cross there.
    pub kinks: Vec<(Slot, Slot)>,
    /// Whether the user's text names a place on the rod, other than through W.
    pub reads_place: bool,
    pub edges: Edges,
    dependence: Dependence,
}

impl Expression {
    pub fn parse(role: Role, text: &str, parameters: &[String]) -> Result<Self> {
        let mut program = Program::default();
        // Alone, a treatment is read with W in the place of the untreated rate.
        let untreated = (role == Role::Treatment).then(|| program.push(Step::Wnt));
        let rate = append(&mut program, role, text, &Vocabulary { parameters, untreated })?;
        Self::of_program(role, text, program, rate)
    }

    fn of_program(role: Role, text: &str, mut program: Program, rate: Slot) -> Result<Self> {
        let slope = derivative::in_stress(&mut program, rate);
        let (mut program, [rate, slope]) = program.keeping([rate, slope]);
        let kinks = program.add_switches();
        program.check_size(role)?;
        let steps = program.into_steps();
        let dependence = Dependence::of(&steps[..=rate]);
        let reads_place = steps.contains(&Step::ArcLength) || steps.contains(&Step::Origin);
        Ok(Self {
            role,
            text: text.to_owned(),
            steps,
            rate,
            slope,
            kinks,
            reads_place,
            edges: Edges::default(),
            dependence,
        })
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn role(&self) -> Role {
        self.role
    }

    /// Whether the law depends on a parameter.
    pub fn reads(&self, parameter: Parameter) -> bool {
        self.steps.contains(&Step::Parameter(parameter))
    }

    fn reads_steady_state(&self) -> bool {
        self.steps.contains(&Step::SteadyLength) || self.steps.contains(&Step::SteadySloughing)
    }

    /// Refuses a law that has no meaning for a job.
    pub fn check(&self, job: Job) -> Result<()> {
        let noun = self.role.noun();
        let flag = self.role.key();
        let name = job.name();
        let cause = match self.role {
            Role::Treatment if !job.has_snap_column() => format!(
                "--{flag} is for recovery and development, and {name} has no start to treat; leave it out, or change the growth law"
            ),
            Role::Shedding if job == Job::Development && self.reads_steady_state() => {
                format!("{noun} uses the steady state, but a developing crypt starts flat; use shed_length")
            }
            _ if job == Job::Morphogenesis && self.reads(Parameter::L) => format!(
                "{noun} uses l, but a crypt that grows from flat has no fixed length; \
                 use half_width, or a length of your own such as --param reach=7"
            ),
            _ if self.reads_time() && !job.runs_in_time() => format!(
                "{noun} uses time, but {name} is steady; use recovery or development, or declare --param time=VALUES"
            ),
            Role::Curvature if job == Job::Growth => {
                format!("--{flag} has no meaning for {name}, since a line cannot bend; leave it out")
            }
            Role::Shedding if !job.has_snap_column() => {
                format!(
                    "--{flag} is for development and recovery, where the length can be free; leave it out for {name}"
                )
            }
            _ => return Ok(()),
        };
        Err(Error::Input(cause))
    }

    /// g and ∂g/∂n.
    pub fn evaluate(&self, point: &Point, s: f64, n: f64, wnt: f64) -> (f64, f64) {
        run(&self.steps, point, [s, n, wnt], |values| (values[self.rate], values[self.slope]))
    }

    /// Appends one quantity for each jump and each kink, which changes sign there.
    pub fn switches(&self, point: &Point, s: f64, n: f64, wnt: f64, out: &mut Vec<f64>) {
        let Some(last) = self.kinks.iter().map(|(a, b)| *a.max(b)).max() else { return };
        run(&self.steps[..=last], point, [s, n, wnt], |values| {
            out.extend(self.kinks.iter().map(|(a, b)| values[*a] - values[*b]));
        });
    }

    /// The side that each kink in time is on, at the point's own time.
    pub fn sides_in_time(&self, point: &Point) -> Vec<bool> {
        run(&self.steps[..=self.rate], point, [0.0; 3], |values| {
            self.kinks_in_time().map(|(a, b)| values[a] < values[b]).collect()
        })
    }
}

/// Parses `text` into `program`, and returns the slot that holds its value.
fn append(program: &mut Program, role: Role, text: &str, vocabulary: &Vocabulary) -> Result<Slot> {
    names::check_parameters(vocabulary.parameters)?;
    let length = text.chars().count();
    if length > MAX_LENGTH {
        return Err(Error::Input(format!(
            "{} has {length} characters, and the limit is {MAX_LENGTH}",
            role.noun()
        )));
    }
    parser::parse(role, text, vocabulary, program).map_err(|mistake| mistake.show(role, text))
}

/// Runs `steps` at s, n and W, and lets `read` look at the values of the slots.
fn run<T>(steps: &[Step], point: &Point, place: [f64; 3], read: impl FnOnce(&[f64]) -> T) -> T {
    // Clearing room for the longest law would cost more than running a usual one.
    const USUAL_STEPS: usize = 48;
    let values: &mut [f64] =
        if steps.len() <= USUAL_STEPS { &mut [0.0; USUAL_STEPS] } else { &mut [0.0; MAX_STEPS] };
    let [s, n, wnt] = place;
    let input = |step| match step {
        Step::Parameter(parameter) => point.get(parameter),
        Step::ArcLength => s,
        Step::Stress => n,
        Step::Time => point.time,
        Step::Origin => point.origin,
        Step::SteadyLength => point.steady_length,
        Step::SteadySloughing => point.steady_sloughing,
        _ => wnt,
    };
    for (slot, step) in steps.iter().enumerate() {
        values[slot] = step.value(|earlier| values[earlier], input);
    }
    read(values)
}
