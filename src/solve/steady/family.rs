//! Solves points that differ only in l and σ by the path that defines their states, which they share.

use std::collections::HashMap;

use num_complex::Complex64;
use smallvec::SmallVec;

use super::crypt::{Crypt, Likeness};
use super::estimate::Accuracy;
use super::neighbours::Anchor;
use super::predictor_corrector::PredictorCorrector;
use super::primary::{Crossings, Search, along_length};
use super::refinement::Refinement;
use super::{Rejection, density};
use crate::model::outcomes::is_open;
use crate::model::results::RealismResults;
use crate::model::{Job, Outcome, Parameter, Point, Points, Status, Task};
use crate::solve::executor::join_all;
use crate::solve::kernels::Kernels;
use crate::solve::stability::{self, Precedent};

/// The indices of some points, grouped into families in the order of their first members.
pub fn families(task: &Task, points: &Points, indices: &[usize]) -> Vec<Vec<usize>> {
    let is_shared = |parameter| !matches!(parameter, Parameter::L | Parameter::SigmaRe | Parameter::SigmaIm);
    let shared: Vec<_> = points.columns().iter().filter(|(parameter, _)| is_shared(*parameter)).collect();
    let mut families = Vec::<Vec<usize>>::new();
    let mut known = HashMap::new();
    for &index in indices {
        // A point whose material ends before the usual corner has a path of its own.
        let corner =
            if task.growth.has_material() { task.growth.path_corner(&points.at(index)).l } else { 0.0 };
        let values = shared.iter().map(|(_, values)| values[index]).chain([corner]);
        let key: SmallVec<[u64; 4]> = values.map(f64::to_bits).collect();
        let family = *known.entry(key).or_insert(families.len());
        families.resize_with(families.len().max(family + 1), Vec::new);
        families[family].push(index);
    }
    families
}

/// A point of a family, and what has been found for it.
pub struct Member<'a> {
    pub index: usize,
    pub point: Point,
    pub states: Vec<Outcome>,
    /// Its neighbours can start from this, if it is wanted on some kernels.
    pub anchor: Option<Box<Anchor<'a>>>,
}

impl Member<'_> {
    pub fn new(index: usize, point: Point) -> Self {
        Self { index, point, states: Vec::new(), anchor: None }
    }
}

/// Finds the states of the members, which come back in the order of their lengths. Their anchors, if wanted, are
/// left on the kernels `anchors_on`.
pub async fn solve<'a>(
    kernels: Kernels<'a>,
    task: &Task,
    mut members: Vec<Member<'a>>,
    anchors_on: Option<Kernels<'a>>,
) -> Vec<Member<'a>> {
    let line = along_length(&members[0].point);
    let stepper = PredictorCorrector::new(kernels.rough(), &line);
    members.sort_by(|a, b| a.point.l.total_cmp(&b.point.l));
    let alike: Vec<&mut [Member]> = members.chunk_by_mut(|a, b| a.point.l == b.point.l).collect();
    let lengths: Vec<f64> = alike.iter().map(|members| members[0].point.l).collect();
    let found = Box::pin(Search::run(stepper, &lengths, task.all_states)).await;
    let jobs = found.into_iter().zip(alike);
    join_all(
        jobs.map(|(crossings, members)| {
            at_one_length(kernels, stepper, task, crossings, members, anchors_on)
        }),
    )
    .await;
    members
}

/// The primary state of one point, with a second attempt if it needs one.
pub async fn solve_one(kernels: Kernels<'_>, task: &Task, point: &Point) -> Option<Outcome> {
    let mut states = Vec::new();
    for kernels in kernels.attempts().into_iter().skip(usize::from(kernels.is_retry)) {
        if states.first().is_none_or(|state: &Outcome| is_open(state.status)) {
            states = solve(kernels, task, vec![Member::new(0, *point)], None).await.pop()?.states;
        }
    }
    states.into_iter().next()
}

