//! WGSL functions and statements as Rust.
//!
//! A function with no branches or variables is expanded where it is called, so that constants fold through it. A
//! branch on `EXTENDED` is no branch, since each dialect is translated apart. A function of device.wgsl becomes a call
//! of the same name on the `Block`.

use std::collections::HashMap;

use naga::{Expression, Function, Handle, Literal, Module, Statement, UnaryOperator};

use crate::code::{Code, Scalar, Value};
use crate::expressions::{NO_LANE, evaluate, zero};

/// A function this long is compiled once, and not into each caller.
const MOST_INLINED_LINES: usize = 450;

/// The Rust functions of all the kernels. Those that come out alike are written once.
#[derive(Default)]
pub struct Library {
    /// The name of each function, by the text that follows its name.
    names: HashMap<String, String>,
    pub text: String,
}

impl Library {
    /// Adds a function of `module` and all that it calls, and returns its name in Rust.
    pub fn add(&mut self, module: &Module, device: &str, function: &str) -> String {
        let found = module.functions.iter().find(|(_, candidate)| name(candidate) == function);
        let (handle, _) = found.unwrap_or_else(|| panic!("there is no function {function}"));
        Translator { module, device, library: self, names: HashMap::new() }.name_of(handle)
    }

    fn define(&mut self, wgsl_name: &str, definition: String) -> String {
        let number = self.names.len();
        let new_name = |definition: &String| {
            let name = format!("{wgsl_name}_{number}");
            let is_long = wgsl_name == "run" || definition.lines().count() > MOST_INLINED_LINES;
            let inlining = if is_long { "inline(never)" } else { "inline" };
            self.text += &format!("vectorized! {{ #[{inlining}] fn {name}{definition} }}\n");
            name
        };
        self.names.entry(definition).or_insert_with_key(new_name).clone()
    }
}

fn name(function: &Function) -> &str {
    function.name.as_deref().expect("WGSL functions have names")
}

/// The statements of a block that can run, with each branch on a constant replaced by the side that it takes.
fn taken<'a>(module: &Module, function: &Function, block: &'a naga::Block) -> Vec<&'a Statement> {
    let mut statements = Vec::new();
    for statement in block {
        let side = match statement {
            Statement::If { condition, accept, reject } => {
                constant_flag(module, &function.expressions, *condition)
                    .map(|is| if is { accept } else { reject })
            }
            _ => None,
        };
        statements.extend(side.map_or(vec![statement], |side| taken(module, function, side)));
        if matches!(statements.last(), Some(Statement::Return { .. })) {
            break;
        }
    }
    statements
}

fn constant_flag(
    module: &Module,
    arena: &naga::Arena<Expression>,
    handle: Handle<Expression>,
) -> Option<bool> {
    match arena[handle] {
        Expression::Literal(Literal::Bool(value)) => Some(value),
        Expression::Constant(own) => {
            constant_flag(module, &module.global_expressions, module.constants[own].init)
        }
        Expression::Unary { op: UnaryOperator::LogicalNot, expr } => {
            constant_flag(module, arena, expr).map(|is| !is)
        }
        _ => None,
    }
}

fn rust_type(shape: &Value) -> String {
    match shape {
        Value::Scalar(Scalar::Whole(_)) => "usize".into(),
        Value::Scalar(Scalar::Mask(_)) => "Mask".into(),
        Value::Scalar(_) => "V".into(),
        Value::Place(value) => rust_type(value),
        Value::List { items, is_struct: false, .. } => format!("[{}; {}]", rust_type(&items[0]), items.len()),
        Value::List { items, .. } => {
            format!("({})", items.iter().map(|item| rust_type(item) + ", ").collect::<String>())
        }
    }
}

/// How an argument is passed: scalars by value, and the rest by reference.
fn passing(value: &Value) -> &'static str {
    match value {
        Value::Scalar(_) => "",
        Value::List { .. } => "&",
        Value::Place(_) => "&mut ",
    }
}

struct Translator<'a> {
    module: &'a Module,
    device: &'a str,
    library: &'a mut Library,
    /// Of the functions that have been translated.
    names: HashMap<Handle<Function>, String>,
}

/// One call of a function.
struct Frame<'a> {
    module: &'a Module,
    function: &'a Function,
    arguments: Vec<Value>,
    values: HashMap<Handle<Expression>, Value>,
    /// Whether the body is being expanded into its caller.
    expanded: bool,
    result: Option<Value>,
    loops: usize,
}

impl<'a> Frame<'a> {
    fn new(module: &'a Module, function: &'a Function, arguments: Vec<Value>, expanded: bool) -> Self {
        Self { module, function, arguments, values: HashMap::new(), expanded, result: None, loops: 0 }
    }

    fn value(&mut self, code: &mut Code, handle: Handle<Expression>) -> Value {
        if let Some(value) = self.values.get(&handle) {
            return value.clone();
        }
        match &self.function.expressions[handle] {
            Expression::FunctionArgument(place) => self.arguments[*place as usize].clone(),
            Expression::LocalVariable(local) => {
                let shape = zero(self.module, self.function.local_variables[*local].ty);
                Value::Place(Box::new(shape.held_in(&format!("v{}", local.index()))))
            }
            expression => evaluate(self.module, code, expression, &mut |code, part| self.value(code, part)),
        }
    }
}

