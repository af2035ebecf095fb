//! A steady crypt as smooth curves along s, and a guess from them on another mesh.

use std::rc::Rc;

use smallvec::{SmallVec, smallvec};

use super::crypt::{BENDING, Crypt, FLOW, STRESS};
use crate::backend::Quad;
use crate::backend::cpu::Sampler;
use crate::model::Point;
use crate::solve::bracket::{Spot, zero_between};
use crate::solve::gauss::{self, KNOTS, Knotted, Quintics, STAGE_AT};
use crate::solve::survey::{Along, Places, Survey};

/// One number for each node or segment. Most meshes then need no allocation.
pub type OnMesh = SmallVec<[f64; 33]>;

/// What follows from the state at a node, and on the segment after it.
struct Node {
    s: f64,
    inverse_length: f64,
    stress: f64,
    tangent: [f64; 2],
    theta_and_stress: Quintics,
}

/// θ and the stress along the crypt.
pub struct Shape(Vec<Node>);

impl Shape {
    /// The segment that holds `s`, and how far along it.
    fn locate(&self, s: f64) -> (usize, f64) {
        let segment = self.0[1..self.0.len() - 1].partition_point(|node| node.s <= s);
        (segment, (s - self.0[segment].s) * self.0[segment].inverse_length)
    }

    /// The same, for places that come in order.
    #[inline(always)]
    fn locate_from(&self, segment: &mut usize, s: f64) -> f64 {
        let is_past = |segment: usize| (segment + 2 < self.0.len()) & (s > self.0[segment + 1].s);
        // One step is the usual most, and takes no branch that could be mispredicted.
        *segment += usize::from(is_past(*segment));
        while is_past(*segment) {
            *segment += 1;
        }
        (s - self.0[*segment].s) * self.0[*segment].inverse_length
    }
}

impl Along for Shape {
    fn at(&self, s: f64) -> f64 {
        let (segment, x) = self.locate(s);
        self.0[segment].theta_and_stress.at(x)[1]
    }
}

pub struct Curves<'a> {
    pub crypt: &'a Crypt,
    /// Its samples are the nodes and the stages, and so five for each segment.
    pub survey: Survey<'a, Shape>,
}

/// Hands on the cosine and the sine of each angle.
#[inline(always)]
fn tangents(sampler: &Sampler, angles: &[f64], mut take: impl FnMut(usize, [f64; 2])) {
    const AT_ONCE: usize = 16;
    for (part, angles) in angles.chunks(AT_ONCE).enumerate() {
        let [mut cos, mut sin] = [[0.0; AT_ONCE]; 2];
        sampler.directions(angles, [&mut cos, &mut sin]);
        (0..angles.len()).for_each(|place| take(part * AT_ONCE + place, [cos[place], sin[place]]));
    }
}

impl<'a> Curves<'a> {
    pub fn of(sampler: &'a Sampler, crypt: &'a Crypt) -> Self {
        let segments = crypt.segments();
        let sample = |places: &mut [f64], stresses: &mut [f64]| {
            let mut nodes = Vec::with_capacity(segments + 1);
            let mut s = 0.0;
            let angles = &mut places[..=segments];
            angles.iter_mut().enumerate().for_each(|(node, angle)| *angle = crypt.quad(node, BENDING)[0]);
            tangents(sampler, angles, |node, [cos, sin]| {
                let ([_, _, nx, ny], h) = (crypt.quad(node, BENDING), crypt.length_of(node));
                let (stress, theta_and_stress) = (nx * cos + ny * sin, Quintics::default());
                nodes.push(Node {
                    s,
                    inverse_length: 1.0 / h,
                    stress,
                    tangent: [cos, sin],
                    theta_and_stress,
                });
                s += h;
            });
            let samples = places.as_chunks_mut::<5>().0.iter_mut().zip(stresses.as_chunks_mut::<5>().0);
            for (segment, (places, stresses)) in samples.enumerate() {
                let stress = gauss::knotted(
                    nodes[segment].stress,
                    crypt.quad(segment, STRESS),
                    nodes[segment + 1].stress,
                );
                *places =
                    std::array::from_fn(|knot| nodes[segment].s + crypt.length_of(segment) * KNOTS[knot]);
                stresses.copy_from_slice(&stress[..5]);
                nodes[segment].theta_and_stress = Quintics::through([crypt.theta(segment), stress]);
            }
            (places[5 * segments], stresses[5 * segments]) = (nodes[segments].s, nodes[segments].stress);
            Shape(nodes)
        };
        Self { crypt, survey: Survey::new(sampler, &crypt.point, 5 * segments + 1, sample) }
    }

    fn shape(&self) -> &Shape {
        &self.survey.stress
    }

    /// s at a node.
    pub fn end(&self, node: usize) -> f64 {
        self.shape().0[node].s
    }

    /// The segment that holds `s`, and how far along it.
    pub fn locate(&self, s: f64) -> (usize, f64) {
        self.shape().locate(s)
    }

    /// w′ at the knots of a segment.
    pub fn production(&self, segment: usize) -> Knotted {
        std::array::from_fn(|knot| self.production_at(5 * segment + knot))
    }

    fn production_at(&self, sample: usize) -> f64 {
        self.survey.rates()[sample] / (1.0 + self.crypt.point.stretchability * self.survey.stresses()[sample])
    }

