//! Smooth curves through the values that cells carry.

use crate::solve::survey::Along;

/// Local cubics through values at ascending s.
pub struct Curve {
    count: usize,
    /// s, the values, and their divided differences of the first three orders, one list after another.
    lists: Vec<f64>,
}

impl Curve {
    pub fn through(s: &[f64], values: &[f64]) -> Self {
        Self::filled(s.len(), |own_s, own_values| {
            own_s.copy_from_slice(s);
            own_values.copy_from_slice(values);
        })
    }

    /// Mirrored in s = 0 and s = 1, where q = 0 makes the stress level.
    pub fn even(s: &[f64], values: &[f64]) -> Self {
        let count = s.len();
        Self::filled(count + 4, |own_s, own_values| {
            own_s[2..count + 2].copy_from_slice(s);
            own_values[2..count + 2].copy_from_slice(values);
            for (image, place, mirror) in
                [(0, 1, 0.0), (1, 0, 0.0), (count + 2, count - 1, 1.0), (count + 3, count - 2, 1.0)]
            {
                (own_s[image], own_values[image]) = (2.0 * mirror - s[place], values[place]);
            }
        })
    }

    fn filled(count: usize, fill: impl FnOnce(&mut [f64], &mut [f64])) -> Self {
        let mut lists = vec![0.0; 5 * count];
        let (s, rest) = lists.split_at_mut(count);
        fill(s, &mut rest[..count]);
        for order in 1..4 {
            let (lower, higher) = rest[(order - 1) * count..].split_at_mut(count);
            let runs = s[order..].iter().zip(&*s).map(|(end, start)| end - start);
            let rises = lower[1..].iter().zip(&*lower).map(|(end, start)| end - start);
            higher
                .iter_mut()
                .zip(rises.zip(runs))
                .for_each(|(difference, (rise, run))| *difference = rise / run);
        }
        Self { count, lists }
    }

    /// The values at ascending places.
    pub fn at_each(&self, places: &[f64]) -> Vec<f64> {
        let mut values = Vec::with_capacity(places.len());
        for first in 0..self.count - 3 {
            let (rest, is_last) = (&places[values.len()..], first + 4 == self.count);
            let own = rest.iter().take_while(|s| is_last || **s <= self.lists[first + 2]).count();
            let cubic = self.cubic(first);
            values.extend(rest[..own].iter().map(|s| cubic(*s)));
        }
        values
    }

    /// The cubic through four knots from `first` on.
    fn cubic(&self, first: usize) -> impl Fn(f64) -> f64 + use<> {
        let knots: [f64; 3] = std::array::from_fn(|knot| self.lists[first + knot]);
        let [a, b, c, d] = std::array::from_fn(|order| self.lists[(1 + order) * self.count + first]);
        move |s| a + (s - knots[0]) * (b + (s - knots[1]) * (c + (s - knots[2]) * d))
    }
}

impl Along for Curve {
    fn at(&self, s: f64) -> f64 {
        self.cubic(self.lists[2..self.count - 2].partition_point(|knot| *knot < s))(s)
    }
}
