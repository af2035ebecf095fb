//! WGSL expressions, taken apart into scalar operations.

use naga::{
    ArraySize, BinaryOperator, Expression, Handle, Literal, MathFunction, Module, RelationalFunction,
    ScalarKind, Type, TypeInner, UnaryOperator,
};

use crate::code::{Code, Scalar, Value};

/// The zero of a type, which also shows its shape. A bool is a mask, with one value for each lane.
pub fn zero(module: &Module, ty: Handle<Type>) -> Value {
    let scalar = |scalar: naga::Scalar| {
        Value::Scalar(match (scalar.kind, scalar.width) {
            (ScalarKind::Float, 8) => Scalar::Constant(0.0),
            (ScalarKind::Uint, _) => Scalar::Whole("0".into()),
            (ScalarKind::Bool, _) => Scalar::Mask(NO_LANE.into()),
            _ => panic!("kernels may use only real, u32 and bool, not {scalar:?}"),
        })
    };
    let repeated = |item: Value, count: usize| Value::array(vec![item; count]);
    match &module.types[ty].inner {
        TypeInner::Scalar(kind) => scalar(*kind),
        TypeInner::Vector { size, scalar: kind } => repeated(scalar(*kind), *size as usize),
        TypeInner::Matrix { columns, rows, scalar: kind } => {
            repeated(repeated(scalar(*kind), *rows as usize), *columns as usize)
        }
        TypeInner::Array { base, size: ArraySize::Constant(count), .. } => {
            repeated(zero(module, *base), count.get() as usize)
        }
        TypeInner::Struct { members, .. } => Value::List {
            items: members.iter().map(|member| zero(module, member.ty)).collect(),
            is_struct: true,
            name: None,
        },
        TypeInner::Pointer { base, .. } => Value::Place(Box::new(zero(module, *base))),
        other => panic!("kernels may not use {other:?}"),
    }
}

