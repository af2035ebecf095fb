//! Workers solve, check and encode batches. They write a store's chunks themselves, and the calling thread takes the rows
//! that must stay in order.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use cpu_time::ThreadTime;

use super::schedule::{Means, Schedule, places_of};
use super::self_check::SelfCheck;
use super::{Study, Summary, batch};
use crate::model::{Outcomes, Points};
use crate::store::layout::{Block, Layout};
use crate::store::writer::{Piece, WriteAt};
use crate::store::{Division, Extension};
use crate::{Error, Interrupt, Result};

/// The kernels have large stack frames.
pub(crate) const STACK_BYTES: usize = 16 << 20;
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);

/// Where a worker's rows go.
#[derive(Clone, Copy)]
pub(super) enum Outlet<'a> {
    /// To the calling thread, once this has prepared them.
    InOrder(&'a (dyn Fn(Block) -> Piece + Sync)),
    Store(&'a WriteAt),
    /// To a store of this layout, together with the rows of an earlier result.
    Extended {
        write: &'a WriteAt,
        extension: &'a Extension,
        layout: &'a Layout,
    },
}

/// What a worker tells the calling thread of a batch.
struct Finished {
    positions: Range<u64>,
    piece: Option<Piece>,
    counts: Summary,
}

type Sender = mpsc::Sender<Result<Finished>>;

/// What the workers share.
pub(super) struct WorkerPool<'a> {
    pub study: &'a Study,
    /// The places of the points to solve.
    pub wanted: &'a [Range<u64>],
    /// Is told whether to use the GPU.
    pub solver: &'a (dyn Fn(&Points, bool) -> Result<Outcomes> + Sync),
    pub outlet: Outlet<'a>,
    pub schedule: Schedule,
    pub self_check: Option<SelfCheck>,
    pub solved: AtomicU64,
}

/// Prepares a GPU to help the cores, on a worker of its own, and says whether there is one. It is interrupted when the
/// sweep ends.
pub(super) type Recruiter<'a> = &'a (dyn Fn() -> Result<bool> + Sync);

/// If a thread ends early, the others must not wait for it.
struct StopOnExit<'a>(&'a Schedule);

impl Drop for StopOnExit<'_> {
    fn drop(&mut self) {
        self.0.stop();
    }
}

