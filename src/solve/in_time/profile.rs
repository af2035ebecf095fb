//! The profile of a crypt in time, at its newest level.

use super::rod::Rod;
use crate::backend::Quad;
use crate::backend::records::{End, Forcing, SegmentProfile};
use crate::model::sampling::Sampling;
use crate::model::{Job, Point};
use crate::solve::gap::largest_gap;
use crate::solve::gauss::{self, integral};

/// The most cells in a row, the sensed stress and the origin included.
const COLUMNS: usize = 13;
/// The place of px and py in a row.
const FOUNDATION: std::ops::Range<usize> = 7..9;

/// The rows, one after another. `side` is -1 for the mirror image in y.
pub async fn cells(rod: &Rod<'_, '_>, sampling: Sampling<'_>, forcing: &Forcing, side: f64) -> Vec<f64> {
    if sampling.is_empty() {
        return Vec::new();
    }
    let mut segments = rod.stage_values().await;
    let tracers = rod.tracers().await;
    let ends: Vec<End> = segments.iter().map(|segment| segment.end).collect();
    let arc_lengths: Vec<f64> = ends.iter().map(|end| end.s).collect();
    segments.pop();
    let point = rod.point_at(rod.now());
    let growth = rod.kernels.growth();
    let x = integral(&arc_lengths, |index| segments[index].cos);
    let y = integral(&arc_lengths, |index| segments[index].sin);
    let s0 = integral(&arc_lengths, |index| {
        let density = |stage: usize| (-tracers.get(index)?.carried[stage]).exp().into();
        std::array::from_fn(|stage| {
            Option::unwrap_or(density(stage), f64::NAN) / segments[index].stretch[stage]
        })
    });
    let top = y[y.len() - 1][5];
    let row = |s: f64| {
        let (index, along) = gauss::locate(&arc_lengths, s);
        let SegmentProfile { theta, stress, sensed, w, m, nx, ny, qx, qy, .. } = segments[index];
        let at = |values: &gauss::Knotted| gauss::dot(&gauss::quintic(along), values);
        let between = |stages: Quad, of_end: fn(&End) -> f64| {
            at(&gauss::knotted(of_end(&ends[index]), stages, of_end(&ends[index + 1])))
        };
        // What the flow carries has no value of its own at a node that nothing crosses.
        let within = |stages: Quad| gauss::dot(&gauss::cubic(along), &stages);
        let n = between(stress, |end| end.nx * end.theta.cos() + end.ny * end.theta.sin());
        let sensed = n + within(sensed) - within(stress);
        let origin = tracers.get(index).map_or(0.0, |tracer| within(tracer.carried));
        let is_injured = (forcing.injury_from..=forcing.injury_to).contains(&s);
        let g = growth.rate(&Point { origin, ..point }, s, sensed).g
            * if is_injured { forcing.injury_factor } else { 1.0 };
        let x = at(&x[index]);
        let y = at(&y[index]) - top;
        let mut row = [f64::NAN; COLUMNS];
        let [theta, m] = [between(theta, |end| end.theta), between(m, |end| end.m)].map(|value| side * value);
        let nx = between(nx, |end| end.nx);
        let ny = side * between(ny, |end| end.ny);
        row[..9].copy_from_slice(&[
            s,
            x,
            side * y,
            theta,
            m,
            nx,
            ny,
            x - within(qx),
            side * (y - within(qy)),
        ]);
        if sampling.job == Job::Morphogenesis {
            let gamma = tracers.get(index).map_or(f64::NAN, |tracer| within(tracer.carried).exp());
            row[9..].copy_from_slice(&[g, gamma, at(&s0[index]), sensed]);
        } else {
            let [left, right] = [index, index + 1].map(|node| rod.mesh.nodes[node].share);
            let stretch = 1.0 + point.stretchability * n / growth.material(&point, s).stiffness;
            let velocity =
                stretch * between(w, |end| end.w) + (left + along * (right - left)) * rod.now().length_rate;
            row[9..].copy_from_slice(&[velocity, g, sensed, origin]);
        }
        row
    };
    sampling.rows(point.l, row).flatten().collect()
}

/// Cells that start to come in at the top bring a jump in the foundation, which no mesh resolves. This empties px and
/// py from the first to the last row in which they are further than `tol` from those of a `coarser` run, in both.
pub fn empty_around_jump(cells: &mut [f64], coarser: &mut [f64], tol: f64) {
    let differs = |(row, other): (&[f64], &[f64])| largest_gap(&row[FOUNDATION], &other[FOUNDATION]) > tol;
    let rows = || cells.chunks(COLUMNS).zip(coarser.chunks(COLUMNS));
    let Some((first, last)) = rows().position(differs).zip(rows().rposition(differs)) else { return };
    let span = first * COLUMNS..(last + 1) * COLUMNS;
    for row in cells[span.clone()].chunks_mut(COLUMNS).chain(coarser[span].chunks_mut(COLUMNS)) {
        row[FOUNDATION].fill(f64::NAN);
    }
}
