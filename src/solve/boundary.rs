//! The curves in a plane of two parameters on which a special point lies.
//!
//! Hopf points and the onsets of sloughing, of backflow and of bimodal growth are those of the primary state: each is
//! located on the edges of a grid, and the points are joined cell by cell. A fold belongs to a branch, so
//! folds are found by following one along each line of the grid.
//! See "Branches and boundaries" in docs/methods.md.

use std::collections::BTreeMap;

use super::Engine;
use super::bracket::{Bracket, Spot};
use super::branch::{self, Row};
use super::executor::join_all;
use super::gap::gap;
use super::kernels::Kernels;
use super::steady::family::solve_one;
use super::steady::parameter_line::ParameterLine;
use super::steady::predictor_corrector::PredictorCorrector;
use crate::Result;
use crate::model::results::{BIMODAL_MARGIN, Event};
use crate::model::{Outcome, Parameter, Point, Task};

/// An axis is filled in to at least this many lines, and thinned to at most that many.
const FEWEST_LINES: usize = 24;
const MOST_LINES: usize = 200;
/// The states that locate an event are solved at least this well.
const SHARP_TOLERANCE: f64 = 1e-6;
/// They leave 10⁻⁵ of an axis that has the fewest lines. Over that, only a change of branch moves the depth by this much.
const BISECTIONS: usize = 12;
const LEAST_JUMP: f64 = 1e-3;

/// A grid through a point.
pub(super) struct Plane {
    base: Point,
    axes: [(Parameter, Vec<f64>); 2],
}

type Corner = [usize; 2];
/// A corner and the axis along which the edge leaves it.
type Edge = (Corner, usize);

impl Plane {
    /// Each axis needs two different values.
    pub fn new(base: Point, axes: [(Parameter, &[f64]); 2]) -> Option<Self> {
        let axes = axes.map(|(parameter, values)| (parameter, grid_lines(values)));
        axes.iter().all(|(_, lines)| lines.len() > 1).then_some(Self { base, axes })
    }

    fn at(&self, corner: Corner) -> Point {
        (0..2).fold(self.base, |point, axis| point.with(self.axes[axis].0, self.axes[axis].1[corner[axis]]))
    }

    pub fn corners(&self) -> [Point; 4] {
        let [first, second] = self.size().map(|lines| lines - 1);
        [[0, 0], [first, 0], [0, second], [first, second]].map(|corner| self.at(corner))
    }

    /// The second axis varies fastest.
    fn all_corners(&self) -> impl Iterator<Item = Corner> + use<> {
        let [firsts, seconds] = self.size();
        (0..firsts).flat_map(move |first| (0..seconds).map(move |second| [first, second]))
    }

    fn size(&self) -> Corner {
        [0, 1].map(|axis| self.axes[axis].1.len())
    }
}

fn grid_lines(values: &[f64]) -> Vec<f64> {
    let mut lines = values.to_vec();
    lines.sort_by(f64::total_cmp);
    lines.dedup();
    let Some(&last) = lines.last().filter(|_| lines.len() > 1) else { return lines };
    let parts = FEWEST_LINES.div_ceil(lines.len() - 1);
    let fill = |pair: &[f64]| {
        let low = pair[0];
        let high = pair[1];
        let is_wide = low > 0.0 && high > 3.0 * low;
        (0..parts)
            .map(move |part| part as f64 / parts as f64)
            .map(move |x| if is_wide { low * (high / low).powf(x) } else { low + x * (high - low) })
    };
    lines.windows(2).flat_map(fill).step_by(lines.len().div_ceil(MOST_LINES)).chain([last]).collect()
}

/// The pieces of the boundary, each in order along itself.
pub(super) fn trace(engine: &Engine, task: &Task, plane: &Plane, event: Event) -> Result<Vec<Vec<Row>>> {
    let points: Vec<Point> = plane.all_corners().map(|corner| plane.at(corner)).collect();
    let mut values = Vec::new();
    if event != Event::Fold {
        let scan = Task { stability: event == Event::Hopf, ..task.clone() };
        values.extend(engine.solve(&scan, &points)?.iter().map(|states| measure(&scan, &states[0], event)));
    }
    engine.with_kernels(task, &points[0], points.len(), |kernels| match event {
        Event::Fold => kernels.executor.run_one(fold_curves(kernels, task, plane)),
        _ => kernels.executor.run_one(level_curves(kernels, task, plane, event, &values)),
    })
}

