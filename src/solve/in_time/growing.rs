//! A crypt grown from flat, which may shed: morphogenesis and development.

use super::convergence::Run;
use super::instability::OscillationWatch;
use super::profile;
use super::rod::{Phase, Rod};
use super::series::Series;
use super::stepper::{Dent, Stepper, Stop};
use crate::model::expression::Role;
use crate::model::results::{DevelopmentResults, MorphogenesisResults, SETTLING_TIME};
use crate::model::{GrowthModel, Job, Point, Status, Task, evenly_spaced};
use crate::solve::error_model::in_time::DECAY_FOLLOWED;

/// A perfect rod is nudged when it is within this share of the time at which it must buckle.
const BRINK: f64 = 1e-4;
/// A step this much shorter than the last leaves growth and foundation as good as frozen.
const FROZEN_SHARE: f64 = 1e-6;
/// A rod is perfect if no dent and no curvature has turned it by this much.
const PERFECT_ANGLE: f64 = 1e-100;
/// A rod that has turned by less than this has not buckled yet.
const FLAT_ANGLE: f64 = 0.1;
/// The speeds at t = 0 are those of a run for this share of S.
const INSTANT_SHARE: f64 = 1e-5;

/// The stretchability that stands in for the point's own. An inextensible rod is the limit of stiff ones: this one
/// buckles long before the final time, and its results differ by about 3000·S/√t.
pub fn stretchability(point: &Point) -> f64 {
    point.stretchability.max((3e-9 * point.t.min(1.0).sqrt()).min(3e-4 * point.t).max(1e-14))
}

/// A guess at the final length, as if no stress held growth back. Only the first run depends on it.
pub fn likely_length(task: &Task, point: &Point) -> f64 {
    const SAMPLES: usize = 16;
    let width = point.half_width;
    let point = &Point { l: 3.0 * width, time: point.t, ..*point };
    // Over the root of s, so that a narrow signal has samples too.
    let grown = |x: f64| 2.0 * x * task.growth.rate(point, point.l * x * x, 0.0).g.max(0.0);
    let rate = evenly_spaced(1.0, SAMPLES + 1).map(grown).sum::<f64>() * point.l / SAMPLES as f64;
    let mut length = width + point.t * rate;
    if task.job == Job::Development {
        let is_typed = task.growth.typed(Role::Shedding).is_some();
        length = length.min(if is_typed {
            4.0 * width
        } else {
            point.shed_length.max(width) + rate / point.shed_rate
        });
    }
    length.min(20.0 * width).max(1.25 * width)
}

/// `number` counts the runs before this one.
pub async fn run(rod: &mut Rod<'_, '_>, task: &Task, number: usize) -> Result<Run, Stop> {
    let point = rod.point;
    rod.mark_origins().await;
    let curves = task.growth.has_curvature();
    Dent {
        depth: point.imperfection,
        reach: point.half_width,
        follows_material: true,
        curves,
        least_angle: 1.0,
    }
    .press(rod)
    .await?;
    let mut loads = Series::default();
    loads.push(0.0, -rod.found.landmarks.nx_base);

    let end = match task.job {
        Job::Development => point.t.max(INSTANT_SHARE * point.stretchability),
        _ => point.t,
    };
    let phase = Phase::living(rod.undisturbed(), PERFECT_ANGLE);
    // The stress builds up over a time of about S.
    let first_step = 0.5 * rod.tolerance.sqrt() * point.stretchability.min(0.1);
    let mut stepper = Stepper::new(rod, phase, [0.0, end], first_step);
    stepper.ignores_stability = rod.found.largest_angle < PERFECT_ANGLE;
    // For a perfect rod: a time by which it has buckled, and then the sign of m(0) as it does.
    let mut buckles_by = f64::INFINITY;
    let mut side = 1.0;
    let mut oscillation = OscillationWatch::new();
    let mut material = MaterialWatch::default();
    while !stepper.has_ended(rod) {
        // θ is tiny before buckling, and its growth from there sets the time of buckling.
        let floor = rod.found.largest_angle * DECAY_FOLLOWED.powi(number as i32 + 1);
        stepper.phase.least_angle = stepper.phase.least_angle.max(floor);
        stepper.dt = stepper.dt.min(0.5 * (buckles_by - rod.now().t));
        // A flat rod has no shape in which to oscillate.
        if task.job == Job::Development && rod.found.largest_angle > FLAT_ANGLE {
            oscillation.prepare(rod, &mut stepper);
        }
        if stepper.is_at_jump(rod) {
            loads.push(rod.now().t, -rod.found.landmarks.nx_base);
        }
        let advanced = stepper.advance(rod).await;
        material.check(&task.growth, &rod.point_at(rod.now()), advanced.is_err()).map_err(Stop::Failed)?;
        advanced?;
        if stepper.ignores_stability && !holds_when_frozen(rod, &stepper).await? {
            buckles_by = rod.recent.remove(0).t;
        } else {
            loads.push(rod.now().t, -rod.found.landmarks.nx_base);
        }
        // What matters is the time that is lost, so a very early buckling can be located more loosely.
        let now = rod.now().t;
        let brink = (BRINK * end.min(now.max(1.0)) / now).min(50.0 * BRINK);
        if buckles_by - now < brink * now {
            nudge(rod, brink).await?;
            buckles_by = f64::INFINITY;
            side = rod.found.landmarks.m_base.signum();
            stepper = Stepper::new(rod, stepper.phase, [now, end], 0.01 * brink * now);
        }
    }

    rod.give_pulse_if_due().await;
    let (results, smooth) = results(rod, task, &loads, side);
    let profile = profile::cells(rod, task.sampling(), &stepper.phase.forcing, side).await;
    let measures = profile::measures(rod, task.sampling(), side).await;
    Ok(Run { results, smooth, measures, profile, series: loads, largest_inflow: rod.largest_inflow })
}

