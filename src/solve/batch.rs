//! Runs many points' algorithms side by side, and gathers their kernel calls into groups.
//!
//! Each point's algorithm is a plain `async` function that awaits kernel results. A hard point just
//! awaits more of them, and so neither stops nor changes the others.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{Context, Poll, Wake, Waker};

use futures_util::FutureExt;
use futures_util::stream::{FuturesUnordered, StreamExt};

use super::gap::largest_gap;
use super::queue::{Queue, Reply};
use crate::Result;
use crate::backend::cpu::{Cpu, Sampled, Sampler};
use crate::backend::{Device, Group, Header, Kernel, Launch, Quad};
use crate::model::{GrowthModel, Outcome, Point, Precision, Producer, Status, Task};

/// The devices of one thread, and the calls that wait for them.
pub(super) struct Batch {
    sampler: Sampler,
    cpu: RefCell<Queue>,
    gpu: Option<RefCell<Queue>>,
}

#[derive(Default)]
struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Relaxed);
    }
}

impl Batch {
    pub fn new(cpu: &Cpu, growth: &GrowthModel, gpu: Option<Box<dyn Device>>) -> Self {
        Self {
            sampler: cpu.sampler(growth),
            cpu: RefCell::new(Queue::new(cpu.device(growth))),
            gpu: gpu.map(|gpu| RefCell::new(Queue::new(gpu))),
        }
    }

    /// The kernels in this precision, on the GPU if there is one.
    pub fn kernels(&self, precision: Precision) -> Kernels<'_> {
        Kernels {
            batch: self,
            growth: &self.sampler.growth,
            sampler: &self.sampler,
            on_gpu: self.gpu.is_some(),
            precision,
            is_last_resort: false,
        }
    }

    /// Runs the jobs to their ends. Fails only if a device does.
    pub fn run<T>(&self, jobs: impl IntoIterator<Item = impl Future<Output = T>>) -> Result<Vec<T>> {
        let woken = Arc::new(Woken::default());
        let waker = Waker::from(Arc::clone(&woken));
        let mut context = Context::from_waker(&waker);
        let (mut unstarted, mut running, mut results) =
            (jobs.into_iter(), FuturesUnordered::new(), Vec::new());
        loop {
            while let Poll::Ready(Some((place, result))) = running.poll_next_unpin(&mut context) {
                results[place] = Some(result);
            }
            // A job starts only when the CPU has no full group, so few are under way and they stay in the cache.
            // A trip to the GPU is costly, and takes all that there is.
            if woken.0.swap(false, Relaxed) || self.cpu.borrow_mut().run_full()? {
                continue;
            } else if let Some(job) = unstarted.next() {
                let place = results.len();
                running.push(job.map(move |result| (place, result)));
                results.push(None);
            } else if running.is_empty() {
                return Ok(results.into_iter().flatten().collect());
            } else {
                let gpu_ran = self.gpu.as_ref().map_or(Ok(false), |gpu| gpu.borrow_mut().run_all())?;
                assert!(
                    gpu_ran || self.cpu.borrow_mut().run_fullest()?,
                    "a job waits for nothing but kernels"
                );
            }
        }
    }

    pub fn run_one<T>(&self, job: impl Future<Output = T>) -> Result<T> {
        Ok(self.run([job])?.remove(0))
    }
}

/// A point's handle on the kernels of one device and precision.
#[derive(Clone, Copy)]
pub(super) struct Kernels<'a> {
    batch: &'a Batch,
    pub growth: &'a GrowthModel,
    pub sampler: &'a Sampler,
    on_gpu: bool,
    pub precision: Precision,
    /// Whether a failure here is final. Algorithms then take more care.
    pub is_last_resort: bool,
}

impl Kernels<'_> {
    /// These kernels, and then f64 on the CPU for what they could not finish.
    pub fn attempts(self) -> [Self; 2] {
        [self, self.last_resort()]
    }

    pub fn last_resort(self) -> Self {
        Self { on_gpu: false, precision: Precision::F64, is_last_resort: true, ..self }
    }

    /// The same device in f32, for finding the way to a state that is then finished here.
    pub fn rough(self) -> Self {
        if self.is_last_resort { self } else { Self { precision: Precision::F32, ..self } }
    }

    /// The relative size of round-off.
    pub fn epsilon(self) -> f64 {
        if self.precision == Precision::F32 { f32::EPSILON.into() } else { f64::EPSILON }
    }

    /// Whether the CPU's twin of these kernels gets g right at these s and n. A typed law can leave the range of f32 or cancel
    /// its digits, and no comparison of meshes would show that.
    pub fn resolve_law(self, point: &Point, places: [&[f64]; 2], tol: f64) -> bool {
        if self.precision == Precision::F64 || self.growth.expression().is_none() {
            return true;
        }
        let mut lists = vec![0.0; 2 * places[0].len()];
        let (rates, rough) = lists.split_at_mut(places[0].len());
        self.sampler.law(point, places, Sampled { rates, ..Sampled::default() });
        self.sampler.rates_in_f32(point, places, rough);
        largest_gap(rates, rough) <= 0.05 * tol
    }

    fn producer(self) -> Producer {
        if self.on_gpu { Producer::Gpu } else { Producer::Cpu }
    }

    pub fn ok(self, values: Vec<f64>, error: f64) -> Outcome {
        Outcome::ok(values, error, self.producer(), self.precision)
    }

    pub fn failed(self, task: &Task, status: Status) -> Outcome {
        Outcome::failed(task, status, self.producer(), self.precision)
    }

    /// Queues one member at once, so that several calls can be made before the first is awaited.
    pub fn call(self, kernel: Kernel, shape: [usize; 2], header: &Header, body: &[Quad]) -> Reply {
        self.enqueue(kernel, shape, |group| group.push(header, body))
    }

    /// The same, for a body that the next calls will have too.
    pub fn call_sharing(
        self,
        kernel: Kernel,
        shape: [usize; 2],
        header: &Header,
        body: &Rc<Vec<Quad>>,
    ) -> Reply {
        self.enqueue(kernel, shape, |group| group.push_sharing(header, body))
    }

    fn enqueue(self, kernel: Kernel, [size, steps]: [usize; 2], join: impl FnOnce(&mut Group)) -> Reply {
        let queue = self.batch.gpu.as_ref().filter(|_| self.on_gpu).unwrap_or(&self.batch.cpu);
        queue.borrow_mut().add(Launch { kernel, precision: self.precision, size, steps }, join)
    }
}

/// Runs jobs side by side within one job. Only those whose results have come are resumed.
pub(super) async fn join_all<T>(jobs: impl IntoIterator<Item = impl Future<Output = T>>) -> Vec<T> {
    let mut running: FuturesUnordered<_> =
        jobs.into_iter().enumerate().map(|(place, job)| job.map(move |result| (place, result))).collect();
    let mut results: Vec<Option<T>> = (0..running.len()).map(|_| None).collect();
    while let Some((place, result)) = running.next().await {
        results[place] = Some(result);
    }
    results.into_iter().flatten().collect()
}
