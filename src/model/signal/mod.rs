//! A measured Wnt signal, smoothly interpolated.
//!
//! The curve is the cubic spline that is even about the base and level at the last sample, so that
//! it gives the solvers no kink. Where the spline would ring, its slopes are limited instead, and there it
//! has one continuous derivative rather than two.

mod outline;

use self::outline::Outline;
use crate::{Error, Result};

const MAX_SAMPLES: usize = 100_000;
/// With these two limits, every coefficient fits single precision.
const MAX_VALUE: f64 = 1e6;
const MIN_GAP: f64 = 1e-9;
/// How far a peak or a trough between two samples may pass them, as a share of the whole signal's range.
const MAX_OVERSHOOT: f64 = 0.01;
/// The same for the base, if the samples start beyond it. There the curve has only one side to go by.
const MAX_EXTRAPOLATION: f64 = 0.1;

/// A piecewise cubic W(s).
#[derive(Debug)]
pub(crate) struct Signal {
    /// The measurements, as given.
    pub samples: Vec<(f64, f64)>,
    /// Where each piece starts, ascending. The first piece also serves smaller s, and the last is a constant.
    pub starts: Vec<f64>,
    /// Each piece's coefficients of 1, x, x² and x³, where x = max(s − start, 0).
    pub pieces: Vec<[f64; 4]>,
    outline: Outline,
}

impl Signal {
    pub fn through(samples: &[(f64, f64)]) -> Result<Self> {
        let (mut starts, values): (Vec<f64>, Vec<f64>) = in_order(samples)?.into_iter().unzip();
        let gaps: Vec<f64> = starts.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let secants: Vec<f64> =
            values.windows(2).zip(&gaps).map(|(pair, h)| (pair[1] - pair[0]) / h).collect();
        let mut slopes = spline_slopes(starts[0], &gaps, &secants);
        stop_ringing(&mut slopes, starts[0], &values, &gaps, &secants);

        let cubic = |i: usize| {
            let h = gaps[i];
            let left = slopes[i];
            let right = slopes[i + 1];
            let excess = left + right - 2.0 * secants[i];
            [values[i], left, (secants[i] - left - excess) / h, excess / (h * h)]
        };
        let mut pieces: Vec<[f64; 4]> = (0..gaps.len()).map(cubic).collect();
        pieces.push([values[gaps.len()], 0.0, 0.0, 0.0]);
        let first = starts[0];
        if first > 0.0 {
            pieces.insert(0, [values[0] - 0.5 * slopes[0] * first, 0.0, 0.5 * slopes[0] / first, 0.0]);
            starts.insert(0, 0.0);
        }
        let signal = Self { samples: samples.to_vec(), starts, pieces, outline: Outline::default() };
        Ok(Self { outline: signal.outline(), ..signal })
    }

    pub fn at(&self, s: f64) -> f64 {
        self.on(self.piece_at(s), s)
    }

    fn piece_at(&self, s: f64) -> usize {
        self.starts.partition_point(|start| *start <= s).saturating_sub(1)
    }

    fn on(&self, piece: usize, s: f64) -> f64 {
        let x = (s - self.starts[piece]).max(0.0);
        self.pieces[piece].iter().rev().fold(0.0, |sum, coefficient| sum * x + coefficient)
    }
}

/// The samples by ascending s, without repeats.
fn in_order(samples: &[(f64, f64)]) -> Result<Vec<(f64, f64)>> {
    let refuse = |fault: String| Err(Error::Input(format!("the Wnt signal {fault}")));
    if samples.len() > MAX_SAMPLES {
        return refuse(format!("has {} samples, and the limit is {MAX_SAMPLES}; thin it out", samples.len()));
    }
    for (row, (s, wnt)) in (1..).zip(samples) {
        if !(0.0..=MAX_VALUE).contains(s) {
            return refuse(format!(
                "has s = {s} in sample {row}, but s is the distance from the base, from 0 to {MAX_VALUE:e}"
            ));
        }
        if !(-MAX_VALUE..=MAX_VALUE).contains(wnt) {
            return refuse(format!(
                "has W = {wnt} in sample {row}, but W is a growth rate, a number within ±{MAX_VALUE:e}"
            ));
        }
    }
    let mut sorted = samples.to_vec();
    sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
    sorted.dedup();
    if let Some(pair) = sorted.windows(2).find(|pair| pair[1].0 - pair[0].0 < MIN_GAP) {
        let s = pair[0].0;
        let first = pair[0].1;
        let second = pair[1].1;
        return refuse(format!("has both W = {first} and W = {second} at s = {s}; give their mean once"));
    }
    if sorted.len() < 2 {
        return refuse("needs samples at two or more values of s".into());
    }
    Ok(sorted)
}

