//! Runs many points' algorithms side by side, and gathers their kernel calls into groups.
//!
//! Each point's algorithm is a plain `async` function that awaits kernel results. A hard point just
//! awaits more of them, and so neither stops nor changes the others.

use std::cell::{Cell, OnceCell, RefCell};
use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use futures_util::future::maybe_done;

use super::queue::{Pick, Queue, Reply};
use crate::backend::{Call, Device, Launch};
use crate::model::{GrowthModel, Precision};
use crate::{Interrupt, Result};

/// When the last jobs on a GPU are given up, and left to the CPU. A trip costs the host about what a whole point costs
/// the CPU, and a card idles through a small one.
#[derive(Clone, Copy)]
pub(super) struct Patience {
    /// Fewer jobs than this may take only so many trips.
    pub few_jobs: usize,
    pub trips: usize,
}

impl Patience {
    pub const ENDLESS: Self = Self { few_jobs: 0, trips: 0 };
    const WITH_STRAGGLERS: Self = Self { few_jobs: 32, trips: 12 };

    /// For so many jobs that each solve a whole point. Only a large run has stragglers.
    pub fn for_points(jobs: usize) -> Self {
        if jobs >= 32 * Self::WITH_STRAGGLERS.few_jobs { Self::WITH_STRAGGLERS } else { Self::ENDLESS }
    }
}

/// Where kernels run.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Target {
    pub on_gpu: bool,
    pub precision: Precision,
}

pub(super) type Opener = Box<dyn Fn(Target) -> Box<dyn Device>>;

/// The devices of one thread, and the calls that wait for them.
pub(super) struct Executor {
    pub growth: GrowthModel,
    pub is_extended: bool,
    needs_all_parameters: bool,
    open: Opener,
    /// On the CPU and on the GPU, each in both precisions.
    queues: [[OnceCell<Queue>; 2]; 2],
    /// The job that is being polled, and how many calls of each job have yet to run.
    current: Cell<u32>,
    outstanding: RefCell<Vec<u32>>,
}

/// A place for one job at a time.
struct Running<F> {
    job: Pin<Box<Option<F>>>,
    index: usize,
    quads: usize,
}

impl Executor {
    pub fn new(growth: &GrowthModel, open: Opener) -> Self {
        Self {
            growth: growth.clone(),
            is_extended: growth.is_extended(),
            needs_all_parameters: !growth.parameter_names().is_empty()
                || growth.is_extended()
                || growth.reads_time(),
            open,
            queues: Default::default(),
            current: Cell::new(0),
            outstanding: RefCell::default(),
        }
    }

    pub fn queue(&self, target: Target) -> &Queue {
        self.queues[usize::from(target.on_gpu)][target.precision as usize]
            .get_or_init(|| Queue::new((self.open)(target), target.precision))
    }

    #[inline]
    pub fn enqueue(&self, target: Target, call: &Call) -> Reply {
        let job = self.current.get();
        self.outstanding.borrow_mut()[job as usize] += 1;
        self.queue(target).add(self.launch_of(call), call, job)
    }

    #[inline]
    pub fn launch_of(&self, call: &Call) -> Launch {
        Launch::of(call, self.needs_all_parameters)
    }

    /// Runs the jobs, starting more while the quads that they come with add up to less than `room`. Each that ends goes
    /// to `finish` with its index, and the others were given up. Fails only if a device does, or on an interrupt.
    pub fn run<F: Future>(
        &self,
        jobs: impl ExactSizeIterator<Item = (usize, F)>,
        room: usize,
        patience: Patience,
        mut finish: impl FnMut(usize, F::Output),
    ) -> Result<()> {
        let mut context = Context::from_waker(Waker::noop());
        let mut unstarted = jobs.enumerate();
        let mut places = Vec::<Running<F>>::new();
        let mut vacant = Vec::new();
        let mut ready = Vec::<u32>::new();
        let mut lonely_trips = 0;
        let mut reserved = 0;
        self.outstanding.borrow_mut().clear();
        let interrupt = Interrupt::current();
        loop {
            interrupt.check()?;
            for place in ready.drain(..) {
                self.current.set(place);
                let running = &mut places[place as usize];
                let job = running.job.as_mut().as_pin_mut().expect("only a running job makes calls");
                if let Poll::Ready(result) = job.poll(&mut context) {
                    running.job.set(None);
                    finish(running.index, result);
                    reserved -= running.quads;
                    vacant.push(place);
                }
            }
            // A job starts only when the CPU has no full group, so few are under way and they stay in the cache.
            // A trip to the GPU is costly, and takes all that there is.
            let count = places.len() - vacant.len();
            if self.serve(false, Pick::NewestFull, &mut ready)? {
                continue;
            } else if let Some((index, (quads, job))) = (reserved <= room).then(|| unstarted.next()).flatten()
            {
                let place = vacant.pop().unwrap_or_else(|| {
                    places.push(Running { job: Box::pin(None), index, quads });
                    self.outstanding.borrow_mut().push(0);
                    places.len() as u32 - 1
                });
                let running = &mut places[place as usize];
                running.job.set(Some(job));
                running.index = index;
                running.quads = quads;
                reserved += quads;
                ready.push(place);
            } else if count == 0 {
                return Ok(());
            } else if !self.serve(false, Pick::Fullest, &mut ready)? {
                lonely_trips += usize::from(count < patience.few_jobs && unstarted.len() == 0);
                if lonely_trips > patience.trips {
                    self.queues[1].iter().filter_map(OnceCell::get).for_each(Queue::clear);
                    return Ok(());
                }
                assert!(self.serve(true, Pick::All, &mut ready)?, "a job waits for nothing but kernels");
            }
        }
    }

    /// Runs some groups of the GPU or the CPU, and lists the jobs that then wait for nothing more.
    fn serve(&self, on_gpu: bool, pick: Pick, ready: &mut Vec<u32>) -> Result<bool> {
        let mut has_run = false;
        for queue in self.queues[usize::from(on_gpu)].iter().filter_map(OnceCell::get) {
            let mut outstanding = self.outstanding.borrow_mut();
            has_run |= queue.run(pick, &mut |job| {
                outstanding[job as usize] -= 1;
                ready.extend((outstanding[job as usize] == 0).then_some(job));
            })?;
        }
        Ok(has_run)
    }

    pub fn run_one<T>(&self, job: impl Future<Output = T>) -> Result<T> {
        let mut result = None;
        self.run(std::iter::once((0, job)), 0, Patience::ENDLESS, |_, output| result = Some(output))?;
        Ok(result.expect("a single job is never given up"))
    }
}

/// Runs jobs side by side within one job. They are resumed together, since all their calls have run by then.
pub(super) async fn join_all<F: Future>(jobs: impl IntoIterator<Item = F>) -> Vec<F::Output> {
    let mut jobs: Vec<_> = jobs.into_iter().map(|job| Box::pin(maybe_done(job))).collect();
    let mut unfinished: Vec<usize> = (0..jobs.len()).collect();
    std::future::poll_fn(|context| {
        unfinished.retain(|index| jobs[*index].as_mut().poll(context).is_pending());
        if unfinished.is_empty() { Poll::Ready(()) } else { Poll::Pending }
    })
    .await;
    jobs.iter_mut().filter_map(|job| job.as_mut().take_output()).collect()
}
