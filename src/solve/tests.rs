//! The host algorithms from the inside: orders, work, and what happens when a device fails.

use std::cell::Cell;
use std::rc::Rc;

use super::batch::{Batch, Kernels};
use super::morphogenesis::rod::{Rod, Setting};
use super::morphogenesis::stepper::backward_difference;
use super::steady::crypt::BENDING;
use super::steady::curves::Curves;
use super::steady::first_guess::paper_crypt;
use super::steady::newton::{Freedom, correct};
use super::steady::{family, primary, transfer};
use super::*;
use crate::backend::cpu::Cpu;
use crate::backend::{Device, Group};
use crate::model::{GrowthModel, Job, Point, Precision, Producer, Status, Task, evenly_spaced};

fn in_f64<T>(job: impl AsyncFnOnce(Kernels) -> T) -> T {
    let (growth, cpu) = (GrowthModel::default(), Cpu::best());
    let batch = Batch::new(&cpu, &growth, None);
    batch.run_one(job(batch.kernels(Precision::F64))).unwrap()
}

#[test]
fn shooting_is_of_seventh_order_or_better() {
    let point =
        Point { k: 100.0, phi: 0.0, l: 2.0, sigma_w: 0.6, rho: 2.0, ..Point::defaults(Job::Homeostasis) };
    let errors = in_f64(async |kernels| {
        let crypt = family::primary_crypt(kernels, &point).await.unwrap();
        let mut forces = Vec::new();
        for segments in [16, 32, 128] {
            let ends: Vec<f64> = evenly_spaced(point.l, segments + 1).collect();
            let guess = transfer::onto(&Curves::of(kernels.sampler, &crypt), &ends);
            forces
                .push(correct(kernels, guess, Freedom::None, 1e-12).await.unwrap().crypt.quad(0, BENDING)[2]);
        }
        [forces[0] - forces[2], forces[1] - forces[2]]
    });
    assert!((errors[0] / errors[1]).abs().log2() > 6.5, "{errors:?}");
}

#[test]
fn the_first_guess_is_the_papers_crypt_grown_from_flat() {
    let paper = Point::defaults(Job::Homeostasis);
    let [grown, guessed] = in_f64(async |kernels| {
        let flat = primary::from_flat(kernels, Point { l: 1.01, ..paper }).await.ok().flatten().unwrap();
        let grown = primary::follow(kernels, flat, paper).await.ok().flatten().unwrap();
        let corrected = correct(kernels, paper_crypt(paper), Freedom::None, 1e-9).await.unwrap();
        assert!(corrected.first_correction < 1e-3);
        [grown, corrected.crypt]
    });
    assert!(grown.likeness().is_same_state(&guessed.likeness()));
    let length: f64 = (0..guessed.segments()).map(|segment| guessed.length_of(segment)).sum();
    assert!((length - paper.l).abs() < 1e-14);
}

#[test]
fn the_growing_rods_time_step_is_of_third_order_on_uneven_steps() {
    let error = |dt: f64| {
        let past =
            [0.0, -0.7, -1.9].map(|steps| Rod { t: steps * dt, shape: Vec::new(), material: Vec::new() });
        let (beta, weights) = backward_difference(&past, dt);
        past.iter().zip(weights).map(|(rod, weight)| weight * rod.t.exp()).sum::<f64>() / (1.0 - beta)
            - dt.exp()
    };
    let local_order = (error(0.02) / error(0.01)).log2();
    assert!((local_order - 4.0).abs() < 0.05, "{local_order}");
}

#[test]
fn a_flat_rod_loses_elastic_stability_at_its_buckling_load() {
    for (half_width, critical) in [(0.5, 98.209), (1.0, 67.272)] {
        let point = Point { half_width, stretchability: 1e-8, ..Point::defaults(Job::Morphogenesis) };
        let holds = |load: f64| {
            in_f64(async |kernels| {
                let setting = Setting {
                    kernels,
                    point,
                    ends: evenly_spaced(half_width, 17).collect(),
                    least_angle: 1.0,
                };
                let mut rod = setting.flat();
                rod.material
                    .iter_mut()
                    .step_by(3)
                    .for_each(|gamma| *gamma = [1.0 / (1.0 - point.stretchability * load); 4]);
                let material = rod.material.clone();
                let (rod, _) = setting.balance(rod, &material, 0.0, 1e-6).await.unwrap();
                assert!((rod.load() - load).abs() < 1e-4);
                setting.holds_when_frozen(&rod).await
            })
        };
        assert!(holds(1.0) && holds(0.9999 * critical));
        assert!(!holds(1.0001 * critical) && !holds(3.0 * critical));
    }
}