/// What changes sign at the event. NaN where the point failed.
fn measure(task: &Task, outcome: &Outcome, event: Event) -> f64 {
    match event {
        Event::Hopf => task.value(outcome, "sigma_re"),
        Event::Sloughing => task.value(outcome, "sloughing_rate"),
        Event::Backflow => (task.value(outcome, "stagnation_points") - 0.5).signum(),
        _ => task.value(outcome, "g_max") - task.value(outcome, "g_base") - BIMODAL_MARGIN,
    }
}

/// `values` holds the event's measure at every corner.
async fn level_curves(
    kernels: Kernels<'_>,
    task: &Task,
    plane: &Plane,
    event: Event,
    values: &[f64],
) -> Vec<Vec<Row>> {
    let size = plane.size();
    let value = |corner: Corner| values[corner[0] * size[1] + corner[1]];
    let far_end = |(corner, axis): Edge| [0, 1].map(|own| corner[own] + usize::from(own == axis));
    let is_crossed = |&(corner, axis): &Edge| {
        corner[axis] + 1 < size[axis] && value(corner) * value(far_end((corner, axis))) < 0.0
    };
    let edges: Vec<Edge> =
        plane.all_corners().flat_map(|corner| [(corner, 0), (corner, 1)]).filter(is_crossed).collect();

    let on_edge = async |&edge: &Edge| {
        let parameter = plane.axes[edge.1].0;
        let ends = [edge.0, far_end(edge)];
        let bracket = ends.map(|corner| Spot { s: plane.at(corner).get(parameter), value: value(corner) });
        let row = match event {
            Event::Backflow => locate_backflow(kernels, task, plane.at(edge.0), parameter, bracket).await,
            _ => locate(kernels, task, plane.at(edge.0), parameter, bracket, event).await,
        };
        Some((edge, row?))
    };
    let rows: BTreeMap<Edge, Row> = join_all(edges.iter().map(on_edge)).await.into_iter().flatten().collect();

    let mut links = Vec::new();
    for [first, second] in plane.all_corners() {
        let around =
            [([first, second], 0), ([first + 1, second], 1), ([first, second + 1], 0), ([first, second], 1)];
        let crossed: Vec<Edge> = around.into_iter().filter(|edge| rows.contains_key(edge)).collect();
        links.extend(crossed.as_chunks::<2>().0);
    }
    chains(rows, links)
}

/// The point between two values of `parameter` at which the event happens. A measure that only jumps
/// across zero, where the primary state changes branch, gives none.
async fn locate(
    kernels: Kernels<'_>,
    task: &Task,
    start: Point,
    parameter: Parameter,
    ends: [Spot; 2],
    event: Event,
) -> Option<Row> {
    let sharp = Task { tol: task.tol.min(SHARP_TOLERANCE), stability: event == Event::Hopf, ..task.clone() };
    let enough = (1e-4 * (ends[0].value - ends[1].value).abs()).clamp(1e-7, 0.1 * task.tol.max(1e-6));
    let mut bracket = Bracket(ends);
    for _ in 0..20 {
        let at = bracket.guess();
        let point = start.with(parameter, at);
        let value = measure(&sharp, &solve_one(kernels.last_resort(), &sharp, &point).await?, event);
        if value.abs() <= enough {
            let outcome = solve_one(kernels, task, &point).await?;
            return (event != Event::Hopf || task.value(&outcome, "sigma_im") > 0.0).then_some(Row {
                point,
                outcome,
                event,
            });
        }
        if value.is_nan() {
            break;
        }
        bracket.narrow(Spot { s: at, value });
    }
    None
}

/// The same for the count of stagnation points, which has only a sign to go by.
async fn locate_backflow(
    kernels: Kernels<'_>,
    task: &Task,
    start: Point,
    parameter: Parameter,
    mut ends: [Spot; 2],
) -> Option<Row> {
    let sharp = Task { tol: task.tol.min(SHARP_TOLERANCE), stability: false, ..task.clone() };
    let mut depths = [f64::NAN; 2];
    for _ in 0..BISECTIONS {
        let s = 0.5 * (ends[0].s + ends[1].s);
        let outcome = solve_one(kernels.last_resort(), &sharp, &start.with(parameter, s)).await?;
        let value = Some(measure(&sharp, &outcome, Event::Backflow)).filter(|value| !value.is_nan())?;
        let side = usize::from(value == ends[1].value);
        ends[side].s = s;
        depths[side] = sharp.value(&outcome, "depth");
    }
    if gap(depths[0], depths[1]) > LEAST_JUMP && depths.iter().all(|depth| !depth.is_nan()) {
        return None;
    }
    let point = start.with(parameter, 0.5 * (ends[0].s + ends[1].s));
    Some(Row { point, outcome: solve_one(kernels, task, &point).await?, event: Event::Backflow })
}

