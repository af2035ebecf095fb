//! One trip to the GPU and back, for groups of any shapes that share a shader.

use std::sync::mpsc;

use bytemuck::{Pod, Zeroable};
use wgpu::BufferUsages as Usage;

use super::{Gpu, WORKGROUP};
use crate::backend::group::Packed;
use crate::backend::{Group, Kernel, Launch};
use crate::error::unpoisoned;
use crate::model::{GrowthModel, Precision};
use crate::{Error, Result};

/// lavapipe ends all loops after 65,535 passes, so longer simulations are split between dispatches.
const LOOP_PASSES: usize = 40_000;
/// What the search in a measured signal adds to each pass, at most.
const SIGNAL_PASSES: usize = 80;

/// `Shape` in shaders/device.wgsl: what one workgroup does in one dispatch.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(in crate::backend) struct Shape {
    pub size: u32,
    pub steps: u32,
    pub first_pass: u32,
    pub end_pass: u32,
    pub members: u32,
    pub input_at: u32,
    pub output_at: u32,
    pub output_quads: u32,
    pub scratch_at: u32,
    pub signal_pieces: u32,
    pub two: u32,
}

/// The quads that groups take up in the input, the output and the scratch buffer.
#[derive(Clone, Copy, Default)]
pub(super) struct Extent([usize; 3]);

impl Extent {
    pub fn with(self, group: &Group) -> Self {
        let ([input, output, scratch], launch) = (self.0, group.launch);
        // After the outputs comes one more quad for each member, which counts the dispatches that ran to their end.
        Self([
            input + group.quads.len(),
            output + group.len() * (launch.output_quads() + 1),
            scratch + WORKGROUP * launch.scratch_quads(),
        ])
    }

    pub fn bytes(self, precision: Precision) -> [usize; 3] {
        self.0.map(|quads| quads * Packed::quad_bytes(precision))
    }
}

/// One thread's buffers, kept between submissions.
#[derive(Default)]
pub(super) struct Buffers([Option<wgpu::Buffer>; 6]);

/// How many of a launch's steps one dispatch takes.
pub(super) fn stride(launch: Launch, growth: &GrowthModel) -> usize {
    let passes_each = launch.size * if growth.signal().is_some() { SIGNAL_PASSES } else { 1 } + 2;
    if launch.kernel == Kernel::Growth { (LOOP_PASSES / passes_each).max(1) } else { launch.steps }
}

fn dispatches(launch: Launch, growth: &GrowthModel) -> usize {
    launch.steps.div_ceil(stride(launch, growth))
}

fn shape(group: &Group, start: Extent, growth: &GrowthModel, dispatch: usize) -> Shape {
    let (launch, stride) = (group.launch, stride(group.launch, growth));
    let [input_at, output_at, scratch_at] = start.0.map(|quads| quads as u32);
    Shape {
        size: launch.size as u32,
        steps: launch.steps as u32,
        first_pass: (dispatch * stride) as u32,
        end_pass: ((dispatch + 1) * stride).min(launch.steps) as u32,
        members: if dispatch < dispatches(launch, growth) { group.len() as u32 } else { 0 },
        input_at,
        output_at,
        output_quads: launch.output_quads() as u32,
        scratch_at,
        signal_pieces: growth.signal().map_or(1, |signal| signal.pieces.len() as u32),
        two: 2,
    }
}

fn failure(error: impl std::fmt::Display) -> Error {
    Error::Device(error.to_string())
}

impl Gpu {
    /// Runs groups of one precision, one workgroup for each.
    pub(super) fn submit(
        &self,
        pipeline: &wgpu::ComputePipeline,
        growth: &GrowthModel,
        groups: &mut [&mut Group],
    ) -> Result<()> {
        let mut buffers = unpoisoned(&self.spare_buffers).pop().unwrap_or_default();
        self.guarded(|| self.submit_with(&mut buffers, pipeline, growth, groups))?;
        unpoisoned(&self.spare_buffers).push(buffers);
        Ok(())
    }

