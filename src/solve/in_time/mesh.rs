//! The mesh of one run in time. Its nodes move in proportion to the rod's lengthening, and it is never remade during
//! a run, so the time levels need no interpolation.

use crate::model::Point;
use crate::solve::gauss::usual_size;

const LEAST_SEGMENTS: usize = 10;
const MOST_SEGMENTS: usize = 640;
const MOST_SPLIT: f64 = 4.0;
/// A node moves onto a mark that is within this share of a segment, so as to leave no sliver.
const SNAP_SHARE: f64 = 0.3;

/// It lies at s + share·(l − l₀).
#[derive(Clone, Copy)]
pub struct MovingNode {
    pub s: f64,
    pub share: f64,
    /// Whether every finer mesh must have it too.
    is_mark: bool,
}

pub struct Mesh {
    pub nodes: Vec<MovingNode>,
}

impl Mesh {
    /// For a rod that starts flat and grows to about `length`. There it is fine at the base, where the signal is, and
    /// at the top, where the rod bends sharply.
    pub fn growing(point: &Point, length: f64) -> Self {
        let wavenumber = point.k.sqrt().sqrt().max(3.0 / point.half_width);
        let density = |s: f64| {
            let at_top = 0.7 * (-0.25 * wavenumber * (length - s)).exp();
            1.0 / (0.5 * point.sigma_w.min(point.half_width) + 0.6 * s) + wavenumber * (0.25 + at_top)
        };
        let mut ends = vec![0.0];
        while let Some(&s) = ends.last().filter(|s| **s < length) {
            ends.push((s + (0.5 / density(s)).max(length / (8 * MOST_SEGMENTS) as f64)).min(length));
        }
        let splits = Vec::from_iter(ends.windows(2).map(|span| (span[1] - span[0]) * density(span[0])));
        let grown = Self::fixed(&ends).split(&splits);

        // While the rod is flat, its long segments are cut down to one length.
        let mut lengths = Vec::from_iter(grown.nodes.windows(2).map(|pair| pair[1].s - pair[0].s));
        let mut sorted = lengths.clone();
        sorted.sort_by(f64::total_cmp);
        let mut rest = point.half_width;
        let mut longest = 0.0;
        for (index, h) in sorted.iter().enumerate() {
            longest = rest / (sorted.len() - index) as f64;
            rest -= h.min(longest);
        }
        lengths.insert(0, 0.0);
        let mut s = 0.0;
        let node = |(h, later): (&f64, &MovingNode)| {
            s += h.min(longest);
            MovingNode { s, share: (later.s - s) / (length - point.half_width), is_mark: false }
        };
        let mut nodes = Vec::from_iter(lengths.iter().zip(&grown.nodes).map(node));
        nodes.pop();
        nodes.push(MovingNode { s: point.half_width, share: 1.0, is_mark: false });
        Self { nodes }
    }

    fn fixed(ends: &[f64]) -> Self {
        Self { nodes: ends.iter().map(|&s| MovingNode { s, share: 0.0, is_mark: false }).collect() }
    }

    /// For a rod of fixed length: about these segment ends, and a node on each mark.
    pub fn with_marks(ends: &[f64], marks: &[f64]) -> Self {
        let mut nodes = Self::fixed(ends).nodes;
        for &s in marks.iter().filter(|s| **s > 0.0 && **s < ends[ends.len() - 1]) {
            let next = nodes.partition_point(|node| node.s < s);
            let reach = SNAP_SHARE * (nodes[next].s - nodes[next - 1].s);
            let may_move = |index: &usize| {
                let node = nodes[*index];
                node.s == s
                    || (1..nodes.len() - 1).contains(index) && !node.is_mark && (node.s - s).abs() < reach
            };
            let mark = MovingNode { s, share: 0.0, is_mark: true };
            match [next - 1, next].into_iter().find(may_move) {
                Some(index) => nodes[index] = mark,
                None => nodes.insert(next, mark),
            }
        }
        let splits = vec![1.0; nodes.len() - 1];
        Self { nodes }.split(&splits)
    }

    /// This mesh of a rod of fixed length, for one whose nodes each keep their s/l.
    pub fn stretching(mut self) -> Self {
        let length = self.nodes[self.segments()].s;
        for node in &mut self.nodes {
            node.share = node.s / length;
        }
        self
    }

    pub fn segments(&self) -> usize {
        self.nodes.len() - 1
    }

    /// Finer everywhere by `least_split`, and more so where the `indicators` of a run on this mesh were above `wanted`.
    /// `None` if that would be too large.
    pub fn finer(&self, indicators: &[f64], wanted: f64, least_split: f64) -> Option<Self> {
        // An indicator goes as the fourth power of the length.
        let split = |indicator: &f64| (indicator / wanted).sqrt().sqrt().clamp(least_split, MOST_SPLIT);
        let splits = Vec::from_iter(indicators.iter().map(split));
        (splits.iter().sum::<f64>() < MOST_SEGMENTS as f64).then(|| self.split(&splits))
    }

    /// Makes about so many segments of each. The stretches between marks are divided apart.
    fn split(&self, splits: &[f64]) -> Self {
        struct Piece {
            first: usize,
            count: f64,
            segments: usize,
        }
        let mut pieces: Vec<Piece> = Vec::new();
        for (index, split) in splits.iter().enumerate() {
            match pieces.last_mut().filter(|_| !self.nodes[index].is_mark) {
                Some(piece) => piece.count += split,
                None => pieces.push(Piece { first: index, count: *split, segments: 0 }),
            }
        }
        pieces.iter_mut().for_each(|piece| piece.segments = (piece.count - 0.1).ceil().max(1.0) as usize);
        let needed = pieces.iter().map(|piece| piece.segments).sum();
        for _ in needed..usual_size(LEAST_SEGMENTS.max(needed)) {
            let load = |piece: &Piece| piece.count / piece.segments as f64;
            if let Some(fullest) = pieces.iter_mut().max_by(|a, b| load(a).total_cmp(&load(b))) {
                fullest.segments += 1;
            }
        }
        let mut nodes = Vec::new();
        for Piece { first, count, segments } in pieces {
            nodes.push(self.nodes[first]);
            let mut index = first;
            let mut before = 0.0;
            for wanted in (1..segments).map(|node| count * node as f64 / segments as f64) {
                while before + splits[index] < wanted {
                    before += splits[index];
                    index += 1;
                }
                let [a, b] = [self.nodes[index], self.nodes[index + 1]];
                let x = (wanted - before) / splits[index];
                let s = a.s + x * (b.s - a.s);
                let share = a.share + x * (b.share - a.share);
                nodes.push(MovingNode { s, share, is_mark: false });
            }
        }
        nodes.push(self.nodes[self.segments()]);
        Self { nodes }
    }
}
