//! Development and recovery on the kernels.

use cryptrod::Parameter::{
    Delay, InjuryDuration, InjuryFactor, InjuryFrom, InjuryTo, K, L, Perturb, Phi, Rho, ShedLength, ShedRate,
    SigmaW, Stretchability, T,
};
use cryptrod::{Job, Point, Producer, Status, Task};

use crate::helpers::{Row, assert_close, named, point, with_law, with_shedding, with_tabulated_material};
use crate::{CPU, assert_agreement_on, assert_table, primary_states, with_stability};

fn solved(task: &Task, point: &Point) -> Row {
    let outcome = primary_states(&CPU, task, &[*point]).remove(0);
    assert_eq!(outcome.producer, Producer::Cpu);
    named(task, point, &outcome)
}

#[test]
fn development_and_recovery_match_their_tables() {
    assert_table(&with_tabulated_material(Task::new(Job::Development)), "development", 1e-4);
    assert_table(&with_tabulated_material(Task::new(Job::Recovery)), "recovery", 1e-4);
}

#[test]
fn a_settled_crypt_is_the_steady_state_of_its_length() {
    let (task, steady) = (Task::new(Job::Development), Task::new(Job::Homeostasis));
    for delay in [0.0, 0.5] {
        let grown = solved(&task, &point(task.job, &[(Delay, delay), (T, 1000.0)]));
        assert_eq!(grown["settled"], 1.0);
        let state = solved(&steady, &point(steady.job, &[(Delay, delay), (Phi, 0.1), (L, grown["length"])]));
        for name in ["depth", "nx_base", "m_base", "g_base", "sloughing_rate"] {
            assert_close(grown[name], state[name], task.tol, name);
        }
    }
    assert_eq!(solved(&task, &point(task.job, &[(T, 20.0)]))["settled"], 0.0);
}

#[test]
fn what_grew_less_what_was_shed_is_what_is_there() {
    // With no stretch and no feedback, the signal makes σ·√π/2 of new length in each unit of time.
    let task = with_shedding(with_law(Job::Development, 1e-3, "W"), "0.01 * time");
    let found = solved(&task, &point(task.job, &[(Stretchability, 0.0), (T, 12.0)]));
    assert_close(found["length"], 1.0 + 0.12 * std::f64::consts::PI.sqrt() * 12.0 - 0.72, task.tol, "length");
}

#[test]
fn a_pulse_in_time_is_not_stepped_over() {
    // It adds as much as a whole unit of time does, long after the steps have become long.
    let law = "W * (1 + exp(-((time - 7.3) / 0.001)^2) / (0.001 * sqrt(pi)))";
    let task = with_law(Job::Development, 1e-3, law);
    let found = solved(&task, &point(task.job, &[(Stretchability, 0.0), (ShedRate, 0.0), (T, 9.0)]));
    assert_close(found["length"], 1.0 + 0.12 * std::f64::consts::PI.sqrt() * 10.0, task.tol, law);
}

#[test]
fn a_narrow_bump_in_the_length_stops_a_developing_rod_on_its_flank() {
    let bump = |width: f64| format!("2 * exp(-((l - 2) / {width})^2)");
    let at = point(Job::Development, &[(Phi, 0.0), (T, 20.0)]);
    let shedding = |law: &str| with_shedding(Task::new(Job::Development), law);
    for width in [1e-3, 1e-6] {
        let found = solved(&shedding(&bump(width)), &at);
        assert_close((2.0 - found["length"]) / width, (2.0 / 0.214_f64).ln().sqrt(), 1e-2, width);
        assert_agreement_on(&CPU, &shedding(&bump(width)), &[at]);
    }
    assert_ne!(primary_states(&CPU, &shedding(&bump(1e-10)), &[at])[0].status, Status::Ok);
    assert_agreement_on(&CPU, &shedding("0.05 * (1 + (l - 2) / abs(l - 2))"), &[at]);

    let stalled = solved(&with_law(Job::Development, 1e-3, &format!("W * (1 - {})", bump(0.01))), &at);
    assert_close(stalled["length"], 2.0 - 0.01 * 2.0_f64.ln().sqrt(), 1e-3, "growth");
}

