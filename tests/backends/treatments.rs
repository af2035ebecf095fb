//! Jumps in a law, treatments, and recovery at a free length.

use std::f64::consts::{E, PI};

use cryptrod::Parameter::{
    InjuryDuration, InjuryFactor, InjuryFrom, InjuryStart, InjuryTo, K, L, Law, Phi, ShedRate,
    Stretchability, T,
};
use cryptrod::{Engine, GrowthModel, Job, Parameter, Point, Producer, Status, Task};

use crate::helpers::{Row, assert_close, column, engine as reference, named, point, rows, with_law};
use crate::{CPU, GPU, assert_agreement_on, primary_states};

const TABULATED: &str = "g*(1 - kill*between(time, 0.5, 1.5)) + boost*exp(-((origin - 0.25)/0.12)^2)";

fn treated(job: Job, treatment: &str) -> Task {
    let mut task = Task::new(job);
    task.growth = GrowthModel::default().with_treatment(treatment, &[]).unwrap();
    task
}

fn freed(mut task: Task) -> Task {
    task.growth = task.growth.with_free_length().unwrap();
    task
}

fn solved(engine: &Engine, task: &Task, point: &Point) -> Row {
    named(task, point, &primary_states(engine, task, &[*point])[0])
}

fn assert_treatment_tables(engine: &Engine, producer: Producer) {
    let mut fixed = Task::new(Job::Recovery).with_profile_at(&[0.3, 0.6, 1.0]);
    fixed.growth = fixed.growth.with_treatment(TABULATED, &["kill".into(), "boost".into()]).unwrap();
    for (task, table) in [(fixed.clone(), "treatment"), (freed(fixed), "treatment_free")] {
        let rows = rows(table);
        let point_of = |row: &Row| {
            let point = crate::helpers::point_of(task.job, row);
            point.with(Parameter::User(0), row["kill"]).with(Parameter::User(1), row["boost"])
        };
        let points = Vec::from_iter(rows.iter().map(point_of));
        // A whole profile may need f64, in which so few points are left to the CPU.
        let mut without_profile = task.clone();
        without_profile.profile_samples = 0;
        let outcomes = [&without_profile, &task].map(|task| primary_states(engine, task, &points));
        assert_eq!(outcomes[1][0].producer, producer);
        for (index, (row, point)) in rows.iter().zip(&points).enumerate() {
            let found = named(&task, point, &outcomes[0][index]);
            assert_eq!(outcomes[0][index].producer, producer);
            for name in ["length", "depth", "sloughing_rate", "grown", "shed"] {
                assert_close(found[name], row[name], task.tol + 2e-4, (table, name, row));
            }
            let origins = column(outcomes[1][index].profile.as_ref().unwrap(), "origin");
            for (origin, name) in origins.iter().zip(["origin_at_0.3", "origin_at_0.6", "origin_at_1"]) {
                assert_close(*origin, row[name], task.tol + 2e-4, (table, name, row));
            }
        }
    }
}

#[test]
fn doses_and_clones_match_their_tables_on_the_cpu() {
    assert_treatment_tables(&CPU, Producer::Cpu);
}

#[test]
fn doses_and_clones_match_their_tables_on_the_gpu() {
    assert_treatment_tables(&GPU, Producer::Gpu);
}

#[test]
fn doses_and_clones_match_their_tables_on_the_reference_path() {
    assert_treatment_tables(&reference(), Producer::Reference);
}

