//! Lays out one trip to the GPU: where each group's memory lies, and which dispatches run it.

use std::collections::VecDeque;

use bytemuck::{Pod, Zeroable};

use super::WORKGROUP_SIZE;
use crate::backend::{Extent, Group, Kernel};

/// lavapipe ends all loops after 65,535 passes, so longer simulations are split between dispatches.
const LOOP_PASSES: usize = 40_000;
/// What the search in a measured signal adds to each pass, at most.
const SIGNAL_PASSES: usize = 80;
const MOST_WORKGROUPS: usize = 65_535;
/// A dispatch with fewer workgroups than this takes as long, since most of a card then idles.
const FILLING_WORKGROUPS: usize = 64;
/// A large card needs this many, so no dispatch is cut smaller for the watchdog's sake.
const LEAST_WORKGROUPS: usize = 256;
/// Tables of workgroups start at multiples of this, which every adapter allows.
pub(super) const TABLE_ALIGNMENT: usize = 256;

/// `Workgroup` in shaders/common/device.wgsl.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(in crate::backend) struct Workgroup {
    pub size: u32,
    pub steps: u32,
    pub first_item: u32,
    pub end_item: u32,
    pub members: u32,
    pub parameters_at: u32,
    pub arguments_at: u32,
    pub argument_stride: u32,
    pub reply_at: u32,
    pub reply_stride: u32,
    pub scratch_at: u32,
    pub cut_short_at: u32,
    pub zero: u32,
}

/// What an adapter allows.
#[derive(Clone, Copy)]
pub(in crate::backend) struct Allowance {
    pub scratch_quads: usize,
    /// In one submission.
    pub operations: f64,
    pub has_signal: bool,
}

pub(in crate::backend) struct Dispatch {
    pub kernel: Kernel,
    /// Where its table of workgroups starts, in bytes.
    pub table_at: usize,
    pub workgroups: usize,
    /// The submissions of a trip are numbered from 0.
    pub submission: usize,
}

/// Where a group's arguments and replies start. A quad after its replies tells whether its loops were cut short.
#[derive(Clone, Copy, Default)]
pub(in crate::backend) struct Placement {
    pub arguments_at: usize,
    pub replies_at: usize,
}

#[derive(Default)]
pub(in crate::backend) struct Trip {
    /// One for each group, and one for the end.
    pub placements: Vec<Placement>,
    pub dispatches: Vec<Dispatch>,
    pub tables: Vec<u8>,
    pub scratch_quads: usize,
    /// In the last submission so far.
    operations: f64,
}

impl Trip {
    pub fn of(groups: &[&mut Group], allowance: Allowance) -> Self {
        let mut trip = Self { placements: vec![Placement::default()], ..Self::default() };
        for (index, group) in groups.iter().enumerate() {
            let Placement { arguments_at, replies_at } = trip.placements[index];
            trip.placements.push(Placement {
                arguments_at: arguments_at + group.len() * group.argument_quads,
                replies_at: replies_at + group.len() * group.reply_quads + 1,
            });
        }
        // Equal parts, so that the last is no small one.
        let whole = Load::of(groups).share(allowance);
        let aim = whole / whole.ceil().max(1.0);
        let mut first = 0;
        while first < groups.len() {
            let mut load = Load::default();
            let fits = |group: &&&mut Group| {
                let is_short = load.share(allowance) < aim;
                load.add(group);
                is_short && load.share(allowance) <= 1.0
            };
            let count = groups[first..].iter().take_while(fits).count().max(1);
            trip.add_part(&groups[first..first + count], first, allowance);
            first += count;
        }
        trip
    }

    /// Groups whose scratch memory is in use at the same time. Those that run the same kernel share its dispatch.
    fn add_part(&mut self, groups: &[&mut Group], first: usize, allowance: Allowance) {
        let mut stages: Vec<_> = groups.iter().map(|group| group.launch.stages().peekable()).collect();
        self.scratch_quads = self.scratch_quads.max(Load::of(groups).scratch_quads);
        for kernel in merged_order(groups) {
            let mut workgroups = Vec::new();
            let mut scratch_at = 0;
            for ((group, stages), at) in
                groups.iter().zip(&mut stages).zip(self.placements[first..].windows(2))
            {
                if let Some(stage) = stages.next_if(|stage| stage.kernel == kernel) {
                    workgroups.push(Workgroup {
                        size: group.launch.size as u32,
                        steps: group.launch.steps as u32,
                        first_item: 0,
                        end_item: 0,
                        members: group.len() as u32,
                        parameters_at: at[0].arguments_at as u32,
                        arguments_at: (at[0].arguments_at + stage.arguments_at) as u32,
                        argument_stride: group.argument_quads as u32,
                        reply_at: (at[0].replies_at + stage.reply_at) as u32,
                        reply_stride: group.reply_quads as u32,
                        scratch_at: scratch_at as u32,
                        cut_short_at: at[1].replies_at as u32 - 1,
                        zero: 0,
                    });
                }
                scratch_at += WORKGROUP_SIZE * group.launch.scratch_quads();
            }
            match kernel.specification().extent {
                Extent::Member => self.add_dispatch(kernel, workgroups.into_iter(), allowance),
                Extent::Node => {
                    let nodes = |whole: Workgroup| {
                        (0..=whole.size).map(move |first_item| Workgroup { first_item, ..whole })
                    };
                    self.add_dispatch(kernel, workgroups.into_iter().flat_map(nodes), allowance);
                }
                Extent::Steps => self.add_simulations(kernel, &workgroups, allowance),
            }
        }
    }

