//! What a sweep did.

use std::time::Duration;

use super::check::CheckReport;
use crate::model::{Outcomes, Precision, Producer, Status};
use crate::{Error, Result};

/// The counts of a finished sweep.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Summary {
    /// How many points this run solved.
    pub points: u64,
    /// How many points the store still lacks, because they belong to other shards.
    pub missing: u64,
    /// How many of this run's rows have each status.
    pub statuses: Vec<(Status, u64)>,
    /// How many of its ok rows each backend finished, in each precision.
    pub backends: Vec<((Producer, Precision), u64)>,
    /// The sample that was checked against the reference path.
    pub check: CheckReport,
    /// The points at which the solver itself crashed, as flags. Their status is `not_computed`.
    pub crashes: Vec<String>,
    /// The time on the clock.
    pub elapsed: Duration,
    /// The CPU time of the sweep's own threads, which leaves out a GPU's work and its driver's threads.
    pub host_time: Duration,
    /// The part of `host_time` that went to the self-check.
    pub check_time: Duration,
    /// How often work went to a GPU and came back.
    pub trips: u64,
    /// The bytes that crossed to and from a GPU.
    pub bytes: u64,
    /// How long a GPU was busy, by its own clock if it has one.
    pub device_time: Option<Duration>,
}

impl Summary {
    /// How many rows have this status.
    pub fn count(&self, status: Status) -> u64 {
        self.statuses.iter().find(|entry| entry.0 == status).map_or(0, |entry| entry.1)
    }

    /// Fails if the self-check found a wrong row or the solver crashed. The result is kept either way.
    pub fn verdict(&self) -> Result<()> {
        if let Some(worst) = self.check.worst.as_ref().filter(|_| self.check.wrong > 0) {
            return Err(Error::Failed(format!(
                "THE SELF-CHECK FAILED: {} of {} checked rows disagree with the reference path, the worst by {worst}.\n\
                 The result was kept, but do not trust it. Try a smaller tolerance or another backend, and please report this.",
                self.check.wrong, self.check.checked
            )));
        }
        self.crashes.first().map_or(Ok(()), |first| {
            Err(Error::Failed(format!(
                "the solver crashed at {} of the points, first at {first}. They are marked not_computed, and the rest \
                 of the result was kept. Please report this.",
                self.crashes.len()
            )))
        })
    }

    pub(super) fn tally(&mut self, outcomes: &Outcomes) {
        self.points += outcomes.len() as u64;
        let firsts = (0..outcomes.len())
            .map(|row| (outcomes.status[row], outcomes.producer[row], outcomes.precision[row]));
        let further =
            outcomes.all_further_states().map(|state| (state.status, state.producer, state.precision));
        for (status, producer, precision) in firsts.chain(further) {
            add(&mut self.statuses, status, 1);
            if status == Status::Ok {
                add(&mut self.backends, (producer, precision), 1);
            }
        }
    }

    pub(super) fn absorb(&mut self, batch: Self) {
        self.points += batch.points;
        self.crashes.extend(batch.crashes);
        batch.statuses.into_iter().for_each(|(status, count)| add(&mut self.statuses, status, count));
        batch.backends.into_iter().for_each(|(backend, count)| add(&mut self.backends, backend, count));
        self.statuses.sort_by_key(|(status, _)| *status as u8);
        self.backends.sort_by_key(|((producer, precision), _)| (*producer as u8, *precision));
    }
}

fn add<Key: PartialEq>(counts: &mut Vec<(Key, u64)>, key: Key, count: u64) {
    match counts.iter_mut().find(|entry| entry.0 == key) {
        Some(entry) => entry.1 += count,
        None => counts.push((key, count)),
    }
}
