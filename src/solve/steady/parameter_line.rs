//! A straight line through the space of parameters.

use crate::model::{Parameter, Point};

pub struct ParameterLine {
    from: Point,
    to: Point,
    /// The parameters that change along it, l aside.
    moving: Vec<Parameter>,
    /// No difference looks past this t, since a typed law may be undefined there.
    end: f64,
}

impl ParameterLine {
    /// What a relative change of the parameters counts in the length of a branch, beside a change of shape.
    pub const WEIGHT: f64 = 0.15;

    /// The line that is at `from` for t = 0, and at `to` for t = 1.
    pub fn between(from: Point, to: Point) -> Self {
        let moves =
            |parameter: &Parameter| *parameter != Parameter::L && from.get(*parameter) != to.get(*parameter);
        Self { moving: Parameter::continuous().filter(moves).collect(), from, to, end: f64::INFINITY }
    }

    /// The line through `point` on which t is the value of `parameter`.
    pub fn along(point: Point, parameter: Parameter) -> Self {
        Self::between(point.with(parameter, 0.0), point.with(parameter, 1.0))
    }

    pub fn ending_at(self, end: f64) -> Self {
        Self { end, ..self }
    }

    /// The step of a finite difference at `t`: forward, unless that would pass the end.
    pub fn difference_step(&self, t: f64, size: f64) -> f64 {
        if t + size > self.end { -size } else { size }
    }

    pub fn at(&self, t: f64) -> Point {
        self.from.towards(&self.to, t)
    }

    /// The fastest relative change of any parameter with t, at the point `here` of the line.
    pub fn pace(&self, here: &Point) -> f64 {
        let from = &self.from;
        let to = &self.to;
        let slack = |point: &Point| point.l - point.half_width;
        let relative =
            |parameter: &Parameter| (to.get(*parameter) - from.get(*parameter)) / here.scale_of(*parameter);
        let others = [(slack(to) - slack(from)) / slack(here), to.blend - from.blend];
        self.moving.iter().map(relative).chain(others).fold(1e-9, |pace, rate| rate.abs().max(pace))
    }
}
