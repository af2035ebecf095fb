//! The host algorithms from the inside: orders, work, and what happens when a device fails.

use std::cell::Cell;
use std::rc::Rc;

use super::executor::{Executor, Target};
use super::kernels::Kernels;
use super::steady::crypt::Crypt;
use super::steady::first_guess::PAPER_CRYPT;
use super::steady::newton::{Corrector, correct};
use super::steady::{family, primary};
use super::*;
use crate::backend::cpu::Cpu;
use crate::backend::records::{Density, Node};
use crate::backend::{Device, Group, Kernel, sample};
use crate::model::results::SPECTRAL_SLACK;
use crate::model::{GrowthModel, Job, Outcome, Parameter, Point, Precision, Producer, Status, Task};

fn in_f64<T>(job: impl AsyncFnOnce(Kernels) -> T) -> T {
    let growth = GrowthModel::default();
    let executor = Executor::new(
        &growth,
        Box::new(|target| Cpu::best().device(&GrowthModel::default(), target.precision)),
    );
    let target = Target { on_gpu: false, precision: Precision::F64 };
    executor.run_one(job(Kernels { executor: &executor, target, is_retry: false })).unwrap()
}

#[test]
fn shooting_is_of_seventh_order_or_better() {
    let point =
        Point { k: 100.0, phi: 0.0, l: 2.0, sigma_w: 0.6, rho: 2.0, ..Point::defaults(Job::Homeostasis) };
    let meshes = in_f64(async |kernels| {
        let (crypt, mut meshes) = (family::primary_crypt(kernels, &point).await.unwrap(), Vec::new());
        for least_split in [1.5, 3.0, 12.0] {
            let density = Density { indicator: 1e3, least_split, reach: 1e3, slow_reach: 1e3 };
            let surveyed = crypt.as_guess().unwrap().surveyed(density).await;
            let finer = correct(surveyed.remeshed().unwrap(), Corrector::Plain, 1e-13).await.unwrap().crypt;
            meshes.push((finer.state.segments as f64, finer.solution.landmarks.nx_base));
        }
        meshes
    });
    let [(few, coarse), (many, fine), (_, exact)] = meshes[..] else { unreachable!() };
    let order = ((coarse - exact) / (fine - exact)).abs().ln() / (many / few).ln();
    assert!(order > 6.5, "{order}: {meshes:?}");
}

#[test]
fn the_first_guess_is_the_papers_crypt_grown_from_flat() {
    let paper = Point::defaults(Job::Homeostasis);
    let [grown, guessed] = in_f64(async |kernels| {
        let nearly_flat = Point { k: 0.0, l: 1.01, ..paper };
        let flat: Vec<Node> = steady::first_guess::weakly_buckled(kernels.growth(), &nearly_flat);
        let grown = primary::follow(kernels, &flat, nearly_flat, paper).await.unwrap().point.unwrap();
        let guess = Crypt::of_nodes(kernels, paper, PAPER_CRYPT).await.unwrap().into_guess();
        let corrected = correct(guess, Corrector::Plain, 1e-9).await.unwrap();
        assert!(corrected.first_correction < 1e-3);
        [grown.crypt.likeness(), corrected.crypt.likeness()]
    });
    assert!(grown.is_same_state(&guessed));
    assert_eq!(PAPER_CRYPT.last().unwrap().end.s, paper.l);
}

#[derive(Clone, Copy, Default)]
struct Count {
    /// Segments, or quads of cells times steps, in the kernels that integrate.
    work: usize,
    trips: usize,
}

/// What a device does wrong.
#[derive(Clone, Copy, Default)]
struct Flaws {
    heap_quads: Option<usize>,
    /// In every so many trips, the loops of the first group are cut short, which a GPU reports by replies of zero.
    cut_short_every: Option<usize>,
}

/// The CPU in the place of a GPU.
struct Counting {
    cpu: Box<dyn Device>,
    count: Rc<Cell<Count>>,
    flaws: Flaws,
}

impl Device for Counting {
    fn lanes(&self) -> usize {
        self.cpu.lanes()
    }

    fn capacity(&self) -> usize {
        self.flaws.heap_quads.unwrap_or(self.cpu.capacity())
    }

