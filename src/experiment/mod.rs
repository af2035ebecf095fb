//! What the model predicts for the measurements of an experiment, for many sets of parameters at once.

mod counts;
mod data;
mod measurement;
mod trial;

use std::collections::{HashMap, HashSet};

use rayon::prelude::*;

pub use self::data::Data;
pub use self::measurement::Measurement;
use self::measurement::Reading;
use self::trial::Trial;
use crate::model::expression::Role;
use crate::model::sampling::{HISTORY, ORIGIN, SENSED_STRESS};
use crate::model::units::TOP_SPEED;
use crate::model::{Job, Outcome, Parameter, Point, Points, Status, Table, Task};
use crate::request::Settings;
use crate::solve::{Batch, Engine};
use crate::study::{Study, source_value};
use crate::sweep::batch;
use crate::{Error, Interrupt, Result};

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
    /// For each condition, whether each reading is wanted. With none, all are.
    wanted: Vec<Vec<bool>>,
    /// What the counts of a steady crypt, or of an untreated one, are taken from.
    steady: Task,
    threads: Option<usize>,
}

impl Experiment {
    /// The settings describe one crypt, with the parameters that the trials leave alone.
    pub fn new(settings: &Settings, measurements: Vec<Measurement>) -> Result<Self> {
        let mut settings = settings.clone();
        settings.stability = false;
        settings.all_states = false;
        settings.profiles = 0;
        settings.at = Vec::new();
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
        study.task.measures =
            job.is_measurable() && readings.iter().any(|reading| Task::is_measure(reading.source));
        let is_lacking =
            |task: &Task, own: &Reading| own.is_result() && task.result_index(own.source).is_none();
        let lacks_results = readings.iter().any(|own| is_lacking(&study.task, own));
        study.task.stability = job == Job::Homeostasis && lacks_results;
        let traces_cells = readings.iter().any(|own| own.is_count() || own.source == ORIGIN);
        if job.has_snap_column() && (lacks_results || traces_cells) {
            study.task.growth = study.task.growth.treated()?;
        }
        let mut steady = study.task.clone();
        if job != Job::Homeostasis {
            let tol = steady.tol.min(Job::Homeostasis.default_tolerance());
            steady = Task { tol, growth: steady.growth.untreated(), ..Task::new(Job::Homeostasis) };
        }
        let mut counts = Vec::from_iter((0..readings.len()).filter(|index| readings[*index].is_count()));
        counts.sort_by(|a, b| readings[*a].hours().total_cmp(&readings[*b].hours()));
        Ok(Self { study, readings, counts, wanted: Vec::new(), steady, threads: settings.threads })
    }

    /// Says which measurements, by index, were made under each condition. The rows of the trials then take the
    /// conditions in turn, and no run is made for a measurement that a row's condition lacks.
    #[must_use]
    pub fn with_conditions(self, conditions: &[Vec<usize>]) -> Self {
        let mask = |made: &Vec<usize>| {
            let made: HashSet<_> = made.iter().collect();
            (0..self.readings.len()).map(|index| made.contains(&index)).collect()
        };
        Self { wanted: conditions.iter().map(mask).collect(), ..self }
    }

