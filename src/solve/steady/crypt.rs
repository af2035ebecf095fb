//! A steady crypt on its mesh, in the form that the kernels take.

use std::f64::consts::PI;
use std::rc::Rc;

use smallvec::SmallVec;

use crate::backend::Quad;
use crate::model::{GrowthModel, Point};
use crate::solve::gap::largest_gap;
use crate::solve::gauss::{self, Knotted, STAGE_AT};

/// The quads of a segment: (θ, m, nx, ny) and (w, qx, qy, h) at its left end, then θ and n at its stages.
pub const BENDING: usize = 0;
pub const FLOW: usize = 1;
pub const THETA: usize = 2;
pub const STRESS: usize = 3;

#[derive(Clone)]
pub struct Crypt {
    /// Shared, which keeps a crypt small to move and to hold across a wait.
    pub point: Rc<Point>,
    /// Four quads for each segment, and two for the top.
    pub quads: Vec<Quad>,
    /// From the last Newton step: the depth, and the sign of the Jacobian's determinant.
    pub depth: f64,
    pub orientation: f64,
    /// How rough that step found each segment. Most meshes need no allocation for it.
    pub roughness: SmallVec<[f32; 16]>,
    /// What Newton's method is thought to have left.
    pub remainder: f64,
}

impl Crypt {
    pub fn guess(point: Rc<Point>, quads: Vec<Quad>) -> Self {
        Self {
            point,
            quads,
            depth: f64::NAN,
            orientation: 0.0,
            roughness: SmallVec::new(),
            remainder: f64::INFINITY,
        }
    }

    /// Euler's buckled column, which is close to the state when k = 0 and l is just above the half-width.
    pub fn weakly_buckled(growth: &GrowthModel, point: Point) -> Self {
        let wavenumber = f64::from(point.mode) * PI / point.l;
        let amplitude = 2.0 * (1.0 - point.half_width / point.l).sqrt();
        let stretch = 1.0 / (1.0 + point.stretchability * wavenumber.powi(2));
        let nx = -wavenumber.powi(2) * stretch;
        let theta = |s: f64| amplitude * (wavenumber * s).sin();
        let segments = gauss::usual_size(12 + 4 * point.mode as usize);
        let h = point.l / segments as f64;
        let mut w = 0.0;
        let segment = |index: usize| {
            let s = h * index as f64;
            let stages = STAGE_AT.map(|stage| s + h * stage);
            let flow = [w, 0.0, 0.0, h];
            w = gauss::integrate(w, h, &stages.map(|s| growth.rate(&point, s, nx).g / stretch))[5];
            let bending = [theta(s), stretch * amplitude * wavenumber * (wavenumber * s).cos(), nx, 0.0];
            [bending, flow, stages.map(theta), stages.map(|s| nx * theta(s).cos())]
        };
        Self::guess(Rc::new(point), (0..=segments).flat_map(segment).take(4 * segments + 2).collect())
    }

    pub fn segments(&self) -> usize {
        self.quads.len() / 4
    }

    pub fn quad(&self, segment: usize, which: usize) -> Quad {
        self.quads[4 * segment + which]
    }

    pub fn length_of(&self, segment: usize) -> f64 {
        self.quad(segment, FLOW)[3]
    }

    pub fn theta(&self, segment: usize) -> Knotted {
        gauss::knotted(
            self.quad(segment, BENDING)[0],
            self.quad(segment, THETA),
            self.quad(segment + 1, BENDING)[0],
        )
    }

    pub fn likeness(&self) -> Likeness {
        let (base, top) = (self.quad(0, BENDING), self.segments());
        let marks = [self.depth, base[1], base[2], self.quad(top, BENDING)[1], self.quad(top, FLOW)[0]];
        Likeness { orientation: self.orientation, marks }
    }

    /// The factor c for which segments of length h·(1 + c·h) have the total length `l`.
    pub fn lengthening(&self, l: f64) -> f64 {
        (l - self.point.l) / (0..self.segments()).map(|segment| self.length_of(segment).powi(2)).sum::<f64>()
    }

    /// Adds `share` of a kernel's `change`, and moves to `point` if there is one.
    pub fn shift(&mut self, share: f64, change: &[Quad], point: Option<Point>) {
        let lengthening = point
            .as_ref()
            .filter(|point| point.l != self.point.l)
            .map_or(0.0, |point| self.lengthening(point.l));
        let moved = |quad: Quad, change: &Quad| std::array::from_fn(|part| quad[part] + share * change[part]);
        let (segments, top) = self.quads.as_chunks_mut::<4>();
        for (segment, change) in segments.iter_mut().zip(change.as_chunks::<4>().0) {
            let h = segment[FLOW][3];
            *segment = std::array::from_fn(|which| moved(segment[which], &change[which]));
            segment[FLOW][3] = h * (1.0 + lengthening * h);
        }
        top.iter_mut()
            .zip(&change[4 * segments.len()..])
            .for_each(|(quad, change)| *quad = moved(*quad, change));
        top[FLOW][3] = 0.0;
        if let Some(point) = point {
            *Rc::make_mut(&mut self.point) = point;
        }
    }
}

/// What tells coarse solutions apart. Neighbours across a fold differ in orientation.
pub struct Likeness {
    orientation: f64,
    marks: [f64; 5],
}

impl Likeness {
    pub fn is_same_state(&self, other: &Self) -> bool {
        self.orientation == other.orientation && largest_gap(&self.marks, &other.marks) < 1e-2
    }
}
