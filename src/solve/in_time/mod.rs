//! A crypt in time: whole runs on ever finer meshes and steps, until two agree. One stepper serves morphogenesis,
//! development and recovery. See "Crypts in time" in docs/methods.md.

mod bdf;
mod convergence;
mod edges;
mod growing;
mod instability;
mod law_detail;
mod mesh;
mod newton;
mod profile;
mod recovery;
mod rod;
mod series;
mod stepper;
mod tracing;

use std::rc::Rc;

use super::error_model::in_time::{
    LEAST_F32_IMPERFECTION, LEAST_F32_STRETCHABILITY, LESS_STEP_ERROR, MORE_SEGMENTS, NARROW_MATERIAL,
    SWINGING_SAFETY_FACTOR, indicator, step_tolerance,
};
use super::kernels::Kernels;
use crate::model::expression::{Input, Interval};
use crate::model::{Job, Outcome, Point, Precision, Status, Task};
use convergence::{Convergence, Ending, Run};
use law_detail::LawDetail;
use mesh::Mesh;
use rod::{Rod, Sizes};
use stepper::Stop;

const USUAL_RUNS: usize = 5;
const MOST_RUNS: usize = 6;
/// A run takes up to four times the steps of the last. In f32, one that takes so many times as many is chasing round-off.
const MOST_F32_SLOWDOWN: usize = 8;
/// What all runs of a point may cost at the default tolerance, in Newton iterations on one segment: about three seconds
/// of a core that has no other point. The first attempt, which has a second behind it, gets a fifth of that.
const MOST_WORK: f64 = 1_300_000.0;
const FIRST_ATTEMPT_WORK: f64 = MOST_WORK / 5.0;
/// What is assumed of a run's mesh, for the room that it needs.
const USUAL_SEGMENTS: usize = 32;
/// The laws of a growing rod are searched for features up to this many times its length.
const ROOM_TO_GROW: f64 = 1.5;
/// A rod that is stuck may be so just short of where its law fails.
const LOOK_AHEAD: f64 = 1.02;

pub(super) fn heap_quads(task: &Task) -> usize {
    Sizes::of(task, USUAL_SEGMENTS).total()
}

pub(super) async fn solve(kernels: Kernels<'_>, task: &Task, point: &Point) -> Outcome {
    let failed = |status| kernels.failed(task, status);
    if task.job == Job::Recovery {
        return match Box::pin(recovery::Start::of(kernels, task, point)).await {
            Ok(start) => {
                refine(kernels, task, &start.noted_in(point), Some(&start)).await.unwrap_or_else(failed)
            }
            Err(failure) => failure,
        };
    }
    // Before it has grown at all, a dent pulls an inextensible rod infinitely taut.
    if point.stretchability == 0.0 && point.t == 0.0 && point.imperfection > 0.0 {
        return failed(Status::NoConvergence);
    }
    let point = Point { stretchability: growing::stretchability(point), ..*point };
    // A nearly perfect or very stiff rod starts to buckle more abruptly than f32 can follow.
    let is_abrupt = point.stretchability < LEAST_F32_STRETCHABILITY
        || point.imperfection.max(task.growth.material(&point, 0.0).curvature.abs()) < LEAST_F32_IMPERFECTION;
    if is_abrupt && kernels.precision() == Precision::F32 {
        return failed(Status::ToleranceNotMet);
    }
    refine(kernels, task, &point, None).await.unwrap_or_else(failed)
}

