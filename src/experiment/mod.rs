//! What the model predicts for the measurements of an experiment, for many sets of parameters at once.

mod data;
mod trial;

use rayon::prelude::*;

pub use self::data::Data;
use self::trial::Trial;
use crate::model::Points;
use crate::model::expression::Role;
use crate::model::labelling::{Cohort, Flow};
use crate::model::sampling::{HISTORY, OPTIONAL_COLUMNS, Positions, SENSED_STRESS, TOP};
use crate::model::units::{REAL_PROFILES, REAL_RESULTS, TOP_SPEED};
use crate::model::{Dimensions, Job, Outcome, Point, Status, Table, Task};
use crate::request::Settings;
use crate::solve::{Batch, Engine, Placement};
use crate::store::names::near_miss;
use crate::study::{Study, source_value};
use crate::sweep::batch;
use crate::{Error, Interrupt, Result};

/// The intervals of the profile along which label is followed, at the default tolerance. A crypt that needs more
/// gets four times as many, up to this many times.
const FLOW_INTERVALS: f64 = 96.0;
const FLOW_REFINEMENTS: u32 = 4;
/// A thread takes enough trials to fill the SIMD lanes, and few enough for all threads to finish together.
const FEWEST_TOGETHER: usize = 8;
const MOST_TOGETHER: usize = 512;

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
}

/// A measurement whose quantity has been looked up.
struct Reading {
    measurement: Measurement,
    /// The column in the model's units.
    source: &'static str,
    convert: fn(&Dimensions, f64) -> f64,
}

/// The values of each trial, in the order of the measurements.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Prediction {
    /// NaN where the crypt has no such value, and throughout if it could not be solved.
    pub values: Vec<f64>,
    /// [`Status::NotComputed`] if the trial's parameters are not allowed.
    pub status: Status,
}

/// A model and a list of measurements.
///
/// ```
/// use cryptrod::{Backend, Column, Engine, Experiment, Job, Kind, Measurement, Settings, Table};
///
/// let counts = (1..=20).map(|cell| Measurement::Labelled { hours: 2.0, cell: cell.into() });
/// let experiment = Experiment::new(&Settings::new(Job::Homeostasis), counts.collect())?;
/// let trials = Table::new(vec![Column::new("phi", Kind::Real, vec![0.0, 0.75])]);
/// let predictions = experiment.predict(&Engine::open(Backend::Cpu)?, &trials)?;
/// assert!(predictions[0].values[0] > predictions[1].values[0]);
/// # Ok::<(), cryptrod::Error>(())
/// ```
pub struct Experiment {
    study: Study,
    readings: Vec<Reading>,
    threads: Option<usize>,
}

impl Experiment {
    /// The settings describe one crypt, with the parameters that the trials leave alone.
    pub fn new(settings: &Settings, measurements: Vec<Measurement>) -> Result<Self> {
        let mut settings = settings.clone();
        (settings.stability, settings.all_states, settings.profiles, settings.at) =
            (false, false, 0, Vec::new());
        let mut study = settings.study()?;
        study.single_point()?;
        let job = study.task.job;
        let readings =
            measurements.into_iter().map(|own| Reading::of(own, job)).collect::<Result<Vec<_>>>()?;
        let is_unset = |role: &Role| {
            study.task.growth.typed(*role).is_none() && readings.iter().any(|own| own.source == role.key())
        };
        if let Some(name) = Role::MATERIAL.into_iter().find(is_unset).map(Role::key) {
            return Err(Error::Input(format!(
                "{name} is measured, but the model has none; give it as an expression"
            )));
        }
        if readings.iter().any(|own| own.source == SENSED_STRESS) {
            study.task.growth = study.task.growth.with_delay();
        }
        let plain = study.task.result_names();
        study.task.stability = job == Job::Homeostasis
            && readings.iter().any(|own| own.is_result() && !plain.contains(&own.source));
        Ok(Self { study, readings, threads: settings.threads })
    }

    /// What was odd in the settings.
    pub fn warnings(&self) -> &[String] {
        self.study.warnings()
    }