#[test]
fn a_jump_in_the_shedding_holds_the_length_and_all_that_grows_is_shed() {
    let rod = point(Job::Development, &[(Phi, 0.0), (Stretchability, 0.0), (T, 20.0)]);
    for (law, length) in [("0.25 * (1 + tanh(1e9 * (l - 2)))", 2.0), ("0.5 * step(l - 2.3)", 2.3)] {
        let task = with_shedding(Task::new(Job::Development), law);
        let found = solved(&task, &rod);
        assert_close(found["length"], length, 1e-6, law);
        assert_close(found["sloughing_rate"], 0.12 * std::f64::consts::PI.sqrt(), task.tol, law);
        assert_agreement_on(&CPU, &task, &[point(Job::Development, &[(T, 15.0)])]);
    }
    let mut task = Task::new(Job::Recovery);
    task.growth = task.growth.with_treatment("2 * g", &[]).unwrap();
    let mut task = with_shedding(task, "steady_sloughing * (1 + 9 * step(l - steady_length - 0.2))");
    task.growth = task.growth.with_free_length().unwrap();
    assert_close(solved(&task, &point(task.job, &[(L, 4.0), (T, 20.0)]))["length"], 4.2, 1e-6, "recovery");
}

#[test]
fn a_snap_through_says_when() {
    let task = Task::new(Job::Recovery);
    let crypt = point(task.job, &[(K, 3000.0), (Phi, 0.2), (InjuryTo, 0.5), (InjuryFactor, 2.0)]);
    let outcome = primary_states(&CPU, &task, &[crypt]).remove(0);
    assert_eq!((outcome.status, outcome.producer), (Status::SnapsThrough, Producer::Cpu));
    assert_close(outcome.t_snap, 0.2304, task.tol, "t_snap");
}

#[test]
fn a_faint_push_of_an_unstable_crypt_grows_unless_round_off_decides() {
    let task = Task::new(Job::Recovery);
    let unstable = point(task.job, &[(K, 3000.0), (Phi, 0.2)]);
    // There the signal is down to 10⁻⁶.
    let injured = unstable.with(InjuryFrom, 0.9).with(InjuryTo, 1.2).with(T, 35.0);
    assert_close(solved(&task, &injured)["distance_max"], 0.0396, task.tol, "distance_max");

    let dents = [1e-10, 1e-14].map(|depth| unstable.with(Perturb, depth).with(T, 80.0));
    let outcomes = primary_states(&CPU, &task, &dents);
    assert_eq!((outcomes[0].status, outcomes[0].producer), (Status::SnapsThrough, Producer::Cpu));
    assert_close(outcomes[0].t_snap, 50.17, task.tol, "t_snap");
    assert_eq!(outcomes[1].status, Status::HangsOnRoundOff);
}

#[test]
fn a_crypt_that_turns_unstable_while_at_rest_is_not_called_settled() {
    // Shedding keeps its rate at the settled length, and comes to depend on l so steeply that the crypt oscillates.
    let law = "0.2147875 * exp((l - 6.72254) * (2.5 + 2 * tanh((time - 300) / 30)))";
    let task = with_shedding(Task::new(Job::Development), law);
    let crypt = point(task.job, &[(K, 3000.0), (Phi, 0.0), (T, 700.0)]);
    assert_eq!(primary_states(&CPU, &task, &[crypt])[0].status, Status::HangsOnRoundOff);
}

#[test]
fn an_injury_that_ends_an_instant_before_the_run_does_is_no_snap() {
    let injury =
        [(L, 4.0), (InjuryTo, 0.2), (T, 0.666_666_666_666_7), (InjuryDuration, 0.666_666_666_666_666_6)];
    assert_close(
        solved(&Task::new(Job::Recovery), &point(Job::Recovery, &injury))["distance"],
        0.03058,
        1e-4,
        "distance",
    );
}

#[test]
fn a_rush_of_cells_that_only_a_fine_mesh_lets_run_away_is_not_called_ok() {
    let crypt = point(Job::Recovery, &[(K, 2000.0), (Perturb, 0.05), (T, 2.0)]);
    assert_eq!(primary_states(&CPU, &Task::new(Job::Recovery), &[crypt])[0].status, Status::SnapsThrough);
}

