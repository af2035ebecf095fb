//! One thread's use of the GPU: its heap, and its trips there and back.
//!
//! All threads feed the one queue, so the device runs one thread's trip while the others prepare theirs.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, mpsc};

use wgpu::BufferUsages as Usage;

use super::dispatch::{Allowance, TABLE_ALIGNMENT, Trip, Workgroup};
use super::memory::Buffers;
use super::{Gpu, WORKGROUP_SIZE, known_answers, typed};
use crate::backend::dialect::Dialect;
use crate::backend::records::Words;
use crate::backend::{Device, Group, Kernel, Packed, float, heap, sample};
use crate::error::unpoisoned;
use crate::model::{GrowthModel, MAX_USER_PARAMETERS, Precision};
use crate::{Error, Interrupt, Result};

/// The slowest GPUs need a fifth of a second for this many operations in f32. Their watchdogs allow two seconds.
const SUBMISSION_OPERATIONS: f64 = 1e10;
/// How much slower most cards are in f64.
const F64_SLOWDOWN: f64 = 16.0;
/// Every adapter can bind this much.
const MOST_HEAP_BYTES: usize = 128 << 20;
/// The most arguments and replies in one trip.
const MOST_TRIP_BYTES: usize = 32 << 20;
/// The device's clock is read around this many submissions of a trip, and the last span takes in the rest.
const TIMED_SUBMISSIONS: usize = 16;
const SPAN_BYTES: usize = 2 * size_of::<u64>();
const STAMP_BYTES: usize = size_of::<u64>();

/// Numbers the trips of the process from 1, so that no stamp is ever left over from an earlier one.
static TRIPS: AtomicU64 = AtomicU64::new(1);

struct Session {
    gpu: Arc<Gpu>,
    growth: GrowthModel,
    precision: Precision,
    capacity: usize,
    buffers: Buffers,
    signal: Option<wgpu::Buffer>,
    pipelines: [Option<wgpu::ComputePipeline>; Kernel::ALL.len()],
    is_checked: [bool; Kernel::ALL.len()],
    /// Values of the user's own parameters at which the law should be defined, for the known-answer checks.
    user: [f64; MAX_USER_PARAMETERS],
}

impl Gpu {
    /// A device whose heap holds `wanted_quads`, or as many as the adapter allows.
    pub fn device(
        self: &Arc<Self>,
        growth: &GrowthModel,
        precision: Precision,
        wanted_quads: usize,
        user: [f64; MAX_USER_PARAMETERS],
    ) -> Box<dyn Device> {
        let most = (MOST_HEAP_BYTES / Packed::quad_bytes(float(precision))).min(heap::MOST_QUADS);
        Box::new(Session {
            gpu: Arc::clone(self),
            growth: growth.clone(),
            precision,
            capacity: (wanted_quads + sample::HEAP_QUADS).next_power_of_two().min(most),
            buffers: unpoisoned(&self.memory.spare).pop().unwrap_or_default(),
            signal: None,
            pipelines: Default::default(),
            is_checked: Default::default(),
            user,
        })
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        let _turn = self.gpu.take_turn();
        self.signal = None;
        unpoisoned(&self.gpu.memory.spare).push(std::mem::take(&mut self.buffers));
    }
}

impl Device for Session {
    fn lanes(&self) -> usize {
        WORKGROUP_SIZE
    }

    fn capacity(&self) -> usize {
        self.capacity
    }

    fn run(&mut self, mut groups: &mut [&mut Group], _heap_quads: usize) -> Result<()> {
        // The longest start first, so that the last to end are short.
        groups.sort_by_key(|group| std::cmp::Reverse(group.launch));
        for alike in groups.chunk_by(|a, b| a.launch.program == b.launch.program) {
            alike[0].launch.kernels().try_for_each(|kernel| self.check(kernel))?;
        }
        while !groups.is_empty() {
            let mut bytes = 0;
            let fits = |group: &&&mut Group| {
                bytes += group.len()
                    * group.argument_quads.max(group.reply_quads)
                    * Packed::quad_bytes(float(self.precision));
                bytes <= MOST_TRIP_BYTES
            };
            let (now, later) = groups.split_at_mut(groups.iter().take_while(fits).count().max(1));
            self.run_unchecked(now)?;
            groups = later;
        }
        Ok(())
    }
}

fn failure(error: impl std::fmt::Display) -> Error {
    Error::Device(error.to_string())
}

