//! Running a study, into a file or into memory.

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::AtomicU64;
use std::time::{Duration, Instant};

use cpu_time::ThreadTime;

use super::batching::Batching;
use super::schedule::{Means, Schedule, places_of};
use super::self_check::SelfCheck;
use super::workers::{Outlet, Recruiter, STACK_BYTES, WorkerPool};
use super::{Study, Summary};
use crate::backend::gpu::Traffic;
use crate::model::{Points, Producer, Table};
use crate::request::MAX_THREADS;
use crate::solve::{Backend, Batch, Engine, GPU_START_SECONDS, Placement};
use crate::store::writer::{Mode, Piece, Writer};
use crate::store::{Destination, Format};
use crate::study::extension_needs_store;
use crate::wording::{Key, OUT, THREADS};
use crate::{Error, Interrupt, Result};

/// A GPU solves so many points before it helps the cores, which compiles and checks its shaders.
const WARMING_POINTS: u64 = 64;
/// Fewer would leave nearly all of a card idle, however slow they are.
const FEWEST_POINTS_FOR_GPU: u64 = 256;

const SHARD: Key = Key::of("shard");

fn shard_needs_store() -> Error {
    SHARD.refuse_that(format_args!("needs a store that all shards share; give {OUT} a .zarr"))
}

/// How far a run has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// How many points it has solved.
    pub done: u64,
    /// How many it has to solve: fewer than the study's when it resumes, or is one shard.
    pub total: u64,
}

/// One run of a [`Study`].
///
/// ```no_run
/// use cryptrod::{Backend, Destination, Engine, Job, Settings, Sweep};
///
/// let study = Settings::new(Job::Growth).with("k", "log:1:1e4:128").with("phi", "log:0.1:10:128").study()?;
/// let engine = Engine::open(Backend::Auto)?;
/// let summary = Sweep::new(&study, &engine).write(&Destination::new("growth.zarr")?)?;
/// summary.verdict()?;
/// # Ok::<(), cryptrod::Error>(())
/// ```
pub struct Sweep<'a> {
    study: &'a Study,
    engine: &'a Engine,
    threads: Option<usize>,
    share: Option<(u64, u64)>,
    progress: Box<dyn FnMut(Progress) + 'a>,
    checks_itself: bool,
    extends: bool,
}

/// The number of threads to use: that of rayon's pool, which is every core, unless `asked` says otherwise.
fn thread_count(asked: Option<usize>) -> Result<usize> {
    match asked {
        None => Ok(rayon::current_num_threads()),
        Some(threads @ 1..=MAX_THREADS) => Ok(threads),
        Some(threads) => Err(THREADS.refuse_value(threads, format!("must be from 1 to {MAX_THREADS}"))),
    }
}

/// Threads for work that is not a sweep.
pub(crate) fn thread_pool(asked: Option<usize>) -> Result<rayon::ThreadPool> {
    let builder = rayon::ThreadPoolBuilder::new().num_threads(thread_count(asked)?).stack_size(STACK_BYTES);
    builder
        .build()
        .map_err(|cause| Error::Failed(format!("cannot start the threads: {cause}; lower {THREADS}")))
}

impl<'a> Sweep<'a> {
    /// A run of the whole study, on as many threads as its settings say, or else on every core.
    ///
    /// An engine of [`Backend::Auto`] leaves the backend to the settings too. Any other is itself a choice, and wins.
    pub fn new(study: &'a Study, engine: &'a Engine) -> Self {
        Self {
            study,
            engine,
            threads: None,
            share: None,
            progress: Box::new(|_| {}),
            checks_itself: true,
            extends: false,
        }
    }

    /// The engine that the settings ask for, if the one that was given leaves that open.
    fn engine_of_settings(&self) -> Result<Option<Engine>> {
        let hardware = self.study.hardware;
        let is_chosen = hardware.backend != Backend::Auto || hardware.device.is_some();
        (is_chosen && self.engine.backend() == Backend::Auto).then(|| hardware.open()).transpose()
    }

    /// Sets the number of CPU threads.
    #[must_use]
    pub fn threads(self, threads: impl Into<Option<usize>>) -> Self {
        Self { threads: threads.into(), ..self }
    }

    /// Solves only the share `index` of `count`, from 0. All shards write to one Zarr store.
    #[must_use]
    pub fn shard(self, index: u64, count: u64) -> Self {
        Self { share: Some((index, count)), ..self }
    }

