//! Records as a kernel sees them: in its own precision, and padded to whole quads.

use bytemuck::Pod;

use crate::Float;

/// A struct of reals that is declared in shaders/.
pub trait Record: Pod {
    /// The names of its fields, in order.
    const FIELDS: &'static [&'static str];
    /// Which of its numbers only the extended kernels store.
    const EXTENDED_ONLY: &'static [usize];
    const QUADS: usize = size_of::<Self>().div_ceil(size_of::<[f64; 4]>());

    /// Its size in the heap.
    #[inline]
    fn stored_quads(is_extended: bool) -> usize {
        let left_out = if is_extended { 0 } else { Self::EXTENDED_ONLY.len() };
        (size_of::<Self>() / size_of::<f64>() - left_out).div_ceil(4)
    }

    /// Appends it to an image of the heap.
    fn store(&self, is_extended: bool, image: &mut Vec<f64>) {
        let numbers: &[f64] = bytemuck::cast_slice(std::slice::from_ref(self));
        let is_kept = |index: &usize| is_extended || !Self::EXTENDED_ONLY.contains(index);
        image.extend((0..numbers.len()).filter(is_kept).map(|index| numbers[index]));
        image.resize(image.len().next_multiple_of(4), 0.0);
    }
}

pub struct Packed {
    precision: Float,
    /// Each holds a quad of f32, or half a quad of f64.
    cells: Vec<[f64; 2]>,
}

impl Packed {
    pub fn with_capacity(precision: Float, quads: usize) -> Self {
        Self { precision, cells: Vec::with_capacity(quads * Self::cells_each(precision)) }
    }

    #[inline]
    fn cells_each(precision: Float) -> usize {
        if precision == Float::F32 { 1 } else { 2 }
    }

    pub fn quad_bytes(precision: Float) -> usize {
        size_of::<[f64; 2]>() * Self::cells_each(precision)
    }

    #[inline]
    pub(crate) fn quad_count(&self) -> usize {
        self.cells.len() / Self::cells_each(self.precision)
    }

    #[inline]
    pub fn push<R: Record>(&mut self, record: &R) {
        self.push_leading(record, R::QUADS);
    }

    /// Only so many of its quads.
    #[inline]
    pub(crate) fn push_leading<R: Record>(&mut self, record: &R, quads: usize) {
        let numbers: &[f64] = bytemuck::cast_slice(std::slice::from_ref(record));
        let at = |index: usize| numbers.get(index).copied().unwrap_or(0.0);
        match self.precision {
            Float::F32 => self.cells.extend((0..quads).map(|quad| {
                bytemuck::cast::<[f32; 4], [f64; 2]>(std::array::from_fn(|part| at(4 * quad + part) as f32))
            })),
            Float::F64 => self.cells.extend((0..2 * quads).map(|half| [at(2 * half), at(2 * half + 1)])),
        }
    }

    /// Empties it, and makes room for so many quads.
    pub(crate) fn clear_for(&mut self, quads: usize) {
        self.cells.clear();
        self.cells.reserve(quads * Self::cells_each(self.precision));
    }

    pub fn is_empty(&self) -> bool {
        self.cells.is_empty()
    }

    /// Cuts off quads, or adds some of zero.
    #[inline]
    pub fn resize(&mut self, quads: usize) {
        self.cells.resize(quads * Self::cells_each(self.precision), [0.0; 2]);
    }

    /// `T` is a byte, or a number or a quad of this precision.
    pub fn view<T: Pod>(&self) -> &[T] {
        bytemuck::cast_slice(&self.cells)
    }

    pub fn view_mut<T: Pod>(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.cells)
    }

    #[inline]
    pub fn reader(&self, quad: usize) -> Reader<'_> {
        Reader { packed: self, quad }
    }
}

/// Reads records one after another.
pub struct Reader<'a> {
    packed: &'a Packed,
    quad: usize,
}

impl Reader<'_> {
    #[inline]
    pub fn read<R: Record>(&mut self) -> R {
        let mut record = R::zeroed();
        let numbers: &mut [f64] = bytemuck::cast_slice_mut(std::slice::from_mut(&mut record));
        let stored = 4 * self.quad..4 * self.quad + numbers.len();
        match self.packed.precision {
            Float::F32 => {
                let narrow: &[f32] = &self.packed.view()[stored];
                numbers.iter_mut().zip(narrow).for_each(|(number, narrow)| *number = f64::from(*narrow));
            }
            Float::F64 => numbers.copy_from_slice(&self.packed.view()[stored]),
        }
        self.quad += R::QUADS;
        record
    }

    pub fn read_many<R: Record>(&mut self, count: usize) -> Vec<R> {
        (0..count).map(|_| self.read()).collect()
    }
}
