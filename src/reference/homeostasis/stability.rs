//! The rightmost eigenvalues of a steady shape, and its determinant.
//!
//! All but finitely many eigenvalues gather on or beyond the line Re σ = −ρ. Seen from a real shift they
//! fill a disc, and Arnoldi's method finds those outside it, the faster the closer |σ + ρ| is to
//! shift + ρ. So the half-plane is cut into annuli about −ρ, each with a shift of its own.
//!
//! A delay adds the line Re σ = −1/τ, and in this file ρ is the slower of the two rates. Few eigenvalues gather on
//! that line, and the rod's own oscillations can lie just right of it.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::equations::{Disturbed, Shape, frozen};
use crate::model::results::{DeterminantResults, SPECTRAL_SLACK, StabilityResults};
use crate::model::{Point, Status};
use crate::reference::answer::Reading;
use crate::reference::law::Tissue;
use crate::reference::numerics::arnoldi::Arnoldi;
use crate::reference::numerics::collocation::{Collocation, Condition};
use crate::reference::rod::{M, NX, Y};

/// The sizes of Krylov space that are tried in turn. An estimate has settled when two in a row agree on it.
const DIMENSIONS: [usize; 9] = [10, 14, 24, 32, 44, 60, 80, 110, 150];
/// Roots are sought out to this |σ|. One further out belongs to a state within round-off of buckling.
const FARTHEST: f64 = 1e6;
/// Roots are sought no closer to −ρ than this share of ρ.
const NEAREST: f64 = 1.0 / 256.0;

/// A delay is long if 1/τ is below this share of the rate of creep.
const LONG_DELAY: f64 = 0.25;

/// A state with no root to the right of this share of −ρ is stable without roots.
const ROOTLESS: f64 = 0.9;

/// How far to the left a root is sought.
#[derive(Clone, Copy, PartialEq)]
pub enum Reach {
    /// To −0.9ρ. It is an answer that there is none.
    Usual,
    /// As close to −ρ as can be.
    Utmost,
}

/// The real part to the right of which a leading root is always reported.
pub fn rootless_edge(point: &Point) -> f64 {
    -ROOTLESS * point.slowest_relaxation()
}

/// One shift, and the range of |σ + ρ| that it answers for.
struct Annulus {
    shift: f64,
    inner: f64,
    outer: f64,
    /// Whether it lies beyond the rates of flow and creep, where the only roots come from buckling.
    remote: bool,
    /// Whether it is so far out, for a long delay, that a root may lie in it at almost a right angle.
    grazing: bool,
}

/// The annuli in the order of use: outwards from just right of the origin, then inwards.
fn shifts(point: &Point) -> Vec<Annulus> {
    let rho = point.slowest_relaxation();
    let brisk = 2.0 * point.rho.max(10.0);
    let first = rho + 0.04 * rho.min(10.0);
    let mut radii = vec![first * NEAREST * 2.0, first / 40.0, first / 12.0, first / 3.5, first];
    let inner = radii.len() - 1;
    let mut radius = first;
    while radius < FARTHEST {
        radius *= if radius < brisk { 3.0 } else { 16.0 };
        radii.push(radius);
    }
    let border = |i: usize| {
        if i == 0 {
            rho * NEAREST
        } else {
            radii.get(i).map_or(4.0 * radius, |outer| (outer * radii[i - 1]).sqrt())
        }
    };
    let annulus = |i: usize| Annulus {
        shift: radii[i] - rho,
        inner: border(i),
        outer: border(i + 1),
        remote: radii[i] > 3.0 * brisk,
        grazing: rho < LONG_DELAY * point.rho && radii[i] > first,
    };
    (inner..radii.len()).chain((0..inner).rev()).map(annulus).collect()
}

/// The roots found so far, rightmost first.
struct Spectrum {
    roots: Vec<Complex64>,
    /// Estimates did not settle left of this real part, so roots may be missing there.
    trusted_from: f64,
}

