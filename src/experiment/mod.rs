//! What the model predicts for the measurements of an experiment, for many sets of parameters at once.

mod data;
mod measurement;
mod trial;

use std::collections::HashMap;

use rayon::prelude::*;

pub use self::data::Data;
pub use self::measurement::Measurement;
use self::measurement::Reading;
use self::trial::Trial;
use crate::model::expression::Role;
use crate::model::labelling::{Cohort, Pulse};
use crate::model::sampling::{HISTORY, Positions, SENSED_STRESS};
use crate::model::units::TOP_SPEED;
use crate::model::{Job, Outcome, Point, Points, Status, Table, Task};
use crate::request::Settings;
use crate::solve::{Batch, Engine, Placement};
use crate::study::{Study, source_value};
use crate::sweep::batch;
use crate::{Error, Interrupt, Result};

/// The intervals of the profile along which label is followed, at the default tolerance. A crypt that needs more
/// gets four times as many, up to this many times.
const FLOW_INTERVALS: f64 = 192.0;
const FLOW_REFINEMENTS: u32 = 4;
/// A thread takes enough trials to fill the SIMD lanes, and few enough for all threads to finish together.
const FEWEST_TOGETHER: usize = 8;
const MOST_TOGETHER: usize = 512;
/// Crypts that are solved together are all sampled at each one's positions. So many sets of those fill the lanes.
const MOST_SETS_OF_POSITIONS: usize = 16;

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
    /// The indices of the readings that are counts, in the order of their times.
    counts: Vec<usize>,
    threads: Option<usize>,
}

