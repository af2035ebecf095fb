//! The speed of each job, backend and precision on this machine, with the error beside it.

mod agreement;
mod verdict;

use std::time::{Duration, Instant};

use crate::model::{Column, Job, Kind, Precision, Producer, Status, Table};
use crate::request::Settings;
use crate::solve::{Backend, Engine};
use crate::store::names::JOB_LABELS;
use crate::study::Study;
use crate::sweep::{Summary, Sweep, thread_pool};
use crate::{Error, Result};
use agreement::{Agreement, Probes};

/// A job's grid: each axis as its name and the start of its range, to which a count is added.
type Axes = &'static [(&'static str, &'static str)];

const STEADY: Axes = &[("k", "log:100:8000"), ("phi", "lin:0:2")];
/// In the order of [`JOB_LABELS`].
const CASES: [(Job, bool, Axes); JOB_LABELS.len()] = [
    (Job::Growth, false, &[("k", "log:1:1e4"), ("phi", "log:0.1:100")]),
    (Job::Homeostasis, false, STEADY),
    (Job::Homeostasis, true, STEADY),
    (Job::Determinant, false, &[("k", "log:100:5000"), ("sigma_re", "lin:0.5:2"), ("sigma_im", "lin:0.5:4")]),
    (Job::Morphogenesis, false, &[("k", "log:300:1500"), ("sigma_w", "lin:0.18:0.3")]),
    (Job::Development, false, &[("k", "log:300:1500"), ("phi", "lin:0.05:0.12")]),
    (Job::Recovery, false, &[("l", "lin:3:5"), ("injury_to", "lin:0.1:0.3")]),
];
/// The largest ensemble.
const MAX_POINTS: u64 = 1 << 21;
/// The share of the time that is planned for the kernels. The reference path takes the rest.
const TIMED_SHARE: f64 = 0.8;

/// Whatever the time allows, f32 is timed on the maps of lines and of steady crypts up to this level, which has 129 × 129
/// points. A smaller map would show the cost of starting, and not the speed. The other kernels get as far as 9 × 9.
const MAP_LEVEL: usize = 7;
const LEAST_LEVEL: usize = 3;

/// What to measure.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BenchOptions {
    /// About how long the whole benchmark may take. Maps of a usual size are run, and shaders compiled, whatever that takes.
    pub duration: Duration,
    /// The backends to time. One that cannot be opened is left out, with a note.
    pub backends: Vec<Backend>,
    /// The jobs to time.
    pub jobs: Vec<Job>,
    /// CPU threads, if not all.
    pub threads: Option<usize>,
}

impl Default for BenchOptions {
    fn default() -> Self {
        let backends = vec![Backend::Cpu, Backend::Gpu, Backend::Reference];
        Self { duration: Duration::from_secs(60), backends, jobs: Job::ALL.to_vec(), threads: None }
    }
}

/// One timed ensemble.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Timing {
    /// The job's name, or `stability` for homeostasis with its eigenvalues.
    pub job: &'static str,
    /// The backend that was timed.
    pub backend: Producer,
    /// The arithmetic that it started in.
    pub precision: Precision,
    /// The size of the ensemble.
    pub points: u64,
    /// Ok points for each second on the clock.
    pub points_per_second: f64,
    /// The worst difference from the reference path at a few of the points, on the scale of the tolerance.
    pub error: f64,
    /// The adapter or the instruction set.
    pub adapter: String,
    /// The CPU time of the sweep's own threads, for each point.
    pub host_time: Duration,
    /// How long a GPU was busy for each point, by its own clock if it has one.
    pub device_time: Option<Duration>,
    /// The bytes to and from a GPU, for each point.
    pub bytes: f64,
    /// A GPU's speed over that of the cpu backend at the nearest size, if that was timed before it.
    pub against_cpu: Option<f64>,
}

/// What [`bench()`] measured.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Benchmark {
    /// Each job on each backend, by growing size.
    pub timings: Vec<Timing>,
    /// What bounds a GPU, what was left out and why, and the backends' warnings.
    pub notes: Vec<String>,
    /// Whether the GPU is worth using, and whether its rows agree with the CPU's, in sentences.
    pub verdict: Vec<String>,
}

