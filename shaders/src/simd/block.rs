//! What a kernel asks of the machine, for one block of members. The twin of shaders/common/device.wgsl.

use fearless_simd::{Simd, prelude::*};

use super::Processor;
use super::interpreter::{Interpreter, Wanted};
use super::lanes::MOST_LANES;
use super::law::UserLaw;
use super::twins::{Quad, Twins};
use crate::records::Parameters;
use crate::{Extent, Group, Record};

/// As in shaders/common/device.wgsl.
const ON_CHIP_QUADS: usize = 16;

/// Arguments, replies and scratch have one member in each lane. The heap has each state in one piece, as on a GPU.
pub struct Block<S: Simd, V: Twins<S>> {
    simd: S,
    is_extended: bool,
    size: usize,
    steps: usize,
    first_item: usize,
    arguments_at: usize,
    reply_at: usize,
    arguments: Vec<Quad<S, V>>,
    replies: Vec<Quad<S, V>>,
    scratch: Vec<Quad<S, V>>,
    on_chip: [Quad<S, V>; ON_CHIP_QUADS],
    heap: Vec<V::Quad>,
    signal: Option<Box<dyn Fn(f64) -> f64>>,
    typed_law: Option<Box<Interpreter<V>>>,
}

impl<S: Simd, V: Twins<S>> Processor for Block<S, V> {
    fn lanes(&self) -> usize {
        V::LEN
    }

    fn run(&mut self, group: &mut Group, heap_quads: usize) {
        if self.heap.len() < heap_quads {
            self.heap.resize(heap_quads, bytemuck::Zeroable::zeroed());
        }
        self.fill(group);
        for stage in group.launch.stages() {
            self.arguments_at = stage.arguments_at;
            self.reply_at = stage.reply_at;
            let last_item = if stage.kernel.specification().extent == Extent::Node { self.size } else { 0 };
            for item in 0..=last_item {
                self.first_item = item;
                V::run(self.simd, self, stage.kernel, self.is_extended);
            }
        }
        self.empty_into(group);
    }
}

impl<S: Simd, V: Twins<S>> Block<S, V> {
    pub(super) fn new(simd: S, law: UserLaw) -> Self {
        Self {
            simd,
            is_extended: law.is_extended,
            size: 0,
            steps: 0,
            first_item: 0,
            arguments_at: 0,
            reply_at: 0,
            arguments: Vec::new(),
            replies: Vec::new(),
            scratch: Vec::new(),
            on_chip: [[V::of(simd, 0.0).into(); 4]; ON_CHIP_QUADS],
            heap: Vec::new(),
            signal: law.signal,
            typed_law: law.program.map(|program| Box::new(Interpreter::new(simd, program))),
        }
    }

    /// Puts one member in each lane. Spare lanes repeat the last, so that they ask for no other branch.
    /// What earlier members left in the memory is never read, as on a GPU.
    fn fill(&mut self, group: &Group) {
        let simd = self.simd;
        let launch = group.launch;
        let each = group.argument_quads;
        self.size = launch.size;
        self.steps = launch.steps;
        let needs = [
            (&mut self.arguments, each.max(Parameters::QUADS)),
            (&mut self.replies, group.reply_quads),
            (&mut self.scratch, launch.scratch_quads()),
        ];
        for (memory, quads) in needs.into_iter().filter(|(memory, quads)| memory.len() < *quads) {
            memory.resize(quads, [V::of(simd, 0.0).into(); 4]);
        }
        if let Some(interpreter) = &mut self.typed_law {
            interpreter.forget_parameters();
        }
        let quads: &[V::Quad] = group.quads.view();
        let rows: [&[V::Quad]; MOST_LANES] =
            std::array::from_fn(|lane| &quads[lane.min(group.len() - 1) * each..][..each]);
        simd.vectorize(
            #[inline(always)]
            || {
                for (index, vectors) in self.arguments[..each].iter_mut().enumerate() {
                    *vectors = V::raw(V::across_lanes(simd, |lane| rows[lane][index]));
                }
            },
        );
    }

