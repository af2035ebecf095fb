//! Counts the zeros to the right of a line Re σ = c by the winding of the determinant's phase along it: the
//! argument principle, with Delves–Lyness moments for the roots that it finds missing.
//!
//! In μ = ρ/(σ + ρ) that half-plane is a disc, so a root far to the right is counted like any other.
//! The lower half of the line mirrors the upper half.

use std::f64::consts::PI;

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::determinant::{Determinant, logarithm, principal};
use crate::model::evenly_spaced;
use crate::solve::error_model::spectrum::{LARGEST_PHASE_STEP, LARGEST_SURPRISE};
use crate::solve::gauss::{STAGE_AT, WEIGHT};

const MOST_ESTIMATES: i64 = 24;
const FIRST_INTERVALS: usize = 12;
/// The sample that stands for σ = ∞ has this share of the disc's diameter as its μ.
const SHORT_OF_INFINITY: f64 = 5e-5;

/// The logarithm of the determinant at one μ.
#[derive(Clone, Copy)]
pub struct Sample {
    pub mu: Complex64,
    pub logarithm: Complex64,
}

impl Sample {
    /// Queues the evaluation at once.
    pub fn at(determinant: &Determinant, mu: Complex64) -> impl Future<Output = Self> + use<> {
        let value = determinant.at(sigma_of(mu, determinant.rho), true);
        async move { Self { mu, logarithm: logarithm(value.await, Complex64::ONE) } }
    }

    /// With the known roots divided out.
    pub fn deflated(self, roots: &[Complex64]) -> Self {
        let product = root_factors(self.mu, roots);
        let divisor = Complex64::new(0.5 * product.norm_sqr().ln(), product.arg());
        Self { logarithm: self.logarithm - divisor, ..self }
    }
}

pub fn sigma_of(mu: Complex64, rho: f64) -> Complex64 {
    rho * (mu.inv() - 1.0)
}

/// The polynomial in μ with these roots, and the mirror images of complex ones.
pub fn root_factors(mu: Complex64, roots: &[Complex64]) -> Complex64 {
    let factor =
        |root: &Complex64| (mu - root) * if root.im == 0.0 { Complex64::ONE } else { mu - root.conj() };
    roots.iter().map(factor).product()
}

pub struct Contour<'a> {
    determinant: &'a Determinant<'a>,
    /// μ where the line meets the real axis.
    diameter: f64,
    /// How strongly the samples crowd towards the real axis.
    crowding: f64,
    nodes: Vec<Node>,
}

struct Node {
    /// From 0, on the real axis, to 1, at infinity.
    t: f64,
    sample: Sample,
}

/// The change of the logarithm over an interval, and its slope in t.
struct Step {
    change: Complex64,
    slope: Complex64,
}

/// What the samples say once the known roots are divided out.
pub struct Reading {
    /// The zeros inside that are not yet known. It means nothing while there are `rough` intervals.
    pub missing: i64,
    /// The intervals that need another sample.
    pub rough: Vec<usize>,
    /// For each interval, by how much its step differs from what its neighbours predict.
    pub surprises: Vec<f64>,
    steps: Vec<Step>,
    pub samples: Vec<Sample>,
}

impl Reading {
    /// Reads samples that lie at these places along a contour. `None` if one is not finite.
    pub fn of(samples: Vec<Sample>, places: &[f64]) -> Option<Self> {
        let width = |interval: usize| places[interval + 1] - places[interval];
        let step = |interval: usize| {
            let change = principal(samples[interval + 1].logarithm - samples[interval].logarithm);
            Step { change, slope: change / width(interval) }
        };
        let last = samples.len() - 2;
        let steps: Vec<Step> = (0..=last).map(step).collect();
        let surprise = |interval: usize| {
            // Past either end the contour goes on as its own mirror image.
            let before = if interval == 0 { -steps[0].slope.conj() } else { steps[interval - 1].slope };
            let after = if interval == last { -steps[last].slope.conj() } else { steps[interval + 1].slope };
            let squared_miss =
                |slope: Complex64| (steps[interval].change - slope * width(interval)).norm_sqr();
            squared_miss(before).max(squared_miss(after)).sqrt()
        };
        let surprises: Vec<f64> = (0..=last).map(surprise).collect();
        let is_rough = |&interval: &usize| {
            steps[interval].change.im.abs() > LARGEST_PHASE_STEP || surprises[interval] > LARGEST_SURPRISE
        };
        let rough = (0..=last).filter(is_rough).collect();
        let turned: Complex64 = steps.iter().map(|step| step.change).sum();
        let missing = (-turned.im / PI).round() as i64;
        turned.is_finite().then_some(Self { missing, rough, surprises, steps, samples })
    }

    /// Whether the phase is resolved, and shows no root that is not known.
    pub fn is_complete(&self) -> bool {
        self.rough.is_empty() && self.missing == 0
    }

    /// μ at the sharpest dip in the modulus, among the rough intervals.
    pub fn sharpest_dip(&self) -> Option<Complex64> {
        let bend = |middle: &usize| self.steps[*middle].slope.re - self.steps[middle - 1].slope.re;
        let middle = self
            .rough
            .iter()
            .copied()
            .filter(|middle| *middle > 0)
            .max_by(|a, b| bend(a).total_cmp(&bend(b)))?;
        (bend(&middle) > 0.0).then(|| self.samples[middle].mu)
    }
}