impl Benchmark {
    /// The timings as a table to save or plot.
    pub fn table(&self) -> Table {
        let column = |name, kind, cell: &dyn Fn(&Timing) -> f64| {
            Column::new(name, kind, self.timings.iter().map(cell).collect())
        };
        // A label column needs names that live for ever, and a benchmark has only a few short ones.
        let adapters: &'static [&'static str] =
            self.timings.iter().map(|timing| &*timing.adapter.clone().leak()).collect::<Vec<_>>().leak();
        let code = |names: &[&str], name: &str| {
            names.iter().position(|own| *own == name).map_or(f64::NAN, |code| code as f64)
        };
        Table::new(vec![
            column("job", Kind::Label(JOB_LABELS), &|timing| code(JOB_LABELS, timing.job)),
            column("backend", Kind::Label(Producer::NAMES), &|timing| f64::from(timing.backend as u8)),
            column("precision", Kind::Label(Precision::NAMES), &|timing| f64::from(timing.precision as u8)),
            column("points", Kind::Count, &|timing| timing.points as f64),
            column("points_per_second", Kind::Real, &|timing| timing.points_per_second),
            column("error", Kind::Real, &|timing| timing.error),
            column("adapter", Kind::Label(adapters), &|timing| code(adapters, &timing.adapter)),
            column("host_us", Kind::Real, &|timing| 1e6 * timing.host_time.as_secs_f64()),
            column("device_us", Kind::Real, &|timing| {
                timing.device_time.map_or(f64::NAN, |time| 1e6 * time.as_secs_f64())
            }),
            column("bytes", Kind::Real, &|timing| timing.bytes),
            column("against_cpu", Kind::Real, &|timing| timing.against_cpu.unwrap_or(f64::NAN)),
        ])
    }
}

struct Contender {
    engine: Engine,
    backend: Producer,
    precision: Precision,
}

/// Times sweeps of growing size at the default tolerance, without their self-check and their files.
/// `report` hears of each timing as it is made.
pub fn bench(options: &BenchOptions, report: &mut dyn FnMut(&Timing)) -> Result<Benchmark> {
    let started = Instant::now();
    let pool = thread_pool(options.threads)?;
    let mut benchmark = Benchmark::default();
    let contenders = contenders(options, &mut benchmark.notes)?;
    let cases: Vec<_> =
        JOB_LABELS.iter().zip(CASES).filter(|(_, case)| options.jobs.contains(&case.0)).collect();
    let mut agreements = Vec::new();
    for (place, (job, case)) in cases.iter().enumerate() {
        let probes = pool.install(|| nested_grid(*case, 0).map(|study| Probes::of(&study)))?;
        let time_left = options.duration.saturating_sub(started.elapsed()).mul_f64(TIMED_SHARE);
        let allowance = time_left / ((cases.len() - place) * contenders.len()) as u32;
        let race = Race { job, case: *case, probes, allowance, threads: options.threads };
        let mut maps = Vec::new();
        for contender in &contenders {
            let map = race.run(contender, &mut benchmark, report)?;
            maps.extend(map.filter(|_| contender.precision == Precision::F32));
            let bound = benchmark
                .timings
                .last()
                .and_then(|timing| verdict::bound(timing, pool.current_num_threads()));
            benchmark.notes.extend(bound.into_iter().chain(contender.engine.take_warnings()));
        }
        if let [one, other] = &maps[..] {
            agreements.push((**job, Agreement::of(nested_grid(*case, 0)?.task(), one, other)));
        }
    }
    benchmark.notes.dedup();
    benchmark.verdict = verdict::of(&benchmark.timings, &agreements);
    Ok(benchmark)
}

/// One job, for each contender in turn.
struct Race {
    job: &'static str,
    case: (Job, bool, Axes),
    probes: Probes,
    allowance: Duration,
    threads: Option<usize>,
}