impl Session {
    fn dialect(&self, kernel: Kernel) -> Dialect {
        let reads_law = kernel.specification().reads_law;
        Dialect {
            is_twin: false,
            double: self.precision == Precision::F64,
            extended: self.growth.is_extended(),
            typed: if reads_law { typed::wgsl(&self.growth) } else { Default::default() },
            measured_signal: reads_law && self.growth.signal().is_some(),
        }
    }

    /// No result of a shader is used before it has matched its CPU twin.
    fn check(&mut self, kernel: Kernel) -> Result<()> {
        if !self.is_checked[kernel as usize] {
            let shader = self.gpu.shader(kernel, self.dialect(kernel));
            if shader.is_checked.get().is_none() {
                let Self { precision, user, .. } = *self;
                let growth = self.growth.clone();
                known_answers::check(kernel, precision, &growth, user, &mut |group| {
                    self.run_unchecked(&mut [group])
                })?;
                shader.is_checked.get_or_init(|| ());
            }
            self.is_checked[kernel as usize] = true;
        }
        Ok(())
    }

    fn run_unchecked(&mut self, groups: &mut [&mut Group]) -> Result<()> {
        let gpu = Arc::clone(&self.gpu);
        let trip = Trip::of(
            groups,
            Allowance {
                scratch_quads: gpu.most_scratch_bytes() / Packed::quad_bytes(float(self.precision)),
                operations: SUBMISSION_OPERATIONS
                    / if self.precision == Precision::F64 { F64_SLOWDOWN } else { 1.0 },
                has_signal: self.growth.signal().is_some(),
            },
        );
        for dispatch in &trip.dispatches {
            if self.pipelines[dispatch.kernel as usize].is_none() {
                self.pipelines[dispatch.kernel as usize] =
                    Some(gpu.pipeline(dispatch.kernel, self.dialect(dispatch.kernel))?);
            }
        }
        let layout = TripLayout::of(&trip, Packed::quad_bytes(float(self.precision)), gpu.has_clock());
        gpu.guarded(|| {
            // Buffers whose trip was cut off are in no known state, and are not used again.
            let mut buffers = std::mem::take(&mut self.buffers);
            let stamp = TRIPS.fetch_add(1, Relaxed);
            let upload =
                gpu.at_least(&mut buffers.upload, layout.input_bytes, Usage::MAP_WRITE | Usage::COPY_SRC);
            let readback =
                gpu.at_least(&mut buffers.readback, layout.readback_bytes, Usage::MAP_READ | Usage::COPY_DST);
            write_input(&upload, groups, &trip, &layout, stamp)?;
            self.submit(&mut buffers, [&upload, &readback], &trip, &layout);

            let (sender, mapped) = mpsc::channel();
            let also_sender = sender.clone();
            upload.map_async(wgpu::MapMode::Write, .., move |result| drop(also_sender.send(result)));
            readback.map_async(wgpu::MapMode::Read, ..layout.readback_bytes as u64, move |result| {
                drop(sender.send(result))
            });
            // Another thread's wait may pick up our callbacks too.
            let mut unmapped = 2;
            while unmapped > 0 {
                gpu.wait()?;
                unmapped -= mapped.try_iter().collect::<Result<Vec<()>, _>>().map_err(failure)?.len();
                if unmapped > 0 {
                    Interrupt::check_current()?;
                    gpu.lost.get().map_or(Ok(()), |reason| Err(failure(reason)))?;
                    std::thread::yield_now();
                }
            }
            let view = readback.get_mapped_range(..layout.readback_bytes as u64).map_err(failure)?;
            let ticks = read_replies(&view, groups, &trip, &layout, stamp)?;
            gpu.count_trip(layout.input_bytes + view.len(), ticks);
            drop(view);
            readback.unmap();
            self.buffers = buffers;
            Ok(())
        })
    }

