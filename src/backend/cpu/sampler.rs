//! The kernels' own functions for the host, with places along one rod in the SIMD lanes.

use std::cell::RefCell;

use fearless_simd::Simd;

use super::block::Block;
use super::lanes::Lanes;
use super::twins::growth as math;
use crate::backend::header::parameters;
use crate::model::{GrowthModel, Point};

/// Evaluates a growth model, and sines and cosines, at many places at once.
pub(crate) struct Sampler {
    pub growth: GrowthModel,
    single: RefCell<Box<dyn Vectorised>>,
    double: RefCell<Box<dyn Vectorised>>,
}

/// Where a law's values go. What is not wanted may be empty.
#[derive(Default)]
pub(crate) struct Sampled<'a> {
    pub rates: &'a mut [f64],
    pub slopes: &'a mut [f64],
    /// For each kink of a typed law in turn, what changes sign there.
    pub switches: &'a mut [f64],
}

impl Sampler {
    pub(super) fn new<S: Simd, Single: Lanes<S>, Double: Lanes<S>>(simd: S, growth: &GrowthModel) -> Self {
        Self {
            growth: growth.clone(),
            single: RefCell::new(Box::new(Block::<S, Single>::new(simd, growth))),
            double: RefCell::new(Box::new(Block::<S, Double>::new(simd, growth))),
        }
    }

    /// The law at each pair of s and n.
    pub fn law(&self, point: &Point, [s, n]: [&[f64]; 2], into: Sampled) {
        self.double.borrow_mut().law(&self.growth, point, [s, n], into);
    }

    /// g as the f32 kernels see it.
    pub fn rates_in_f32(&self, point: &Point, places: [&[f64]; 2], rates: &mut [f64]) {
        self.single.borrow_mut().law(&self.growth, point, places, Sampled { rates, ..Sampled::default() });
    }

    /// W at each s.
    pub fn signal(&self, point: &Point, s: &[f64], into: &mut [f64]) {
        match self.growth.signal() {
            Some(signal) => into.iter_mut().zip(s).for_each(|(wnt, s)| *wnt = signal.at(*s)),
            None => self.double.borrow_mut().gaussian(point.sigma_w, s, into),
        }
    }

    pub fn directions(&self, angles: &[f64], [cos, sin]: [&mut [f64]; 2]) {
        self.double.borrow_mut().directions(angles, [cos, sin]);
    }
}

trait Vectorised {
    fn law(&mut self, growth: &GrowthModel, point: &Point, places: [&[f64]; 2], into: Sampled);
    fn gaussian(&mut self, width: f64, s: &[f64], into: &mut [f64]);
    fn directions(&mut self, angles: &[f64], into: [&mut [f64]; 2]);
}

impl<S: Simd, V: Lanes<S>> Vectorised for Block<S, V> {
    fn law(&mut self, growth: &GrowthModel, point: &Point, [s, n]: [&[f64]; 2], into: Sampled) {
        let simd = self.simd;
        let kinks = growth.expression().map_or(&[][..], |expression| &expression.kinks);
        simd.vectorize(
            #[inline(always)]
            || {
                self.fill_parameters(&parameters(growth, point));
                let parameters = math::load_parameters(simd, self, 0);
                for first in (0..s.len()).step_by(4 * V::LEN) {
                    let (rate, slope) = math::growth_rate(
                        simd,
                        self,
                        &parameters,
                        &load(simd, &s[first..]),
                        &load(simd, &n[first..]),
                    );
                    store(&rate, into.rates, first);
                    store(&slope, into.slopes, first);
                    let Some(law) = &self.typed_law else { continue };
                    for (&(a, b), switch) in kinks.iter().zip(into.switches.chunks_mut(s.len())) {
                        let (a, b) = (law.slot(a), law.slot(b));
                        store(&[a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3]], switch, first);
                    }
                }
            },
        );
    }

    fn gaussian(&mut self, width: f64, s: &[f64], into: &mut [f64]) {
        let simd = self.simd;
        simd.vectorize(
            #[inline(always)]
            || {
                for first in (0..s.len()).step_by(4 * V::LEN) {
                    let values =
                        math::gaussian(simd, self, &load(simd, &s[first..]), V::of(simd, 1.0 / width));
                    store(&values, into, first);
                }
            },
        );
    }

    fn directions(&mut self, angles: &[f64], [cos, sin]: [&mut [f64]; 2]) {
        let simd = self.simd;
        simd.vectorize(
            #[inline(always)]
            || {
                for first in (0..angles.len()).step_by(4 * V::LEN) {
                    let direction = math::direction(simd, self, &load::<S, V>(simd, &angles[first..]));
                    store(&direction.0, cos, first);
                    store(&direction.1, sin, first);
                }
            },
        );
    }
}

/// Four vectors from the start of `values`. Spare lanes repeat the last.
#[inline(always)]
fn load<S: Simd, V: Lanes<S>>(simd: S, values: &[f64]) -> [V; 4] {
    let mut vectors = [V::of(simd, 0.0); 4];
    for (place, vector) in vectors.iter_mut().enumerate() {
        let first = place * V::LEN;
        *vector = match values.get(first..first + V::LEN) {
            Some(whole) => V::from_fn(simd, |lane| V::narrow(whole[lane])),
            None => V::from_fn(simd, |lane| V::narrow(values[(first + lane).min(values.len() - 1)])),
        };
    }
    vectors
}

/// As much of four vectors as fits from `first` on.
#[inline(always)]
fn store<S: Simd, V: Lanes<S>>(vectors: &[V; 4], values: &mut [f64], first: usize) {
    for (place, vector) in vectors.iter().enumerate() {
        let first = first + place * V::LEN;
        // Loops of a known length, which become single moves and not calls.
        if let Some(whole) = values.get_mut(first..first + V::LEN) {
            whole.iter_mut().zip(vector.as_slice()).for_each(|(value, lane)| *value = V::widen(*lane));
        } else {
            for (lane, own) in vector.as_slice().iter().enumerate() {
                if let Some(value) = values.get_mut(first + lane) {
                    *value = V::widen(*own);
                }
            }
            return;
        }
    }
}
