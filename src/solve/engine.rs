//! An opened backend, ready to solve points.

use super::attempts::{self, Batch};
use super::devices::{Devices, Placement};
use super::kernels::Kernels;
use super::steady;
use crate::backend::gpu::{self, Choice, Traffic};
use crate::backend::{Kernel, sample::Problem};
use crate::error::unpoisoned;
use crate::model::{GrowthModel, Job, Outcome, Outcomes, Point, Points, Precision, Producer, Status, Task};
use crate::{Error, Result, reference};

/// Where the kernels run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// The CPU, which a hardware GPU joins in a sweep that is long enough, for as long as it proves faster than a core.
    #[default]
    Auto,
    /// Compute shaders, on a software adapter if there is no other.
    Gpu,
    /// SIMD kernels on the CPU.
    Cpu,
    /// The slow, independent reference path.
    Reference,
}

/// Below this tolerance, f32 cannot finish a steady state.
const F32_LIMIT: f64 = 2e-5;
/// About the seconds that opening a GPU and checking its cached shaders takes. `auto` leaves shorter jobs to the CPU.
pub(crate) const GPU_START_SECONDS: f64 = 0.25;

/// An opened backend. Any number of threads may share it.
pub struct Engine {
    pub(super) backend: Backend,
    pub(super) devices: Devices,
    precision: Precision,
}

impl Engine {
    /// Opens a backend.
    pub fn open(backend: Backend) -> Result<Self> {
        Self::open_with(backend, Choice::Any)
    }

    /// Opens the gpu backend on the adapter with this index in [`list_adapters`](crate::list_adapters), from 0.
    pub fn open_device(index: usize) -> Result<Self> {
        Self::open_with(Backend::Gpu, Choice::Numbered(index))
    }

    fn open_with(backend: Backend, choice: Choice) -> Result<Self> {
        let devices = Devices::new();
        if backend == Backend::Gpu {
            devices.open(choice)?;
        } else if let Some(cause) = (backend == Backend::Auto).then(gpu::misspelt_adapter_name).flatten() {
            devices.forgo_gpu(format!("using the CPU, because {cause}"));
        }
        Ok(Self { backend, devices, precision: Precision::F32 })
    }

    pub(crate) fn backend(&self) -> Backend {
        self.backend
    }

    pub(crate) fn is_reference(&self) -> bool {
        self.backend == Backend::Reference
    }

    /// Starts every point in this precision. By default a point starts in f32 where the tolerance allows.
    #[must_use]
    pub fn with_precision(self, precision: Precision) -> Self {
        Self { precision, ..self }
    }

    pub(crate) fn has_opened_gpu(&self) -> bool {
        self.devices.opened_gpu().is_some()
    }

    /// The backend and the adapter or instruction set that the latest work ran on, for timings and for a result's record.
    pub fn description(&self) -> String {
        let latest = unpoisoned(&self.devices.latest).clone();
        latest.unwrap_or_else(|| self.placement(None).description)
    }

    /// What a sweep of this many points would run on, and if that is not the GPU that was asked for, why.
    pub fn description_for(&self, task: &Task, points: u64) -> String {
        let description = self.place(task).description;
        let is_long = self.seconds_expected(task, points, rayon::current_num_threads()) > GPU_START_SECONDS;
        match is_long.then(|| self.helping_gpu(task).ok().flatten()).flatten() {
            Some(helper) => {
                format!("{description}, with {} while that is faster than a core", helper.description)
            }
            None => description,
        }
    }