/// Computes one expression; `operand` gives the values of those it refers to.
pub fn evaluate(
    module: &Module,
    code: &mut Code,
    expression: &Expression,
    operand: &mut dyn FnMut(&mut Code, Handle<Expression>) -> Value,
) -> Value {
    match expression {
        Expression::Literal(Literal::F64(value)) => Value::Scalar(Scalar::Constant(*value)),
        Expression::Literal(Literal::U32(value)) => Value::Scalar(Scalar::Whole(format!("{value}usize"))),
        Expression::Literal(Literal::Bool(value)) => Value::Scalar(Scalar::Flag(value.to_string())),
        Expression::Literal(other) => {
            panic!("{other:?} is not a real: give it a type, or f64 shaders lose digits")
        }
        Expression::Constant(constant) => global(module, code, module.constants[*constant].init),
        Expression::ZeroValue(ty) => zero(module, *ty),
        Expression::Compose { ty, components } => {
            let parts: Vec<Value> = components.iter().map(|part| operand(code, *part)).collect();
            match module.types[*ty].inner {
                TypeInner::Vector { .. } => {
                    Value::array(parts.iter().flat_map(Value::items).cloned().collect())
                }
                ref inner => Value::List {
                    items: parts,
                    is_struct: matches!(inner, TypeInner::Struct { .. }),
                    name: None,
                },
            }
        }
        Expression::Splat { size, value } => Value::array(vec![operand(code, *value); *size as usize]),
        Expression::Swizzle { size, vector, pattern } => {
            let vector = operand(code, *vector);
            Value::array(
                pattern[..*size as usize]
                    .iter()
                    .map(|place| vector.items()[*place as usize].clone())
                    .collect(),
            )
        }
        Expression::AccessIndex { base, index } => item(&operand(code, *base), &format!("{index}usize")),
        Expression::Access { base, index } => item(&operand(code, *base), &operand(code, *index).text()),
        Expression::Load { pointer } => match operand(code, *pointer) {
            Value::Place(value) => value.held_in(&code.snapshot(&value.text(), false)),
            other => panic!("cannot load from {other:?}"),
        },
        Expression::Unary { op, expr } => {
            let value = operand(code, *expr);
            each(code, &[value], &|code, parts| match (op, parts[0]) {
                (UnaryOperator::Negate, a) => code.negate(a),
                (_, Scalar::Flag(a)) => Scalar::Flag(format!("(!{a})")),
                (_, a) => Scalar::Mask(code.define(format!("!{}", a.text()))),
            })
        }
        Expression::Binary { op, left, right } => {
            let left = operand(code, *left);
            let right = operand(code, *right);
            match (op, left.rank(), right.rank()) {
                (BinaryOperator::Multiply, 2, 1 | 2) => matrix_times(code, &left, &right),
                _ => each(code, &[left, right], &|code, parts| binary(code, *op, parts[0], parts[1])),
            }
        }
        Expression::Select { condition, accept, reject } => {
            let parts = [condition, accept, reject].map(|part| operand(code, *part));
            each(code, &parts, &|code, parts| {
                let [condition, accept, reject] = [0, 1, 2].map(|place| parts[place].text());
                let branch = format!("if {condition} {{ {accept} }} else {{ {reject} }}");
                match (parts[0], parts[1]) {
                    _ if condition == "true" => parts[1].clone(),
                    _ if condition == "false" => parts[2].clone(),
                    (Scalar::Flag(_), Scalar::Whole(_)) => Scalar::Whole(code.define(branch)),
                    (Scalar::Flag(_), _) => Scalar::Real(code.define(branch)),
                    (_, Scalar::Whole(_)) => panic!("a whole number must be the same for every member"),
                    _ => Scalar::Real(code.define(format!("pick(simd, {condition}, {accept}, {reject})"))),
                }
            })
        }
        Expression::Relational {
            fun: fun @ (RelationalFunction::Any | RelationalFunction::All),
            argument,
        } => {
            let parts: Vec<String> = operand(code, *argument).items().iter().map(Value::text).collect();
            let glue = if *fun == RelationalFunction::Any { " | " } else { " & " };
            Value::Scalar(Scalar::Mask(code.define(parts.join(glue))))
        }
        Expression::Math { fun, arg, arg1, arg2, .. } => {
            let arguments: Vec<Value> =
                [Some(*arg), *arg1, *arg2].into_iter().flatten().map(|part| operand(code, part)).collect();
            math(code, *fun, &arguments)
        }
        Expression::As { expr, .. } => match operand(code, *expr) {
            Value::Scalar(Scalar::Whole(whole)) => {
                Value::Scalar(Scalar::Real(code.define(format!("splat(simd, {whole} as f64)"))))
            }
            same => same,
        },
        other => panic!("kernels may not use {other:?}"),
    }
}

fn global(module: &Module, code: &mut Code, handle: Handle<Expression>) -> Value {
    evaluate(module, code, &module.global_expressions[handle], &mut |code, part| global(module, code, part))
}

fn item(base: &Value, index: &str) -> Value {
    match (base, index.trim_end_matches("usize").parse::<usize>()) {
        (Value::Place(value), _) => Value::Place(Box::new(item(value, index))),
        (_, Ok(place)) => base.items()[place].clone(),
        (_, Err(_)) => base.items()[0].held_in(&format!("{}[{index}]", base.text())),
    }
}

/// Applies `operation` to matching scalars, repeating any operand of lower rank.
fn each(code: &mut Code, operands: &[Value], operation: &dyn Fn(&mut Code, &[&Scalar]) -> Scalar) -> Value {
    let Some(list) = operands.iter().find(|operand| operand.rank() > 0) else {
        return Value::Scalar(operation(code, &operands.iter().map(Value::scalar).collect::<Vec<_>>()));
    };
    let at = |place: usize| -> Vec<Value> {
        operands
            .iter()
            .map(|operand| operand.items()[if operand.rank() > 0 { place } else { 0 }].clone())
            .collect()
    };
    Value::array((0..list.items().len()).map(|place| each(code, &at(place), operation)).collect())
}

