//! The first lengths of the cells.

use super::curve::Curve;
use super::line::{LENGTH, Line, running_sum};
use crate::model::Point;
use crate::solve::survey::Survey;

/// Cells graded towards the base, which may stretch up to e^t-fold.
pub fn first(point: &Point, cells: usize) -> Vec<f64> {
    let grading = (0.5 * point.t.min(20.0) + (1.0 / point.sigma_w).asinh()).max(0.1);
    // The nodes follow sinh, and so the lengths follow cosh.
    let root = (0.5 * grading / cells as f64).exp();
    let rising = std::iter::successors(Some(root), |power| Some(power * root * root));
    let mut mesh: Vec<f64> = rising.take(cells).map(|power| power + 1.0 / power).collect();
    let scale = 1.0 / mesh.iter().sum::<f64>();
    mesh.iter_mut().for_each(|length| *length *= scale);
    mesh
}

/// Splits each cell so that the sizes still vary smoothly, as extrapolation needs.
pub fn halved(mesh: &[f64]) -> Vec<f64> {
    let split = |cell: usize| {
        let ratio = (mesh[(cell + 1).min(mesh.len() - 1)] / mesh[cell.saturating_sub(1)]).sqrt().sqrt();
        let first = mesh[cell] / (1.0 + ratio);
        [first, mesh[cell] - first]
    };
    Vec::from_iter((0..mesh.len()).map(split)).into_flattened()
}

/// A mesh that is fine where the pilot's signal, stress and kinks need it, now and at the start.
pub fn fitted(pilot: &Line, survey: &Survey<Curve>, cells: usize) -> Vec<f64> {
    let (growth, point) = (pilot.kernels.growth, pilot.point);
    // Feedback confines changes of stress to layers about √(ρ/kφ) wide.
    let sharpness = (point.k * survey.feedback / point.rho.max(1.0)).sqrt();
    let kink_weight = (sharpness / 20.0).min(1.5);
    let width = 0.05;
    let signal_width = if growth.signal().is_some() { 0.25 } else { point.sigma_w.min(1.0) };
    let lengths: Vec<f64> = pilot.cells(LENGTH).collect();
    let base = signal_width * pilot.mesh[0] / lengths[0];
    // Where the top grows too, the fixed end leaves a layer in the stress.
    let top_weight = (2.0 * growth.wnt(point, 1.0).abs()).min(0.6);
    let exp_asinh = |x: f64| x + (x * x + 1.0).sqrt();
    let measure = |(s0, s): (&f64, f64)| {
        let at_kinks: f64 = survey.kinks.iter().map(|kink| (s - kink) / ((s - kink).abs() + width)).sum();
        let at_top = if top_weight > 1e-4 { -top_weight * exp_asinh((1.0 - s) / width).ln() } else { 0.0 };
        (exp_asinh(s0 / base) * exp_asinh(s / signal_width)).ln() + s + kink_weight * at_kinks + at_top
    };
    let nodes: Vec<f64> = running_sum(halved(pilot.mesh)).collect();
    let totals: Vec<f64> = nodes.iter().zip(running_sum(halved(&lengths))).map(measure).collect();
    let (share, mut cell, mut last_node) = ((totals[totals.len() - 1] - totals[0]) / cells as f64, 0, 0.0);
    let length = |place: usize| {
        let wanted = totals[0] + share * place as f64;
        while cell + 2 < totals.len() && totals[cell + 1] <= wanted {
            cell += 1;
        }
        let node = nodes[cell]
            + (nodes[cell + 1] - nodes[cell]) * (wanted - totals[cell]) / (totals[cell + 1] - totals[cell]);
        node - std::mem::replace(&mut last_node, node)
    };
    (1..=cells).map(length).collect()
}