    /// Cuts every simulation into the same number of spans of steps, so that each dispatch has them all.
    fn add_simulations(&mut self, kernel: Kernel, workgroups: &[Workgroup], allowance: Allowance) {
        let work = workgroups.iter().map(|workgroup| workgroup.size as usize * workgroup.steps as usize);
        let for_watchdog = (operations(kernel, work) / allowance.operations).ceil() as u64;
        let for_loops = |workgroup: &Workgroup| {
            u64::from(workgroup.steps).div_ceil(steps_at_once(workgroup.size, allowance))
        };
        let most_steps = workgroups.iter().map(|workgroup| u64::from(workgroup.steps)).max().unwrap_or(1);
        let spans = workgroups.iter().map(for_loops).fold(for_watchdog.min(most_steps), u64::max);
        for span in 0..spans {
            let part = |whole: &Workgroup| {
                let [first_item, end_item] =
                    [span, span + 1].map(|end| (u64::from(whole.steps) * end / spans) as u32);
                (first_item < end_item).then_some(Workgroup { first_item, end_item, ..*whole })
            };
            self.add_dispatch(kernel, workgroups.iter().filter_map(part), allowance);
        }
    }

    fn add_dispatch(
        &mut self,
        kernel: Kernel,
        workgroups: impl Iterator<Item = Workgroup>,
        allowance: Allowance,
    ) {
        let table_at = self.tables.len().next_multiple_of(TABLE_ALIGNMENT);
        self.tables.resize(table_at, 0);
        let write = |workgroup: Workgroup| {
            self.tables.extend_from_slice(bytemuck::bytes_of(&workgroup));
            match kernel.specification().extent {
                Extent::Member => workgroup.size.max(1) as usize,
                Extent::Node => 1,
                Extent::Steps => {
                    workgroup.size as usize * (workgroup.end_item - workgroup.first_item) as usize
                }
            }
        };
        let operations = operations(kernel, workgroups.map(write));
        let count = (self.tables.len() - table_at) / size_of::<Workgroup>();
        let mut submission = self.dispatches.last().map_or(0, |last| last.submission);
        if self.operations > 0.0 && self.operations + operations > allowance.operations {
            submission += 1;
            self.operations = 0.0;
        }
        self.operations += operations;
        self.dispatches.push(Dispatch { kernel, table_at, workgroups: count, submission });
    }

    pub fn end(&self) -> Placement {
        self.placements[self.placements.len() - 1]
    }
}

/// What a dispatch costs a card, given the units of work of each of its workgroups.
fn operations(kernel: Kernel, work: impl Iterator<Item = usize>) -> f64 {
    let (all, longest) = work.fold((0, 0), |(all, longest), work| (all + work, work.max(longest)));
    (all.max(FILLING_WORKGROUPS * longest) * WORKGROUP_SIZE) as f64 * kernel.specification().operations as f64
}

fn steps_at_once(size: u32, allowance: Allowance) -> u64 {
    (LOOP_PASSES / (size as usize * if allowance.has_signal { SIGNAL_PASSES } else { 1 } + 2)).max(1) as u64
}

/// An order of kernels within which each group's program runs, with a kernel repeated only where two programs disagree.
fn merged_order(groups: &[&mut Group]) -> Vec<Kernel> {
    let alike = groups.chunk_by(|a, b| a.launch.program == b.launch.program);
    let mut programs: Vec<VecDeque<Kernel>> =
        alike.map(|alike| alike[0].launch.kernels().collect()).collect();
    let mut order = Vec::new();
    loop {
        let mut next = programs.iter().filter_map(|program| program.front().copied());
        let comes_later = |kernel: &Kernel| {
            programs.iter().any(|program| program.iter().skip(1).any(|later| later == kernel))
        };
        let Some(kernel) = next.clone().find(|kernel| !comes_later(kernel)).or(next.next()) else {
            return order;
        };
        for program in programs.iter_mut().filter(|program| program.front() == Some(&kernel)) {
            program.pop_front();
        }
        order.push(kernel);
    }
}

/// What some groups need of the adapter, at most, in one dispatch.
#[derive(Default)]
struct Load {
    groups: usize,
    scratch_quads: usize,
    workgroups: usize,
    /// Of a simulation only one step counts, since it is cut by its steps.
    operations: f64,
}

impl Load {
    fn of(groups: &[&mut Group]) -> Self {
        let mut load = Self::default();
        groups.iter().for_each(|group| load.add(group));
        load
    }

    fn add(&mut self, group: &Group) {
        let launch = group.launch;
        let specifications = || launch.kernels().map(Kernel::specification);
        let operations = specifications().map(|specification| specification.operations).max().unwrap_or(0);
        let has_nodes = specifications().any(|specification| specification.extent == Extent::Node);
        self.groups += 1;
        self.scratch_quads += WORKGROUP_SIZE * launch.scratch_quads();
        self.workgroups += if has_nodes { launch.size + 1 } else { 1 };
        self.operations += (WORKGROUP_SIZE * launch.size.max(1) * operations) as f64;
    }

    fn share(&self, allowance: Allowance) -> f64 {
        let of_watchdog =
            (self.operations / allowance.operations).min(self.groups as f64 / (2 * LEAST_WORKGROUPS) as f64);
        (self.scratch_quads as f64 / allowance.scratch_quads as f64)
            .max(self.workgroups as f64 / MOST_WORKGROUPS as f64)
            .max(of_watchdog)
    }
}
