//! Hands out batches of points to workers, never far ahead of the writer, so that memory stays flat.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::error::unpoisoned;

/// How many batches each worker may be ahead of the writer, while a slow batch holds up the order.
const BATCHES_AHEAD: u64 = 8;

/// Points to solve together, and their place in the order of writing.
pub(super) struct Batch {
    pub number: u64,
    pub ranges: Vec<Range<u64>>,
}

struct Queue {
    ranges: VecDeque<Range<u64>>,
    left: u64,
    issued: u64,
    written: u64,
}

pub(super) struct Schedule {
    queue: Mutex<Queue>,
    moved: Condvar,
    workers: u64,
    smallest: u64,
    largest: u64,
    run_length: u64,
}

pub(super) fn count(ranges: &[Range<u64>]) -> u64 {
    ranges.iter().map(|range| range.end - range.start).sum()
}

impl Schedule {
    /// Batches hold about `batch_size` points, and whole runs of `run_length` where those are not much longer.
    pub fn new(ranges: Vec<Range<u64>>, workers: usize, batch_size: usize, run_length: u64) -> Self {
        let (left, workers, largest) = (count(&ranges), workers as u64, batch_size.max(1) as u64);
        let smallest = (largest / 8).min(left.div_ceil(workers)).max(1);
        let keeps_runs = run_length <= 4 * largest && run_length * workers <= left;
        let queue = Mutex::new(Queue { ranges: ranges.into(), left, issued: 0, written: 0 });
        Self {
            queue,
            moved: Condvar::new(),
            workers,
            smallest,
            largest,
            run_length: if keeps_runs { run_length } else { 1 },
        }
    }

    fn lock(&self) -> MutexGuard<'_, Queue> {
        unpoisoned(&self.queue)
    }

    /// The next batch, once the writer has room for it.
    pub fn claim(&self) -> Option<Batch> {
        let is_full = |queue: &mut Queue| {
            queue.left > 0 && queue.issued - queue.written >= BATCHES_AHEAD * self.workers
        };
        let mut queue = self.moved.wait_while(self.lock(), is_full).unwrap_or_else(PoisonError::into_inner);
        // Batches shrink towards the end, so that the workers finish together.
        let size = (queue.left / self.workers).clamp(self.smallest, self.largest);
        let mut wanted = ((size / self.run_length).max(1) * self.run_length).min(queue.left);
        queue.left -= wanted;
        let mut ranges = Vec::new();
        while wanted > 0 {
            let next = queue.ranges.front_mut()?;
            let end = next.end.min(next.start + wanted);
            wanted -= end - next.start;
            ranges.push(std::mem::replace(&mut next.start, end)..end);
            if next.is_empty() {
                queue.ranges.pop_front();
            }
        }
        queue.issued += 1;
        (!ranges.is_empty()).then_some(Batch { number: queue.issued - 1, ranges })
    }

    /// The share of the work that each worker has still to claim, in points.
    pub fn left_for_each(&self) -> f64 {
        self.lock().left as f64 / self.workers as f64
    }

    pub fn mark_written(&self) {
        self.lock().written += 1;
        self.moved.notify_all();
    }

    /// Hands out nothing more.
    pub fn stop(&self) {
        self.lock().left = 0;
        self.moved.notify_all();
    }
}