#[test]
fn a_dent_in_a_delayed_crypt_decays_at_its_eigenvalue() {
    let crypt = [(L, 4.0), (Delay, 0.5)];
    let eigenvalue = solved(&with_stability(), &point(Job::Homeostasis, &crypt))["sigma_re"];
    let task = Task::new(Job::Recovery);
    let distance =
        |t: f64| solved(&task, &point(task.job, &crypt).with(Perturb, 0.01).with(T, t))["distance"];
    // By then the second mode, at -0.57, has died away.
    assert_close((distance(18.0) / distance(14.0)).ln() / 4.0 / eigenvalue, 1.0, 0.02, eigenvalue);
}

#[test]
fn an_undisturbed_crypt_stays_as_it_is() {
    let task = Task::new(Job::Recovery);
    let found = solved(&task, &Point::defaults(task.job));
    assert_eq!([found["distance_max"], found["t_recover"]], [0.0, 0.0]);
    assert_close(found["depth"], 6.6262, task.tol, "depth");
}

#[test]
fn profiles_in_time_agree_with_the_reference_path() {
    let with_profile = |job: Job| {
        let mut task = Task::new(job);
        task.profile_samples = 15;
        task
    };
    assert_agreement_on(
        &CPU,
        &with_profile(Job::Development),
        &[point(Job::Development, &[(Delay, 0.3), (T, 8.0)])],
    );
    let injury =
        [(L, 3.0), (InjuryFrom, 0.1), (InjuryTo, 0.3), (InjuryFactor, 1.5), (InjuryDuration, 2.0), (T, 1.5)];
    assert_agreement_on(&CPU, &with_profile(Job::Recovery), &[point(Job::Recovery, &injury)]);
}

#[test]
fn rods_that_linger_near_flat_agree_with_the_reference_path() {
    // The first has its stress on the kink, and the second takes most of the time to buckle.
    let rods = [[2002.5, 0.6538, 0.1583], [1853.0, 0.3606, 0.3059]];
    let points =
        rods.map(|[k, phi, sigma_w]| point(Job::Development, &[(K, k), (Phi, phi), (SigmaW, sigma_w)]));
    assert_agreement_on(&CPU, &Task::new(Job::Development), &points);
}

#[test]
fn runs_that_agree_by_chance_are_not_believed() {
    let rod = [
        (K, 1203.9720364143877),
        (Phi, 0.3694444587230863),
        (SigmaW, 0.2890634171810992),
        (Rho, 3.4915009932118184),
        (Delay, 0.20495816989837154),
        (T, 2.754927846814197),
    ];
    let mut ramp =
        with_law(Job::Morphogenesis, 1e-3, "W + phi * tanh(min(n - n_star, 0)) * min(time / 0.37, 1)");
    let material = ramp.growth.with_stiffness("1 - 0.09 * W", &[]);
    ramp.growth = material.and_then(|model| model.with_curvature("2.38 * W", &[])).unwrap();
    assert_agreement_on(&CPU, &ramp, &[point(ramp.job, &rod)]);

    let crypt = [
        (K, 236.39352745935048),
        (Phi, 0.02698744645580159),
        (SigmaW, 0.38581754525470213),
        (Rho, 19.871774438679843),
        (Delay, 0.12553903639001085),
        (ShedRate, 0.14109215858907695),
        (ShedLength, 1.8270282745825075),
        (T, 57.463283783095534),
    ];
    let mut notched = Task::new(Job::Development);
    let material = notched.growth.with_stiffness("1 - 0.4 * max(0, 1 - abs(s - 0.102) / 0.0503)", &[]);
    notched.growth =
        material.and_then(|model| model.with_curvature("2.07 * (1 + sin(4.54 * s)) / 2", &[])).unwrap();
    // The reference path gives this at a tolerance of 2e-5.
    assert_close(solved(&notched, &point(notched.job, &crypt))["nx_top"], 1.35770, notched.tol, "nx_top");
}
