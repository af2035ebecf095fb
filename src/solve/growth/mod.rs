//! Growth on a line: simulations on ever finer meshes, extrapolated until they agree.

mod curve;
mod line;
mod mesh;

use super::batch::Kernels;
use super::gap::gap;
use crate::model::results::regime;
use crate::model::{Job, Outcome, Point, Precision, Status, Table, Task};
use line::Line;

const S_PEAK: usize = 3;
const RESULTS: usize = 8;
/// The pilot's cells, and its steps up to t = 5.
const PILOT: [usize; 2] = [16, 16];
/// What a typed law's ∂g/∂n is taken for, if the pilot fails.
const UNKNOWN_FEEDBACK: f64 = 100.0;
/// No error of second order falls by more than this from one level to the next, but by chance.
const MOST_GAIN: f64 = 4.0;

pub(super) async fn solve(kernels: Kernels<'_>, task: &Task, point: &Point) -> Outcome {
    let mut status = Status::ToleranceNotMet;
    for kernels in kernels.attempts() {
        if can_hold(kernels, task, point, point.phi, PILOT[1]) {
            match extrapolate(kernels, task, point).await {
                Ok(outcome) => return outcome,
                Err(why) => status = why,
            }
        }
    }
    kernels.last_resort().failed(task, status)
}

/// The stress is the strain over S, and feedback multiplies its round-off. Each step also loses the last digits
/// of a small increment, which adds up and looks to the extrapolation like convergence.
fn round_off(kernels: Kernels, point: &Point, feedback: f64, steps: usize) -> f64 {
    let gain = feedback.max(1.0);
    let each_step = (0.5 * gain.sqrt()).min(3.0);
    kernels.epsilon() * (8.0 * gain + each_step * steps as f64) / point.stretchability.min(1.0)
}

/// Whether the kernels have the digits and the range for a run.
fn can_hold(kernels: Kernels, task: &Task, point: &Point, feedback: f64, steps: usize) -> bool {
    // The elimination multiplies the stiffnesses of four cells.
    let stiffness =
        1e3 * (1.0 + point.rho * point.t) / point.sigma_w.min(1.0) + point.k * point.stretchability;
    round_off(kernels, point, feedback, steps) < 0.5 * task.tol
        && (kernels.precision == Precision::F64 || stiffness < 1e9)
}

async fn extrapolate(kernels: Kernels<'_>, task: &Task, point: &Point) -> Result<Outcome, Status> {
    let most_cells = if kernels.is_last_resort { 4096 } else { 512 };
    let duration = ((point.t / 5.0).sqrt().ceil().max(1.0) as usize).next_power_of_two();
    let (mut mesh, mut steps, feedback) = {
        let mesh = mesh::first(point, PILOT[0]);
        let pilot = Line::simulate(kernels, point, &mesh, PILOT[1] * duration).await;
        let survey = pilot.is_physical().then(|| pilot.survey());
        let unmeasured =
            if task.growth.expression().is_some() { point.phi.max(UNKNOWN_FEEDBACK) } else { point.phi };
        let feedback = survey.as_ref().map_or(unmeasured, |survey| survey.feedback);
        let [cells, steps] = coarsest_level(point, feedback);
        let fitted = survey.map(|survey| mesh::fitted(&pilot, &survey, cells));
        (fitted.unwrap_or_else(|| mesh.clone()), steps * duration, feedback)
    };

    // The results of the last two levels, if they gave any.
    let (mut coarse, mut middle) = (Vec::new(), Vec::new());
    let (mut status, mut last_error) = (Status::NoConvergence, 0.0);
    while mesh.len() <= most_cells && steps <= 8 * most_cells {
        let runs_to_go = usize::from(coarse.is_empty()) + usize::from(middle.is_empty());
        if !kernels.is_last_resort && !can_hold(kernels, task, point, feedback, steps << runs_to_go) {
            return Err(Status::ToleranceNotMet);
        }
        let line = Line::simulate(kernels, point, &mesh, steps).await;
        match line.results(task) {
            Ok(fine) => {
                status = Status::ToleranceNotMet;
                if !coarse.is_empty() {
                    // Cells that cross the threshold within a stiff step leave errors that follow no order.
                    let stiffness = feedback / point.stretchability * point.t / steps as f64;
                    let distrust = (0.6 + 3.0 * stiffness).min(4.0);
                    let (values, error) = richardson([&coarse, &middle, &fine], distrust, task.tol);
                    let error = error.max(std::mem::replace(&mut last_error, error) / MOST_GAIN)
                        + round_off(kernels, point, feedback, steps);
                    if error <= task.tol && line.misses_at_most(&fine, task.tol) {
                        return Ok(outcome(kernels, values, error));
                    }
                }
                coarse = std::mem::replace(&mut middle, fine);
            }
            // Coarse steps can overshoot, but what fails on a fine mesh too is not their fault.
            Err(why) if mesh.len() >= 192 => return Err(why),
            Err(_) => (coarse, middle) = (Vec::new(), Vec::new()),
        }
        drop(line);
        mesh = mesh::halved(&mesh);
        steps *= 2;
    }
    Err(status)
}

