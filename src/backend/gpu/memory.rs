//! The buffers that the threads of one GPU share, and what happens when its memory runs out.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

use super::{Gpu, background};
use crate::error::unpoisoned;
use crate::{Error, Result};

pub(super) const OUT_OF_MEMORY: &str = "it ran out of memory";
/// A loop of sweeps, as in a fit, reuses the buffers within this time. Making them anew costs as much as 20,000 states.
const KEPT_FOR: Duration = Duration::from_secs(1);
/// After that a GPU keeps no buffer larger than this. Small ones spare the next few crypts an allocation.
const MOST_KEPT_BYTES: u64 = 8 << 20;

/// One thread's buffers, kept for the next when it is done.
#[derive(Default)]
pub(super) struct Buffers {
    /// The host writes the arguments and the tables of workgroups to this, which is mapped between trips.
    pub upload: Option<wgpu::Buffer>,
    pub input: Option<wgpu::Buffer>,
    pub replies: Option<wgpu::Buffer>,
    pub readback: Option<wgpu::Buffer>,
    pub heap: Option<wgpu::Buffer>,
    pub clock: Option<(wgpu::QuerySet, wgpu::Buffer)>,
}

#[derive(Default)]
pub(super) struct Memory {
    pub scratch: Mutex<Option<wgpu::Buffer>>,
    pub spare: Mutex<Vec<Buffers>>,
    users: Mutex<Users>,
    user_left: Condvar,
    has_large_buffers: AtomicBool,
    /// The count of trips when their release was last asked for.
    released_at: AtomicU64,
}

#[derive(Default)]
struct Users {
    working: usize,
    /// So many were found to be all that the memory holds.
    most: Option<usize>,
}

/// One thread's use of the memory.
struct Turn<'a>(&'a Memory);

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        unpoisoned(&self.0.users).working -= 1;
        self.0.user_left.notify_all();
    }
}

impl Gpu {
    /// Runs `work`. No API tells how much memory a card has, so if it runs out while other threads use some, fewer may
    /// work at once from then on, and this one starts again when its turn comes.
    pub fn sharing_memory<T>(&self, work: impl Fn() -> Result<T>) -> Result<T> {
        let memory = &self.memory;
        loop {
            let is_full = |users: &mut Users| users.most.is_some_and(|most| users.working >= most);
            let waited = memory.user_left.wait_while(unpoisoned(&memory.users), is_full);
            let mut users = waited.unwrap_or_else(PoisonError::into_inner);
            users.working += 1;
            let at_start = users.working;
            drop(users);
            let _turn = Turn(memory);
            let result = work();
            let mut users = unpoisoned(&memory.users);
            let others = at_start.max(users.working) - 1;
            if others == 0 || !matches!(&result, Err(Error::Device(reason)) if reason == OUT_OF_MEMORY) {
                return result;
            }
            users.most = Some(others.min(users.most.unwrap_or(usize::MAX)));
            let _turn = self.take_turn();
            unpoisoned(&memory.spare).clear();
        }
    }

    /// Frees the large buffers, unless more work comes soon.
    pub fn release_memory(self: &Arc<Self>) {
        let trips = self.traffic().trips;
        if self.memory.released_at.swap(trips, Relaxed) == trips
            || !self.memory.has_large_buffers.load(Relaxed)
        {
            return;
        }
        let gpu = Arc::downgrade(self);
        let release_if_idle = move || {
            if let Some(gpu) = gpu.upgrade().filter(|gpu| gpu.is_idle_since(trips)) {
                gpu.free_large_buffers();
            }
        };
        if background::after(KEPT_FOR, release_if_idle).is_err() {
            self.free_large_buffers();
        }
    }

    /// A long trip is under way before it is counted.
    fn is_idle_since(&self, trips: u64) -> bool {
        self.traffic().trips == trips && unpoisoned(&self.memory.users).working == 0
    }

    fn free_large_buffers(&self) {
        self.memory.has_large_buffers.store(false, Relaxed);
        let _turn = self.take_turn();
        let mut spare = unpoisoned(&self.memory.spare);
        let mut scratch = unpoisoned(&self.memory.scratch);
        let of_threads = spare.iter_mut().flat_map(|buffers| {
            let Buffers { upload, input, replies, readback, heap, .. } = buffers;
            [upload, input, replies, readback, heap]
        });
        for buffer in of_threads.chain([&mut *scratch]) {
            buffer.take_if(|buffer| buffer.size() > MOST_KEPT_BYTES);
        }
        spare.truncate(2);
        drop((spare, scratch));
        // wgpu frees them when it next looks at what the device has finished.
        self.device.as_core().map(|core| core.poll(wgpu::wgt::PollType::Poll));
    }

    /// The buffer in `slot`, or a new one there if that is too small. One that the host writes starts mapped.
    pub(super) fn at_least(
        &self,
        slot: &mut Option<wgpu::Buffer>,
        bytes: usize,
        usage: wgpu::BufferUsages,
    ) -> wgpu::Buffer {
        slot.take_if(|buffer| buffer.size() < bytes as u64);
        let size = bytes.next_power_of_two().min(self.most_scratch_bytes()).max(bytes).max(4096) as u64;
        self.memory.has_large_buffers.fetch_or(size > MOST_KEPT_BYTES, Relaxed);
        let mapped_at_creation = usage.contains(wgpu::BufferUsages::MAP_WRITE);
        let descriptor = wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation };
        slot.get_or_insert_with(|| self.device.create_buffer(&descriptor)).clone()
    }
}
