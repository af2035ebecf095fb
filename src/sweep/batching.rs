//! How a sweep is cut into batches.
//!
//! A point of a dense grid starts from its neighbours in the batch, and a GPU leaves a batch's last few points to the
//! CPU. So those batches depend on the study alone, and the number of threads changes no digit.

use super::Study;
use crate::solve::Engine;

/// The most profile samples in one batch, which bounds its memory.
const MAX_BATCH_SAMPLES: u64 = 1 << 18;
/// A dense grid is cut into at least so many batches for the CPU, and more as it grows, up to the most.
const FEWEST_GRID_BATCHES: u64 = 4;
const USUAL_GRID_BATCHES: u64 = 16;
/// Between those, a batch has up to so many lines of a square grid. Each batch has seeds of its own, which cost plain
/// states more than idle cores do.
const LINES_IN_BATCH: u64 = 16;
const QUICK_LINES_IN_BATCH: u64 = 32;
/// Larger batches would have hardly fewer seeds for each point, and would leave cores idle at the end.
const MOST_GRID_POINTS: u64 = 1 << 14;
/// Batches hold whole lines of a grid up to this length, so that most points lie between others in two directions.
const LONGEST_LINE: u64 = 2048;

#[derive(Clone, Copy)]
pub(super) struct Batching {
    /// Batches on the CPU shrink from the one size to the other towards the end, so that the workers finish together.
    pub largest: u64,
    pub smallest: u64,
    pub on_gpu: u64,
    /// All of them hold whole runs of this many points.
    pub run_length: u64,
    pub uses_neighbours: bool,
}

impl Batching {
    /// For a run that solves so many `points` of the study. An earlier result holds all but `new_points` of it.
    pub fn of(study: &Study, engine: &Engine, points: u64, new_points: u64, threads: usize) -> Self {
        let task = &study.task;
        let all = study.point_count();
        let most = most_points(study);
        let usual = (engine.batch_size_on(task, false) as u64).min(most);
        let uses_neighbours =
            engine.is_dense(task, &study.points_in(std::slice::from_ref(&(0..all.min(MOST_GRID_POINTS)))));
        let mut largest = usual;
        let mut smallest = (usual / 2).min(points.div_ceil(threads as u64)).max(1);
        let mut line = 1;
        if uses_neighbours {
            let is_quick = !task.stability && task.tol >= task.job.default_tolerance();
            let lines = if is_quick { QUICK_LINES_IN_BATCH } else { LINES_IN_BATCH };
            let batches = (new_points.isqrt() / lines)
                .next_power_of_two()
                .clamp(FEWEST_GRID_BATCHES, USUAL_GRID_BATCHES);
            largest = all.div_ceil(batches).min(MOST_GRID_POINTS).min(most);
            smallest = largest;
            let spans = (1..study.grid.dimensions.len()).map(|axis| study.grid.span(axis));
            line = spans.filter(|span| *span <= LONGEST_LINE.min(largest)).max().unwrap_or(1);
        }
        let fits = |run: &u64| *run <= 4 * largest && run * FEWEST_GRID_BATCHES <= all;
        let run_length = [line, study.run_length()].into_iter().filter(fits).max().unwrap_or(1);
        Self { largest, smallest, on_gpu: Self::on_gpu(study, engine), run_length, uses_neighbours }
    }

    /// The size of a GPU's batches, which are equal, so that the last is no small one.
    pub fn on_gpu(study: &Study, engine: &Engine) -> u64 {
        let largest = (engine.batch_size_on(&study.task, true) as u64).min(most_points(study));
        let all = study.point_count();
        all.div_ceil(all.div_ceil(largest).max(1)).max(1)
    }
}

fn most_points(study: &Study) -> u64 {
    MAX_BATCH_SAMPLES.checked_div(study.task.profile_samples as u64).unwrap_or(u64::MAX).max(1)
}
