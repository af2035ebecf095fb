//! What a lab measures of a crypt: against a table, a quadrature of tight profiles, and the reference path.

use cryptrod::{Backend, Engine, GrowthModel, Job, Parameter, Point, Producer, Status, Table, Task};

use crate::helpers::{assert_close, named};
use crate::{CPU, engines, primary_states};

const NAMES: [&str; 8] = [
    "base_radius",
    "mid_width",
    "neck_width",
    "lumen_area",
    "rest_length",
    "growth_zone",
    "transit_time",
    "traction_max",
];

fn measured(job: Job) -> Task {
    let mut task = Task::new(job);
    task.measures = true;
    task
}

fn assert_same(found: f64, right: f64, tol: f64, place: impl std::fmt::Debug) {
    if !(found.is_nan() && right.is_nan()) {
        assert_close(found, right, tol, place);
    }
}

#[test]
fn the_papers_crypt_and_one_with_a_neck_have_their_measures_on_every_backend() {
    let mut task = measured(Job::Homeostasis);
    task.stability = true;
    let paper = Point::defaults(task.job);
    let points = [paper, paper.with(Parameter::K, 8.0).with(Parameter::L, 3.0)];
    let right = [0.43758, 1.41538, f64::NAN, 9.15494, 6.75643, 0.32945, 57.688, 10.4103];
    let reference = Engine::open(Backend::Reference).unwrap();
    for (engine, producer) in engines().into_iter().chain([(&reference, Producer::Reference)]) {
        let outcomes = primary_states(engine, &task, &points);
        let found = named(&task, &paper, &outcomes[0]);
        NAMES
            .iter()
            .zip(right)
            .for_each(|(name, right)| assert_same(found[*name], right, task.tol, (name, producer)));
        assert_eq!((found["realistic"], outcomes[0].producer), (1.0, producer));
        assert_close(named(&task, &points[1], &outcomes[1])["neck_width"], 0.90091, task.tol, producer);
    }
}

/// The measures by their definitions, from a profile with many even samples.
fn by_quadrature(profile: &Table, point: &Point) -> [f64; 8] {
    let column = |name: &str| profile.values(name).unwrap();
    let [s, x, y, theta, g, u] = ["s", "x", "y", "theta", "g", "velocity"].map(column);
    let last = s.len() - 1;
    let material =
        |name: &str, plain: f64, index: usize| profile.values(name).map_or(plain, |values| values[index]);
    let stretch = |index: usize| {
        let stress = column("nx")[index] * theta[index].cos() + column("ny")[index] * theta[index].sin();
        1.0 + point.stretchability * stress / material("stiffness", 1.0, index)
    };
    let running = |f: &dyn Fn(usize) -> f64| {
        let sums = (0..last).scan(0.0, |sum, index| {
            *sum += 0.5 * s[1] * (f(index) + f(index + 1));
            Some(*sum)
        });
        Vec::from_iter([0.0].into_iter().chain(sums))
    };
    // The value of `of` where `values` first reach `level`.
    let where_reached = |values: &[f64], level: f64, of: &[f64]| {
        let after = values.iter().position(|value| *value >= level).unwrap();
        let share = (level - values[after - 1]) / (values[after] - values[after - 1]);
        of[after - 1] + share * (of[after] - of[after - 1])
    };
    let grown = running(&|index| g[index].max(0.0));
    let zone = where_reached(&grown, 0.9 * grown[last], s);
    let is_on_way = |index: usize| s[index] > zone - s[1];
    let time = running(&|index| if is_on_way(index) { u[index].recip() } else { 0.0 });
    let flows_outward = (0..=last).all(|index| !is_on_way(index) || u[index] > 0.0);
    let necks = (1..last).filter(|index| x[*index] < x[index - 1] && x[*index] <= x[index + 1]);
    let traction = |index: usize| {
        let offset = (x[index] - column("px")[index]).hypot(y[index] - column("py")[index]);
        point.k * material("attachment", 1.0, index) * offset
    };
    [
        stretch(0) / (column("m")[0] / material("stiffness", 1.0, 0) + material("curvature", 0.0, 0)),
        2.0 * where_reached(y, 0.5 * y[0], x),
        necks.map(|index| 2.0 * x[index]).fold(f64::NAN, f64::min),
        running(&|index| 2.0 * x[index] * theta[index].sin())[last],
        running(&|index| stretch(index).recip())[last],
        zone,
        if flows_outward { time[last] - where_reached(s, zone, &time) } else { f64::NAN },
        (0..=last).map(traction).fold(0.0, f64::max),
    ]
}

