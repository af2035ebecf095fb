//! Growth on a line: simulations on ever finer meshes, extrapolated until they agree. All the lines of a batch go
//! through these stages together, as a table. See "Growth on a line" in docs/methods.md.

mod extrapolation;
mod levels;
mod resolution;
mod ringing;
mod scales;
mod schedule;
mod simulation;

use super::kernels::Kernels;
use super::table::Calls;
use crate::Result;
use crate::backend::Record;
use crate::backend::records::{BaseMesh, LineKnot};
use crate::model::{Outcomes, Point, Points, Status, Task};
use levels::{Levels, Progress};
use simulation::Simulations;

/// A table has no more rows than this. A GPU is full with their three levels, and more would only cost the host fresh
/// memory. The CPU's table stays in the cache.
const MOST_GPU_ROWS: usize = 1 << 14;
const MOST_CPU_ROWS: usize = 1 << 10;
/// The cells of a line's usual levels, each of which keeps its knots if a profile is wanted.
const USUAL_CELLS: usize = 256;

struct Row<'a> {
    index: usize,
    simulations: Simulations<'a>,
    levels: Levels<'a>,
}

pub(super) fn solve<'a>(
    kernels: Kernels<'a>,
    task: &'a Task,
    points: &Points,
    outcomes: &mut Outcomes,
) -> Result<()> {
    let for_profile = if task.profile_samples > 0 { USUAL_CELLS * LineKnot::QUADS } else { 0 };
    let care = if kernels.is_retry { 16 } else { 1 };
    let quads_each = mesh_quads(task) + care * for_profile;
    let most_rows = if kernels.target.on_gpu { MOST_GPU_ROWS } else { MOST_CPU_ROWS };
    let tables = points.len().div_ceil((kernels.room() / quads_each).clamp(1, most_rows));
    let mut calls = Calls::new(kernels);
    let mut rows = Vec::with_capacity(points.len().div_ceil(tables.max(1)));
    for table in 0..tables {
        for index in points.len() * table / tables..points.len() * (table + 1) / tables {
            // The results read the law at the final time.
            let point = points.at(index);
            let time = if task.growth.reads_time() { point.t } else { point.time };
            match Simulations::new(kernels, task, Point { time, ..point }) {
                Ok(simulations) => rows.push(Row { index, simulations, levels: Levels::default() }),
                Err(status) => outcomes.set(index, [kernels.failed(task, status)]),
            }
        }
        solve_table(&mut calls, task, &mut rows, outcomes)?;
    }
    Ok(())
}

/// What one line needs of the heap for its base mesh and its steps.
fn mesh_quads(task: &Task) -> usize {
    BaseMesh::QUADS + if task.growth.reads_time() { schedule::SCHEDULE_QUADS } else { 0 }
}

/// Leaves no row in the table.
fn solve_table<'a>(
    calls: &mut Calls<'a>,
    task: &Task,
    rows: &mut Vec<Row<'a>>,
    outcomes: &mut Outcomes,
) -> Result<()> {
    let kernels = calls.kernels;
    loop {
        if task.growth.reads_time() {
            calls.run_stage(rows, |row, calls| row.simulations.send_schedule(calls), |_, _| {})?;
        }
        if !rows.iter().any(|row| row.simulations.needs_pilot()) {
            break;
        }
        calls.run_stage(
            rows,
            |row, calls| row.simulations.send_pilot(calls),
            |row, replies| row.simulations.judge_pilot(replies.next().read()),
        )?;
    }
    while !rows.is_empty() {
        calls.run_stage(
            rows,
            |row, calls| row.levels.send(&row.simulations, calls),
            |row, replies| row.levels.receive(&row.simulations, replies),
        )?;
        if task.profile_samples > 0 {
            calls.run_stage(
                rows,
                |row, calls| row.levels.send_samples(&row.simulations, calls),
                |row, replies| row.levels.receive_samples(&row.simulations, replies),
            )?;
        }
        rows.retain_mut(|row| {
            match row.levels.judge(&row.simulations) {
                Ok(Progress::Unfinished) => return true,
                Ok(Progress::Finished { results, profile, error }) => {
                    outcomes.set_values(row.index, 0, results);
                    for (sample, cells) in profile.chunks(levels::PROFILE_CELLS).enumerate() {
                        outcomes.set_sample(row.index, sample, task.sampling().kept(cells));
                    }
                    kernels.conclude(outcomes, row.index, Status::Ok, error);
                }
                Err(status) => outcomes.set(row.index, [kernels.failed(task, status)]),
            }
            false
        });
    }
    Ok(())
}
