//! Predicts counts of labelled cells: from one flow in a steady crypt, and else from a run to each time.

use super::trial::Trial;
use super::{Experiment, Prediction, in_groups, solve_each};
use crate::Result;
use crate::model::labelling::Cohort;
use crate::model::sampling::Positions;
use crate::model::{Job, Outcome, Point, Status, Task};
use crate::solve::Engine;

/// The intervals of the profile along which label is followed, at the default tolerance. A crypt that needs more
/// gets four times as many, up to this many times.
const FLOW_INTERVALS: f64 = 192.0;
const FLOW_REFINEMENTS: u32 = 4;

/// One trial, followed to the time of some counts.
struct Chase<'a> {
    trial: usize,
    point: Point,
    /// The indices of their readings.
    counts: &'a [usize],
}

impl Experiment {
    /// Fills in the counts of each prediction that is still `ok`.
    pub(super) fn count_label(
        &self,
        engine: &Engine,
        trials: &[Trial],
        predictions: &mut [Prediction],
    ) -> Result<()> {
        let Task { job, growth, .. } = &self.study.task;
        let is_open = |index: &usize| !self.counts.is_empty() && predictions[*index].status == Status::Ok;
        let is_steady = |index: &usize| {
            *job == Job::Homeostasis || *job == Job::Recovery && growth.leaves_steady(&trials[*index].point)
        };
        let (steady, changing): (Vec<_>, Vec<_>) = (0..trials.len()).filter(is_open).partition(is_steady);
        self.count_in_steady_crypts(engine, trials, steady, predictions)?;
        self.count_in_changing_crypts(engine, trials, &changing, predictions)
    }

    fn count_in_steady_crypts(
        &self,
        engine: &Engine,
        trials: &[Trial],
        mut pending: Vec<usize>,
        predictions: &mut [Prediction],
    ) -> Result<()> {
        for level in 0..FLOW_REFINEMENTS {
            let chosen = std::mem::take(&mut pending);
            if chosen.is_empty() {
                break;
            }
            let points = Vec::from_iter(chosen.iter().map(|index| trials[*index].point));
            solve_each(engine, &self.flow_task(level), &points, |place, outcome| {
                let index = chosen[place];
                let prediction = &mut predictions[index];
                prediction.status = outcome.status;
                if self.study.task.job == Job::Homeostasis {
                    self.read_results(&trials[index], outcome, prediction);
                }
                if self.read_flow(&trials[index], outcome, prediction) > self.steady.tol {
                    prediction.status = Status::ToleranceNotMet;
                    pending.push(index);
                }
            })?;
        }
        Ok(())
    }

    fn flow_task(&self, level: u32) -> Task {
        let tightness = (Job::Homeostasis.default_tolerance() / self.steady.tol).max(1.0).powf(0.25);
        let pairs = (0.5 * FLOW_INTERVALS * tightness) as usize * 4_usize.pow(level);
        let task = self.steady.clone();
        Task { profile_samples: 2 * pairs + 1, positions: Positions::Graded, has_history: false, ..task }
    }

    /// Returns the error of following the flow.
    fn read_flow(&self, trial: &Trial, outcome: &Outcome, prediction: &mut Prediction) -> f64 {
        let cohort = |index: &usize| {
            let reading = &self.readings[*index];
            Cohort { cell: reading.cell(), t: reading.hours() / trial.dimensions.growth_time }
        };
        let counts = Vec::from_iter(self.counts.iter().filter(|index| self.wants(trial, **index)));
        let cohorts = Vec::from_iter(counts.iter().copied().map(cohort));
        let pulse = trial.pulse(&self.steady.growth);
        let Some(labelled) = outcome.profile.as_ref().and_then(|profile| pulse.follow(profile, &cohorts))
        else {
            return 0.0;
        };
        for (index, fraction) in counts.into_iter().zip(labelled.fractions) {
            prediction.values[*index] = fraction;
        }
        labelled.error
    }

    fn count_in_changing_crypts(
        &self,
        engine: &Engine,
        trials: &[Trial],
        chosen: &[usize],
        predictions: &mut [Prediction],
    ) -> Result<()> {
        let task = &self.study.task;
        let mut chases = Vec::from_iter(chosen.iter().flat_map(|index| self.chases(*index, &trials[*index])));
        for chase in chases.extract_if(.., |chase| chase.point.check(task.job).is_err()) {
            predictions[chase.trial].status = Status::NotComputed;
        }
        let mut cells = Vec::from_iter(self.counts.iter().map(|index| self.readings[*index].cell()));
        cells.sort_by(f64::total_cmp);
        cells.dedup();
        let positions_of = |chase: &Chase| {
            trials[chase.trial].pulse(&task.growth).positions(cells.iter().copied()).collect()
        };
        for (group, positions) in in_groups(&chases, positions_of) {
            let task = Task { has_label: true, measures: false, ..task.clone().with_profile_at(&positions) };
            let points = Vec::from_iter(group.iter().map(|chase| chase.point));
            solve_each(engine, &task, &points, |place, outcome| {
                let Chase { trial, counts, .. } = group[place];
                let prediction = &mut predictions[trial];
                if outcome.status != Status::Ok {
                    prediction.status = outcome.status;
                }
                let cells = counts.iter().map(|index| self.readings[*index].cell());
                let pulse = trials[trial].pulse(&task.growth);
                let fractions = outcome.profile.as_ref().and_then(|profile| pulse.read(profile, cells));
                for (index, fraction) in counts.iter().zip(fractions.unwrap_or_default()) {
                    prediction.values[*index] = fraction;
                }
            })?;
        }
        Ok(())
    }

    /// One for each time at which the trial with this index is counted.
    fn chases<'a>(&'a self, index: usize, trial: &'a Trial) -> impl Iterator<Item = Chase<'a>> {
        let hours = |index: &usize| self.readings[*index].hours();
        let by_time = self.counts.chunk_by(move |a, b| hours(a) == hours(b));
        by_time.filter(|counts| counts.iter().any(|index| self.wants(trial, *index))).map(move |counts| {
            let t = trial.label_time + hours(&counts[0]) / trial.dimensions.growth_time;
            Chase { trial: index, point: Point { t, label_time: trial.label_time, ..trial.point }, counts }
        })
    }
}