/// The results at the newest level, and those of them that cannot jump. `side` is -1 for the mirror image in y.
fn results(rod: &Rod, task: &Task, loads: &Series, side: f64) -> (Vec<f64>, Vec<f64>) {
    let now = *rod.now();
    let there = rod.point_at(&now);
    let length = there.l;
    let depth = 0.0 - side * now.base_height;
    let nx_top = rod.found.nx_top;
    let nx_base = rod.found.landmarks.nx_base;
    let m_base = side * rod.found.landmarks.m_base;
    let g_base = task.growth.rate(&there, 0.0, now.base_sensed).g;
    let mut smooth = vec![length, depth, nx_base, m_base, nx_top, g_base];
    let mut results: Vec<f64> = if task.job == Job::Morphogenesis {
        let t_buckle = loads.buckling_time(task.tol);
        MorphogenesisResults { length, depth, nx_base, m_base, nx_top, g_base, t_buckle }.into()
    } else {
        let sloughing_rate = rod.shedding_at(&now, now.t).rate;
        let movement = SETTLING_TIME * rod.found.speed;
        // Far above the tolerance, the movement decides nothing.
        smooth.extend([sloughing_rate, movement.min(2.0 * task.tol)]);
        let settled = f64::from(movement <= task.tol);
        DevelopmentResults { length, depth, nx_base, m_base, nx_top, g_base, sloughing_rate, settled }.into()
    };
    let turnover = rod.turnover(rod.point.half_width);
    let of_treatment = [turnover.grown, turnover.shed].into_iter().filter(|_| task.growth.is_treated());
    smooth.extend(of_treatment.clone());
    results.extend(of_treatment);
    (results, smooth)
}

/// Whether a flat rod is elastically stable.
async fn holds_when_frozen(rod: &mut Rod<'_, '_>, stepper: &Stepper) -> Result<bool, Stop> {
    let now = rod.now().t;
    let instant =
        (FROZEN_SHARE * (now - rod.recent[1].t).min(1.0 / rod.point.rho)).max(4.0 * f64::EPSILON * now);
    let frozen =
        rod.step(now + instant, 1, &stepper.phase).await.or(Err(Stop::Failed(Status::NoConvergence)))?;
    Ok(frozen.found.buckling_modes == 0.0)
}

/// A dent that changes the buckled branch by less than the brink does, and is narrow enough to excite any mode.
async fn nudge(rod: &mut Rod<'_, '_>, brink: f64) -> Result<(), Stop> {
    let point = rod.point;
    let load = rod.found.landmarks.nx_base.abs();
    let depth = 0.02 * brink * (brink * point.stretchability * load).sqrt() * point.half_width;
    let reach = (0.5 * point.half_width).min(2.0 / point.k.sqrt().sqrt());
    Dent { depth, reach, least_angle: 1.0, ..Dent::default() }.press(rod).await
}

/// Sees that the rod does not grow into a stretch where its material is out of bounds.
#[derive(Default)]
struct MaterialWatch {
    valid_length: f64,
}

impl MaterialWatch {
    /// A rod that is stuck may be so just short of such a stretch.
    fn check(&mut self, growth: &GrowthModel, point: &Point, is_stuck: bool) -> Result<(), Status> {
        let length = if is_stuck { 1.02 * point.l } else { point.l };
        if !growth.has_material() || length <= self.valid_length && !growth.reads_length() {
            return Ok(());
        }
        let is_clear_ahead = growth.check_material(point, 2.0 * length).is_ok();
        self.valid_length = if is_clear_ahead { 2.0 * length } else { 0.0 };
        if is_clear_ahead { Ok(()) } else { growth.check_material(point, length) }
    }
}
