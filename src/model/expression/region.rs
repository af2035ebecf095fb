//! A box of a law's inputs: what a segment of the rod or a step of a solver covers.

use std::ops::{Index, IndexMut};

use super::Interval;
use crate::model::{Parameter, Point};

/// Something that a law reads, and that changes while a solver works.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Input {
    /// s, and W with it.
    Place,
    Stress,
    Time,
    /// The length l, or the parameter that a branch follows.
    Parameter,
    Origin,
}

impl Input {
    pub const ALL: [Self; 5] = [Self::Place, Self::Stress, Self::Time, Self::Parameter, Self::Origin];

    /// Its bit in a set of inputs.
    pub(super) fn bit(self) -> u8 {
        1 << self as u8
    }
}

/// What is known of a quantity on the way from one sample to the next.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Enclosure {
    pub range: Interval,
    /// The range of its derivative, with the whole way as the unit.
    pub slope: Interval,
    /// Its value halfway, or NaN if that is not known.
    pub middle: f64,
}

impl Enclosure {
    pub fn constant(value: f64) -> Self {
        Self { range: Interval::at(value), slope: Interval::ZERO, middle: value }
    }

    /// An input that moves evenly from one end of `range` to the other.
    pub fn crossing(range: Interval) -> Self {
        Self { range, slope: Interval::at(range.width()), middle: range.middle() }
    }

    /// An input that stays where it is, which may be anywhere in `range`.
    pub fn anywhere_in(range: Interval) -> Self {
        if range.width() == 0.0 {
            return Self::constant(range.low);
        }
        Self { range, slope: Interval::ZERO, middle: f64::NAN }
    }

    pub(super) fn moves(self) -> bool {
        self.slope != Interval::ZERO
    }

    /// The most by which it changes on the way.
    pub(super) fn sweep(self) -> f64 {
        self.range.width().min(self.slope.magnitude())
    }
}

/// The values of all inputs between two samples of a law.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Region {
    inputs: [Enclosure; Input::ALL.len()],
    /// What [`Input::Parameter`] stands for.
    pub(super) parameter: Parameter,
}

impl Region {
    /// The unstressed base of a rod, at the point's own time and length.
    pub fn at(point: &Point) -> Self {
        Self {
            inputs: [0.0, 0.0, point.time, point.l, point.origin].map(Enclosure::constant),
            parameter: Parameter::L,
        }
    }

    /// With `input` moving across `range` between the two samples.
    pub fn crossing(self, input: Input, range: Interval) -> Self {
        self.with(input, Enclosure::crossing(range))
    }

    /// With `input` at any one value in `range`.
    pub fn anywhere_in(self, input: Input, range: Interval) -> Self {
        self.with(input, Enclosure::anywhere_in(range))
    }

    /// With another parameter than l moving across `range`.
    pub fn varying(self, parameter: Parameter, range: Interval) -> Self {
        Self { parameter, ..self }.crossing(Input::Parameter, range)
    }

    pub fn with(mut self, input: Input, values: Enclosure) -> Self {
        self[input] = values;
        self
    }
}

impl Index<Input> for Region {
    type Output = Enclosure;
    fn index(&self, input: Input) -> &Enclosure {
        &self.inputs[input as usize]
    }
}

impl IndexMut<Input> for Region {
    fn index_mut(&mut self, input: Input) -> &mut Enclosure {
        &mut self.inputs[input as usize]
    }
}