    /// Why a task must start in f64, if it must.
    fn need_of_f64(&self, task: &Task) -> Option<&'static str> {
        // A profile's γ is the exponential of a long integral, and needs more digits than the rest.
        if task.job != Job::Growth && task.profile_samples > 0 && task.profile_names().contains(&"gamma") {
            Some("profiles need")
        } else if task.tol < F32_LIMIT {
            Some("this tolerance needs")
        } else {
            (self.precision == Precision::F64).then_some("was asked for")
        }
    }

    /// Decides where a job starts.
    fn place(&self, task: &Task) -> Placement {
        self.placement(self.need_of_f64(task))
    }

    fn placement(&self, need_of_f64: Option<&str>) -> Placement {
        let precision = if need_of_f64.is_some() { Precision::F64 } else { Precision::F32 };
        let mut gpu = self.devices.working_gpu().filter(|_| self.backend == Backend::Gpu);
        let unfit = gpu.take_if(|gpu| !gpu.has_f64() && need_of_f64.is_some());
        let mut description =
            if self.is_reference() { "reference".into() } else { self.devices.describe(gpu) };
        if let Some((unfit, need)) = unfit.zip(need_of_f64) {
            description += &format!(", because {} has no f64, which {need}", unfit.description());
        }
        Placement { gpu: gpu.cloned(), precision, description }
    }

    /// Whether a GPU may join the cores in this task. Most cards are no faster than the CPU in f64.
    pub(crate) fn may_be_helped(&self, task: &Task) -> bool {
        self.backend == Backend::Auto && self.need_of_f64(task).is_none()
    }

    /// The hardware GPU that may do so, which this opens. Only an interrupt makes it fail.
    pub(crate) fn helping_gpu(&self, task: &Task) -> Result<Option<Placement>> {
        if !self.may_be_helped(task) {
            return Ok(None);
        }
        self.devices.look_for_hardware()?;
        let gpu = self.devices.working_gpu();
        let description = self.devices.describe(gpu);
        Ok(gpu.map(|gpu| Placement { gpu: Some(gpu.clone()), precision: Precision::F32, description }))
    }

    /// Notes that a helper solved some of the latest work.
    pub(crate) fn credit(&self, helper: &Placement) {
        let description = format!("{}; {}", self.description(), helper.description);
        *unpoisoned(&self.devices.latest) = Some(description);
    }

    /// Roughly what so many threads need for a map, where a GPU could take that work over.
    pub(crate) fn seconds_expected(&self, task: &Task, points: u64, threads: usize) -> f64 {
        let each = match task.job {
            Job::Growth => 3e-5 * (task.job.default_tolerance() / task.tol).max(1.0),
            Job::Homeostasis if task.stability => 5e-5,
            Job::Homeostasis | Job::Determinant => 1e-5,
            Job::Morphogenesis | Job::Development | Job::Recovery => 3e-3,
        };
        each * points as f64 / threads as f64
    }

    /// Takes the warnings raised since the last call, such as a software adapter or a lost device.
    pub fn take_warnings(&self) -> Vec<String> {
        self.devices.take_warnings()
    }

    pub(crate) fn traffic(&self) -> Traffic {
        self.devices.traffic()
    }

    /// Gives a GPU's large buffers back, at the end of some work.
    pub(crate) fn release_memory(&self) {
        self.devices.opened_gpu().inspect(|gpu| gpu.release_memory());
    }

    /// How many points one call of [`Engine::solve`] needs to run at full speed.
    pub fn batch_size(&self, task: &Task) -> usize {
        self.batch_size_on(task, self.backend == Backend::Gpu && self.devices.working_gpu().is_some())
    }

    pub(crate) fn batch_size_on(&self, task: &Task, is_gpu: bool) -> usize {
        match task.job {
            _ if self.backend == Backend::Reference => 4,
            Job::Morphogenesis | Job::Development | Job::Recovery => {
                if is_gpu {
                    4096
                } else {
                    512
                }
            }
            _ if is_gpu => 32_768,
            _ if task.stability || task.profile_samples > 0 => 512,
            _ => 1024,
        }
    }

    /// How many calls of [`Engine::solve`] to keep running at once, given this many CPU threads.
    pub fn workers(&self, threads: usize) -> usize {
        // One more keeps the cores busy while another waits for the GPU.
        threads + usize::from(self.devices.working_gpu().is_some_and(|gpu| !gpu.is_software()))
    }

    /// Runs `work` until it needs no new shader, so that the last run's time holds no compiling.
    pub(crate) fn once_warm<T>(&self, mut work: impl FnMut() -> Result<T>) -> Result<T> {
        loop {
            let before = self.traffic().shaders;
            let result = work()?;
            if self.traffic().shaders == before {
                return Ok(result);
            }
        }
    }

    /// Runs a kernel once on `members` copies of a small problem. For this crate's own benchmarks.
    #[doc(hidden)]
    pub fn exercise_kernel(&self, name: &str, members: usize) -> Result<()> {
        let kernel = Kernel::ALL.into_iter().find(|kernel| kernel.name() == name);
        let kernel = kernel.ok_or_else(|| Error::Input(format!("there is no kernel `{name}`")))?;
        let growth = GrowthModel::default();
        let precision = self.precision;
        let mut device = match self.devices.working_gpu() {
            Some(gpu) => gpu.device(&growth, precision, 0, Default::default()),
            None => self.devices.cpu.device(&growth, precision),
        };
        Problem::new(kernel, precision, &growth, Default::default()).run(&mut *device, members).map(drop)
    }

    /// Runs `work` on the kernels, for so many points like this one.
    pub(super) fn with_kernels<T>(
        &self,
        task: &Task,
        like: &Point,
        count: usize,
        work: impl Fn(Kernels) -> Result<T>,
    ) -> Result<T> {
        let result = self.devices.with_kernels(task, &self.start(task), like, count, work);
        self.release_memory();
        result
    }

    /// Decides where work that is about to run starts.
    pub(crate) fn start(&self, task: &Task) -> Placement {
        let placement = self.place(task);
        *unpoisoned(&self.devices.latest) = Some(placement.description.clone());
        placement
    }

    /// Solves the points on the calling thread, and returns the states of each. Points that differ only in l or σ
    /// share work, and those of a dense grid start from their neighbours, so keep them in one call and in order.
    pub fn solve(&self, task: &Task, points: &[Point]) -> Result<Vec<Vec<Outcome>>> {
        task.check(points)?;
        let task = &*task.for_points(points);
        let batch = Batch { task, points: &task.points(points), uses_neighbours: true, helpers: None };
        let outcomes = self.solve_batch(batch, &self.start(task));
        self.release_memory();
        Ok(outcomes?.into_states())
    }

    /// Whether so many of these points could start from neighbours that they should be solved together.
    pub(crate) fn is_dense(&self, task: &Task, points: &Points) -> bool {
        !self.is_reference() && steady::map::is_dense(task, points)
    }

    /// Solves points that have been checked. The task must be ready for their delays.
    pub(crate) fn solve_batch(&self, batch: Batch, placement: &Placement) -> Result<Outcomes> {
        let Batch { task, points, .. } = batch;
        let solve = |points: &Points| match self.backend {
            Backend::Reference => {
                Ok(Outcomes::of(task, points.iter().map(|point| reference::solve(task, &point))))
            }
            _ => attempts::solve(&self.devices, Batch { points, ..batch }, placement),
        };
        if !task.growth.has_material() {
            return solve(points);
        }
        let producer = match self.backend {
            Backend::Reference => Producer::Reference,
            _ if placement.is_gpu() => Producer::Gpu,
            _ => Producer::Cpu,
        };
        let is_valid = |index: &usize| {
            let point = task.at_start(&points.at(*index));
            task.growth.material_fault(&point, point.l).is_none()
        };
        let (valid, invalid): (Vec<usize>, Vec<usize>) = (0..points.len()).partition(is_valid);
        let mut outcomes = solve(&points.select(&valid))?;
        if !invalid.is_empty() {
            let solved = std::mem::replace(&mut outcomes, Outcomes::new(task, points.len()));
            outcomes.replace(&valid, &solved);
            let refusal = Outcome::failed(task, Status::InvalidMaterial, producer, placement.precision);
            invalid.into_iter().for_each(|index| outcomes.set(index, [refusal.clone()]));
        }
        outcomes.add_material(task, points);
        Ok(outcomes)
    }
}