    fn run(&mut self, groups: &mut [&mut Group], heap_quads: usize) -> crate::Result<()> {
        let work = |group: &&mut Group| {
            let passes = |kernel| match kernel {
                Kernel::LineSteps => group.launch.steps,
                Kernel::Shoot | Kernel::RealDeterminant | Kernel::ComplexDeterminant => 1,
                _ => 0,
            };
            group.len() * group.launch.size * group.launch.kernels().map(passes).sum::<usize>()
        };
        let work: usize = groups.iter().map(work).sum();
        self.count.update(|count| Count { work: count.work + work, trips: count.trips + 1 });
        self.cpu.run(groups, heap_quads)?;
        if self.flaws.cut_short_every.is_some_and(|every| self.count.get().trips.is_multiple_of(every)) {
            groups[0].quads.view_mut::<u8>().fill(0);
        }
        Ok(())
    }
}

/// One attempt in f32. A point that was given up has no state, or a failed one.
fn attempted(task: &Task, points: &[Point], flaws: Flaws) -> (Vec<Vec<Outcome>>, Count) {
    let count = Rc::new(Cell::new(Count::default()));
    let growth = task.growth.clone();
    let shared = Rc::clone(&count);
    let open = move |target: Target| -> Box<dyn Device> {
        let cpu = Cpu::best().device(&growth, target.precision);
        if target.on_gpu { Box::new(Counting { cpu, count: Rc::clone(&shared), flaws }) } else { cpu }
    };
    let executor = Executor::new(&task.growth, Box::new(open));
    let target = Target { on_gpu: true, precision: Precision::F32 };
    let kernels = Kernels { executor: &executor, target, is_retry: false };
    let batch = attempts::Batch { task, points: &task.points(points), uses_neighbours: true, helpers: None };
    (attempts::attempt(kernels, batch).unwrap().into_states(), count.get())
}

fn counted(task: &Task, points: &[Point]) -> (Vec<Outcome>, Count) {
    let (states, count) = attempted(task, points, Flaws::default());
    let outcomes = states.concat();
    assert!(outcomes.len() == points.len() && outcomes.iter().all(|outcome| outcome.status == Status::Ok));
    (outcomes, count)
}

fn plane(job: Job, side: usize) -> Vec<Point> {
    let point = |index: usize| Point {
        l: 4.0,
        k: 500.0 * 1.02f64.powi((index / side) as i32),
        phi: 1.0 + 0.01 * (index % side) as f64,
        ..Point::defaults(job)
    };
    (0..side * side).map(point).collect()
}

/// A line, a state, and a state with its stability.
fn map_tasks() -> [Task; 3] {
    let steady = Task::new(Job::Homeostasis);
    [Task::new(Job::Growth), steady.clone(), Task { stability: true, ..steady }]
}

/// Returns how many points are ok, each of which must have the values that it has on a sound device.
fn count_right(task: &Task, found: &[Vec<Outcome>], sound: &[Outcome]) -> usize {
    let is_right = |(states, sound): &(&Vec<Outcome>, &Outcome)| {
        let Some(state) = states.first().filter(|state| state.status == Status::Ok) else { return false };
        let slack = if task.stability { SPECTRAL_SLACK } else { 1.0 };
        assert!(
            gap::largest_gap(&state.values, &sound.values) < slack * task.tol,
            "{state:?} is not {sound:?}"
        );
        true
    };
    found.iter().zip(sound).filter(is_right).count()
}

#[test]
fn a_small_heap_takes_more_tables_and_a_full_one_loses_points_but_spoils_none() {
    for task in &map_tasks()[1..] {
        let points = plane(task.job, 33);
        let (sound, ample) = counted(task, &points);
        let with_heap = |quads| {
            let flaws = Flaws { heap_quads: Some(sample::HEAP_QUADS + quads), ..Flaws::default() };
            let (found, count) = attempted(task, &points, flaws);
            (count_right(task, &found, &sound), count.trips)
        };
        let (finished, trips) = with_heap(150_000);
        assert!(finished == points.len() && trips > ample.trips, "{finished} points in {trips} trips");
        let (finished, _) = with_heap(4000);
        assert!((1..points.len()).contains(&finished), "{finished} points");
    }
}