/// Joins rows along their links, starting from loose ends so that an open curve comes out whole. A closed one
/// ends with its first row again.
fn chains<Key: Copy + Ord>(mut rows: BTreeMap<Key, Row>, links: Vec<[Key; 2]>) -> Vec<Vec<Row>> {
    let mut neighbours: BTreeMap<Key, Vec<Key>> = rows.keys().map(|key| (*key, Vec::new())).collect();
    for (from, to) in links.into_iter().flat_map(|[a, b]| [(a, b), (b, a)]) {
        neighbours.entry(from).or_default().push(to);
    }
    let mut curves = Vec::new();
    while let Some(mut key) = rows.keys().copied().min_by_key(|key| neighbours[key].len()) {
        let mut curve = Vec::<Row>::new();
        let start = key;
        while let Some(row) = rows.remove(&key) {
            curve.push(row);
            key = neighbours[&key].iter().copied().find(|next| rows.contains_key(next)).unwrap_or(key);
        }
        if curve.len() > 2 && neighbours[&key].contains(&start) {
            curve.push(curve[0].clone());
        }
        curves.push(curve);
    }
    curves
}

async fn fold_curves(kernels: Kernels<'_>, task: &Task, plane: &Plane) -> Vec<Vec<Row>> {
    let along = usize::from(plane.axes[1].0 == Parameter::L);
    let (vary, values) = &plane.axes[along];
    let (other, lines) = &plane.axes[1 - along];
    let range = [values[0], values[values.len() - 1]];
    let on_lines = join_all(
        lines.iter().map(|value| folds_on_line(kernels, task, plane.base.with(*other, *value), *vary, range)),
    )
    .await;

    // Folds on neighbouring lines join if they turn the same way, and each is the other's nearest.
    let distance = |a: &(bool, Row), b: &(bool, Row)| {
        let shape: f64 =
            (0..3).map(|column| gap(a.1.outcome.values[column], b.1.outcome.values[column])).sum();
        if a.0 == b.0 {
            shape + (a.1.point.get(*vary) - b.1.point.get(*vary)).abs() / (range[1] - range[0])
        } else {
            f64::INFINITY
        }
    };
    let nearest = |fold, among: &[(bool, Row)]| {
        (0..among.len()).min_by(|a, b| distance(fold, &among[*a]).total_cmp(&distance(fold, &among[*b])))
    };
    let mut links = Vec::new();
    for (line, pair) in on_lines.windows(2).enumerate() {
        for (place, fold) in pair[0].iter().enumerate() {
            let is_partner = |next: &usize| {
                nearest(&pair[1][*next], &pair[0]) == Some(place) && distance(fold, &pair[1][*next]) < 1.0
            };
            links.extend(
                nearest(fold, &pair[1]).filter(is_partner).map(|next| [[line, place], [line + 1, next]]),
            );
        }
    }
    let keyed = |(line, folds): (usize, Vec<(bool, Row)>)| {
        folds.into_iter().enumerate().map(move |(place, (_, row))| ([line, place], row))
    };
    chains(on_lines.into_iter().enumerate().flat_map(keyed).collect(), links)
}

/// The folds within `range` of the branches from its two ends, each with whether it is a maximum of `vary`.
async fn folds_on_line(
    kernels: Kernels<'_>,
    task: &Task,
    base: Point,
    vary: Parameter,
    range: [f64; 2],
) -> Vec<(bool, Row)> {
    let line = ParameterLine::along(base, vary).ending_at(range[1]);
    let stepper = PredictorCorrector::new(kernels.last_resort(), &line);
    let mut folds: Vec<(bool, Row)> = Vec::new();
    for [from, to] in [[range[1], range[0]], range] {
        let Ok(path) = branch::follow(stepper, &base.with(vary, from), vary, to).await else { continue };
        for pair in path.arcs.windows(2).filter(|pair| pair[0].ends_at_fold) {
            let fold = branch::sharp_fold(stepper, &pair[0], &pair[1]).await;
            let is_known = folds.iter().any(|(_, row)| gap(row.point.get(vary), fold.t) < 1e-5);
            if (range[0]..=range[1]).contains(&fold.t) && !is_known {
                folds.push((
                    pair[0].from.advance > 0.0,
                    branch::row(kernels, task, vary, &fold.crypt, Event::Fold).await,
                ));
            }
        }
        if path.shortfall.is_none() {
            break;
        }
    }
    folds
}