#[test]
fn the_untreated_rate_as_a_treatment_changes_nothing_and_its_origin_is_the_steady_history() {
    let crypt = point(Job::Recovery, &[(L, 4.0), (T, 3.0)]);
    let mut steady = Task::new(Job::Homeostasis);
    steady.profile_samples = 801;
    let state = primary_states(&CPU, &steady, &[point(steady.job, &[(L, 4.0)])]).remove(0);
    let history = cryptrod::History::new(state.profile.as_ref().unwrap()).unwrap();
    let state = named(&steady, &crypt, &state);
    let fixed = treated(Job::Recovery, "g").with_profile_at(&[0.2, 1.0, 3.5]);
    for task in [fixed.clone(), freed(fixed)] {
        let outcome = primary_states(&CPU, &task, &[crypt]).remove(0);
        let found = named(&task, &crypt, &outcome);
        assert!(found["distance_max"] < 1e-4, "{found:?}");
        assert_close(found["length"], 4.0, 1e-4, "length");
        for name in ["grown", "shed"] {
            assert_close(found[name], 3.0 * state["sloughing_rate"], task.tol, name);
        }
        let profile = outcome.profile.unwrap();
        for (s, origin) in column(&profile, "s").iter().zip(column(&profile, "origin")) {
            assert_close(history.s0(*origin, 0.0), history.s0(*s, 3.0), 2e-4, s);
        }
    }
}

#[test]
fn an_injury_is_the_same_within_a_treatment_and_whenever_it_starts() {
    let injury = [
        (L, 3.0),
        (InjuryFrom, 0.1),
        (InjuryTo, 0.3),
        (InjuryFactor, 0.2),
        (InjuryDuration, 0.7),
        (Law, 1.0),
    ];
    let early = point(Job::Recovery, &injury).with(T, 1.5);
    let late = early.with(InjuryStart, 2.0).with(T, 3.5);
    let plain = Task::new(Job::Recovery);
    let expected = solved(&CPU, &plain, &early);
    for engine in [&*CPU, &reference()] {
        for task in [&plain, &treated(Job::Recovery, "g")] {
            let found = solved(engine, task, &late);
            for name in ["depth", "sloughing_rate", "distance", "distance_max"] {
                assert_close(found[name], expected[name], task.tol, name);
            }
        }
    }
}

#[test]
fn a_sharp_clone_under_doses_follows_its_closed_form() {
    // Only the clone grows, at the rate 1, and half of the time. So it has e times its width at t = 2.
    let treatment = "between(origin, 0.3, 0.4) * step(6 - mod(hours, 12))";
    let task = treated(Job::Development, treatment).with_profile_at(&[0.2, 0.301, 0.4, 0.57, 0.573, 0.9]);
    let rod = point(task.job, &[(K, 100.0), (Stretchability, 0.0), (ShedRate, 0.0), (T, 2.0)]);
    let grown = 0.1 * 1.0_f64.exp_m1();
    let origin_of = |s: f64| s.min(0.3 + (s - 0.3) / E).max(s - grown);
    for (engine, producer) in [(&*CPU, Producer::Cpu), (&reference(), Producer::Reference)] {
        let outcome = primary_states(engine, &task, &[rod]).remove(0);
        let found = named(&task, &rod, &outcome);
        assert_eq!(outcome.producer, producer);
        assert_close(found["length"], 1.0 + grown, task.tol, "length");
        assert_close(found["grown"], grown, task.tol, "grown");
        let profile = outcome.profile.unwrap();
        for (s, origin) in column(&profile, "s").iter().zip(column(&profile, "origin")) {
            assert_close(*origin, origin_of(*s), task.tol, s);
        }
    }
}

#[test]
fn a_sharp_clone_grows_for_long_or_leaves_at_the_top_as_on_the_reference_path() {
    let mut task = Task::new(Job::Recovery);
    let clone = "g + 0.3 * between(origin, place, place + 0.1)";
    task.growth = task.growth.with_treatment(clone, &["place".into()]).unwrap();
    let points = [(0.0, 4.0), (1.0, 10.0), (3.85, 4.0)]
        .map(|(place, t)| point(task.job, &[(L, 4.0), (Parameter::User(0), place), (T, t)]));
    let task = freed(task);
    assert_agreement_on(&CPU, &task, &points);
    assert_agreement_on(&GPU, &task, &points[..1]);
}

