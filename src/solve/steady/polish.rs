//! Refines a state until its results are within the tolerance.

use std::borrow::Cow;

use super::crypt::{BENDING, Crypt};
use super::curves::Curves;
use super::line::Line;
use super::mesh::{Density, remesh};
use super::newton::{Freedom, correct};
use super::stages::Stages;
use super::summary::Summary;
use crate::model::{Job, Outcome, Parameter, Status, Table};
use crate::solve::batch::Kernels;
use crate::solve::gap::largest_gap;

/// Moves a state to finer meshes.
#[derive(Clone, Copy)]
pub struct Refiner<'a> {
    pub kernels: Kernels<'a>,
    pub tol: f64,
    /// At a fold a finer mesh may have no state at the same parameters, so this one may give way a little.
    pub yielding: Option<Parameter>,
}

impl<'a> Refiner<'a> {
    /// How many ever finer meshes to try.
    pub fn levels(self) -> i32 {
        if self.kernels.is_last_resort { 10 } else { 4 + (1e-4 / self.tol).log10().max(0.0) as i32 }
    }

    /// How much feedback magnifies a relative error of the stress in the growth rate.
    fn gain(self, curves: &Curves) -> f64 {
        let stress = curves.crypt.quad(0, BENDING)[2];
        let slope = self.kernels.growth.rate(&curves.crypt.point, 0.0, stress).slope;
        1.0 + 3.0 * slope.abs().max(0.5 * curves.survey.feedback)
    }

    /// The same state on another mesh. The curves are let go before the wait.
    pub fn refine(
        self,
        curves: Curves,
        density: &Density,
    ) -> impl Future<Output = Result<Crypt, Status>> + use<'a> {
        let old = curves.crypt;
        let places = [curves.survey.places(), curves.survey.stresses()];
        let guess = remesh(&curves, density)
            .filter(|_| self.kernels.resolve_law(&old.point, places, self.tol))
            .ok_or(Status::ToleranceNotMet);
        let line = self
            .yielding
            .map(|parameter| Box::new((Line::along(*old.point, parameter), old.point.get(parameter))));
        let (enough, orientation) = ((0.3 * self.tol).min(1e-4) / self.gain(&curves), old.orientation);
        async move {
            let freedom = line.as_deref().map_or(Freedom::None, |(line, t)| Freedom::Sliding(line, *t));
            let corrected = correct(self.kernels, guess?, freedom, enough).await;
            // Near a fold, Newton's method could have slipped to the state on the other side.
            let is_same = |crypt: &Crypt| crypt.orientation == orientation || self.yielding.is_some();
            corrected.map(|corrected| corrected.crypt).filter(is_same).ok_or(Status::ToleranceNotMet)
        }
    }

    /// The homeostasis columns and the profile. The error estimate is the whole change from the mesh
    /// before, which is some ten times the error that is left.
    pub async fn polish(self, mut crypt: Cow<'_, Crypt>, profile_samples: usize) -> Result<Outcome, Status> {
        let mut coarser = None;
        for level in 1..=self.levels() {
            let mut stages = None;
            if profile_samples > 0 {
                stages = Some(Box::pin(Stages::of(self.kernels, (*crypt).clone())).await);
            }
            let finer = {
                let curves = Curves::of(self.kernels.sampler, &crypt);
                let profile = stages.map_or_else(Vec::new, |stages| stages.profile(&curves, profile_samples));
                let results = Results { summary: Summary::of(&curves, 0.1 * self.tol)?, profile };
                if let Some(outcome) = coarser.and_then(|coarser| self.accepted(&curves, &results, &coarser))
                {
                    return Ok(outcome);
                }
                coarser = Some(results);
                self.refine(curves, &Density::finer(level))
            };
            drop(crypt);
            crypt = Cow::Owned(finer.await?);
        }
        Err(Status::ToleranceNotMet)
    }

    fn accepted(self, curves: &Curves, own: &Results, coarser: &Results) -> Option<Outcome> {
        let change = own
            .summary
            .difference(&coarser.summary, curves, self.tol)
            .max(largest_gap(&own.profile, &coarser.profile));
        let error = change + (curves.crypt.remainder + 4.0 * self.kernels.epsilon()) * self.gain(curves);
        (error <= self.tol).then(|| Outcome {
            profile: Table::of_profile(Job::Homeostasis, &own.profile),
            ..self.kernels.ok(own.summary.values(curves), error)
        })
    }
}

/// What one mesh gives.
struct Results {
    summary: Summary,
    profile: Vec<f64>,
}
