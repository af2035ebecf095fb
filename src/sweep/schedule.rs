//! Hands out batches to the workers, for the cores and for a GPU, never far ahead of the writer.
//!
//! A point's *position* is its place among all that this run has to solve.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::batching::Batching;
use crate::Interrupt;
use crate::error::unpoisoned;

/// How many batches each worker may be ahead of the writer, while a slow batch holds up the order. Large batches may
/// not get further ahead than this many points in all.
const BATCHES_AHEAD: u64 = 8;
const POINTS_AHEAD: u64 = 1 << 17;
/// Two workers feed a GPU at least, so that it runs one's trip while the other prepares the next. One more joins them
/// when a feeder has been busy for more than the first share of its time, and one leaves when for less than the second.
const FEWEST_FEEDERS: usize = 2;
const BUSY_SHARE: f64 = 0.5;
const IDLE_SHARE: f64 = 0.25;
/// A GPU that helps the cores starts with this share of its full batch, which is enough to show its speed.
const TRIAL_SHARE: u64 = 4;
/// It loses its batches, and gets no more, when it has taken this many times as long over one as a core would have.
const MOST_SLOWDOWN: f64 = 1.5;
/// How often a worker that waits looks whether that has happened.
const WATCH_INTERVAL: Duration = Duration::from_millis(5);

/// Points to solve together.
pub(super) struct Claim {
    pub positions: Range<u64>,
    pub on_gpu: bool,
    /// Raised if the claim is taken back.
    pub interrupt: Interrupt,
    started: Instant,
}

/// What a worker may claim.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Means {
    Gpu,
    CpuOrGpu,
}

/// A GPU that takes batches.
struct Card {
    /// Whether the cores take batches too.
    is_helper: bool,
    most_feeders: usize,
    batch_size: u64,
    /// By their first positions.
    claims: BTreeMap<u64, Claim>,
}

struct Queue {
    /// The ends of the ranges of positions that no worker has, by their starts.
    open: BTreeMap<u64, u64>,
    written: u64,
    card: Option<Card>,
    /// What the batches on the CPU have taken so far.
    cpu_points: u64,
    cpu_time: Duration,
    is_stopped: bool,
}

pub(super) struct Schedule {
    queue: Mutex<Queue>,
    moved: Condvar,
    batching: Batching,
    workers: u64,
    /// Whether rows wait in memory for those before them.
    is_ordered: bool,
}

impl Queue {
    fn left(&self) -> u64 {
        self.open.iter().map(|(start, end)| end - start).sum()
    }

    /// Gives the batches of a helper that is too slow back to the cores.
    fn dismiss_slow_helper(&mut self) {
        let core_seconds = self.cpu_time.as_secs_f64() / self.cpu_points as f64;
        let is_overdue = |claim: &Claim| {
            let points = claim.positions.end - claim.positions.start;
            claim.started.elapsed().as_secs_f64() > MOST_SLOWDOWN * core_seconds * points as f64
        };
        if let Some(card) = self.card.take_if(|card| card.is_helper && card.claims.values().any(is_overdue)) {
            log::debug!("the GPU is slower than a core, and gets no more work");
            for claim in card.claims.into_values() {
                claim.interrupt.raise();
                self.open.insert(claim.positions.start, claim.positions.end);
            }
        }
    }
}

impl Schedule {
    pub fn new(points: u64, batching: Batching, workers: usize, is_ordered: bool) -> Self {
        let open = (points > 0).then_some((0, points)).into_iter().collect();
        let queue = Queue {
            open,
            written: 0,
            card: None,
            cpu_points: 0,
            cpu_time: Duration::ZERO,
            is_stopped: false,
        };
        Self {
            queue: Mutex::new(queue),
            moved: Condvar::new(),
            batching,
            workers: workers as u64,
            is_ordered,
        }
    }