    fn wants(&self, trial: &Trial, reading: usize) -> bool {
        self.wanted.is_empty() || self.wanted[trial.row % self.wanted.len()][reading]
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
    /// A column names a parameter, a field of [`Dimensions`](crate::Dimensions), `label_scale`, `label_spread`,
    /// `label_time`, or `hours` for the final time. An empty cell leaves that as it is. Where they are not set, k and S follow from
    /// the sizes if any is given, and ρ from the times if `relaxation_time` is. So `growth_time` alone sets the
    /// clock, and leaves the crypt's shape as it is.
    pub fn predict(&self, engine: &Engine, trials: &Table) -> Result<Vec<Prediction>> {
        let trials = Trial::all(&self.study, trials)?;
        let threads = self.threads.unwrap_or_else(rayon::current_num_threads);
        let together = match engine.start(&self.study.task).is_gpu() || self.threads.is_some() {
            true => trials.len().div_ceil(threads).max(1),
            false => trials.len().div_ceil(threads).clamp(FEWEST_TOGETHER, MOST_TOGETHER),
        };
        let interrupt = Interrupt::current();
        let predict = |trials| interrupt.watch(|| self.predict_together(engine, trials));
        let predictions: Result<Vec<_>> = trials.par_chunks(together).with_max_len(1).map(predict).collect();
        engine.release_memory();
        Ok(predictions?.concat())
    }

    fn predict_together(&self, engine: &Engine, trials: &[Trial]) -> Result<Vec<Prediction>> {
        let job = self.study.task.job;
        let first = |trial: &Trial| Prediction {
            values: vec![f64::NAN; self.readings.len()],
            status: if trial.check(job).is_ok() { Status::Ok } else { Status::NotComputed },
        };
        let mut predictions = Vec::from_iter(trials.iter().map(first));
        self.count_label(engine, trials, &mut predictions)?;

        // Counting in a steady crypt has given its results too.
        let has_results = job == Job::Homeostasis && !self.counts.is_empty();
        let is_left = |reading: &Reading| !(reading.is_count() || has_results && reading.is_result());
        let is_open = |index: &usize| {
            let mut left = self.readings.iter().enumerate().filter(|(_, reading)| is_left(reading));
            has_values(predictions[*index].status)
                && (self.readings.is_empty() || left.any(|(reading, _)| self.wants(&trials[*index], reading)))
        };
        let open = Vec::from_iter((0..trials.len()).filter(is_open));
        for (chosen, positions) in in_groups(&open, |index| self.positions(&trials[*index]).collect()) {
            let points = Vec::from_iter(chosen.iter().map(|index| trials[*index].point));
            solve_each(engine, &self.profile_task(&positions), &points, |place, outcome| {
                let index = chosen[place];
                self.read_results(&trials[index], outcome, &mut predictions[index]);
                self.read_profile(&trials[index], outcome, &positions, &mut predictions[index]);
            })?;
        }
        for prediction in predictions.iter_mut().filter(|prediction| !has_values(prediction.status)) {
            prediction.values.fill(f64::NAN);
        }
        Ok(predictions)
    }

    fn positions(&self, trial: &Trial) -> impl Iterator<Item = f64> {
        self.readings.iter().filter_map(move |reading| reading.position(trial))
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
}

/// Splits `items` into groups to be solved together, each with all the positions of its members, in order.
fn in_groups<T>(items: &[T], positions_of: impl Fn(&T) -> Vec<f64>) -> Vec<(&[T], Vec<f64>)> {
    let mut groups = Vec::new();
    let mut rest = items;
    while !rest.is_empty() {
        let mut sets: Vec<Vec<f64>> = Vec::new();
        let fits = |item: &&T| {
            let own = positions_of(item);
            let is_known = sets.contains(&own);
            let has_room = sets.len() < MOST_SETS_OF_POSITIONS;
            sets.extend((has_room && !is_known).then_some(own));
            is_known || has_room
        };
        let members;
        (members, rest) = rest.split_at(rest.iter().take_while(fits).count());
        let mut positions = sets.concat();
        positions.sort_by(f64::total_cmp);
        positions.dedup();
        groups.push((members, positions));
    }
    groups
}

/// Gives `read` the index and the outcome of each point. Points that are the same crypt share one solve.
fn solve_each(
    engine: &Engine,
    task: &Task,
    points: &[Point],
    mut read: impl FnMut(usize, &Outcome),
) -> Result<()> {
    let columns = task.points(points);
    // Only a treatment reads the clock.
    let matters = |parameter: &Parameter| *parameter != Parameter::GrowthTime || task.growth.is_treated();
    let columns = Vec::from_iter(columns.columns().iter().filter(|(parameter, _)| matters(parameter)));
    let mut distinct: Vec<Point> = Vec::new();
    let mut known = HashMap::new();
    let mut crypt_of = Vec::new();
    for (row, point) in points.iter().enumerate() {
        let key = Vec::from_iter(columns.iter().map(|(_, values)| values[row].to_bits()));
        crypt_of.push(*known.entry(key).or_insert_with(|| {
            distinct.push(*point);
            distinct.len() - 1
        }));
    }
    let task = &*task.for_points(&distinct);
    let placement = engine.start(task);
    let solver = |points: &Points| {
        engine.solve_batch(Batch { task, points, uses_neighbours: true, helpers: None }, &placement)
    };
    let states = batch::solve(&solver, task, &task.points(&distinct), &mut Vec::new())?.into_states();
    for (index, crypt) in crypt_of.into_iter().enumerate() {
        Interrupt::check_current()?;
        read(index, &states[crypt][0]);
    }
    Ok(())
}

fn has_values(status: Status) -> bool {
    matches!(status, Status::Ok | Status::StableWithoutRoots)
}
