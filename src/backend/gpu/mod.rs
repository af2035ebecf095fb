//! The kernels as compute shaders, through wgpu.

mod adapter;
pub(super) mod known_answers;
pub(super) mod session;
pub(super) mod submission;
pub(super) mod typed;

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock};

pub use adapter::list_adapters;

use super::Kernel;
use super::sources::Dialect;
use crate::error::unpoisoned;
use crate::{Error, Result};

const WORKGROUP: usize = 64;

/// An opened adapter.
pub(crate) struct Gpu {
    info: wgpu::AdapterInfo,
    device: wgpu::Device,
    queue: wgpu::Queue,
    layout: wgpu::BindGroupLayout,
    shaders: Mutex<HashMap<(Kernel, Dialect), Arc<Shader>>>,
    spare_buffers: Mutex<Vec<submission::Buffers>>,
    /// Why the device was lost, if it was.
    lost: Arc<OnceLock<String>>,
}

/// A kernel compiled for one precision and law.
#[derive(Default)]
struct Shader {
    /// The pipeline, once it has passed its known-answer check.
    pipeline: OnceLock<Result<wgpu::ComputePipeline, String>>,
    /// Segments or cell steps that fit one submission, from the time that the last ones took.
    affordable_work: Mutex<Option<f64>>,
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
    }

    pub fn shaders_compiled(&self) -> usize {
        unpoisoned(&self.shaders).len()
    }

    /// Loses the device, as a driver reset would.
    #[cfg(test)]
    pub fn destroy(&self) {
        self.device.destroy();
    }

    fn compile(&self, kernel: Kernel, dialect: &Dialect) -> Result<wgpu::ComputePipeline> {
        let (source, label) = (kernel.source(dialect), Some(kernel.name()));
        self.guarded(|| {
            let descriptor =
                wgpu::ShaderModuleDescriptor { label, source: wgpu::ShaderSource::Wgsl(source.into()) };
            let mut checks = wgpu::ShaderRuntimeChecks::checked();
            checks.force_loop_bounding = false;
            // SAFETY: only the guard against endless loops is off, as it is slow. Every loop in shaders/
            // counts up to a fixed bound or halves an interval, and a typed law adds none.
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
                compilation_options: Default::default(),
                cache: None,
            }))
        })
    }

    /// Runs `work`, turning whatever wgpu reports meanwhile into an error.
    fn guarded<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};
        let scopes = [Validation, Internal, OutOfMemory].map(|filter| self.device.push_error_scope(filter));
        let result = work();
        let reports: Vec<_> =
            scopes.into_iter().rev().filter_map(|scope| pollster::block_on(scope.pop())).collect();
        match (self.lost.get(), reports.first()) {
            (Some(reason), _) => Err(Error::Device(format!("the device was lost: {reason}"))),
            (None, Some(report)) => Err(Error::Device(report.to_string())),
            (None, None) => result,
        }
    }
}