#[test]
fn the_measures_of_random_crypts_are_those_of_their_tight_profiles() {
    let tissue = GrowthModel::default().with_stiffness("1 - 0.4 * W", &[]).unwrap();
    let tissue = tissue.with_attachment("1 + W", &[]).unwrap().with_curvature("W", &[]).unwrap();
    for (growth, delay, count) in [(GrowthModel::default(), 0.0, 60), (tissue, 0.5, 40)] {
        // Irrational steps spread the points evenly.
        let point = |index: f64| {
            let share = |root: f64| (index * f64::sqrt(root)).fract();
            let values = [
                (Parameter::K, 8.0 * 500.0_f64.powf(share(2.0))),
                (Parameter::Phi, 1.5 * share(3.0)),
                (Parameter::L, 2.2 + 4.0 * share(5.0)),
                (Parameter::SigmaW, 0.15 + 0.35 * share(7.0)),
                (Parameter::Delay, delay * share(11.0)),
            ];
            values.into_iter().fold(Point::defaults(Job::Homeostasis), |point, (parameter, value)| {
                point.with(parameter, value)
            })
        };
        let points = Vec::from_iter((1..=count).map(f64::from).map(point));
        let mut task = measured(Job::Homeostasis);
        task.growth = growth.clone();
        for (point, outcome) in points.iter().zip(primary_states(&CPU, &task, &points)) {
            assert_eq!(outcome.status, Status::Ok, "{point:?}");
            let length = point.l;
            let positions = Vec::from_iter((0..=8000).map(|index| length * f64::from(index) / 8000.0));
            let mut tight = Task::new(task.job).with_profile_at(&positions);
            tight.tol = 1e-6;
            tight.growth = growth.clone();
            let profile = primary_states(&CPU, &tight, &[*point]).remove(0).profile.unwrap();
            let found = named(&task, point, &outcome);
            for (name, right) in NAMES.iter().zip(by_quadrature(&profile, point)) {
                assert_same(found[*name], right, task.tol, (name, point));
            }
        }
    }
}

#[test]
fn a_crypt_in_time_has_the_measures_and_the_traction_of_the_reference_path() {
    let reference = Engine::open(Backend::Reference).unwrap();
    for (job, t) in [(Job::Morphogenesis, 3.0), (Job::Development, 8.0), (Job::Recovery, 1.5)] {
        let task = measured(job).with_profile_at(&[0.1, 0.7]);
        let mut point = Point::defaults(job).with(Parameter::T, t);
        if job == Job::Recovery {
            point = point
                .with(Parameter::L, 3.0)
                .with(Parameter::InjuryTo, 0.1)
                .with(Parameter::InjuryFactor, 0.8);
        }
        let [found, right] =
            [&*CPU, &reference].map(|engine| primary_states(engine, &task, &[point]).remove(0));
        assert_eq!((found.status, found.producer), (Status::Ok, Producer::Cpu), "{job:?}");
        assert_eq!(task.result_names().contains(&"transit_time"), job != Job::Morphogenesis);
        for (index, name) in task.result_names().iter().enumerate().filter(|(_, name)| NAMES.contains(name)) {
            assert_same(found.values[index], right.values[index], task.tol, (name, job));
        }
        for name in ["n", "traction"] {
            let [found, right] =
                [&found, &right].map(|outcome| outcome.profile.as_ref().unwrap().values(name).unwrap());
            found
                .iter()
                .zip(right)
                .for_each(|(found, right)| assert_close(*found, *right, task.tol, (name, job)));
        }
    }
}

#[test]
fn cells_that_have_come_in_at_the_top_leave_no_peak_of_traction() {
    let mut task = measured(Job::Recovery);
    task.growth = task.growth.with_treatment("g * (1 - between(time, 0, 0.25))", &[]).unwrap();
    let crypt =
        Point::defaults(task.job).with(Parameter::L, 3.0).with(Parameter::Rho, 5.0).with(Parameter::T, 0.5);
    for engine in [&*CPU, &Engine::open(Backend::Reference).unwrap()] {
        let found = named(&task, &crypt, &primary_states(engine, &task, &[crypt])[0]);
        assert!(found["traction_max"].is_nan() && found["lumen_area"] > 0.0, "{found:?}");
    }
}
