//! Counts a state's eigenvalues with few values of its determinant, from what a neighbour's search has found.
//!
//! The neighbour has resolved the phase of its determinant along a contour, with its roots divided out. The quotient
//! of the point's own determinant by that one is then nearly constant, so a few samples resolve its phase too, as in
//! Rouché's theorem. A root that has crossed the contour winds it, and one that has come close bends it. In both
//! cases the point takes the neighbour's other samples too, and if those leave a doubt, makes a search of its own.

use std::rc::Rc;

use num_complex::Complex64;
use smallvec::SmallVec;

use super::contour::{Reading, Sample, root_factors, sigma_of};
use super::determinant::{logarithm, principal, scale_of};
use crate::backend::records::Wide;
use crate::solve::error_model::spectrum::{
    LARGEST_BEND, LARGEST_QUOTIENT_SURPRISE, LARGEST_STEP, LEAST_NEARNESS, NEARNESS_BETWEEN_SAMPLES,
};

pub type Roots = SmallVec<[Complex64; 4]>;

#[derive(Clone)]
pub struct Precedent {
    /// All that were divided out, one of each complex pair.
    pub roots: Roots,
    /// Points pass it on unchanged, so that no root can creep up to the contour in steps too small to see.
    contour: Rc<ResolvedContour>,
}

struct ResolvedContour {
    /// From the real axis to infinity, with the roots divided out.
    samples: Vec<Sample>,
    places: Vec<f64>,
    /// The indices of the samples: first the `few` that other points begin with, and then the others.
    order: Vec<usize>,
    /// σ/ρ at the samples, in that order.
    unit_sigmas: Vec<Complex64>,
    few: usize,
}

/// How many of a contour's samples a point has taken.
#[derive(Clone, Copy, PartialEq)]
pub enum Coverage {
    Few,
    All,
}

impl Precedent {
    pub fn new(roots: &[Complex64], reading: Reading, places: Vec<f64>) -> Self {
        let mut order = thinned(&reading);
        let few = order.len();
        let others: Vec<usize> = (0..places.len()).filter(|index| !order.contains(index)).collect();
        order.extend(others);
        let unit_sigmas = order.iter().map(|index| sigma_of(reading.samples[*index].mu, 1.0)).collect();
        let contour = ResolvedContour { samples: reading.samples, places, order, unit_sigmas, few };
        Self { roots: roots.into(), contour: Rc::new(contour) }
    }

