//! Newton's method for a steady crypt, at fixed parameters or free to slide along a line of them.

use super::crypt::{BENDING, Crypt, FLOW, STRESS, THETA};
use super::line::Line;
use crate::backend::{Header, Kernel, Quad};
use crate::model::Point;
use crate::solve::batch::Kernels;
use crate::solve::queue::Reply;

const MOST_ITERATIONS: usize = 7;
/// A state whose results are read is corrected to at least this.
pub const FINISHED: f64 = 1e-4;
/// A larger correction could carry the shape to another branch.
const LARGEST_CORRECTION: f64 = 0.4;

/// The largest part of a change, with the stress and the flow on their own scales. NaN counts as infinite.
pub fn largest_part(crypt: &Crypt, change: &[Quad]) -> f64 {
    let (mut largest, mut sum) = ([0.0f64; 4], 0.0);
    for (own, change) in crypt.quads.as_chunks::<4>().0.iter().zip(change.as_chunks::<4>().0) {
        let force_scale = 1.0 / (2.0 + own[STRESS][1].abs());
        for stage in 0..4 {
            let (theta, stress) = (change[THETA][stage].abs(), force_scale * change[STRESS][stage].abs());
            let part = if theta > stress { theta } else { stress };
            largest[stage] = if part > largest[stage] { part } else { largest[stage] };
        }
        sum += change[THETA][0] + change[STRESS][0] + change[FLOW][0];
    }
    let top = 4 * crypt.segments() + FLOW;
    let flow = change[top][0].abs() / crypt.quads[top][0].abs().max(0.5);
    if sum.is_finite() { largest.into_iter().fold(flow, f64::max) } else { f64::INFINITY }
}

/// The largest relative change of the forces at the nodes and of the foundation's tangent. The equations
/// are linear in these, so it matters only in products with the other changes.
fn force_part(crypt: &Crypt, change: &[Quad]) -> f64 {
    let Point { k, rho, .. } = *crypt.point;
    let of_segment = |(own, change): (&[Quad; 4], &[Quad; 4])| {
        let ([_, _, nx, ny], [_, qx, qy, _], [w, _, _, h]) = (change[BENDING], change[FLOW], own[FLOW]);
        let lag = qx.abs() + qy.abs();
        (nx.abs() + ny.abs() + k * h.min(w.abs() / rho) * lag) / (2.0 + own[STRESS][1].abs())
            + lag / (h + 0.01)
    };
    crypt.quads.as_chunks().0.iter().zip(change.as_chunks().0).map(of_segment).fold(0.0, f64::max)
}

/// The largest relative change of the flow at a node. It multiplies the change of the foundation's tangent.
fn flow_part(crypt: &Crypt, change: &[Quad]) -> f64 {
    let of_node =
        |(own, change): (&[Quad; 4], &[Quad; 4])| change[FLOW][0].abs() / (own[FLOW][0].abs() + 0.01);
    crypt.quads.as_chunks().0.iter().zip(change.as_chunks().0).map(of_node).fold(0.0, f64::max)
}

/// The inner product of two changes that measures length along a branch.
pub fn overlap(crypt: &Crypt, a: &[Quad], b: &[Quad]) -> f64 {
    let of_segment = |segment: usize| {
        let at = 4 * segment;
        let force_scale = 1.0 / (2.0 + crypt.quads[at + STRESS][1].abs());
        let flow_scale = 1.0 / crypt.quads[at + FLOW][0].abs().max(0.5);
        a[at + BENDING][0] * b[at + BENDING][0]
            + force_scale.powi(2) * a[at + STRESS][1] * b[at + STRESS][1]
            + flow_scale.powi(2) * a[at + FLOW][0] * b[at + FLOW][0]
    };
    (0..crypt.segments()).map(of_segment).sum::<f64>() / crypt.segments() as f64
}