fn binary(code: &mut Code, op: BinaryOperator, a: &Scalar, b: &Scalar) -> Scalar {
    use BinaryOperator::*;
    let (symbol, comparison) = match op {
        Add => ("+", None),
        Subtract => ("-", None),
        Multiply => ("*", None),
        Divide => ("/", None),
        Modulo => ("%", None),
        And => ("&", None),
        InclusiveOr => ("|", None),
        Equal => ("==", Some("equal")),
        NotEqual => ("!=", Some("unequal")),
        Less => ("<", Some("less")),
        LessEqual => ("<=", Some("at_most")),
        Greater => (">", Some("greater")),
        GreaterEqual => (">=", Some("at_least")),
        other => panic!("kernels may not use {other:?}"),
    };
    if matches!((a, b), (Scalar::Flag(_), Scalar::Mask(_)) | (Scalar::Mask(_), Scalar::Flag(_))) {
        let [a, b] = [a, b].map(|part| Value::Scalar(part.clone()).in_every_lane());
        return binary(code, op, a.scalar(), b.scalar());
    }
    let infix = format!("{} {symbol} {}", a.text(), b.text());
    match (a, op, comparison) {
        (Scalar::Whole(_), _, None) => Scalar::Whole(code.define(infix)),
        (Scalar::Whole(_) | Scalar::Flag(_), ..) => Scalar::Flag(code.define(infix)),
        (Scalar::Mask(_), ..) => Scalar::Mask(code.define(infix)),
        (_, _, Some(method)) => match (a, op, b) {
            (Scalar::Constant(a), Greater, Scalar::Constant(b)) if a <= b => Scalar::Mask(NO_LANE.into()),
            _ => Scalar::Mask(code.define(format!("{method}(simd, {}, {})", a.text(), b.text()))),
        },
        (_, Add, _) => code.add(a, b),
        (_, Divide, _) => code.divide(a, b),
        (_, Multiply, _) => code.multiply(a, b),
        (_, Subtract, _) => {
            let negated = code.negate(b);
            code.add(a, &negated)
        }
        _ => Scalar::Real(code.define(infix)),
    }
}

/// A mask that is known to be false.
pub const NO_LANE: &str = "Mask::splat(simd, false)";

fn dot(code: &mut Code, a: &[Value], b: &[Value]) -> Value {
    Value::Scalar(a.iter().zip(b).fold(Scalar::Constant(0.0), |sum, (a, b)| {
        let product = code.multiply(a.scalar(), b.scalar());
        code.add(&sum, &product)
    }))
}

fn transposed(matrix: &Value) -> Value {
    let row = |place: usize| {
        Value::array(matrix.items().iter().map(|column| column.items()[place].clone()).collect())
    };
    Value::array((0..matrix.items()[0].items().len()).map(row).collect())
}

fn matrix_times(code: &mut Code, matrix: &Value, right: &Value) -> Value {
    Value::array(if right.rank() == 2 {
        right.items().iter().map(|column| matrix_times(code, matrix, column)).collect()
    } else {
        transposed(matrix).items().iter().map(|row| dot(code, row.items(), right.items())).collect()
    })
}

fn math(code: &mut Code, function: MathFunction, arguments: &[Value]) -> Value {
    let method = match function {
        MathFunction::Dot => return dot(code, arguments[0].items(), arguments[1].items()),
        MathFunction::Transpose => return transposed(&arguments[0]),
        MathFunction::Clamp => {
            let raised = math(code, MathFunction::Max, &arguments[..2]);
            return math(code, MathFunction::Min, &[raised, arguments[2].clone()]);
        }
        MathFunction::Abs => "abs",
        MathFunction::Min => "min",
        MathFunction::Max => "max",
        MathFunction::Sqrt => "sqrt",
        MathFunction::Floor => "floor",
        MathFunction::Ceil => "ceil",
        MathFunction::Round => "round_ties_even",
        other => panic!("{other:?} differs between devices; use math.wgsl"),
    };
    each(code, arguments, &|code, parts| {
        let rest = parts.get(1).map_or_else(String::new, |part| part.text());
        match parts[0] {
            Scalar::Whole(whole) => Scalar::Whole(code.define(format!("usize::{method}({whole}, {rest})"))),
            real => Scalar::Real(code.define(format!("{method}(simd, {}, {rest})", real.text()))),
        }
    })
}
