use cryptrod::{GrowthModel, Job, Parameter, Point, Table, Task};

use crate::helpers::{assert_close, column, point};
use crate::{CPU, engines, with_stability};

fn rows_with(table: &Table, event: &str) -> Vec<usize> {
    (0..table.rows()).filter(|row| table.column("event").unwrap().label(*row) == Some(event)).collect()
}

fn assert_all_ok(table: &Table) {
    assert!((0..table.rows()).all(|row| table.column("status").unwrap().label(row) == Some("ok")));
}

#[test]
fn the_papers_branch_has_its_special_points() {
    for (engine, _) in engines() {
        let start = point(Job::Homeostasis, &[(Parameter::L, 1.025)]);
        let branch = engine.branch(&with_stability(), &start, Parameter::L, 13.0).unwrap();
        assert_all_ok(&branch);
        let (l, unstable) = (column(&branch, "l"), column(&branch, "n_unstable"));
        assert_eq!([l[0], l[l.len() - 1]], [1.025, 13.0]);
        let special: [(&str, &[f64]); 4] = [
            ("fold", &[1.5706, 1.5429]),
            ("sloughing", &[1.58173]),
            ("bimodal", &[1.9915]),
            ("hopf", &[12.081]),
        ];
        for (event, lengths) in special {
            let rows = rows_with(&branch, event);
            assert_eq!(rows.len(), lengths.len(), "{event}");
            rows.iter().zip(lengths).for_each(|(row, length)| assert_close(l[*row], *length, 1e-4, event));
        }
        let (folds, hopf) = (rows_with(&branch, "fold"), rows_with(&branch, "hopf")[0]);
        assert_close(column(&branch, "sigma_im")[hopf], 1.0335, 1e-3, "the frequency");
        folds
            .iter()
            .for_each(|fold| assert_close(column(&branch, "sigma_re")[*fold], 0.0, 1e-3, "σ at a fold"));
        for row in rows_with(&branch, "") {
            let expected = if row > hopf { 2.0 } else { f64::from(folds[0] < row && row < folds[1]) };
            assert_eq!(unstable[row], expected, "l = {}", l[row]);
        }
    }
}

#[test]
fn a_branch_in_k_meets_its_hopf_point() {
    let start = point(Job::Homeostasis, &[(Parameter::Phi, 0.2)]);
    let branch = CPU.branch(&with_stability(), &start, Parameter::K, 2500.0).unwrap();
    let hopf = rows_with(&branch, "hopf")[0];
    assert_close(column(&branch, "k")[hopf], 1595.0, 1e-3, "k");
    assert_close(column(&branch, "sigma_im")[hopf], 2.3377, 1e-3, "the frequency");
}

/// The values of `wanted` in the rows where `given` has this value.
fn crossing(boundary: &Table, (given, value): (&str, f64), wanted: &str) -> Vec<f64> {
    let rows = column(boundary, given).iter().zip(column(boundary, wanted));
    let mut found: Vec<f64> = rows.filter(|(own, _)| **own == value).map(|(_, wanted)| *wanted).collect();
    found.sort_by(f64::total_cmp);
    found
}

#[test]
fn the_hopf_boundary_is_one_curve_through_the_known_point() {
    let axes: [(Parameter, &[f64]); 2] =
        [(Parameter::K, &[500.0, 5000.0]), (Parameter::Phi, &[0.0, 0.2, 1.0])];
    let boundary = CPU.boundary(&with_stability(), &point(Job::Homeostasis, &[]), "hopf", axes).unwrap();
    assert_all_ok(&boundary);
    assert_close(crossing(&boundary, ("phi", 0.2), "k")[0], 1595.0, 1e-3, "k");
    assert!(column(&boundary, "curve").iter().all(|curve| *curve == 0.0));
    let phi = column(&boundary, "phi");
    assert!(phi.len() > 20 && (phi.is_sorted() || phi.iter().rev().is_sorted()));
}

#[test]
fn the_other_boundaries_pass_through_the_papers_special_points() {
    let axes: [(Parameter, &[f64]); 2] = [(Parameter::Phi, &[0.72, 0.75, 0.76]), (Parameter::L, &[1.3, 2.5])];
    let special: [(&str, &[f64]); 3] =
        [("fold", &[1.5429, 1.5706]), ("sloughing", &[1.58173]), ("bimodal", &[1.9915])];
    for (event, lengths) in special {
        let boundary = CPU.boundary(&with_stability(), &point(Job::Homeostasis, &[]), event, axes).unwrap();
        let found = crossing(&boundary, ("phi", 0.75), "l");
        assert_eq!(found.len(), lengths.len(), "{event}");
        found.iter().zip(lengths).for_each(|(found, length)| assert_close(*found, *length, 1e-4, event));
        assert!(column(&boundary, "curve").iter().all(|curve| *curve < lengths.len() as f64), "{event}");
    }
}

fn with_law(law: &str) -> Task {
    let mut task = with_stability();
    task.growth = GrowthModel::default().with_expression(law, &["a".into(), "b".into()]).unwrap();
    task
}

const A: Parameter = Parameter::User(0);

