//! Structs of reals that lie in buffers: their accessors in WGSL, and their twins on the host.
//!
//! A record is stored as its numbers in order, four to a quad. For a struct `Node` a kernel may use:
//!
//! | Name | Does |
//! |---|---|
//! | `NODE_QUADS` | is its size |
//! | `load_node(address)`, `store_node(address, node)` | read and write the heap, at each member's own address |
//! | `recall_node(at)`, `remember_node(at, node)` | read and write the scratch memory |
//! | `fetch_node(at)`, `stash_node(at, node)` | read and write the memory on the chip |
//! | `given_node(at)`, `reply_node(at, node)` | read the kernel's arguments, and write its reply |
//! | `member_node(at)` | reads what stands before the arguments of all the kernels of a call |
//!
//! A field whose line ends in `// extended` takes no room, and reads as zero, unless the kernel is `EXTENDED`. A record
//! with such a field cannot be an argument or a reply.

use std::collections::BTreeSet;

use naga::{ArraySize, Handle, Module, ScalarKind, Type, TypeInner};

use crate::kernels::parse;

#[derive(Clone)]
enum Shape {
    Real,
    /// A vector, a matrix or an array, with its constructor in WGSL.
    List(String, Box<Shape>, usize),
    Struct(String, Vec<Field>),
}

#[derive(Clone)]
struct Field {
    name: String,
    shape: Shape,
    is_extended: bool,
}

pub struct Record {
    pub name: String,
    shape: Shape,
}

pub fn camel_case(snake: &str) -> String {
    snake.split('_').map(|word| word[..1].to_uppercase() + &word[1..]).collect()
}

fn snake_case(camel: &str) -> String {
    let parted = |letter: char| if letter.is_uppercase() { format!("_{letter}") } else { letter.into() };
    camel.chars().map(parted).collect::<String>()[1..].to_lowercase()
}

/// The structs of a shader that hold only reals. Its functions cannot be parsed until they have their accessors.
pub fn declared_in(source: &str) -> Vec<Record> {
    let (mut declarations, mut is_inside) = ("enable wgpu_f64;\nalias real = f64;\n".to_owned(), false);
    let mut extended = BTreeSet::new();
    let mut owner = "";
    for line in source.lines() {
        if let Some(rest) = line.strip_prefix("struct ") {
            is_inside = true;
            owner = rest.trim_end_matches(" {");
        }
        if let Some((field, _)) = line.split_once(':').filter(|_| is_inside && line.ends_with("// extended"))
        {
            extended.insert(format!("{owner}.{}", field.trim()));
        }
        if is_inside || line.starts_with("alias ") {
            declarations += &format!("{line}\n");
        }
        is_inside &= line != "}";
    }
    let module = parse(&declarations);
    let record = |(handle, _)| match Shape::of(&module, handle, &extended)? {
        Shape::Struct(name, fields) => {
            Some(Record { name: name.clone(), shape: Shape::Struct(name, fields) })
        }
        _ => None,
    };
    module.types.iter().filter_map(record).collect()
}

impl Shape {
    fn of(module: &Module, ty: Handle<Type>, extended: &BTreeSet<String>) -> Option<Self> {
        let real = |scalar: &naga::Scalar| (scalar.kind == ScalarKind::Float).then_some(Self::Real);
        let vector =
            |scalar, size: usize| Some(Self::List(format!("vec{size}"), Box::new(real(scalar)?), size));
        match &module.types[ty].inner {
            TypeInner::Scalar(scalar) => real(scalar),
            TypeInner::Vector { size, scalar } => vector(scalar, *size as usize),
            TypeInner::Matrix { columns, rows, scalar } => {
                let columns = *columns as usize;
                let rows = *rows as usize;
                Some(Self::List(format!("mat{columns}x{rows}"), Box::new(vector(scalar, rows)?), columns))
            }
            TypeInner::Array { base, size: ArraySize::Constant(count), .. } => {
                // To naga, an alias of an array is a type of its own.
                let name = module.types[ty].name.clone().unwrap_or_else(|| "array".into());
                Some(Self::List(name, Box::new(Self::of(module, *base, extended)?), count.get() as usize))
            }
            TypeInner::Struct { members, .. } => {
                let owner = module.types[ty].name.clone()?;
                let field = |member: &naga::StructMember| {
                    let name = member.name.clone()?;
                    let shape = Self::of(module, member.ty, extended)?;
                    Some(Field { is_extended: extended.contains(&format!("{owner}.{name}")), name, shape })
                };
                let fields = members.iter().map(field).collect::<Option<_>>()?;
                Some(Self::Struct(owner, fields))
            }
            _ => None,
        }
    }

    /// The way from `root` to each stored number, in the syntax that WGSL and Rust share.
    fn paths(&self, root: &str, extended: bool) -> Vec<String> {
        match self {
            Self::Real => vec![root.into()],
            Self::List(_, item, count) => {
                (0..*count).flat_map(|index| item.paths(&format!("{root}[{index}]"), extended)).collect()
            }
            Self::Struct(_, fields) => (fields.iter().filter(|field| extended || !field.is_extended))
                .flat_map(|field| field.shape.paths(&format!("{root}.{}", field.name), extended))
                .collect(),
        }
    }

