//! Dense maps, whose points start from their neighbours, against the same points solved singly.

use cryptrod::{GrowthModel, Job, Outcome, Parameter, Point, Producer, Settings, Status, Sweep, Task};

use crate::helpers::{assert_close, named};
use crate::{CPU, engines, primary_states, with_stability};

fn axis(parameter: Parameter, from: f64, to: f64, count: usize) -> Vec<(Parameter, f64)> {
    (0..count).map(|index| (parameter, from + (to - from) * index as f64 / (count - 1) as f64)).collect()
}

/// The last axis is the fastest.
fn grid(base: Point, axes: &[Vec<(Parameter, f64)>]) -> Vec<Point> {
    axes.iter().fold(vec![base], |points, axis| {
        points
            .iter()
            .flat_map(|point| axis.iter().map(|(parameter, value)| point.with(*parameter, *value)))
            .collect()
    })
}

fn assert_same_values(task: &Task, point: &Point, mapped: &Outcome, single: &Outcome) {
    let (found, expected) = (named(task, point, mapped), named(task, point, single));
    let peak_ties = expected["g_max"] - expected["g_base"] < task.tol;
    for name in found.keys().filter(|name| *name != "s_peak" || !peak_ties) {
        let slack = if name.starts_with("sigma") { 10.0 } else { 1.0 };
        assert_close(found[name], expected[name], slack * task.tol, (name, mapped.producer, point));
    }
}

/// Returns the single outcomes.
fn assert_same_as_singly(task: &Task, points: &[Point]) -> Vec<Outcome> {
    let singly: Vec<Outcome> = points.chunks(1).flat_map(|point| primary_states(&CPU, task, point)).collect();
    for (engine, producer) in engines() {
        let mapped = primary_states(engine, task, points);
        let mut borrowed = 0;
        for ((point, mapped), single) in points.iter().zip(&mapped).zip(&singly) {
            assert_eq!(mapped.status, single.status, "{producer:?}, {point:?}");
            if single.status != Status::Ok {
                continue;
            }
            borrowed += usize::from(mapped.values != single.values);
            assert_same_values(task, point, mapped, single);
        }
        // On one backend, a point that took its whole path would have the very same digits.
        assert!(
            3 * borrowed > points.len(),
            "only {borrowed} of {} points started from neighbours",
            points.len()
        );
    }
    singly
}

fn values(task: &Task, points: &[Point], outcomes: &[Outcome], name: &str) -> Vec<f64> {
    points.iter().zip(outcomes).map(|(point, outcome)| named(task, point, outcome)[name]).collect()
}

#[test]
fn a_map_across_the_folds_keeps_to_the_primary_state() {
    let task = Task::new(Job::Homeostasis);
    let points = grid(
        Point::defaults(task.job),
        &[axis(Parameter::K, 700.0, 1100.0, 21), axis(Parameter::L, 1.45, 1.85, 61)],
    );
    let depths = values(&task, &points, &assert_same_as_singly(&task, &points), "depth");
    let largest_step = depths
        .chunks(61)
        .flat_map(|row| row.windows(2))
        .map(|pair| (pair[1] - pair[0]).abs())
        .fold(0.0, f64::max);
    assert!(largest_step > 0.04, "the primary state jumps nowhere on this map: {largest_step}");
}

#[test]
fn a_map_across_the_hopf_curve_counts_each_points_own_roots() {
    let task = with_stability();
    let points = grid(
        Point::defaults(task.job),
        &[axis(Parameter::K, 1200.0, 4000.0, 25), axis(Parameter::Phi, 0.0, 0.6, 25)],
    );
    let unstable = values(&task, &points, &assert_same_as_singly(&task, &points), "n_unstable");
    assert!(
        [0.0, 2.0].iter().all(|count| unstable.iter().filter(|own| *own == count).count() > 50),
        "{unstable:?}"
    );
}