/// The slopes at the samples that make the second derivative continuous, also across the parabola
/// that joins the `first` sample to its mirror image. The last slope is zero.
fn spline_slopes(first: f64, gaps: &[f64], secants: &[f64]) -> Vec<f64> {
    // The system is tridiagonal and diagonally dominant. After elimination, slope[i] = offset − coupling·slope[i + 1].
    let pivot = gaps[0] + 4.0 * first;
    let mut rows = vec![(6.0 * first * secants[0] / pivot, 2.0 * first / pivot)];
    for i in 1..gaps.len() {
        let before = gaps[i - 1];
        let after = gaps[i];
        let (offset, coupling) = rows[i - 1];
        let pivot = 2.0 * (before + after) - after * coupling;
        let load = 3.0 * (after * secants[i - 1] + before * secants[i]);
        rows.push(((load - after * offset) / pivot, before / pivot));
    }
    let mut slopes = vec![0.0; gaps.len() + 1];
    for (i, (offset, coupling)) in rows.into_iter().enumerate().rev() {
        slopes[i] = offset - coupling * slopes[i + 1];
    }
    slopes
}

/// A cubic lies within the range of its Bézier control points, so the slopes are limited to keep those between
/// the samples on either side, as in Hyman's filter (SIAM J. Sci. Stat. Comput. 4, 1983). A true peak or trough
/// may lie between two samples, so there is a little room where the neighbours turn, though never across zero.
/// Every limit is continuous in the samples.
fn stop_ringing(slopes: &mut [f64], first: f64, values: &[f64], gaps: &[f64], secants: &[f64]) {
    let extreme = |pick: fn(f64, f64) -> f64| values.iter().copied().fold(values[0], pick);
    let range = extreme(f64::max) - extreme(f64::min);
    for (i, gap) in gaps.iter().enumerate() {
        let before = i.checked_sub(1).map_or(0.0, |earlier| secants[earlier]);
        let after = secants.get(i + 1).copied().unwrap_or(0.0);
        let room = |turn: f64| (0.5 * gap * turn.max(0.0)).min(MAX_OVERSHOOT * range);
        let low = values[i].min(values[i + 1]);
        let high = values[i].max(values[i + 1]);
        let low = low - room(after.min(-before)).min(low.abs());
        let high = high + room(before.min(-after));
        let reach = gap / 3.0;
        slopes[i] = slopes[i].clamp((low - values[i]) / reach, (high - values[i]) / reach);
        slopes[i + 1] = slopes[i + 1].clamp((values[i + 1] - high) / reach, (values[i + 1] - low) / reach);
    }
    if first > 0.0 {
        let room = MAX_EXTRAPOLATION * range;
        let reach = 0.5 * first;
        slopes[0] = slopes[0].clamp(-room / reach, room.min(values[0].abs()) / reach);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::model::expression::Interval;

    fn gaussian(s: f64) -> f64 {
        (-(s / 0.24).powi(2)).exp()
    }

    fn worst_error(curve: fn(f64) -> f64, places: impl Iterator<Item = f64>) -> f64 {
        let signal = Signal::through(&Vec::from_iter(places.map(|s| (s, curve(s))))).unwrap();
        (0..7000).map(|i| 1e-3 * f64::from(i)).map(|s| (signal.at(s) - curve(s)).abs()).fold(0.0, f64::max)
    }

    #[test]
    fn smooth_signals_are_met_to_fourth_order_with_or_without_a_sample_at_the_base() {
        let ring: fn(f64) -> f64 = |s| s * s * gaussian(s);
        for (curve, shift) in [(gaussian as fn(f64) -> f64, 0.0), (gaussian, 0.5), (ring, 0.0)] {
            let error = |count: u32| {
                worst_error(curve, (0..=count).map(|i| 2.0 * (f64::from(i) + shift) / f64::from(count)))
            };
            assert!(error(200) < 1e-6 && error(100) > 12.0 * error(200), "{} {}", error(100), error(200));
        }
    }

    #[test]
    fn the_second_derivative_is_continuous_on_uneven_samples() {
        let samples = [0.03, 0.1, 0.14, 0.22, 0.25, 0.33, 0.4].map(|s| (s, gaussian(s)));
        let signal = Signal::through(&samples).unwrap();
        for i in 0..samples.len() - 1 {
            let (h, [_, b, c, d]) = (signal.starts[i + 1] - signal.starts[i], signal.pieces[i]);
            assert!((b + 2.0 * c * h + 3.0 * d * h * h - signal.pieces[i + 1][1]).abs() < 1e-11);
            assert!((c + 3.0 * d * h - signal.pieces[i + 1][2]).abs() < 1e-10);
        }
    }

    #[test]
    fn a_step_in_any_order_is_followed_without_overshoot_and_held_past_its_end() {
        let samples = [(0.3, 0.2), (0.0, 1.0), (0.1, 1.0), (0.25, 1.0), (0.9, 0.1), (0.5, 0.2), (0.1, 1.0)];
        let signal = Signal::through(&samples).unwrap();
        let values: Vec<f64> = (0..1000).map(|i| signal.at(1e-3 * f64::from(i))).collect();
        assert!(values.windows(2).all(|pair| pair[1] <= pair[0] + 1e-14));
        assert!(samples.iter().all(|(s, wnt)| signal.at(*s) == *wnt));
        assert_eq!(signal.at(20.0), 0.1);
    }

    #[test]
    fn noisy_samples_are_followed_closely_and_a_tiny_change_in_one_changes_little() {
        let rows = [(0.0, 1.0), (0.2, 0.95), (0.22, 0.1), (0.4, 0.02), (0.8, 0.0), (1.0, 0.001)];
        let signal = Signal::through(&rows).unwrap();
        assert!((0.02..=0.1).contains(&signal.at(0.35)) && (0.0..=0.02).contains(&signal.at(0.55)));

        // Values from a short list give ties, at which a rule that switches would jump.
        let sample =
            (prop::sample::select(vec![1e-3, 0.02, 0.3]), prop_oneof![Just(0.0), Just(1.0), 0.0..1.0]);
        let config =
            ProptestConfig { rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..Default::default() };
        proptest!(config, |(steps in prop::collection::vec(sample, 2..12), changed: prop::sample::Index)| {
            let mut samples = steps.clone();
            (1..samples.len()).for_each(|i| samples[i].0 += samples[i - 1].0);
            let signal = Signal::through(&samples).unwrap();
            changed.get_mut(&mut samples).1 -= 1e-9;
            let nudged = Signal::through(&samples).unwrap();
            for pair in signal.samples.windows(2) {
                let (span, range) = (Interval::between(pair[0].0, pair[1].0), Interval::between(pair[0].1, pair[1].1));
                for s in (0..20).map(|i| span.low + span.width() * f64::from(i) / 20.0) {
                    let wnt = signal.at(s);
                    prop_assert!(wnt >= (range.low - 0.01).max(-1e-12) && wnt <= range.high + 0.01);
                    prop_assert!((wnt - nudged.at(s)).abs() < 1e-6);
                    let bound = signal.ranges(Interval::between(0.5 * s, 1.2 * s)).0;
                    prop_assert!((bound.low - 1e-12..=bound.high + 1e-12).contains(&wnt));
                }
            }
            prop_assert!((signal.at(0.0) - signal.samples[0].1).abs() <= 0.1 + 1e-12 && signal.at(0.0) >= -1e-12);
        });
    }

    #[test]
    fn unusable_samples_are_refused_with_the_cause() {
        let too_many = Vec::from_iter((0..=MAX_SAMPLES).map(|i| (i as f64, 1.0)));
        let cases: [(&[(f64, f64)], &str); 6] = [
            (&[], "two or more"),
            (&[(0.0, 1.0), (0.0, 1.0)], "two or more"),
            (&[(0.0, 1.0), (-0.1, 1.0)], "s = -0.1 in sample 2"),
            (&[(0.0, f64::NAN), (1.0, 0.0)], "W = NaN in sample 1"),
            (&[(0.0, 1.0), (0.5, 0.4), (0.5, 0.6)], "their mean"),
            (&too_many, "limit"),
        ];
        for (samples, cause) in cases {
            let message = Signal::through(samples).unwrap_err().to_string();
            assert!(message.contains(cause), "{message}");
        }
    }
}
