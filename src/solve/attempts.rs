//! The order in which a batch's points are tried: on the first kernels, then in f64 with more care, and last on the
//! reference path.

use rayon::prelude::*;

use super::devices::{Devices, Placement};
use super::executor::Target;
use super::kernels::Kernels;
use super::{growth, in_time, steady};
use crate::model::{Job, Outcome, Outcomes, Point, Points, Precision, Status, Task};
use crate::{Interrupt, Result, reference};

/// Fewer second attempts than this are quicker on the CPU than the trips to a GPU are.
const ENOUGH_FOR_GPU: usize = 256;
/// Second attempts are shared out in chunks that fill the SIMD lanes, and no larger, since their costs vary widely.
const CHUNK: usize = 32;
/// What the reference path may spend on a point that the kernels lost: about a third of a second.
const SECOND_OPINION_WORK: u64 = 5_000_000;

/// Points to solve together.
#[derive(Clone, Copy)]
pub(crate) struct Batch<'a> {
    pub task: &'a Task,
    pub points: &'a Points,
    /// If not, no point's digits depend on the others in the batch.
    pub uses_neighbours: bool,
    /// Threads that share the points that need a second attempt.
    pub helpers: Option<&'a rayon::ThreadPool>,
}

pub(super) fn solve(devices: &Devices, batch: Batch, placement: &Placement) -> Result<Outcomes> {
    let Batch { task, points, .. } = batch;
    if points.len() == 0 {
        return Ok(Outcomes::new(task, 0));
    }
    let first = points.at(0);
    let mut outcomes =
        devices.with_kernels(task, placement, &first, points.len(), |kernels| attempt(kernels, batch))?;
    let in_f64 = |gpu, open: &[usize]| {
        let placement = Placement { gpu, precision: Precision::F64, description: String::new() };
        let batch = Batch { points: &points.select(open), uses_neighbours: false, ..batch };
        devices.with_kernels(task, &placement, &first, open.len(), |kernels| {
            let target = Target { precision: Precision::F64, ..kernels.target };
            attempt(Kernels { target, is_retry: true, ..kernels }, batch)
        })
    };
    let mut open = outcomes.open();
    if let Some(gpu) = placement.gpu.as_ref().filter(|gpu| gpu.has_f64() && open.len() >= ENOUGH_FOR_GPU) {
        outcomes.replace(&open, &in_f64(Some(gpu.clone()), &open)?);
        open = outcomes.open();
    }
    let last_attempts = |chunk: &[usize]| -> Result<Vec<Vec<Outcome>>> {
        let states = in_f64(None, chunk)?.into_states().into_iter().zip(chunk);
        Ok(states.map(|(states, index)| with_second_opinion(task, &points.at(*index), states)).collect())
    };
    let found = match batch.helpers.filter(|pool| pool.current_num_threads() > 1) {
        _ if open.is_empty() => Vec::new(),
        Some(pool) => {
            let size = CHUNK.max(open.len() / (8 * pool.current_num_threads()));
            let interrupt = Interrupt::current();
            let watched = |chunk| interrupt.watch(|| last_attempts(chunk));
            let chunks: Result<Vec<_>> =
                pool.install(|| open.par_chunks(size).with_max_len(1).map(watched).collect());
            chunks?.into_iter().flatten().collect()
        }
        None => last_attempts(&open)?,
    };
    open.into_iter().zip(found).for_each(|(index, states)| outcomes.set(index, states));
    Ok(outcomes)
}

/// Another method may well succeed where the kernels gave up.
fn with_second_opinion(task: &Task, point: &Point, states: Vec<Outcome>) -> Vec<Outcome> {
    let has_failed = |states: &[Outcome]| states.iter().any(|state| state.status.is_solver_failure());
    if has_failed(&states) {
        // It often resolves a feature or a root that the kernels could not, but seldom finds a way where they are lost.
        let is_lost = task.growth.is_built_in()
            && !task.growth.is_extended()
            && states
                .iter()
                .all(|state| matches!(state.status, Status::NoConvergence | Status::BranchSnakes));
        let budget = if is_lost && matches!(task.job, Job::Growth | Job::Homeostasis | Job::Determinant) {
            SECOND_OPINION_WORK
        } else {
            u64::MAX
        };
        let second_opinion = reference::solve_within(task, point, budget);
        if !has_failed(&second_opinion) {
            return second_opinion;
        }
    }
    states
}

pub(super) fn attempt(kernels: Kernels<'_>, batch: Batch) -> Result<Outcomes> {
    let Batch { task, points, uses_neighbours, .. } = batch;
    let mut outcomes = Outcomes::new(task, points.len());
    match task.job {
        Job::Growth => growth::solve(kernels, task, points, &mut outcomes)?,
        Job::Morphogenesis | Job::Development | Job::Recovery => {
            let quads = in_time::heap_quads(task) * if kernels.is_retry { 4 } else { 1 };
            let jobs = points
                .iter()
                .map(|point| (quads, async move { in_time::solve(kernels, task, &point).await }));
            kernels.run(jobs, |index, outcome| outcomes.set(index, [outcome]))?;
        }
        Job::Homeostasis | Job::Determinant => {
            steady::map::solve(kernels, task, points, uses_neighbours, &mut outcomes)?
        }
    }
    Ok(outcomes)
}
