//! The reference path: plain f64 with error control, sharing no discretisation with the kernels.
//!
//! Space is cut into Lobatto spectral elements, time is stepped by an implicit Runge–Kutta method, and
//! eigenvalues come from Arnoldi's method. Every answer is computed at two resolutions or more, and its
//! error is the difference between the last two.

mod answer;
#[cfg(test)]
mod check_tests;
mod detail;
mod growth;
mod homeostasis;
mod in_time;
mod landings;
mod law;
mod measures;
mod morphogenesis;
mod numerics;
mod rod;
mod sensing;

use num_complex::Complex64;

use self::answer::{Answer, relative};
use self::homeostasis::equations::{DELAYED, UNDELAYED};
use self::homeostasis::{Reach, rootless_edge};
pub use self::in_time::{Evolution, Injury, Scenario, evolve};
use self::in_time::{FREE, TREATED, development, recovery};
use self::law::Tissue;
use self::numerics::budget;
pub(crate) use self::numerics::budget::within;
use crate::model::{Job, Outcome, Parameter, Point, Precision, Producer, Status, Task};

/// A check asks this share of the task's tolerance of its own answer.
const CHECK_SHARE: f64 = 0.25;

/// Once the flow at the top has reversed, the error of a recovery falls unevenly from level to level. So it aims at
/// no more than this share of the tolerance.
const RECOVERY_SHARE: f64 = 0.5;

/// What one point may take at the default tolerance: about four seconds.
const USUAL_BUDGET: f64 = 6.4e7;

/// Stronger feedback than this pins the stress within layers too thin to follow. The few such points that can be
/// solved are quick, so the rest get about a second's work.
const EXTREME_PHI: f64 = 1e5;
const EXTREME_BUDGET: u64 = 16_000_000;

/// Why a point has no answer.
#[derive(Clone, Copy, Debug)]
struct Failure {
    status: Status,
    fold_l: f64,
    t_snap: f64,
}

impl From<Status> for Failure {
    fn from(status: Status) -> Self {
        Self { status, fold_l: f64::NAN, t_snap: f64::NAN }
    }
}

/// The answers for the states of a point that `wanted` picks by number. Each aims at `tol`, and fails
/// unless it meets the task's own tolerance.
fn answers(
    task: &Task,
    point: &Point,
    tol: f64,
    reach: Reach,
    wanted: impl Fn(usize) -> bool,
) -> Vec<Result<Answer, Failure>> {
    let has_feedback = task.growth.expression().is_none_or(|law| law.reads(Parameter::Phi));
    let usual = (USUAL_BUDGET * task.effort() * task.tol / tol) as u64;
    let budget = if has_feedback && point.phi > EXTREME_PHI { EXTREME_BUDGET } else { usual };
    budget::within(budget, || unbudgeted_answers(task, point, tol, reach, wanted))
        .unwrap_or_else(|| vec![Err(Status::NoConvergence.into())])
}

fn unbudgeted_answers(
    task: &Task,
    point: &Point,
    tol: f64,
    reach: Reach,
    wanted: impl Fn(usize) -> bool,
) -> Vec<Result<Answer, Failure>> {
    let tissue = Tissue { point: *point, growth: &task.growth };
    let is_delayed = point.delay > 0.0;
    let sampling = task.sampling();
    let is_treated = task.growth.is_treated();
    let only = |answer: Result<Answer, Status>| vec![answer.map_err(Failure::from)];
    let answers = match task.job {
        Job::Homeostasis | Job::Determinant if is_delayed => {
            homeostasis::answers::<DELAYED>(task, tissue, tol, reach, wanted)
        }
        Job::Homeostasis | Job::Determinant => {
            homeostasis::answers::<UNDELAYED>(task, tissue, tol, reach, wanted)
        }
        _ if !wanted(0) => Vec::new(),
        Job::Growth => only(growth::answer(tissue, tol, sampling)),
        Job::Morphogenesis => only(morphogenesis::answer(tissue, tol, sampling)),
        Job::Development if is_treated => {
            only(development::answer::<TREATED>(tissue, tol, task.tol, sampling))
        }
        Job::Development => only(development::answer::<FREE>(tissue, tol, task.tol, sampling)),
        Job::Recovery => {
            let answer = match (is_treated, is_delayed) {
                (true, _) => recovery::answer::<DELAYED, TREATED>,
                (false, true) => recovery::answer::<DELAYED, DELAYED>,
                (false, false) => recovery::answer::<UNDELAYED, UNDELAYED>,
            };
            vec![answer(tissue, tol.min(RECOVERY_SHARE * task.tol), task.tol, sampling)]
        }
    };
    let accurate = |answer: Answer| match answer.status {
        _ if answer.error > task.tol => Err(Status::ToleranceNotMet.into()),
        Status::SnapsThrough => Err(Failure { t_snap: answer.readings[0].value, ..answer.status.into() }),
        _ => Ok(answer),
    };
    answers.into_iter().map(|answer| answer.and_then(accurate)).collect()
}

