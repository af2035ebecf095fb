//! Finding and opening an adapter.

use std::sync::{Arc, OnceLock};
use std::{env, fs};

use wgpu::DeviceType;

use super::visibility::{Card, Visibility};
use super::{Gpu, MOST_SCRATCH_BYTES, ON_CHIP_BYTES};
use crate::wording::{BACKEND, DEVICE};
use crate::{Error, Result};

const NAME_VARIABLE: &str = "WGPU_ADAPTER_NAME";
const JOB_WITHOUT_GPU: &str = "this Slurm job was given no GPU; ask for one with --gres=gpu:1";

fn no_adapter() -> Error {
    Error::Device(format!(
        "{} found no adapter that runs compute shaders. Install your GPU's Vulkan driver, or for a software one on \
         Debian or Ubuntu: `sudo apt-get install mesa-vulkan-drivers libvulkan1`. Or use {}",
        BACKEND.with("gpu"),
        BACKEND.with("cpu")
    ))
}

pub(super) fn describe(info: &wgpu::AdapterInfo) -> String {
    let kind = if info.device_type == DeviceType::Cpu { ", software" } else { "" };
    format!("{} ({:?}{kind})", info.name, info.backend)
}

fn variable(name: &str) -> Option<String> {
    env::var(name).ok()
}

/// The adapters that can run the shaders, best first.
struct Adapters {
    all: Vec<wgpu::Adapter>,
    visibility: Visibility,
}

impl Adapters {
    /// `WGPU_BACKEND` picks the API.
    fn find() -> Self {
        let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle_from_env();
        // OpenGL is slow to start and noisy without a display, so it is used only when asked for.
        let backends = wgpu::Backends::from_env().unwrap_or(wgpu::Backends::PRIMARY);
        descriptor.backends = backends;
        let mut all = pollster::block_on(wgpu::Instance::new(descriptor).enumerate_adapters(backends));
        all.retain(|adapter| {
            adapter.get_downlevel_capabilities().flags.contains(wgpu::DownlevelFlags::COMPUTE_SHADERS)
        });
        all.sort_by_key(|adapter| match adapter.get_info().device_type {
            DeviceType::DiscreteGpu => 0,
            DeviceType::IntegratedGpu => 1,
            DeviceType::VirtualGpu | DeviceType::Other => 2,
            DeviceType::Cpu => 3,
        });
        // Windows shows each card through two APIs, and each numbers them all.
        let mut visibility = Visibility { hidden_by: vec![None; all.len()], doubts: Vec::new() };
        for api in wgpu::Backend::ALL {
            let indices: Vec<usize> =
                (0..all.len()).filter(|index| all[*index].get_info().backend == api).collect();
            let cards: Vec<Card> = indices.iter().map(|index| card_of(all[*index].get_info())).collect();
            let Visibility { hidden_by, doubts } = Visibility::of(&cards, &variable);
            indices
                .into_iter()
                .zip(hidden_by)
                .for_each(|(index, setting)| visibility.hidden_by[index] = setting);
            visibility.doubts.extend(doubts);
        }
        visibility.doubts.dedup();
        Self { all, visibility }
    }

    /// The indices of those whose names hold `WGPU_ADAPTER_NAME`.
    fn named(&self) -> Result<Vec<usize>> {
        let wanted = variable(NAME_VARIABLE).unwrap_or_default();
        let is_named =
            |index: &usize| self.all[*index].get_info().name.to_lowercase().contains(&wanted.to_lowercase());
        match Vec::from_iter((0..self.all.len()).filter(is_named)) {
            named if named.is_empty() && !self.all.is_empty() => Err(Error::Input(format!(
                "{NAME_VARIABLE} is '{wanted}', which is part of no adapter's name; {}",
                self.names()
            ))),
            named => Ok(named),
        }
    }

    fn names(&self) -> String {
        let name =
            |(index, adapter): (usize, &wgpu::Adapter)| format!("{index}: {}", describe(&adapter.get_info()));
        let names: Vec<String> = self.all.iter().enumerate().map(name).collect();
        if names.is_empty() {
            "there is none".into()
        } else {
            format!("the adapters are {}", names.join("; "))
        }
    }
}

fn card_of(info: wgpu::AdapterInfo) -> Card {
    let facts =
        fs::read_to_string(format!("/proc/driver/nvidia/gpus/{}/information", info.device_pci_bus_id));
    let uuid = facts
        .unwrap_or_default()
        .lines()
        .find_map(|line| Some(line.strip_prefix("GPU UUID:")?.trim().into()));
    Card { name: info.name, vendor: info.vendor, bus: info.device_pci_bus_id, uuid: uuid.unwrap_or_default() }
}

/// One line for each adapter that can run the shaders, best first. `--device` numbers them from 0.
pub fn list_adapters() -> Vec<String> {
    let Adapters { all, visibility } = Adapters::find();
    let line = |(adapter, hidden_by): (&wgpu::Adapter, Option<String>)| {
        let info = adapter.get_info();
        let precisions =
            if adapter.features().contains(wgpu::Features::SHADER_F64) { "f32 and f64" } else { "f32" };
        let hidden = hidden_by.map(|setting| format!("; hidden by {setting}")).unwrap_or_default();
        format!("{}: {precisions}; driver {} {}{hidden}", describe(&info), info.driver, info.driver_info)
    };
    all.iter().zip(visibility.hidden_by).map(line).collect()
}

