//! The kernels as compute shaders, through wgpu.

mod adapter;
mod background;
pub(super) mod dispatch;
pub(super) mod known_answers;
mod memory;
mod session;
pub(super) mod typed;
mod visibility;

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};
use std::time::Duration;

pub use adapter::list_adapters;
pub(crate) use adapter::{Choice, choose, misspelt_adapter_name};
pub(crate) use background::{exit_after, in_background, wait_for_background};

use super::Kernel;
use super::dialect::Dialect;
use crate::error::unpoisoned;
use crate::{Error, Result};

const WORKGROUP_SIZE: usize = 64;
/// What `on_chip` in shaders/common/device.wgsl takes in f32. In f64 it takes twice as much.
const ON_CHIP_BYTES: u32 = 16 << 10;
/// Enough for the Newton steps of some 50,000 states at once. An adapter may allow less.
const MOST_SCRATCH_BYTES: u64 = 512 << 20;

/// An opened adapter.
pub(crate) struct Gpu {
    info: wgpu::AdapterInfo,
    device: wgpu::Device,
    queue: wgpu::Queue,
    layout: wgpu::BindGroupLayout,
    shaders: Mutex<HashMap<(Kernel, Dialect), Arc<Shader>>>,
    memory: memory::Memory,
    traffic: Mutex<Traffic>,
    gl_context: Mutex<()>,
    /// Why the device was lost, if it was.
    lost: Arc<OnceLock<String>>,
}

/// A kernel for one precision and law.
#[derive(Default)]
struct Shader {
    pipeline: OnceLock<Result<wgpu::ComputePipeline, String>>,
    /// Set once it has passed its known-answer check.
    is_checked: OnceLock<()>,
}

/// What a GPU has been asked to do so far.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Traffic {
    pub shaders: u64,
    pub trips: u64,
    /// In both directions.
    pub bytes: u64,
    /// By the device's own clock, if it has one.
    pub device_time: Option<Duration>,
}

impl Traffic {
    pub fn since(self, earlier: Self) -> Self {
        Self {
            shaders: self.shaders - earlier.shaders,
            trips: self.trips - earlier.trips,
            bytes: self.bytes - earlier.bytes,
            device_time: self.device_time.map(|time| time - earlier.device_time.unwrap_or_default()),
        }
    }
}

impl Gpu {
    pub fn description(&self) -> String {
        adapter::describe(&self.info)
    }

    pub fn is_software(&self) -> bool {
        self.info.device_type == wgpu::DeviceType::Cpu
    }

    pub fn has_f64(&self) -> bool {
        self.device.features().contains(wgpu::Features::SHADER_F64)
            && self.device.limits().max_compute_workgroup_storage_size >= 2 * ON_CHIP_BYTES
    }

    fn has_clock(&self) -> bool {
        self.device.features().contains(wgpu::Features::TIMESTAMP_QUERY)
    }

    fn most_scratch_bytes(&self) -> usize {
        self.device.limits().max_storage_buffer_binding_size as usize
    }

    pub fn traffic(&self) -> Traffic {
        *unpoisoned(&self.traffic)
    }

    fn count_trip(&self, bytes: usize, ticks: u64) {
        let busy = Duration::from_nanos((ticks as f64 * f64::from(self.queue.get_timestamp_period())) as u64);
        let mut traffic = unpoisoned(&self.traffic);
        traffic.trips += 1;
        traffic.bytes += bytes as u64;
        // Some drivers offer a clock that always reads zero.
        if ticks > 0 {
            traffic.device_time = Some(traffic.device_time.unwrap_or_default() + busy);
        }
    }

    /// Loses the device, as a driver reset would.
    #[cfg(test)]
    pub fn destroy(&self) {
        self.device.destroy();
    }

    fn shader(&self, kernel: Kernel, dialect: Dialect) -> Arc<Shader> {
        Arc::clone(unpoisoned(&self.shaders).entry((kernel, dialect)).or_default())
    }

    fn pipeline(self: &Arc<Self>, kernel: Kernel, dialect: Dialect) -> Result<wgpu::ComputePipeline> {
        let shader = self.shader(kernel, dialect.clone());
        if shader.pipeline.get().is_none() {
            unpoisoned(&self.traffic).shaders += 1;
            let gpu = Arc::clone(self);
            let shader = Arc::clone(&shader);
            in_background(move || {
                shader
                    .pipeline
                    .get_or_init(|| gpu.compile(kernel, &dialect).map_err(|error| error.to_string()));
            })?;
        }
        shader.pipeline.wait().clone().map_err(Error::Device)
    }

    fn compile(&self, kernel: Kernel, dialect: &Dialect) -> Result<wgpu::ComputePipeline> {
        let source = dialect.prelude() + kernel.specification().source;
        let label = Some(kernel.name());
        self.guarded(|| {
            let descriptor =
                wgpu::ShaderModuleDescriptor { label, source: wgpu::ShaderSource::Wgsl(source.into()) };
            let mut checks = wgpu::ShaderRuntimeChecks::checked();
            checks.force_loop_bounding = false;
            // SAFETY: only the guard against endless loops is off, as it is slow. Every loop in shaders/
            // counts up to a finite bound or halves an interval, and a typed law adds none.
            let module = unsafe { self.device.create_shader_module_trusted(descriptor, checks) };
            let layout = self.device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
                label,
                bind_group_layouts: &[Some(&self.layout)],
                immediate_size: 0,
            });
            Ok(self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label,
                layout: Some(&layout),
                module: &module,
                entry_point: Some("main"),
                // No kernel reads what it has not written.
                compilation_options: wgpu::PipelineCompilationOptions {
                    zero_initialize_workgroup_memory: false,
                    ..Default::default()
                },
                cache: None,
            }))
        })
    }

    /// Waits for all that has been submitted, or for a while. wgpu's own `poll` would panic if the device were lost
    /// meanwhile.
    fn wait(&self) -> Result<()> {
        let core = self.device.as_core().ok_or_else(|| Error::Device("this is no native adapter".into()))?;
        let timeout = Some(background::INTERRUPT_INTERVAL);
        match core.poll(wgpu::wgt::PollType::Wait { submission_index: None, timeout }) {
            Err(cause) if cause.to_poll_error().is_none() => Err(Error::Device(cause.to_string())),
            _ => Ok(()),
        }
    }

    /// OpenGL serves one thread at a time, and wgpu panics if another waits for some seconds, as while a shader compiles.
    /// So threads wait here instead.
    fn take_turn(&self) -> Option<MutexGuard<'_, ()>> {
        (self.info.backend == wgpu::Backend::Gl).then(|| unpoisoned(&self.gl_context))
    }

    /// Runs `work`, turning whatever wgpu reports meanwhile into an error.
    fn guarded<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};
        let _turn = self.take_turn();
        let scopes = [Validation, Internal, OutOfMemory].map(|filter| self.device.push_error_scope(filter));
        let result = work();
        let reports: Vec<_> =
            scopes.into_iter().rev().filter_map(|scope| pollster::block_on(scope.pop())).collect();
        // A buffer that could not be made gives further errors wherever it is used.
        let out_of_memory = reports.iter().find(|report| matches!(report, wgpu::Error::OutOfMemory { .. }));
        match (self.lost.get(), out_of_memory.or(reports.first())) {
            (Some(reason), _) => Err(Error::Device(format!("the device was lost: {reason}"))),
            (None, Some(wgpu::Error::OutOfMemory { .. })) => Err(Error::Device(memory::OUT_OF_MEMORY.into())),
            (None, Some(report)) => Err(Error::Device(report.to_string())),
            (None, None) => result,
        }
    }
}