    /// Calls `report` on the calling thread at the start, and then at least ten times a second.
    #[must_use]
    pub fn on_progress(self, report: impl FnMut(Progress) + 'a) -> Self {
        Self { progress: Box::new(report), ..self }
    }

    /// Whether to recompute a sample of the rows on the reference path, as a sweep does by default.
    #[must_use]
    pub fn self_check(self, checks_itself: bool) -> Self {
        Self { checks_itself, ..self }
    }

    /// Whether to keep the rows of a smaller grid that the store already holds, and solve only the new points. A study
    /// that would drop points, or differs in anything else, is refused.
    #[must_use]
    pub fn extend(self, extends: bool) -> Self {
        Self { extends, ..self }
    }

    /// Streams the rows to a file. An unfinished Zarr store of the same study is finished.
    /// See [`Summary::verdict`] for whether the self-check passed.
    pub fn write(mut self, destination: &Destination) -> Result<Summary> {
        thread_count(self.threads.or(self.study.hardware.threads))?;
        if let Some((index, count)) = self.share {
            if index >= count {
                return Err(SHARD.refuse_value(format!("{index}/{count}"), "I/N needs I from 0 to N - 1"));
            }
            if destination.format != Format::Zarr {
                return Err(shard_needs_store());
            }
        }
        let (index, count) = self.share.unwrap_or((0, 1));
        let study = self.study.as_stored_in(destination);
        let chosen = self.engine_of_settings()?;
        let engine = chosen.as_ref().unwrap_or(self.engine);
        let placement = engine.start(&study.task);
        let (mut layout, destination, extension) =
            study.stored_in(destination, placement.description.clone(), self.extends)?;
        if placement.is_gpu() && count == 1 {
            layout.rows_at_once = Batching::on_gpu(&study, engine);
        }
        let mut writer = Writer::create(&destination, &layout, Mode::Resume { index, count })?;
        let prepare = |block| Piece::new(block, &layout, destination.format);
        let write_at = writer.in_any_order();
        let outlet = match (write_at.as_deref(), &extension) {
            (Some(write), Some(extension)) => Outlet::Extended { write, extension, layout: &layout },
            (Some(write), None) => Outlet::Store(write),
            (None, _) => Outlet::InOrder(&prepare),
        };
        let summary =
            self.run(&study, engine, &placement, writer.wanted(), outlet, &mut |piece| writer.write(piece))?;
        drop(write_at);
        let adapter = (summary.points > 0).then(|| engine.description());
        Ok(Summary { missing: writer.finish_on(adapter.as_deref())?, ..summary })
    }

    /// Returns all the rows in memory, without profiles.
    pub fn collect(mut self) -> Result<(Table, Summary)> {
        if self.share.is_some() {
            return Err(Error::Input("a shard must be written to a Zarr store".into()));
        }
        let mut table = self.study.no_rows();
        let mut append = |piece| {
            if let Piece::Values(block) = piece {
                block.append_to(&mut table);
            }
            Ok(())
        };
        let chosen = self.engine_of_settings()?;
        let engine = chosen.as_ref().unwrap_or(self.engine);
        let placement = engine.start(&self.study.task);
        let summary = self.run(
            self.study,
            engine,
            &placement,
            std::iter::once(0..self.study.point_count()).collect(),
            Outlet::InOrder(&Piece::Values),
            &mut append,
        )?;
        Ok((table, summary))
    }

    /// Returns the whole result in memory, and also streams it to a CSV if one is given.
    #[cfg(feature = "cli")]
    pub(crate) fn dataset(mut self, csv: Option<&Destination>) -> Result<(crate::store::Dataset, Summary)> {
        if self.share.is_some() {
            return Err(shard_needs_store());
        }
        let study = self.study;
        let points = self.study.point_count();
        let placement = self.engine.start(&study.task);
        let layout = study.layout(placement.description.clone());
        let mut collector = crate::store::Collector::new(&layout)?;
        let mut writer = csv.map(|csv| Writer::create(csv, &layout, Mode::Replace)).transpose()?;
        let mut gather = |piece| {
            let Piece::Values(block) = piece else { return Ok(()) };
            collector.add(&block);
            writer.as_mut().map_or(Ok(()), |writer| writer.write(Piece::new(block, &layout, Format::Csv)))
        };
        let summary = self.run(
            study,
            self.engine,
            &placement,
            std::iter::once(0..points).collect(),
            Outlet::InOrder(&Piece::Values),
            &mut gather,
        )?;
        writer.map(Writer::finish).transpose()?;
        let mut dataset = collector.finish();
        dataset.attributes.insert("adapter".into(), self.engine.description().into());
        Ok((dataset, summary))
    }

