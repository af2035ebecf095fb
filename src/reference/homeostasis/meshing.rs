//! Meshes that fit a steady shape: fine where it bends or the law does, with an edge on every kink of the growth law or the material.

use std::array::from_fn;

use super::equations::{STRESS_LAG, Shape, W, scales, sensed_stress};
use crate::model::Status;
use crate::model::features::Feature;
use crate::reference::detail::Loading;
use crate::reference::law::Tissue;
use crate::reference::numerics::largest;
use crate::reference::numerics::mesh::Mesh;
use crate::reference::numerics::newton;
use crate::reference::numerics::search::zero;
use crate::reference::rod::axial_stress;

const MAX_ELEMENTS: usize = 1500;
/// How fast the size of the elements may grow with distance.
const GRADING: f64 = 1.0;
/// An edge is moved onto a kink by no more than this share of an element.
const LONGEST_SNAP: f64 = 0.2;
/// Meshes for tails above this ignore the layers at kinks and the cusps of ñ.
const FAINT: f64 = 5e-5;
/// The longest element on a feature of the law, in its widths, for each unit of [`Resolution::reach`].
const FEATURE_REACH: f64 = 0.4;
/// About the length over which the rod feels an error in g.
const SHORT_ELEMENT: f64 = 0.2;
/// A higher power of the distance than this is as good as smooth.
const SMOOTH_POWER: f64 = 6.0;
/// Kinks closer together than this share of the length are one.
const SAME_PLACE: f64 = 1e-8;
/// Elements finer than this do not slide as the length changes, unless they are this close to the top.
const PINNED_WIDTH: f64 = 0.02;
const ROOM_TO_STRETCH: f64 = 0.01;

/// How finely a shape is resolved.
#[derive(Clone, Copy, Debug)]
pub struct Resolution {
    pub degree: usize,
    /// The highest coefficient to aim for on each element.
    pub tail: f64,
    /// The longest element, in units of the length over which the foundation damps a disturbance.
    pub reach: f64,
    /// How far right of the edge of the spectrum lies the leftmost disturbance that the mesh must hold as well, if any.
    pub fading: Option<f64>,
}

impl Resolution {
    /// The resolution of one level of refinement towards `tol`.
    pub fn level(tol: f64, level: usize) -> Self {
        let tail = (10.0 * tol).clamp(1e-8, 1e-4) * 0.05_f64.powi(level as i32);
        let degree = if tail > 2e-5 {
            6
        } else if tail > 2e-7 {
            8
        } else {
            10
        };
        Self { degree, tail: tail.max(1e-13), reach: 4.0 * 0.8_f64.powi(level as i32), fading: None }
    }
}

/// The kinks of g and of the material on a shape, and the cusps of ñ, without those that touch an end or each other.
pub fn kinks<const N: usize>(tissue: &Tissue, shape: &Shape<N>) -> Vec<f64> {
    let length = shape.mesh.length();
    let mut kinks = tissue.kinks(&shape.mesh.positions(), |s| sensed_stress(&shape.at(s)));
    // Where the flow converges, ñ goes as |s|^power, with power = 1/(τ|g|). An element across that can be singular.
    let power = |s: f64| (tissue.point.delay * tissue.g(s, axial_stress(&shape.at(s))).abs()).recip();
    if tissue.point.delay > 0.0 {
        kinks.extend(sinks(shape).into_iter().filter(|s| power(*s) < SMOOTH_POWER));
        kinks.sort_by(f64::total_cmp);
    }
    kinks.retain(|s| s.min(length - s) > SAME_PLACE * length);
    kinks.dedup_by(|later, earlier| *later - *earlier <= SAME_PLACE * length);
    kinks
}

/// The features of g and of the material on a shape that are higher than `faint`.
pub fn features<const N: usize>(
    tissue: &Tissue,
    shape: &Shape<N>,
    faint: f64,
) -> Result<Vec<Feature>, Status> {
    let node = |(s, z): (f64, &[f64; N])| [s, sensed_stress(z)];
    tissue.features(faint, || {
        Loading(shape.mesh.positions().into_iter().zip(&shape.values).map(node).collect())
    })
}

/// The tail of each element, in units of the fields' scales. ñ may have a cusp that no mesh resolves, and only its
/// integral acts on the rest. So its tail counts for less on a short element.
fn tails<const N: usize>(tissue: &Tissue, shape: &Shape<N>) -> Vec<f64> {
    let mesh = &shape.mesh;
    let scales = scales(tissue, shape);
    let [of_rest, of_lag] = [false, true].map(|is_lag| {
        let scales =
            from_fn(|field| if (field == STRESS_LAG) == is_lag { scales[field] } else { f64::INFINITY });
        mesh.tails(&shape.values, &scales)
    });
    let share = |element: usize| (mesh.width(element) / SHORT_ELEMENT).min(1.0);
    (0..mesh.elements()).map(|element| of_rest[element].max(share(element) * of_lag[element])).collect()
}

