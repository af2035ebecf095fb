//! Solves a batch of steady crypts: some by their whole paths, and those of a dense grid from their neighbours.

use super::Rejection;
use super::family::{self, Member};
use super::grid::{GridOrder, Round, Stencil};
use super::neighbours::Anchor;
use super::rows::{Next, Rows};
use super::table::Table;
use crate::Result;
use crate::backend::Record;
use crate::backend::records::{Cell, Coefficients};
use crate::model::{Job, Outcomes, Points, Task};
use crate::solve::kernels::Kernels;
use crate::solve::table::Calls;

/// The heap that a job may need: for a path, and for each segment of a state's first mesh. That is for the guess and
/// two or three meshes, and with stability for the linearisations of two.
const PATH_QUADS: usize = 1000;
const HALF_STATES: usize = 7;
const LINEARISATIONS: usize = 3;
/// What is assumed of a state that has no neighbour to go by.
const USUAL_SEGMENTS: usize = 24;
/// A path takes some fifty trips. In a large batch, fewer paths than this cost the host less on the CPU.
const ENOUGH_PATHS_FOR_GPU: usize = 512;
const LARGE_BATCH: usize = 2048;
/// On the CPU a table has rows for so many full SIMD vectors. Fewer would leave lanes empty, and more would leave the cache.
const VECTORS_IN_TABLE: usize = 32;
/// A stage with less than one in so many rows waits for the rows of the next table, since a small dispatch takes a card
/// as long as a large one.
const ROWS_OVER_STRAGGLERS: usize = 5;
/// A row that found the heap full is given this many times the room.
const MORE_ROOM: usize = 4;

struct Map<'a, 'batch> {
    kernels: Kernels<'a>,
    task: &'batch Task,
    points: &'batch Points,
    outcomes: &'batch mut Outcomes,
    anchors: Vec<Option<Box<Anchor<'a>>>>,
    /// Whether a later round needs the anchors of this one.
    keeps_anchors: bool,
}

/// Whether so many of these points could start from neighbours that they should be solved together.
pub fn is_dense(task: &Task, points: &Points) -> bool {
    task.job == Job::Homeostasis
        && !task.all_states
        && 4 * GridOrder::of(points).seeds.len() <= 3 * points.len()
}

/// Fills in the states of each point, unless its job is given up.
pub fn solve(
    kernels: Kernels<'_>,
    task: &Task,
    points: &Points,
    uses_neighbours: bool,
    outcomes: &mut Outcomes,
) -> Result<()> {
    let GridOrder { seeds, rounds } =
        match uses_neighbours && task.job == Job::Homeostasis && !task.all_states {
            true => GridOrder::of(points),
            false => GridOrder { seeds: (0..points.len()).collect(), rounds: Vec::new() },
        };
    let keeps_anchors = !rounds.is_empty();
    let anchors = (0..if keeps_anchors { points.len() } else { 0 }).map(|_| None).collect();
    let mut map = Map { kernels, task, points, outcomes, anchors, keeps_anchors };
    map.take_paths(&seeds)?;
    if rounds.is_empty() {
        return Ok(());
    }
    let mut calls = Calls::new(kernels);
    let mut rows = Rows::with_capacity(map.most_rows().min(points.len()), task.stability);
    for (number, round) in rounds.iter().enumerate() {
        map.keeps_anchors = number + 1 < rounds.len();
        map.solve_round(round, &mut calls, &mut rows)?;
    }
    Ok(())
}

fn quads_per_segment(task: &Task) -> usize {
    // Each tenth of the tolerance takes one more mesh, and about doubles the memory.
    let tightness = (Job::Homeostasis.default_tolerance() / task.tol).max(1.0).powf(0.3);
    let needs_linearisation = task.stability || task.job == Job::Determinant;
    let is_extended = task.growth.is_extended();
    let linearisations =
        usize::from(needs_linearisation) * LINEARISATIONS * Coefficients::stored_quads(is_extended);
    (tightness * (HALF_STATES * Cell::stored_quads(is_extended) / 2 + linearisations) as f64) as usize
}

