//! Solves points that differ only in l and σ, and so share the way to their states.

use std::borrow::Cow;
use std::collections::HashMap;

use num_complex::Complex64;

use super::crypt::{Crypt, Likeness};
use super::line::Line;
use super::polish::Refiner;
use super::primary::{Crossings, Search, along_length};
use super::walk::Track;
use crate::model::{Job, Outcome, Point, Status, Task};
use crate::solve::batch::{Kernels, join_all};
use crate::solve::stability;

/// The places of the points in each family, in the order of their first members.
pub fn families(points: &[Point]) -> Vec<Vec<usize>> {
    let shared = |point: &Point| {
        let built_in = [
            point.k,
            point.phi,
            point.sigma_w,
            point.rho,
            point.n_star,
            point.stretchability,
            point.half_width,
        ];
        (built_in.map(f64::to_bits), point.user.map(f64::to_bits), point.law as u8, point.mode)
    };
    let (mut families, mut places) = (Vec::<Vec<usize>>::new(), HashMap::new());
    let mut start = 0;
    for run in points.chunk_by(|a, b| shared(a) == shared(b)) {
        let place = *places.entry(shared(&run[0])).or_insert(families.len());
        families.resize_with(families.len().max(place + 1), Vec::new);
        families[place].extend(start..start + run.len());
        start += run.len();
    }
    families
}

/// A point, and the states found for it so far.
struct Member<'a> {
    place: usize,
    point: &'a Point,
    states: Vec<Outcome>,
}

impl Member<'_> {
    fn is_open(&self) -> bool {
        self.states.is_empty() || self.states.iter().any(|state| state.status.is_solver_failure())
    }
}

/// The states of each point of one family.
pub async fn solve(
    kernels: Kernels<'_>,
    task: &Task,
    points: impl Iterator<Item = &Point>,
) -> Vec<Vec<Outcome>> {
    let mut members: Vec<Member> =
        points.enumerate().map(|(place, point)| Member { place, point, states: Vec::new() }).collect();
    let line = along_length(members[0].point);
    for kernels in kernels.attempts() {
        members.sort_by(|a, b| b.is_open().cmp(&a.is_open()).then(a.point.l.total_cmp(&b.point.l)));
        let count = members.partition_point(Member::is_open);
        if count == 0 {
            break;
        }
        let open: Vec<&mut [Member]> = members[..count].chunk_by_mut(|a, b| a.point.l == b.point.l).collect();
        let track = Track { kernels: kernels.rough(), line: &line };
        let lengths: Vec<f64> = open.iter().map(|members| members[0].point.l).collect();
        let found = Search::run(track, &lengths, task.all_states).await;
        join_all(
            found
                .into_iter()
                .zip(open)
                .map(|(crossings, members)| at_one_length(kernels, &line, task, crossings, members)),
        )
        .await;
    }
    members.sort_by_key(|member| member.place);
    members.into_iter().map(|member| member.states).collect()
}

/// Finds the states of points that differ only in σ.
async fn at_one_length(
    kernels: Kernels<'_>,
    line: &Line,
    task: &Task,
    crossings: Crossings,
    members: &mut [Member<'_>],
) {
    members.iter_mut().for_each(|member| member.states = Vec::with_capacity(1));
    let in_doubt =
        (crossings.is_doubtful && !kernels.is_last_resort).then_some((Status::NoConvergence, f64::NAN));
    if let Some((status, fold_l)) = in_doubt.or(crossings.failure()) {
        let point = members[0].point;
        let length = crossings.l.max(point.path_corner().l);
        let status = if kernels.is_last_resort { task.growth.blame(point, length, status) } else { status };
        return add_to_all(members, Outcome { fold_l, ..kernels.failed(task, status) });
    }
    let (track, refiner) =
        (Track { kernels: kernels.rough(), line }, Refiner { kernels, tol: task.tol, yielding: None });
    let mut landed: Vec<Likeness> = Vec::new();
    for leg in &crossings.legs {
        let Some(crypt) = track.land(leg, crossings.l).await else {
            add_to_all(members, kernels.failed(task, Status::NoConvergence));
            continue;
        };
        if crossings.legs.len() > 1 {
            // The branch from flat is often the deep branch, met from its other end.
            if landed.iter().any(|known| known.is_same_state(&crypt.likeness())) {
                continue;
            }
            landed.push(crypt.likeness());
        }
        if task.job == Job::Determinant {
            Box::pin(add_determinants(refiner, task, crypt, members)).await;
        } else {
            let outcome = state_outcome(refiner, task, Cow::Owned(crypt)).await;
            add_to_all(members, outcome.unwrap_or_else(|status| kernels.failed(task, status)));
        }
    }
}

fn add_to_all(members: &mut [Member], state: Outcome) {
    let copies = std::iter::repeat_n(state, members.len());
    members.iter_mut().zip(copies).for_each(|(member, state)| member.states.push(state));
}

async fn add_determinants(refiner: Refiner<'_>, task: &Task, crypt: Crypt, members: &mut [Member<'_>]) {
    let sigmas: Vec<Complex64> =
        members.iter().map(|member| Complex64::new(member.point.sigma_re, member.point.sigma_im)).collect();
    let outcomes = stability::determinants(refiner, &crypt, &sigmas).await;
    let mut profile = Ok(None);
    if task.profile_samples > 0 {
        profile =
            refiner.polish(Cow::Owned(crypt), task.profile_samples).await.map(|outcome| outcome.profile);
    }
    for (member, outcome) in members.iter_mut().zip(outcomes) {
        let outcome = outcome.and_then(|outcome| Ok(Outcome { profile: profile.clone()?, ..outcome }));
        member.states.push(outcome.unwrap_or_else(|status| refiner.kernels.failed(task, status)));
    }
}

/// The homeostasis columns of a state, and its stability if the task asks for that.
pub async fn state_outcome(
    refiner: Refiner<'_>,
    task: &Task,
    crypt: Cow<'_, Crypt>,
) -> Result<Outcome, Status> {
    if !task.stability {
        return refiner.polish(crypt, task.profile_samples).await;
    }
    let outcome = refiner.polish(Cow::Borrowed(&crypt), task.profile_samples).await?;
    // Boxed, so that states without stability do not carry its large future.
    Box::pin(stability::append(refiner, &crypt, outcome)).await
}

/// The primary state of one point, on a coarse mesh.
pub async fn primary_crypt(kernels: Kernels<'_>, point: &Point) -> Result<Crypt, Status> {
    let line = along_length(point);
    let track = Track { kernels, line: &line };
    let crossings = Search::run(track, &[point.l], false).await.remove(0);
    if let Some((status, _)) = crossings.failure() {
        return Err(status);
    }
    track.land(&crossings.legs[0], point.l).await.ok_or(Status::NoConvergence)
}