/// The places that cells flow into from both sides.
pub fn sinks<const N: usize>(shape: &Shape<N>) -> Vec<f64> {
    let positions = shape.mesh.positions();
    let turns_back =
        |node: &usize| shape.values[*node][W] < 0.0 && (*node == 1 || shape.values[node - 1][W] >= 0.0);
    (1..positions.len())
        .filter(turns_back)
        .map(|node| zero(|s| shape.at(s)[W], positions[node - 1], positions[node]))
        .collect()
}

/// Cells that enter at the top sense the true stress, and fall behind it within a layer of width |u|τ. That width, if
/// the layer is higher than `faint`. The tails would miss a thin one.
fn inflow_layer<const N: usize>(tissue: &Tissue, shape: &Shape<N>, faint: f64) -> Option<f64> {
    let (length, top) = (shape.mesh.length(), shape.top());
    let width = -top[W] * tissue.point.delay;
    (width > 0.0
        && (axial_stress(&shape.at((length - width).max(0.0))) - axial_stress(&top)).abs() > 0.1 * faint)
        .then_some(width)
}

/// A mesh for shapes like this one, with edges at its kinks and at the places `also`.
pub fn fitted<const N: usize>(
    tissue: &Tissue,
    shape: &Shape<N>,
    resolution: Resolution,
    also: &[f64],
) -> Result<Mesh, Status> {
    let mesh = &shape.mesh;
    let longest = (resolution.reach / tissue.point.k.powf(0.25)).min(resolution.reach * mesh.length() / 16.0);
    // A tail falls about as (width/scale)^degree, which tells the scale of the solution on each element.
    let wishes: Vec<(usize, f64)> = (tails(tissue, shape).into_iter().enumerate())
        .filter(|(_, tail)| *tail > 1e-14)
        .map(|(element, tail)| {
            let ratio = resolution.tail.powf(1.0 / resolution.degree as f64)
                / tail.powf(1.0 / mesh.rule.degree as f64);
            (element, mesh.width(element) * ratio.max(0.2))
        })
        .filter(|(_, size)| *size < longest)
        .collect();
    // Where the flow converges, a disturbance of q goes as |s|^power, with power = (σ + ρ)/|u′| and u′ = g.
    // So does ñ with 1/τ for ρ, and a long delay makes that a cusp in the steady state too.
    let of_delay = (tissue.point.delay > 0.0 && resolution.tail < FAINT).then(|| tissue.point.delay.recip());
    let fading = resolution.fading.into_iter().chain(of_delay).reduce(f64::min);
    let mut spots: Vec<(f64, f64)> = fading.map_or(Vec::new(), |fading| {
        let power = |s: f64| fading / tissue.g(s, axial_stress(&shape.at(s))).abs();
        sinks(shape).into_iter().map(|s| (s, 0.3 * resolution.tail.powf(1.0 / (1.0 + power(s))))).collect()
    });
    // Past a kink, q settles within a layer of width |u|/ρ. It is too faint to show in the tails, yet it
    // shifts the force.
    let kinks = kinks(tissue, shape);
    // Elements this fine keep an edge on a jump while the length changes.
    if tissue.may_jump() {
        let matters =
            |s: &&f64| tissue.jump_at(**s, sensed_stress(&shape.at(**s))) > resolution.tail.min(FAINT);
        spots.extend(kinks.iter().filter(matters).map(|s| (*s, 0.25 * PINNED_WIDTH)));
    }
    if resolution.tail < FAINT {
        let layer = |s: f64| (shape.at(s)[W].abs() / tissue.point.rho).max(0.1 * resolution.tail.cbrt());
        spots.extend(kinks.iter().map(|s| (*s, resolution.reach * layer(*s))));
    }
    spots.extend(
        inflow_layer(tissue, shape, resolution.tail).map(|width| (mesh.length(), resolution.reach * width)),
    );
    let features = features(tissue, shape, resolution.tail)?;
    let too_fine = |feature: &Feature| feature.span.width() < SAME_PLACE * mesh.length();
    if features.len() > 8 * MAX_ELEMENTS || features.iter().any(too_fine) {
        return Err(Status::ToleranceNotMet);
    }
    let size = |s: f64| {
        let distance =
            |element: usize| ((s - mesh.middle(element)).abs() - 0.5 * mesh.width(element)).max(0.0);
        let for_shape = wishes.iter().map(|&(element, size)| size + GRADING * distance(element));
        let for_spots = spots.iter().map(|&(position, size)| size + GRADING * (s - position).abs());
        let for_law = features.iter().map(|Feature { span, .. }| {
            FEATURE_REACH * resolution.reach * span.width()
                + GRADING * (span.low - s).max(s - span.high).max(0.0)
        });
        for_shape.chain(for_spots).chain(for_law).fold(longest, f64::min).max(SAME_PLACE * mesh.length())
    };
    let mut breaks = [&kinks, also, &[mesh.length()]].concat();
    breaks.sort_by(f64::total_cmp);
    breaks.dedup();
    Mesh::sized(resolution.degree, &breaks, MAX_ELEMENTS, size).ok_or(Status::ToleranceNotMet)
}