/// A task to solve, and the indices of the trials that need it.
struct Solve<'a> {
    task: Task,
    trials: &'a [Trial],
    chosen: &'a [usize],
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
        let mut counts = Vec::from_iter((0..readings.len()).filter(|index| readings[*index].is_count()));
        counts.sort_by(|a, b| readings[*a].hours().total_cmp(&readings[*b].hours()));
        Ok(Self { study, readings, counts, threads: settings.threads })
    }

    /// What was odd in the settings.
    pub fn warnings(&self) -> &[String] {
        self.study.warnings()
    }

    /// The model as a study file.
    pub fn study_text(&self) -> &str {
        &self.study.text
    }

    /// How far the solver may be off in each of these values, which are in the order of the measurements.
    pub fn allowed_errors(&self, values: &[f64]) -> Vec<f64> {
        let dimensions = self.study.dimensions.unwrap_or_default();
        let allowed = |(reading, value): (&Reading, &f64)| {
            reading.allowed_error(*value, &dimensions, self.study.task.tol)
        };
        self.readings.iter().zip(values).map(allowed).collect()
    }

    /// Solves a crypt for each row of `trials`, on the threads of rayon's pool.
    ///
    /// A column names a parameter, a field of [`Dimensions`](crate::Dimensions), `label_scale`, `label_spread`, or
    /// `hours` for the final time. An empty cell leaves that as it is. Where they are not set, k and S follow from
    /// the sizes if any is given, and ρ from the times if `relaxation_time` is. So `growth_time` alone sets the
    /// clock, and leaves the crypt's shape as it is.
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
        let job = self.study.task.job;
        let mut open = Vec::from_iter((0..trials.len()).filter(|index| trials[*index].check(job).is_ok()));

        let has_counts = !self.counts.is_empty();
        let mut pending = if has_counts { open.clone() } else { Vec::new() };
        for level in 0..FLOW_REFINEMENTS {
            let chosen = std::mem::take(&mut pending);
            let solve = Solve { task: self.flow_task(level), trials, chosen: &chosen };
            solve.run(engine, placement, |index, outcome| {
                let prediction = &mut predictions[index];
                self.read_results(&trials[index], outcome, prediction);
                if self.read_counts(&trials[index], outcome, prediction) > self.study.task.tol {
                    prediction.status = Status::ToleranceNotMet;
                    pending.push(index);
                }
            })?;
        }
        open.retain(|index| !has_counts || has_values(predictions[*index].status));
        if !has_counts || self.readings.iter().any(|reading| !reading.is_count() && !reading.is_result()) {
            let alike = Vec::from_iter(
                open.chunk_by(|a, b| self.positions(&trials[*a]).eq(self.positions(&trials[*b]))),
            );
            for sets in alike.chunks(MOST_SETS_OF_POSITIONS) {
                let mut positions =
                    Vec::from_iter(sets.iter().flat_map(|set| self.positions(&trials[set[0]])));
                positions.sort_by(f64::total_cmp);
                positions.dedup();
                let solve = Solve { task: self.profile_task(&positions), trials, chosen: &sets.concat() };
                solve.run(engine, placement, |index, outcome| {
                    self.read_results(&trials[index], outcome, &mut predictions[index]);
                    self.read_profile(&trials[index], outcome, &positions, &mut predictions[index]);
                })?;
            }
        }
        for prediction in predictions.iter_mut().filter(|prediction| !has_values(prediction.status)) {
            prediction.values.fill(f64::NAN);
        }
        Ok(predictions)
    }

    fn positions(&self, trial: &Trial) -> impl Iterator<Item = f64> {
        self.readings.iter().filter_map(move |reading| reading.position(trial))
    }

    fn flow_task(&self, level: u32) -> Task {
        let tightness = (Job::Homeostasis.default_tolerance() / self.study.task.tol).max(1.0).powf(0.25);
        let pairs = (0.5 * FLOW_INTERVALS * tightness) as usize * 4_usize.pow(level);
        let task = self.study.task.clone();
        Task { profile_samples: 2 * pairs + 1, positions: Positions::Graded, has_history: false, ..task }
    }

    fn profile_task(&self, positions: &[f64]) -> Task {
        let has_history = self.readings.iter().any(|reading| HISTORY.contains(&reading.source));
        Task { has_history, ..self.study.task.clone().with_profile_at(positions) }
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

    /// The profile was sampled at `positions`, which are in order.
    fn read_profile(&self, trial: &Trial, outcome: &Outcome, positions: &[f64], prediction: &mut Prediction) {
        let Some(profile) = &outcome.profile else { return };
        for (reading, value) in self.readings.iter().zip(&mut prediction.values) {
            let Some(position) = reading.position(trial) else { continue };
            let sample = positions.partition_point(|other| *other < position);
            let column =
                profile.values(if reading.source == TOP_SPEED { "velocity" } else { reading.source });
            *value = column.map_or(f64::NAN, |column| (reading.convert)(&trial.dimensions, column[sample]));
        }
    }

    /// Returns the error of following the flow.
    fn read_counts(&self, trial: &Trial, outcome: &Outcome, prediction: &mut Prediction) -> f64 {
        let cohort = |index: &usize| match self.readings[*index].measurement {
            Measurement::Labelled { hours, cell } => {
                Some(Cohort { cell, t: hours / trial.dimensions.growth_time })
            }
            _ => None,
        };
        let cohorts: Vec<Cohort> = self.counts.iter().filter_map(cohort).collect();
        let pulse = Pulse {
            growth: &self.study.task.growth,
            point: &trial.point,
            scale: trial.label_scale,
            spread: trial.label_spread,
            cell_width: trial.cell_width(),
        };
        let Some(labelled) = outcome.profile.as_ref().and_then(|profile| pulse.follow(profile, &cohorts))
        else {
            return 0.0;
        };
        for (index, fraction) in self.counts.iter().zip(labelled.fractions) {
            prediction.values[*index] = fraction;
        }
        labelled.error
    }
}

impl Solve<'_> {
    /// Gives `read` the index and the outcome of each chosen trial. Trials that differ only in their clock or their
    /// label share one solve.
    fn run(
        &self,
        engine: &Engine,
        placement: &Placement,
        mut read: impl FnMut(usize, &Outcome),
    ) -> Result<()> {
        let all = Vec::from_iter(self.chosen.iter().map(|index| self.trials[*index].point));
        let columns = self.task.points(&all);
        let mut distinct: Vec<Point> = Vec::new();
        let mut known = HashMap::new();
        let mut crypt_of = Vec::new();
        for (row, point) in all.iter().enumerate() {
            let key = Vec::from_iter(columns.columns().iter().map(|(_, values)| values[row].to_bits()));
            crypt_of.push(*known.entry(key).or_insert_with(|| {
                distinct.push(*point);
                distinct.len() - 1
            }));
        }
        let task = &*self.task.for_points(&distinct);
        let solver = |points: &Points| {
            engine.solve_batch(Batch { task, points, uses_neighbours: true, helpers: None }, placement)
        };
        let states = batch::solve(&solver, task, &task.points(&distinct), &mut Vec::new())?.into_states();
        for (index, crypt) in self.chosen.iter().zip(crypt_of) {
            Interrupt::check_current()?;
            read(*index, &states[crypt][0]);
        }
        Ok(())
    }
}

fn has_values(status: Status) -> bool {
    matches!(status, Status::Ok | Status::StableWithoutRoots)
}
