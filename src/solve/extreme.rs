//! The top and the bottom of a sampled curve.

use smallvec::{SmallVec, smallvec};

use super::bracket::Spot;

/// A function that is finite, and smooth between its `spots`.
pub(super) struct Sampling<'a, F> {
    spots: &'a [Spot],
    function: F,
    /// The ends, and the spots at which it starts or stops rising or falling.
    turns: SmallVec<[usize; 16]>,
}

impl<'a, F: Fn(f64) -> f64> Sampling<'a, F> {
    pub fn new(spots: &'a [Spot], function: F) -> Self {
        let heading = |pair: &[Spot]| (pair[1].value > pair[0].value, pair[1].value < pair[0].value);
        let mut turns: SmallVec<[usize; 16]> = smallvec![0];
        let mut last = heading(spots);
        for (place, pair) in spots.windows(2).enumerate() {
            if heading(pair) != last {
                last = heading(pair);
                turns.push(place);
            }
        }
        turns.push(spots.len() - 1);
        Self { spots, function, turns }
    }

    pub fn highest(&self) -> Spot {
        self.extreme(1.0)
    }

    pub fn lowest(&self) -> Spot {
        self.extreme(-1.0)
    }

    fn extreme(&self, sign: f64) -> Spot {
        let height = |place: usize| Spot { s: self.spots[place].s, value: sign * self.spots[place].value };
        let higher = |best: Spot, spot: Spot| if spot.value > best.value { spot } else { best };
        let mut best = self.turns.iter().map(|place| height(*place)).fold(height(0), higher);
        for &place in &self.turns {
            let (left, here, right) = (
                height(place.saturating_sub(1)),
                height(place),
                height((place + 1).min(self.spots.len() - 1)),
            );
            let drop = here.value - left.value.min(right.value);
            // Between samples a smooth curve rises by less than it falls from one to the next.
            if here.value < left.value.max(right.value) || drop < 1e-12 || here.value + drop < best.value {
                continue;
            }
            for side in [left, right].into_iter().filter(|side| side.s != here.s) {
                let top = climb(here, side, &|s| sign * (self.function)(s));
                if top.value > best.value + 1e-13 {
                    best = top;
                }
            }
        }
        Spot { s: best.s, value: sign * best.value }
    }
}

/// The top of the curve between `high` and its lower neighbour, by successive parabolas.
fn climb(high: Spot, low: Spot, function: &impl Fn(f64) -> f64) -> Spot {
    let at = |s: f64| Spot { s, value: function(s) };
    let (mut a, mut b, mut c) = (high, at(high.s + 1e-3 * (low.s - high.s)), low);
    if b.value <= a.value {
        return high;
    }
    for _ in 0..8 {
        let (rise, fall) = ((b.s - a.s) * (b.value - c.value), (b.s - c.s) * (b.value - a.value));
        let step = 0.5 * ((b.s - c.s) * fall - (b.s - a.s) * rise) / (rise - fall);
        if !step.is_finite() || step.abs() < 1e-7 * (low.s - high.s).abs() {
            break;
        }
        let next = at(b.s + step);
        match (next.value > b.value, (step > 0.0) == (c.s > b.s)) {
            (true, true) => (a, b) = (b, next),
            (true, false) => (c, b) = (b, next),
            (false, true) => c = next,
            (false, false) => a = next,
        }
    }
    b
}
