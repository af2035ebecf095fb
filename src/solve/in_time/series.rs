//! One number after every step of a run, and the times that are read off it.

use super::bdf::extrapolation;
use crate::model::results::{LEAST_DISTANCE_SCALE, RECOVERED_SHARE};
use crate::solve::bracket::{Spot, zero_between};
use crate::solve::error_model::TIE_SHARE;
use crate::solve::error_model::in_time::{LEAST_FALL_SHARE, PLATEAU_WIDTH};
use crate::solve::gap::gap;

/// Its `s` is the time. A sample stands twice where the slope jumps.
#[derive(Default)]
pub struct Series(Vec<Spot>);

impl Series {
    pub fn push(&mut self, t: f64, value: f64) {
        self.0.push(Spot { s: t, value });
    }

    fn last(&self) -> Spot {
        self.0[self.0.len() - 1]
    }

    /// By the cubic through the nearest samples of one phase.
    fn at(&self, t: f64) -> f64 {
        let samples = &self.0;
        let next = samples.partition_point(|sample| sample.s < t).min(samples.len() - 1);
        if next == 0 || samples[next - 1].s == samples[next].s {
            return samples[next].value;
        }
        let joins = |index: usize| samples.get(index + 1).is_some_and(|after| after.s > samples[index].s);
        let near =
            &samples[next - 1 - usize::from(next > 1 && joins(next - 2))..=next + usize::from(joins(next))];
        let times = Vec::from_iter(near.iter().map(|sample| sample.s));
        near.iter().zip(extrapolation(&times, t)).map(|(sample, weight)| weight * sample.value).sum()
    }

    /// Improves on the vertex of a parabola by two Newton steps on the cubic, within `span`.
    fn top_near(&self, mut t: f64, [first, last]: [f64; 2]) -> Spot {
        let dt = 1e-3 * (last - first);
        for _ in 0..2 {
            let [before, here, after] = [t - dt, t, t + dt].map(|t| self.at(t));
            let bend = 2.0 * here - before - after;
            t = if bend > 0.0 { (t + 0.5 * dt * (after - before) / bend).clamp(first, last) } else { t };
        }
        Spot { s: t, value: self.at(t) }
    }

    /// The greatest value, between the samples too.
    pub fn peak(&self) -> Spot {
        let top = |three: &[Spot]| {
            let [a, b, c] = [three[0], three[1], three[2]];
            let rise = (b.value - a.value) / (b.s - a.s);
            let fall = (c.value - b.value) / (c.s - b.s);
            let s = 0.5 * (a.s + b.s) + 0.5 * (c.s - a.s) * rise / (rise - fall);
            (rise > fall && s > a.s && s < c.s).then(|| self.top_near(s, [a.s, c.s]))
        };
        let higher = |best: Spot, other: Spot| if other.value > best.value { other } else { best };
        let tops = self.0.windows(3).filter_map(top);
        self.0.iter().copied().chain(tops).fold(self.0[0], higher)
    }

    /// When a load peaked, or NaN if it has not fallen since.
    pub fn buckling_time(&self, tol: f64) -> f64 {
        let peak = self.peak();
        let has_fallen = peak.s > 0.0 && gap(peak.value, self.last().value) >= LEAST_FALL_SHARE * tol;
        if has_fallen { peak.s } else { f64::NAN }
    }

    /// How far another run's time of buckling is from this one's, unless the load then ties with the peak.
    pub fn buckling_difference(&self, other: &Self, tol: f64) -> f64 {
        let [ours, theirs] = [self, other].map(|series| series.buckling_time(tol).min(self.last().s));
        let apart = gap(ours, theirs);
        let is_plateau =
            apart > PLATEAU_WIDTH * tol && gap(self.peak().value, self.at(theirs)) < TIE_SHARE * tol;
        if is_plateau { 0.0 } else { apart }
    }

    /// When a distance last fell through its share of the greatest, or NaN if it ends above that.
    pub fn recovery_time(&self) -> f64 {
        let threshold = RECOVERED_SHARE * self.peak().value;
        match self.0.iter().rposition(|sample| sample.value > threshold) {
            None => 0.0,
            Some(index) if index + 1 == self.0.len() => f64::NAN,
            Some(index) => {
                let ends = [index, index + 1]
                    .map(|end| Spot { value: self.0[end].value - threshold, ..self.0[end] });
                zero_between(ends, |t| self.at(t) - threshold)
            }
        }
    }

    /// How far another run's time of recovery is from this one's, or else the distance then from the threshold,
    /// relative to that. This is stricter than a check is, so that the time itself is as a rule within the tolerance.
    pub fn recovery_difference(&self, other: &Self) -> f64 {
        let theirs = other.recovery_time();
        let greatest = self.peak().value;
        let miss = (self.at(theirs.min(self.last().s)) - RECOVERED_SHARE * greatest).abs();
        gap(self.recovery_time(), theirs).min(miss / (RECOVERED_SHARE * greatest.max(LEAST_DISTANCE_SCALE)))
    }
}