    fn submit(
        &mut self,
        buffers: &mut Buffers,
        [upload, readback]: [&wgpu::Buffer; 2],
        trip: &Trip,
        layout: &TripLayout,
    ) {
        let gpu = &self.gpu;
        // A table is bound with the length of the longest.
        let most_workgroups = trip.dispatches.iter().map(|dispatch| dispatch.workgroups).max().unwrap_or(1);
        let table_bytes = most_workgroups * size_of::<Workgroup>();
        let copied = Usage::STORAGE | Usage::COPY_SRC | Usage::COPY_DST;
        let input = gpu.at_least(&mut buffers.input, layout.input_bytes + table_bytes, copied);
        let replies = gpu.at_least(&mut buffers.replies, layout.reply_bytes, copied);
        let heap = gpu.at_least(&mut buffers.heap, self.capacity * layout.quad_bytes, Usage::STORAGE);
        let signal = self.signal.get_or_insert_with(|| signal_buffer(gpu, &self.growth, self.precision));
        if gpu.has_clock() && buffers.clock.is_none() {
            let count = 2 * TIMED_SUBMISSIONS as u32;
            let queries = wgpu::QuerySetDescriptor { label: None, ty: wgpu::QueryType::Timestamp, count };
            let resolved = gpu.at_least(
                &mut None,
                TIMED_SUBMISSIONS * SPAN_BYTES,
                Usage::QUERY_RESOLVE | Usage::COPY_SRC,
            );
            buffers.clock = Some((gpu.device.create_query_set(&queries), resolved));
        }

        // Scratch lasts for one trip, so all threads share it, and each submits its whole trip at once.
        let mut shared_scratch = unpoisoned(&gpu.memory.scratch);
        let scratch =
            gpu.at_least(&mut shared_scratch, trip.scratch_quads * layout.quad_bytes, Usage::STORAGE);
        let size = wgpu::BufferSize::new(table_bytes as u64);
        let table = wgpu::BufferBinding { buffer: &input, offset: layout.tables_at as u64, size };
        let wholes = [&input, &replies, &scratch, &heap, &*signal].map(wgpu::Buffer::as_entire_binding);
        let resources = std::iter::once(wgpu::BindingResource::Buffer(table)).chain(wholes);
        let entries: Vec<_> = (0..)
            .zip(resources)
            .map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource })
            .collect();
        let bound = gpu.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &gpu.layout,
            entries: &entries,
        });

        for dispatches in trip.dispatches.chunk_by(|a, b| a.submission == b.submission) {
            let number = dispatches[0].submission;
            let is_last = number + 1 == layout.submissions;
            let mut encoder = gpu.device.create_command_encoder(&Default::default());
            if number == 0 {
                encoder.copy_buffer_to_buffer(upload, 0, &input, 0, layout.input_bytes as u64);
                encoder.clear_buffer(&replies, 0, Some(layout.reply_bytes as u64));
            }
            let timestamp_writes =
                buffers.clock.as_ref().and_then(|(queries, _)| timestamps(queries, number, is_last));
            let mut pass =
                encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes });
            for dispatch in dispatches {
                pass.set_pipeline(
                    self.pipelines[dispatch.kernel as usize].as_ref().expect("it was just compiled"),
                );
                pass.set_bind_group(0, &bound, &[dispatch.table_at as u32]);
                pass.dispatch_workgroups(dispatch.workgroups as u32, 1, 1);
            }
            drop(pass);
            if is_last {
                encoder.copy_buffer_to_buffer(&replies, 0, readback, 0, layout.reply_bytes as u64);
            }
            if let Some((queries, resolved)) = buffers.clock.as_ref().filter(|_| is_last) {
                encoder.resolve_query_set(queries, 0..2 * layout.spans as u32, resolved, 0);
                let bytes = (layout.spans * SPAN_BYTES) as u64;
                encoder.copy_buffer_to_buffer(resolved, 0, readback, layout.reply_bytes as u64, bytes);
            }
            let stamp_at = (layout.stamps_at + number * STAMP_BYTES) as u64;
            encoder.copy_buffer_to_buffer(
                &input,
                layout.stamp_at as u64,
                readback,
                stamp_at,
                STAMP_BYTES as u64,
            );
            gpu.queue.submit([encoder.finish()]);
        }
    }
}

/// Where the parts of a trip lie, in bytes.
///
/// The input has the arguments, the tables of workgroups and the trip's stamp. The readback has the replies, the readings
/// of the clock, and a copy of the stamp from the end of each submission. Metal reports a submission that its watchdog has
/// killed as done, and only the missing stamp tells that the replies are stale.
struct TripLayout {
    quad_bytes: usize,
    tables_at: usize,
    stamp_at: usize,
    input_bytes: usize,
    reply_bytes: usize,
    submissions: usize,
    /// Pairs of readings of the clock.
    spans: usize,
    stamps_at: usize,
    readback_bytes: usize,
}

