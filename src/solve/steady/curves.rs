//! A steady crypt as smooth curves along s.

use smallvec::SmallVec;

use super::crypt::{BENDING, Crypt, FLOW, STRESS, THETA};
use crate::backend::cpu::Sampler;
use crate::solve::bracket::{Spot, zero_between};
use crate::solve::gauss::{self, KNOTS, Knotted, Quintics};
use crate::solve::scratch::{Scratch, scratch_item};
use crate::solve::survey::{Along, Places, Survey};

/// One number for each node or segment. Most meshes then need no allocation.
pub type OnMesh = SmallVec<[f64; 33]>;

/// What follows from the state at a node, and on the segment after it.
pub struct Node {
    pub s: f64,
    pub inverse_length: f64,
    pub stress: f64,
    pub tangent: [f64; 2],
    pub theta_and_stress: Quintics,
}

scratch_item!(Node);

/// θ and the stress along the crypt.
pub struct Shape(Scratch<Node>);

impl Shape {
    /// The segment that holds `s`, and how far along it.
    fn locate(&self, s: f64) -> (usize, f64) {
        let segment = self.0[1..self.0.len() - 1].partition_point(|node| node.s <= s);
        (segment, (s - self.0[segment].s) * self.0[segment].inverse_length)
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

impl<'a> Curves<'a> {
    pub fn of(sampler: &'a Sampler, crypt: &'a Crypt) -> Self {
        let segments = crypt.segments();
        let sample = |places: &mut [f64], stresses: &mut [f64]| {
            let (quads, top) = crypt.quads.as_chunks::<4>();
            let ends = || quads.iter().map(|own| (own[BENDING], own[FLOW][3])).chain([(top[BENDING], 0.0)]);
            // The two lists are borrowed for the angles and their directions, until the nodes have those.
            let (angles, (cos, sin)) = (&mut places[..=segments], stresses.split_at_mut(segments + 1));
            angles.iter_mut().zip(ends()).for_each(|(angle, (bending, _))| *angle = bending[0]);
            sampler.directions(angles, [cos, sin]);
            let (mut nodes, mut end) = (Scratch::empty(), 0.0);
            nodes.extend(ends().zip(cos.iter().zip(&*sin)).map(|(([_, _, nx, ny], h), (&cos, &sin))| {
                let s = end;
                end += h;
                Node {
                    s,
                    inverse_length: 1.0 / h,
                    stress: nx * cos + ny * sin,
                    tangent: [cos, sin],
                    theta_and_stress: Quintics::default(),
                }
            }));
            let samples = places.as_chunks_mut::<5>().0.iter_mut().zip(stresses.as_chunks_mut::<5>().0);
            for (segment, ((places, stresses), own)) in samples.zip(quads).enumerate() {
                let (right_theta, right_stress) =
                    (crypt.quad(segment + 1, BENDING)[0], nodes[segment + 1].stress);
                let node = &mut nodes[segment];
                let stress = gauss::knotted(node.stress, own[STRESS], right_stress);
                *places = std::array::from_fn(|knot| node.s + own[FLOW][3] * KNOTS[knot]);
                stresses.copy_from_slice(&stress[..5]);
                node.theta_and_stress =
                    Quintics::through([gauss::knotted(own[BENDING][0], own[THETA], right_theta), stress]);
            }
            (places[5 * segments], stresses[5 * segments]) = (nodes[segments].s, nodes[segments].stress);
            Shape(nodes)
        };
        Self { crypt, survey: Survey::new(sampler, &crypt.point, 5 * segments + 1, sample) }
    }

    pub fn nodes(&self) -> &[Node] {
        &self.survey.stress.0
    }

    /// s at a node.
    pub fn end(&self, node: usize) -> f64 {
        self.nodes()[node].s
    }

    /// The segment that holds `s`, and how far along it.
    pub fn locate(&self, s: f64) -> (usize, f64) {
        self.survey.stress.locate(s)
    }

    /// w′ at the knots of a segment.
    pub fn production(&self, segment: usize) -> Knotted {
        std::array::from_fn(|knot| self.production_at(5 * segment + knot))
    }

    fn production_at(&self, sample: usize) -> f64 {
        self.survey.rates()[sample] / (1.0 + self.crypt.point.stretchability * self.survey.stresses()[sample])
    }

    /// Where the equations are not smooth, in order: the kinks of the growth law, their shoulders, the stagnation
    /// points, and any `more`.
    pub fn marks(&self, more: &[f64]) -> Places {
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
        marks.extend_from_slice(more);
        marks.sort_unstable_by(f64::total_cmp);
        marks
    }
}
