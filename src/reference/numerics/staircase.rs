//! Gaussian elimination with partial pivoting, for the staircase of blocks that elements in a row make.
//!
//! Unknowns and equations are both numbered node by node. Each block eliminates all of an element's
//! unknowns but those of its last node, and hands the rows left over to the next.

use std::iter::repeat_n;

use nalgebra::ComplexField;
use num_complex::Complex64;

/// A real or complex number.
pub trait Scalar: ComplexField<RealField = f64> + Copy {}
impl<T: ComplexField<RealField = f64> + Copy> Scalar for T {}

#[derive(Clone, Copy, Debug)]
struct Block {
    first_row: usize,
    rows: usize,
    pivots: usize,
}

/// LU factors, built one element at a time.
#[derive(Clone, Debug)]
pub struct Staircase<T> {
    fields: usize,
    degree: usize,
    /// The unknown of each column, counted from the element's first.
    unknowns: Vec<usize>,
    entries: Vec<T>,
    /// The equation of each row.
    equations: Vec<usize>,
    blocks: Vec<Block>,
    open_row: usize,
    marching: bool,
    /// How strongly each row of the open block is preferred as a pivot.
    preference: Vec<f64>,
}

/// The column of a field at node `j`. Inner nodes come first and field by field, which keeps the most zeros.
pub fn column(fields: usize, degree: usize, j: usize, field: usize) -> usize {
    match j {
        0 => fields * (degree - 1) + field,
        _ if j == degree => fields * degree + field,
        _ => field * (degree - 1) + j - 1,
    }
}

impl<T: Scalar> Staircase<T> {
    /// An initial value problem should be `marching`: it then pivots on the rows handed over whenever it can.
    /// Otherwise they would grow ever more alike, and its determinant would be lost to round-off.
    pub fn new(fields: usize, degree: usize, elements: usize, marching: bool) -> Self {
        let width = fields * (degree + 1);
        let mut unknowns = vec![0; width];
        for unknown in 0..width {
            unknowns[column(fields, degree, unknown / fields, unknown % fields)] = unknown;
        }
        let entries = Vec::with_capacity(elements * width * width);
        let equations = Vec::new();
        let blocks = Vec::new();
        let preference = Vec::new();
        Self { fields, degree, unknowns, entries, equations, blocks, open_row: 0, marching, preference }
    }

    fn width(&self) -> usize {
        self.unknowns.len()
    }

    fn row(&self, row: usize) -> &[T] {
        &self.entries[row * self.width()..][..self.width()]
    }

    /// Adds a row of zeros to the open block, for the caller to fill in.
    pub fn add_row(&mut self, equation: usize) -> &mut [T] {
        let start = self.entries.len();
        self.equations.push(equation);
        self.entries.extend(repeat_n(T::zero(), self.width()));
        &mut self.entries[start..]
    }

    /// Eliminates the open block and opens the next. Fails if the matrix is singular.
    pub fn close_block(&mut self, last: bool) -> Option<()> {
        let width = self.width();
        let first_row = self.open_row;
        let rows = self.equations.len() - first_row;
        let pivots = if last { width } else { width - self.fields };
        self.preference.resize(rows, 1.0);
        let block = &mut self.entries[first_row * width..];
        for pivot in 0..pivots {
            let mut best = pivot;
            let mut size = 0.0;
            for row in pivot..rows {
                let candidate = block[row * width + pivot].norm1() * self.preference[row];
                if candidate > size {
                    best = row;
                    size = candidate;
                }
            }
            if !size.is_normal() {
                return None;
            }
            let (upper, lower) = block.split_at_mut((pivot + 1) * width);
            let pivot_row = &mut upper[pivot * width..];
            if best != pivot {
                pivot_row.swap_with_slice(&mut lower[(best - pivot - 1) * width..][..width]);
                self.equations.swap(first_row + pivot, first_row + best);
                self.preference.swap(pivot, best);
            }
            let inverse = pivot_row[pivot].recip();
            for row in lower.chunks_exact_mut(width).filter(|row| !row[pivot].is_zero()) {
                let factor = row[pivot] * inverse;
                row[pivot] = factor;
                for (entry, above) in row[pivot + 1..].iter_mut().zip(&pivot_row[pivot + 1..]) {
                    *entry -= factor * *above;
                }
            }
        }
        self.blocks.push(Block { first_row, rows, pivots });
        self.open_row = first_row + rows;
        self.preference.clear();
        self.preference.resize(rows - pivots, if self.marching { 1e8 } else { 1.0 });
        for row in first_row + pivots..first_row + rows {
            let to = self.entries.len() + column(self.fields, self.degree, 0, 0);
            self.add_row(self.equations[row]);
            self.entries.copy_within(row * width + pivots..(row + 1) * width, to);
        }
        Some(())
    }

