//! Whether a steady crypt holds: its eigenvalues, its determinant, and its elastic stability.
//! See "Stability" in docs/methods.md.

mod contour;
mod determinant;
mod precedent;
mod roots;
mod spectrum;
pub(super) mod table;

use num_complex::Complex64;

use super::steady::crypt::Crypt;
use super::steady::estimate::Accuracy;
use super::steady::refinement::Refinement;
use super::steady::{Rejection, density};
use crate::backend::records::ElasticArguments;
use crate::model::results::{DeterminantResults, SPECTRAL_SLACK};
use crate::model::{Outcome, Status};
use determinant::{Determinant, logarithm, principal};
pub(super) use precedent::Precedent;
use roots::{Hints, Secant};
pub(super) use spectrum::Demand;
use spectrum::{Candidates, Spectrum, Verdict};

/// At least `count` eigenvalues of a solved state.
pub(super) async fn spectrum_of(
    crypt: Crypt<'_>,
    accuracy: Accuracy,
    count: usize,
) -> Result<Spectrum, Status> {
    let mut refinement = Refinement::of(crypt, accuracy, Some(density::for_eigenvalues())).await?;
    Ok(spectrum(&mut refinement, count).await?.0)
}

/// The roots are counted and found on one mesh, and confirmed on the next.
async fn spectrum(refinement: &mut Refinement<'_>, count: usize) -> Result<(Spectrum, Precedent), Status> {
    let tol = refinement.accuracy.tol;
    let Crypt { kernels, ref point, .. } = refinement.finest.crypt;
    let demand = Demand::new(kernels, point.rho, refinement.estimate.meshes, count, tol);
    while !refinement.estimate.can_count_roots(tol) {
        refinement.refine().await?;
    }
    let mut searches_may_fail = usize::from(kernels.is_retry);
    let mut candidates = None::<Candidates>;
    loop {
        let fine = Determinant::of(&refinement.finest.crypt).await.map_err(Rejection::unmet)?;
        match &mut candidates {
            Some(known) if known.count_holds() => {
                for found in &mut known.found {
                    *found = Secant::new(found.root, demand.root_tol()).on(&fine).await;
                }
            }
            _ => {
                let coarser =
                    refinement.coarser.as_ref().expect("roots are counted on the second finest mesh");
                let coarse = Determinant::of(coarser).await.map_err(Rejection::unmet)?;
                let hints = candidates.as_ref().map_or_else(Hints::default, Candidates::hints);
                candidates = match demand.search(&coarse, &fine, &hints).await {
                    Ok(found) => Some(found),
                    Err(Status::RootsUnresolved) if searches_may_fail > 0 => None,
                    Err(status) => return Err(status),
                };
                searches_may_fail -= usize::from(candidates.is_none());
            }
        }
        if let Some(known) = &mut candidates
            && let Some(spectrum) = demand.judge(&mut known.found, fine.rho)?
        {
            return Ok((spectrum, known.precedent.clone()));
        }
        drop(fine);
        refinement.refine().await.or(Err(Status::RootsUnresolved))?;
    }
}

/// Adds the stability columns to a state's outcome. Returns what its neighbours can start from.
pub(super) async fn append(
    refinement: &mut Refinement<'_>,
    outcome: &mut Outcome,
) -> Result<Option<Precedent>, Status> {
    let Crypt { kernels, point, state, .. } = &refinement.finest.crypt;
    let rho = point.slowest_relaxation();
    let elastic = kernels.call(state.segments, point, &[&ElasticArguments { state: state.address() }]).await;
    let found = spectrum(refinement, 1).await;
    let precedent = found.as_ref().ok().map(|(_, precedent)| precedent.clone());
    let verdict = Verdict::of(found.map(|(spectrum, _)| spectrum), elastic.first(), rho)?;
    outcome.status = verdict.status;
    outcome.error = outcome.error.max(verdict.error);
    outcome.values.extend(verdict.results);
    Ok(precedent.filter(|_| verdict.status == Status::Ok))
}

/// D at each σ, for one solved state.
pub(super) async fn determinants(
    crypt: Crypt<'_>,
    tol: f64,
    sigmas: &[Complex64],
) -> Vec<Result<Outcome, Status>> {
    let kernels = crypt.kernels;
    let mut outcomes = vec![Err(Status::ToleranceNotMet); sigmas.len()];
    // Each σ that is still open, with its value on the last mesh.
    let mut open: Vec<(usize, Complex64)> =
        (0..sigmas.len()).map(|index| (index, Complex64::from(f64::NAN))).collect();
    let refine = async {
        let accuracy = Accuracy::new(0.1 * tol);
        let mut refinement = Refinement::of(crypt, accuracy, Some(density::for_determinant())).await?;
        while !refinement.estimate.has_law_in_view(accuracy.tol) {
            refinement.refine().await?;
        }
        loop {
            let determinant = Determinant::of(&refinement.finest.crypt).await.map_err(Rejection::unmet)?;
            let calls: Vec<_> = open.iter().map(|(index, _)| determinant.at(sigmas[*index], false)).collect();
            for ((index, last), call) in open.iter_mut().zip(calls) {
                let value = logarithm(call.await, Complex64::ONE);
                let error = principal(value - *last).norm() / SPECTRAL_SLACK;
                if error <= tol {
                    let results = DeterminantResults { log_abs_det: value.re, arg_det: value.im };
                    outcomes[*index] = Ok(kernels.ok(results.into(), error));
                }
                *last = value;
            }
            open.retain(|(index, _)| outcomes[*index].is_err());
            if open.is_empty() {
                return Ok::<(), Status>(());
            }
            refinement.refine().await?;
        }
    };
    refine.await.ok();
    outcomes
}