    /// The first one's contour, with its roots moved to the weighted sum of their counterparts where all have one.
    pub fn between<'a>(sources: impl Iterator<Item = Option<(&'a Self, f64)>> + Clone) -> Option<Self> {
        let (nearest, _) = sources.clone().next()??;
        let mut precedent = nearest.clone();
        for root in &mut precedent.roots {
            let counterpart = |source: Option<(&Self, f64)>| {
                let (other, weight) = source?;
                let closest = closest_to(*root, &other.roots)?;
                let is_mutual = closest_to(closest, &nearest.roots) == Some(*root);
                (is_mutual && (closest.im == 0.0) == (root.im == 0.0)).then_some(weight * closest)
            };
            *root = sources.clone().map(counterpart).sum::<Option<Complex64>>().unwrap_or(*root);
        }
        Some(precedent)
    }

    pub fn places(&self) -> &[f64] {
        &self.contour.places
    }

    /// The real part of the contour's line.
    pub fn edge(&self, rho: f64) -> f64 {
        rho * self.contour.unit_sigmas[0].re
    }

    /// Where a point's own determinant is needed next, to reach this coverage.
    pub fn sigmas(&self, rho: f64, coverage: Coverage) -> impl Iterator<Item = Complex64> {
        let (few, others) = self.contour.unit_sigmas.split_at(self.contour.few);
        let wanted = if coverage == Coverage::Few { few } else { others };
        wanted.iter().map(move |unit_sigma| rho * unit_sigma)
    }

    /// The index of each of these values at [`Precedent::sigmas`], and its logarithm with our roots divided out.
    fn deflated(&self, rho: f64, values: &[Wide]) -> impl Iterator<Item = (usize, Complex64)> {
        let in_mu: Roots = self.roots.iter().map(|root| rho / (root + rho)).collect();
        self.contour.order.iter().zip(values).map(move |(index, value)| {
            (*index, logarithm(*value, root_factors(self.contour.samples[*index].mu, &in_mu)))
        })
    }

    /// Whether a determinant's values at the first few samples show that it has no other roots inside the contour than
    /// ours.
    pub fn has_all_roots(&self, rho: f64, values: &[Wide]) -> bool {
        let quotient =
            |(index, logarithm): (usize, Complex64)| logarithm - self.contour.samples[index].logarithm;
        let quotients: SmallVec<[Complex64; 16]> = self.deflated(rho, values).map(quotient).collect();
        let steps: SmallVec<[Complex64; 16]> =
            quotients.windows(2).map(|pair| principal(pair[1] - pair[0])).collect();
        let is_smooth = steps.iter().all(|step| step.norm_sqr() <= LARGEST_STEP.powi(2))
            && steps.windows(2).all(|pair| (pair[1] - pair[0]).norm_sqr() <= LARGEST_BEND.powi(2));
        // It is real at both ends, so its phase turns by a multiple of π.
        let winds = steps.iter().map(|step| step.im).sum::<f64>().abs() > LARGEST_STEP;
        is_smooth && !winds
    }

    /// The same from its values at all samples, by the rule of a full search. If they resolve the determinant itself, and
    /// not only the quotient, they replace the neighbour's where `keeps_own` asks for that.
    pub fn has_all_roots_at_full_resolution(&mut self, rho: f64, values: &[Wide], keeps_own: bool) -> bool {
        let ResolvedContour { samples: theirs, places, .. } = &*self.contour;
        let mut ours = theirs.clone();
        for (index, logarithm) in self.deflated(rho, values) {
            ours[index].logarithm = logarithm;
        }
        let Some(reading) = Reading::of(ours, places).filter(|reading| reading.missing == 0) else {
            return false;
        };
        if reading.is_complete() {
            if keeps_own {
                *self = Self::new(&self.roots, reading, places.clone());
            }
            return true;
        }
        let quotient = |(ours, theirs): (&Sample, &Sample)| Sample {
            logarithm: ours.logarithm - theirs.logarithm,
            ..*ours
        };
        let quotients = reading.samples.iter().zip(theirs).map(quotient).collect();
        let is_calm = |surprise: &f64| *surprise <= LARGEST_QUOTIENT_SURPRISE;
        Reading::of(quotients, places)
            .is_some_and(|quotient| quotient.is_complete() && quotient.surprises.iter().all(is_calm))
    }

    /// Two guesses may have led to one root, or a pair may have met on the real axis.
    pub fn has_distinct_roots(&self, tol: f64) -> bool {
        self.roots.iter().enumerate().all(|(index, root)| {
            let least = 10.0 * tol * scale_of(*root);
            (root.im == 0.0 || root.im > least)
                && self.roots[..index].iter().all(|other| (other - root).norm_sqr() > least * least)
        })
    }
}

/// The indices of as few of a resolved contour's samples as would still show a root that came close to it.
fn thinned(reading: &Reading) -> Vec<usize> {
    // A root at the distance d bends the logarithm by 1/d², so this is about each interval's length over d.
    let nearness: Vec<f64> =
        reading.surprises.iter().map(|surprise| surprise.sqrt().max(LEAST_NEARNESS)).collect();
    let whole: f64 = nearness.iter().sum();
    let spacing = whole / (whole / NEARNESS_BETWEEN_SAMPLES).ceil().max(3.0);
    let mut kept = vec![0];
    let mut passed = 0.0;
    for (index, interval) in nearness.iter().enumerate() {
        passed += interval;
        let is_due = |next: &f64| passed + 0.5 * next >= spacing * kept.len() as f64;
        if nearness.get(index + 1).is_none_or(is_due) {
            kept.push(index + 1);
        }
    }
    kept
}

fn closest_to(root: Complex64, others: &[Complex64]) -> Option<Complex64> {
    others.iter().copied().min_by(|a, b| (a - root).norm_sqr().total_cmp(&(b - root).norm_sqr()))
}