    /// Where the equations are not smooth, in order: the kinks of the growth law, their shoulders, and the stagnation points.
    pub fn marks(&self) -> Places {
        let (crypt, mut marks) = (self.crypt, self.survey.kinks.clone());
        self.survey.kinks.iter().for_each(|kink| self.survey.add_shoulders(*kink, &mut marks));
        for segment in 0..crypt.segments() {
            let ends = [crypt.quad(segment, FLOW)[0], crypt.quad(segment + 1, FLOW)[0]];
            let flow = |x: f64| {
                let slopes = [self.production_at(5 * segment), self.production_at(5 * segment + 5)];
                gauss::hermite(ends, slopes, crypt.length_of(segment), x)
            };
            // w is zero at the base, so look just beyond it.
            let left = if segment == 0 {
                Spot { s: KNOTS[1], value: flow(KNOTS[1]) }
            } else {
                Spot { s: 0.0, value: ends[0] }
            };
            if left.value * ends[1] < 0.0 {
                let x = zero_between([left, Spot { s: 1.0, value: ends[1] }], flow);
                marks.push(self.end(segment) + crypt.length_of(segment) * x);
            }
        }
        marks.sort_unstable_by(f64::total_cmp);
        marks
    }

    /// A guess on the mesh with these ends.
    pub fn on_mesh(&self, ends: &[f64]) -> Crypt {
        let (shape, point) = (self.shape(), &self.crypt.point);
        let mut quads = Vec::with_capacity(4 * ends.len());
        // What q has along the new tangent, which is added once all the angles are known.
        let mut lists: SmallVec<[f64; 64]> = smallvec![0.0; 2 * ends.len()];
        let (angles, along_tangent) = lists.split_at_mut(ends.len());
        let mut old = 0;
        for (node, &s) in ends.iter().enumerate() {
            let x = shape.locate_from(&mut old, s);
            let span = self.span(old);
            let [theta, _] = shape.0[old].theta_and_stress.at(x);
            let [m, nx, ny, w] = span.cubics(x);
            let ([qx, qy], share) = span.lag(point, x, w);
            (angles[node], along_tangent[node]) = (theta, share);
            let Some(next) = ends.get(node + 1) else {
                quads.extend([[theta, m, nx, ny], [w, qx, qy, 0.0]]);
                break;
            };
            let (h, mut thetas, mut stresses) = (next - s, [0.0; 4], [0.0; 4]);
            for stage in 0..4 {
                let x = shape.locate_from(&mut old, s + h * STAGE_AT[stage]);
                [thetas[stage], stresses[stage]] = shape.0[old].theta_and_stress.at(x);
            }
            quads.extend([[theta, m, nx, ny], [w, qx, qy, h], thetas, stresses]);
        }
        tangents(self.survey.sampler, angles, |node, [cos, sin]| {
            quads[4 * node + FLOW][1] += along_tangent[node] * cos;
            quads[4 * node + FLOW][2] += along_tangent[node] * sin;
        });
        // The kernel takes the conditions at the base as met.
        (quads[BENDING][0], quads[BENDING][3], quads[FLOW]) = (0.0, 0.0, [0.0, 0.0, 0.0, quads[FLOW][3]]);
        Crypt::guess(Rc::clone(point), quads)
    }

    #[inline(always)]
    fn span(&self, segment: usize) -> Span {
        Span { h: self.crypt.length_of(segment), ends: [self.span_end(segment), self.span_end(segment + 1)] }
    }

    #[inline(always)]
    fn span_end(&self, node: usize) -> SpanEnd {
        let ([_, m, nx, ny], [w, qx, qy, _]) = (self.crypt.quad(node, BENDING), self.crypt.quad(node, FLOW));
        let (&Node { stress, tangent: [cos, sin], .. }, point) = (&self.shape().0[node], &self.crypt.point);
        SpanEnd {
            values: [m, nx, ny, w],
            slopes: [nx * sin - ny * cos, point.k * qx, point.k * qy, self.production_at(5 * node)],
            lag: [qx, qy],
            tangent: [cos, sin],
            stretch: 1.0 + point.stretchability * stress,
        }
    }
}

/// The variables that are known only at a segment's ends.
struct Span {
    h: f64,
    ends: [SpanEnd; 2],
}

struct SpanEnd {
    /// m, nx, ny and w
    values: Quad,
    slopes: Quad,
    lag: [f64; 2],
    tangent: [f64; 2],
    stretch: f64,
}

impl Span {
    /// m, nx, ny and w
    #[inline(always)]
    fn cubics(&self, x: f64) -> Quad {
        let [left, right] = &self.ends;
        std::array::from_fn(|part| {
            gauss::hermite(
                [left.values[part], right.values[part]],
                [left.slopes[part], right.slopes[part]],
                self.h,
                x,
            )
        })
    }

    /// q, as a vector and a multiple of the tangent there. Where the foundation keeps up with the flow, q is
    /// close to u·τ/ρ and the equation gives its slope badly; elsewhere it is the other way round.
    #[inline(always)]
    fn lag(&self, &Point { rho, .. }: &Point, x: f64, w: f64) -> ([f64; 2], f64) {
        let [left, right] = &self.ends;
        let speed = |end: &SpanEnd| end.stretch * end.values[3];
        if 12.0 * speed(left).abs().min(speed(right).abs()) > rho * self.h {
            let slope = |end: &SpanEnd, part: usize| end.tangent[part] - rho / speed(end) * end.lag[part];
            let cubic = |part: usize| {
                gauss::hermite(
                    [left.lag[part], right.lag[part]],
                    [slope(left, part), slope(right, part)],
                    self.h,
                    x,
                )
            };
            return ([cubic(0), cubic(1)], 0.0);
        }
        let (between, delay) = (|left: f64, right: f64| left + x * (right - left), 1.0 / rho);
        let rest = |end: &SpanEnd, part: usize| end.lag[part] - delay * speed(end) * end.tangent[part];
        let rest = |part: usize| between(rest(left, part), rest(right, part));
        ([rest(0), rest(1)], delay * w * between(left.stretch, right.stretch))
    }
}