impl<'a> Map<'a, '_> {
    fn most_rows(&self) -> usize {
        if self.kernels.target.on_gpu { usize::MAX } else { VECTORS_IN_TABLE * self.kernels.queue().lanes }
    }

    fn solve_round(&mut self, round: &Round, calls: &mut Calls<'a>, rows: &mut Rows<'a>) -> Result<()> {
        let quads = quads_per_segment(self.task);
        let (crowded, mut rejected): (Vec<_>, Vec<_>) =
            (self.solve_tables(round.stencils(), quads, calls, rows)?)
                .into_iter()
                .partition(|(_, why)| *why == Rejection::HeapFull);
        rejected.extend(self.solve_tables(
            crowded.iter().map(|(stencil, _)| *stencil),
            MORE_ROOM * quads,
            calls,
            rows,
        )?);
        log::debug!(
            "{} points found the heap full, and {} could not start from neighbours",
            crowded.len(),
            rejected.len()
        );
        let mut left: Vec<usize> = rejected.iter().map(|(stencil, _)| stencil.point).collect();
        left.sort_unstable();
        self.take_paths(&left)
    }

    /// Solves points in as few tables as fit the heap, and returns those that were rejected.
    fn solve_tables(
        &mut self,
        stencils: impl Iterator<Item = Stencil> + Clone,
        quads_per_segment: usize,
        calls: &mut Calls<'a>,
        rows: &mut Rows<'a>,
    ) -> Result<Vec<(Stencil, Rejection)>> {
        let quads_of = |anchors: &[Option<Box<Anchor>>], stencil: &Stencil| {
            anchors[stencil.sources[0]].as_ref().map_or(0, |anchor| anchor.state.segments) * quads_per_segment
        };
        let most_rows = self.most_rows();
        let mut quads_left: usize = stencils.clone().map(|stencil| quads_of(&self.anchors, &stencil)).sum();
        let mut stencils = stencils.peekable();
        let mut rejected = Vec::new();
        while stencils.peek().is_some() {
            // Equal tables, so that the last is no small one.
            let aim = quads_left / quads_left.div_ceil(self.kernels.room().max(1)).max(1);
            let mut quads = 0;
            while let Some(stencil) = stencils.next_if(|_| quads <= aim && rows.len() < most_rows) {
                quads += quads_of(&self.anchors, &stencil);
                rows.push(stencil);
            }
            quads_left -= quads;
            let table = Table {
                kernels: self.kernels,
                task: self.task,
                points: self.points,
                anchors: &self.anchors,
                makes_anchors: self.keeps_anchors,
            };
            let least_rows =
                if stencils.peek().is_some() { rows.len().div_ceil(ROWS_OVER_STRAGGLERS) } else { 1 };
            table.advance(calls, rows, least_rows, self.outcomes)?;
            rows.remove_ended(|row, roots| {
                if let Next::Rejected(why) = row.next {
                    log::trace!("point {} is rejected: {why:?}", row.stencil.point);
                    rejected.push((row.stencil, why));
                } else if self.keeps_anchors {
                    self.anchors[row.stencil.point] = row.take_anchor(roots, &self.anchors);
                }
            });
        }
        Ok(rejected)
    }

    fn take_paths(&mut self, indices: &[usize]) -> Result<()> {
        let Self { task, points, keeps_anchors, .. } = *self;
        let families = family::families(task, points, indices);
        if families.is_empty() {
            return Ok(());
        }
        let is_few = points.len() >= LARGE_BATCH && indices.len() < ENOUGH_PATHS_FOR_GPU;
        let kernels = if is_few { self.kernels.on_cpu() } else { self.kernels };
        let anchors_on = keeps_anchors.then_some(self.kernels);
        let care = if kernels.is_retry { 4 } else { 1 };
        let state_quads = USUAL_SEGMENTS * quads_per_segment(task);
        let jobs = families.iter().map(|family| {
            let lengths = family.chunk_by(|a, b| points.length(*a) == points.length(*b)).count();
            let members = family.iter().map(|index| Member::new(*index, points.at(*index))).collect();
            (care * (PATH_QUADS + lengths * state_quads), family::solve(kernels, task, members, anchors_on))
        });
        kernels.run(jobs, |_, members| {
            for Member { index, states, anchor, .. } in members {
                self.outcomes.set(index, states);
                if keeps_anchors {
                    self.anchors[index] = anchor;
                }
            }
        })
    }
}
