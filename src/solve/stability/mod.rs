//! Whether a steady crypt holds: its eigenvalues, its determinant, and its elastic stability.

mod contour;
mod determinant;
pub(super) mod elastic;
mod roots;

use num_complex::Complex64;

use super::batch::join_all;
use super::steady::crypt::Crypt;
use super::steady::mesh::Density;
use super::steady::polish::Refiner;
use super::steady::stages::Stages;
use crate::model::results::SPECTRAL_SLACK;
use crate::model::{Outcome, Status};
use determinant::{Determinant, principal};

/// The rightmost eigenvalues of a state.
pub(super) struct Spectrum {
    /// Rightmost first, a pair once with Im σ > 0. Every unstable one is here.
    pub roots: Vec<Complex64>,
    error: f64,
    /// The state on the mesh that gave them.
    state: Stages,
}

impl Spectrum {
    /// The real parts from right to left, those of a pair twice.
    pub fn real_parts(&self) -> impl Iterator<Item = f64> {
        self.roots.iter().flat_map(|root| std::iter::repeat_n(root.re, 1 + usize::from(root.im != 0.0)))
    }
}

/// Each part of an eigenvalue is promised on its own scale.
fn smaller_part(root: Complex64) -> f64 {
    if root.im == 0.0 { root.re.abs() } else { root.re.abs().min(root.im) }
}

async fn on_mesh(refiner: Refiner<'_>, crypt: &Crypt, density: Density) -> Result<Stages, Status> {
    let crypt = refiner.refine(crypt, &density).await?;
    Ok(Stages::of(refiner.kernels, crypt).await)
}

/// At least `count` eigenvalues. They are counted and found on one mesh, and confirmed on a finer one.
pub(super) async fn spectrum(refiner: Refiner<'_>, crypt: &Crypt, count: usize) -> Result<Spectrum, Status> {
    let kernels = refiner.kernels;
    let tol = SPECTRAL_SLACK * refiner.tol;
    let mut coarse =
        on_mesh(refiner, &*refiner.with_law_in_view(crypt).await?, Density::for_eigenvalues()).await?;
    let mut unresolved = 0;
    for level in 1..=refiner.levels() {
        let fine = on_mesh(refiner, &coarse.crypt, Density::finer(level)).await?;
        let found = roots::rightmost(Determinant { kernels, state: &coarse }, count, tol).await;
        let confirm = |root: &Complex64| roots::confirm(Determinant { kernels, state: &fine }, *root, tol);
        if found == Err(Status::StableWithoutRoots) {
            return Err(Status::StableWithoutRoots);
        } else if let Ok(found) = found {
            let mut confirmed = join_all(found.iter().map(confirm)).await;
            confirmed.sort_by(|a, b| b.0.re.total_cmp(&a.0.re));
            // A root further left matters only if its error could bring it among those that are reported.
            let edge = confirmed[count - 1].0.re.min(0.0);
            let matters =
                |(root, change): &&(Complex64, f64)| root.re + 2.0 * change >= edge || change.is_nan();
            let error =
                confirmed.iter().filter(matters).map(|(root, change)| change / smaller_part(*root).max(1.0));
            let error = error.fold(
                0.0,
                |largest: f64, error| if error.is_nan() { f64::INFINITY } else { largest.max(error) },
            );
            // Close to a double root, a finer mesh gains only the square root of its usual factor.
            let error = 2.0 * error;
            if error <= tol {
                let roots = confirmed.into_iter().map(|(root, _)| root).collect();
                return Ok(Spectrum { roots, error: error / SPECTRAL_SLACK, state: fine });
            }
        } else {
            unresolved += 1;
            if unresolved > usize::from(kernels.is_last_resort) {
                break;
            }
        }
        coarse = fine;
    }
    Err(Status::RootsUnresolved)
}

/// Adds the stability columns to a state's outcome.
pub(super) async fn append(
    refiner: Refiner<'_>,
    crypt: &Crypt,
    mut outcome: Outcome,
) -> Result<Outcome, Status> {
    let spectrum = spectrum(refiner, crypt, 1).await?;
    let unstable = spectrum.real_parts().filter(|part| *part > 0.0).count();
    let holds =
        elastic::holds_when_frozen(refiner.kernels, &spectrum.state).await.ok_or(Status::RootsUnresolved)?;
    outcome.values.extend([spectrum.roots[0].re, spectrum.roots[0].im, unstable as f64, f64::from(holds)]);
    outcome.error = outcome.error.max(spectrum.error);
    Ok(outcome)
}

/// D at each σ, for one state.
pub(super) async fn determinants(
    refiner: Refiner<'_>,
    crypt: &Crypt,
    sigmas: &[Complex64],
) -> Vec<Result<Outcome, Status>> {
    let kernels = refiner.kernels;
    let mut outcomes = vec![Err(Status::ToleranceNotMet); sigmas.len()];
    let mut open: Vec<(usize, Complex64)> =
        (0..sigmas.len()).map(|place| (place, Complex64::new(f64::NAN, 0.0))).collect();
    let Ok(crypt) = refiner.with_law_in_view(crypt).await else { return outcomes };
    let (mut crypt, mut density) = (crypt.into_owned(), Density::for_determinant());
    for level in 1..=refiner.levels() {
        let Ok(state) = on_mesh(Refiner { tol: 0.1 * refiner.tol, ..refiner }, &crypt, density).await else {
            break;
        };
        let determinant = Determinant { kernels, state: &state };
        let calls: Vec<_> = open.iter().map(|(place, _)| determinant.logarithms(sigmas[*place])).collect();
        for ((place, last), call) in open.iter_mut().zip(calls) {
            let value = call.await.of_d;
            let error = principal(value - *last).norm() / SPECTRAL_SLACK;
            if error <= refiner.tol {
                outcomes[*place] = Ok(kernels.ok(vec![value.re, value.im], error));
            }
            *last = value;
        }
        open.retain(|(place, _)| outcomes[*place].is_err());
        if open.is_empty() {
            break;
        }
        (crypt, density) = (state.crypt, Density::finer(level));
    }
    outcomes
}
