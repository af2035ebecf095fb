//! A treatment joined with the law that it acts on. The whole is one more law in time, which every solver can follow.

use super::parser::Vocabulary;
use super::program::Program;
use super::{Edges, Expression, Role, Slot, Step, append};
use crate::Result;
use crate::model::{Law, Parameter, Point};

impl Expression {
    /// The growth rate that is `law`, or else the built-in law, up to t = 0 and the `treatment` after it. The
    /// treatment's `g` has the injury in it.
    pub fn treated(law: Option<&Self>, treatment: &str, parameters: &[String]) -> Result<Self> {
        let alone = Self::parse(Role::Treatment, treatment, parameters)?;
        let mut program = Program::default();
        let mut vocabulary = Vocabulary { parameters, untreated: None };
        let healthy = match law {
            Some(law) => append(&mut program, Role::Growth, &law.text, &vocabulary)?,
            None => built_in(&mut program),
        };
        let factor = injury_factor(&mut program);
        vocabulary.untreated = Some(program.push(Step::Multiply(healthy, factor)));
        let treated = append(&mut program, Role::Treatment, treatment, &vocabulary)?;
        let time = program.push(Step::Time);
        let until_start = program.negate(time);
        let rate = program.push(Step::IfNegative(until_start, treated, healthy));
        let reads_place = alone.reads_place || law.is_some_and(|law| law.reads_place);
        let (edges, program, rate) = Edges::of(&program, rate, parameters.len())?;
        Ok(Self { reads_place, edges, ..Self::of_program(Role::Treatment, treatment, program, rate)? })
    }

    /// Whether a [treated](Self::treated) rate may differ from the healthy one for this point, at one time or else at
    /// any. With the parameters put in, a dose of nothing simplifies away.
    pub fn acts(&self, point: &Point, time: Option<f64>) -> bool {
        let Step::IfNegative(_, treated, healthy) = self.steps[self.rate] else { return false };
        let mut program = Program::default();
        let mut moved: Vec<Slot> = Vec::new();
        for step in &self.steps[..self.rate] {
            let is_zero = |slot: Slot| program.constant_at(slot) == Some(0.0);
            let step = match step.map_slots(|slot| moved[slot]) {
                Step::Parameter(parameter) => Step::Constant(point.get(parameter)),
                Step::Time => time.map_or(Step::Time, Step::Constant),
                Step::Multiply(a, b) if is_zero(a) || is_zero(b) => Step::Constant(0.0),
                step => step,
            };
            moved.push(program.push(step));
        }
        moved[treated] != moved[healthy]
    }
}

/// W + φ·f(n − n*), with the f that the point's `law` picks.
fn built_in(program: &mut Program) -> Slot {
    let [phi, n_star, code] = parameters(program, [Parameter::Phi, Parameter::NStar, Parameter::Law]);
    let [stress, wnt, zero] = [Step::Stress, Step::Wnt, Step::Constant(0.0)].map(|step| program.push(step));
    let linear = program.push(Step::Subtract(stress, n_star));
    let threshold = program.push(Step::Min(linear, zero));
    let mut feedback = program.push(Step::Tanh(threshold));
    for (law, value) in [(Law::Threshold, threshold), (Law::Linear, linear)] {
        let bound = program.constant(f64::from(law as u8) + 0.5);
        let beyond = program.push(Step::Subtract(code, bound));
        feedback = program.push(Step::IfNegative(beyond, value, feedback));
    }
    let response = program.push(Step::Multiply(phi, feedback));
    program.push(Step::Add(wnt, response))
}

/// What the injury multiplies g by, at each place and time.
fn injury_factor(program: &mut Program) -> Slot {
    use Parameter::{InjuryDuration, InjuryFactor, InjuryFrom, InjuryStart, InjuryTo};
    let [from, to, factor, start, duration] =
        parameters(program, [InjuryFrom, InjuryTo, InjuryFactor, InjuryStart, InjuryDuration]);
    let [s, time, one] = [Step::ArcLength, Step::Time, Step::Constant(1.0)].map(|step| program.push(step));
    // An injury of no length never starts, and so costs no steps.
    let exists = program.exceeds(to, from);
    let [start, duration] = [start, duration].map(|time| program.push(Step::Multiply(time, exists)));
    let end = program.push(Step::Add(start, duration));
    let during = program.between(time, start, end);
    // The base itself belongs to an injury from 0.
    let below = program.exceeds(from, s);
    let not_below = program.push(Step::Subtract(one, below));
    let not_above = program.exceeds(to, s);
    let change = program.push(Step::Subtract(factor, one));
    let change = [exists, during, not_below, not_above]
        .into_iter()
        .fold(change, |all, next| program.push(Step::Multiply(all, next)));
    program.push(Step::Add(one, change))
}

fn parameters<const N: usize>(program: &mut Program, wanted: [Parameter; N]) -> [Slot; N] {
    wanted.map(|parameter| program.push(Step::Parameter(parameter)))
}
