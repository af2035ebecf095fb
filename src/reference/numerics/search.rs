//! Zeros and peaks of functions of one variable.

/// A zero of `f` between two places at which its signs differ, by regula falsi with the Illinois rule.
pub fn zero(f: impl Fn(f64) -> f64, mut old: f64, mut new: f64) -> f64 {
    let mut f_old = f(old);
    let mut f_new = f(new);
    // Round-off can hide a zero that lies on an end.
    if (f_old < 0.0) == (f_new < 0.0) {
        return if f_old.abs() < f_new.abs() { old } else { new };
    }
    for _ in 0..100 {
        let next = new - f_new * (new - old) / (f_new - f_old);
        if !next.is_finite() || (next - new).abs() <= f64::EPSILON * new.abs() {
            break;
        }
        let f_next = f(next);
        if (f_next < 0.0) == (f_new < 0.0) {
            f_old *= 0.5;
        } else {
            old = new;
            f_old = f_new;
        }
        new = next;
        f_new = f_next;
    }
    new
}

/// A local maximum.
#[derive(Clone, Copy, Debug)]
pub struct Peak {
    pub position: f64,
    pub height: f64,
}

/// The peak of `f` in an interval, by golden section, which does not mind a corner.
pub fn golden_section(f: impl Fn(f64) -> f64, mut low: f64, mut high: f64) -> Peak {
    const GOLDEN: f64 = 0.381_966_011_250_105;
    let probe = |position| Peak { position, height: f(position) };
    let mut best = probe(low + GOLDEN * (high - low));
    for _ in 0..48 {
        let far = if best.position - low > high - best.position { low } else { high };
        let mut worse = probe(best.position + GOLDEN * (far - best.position));
        if worse.height > best.height {
            std::mem::swap(&mut best, &mut worse);
        }
        *(if worse.position < best.position { &mut low } else { &mut high }) = worse.position;
    }
    best
}

/// Every local maximum of `f` that shows at the ascending `places`, the ends included, in order.
pub fn peaks(f: impl Fn(f64) -> f64, positions: &[f64]) -> Vec<Peak> {
    const ROUND_OFF: f64 = 1e-13;
    let heights: Vec<f64> = positions.iter().map(|position| f(*position)).collect();
    let peak_at = |i: usize| {
        let before = i.saturating_sub(1);
        let after = (i + 1).min(positions.len() - 1);
        let sampled = Peak { position: positions[i], height: heights[i] };
        if (i > 0 && heights[before] >= sampled.height) || heights[after] > sampled.height {
            return None;
        }
        if sampled.height - heights[before].min(heights[after]) < ROUND_OFF {
            return Some(sampled);
        }
        let found = golden_section(&f, positions[before], positions[after]);
        Some(if found.height > sampled.height + ROUND_OFF { found } else { sampled })
    };
    (0..positions.len()).filter_map(peak_at).collect()
}

/// The first of the highest peaks. Its height is NaN if `f` has none.
pub fn highest(f: impl Fn(f64) -> f64, positions: &[f64]) -> Peak {
    let higher = |best: Peak, peak: Peak| if peak.height > best.height { peak } else { best };
    peaks(f, positions).into_iter().reduce(higher).unwrap_or(Peak { position: f64::NAN, height: f64::NAN })
}
