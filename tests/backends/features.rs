//! Bumps, steps and spots of a typed law in every input and every pair of inputs.

use std::cell::Cell;
use std::f64::consts::PI;

use cryptrod::Parameter::{Imperfection, K, L, Phi, ShedRate, Stretchability, T};
use cryptrod::{Engine, Job, Point, Producer, Status, Task};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::helpers::{Row, assert_close, engine as reference, named, point, with_law};
use crate::{CPU, GPU, primary_states};

const FEEDBACK: &str = "W + phi * tanh(min(n - n_star, 0))";

/// The results of the cpu backend and of the reference path, which must both be ok.
fn on_both_paths(job: Job, law: &str, point: Point) -> [Row; 2] {
    let task = with_law(job, job.default_tolerance(), law);
    [&*CPU, &reference()].map(|engine| named(&task, &point, &primary_states(engine, &task, &[point])[0]))
}

#[test]
fn a_steady_crypt_feels_a_bump_in_the_stress_wherever_it_crosses_it() {
    let crypt = point(Job::Homeostasis, &[(L, 7.0)]);
    for found in on_both_paths(Job::Homeostasis, &format!("{FEEDBACK} + exp(-((n + 2) / 0.01)^2)"), crypt) {
        assert_close(found["sloughing_rate"], 0.112359, 1e-4, "narrow");
        assert_close(found["g_max"], 1.1822, 2e-4, "narrow");
    }
    for found in
        on_both_paths(Job::Homeostasis, &format!("{FEEDBACK} + 0.5 * exp(-((n - 27.5) / 2)^2)"), crypt)
    {
        assert_close(found["sloughing_rate"], 0.229596, 1e-4, "broad");
    }
}

#[test]
fn eigenvalues_feel_a_steep_step_in_the_stress_and_a_jump_is_refused() {
    let crypt = point(Job::Homeostasis, &[(L, 4.0), (Phi, 0.0)]);
    let task = |switch: &str| {
        let mut task = with_law(Job::Homeostasis, 1e-4, &format!("W * (0.75 + 0.25 * {switch})"));
        task.stability = true;
        task
    };
    // Without the step's own slope it would be -0.1908.
    for steepness in [1e3, 1e4, 3e4] {
        let task = task(&format!("tanh({steepness} * (n + 4))"));
        let found = named(&task, &crypt, &primary_states(&CPU, &task, &[crypt])[0]);
        assert_close(found["sigma_re"], -0.1950, 1e-3, steepness);
    }
    let refusal = CPU.solve(&task("(2 * step(n + 4) - 1)"), &[crypt]).unwrap_err();
    assert!(refusal.to_string().contains("jumps with n"), "{refusal}");
    assert!(CPU.spectrum(&task("step(n + 4)"), &crypt, 1).is_err());
}

#[test]
fn a_dense_map_feels_a_bump_in_the_stress_at_every_point() {
    let task = with_law(Job::Homeostasis, 1e-4, &format!("{FEEDBACK} + 0.5 * exp(-((n - 27.5) / 2)^2)"));
    let points = Vec::from_iter((0..33).map(|step| point(task.job, &[(K, 850.0 + f64::from(step))])));
    let found = primary_states(&CPU, &task, &points);
    for index in [5, 18, 27] {
        let expected = &primary_states(&reference(), &task, &points[index..=index])[0];
        assert_eq!(found[index].producer, Producer::Cpu);
        let [found, expected] =
            [&found[index], expected].map(|outcome| named(&task, &points[index], outcome));
        assert_close(found["sloughing_rate"], expected["sloughing_rate"], task.tol, index);
    }
}

#[test]
fn growth_stalls_at_the_first_zero_of_a_law_in_the_stress() {
    let line = point(Job::Growth, &[(T, 2.0)]);
    let first_zero = -0.3 + 0.001 * 2.0_f64.ln().sqrt();
    for (law, stall) in
        [("1 - 2 * exp(-((n + 0.3) / 0.001)^2)", first_zero), ("min(1, abs(n + 0.3) / 0.003)", -0.3)]
    {
        for found in on_both_paths(Job::Growth, law, line) {
            assert_close(found["n_base"], stall, 1e-3, law);
        }
    }
    let rod = point(Job::Development, &[(T, 1.0)]);
    for found in on_both_paths(Job::Development, "1 - 2 * exp(-((n + 3) / 0.01)^2)", rod) {
        assert_close(found["length"], 1.00003, 1e-4, "length");
    }
}

#[test]
fn a_spot_in_place_and_time_disturbs_a_steady_crypt() {
    let law = format!("{FEEDBACK} - W * max(0, 1 - ((s - 0.1) / 0.1)^2 - ((time - 30) / 0.5)^2)");
    for found in on_both_paths(Job::Recovery, &law, point(Job::Recovery, &[(L, 7.0)])) {
        assert_close(found["distance_max"], 0.0170, 2e-4, "distance_max");
        assert_close(found["t_recover"], 35.3, 5e-3, "t_recover");
    }
}