impl Translator<'_> {
    fn name_of(&mut self, handle: Handle<Function>) -> String {
        if !self.names.contains_key(&handle) {
            let function = &self.module.functions[handle];
            let definition = self.definition(function);
            self.names.insert(handle, self.library.define(name(function), definition));
        }
        self.names[&handle].clone()
    }

    /// All that follows the function's name.
    fn definition(&mut self, function: &Function) -> String {
        let mut parameters = String::new();
        let mut arguments = Vec::new();
        for (place, argument) in function.arguments.iter().enumerate() {
            let shape = zero(self.module, argument.ty);
            parameters += &format!(", a{place}: {}{}", passing(&shape), rust_type(&shape));
            arguments.push(shape.held_in(&if passing(&shape).is_empty() {
                format!("a{place}")
            } else {
                format!("(*a{place})")
            }));
        }
        let result =
            function.result.as_ref().map_or("()".into(), |result| rust_type(&zero(self.module, result.ty)));

        let mut frame = Frame::new(self.module, function, arguments, false);
        let mut code = Code::default();
        code.open("{".into());
        for (handle, local) in function.local_variables.iter() {
            let first =
                local.init.map_or_else(|| zero(self.module, local.ty), |init| frame.value(&mut code, init));
            let first = first.in_every_lane();
            code.statement(format!("let mut v{}: {} = {};", handle.index(), rust_type(&first), first.text()));
        }
        self.block(&mut frame, &mut code, &function.body);
        code.close();

        format!(
            "(simd: S, block: &mut Block<S, Vector>{parameters}) -> {result} {}",
            code.finish().join("\n")
        )
    }

    fn block(&mut self, frame: &mut Frame, code: &mut Code, block: &naga::Block) {
        for statement in taken(self.module, frame.function, block) {
            self.statement(frame, code, statement);
        }
    }

    fn nested(&mut self, frame: &mut Frame, code: &mut Code, opening: String, block: &naga::Block) {
        code.open(opening);
        self.block(frame, code, block);
        code.close();
    }

    fn statement(&mut self, frame: &mut Frame, code: &mut Code, statement: &Statement) {
        match statement {
            Statement::Emit(range) => {
                for handle in range.clone() {
                    let value = frame.value(code, handle);
                    frame.values.insert(handle, value);
                }
            }
            Statement::Block(block) => self.block(frame, code, block),
            Statement::If { condition, accept, reject } => {
                let Scalar::Flag(condition) = frame.value(code, *condition).scalar().clone() else {
                    panic!("{} branches on a real; use select or any_lane", name(frame.function));
                };
                self.nested(frame, code, format!("if {condition} {{"), accept);
                if !reject.is_empty() {
                    self.nested(frame, code, "else {".into(), reject);
                }
            }
            Statement::Loop { body, continuing, break_if: None } => {
                frame.loops += 1;
                code.open(format!("'loop{}: loop {{", frame.loops));
                self.nested(frame, code, format!("'pass{}: {{", frame.loops), body);
                self.block(frame, code, continuing);
                code.close();
                frame.loops -= 1;
            }
            Statement::Break => code.statement(format!("break 'loop{};", frame.loops)),
            Statement::Continue => code.statement(format!("break 'pass{};", frame.loops)),
            Statement::Return { value } => {
                frame.result = value.map(|value| frame.value(code, value));
                if !frame.expanded {
                    code.statement(format!(
                        "return {};",
                        frame.result.as_ref().map_or_else(String::new, Value::text)
                    ));
                }
            }
            Statement::Store { pointer, value } => {
                let place = frame.value(code, *pointer);
                let value = frame.value(code, *value);
                code.statement(format!("{} = {};", place.text(), value.in_every_lane().text()));
            }
            Statement::Call { function, arguments, result } => {
                let arguments = arguments.iter().map(|argument| frame.value(code, *argument)).collect();
                if let (Some(value), Some(result)) = (self.call(code, *function, arguments), result) {
                    frame.values.insert(*result, value);
                }
            }
            other => panic!("kernels may not use {other:?}"),
        }
    }

    fn call(&mut self, code: &mut Code, handle: Handle<Function>, arguments: Vec<Value>) -> Option<Value> {
        let function = &self.module.functions[handle];
        let name = name(function);
        // It only steers a GPU's compiler.
        if name == "in_order" {
            return arguments.last().cloned();
        }
        let on_device = name.starts_with("typed_") || self.device.contains(&format!("fn {name}("));
        let arguments: Vec<Value> = arguments.into_iter().map(Value::in_every_lane).collect();
        let is_straight = |statement: &Statement| {
            matches!(
                statement,
                Statement::Emit(_)
                    | Statement::Call { .. }
                    | Statement::Return { .. }
                    | Statement::Store { .. }
            )
        };
        if !on_device
            && function.local_variables.is_empty()
            && taken(self.module, function, &function.body).into_iter().all(is_straight)
        {
            let mut frame = Frame::new(self.module, function, arguments, true);
            self.block(&mut frame, code, &function.body);
            return frame.result;
        }
        let list: String =
            arguments.iter().map(|argument| format!("{}{}, ", passing(argument), argument.text())).collect();
        if name == "any_lane" && arguments[0].text() == NO_LANE {
            return Some(Value::Scalar(Scalar::Flag("false".into())));
        }
        let text = if on_device {
            match name.split_once("_quads_") {
                Some((verb, count)) => format!("block.{verb}::<{count}>({list})"),
                None => format!("block.{name}({list})"),
            }
        } else {
            format!("{}(simd, block, {list})", self.name_of(handle))
        };
        let held = code.snapshot(&text, !on_device || function.result.is_none());
        function.result.as_ref().map(|result| match zero(self.module, result.ty) {
            Value::Scalar(Scalar::Mask(_)) if on_device => Value::Scalar(Scalar::Flag(held)),
            shape => shape.held_in(&held),
        })
    }
}
