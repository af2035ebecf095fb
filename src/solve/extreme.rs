//! The top of a sampled curve.

use super::bracket::Spot;

/// The highest point of `sign`·`function`, which is finite and smooth between the `spots`.
pub(super) fn extreme(spots: &[Spot], sign: f64, function: impl Fn(f64) -> f64) -> Spot {
    let height = |place: usize| Spot { s: spots[place].s, value: sign * spots[place].value };
    let higher = |a: f64, b: f64| if a > b { a } else { b };
    let (fours, rest) = spots.as_chunks::<4>();
    let tops = fours.iter().fold([f64::MIN; 4], |tops, four| {
        std::array::from_fn(|lane| higher(sign * four[lane].value, tops[lane]))
    });
    let highest = rest.iter().map(|spot| sign * spot.value).chain(tops).fold(f64::MIN, higher);
    let mut best = height(spots.iter().position(|spot| sign * spot.value == highest).unwrap_or(0));

    let mut try_at = |[left, here, right]: [Spot; 3]| {
        let drop = here.value + higher(-left.value, -right.value);
        // Between samples a smooth curve rises by less than it falls from one to the next.
        if (here.value + drop >= best.value) & (drop >= 1e-12)
            && here.value >= higher(left.value, right.value)
        {
            for side in [left, right].into_iter().filter(|side| side.s != here.s) {
                let top = climb(here, side, &|s| sign * function(s));
                if top.value > best.value + 1e-13 {
                    best = top;
                }
            }
        }
    };
    let (mut left, mut here) = (height(0), height(0));
    for place in 1..=spots.len() {
        let right = height(place.min(spots.len() - 1));
        try_at([left, here, right]);
        (left, here) = (here, right);
    }
    Spot { s: best.s, value: sign * best.value }
}

/// The top of the curve between `high` and its lower neighbour, by successive parabolas.
#[inline(never)]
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
