//! The CPU and the GPU of an engine, and what happens when the GPU fails.

use std::sync::{Arc, Mutex, OnceLock};

use super::executor::{Executor, Target};
use super::kernels::Kernels;
use crate::backend::cpu::Cpu;
use crate::backend::gpu::{self, Choice, Gpu, Traffic};
use crate::error::unpoisoned;
use crate::model::{Point, Precision, Task};
use crate::{Error, Result};

/// Room in a GPU's heap for each point, and for any call.
const HEAP_QUADS_EACH: usize = 4096;
const LEAST_HEAP_QUADS: usize = 1 << 18;

pub(super) struct Devices {
    pub cpu: Arc<Cpu>,
    search: Arc<GpuSearch>,
    /// Set once the GPU has failed. It is not used again.
    gpu_failure: OnceLock<()>,
    /// The description of where the latest work ran.
    pub latest: Mutex<Option<String>>,
}

/// What the thread that opens a GPU fills in.
#[derive(Default)]
struct GpuSearch {
    gpu: OnceLock<Option<Arc<Gpu>>>,
    warnings: Mutex<Vec<String>>,
}

/// Where one job starts.
#[derive(Clone)]
pub(crate) struct Placement {
    pub(super) gpu: Option<Arc<Gpu>>,
    pub(super) precision: Precision,
    pub description: String,
}

impl Placement {
    pub fn is_gpu(&self) -> bool {
        self.gpu.is_some()
    }
}

impl Devices {
    pub fn new() -> Self {
        Self {
            cpu: Arc::new(Cpu::best()),
            search: Arc::default(),
            gpu_failure: OnceLock::new(),
            latest: Mutex::default(),
        }
    }

    /// Opens the GPU that the user asked for.
    pub fn open(&self, choice: Choice) -> Result<()> {
        let gpu = gpu::choose(choice, &mut |warning| self.warn(warning))?;
        if let Some(gpu) = gpu.as_ref().filter(|gpu| gpu.is_software()) {
            self.warn(format!(
                "{} runs the shaders on the CPU; {} is faster here",
                gpu.description(),
                crate::wording::BACKEND.with("cpu")
            ));
        }
        self.search.gpu.get_or_init(|| gpu);
        Ok(())
    }

    /// Opens a hardware GPU, if there is one and it has not been looked for.
    pub fn look_for_hardware(&self) -> Result<()> {
        if self.search.gpu.get().is_some() || self.gpu_failure.get().is_some() {
            return Ok(());
        }
        let search = Arc::clone(&self.search);
        gpu::in_background(move || {
            let mut warn = |warning| unpoisoned(&search.warnings).push(warning);
            search.gpu.get_or_init(|| {
                gpu::choose(Choice::Hardware, &mut warn).unwrap_or_else(|cause| {
                    warn(format!("using the CPU, because {cause}"));
                    None
                })
            });
        })
    }

    pub fn forgo_gpu(&self, warning: String) {
        if self.gpu_failure.set(()).is_ok() {
            self.warn(warning);
        }
    }

    /// The GPU that was opened, even if it has failed since.
    pub fn opened_gpu(&self) -> Option<&Arc<Gpu>> {
        self.search.gpu.get()?.as_ref()
    }

    pub fn working_gpu(&self) -> Option<&Arc<Gpu>> {
        self.opened_gpu().filter(|_| self.gpu_failure.get().is_none())
    }

    pub fn traffic(&self) -> Traffic {
        self.opened_gpu().map(|gpu| gpu.traffic()).unwrap_or_default()
    }

    pub fn describe(&self, gpu: Option<&Arc<Gpu>>) -> String {
        gpu.map_or_else(|| format!("cpu: {}", self.cpu.name()), |gpu| format!("gpu: {}", gpu.description()))
    }

    pub fn warn(&self, warning: String) {
        unpoisoned(&self.search.warnings).push(warning);
    }

    pub fn take_warnings(&self) -> Vec<String> {
        std::mem::take(&mut unpoisoned(&self.search.warnings))
    }

    /// Runs `work` on the placement's GPU if it has one, and on the CPU if not or if the GPU fails. The `count` of
    /// points sizes the GPU's heap, and the `first` lends its own parameters to the shaders' checks.
    pub fn with_kernels<T>(
        &self,
        task: &Task,
        placement: &Placement,
        first: &Point,
        count: usize,
        work: impl Fn(Kernels) -> Result<T>,
    ) -> Result<T> {
        let task = &*task.for_points(&[*first]);
        let heap_quads = (count * HEAP_QUADS_EACH).max(LEAST_HEAP_QUADS);
        let user = first.user;
        let on = |gpu: Option<Arc<Gpu>>| {
            let cpu = Arc::clone(&self.cpu);
            let growth = task.growth.clone();
            let target = Target { on_gpu: gpu.is_some(), precision: placement.precision };
            let open = move |target: Target| match gpu.as_ref().filter(|_| target.on_gpu) {
                Some(gpu) => gpu.device(&growth, target.precision, heap_quads, user),
                None => cpu.device(&growth, target.precision),
            };
            work(Kernels { executor: &Executor::new(&task.growth, Box::new(open)), target, is_retry: false })
        };
        if let Some(gpu) = placement.gpu.as_ref().filter(|_| self.gpu_failure.get().is_none()) {
            match gpu.sharing_memory(|| on(Some(Arc::clone(gpu)))) {
                Err(Error::Device(reason)) => {
                    self.forgo_gpu(format!(
                        "{} failed, so its work is redone on the CPU: {reason}",
                        gpu.description()
                    ));
                    *unpoisoned(&self.latest) = Some(self.describe(None));
                }
                result => return result,
            }
        }
        on(None)
    }
}

impl Drop for Devices {
    fn drop(&mut self) {
        if Arc::strong_count(&self.search) > 1 || self.opened_gpu().is_some() {
            gpu::wait_for_background();
        }
    }
}
