//! Values as trees of scalars, and the lines of Rust that compute them.
//!
//! A real is a SIMD vector with one lane for each member. A whole number is the same in every lane.

use std::collections::{HashMap, HashSet};

/// Each `let` nests a scope in the debug information, and some thousands of those overflow the compiler's stack.
/// So this many lines share one.
const LINES_PER_DECLARATION: usize = 64;

#[derive(Clone, Debug)]
pub enum Scalar {
    Constant(f64),
    Real(String),
    /// A real that is a product, and so may fuse with a sum.
    Product(String, String, String),
    /// A real that is a product added to another, so that a third term can join the chain.
    Fused(String, String, String, Box<Scalar>),
    Mask(String),
    Whole(String),
    Flag(String),
}

impl Scalar {
    pub fn text(&self) -> String {
        match self {
            Self::Constant(value) => format!("splat(simd, {value:?})"),
            Self::Real(name) | Self::Mask(name) | Self::Whole(name) | Self::Flag(name) => name.clone(),
            Self::Product(name, ..) | Self::Fused(name, ..) => name.clone(),
        }
    }

    fn is(&self, value: f64) -> bool {
        matches!(self, Self::Constant(own) if *own == value)
    }
}

#[derive(Clone, Debug)]
pub enum Value {
    Scalar(Scalar),
    /// A vector, matrix, array or struct. `name` is set when Rust already holds it whole.
    List {
        items: Vec<Value>,
        is_struct: bool,
        name: Option<String>,
    },
    /// Something that can be loaded and stored, with its present value to show its shape.
    Place(Box<Value>),
}

impl Value {
    pub fn array(items: Vec<Self>) -> Self {
        Self::List { items, is_struct: false, name: None }
    }

    pub fn items(&self) -> &[Self] {
        match self {
            Self::List { items, .. } => items,
            _ => std::slice::from_ref(self),
        }
    }

    pub fn scalar(&self) -> &Scalar {
        match self {
            Self::Scalar(scalar) => scalar,
            _ => panic!("expected a scalar, found {self:?}"),
        }
    }

    /// The same value, with a bool that all members share turned into a mask.
    pub fn in_every_lane(self) -> Self {
        match self {
            Self::Scalar(Scalar::Flag(flag)) => {
                Self::Scalar(Scalar::Mask(format!("Mask::splat(simd, {flag})")))
            }
            other => other,
        }
    }

    /// 0 for a scalar, 1 for a vector and 2 for a matrix.
    pub fn rank(&self) -> usize {
        if let Self::List { items, .. } = self { 1 + items[0].rank() } else { 0 }
    }

    pub fn text(&self) -> String {
        match self {
            Self::Scalar(scalar) => scalar.text(),
            Self::Place(value) => value.text(),
            Self::List { name: Some(name), .. } => name.clone(),
            Self::List { items, is_struct, .. } => {
                let inside: String = items.iter().map(|item| item.text() + ", ").collect();
                if *is_struct { format!("({inside})") } else { format!("[{inside}]") }
            }
        }
    }

    /// A value of the same shape, held in the Rust expression `name`.
    pub fn held_in(&self, name: &str) -> Self {
        match self {
            Self::Scalar(Scalar::Mask(_)) => Self::Scalar(Scalar::Mask(name.into())),
            Self::Scalar(Scalar::Whole(_)) => Self::Scalar(Scalar::Whole(name.into())),
            Self::Scalar(Scalar::Flag(_)) => Self::Scalar(Scalar::Flag(name.into())),
            Self::Scalar(_) => Self::Scalar(Scalar::Real(name.into())),
            Self::Place(value) => Self::Place(Box::new(value.held_in(name))),
            Self::List { items, is_struct, .. } => {
                let path =
                    |place| if *is_struct { format!("{name}.{place}") } else { format!("{name}[{place}]") };
                let items =
                    items.iter().enumerate().map(|(place, item)| item.held_in(&path(place))).collect();
                Self::List { items, is_struct: *is_struct, name: Some(name.into()) }
            }
        }
    }
}

enum Line {
    /// Gives `name` its value. Without effects, it is dropped if the name is unused.
    Definition {
        name: String,
        value: String,
        has_effects: bool,
    },
    Statement(String),
    /// Opens or closes a block.
    Brace(String),
}

impl Line {
    fn text(&self) -> String {
        match self {
            Self::Definition { name, value, .. } => format!("{name} = {value};"),
            Self::Statement(text) | Self::Brace(text) => text.clone(),
        }
    }

    fn defined_name(&self) -> Option<&str> {
        if let Self::Definition { name, .. } = self { Some(name) } else { None }
    }
}

/// The text of lines within one block. The first also declares all that they define.
fn declared_together(lines: &[Line]) -> Vec<String> {
    let names: Vec<&str> = lines.iter().filter_map(Line::defined_name).collect();
    let mut texts: Vec<String> = lines.iter().map(Line::text).collect();
    if !names.is_empty() {
        texts[0].insert_str(0, &format!("let ({},); ", names.join(", ")));
    }
    texts
}

