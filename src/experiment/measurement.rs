//! What can be measured on a crypt, and the column that each measurement reads.

use std::sync::LazyLock;

use super::trial::Trial;
use crate::model::results::SPECTRAL_SLACK;
use crate::model::sampling::{OPTIONAL_COLUMNS, TOP};
use crate::model::units::{REAL_PROFILES, REAL_RESULTS, TOP_SPEED};
use crate::model::{Dimensions, GrowthModel, Job, Task};
use crate::store::names::near_miss;
use crate::{Error, Result};

/// One thing that is measured on a crypt. Cell i, from 1, lies at s = (i − ½)·w/L0.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Measurement {
    /// The fraction of cells that carry label, after one pulse.
    Labelled {
        /// The time since the pulse.
        hours: f64,
        /// The position from the base.
        cell: f64,
    },
    /// A result column, in model or real units.
    Result(String),
    /// A profile column at an arc length.
    AtLength(String, f64),
    /// A profile column at a cell.
    AtCell(String, f64),
    /// A profile column at an arc length in µm.
    AtMicrometres(String, f64),
}

/// A measurement whose quantity has been looked up.
pub(super) struct Reading {
    pub measurement: Measurement,
    /// The column in the model's units.
    pub source: &'static str,
    pub convert: fn(&Dimensions, f64) -> f64,
}

/// The results that a job has with every option.
pub(super) fn every_result(job: Job) -> Vec<&'static str> {
    static TREATED: LazyLock<GrowthModel> =
        LazyLock::new(|| GrowthModel::default().treated().expect("g is a treatment"));
    let growth = if job.has_snap_column() { TREATED.clone() } else { GrowthModel::default() };
    Task { stability: true, measures: true, growth, ..Task::new(job) }.result_names()
}

impl Reading {
    pub fn of(measurement: Measurement, job: Job) -> Result<Self> {
        let mut results = every_result(job);
        results.extend((job == Job::Homeostasis).then_some(TOP_SPEED));
        let profiles = [job.profile_names(), &OPTIONAL_COLUMNS].concat();
        let profiles = if job == Job::Determinant { &[] } else { &profiles[..] };
        let find = |quantity: &str, names: &[&'static str]| {
            let real = REAL_RESULTS.iter().chain(REAL_PROFILES).filter(|real| names.contains(&real.source));
            let same: fn(&Dimensions, f64) -> f64 = |_, value| value;
            let own = names.iter().filter(|name| **name != TOP_SPEED).map(|name| (*name, *name, same));
            let known = Vec::from_iter(own.chain(real.map(|real| (real.name, real.source, real.convert))));
            let found = known.iter().find(|known| known.0 == quantity).map(|known| (known.1, known.2));
            found.ok_or_else(|| Vec::from_iter(known.iter().map(|known| known.0)))
        };
        let refuse = |cause: String| Err(Error::Input(cause));
        let (quantity, names, others, remedy) = match &measurement {
            Measurement::Labelled { .. } if job != Job::Homeostasis && !job.has_snap_column() => {
                return refuse(format!(
                    "labelled cells are counted in homeostasis, recovery and development, not in {}",
                    job.name()
                ));
            }
            Measurement::Labelled { hours, .. } if !(*hours >= 0.0 && hours.is_finite()) => {
                return refuse(format!("hours is {hours}, but must be 0 or more"));
            }
            Measurement::Labelled { cell, .. } | Measurement::AtCell(_, cell)
                if !(*cell >= 1.0 && cell.is_finite()) =>
            {
                return refuse(format!("cell is {cell}, but cells are numbered from 1, at the base"));
            }
            Measurement::AtLength(_, s) | Measurement::AtMicrometres(_, s)
                if !(*s >= 0.0 && s.is_finite()) =>
            {
                return refuse(format!("s is {s}, but must be 0 or more"));
            }
            Measurement::Labelled { .. } => {
                return Ok(Self { measurement, source: "", convert: |_, value| value });
            }
            Measurement::Result(quantity) => {
                (quantity, &results[..], profiles, "varies along the crypt; give its s or cell")
            }
            Measurement::AtLength(quantity, _)
            | Measurement::AtMicrometres(quantity, _)
            | Measurement::AtCell(quantity, _) => {
                (quantity, profiles, &results[..], "belongs to the whole crypt; leave its s and cell empty")
            }
        };
        match find(quantity, names) {
            Ok((source, convert)) => Ok(Self { measurement, source, convert }),
            Err(_) if find(quantity, others).is_ok() => refuse(format!("{quantity} {remedy}")),
            Err(known) => refuse(match near_miss(quantity, &known) {
                Some(near) => format!("{} has no {quantity}; did you mean {near}?", job.name()),
                None => format!("{} has no {quantity}; choose one of {}", job.name(), known.join(", ")),
            }),
        }
    }

    pub fn is_count(&self) -> bool {
        matches!(self.measurement, Measurement::Labelled { .. })
    }

    /// The position of a count, or NaN if this is none.
    pub fn cell(&self) -> f64 {
        if let Measurement::Labelled { cell, .. } = self.measurement { cell } else { f64::NAN }
    }

    /// The time since the pulse, or NaN if this is no count.
    pub fn hours(&self) -> f64 {
        if let Measurement::Labelled { hours, .. } = self.measurement { hours } else { f64::NAN }
    }

    pub fn is_result(&self) -> bool {
        matches!(self.measurement, Measurement::Result(_)) && self.source != TOP_SPEED
    }

    /// How far a value may be off, for a crypt of these dimensions that is solved to `tol`.
    pub fn allowed_error(&self, value: f64, dimensions: &Dimensions, tol: f64) -> f64 {
        let is_spectral = ["sigma_re", "sigma_im", "log_abs_det", "arg_det"].contains(&self.source);
        let tol = if is_spectral { SPECTRAL_SLACK * tol } else { tol };
        let unit = (self.convert)(dimensions, 1.0);
        // A turnover time is the inverse of its source, whose error it magnifies.
        let is_inverse = (self.convert)(dimensions, 2.0) < unit;
        tol * value.abs().max(if is_inverse { value * value / unit } else { unit })
    }

    /// Where the profile is read for it, if it is.
    pub fn position(&self, trial: &Trial) -> Option<f64> {
        match self.measurement {
            Measurement::AtLength(_, s) => Some(s),
            Measurement::AtCell(_, cell) => Some(trial.position_of(cell)),
            Measurement::AtMicrometres(_, s) => Some(s / trial.dimensions.crypt_size),
            _ => (self.source == TOP_SPEED).then_some(TOP),
        }
    }
}
