//! Differences between results, on the scale of the tolerance.

/// The gap between two values on the scale of the tolerance. NaN in both is no gap, and in one an infinite one.
pub(super) fn gap(a: f64, b: f64) -> f64 {
    let gap = (a - b).abs() / a.abs().max(1.0);
    if a == b || (a.is_nan() && b.is_nan()) {
        0.0
    } else if gap.is_nan() {
        f64::INFINITY
    } else {
        gap
    }
}

/// The largest [`gap`] between matching values.
pub(super) fn largest_gap(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| gap(*a, *b)).fold(0.0, f64::max)
}