    fn lock(&self) -> MutexGuard<'_, Queue> {
        unpoisoned(&self.queue)
    }

    /// Lets a GPU take batches from now on: all of them, or some as a helper of the cores.
    pub fn add_card(&self, is_helper: bool) {
        let most_feeders = if is_helper { 1 } else { 2 * FEWEST_FEEDERS };
        let batch_size = self.batching.on_gpu / if is_helper { TRIAL_SHARE } else { 1 };
        self.lock().card = Some(Card { is_helper, most_feeders, batch_size, claims: BTreeMap::new() });
        self.moved.notify_all();
    }

    /// The next batch, once there is room for it. `None` when this worker will get no more.
    pub fn claim(&self, means: Means) -> Option<Claim> {
        let mut queue = self.lock();
        loop {
            queue.dismiss_slow_helper();
            let may_come_back =
                queue.card.as_ref().is_some_and(|card| card.is_helper && !card.claims.is_empty());
            if queue.is_stopped
                || queue.open.is_empty() && !may_come_back
                || means == Means::Gpu && queue.card.is_none()
            {
                return None;
            }
            if let Some(claim) = self.try_claim(&mut queue, means) {
                return Some(claim);
            }
            queue = self.moved.wait_timeout(queue, WATCH_INTERVAL).unwrap_or_else(PoisonError::into_inner).0;
        }
    }

    fn try_claim(&self, queue: &mut Queue, means: Means) -> Option<Claim> {
        let Batching { largest, smallest, run_length, .. } = self.batching;
        let (&start, &end) = queue.open.first_key_value()?;
        if self.is_ordered && start >= queue.written + self.most_ahead(queue) {
            return None;
        }
        let share = queue.left() / self.workers;
        let card = queue.card.as_mut().filter(|card| card.claims.len() < card.most_feeders);
        let size = match &card {
            // Near the end a helper gets no more than a core, so that a slow one cannot hold the sweep up for long.
            Some(card) if card.is_helper => card.batch_size.min(share).max(smallest),
            Some(card) => card.batch_size,
            None if means == Means::CpuOrGpu => share.clamp(smallest, largest),
            None => return None,
        };
        let positions = start..end.min(start + size.next_multiple_of(run_length));
        let claim = Claim {
            positions,
            on_gpu: card.is_some(),
            interrupt: Interrupt::current().child(),
            started: Instant::now(),
        };
        if let Some(card) = card {
            card.claims.insert(
                start,
                Claim { positions: claim.positions.clone(), interrupt: claim.interrupt.clone(), ..claim },
            );
        }
        queue.open.remove(&start);
        queue.open.extend((claim.positions.end < end).then_some((claim.positions.end, end)));
        Some(claim)
    }

    /// In points. It keeps the memory flat.
    fn most_ahead(&self, queue: &Queue) -> u64 {
        let largest = self.batching.largest.next_multiple_of(self.batching.run_length);
        let for_card =
            queue.card.as_ref().map_or(0, |card| (card.most_feeders as u64 + 1) * self.batching.on_gpu);
        POINTS_AHEAD.clamp((self.workers + 1) * largest, BATCHES_AHEAD * self.workers * largest) + for_card
    }

    /// Ends a claim whose worker was `busy` for so long. Returns whether its rows are wanted, which they are not if it
    /// was taken back.
    pub fn settle(&self, claim: &Claim, busy: Duration) -> bool {
        let mut queue = self.lock();
        let elapsed = claim.started.elapsed();
        self.moved.notify_all();
        if !claim.on_gpu {
            queue.cpu_points += claim.positions.end - claim.positions.start;
            queue.cpu_time += elapsed;
            return true;
        }
        let Some(card) = &mut queue.card else { return false };
        card.claims.remove(&claim.positions.start);
        card.batch_size = self.batching.on_gpu;
        let feeders = match busy.as_secs_f64() / elapsed.as_secs_f64() {
            BUSY_SHARE.. => card.most_feeders + 1,
            IDLE_SHARE.. => card.most_feeders,
            _ => card.most_feeders - 1,
        };
        card.most_feeders = feeders.min(self.workers as usize).max(FEWEST_FEEDERS);
        true
    }

    /// The share of the work that each worker has still to claim, in points.
    pub fn left_for_each(&self) -> f64 {
        self.lock().left() as f64 / self.workers as f64
    }

    /// All points before this position have been written.
    pub fn mark_written(&self, position: u64) {
        self.lock().written = position;
        self.moved.notify_all();
    }

    /// Hands out nothing more.
    pub fn stop(&self) {
        self.lock().is_stopped = true;
        self.moved.notify_all();
    }
}

/// The places in the study of a range of positions, given all the ranges of places that are wanted.
pub(super) fn places_of(wanted: &[Range<u64>], positions: &Range<u64>) -> Vec<Range<u64>> {
    let mut first = 0;
    let overlap = |places: &Range<u64>| {
        let before = first;
        first += places.end - places.start;
        let [start, end] =
            [positions.start, positions.end].map(|position| position.clamp(before, first) - before);
        (start < end).then_some(places.start + start..places.start + end)
    };
    wanted.iter().filter_map(overlap).collect()
}
