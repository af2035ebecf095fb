//! A row of results that can judge another, and the refinement that makes it accurate.

use super::numerics::largest;
use crate::model::{Status, Table};

/// One result, and the means to tell how far from right another value would be.
pub struct Reading {
    pub value: f64,
    misfit: Box<dyn Fn(f64) -> f64>,
}

impl Reading {
    /// A result with its own measure of misfit. For one that can jump, the misfit of a value is how much
    /// the quantities that decide it would have to change for that value to be the right one.
    pub fn judged_by(value: f64, misfit: impl Fn(f64) -> f64 + 'static) -> Self {
        Self { value, misfit: Box::new(misfit) }
    }

    pub fn real(value: f64) -> Self {
        Self::judged_by(value, move |claimed| relative(claimed, value))
    }

    /// A flag that is set when `margin` is positive.
    pub fn flag(margin: f64) -> Self {
        Self::label(f64::from(margin > 0.0), vec![margin, -margin])
    }

    /// A label or a count, with the misfit of each code from 0.
    pub fn label(value: f64, misfits: Vec<f64>) -> Self {
        Self::judged_by(value, move |claimed| {
            let known = misfits.iter().enumerate().find(|(code, _)| *code as f64 == claimed);
            known.map_or(f64::INFINITY, |(_, misfit)| misfit.max(0.0))
        })
    }

    /// The misfit of a claim, on the scale of the tolerance.
    pub fn misfit(&self, claimed: f64) -> f64 {
        largest([(self.misfit)(claimed)])
    }
}

/// The error of `claimed` on the scale of the tolerance.
pub fn relative(claimed: f64, exact: f64) -> f64 {
    largest([(claimed - exact) / exact.abs().max(1.0)])
}

/// Everything that is reported for one state.
pub struct Answer {
    pub readings: Vec<Reading>,
    pub profile: Option<Table>,
    /// The distance from the answer at the resolution before.
    pub error: f64,
    /// Whether refinement must go on, however small that distance is.
    pub in_doubt: bool,
    /// Ok, stable without roots, or snaps through.
    pub status: Status,
}

impl Answer {
    pub fn new(readings: Vec<Reading>, profile: Option<Table>) -> Self {
        Self { readings, profile, error: f64::INFINITY, in_doubt: false, status: Status::Ok }
    }

    /// That the rod snaps through. Its one reading is the time.
    pub fn snap(t: f64) -> Self {
        Self { status: Status::SnapsThrough, ..Self::new(vec![Reading::real(t)], None) }
    }

    pub fn values(&self) -> Vec<f64> {
        self.readings.iter().map(|reading| reading.value).collect()
    }

    fn distance_from(&self, coarser: &Self) -> f64 {
        if self.readings.len() != coarser.readings.len() {
            return f64::INFINITY;
        }
        let results = self.readings.iter().zip(&coarser.readings).map(|(own, other)| own.misfit(other.value));
        let cells = self.cells().zip(coarser.cells()).filter(|(own, other)| !own.is_nan() && !other.is_nan());
        largest(results.chain(cells.map(|(own, other)| relative(other, own))))
    }

    fn cells(&self) -> impl Iterator<Item = f64> {
        self.profile.iter().flat_map(|table| &table.columns).flat_map(|column| column.values.iter().copied())
    }
}

/// Answers at finer and finer levels until two in a row agree to `tol`. If no two do, the best answer
/// comes back with its larger error. One failure is forgiven, as a coarse level may just be too coarse,
/// but not a spent budget.
pub fn refine(
    tol: f64,
    levels: usize,
    mut answer_at: impl FnMut(usize) -> Result<Answer, Status>,
) -> Result<Answer, Status> {
    let mut latest: Option<Answer> = None;
    let mut failure = None;
    for level in 0..levels {
        match answer_at(level) {
            Ok(mut answer) => {
                answer.error = latest.map_or(f64::INFINITY, |coarser| answer.distance_from(&coarser));
                log::debug!("level {level}: results change by {:.1e}, tolerance {tol:.1e}", answer.error);
                if answer.error <= tol && !answer.in_doubt {
                    return Ok(answer);
                }
                latest = Some(answer);
            }
            Err(Status::HangsOnRoundOff) => return Err(Status::HangsOnRoundOff),
            Err(status) if failure.replace(status).is_some() || status == Status::ToleranceNotMet => break,
            Err(_) => {}
        }
    }
    latest.filter(|answer| answer.error.is_finite()).ok_or(failure.unwrap_or(Status::ToleranceNotMet))
}
