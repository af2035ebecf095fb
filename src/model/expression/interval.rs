//! Interval arithmetic (Moore, *Interval Analysis*, 1966).
//!
//! Ends are not rounded outwards: the bounds decide where to look, and are never reported. An operation
//! with no meaningful answer gives the whole line, so no end is ever NaN.

use std::f64::consts::{PI, TAU};
use std::ops::{Add, Mul, Neg, Sub};

/// The numbers from `low` to `high`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub const ZERO: Self = Self { low: 0.0, high: 0.0 };
    pub const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    /// The numbers between two, in either order.
    pub fn between(a: f64, b: f64) -> Self {
        if a.is_nan() || b.is_nan() { Self::ALL } else { Self { low: a.min(b), high: a.max(b) } }
    }

    pub fn at(value: f64) -> Self {
        Self::between(value, value)
    }

    pub fn width(self) -> f64 {
        if self.low == self.high { 0.0 } else { self.high - self.low }
    }

    pub fn middle(self) -> f64 {
        0.5 * (self.low + self.high)
    }

    pub fn halves(self) -> [Self; 2] {
        [self.low, self.high].map(|end| Self::between(end, self.middle()))
    }

    /// The interval of this width about the same middle.
    pub fn widened(self, width: f64) -> Self {
        Self::between(self.middle() - 0.5 * width, self.middle() + 0.5 * width)
    }

    /// The largest absolute value.
    pub fn magnitude(self) -> f64 {
        self.high.max(-self.low)
    }

    /// The least absolute value.
    pub fn mignitude(self) -> f64 {
        self.low.max(-self.high).max(0.0)
    }

    pub fn has_both_signs(self) -> bool {
        self.low < 0.0 && self.high > 0.0
    }

    pub fn hull(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// What two bounds of one quantity have in common. If round-off has parted them, the first.
    pub fn intersection(self, other: Self) -> Self {
        let low = self.low.max(other.low);
        let high = self.high.min(other.high);
        if low <= high { Self { low, high } } else { self }
    }

    /// The image under a function that only rises or only falls.
    pub fn map(self, monotonic: impl Fn(f64) -> f64) -> Self {
        Self::between(monotonic(self.low), monotonic(self.high))
    }

    pub fn abs(self) -> Self {
        Self { low: self.mignitude(), high: self.magnitude() }
    }

    pub fn square(self) -> Self {
        self.abs().map(|x| x * x)
    }

    /// The part on which roots and logarithms are defined.
    pub fn nonnegative(self) -> Self {
        self.map(|x| if x > 0.0 { x } else { 0.0 })
    }

    pub fn recip(self) -> Self {
        match self {
            _ if self.has_both_signs() => Self::ALL,
            _ if self.low >= 0.0 => self.map(|x| x.abs().recip()),
            _ => self.map(|x| -x.abs().recip()),
        }
    }

    pub fn cos(self) -> Self {
        if self.width() >= TAU || !self.low.is_finite() {
            return Self::between(-1.0, 1.0);
        }
        let passes = |angle: f64| ((self.low - angle) / TAU).ceil() * TAU + angle <= self.high;
        let ends = self.map(f64::cos);
        Self {
            low: if passes(PI) { -1.0 } else { ends.low },
            high: if passes(0.0) { 1.0 } else { ends.high },
        }
    }

    pub fn sin(self) -> Self {
        (self - Self::at(0.5 * PI)).cos()
    }
}

/// A product in which zero outweighs infinity, since an infinite end is a bound and not a value.
pub(super) fn product(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}

impl Add for Interval {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self::between(self.low + other.low, self.high + other.high)
    }
}

impl Neg for Interval {
    type Output = Self;
    fn neg(self) -> Self {
        Self { low: -self.high, high: -self.low }
    }
}

impl Sub for Interval {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Interval {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        let scaled = |factor: f64| other.map(|x| product(factor, x));
        scaled(self.low).hull(scaled(self.high))
    }
}
