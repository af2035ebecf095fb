//! A branch of steady states in one parameter, with its stability and its special points.
//! See "Branches and boundaries" in docs/methods.md.

use std::rc::Rc;

use super::executor::join_all;
use super::kernels::Kernels;
use super::stability;
use super::steady::Rejection;
use super::steady::continuation::Continuation;
use super::steady::crypt::Crypt;
use super::steady::estimate::Accuracy;
use super::steady::family::{finish, primary_crypt};
use super::steady::parameter_line::ParameterLine;
use super::steady::predictor_corrector::{BranchArc, BranchPoint, PredictorCorrector};
use super::steady::refinement::Refinement;
use crate::model::results::{BIMODAL_MARGIN, Event};
use crate::model::{Job, Outcome, Parameter, Point, Status, Task};

/// About how many rows a branch has, for sizing a GPU's heap.
pub(super) const USUAL_ROWS: usize = 256;
/// The length along the branch between rows.
const ROW_SPACING: f64 = 0.02;
/// Special points are pinned to this share of the distance between rows.
const SHARPNESS: f64 = 1e-6;
/// An arc is halved, up to so many times, while the leading eigenvalue could have crossed the axis and come back in it.
const MOST_HALVINGS: usize = 6;
/// Its real part is taken to move up to this many times as fast as it does over the arc or its neighbours.
const EIGENVALUE_SPEED_MARGIN: f64 = 2.0;

/// One state of a branch or of a boundary.
#[derive(Clone)]
pub(super) struct Row {
    pub point: Point,
    pub outcome: Outcome,
    pub event: Event,
}

/// The arcs of a branch, and why it ends if that is not at its goal.
pub(super) struct Path<'a> {
    pub arcs: Vec<BranchArc<'a>>,
    pub shortfall: Option<Status>,
}

/// Follows the primary state at `start` along the line of `vary`, until it reaches `to`.
pub(super) async fn follow<'a>(
    stepper: PredictorCorrector<'a, '_>,
    start: &Point,
    vary: Parameter,
    to: f64,
) -> Result<Path<'a>, Status> {
    let from = start.get(vary);
    let heading = (to - from).signum();
    // Folds may carry the branch back past its start, but not for ever, nor out of the model's range.
    let (mut lowest, mut highest) = vary.range(Job::Homeostasis);
    match vary {
        Parameter::L => lowest = from.min(1.001 * start.half_width),
        Parameter::HalfWidth => highest = from.max(start.l / 1.001),
        _ => {}
    }
    let behind = (from - heading * (to - from).abs().max(0.2 * from.abs())).clamp(lowest, highest);
    let crypt = primary_crypt(stepper.kernels, start).await?;
    let first = stepper.start(crypt.into_guess(), from, heading).await.or(Err(Status::NoConvergence))?;
    let mut continuation =
        Continuation::new(stepper, first, [behind.min(to), behind.max(to)]).watching_law(vary);
    let mut arcs = Vec::new();
    while !continuation.has_ended() {
        match continuation.next_arc().await {
            Ok(arc) => arcs.push(arc),
            Err(_) if arcs.is_empty() => return Err(Status::NoConvergence),
            Err(_) => return Ok(Path { arcs, shortfall: Some(Status::NoConvergence) }),
        }
    }
    let why = if continuation.is_crushed() { Status::Crushed } else { Status::BranchTurnsBack };
    Ok(Path { arcs, shortfall: (continuation.here.t != to).then_some(why) })
}

/// The fold at the end of an arc, pinned more sharply than a continuation needs it.
pub(super) async fn sharp_fold<'a>(
    stepper: PredictorCorrector<'a, '_>,
    before: &BranchArc<'a>,
    after: &BranchArc<'a>,
) -> Rc<BranchPoint<'a>> {
    let whole = before.joined(after);
    let advances = [whole.from.advance, whole.to.advance];
    // The tangent feels at first order how far a node is from its kink, so each state gets a mesh of its own.
    let advance = async |point: &BranchPoint<'a>| Some(stepper.remeshed(point).await.ok()?.advance);
    let located = stepper.locate_event(&whole, advances, SHARPNESS, advance).await;
    located.map_or_else(|_| Rc::clone(&before.to), |(point, _)| Rc::new(point))
}

/// The row of a state. Close to a fold only a parameter that yields lets the mesh be refined.
pub(super) async fn row<'a>(
    kernels: Kernels<'a>,
    task: &Task,
    vary: Parameter,
    crypt: &Crypt<'a>,
    event: Event,
) -> Row {
    let accuracy = Accuracy {
        yielding: (event == Event::Fold).then_some(vary),
        has_measures: task.measures,
        ..Accuracy::new(task.tol)
    };
    let mut outcome = Err(Status::NotComputed);
    for kernels in kernels.attempts().into_iter().skip(usize::from(event == Event::Fold)) {
        outcome = async {
            Ok(finish(task, crypt.copied_to(kernels).await.map_err(Rejection::unmet)?, accuracy)
                .await?
                .outcome)
        }
        .await;
        if outcome.is_ok() {
            break;
        }
    }
    Row {
        point: *crypt.point,
        outcome: outcome.unwrap_or_else(|status| kernels.last_resort().failed(task, status)),
        event,
    }
}