    /// Solves a crypt for each row of `trials`, on the threads of rayon's pool.
    ///
    /// A column names a parameter, a field of [`Dimensions`] or `label_scale`, and an empty cell leaves that as it
    /// is. Where they are not set, k and S follow from the sizes if any is given, and ρ from the times if
    /// `relaxation_time` is. So `growth_time` alone sets the clock, and leaves the crypt's shape as it is.
    pub fn predict(&self, engine: &Engine, trials: &Table) -> Result<Vec<Prediction>> {
        let trials = Trial::all(&self.study, trials)?;
        let placement = engine.start(&self.study.task);
        let threads = self.threads.unwrap_or_else(rayon::current_num_threads);
        let together = match placement.is_gpu() || self.threads.is_some() {
            true => trials.len().div_ceil(threads).max(1),
            false => trials.len().div_ceil(threads).clamp(FEWEST_TOGETHER, MOST_TOGETHER),
        };
        let interrupt = Interrupt::current();
        let predict = |trials| interrupt.watch(|| self.predict_together(engine, &placement, trials));
        let predictions: Result<Vec<_>> = trials.par_chunks(together).with_max_len(1).map(predict).collect();
        engine.release_memory();
        Ok(predictions?.concat())
    }

    fn predict_together(
        &self,
        engine: &Engine,
        placement: &Placement,
        trials: &[Trial],
    ) -> Result<Vec<Prediction>> {
        let unknown = Prediction { values: vec![f64::NAN; self.readings.len()], status: Status::NotComputed };
        let mut predictions = vec![unknown; trials.len()];
        let solve = |task: &Task, chosen: &[usize]| {
            let points: Vec<Point> = chosen.iter().map(|index| trials[*index].point).collect();
            let task = &*task.for_points(&points);
            let solver = |points: &Points| {
                engine.solve_batch(Batch { task, points, uses_neighbours: true, helpers: None }, placement)
            };
            let outcomes = batch::solve(&solver, task, &task.points(&points), &mut Vec::new())?.into_states();
            let primary = outcomes.into_iter().map(|mut states| states.remove(0));
            Ok::<_, Error>(Vec::from_iter(chosen.iter().copied().zip(primary)))
        };
        let job = self.study.task.job;
        let mut open: Vec<usize> =
            (0..trials.len()).filter(|index| trials[*index].check(job).is_ok()).collect();

        let has_counts = self.readings.iter().any(Reading::is_count);
        let mut pending = if has_counts { open.clone() } else { Vec::new() };
        for level in 0..FLOW_REFINEMENTS {
            let (task, fineness) = (self.flow_task(level), 4_usize.pow(level));
            for (index, outcome) in solve(&task, &std::mem::take(&mut pending))? {
                let prediction = &mut predictions[index];
                self.read_results(&trials[index], &outcome, prediction);
                if self.read_counts(&trials[index], &outcome, fineness, prediction) > task.tol {
                    prediction.status = Status::ToleranceNotMet;
                    pending.push(index);
                }
            }
        }
        open.retain(|index| !has_counts || has_values(predictions[*index].status));
        if !has_counts || self.readings.iter().any(|reading| !reading.is_count() && !reading.is_result()) {
            for alike in open.chunk_by(|a, b| trials[*a].cell_width() == trials[*b].cell_width()) {
                for (index, outcome) in solve(&self.profile_task(&trials[alike[0]]), alike)? {
                    self.read_results(&trials[index], &outcome, &mut predictions[index]);
                    self.read_profile(&trials[index], &outcome, &mut predictions[index]);
                }
            }
        }
        for prediction in predictions.iter_mut().filter(|prediction| !has_values(prediction.status)) {
            prediction.values.fill(f64::NAN);
        }
        Ok(predictions)
    }

    fn flow_task(&self, level: u32) -> Task {
        let tightness = (Job::Homeostasis.default_tolerance() / self.study.task.tol).max(1.0).powf(0.25);
        let pairs = (0.5 * FLOW_INTERVALS * tightness) as usize * 4_usize.pow(level);
        let task = self.study.task.clone();
        Task { profile_samples: 2 * pairs + 1, positions: Positions::Graded, has_history: false, ..task }
    }