/// The `count` rightmost roots, their close rivals and all unstable ones, rightmost first.
pub fn rightmost<const N: usize>(
    tissue: &Tissue,
    shape: &Shape<N>,
    count: usize,
    tol: f64,
    reach: Reach,
) -> Result<Vec<Complex64>, Status> {
    let rho = tissue.point.slowest_relaxation();
    let pencil = Collocation::new(&Disturbed { tissue: *tissue, shape }, shape, true)?;
    let edge = if reach == Reach::Usual { rootless_edge(&tissue.point) } else { rho * (NEAREST - 1.0) };
    let mut spectrum = Spectrum { roots: Vec::new(), trusted_from: edge };
    for annulus in shifts(&tissue.point) {
        if annulus.outer - rho > spectrum.cutoff(&[], count) {
            let arnoldi = Arnoldi::new(&pencil, shape.values.len(), annulus.shift)
                .map_err(|_| Status::RootsUnresolved)?;
            spectrum.search(arnoldi, &annulus, &tissue.point, count, tol.min(1e-5))?;
            log::trace!("shift {:.3e}: {} eigenvalues so far", annulus.shift, spectrum.roots.len());
        }
    }
    let Spectrum { mut roots, trusted_from } = spectrum;
    roots.retain(|root| root.re > trusted_from);
    let is_rootless = reach == Reach::Usual && trusted_from == edge;
    if roots.is_empty() && !is_rootless || trusted_from >= 0.0 {
        Err(Status::RootsUnresolved)
    } else {
        Ok(roots)
    }
}

impl Spectrum {
    /// The real part left of which nothing matters, if `more` are roots too.
    fn cutoff(&self, more: &[Complex64], count: usize) -> f64 {
        let mut reals: Vec<f64> = self.roots.iter().chain(more).map(|root| root.re).collect();
        reals.sort_by(|a, b| b.total_cmp(a));
        reals.get(count - 1).map_or(f64::NEG_INFINITY, |last| last.min(0.0) - 0.02).max(self.trusted_from)
    }

    fn search<const N: usize>(
        &mut self,
        mut arnoldi: Arnoldi<N>,
        annulus: &Annulus,
        point: &Point,
        count: usize,
        accuracy: f64,
    ) -> Result<(), Status> {
        let rho = point.slowest_relaxation();
        // Annuli overlap a little, so that a root on a border is not lost to both.
        let is_inside =
            |sigma: &Complex64| (0.99 * annulus.inner..1.01 * annulus.outer).contains(&(sigma + rho).norm());
        // Close to the rim of the disc lie estimates that never settle, because they stand for the whole rim.
        let in_view =
            |sigma: &Complex64| sigma.im < if annulus.remote { 1.5 } else { 8.0 } * (sigma.re + point.rho);
        let close =
            |a: &Complex64, b: &Complex64, slack: f64| (a - b).norm() <= slack * accuracy * a.norm().max(1.0);

        let dimensions = &DIMENSIONS[if annulus.remote {
            0
        } else if annulus.grazing {
            3
        } else {
            2
        }..];
        let mut earlier = arnoldi.estimates(dimensions[0])?;
        let mut settled = Vec::new();
        let mut doubt = None;
        for &dimension in &dimensions[1..] {
            let estimates = arnoldi.estimates(dimension)?;
            let mut unsettled: Vec<Complex64>;
            (settled, unsettled) = (estimates.iter().copied().filter(is_inside))
                .partition(|sigma| earlier.iter().any(|other| close(sigma, other, 1.0)));
            settled.retain(|sigma| !self.roots.iter().any(|known| close(sigma, known, 10.0)));
            let cutoff = self.cutoff(&settled, count);
            unsettled.retain(|sigma| sigma.re > cutoff && in_view(sigma));
            doubt = unsettled.iter().map(|sigma| sigma.re).reduce(f64::max);
            if doubt.is_none() {
                break;
            }
            earlier = estimates;
        }
        self.trusted_from = self.trusted_from.max(doubt.unwrap_or(f64::NEG_INFINITY));
        self.roots.extend(settled);
        self.roots.sort_by(|a, b| b.re.total_cmp(&a.re));
        Ok(())
    }
}

/// Whether a coarser mesh had this root too. A mesh has false roots of its own near −ρ. They move by
/// little as it is refined, but not by little compared with their distance from −ρ.
pub fn is_confirmed(root: &Complex64, coarser: &[Complex64], rho: f64) -> bool {
    coarser.iter().any(|other| (root - other).norm() <= 0.01 * (root.re + rho))
}