/// The body of one Rust function.
#[derive(Default)]
pub struct Code {
    lines: Vec<Line>,
    /// What is already computed, for each open block.
    known: Vec<HashMap<String, String>>,
}

impl Code {
    pub fn statement(&mut self, line: String) {
        self.lines.push(Line::Statement(line));
    }

    pub fn open(&mut self, line: String) {
        self.lines.push(Line::Brace(line));
        self.known.push(HashMap::new());
    }

    pub fn close(&mut self) {
        self.known.pop();
        self.lines.push(Line::Brace("}".into()));
    }

    /// Names the value that `text` has now.
    pub fn snapshot(&mut self, text: &str, has_effects: bool) -> String {
        let name = format!("t{}", self.lines.len());
        self.lines.push(Line::Definition { name: name.clone(), value: text.into(), has_effects });
        name
    }

    /// Names `text`, which depends on nothing that changes.
    pub fn define(&mut self, text: String) -> String {
        if let Some(name) = self.known.iter().find_map(|block| block.get(&text)) {
            return name.clone();
        }
        let name = self.snapshot(&text, false);
        self.known.last_mut().expect("inside a block").insert(text, name.clone());
        name
    }

    pub fn negate(&mut self, a: &Scalar) -> Scalar {
        match a {
            Scalar::Constant(value) => Scalar::Constant(0.0 - value),
            Scalar::Product(_, left, right) => {
                let left = self.define(format!("negated(simd, {left})"));
                self.multiply(&Scalar::Real(left), &Scalar::Real(right.clone()))
            }
            Scalar::Fused(_, left, right, rest) if matches!(**rest, Scalar::Product(..)) => {
                let product = self.negate(&Scalar::Product(String::new(), left.clone(), right.clone()));
                let rest = self.negate(rest);
                self.add(&rest, &product)
            }
            _ => Scalar::Real(self.define(format!("negated(simd, {})", a.text()))),
        }
    }

    /// Zeros and ones fold away, which makes a sweep of a unit vector cheap.
    pub fn multiply(&mut self, a: &Scalar, b: &Scalar) -> Scalar {
        match (a, b) {
            (Scalar::Constant(a), Scalar::Constant(b)) => Scalar::Constant(a * b),
            _ if a.is(0.0) || b.is(0.0) => Scalar::Constant(0.0),
            _ if a.is(1.0) => b.clone(),
            _ if b.is(1.0) => a.clone(),
            _ => Scalar::Product(
                self.define(format!("product(simd, {}, {})", a.text(), b.text())),
                a.text(),
                b.text(),
            ),
        }
    }

    pub fn divide(&mut self, a: &Scalar, b: &Scalar) -> Scalar {
        match (a, b) {
            (Scalar::Constant(a), Scalar::Constant(b)) => Scalar::Constant(a / b),
            _ => Scalar::Real(self.define(format!("quotient(simd, {}, {})", a.text(), b.text()))),
        }
    }

    pub fn add(&mut self, a: &Scalar, b: &Scalar) -> Scalar {
        match (a, b) {
            (Scalar::Constant(a), Scalar::Constant(b)) => Scalar::Constant(a + b),
            _ if a.is(0.0) => b.clone(),
            _ if b.is(0.0) => a.clone(),
            (rest, Scalar::Product(_, left, right)) | (Scalar::Product(_, left, right), rest) => {
                let name = self.define(format!("fused(simd, {left}, {right}, {})", rest.text()));
                Scalar::Fused(name, left.clone(), right.clone(), Box::new(rest.clone()))
            }
            // A complex product joins a sum as two fused steps.
            (sum, Scalar::Fused(_, left, right, rest)) if matches!(**rest, Scalar::Product(..)) => {
                let partial = self.add(sum, rest);
                self.add(&partial, &Scalar::Product(String::new(), left.clone(), right.clone()))
            }
            _ => Scalar::Real(self.define(format!("sum(simd, {}, {})", a.text(), b.text()))),
        }
    }

    /// The text of the lines that are needed.
    pub fn finish(self) -> Vec<String> {
        let is_brace = |line: &Line| matches!(line, Line::Brace(_));
        self.needed_lines()
            .chunk_by(|line, next| !is_brace(line) && !is_brace(next))
            .flat_map(|run| run.chunks(LINES_PER_DECLARATION))
            .flat_map(declared_together)
            .collect()
    }

    fn needed_lines(self) -> Vec<Line> {
        let mut used = HashSet::new();
        let mut kept = Vec::new();
        for line in self.lines.into_iter().rev() {
            if matches!(&line, Line::Definition { name, has_effects: false, .. } if !used.contains(name)) {
                continue;
            }
            let text = line.text();
            let words = text.split(|letter: char| !letter.is_ascii_alphanumeric());
            used.extend(words.filter(|word| word.starts_with('t')).map(String::from));
            kept.push(line);
        }
        kept.reverse();
        kept
    }
}
