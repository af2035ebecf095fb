//! Chooses the segments: short where the solution is rough, with ends on its kinks and stagnation points.

use smallvec::{SmallVec, smallvec};

use super::crypt::{Crypt, STRESS};
use super::curves::{Curves, OnMesh};
use super::transfer;
use crate::solve::gauss;
use crate::solve::survey::Places;

const MOST_SEGMENTS: usize = 1024;
/// The roughness at which results are good to a few parts in 10⁵.
const ROUGHNESS: f64 = 0.03;
/// Segments may lengthen by this much for each unit of distance from a short one.
const GRADING: f64 = 1.0;

/// How many new segments each old one should become.
pub struct Density {
    /// The roughness that a segment should have.
    pub roughness: f64,
    /// No segment is split less than this.
    pub least_split: f64,
    /// The most e-foldings of a bending wave that one segment may span.
    pub reach: f64,
    /// The same for the waves that tension does not damp, of which eigenfunctions are made.
    pub slow_reach: f64,
}

impl Density {
    /// For Newton's method on its way along a branch.
    pub fn coarse(careful: bool) -> Self {
        Self {
            roughness: if careful { ROUGHNESS / 8.0 } else { ROUGHNESS },
            least_split: 0.6,
            reach: 24.0,
            slow_reach: 24.0,
        }
    }

    /// Finer everywhere by at least a half, and so at least ten times as accurate.
    pub fn finer(level: i32) -> Self {
        Self { roughness: ROUGHNESS * 0.2f64.powi(level), least_split: 1.5, reach: 16.0, slow_reach: 16.0 }
    }

    /// For eigenvalues, whose waves run along the whole crypt.
    pub fn for_eigenvalues() -> Self {
        Self { least_split: 0.9, reach: 14.0, slow_reach: 3.5, ..Self::coarse(false) }
    }

    /// For the value of the determinant, which depends on how much every wave grows.
    pub fn for_determinant() -> Self {
        Self { least_split: 1.0, reach: 2.5, slow_reach: 2.0, ..Self::coarse(false) }
    }

    /// The longest segment, given the wavenumber that the foundation sets and the stress over the stretch.
    fn longest(&self, on_foundation: f64, load: f64) -> f64 {
        let under_load = load.abs().sqrt();
        let slow = if load > 0.0 {
            on_foundation * (on_foundation / under_load).min(1.0)
        } else {
            on_foundation.max(2.0 * under_load)
        };
        (self.reach / under_load).min(self.slow_reach / slow)
    }
}

/// A guess on a new mesh, or `None` if that would be too large. `excess` may tell for each segment
/// how many times too much growth it misses. Segments also end at `more_marks`.
pub fn remesh(curves: &Curves, density: &Density, excess: &[f64], more_marks: &[f64]) -> Option<Crypt> {
    let crypt = curves.crypt;
    let mut lists: SmallVec<[f64; 64]> = smallvec![0.0; 2 * crypt.segments()];
    let (sizes, wanted) = lists.split_at_mut(crypt.segments());
    let on_foundation = crypt.point.k.sqrt().sqrt();
    for (segment, (size, wanted)) in sizes.iter_mut().zip(wanted.iter_mut()).enumerate() {
        let roughness = f64::from(crypt.roughness[segment])
            .max(excess.get(segment).map_or(0.0, |excess| excess * density.roughness));
        // Roughness goes as the fourth power of the length.
        let split = (roughness / density.roughness).sqrt().sqrt().clamp(density.least_split, 4.0);
        let n = crypt.quad(segment, STRESS)[1];
        *size = (crypt.length_of(segment) / split)
            .min(density.longest(on_foundation, n / (1.0 + crypt.point.stretchability * n)));
        // A segment squeezed between marks is short by chance, and its neighbours need not follow it.
        *wanted = if roughness > 0.1 * density.roughness { *size } else { f64::INFINITY };
    }
    let pairs = (1..sizes.len()).map(|segment| (segment - 1, segment));
    for (from, to) in pairs.clone().chain(pairs.rev().map(|(left, right)| (right, left))) {
        wanted[to] =
            wanted[to].min(wanted[from] + GRADING * 0.5 * (crypt.length_of(from) + crypt.length_of(to)));
        sizes[to] = sizes[to].min(wanted[to]);
    }
    let mut totals: OnMesh = smallvec![0.0; sizes.len() + 1];
    for (segment, size) in sizes.iter().enumerate() {
        totals[segment + 1] = totals[segment] + crypt.length_of(segment) / size;
    }
    if !totals.is_sorted()
        || (0..sizes.len()).any(|segment| crypt.length_of(segment) < 0.0)
        || totals[sizes.len()] > MOST_SEGMENTS as f64
    {
        return None;
    }
    Some(transfer::onto(curves, &spread_between(curves, &totals, &curves.marks(more_marks))))
}

/// Ends that share out `totals` evenly within each piece between the marks.
fn spread_between(curves: &Curves, totals: &[f64], marks: &[f64]) -> OnMesh {
    let total_at = |s: f64| {
        let (segment, x) = curves.locate(s);
        totals[segment] + x * (totals[segment + 1] - totals[segment])
    };
    let whole = totals[totals.len() - 1];
    let mut cuts: Places = smallvec![0.0];
    for total in marks.iter().copied().map(total_at) {
        if total > cuts[cuts.len() - 1] + 1e-3 && total < whole - 1e-3 {
            cuts.push(total);
        }
    }
    cuts.push(whole);
    let shares: Places = cuts.windows(2).map(|piece| piece[1] - piece[0]).collect();
    let mut counts: SmallVec<[usize; 8]> =
        shares.iter().map(|share| (share - 0.1).ceil().max(1.0) as usize).collect();
    let needed = counts.iter().sum();
    for _ in needed..gauss::usual_size(needed) {
        let load = |piece: &usize| shares[*piece] / counts[*piece] as f64;
        let fullest = (0..counts.len()).max_by(|a, b| load(a).total_cmp(&load(b))).unwrap_or(0);
        counts[fullest] += 1;
    }
    let (mut ends, mut segment) = (OnMesh::new(), 0);
    for (piece, count) in counts.into_iter().enumerate() {
        let share = shares[piece] / count as f64;
        for total in (0..count).map(|place| cuts[piece] + share * place as f64) {
            while segment + 2 < totals.len() && totals[segment + 1] <= total {
                segment += 1;
            }
            let x = (total - totals[segment]) / (totals[segment + 1] - totals[segment]);
            ends.push(curves.end(segment) + x * curves.crypt.length_of(segment));
        }
    }
    ends.push(curves.crypt.point.l);
    ends
}
