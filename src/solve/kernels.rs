//! A point's handle on the kernels of one device and precision.

use super::executor::{Executor, Patience, Target};
use super::gap::gap;
use super::queue::{Queue, Reply};
use crate::Result;
use crate::backend::records::{
    DownloadArguments, LawProbeReply, Probe, Probes, StressBands, UploadArguments, Words,
};
use crate::backend::{Call, Record, Slot, Stage, parameters};
use crate::model::bands::Bands;
use crate::model::{GrowthModel, Outcome, Outcomes, Parameter, Point, Precision, Producer, Status, Task};

/// The share of the tolerance by which f32 may get a typed law wrong.
const LAW_ROUND_OFF_SHARE: f64 = 0.05;
/// The rest of a heap is left for the states that finished jobs keep, and for gaps between slots.
const PLANNED_SHARE: f64 = 0.85;

#[derive(Clone, Copy)]
pub(super) struct Kernels<'a> {
    pub executor: &'a Executor,
    pub target: Target,
    /// Whether this is an attempt in f64 after a failure, which takes finer meshes and no neighbours.
    pub is_retry: bool,
}

impl<'a> Kernels<'a> {
    pub fn growth(self) -> &'a GrowthModel {
        &self.executor.growth
    }

    pub fn precision(self) -> Precision {
        self.target.precision
    }

    /// These kernels, and then f64 on the CPU for what they could not finish.
    pub fn attempts(self) -> [Self; 2] {
        [self, self.last_resort()]
    }

    pub fn last_resort(self) -> Self {
        Self { target: Target { on_gpu: false, precision: Precision::F64 }, is_retry: true, ..self }
    }

    pub fn on_cpu(self) -> Self {
        Self { target: Target { on_gpu: false, ..self.target }, ..self }
    }

    /// The same device in f32, for finding the way to a state that is then finished here.
    pub fn rough(self) -> Self {
        let precision = if self.is_retry { self.precision() } else { Precision::F32 };
        Self { target: Target { precision, ..self.target }, ..self }
    }

    /// The relative size of round-off.
    pub fn epsilon(self) -> f64 {
        if self.precision() == Precision::F32 { f32::EPSILON.into() } else { f64::EPSILON }
    }

    /// The size of a record in this device's heap.
    #[inline]
    pub fn quads_of<R: Record>(self) -> usize {
        R::stored_quads(self.executor.is_extended)
    }

    #[inline]
    pub fn queue(self) -> &'a Queue {
        self.executor.queue(self.target)
    }

    /// `None` if the device's heap is full.
    pub fn allocate(self, quads: usize) -> Option<Slot<'a>> {
        self.queue().heap.allocate(quads)
    }

    /// The quads of the heap that new work may plan to take.
    pub fn room(self) -> usize {
        (PLANNED_SHARE * self.queue().heap.room() as f64) as usize
    }

    /// Runs jobs side by side, as many at once as the heap has room for, given the quads that each may need.
    pub fn run<F: Future>(
        self,
        jobs: impl ExactSizeIterator<Item = (usize, F)>,
        finish: impl FnMut(usize, F::Output),
    ) -> Result<()> {
        let patience = Patience::for_points(jobs.len());
        self.executor.run(jobs, self.room(), patience, finish)
    }

    /// Queues a call at once, so that several can be made before the first is awaited.
    #[inline]
    pub fn send(self, call: &Call) -> Reply {
        self.executor.enqueue(self.target, call)
    }

    /// The usual call: with one point's parameters, and no steps.
    #[inline]
    pub fn call(self, size: usize, point: &Point, stages: &[&dyn Stage]) -> Reply {
        self.send(&Call { size, steps: 0, parameters: &[parameters::of(self.growth(), point)], stages })
    }

    pub fn upload(self, address: f64, words: &[Words]) -> Reply {
        let stage = (UploadArguments { address }, words);
        self.send(&Call { size: words.len(), steps: 0, parameters: &[], stages: &[&stage] })
    }

    /// So many records that have no extended fields, from the heap.
    pub async fn download<R: Record>(self, address: f64, count: usize) -> Vec<R> {
        let stage = DownloadArguments { address };
        let reply = self.send(&Call { size: count * R::QUADS, steps: 0, parameters: &[], stages: &[&stage] });
        reply.await.reader().read_many(count)
    }

    /// The least that the largest |∂g/∂n| is taken to be. A typed law may have other names for φ.
    pub fn named_feedback(self, point: &Point) -> f64 {
        if self.growth().expression().is_none_or(|law| law.reads(Parameter::Phi)) { point.phi } else { 0.0 }
    }

    /// Whether the law needs checking: a typed one can leave the range of f32, or cancel its digits.
    pub fn doubts_law(self) -> bool {
        self.precision() == Precision::F32 && self.growth().expression().is_some()
    }

    /// Whether the kernels' g agrees with the host's at the probes.
    pub fn agrees_with_law(self, point: &Point, mut probes: impl Iterator<Item = Probe>, tol: f64) -> bool {
        probes.all(|Probe { s, stress, g }| {
            gap(self.growth().rate(point, s, stress).g, g) <= LAW_ROUND_OFF_SHARE * tol
        })
    }

    pub fn resolves_law(self, point: &Point, reply: LawProbeReply, tol: f64) -> bool {
        let each = |Probes { s, stress, g }| {
            (0..4).map(move |index| Probe { s: s[index], stress: stress[index], g: g[index] })
        };
        self.agrees_with_law(point, reply.even.into_iter().chain([reply.extreme]).flat_map(each), tol)
    }

    fn producer(self) -> Producer {
        if self.target.on_gpu { Producer::Gpu } else { Producer::Cpu }
    }

    /// Marks a point as finished by these kernels.
    pub fn conclude(self, outcomes: &mut Outcomes, index: usize, status: Status, error: f64) {
        outcomes.status[index] = status;
        outcomes.producer[index] = self.producer();
        outcomes.precision[index] = self.precision();
        outcomes.error[index] = error;
    }

    pub fn ok(self, values: Vec<f64>, error: f64) -> Outcome {
        Outcome::ok(values, error, self.producer(), self.precision())
    }

    pub fn failed(self, task: &Task, status: Status) -> Outcome {
        Outcome::failed(task, status, self.producer(), self.precision())
    }
}

/// The bands as the kernels take them.
pub(super) fn stress_bands(bands: &Bands) -> StressBands {
    let mut record = StressBands::default();
    for (index, band) in bands.iter().enumerate() {
        record.low[index] = band.span.low;
        record.high[index] = band.span.high;
        record.spacing[index] = band.spacing;
    }
    record
}