/// Finds the states of points that differ only in σ.
async fn at_one_length<'a>(
    kernels: Kernels<'a>,
    stepper: PredictorCorrector<'a, '_>,
    task: &Task,
    mut crossings: Crossings<'a>,
    members: &mut [Member<'a>],
    anchors_on: Option<Kernels<'a>>,
) {
    let in_doubt = (crossings.is_doubtful && !kernels.is_retry).then_some((Status::NoConvergence, f64::NAN));
    if let Some((status, fold_l)) = in_doubt.or(crossings.failure()) {
        let point = &members[0].point;
        let length = crossings.l.max(task.growth.path_corner(point).l);
        let status = if kernels.is_retry { task.growth.blame(point, length, status) } else { status };
        return add_to_all(members, Outcome { fold_l, ..kernels.failed(task, status) });
    }
    let accuracy = Accuracy::of(task);
    let mut landed: Vec<Likeness> = Vec::new();
    for arc in std::mem::take(&mut crossings.arcs) {
        let Ok(crypt) = async { stepper.solve_at(&arc, crossings.l).await?.moved_to(kernels).await }.await
        else {
            add_to_all(members, kernels.failed(task, Status::NoConvergence));
            continue;
        };
        drop(arc);
        // The branch from flat is often the deep branch, met from its other end.
        if landed.iter().any(|known| known.is_same_state(&crypt.likeness())) {
            continue;
        }
        landed.push(crypt.likeness());
        if task.job == Job::Determinant {
            Box::pin(add_determinants(task, crypt, members)).await;
            continue;
        }
        match finish(task, crypt, accuracy).await {
            Ok(Finished { outcome, refinement, precedent }) => {
                add_to_all(members, outcome);
                if let Some((kernels, coarser)) = anchors_on.zip(refinement.coarser) {
                    members[0].anchor = Anchor::on(kernels, coarser, crossings.path, precedent).await;
                }
            }
            Err(status) => add_to_all(members, kernels.failed(task, status)),
        }
    }
}

fn add_to_all(members: &mut [Member], state: Outcome) {
    let copies = std::iter::repeat_n(state, members.len());
    members.iter_mut().zip(copies).for_each(|(member, state)| member.states.push(state));
}

async fn add_determinants(task: &Task, crypt: Crypt<'_>, members: &mut [Member<'_>]) {
    let kernels = crypt.kernels;
    let accuracy = Accuracy::of(task);
    let mut profile = Ok(None);
    if task.profile_samples > 0 {
        let refined = async {
            Refinement::of(crypt.copied_to(kernels).await.map_err(Rejection::unmet)?, accuracy, None)
                .await?
                .refine_to_tolerance(task.sampling())
                .await
        };
        profile = refined.await.map(|outcome| outcome.profile);
    }
    let sigmas: Vec<Complex64> =
        members.iter().map(|member| Complex64::new(member.point.sigma_re, member.point.sigma_im)).collect();
    for (member, outcome) in members.iter_mut().zip(stability::determinants(crypt, task.tol, &sigmas).await) {
        let outcome = outcome.and_then(|outcome| Ok(Outcome { profile: profile.clone()?, ..outcome }));
        member.states.push(outcome.unwrap_or_else(|status| kernels.failed(task, status)));
    }
}

/// A state's row, and what its neighbours can use.
pub struct Finished<'a> {
    pub outcome: Outcome,
    refinement: Refinement<'a>,
    precedent: Option<Precedent>,
}

/// The homeostasis columns of a state, and its stability if the task asks for that.
pub async fn finish<'a>(task: &Task, crypt: Crypt<'a>, accuracy: Accuracy) -> Result<Finished<'a>, Status> {
    let mut refinement =
        Refinement::of(crypt, accuracy, task.stability.then(density::for_eigenvalues)).await?;
    let mut outcome = refinement.refine_to_tolerance(task.sampling()).await?;
    let mut precedent = None;
    let measures = refinement.estimate.measures();
    if task.stability {
        // Boxed, so that states without stability do not carry its large future.
        precedent = Box::pin(stability::append(&mut refinement, &mut outcome)).await?;
    }
    outcome.values.extend(measures.into_iter().flatten());
    if accuracy.has_measures && task.stability {
        outcome.values.extend(RealismResults::of(|name| task.value(&outcome, name)));
    }
    Ok(Finished { outcome, refinement, precedent })
}

/// The primary state of one point, on a coarse mesh.
pub async fn primary_crypt<'a>(kernels: Kernels<'a>, point: &Point) -> Result<Crypt<'a>, Status> {
    primary_or_fold(kernels, point).await.map_err(|(status, _)| status)
}

/// The same, with the length at which the branch turns back if it does.
pub async fn primary_or_fold<'a>(kernels: Kernels<'a>, point: &Point) -> Result<Crypt<'a>, (Status, f64)> {
    kernels.growth().check_material(point, point.l).map_err(|status| (status, f64::NAN))?;
    let line = along_length(point);
    let stepper = PredictorCorrector::new(kernels, &line);
    let crossings = Search::run(stepper, &[point.l], false).await.remove(0);
    if let Some(failure) = crossings.failure() {
        return Err(failure);
    }
    stepper.solve_at(&crossings.arcs[0], point.l).await.or(Err((Status::NoConvergence, f64::NAN)))
}
