//! The times on which steps must end, so that none passes over a pulse or a jump of a law.

use super::law::Tissue;
use crate::model::Status;
use crate::model::expression::{Interval, Region};

/// A mark this close to a time, relative to it, is that time.
const SAME_TIME: f64 = 1e-9;
/// When a rod outgrows its marks, they are found anew for one this many times as long.
const ROOM_TO_GROW: f64 = 1.25;

/// The marks of a tissue's laws, for a rod up to some length.
#[derive(Default)]
pub struct Landings {
    marks: Vec<f64>,
    first_length: Option<f64>,
    length: Option<f64>,
}

impl Landings {
    /// Where the step from `t` must end at the latest, on the way to `until`, for a rod that is now so long.
    pub fn next(&mut self, tissue: &Tissue, length: f64, t: f64, until: f64) -> Result<f64, Status> {
        if tissue.growth.reads_time() && self.length.is_none_or(|known| length > known) {
            let length = if self.length.is_some() { ROOM_TO_GROW * length } else { length };
            let lengths = Interval::between(
                *self.first_length.get_or_insert(if tissue.growth.has_free_length() {
                    tissue.point.half_width
                } else {
                    tissue.point.l
                }),
                length,
            );
            let run = Region::of_run(&tissue.point, lengths);
            self.marks = tissue
                .growth
                .time_marks(&tissue.point, &run)
                .ok_or(Status::ToleranceNotMet)?
                .with_ends_of_jumps(tissue.point.t);
            self.length = Some(length);
        }
        let next = self.marks.get(self.marks.partition_point(|mark| *mark <= t * (1.0 + SAME_TIME)));
        Ok(next.copied().filter(|mark| mark * (1.0 + SAME_TIME) < until).unwrap_or(until))
    }
}
