//! What is computed: parameters, growth laws, result columns and closed forms.

pub(crate) mod bands;
pub(crate) mod columns;
mod declaration;
pub(crate) mod expression;
pub(crate) mod features;
mod growth_law;
pub(crate) mod history;
mod in_time;
pub(crate) mod instability;
pub(crate) mod labelling;
pub(crate) mod markers;
mod material;
mod outcome;
pub(crate) mod outcomes;
mod parameters;
mod point;
mod points;
pub(crate) mod results;
pub(crate) mod sampling;
pub(crate) mod signal;
mod table;
mod task;
pub(crate) mod turns;
pub(crate) mod units;

pub use growth_law::{GrowthModel, Law};
pub(crate) use growth_law::{LAW_LABELS, Rate, TYPED_LAW};
pub(crate) use in_time::{RodTop, Shedding, TimeMarks};
pub(crate) use material::Material;
pub use outcome::{Outcome, Precision, Producer, Status};
pub(crate) use outcomes::Outcomes;
pub(crate) use parameters::MAX_USER_PARAMETERS;
pub use parameters::{Parameter, Point};
pub(crate) use points::Points;
pub use results::Event;
pub use table::{Cell, Column, Kind, Table};
pub use task::{Job, Task};
pub use units::Dimensions;

/// `count` evenly spaced places from 0 to `end`, or just 0: where histories are sampled.
pub(crate) fn evenly_spaced(end: f64, count: usize) -> impl Iterator<Item = f64> {
    (0..count).map(move |place| end * (place as f64 / (count - 1).max(1) as f64))
}
