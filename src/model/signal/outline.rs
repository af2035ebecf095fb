//! Where a measured signal has detail, and its range over any stretch.

use std::ops::Range;

use super::Signal;
use crate::model::expression::Interval;
use crate::model::features::Feature;

/// Detail below this is lost in the tightest tolerance.
const FAINTEST: f64 = 1e-10;

/// A binary tree over the pieces, in which node 1 holds them all and node i has the children 2i and 2i + 1.
#[derive(Debug, Default)]
pub(super) struct Outline {
    /// The ranges of W and of its slope under each node.
    tree: Vec<[Interval; 2]>,
    features: Vec<Feature>,
}

fn hull(a: [Interval; 2], b: [Interval; 2]) -> [Interval; 2] {
    [a[0].hull(b[0]), a[1].hull(b[1])]
}

impl Signal {
    pub(super) fn outline(&self) -> Outline {
        // The last piece is a constant without end, and is left out.
        let count = self.pieces.len() - 1;
        let mut tree = vec![[Interval::ZERO; 2]; count];
        tree.extend((0..count).map(|piece| self.ranges_on(piece, Interval::ALL)));
        for node in (1..count).rev() {
            tree[node] = hull(tree[2 * node], tree[2 * node + 1]);
        }
        let whole = Feature { span: self.span(0..count), height: f64::INFINITY };
        let mut features = vec![whole];
        self.find_features(0..count, &mut features);
        Outline { tree, features }
    }

    /// Stretches that need a sample at each end, or detail of their height could be missed.
    pub fn features(&self) -> &[Feature] {
        &self.outline.features
    }

    /// The ranges of W and of its slope on a stretch.
    pub fn ranges(&self, s: Interval) -> (Interval, Interval) {
        let [first, last] = [s.low, s.high].map(|s| self.piece_at(s));
        let mut ranges = hull(self.ranges_on(first, s), self.ranges_on(last, s));
        let tree = &self.outline.tree;
        let mut from = tree.len() / 2 + first + 1;
        let mut to = tree.len() / 2 + last;
        while from < to {
            if from % 2 == 1 {
                ranges = hull(ranges, tree[from]);
            }
            if to % 2 == 1 {
                ranges = hull(ranges, tree[to - 1]);
            }
            from = from.div_ceil(2);
            to /= 2;
        }
        ranges.into()
    }

    fn span(&self, pieces: Range<usize>) -> Interval {
        Interval::between(self.starts[pieces.start], self.starts[pieces.end])
    }

    /// The ranges of W and of its slope on the part of one piece within `s`, from their Bézier control points.
    fn ranges_on(&self, piece: usize, s: Interval) -> [Interval; 2] {
        let start = self.starts[piece];
        let [a, b, c, d] = self.pieces[piece];
        let end = self.starts.get(piece + 1).copied().unwrap_or(start);
        let [from, to] = [s.low, s.high].map(|s| s.clamp(start, end) - start);
        let value = |x: f64| a + x * (b + x * (c + x * d));
        let slope = |x: f64| b + x * (2.0 * c + 3.0 * x * d);
        let third = (to - from) / 3.0;
        let inner = Interval::between(value(from) + third * slope(from), value(to) - third * slope(to));
        let inner_slope = slope(from) + (to - from) * (c + 3.0 * from * d);
        [
            Interval::between(value(from), value(to)).hull(inner),
            Interval::between(slope(from), slope(to)).hull(Interval::at(inner_slope)),
        ]
    }

    /// Halves a run of pieces for as long as it is more than one smooth arc.
    fn find_features(&self, pieces: Range<usize>, features: &mut Vec<Feature>) {
        if pieces.len() < 2 {
            return;
        }
        let height = self.departure_from_quartic(pieces.clone());
        if height > FAINTEST {
            let middle = pieces.start + pieces.len() / 2;
            for half in [pieces.start..middle, middle..pieces.end] {
                features.push(Feature { span: self.span(half.clone()), height });
                self.find_features(half, features);
            }
        }
    }

    /// How far some pieces are from the polynomial through five of their places.
    fn departure_from_quartic(&self, pieces: Range<usize>) -> f64 {
        // Close to Chebyshev's nodes.
        const SHARES: [f64; 5] = [0.0, 0.15, 0.5, 0.85, 1.0];
        let span = self.span(pieces.clone());
        let nodes = SHARES.map(|share| span.low + share * span.width());
        let mut differences = nodes.map(|s| self.at(s));
        for order in 1..nodes.len() {
            for i in (order..nodes.len()).rev() {
                differences[i] = (differences[i] - differences[i - 1]) / (nodes[i] - nodes[i - order]);
            }
        }
        let quartic = |s: f64| {
            nodes
                .iter()
                .zip(differences)
                .rev()
                .fold(0.0, |sum, (node, difference)| sum * (s - node) + difference)
        };
        let departure = |piece: usize| {
            let start = self.starts[piece];
            let middle = self.span(piece..piece + 1).middle();
            (self.pieces[piece][0] - quartic(start))
                .abs()
                .max((self.on(piece, middle) - quartic(middle)).abs())
        };
        pieces.map(departure).fold(0.0, f64::max)
    }
}