#[test]
fn a_spot_in_place_and_time_lengthens_a_settled_crypt() {
    let law = "W + 30 * max(0, 1 - ((s - 1.1) / 0.03)^2 - ((time - 77.3) / 0.3)^2)";
    let rod = point(Job::Development, &[(Phi, 0.0), (Stretchability, 0.0)]);
    for found in on_both_paths(Job::Development, law, rod) {
        assert_close(found["length"], 3.31070, 1e-3, "length");
        assert_eq!(found["settled"], 0.0);
    }
}

/// A rod whose whole state is one number, which obeys an ordinary differential equation.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Rod {
    /// With no foundation its stress is uniform, and S·ṅ = −(1 + S·n)·∫g ds.
    Line,
    /// The same, under the stepper of crypts in time. It is too soft to buckle.
    Flat,
    /// It does not stretch or shed, so l′ = ∫g ds.
    Inextensible,
}

#[derive(Clone, Copy, Debug)]
enum Shape {
    Gaussian,
    Cap,
    Step,
}

/// Where a feature lies in one input, and how wide it is.
#[derive(Clone, Copy, Debug)]
struct Extent {
    input: &'static str,
    centre: f64,
    width: f64,
}

/// A rod that grows at a background rate, and by one feature.
#[derive(Clone, Debug)]
struct Case {
    rod: Rod,
    shape: Shape,
    height: f64,
    extents: Vec<Extent>,
}

const FINAL_TIME: f64 = 2.0;
const UNIFORM_RATE: f64 = 0.5;

impl Case {
    fn law(&self) -> String {
        let each = |form: &str| {
            let offset =
                |extent: &Extent| format!("(({} - {}) / {})", extent.input, extent.centre, extent.width);
            String::from_iter(self.extents.iter().map(|extent| form.replace('X', &offset(extent))))
        };
        let feature = match self.shape {
            Shape::Gaussian => format!("exp(0{})", each(" - X^2")),
            Shape::Cap => format!("max(0, 1{})", each(" - X^2")),
            Shape::Step => format!("1{}", each(" * (1 + tanh(X)) / 2")),
        };
        let background = if self.rod == Rod::Inextensible { "W".into() } else { UNIFORM_RATE.to_string() };
        format!("{background} + {} * {feature}", self.height)
    }

    /// ∫g ds. A feature in s lies well inside the rod.
    fn growth(&self, time: f64, stress: f64, length: f64) -> f64 {
        let in_place = self.extents.iter().find(|extent| extent.input == "s");
        let offsets = self.extents.iter().filter_map(|extent| {
            let inputs = [("time", time), ("n", stress), ("l", length)];
            let (_, value) = inputs.into_iter().find(|(name, _)| *name == extent.input)?;
            Some((value - extent.centre) / extent.width)
        });
        let square: f64 = offsets.clone().map(|x| x * x).sum();
        let switched: f64 = offsets.map(|x| 0.5 * (1.0 + x.tanh())).product();
        let cap = (1.0 - square).max(0.0);
        let feature = match (self.shape, in_place) {
            (Shape::Gaussian, Some(extent)) => (-square).exp() * extent.width * PI.sqrt(),
            (Shape::Gaussian, None) => (-square).exp() * length,
            (Shape::Cap, Some(extent)) => cap.powf(1.5) * extent.width * 4.0 / 3.0,
            (Shape::Cap, None) => cap * length,
            (Shape::Step, extent) => switched * (length - extent.map_or(0.0, |extent| extent.centre)),
        };
        let background = if self.rod == Rod::Inextensible { 0.12 * PI.sqrt() } else { UNIFORM_RATE };
        background + self.height * feature
    }

    /// The final stress or length, by the classical Runge–Kutta method.
    fn right_answer(&self) -> f64 {
        const STEPS: u32 = 20_000;
        let rate = |time: f64, state: f64| match self.rod {
            Rod::Inextensible => self.growth(time, f64::NAN, state),
            Rod::Line | Rod::Flat => -(1.0 + state) * self.growth(time, state, 1.0),
        };
        let dt = FINAL_TIME / f64::from(STEPS);
        let step = |state: f64, time: f64| {
            let k1 = rate(time, state);
            let k2 = rate(time + 0.5 * dt, state + 0.5 * dt * k1);
            let k3 = rate(time + 0.5 * dt, state + 0.5 * dt * k2);
            let k4 = rate(time + dt, state + dt * k3);
            state + dt * (k1 + 2.0 * (k2 + k3) + k4) / 6.0
        };
        (0..STEPS).map(|number| dt * f64::from(number)).fold(f64::from(self.rod == Rod::Inextensible), step)
    }