/// The refusal of a `WGPU_ADAPTER_NAME` that names no adapter. Adapters are listed only if it is set, and none is opened.
pub(crate) fn misspelt_adapter_name() -> Option<Error> {
    variable(NAME_VARIABLE).and_then(|_| Adapters::find().named().err())
}

/// Which adapter is wanted.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Choice {
    /// The best, even a software one.
    Any,
    /// The best, if it is hardware.
    Hardware,
    /// This one of [`list_adapters`].
    Numbered(usize),
}

/// Opens an adapter, within what `WGPU_ADAPTER_NAME` and the scheduler's variables allow. There is none only if
/// hardware is wanted and the machine has none.
pub(crate) fn choose(choice: Choice, warn: &mut dyn FnMut(String)) -> Result<Option<Arc<Gpu>>> {
    let adapters = Adapters::find();
    let all = &adapters.all;
    let hidden_by = &adapters.visibility.hidden_by;
    if let Choice::Numbered(index) = choice {
        let missing = || DEVICE.refuse_value(index, adapters.names());
        let adapter = all.get(index).ok_or_else(missing)?;
        hidden_by[index]
            .iter()
            .for_each(|setting| warn(format!("{} overrides {setting}, which hides it", DEVICE.with(index))));
        return Gpu::on(adapter).map(Some);
    }
    let named = adapters.named()?;
    let is_hardware = |index: &usize| all[*index].get_info().device_type != DeviceType::Cpu;
    let Some(&best) = named.first().filter(|best| choice == Choice::Any || is_hardware(best)) else {
        return if choice == Choice::Any { Err(no_adapter()) } else { Ok(None) };
    };
    adapters.visibility.doubts.iter().cloned().for_each(&mut *warn);
    // A software adapter is no stand-in for a card that is hidden.
    let is_usable = |index: &&usize| hidden_by[**index].is_none() && is_hardware(index) == is_hardware(&best);
    let Some(&index) = named.iter().find(is_usable) else {
        let setting = hidden_by[best].clone().unwrap_or_default();
        let remedy = if choice == Choice::Any {
            format!("; change it, or use {}", BACKEND.with("cpu"))
        } else {
            String::new()
        };
        return Err(Error::Device(format!("{setting} hides every GPU{remedy}")));
    };
    if is_hardware(&index) && Visibility::is_job_without_gpu(&variable) {
        match choice {
            Choice::Hardware => return Err(Error::Device(JOB_WITHOUT_GPU.into())),
            _ => warn(format!("{JOB_WITHOUT_GPU}, or it may take another job's")),
        }
    }
    Gpu::on(&all[index]).map(Some)
}

impl Gpu {
    fn on(adapter: &wgpu::Adapter) -> Result<Arc<Self>> {
        let info = adapter.get_info();
        let allowed = adapter.limits();
        let portable = wgpu::Limits::downlevel_defaults();
        // An integrated GPU's memory is the host's.
        let largest_buffer = match info.device_type {
            DeviceType::DiscreteGpu => {
                MOST_SCRATCH_BYTES.min(allowed.max_storage_buffer_binding_size).min(allowed.max_buffer_size)
            }
            _ => portable.max_storage_buffer_binding_size,
        };
        let descriptor = wgpu::DeviceDescriptor {
            required_features: adapter.features()
                & (wgpu::Features::SHADER_F64 | wgpu::Features::TIMESTAMP_QUERY),
            required_limits: wgpu::Limits {
                max_storage_buffers_per_shader_stage: 6,
                max_storage_buffer_binding_size: largest_buffer,
                max_buffer_size: largest_buffer,
                max_compute_workgroup_storage_size: allowed
                    .max_compute_workgroup_storage_size
                    .clamp(ON_CHIP_BYTES, 2 * ON_CHIP_BYTES),
                ..portable
            },
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        };
        let (device, queue) = pollster::block_on(adapter.request_device(&descriptor)).map_err(|error| {
            Error::Device(format!("{} would not open: {error}. Use {}", describe(&info), BACKEND.with("cpu")))
        })?;
        let lost = Arc::new(OnceLock::new());
        let on_loss = Arc::clone(&lost);
        let on_error = Arc::clone(&lost);
        device.set_device_lost_callback(move |reason, message| {
            drop(on_loss.set(format!("{reason:?} {message}")))
        });
        // Without a handler wgpu panics.
        device.on_uncaptured_error(Arc::new(move |error: wgpu::Error| drop(on_error.set(error.to_string()))));

        // As in shaders/common/device.wgsl. Each dispatch moves the first binding on to its own table.
        let is_read_only = [true, true, false, false, false, true];
        let entry = |(binding, read_only)| wgpu::BindGroupLayoutEntry {
            binding,
            visibility: wgpu::ShaderStages::COMPUTE,
            ty: wgpu::BindingType::Buffer {
                ty: wgpu::BufferBindingType::Storage { read_only },
                has_dynamic_offset: binding == 0,
                min_binding_size: None,
            },
            count: None,
        };
        let entries: Vec<_> = (0..).zip(is_read_only).map(entry).collect();
        let layout = device
            .create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries });
        Ok(Arc::new(Self {
            info,
            device,
            queue,
            layout,
            shaders: Default::default(),
            memory: Default::default(),
            traffic: Default::default(),
            gl_context: Default::default(),
            lost,
        }))
    }
}
