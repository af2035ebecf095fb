//! The profile of a crypt in time, at its newest level.

use super::edges::kink_in_speed;
use super::rod::Rod;
use crate::backend::Quad;
use crate::backend::records::{End, Forcing, SegmentProfile};
use crate::model::results::FAINT_INFLOW;
use crate::model::sampling::Sampling;
use crate::model::{Job, Point};
use crate::solve::gap::largest_gap;
use crate::solve::gauss::{self, integral};
use crate::solve::measures;

/// The most cells in a row, the optional ones included.
const COLUMNS: usize = 17;
/// The places of px, py and the traction in a row of a crypt that sheds.
const FOUNDATION: [usize; 3] = [7, 8, 13];

/// The measures that the job has, if they are wanted. `side` is -1 for the mirror image in y.
pub async fn measures(rod: &Rod<'_, '_>, sampling: Sampling<'_>, side: f64) -> Vec<f64> {
    if !sampling.has_measures {
        return Vec::new();
    }
    let mut results = measures::results(&rod.measures().await, side);
    if rod.largest_inflow > FAINT_INFLOW {
        results.traction_max = f64::NAN;
    }
    results.of(sampling.job).collect()
}

/// The rows, one after another. `side` is -1 for the mirror image in y.
pub async fn cells(rod: &Rod<'_, '_>, sampling: Sampling<'_>, forcing: &Forcing, side: f64) -> Vec<f64> {
    if sampling.is_empty() {
        return Vec::new();
    }
    let mut segments = rod.stage_values().await;
    let tracers = rod.tracers().await;
    let ends: Vec<End> = segments.iter().map(|segment| segment.end).collect();
    let arc_lengths: Vec<f64> = ends.iter().map(|end| end.s).collect();
    let point = rod.point_at(rod.now());
    let jumps = rod.jumps(rod.now(), &point, &segments);
    segments.pop();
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
        let material = growth.material(&point, s);
        let traction = point.k * material.attachment * within(qx).hypot(within(qy));
        if sampling.job == Job::Morphogenesis {
            let gamma = tracers.get(index).map_or(f64::NAN, |tracer| within(tracer.carried).exp());
            row[9..15].copy_from_slice(&[g, gamma, at(&s0[index]), sensed, n, traction]);
        } else {
            let [left, right] = [index, index + 1].map(|node| rod.mesh.nodes[node].share);
            let stretch = 1.0 + point.stretchability * n / material.stiffness;
            let velocity =
                stretch * between(w, |end| end.w) + (left + along * (right - left)) * rod.now().length_rate;
            let velocity = velocity + kink_in_speed(&jumps, [ends[index].s, ends[index + 1].s], s);
            let start = rod.marked_start(s / point.l);
            let origin = start.map_or(origin, |share| share * rod.first_length());
            row[9..15].copy_from_slice(&[velocity, g, sensed, n, traction, origin]);
            if let Some(pulsed) = &rod.pulsed {
                let then = start.unwrap_or_else(|| 1.0 + within(tracers[index].at_pulse));
                row[15..].copy_from_slice(&pulsed.cells(growth, s / point.l, then));
            }
        }
        row
    };
    sampling.rows(point.l, row).flatten().collect()
}

/// Cells that start to come in at the top bring a jump in the foundation, which no mesh resolves. This empties px and
/// py from the first to the last row in which they are further than `tol` from those of a `coarser` run, in both.
pub fn empty_around_jump(cells: &mut [f64], coarser: &mut [f64], tol: f64) {
    let differs = |(row, other): (&[f64], &[f64])| {
        let cells = |row: &[f64]| FOUNDATION.map(|index| row[index]);
        largest_gap(&cells(row), &cells(other)) > tol
    };
    let rows = || cells.chunks(COLUMNS).zip(coarser.chunks(COLUMNS));
    let Some((first, last)) = rows().position(differs).zip(rows().rposition(differs)) else { return };
    let span = first * COLUMNS..(last + 1) * COLUMNS;
    for row in cells[span.clone()].chunks_mut(COLUMNS).chain(coarser[span].chunks_mut(COLUMNS)) {
        FOUNDATION.into_iter().for_each(|index| row[index] = f64::NAN);
    }
}
