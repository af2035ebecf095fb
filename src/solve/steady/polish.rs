//! Refines a state until its results are within the tolerance.

use std::borrow::Cow;

use super::audit::{inflow_layer, missed_at_kinks, missed_growth};
use super::crypt::{BENDING, Crypt};
use super::curves::{Curves, OnMesh};
use super::line::Line;
use super::mesh::{Density, remesh};
use super::newton::{FINISHED, Freedom, correct};
use super::stages::Stages;
use super::summary::Summary;
use crate::model::results::SPECTRAL_SLACK;
use crate::model::{Job, Outcome, Parameter, Status, Table};
use crate::solve::batch::Kernels;
use crate::solve::gap::largest_gap;

/// Stronger feedback acts only in a layer that is thinner in proportion.
const MOST_FELT_FEEDBACK: f64 = 5.0;
/// The first mesh is made for a few parts in 10⁵, and agrees with the next to less than this only by luck.
const LEAST_FIRST_CHANGE: f64 = 5e-6;

/// How much the results magnify missed growth. The stress is several times as sensitive as the flow.
fn sensitivity(curves: &Curves) -> f64 {
    5.0 + 7.5 * curves.survey.feedback.min(MOST_FELT_FEEDBACK)
}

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

    /// What each segment's missed growth may do to the results.
    fn missed(self, curves: &Curves, sees_law: bool) -> OnMesh {
        let mut missed = missed_growth(curves, sees_law);
        missed.iter_mut().for_each(|missed| *missed *= sensitivity(curves));
        missed
    }

    /// The same state on a mesh that sees enough of the growth law for eigenvalues. For a built-in law any does.
    pub async fn with_law_in_view<'b>(self, crypt: &'b Crypt) -> Result<Cow<'b, Crypt>, Status> {
        let mut crypt = Cow::Borrowed(crypt);
        if self.kernels.growth.is_built_in() {
            return Ok(crypt);
        }
        for _ in 0..2 * self.levels() {
            let curves = Curves::of(self.kernels.sampler, &crypt);
            let missed = self.missed(&curves, false);
            if missed.iter().sum::<f64>() <= SPECTRAL_SLACK * self.tol.min(1e-4) {
                drop(curves);
                return Ok(crypt);
            }
            crypt = Cow::Owned(
                self.refine_where(
                    curves,
                    &Density { least_split: 1.0, ..Density::coarse(false) },
                    missed,
                    &[],
                )
                .await?,
            );
        }
        Err(Status::ToleranceNotMet)
    }

    /// The same state on another mesh, from one that sees the law.
    pub async fn refine(self, crypt: &Crypt, density: &Density) -> Result<Crypt, Status> {
        let finer = {
            let curves = Curves::of(self.kernels.sampler, crypt);
            let missed = self.missed(&curves, true);
            self.refine_where(curves, density, missed, &[])
        };
        finer.await
    }

    /// The curves are let go before the wait.
    fn refine_where(
        self,
        curves: Curves,
        density: &Density,
        mut missed: OnMesh,
        more_marks: &[f64],
    ) -> impl Future<Output = Result<Crypt, Status>> + use<'a> {
        let old = curves.crypt;
        // Each segment may miss a fiftieth of the tolerance.
        missed.iter_mut().for_each(|missed| *missed /= 0.02 * self.tol);
        let places = [curves.survey.places(), curves.survey.stresses()];
        let guess = remesh(&curves, density, &missed, more_marks)
            .filter(|_| self.kernels.resolve_law(&old.point, places, self.tol))
            .ok_or(Status::ToleranceNotMet);
        let line = self
            .yielding
            .map(|parameter| Box::new((Line::along(*old.point, parameter), old.point.get(parameter))));
        let (enough, orientation) = ((0.3 * self.tol).min(FINISHED) / self.gain(&curves), old.orientation);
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
        // `unseen` bounds what is hidden from every mesh from here on, once one has missed little.
        let (mut coarser, mut unseen) = (None, None);
        for level in 1..=self.levels() {
            let mut stages = None;
            if profile_samples > 0 {
                stages = Some(Box::pin(Stages::of(self.kernels, (*crypt).clone())).await);
            }
            let finer = {
                let curves = Curves::of(self.kernels.sampler, &crypt);
                let profile = stages.map_or_else(Vec::new, |stages| stages.profile(&curves, profile_samples));
                let missed = self.missed(&curves, unseen.is_some());
                let all_missed = missed.iter().sum::<f64>() + unseen.unwrap_or(0.0);
                unseen = unseen.or((all_missed <= 0.2 * self.tol && self.kernels.growth.has_own_shape())
                    .then_some(all_missed));
                let results =
                    Results { summary: Summary::of(&curves, 0.1 * self.tol)?, profile, missed: all_missed };
                if let Some(outcome) =
                    coarser.and_then(|coarser| self.accepted(&curves, [&coarser, &results], level))
                {
                    return Ok(outcome);
                }
                let layer = inflow_layer(&curves, &results.summary, 0.5 * self.tol);
                coarser = Some(results);
                self.refine_where(curves, &Density::finer(level), missed, &layer)
            };
            drop(crypt);
            crypt = Cow::Owned(finer.await?);
        }
        Err(Status::ToleranceNotMet)
    }

    fn accepted(self, curves: &Curves, [coarser, own]: [&Results; 2], level: i32) -> Option<Outcome> {
        let change = own
            .summary
            .difference(&coarser.summary, curves, self.tol)
            .max(largest_gap(&own.profile, &coarser.profile))
            .max(LEAST_FIRST_CHANGE * 0.1f64.powi(level - 2));
        // A long crypt is more sensitive to its flow, and a runaway flow magnifies whatever starts it.
        let leverage = (0.5 * curves.crypt.point.l).max(1.0) * own.summary.sloughing().abs().max(1.0);
        let at_kinks = missed_at_kinks(curves) * sensitivity(curves) * leverage;
        let error = change
            + at_kinks
            + (curves.crypt.remainder + 8.0 * self.kernels.epsilon()) * self.gain(curves)
            + own.missed;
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
    missed: f64,
}