/// Its cells, and its steps up to t = 5. Three levels from here usually meet the default tolerance.
fn coarsest_level(point: &Point, feedback: f64) -> [usize; 2] {
    let relaxations = feedback * point.t.min(5.0) / point.stretchability;
    let is_soft = point.k * point.stretchability <= 3.0 * point.rho;
    if relaxations > 20.0 {
        [16, 32]
    } else if relaxations > 10.0 || point.t > 5.0 {
        [12, 24]
    } else {
        [if is_soft { 8 } else { 12 }, 16]
    }
}

/// Removes the second-order error. Moving kinks leave a part that does not extrapolate, so the estimate
/// also keeps a share of the plain change.
fn richardson([coarse, middle, fine]: [&[f64]; 3], distrust: f64, tol: f64) -> (Vec<f64>, f64) {
    let extrapolated =
        |a: &[f64], b: &[f64]| -> Vec<f64> { a.iter().zip(b).map(|(a, b)| b + (b - a) / 3.0).collect() };
    let (earlier, mut values) = (extrapolated(coarse, middle), extrapolated(middle, fine));
    let error_of = |place: usize| {
        let (change, mismatch) = (gap(fine[place], middle[place]), gap(values[place], earlier[place]));
        let may_sit_on_kink = (1..=4).contains(&place) || place >= RESULTS;
        (mismatch * (0.75 * distrust).max(1.5))
            .max(change * if may_sit_on_kink { 0.5 + distrust } else { distrust })
    };
    let mut error = (0..values.len()).filter(|place| *place != S_PEAK).map(error_of).fold(0.0, f64::max);
    let peak_error = error_of(S_PEAK);
    // Where the peak ties with the base, its place may jump between levels.
    if fine[S_PEAK] == 0.0 || (peak_error > tol && values[1] - values[0] < 0.5 * tol) {
        values[S_PEAK] = fine[S_PEAK];
    } else {
        error = error.max(peak_error);
    }
    if values[1] - values[0] < 0.1 * tol {
        values[S_PEAK] = 0.0;
    }
    values[1] = values[1].max(values[0]);
    values[2] = values[2].min(values[0]);
    values[S_PEAK] = values[S_PEAK].clamp(0.0, 1.0);
    values[4] = values[4].max(0.0);
    (values, error)
}

fn outcome(kernels: Kernels, mut values: Vec<f64>, error: f64) -> Outcome {
    let profile = Table::of_profile(Job::Growth, &values[RESULTS..]);
    values.truncate(RESULTS);
    values.push(regime(values[0], values[1], values[4]));
    Outcome { profile, ..kernels.ok(values, error) }
}
