//! Looks between the stages for growth that a mesh misses.
//!
//! Two meshes that miss the same thing agree. That can be the sliver between a kink and the node that was meant
//! for it, or the thin layer where cells enter at the top. A user's law or signal can also have a sharp smooth
//! step or a narrow bump anywhere.

use super::crypt::FLOW;
use super::curves::{Curves, OnMesh};
use super::summary::Summary;
use crate::backend::cpu::Sampled;
use crate::solve::gauss::{self, STAGE_AT, WEIGHT};
use crate::solve::survey::{Along, Places};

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

/// The growth in the slivers between kinks and their nodes, which were placed from a coarser solution.
pub fn missed_at_kinks(curves: &Curves) -> f64 {
    let sliver = |&kink: &f64| {
        let (segment, x) = curves.locate(kink);
        let node = &curves.nodes()[segment + usize::from(x > 0.5)];
        0.5 * ((node.s - kink) * (node.stress - curves.survey.stress.at(kink))).abs()
    };
    curves.survey.feedback * curves.survey.kinks.iter().map(sliver).sum::<f64>()
}

/// Places for nodes that resolve the layer where cells enter at the top, if it could move an extreme of g by `size`.
///
/// They bring an unloaded foundation, which takes up its load over a width |u|/ρ. The flow and the shape hardly
/// feel so thin a layer, but it leaves a step of k·width² in the stress.
pub fn inflow_layer(curves: &Curves, summary: &Summary, size: f64) -> Places {
    let (point, top) = (&curves.crypt.point, curves.crypt.segments());
    let (inflow, stress) = (-curves.crypt.quad(top, FLOW)[0], curves.nodes()[top].stress);
    let width = inflow * (1.0 + point.stretchability * stress) / point.rho;
    if width <= 0.0 {
        return Places::new();
    }
    let slope = curves.survey.sampler.growth.rate(point, point.l, stress).slope;
    let step = (slope * point.k * width * width).abs();
    let [first, second] = [1.5, 5.0].map(|widths| point.l - widths * width);
    // No polynomial follows the layer, so the error spreads over the whole segment that holds it.
    let spoiled_from = curves.end(curves.locate(second).0);
    if step < size || !summary.may_have_extreme_beyond(curves, spoiled_from, step) {
        return Places::new();
    }
    [first, second].into_iter().filter(|s| *s > 0.5 * point.l).collect()
}
