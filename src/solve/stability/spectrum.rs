//! The rules that accept a state's eigenvalues, for the table and the per-point path alike.

use num_complex::Complex64;
use smallvec::SmallVec;

use super::determinant::{Determinant, scale_of};
use super::precedent::{Precedent, Roots};
use super::roots::{self, Hints, Improved, LEFTMOST_SHARE, Secant};
use crate::backend::records::ElasticReply;
use crate::model::results::{SPECTRAL_SLACK, StabilityResults};
use crate::model::{Precision, Status};
use crate::solve::error_model::spectrum::{
    DOUBLE_ROOT_DISTRUST, LARGEST_F32_ROOT, ROUGH_STATE_DISTRUST, SLIGHT_MOVE,
};
use crate::solve::executor::join_all;
use crate::solve::kernels::Kernels;

/// Roots that were counted on one mesh, each with its change to the next.
pub struct Candidates {
    pub found: SmallVec<[Improved; 2]>,
    pub precedent: Precedent,
}

/// The rightmost eigenvalues of a state.
pub struct Spectrum {
    /// Rightmost first, a pair once with Im σ > 0. Every unstable one is here.
    pub roots: Roots,
    /// On the scale of the tolerance.
    pub error: f64,
}

/// What a state's eigenvalues must meet.
#[derive(Clone, Copy)]
pub struct Demand {
    /// How many of the rightmost are wanted.
    pub count: usize,
    tol: f64,
    distrust: f64,
    /// Of f32.
    largest_root: f64,
}

impl Demand {
    /// For a state with this ρ, whose own results needed so many meshes.
    pub fn new(kernels: Kernels, rho: f64, meshes: usize, count: usize, tol: f64) -> Self {
        let distrust = if meshes > 2 { ROUGH_STATE_DISTRUST } else { 1.0 };
        let is_f32 = kernels.precision() == Precision::F32;
        Self {
            count,
            tol,
            distrust,
            largest_root: if is_f32 { LARGEST_F32_ROOT * rho } else { f64::INFINITY },
        }
    }

    /// The tolerance of a root.
    pub fn root_tol(self) -> f64 {
        SPECTRAL_SLACK * self.tol
    }

    /// Counts and finds the roots on the coarser mesh by a full search, and improves them on the finer.
    pub async fn search(
        self,
        coarse: &Determinant<'_>,
        fine: &Determinant<'_>,
        hints: &Hints,
    ) -> Result<Candidates, Status> {
        let counted = roots::rightmost(coarse, self.count, self.root_tol(), hints).await?;
        let steps = counted.rightmost.iter().map(|root| Secant::new(*root, self.root_tol()).on(fine));
        Ok(Candidates { found: join_all(steps).await.into(), precedent: counted.precedent })
    }

    /// The spectrum, if the wanted roots and all unstable ones have changed by little enough. Fails if these kernels
    /// cannot do better on a finer mesh.
    pub fn judge(self, found: &mut [Improved], rho: f64) -> Result<Option<Spectrum>, Status> {
        if found.iter().any(|found| found.root.re > self.largest_root) {
            return Err(Status::RootsUnresolved);
        }
        if found.iter().any(|found| found.change.is_nan()) {
            return Ok(None);
        }
        found.sort_by(|a, b| b.root.re.total_cmp(&a.root.re));
        let edge = found[self.count - 1].root.re.min(0.0);
        // A root further left matters only if its error could bring it among those that are reported.
        let matters = |found: &&Improved| found.root.re + DOUBLE_ROOT_DISTRUST * found.change >= edge;
        let error = found.iter().filter(matters).map(|found| self.error_of(found, rho)).fold(0.0, f64::max);
        log::debug!("{} eigenvalues confirmed, error {error:.1e}", found.len());
        Ok((error <= self.tol)
            .then(|| Spectrum { roots: found.iter().map(|found| found.root).collect(), error }))
    }

    fn error_of(self, Improved { root, change }: &Improved, rho: f64) -> f64 {
        // Each part of an eigenvalue is promised on its own scale.
        let smaller_part = if root.im == 0.0 { root.re.abs() } else { root.re.abs().min(root.im) };
        // Towards -ρ two meshes that do not resolve a root can agree. One that leads there, in a crypt with strong
        // inflow, converges more erratically than those further down a list.
        let crowding = (rho / (root + rho).norm_sqr().sqrt()).max(1.0);
        let crowding = if self.count == 1 { crowding * crowding } else { crowding };
        self.distrust * DOUBLE_ROOT_DISTRUST * crowding * change / (SPECTRAL_SLACK * smaller_part.max(1.0))
    }
}

impl Candidates {
    /// Whether the roots have moved so little that their count holds for the next mesh too.
    pub fn count_holds(&self) -> bool {
        self.found.iter().all(|found| found.change <= SLIGHT_MOVE * scale_of(found.root))
    }

    /// For a search on the next mesh.
    pub fn hints(&self) -> Hints {
        Hints { guesses: self.precedent.roots.to_vec(), ..Hints::default() }
    }
}

impl Spectrum {
    /// The real parts from right to left, those of a pair twice.
    pub fn real_parts(&self) -> impl Iterator<Item = f64> {
        self.roots.iter().flat_map(|root| std::iter::repeat_n(root.re, 1 + usize::from(root.im != 0.0)))
    }
}

/// What stability adds to a state's row.
pub struct Verdict {
    pub status: Status,
    pub results: StabilityResults,
    pub error: f64,
}

impl Verdict {
    pub fn of(spectrum: Result<Spectrum, Status>, elastic: ElasticReply, rho: f64) -> Result<Self, Status> {
        if !elastic.determinant.is_normal() {
            return Err(Status::RootsUnresolved);
        }
        let results = |leading: Complex64, unstable: usize| StabilityResults {
            sigma_re: leading.re,
            sigma_im: leading.im,
            n_unstable: unstable as f64,
            elastically_stable: f64::from(elastic.conjugate_points == 0.0),
        };
        match spectrum {
            Ok(spectrum) if spectrum.roots[0].re >= -LEFTMOST_SHARE * rho => {
                let unstable = spectrum.real_parts().filter(|part| *part > 0.0).count();
                Ok(Self {
                    status: Status::Ok,
                    results: results(spectrum.roots[0], unstable),
                    error: spectrum.error,
                })
            }
            Ok(_) | Err(Status::StableWithoutRoots) => {
                let results = results(Complex64::new(f64::NAN, f64::NAN), 0);
                Ok(Self { status: Status::StableWithoutRoots, results, error: 0.0 })
            }
            Err(status) => Err(status),
        }
    }
}
