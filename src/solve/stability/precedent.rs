//! Counts a state's eigenvalues with few values of its determinant, from what a neighbour's search has found.
//!
//! The neighbour has resolved the phase of its determinant along a contour, with its roots divided out. The quotient
//! of the point's own determinant by that one is then nearly constant, so a few samples resolve its phase too, as in
//! Rouché's theorem. A root that has crossed the contour winds it, and one that has come close bends it. In both
//! cases the point makes a search of its own.

use std::rc::Rc;

use num_complex::Complex64;
use smallvec::SmallVec;

use super::contour::{Reading, Sample, root_factors, sigma_of};
use super::determinant::{logarithm, principal};
use super::roots::scale_of;
use crate::backend::records::Wide;
use crate::solve::error_model::spectrum::{
    LARGEST_BEND, LARGEST_STEP, LEAST_NEARNESS, NEARNESS_BETWEEN_SAMPLES,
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
    /// Those that other points compare with, from the real axis to infinity.
    samples: Vec<Sample>,
    /// Where all of its samples lay.
    places: Vec<f64>,
}

impl Precedent {
    pub fn new(roots: &[Complex64], reading: &Reading, places: Vec<f64>) -> Self {
        Self { roots: roots.into(), contour: Rc::new(ResolvedContour { samples: thinned(reading), places }) }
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
        sigma_of(self.contour.samples[0].mu, rho).re
    }

    /// Where a point's own determinant is needed.
    pub fn sigmas(&self, rho: f64) -> impl Iterator<Item = Complex64> {
        self.contour.samples.iter().map(move |sample| sigma_of(sample.mu, rho))
    }

    /// Whether a determinant with these values at [`Precedent::sigmas`] has no other roots inside the contour than ours.
    pub fn has_all_roots(&self, rho: f64, mut next_value: impl FnMut() -> Wide) -> bool {
        let in_mu: Roots = self.roots.iter().map(|root| rho / (root + rho)).collect();
        let quotient =
            |theirs: &Sample| logarithm(next_value(), root_factors(theirs.mu, &in_mu)) - theirs.logarithm;
        let quotients: SmallVec<[Complex64; 16]> = self.contour.samples.iter().map(quotient).collect();
        let steps: SmallVec<[Complex64; 16]> =
            quotients.windows(2).map(|pair| principal(pair[1] - pair[0])).collect();
        let is_smooth = steps.iter().all(|step| step.norm_sqr() <= LARGEST_STEP.powi(2))
            && steps.windows(2).all(|pair| (pair[1] - pair[0]).norm_sqr() <= LARGEST_BEND.powi(2));
        // It is real at both ends, so its phase turns by a multiple of π.
        let winds = steps.iter().map(|step| step.im).sum::<f64>().abs() > LARGEST_STEP;
        log::trace!("against a neighbour's contour: smooth {is_smooth}, winding {winds}, steps {steps:.2?}");
        is_smooth && !winds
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

/// As few of a resolved contour's samples as would still show a root that came close to it.
fn thinned(reading: &Reading) -> Vec<Sample> {
    // A root at the distance d bends the logarithm by 1/d², so this is about each interval's length over d.
    let nearness: Vec<f64> =
        reading.surprises.iter().map(|surprise| surprise.sqrt().max(LEAST_NEARNESS)).collect();
    let whole: f64 = nearness.iter().sum();
    let spacing = whole / (whole / NEARNESS_BETWEEN_SAMPLES).ceil().max(3.0);
    let mut kept = vec![reading.samples[0]];
    let mut passed = 0.0;
    for (index, interval) in nearness.iter().enumerate() {
        passed += interval;
        let is_due = |next: &f64| passed + 0.5 * next >= spacing * kept.len() as f64;
        if nearness.get(index + 1).is_none_or(is_due) {
            kept.push(reading.samples[index + 1]);
        }
    }
    kept
}

fn closest_to(root: Complex64, others: &[Complex64]) -> Option<Complex64> {
    others.iter().copied().min_by(|a, b| (a - root).norm_sqr().total_cmp(&(b - root).norm_sqr()))
}