/// Makes finer and finer runs, until one is within the tolerance. A growing rod has no `start`.
async fn refine(
    kernels: Kernels<'_>,
    task: &Task,
    point: &Point,
    start: Option<&recovery::Start<'_>>,
) -> Result<Outcome, Status> {
    let mut plan = Plan::first(kernels, task, point, start)?;
    let mut convergence = plan.convergence(task, point);
    let mut may_fail = true;
    let mut has_woken = false;
    while plan.number < if kernels.is_retry { MOST_RUNS } else { USUAL_RUNS } {
        let mut rod = plan.rod(kernels, task, point, start).await?;
        if rod.most_calls < plan.least_calls {
            break;
        }
        let run = match start {
            Some(start) => recovery::run(&mut rod, task, start).await,
            None => growing::run(&mut rod, task, plan.number).await,
        };
        log::debug!(
            "run {} on {} segments in {} calls, with an inflow of {:.2}",
            plan.number,
            plan.mesh.segments(),
            rod.calls,
            rod.largest_inflow
        );
        has_woken |= rod.stirring.has_woken;
        let ending = match run {
            Ok(run) if run.smooth.iter().all(|value| value.is_finite()) => Some(Ending::Finished(run)),
            Ok(_) => return Err(Status::LawNotFinite),
            Err(Stop::Snaps { t }) => Some(Ending::Snapped { t }),
            Err(Stop::Failed(Status::NoConvergence)) if plan.f32_calls.is_some() => break,
            // One failure is forgiven, as the mesh may just be too coarse.
            Err(Stop::Failed(Status::NoConvergence)) if std::mem::take(&mut may_fail) => None,
            Err(Stop::Failed(Status::ToleranceNotMet)) => break,
            Err(Stop::Failed(status)) => {
                let last = rod.point_at(rod.now());
                return Err(task.growth.blame(&last, LOOK_AHEAD * last.l, status));
            }
        };
        let has_finished = matches!(ending, Some(Ending::Finished(_)));
        let error =
            ending.map_or(f64::INFINITY, |ending| convergence.add(ending, plan.mesh.segments(), task));
        if error <= task.tol && rod.has_kept_to_its_lengths() {
            return outcome(kernels, task, convergence, error);
        }
        plan = plan.after(rod, task, &convergence, has_finished).await?;
    }
    // Runs that part ways after a rest were each woken by errors of their own.
    Err(if has_woken && kernels.is_retry { Status::HangsOnRoundOff } else { Status::ToleranceNotMet })
}

fn outcome(kernels: Kernels, task: &Task, convergence: Convergence, error: f64) -> Result<Outcome, Status> {
    Ok(match convergence.into_latest().ok_or(Status::NotComputed)? {
        Ending::Finished(Run { results, measures, profile, .. }) => Outcome {
            profile: task.sampling().table_of_cells(&profile),
            ..kernels.ok([results, measures].concat(), error)
        },
        Ending::Snapped { t } => Outcome { t_snap: t, ..kernels.failed(task, Status::SnapsThrough) },
    })
}

/// How one run is to be made.
struct Plan {
    /// How many runs came before it.
    number: usize,
    mesh: Mesh,
    laws: Rc<LawDetail>,
    /// By how much a step may differ from its guess.
    step_tolerance: f64,
    /// The calls of the run before, if that was in f32 and reached the final time.
    f32_calls: Option<usize>,
    /// It will take more calls than this, and is not begun if they cannot be afforded.
    least_calls: usize,
    work_left: f64,
    /// The first run looks for a growing oscillation, and later ones do only if there was a sign of one.
    keeps_steps_short: bool,
}

impl Plan {
    fn first(
        kernels: Kernels,
        task: &Task,
        point: &Point,
        start: Option<&recovery::Start>,
    ) -> Result<Self, Status> {
        let (mesh, lengths) = match start {
            Some(start) if task.growth.has_free_length() => {
                (start.first_mesh(point), Interval::between(point.half_width, ROOM_TO_GROW * point.l))
            }
            Some(start) => (start.first_mesh(point), Interval::at(point.l)),
            None => {
                let length = growing::likely_length(task, point);
                (Mesh::growing(point, length), Interval::between(point.half_width, ROOM_TO_GROW * length))
            }
        };
        let instability = start.and_then(|start| start.instability);
        let tightening = instability.map_or(1.0, |mode| mode.tolerance_share(point.t));
        Ok(Self {
            number: 0,
            mesh,
            laws: LawDetail::of(&task.growth, point, lengths).ok_or(Status::ToleranceNotMet)?.into(),
            step_tolerance: tightening * step_tolerance(task.job, task.tol),
            f32_calls: None,
            least_calls: 0,
            keeps_steps_short: true,
            work_left: task.effort() * if kernels.is_retry { MOST_WORK } else { FIRST_ATTEMPT_WORK },
        })
    }

