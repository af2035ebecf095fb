//! A typed law and material as WGSL. Only the parsed steps reach the shader, never the user's text.
//!
//! WGSL promises no NaN, and Metal keeps none. So a step that can leave its domain carries a flag, and a flagged
//! result becomes `NOT_FINITE`.

use crate::backend::dialect::Typed;
use crate::backend::parameters;
use crate::backend::typed_steps::TypedSteps;
use crate::model::GrowthModel;
use crate::model::expression::{Slot, Step};

pub(in crate::backend) fn wgsl(growth: &GrowthModel) -> Typed {
    let Some(typed) = TypedSteps::of(growth) else { return Typed::default() };
    // The lines of each step.
    let mut lines: Vec<String> = Vec::new();
    // Whether each slot has a flag.
    let mut flagged: Vec<bool> = Vec::new();
    for (slot, step) in typed.steps.iter().enumerate() {
        let flag = |slot: Slot| if flagged[slot] { format!("undefined{slot}") } else { "vec4(false)".into() };
        let inherited = step.operands().into_iter().filter(|operand| flagged[*operand]).map(flag);
        let mut flags: Vec<String> = inherited.chain(outside_domain(*step)).collect();
        let value = match *step {
            // A variable keeps the compiler from refusing, say, a constant division by zero.
            Step::Constant(value) => {
                lines.push(format!("    var t{slot} = quad({:e});\n", value.clamp(-3e38, 3e38)));
                flagged.push(false);
                continue;
            }
            Step::IfNegative(test, a, b) => {
                let is_negative = format!("(t{test} < quad(0.0)) & !{}", flag(test));
                if !flags.is_empty() {
                    flags = vec![format!("select({}, {}, {is_negative})", flag(b), flag(a))];
                }
                format!("select(t{b}, t{a}, {is_negative})")
            }
            Step::ArcLength => "s".into(),
            Step::Stress => "n".into(),
            Step::Wnt => "wnt".into(),
            Step::Time => "quad(time)".into(),
            Step::Origin => "origin".into(),
            Step::SteadyLength | Step::SteadySloughing => {
                unreachable!("only the host reads the shedding law")
            }
            Step::Heaviside(a) => format!("select(quad(0.0), quad(1.0), t{a} > quad(0.0))"),
            Step::Floor(a) => format!("floor(t{a})"),
            Step::Parameter(parameter) => {
                let index = parameters::index_of(parameter);
                format!("quad(law_parameters[at + {}u][{}])", index / 4, index % 4)
            }
            Step::Add(a, b) => format!("t{a} + t{b}"),
            Step::Subtract(a, b) => format!("t{a} - t{b}"),
            Step::Multiply(a, b) => format!("t{a} * t{b}"),
            Step::Divide(a, b) => format!("select(t{a} / t{b}, sign(t{a}) * NOT_FINITE, t{b} == quad(0.0))"),
            Step::Min(a, b) => format!("min(t{a}, t{b})"),
            Step::Max(a, b) => format!("max(t{a}, t{b})"),
            Step::Exp(a) => format!("wide_exponential(t{a})"),
            Step::Ln(a) => format!("select(quad(-NOT_FINITE), logarithm(t{a}), t{a} > quad(0.0))"),
            Step::Sqrt(a) => format!("sqrt(max(t{a}, quad(0.0)))"),
            Step::Tanh(a) => format!("hyperbolic_tangent(t{a})"),
            Step::Sin(a) => format!("direction(t{a}).sin"),
            Step::Cos(a) => format!("direction(t{a}).cos"),
        };
        lines.push(format!("    let t{slot} = {value};\n"));
        if !flags.is_empty() {
            lines[slot] += &format!("    let undefined{slot} = {};\n", flags.join(" | "));
        }
        flagged.push(!flags.is_empty());
    }
    let result = |slot: Slot| match flagged[slot] {
        true => format!("select(t{slot}, quad(NOT_FINITE), undefined{slot})"),
        false => format!("t{slot}"),
    };
    let case = |(which, (a, b)): (usize, &(Slot, Slot))| {
        format!("    if which == {which}u {{ return t{a} - t{b}; }}\n")
    };
    let body = |results: &[Slot]| -> String {
        lines.iter().zip(typed.needed_by(results)).filter(|line| line.1).map(|line| line.0.as_str()).collect()
    };
    let returning = |constructor: &str, results: &[Slot]| {
        let values = Vec::from_iter(results.iter().copied().map(result)).join(", ");
        format!("{}    return {constructor}({values});\n", body(results))
    };
    let sides = Vec::from_iter(typed.kinks.iter().flat_map(|(a, b)| [*a, *b]));
    Typed {
        rate: typed.rate.map(|results| returning("Rate", &results)),
        material: typed.material.map(|results| returning("array<quad, 3>", &results)),
        switch: body(&sides) + &typed.kinks.iter().enumerate().map(case).collect::<String>(),
        kinks: typed.kinks.len(),
    }
}

/// Where IEEE arithmetic would give NaN.
fn outside_domain(step: Step) -> Option<String> {
    match step {
        Step::Ln(a) | Step::Sqrt(a) => Some(format!("(t{a} < quad(0.0))")),
        Step::Divide(a, b) => Some(format!("((t{a} == quad(0.0)) & (t{b} == quad(0.0)))")),
        _ => None,
    }
}