#[test]
fn an_edge_that_is_followed_and_one_that_is_read_off_the_origin_are_the_same() {
    let crypt = point(Job::Recovery, &[(L, 3.0), (T, 1.5)]);
    let [followed, read] = ["step(origin - 0.5)", "step(origin^2 - 0.25)"]
        .map(|clone| solved(&CPU, &treated(Job::Recovery, &format!("g + 0.05 * {clone}")), &crypt));
    for name in ["depth", "sloughing_rate", "grown"] {
        assert_close(followed[name], read[name], 1e-3, name);
    }
}

#[test]
fn an_edge_is_followed_in_any_units() {
    let crypt = point(Job::Recovery, &[(L, 4.0), (T, 10.0)]);
    let grown =
        |clone: &str| solved(&CPU, &treated(Job::Recovery, &format!("g * (1 + {clone})")), &crypt)["grown"];
    let right = grown("between(origin, 0.08, 0.16)");
    for clone in ["between(125 * origin, 10, 20)", "between((0.12 - origin) / 4, -0.01, 0.01)"] {
        assert_close(grown(clone), right, 1e-5, clone);
    }
}

#[test]
fn a_treated_development_agrees_with_the_reference_path() {
    let mut task =
        treated(Job::Development, "g * (1 - 0.5 * step(hours - 24)) + 0.3 * exp(-((origin - 0.4) / 0.15)^2)");
    task.profile_samples = 5;
    let rod = point(task.job, &[(K, 200.0), (Parameter::ShedLength, 1.2), (T, 2.5)]);
    assert_agreement_on(&CPU, &task, &[rod]);
}

#[test]
fn a_crypt_with_inflow_cannot_have_a_free_length() {
    let task = freed(Task::new(Job::Recovery));
    for engine in [&*CPU, &reference()] {
        assert_eq!(
            primary_states(engine, &task, &[point(task.job, &[(L, 1.2)])])[0].status,
            Status::HasInflow
        );
    }
}

#[test]
fn jumps_along_the_rod_are_located_however_narrow_their_window() {
    let crypt = point(Job::Homeostasis, &[(Stretchability, 0.0), (Phi, 0.0)]);
    let laws = [
        ("W + 2 * between(s, 1.7, 1.703)", 0.006),
        ("W + 0.02 * step(s - 1) + 0.05 * step(1 - s)", 0.17),
        ("W + 0.02 * mod(s, 3)", 0.02 * 9.5),
    ];
    for (law, area) in laws {
        for engine in [&*CPU, &reference()] {
            let found = solved(engine, &with_law(Job::Homeostasis, 1e-4, law), &crypt);
            assert_close(found["sloughing_rate"], 0.12 * PI.sqrt() + area, 1e-4, law);
        }
    }
}

#[test]
fn stripes_along_the_whole_rod_count_only_where_they_change_the_growth() {
    let crypt = point(Job::Homeostasis, &[(L, 3.0)]);
    let listed = (0..6)
        .map(|stripe| format!("between(s, {stripe} * 0.2 - 1e-9, {stripe} * 0.2 + 0.1)"))
        .collect::<Vec<_>>();
    let [periodic, listed] = ["step(0.1 - mod(s, 0.2))", &listed.join(" + ")].map(|stripes| {
        let law = format!("W * ({stripes}) + phi * tanh(min(n - n_star, 0))");
        let task = with_law(Job::Homeostasis, 1e-4, &law);
        assert_agreement_on(&CPU, &task, &[crypt]);
        solved(&CPU, &task, &crypt)
    });
    for name in ["depth", "sloughing_rate", "g_max"] {
        assert_close(periodic[name], listed[name], 2e-4, name);
    }
}

#[test]
fn jumps_in_time_are_located_on_a_line() {
    let task = with_law(Job::Growth, 1e-3, "30 * between(mod(time, 0.7), 0.31, 0.315)");
    for engine in [&*CPU, &reference()] {
        let found = solved(engine, &task, &point(task.job, &[(T, 2.0)]));
        assert_close(found["ln_gamma_base"], 0.45, task.tol, "three pulses");
    }
}