    /// How the runs from this one on are judged.
    fn convergence(&self, task: &Task, point: &Point) -> Convergence {
        // A law in time, or a delay in a rod that is still flat, swings the stress through the law's kink again and again.
        let swings = task.growth.drifts() || point.delay > 0.0 && task.job != Job::Recovery;
        // A jump that moves with the stress, or with an origin that is not followed as an edge, leaves errors of first order.
        let has_moving_jump = task.growth.jumps_with(Input::Stress)
            || task.growth.needs_origin() && task.growth.jumps_with(Input::Origin);
        let is_erratic = swings || has_moving_jump;
        // Then, at a tight tolerance, and where features pass through the mesh, two runs can agree by chance.
        let needs_three_runs = is_erratic
            || task.tol < task.job.default_tolerance()
            || task.measures
            || task.growth.has_own_shape()
            || self.laws.stress.has_bumps
            || self.laws.material_scale < NARROW_MATERIAL;
        Convergence::new(if is_erratic { SWINGING_SAFETY_FACTOR } else { 1.0 }, needs_three_runs)
    }

    /// The rod at the start of this run.
    async fn rod<'a, 'run>(
        &'run self,
        kernels: Kernels<'a>,
        task: &Task,
        point: &'run Point,
        start: Option<&recovery::Start<'_>>,
    ) -> Result<Rod<'a, 'run>, Status> {
        let nodes = match start {
            Some(start) => Box::pin(start.nodes_on(&self.mesh)).await,
            None => Vec::new(),
        };
        let rod = Rod::new(kernels, task, point, &self.mesh, &self.laws, &nodes).await;
        let mut rod = rod.ok_or(Status::ToleranceNotMet)?;
        rod.tolerance = self.step_tolerance;
        rod.keeps_steps_short = self.keeps_steps_short;
        rod.longest_piece = self.laws.longest_piece / MORE_SEGMENTS.powi(self.number as i32);
        let affordable_calls = (self.work_left / rod.work_of_call()) as usize;
        rod.most_calls =
            self.f32_calls.map_or(affordable_calls, |calls| affordable_calls.min(MOST_F32_SLOWDOWN * calls));
        Ok(rod)
    }

    /// The plan of the next run, given the rod that this one has left.
    async fn after(
        &self,
        rod: Rod<'_, '_>,
        task: &Task,
        convergence: &Convergence,
        has_finished: bool,
    ) -> Result<Self, Status> {
        let mut laws = self.laws.clone();
        if !rod.has_kept_to_its_lengths() {
            let lengths = Interval::between(laws.lengths.low, ROOM_TO_GROW * rod.largest_length);
            laws = LawDetail::of(&task.growth, rod.point, lengths).ok_or(Status::ToleranceNotMet)?.into();
        }
        let is_too_coarse = convergence.is_too_coarse_for_snap(self.mesh.segments());
        let least_split = if is_too_coarse { MORE_SEGMENTS * MORE_SEGMENTS } else { MORE_SEGMENTS };
        let mesh =
            self.mesh.finer(&rod.indicators().await, indicator(task.job, task.tol, self.number), least_split);
        Ok(Self {
            number: self.number + 1,
            mesh: mesh.ok_or(Status::ToleranceNotMet)?,
            laws,
            step_tolerance: self.step_tolerance * LESS_STEP_ERROR.powf(convergence.stride),
            f32_calls: (has_finished && rod.kernels.precision() == Precision::F32).then_some(rod.calls),
            // Steps that were kept short, or were refused on a coarse mesh, may be fewer next time.
            least_calls: if has_finished && self.number > 0 { rod.calls } else { 0 },
            keeps_steps_short: rod.stirring.has_sped_up || self.keeps_steps_short && !has_finished,
            work_left: self.work_left - rod.calls as f64 * rod.work_of_call(),
        })
    }
}
