//! Which side of a Hopf boundary is stable. Its rows cannot tell, since they all lie on it.

use crate::{Backend, Engine, Point, Settings, Table};

/// Points are tried this share of a curve's extent away from it, along each axis.
const OFFSET: f64 = 0.01;

/// The stable points beside the middle of each curve, one table for each. There are none for another kind of boundary.
pub fn stable_points(boundary: &Table, study: Option<&str>) -> Vec<Table> {
    let (Some(curves), Some(events)) = (boundary.values("curve"), boundary.column("event")) else {
        return Vec::new();
    };
    let rows = Vec::from_iter((0..boundary.rows()).filter(|row| events.label(*row) == Some("hopf")));
    let Some(settings) = Settings::of_result(boundary, study) else { return Vec::new() };
    // Tables that were joined number their curves alike, but differ in more than the two axes.
    let is_one_curve = |a: &usize, b: &usize| {
        let [own, other] = [a, b].map(|row| settings.parameters_in(boundary, *row));
        curves[*a] == curves[*b] && own.iter().zip(&other).filter(|(a, b)| a != b).count() <= 2
    };
    rows.chunk_by(is_one_curve).filter_map(|curve| beside(boundary, &settings, curve)).collect()
}

fn beside(boundary: &Table, settings: &Settings, curve: &[usize]) -> Option<Table> {
    let parameters = settings.parameters_in(boundary, curve[curve.len() / 2]);
    let study = parameters
        .iter()
        .fold(settings.clone(), |own, (name, value)| own.with_any(name, value))
        .study()
        .ok()?;
    let task = study.task();
    let middle = study.single_point().ok()?;
    let mut points: Vec<Point> = Vec::new();
    for (name, _) in &parameters {
        let (Some(parameter), Some(values)) = (study.parameter(name), boundary.values(name)) else {
            continue;
        };
        let extent = curve.iter().map(|row| (values[*row] - middle.get(parameter)).abs()).fold(0.0, f64::max);
        let moved =
            [-OFFSET, OFFSET].map(|share| middle.with(parameter, middle.get(parameter) + share * extent));
        points.extend(moved.into_iter().filter(|point| *point != middle && point.check(task.job).is_ok()));
    }
    let outcomes = Engine::open(Backend::Cpu).ok()?.solve(task, &points).ok()?;
    let is_stable = |(_, states): &(Point, Vec<_>)| task.value(&states[0], "n_unstable") == 0.0;
    let (points, outcomes): (Vec<_>, Vec<_>) = points.into_iter().zip(outcomes).filter(is_stable).unzip();
    Some(task.table(&points, &outcomes))
}