    fn profile_task(&self, trial: &Trial) -> Task {
        let positions: Vec<f64> =
            self.readings.iter().filter_map(|reading| reading.position(trial)).collect();
        let has_history = self.readings.iter().any(|reading| HISTORY.contains(&reading.source));
        Task { has_history, ..self.study.task.clone().with_profile_at(&positions) }
    }

    fn read_results(&self, trial: &Trial, outcome: &Outcome, prediction: &mut Prediction) {
        prediction.status = outcome.status;
        for (reading, value) in
            self.readings.iter().zip(&mut prediction.values).filter(|own| own.0.is_result())
        {
            *value =
                (reading.convert)(&trial.dimensions, source_value(&self.study.task, outcome, reading.source));
        }
    }

    fn read_profile(&self, trial: &Trial, outcome: &Outcome, prediction: &mut Prediction) {
        let Some(profile) = &outcome.profile else { return };
        let sampled =
            self.readings.iter().zip(&mut prediction.values).filter(|own| own.0.position(trial).is_some());
        for (sample, (reading, value)) in sampled.enumerate() {
            let column =
                profile.values(if reading.source == TOP_SPEED { "velocity" } else { reading.source });
            *value = column.map_or(f64::NAN, |column| (reading.convert)(&trial.dimensions, column[sample]));
        }
    }

    /// Returns the error of following the flow.
    fn read_counts(
        &self,
        trial: &Trial,
        outcome: &Outcome,
        fineness: usize,
        prediction: &mut Prediction,
    ) -> f64 {
        let Some(flow) = outcome.profile.as_ref().and_then(Flow::of) else { return 0.0 };
        let cohort = |reading: &Reading| match reading.measurement {
            Measurement::Labelled { hours, cell } => {
                Some(Cohort { s: trial.position_of(cell), t: hours / trial.dimensions.growth_time })
            }
            _ => None,
        };
        let cohorts: Vec<Cohort> = self.readings.iter().filter_map(cohort).collect();
        let labelled =
            flow.labelled((&self.study.task.growth, &trial.point), trial.label_scale, &cohorts, fineness);
        let counts = self.readings.iter().zip(&mut prediction.values).filter(|own| own.0.is_count());
        counts.zip(labelled.fractions).for_each(|((_, value), fraction)| *value = fraction);
        labelled.error
    }
}

fn has_values(status: Status) -> bool {
    matches!(status, Status::Ok | Status::StableWithoutRoots)
}

impl Reading {
    fn of(measurement: Measurement, job: Job) -> Result<Self> {
        let mut results = Task { stability: true, ..Task::new(job) }.result_names();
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
            Measurement::Labelled { .. } if job != Job::Homeostasis => {
                return refuse(format!("labelled cells are counted in homeostasis, not in {}", job.name()));
            }
            Measurement::Labelled { hours, .. } if !(*hours >= 0.0 && hours.is_finite()) => {
                return refuse(format!("hours is {hours}, but must be 0 or more"));
            }
            Measurement::Labelled { cell, .. } | Measurement::AtCell(_, cell)
                if !(*cell >= 1.0 && cell.is_finite()) =>
            {
                return refuse(format!("cell is {cell}, but cells are numbered from 1, at the base"));
            }
            Measurement::AtLength(_, s) if !(*s >= 0.0 && s.is_finite()) => {
                return refuse(format!("s is {s}, but must be 0 or more"));
            }
            Measurement::Labelled { .. } => {
                return Ok(Self { measurement, source: "", convert: |_, value| value });
            }
            Measurement::Result(quantity) => {
                (quantity, &results[..], profiles, "varies along the crypt; give its s or cell")
            }
            Measurement::AtLength(quantity, _) | Measurement::AtCell(quantity, _) => {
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

    fn is_count(&self) -> bool {
        matches!(self.measurement, Measurement::Labelled { .. })
    }

    fn is_result(&self) -> bool {
        matches!(self.measurement, Measurement::Result(_)) && self.source != TOP_SPEED
    }

    /// Where the profile is read for it, if it is.
    fn position(&self, trial: &Trial) -> Option<f64> {
        match self.measurement {
            Measurement::AtLength(_, s) => Some(s),
            Measurement::AtCell(_, cell) => Some(trial.position_of(cell)),
            _ => (self.source == TOP_SPEED).then_some(TOP),
        }
    }
}
