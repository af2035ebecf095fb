//! A crypt in time: whole runs on ever finer meshes and steps, until two agree. One stepper serves morphogenesis,
//! development and recovery.

mod bdf;
mod growing;
mod mesh;
mod newton;
mod profile;
mod recovery;
mod rod;
mod series;
mod stepper;

use super::error_model::PIECE_IN_FEATURES;
use super::error_model::in_time::{
    LEAST_F32_IMPERFECTION, LEAST_F32_STRETCHABILITY, LEAST_SNAP_SEGMENTS, LESS_STEP_ERROR, MORE_SEGMENTS,
    NARROW_MATERIAL, SWINGING_DISTRUST, indicator, left_after, next_stride, snap_change, step_tolerance,
};
use super::gap::largest_gap;
use super::kernels::Kernels;
use crate::model::{GrowthModel, Job, Outcome, Point, Precision, Status, Task};
use mesh::Mesh;
use rod::{Rod, Sizes};
use series::Series;
use stepper::Stop;

const USUAL_RUNS: usize = 5;
const MOST_RUNS: usize = 6;
/// A run takes up to four times the steps of the last. In f32, one that takes so many times as many is chasing round-off.
const MOST_F32_SLOWDOWN: usize = 8;
/// What is assumed of a run's mesh, for the room that it needs.
const USUAL_SEGMENTS: usize = 32;
/// The kernels integrate a segment in at most 512 pieces, and a segment is seldom more than a quarter of the rod.
const MOST_PIECES: f64 = 2048.0;
/// The features of a law that reads the time are looked for at up to so many of its marks.
const WATCHED_TIMES: usize = 16;

pub(super) fn heap_quads(task: &Task) -> usize {
    Sizes::of(task, USUAL_SEGMENTS).total()
}

/// What a run to the final time found.
struct Run {
    results: Vec<f64>,
    /// The results that cannot jump, and what decides the flags.
    smooth: Vec<f64>,
    profile: Vec<f64>,
    /// The load at the base of a growing rod, or the distance of a disturbed one.
    series: Series,
}

enum Ending {
    Finished(Run),
    Snapped { t: f64 },
}

impl Ending {
    fn change_from(&self, coarser: &Self, task: &Task) -> f64 {
        let (own, other) = match (self, coarser) {
            (Self::Finished(own), Self::Finished(other)) => (own, other),
            (Self::Snapped { t }, Self::Snapped { t: other }) => return snap_change(*t, *other),
            _ => return f64::INFINITY,
        };
        let in_time = match task.job {
            Job::Morphogenesis => own.series.buckling_difference(&other.series, task.tol),
            Job::Recovery => own.series.recovery_difference(&other.series),
            _ => 0.0,
        };
        largest_gap(&own.smooth, &other.smooth).max(largest_gap(&own.profile, &other.profile)).max(in_time)
    }
}

pub(super) async fn solve(kernels: Kernels<'_>, task: &Task, point: &Point) -> Outcome {
    if task.job == Job::Recovery {
        return match Box::pin(recovery::Start::of(kernels, task, point)).await {
            Ok(start) => refine(kernels, task, point, Some(&start)).await,
            Err(failure) => failure,
        };
    }
    // Before it has grown at all, a dent pulls an inextensible rod infinitely taut.
    if point.stretchability == 0.0 && point.t == 0.0 && point.imperfection > 0.0 {
        return kernels.failed(task, Status::NoConvergence);
    }
    let point = Point { stretchability: growing::stretchability(point), ..*point };
    // A nearly perfect or very stiff rod starts to buckle more abruptly than f32 can follow.
    let is_abrupt = point.stretchability < LEAST_F32_STRETCHABILITY
        || point.imperfection.max(task.growth.material(&point, 0.0).curvature.abs()) < LEAST_F32_IMPERFECTION;
    if is_abrupt && kernels.precision() == Precision::F32 {
        return kernels.failed(task, Status::ToleranceNotMet);
    }
    refine(kernels, task, &point, None).await
}

