//! The sample that every sweep checks as it goes, within a share of its CPU time.

use std::sync::{Mutex, MutexGuard};
use std::time::Duration;

use cpu_time::{ProcessTime, ThreadTime};

use super::check::{CheckReport, compare, scramble};
use crate::error::unpoisoned;
use crate::model::{Outcomes, Point, Points, Status, Task};
use crate::reference;

/// The share of a sweep's CPU time that goes to checking.
pub(crate) const SELF_CHECK_SHARE: f64 = 0.05;
/// How many rows are tried, whatever it costs, to get one that the reference path can judge.
const FIRST_TRIES: u64 = 3;
/// About three seconds of the reference path. A crypt that oscillates could take it a minute, and is left undecided.
const WORK_IN_TIME: u64 = 50_000_000;

/// The budget seldom allows more checks than this for one batch.
const MOST_DRAWN: usize = 32;

/// One state of one point, as the sweep found it.
pub(super) struct Drawn {
    point: Point,
    state: usize,
    values: Vec<f64>,
}

#[derive(Default)]
struct Tally {
    report: CheckReport,
    running: u64,
    seconds: f64,
}

pub(super) struct SelfCheck {
    started: ProcessTime,
    tally: Mutex<Tally>,
}

impl SelfCheck {
    pub fn start() -> Self {
        Self { started: ProcessTime::now(), tally: Mutex::default() }
    }

    fn lock(&self) -> MutexGuard<'_, Tally> {
        unpoisoned(&self.tally)
    }

    /// Draws the rows of a solved batch that may be checked, since its columns then go to the writer.
    pub fn draw(points: &Points, outcomes: &Outcomes, seed: u64) -> Vec<Drawn> {
        let mut candidates: Vec<u32> =
            (0..outcomes.len() as u32).filter(|row| outcomes.status[*row as usize] == Status::Ok).collect();
        let mut drawn = Vec::new();
        while !candidates.is_empty() && drawn.len() < MOST_DRAWN {
            let random = scramble(seed << 32 | candidates.len() as u64) as usize;
            let index = candidates.swap_remove(random % candidates.len()) as usize;
            let mut states: Vec<_> = outcomes.states(index).into_iter().enumerate().collect();
            states.retain(|(_, outcome)| outcome.status == Status::Ok);
            let (state, outcome) = states.swap_remove(random.rotate_right(16) % states.len());
            drawn.push(Drawn { point: points.at(index), state, values: outcome.values });
        }
        drawn
    }

    /// Checks those rows while the budget lasts. `work_ahead` is the work that each worker has before it, as a multiple
    /// of all the work so far.
    pub fn check(&self, task: &Task, drawn: Vec<Drawn>, work_ahead: f64) {
        let task = Task { profile_samples: 0, ..task.clone() };
        for Drawn { point, state, values } in drawn.into_iter().take_while(|_| self.reserve(work_ahead)) {
            let clock = ThreadTime::now();
            let budget = if task.job.has_snap_column() { WORK_IN_TIME } else { u64::MAX };
            let finding = reference::within(budget, || compare(&task, &point, state, &values)).flatten();
            let mut tally = self.lock();
            tally.running -= 1;
            tally.seconds += clock.elapsed().as_secs_f64();
            tally.report.add(finding);
        }
    }

    fn reserve(&self, work_ahead: f64) -> bool {
        let mut tally = self.lock();
        let granted = self.may_start(&tally, work_ahead);
        tally.running += u64::from(granted);
        granted
    }

    fn may_start(&self, tally: &Tally, work_ahead: f64) -> bool {
        let tried = tally.report.checked + tally.report.undecided;
        if tally.report.checked == 0 && tried < FIRST_TRIES {
            return tally.running == 0;
        }
        let each = tally.seconds / tried as f64;
        let spent = self.started.elapsed().as_secs_f64();
        let affordable = tally.seconds + each * (tally.running + 1) as f64 <= SELF_CHECK_SHARE * spent;
        // A check that outlasted the other workers would leave their cores idle.
        affordable && each <= work_ahead * spent
    }

    /// What the checks found, and the CPU time that they took.
    pub fn finish(self) -> (CheckReport, Duration) {
        let tally = std::mem::take(&mut *self.lock());
        (tally.report, Duration::from_secs_f64(tally.seconds))
    }
}
