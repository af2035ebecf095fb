//! Finds the kernels in shaders/, joins each with the files that it uses, and describes them to the host.
//!
//! WGSL has no imports. A line `// uses: a/b c/d` stands for one, and a file with a `fn run()` is a kernel.

use std::fs;
use std::path::{Path, PathBuf};

use naga::{Expression, Literal, Module};

use crate::dialect::Dialect;
use crate::functions::Library;
use crate::records::{self, Record, camel_case};

pub const FOLDERS: [&str; 6] = ["common", "in_time", "line", "shooting", "stability", "steady"];
const DEVICE: &str = "common/device.wgsl";

pub struct Kernel {
    /// The name of its file.
    pub name: String,
    /// The whole shader, but for the lines that a [`Dialect`] puts before it.
    pub source: String,
    /// The functions that each backend implements for itself.
    device: String,
    /// The text of the layout files that it uses.
    layouts: String,
    records: Vec<Record>,
    /// The extended dialect. It needs the more memory, and so speaks for both.
    module: Module,
    plain_module: Module,
}

pub fn assemble_all() -> Vec<Kernel> {
    let entries = |folder: &Path| {
        let listing = fs::read_dir(folder).expect("shaders/ holds folders");
        listing.map(|entry| entry.expect("shaders/ is readable").path())
    };
    let mut files: Vec<PathBuf> = FOLDERS.iter().flat_map(|folder| entries(folder.as_ref())).collect();
    files.sort();
    files.into_iter().filter(|file| read(file).contains("\nfn run() {")).map(Kernel::assemble).collect()
}

fn read(file: &Path) -> String {
    fs::read_to_string(file).unwrap_or_else(|cause| panic!("{}: {cause}", file.display()))
}

/// Reads WGSL as f64, so that constants keep all their digits.
pub fn parse(source: &str) -> Module {
    naga::front::wgsl::parse_str(source).unwrap_or_else(|error| panic!("{}", error.emit_to_string(source)))
}

impl Kernel {
    fn assemble(file: PathBuf) -> Self {
        let name = file.file_stem().expect("a file has a name").to_string_lossy().into_owned();
        let mut files = vec![file, DEVICE.into()];
        let mut source = String::new();
        let mut layouts = String::new();
        let mut next = 0;
        while let Some(text) = files.get(next).map(|file| read(file)) {
            for used in
                text.lines().filter_map(|line| line.strip_prefix("// uses: ")).flat_map(str::split_whitespace)
            {
                let used = PathBuf::from(format!("{used}.wgsl"));
                files.extend((!files.contains(&used)).then_some(used));
            }
            if files[next].ends_with("layout.wgsl") {
                layouts += &text;
            }
            source += &text;
            next += 1;
        }
        let records = records::declared_in(&source);
        let accessors = records::accessors(&records, &source);
        let transfers = records::transfers(&accessors);
        source = [source, accessors, transfers.clone()].concat();
        let [plain_module, module] = [false, true].map(|extended| {
            parse(
                &(Dialect { is_twin: true, double: true, extended, ..Dialect::default() }.prelude()
                    + &source),
            )
        });
        Self {
            name,
            source,
            device: read(DEVICE.as_ref()) + &transfers,
            layouts,
            records,
            module,
            plain_module,
        }
    }

    fn record(&self, suffix: &str) -> Option<&Record> {
        self.records.iter().find(|record| record.name == camel_case(&self.name) + suffix)
    }

    /// The Rust of each record that the host reads or writes, by name.
    pub fn host_records(&self) -> Vec<(String, String)> {
        let is_shared = |record: &&Record| self.layouts.contains(&format!("struct {} {{", record.name));
        let shared = self.records.iter().filter(is_shared).chain(self.record("Reply"));
        let mut texts: Vec<_> = shared.map(|record| (record.name.clone(), record.rust())).collect();
        let arguments = self.record("Arguments").unwrap_or_else(|| panic!("{} has no arguments", self.name));
        let stage = format!(
            "impl Stage for {} {{\n#[inline]\nfn kernel(&self) -> Kernel {{ Kernel::{} }}\n\
             #[inline]\nfn write(&self, into: &mut Packed) {{ into.push(self) }}\n}}\n",
            arguments.name,
            camel_case(&self.name)
        );
        texts.push((arguments.name.clone(), arguments.rust() + &stage));
        texts
    }