/// The mesh for this tissue's length. The middle takes up most of the change, since the ends of a deep crypt
/// keep their shape.
pub fn stretched(tissue: &Tissue, mesh: &Mesh) -> Result<Mesh, Status> {
    let length = tissue.point.l;
    let may_have_features = tissue.growth.has_own_shape() || tissue.growth.has_material();
    // An element this fine is fitted to a narrow feature of the law, which stays at its s. If it slid, the tangent
    // would see the feature's flanks as a change of flux. So it stays too, if there is room to stretch above it.
    let is_pinned = |element: &usize| {
        may_have_features
            && mesh.width(*element) < PINNED_WIDTH
            && mesh.length() - mesh.middle(*element) > ROOM_TO_STRETCH
    };
    let first_free = (0..mesh.elements() - 1).rfind(is_pinned).map_or(0, |last| last + 1);
    let give = |element: usize| {
        let inside = mesh.middle(element).min(mesh.length() - mesh.middle(element));
        mesh.width(element) * (0.03 + inside.powi(2) / (1.0 + inside.powi(2)))
    };
    let strain = (length - mesh.length()) / (first_free..mesh.elements()).map(give).sum::<f64>();
    let mut stretched = mesh.clone();
    let mut shift = 0.0;
    for element in first_free..mesh.elements() {
        shift += strain * give(element);
        stretched.edges[element + 1] += shift;
    }
    stretched.edges[mesh.elements()] = length;
    if stretched.edges.is_sorted_by(|a, b| a < b) { Ok(stretched) } else { Err(Status::NoConvergence) }
}

/// The mesh with the nearest edge moved onto each kink that is close to one, and the largest offset of a
/// kink from an edge, in widths of the elements there.
pub fn snapped<const N: usize>(tissue: &Tissue, shape: &Shape<N>) -> (Mesh, f64) {
    let old = &shape.mesh;
    let mut mesh = old.clone();
    let mut worst = 0.0_f64;
    for kink in kinks(tissue, shape) {
        let gap = |edge: &usize| (old.edges[*edge] - kink).abs();
        let edge = (1..old.elements()).min_by(|a, b| gap(a).total_cmp(&gap(b))).unwrap_or(1);
        let offset = gap(&edge) / old.width(edge - 1).min(old.width(edge));
        if offset <= LONGEST_SNAP {
            mesh.edges[edge] = kink;
        }
        worst = worst.max(offset);
    }
    (mesh, worst)
}

/// The steady state near `shape`, on a mesh that fits it.
pub fn solve_on_fitted_mesh<const N: usize>(
    tissue: &Tissue,
    shape: &Shape<N>,
    resolution: Resolution,
) -> Result<Shape<N>, Status> {
    let scales = scales(tissue, shape);
    let tolerance = (1e-3 * resolution.tail).max(1e-11);
    let mut shape = shape.on(fitted(tissue, shape, resolution, &[])?);
    let mut factors = None;
    // Each solve moves the kinks a little, and so the edges follow until they stay.
    for _ in 0..6 {
        newton::solve(tissue, &mut shape, &mut factors, &scales, tolerance)?;
        let (mut mesh, offset) = snapped(tissue, &shape);
        let rough = largest(tails(tissue, &shape)) > 30.0 * resolution.tail;
        if offset < 0.01 * resolution.tail.sqrt().min(1e-2) && !rough {
            break;
        }
        if offset > LONGEST_SNAP || rough {
            mesh = fitted(tissue, &shape, resolution, &[])?;
            factors = None;
        }
        shape = shape.on(mesh);
    }
    Ok(shape)
}