    fn run(
        &mut self,
        study: &Study,
        engine: &Engine,
        placement: &Placement,
        wanted: Vec<Range<u64>>,
        outlet: Outlet,
        write: &mut dyn FnMut(Piece) -> Result<()>,
    ) -> Result<Summary> {
        let started = Instant::now();
        let task = &*study.task_to_solve();
        let traffic = engine.traffic();
        let total: u64 = wanted.iter().map(|places| places.end - places.start).sum();
        let new_points = match outlet {
            Outlet::Extended { extension, .. } => study.point_count() - extension.earlier_points(),
            _ => study.point_count(),
        };
        let to_solve = match outlet {
            Outlet::Extended { extension, .. } => extension.count_new(&wanted),
            Outlet::InOrder(_) if self.extends => return Err(extension_needs_store()),
            _ => total,
        };
        let threads = thread_count(self.threads.or(self.study.hardware.threads))?;
        let batching = Batching::of(study, engine, total, new_points, threads);
        // A worker more than there are cores keeps them busy while another waits for the GPU.
        let workers = match placement.is_gpu() {
            true => vec![Means::Gpu; total.div_ceil(batching.on_gpu).clamp(1, threads as u64 + 1) as usize],
            false => {
                vec![Means::CpuOrGpu; total.div_ceil(batching.smallest).clamp(1, threads as u64) as usize]
            }
        };
        let helpers = thread_pool(Some(total.clamp(1, threads as u64) as usize))?;
        let helping_gpu = OnceLock::new();
        let solver = |points: &Points, on_gpu: bool| {
            let batch =
                Batch { task, points, uses_neighbours: batching.uses_neighbours, helpers: Some(&helpers) };
            engine.solve_batch(batch, helping_gpu.get().filter(|_| on_gpu).unwrap_or(placement))
        };
        let pool = WorkerPool {
            study,
            wanted: &wanted,
            solver: &solver,
            outlet,
            schedule: Schedule::new(total, batching, workers.len(), matches!(outlet, Outlet::InOrder(_))),
            self_check: self.checks_itself.then(SelfCheck::start),
            solved: AtomicU64::new(0),
        };
        if placement.is_gpu() {
            pool.schedule.add_card(false);
        }
        let recruit = || {
            if engine.seconds_expected(task, to_solve, threads) < GPU_START_SECONDS {
                wait_until_long(&pool.schedule, total as f64 / workers.len() as f64)?;
            }
            let Some(gpu) = engine.helping_gpu(task)? else { return Ok(false) };
            helping_gpu.get_or_init(|| gpu);
            solver(&study.points_in(&places_of(&wanted, &(0..WARMING_POINTS))), true).map(|_| true)
        };
        let may_recruit =
            engine.may_be_helped(task) && to_solve > batching.largest.max(FEWEST_POINTS_FOR_GPU);
        let recruiter = may_recruit.then_some(&recruit as Recruiter);
        let summary = pool.run(&workers, recruiter, write, &mut |done| {
            (self.progress)(Progress { done: done.min(to_solve), total: to_solve })
        });
        engine.release_memory();
        let summary = summary?;

        let has_gpu_rows = summary.backends.iter().any(|((producer, _), _)| *producer == Producer::Gpu);
        helping_gpu.get().filter(|_| has_gpu_rows).inspect(|gpu| engine.credit(gpu));
        let (check, check_time) = pool.self_check.map(SelfCheck::finish).unwrap_or_default();
        let host_time =
            summary.host_time + helpers.broadcast(|_| ThreadTime::now().as_duration()).into_iter().sum();
        let Traffic { trips, bytes, device_time, .. } = engine.traffic().since(traffic);
        Ok(Summary {
            check,
            check_time,
            host_time,
            trips,
            bytes,
            device_time,
            elapsed: started.elapsed(),
            ..summary
        })
    }
}

/// Returns once a sweep that looked short has turned out long enough to start a GPU for. Each worker has so many points.
fn wait_until_long(schedule: &Schedule, points_for_each: f64) -> Result<()> {
    let started = Instant::now();
    loop {
        Interrupt::check_current()?;
        let left = schedule.left_for_each();
        let elapsed = started.elapsed().as_secs_f64();
        if elapsed > GPU_START_SECONDS && elapsed * left > 2.0 * GPU_START_SECONDS * (points_for_each - left)
        {
            return Ok(());
        }
        std::thread::sleep(Duration::from_millis(2));
    }
}