    /// The solution for this right-hand side.
    pub fn solve<const N: usize>(&self, mut right: Vec<[T; N]>) -> Vec<[T; N]> {
        let mut solution = vec![[T::zero(); N]; right.len()];
        let right = right.as_flattened_mut();
        let mut work = vec![T::zero(); 2 * self.width()];
        for block in &self.blocks {
            for i in 0..block.rows {
                let row = block.first_row + i;
                let known = i.min(block.pivots);
                work[i] = right[self.equations[row]] - dot(&self.row(row)[..known], &work[..known]);
                right[self.equations[row]] = work[i];
            }
        }
        for (element, block) in self.blocks.iter().enumerate().rev() {
            let own = &mut solution.as_flattened_mut()[element * self.degree * N..];
            for i in block.pivots..self.width() {
                work[i] = own[self.unknowns[i]];
            }
            for i in (0..block.pivots).rev() {
                let row = self.row(block.first_row + i);
                let rest = dot(&row[i + 1..], &work[i + 1..row.len()]);
                work[i] = (right[self.equations[block.first_row + i]] - rest) / row[i];
                own[self.unknowns[i]] = work[i];
            }
        }
        solution
    }

    /// The determinant, as the logarithm of its modulus and its phase factor.
    pub fn determinant(&self) -> (f64, Complex64) {
        let mut log_modulus = 0.0;
        let mut phase = T::one();
        let mut unknown_of = vec![0; self.blocks.iter().map(|block| block.pivots).sum()];
        for (element, block) in self.blocks.iter().enumerate() {
            for i in 0..block.pivots {
                let pivot = self.row(block.first_row + i)[i];
                log_modulus += pivot.modulus().ln();
                phase *= pivot.unscale(pivot.modulus());
                unknown_of[self.equations[block.first_row + i]] =
                    element * self.degree * self.fields + self.unknowns[i];
            }
        }
        // Each swap that sorts the pivots back onto the diagonal changes the sign.
        for equation in 0..unknown_of.len() {
            while unknown_of[equation] != equation {
                let other = unknown_of[equation];
                unknown_of.swap(equation, other);
                phase = -phase;
            }
        }
        (log_modulus, Complex64::new(phase.real(), phase.imaginary()))
    }

    /// Whether the determinant of a real matrix is positive.
    pub fn is_positive(&self) -> bool {
        self.determinant().1.re > 0.0
    }
}

/// Σ a·b, in four running sums so that the additions need not wait for each other.
pub fn dot<T: Scalar>(a: &[T], b: &[T]) -> T {
    let ((a_fours, a_rest), (b_fours, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut sums = [T::zero(); 4];
    for (a, b) in a_fours.iter().zip(b_fours) {
        sums = std::array::from_fn(|i| sums[i] + a[i] * b[i]);
    }
    let fours = (sums[0] + sums[2]) + (sums[1] + sums[3]);
    a_rest.iter().zip(b_rest).fold(fours, |sum, (a, b)| sum + *a * *b)
}
