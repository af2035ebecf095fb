//! A steady crypt after an injury or a dent.

use super::Injury;
use super::distances::Distances;
use super::disturbance::{Disturbance, Instability, steady_state};
use super::flowing::{SCALE, length, mass};
use crate::model::instability::RoundOffGrowth;
use crate::model::results::{RecoveryResults, TurnoverResults};
use crate::model::sampling::Sampling;
use crate::model::{Point, Status};
use crate::reference::Failure;
use crate::reference::answer::{Answer, Reading, refine};
use crate::reference::homeostasis::equations::{Shape, W};
use crate::reference::homeostasis::states;
use crate::reference::law::Tissue;
use crate::reference::rod::Y;

const LEVELS: usize = 5;
/// The budget of one run, in nodes times steps.
const WORK: usize = 1_000_000;
/// A level takes at least this many times the work of the one before, so some need not be started.
const LEAST_GROWTH: usize = 2;
/// The distance by which round-off disturbs a steady crypt.
const ROUND_OFF: f64 = 1e-14;

/// The results at the final time, to `tol`. Round-off is judged by `task_tol`. The steady state has `S` fields, and the
/// run `N`.
pub fn answer<const S: usize, const N: usize>(
    tissue: Tissue,
    tol: f64,
    task_tol: f64,
    sampling: Sampling,
) -> Result<Answer, Failure> {
    let rough = states::find::<S>(tissue, false)?.swap_remove(0);
    let is_free = tissue.growth.has_free_length();
    if is_free && rough.top()[W] < 0.0 {
        return Err(Status::HasInflow.into());
    }
    // A treatment has the injury in it, and a free length has other eigenvalues.
    let injury = injury(&tissue.point).filter(|_| !tissue.growth.is_treated());
    let instability = if is_free { None } else { Instability::of(&tissue, &rough) };
    let mut spent = 0;
    Ok(refine(tol, LEVELS, |level| {
        if LEAST_GROWTH * spent > WORK {
            return Err(Status::ToleranceNotMet);
        }
        let accuracy = (2.0 * tol).clamp(1e-6, 1e-3) * 0.15_f64.powi(level as i32);
        let mut steady = steady_state(&tissue, &rough, injury.as_ref(), accuracy)?.resized::<N>();
        for scale in steady.values.iter_mut().filter_map(|z| z.get_mut(SCALE)) {
            *scale = 1.0;
        }
        let point =
            Point { steady_length: tissue.point.l, steady_sloughing: steady.top()[W], ..tissue.point };
        let tissue = Tissue { point, ..tissue };
        Recovery { tissue, injury: injury.as_ref(), instability, task_tol, sampling }
            .follow(&steady, accuracy, &mut spent)
    })?)
}

fn injury(point: &Point) -> Option<Injury> {
    let from = point.injury_from;
    let to = point.injury_to.min(point.l);
    let injury = Injury::new(from, to, point.injury_duration);
    (from < to && point.injury_start <= point.t).then_some(Injury {
        factor: point.injury_factor,
        start: point.injury_start,
        ..injury
    })
}

/// What all runs of a point share.
struct Recovery<'a> {
    tissue: Tissue<'a>,
    injury: Option<&'a Injury>,
    instability: Option<Instability>,
    task_tol: f64,
    sampling: Sampling<'a>,
}

impl Recovery<'_> {
    /// One run. If it reaches the final time, its work is left in `spent`.
    fn follow<const N: usize>(
        self,
        steady: &Shape<N>,
        accuracy: f64,
        spent: &mut usize,
    ) -> Result<Answer, Status> {
        let Self { tissue, injury, instability, task_tol, sampling } = self;
        let Point { t, perturb, .. } = tissue.point;
        let mut run = match Disturbance::dented(tissue, steady, instability, perturb, accuracy, WORK) {
            Err(Status::SnapsThrough) => return Ok(Answer::snap(0.0)),
            run => run?,
        };
        let mut distances = Distances::starting_at(steady, run.now());
        let first_mass = mass(run.now());
        let mut phases = vec![(injury, injury.map_or(t, |injury| injury.end().min(t)))];
        phases.extend((phases[0].1 < t).then_some((None, t)));
        // Round-off alone would set an unstable crypt moving.
        let is_still = perturb == 0.0 && !tissue.growth.reads_time();
        let is_undisturbed =
            is_still && injury.is_none_or(|injury| injury.factor == 1.0 || injury.duration == 0.0);
        match injury.map(|injury| injury.start).filter(|start| *start > 0.0) {
            Some(start) if is_still => run.wait_until(start),
            Some(start) => phases.insert(0, (None, start)),
            None => {}
        }
        let onset = run.now().t;
        let mut shed = 0.0;
        let mut round_off = RoundOffGrowth::new(instability.map_or(0.0, |mode| mode.rate), ROUND_OFF);
        for (injury, until) in phases {
            run.resume(injury)?;
            let advanced = run.advance(if is_undisturbed { 0.0 } else { until }, |_, step| {
                distances.record(steady, step);
                shed += step.integral(|stage| stage.fields.top()[W]);
                let hangs = round_off.exceeds(task_tol, step.end().t - onset, distances.latest());
                if hangs { Err(Status::HangsOnRoundOff) } else { Ok(()) }
            });
            match advanced {
                Err(Status::SnapsThrough) => return Ok(Answer::snap(run.now().t)),
                outcome => outcome?,
            }
        }
        *spent = WORK - run.work();
        let end = run.now();
        let [distance_max, t_recover] = distances.readings(t);
        let readings = RecoveryResults {
            depth: Reading::real(-end.fields.base()[Y]),
            sloughing_rate: Reading::real(end.fields.top()[W]),
            distance: Reading::real(run.distance()),
            distance_max,
            t_recover,
        };
        let turnover =
            TurnoverResults { length: length(&end.fields), grown: shed + mass(end) - first_mass, shed };
        let turnover = turnover.into_iter().filter(|_| tissue.growth.is_treated()).map(Reading::real);
        Ok(run.flowing().answer(
            end,
            &run.following,
            readings.into_iter().chain(turnover).collect(),
            sampling,
        ))
    }
}