#[derive(Clone, Copy, Default)]
struct Count {
    /// Segments, or quads of cells, times steps.
    work: usize,
    trips: usize,
}

/// The CPU in the place of a GPU.
struct Counting(Box<dyn Device>, Rc<Cell<Count>>);

impl Device for Counting {
    fn lanes(&self, precision: Precision) -> usize {
        self.0.lanes(precision)
    }

    fn run(&mut self, groups: &mut [&mut Group]) -> crate::Result<()> {
        let work: usize =
            groups.iter().map(|group| group.len() * group.launch.size * group.launch.steps).sum();
        self.1.update(|count| Count { work: count.work + work, trips: count.trips + 1 });
        self.0.run(groups)
    }
}

#[test]
fn many_points_take_as_many_trips_to_the_gpu_as_the_slowest_and_change_no_result() {
    let task = Task::new(Job::Homeostasis);
    let solve = |points: &[Point]| {
        let (cpu, count) = (Cpu::best(), Rc::new(Cell::new(Count::default())));
        let batch = Batch::new(
            &cpu,
            &task.growth,
            Some(Box::new(Counting(cpu.device(&task.growth), Rc::clone(&count)))),
        );
        let kernels = batch.kernels(Precision::F32);
        let states =
            batch.run(points.iter().map(|point| family::solve(kernels, &task, [point].into_iter()))).unwrap();
        (Vec::from_iter(states.into_iter().map(|states| states[0][0].values.clone())), count.get().trips)
    };
    let point = |place: f64| Point {
        k: 100.0 + 90.0 * place,
        phi: 0.03 * place,
        l: 2.5 + 0.1 * place,
        ..Point::defaults(task.job)
    };
    let points = Vec::from_iter((0..40).map(f64::from).map(point));
    let (alone, trips): (Vec<_>, Vec<_>) = points.chunks(1).map(solve).unzip();
    assert_eq!(solve(&points), (alone.concat(), trips.into_iter().max().unwrap()));
}

#[test]
fn the_papers_points_take_no_more_kernel_work_than_they_did() {
    let work = |task: &Task| {
        let (cpu, count) = (Cpu::best(), Rc::new(Cell::new(Count::default())));
        let batch = Batch::new(
            &cpu,
            &task.growth,
            Some(Box::new(Counting(cpu.device(&task.growth), Rc::clone(&count)))),
        );
        let (kernels, point) = (
            batch.kernels(Precision::F32),
            Point { l: 4.0, k: 500.0, phi: 1.0, ..Point::defaults(task.job) },
        );
        let outcome = batch.run_one(async {
            match task.job {
                Job::Growth => growth::solve(kernels, task, &point).await,
                _ => family::solve(kernels, task, [&point].into_iter()).await.remove(0).remove(0),
            }
        });
        assert_eq!(outcome.unwrap().status, Status::Ok);
        count.get().work
    };
    let steady = Task::new(Job::Homeostasis);
    let found = [work(&Task::new(Job::Growth)), work(&steady), work(&Task { stability: true, ..steady })];
    assert!(found.iter().zip([1700, 330, 900]).all(|(found, most)| *found <= most), "{found:?}");
}

#[test]
fn a_lost_device_costs_a_warning_and_no_result() {
    let (engine, task) = (Engine::open(Backend::Gpu).unwrap(), Task::new(Job::Homeostasis));
    let solve = || engine.solve(&task, &[Point::defaults(task.job)]).unwrap().remove(0).remove(0);
    let before = solve();
    engine.take_warnings();
    engine.gpu.as_ref().unwrap().destroy();
    let after = solve();
    assert_eq!([before.producer, after.producer], [Producer::Gpu, Producer::Cpu]);
    assert!(after.status == Status::Ok && gap::largest_gap(&before.values, &after.values) < task.tol);
    assert!(engine.take_warnings()[0].contains("redone on the CPU"));
}

#[test]
fn work_is_repeated_whenever_it_needed_a_new_shader() {
    let (engine, task) = (Engine::open(Backend::Gpu).unwrap(), Task::new(Job::Growth));
    let runs_for = |k, phi| {
        let mut runs = 0;
        let point = Point { k, phi, ..Point::defaults(task.job) };
        let work = || {
            runs += 1;
            engine.solve(&task, &[point])
        };
        engine.once_warm(work).unwrap();
        runs
    };
    // The stiff line takes more cells than the first shader holds.
    assert_eq!([runs_for(1.0, 0.1), runs_for(1.0, 0.1), runs_for(3911.0, 50.0)], [2, 1, 2]);
}
