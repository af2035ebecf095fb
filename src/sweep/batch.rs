//! One batch, solved without letting a crash spread.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::check::flags_of;
use crate::model::{Outcomes, Points, Task};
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
            "the solver keeps crashing, first at {}; try another backend, and please report this",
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
