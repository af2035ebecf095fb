//! One thread's use of the GPU: picks each group's shader, and sizes the submissions.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Instant;

use super::submission::{self, Extent};
use super::{Gpu, Shader, WORKGROUP, known_answers, typed};
use crate::backend::sources::Dialect;
use crate::backend::{Device, Group, Kernel};
use crate::error::unpoisoned;
use crate::model::{GrowthModel, Precision};
use crate::{Error, Result};

/// A submission aims at this many seconds, far below the two after which a watchdog resets the GPU.
const SUBMISSION_SECONDS: f64 = 0.2;
/// Segments or cell steps in a kernel's first submission, before its speed is known.
const FIRST_WORK: f64 = 2e5;
/// Enough for 96 cells, which is as fine as most growth simulations get. More is slow to compile.
const OWN_ROWS: usize = 24;

/// What tells the shaders of one growth model apart.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Variant {
    kernel: Kernel,
    precision: Precision,
    fits_own_memory: bool,
}

struct Session {
    gpu: Arc<Gpu>,
    growth: GrowthModel,
    shaders: BTreeMap<Variant, Arc<Shader>>,
}

impl Gpu {
    pub fn device(self: &Arc<Self>, growth: &GrowthModel) -> Box<dyn Device> {
        Box::new(Session { gpu: Arc::clone(self), growth: growth.clone(), shaders: BTreeMap::new() })
    }
}

impl Device for Session {
    fn lanes(&self, _precision: Precision) -> usize {
        WORKGROUP
    }

    fn run(&mut self, groups: &mut [&mut Group]) -> Result<()> {
        let growth = &self.growth.clone();
        let variant = |group: &Group| {
            let launch = group.launch;
            let fits_own_memory = launch.kernel == Kernel::Growth
                && launch.size <= OWN_ROWS
                && submission::stride(launch, growth) >= launch.steps;
            Variant { kernel: launch.kernel, precision: launch.precision, fits_own_memory }
        };
        // The longest start first, so that the last to end are short.
        groups.sort_by_key(|group| (variant(group), std::cmp::Reverse(work(group))));
        groups
            .chunk_by_mut(|a, b| variant(a) == variant(b))
            .try_for_each(|groups| self.run_alike(variant(groups[0]), groups))
    }
}

fn work(group: &Group) -> usize {
    WORKGROUP * group.launch.size * group.launch.steps
}

impl Session {
    fn run_alike(&mut self, variant: Variant, mut groups: &mut [&mut Group]) -> Result<()> {
        let gpu = &self.gpu;
        // The determinant works from coefficients, and so is the same for every law.
        let growth =
            if variant.kernel == Kernel::Determinant { &GrowthModel::default() } else { &self.growth };
        let dialect = || Dialect {
            double: variant.precision == Precision::F64,
            typed_law: growth.expression().map(typed::wgsl),
            measured_signal: growth.signal().is_some(),
            own_rows: if variant.fits_own_memory { OWN_ROWS } else { 0 },
        };
        let shader = self.shaders.entry(variant).or_insert_with(|| {
            Arc::clone(unpoisoned(&gpu.shaders).entry((variant.kernel, dialect())).or_default())
        });
        let pipeline = shader.pipeline.get_or_init(|| {
            let checked = gpu.compile(variant.kernel, &dialect()).and_then(|pipeline| {
                known_answers::check(groups[0], growth, |group| gpu.submit(&pipeline, growth, &mut [group]))?;
                Ok(pipeline)
            });
            checked.map_err(|error| error.to_string())
        });
        let pipeline = pipeline.as_ref().map_err(|reason| Error::Device(reason.clone()))?;

        while !groups.is_empty() {
            let affordable = unpoisoned(&shader.affordable_work).unwrap_or(FIRST_WORK);
            let count = next_submission(groups, affordable, &gpu.device.limits());
            let (now, later) = groups.split_at_mut(count);
            let started = Instant::now();
            gpu.submit(pipeline, growth, now)?;
            let seconds = started.elapsed().as_secs_f64();
            // A short submission that was not full tells only of the latency.
            if !later.is_empty() || seconds > SUBMISSION_SECONDS {
                let work: usize = now.iter().map(|group| work(group)).sum();
                *unpoisoned(&shader.affordable_work) =
                    Some(work as f64 * (SUBMISSION_SECONDS / seconds).min(4.0));
            }
            groups = later;
        }
        Ok(())
    }
}

/// How many of the groups fit the time and the adapter's limits. The first always goes.
pub(in crate::backend) fn next_submission(
    groups: &[&mut Group],
    affordable_work: f64,
    limits: &wgpu::Limits,
) -> usize {
    let (mut extent, mut total) = (Extent::default(), 0);
    let fits = |group: &&&mut Group| {
        (extent, total) = (extent.with(group), total + work(group));
        let largest = extent.bytes(group.launch.precision).into_iter().max().unwrap_or(0);
        total as f64 <= affordable_work && largest as u64 <= limits.max_storage_buffer_binding_size
    };
    groups.iter().take(limits.max_compute_workgroups_per_dimension as usize).take_while(fits).count().max(1)
}
