//! The gpu and cpu backends against outside tables, closed forms and the reference path.
//! The gpu tests need an adapter, and fail without one.

mod branches;
mod extended;
mod extended_line;
mod features;
#[allow(dead_code, reason = "shared with the tests of the reference path")]
#[path = "../reference_path/helpers.rs"]
mod helpers;
mod in_time;
mod laws;
mod maps;
mod measures;
mod properties;
mod tables;
mod treatments;

use std::sync::LazyLock;

use cryptrod::{Backend, Engine, Job, Outcome, Point, Precision, Producer, Status, Task};

/// Shared, so that each shader is compiled once.
static GPU: LazyLock<Engine> = LazyLock::new(|| Engine::open(Backend::Gpu).unwrap());
static CPU: LazyLock<Engine> = LazyLock::new(|| Engine::open(Backend::Cpu).unwrap());

fn engines() -> [(&'static Engine, Producer); 2] {
    [(&CPU, Producer::Cpu), (&GPU, Producer::Gpu)]
}

fn with_stability() -> Task {
    let mut task = Task::new(Job::Homeostasis);
    task.stability = true;
    task
}

fn primary_states(engine: &Engine, task: &Task, points: &[Point]) -> Vec<Outcome> {
    engine.solve(task, points).unwrap().into_iter().map(|mut states| states.remove(0)).collect()
}

/// Every row is ok and right, and nine in ten come from the backend's own kernels.
fn assert_rows((engine, producer): (&Engine, Producer), task: &Task, rows: &[helpers::Row], accuracy: f64) {
    let points: Vec<Point> = rows.iter().map(|row| helpers::point_of(task.job, row)).collect();
    let outcomes = primary_states(engine, task, &points);
    for ((row, point), outcome) in rows.iter().zip(&points).zip(&outcomes) {
        helpers::assert_columns_match(task, &helpers::named(task, point, outcome), row, accuracy);
        assert_ne!(outcome.producer, Producer::Reference, "{point:?}");
    }
    // So fast an instability needs f64, which a GPU leaves to the CPU for so few points.
    let needs_f64 = |point: &Point, outcome: &Outcome| {
        helpers::named(task, point, outcome).get("sigma_re").is_some_and(|rate| *rate > point.rho)
    };
    // OpenGL has no f64, and leaves a tight tolerance to the CPU too.
    let lacks_f64 = task.tol < task.job.default_tolerance() && !cryptrod::list_adapters()[0].contains("f64");
    let is_own = |(point, outcome): &(&Point, &Outcome)| {
        outcome.producer == producer
            || needs_f64(point, outcome)
            || lacks_f64 && outcome.precision == Precision::F64
    };
    let own = points.iter().zip(&outcomes).filter(is_own).count();
    assert!(
        10 * own >= 9 * rows.len(),
        "only {own} of {} from {producer:?}: {:?}",
        rows.len(),
        engine.take_warnings()
    );
}

fn assert_table(task: &Task, table: &str, accuracy: f64) {
    engines().into_iter().for_each(|engine| assert_rows(engine, task, &helpers::rows(table), accuracy));
}

/// The reference path is asked for this share of the tolerance.
const REFERENCE_SHARE: f64 = 0.1;

fn expected_states(task: &Task, points: &[Point]) -> Vec<Outcome> {
    let mut tight = task.clone();
    tight.tol *= REFERENCE_SHARE;
    primary_states(&helpers::engine(), &tight, points)
}

/// A backend's own kernels find the reference path's states, with their profiles.
fn assert_states(engine: &Engine, task: &Task, points: &[Point], expected: &[Outcome]) {
    let tol = (1.0 + REFERENCE_SHARE) * task.tol;
    let assert_alike = |found: f64, expected: f64, tol: f64, what: (&str, &Point)| {
        if !(found.is_nan() && expected.is_nan()) {
            helpers::assert_close(found, expected, tol, what);
        }
    };
    for ((point, found), expected) in points.iter().zip(primary_states(engine, task, points)).zip(expected) {
        assert_eq!(found.status, expected.status, "{point:?}");
        assert_ne!(found.producer, Producer::Reference, "{point:?}");
        if found.status == Status::BranchTurnsBack {
            helpers::assert_close(found.fold_l, expected.fold_l, 1e-3, point);
            continue;
        }
        for column in expected.profile.iter().flat_map(|profile| &profile.columns) {
            let own = helpers::column(found.profile.as_ref().unwrap(), &column.name);
            own.iter()
                .zip(&column.values)
                .for_each(|(a, b)| assert_alike(*a, *b, tol, (&column.name, point)));
        }
        let (found, expected) = (helpers::named(task, point, &found), helpers::named(task, point, expected));
        let peak_ties = expected.get("g_max").is_some_and(|peak| peak - expected["g_base"] < task.tol);
        for name in found.keys().filter(|name| *name != "s_peak" || !peak_ties) {
            let slack = if name.starts_with("sigma") || name.ends_with("_det") { 10.0 } else { 1.0 };
            assert_alike(found[name], expected[name], slack * tol, (name, point));
        }
    }
}

fn assert_agreement_on(engine: &Engine, task: &Task, points: &[Point]) {
    assert_states(engine, task, points, &expected_states(task, points));
}
