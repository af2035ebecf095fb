//! A branch of steady states in one parameter, with its stability and its special points.

use std::borrow::Cow;
use std::rc::Rc;

use super::batch::{Kernels, join_all};
use super::stability;
use super::steady::crypt::Crypt;
use super::steady::curves::Curves;
use super::steady::family::{primary_crypt, state_outcome};
use super::steady::line::Line;
use super::steady::polish::Refiner;
use super::steady::summary::Summary;
use super::steady::walk::{Leg, Station, Track, Walk};
use crate::model::results::{BIMODAL_MARGIN, Event};
use crate::model::{Job, Outcome, Parameter, Point, Status, Task};

/// The length along the branch between rows.
const ROW_SPACING: f64 = 0.02;
/// Special points are pinned to this share of the distance between rows.
const SHARPNESS: f64 = 1e-6;

/// One state of a branch or of a boundary.
pub(super) struct Row {
    pub point: Point,
    pub outcome: Outcome,
    pub event: Event,
}

/// The legs of a branch, and why it ends if that is not at its goal.
pub(super) struct Path {
    pub legs: Vec<Leg>,
    pub shortfall: Option<Status>,
}

/// Follows the primary state at `start` along `track`, the line of `vary`, until it reaches `to`.
pub(super) async fn follow(
    track: Track<'_>,
    start: &Point,
    vary: Parameter,
    to: f64,
) -> Result<Path, Status> {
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
    let crypt = primary_crypt(track.kernels, start).await?;
    let station = track.start(crypt, from, heading).await.ok_or(Status::NoConvergence)?;
    let mut walk = Walk::new(track, station, [behind.min(to), behind.max(to)]);
    let mut legs = Vec::new();
    while !walk.has_ended() {
        match walk.next_leg().await {
            Some(leg) => legs.push(leg),
            None if legs.is_empty() => return Err(Status::NoConvergence),
            None => return Ok(Path { legs, shortfall: Some(Status::NoConvergence) }),
        }
    }
    Ok(Path { legs, shortfall: (walk.here.t != to).then_some(Status::BranchTurnsBack) })
}

/// The fold at the end of a leg, pinned more sharply than a walk needs it.
pub(super) async fn sharp_fold(track: Track<'_>, before: &Leg, after: &Leg) -> Rc<Station> {
    let whole = before.joined(after);
    let located = track
        .zero_in(&whole, [whole.from.advance, whole.to.advance], SHARPNESS, async |station| {
            Some(station.advance)
        })
        .await;
    located.map_or_else(|| Rc::clone(&before.to), |(station, _)| Rc::new(station))
}

/// The row of a state. Close to a fold only a parameter that yields lets the mesh be refined.
pub(super) async fn row(
    kernels: Kernels<'_>,
    task: &Task,
    vary: Parameter,
    crypt: &Crypt,
    event: Event,
) -> Row {
    let mut outcome = Err(Status::NotComputed);
    for kernels in kernels.attempts().into_iter().skip(usize::from(event == Event::Fold)) {
        let refiner = Refiner { kernels, tol: task.tol, yielding: (event == Event::Fold).then_some(vary) };
        outcome = state_outcome(refiner, task, Cow::Borrowed(crypt)).await;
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
    let line = Line::along(*start, vary);
    // One state at a time cannot fill a GPU, so the way is found on the CPU.
    let track = Track { kernels: kernels.last_resort(), line: &line };
    let Path { legs, shortfall } = follow(track, start, vary, to).await?;
    let pieces: Vec<Leg> = join_all(legs.iter().map(|leg| track.split(leg, ROW_SPACING))).await.concat();

    let end_of =
        async |(place, piece): (usize, &Leg)| match pieces.get(place + 1).filter(|_| piece.ends_at_fold) {
            Some(next) => {
                row(kernels, task, vary, &sharp_fold(track, piece, next).await.crypt, Event::Fold).await
            }
            None => row(kernels, task, vary, &piece.to.crypt, Event::None).await,
        };
    let first = row(kernels, task, vary, &pieces[0].from.crypt, Event::None).await;
    let ends: Vec<Row> =
        std::iter::once(first).chain(join_all(pieces.iter().enumerate().map(end_of)).await).collect();

    let between = async |(piece, ends): (&Leg, &[Row])| {
        let mut rows = Vec::new();
        for (station, event) in events_in(track, task, piece, ends).await {
            rows.push(row(kernels, task, vary, &station.crypt, event).await);
        }
        rows
    };
    let events = join_all(pieces.iter().zip(ends.windows(2)).map(between)).await;
    let after_each = events.into_iter().chain([Vec::new()]);
    Ok((
        ends.into_iter()
            .zip(after_each)
            .flat_map(|(end, events)| std::iter::once(end).chain(events))
            .collect(),
        shortfall,
    ))
}

/// The special points inside a leg, in order, given the rows at its ends.
async fn events_in(track: Track<'_>, task: &Task, leg: &Leg, ends: &[Row]) -> Vec<(Station, Event)> {
    let refiner = Refiner { kernels: track.kernels, tol: task.tol.min(1e-6), yielding: None };
    // Each watched quantity, with the rank from the right of the eigenvalue for a Hopf point.
    let mut watched = vec![(Event::Sloughing, 0), (Event::Bimodal, 0)];
    let [before, after] = [0, 1].map(|end| task.value(&ends[end].outcome, "n_unstable"));
    if (before - after).abs() >= 2.0 {
        watched.extend(
            (before.min(after) as usize..before.max(after) as usize - 1)
                .step_by(2)
                .map(|rank| (Event::Hopf, rank)),
        );
    }
    let mut found = Vec::new();
    for (event, rank) in watched {
        let measure = async |station: &Station| {
            if event == Event::Hopf {
                return stability::spectrum(refiner, &station.crypt, rank + 1)
                    .await
                    .ok()?
                    .real_parts()
                    .nth(rank);
            }
            let summary = Summary::of(&Curves::of(track.kernels.sampler, &station.crypt), 0.0).ok()?;
            Some(if event == Event::Sloughing {
                summary.sloughing()
            } else {
                summary.prominence() - BIMODAL_MARGIN
            })
        };
        let (Some(first), Some(last)) = (measure(&leg.from).await, measure(&leg.to).await) else { continue };
        if (first < 0.0) != (last < 0.0) {
            let sharpness = if event == Event::Hopf { 100.0 * SHARPNESS } else { SHARPNESS };
            found.extend(
                track
                    .zero_in(leg, [first, last], sharpness, measure)
                    .await
                    .map(|(station, at)| (at, station, event)),
            );
        }
    }
    found.sort_by(|a, b| a.0.total_cmp(&b.0));
    found.into_iter().map(|(_, station, event)| (station, event)).collect()
}
