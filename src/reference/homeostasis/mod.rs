//! The steady crypt: find its states on a coarse mesh, then refine each until its results stand still.

mod continuation;
pub(super) mod equations;
pub(super) mod meshing;
mod report;
mod stability;
pub(super) mod states;

use num_complex::Complex64;

use self::equations::{Shape, upright};
use self::meshing::{Resolution, solve_on_fitted_mesh};
use self::stability::is_confirmed;
pub(super) use self::stability::{Reach, rightmost, rootless_edge};
use super::Failure;
use super::answer::{Answer, refine};
use super::law::Tissue;
use super::measures::realism;
use crate::model::results::SPECTRAL_SLACK;
use crate::model::{Job, Status, Task};

const LEVELS: usize = 6;

/// The answers for the states that `wanted` picks by number, each to `tol`.
pub fn answers<const N: usize>(
    task: &Task,
    tissue: Tissue,
    tol: f64,
    reach: Reach,
    wanted: impl Fn(usize) -> bool,
) -> Vec<Result<Answer, Failure>> {
    match states::find::<N>(tissue, task.all_states) {
        Ok(shapes) => (shapes.into_iter().enumerate())
            .filter(|(state, _)| wanted(*state))
            .map(|(_, shape)| Ok(answer(task, &tissue, shape, tol, reach)?))
            .collect(),
        Err(failure) => vec![Err(failure)],
    }
}

/// What `task` asks of the state near `shape`, to `tol`.
fn answer<const N: usize>(
    task: &Task,
    tissue: &Tissue,
    mut shape: Shape<N>,
    tol: f64,
    reach: Reach,
) -> Result<Answer, Status> {
    let point = &tissue.point;
    let rho = tissue.point.slowest_relaxation();
    let mut fading = (task.job == Job::Determinant).then_some(point.sigma_re + rho);
    let mut roots = Vec::new();
    let mut in_doubt = false;
    // The mesh is fitted to the state, and its disturbances are rougher than it is.
    let head_start = usize::from(task.stability || task.job == Job::Determinant);
    let answer = refine(tol, LEVELS, |level| {
        shape = upright(
            tissue,
            solve_on_fitted_mesh(
                tissue,
                &shape,
                Resolution { fading, ..Resolution::level(tol, head_start + level) },
            )?,
        );
        let mut readings: Vec<_> = match task.job {
            Job::Determinant => stability::determinant_readings(tissue, &shape)?.into(),
            _ => report::readings(tissue, &shape)?.into(),
        };
        if task.stability && task.job == Job::Homeostasis {
            // If no root shows on this mesh, the next is made for one at the very edge.
            fading = Some(0.0);
            let coarser = std::mem::replace(&mut roots, rightmost(tissue, &shape, 1, tol, reach)?);
            fading = Some(roots.first().map_or(rootless_edge(point), |root| root.re) + rho);
            in_doubt = roots.first().map_or(!coarser.is_empty(), |root| !is_confirmed(root, &coarser, rho));
            readings.extend(Vec::from(stability::readings(tissue, &shape, &roots)?));
        }
        let sampling = task.sampling();
        if sampling.has_measures {
            readings.extend(report::measures(tissue, &shape));
            readings.extend(task.stability.then(|| realism(task, &readings)));
        }
        let profile = (!sampling.is_empty()).then(|| report::profile(tissue, &shape, sampling));
        let is_rootless = task.stability && task.job == Job::Homeostasis && roots.is_empty();
        let status = if is_rootless { Status::StableWithoutRoots } else { Status::Ok };
        Ok(Answer { in_doubt, status, ..Answer::new(readings, profile) })
    });
    if in_doubt { Err(Status::RootsUnresolved) } else { answer }
}

/// Up to `count` rightmost eigenvalues of the primary state: as many as two meshes agree on.
pub fn spectrum<const N: usize>(tissue: &Tissue, count: usize, tol: f64) -> Result<Vec<Complex64>, Status> {
    let mut shape = states::find::<N>(*tissue, false).map_err(|failure| failure.status)?.swap_remove(0);
    if count == 0 {
        return Ok(Vec::new());
    }
    let rho = tissue.point.slowest_relaxation();
    let (mut coarser, mut agreed): (Vec<Complex64>, _) = (Vec::new(), Vec::new());
    for level in 0..LEVELS {
        let fading = Some(coarser.get(count - 1).map_or(0.0, |root| root.re + rho));
        shape = solve_on_fitted_mesh(
            tissue,
            &shape,
            Resolution { fading, ..Resolution::level(tol.min(1e-6), level) },
        )?;
        let roots = rightmost(tissue, &shape, count, tol, Reach::Utmost).unwrap_or_default();
        let accurate = |root: &Complex64| {
            let allowed = 0.5 * SPECTRAL_SLACK * tol * root.norm().max(1.0);
            is_confirmed(root, &coarser, rho) && coarser.iter().any(|other| (root - other).norm() <= allowed)
        };
        let leading: Vec<Complex64> = roots.iter().copied().take(count).take_while(accurate).collect();
        let stalled = level > 2 && leading.len() <= agreed.len();
        if leading.len() >= agreed.len() {
            agreed = leading;
        }
        if agreed.len() == count || stalled {
            break;
        }
        coarser = roots;
    }
    if !agreed.is_empty() {
        return Ok(agreed);
    }
    let is_rootless = rightmost(tissue, &shape, 1, tol, Reach::Usual)?.is_empty();
    Err(if is_rootless { Status::StableWithoutRoots } else { Status::RootsUnresolved })
}