#[test]
fn a_branch_meets_the_hopf_points_of_a_narrow_window() {
    let start = point(Job::Homeostasis, &[(Parameter::Phi, 0.0), (Parameter::K, 1700.0)]);
    let branch =
        CPU.branch(&with_law("W * (1 + 2 * exp(-((a - 0.47) / 0.05)^2)) + 0 * b"), &start, A, 1.0).unwrap();
    let found = Vec::from_iter(rows_with(&branch, "hopf").into_iter().map(|row| column(&branch, "a")[row]));
    assert_eq!(found.len(), 2, "{found:?}");
    found.iter().zip([0.45548, 0.48452]).for_each(|(found, right)| assert_close(*found, right, 1e-4, "a"));
}

#[test]
fn a_branch_does_not_look_outside_its_range() {
    for (law, from) in [("W * (1 + (1 - a)^1.5) + 0 * b", 1.0), ("W * (1 + a^1.5) + 0 * b", 0.0)] {
        for (from, to) in [(from, 1.0 - from), (1.0 - from, from)] {
            let start = point(Job::Homeostasis, &[(Parameter::Phi, 0.0), (A, from)]);
            let branch = CPU.branch(&with_law(law), &start, A, to).unwrap();
            assert_all_ok(&branch);
            assert_eq!(column(&branch, "a").last(), Some(&to), "{law}");
            assert!(column(&branch, "depth").iter().any(|depth| (depth - 6.69149).abs() < 1e-3));
        }
    }
}

#[test]
fn a_closed_boundary_ends_where_it_starts() {
    let values = Vec::from_iter((-4..=4).map(|index| 0.25 * f64::from(index)));
    let task = with_law("W * (0.4 + (1 - (a^2 + b^2)) * (1 - W))");
    let base = point(Job::Homeostasis, &[(Parameter::Phi, 0.0)]);
    let circle =
        CPU.boundary(&task, &base, "bimodal", [(A, &values), (Parameter::User(1), &values)]).unwrap();
    let places = Vec::from_iter(column(&circle, "a").iter().zip(column(&circle, "b")));
    assert!(places.len() > 20 && places.first() == places.last(), "{places:?}");
    places.iter().for_each(|(a, b)| assert_close(a.hypot(**b), 0.672, 1e-3, "the radius"));
}

#[test]
fn a_branch_does_not_step_over_a_window_in_its_own_parameter() {
    for width in [0.07, 1e-4] {
        let law = format!("W * (0.4 + (0.4 + 0.4 * exp(-((a - 0.33) / {width})^2)) * (1 - W))");
        let mut task = Task::new(Job::Homeostasis);
        task.growth = GrowthModel::default().with_expression(&law, &["a".into()]).unwrap();
        let start = point(task.job, &[(Parameter::Phi, 0.0)]);
        let branch = CPU.branch(&task, &start, Parameter::User(0), 1.0).unwrap();
        let a = column(&branch, "a");
        assert!(a.is_sorted() && a[a.len() - 1] == 1.0, "{a:?}");
        // The peak stands b²/(4·(0.4 + b)) above the base, which is 0.01 where the bump has the height b = 0.14806.
        let half_width = width * (0.4 / 0.148_062_f64).ln().sqrt();
        let events = Vec::from_iter(rows_with(&branch, "bimodal").into_iter().map(|row| a[row]));
        assert_eq!(events.len(), 2, "{width}");
        assert_close(events[0], 0.33 - half_width, 0.01 * width, width);
        assert_close(events[1], 0.33 + half_width, 0.01 * width, width);
    }
}

#[test]
fn a_point_that_neither_branch_reaches_says_that_they_turn_back() {
    let crypt =
        point(Job::Homeostasis, &[(Parameter::Phi, 3.5), (Parameter::NStar, -0.27), (Parameter::L, 4.0)]);
    let outcome = crate::primary_states(&CPU, &Task::new(Job::Homeostasis), &[crypt]).remove(0);
    assert_eq!(outcome.status, cryptrod::Status::BranchTurnsBack);
    assert!(outcome.fold_l.is_nan());
}

#[test]
fn on_the_backflow_boundary_the_flow_just_stops_inside_a_crypt_that_still_sheds() {
    let task = Task::new(Job::Homeostasis);
    let axes = [(Parameter::K, &[3000.0, 8000.0][..]), (Parameter::Phi, &[1.0, 2.0][..])];
    let curve = CPU.boundary(&task, &Point::defaults(task.job), "backflow", axes).unwrap();
    assert!(curve.rows() > 10, "{} rows", curve.rows());
    let positions = Vec::from_iter((10..1000).map(|index| 0.002 * f64::from(index)));
    let mut sampled = Task::new(task.job).with_profile_at(&positions);
    sampled.tol = 1e-6;
    for row in (0..curve.rows()).step_by(5) {
        let [k, phi, sloughing] = ["k", "phi", "sloughing_rate"].map(|name| curve.values(name).unwrap()[row]);
        let point = Point::defaults(task.job).with(Parameter::K, k).with(Parameter::Phi, phi);
        let profile = CPU.solve(&sampled, &[point]).unwrap().remove(0).remove(0).profile.unwrap();
        let slowest = profile.values("velocity").unwrap().iter().copied().fold(f64::MAX, f64::min);
        assert!(slowest.abs() < 1e-5 && sloughing > 0.01, "{slowest} at k = {k}, phi = {phi}");
    }
}