    /// A WGSL constructor from `quads`, which hold the numbers with the paths `stored`.
    fn constructor(&self, root: &str, stored: &[String]) -> String {
        let (name, parts): (_, Vec<String>) = match self {
            Self::Real => {
                let place = stored.iter().position(|path| path == root);
                return place
                    .map_or("real(0.0)".into(), |place| format!("quads[{}][{}]", place / 4, place % 4));
            }
            Self::List(name, item, count) => (
                name,
                (0..*count).map(|index| item.constructor(&format!("{root}[{index}]"), stored)).collect(),
            ),
            Self::Struct(name, fields) => {
                let part = |field: &Field| field.shape.constructor(&format!("{root}.{}", field.name), stored);
                (name, fields.iter().map(part).collect())
            }
        };
        format!("{name}({})", parts.join(", "))
    }

    fn rust_type(&self) -> String {
        match self {
            Self::Real => "f64".into(),
            Self::List(_, item, count) => format!("[{}; {count}]", item.rust_type()),
            Self::Struct(name, _) => name.clone(),
        }
    }
}

impl Record {
    pub fn quads(&self) -> usize {
        self.shape.paths("", true).len().div_ceil(4)
    }

    pub fn rust(&self) -> String {
        let Shape::Struct(name, fields) = &self.shape else { unreachable!("a record is a struct") };
        let names: Vec<&String> = fields.iter().map(|field| &field.name).collect();
        let [plain, all] = [false, true].map(|extended| self.shape.paths("", extended));
        let extended_only: Vec<usize> =
            (0..all.len()).filter(|index| !plain.contains(&all[*index])).collect();
        let fields: String = fields
            .iter()
            .map(|field| format!("pub {}: {},\n", field.name, field.shape.rust_type()))
            .collect();
        format!(
            "#[repr(C)]\n#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]\npub struct {name} {{\n{fields}}}\n\
             impl Record for {name} {{ const FIELDS: &'static [&'static str] = &{names:?};\n\
             const EXTENDED_ONLY: &'static [usize] = &{extended_only:?}; }}\n"
        )
    }
}

fn words_of(source: &str) -> impl Iterator<Item = &str> {
    source.split(|letter: char| !letter.is_alphanumeric() && letter != '_')
}

/// The accessors that `source` uses.
pub fn accessors(records: &[Record], source: &str) -> String {
    let calls: BTreeSet<&str> = words_of(source).collect();
    let mut text = String::new();
    for record in records {
        let name = &record.name;
        let snake = snake_case(&record.name);
        let [plain, all] = [false, true].map(|extended| record.shape.paths("value", extended));
        let either = |body: &dyn Fn(&[String], usize) -> String| {
            let [plain, all] = [&plain, &all].map(|stored| body(stored, stored.len().div_ceil(4)));
            if plain == all { all } else { format!("if EXTENDED {{ {all} }} else {{ {plain} }}") }
        };
        let reader = |at: &str, from: &str| {
            let body = either(&|stored, count| {
                format!(
                    "let quads = {from}_{count}(at); return {};",
                    record.shape.constructor("value", stored)
                )
            });
            format!("({at}) -> {name} {{ {body} }}")
        };
        let writer = |at: &str, to: &str| {
            let body = either(&|stored, count| {
                let number = |place: usize| stored.get(place).map_or("0.0", String::as_str);
                let quad =
                    |index| format!("quad({})", [0, 1, 2, 3].map(|part| number(4 * index + part)).join(", "));
                format!("{to}_{count}(at, array({}));", Vec::from_iter((0..count).map(quad)).join(", "))
            });
            format!("(at: {at}, value: {name}) {{ {body} }}")
        };
        let functions = [
            ("load", reader("at: real", "load_quads")),
            ("store", writer("real", "store_quads")),
            ("recall", reader("at: u32", "recall_quads")),
            ("remember", writer("u32", "remember_quads")),
            ("fetch", reader("at: u32", "fetch_quads")),
            ("stash", writer("u32", "stash_quads")),
            ("given", reader("at: u32", "given_quads")),
            ("member", reader("at: u32", "parameter_quads")),
            ("reply", writer("u32", "reply_quads")),
        ];
        let [fewer, more] = [&plain, &all].map(|stored| stored.len().div_ceil(4));
        text += &format!("const {}_QUADS = select({fewer}u, {more}u, EXTENDED);\n", snake.to_uppercase());
        for (verb, rest) in functions.iter().filter(|(verb, _)| calls.contains(&*format!("{verb}_{snake}"))) {
            assert!(
                plain == all || !["given", "member", "reply"].contains(verb),
                "{name} has extended fields"
            );
            text += &format!("fn {verb}_{snake}{rest}\n");
        }
    }
    text
}

/// The functions that move whole runs of quads for `accessors`, on a GPU.
pub fn transfers(accessors: &str) -> String {
    let used: BTreeSet<(&str, usize)> = words_of(accessors)
        .filter_map(|word| word.split_once("_quads_"))
        .filter_map(|(verb, count)| Some((verb, count.parse().ok()?)))
        .collect();
    let transfer = |(verb, count): (&str, usize)| {
        let (at, first) = if matches!(verb, "load" | "store") { ("real", "u32(at)") } else { ("u32", "at") };
        let each = |text: &dyn Fn(usize) -> String, glue| (0..count).map(text).collect::<Vec<_>>().join(glue);
        if matches!(verb, "load" | "recall" | "fetch" | "given" | "parameter") {
            let quads = each(&|index| format!("{verb}_quad({first} + {index}u)"), ", ");
            format!(
                "fn {verb}_quads_{count}(at: {at}) -> array<quad, {count}> {{ return array({quads}); }}\n"
            )
        } else {
            let writes = each(&|index| format!("{verb}_quad({first} + {index}u, quads[{index}]);"), " ");
            format!("fn {verb}_quads_{count}(at: {at}, quads: array<quad, {count}>) {{ {writes} }}\n")
        }
    };
    used.into_iter().map(transfer).collect()
}