/// The rows in the order of the branch, and why it ends if that is not at `to`.
pub(super) async fn trace(
    kernels: Kernels<'_>,
    task: &Task,
    start: &Point,
    vary: Parameter,
    to: f64,
) -> Result<(Vec<Row>, Option<Status>), Status> {
    let line = ParameterLine::along(*start, vary).ending_at(to.max(start.get(vary)));
    // One state at a time cannot fill a GPU, so the way is found on the CPU.
    let stepper = PredictorCorrector::new(kernels.last_resort(), &line);
    let Path { arcs, shortfall } = follow(stepper, start, vary, to).await?;
    let spaced = arcs.iter().map(|arc| stepper.split(arc, (arc.length() / ROW_SPACING).ceil() as usize));
    let mut pieces: Vec<BranchArc> = join_all(spaced).await.concat();

    let end_of = async |index: usize| match pieces.get(index + 1).filter(|_| pieces[index].ends_at_fold) {
        Some(next) => {
            row(kernels, task, vary, &sharp_fold(stepper, &pieces[index], next).await.crypt, Event::Fold)
                .await
        }
        None => row(kernels, task, vary, &pieces[index].to.crypt, Event::None).await,
    };
    let first = row(kernels, task, vary, &pieces[0].from.crypt, Event::None).await;
    let mut ends: Vec<Row> =
        std::iter::once(first).chain(join_all((0..pieces.len()).map(end_of)).await).collect();

    for _ in 0..MOST_HALVINGS {
        let doubtful = may_hide_crossings(task, &pieces, &ends);
        let halve =
            async |index: &usize| match <[BranchArc; 2]>::try_from(stepper.split(&pieces[*index], 2).await) {
                Ok(halves) => {
                    Some((*index, row(kernels, task, vary, &halves[0].to.crypt, Event::None).await, halves))
                }
                Err(_) => None,
            };
        for (index, middle, halves) in join_all(doubtful.iter().map(halve)).await.into_iter().flatten().rev()
        {
            pieces.splice(index..=index, halves);
            ends.insert(index + 1, middle);
        }
    }

    let between = async |index: usize| {
        let mut rows = Vec::new();
        for (point, event) in events_in(stepper, task, &pieces[index], &ends[index..]).await {
            rows.push(row(kernels, task, vary, &point.crypt, event).await);
        }
        rows
    };
    let after_each = join_all((0..pieces.len()).map(between)).await.into_iter().chain([Vec::new()]);
    let rows = ends.into_iter().zip(after_each).flat_map(|(end, events)| std::iter::once(end).chain(events));
    Ok((rows.collect(), shortfall))
}

/// The arcs in which the leading eigenvalue could cross the imaginary axis twice, given the rows at their ends.
fn may_hide_crossings(task: &Task, arcs: &[BranchArc], ends: &[Row]) -> Vec<usize> {
    let leading: Vec<f64> = ends.iter().map(|row| task.value(&row.outcome, "sigma_re")).collect();
    let speed = |index: usize| (leading[index + 1] - leading[index]).abs() / arcs[index].length();
    let is_doubtful = |index: &usize| {
        let arc = &arcs[*index];
        let [before, after] = [leading[*index], leading[index + 1]];
        let fastest = (index.saturating_sub(1)..arcs.len().min(index + 2)).map(speed).fold(0.0, f64::max);
        // At a fold an eigenvalue is zero.
        let is_regular = !arc.starts_at_fold && !arc.ends_at_fold;
        is_regular
            && before * after > 0.0
            && (before + after).abs() < EIGENVALUE_SPEED_MARGIN * fastest * arc.length()
    };
    (0..arcs.len()).filter(is_doubtful).collect()
}

/// The special points inside an arc, in order, given the rows from its start on.
async fn events_in<'a>(
    stepper: PredictorCorrector<'a, '_>,
    task: &Task,
    arc: &BranchArc<'a>,
    ends: &[Row],
) -> Vec<(BranchPoint<'a>, Event)> {
    let accuracy = Accuracy::new(task.tol.min(1e-6));
    // Each watched quantity, with the rank from the right of the eigenvalue for a Hopf point.
    let mut watched = vec![(Event::Sloughing, 0), (Event::Bimodal, 0)];
    let [before, after] = [0, 1].map(|end| task.value(&ends[end].outcome, "n_unstable"));
    if (before - after).abs() >= 2.0 {
        let ranks = before.min(after) as usize..before.max(after) as usize - 1;
        watched.extend(ranks.step_by(2).map(|rank| (Event::Hopf, rank)));
    }
    let mut found = Vec::new();
    for (event, rank) in watched {
        let measure = async |point: &BranchPoint<'a>| {
            if event == Event::Sloughing {
                return Some(point.crypt.solution.landmarks.sloughing);
            }
            let crypt = point.crypt.copied_to(stepper.kernels).await.ok()?;
            match event {
                Event::Hopf => {
                    stability::spectrum_of(crypt, accuracy, rank + 1).await.ok()?.real_parts().nth(rank)
                }
                _ => Some(
                    Refinement::of(crypt, accuracy, None).await.ok()?.estimate.prominence() - BIMODAL_MARGIN,
                ),
            }
        };
        let (Some(first), Some(last)) = (measure(&arc.from).await, measure(&arc.to).await) else { continue };
        if (first < 0.0) != (last < 0.0) {
            let sharpness = if event == Event::Hopf { 100.0 * SHARPNESS } else { SHARPNESS };
            let located = stepper.locate_event(arc, [first, last], sharpness, measure).await;
            found.extend(located.map(|(point, distance)| (distance, point, event)));
        }
    }
    found.sort_by(|a, b| a.0.total_cmp(&b.0));
    found.into_iter().map(|(_, point, event)| (point, event)).collect()
}
