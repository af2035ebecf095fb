//! A typed growth law as WGSL. Only the parsed steps reach the shader, never the user's text.

use crate::backend::Header;
use crate::model::expression::{Expression, Step};

/// The body of `typed_rate`.
pub(in crate::backend) fn wgsl(expression: &Expression) -> String {
    let line = |(slot, step): (usize, &Step)| {
        let value = match *step {
            // A variable keeps the compiler from refusing, say, a constant division by zero.
            Step::Constant(value) => {
                return format!("    var t{slot} = quad({:e});\n", value.clamp(-3e38, 3e38));
            }
            Step::ArcLength => "s".into(),
            Step::Stress => "n".into(),
            Step::Wnt => "wnt".into(),
            Step::Parameter(parameter) => {
                let (quad, part) = Header::place_of(parameter);
                format!("quad(law_parameters[at + {quad}u][{part}])")
            }
            Step::Add(a, b) => format!("t{a} + t{b}"),
            Step::Subtract(a, b) => format!("t{a} - t{b}"),
            Step::Multiply(a, b) => format!("t{a} * t{b}"),
            Step::Divide(a, b) => format!("t{a} / t{b}"),
            Step::Min(a, b) => format!("smaller(t{a}, t{b})"),
            Step::Max(a, b) => format!("larger(t{a}, t{b})"),
            Step::IfNegative(a, b, c) => format!("select(t{c}, t{b}, t{a} < quad(0.0))"),
            Step::Exp(a) => format!("wide_exponential(t{a})"),
            Step::Ln(a) => format!("logarithm(t{a})"),
            Step::Sqrt(a) => format!("sqrt(t{a})"),
            Step::Tanh(a) => format!("hyperbolic_tangent(t{a})"),
            Step::Sin(a) => format!("direction(t{a}).sin"),
            Step::Cos(a) => format!("direction(t{a}).cos"),
        };
        format!("    let t{slot} = {value};\n")
    };
    let body: String = expression.steps.iter().enumerate().map(line).collect();
    format!("{body}    return Rate(t{}, t{});\n", expression.rate, expression.slope)
}