    /// Whether an engine calls the rod ok. Panics if it does and is wrong.
    fn is_solved_by(&self, engine: &Engine) -> bool {
        let (job, changes, column) = match self.rod {
            Rod::Line => (Job::Growth, vec![(K, 0.0)], "n_base"),
            Rod::Flat => {
                (Job::Development, vec![(K, 0.0), (Stretchability, 1.0), (Imperfection, 0.0)], "nx_base")
            }
            Rod::Inextensible => {
                (Job::Development, vec![(K, 100.0), (Stretchability, 0.0), (ShedRate, 0.0)], "length")
            }
        };
        let task: Task = with_law(job, job.default_tolerance(), &self.law());
        let point = point(job, &changes).with(T, FINAL_TIME);
        let outcome = primary_states(engine, &task, &[point]).remove(0);
        if outcome.status == Status::Ok {
            assert_close(
                named(&task, &point, &outcome)[column],
                self.right_answer(),
                task.tol,
                (self.rod, self.law()),
            );
        }
        outcome.status == Status::Ok
    }
}

/// Features from 0.002 to 0.05 wide, on the way that the rod takes without them.
fn cases(rod: Rod, inputs: &'static [&'static str]) -> impl Strategy<Value = Case> {
    let shapes = prop::sample::select(&[Shape::Gaussian, Shape::Cap, Shape::Step][..]);
    let widths = prop::collection::vec(-2.7..-1.3_f64, 2);
    (shapes, 0.3..1.6_f64, 0.3..0.7, widths, 0.6..3.0_f64, any::<bool>()).prop_map(
        move |(shape, time, place, powers, size, inhibits)| {
            let extent = |(input, power): (&&'static str, f64)| {
                let centre = match *input {
                    "s" => place,
                    "time" => time,
                    "n" => (-UNIFORM_RATE * time).exp_m1(),
                    _ if rod == Rod::Inextensible => 1.0 + 0.12 * PI.sqrt() * time,
                    _ => 1.0,
                };
                Extent { input, centre, width: 10_f64.powf(power) }
            };
            let extents = Vec::from_iter(inputs.iter().zip(powers).map(extent));
            // A bump in the state can stop the rod. One that is narrow in s must be higher to matter as much.
            let may_stall =
                inputs.iter().any(|input| matches!(*input, "n" | "l")) && !inputs.contains(&"time");
            let height = match (shape, inputs[0]) {
                (Shape::Step, _) => 0.2 * size,
                (_, "s") => size * (0.1 / extents[0].width).min(5.0),
                _ => size,
            };
            let is_negative = inhibits && may_stall && (rod == Rod::Inextensible || !inputs.contains(&"l"));
            Case { rod, shape, height: if is_negative { -height } else { height }, extents }
        },
    )
}

/// Every input and every pair, each under every stepper that has a closed form for it.
const KINDS: [(Rod, &[&str]); 19] = [
    (Rod::Line, &["n"]),
    (Rod::Flat, &["s", "n"]),
    (Rod::Inextensible, &["s", "time"]),
    (Rod::Line, &["n", "time"]),
    (Rod::Inextensible, &["l"]),
    (Rod::Flat, &["n", "l"]),
    (Rod::Inextensible, &["s", "l"]),
    (Rod::Inextensible, &["l", "time"]),
    (Rod::Line, &["s"]),
    (Rod::Flat, &["time"]),
    (Rod::Line, &["time"]),
    (Rod::Line, &["s", "n"]),
    (Rod::Line, &["s", "time"]),
    (Rod::Flat, &["s"]),
    (Rod::Flat, &["n"]),
    (Rod::Flat, &["s", "time"]),
    (Rod::Flat, &["n", "time"]),
    (Rod::Inextensible, &["s"]),
    (Rod::Inextensible, &["time"]),
];

fn assert_no_wrong_ok(engine: &Engine, kinds: &[(Rod, &'static [&'static str])], each: u32, seed: u64) {
    let solved = Cell::new(0);
    for ((rod, inputs), seed) in kinds.iter().zip(seed..) {
        let config = Config {
            cases: each,
            rng_seed: RngSeed::Fixed(seed),
            failure_persistence: None,
            ..Config::default()
        };
        let outcome = TestRunner::new(config).run(&cases(*rod, inputs).no_shrink(), |case| {
            solved.set(solved.get() + u32::from(case.is_solved_by(engine)));
            Ok(())
        });
        outcome.unwrap();
    }
    let drawn = each * kinds.len() as u32;
    assert!(10 * solved.get() >= 9 * drawn, "only {} of {drawn} are ok", solved.get());
}

#[test]
fn random_features_in_any_inputs_never_give_a_wrong_ok_on_the_cpu() {
    assert_no_wrong_ok(&CPU, &KINDS, 3, 100);
}

/// Each law costs a compilation, so these are the two that read the stress through kernels of their own.
#[test]
fn random_features_in_any_inputs_never_give_a_wrong_ok_on_the_gpu() {
    assert_no_wrong_ok(&GPU, &KINDS[..2], 1, 200);
}

#[test]
fn random_features_in_any_inputs_never_give_a_wrong_ok_on_the_reference_path() {
    assert_no_wrong_ok(&reference(), &KINDS[..10], 1, 300);
}
