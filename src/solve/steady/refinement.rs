//! Solves one state on ever finer meshes, until its results are within the tolerance.

use super::Rejection;
use super::crypt::{Crypt, Guess};
use super::estimate::{Accuracy, Estimate};
use super::mesh::Surveyed;
use super::newton::Corrector;
use super::parameter_line::ParameterLine;
use super::profile::Sampler;
use crate::backend::records::Density;
use crate::model::sampling::Sampling;
use crate::model::{Outcome, Status};

/// A state on its last two meshes.
pub struct Refinement<'a> {
    pub accuracy: Accuracy,
    pub estimate: Estimate,
    pub coarser: Option<Crypt<'a>>,
    pub finest: Surveyed<'a>,
}

impl<'a> Refinement<'a> {
    /// Starts from a solved state, on its own mesh or else on one of this density.
    pub async fn of(
        mut crypt: Crypt<'a>,
        accuracy: Accuracy,
        density: Option<Density>,
    ) -> Result<Self, Status> {
        let mut estimate = Estimate::default();
        if let Some(density) = density {
            let surveyed = crypt.into_guess().surveyed(density).await;
            crypt = correct_on_next_mesh(&surveyed, accuracy, &estimate).await.map_err(Rejection::unmet)?;
        }
        let finest = survey(&mut estimate, crypt, accuracy).await?;
        Ok(Self { accuracy, estimate, coarser: None, finest })
    }

    /// Adds a finer mesh, unless there are as many as these kernels can use.
    pub async fn refine(&mut self) -> Result<(), Status> {
        if !self.estimate.may_refine(self.finest.crypt.kernels, self.accuracy.tol) {
            return Err(Status::ToleranceNotMet);
        }
        self.coarser = None;
        let finer = correct_on_next_mesh(&self.finest, self.accuracy, &self.estimate).await;
        let finer = survey(&mut self.estimate, finer.map_err(Rejection::unmet)?, self.accuracy).await?;
        self.coarser = Some(std::mem::replace(&mut self.finest, finer).crypt);
        Ok(())
    }

    /// The homeostasis columns and the profile.
    pub async fn refine_to_tolerance(&mut self, sampling: Sampling<'_>) -> Result<Outcome, Status> {
        loop {
            if let Some(outcome) = self.outcome(sampling).await {
                return Ok(outcome);
            }
            self.refine().await?;
        }
    }

    /// `None` unless the last two meshes agree.
    async fn outcome(&self, sampling: Sampling<'_>) -> Option<Outcome> {
        let Crypt { kernels, point, state, .. } = &self.finest.crypt;
        let coarser = &self.coarser.as_ref()?.state;
        let error_with = |profile_error| {
            let error = self.estimate.error(*kernels, point.l, profile_error);
            log::debug!("mesh {} of {} segments: error {error:.1e}", self.estimate.meshes, state.segments);
            Some(error).filter(|error| *error <= self.accuracy.tol)
        };
        let mut outcome = kernels.ok(self.estimate.results().into(), error_with(0.0)?);
        if !sampling.is_empty() {
            let sampler = Sampler::new(sampling, kernels.growth());
            let mut replies = Vec::new();
            sampler.send(point, state, coarser, |stage| replies.push(kernels.call(0, point, &[stage])));
            for reply in &replies {
                reply.clone().await;
            }
            let mut replies = replies.iter().map(|reply| reply.first());
            let mut rows = Vec::new();
            let profile_error =
                sampler.receive(point.l, || replies.next().unwrap_or_default(), |_, row| rows.push(*row));
            outcome.error = error_with(profile_error)?;
            outcome.profile = Some(sampling.table(&rows));
        }
        Some(outcome)
    }
}

async fn survey<'a>(
    estimate: &mut Estimate,
    crypt: Crypt<'a>,
    accuracy: Accuracy,
) -> Result<Surveyed<'a>, Status> {
    let Guess { crypt, filling, .. } = crypt.into_guess();
    let Crypt { kernels, point, state, solution, .. } = &crypt;
    let reply = estimate.survey(*kernels, point, state, filling.stage(), accuracy, |stages| {
        kernels.call(state.segments, point, stages)
    });
    let plan = estimate.add(*kernels, || **point, *solution, reply.await.reader(), accuracy.tol)?;
    Ok(Surveyed { crypt, plan })
}

async fn correct_on_next_mesh<'a>(
    old: &Surveyed<'a>,
    accuracy: Accuracy,
    estimate: &Estimate,
) -> Result<Crypt<'a>, Rejection> {
    let point = &old.crypt.point;
    let line = accuracy
        .yielding
        .map(|parameter| Box::new((ParameterLine::along(**point, parameter), point.get(parameter))));
    let corrector = line.as_deref().map_or(Corrector::Plain, |(line, t)| Corrector::MoorePenrose(line, *t));
    let crypt = old.solved_on_plan(corrector, estimate.newton_tolerance(accuracy.tol)).await?.crypt;
    // Near a fold, Newton's method could have slipped to the state on the other side.
    if crypt.solution.orientation != old.crypt.solution.orientation && accuracy.yielding.is_none() {
        return Err(Rejection::CrossedFold);
    }
    Ok(crypt)
}
