//! The growth rate along a rod, with its kinks, between the places where the stress is known.

use smallvec::SmallVec;

use super::bracket::{Spot, zero_between};
use super::scratch::{Scratch, scratch_item};
use crate::backend::cpu::{Sampled, Sampler};
use crate::model::{Parameter, Point};

/// Some places along a rod. There are seldom many, and then they need no allocation.
pub(super) type Places = SmallVec<[f64; 8]>;

scratch_item!(Spot);

/// A smooth curve along a rod.
pub(super) trait Along {
    fn at(&self, s: f64) -> f64;
}

pub(super) struct Survey<'a, Stress> {
    pub sampler: &'a Sampler,
    point: &'a Point,
    pub stress: Stress,
    /// s, n and g at the samples, one list after another.
    table: Scratch<f64>,
    /// Where the growth law switches, in order.
    pub kinks: Places,
    /// The largest |∂g/∂n|. That is φ, but a typed law may have other names for it, and so is also measured.
    pub feedback: f64,
}

impl<'a, Stress: Along> Survey<'a, Stress> {
    /// `sample` fills in `count` values of s, in order and ends included, and of n. It returns a curve through them.
    pub fn new(
        sampler: &'a Sampler,
        point: &'a Point,
        count: usize,
        sample: impl FnOnce(&mut [f64], &mut [f64]) -> Stress,
    ) -> Self {
        let growth = &sampler.growth;
        // A typed law also fills in its slope, and what switches at each of its kinks.
        let typed_lists = growth.expression().map_or(0, |expression| 1 + expression.kinks.len());
        let mut table = Scratch::empty();
        table.resize((3 + typed_lists) * count, 0.0);
        let (s, rest) = table.split_at_mut(count);
        let (n, rest) = rest.split_at_mut(count);
        let (rates, rest) = rest.split_at_mut(count);
        let (slopes, switches) = rest.split_at_mut(count.min(rest.len()));
        let stress = sample(s, n);
        sampler.law(point, [s, n], Sampled { rates, slopes, switches });
        let named =
            if growth.expression().is_none_or(|law| law.reads(Parameter::Phi)) { point.phi } else { 0.0 };
        let feedback =
            slopes.iter().map(|slope| slope.abs()).filter(|slope| slope.is_finite()).fold(named, f64::max);

        let mut kinks = Places::new();
        if growth.has_threshold(point) {
            add_crossings(&mut kinks, [s, n], point.n_star, |s| stress.at(s));
        }
        for (which, switch) in switches.chunks(count).enumerate() {
            add_crossings(&mut kinks, [s, switch], 0.0, |s| {
                growth.typed_switch(point, which, s, stress.at(s))
            });
        }
        kinks.sort_unstable_by(f64::total_cmp);
        table.truncate(3 * count);
        Self { sampler, point, stress, table, kinks, feedback }
    }

    fn list(&self, which: usize) -> &[f64] {
        let count = self.table.len() / 3;
        &self.table[which * count..][..count]
    }

    /// s at the samples.
    pub fn places(&self) -> &[f64] {
        self.list(0)
    }

    /// n at the samples.
    pub fn stresses(&self) -> &[f64] {
        self.list(1)
    }

    /// g at the samples.
    pub fn rates(&self) -> &[f64] {
        self.list(2)
    }

    pub fn rate_at(&self, s: f64) -> f64 {
        self.sampler.growth.rate(self.point, s, self.stress.at(s)).g
    }

    /// Adds places that fence off the thin layer beside a kink in which feedback saturates, if the stress is
    /// so steep there that a segment's stages could miss it.
    pub fn add_shoulders(&self, kink: f64, marks: &mut Places) {
        const WIDTHS: [f64; 8] = [5e-4, 1e-3, 2e-3, 4e-3, 8e-3, 0.016, 0.032, 0.064];
        let length = self.places()[self.places().len() - 1];
        let is_inside = |s: &f64| (0.0..length).contains(s);
        for side in [-1.0, 1.0] {
            let close = kink + side * 1e-5;
            let at_kink = self.sampler.growth.rate(self.point, close, self.stress.at(close)).slope.abs();
            if at_kink > 0.0 {
                let s: [f64; 8] = std::array::from_fn(|place| kink + side * WIDTHS[place]);
                let n: [f64; 8] = std::array::from_fn(|place| self.stress.at(s[place]));
                let mut slopes = [0.0; 8];
                self.sampler.law(self.point, [&s, &n], Sampled { slopes: &mut slopes, ..Sampled::default() });
                let saturated = (0..8)
                    .take_while(|place| is_inside(&s[*place]))
                    .find(|place| slopes[*place].abs() < 0.1 * at_kink);
                if let Some(place) = saturated {
                    marks.extend([s[place], kink + 3.0 * side * WIDTHS[place]].into_iter().filter(is_inside));
                }
            }
        }
    }

    /// A function's `values` at the samples, and its values at the kinks, since extremes often sit on those.
    /// `None` if any is not finite.
    pub fn with_kinks(&self, values: &[f64], function: impl Fn(f64) -> f64) -> Option<Scratch<Spot>> {
        let mut spots = Scratch::empty();
        spots.extend(self.places().iter().zip(values).map(|(&s, &value)| Spot { s, value }));
        for &s in &self.kinks {
            let place = spots.partition_point(|spot| spot.s < s);
            if spots.get(place).is_none_or(|spot| spot.s > s) {
                spots.insert(place, Spot { s, value: function(s) });
            }
        }
        spots.iter().fold(true, |all, spot| all & spot.value.is_finite()).then_some(spots)
    }
}

/// Adds the places where `function`, which has these values at these s, crosses `level`.
fn add_crossings(
    crossings: &mut Places,
    [s, values]: [&[f64]; 2],
    level: f64,
    function: impl Fn(f64) -> f64,
) {
    let mut start = 0;
    while let Some(run) = values[start..].iter().position(|value| (*value < level) != (values[start] < level))
    {
        start += run;
        let ends = [start - 1, start].map(|place| Spot { s: s[place], value: values[place] - level });
        crossings.push(zero_between(ends, |s| function(s) - level));
    }
}