    fn submit_with(
        &self,
        Buffers([input, output, scratch, readback, places, signal]): &mut Buffers,
        pipeline: &wgpu::ComputePipeline,
        growth: &GrowthModel,
        groups: &mut [&mut Group],
    ) -> Result<()> {
        let precision = groups[0].launch.precision;
        let mut starts = vec![Extent::default()];
        groups.iter().for_each(|group| starts.push(starts[starts.len() - 1].with(group)));
        let [_, output_bytes, scratch_bytes] = starts[groups.len()].bytes(precision);

        let mut all_places = vec![[0; 2]; groups.len() * WORKGROUP];
        for (group, places) in groups.iter().zip(all_places.chunks_mut(WORKGROUP)) {
            places[..group.len()].copy_from_slice(&group.places);
        }
        let places = self.filled(places, &[bytemuck::cast_slice(&all_places)])?;
        let input = self.filled(input, &Vec::from_iter(groups.iter().map(|group| group.quads.view())))?;
        let signal = self.filled(signal, &[signal_pieces(growth, precision).view()])?;
        let output = self.at_least(output, output_bytes, Usage::STORAGE | Usage::COPY_SRC);
        let scratch = self.at_least(scratch, scratch_bytes, Usage::STORAGE);
        let readback = self.at_least(readback, output_bytes, Usage::MAP_READ | Usage::COPY_DST);

        let mut encoder = self.device.create_command_encoder(&Default::default());
        for dispatch in 0..groups.iter().map(|group| dispatches(group.launch, growth)).max().unwrap_or(0) {
            let shapes: Vec<Shape> = groups
                .iter()
                .zip(&starts)
                .map(|(group, start)| shape(group, *start, growth, dispatch))
                .collect();
            let shapes = self.filled(&mut None, &[bytemuck::cast_slice(&shapes)])?;
            let mut pass = encoder.begin_compute_pass(&Default::default());
            pass.set_pipeline(pipeline);
            pass.set_bind_group(0, &self.bound([&shapes, &input, &output, &scratch, &signal, &places]), &[]);
            pass.dispatch_workgroups(groups.len() as u32, 1, 1);
        }
        let used = output_bytes as u64;
        encoder.copy_buffer_to_buffer(&output, 0, &readback, 0, used);
        self.wait_for(self.queue.submit([encoder.finish()]), &readback, used)?;

        let view = readback.get_mapped_range(..used).map_err(failure)?;
        for (group, start) in groups.iter_mut().zip(starts) {
            let (bytes, dispatches) =
                (&view[start.bytes(precision)[1]..], dispatches(group.launch, growth) as u32);
            match precision {
                Precision::F32 => receive(group, bytemuck::cast_slice(bytes), [dispatches as f32, f32::NAN]),
                Precision::F64 => receive(group, bytemuck::cast_slice(bytes), [dispatches.into(), f64::NAN]),
            }
        }
        drop(view);
        readback.unmap();
        Ok(())
    }

    fn at_least(&self, slot: &mut Option<wgpu::Buffer>, bytes: usize, usage: Usage) -> wgpu::Buffer {
        let size = bytes.next_power_of_two().max(256) as u64;
        slot.take_if(|buffer| buffer.size() < size);
        let descriptor = wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false };
        slot.get_or_insert_with(|| self.device.create_buffer(&descriptor)).clone()
    }

    /// A buffer that holds `parts` one after another.
    fn filled(&self, slot: &mut Option<wgpu::Buffer>, parts: &[&[u8]]) -> Result<wgpu::Buffer> {
        let bytes = parts.iter().map(|part| part.len()).sum();
        let buffer = self.at_least(slot, bytes, Usage::STORAGE | Usage::COPY_DST);
        let mut staging = wgpu::BufferSize::new(bytes as u64)
            .and_then(|size| self.queue.write_buffer_with(&buffer, 0, size))
            .ok_or_else(|| failure("there is no room for the input"))?;
        let mut at = 0;
        for part in parts {
            staging.slice(at..at + part.len()).copy_from_slice(part);
            at += part.len();
        }
        Ok(buffer)
    }

    fn bound(&self, buffers: [&wgpu::Buffer; 6]) -> wgpu::BindGroup {
        let entry = |(binding, buffer)| wgpu::BindGroupEntry {
            binding,
            resource: wgpu::Buffer::as_entire_binding(buffer),
        };
        let entries: Vec<_> = (0..).zip(buffers).map(entry).collect();
        self.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &self.layout,
            entries: &entries,
        })
    }

    /// Returns once the first `used` bytes of `readback` are mapped.
    fn wait_for(
        &self,
        submission_index: Option<wgpu::SubmissionIndex>,
        readback: &wgpu::Buffer,
        used: u64,
    ) -> Result<()> {
        let (sender, receiver) = mpsc::channel();
        readback.map_async(wgpu::MapMode::Read, ..used, move |result| drop(sender.send(result)));
        self.device.poll(wgpu::PollType::Wait { submission_index, timeout: None }).map_err(failure)?;
        // Another thread may have submitted between the two calls above, and then owes us the callback.
        let mapped = receiver.try_recv().or_else(|_| {
            self.device.poll(wgpu::PollType::wait_indefinitely()).map_err(failure)?;
            receiver.recv_timeout(std::time::Duration::from_secs(60)).map_err(failure)
        });
        mapped?.map_err(failure)
    }
}

/// A member whose loops were cut short gets NaN, and so is solved again elsewhere.
fn receive<T: Pod + PartialEq>(group: &mut Group, read: &[[T; 4]], [dispatches, nan]: [T; 2]) {
    let (members, each) = (group.len(), group.launch.output_quads());
    let (outputs, counts) = read.split_at(members * each);
    let quads: &mut [[T; 4]] = group.quads.overwrite(outputs.len());
    quads.copy_from_slice(outputs);
    for (output, _) in quads.chunks_mut(each).zip(counts).filter(|(_, count)| count[0] != dispatches) {
        output.fill([nan; 4]);
    }
}

fn signal_pieces(growth: &GrowthModel, precision: Precision) -> Packed {
    let mut pieces = Packed::with_capacity(precision, 2);
    match growth.signal() {
        Some(signal) => signal
            .starts
            .iter()
            .zip(&signal.pieces)
            .for_each(|(start, cubic)| pieces.extend(&[[*start; 4], *cubic])),
        None => pieces.extend(&[[0.0; 4]; 2]),
    }
    pieces
}
