//! What a kernel asks of the machine, for one block of members. The twin of shaders/device.wgsl.

use fearless_simd::{Simd, prelude::*};

use super::lanes::Lanes;
use super::typed::Interpreter;
use crate::backend::{Group, Header, Quad};
use crate::model::GrowthModel;

/// The lanes of the widest vector.
const MOST_LANES: usize = 16;

pub struct Block<S: Simd, V: Lanes<S>> {
    pub(super) simd: S,
    size: usize,
    steps: usize,
    input: Vec<[V; 4]>,
    output: Vec<[V; 4]>,
    scratch: Vec<[V; 4]>,
    growth: GrowthModel,
    pub(super) typed_law: Option<Box<Interpreter<V>>>,
}

impl<S: Simd, V: Lanes<S>> Block<S, V> {
    pub(super) fn new(simd: S, growth: &GrowthModel) -> Self {
        Self {
            simd,
            size: 0,
            steps: 0,
            input: Vec::new(),
            output: Vec::new(),
            scratch: Vec::new(),
            growth: growth.clone(),
            typed_law: growth.expression().map(|expression| Box::new(Interpreter::new(simd, expression))),
        }
    }

    /// Starts on new members. What earlier ones left in the memory is never read, as on a GPU.
    #[inline(always)]
    fn make_room(&mut self, [input, output, scratch]: [usize; 3]) {
        let zero = [V::of(self.simd, 0.0); 4];
        for (memory, quads) in
            [(&mut self.input, input), (&mut self.output, output), (&mut self.scratch, scratch)]
        {
            if memory.len() < quads {
                memory.resize(quads, zero);
            }
        }
        if let Some(interpreter) = &mut self.typed_law {
            interpreter.forget_parameters();
        }
    }

    /// Puts one member in each lane. Spare lanes repeat the last, so that they ask for no other branch.
    pub(super) fn fill(&mut self, group: &Group) {
        let (simd, launch) = (self.simd, group.launch);
        (self.size, self.steps) = (launch.size, launch.steps);
        self.make_room([launch.input_quads(), launch.output_quads(), launch.scratch_quads()]);
        let (header, body) = self.input[..launch.input_quads()].split_at_mut(Header::QUADS);
        let quads: &[V::Quad] = group.quads.view();
        for (part, vectors) in [header, body].into_iter().enumerate() {
            let rows: [&[V::Quad]; MOST_LANES] = std::array::from_fn(|lane| {
                &quads[group.places[lane.min(group.len() - 1)][part] as usize..][..vectors.len()]
            });
            simd.vectorize(
                #[inline(always)]
                || {
                    for (index, vectors) in vectors.iter_mut().enumerate() {
                        *vectors = V::across_lanes(simd, |lane| rows[lane][index]);
                    }
                },
            );
        }
    }

    /// Puts the same parameters in every lane.
    #[inline(always)]
    pub(super) fn fill_parameters(&mut self, parameters: &[Quad]) {
        self.make_room([parameters.len(), 0, 0]);
        let simd = self.simd;
        for (vectors, &[a, b, c, d]) in self.input.iter_mut().zip(parameters) {
            *vectors = [V::of(simd, a), V::of(simd, b), V::of(simd, c), V::of(simd, d)];
        }
    }

    pub(super) fn empty_into(&self, group: &mut Group) {
        let (members, each) = (group.len(), group.launch.output_quads());
        let quads: &mut [V::Quad] = group.quads.overwrite(members * each);
        self.simd.vectorize(
            #[inline(always)]
            || {
                for (index, vectors) in self.output[..each].iter().enumerate() {
                    V::along_lanes(vectors, |lane, quad| {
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
    pub fn first_pass(&self) -> usize {
        0
    }

    #[inline(always)]
    pub fn end_pass(&self) -> usize {
        self.steps
    }

    #[inline(always)]
    pub fn load_input(&self, index: usize) -> [V; 4] {
        self.input[index]
    }

    #[inline(always)]
    pub fn store_output(&mut self, index: usize, value: &[V; 4]) {
        self.output[index] = *value;
    }

    #[inline(always)]
    pub fn load_scratch(&self, index: usize) -> [V; 4] {
        self.scratch[index]
    }

    #[inline(always)]
    pub fn store_scratch(&mut self, index: usize, value: &[V; 4]) {
        self.scratch[index] = *value;
    }

    #[inline(always)]
    pub fn load_row(&self, row: usize) -> [[V; 4]; 8] {
        self.scratch.as_chunks().0[row]
    }

    #[inline(always)]
    pub fn store_row(&mut self, row: usize, fields: &[[V; 4]; 8]) {
        self.scratch.as_chunks_mut().0[row] = *fields;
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
        self.typed_law.is_some()
    }

    #[inline(always)]
    pub fn has_measured_signal(&self) -> bool {
        self.growth.signal().is_some()
    }

    #[inline(always)]
    pub fn power_of_two(&self, [a, b, c, d]: &[V; 4]) -> [V; 4] {
        [a.power_of_two(), b.power_of_two(), c.power_of_two(), d.power_of_two()]
    }

    #[inline(always)]
    pub fn rough_log2(&self, [a, b, c, d]: &[V; 4]) -> [V; 4] {
        [a.rough_log2(), b.rough_log2(), c.rough_log2(), d.rough_log2()]
    }

    #[inline(never)]
    pub fn measured_signal(&self, s: &[V; 4]) -> [V; 4] {
        let signal = self.growth.signal().expect("kernels ask only when there is one");
        let mut values = *s;
        for value in values.iter_mut().flat_map(V::as_mut_slice) {
            *value = V::narrow(signal.at(V::widen(*value)));
        }
        values
    }

    /// g and ∂g/∂n of the user's law, with the parameters from input quad `at` on.
    #[inline(never)]
    pub fn typed_rate(&mut self, at: usize, s: &[V; 4], n: &[V; 4], wnt: &[V; 4]) -> ([V; 4], [V; 4]) {
        let mut interpreter = self.typed_law.take().expect("kernels ask only when there is one");
        let simd = self.simd;
        let rate = simd.vectorize(
            #[inline(always)]
            || interpreter.rate(simd, self, at, [s, n, wnt]),
        );
        self.typed_law = Some(interpreter);
        rate
    }
}