/// The states of one point: one outcome, or one for each state with `all_states`.
pub(crate) fn solve(task: &Task, point: &Point) -> Vec<Outcome> {
    let task = &task.for_points(std::slice::from_ref(point));
    let outcome = |answer: Result<Answer, Failure>| match answer {
        Ok(answer) => {
            let outcome = Outcome::ok(answer.values(), answer.error, Producer::Reference, Precision::F64);
            Outcome { status: answer.status, profile: answer.profile, ..outcome }
        }
        Err(Failure { status, fold_l, t_snap }) => {
            Outcome { fold_l, t_snap, ..Outcome::failed(task, status, Producer::Reference, Precision::F64) }
        }
    };
    answers(task, point, task.tol, Reach::Usual, |_| true).into_iter().map(outcome).collect()
}

/// As [`solve`], but with the one outcome `no_convergence` if that takes more than `budget` units of work. A unit is
/// one field evaluated at one node, so the outcome is the same on any machine. One core does about 16 million a second.
pub(crate) fn solve_within(task: &Task, point: &Point, budget: u64) -> Vec<Outcome> {
    budget::within(budget, || solve(task, point)).unwrap_or_else(|| {
        vec![Outcome::failed(task, Status::NoConvergence, Producer::Reference, Precision::F64)]
    })
}

/// The worst disagreement between a row and the reference path.
#[derive(Clone, Debug)]
pub(crate) struct Difference {
    pub column: &'static str,
    pub claimed: f64,
    pub reference: f64,
    /// On the scale of the tolerance: the row is right when this is at most `task.tol`.
    pub size: f64,
}

/// Recomputes state `state` of `point` and compares `claimed`, the values of `Task::result_fields`.
/// Either side of a tie is accepted. Fails with the reason if the reference path has no answer.
pub(crate) fn check(task: &Task, point: &Point, state: usize, claimed: &[f64]) -> Result<Difference, Status> {
    let task = Task { profile_samples: 0, all_states: state > 0, ..task.clone() };
    // A row may name a root further left than one need be sought, and that is checked too.
    let sigma_re = task.result_fields().zip(claimed).find(|((name, _), _)| *name == "sigma_re");
    let is_far_left = sigma_re.is_some_and(|(_, claimed)| *claimed < rootless_edge(point));
    let reach = if is_far_left { Reach::Utmost } else { Reach::Usual };
    let Some(answer) = answers(&task, point, CHECK_SHARE * task.tol, reach, |other| other == state).pop()
    else {
        return Ok(Difference {
            column: "state",
            claimed: state as f64,
            reference: f64::NAN,
            size: f64::INFINITY,
        });
    };
    let readings = match answer {
        // A row has results only if the rod holds until the final time.
        Err(Failure { status: Status::SnapsThrough, t_snap, .. }) => {
            let size = relative(point.t, t_snap);
            return Ok(Difference { column: "t_snap", claimed: f64::NAN, reference: t_snap, size });
        }
        answer => answer.map_err(|failure| failure.status)?.readings,
    };
    let differences =
        task.result_fields().zip(&readings).enumerate().map(|(index, ((column, _), reading))| {
            let claimed = claimed.get(index).copied().unwrap_or(f64::NAN);
            Difference { column, claimed, reference: reading.value, size: reading.misfit(claimed) }
        });
    // Two empty cells agree.
    let differences = differences.filter(|found| !(found.claimed.is_nan() && found.reference.is_nan()));
    differences.max_by(|a, b| a.size.total_cmp(&b.size)).ok_or(Status::NotComputed)
}

/// Recomputes a point whose row says that the rod snaps through at `t_snap`.
pub(crate) fn check_snap(task: &Task, point: &Point, t_snap: f64) -> Result<Difference, Status> {
    let task = Task { profile_samples: 0, ..task.clone() };
    // A snap just after the final time is within the tolerance of one just before it.
    let point = Point { t: point.t + task.tol * point.t.max(1.0), ..*point };
    let reference = match answers(&task, &point, task.tol, Reach::Usual, |_| true).pop() {
        Some(Err(Failure { status: Status::SnapsThrough, t_snap, .. })) => t_snap,
        Some(Err(failure)) => return Err(failure.status),
        _ => f64::NAN,
    };
    let size = if reference.is_nan() { f64::INFINITY } else { relative(t_snap, reference) };
    Ok(Difference { column: "t_snap", claimed: t_snap, reference, size })
}

/// The `count` rightmost eigenvalues of the primary state, a pair once with Im σ ≥ 0. There are fewer if
/// the next one is too close to the edge of the spectrum to be pinned down.
pub(crate) fn spectrum(task: &Task, point: &Point, count: usize) -> Result<Vec<Complex64>, Status> {
    let tissue = Tissue { point: *point, growth: &task.growth };
    if point.delay > 0.0 {
        homeostasis::spectrum::<DELAYED>(&tissue, count, task.tol)
    } else {
        homeostasis::spectrum::<UNDELAYED>(&tissue, count, task.tol)
    }
}
