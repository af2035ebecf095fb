//! The sample that every sweep checks as it goes, within a share of its CPU time.

use std::sync::{Mutex, MutexGuard};
use std::time::Duration;

use cpu_time::{ProcessTime, ThreadTime};

use super::check::{CheckReport, compare, scramble};
use crate::error::unpoisoned;
use crate::model::{Outcome, Point, Status, Task};

/// The share of a sweep's CPU time that goes to checking.
const BUDGET: f64 = 0.05;
/// How many rows are tried, whatever it costs, to get one that the reference path can judge.
const FIRST_TRIES: u64 = 3;

#[derive(Default)]
struct Ledger {
    report: CheckReport,
    running: u64,
    seconds: f64,
}

pub(super) struct SelfCheck {
    started: ProcessTime,
    ledger: Mutex<Ledger>,
}

impl SelfCheck {
    pub fn start() -> Self {
        Self { started: ProcessTime::now(), ledger: Mutex::default() }
    }

    fn lock(&self) -> MutexGuard<'_, Ledger> {
        unpoisoned(&self.ledger)
    }

    /// Checks rows of a solved batch while the budget lasts. `work_ahead` is the work that each worker has
    /// before it, as a multiple of all the work so far.
    pub fn sample(
        &self,
        task: &Task,
        points: &[Point],
        outcomes: &[Vec<Outcome>],
        seed: u64,
        work_ahead: f64,
    ) {
        if !self.may_start(&self.lock(), work_ahead) {
            return;
        }
        let states = points
            .iter()
            .zip(outcomes)
            .flat_map(|(point, states)| states.iter().enumerate().map(move |state| (point, state)));
        let mut rows: Vec<_> = states.filter(|(_, (_, outcome))| outcome.status == Status::Ok).collect();
        let task = Task { profile_samples: 0, ..task.clone() };
        while !rows.is_empty() && self.reserve(work_ahead) {
            let pick = scramble(seed << 32 | rows.len() as u64) % rows.len() as u64;
            let (point, (state, outcome)) = rows.swap_remove(pick as usize);
            let clock = ThreadTime::now();
            let finding = compare(&task, point, state, &outcome.values);
            let mut ledger = self.lock();
            ledger.running -= 1;
            ledger.seconds += clock.elapsed().as_secs_f64();
            ledger.report.add(finding);
        }
    }

    fn reserve(&self, work_ahead: f64) -> bool {
        let mut ledger = self.lock();
        let granted = self.may_start(&ledger, work_ahead);
        ledger.running += u64::from(granted);
        granted
    }

    fn may_start(&self, ledger: &Ledger, work_ahead: f64) -> bool {
        let tried = ledger.report.checked + ledger.report.undecided;
        if ledger.report.checked == 0 && tried < FIRST_TRIES {
            return ledger.running == 0;
        }
        let (each, spent) = (ledger.seconds / tried as f64, self.started.elapsed().as_secs_f64());
        let affordable = ledger.seconds + each * (ledger.running + 1) as f64 <= BUDGET * spent;
        // A check that outlasted the other workers would leave their cores idle.
        affordable && each <= work_ahead * spent
    }

    /// What the checks found, and the CPU time that they took.
    pub fn finish(self) -> (CheckReport, Duration) {
        let ledger = std::mem::take(&mut *self.lock());
        (ledger.report, Duration::from_secs_f64(ledger.seconds))
    }
}