impl WorkerPool<'_> {
    /// Runs until the schedule is empty. `write` and `report` are called on this thread.
    pub fn run(
        &self,
        workers: &[Means],
        recruiter: Option<Recruiter>,
        write: &mut dyn FnMut(Piece) -> Result<()>,
        report: &mut dyn FnMut(u64),
    ) -> Result<Summary> {
        let recruiting = Interrupt::current().child();
        let recruit = |recruiter: Recruiter| {
            if let Ok(true) = recruiting.watch(recruiter) {
                self.schedule.add_card(true);
            }
        };
        thread::scope(|scope| {
            let clock = ThreadTime::now();
            report(0);
            let (sender, finished) = mpsc::channel();
            let spawn = |(means, recruiter): (Means, Option<_>)| {
                let interrupt = Interrupt::current();
                let sender = sender.clone();
                thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, move || {
                    recruiter.map(recruit);
                    let stop = StopOnExit(&self.schedule);
                    match interrupt.watch(|| self.work(means, &sender)) {
                        Ok(()) => std::mem::forget(stop),
                        Err(error) => drop(sender.send(Err(error))),
                    }
                    ThreadTime::now().as_duration()
                })
            };
            let roles = workers
                .iter()
                .map(|means| (*means, None))
                .chain(recruiter.map(|own| (Means::Gpu, Some(own))));
            let threads: std::io::Result<Vec<_>> = roles.map(spawn).collect();
            drop(sender);
            let has_ended =
                || threads.iter().flatten().take(workers.len()).all(|thread| thread.is_finished());
            let stop = StopOnExit(&self.schedule);
            let summary = match &threads {
                Ok(_) => self.gather(&finished, write, report, &has_ended, &recruiting),
                Err(cause) => {
                    Err(Error::Failed(format!("cannot start {} threads: {cause}; use fewer", workers.len())))
                }
            };
            recruiting.raise();
            drop(stop);
            // Every thread is joined, or the scope would panic too.
            let times: Vec<_> = threads.into_iter().flatten().map(|thread| thread.join().ok()).collect();
            let summary = summary?;
            let crash =
                || Error::Failed("a worker crashed, so the result is unfinished; please report this".into());
            let time = times.into_iter().sum::<Option<Duration>>().ok_or_else(crash)?;
            Ok(Summary { host_time: time + clock.elapsed(), ..summary })
        })
    }

    fn gather(
        &self,
        finished: &mpsc::Receiver<Result<Finished>>,
        write: &mut dyn FnMut(Piece) -> Result<()>,
        report: &mut dyn FnMut(u64),
        has_ended: &dyn Fn() -> bool,
        recruiting: &Interrupt,
    ) -> Result<Summary> {
        let total: u64 = self.wanted.iter().map(|places| places.end - places.start).sum();
        let mut summary = Summary::default();
        let mut waiting = BTreeMap::new();
        let mut written = 0;
        loop {
            if written == total || has_ended() {
                recruiting.raise();
            }
            match finished.recv_timeout(PROGRESS_INTERVAL) {
                Ok(result) => {
                    let Finished { positions, piece, counts } = result?;
                    summary.absorb(counts);
                    waiting.insert(positions.start, (positions.end, piece));
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Ok(summary),
            }
            while let Some((end, piece)) = waiting.remove(&written) {
                piece.map(&mut *write).transpose()?;
                written = end;
                self.schedule.mark_written(written);
            }
            report(self.solved.load(Relaxed));
        }
    }

    fn work(&self, means: Means, finished: &Sender) -> Result<()> {
        while let Some(claim) = self.schedule.claim(means) {
            let clock = ThreadTime::now();
            let places = places_of(self.wanted, &claim.positions);
            let mut points = self.study.points_in(&places);
            let mut division = None;
            if let Outlet::Extended { extension, .. } = self.outlet {
                points = points.select(&division.insert(extension.divide(&places)?).new);
            }
            let mut counts = Summary::default();
            let solver = |points: &Points| (self.solver)(points, claim.on_gpu);
            // Points that an interrupt cut short must not be stored as failures, and `watch` sees to that.
            let outcomes = claim
                .interrupt
                .watch(|| batch::solve(&solver, &self.study.task_to_solve(), &points, &mut counts.crashes));
            if self.schedule.settle(&claim, clock.elapsed()) {
                self.deliver(claim.positions, &points, division, outcomes?, counts, finished)?;
            }
        }
        Ok(())
    }

    fn deliver(
        &self,
        positions: Range<u64>,
        points: &Points,
        division: Option<Division>,
        outcomes: Outcomes,
        mut counts: Summary,
        finished: &Sender,
    ) -> Result<()> {
        counts.tally(&outcomes);
        let drawn = self.self_check.as_ref().map(|_| SelfCheck::draw(points, &outcomes, positions.start));
        let piece = match self.outlet {
            Outlet::InOrder(prepare) => Some(prepare(self.study.rows(points, outcomes, true))),
            Outlet::Store(write) => {
                write(positions.start, &self.study.rows(points, outcomes, false))?;
                None
            }
            Outlet::Extended { write, layout, .. } => {
                let division =
                    division.expect("the points of an extension are divided before they are solved");
                write(positions.start, &division.merged(self.study.rows(points, outcomes, false), layout))?;
                None
            }
        };
        let solved = self.solved.fetch_add(counts.points, Relaxed) + counts.points;
        finished.send(Ok(Finished { positions, piece, counts })).ok();
        if let Some((check, drawn)) = self.self_check.as_ref().zip(drawn) {
            check.check(&self.study.task, drawn, self.schedule.left_for_each() / solved as f64);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Job, Outcome, Point, Producer, Status, Table};
    use crate::sweep::batching::Batching;
    use crate::{Backend, Engine, Settings};

    type Prepare<'a> = &'a (dyn Fn(Block) -> Piece + Sync);

    /// Sweeps k = 1 to 40 on three workers, letting `alter` change each outcome of the real solver.
    fn sweep(alter: fn(&Point, &mut Outcome), prepare: Prepare) -> Result<(Table, Summary)> {
        sweep_with(&|point, outcome, _| alter(point, outcome), prepare, None)
    }

    /// `alter` is told whether it stands for a GPU.
    fn sweep_with(
        alter: &(dyn Fn(&Point, &mut Outcome, bool) + Sync),
        prepare: Prepare,
        recruiter: Option<Recruiter>,
    ) -> Result<(Table, Summary)> {
        let study = Settings::new(Job::Growth).with("k", "lin:1:40:40").with("t", "0.5").study()?;
        let engine = Engine::open(Backend::Cpu)?;
        let solver = |points: &Points, on_gpu: bool| {
            let mut outcomes = engine.solve(study.task(), &Vec::from_iter(points.iter()))?;
            points
                .iter()
                .zip(&mut outcomes)
                .for_each(|(point, states)| alter(&point, &mut states[0], on_gpu));
            Ok(Outcomes::of(study.task(), outcomes.into_iter()))
        };
        let batching = Batching { largest: 4, smallest: 2, on_gpu: 8, run_length: 1, uses_neighbours: false };
        let pool = WorkerPool {
            study: &study,
            wanted: &[0..15, 15..40],
            solver: &solver,
            outlet: Outlet::InOrder(prepare),
            schedule: Schedule::new(40, batching, 3, true),
            self_check: Some(SelfCheck::start()),
            solved: AtomicU64::new(0),
        };
        let mut table = study.task().table(&[], &[]);
        let mut write = |piece| {
            let Piece::Values(block) = piece else { panic!("rows came as text") };
            block.append_to(&mut table);
            Ok(())
        };
        let mut summary = pool.run(&[Means::CpuOrGpu; 3], recruiter, &mut write, &mut |_| {})?;
        (summary.check, summary.check_time) = pool.self_check.unwrap().finish();
        assert_eq!(table.values("k").unwrap(), (1..=40).map(f64::from).collect::<Vec<_>>());
        Ok((table, summary))
    }

    fn wait_for_interrupt() {
        while Interrupt::check_current().is_ok() {
            thread::sleep(Duration::from_millis(1));
        }
    }

    #[test]
    fn a_quick_card_takes_most_of_a_sweep_from_the_cores() {
        let has_begun = std::sync::OnceLock::new();
        let alter = |_: &Point, outcome: &mut Outcome, on_gpu: bool| {
            if on_gpu {
                has_begun.get_or_init(|| ());
                outcome.producer = Producer::Gpu;
            } else {
                has_begun.wait();
                thread::sleep(Duration::from_millis(300));
            }
        };
        let (_, summary) = sweep_with(&alter, &Piece::Values, Some(&|| Ok(true))).unwrap();
        let [((Producer::Gpu, _), on_gpu), ..] = summary.backends[..] else { panic!("{summary:?}") };
        assert!(on_gpu > 20, "{summary:?}");
    }

    #[test]
    fn a_card_that_hangs_loses_its_batch_to_the_cores() {
        let has_begun = std::sync::OnceLock::new();
        let alter = |_: &Point, outcome: &mut Outcome, on_gpu: bool| {
            if on_gpu {
                has_begun.get_or_init(|| ());
                wait_for_interrupt();
                outcome.producer = Producer::Gpu;
            }
            has_begun.wait();
        };
        let (_, summary) = sweep_with(&alter, &Piece::Values, Some(&|| Ok(true))).unwrap();
        assert!(matches!(summary.backends[..], [((Producer::Cpu, _), 40)]), "{summary:?}");
    }

    #[test]
    fn a_sweep_does_not_wait_for_a_compiler() {
        let compiling = || {
            wait_for_interrupt();
            Ok(true)
        };
        assert_eq!(sweep_with(&|_, _, _| {}, &Piece::Values, Some(&compiling)).unwrap().1.points, 40);
    }

    #[test]
    fn a_wrong_solver_fails_the_self_check_and_its_rows_are_kept() {
        let (table, summary) = sweep(|_, outcome| outcome.values[0] += 0.01, &Piece::Values).unwrap();
        assert_eq!(table.rows(), 40);
        let message = summary.verdict().unwrap_err().to_string();
        assert!(message.contains("SELF-CHECK FAILED") && message.contains("g_base"), "{message}");
    }

    #[test]
    fn the_self_check_is_counted_within_the_work_of_the_host() {
        let (_, summary) = sweep(|_, _| {}, &Piece::Values).unwrap();
        assert!(!summary.check_time.is_zero() && summary.check_time < summary.host_time);
    }

    #[test]
    fn a_crash_costs_one_point_and_is_reported() {
        let (table, summary) = sweep(|point, _| assert_ne!(point.k, 17.0), &Piece::Values).unwrap();
        assert_eq!((summary.count(Status::Ok), summary.count(Status::NotComputed)), (39, 1));
        assert_eq!(table.column("status").unwrap().label(16), Some("not_computed"));
        assert!(summary.verdict().unwrap_err().to_string().contains("--k 17"));
    }

    #[test]
    fn a_crash_outside_the_solver_ends_the_sweep_with_an_error() {
        let failure = sweep(|_, _| {}, &|_| panic!("cannot format")).unwrap_err();
        assert!(failure.to_string().contains("unfinished"));
    }
}
