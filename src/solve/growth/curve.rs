//! Smooth curves through the values that cells carry.

use crate::solve::survey::Along;

/// A sample, with the divided differences from it to the next three.
#[derive(Clone, Copy)]
struct Knot {
    s: f64,
    differences: [f64; 4],
}

/// Local cubics through pairs of s and a value.
pub struct Curve(Vec<Knot>);

impl Curve {
    pub fn through(pairs: impl Iterator<Item = (f64, f64)>) -> Self {
        let mut knots: Vec<Knot> =
            pairs.map(|(s, value)| Knot { s, differences: [value, 0.0, 0.0, 0.0] }).collect();
        for order in 1..4 {
            for place in 0..knots.len() - order {
                let rise = knots[place + 1].differences[order - 1] - knots[place].differences[order - 1];
                knots[place].differences[order] = rise / (knots[place + order].s - knots[place].s);
            }
        }
        Self(knots)
    }

    /// Mirrored in s = 0 and s = 1, where q = 0 makes the stress level.
    pub fn even(s: &[f64], values: &[f64]) -> Self {
        let last = s.len() - 1;
        let pair = |place: usize| match place {
            0 | 1 => (-s[1 - place], values[1 - place]),
            _ if place - 2 > last => (2.0 - s[2 * last + 3 - place], values[2 * last + 3 - place]),
            _ => (s[place - 2], values[place - 2]),
        };
        Self::through((0..s.len() + 4).map(pair))
    }
}

impl Along for Curve {
    fn at(&self, s: f64) -> f64 {
        let first = self.0[2..self.0.len() - 2].partition_point(|knot| knot.s < s);
        let ([a, b, c, d], from) = (self.0[first].differences, |knot: usize| s - self.0[first + knot].s);
        a + from(0) * (b + from(1) * (c + from(2) * d))
    }
}
