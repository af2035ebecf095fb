//! One batch: solved without letting a crash spread, and turned into rows.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::Study;
use super::check::flags_of;
use crate::model::{Outcomes, Points, Task};
use crate::store::layout::Block;
use crate::{Error, Result};

/// After this many crashes in one batch the fault is general, and going on would only hide it.
const MAX_CRASHES: usize = 16;

/// Solves the points. After a panic it halves the batch until the point at fault is alone, and leaves that not computed.
pub(crate) fn solve(
    solver: &dyn Fn(&Points) -> Result<Outcomes>,
    task: &Task,
    points: &Points,
    crashes: &mut Vec<String>,
) -> Result<Outcomes> {
    if let Ok(outcomes) = catch_unwind(AssertUnwindSafe(|| solver(points))) {
        return outcomes;
    }
    if crashes.len() == MAX_CRASHES {
        return Err(Error::Failed(format!(
            "the solver keeps crashing, first at {}; try another --backend, and please report this",
            crashes[0]
        )));
    }
    let mut outcomes = Outcomes::new(task, points.len());
    if points.len() == 1 {
        crashes.push(flags_of(task, &points.at(0), 0));
        return Ok(outcomes);
    }
    for half in Vec::from_iter(0..points.len()).chunks(points.len().div_ceil(2).max(1)) {
        outcomes.replace(half, &solve(solver, task, &points.select(half), crashes)?);
    }
    Ok(outcomes)
}

/// The rows and profiles of points that were solved for [`Study::task_to_solve`].
pub(super) fn rows(study: &Study, points: &Points, outcomes: Outcomes, with_parameters: bool) -> Block {
    let solved = study.task_to_solve();
    let (table, profiles) = outcomes.into_rows(&solved, points, with_parameters);
    let mut block = Block { table, profiles };
    study.add_real_columns(&solved, &mut block);
    block
}

/// The columns of a study's result, with no rows.
pub(super) fn no_rows(study: &Study) -> Block {
    rows(study, &study.task.points(&[]), Outcomes::new(&study.task_to_solve(), 0), true)
}