async fn refine(
    kernels: Kernels<'_>,
    task: &Task,
    point: &Point,
    start: Option<&recovery::Start<'_>>,
) -> Outcome {
    // `reach` is the length over which the laws are searched for features.
    let (mut mesh, mut reach) = match start {
        Some(start) => (start.first_mesh(point), point.l),
        None => {
            let length = growing::likely_length(task, point);
            (Mesh::growing(point, length), 1.5 * length)
        }
    };
    let (mut coarser, mut last_change, mut has_failed) = (None::<Ending>, f64::INFINITY, false);
    // How often the error of a step has been cut by its usual factor: in all, and since the last run.
    let (mut cuts, mut stride) = (0.0, 1.0);
    // The change that the runs so far let expect of the next.
    let mut foreseen = f64::INFINITY;
    // Those of the last run in f32 that reached the final time.
    let mut f32_calls = None::<usize>;
    // A law in time, or a delay in a rod that is still flat, swings the stress through the law's kink again and again.
    let swings = task.growth.reads_time() || point.delay > 0.0 && start.is_none();
    let distrust = if swings { SWINGING_DISTRUST } else { 1.0 };
    // Then, at a tight tolerance, and where features pass through the mesh, two runs can agree by chance.
    let needs_three_runs = swings
        || task.tol < task.job.default_tolerance()
        || task.growth.has_own_shape()
        || task.growth.finest_material_scale(&Point { l: reach, ..*point }, reach) < NARROW_MATERIAL;
    for level in 0..if kernels.is_retry { MOST_RUNS } else { USUAL_RUNS } {
        let Some(marks) = task.growth.time_marks(&Point { l: reach, ..*point }, reach) else { break };
        let longest_piece = PIECE_IN_FEATURES * finest_scale(&task.growth, point, reach, &marks);
        if longest_piece < reach / MOST_PIECES {
            break;
        }
        let nodes = match start {
            Some(start) => Box::pin(start.nodes_on(&mesh)).await,
            None => Vec::new(),
        };
        let Some(mut rod) = Rod::new(kernels, task, point, &mesh, &nodes).await else { break };
        rod.tolerance = step_tolerance(task.job, task.tol) * LESS_STEP_ERROR.powf(cuts);
        rod.longest_piece = longest_piece / MORE_SEGMENTS.powi(level as i32);
        rod.most_calls = f32_calls.map_or(usize::MAX, |calls| MOST_F32_SLOWDOWN * calls);
        let run = match start {
            Some(start) => recovery::run(&mut rod, task, start, &marks).await,
            None => growing::run(&mut rod, task, &marks, level).await,
        };
        let last = rod.point_at(rod.now());
        let ending = match run {
            Ok(run) if run.smooth.iter().all(|value| value.is_finite()) => Some(Ending::Finished(run)),
            Err(Stop::Snaps { t }) => Some(Ending::Snapped { t }),
            Err(Stop::Failed(Status::NoConvergence)) if f32_calls.is_some() => break,
            // One failure is forgiven, as the mesh may just be too coarse.
            Err(Stop::Failed(Status::NoConvergence)) if !std::mem::replace(&mut has_failed, true) => None,
            Err(Stop::Failed(status)) => {
                return kernels.failed(task, task.growth.blame(&last, 1.02 * last.l, status));
            }
            Ok(_) => return kernels.failed(task, Status::LawNotFinite),
        };
        if let Some(ending) = ending {
            let change = coarser.as_ref().map_or(f64::INFINITY, |coarser| ending.change_from(coarser, task));
            let earlier = std::mem::replace(&mut last_change, change);
            let error = match ending {
                Ending::Snapped { .. } if mesh.segments() < LEAST_SNAP_SEGMENTS => f64::INFINITY,
                // The last steps before a snap end by chance.
                Ending::Snapped { .. } => change.max(earlier),
                _ if needs_three_runs => distrust * change.max(foreseen),
                _ => change,
            };
            foreseen = left_after(change, stride);
            stride = next_stride(distrust * foreseen, task.tol);
            log::debug!(
                "run {level} on {} segments in {} calls: results change by {change:.1e}",
                mesh.segments(),
                rod.calls
            );
            if error <= task.tol && last.l <= reach {
                return match ending {
                    Ending::Finished(Run { results, profile, .. }) => Outcome {
                        profile: task.sampling().table_of_cells(&profile),
                        ..kernels.ok(results, error)
                    },
                    Ending::Snapped { t } => {
                        Outcome { t_snap: t, ..kernels.failed(task, Status::SnapsThrough) }
                    }
                };
            }
            let is_finished_f32 =
                matches!(ending, Ending::Finished(_)) && kernels.precision() == Precision::F32;
            (f32_calls, coarser) = (is_finished_f32.then_some(rod.calls), Some(ending));
        }
        cuts += stride;
        if start.is_none() {
            reach = reach.max(1.5 * last.l);
        }
        let indicators = rod.indicators().await;
        drop(rod);
        let wanted = indicator(task.job, task.tol, level);
        let is_snapping =
            matches!(coarser, Some(Ending::Snapped { .. })) && mesh.segments() < LEAST_SNAP_SEGMENTS;
        let least_split = if is_snapping { MORE_SEGMENTS * MORE_SEGMENTS } else { MORE_SEGMENTS };
        let Some(finer) = mesh.finer(&indicators, wanted, least_split) else { break };
        mesh = finer;
    }
    kernels.failed(task, Status::ToleranceNotMet)
}

/// The width of the narrowest feature of the law or the material, on a rod up to this long.
fn finest_scale(growth: &GrowthModel, point: &Point, length: f64, marks: &[f64]) -> f64 {
    let later = marks.iter().step_by(marks.len().div_ceil(WATCHED_TIMES).max(1)).chain([&point.t]);
    let times = later.copied().filter(|_| growth.reads_time()).chain([0.0]);
    // A law that reads l has its narrowest features while the rod is shortest.
    let shortest = point.half_width;
    let lengths = [length, shortest].into_iter().take(if growth.reads_length() { 2 } else { 1 });
    let at = |l: f64| {
        let of_law = times.clone().map(|time| growth.finest_scale(&Point { l, time, ..*point }, l));
        of_law.fold(growth.finest_material_scale(&Point { l, ..*point }, l), f64::min)
    };
    lengths.map(at).fold(f64::INFINITY, f64::min)
}
