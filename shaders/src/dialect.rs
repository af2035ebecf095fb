//! The ways in which one kernel's source varies. build.rs reads this too.

/// The bodies of the functions that hold a user's own law and material.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Typed {
    pub rate: Option<String>,
    pub material: Option<String>,
    pub switch: String,
    pub kinks: usize,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Dialect {
    /// Whether it is read to be translated for the CPU, which needs none of the ways to spare a GPU's registers and memory.
    pub is_twin: bool,
    pub double: bool,
    /// Whether the rod has a sensed stress and a material. On the CPU too, this is decided while compiling.
    pub extended: bool,
    pub typed: Typed,
    pub measured_signal: bool,
}

impl Dialect {
    /// What stands before a kernel's source.
    pub fn prelude(&self) -> String {
        let Self { is_twin, double, extended, typed, measured_signal } = self;
        let Typed { rate, material, switch, kinks } = typed;
        let on_gpu = !is_twin;
        let real = if *double { "enable wgpu_f64;\nalias real = f64;" } else { "alias real = f32;" };
        format!(
            "{real}\nconst ON_GPU = {on_gpu};\nconst DOUBLE = {double};\nconst EXTENDED = {extended};\nconst TYPED_LAW = {};\n\
             const TYPED_MATERIAL = {};\nconst MEASURED_SIGNAL = {measured_signal};\n\
             fn typed_kinks() -> u32 {{ return {kinks}u; }}\n\
             fn typed_rate(at: u32, time: real, s: quad, n: quad, wnt: quad, origin: quad) -> Rate {{\n{}}}\n\
             fn typed_material(at: u32, s: quad, wnt: quad) -> array<quad, 3> {{\n{}}}\n\
             fn typed_switch(at: u32, which: u32, time: real, s: quad, n: quad, wnt: quad, origin: quad) -> quad {{\n\
             {switch}return quad();\n}}\n",
            rate.is_some(),
            material.is_some(),
            rate.as_deref().unwrap_or("return Rate();\n"),
            material.as_deref().unwrap_or("return array<quad, 3>();\n"),
        )
    }
}
