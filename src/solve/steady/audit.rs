//! Looks between the stages for growth that a mesh misses.
//!
//! The kinks and layers of the built-in laws are known, and get segments of their own. A user's law or signal
//! can have a sharp smooth step or a narrow bump anywhere, and two meshes that both miss it would agree.

use super::curves::{Curves, OnMesh};
use crate::backend::cpu::Sampled;
use crate::solve::gauss::{self, STAGE_AT, WEIGHT};

/// A law that has its own shape in s is integrated in pieces of at most this length, times s beyond s = 1.
const LONGEST_PIECE: f64 = 0.02;

/// For each segment, how far its integral of g is from that over shorter pieces. Empty for a built-in law.
/// Once a mesh `sees_law`, halves of its segments are enough.
pub fn missed_growth(curves: &Curves, sees_law: bool) -> OnMesh {
    let (crypt, sampler) = (curves.crypt, curves.survey.sampler);
    if sampler.growth.is_built_in() {
        return OnMesh::new();
    }
    let may_hide = !sees_law && sampler.growth.has_own_shape();
    let pieces = |segment: usize| {
        let longest = if may_hide { LONGEST_PIECE * curves.end(segment).max(1.0) } else { f64::INFINITY };
        ((crypt.length_of(segment) / longest) as usize + 1).max(2)
    };
    let count = 4 * (0..crypt.segments()).map(pieces).sum::<usize>();
    let mut lists = vec![0.0; 3 * count];
    let (s, rest) = lists.split_at_mut(count);
    let (n, rates) = rest.split_at_mut(count);

    let mut samples = s.as_chunks_mut::<4>().0.iter_mut().zip(n.as_chunks_mut::<4>().0);
    for (segment, node) in curves.nodes()[..crypt.segments()].iter().enumerate() {
        let (h, share) = (crypt.length_of(segment), 1.0 / pieces(segment) as f64);
        for (piece, (s, n)) in samples.by_ref().take(pieces(segment)).enumerate() {
            for stage in 0..4 {
                let x = share * (piece as f64 + STAGE_AT[stage]);
                (s[stage], n[stage]) = (node.s + h * x, node.theta_and_stress.at(x)[1]);
            }
        }
    }
    sampler.law(&crypt.point, [s, n], Sampled { rates, ..Sampled::default() });

    let mut means = rates.as_chunks::<4>().0.iter().map(|rates| gauss::dot(&WEIGHT, rates));
    let missed = |(segment, own): (usize, &[f64; 5])| {
        let closer = means.by_ref().take(pieces(segment)).sum::<f64>() / pieces(segment) as f64;
        let missed =
            crypt.length_of(segment) * (closer - gauss::dot(&WEIGHT, &[own[1], own[2], own[3], own[4]]));
        if missed.is_nan() { f64::INFINITY } else { missed.abs() }
    };
    curves.survey.rates().as_chunks::<5>().0.iter().enumerate().map(missed).collect()
}