/// The stability columns, given the roots with the rightmost first. With no root, σ is NaN.
pub fn readings<const N: usize>(
    tissue: &Tissue,
    shape: &Shape<N>,
    roots: &[Complex64],
) -> Result<StabilityResults<Reading>, Status> {
    let unit = |root: &Complex64| SPECTRAL_SLACK * root.norm().max(1.0);
    let edge = rootless_edge(&tissue.point);
    let part = |of: fn(&Complex64) -> f64, is_real_part: bool| {
        let roots = roots.to_vec();
        let Some(leader) = roots.first().copied() else {
            // Just at the edge, a root may be reported or not.
            let past_edge = move |claimed: f64| {
                if is_real_part { (claimed - edge).max(0.0) / unit(&edge.into()) } else { 0.0 }
            };
            return Reading::judged_by(f64::NAN, past_edge);
        };
        Reading::judged_by(of(&leader), move |claimed| {
            let as_leader = |root: &Complex64| {
                ((claimed - of(root)) / unit(root)).abs().max((leader.re - root.re) / unit(root))
            };
            let as_rootless = (leader.re - edge).max(0.0) / unit(&leader);
            if claimed.is_nan() {
                as_rootless
            } else {
                roots.iter().map(as_leader).fold(f64::INFINITY, f64::min)
            }
        })
    };

    // The least shift of the roots that makes each count right, taking in one root after another.
    let mut misfits = vec![0.0_f64];
    for root in roots {
        let margin = root.re / unit(root);
        let multiplicity = if root.im > 0.0 { 2 } else { 1 };
        let known = |count: Option<usize>| {
            count.and_then(|count| misfits.get(count)).copied().unwrap_or(f64::INFINITY)
        };
        let best = |count: usize| {
            known(Some(count)).max(margin).min(known(count.checked_sub(multiplicity)).max(-margin))
        };
        misfits = (0..misfits.len() + multiplicity).map(best).collect();
    }
    let unstable = misfits.iter().position(|misfit| *misfit == 0.0).unwrap_or(0);

    let margin = frozen(tissue, shape).margin(shape)?;
    Ok(StabilityResults {
        sigma_re: part(|root| root.re, true),
        sigma_im: part(|root| root.im, false),
        n_unstable: Reading::label(unstable as f64, misfits),
        elastically_stable: Reading::flag(margin / SPECTRAL_SLACK),
    })
}

/// ln D at the point's own σ.
pub fn determinant_readings<const N: usize>(
    tissue: &Tissue,
    shape: &Shape<N>,
) -> Result<DeterminantResults<Reading>, Status> {
    let mut pencil = Collocation::new(&Disturbed { tissue: *tissue, shape }, shape, true)?;
    let own_conditions = pencil.conditions.clone();
    let mut from_base = own_conditions.clone();
    let at_top = from_base.iter_mut().filter(|condition| matches!(condition, Condition::Top(..)));
    at_top.zip([Y, NX, M]).for_each(|(condition, field)| *condition = Condition::Base(field, 0.0));

    // By Cramer's rule, D is the determinant of the whole system over that of the one with y, nx and m
    // given at the base in place of x, y and θ at the top.
    let mut ln_d = |sigma: Complex64| {
        let [whole, shot] = [&own_conditions, &from_base].map(|conditions| {
            pencil.conditions.clone_from(conditions);
            pencil.factor(sigma).map(|factors| factors.determinant())
        });
        let whole = whole?;
        let shot = shot?;
        Ok(Complex64::new(whole.0 - shot.0, (whole.1 / shot.1).arg()))
    };
    let wrapped = |angle: f64| (angle + PI).rem_euclid(TAU) - PI;
    let sigma = Complex64::new(tissue.point.sigma_re, tissue.point.sigma_im);
    let nudge = 1e-6 * sigma.norm().max(1.0);
    let (value, nearby): (Complex64, Complex64) = (ln_d(sigma)?, ln_d(sigma + nudge)?);
    // Within about 0.1 of a zero the relative error of D must grow, for the zero itself is not exact.
    let steepness = (nearby.re - value.re).hypot(wrapped(nearby.im - value.im)) / nudge;
    let unit = SPECTRAL_SLACK * (0.1 * steepness).max(1.0);
    let arg = if sigma.im == 0.0 { value.im.abs() } else { value.im };
    Ok(DeterminantResults {
        log_abs_det: Reading::judged_by(value.re, move |claimed| (claimed - value.re) / unit),
        arg_det: Reading::judged_by(arg, move |claimed| wrapped(claimed - arg) / unit),
    })
}