impl Race {
    /// Times ever larger grids. Returns the rows of the largest that every backend runs in this precision.
    fn run(
        &self,
        contender: &Contender,
        benchmark: &mut Benchmark,
        report: &mut dyn FnMut(&Timing),
    ) -> Result<Option<Table>> {
        let is_map = matches!(self.case.0, Job::Growth | Job::Homeostasis);
        let least_level = match (contender.backend, contender.precision) {
            (Producer::Reference, _) => 0,
            (_, Precision::F32) if is_map => MAP_LEVEL,
            _ => LEAST_LEVEL,
        };
        let mut spent = Duration::ZERO;
        let mut rows = None;
        for level in 0.. {
            let study = nested_grid(self.case, level)?;
            let sweep =
                || Sweep::new(&study, &contender.engine).threads(self.threads).self_check(false).collect();
            let (table, summary) = contender.engine.once_warm(sweep)?;
            if !ran_on(&summary, contender.backend, contender.precision) {
                let backend = Producer::NAMES[contender.backend as usize];
                let precision = Precision::NAMES[contender.precision as usize];
                let job = self.job;
                benchmark.notes.push(format!(
                    "{backend} in {precision} did not finish most points of {job} itself, and is left out"
                ));
                break;
            }
            let timing = self.timing(contender, &summary, &table, &benchmark.timings);
            report(&timing);
            benchmark.timings.push(timing);
            if level == least_level {
                rows = Some(table);
            }
            spent += summary.elapsed;
            let next = nested_grid(self.case, level + 1)?.point_count();
            let is_in_time =
                spent + summary.elapsed.mul_f64(next as f64 / summary.points as f64) <= self.allowance;
            if level >= least_level && !(is_in_time && next <= MAX_POINTS) {
                break;
            }
        }
        Ok(rows)
    }

    fn timing(&self, contender: &Contender, summary: &Summary, table: &Table, earlier: &[Timing]) -> Timing {
        let Contender { backend, precision, .. } = *contender;
        let points = summary.points;
        let points_per_second = summary.count(Status::Ok) as f64 / summary.elapsed.as_secs_f64();
        let is_peer = |other: &&Timing| {
            other.job == self.job && other.backend == Producer::Cpu && other.precision == precision
        };
        let peer = earlier.iter().filter(is_peer).min_by_key(|other| other.points.abs_diff(points));
        Timing {
            job: self.job,
            backend,
            precision,
            points,
            points_per_second,
            error: self.probes.error(table),
            adapter: contender.engine.description(),
            host_time: summary.host_time / points as u32,
            device_time: summary.device_time.map(|time| time / points as u32),
            bytes: summary.bytes as f64 / points as f64,
            against_cpu: peer
                .filter(|_| backend == Producer::Gpu)
                .map(|peer| points_per_second / peer.points_per_second),
        }
    }
}

fn contenders(options: &BenchOptions, notes: &mut Vec<String>) -> Result<Vec<Contender>> {
    let mut contenders = Vec::new();
    for asked in &options.backends {
        let (backend, precisions): (_, &[_]) = match asked {
            Backend::Gpu => (Producer::Gpu, &[Precision::F32, Precision::F64]),
            Backend::Cpu => (Producer::Cpu, &[Precision::F32, Precision::F64]),
            Backend::Reference => (Producer::Reference, &[Precision::F64]),
            Backend::Auto => {
                return Err(Error::Input("--backend for a benchmark is gpu, cpu or reference".into()));
            }
        };
        for precision in precisions.iter().copied() {
            match Engine::open(*asked) {
                Ok(engine) => contenders.push(Contender {
                    engine: engine.with_precision(precision),
                    backend,
                    precision,
                }),
                Err(cause) => {
                    notes.push(format!("{} is left out: {cause}", Producer::NAMES[backend as usize]))
                }
            }
        }
    }
    if contenders.is_empty() {
        return Err(Error::Device(notes.pop().unwrap_or_else(|| "there is no backend to time".into())));
    }
    Ok(contenders)
}

/// Level 0 is the corners. Each further level halves the steps of two axes, so it holds all earlier points.
fn nested_grid((job, stability, axes): (Job, bool, Axes), level: usize) -> Result<Study> {
    let mut settings = Settings::new(job);
    settings.stability = stability;
    for (place, (name, range)) in axes.iter().enumerate() {
        let halvings = (2 * level + axes.len() - 1 - place) / axes.len();
        settings = settings.with(name, &format!("{range}:{}", (1 << halvings) + 1));
    }
    settings.study()
}

fn ran_on(summary: &Summary, backend: Producer, precision: Precision) -> bool {
    summary.backends.iter().any(|(by, count)| *by == (backend, precision) && 2 * count >= summary.points)
}