/// What Newton's method may do with the parameters.
#[derive(Clone, Copy)]
pub enum Freedom<'a> {
    None,
    /// They stay at this place on the line, and the state's slope along it is found too.
    Pinned(&'a Line, f64),
    /// They start at this place, and slide so as to keep each correction shortest.
    Sliding(&'a Line, f64),
}

impl<'a> Freedom<'a> {
    fn place(self) -> Option<(&'a Line, f64)> {
        match self {
            Self::None => None,
            Self::Pinned(line, t) | Self::Sliding(line, t) => Some((line, t)),
        }
    }
}

/// A converged state.
pub struct Corrected {
    pub crypt: Crypt,
    /// The place on the line, and the derivative of the kernel's output along it.
    pub t: f64,
    pub slope: Vec<Quad>,
    /// The size of the first correction, which tells how good the guess was.
    pub first_correction: f64,
}

/// Corrects a guess until the error that is left should be at most `enough`. `None` if it does not converge briskly.
pub async fn correct(
    kernels: Kernels<'_>,
    mut crypt: Crypt,
    mut freedom: Freedom<'_>,
    enough: f64,
) -> Option<Corrected> {
    let (mut first_correction, mut last) = (0.0, LARGEST_CORRECTION);
    for iteration in 0..MOST_ITERATIONS {
        let (reply, nudge) = shoot(kernels, &crypt, freedom);
        let mut output = reply.await;
        let segments = crypt.segments();
        let (change, response) = output.split_at_mut(4 * segments + 3);
        crypt.roughness.clear();
        crypt.roughness.extend((0..segments).map(|segment| change[4 * segment + FLOW][3] as f32));
        crypt.orientation = change[4 * segments + 2][1];

        let (mut point, mut slide) = (None, 0.0);
        if let Freedom::Sliding(line, t) = &mut freedom {
            let nudges = -overlap(&crypt, change, response)
                / (overlap(&crypt, response, response) + nudge.length.powi(2));
            change
                .as_flattened_mut()
                .iter_mut()
                .zip(response.as_flattened())
                .for_each(|(change, response)| *change += nudges * response);
            slide = nudge.length * nudges.abs();
            *t += nudge.in_t * nudges;
            point = Some(line.at(*t));
        }
        let size = largest_part(&crypt, change).max(slide);
        // The Jacobian is right to half a per cent, and the rest is quadratic.
        let forces = force_part(&crypt, change);
        let expected = 0.005 + 10.0 * size + 2.0 * forces;
        let mut remainder =
            size * if iteration == 0 { expected } else { (size / last).max(0.1 * expected) }.min(1.0);
        // A new mesh can move the flow far more than the shape. On a walk that is too little to matter.
        if iteration == 0 && enough <= FINISHED {
            remainder += 0.3 * forces * flow_part(&crypt, change);
        }
        // A poor guess of q spoils the first step alone, so a second that is small need not be smaller.
        let may_stall = iteration == 1 && size < 1e-3;
        if size > last && remainder > enough && !may_stall {
            return None;
        }
        crypt.depth = change[4 * segments + 2][0];
        crypt.shift(1.0, change, point);
        if iteration == 0 {
            first_correction = size;
        }
        if remainder <= enough {
            crypt.remainder = remainder;
            let scale = 1.0 / nudge.in_t;
            let slope = response.iter().map(|quad| std::array::from_fn(|part| scale * quad[part])).collect();
            return Some(Corrected {
                crypt,
                t: freedom.place().map_or(0.0, |(_, t)| t),
                slope,
                first_correction,
            });
        }
        last = 0.8 * size;
    }
    None
}

/// The small move along the line to which the kernel finds the response.
struct Nudge {
    in_t: f64,
    /// What it counts in the length of a branch.
    length: f64,
}

fn shoot(kernels: Kernels<'_>, crypt: &Crypt, freedom: Freedom<'_>) -> (Reply, Nudge) {
    let relative = 4.0 * kernels.epsilon().sqrt();
    let call = |sides: usize, header: &Header| {
        kernels.call(Kernel::Shoot, [crypt.segments(), sides], header, &crypt.quads)
    };
    let nudge = |in_t: f64| Nudge { in_t, length: Line::WEIGHT * relative };
    let Some((line, t)) = freedom.place() else {
        return (call(1, &Header::new(kernels.growth, &crypt.point, [0.0; 4])), nudge(relative));
    };
    let in_t = relative / line.pace(t);
    let neighbour = line.at(t + in_t);
    let settings = [crypt.lengthening(neighbour.l), 0.0, 0.0, 0.0];
    (call(2, &Header::with_neighbour(kernels.growth, &crypt.point, &neighbour, settings)), nudge(in_t))
}