#[test]
fn loops_that_are_cut_short_give_no_wrong_row() {
    for task in &map_tasks() {
        let points = plane(task.job, 20);
        let (sound, _) = counted(task, &points);
        for every in [2, 3, 5, 7] {
            let (found, _) =
                attempted(task, &points, Flaws { cut_short_every: Some(every), ..Flaws::default() });
            let is_unchanged = |(states, sound): (&Vec<Outcome>, &Outcome)| {
                states.first().is_some_and(|state| state.values == sound.values)
            };
            count_right(task, &found, &sound);
            assert!(every > 2 || !found.iter().zip(&sound).all(is_unchanged), "no loop was cut short");
        }
    }
}

#[test]
fn a_straggler_among_many_points_is_left_to_the_cpu() {
    let task = Task::new(Job::Homeostasis);
    let paper = Point::defaults(task.job);
    let distant = Point { k: 20_000.0, phi: 1.5, l: 1.5, sigma_w: 1.0, ..paper };
    let near = |offset: f64| {
        paper.with(Parameter::K, paper.k + 0.1 * offset).with(Parameter::Phi, paper.phi + 1e-5 * offset)
    };
    let points = Vec::from_iter((0..1100).map(f64::from).map(near).chain([distant]));
    let (alone, of_one) = counted(&task, &[distant]);
    let (found, of_all) = attempted(&task, &points, Flaws::default());
    assert!(of_all.trips < of_one.trips, "{} trips, and {} alone", of_all.trips, of_one.trips);
    assert_eq!(count_right(&task, &found[1100..], &alone), 0);
    let finished = Engine::open(Backend::Gpu).unwrap().solve(&task, &points).unwrap();
    assert_eq!(count_right(&task, &finished[1100..], &alone), 1);
    assert_eq!([finished[0][0].producer, finished[1100][0].producer], [Producer::Gpu, Producer::Cpu]);
}

#[test]
fn scattered_points_take_as_many_trips_to_the_gpu_as_the_slowest_and_change_no_result() {
    let task = Task::new(Job::Homeostasis);
    let solve = |points: &[Point]| {
        let (outcomes, count) = counted(&task, points);
        (Vec::from_iter(outcomes.into_iter().map(|outcome| outcome.values)), count.trips)
    };
    let point = |index: f64| Point {
        k: 100.0 + 90.0 * index,
        phi: 0.03 * index,
        l: 2.5 + 0.1 * index,
        ..Point::defaults(task.job)
    };
    let points = Vec::from_iter((0..40).map(f64::from).map(point));
    let (alone, trips): (Vec<_>, Vec<_>) = points.chunks(1).map(solve).unzip();
    assert_eq!(solve(&points), (alone.concat(), trips.into_iter().max().unwrap()));
}

#[test]
fn a_point_and_a_point_of_a_plane_take_no_more_kernel_work_than_they_did() {
    let work = |task: &Task, side: usize| counted(task, &plane(task.job, side)).1.work / (side * side);
    let found = map_tasks().map(|task| [work(&task, 1), work(&task, 33)]);
    let most = [[1700, 1700], [330, 60], [900, 450]];
    assert!(
        found.as_flattened().iter().zip(most.as_flattened()).all(|(found, most)| found <= most),
        "{found:?}"
    );
}

#[test]
fn a_lost_device_costs_one_warning_and_no_result() {
    let (engine, task) = (Engine::open(Backend::Gpu).unwrap(), Task::new(Job::Homeostasis));
    let solve = || engine.solve(&task, &[Point::defaults(task.job)]).unwrap().remove(0).remove(0);
    let before = solve();
    engine.take_warnings();
    engine.devices.opened_gpu().unwrap().destroy();
    let after = solve();
    assert_eq!(
        [before.producer, after.producer, solve().producer],
        [Producer::Gpu, Producer::Cpu, Producer::Cpu]
    );
    assert!(after.status == Status::Ok && gap::largest_gap(&before.values, &after.values) < task.tol);
    let warnings = engine.take_warnings();
    assert!(warnings.len() == 1 && warnings[0].contains("redone on the CPU"), "{warnings:?}");
}

#[test]
fn work_is_repeated_whenever_it_needed_a_new_shader() {
    let (engine, task) = (Engine::open(Backend::Gpu).unwrap(), Task::new(Job::Growth));
    let runs = || {
        let mut runs = 0;
        let work = || {
            runs += 1;
            engine.solve(&task, &[Point::defaults(task.job)])
        };
        engine.once_warm(work).unwrap();
        runs
    };
    assert_eq!([runs(), runs()], [2, 1]);
}
