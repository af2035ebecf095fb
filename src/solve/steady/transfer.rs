//! A guess on a new mesh, from the curves of a crypt on its old one.

use std::rc::Rc;

use smallvec::{SmallVec, smallvec};

use super::crypt::{BENDING, Crypt, FLOW};
use super::curves::{Curves, Node};
use crate::backend::Quad;
use crate::solve::gauss::{self, STAGE_AT};
use crate::solve::scratch::{Scratch, scratch_item};

/// The variables that are known only at the nodes.
struct End {
    /// m, nx, ny and w
    values: Quad,
    slopes: Quad,
    lag: [f64; 2],
    tangent: [f64; 2],
    stretch: f64,
    speed: f64,
    /// The length of the next segment.
    h: f64,
}

scratch_item!(End);

pub fn onto(curves: &Curves, ends: &[f64]) -> Crypt {
    let (nodes, old_ends, point) = (curves.nodes(), old_ends(curves), &curves.crypt.point);
    let (count, delay) = (ends.len(), 1.0 / point.rho);
    let mut quads = vec![[[0.0; 4]; 4]; count];
    // q has a part along the new tangent, which is added once all the angles are known.
    let mut lists: SmallVec<[f64; 128]> = smallvec![0.0; 4 * count];
    let (angles, rest) = lists.split_at_mut(count);
    let (along_tangent, directions) = rest.split_at_mut(count);

    let mut old = 0;
    for (node, (quads, &s)) in quads.iter_mut().zip(ends).enumerate() {
        let x = advance(nodes, &mut old, s);
        let [theta, _] = nodes[old].theta_and_stress.at(x);
        let (left, right) = (&old_ends[old], &old_ends[old + 1]);
        let [m, nx, ny, w] = std::array::from_fn(|part| {
            gauss::hermite(
                [left.values[part], right.values[part]],
                [left.slopes[part], right.slopes[part]],
                left.h,
                x,
            )
        });
        let ([qx, qy], share) = lag([left, right], delay, x, w);
        (angles[node], along_tangent[node]) = (theta, share);
        let h = ends.get(node + 1).map_or(0.0, |next| next - s);
        let (mut thetas, mut stresses) = ([0.0; 4], [0.0; 4]);
        for stage in 0..4 {
            let x = advance(nodes, &mut old, s + h * STAGE_AT[stage]);
            [thetas[stage], stresses[stage]] = nodes[old].theta_and_stress.at(x);
        }
        *quads = [[theta, m, nx, ny], [w, qx, qy, h], thetas, stresses];
    }
    let (cos, sin) = directions.split_at_mut(count);
    curves.survey.sampler.directions(angles, [cos, sin]);
    for (node, quads) in quads.iter_mut().enumerate() {
        quads[FLOW][1] += along_tangent[node] * cos[node];
        quads[FLOW][2] += along_tangent[node] * sin[node];
    }
    let mut quads = quads.into_flattened();
    quads.truncate(4 * count - 2);
    // The kernel takes the conditions at the base as met.
    (quads[BENDING][0], quads[BENDING][3], quads[FLOW]) = (0.0, 0.0, [0.0, 0.0, 0.0, quads[FLOW][3]]);
    Crypt::guess(Rc::clone(point), quads)
}

fn old_ends(curves: &Curves) -> Scratch<End> {
    let point = &curves.crypt.point;
    let end = |(place, (&Node { stress, tangent: [cos, sin], .. }, quads)): (usize, (&Node, &[Quad]))| {
        let ([_, m, nx, ny], [w, qx, qy, h]) = (quads[BENDING], quads[FLOW]);
        let stretch = 1.0 + point.stretchability * stress;
        let slopes =
            [nx * sin - ny * cos, point.k * qx, point.k * qy, curves.survey.rates()[5 * place] / stretch];
        End {
            values: [m, nx, ny, w],
            slopes,
            lag: [qx, qy],
            tangent: [cos, sin],
            stretch,
            speed: stretch * w,
            h,
        }
    };
    let mut ends = Scratch::empty();
    ends.extend(curves.nodes().iter().zip(curves.crypt.quads.chunks(4)).enumerate().map(end));
    ends
}

/// Moves `segment` on to the one that holds `s`, and tells how far along it that is.
#[inline(always)]
fn advance(nodes: &[Node], segment: &mut usize, s: f64) -> f64 {
    while *segment + 2 < nodes.len() && s > nodes[*segment + 1].s {
        *segment += 1;
    }
    (s - nodes[*segment].s) * nodes[*segment].inverse_length
}

/// q, as a vector and a multiple of the tangent there. `delay` is 1/ρ. Where the foundation keeps up with the
/// flow, q is close to u·τ/ρ and the equation gives its slope badly; elsewhere it is the other way round.
#[inline(always)]
fn lag([left, right]: [&End; 2], delay: f64, x: f64, w: f64) -> ([f64; 2], f64) {
    let reach = |end: &End| delay * end.speed;
    if 12.0 * reach(left).abs() > left.h && 12.0 * reach(right).abs() > left.h {
        let slope = |end: &End, part: usize| end.tangent[part] - end.lag[part] / reach(end);
        let cubic = |part: usize| {
            gauss::hermite(
                [left.lag[part], right.lag[part]],
                [slope(left, part), slope(right, part)],
                left.h,
                x,
            )
        };
        return (std::array::from_fn(cubic), 0.0);
    }
    let between = |left: f64, right: f64| left + x * (right - left);
    let rest = |end: &End, part: usize| end.lag[part] - reach(end) * end.tangent[part];
    (
        std::array::from_fn(|part| between(rest(left, part), rest(right, part))),
        delay * w * between(left.stretch, right.stretch),
    )
}