    fn empty_into(&self, group: &mut Group) {
        let members = group.len();
        let each = group.reply_quads;
        group.quads.resize(members * each);
        let quads: &mut [V::Quad] = group.quads.view_mut();
        let simd = self.simd;
        simd.vectorize(
            #[inline(always)]
            || {
                for (index, vectors) in self.replies[..each].iter().enumerate() {
                    V::along_lanes(&V::wrapped(simd, vectors), |lane, quad| {
                        if lane < members {
                            quads[lane * each + index] = quad;
                        }
                    });
                }
            },
        );
    }

    #[inline(always)]
    pub fn size(&self) -> usize {
        self.size
    }

    #[inline(always)]
    pub fn steps(&self) -> usize {
        self.steps
    }

    #[inline(always)]
    pub fn first_item(&self) -> usize {
        self.first_item
    }

    #[inline(always)]
    pub fn end_item(&self) -> usize {
        self.steps
    }

    #[inline(always)]
    pub fn parameter<const N: usize>(&self, at: usize) -> [Quad<S, V>; N] {
        *run_of(&self.arguments, at)
    }

    #[inline(always)]
    pub fn given<const N: usize>(&self, at: usize) -> [Quad<S, V>; N] {
        *run_of(&self.arguments, self.arguments_at + at)
    }

    #[inline(always)]
    pub fn reply<const N: usize>(&mut self, at: usize, quads: &[Quad<S, V>; N]) {
        *run_of_mut(&mut self.replies, self.reply_at + at) = *quads;
    }

    #[inline(always)]
    pub fn recall<const N: usize>(&self, at: usize) -> [Quad<S, V>; N] {
        *run_of(&self.scratch, at)
    }

    #[inline(always)]
    pub fn remember<const N: usize>(&mut self, at: usize, quads: &[Quad<S, V>; N]) {
        *run_of_mut(&mut self.scratch, at) = *quads;
    }

    #[inline(always)]
    pub fn fetch<const N: usize>(&self, at: usize) -> [Quad<S, V>; N] {
        *run_of(&self.on_chip, at)
    }

    #[inline(always)]
    pub fn stash<const N: usize>(&mut self, at: usize, quads: &[Quad<S, V>; N]) {
        *run_of_mut(&mut self.on_chip, at) = *quads;
    }

    /// Each lane reads at its own address. Like a GPU, it stays inside the heap whatever that is.
    #[inline(always)]
    pub fn load<const N: usize>(&self, at: V::Raw) -> [Quad<S, V>; N] {
        let simd = self.simd;
        let heap = self.heap.as_slice();
        simd.vectorize(
            #[inline(always)]
            move || {
                let addresses = V::simd_from(simd, at).addresses();
                let mut rows = [run_of::<_, N>(heap, 0); MOST_LANES];
                for (row, address) in rows.iter_mut().zip(addresses).take(V::LEN) {
                    *row = run_of(heap, address.min(heap.len() - N));
                }
                let mut quads = [[at; 4]; N];
                for (index, vectors) in quads.iter_mut().enumerate() {
                    *vectors = V::raw(V::across_lanes(simd, |lane| rows[lane][index]));
                }
                quads
            },
        )
    }

    #[inline(always)]
    pub fn store<const N: usize>(&mut self, at: V::Raw, quads: &[Quad<S, V>; N]) {
        let heap = self.heap.as_mut_slice();
        let simd = self.simd;
        simd.vectorize(
            #[inline(always)]
            move || {
                let addresses = V::simd_from(simd, at).addresses();
                let last = heap.len() - N;
                let mut rows = [[bytemuck::Zeroable::zeroed(); N]; MOST_LANES];
                for (index, vectors) in quads.iter().enumerate() {
                    V::along_lanes(&V::wrapped(simd, vectors), |lane, quad| rows[lane][index] = quad);
                }
                for (row, address) in rows.iter().zip(addresses).take(V::LEN) {
                    *run_of_mut(heap, address.min(last)) = *row;
                }
            },
        );
    }

    #[inline(always)]
    pub fn any_lane(&self, needed: V::Mask) -> bool {
        needed.any_true()
    }

    #[inline(always)]
    pub fn is_double(&self) -> bool {
        V::DOUBLE
    }

