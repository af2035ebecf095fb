//! Surveys a state, and moves it to the mesh that the survey has planned.

use super::Rejection;
use super::crypt::{Crypt, Filling, Guess, State};
use super::newton::{Corrected, Corrector, correct, correct_damped};
use crate::backend::records::{
    Density, LawProbeArguments, PlanArguments, PlanReply, RemeshArguments, SurveyArguments,
};
use crate::model::Point;
use crate::solve::kernels::Kernels;

const MOST_SEGMENTS: f64 = 1024.0;
/// No new mesh moves the landmarks of a solved state by this much.
const LARGEST_REMESHING_MOVE: f64 = 0.03;

/// A state with the plan of its next mesh beside it. Other states can be interpolated from it.
pub struct Surveyed<'a> {
    pub crypt: Crypt<'a>,
    pub plan: PlanReply,
}

impl<'a> State<'a> {
    pub fn survey_stage(&self, kernels: Kernels, point: &Point) -> SurveyArguments {
        SurveyArguments { state: self.address(), least_feedback: kernels.named_feedback(point) }
    }

    /// A survey samples the left end and the four stages of each segment, and the top.
    pub fn law_probe_stage(&self) -> LawProbeArguments {
        LawProbeArguments { samples: (5 * self.segments + 1) as f64 }
    }

    pub fn plan_stage(&self, density: Density) -> PlanArguments {
        PlanArguments { state: self.address(), density }
    }

    /// The stage that moves this surveyed state to its planned mesh.
    pub fn remesh_stage(&self, destination: f64) -> RemeshArguments {
        RemeshArguments { source: self.address(), source_segments: self.segments as f64, destination }
    }
}

pub fn planned_segments(plan: PlanReply) -> Result<usize, Rejection> {
    (1.0..=MOST_SEGMENTS).contains(&plan.segments).then_some(plan.segments as usize).ok_or(Rejection::NoMesh)
}

impl<'a> Guess<'a, '_> {
    pub fn surveyed(self, density: Density) -> impl Future<Output = Surveyed<'a>> {
        let Self { crypt, filling, .. } = self;
        let survey = crypt.state.survey_stage(crypt.kernels, &crypt.point);
        let stages = [filling.stage(), &survey, &crypt.state.plan_stage(density)];
        let reply = crypt.kernels.call(crypt.state.segments, &crypt.point, &stages);
        async { Surveyed { plan: reply.await.first(), crypt } }
    }
}

impl<'a> Surveyed<'a> {
    /// This solved state on the planned mesh. The last resort tries harder, since a new mesh can uncover a thin layer.
    pub async fn solved_on_plan(
        &self,
        corrector: Corrector<'_>,
        tolerance: f64,
    ) -> Result<Corrected<'a>, Rejection> {
        let attempt = correct(self.remeshed()?, corrector, tolerance);
        match attempt.await {
            Err(Rejection::Diverged) if self.crypt.kernels.is_retry => {
                let found = Box::pin(correct_damped(self.remeshed()?, corrector, tolerance)).await?;
                let is_same =
                    found.crypt.likeness().distance(&self.crypt.likeness()) < LARGEST_REMESHING_MOVE;
                is_same.then_some(found).ok_or(Rejection::Strayed)
            }
            result => result,
        }
    }

    /// A guess on the planned mesh.
    pub fn remeshed(&self) -> Result<Guess<'a, '_>, Rejection> {
        let Crypt { kernels, point, state, .. } = &self.crypt;
        log::trace!("remeshing from {} to {} segments", state.segments, self.plan.segments);
        let filling = |destination| Filling::Remesh(state.remesh_stage(destination));
        Guess::new(*kernels, point.clone(), planned_segments(self.plan)?, filling)
    }
}