impl TripLayout {
    fn of(trip: &Trip, quad_bytes: usize, has_clock: bool) -> Self {
        let tables_at = (trip.end().arguments_at * quad_bytes).next_multiple_of(TABLE_ALIGNMENT);
        let stamp_at = (tables_at + trip.tables.len()).next_multiple_of(STAMP_BYTES);
        let reply_bytes = trip.end().replies_at * quad_bytes;
        let submissions = trip.dispatches.last().map_or(0, |dispatch| dispatch.submission + 1);
        let spans = if has_clock { submissions.min(TIMED_SUBMISSIONS) } else { 0 };
        let stamps_at = reply_bytes + spans * SPAN_BYTES;
        Self {
            quad_bytes,
            tables_at,
            stamp_at,
            input_bytes: stamp_at + STAMP_BYTES,
            reply_bytes,
            submissions,
            spans,
            stamps_at,
            readback_bytes: stamps_at + submissions * STAMP_BYTES,
        }
    }
}

fn write_input(
    upload: &wgpu::Buffer,
    groups: &[&mut Group],
    trip: &Trip,
    layout: &TripLayout,
    stamp: u64,
) -> Result<()> {
    let mut view = upload.get_mapped_range_mut(..layout.input_bytes as u64).map_err(failure)?;
    let mut write = |at: usize, bytes: &[u8]| view.slice(at..at + bytes.len()).copy_from_slice(bytes);
    for (group, place) in groups.iter().zip(&trip.placements) {
        write(place.arguments_at * layout.quad_bytes, group.quads.view());
    }
    write(layout.tables_at, &trip.tables);
    write(layout.stamp_at, &stamp.to_ne_bytes());
    drop(view);
    upload.unmap();
    Ok(())
}

/// Returns how long the device was busy, in ticks of its clock.
fn read_replies(
    view: &[u8],
    groups: &mut [&mut Group],
    trip: &Trip,
    layout: &TripLayout,
    stamp: u64,
) -> Result<u64> {
    if view[layout.stamps_at..].chunks(STAMP_BYTES).any(|found| found != stamp.to_ne_bytes()) {
        return Err(failure("some of its work was dropped without an error, as by a watchdog"));
    }
    for (group, places) in groups.iter_mut().zip(trip.placements.windows(2)) {
        let bytes = &view[places[0].replies_at * layout.quad_bytes..places[1].replies_at * layout.quad_bytes];
        let (replies, cut_short) = bytes.split_at(bytes.len() - layout.quad_bytes);
        group.quads.resize(replies.len() / layout.quad_bytes);
        // Replies of zero mean that nothing was computed, and such members are solved again elsewhere.
        match cut_short.iter().all(|byte| *byte == 0) {
            true => group.quads.view_mut().copy_from_slice(replies),
            false => group.quads.view_mut::<u8>().fill(0),
        }
    }
    let ticks = |span: &[u8]| {
        let [start, end]: [u64; 2] = bytemuck::pod_read_unaligned(span);
        end.saturating_sub(start)
    };
    Ok(view[layout.reply_bytes..layout.stamps_at].chunks(SPAN_BYTES).map(ticks).sum())
}

/// The readings of the clock around one submission, if it has any.
fn timestamps(
    query_set: &wgpu::QuerySet,
    number: usize,
    is_last: bool,
) -> Option<wgpu::ComputePassTimestampWrites<'_>> {
    let span = number.min(TIMED_SUBMISSIONS - 1) as u32;
    let opens = number < TIMED_SUBMISSIONS;
    let closes = number + 1 < TIMED_SUBMISSIONS || is_last;
    (opens || closes).then_some(wgpu::ComputePassTimestampWrites {
        query_set,
        beginning_of_pass_write_index: opens.then_some(2 * span),
        end_of_pass_write_index: closes.then_some(2 * span + 1),
    })
}

/// Its size tells the shader how many pieces there are.
fn signal_buffer(gpu: &Gpu, growth: &GrowthModel, precision: Precision) -> wgpu::Buffer {
    let mut pieces = Packed::with_capacity(float(precision), 2);
    for (start, cubic) in growth.signal().iter().flat_map(|signal| signal.starts.iter().zip(&signal.pieces)) {
        [[*start; 4], *cubic].into_iter().for_each(|values| pieces.push(&Words { values }));
    }
    if pieces.is_empty() {
        pieces.resize(2);
    }
    let bytes: &[u8] = pieces.view();
    let usage = Usage::STORAGE | Usage::COPY_DST;
    let descriptor =
        wgpu::BufferDescriptor { label: None, size: bytes.len() as u64, usage, mapped_at_creation: false };
    let buffer = gpu.device.create_buffer(&descriptor);
    gpu.queue.write_buffer(&buffer, 0, bytes);
    buffer
}