#[test]
fn a_strip_one_pixel_wide_has_its_own_stability() {
    // The second strip lies just across the Hopf curve, and changes the state too little to spoil its neighbours' guess.
    let strip = "exp(-((a - 0.525) / 0.004)^2)";
    let start = Point::defaults(Job::Homeostasis).with(Parameter::Phi, 0.0).with(Parameter::K, 500.0);
    let branch = CPU.branch(&with_stability(), &start, Parameter::K, 1700.0).unwrap();
    let hopf =
        (0..branch.rows()).find(|row| branch.column("event").unwrap().label(*row) == Some("hopf")).unwrap();
    let just_stable = 0.997 * branch.values("k").unwrap()[hopf];
    for (height, k, [inside, outside]) in [(2.0, 1700.0, [0.0, 2.0]), (0.02, just_stable, [2.0, 0.0])] {
        let law = format!("W * (1 + {height} * {strip})");
        let mut task = with_stability();
        task.growth = GrowthModel::default().with_expression(&law, &["a".into()]).unwrap();
        let base = Point::defaults(task.job).with(Parameter::Phi, 0.0);
        let points = grid(base, &[axis(Parameter::K, k - 2.0, k, 5), axis(Parameter::User(0), 0.0, 1.0, 41)]);
        let unstable = values(&task, &points, &assert_same_as_singly(&task, &points), "n_unstable");
        let expected = (0..41).map(|index| if index == 21 { inside } else { outside });
        assert!(
            unstable.chunks(41).all(|row| row.iter().copied().eq(expected.clone())),
            "{law}: {unstable:?}"
        );
    }
}

#[test]
fn a_plane_with_further_axes_and_a_ragged_start_is_solved_like_its_points() {
    let task = Task::new(Job::Homeostasis);
    let axes = [
        axis(Parameter::Phi, 0.2, 1.2, 14),
        axis(Parameter::SigmaW, 0.2, 0.4, 14),
        axis(Parameter::Law, 1.0, 2.0, 2),
    ];
    assert_same_as_singly(&task, &grid(Point::defaults(task.job), &axes)[3..]);
}

#[test]
fn a_map_with_a_delay_and_a_material_starts_from_neighbours_too() {
    let mut extended = with_stability();
    extended.growth = GrowthModel::default().with_stiffness("1 - 0.5 * W", &[]).unwrap();
    let axes = [axis(Parameter::K, 500.0, 700.0, 13), axis(Parameter::Phi, 0.5, 0.7, 13)];
    assert_same_as_singly(&extended, &grid(Point::defaults(extended.job).with(Parameter::Delay, 0.4), &axes));
}

#[test]
fn a_large_batch_on_the_gpu_has_the_values_of_its_points_solved_singly() {
    let tasks = [Task::new(Job::Growth), Task::new(Job::Homeostasis), with_stability()];
    for task in &tasks {
        let axes = [axis(Parameter::K, 1000.0, 3000.0, 80), axis(Parameter::Phi, 0.0, 1.0, 80)];
        let points = grid(Point::defaults(task.job), &axes);
        let mapped = primary_states(&crate::GPU, task, &points);
        let on_gpu =
            mapped.iter().filter(|state| state.status == Status::Ok && state.producer == Producer::Gpu);
        assert!(on_gpu.count() >= 6300);
        for (point, mapped) in points.iter().zip(&mapped).step_by(13) {
            assert_same_values(task, point, mapped, &primary_states(&CPU, task, &[*point])[0]);
        }
    }
}

#[test]
fn few_bytes_and_few_trips_serve_each_point_of_a_plane() {
    let steady = Settings::new(Job::Homeostasis).with("k", "log:400:1600:64").with("phi", "lin:0.5:1:64");
    let mut stability = steady.clone();
    stability.stability = true;
    let line = Settings::new(Job::Growth).with("k", "log:1:1e4:64").with("phi", "log:0.1:100:64");
    for (settings, most_bytes, most_trips) in [(steady, 2000, 60), (stability, 5000, 250), (line, 1000, 20)] {
        // An engine of its own counts no other test's traffic. Its first run also checks the shaders.
        let (study, engine) =
            (settings.study().unwrap(), cryptrod::Engine::open(cryptrod::Backend::Gpu).unwrap());
        let run = || Sweep::new(&study, &engine).self_check(false).collect().unwrap().1;
        let (_, summary) = (run(), run());
        let on_gpu: u64 =
            summary.backends.iter().filter(|((by, _), _)| *by == Producer::Gpu).map(|entry| entry.1).sum();
        assert!(10 * on_gpu > 9 * summary.points, "{summary:?}");
        let bytes = summary.bytes / summary.points;
        assert!(
            (100..=most_bytes).contains(&bytes) && summary.trips <= most_trips,
            "{bytes} bytes, {} trips",
            summary.trips
        );
    }
}