impl<'a> Contour<'a> {
    /// `scale` is about the distance from the line's foot to the next eigenvalue on its left. The first samples lie at
    /// the `places` that resolved a neighbour's contour, if there are any.
    pub async fn along(determinant: &'a Determinant<'a>, c: f64, scale: f64, places: &[f64]) -> Self {
        let radius = c + determinant.rho;
        let crowding = (0.5 * PI * radius / scale).asinh();
        let mut contour =
            Self { determinant, diameter: determinant.rho / radius, crowding, nodes: Vec::new() };
        let even = || evenly_spaced(1.0, FIRST_INTERVALS + 1).collect();
        contour.sample(if places.is_empty() { even() } else { places.to_vec() }).await;
        contour
    }

    /// Where its samples lie, from 0 on the real axis to 1 at infinity.
    pub fn places(&self) -> Vec<f64> {
        self.nodes.iter().map(|node| node.t).collect()
    }

    async fn sample(&mut self, ts: Vec<f64>) {
        let calls: Vec<_> = ts.iter().map(|t| Sample::at(self.determinant, self.mu_at(*t))).collect();
        for (t, call) in ts.into_iter().zip(calls) {
            self.nodes.push(Node { t, sample: call.await });
        }
        self.nodes.sort_by(|a, b| a.t.total_cmp(&b.t));
    }

    fn width(&self, interval: usize) -> f64 {
        self.nodes[interval + 1].t - self.nodes[interval].t
    }

    pub async fn halve(&mut self, intervals: &[usize]) {
        let middle = |&interval: &usize| 0.5 * (self.nodes[interval].t + self.nodes[interval + 1].t);
        self.sample(intervals.iter().map(middle).collect()).await;
    }

    pub fn sample_count(&self) -> usize {
        self.nodes.len()
    }

    fn mu_at(&self, t: f64) -> Complex64 {
        if t == 1.0 {
            // Every way to infinity gives the same value, and along the real axis it is cheapest.
            return (SHORT_OF_INFINITY * self.diameter).into();
        }
        let angle = PI * (self.crowding * t).sinh() / self.crowding.sinh();
        0.5 * self.diameter * (1.0 + Complex64::cis(-angle))
    }

    /// The line's real part.
    pub fn edge(&self) -> f64 {
        self.determinant.rho * (1.0 / self.diameter - 1.0)
    }

    /// Rough values of the missing eigenvalues, one of each pair, from the sums of their powers that contour
    /// integrals give. They are best at about `focus` from the line's foot.
    pub fn estimate_missing(&self, reading: &Reading, focus: f64) -> Vec<Complex64> {
        let rho = self.determinant.rho;
        let edge = self.edge();
        let count = reading.missing.min(MOST_ESTIMATES) as usize;
        let slope_at = |sample: usize| {
            let [before, after] = [sample.saturating_sub(1), sample.min(reading.steps.len() - 1)];
            let [left, right] = [before, after].map(|interval| self.width(interval));
            (reading.steps[before].slope * right + reading.steps[after].slope * left) / (left + right)
        };
        let mut sums = vec![0.0; count];
        for (interval, Step { change: step, .. }) in reading.steps.iter().enumerate() {
            let start = self.nodes[interval].t;
            let width = self.width(interval);
            let [left, right] = [interval, interval + 1].map(|sample| width * slope_at(sample) - step);
            for (x, weight) in STAGE_AT.into_iter().zip(WEIGHT) {
                let offset = rho * (self.mu_at(start + x * width).inv() - 1.0) - edge;
                let mut term =
                    weight * (step + left * (1.0 - x) * (1.0 - 3.0 * x) + right * x * (3.0 * x - 2.0));
                for sum in &mut sums {
                    term *= (offset - focus) / (offset + focus);
                    *sum -= term.im / PI;
                }
            }
        }
        // Newton's identities give the polynomial with those sums, and its companion matrix the roots.
        let mut coefficients = vec![1.0];
        for power in 1..=count {
            coefficients.push(
                -(1..=power).map(|index| sums[index - 1] * coefficients[power - index]).sum::<f64>()
                    / power as f64,
            );
        }
        let companion = DMatrix::from_fn(count, count, |row, column| {
            if row == 0 { -coefficients[column + 1] } else { f64::from(row == column + 1) }
        });
        let Some(schur) = companion.try_schur(1e-12, 1000) else { return Vec::new() };
        let unmapped = |z: &Complex64| {
            let z = z * (0.9999 / z.norm()).min(1.0);
            edge + focus * (1.0 + z) / (1.0 - z)
        };
        schur.complex_eigenvalues().iter().filter(|z| z.im >= 0.0).map(unmapped).collect()
    }

    /// `None` if the determinant is not finite somewhere.
    pub fn read(&self, roots: &[Complex64]) -> Option<Reading> {
        let samples = self.nodes.iter().map(|node| node.sample.deflated(roots)).collect();
        Reading::of(samples, &self.places())
    }
}