    #[inline(always)]
    pub fn has_typed_law(&self) -> bool {
        self.typed_law.as_ref().is_some_and(|law| law.program.rate.is_some())
    }

    #[inline(always)]
    pub fn has_typed_material(&self) -> bool {
        self.typed_law.as_ref().is_some_and(|law| law.program.material.is_some())
    }

    #[inline(always)]
    pub fn has_measured_signal(&self) -> bool {
        self.signal.is_some()
    }

    #[inline(always)]
    pub fn power_of_two(&self, x: &Quad<S, V>) -> Quad<S, V> {
        let [a, b, c, d] = V::wrapped(self.simd, x);
        V::raw([a.power_of_two(), b.power_of_two(), c.power_of_two(), d.power_of_two()])
    }

    #[inline(always)]
    pub fn rough_log2(&self, x: &Quad<S, V>) -> Quad<S, V> {
        let [a, b, c, d] = V::wrapped(self.simd, x);
        V::raw([a.rough_log2(), b.rough_log2(), c.rough_log2(), d.rough_log2()])
    }

    #[inline(never)]
    pub fn measured_signal(&self, s: &Quad<S, V>) -> Quad<S, V> {
        let signal = self.signal.as_ref().expect("kernels ask only when there is one");
        let mut values = V::wrapped(self.simd, s);
        for value in values.iter_mut().flat_map(V::as_mut_slice) {
            *value = V::narrow(signal(V::widen(*value)));
        }
        V::raw(values)
    }

    #[inline(always)]
    pub fn typed_kinks(&self) -> usize {
        self.typed_law.as_ref().map_or(0, |law| law.program.kinks.len())
    }

    /// g and ∂g/∂n of the user's law, with the parameters from quad `at` on.
    #[inline(always)]
    pub fn typed_rate(
        &mut self,
        at: usize,
        time: V::Raw,
        s: &Quad<S, V>,
        n: &Quad<S, V>,
        wnt: &Quad<S, V>,
        origin: &Quad<S, V>,
    ) -> (Quad<S, V>, Quad<S, V>) {
        let [g, slope, _] = self.interpret(at, Wanted::Rate, time, [s, n, wnt, origin]);
        (g, slope)
    }

    /// A material reads neither the time nor the stress.
    #[inline(always)]
    pub fn typed_material(&mut self, at: usize, s: &Quad<S, V>, wnt: &Quad<S, V>) -> [Quad<S, V>; 3] {
        self.interpret(at, Wanted::Material, s[0], [s, s, wnt, s])
    }

    #[inline(always)]
    #[expect(clippy::too_many_arguments, reason = "it is the twin of a function in WGSL")]
    pub fn typed_switch(
        &mut self,
        at: usize,
        which: usize,
        time: V::Raw,
        s: &Quad<S, V>,
        n: &Quad<S, V>,
        wnt: &Quad<S, V>,
        origin: &Quad<S, V>,
    ) -> Quad<S, V> {
        let [a, b, _] = self.interpret(at, Wanted::Kink(which), time, [s, n, wnt, origin]);
        let a = V::wrapped(self.simd, &a);
        let b = V::wrapped(self.simd, &b);
        V::raw([a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3]])
    }

    #[inline(never)]
    fn interpret(
        &mut self,
        at: usize,
        wanted: Wanted,
        time: V::Raw,
        place: [&Quad<S, V>; 4],
    ) -> [Quad<S, V>; 3] {
        let mut interpreter = self.typed_law.take().expect("kernels ask only when there is one");
        let simd = self.simd;
        let results = simd.vectorize(
            #[inline(always)]
            || interpreter.run(simd, self, at, wanted, time, place),
        );
        self.typed_law = Some(interpreter);
        results
    }
}

#[inline(always)]
fn run_of<T, const N: usize>(memory: &[T], at: usize) -> &[T; N] {
    memory[at..].first_chunk().expect("a kernel declares the memory that it uses")
}

#[inline(always)]
fn run_of_mut<T, const N: usize>(memory: &mut [T], at: usize) -> &mut [T; N] {
    memory[at..].first_chunk_mut().expect("a kernel declares the memory that it uses")
}
