//! A steady crypt after an injury or a dent.

use super::Injury;
use super::distances::Distances;
use super::disturbance::{Disturbance, Instability, steady_state};
use crate::model::instability::RoundOffGrowth;
use crate::model::results::RecoveryResults;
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

/// The results at the final time, to `tol`. Round-off is judged by `task_tol`.
pub fn answer<const N: usize>(
    tissue: Tissue,
    tol: f64,
    task_tol: f64,
    sampling: Sampling,
) -> Result<Answer, Failure> {
    let rough = states::find::<N>(tissue, false)?.swap_remove(0);
    let injury = injury(&tissue.point);
    let instability = Instability::of(&tissue, &rough);
    let mut spent = 0;
    Ok(refine(tol, LEVELS, |level| {
        if LEAST_GROWTH * spent > WORK {
            return Err(Status::ToleranceNotMet);
        }
        let accuracy = (2.0 * tol).clamp(1e-6, 1e-3) * 0.15_f64.powi(level as i32);
        let steady = steady_state(&tissue, &rough, injury.as_ref(), accuracy)?;
        Recovery { tissue, injury: injury.as_ref(), instability, task_tol, sampling }
            .follow(&steady, accuracy, &mut spent)
    })?)
}

fn injury(point: &Point) -> Option<Injury> {
    let (from, to) = (point.injury_from, point.injury_to.min(point.l));
    (from < to)
        .then(|| Injury { factor: point.injury_factor, ..Injury::new(from, to, point.injury_duration) })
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
        let mut phases = vec![(injury, injury.map_or(t, |injury| injury.duration.min(t)))];
        phases.extend((phases[0].1 < t).then_some((None, t)));
        // Round-off alone would set an unstable crypt moving.
        let is_undisturbed = perturb == 0.0
            && !tissue.growth.reads_time()
            && injury.is_none_or(|injury| injury.factor == 1.0 || injury.duration == 0.0);
        let mut round_off = RoundOffGrowth::new(instability.map_or(0.0, |mode| mode.rate), ROUND_OFF);
        for (injury, until) in phases {
            run.resume(injury)?;
            let advanced = run.advance(if is_undisturbed { 0.0 } else { until }, |_, step| {
                distances.record(steady, step);
                let hangs = round_off.exceeds(task_tol, step.end().t, distances.latest());
                if hangs { Err(Status::HangsOnRoundOff) } else { Ok(()) }
            });
            match advanced {
                Err(Status::SnapsThrough) => return Ok(Answer::snap(run.now().t)),
                outcome => outcome?,
            }
        }
        *spent = WORK - run.work();
        let (end, [distance_max, t_recover]) = (run.now(), distances.readings(t));
        let readings = RecoveryResults {
            depth: Reading::real(-end.fields.base()[Y]),
            sloughing_rate: Reading::real(end.fields.top()[W]),
            distance: Reading::real(run.distance()),
            distance_max,
            t_recover,
        };
        Ok(Answer::new(readings.into(), run.flowing().profile(end, sampling)))
    }
}
