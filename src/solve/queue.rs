//! One device with its heap, and the calls that wait for it.

use std::cell::{OnceCell, RefCell};
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll};

use smallvec::SmallVec;

use crate::Result;
use crate::backend::{Call, Device, Group, Heap, Launch, Reader, Record, float};
use crate::model::Precision;

/// One member's reply. Awaiting it gives it back once it can be read.
#[derive(Clone)]
pub(super) struct Reply {
    group: Rc<OnceCell<Group>>,
    member: usize,
}

impl Reply {
    /// The replies of the call's kernels, in order.
    pub fn reader(&self) -> Reader<'_> {
        self.group.get().expect("a reply is awaited before it is read").reply(self.member)
    }

    pub fn first<R: Record>(&self) -> R {
        self.reader().read()
    }
}

impl Future for Reply {
    type Output = Self;

    /// No waker is needed: a batch resumes a job when all its calls have run.
    fn poll(self: Pin<&mut Self>, _: &mut Context) -> Poll<Self> {
        if self.group.get().is_some() { Poll::Ready(self.clone()) } else { Poll::Pending }
    }
}

struct Waiting {
    group: Group,
    delivery: Rc<OnceCell<Group>>,
    /// The job of each member.
    jobs: SmallVec<[u32; 16]>,
}

#[derive(Default)]
struct Groups {
    /// At most one for each launch.
    filling: Vec<Waiting>,
    full: Vec<Waiting>,
}

/// Which of the waiting groups to run.
#[derive(Clone, Copy)]
pub(super) enum Pick {
    /// Its members are the likeliest to be in the cache.
    NewestFull,
    /// The others may yet be joined by what that sets going.
    Fullest,
    All,
}

pub(super) struct Queue {
    pub heap: Heap,
    device: RefCell<Box<dyn Device>>,
    precision: Precision,
    pub lanes: usize,
    groups: RefCell<Groups>,
}

impl Queue {
    pub fn new(device: Box<dyn Device>, precision: Precision) -> Self {
        let heap = Heap::new(device.capacity());
        let lanes = device.lanes();
        Self { heap, device: RefCell::new(device), precision, lanes, groups: RefCell::default() }
    }

    pub fn add(&self, launch: Launch, call: &Call, job: u32) -> Reply {
        let Groups { filling, full } = &mut *self.groups.borrow_mut();
        let index = filling.iter().position(|waiting| waiting.group.launch == launch).unwrap_or_else(|| {
            let group = Group::new(launch, float(self.precision), self.lanes);
            filling.push(Waiting {
                group,
                delivery: Rc::default(),
                jobs: SmallVec::with_capacity(self.lanes),
            });
            filling.len() - 1
        });
        let waiting = &mut filling[index];
        let reply = Reply { group: Rc::clone(&waiting.delivery), member: waiting.group.len() };
        waiting.group.push(call);
        waiting.jobs.push(job);
        if waiting.group.len() == self.lanes {
            full.push(filling.swap_remove(index));
        }
        reply
    }

    /// Tells `served` the job of each call that it ran, and returns whether there was any.
    pub fn run(&self, pick: Pick, served: &mut dyn FnMut(u32)) -> Result<bool> {
        let Groups { filling, full } = &mut *self.groups.borrow_mut();
        match pick {
            Pick::NewestFull => {}
            Pick::Fullest => {
                let fullest = (0..filling.len()).max_by_key(|index| filling[*index].group.len());
                full.extend(fullest.map(|index| filling.swap_remove(index)));
            }
            Pick::All => full.append(filling),
        }
        let Some(newest) = full.len().checked_sub(1) else { return Ok(false) };
        let first = if matches!(pick, Pick::All) { 0 } else { newest };
        let mut groups: SmallVec<[&mut Group; 1]> =
            full[first..].iter_mut().map(|waiting| &mut waiting.group).collect();
        self.run_groups(&mut groups)?;
        drop(groups);
        for Waiting { group, delivery, jobs } in full.drain(first..) {
            delivery.get_or_init(|| group);
            jobs.into_iter().for_each(&mut *served);
        }
        Ok(true)
    }

    pub fn run_groups(&self, groups: &mut [&mut Group]) -> Result<()> {
        self.device.borrow_mut().run(groups, self.heap.extent())
    }

    /// Drops the calls of jobs that were given up.
    pub fn clear(&self) {
        self.groups.take();
    }
}