    /// A whole number that the kernel declares, or 0.
    fn constant(&self, name: &str) -> u32 {
        let found = self.module.constants.iter().find(|(_, constant)| constant.name.as_deref() == Some(name));
        found.map_or(0, |(_, constant)| match self.module.global_expressions[constant.init] {
            Expression::Literal(Literal::U32(value)) => value,
            _ => panic!("{name} of {} must be a u32", self.name),
        })
    }

    fn specification(&self) -> String {
        let quads = |name: &str, fixed: usize| {
            let [per_size, per_step] =
                ["SIZE", "STEP"].map(|unit| self.constant(&format!("{name}_QUADS_PER_{unit}")));
            format!("Quads {{ fixed: {fixed}, per_size: {per_size}, per_step: {per_step} }}")
        };
        let own = |suffix: &str| self.record(suffix).map_or(0, Record::quads);
        let extent = match (self.constant("FOR_EACH_NODE"), self.constant("FOR_SOME_STEPS")) {
            (0, 0) => "Member",
            (_, 0) => "Node",
            _ => "Steps",
        };
        let reads_law = self.source.contains("\nfn growth_rate(");
        // All laws share the shader of any other kernel, where these would be false. One mention is the definition.
        for question in ["has_typed_law()", "has_measured_signal()"] {
            let is_asked = self.source.matches(question).count() > 1;
            assert!(reads_law || !is_asked, "{} calls {question}, but does not use common/law", self.name);
        }
        format!(
            "Specification {{ name: {:?}, source: include_str!(\"{}.wgsl\"), extent: Extent::{extent}, \
             reads_law: {reads_law}, arguments: {}, reply: {}, scratch: {}, operations: {} }},\n",
            self.name,
            self.name,
            quads("ARGUMENT", own("Arguments") + self.constant("MORE_ARGUMENT_QUADS") as usize),
            quads("REPLY", own("Reply") + self.constant("MORE_REPLY_QUADS") as usize),
            quads("SCRATCH", self.constant("SCRATCH_QUADS") as usize),
            self.constant("OPERATIONS"),
        )
    }
}

/// The enum of kernels, and what the host needs to know of each.
pub fn table(kernels: &[Kernel]) -> String {
    let names: Vec<String> = kernels.iter().map(|kernel| camel_case(&kernel.name)).collect();
    format!(
        "/// One of the files in shaders/ that has a `run`.\n\
         #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]\npub enum Kernel {{ {} }}\n\
         impl Kernel {{ pub const ALL: [Self; {count}] = [Self::{}]; }}\n\
         static SPECIFICATIONS: [Specification; {count}] = [\n{}];\n",
        names.join(", "),
        names.join(", Self::"),
        kernels.iter().map(Kernel::specification).collect::<String>(),
        count = kernels.len(),
    )
}

/// The functions of math.wgsl that the interpreter of typed laws calls.
const FOR_TYPED_LAWS: [&str; 4] = ["wide_exponential", "hyperbolic_tangent", "direction", "logarithm"];

/// Each kernel's twin in both dialects, and the function that runs any of them.
pub fn twins(kernels: &[Kernel]) -> String {
    let mut library = Library::default();
    let mut arms = String::new();
    for Kernel { name, module, plain_module, device, .. } in kernels {
        for (is_extended, module) in [(false, plain_module), (true, module)] {
            let run = library.add(module, device, "run");
            arms += &format!("(Kernel::{}, {is_extended}) => {run}(simd, block),\n", camel_case(name));
        }
    }
    let Kernel { module, device, .. } = &kernels[0];
    let alias = |name| format!("use {} as {name};\n", library.add(module, device, name));
    let aliases = FOR_TYPED_LAWS.map(alias).concat();
    format!(
        "{}{aliases}vectorized! {{ fn run(simd: S, block: &mut Block<S, Vector>, kernel: Kernel, is_extended: bool) {{\n\
         match (kernel, is_extended) {{\n{arms}}}\n}} }}\n",
        library.text
    )
}
