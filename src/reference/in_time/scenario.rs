//! What is done to a steady crypt, and what is recorded of its response.

use crate::model::{Parameter, Point, Table};
use crate::{Error, Result};

const MAX_TIME: f64 = 1e4;
const MAX_SAMPLES: usize = 100_000;
const MAX_FRAME_ROWS: usize = 10_000_000;
const MAX_FACTOR: f64 = 100.0;

/// Growth switched off or boosted over a stretch of the crypt for a while.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Injury {
    /// Where the stretch starts, as an arc length s.
    pub from: f64,
    /// Where it ends.
    pub to: f64,
    /// When the injury starts.
    pub start: f64,
    /// How long it lasts.
    pub duration: f64,
    /// What g is multiplied by: 0 switches growth off, and 2 doubles it.
    pub factor: f64,
}

impl Injury {
    /// Growth switched off between two arc lengths, from t = 0.
    pub fn new(from: f64, to: f64, duration: f64) -> Self {
        Self { from, to, start: 0.0, duration, factor: 0.0 }
    }

    pub(super) fn end(&self) -> f64 {
        self.start + self.duration
    }
}

/// A run of [`evolve`](crate::evolve). Start from [`Scenario::new`] and set what differs.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Scenario {
    /// The final time.
    pub t: f64,
    /// The size of the dent: at t = 0 the foundation moves along the rod's outward normal by
    /// `perturb`·cos²(πs/2l). A negative size moves it inward.
    pub perturb: f64,
    /// An injury, if any.
    pub injury: Option<Injury>,
    /// The number of rows in [`Evolution::series`], evenly spaced from 0 to `t`.
    pub samples: usize,
    /// The number of shapes in [`Evolution::frames`], evenly spaced from 0 to `t`; 0 for none.
    pub frames: usize,
    /// The number of evenly spaced s in each frame.
    pub frame_samples: usize,
}

impl Scenario {
    /// An undisturbed run to time `t`, with 201 samples and no frames.
    pub fn new(t: f64) -> Self {
        Self { t, perturb: 0.0, injury: None, samples: 201, frames: 0, frame_samples: 201 }
    }

    /// Refuses a scenario that has no meaning for this crypt.
    pub fn check(&self, point: &Point) -> Result<()> {
        let within = |name: &str, value: f64, low: f64, high: f64| {
            let refusal = || Error::Input(format!("{name} is {value}, but must be from {low} to {high}"));
            (low..=high).contains(&value).then_some(()).ok_or_else(refusal)
        };
        within(&Parameter::T.key().to_string(), self.t, 1e-3, MAX_TIME)?;
        within(&Parameter::Perturb.key().to_string(), self.perturb, -point.half_width, point.half_width)?;
        within("the number of samples", self.samples as f64, 2.0, MAX_SAMPLES as f64)?;
        within("the number of frames", self.frames as f64, 0.0, MAX_SAMPLES as f64)?;
        let most = MAX_FRAME_ROWS / self.frames.max(1);
        within("the number of samples in a frame", self.frame_samples as f64, 2.0, most as f64)?;
        let Some(injury) = &self.injury else { return Ok(()) };
        within("the injury's lower arc length", injury.from, 0.0, point.l)?;
        within("the injury's upper arc length", injury.to, injury.from, point.l)?;
        within("the length of the injured stretch", injury.to - injury.from, 1e-4, point.l)?;
        within("the injury's start time", injury.start, 0.0, self.t)?;
        within("the injury's duration", injury.duration, 1e-3, MAX_TIME)?;
        within("the injury's growth factor", injury.factor, 0.0, MAX_FACTOR)
    }
}

/// What a disturbed crypt did.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Evolution {
    /// The columns `t`, `depth`, `sloughing_rate`, `distance` (the largest |r − r_steady|), and the material
    /// `grown` and `shed` since t = 0, as unstressed length.
    pub series: Table,
    /// The shapes one after another, in the columns `t`, `s`, `x`, `y` and `g`, if frames were asked for.
    pub frames: Option<Table>,
    /// Why the run stopped before the final time, if it did. The tables hold what came before.
    pub stopped: Option<String>,
}
