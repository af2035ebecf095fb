//! The members that run side by side: one SIMD vector's lanes, or one workgroup.

use std::ops::Range;
use std::rc::Rc;

use bytemuck::Pod;

use super::{Header, Kernel, Launch, Quad};
use crate::model::Precision;

/// Quads in a kernel's own precision.
pub(super) struct Packed {
    precision: Precision,
    /// Each holds a quad of f32, or half a quad of f64.
    cells: Vec<[f64; 2]>,
}

impl Packed {
    pub(super) fn with_capacity(precision: Precision, quads: usize) -> Self {
        Self { precision, cells: Vec::with_capacity(quads * Self::cells_each(precision)) }
    }

    fn cells_each(precision: Precision) -> usize {
        if precision == Precision::F32 { 1 } else { 2 }
    }

    pub(super) fn quad_bytes(precision: Precision) -> usize {
        size_of::<[f64; 2]>() * Self::cells_each(precision)
    }

    pub(super) fn len(&self) -> usize {
        self.cells.len() / Self::cells_each(self.precision)
    }

    pub(super) fn extend(&mut self, quads: &[Quad]) {
        let narrowed =
            |&[a, b, c, d]: &Quad| bytemuck::cast::<_, [f64; 2]>([a as f32, b as f32, c as f32, d as f32]);
        match self.precision {
            Precision::F32 => self.cells.extend(quads.iter().map(narrowed)),
            Precision::F64 => self.cells.extend_from_slice(bytemuck::cast_slice(quads)),
        }
    }

    pub fn widen(&self, quads: Range<usize>, into: &mut Vec<Quad>) {
        let widened = |&[a, b, c, d]: &[f32; 4]| [a.into(), b.into(), c.into(), d.into()];
        match self.precision {
            Precision::F32 => into.extend(self.view()[quads].iter().map(widened)),
            Precision::F64 => into.extend_from_slice(&self.view()[quads]),
        }
    }

    /// `T` is a byte, or a quad of this precision.
    pub(super) fn view<T: Pod>(&self) -> &[T] {
        bytemuck::cast_slice(&self.cells)
    }

    /// Makes room for `quads`, all of which the caller overwrites.
    pub(super) fn overwrite<T: Pod>(&mut self, quads: usize) -> &mut [T] {
        self.cells.resize(quads * Self::cells_each(self.precision), [0.0; 2]);
        bytemuck::cast_slice_mut(&mut self.cells)
    }
}

/// Members of one launch. Each is packed as it joins, while its numbers are still in the cache.
pub(crate) struct Group {
    pub launch: Launch,
    /// The inputs, and after a run the outputs, one member after another.
    pub(super) quads: Packed,
    /// Where each member's header and body start.
    pub(super) places: Vec<[u32; 2]>,
    /// The last member's body, if the next may share it.
    shared: Option<Rc<Vec<Quad>>>,
}

impl Group {
    pub fn new(launch: Launch, lanes: usize) -> Self {
        // Determinants mostly share their bodies, which are long.
        let bodies = if launch.kernel == Kernel::Determinant { 2 } else { lanes };
        let input = lanes * Header::QUADS + bodies * launch.body_quads();
        let quads = Packed::with_capacity(launch.precision, input.max(lanes * launch.output_quads()));
        Self { launch, quads, places: Vec::with_capacity(lanes), shared: None }
    }

    pub fn len(&self) -> usize {
        self.places.len()
    }

    pub fn push(&mut self, header: &Header, body: &[Quad]) {
        let at = self.quads.len();
        self.quads.extend(&header.0);
        self.quads.extend(&body[..self.launch.body_quads()]);
        self.places.push([at as u32, (at + Header::QUADS) as u32]);
        self.shared = None;
    }

    /// Members in a row that differ only in the header keep one copy of their body.
    pub fn push_sharing(&mut self, header: &Header, body: &Rc<Vec<Quad>>) {
        match self.places.last() {
            Some(&[_, body_at]) if self.shared.as_ref().is_some_and(|shared| Rc::ptr_eq(shared, body)) => {
                self.places.push([self.quads.len() as u32, body_at]);
                self.quads.extend(&header.0);
            }
            _ => {
                self.push(header, body);
                self.shared = Some(Rc::clone(body));
            }
        }
    }

    /// Appends a member's output, once a device has run the group.
    pub fn read_output(&self, member: usize, into: &mut Vec<Quad>) {
        let quads = self.launch.output_quads();
        self.quads.widen(member * quads..(member + 1) * quads, into);
    }

    pub fn output(&self, member: usize) -> Vec<Quad> {
        let mut output = Vec::new();
        self.read_output(member, &mut output);
        output
    }
}
