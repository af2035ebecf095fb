//! A steady crypt after an injury or a dent.

use super::convergence::Run;
use super::instability::{Instability, OscillationWatch};
use super::mesh::Mesh;
use super::profile;
use super::rod::{Phase, Rod};
use super::series::Series;
use super::stepper::{Dent, Stepper, Stop};
use crate::backend::records::{Forcing, Node};
use crate::model::instability::RoundOffGrowth;
use crate::model::results::RecoveryResults;
use crate::model::{Outcome, Point, Precision, Status, Task};
use crate::solve::error_model::in_time::{DISTURBANCE_FOLLOWED, ROUND_OFF_ANGLE};
use crate::solve::kernels::Kernels;
use crate::solve::steady::crypt::Crypt;
use crate::solve::steady::newton::{Corrector, FINISHED};
use crate::solve::steady::profile::nodes_at;
use crate::solve::steady::{density, family};

/// No mesh moves the depth of a state by this share. One that does has found another state.
const LARGEST_MOVE: f64 = 0.01;
/// About the angle by which an injury turns the rod. Until it has, errors count against this.
const USUAL_ANGLE: f64 = 0.01;
/// The flux just after an injury starts or ends is that of so much later. A shorter phase would be all round-off.
const INSTANT: f64 = 1e-6;
/// A stable crypt that stays this close to its steady state was not disturbed.
const STILLNESS: f64 = 1e-8;
/// Newton's method settles the steady state to this share of the tolerance, or to so many times its round-off.
const SETTLING_SHARE: f64 = 0.1;
const SETTLING_ROUND_OFFS: f64 = 1e3;

/// The primary state, from which each run starts.
pub struct Start<'a> {
    crypt: Crypt<'a>,
    arc_lengths: Vec<f64>,
    pub instability: Option<Instability>,
}

impl<'a> Start<'a> {
    pub async fn of(kernels: Kernels<'a>, task: &Task, point: &Point) -> Result<Self, Outcome> {
        let failed = |status| kernels.failed(task, status);
        let crypt = family::primary_or_fold(kernels.rough(), point).await;
        let crypt = crypt.map_err(|(status, fold_l)| Outcome {
            fold_l,
            ..failed(task.growth.blame(point, point.l, status))
        })?;
        // A disturbance is made of the same waves as an eigenfunction is.
        let surveyed = crypt.into_guess().surveyed(density::for_eigenvalues()).await;
        let solved = surveyed.solved_on_plan(Corrector::Plain, FINISHED).await;
        let crypt = solved.map_err(|_| failed(Status::NoConvergence))?.crypt;
        let crypt = crypt.into_guess().surveyed(density::for_eigenvalues()).await.crypt;
        let is_free = task.growth.has_free_length();
        if is_free && crypt.solution.landmarks.sloughing < 0.0 {
            return Err(failed(Status::HasInflow));
        }
        // A free length has other eigenvalues.
        let instability =
            if is_disturbed(task, point) && !is_free { Instability::of(&crypt).await } else { None };
        Ok(Self { arc_lengths: crypt.arc_lengths().await, instability, crypt })
    }

    /// The point with what a shedding law may read of this state.
    pub fn noted_in(&self, point: &Point) -> Point {
        Point { steady_length: point.l, steady_sloughing: self.crypt.solution.landmarks.sloughing, ..*point }
    }

    pub fn first_mesh(&self, point: &Point) -> Mesh {
        if self.crypt.kernels.growth().has_free_length() {
            return Mesh::with_marks(&self.arc_lengths, &[]).stretching();
        }
        let marks = [point.injury_from, point.injury_to];
        Mesh::with_marks(&self.arc_lengths, if injury_strength(point) > 0.0 { &marks } else { &[] })
    }

    pub async fn nodes_on(&self, mesh: &Mesh) -> Vec<Node> {
        nodes_at(&self.crypt, &Vec::from_iter(mesh.nodes.iter().map(|node| node.s))).await
    }
}

/// About the length that the injury adds or withholds while the rod is answering it.
fn injury_strength(point: &Point) -> f64 {
    if point.injury_start > point.t {
        return 0.0;
    }
    let width = (point.injury_to.min(point.l) - point.injury_from).max(0.0);
    (point.injury_factor - 1.0).abs() * width * point.injury_duration.min(1.0)
}

fn is_disturbed(task: &Task, point: &Point) -> bool {
    task.growth.reads_time() || injury_strength(point) > 0.0 || point.perturb != 0.0
}

pub async fn run(rod: &mut Rod<'_, '_>, task: &Task, start: &Start<'_>) -> Result<Run, Stop> {
    let point = rod.point;
    let steady_depth = settle(rod, task, start).await?;
    rod.give_pulse_if_due().await;
    let mut course = Course::new(rod, start.instability);
    if point.perturb != 0.0 {
        let least_angle = (point.perturb / point.half_width).abs().max(course.noise);
        Dent { depth: point.perturb, reach: point.l, least_angle, ..Dent::default() }.press(rod).await?;
    }
    course.distances.push(0.0, rod.found.distance);
    rod.mark_origins().await;
    rod.is_free = task.growth.has_free_length();
    let first_mass = rod.mass();

    let mut forcing = rod.undisturbed();
    let law_strength = if task.growth.reads_time() { 1.0 } else { 0.0 };
    let Point { injury_from, injury_to, injury_factor, injury_start, .. } = *point;
    let healing = injury_start + point.injury_duration;
    // A treatment has the injury in it.
    let is_injured = injury_strength(point) > 0.0 && !task.growth.is_treated();
    if is_injured && injury_start > 0.0 {
        if law_strength > 0.0 || point.perturb != 0.0 {
            course.follow(rod, forcing, law_strength, injury_start).await?;
        } else {
            rod.recent[0].t = injury_start;
            course.onset = injury_start;
        }
    }
    if is_injured {
        forcing = Forcing { injury_from, injury_to, injury_factor, ..forcing };
        course.follow(rod, forcing, injury_strength(point).max(law_strength), healing.min(point.t)).await?;
    }
    if is_disturbed(task, point) && (!is_injured || healing < point.t) {
        forcing = rod.undisturbed();
        course.follow(rod, forcing, law_strength, point.t).await?;
    }

    rod.give_pulse_if_due().await;
    let depth = steady_depth - rod.now().base_height;
    let sloughing_rate = rod.found.landmarks.sloughing;
    let distance = rod.found.distance;
    let distance_max = course.distances.peak().value;
    let t_recover = if distance_max > course.stillness { course.distances.recovery_time() } else { 0.0 };
    let turnover = Vec::from_iter(rod.turnover(first_mass).into_iter().filter(|_| task.growth.is_treated()));
    Ok(Run {
        results: [
            RecoveryResults { depth, sloughing_rate, distance, distance_max, t_recover }.into(),
            turnover.clone(),
        ]
        .concat(),
        smooth: [vec![depth, sloughing_rate, distance, distance_max], turnover].concat(),
        measures: profile::measures(rod, task.sampling(), 1.0).await,
        profile: profile::cells(rod, task.sampling(), &forcing, 1.0).await,
        series: course.distances,
        largest_inflow: rod.largest_inflow,
    })
}

/// Solves for the steady state on the rod's own mesh, and returns its depth.
async fn settle(rod: &mut Rod<'_, '_>, task: &Task, start: &Start<'_>) -> Result<f64, Stop> {
    // In an unstable crypt, whatever is left would grow.
    let wanted = if start.instability.is_some() { 0.0 } else { SETTLING_SHARE * task.tol };
    let guess = start.crypt.solution.depth;
    let depth = rod.settle(guess, wanted.max(SETTLING_ROUND_OFFS * rod.kernels.epsilon())).await;
    let is_same_state = |depth: &f64| (depth - guess).abs() <= LARGEST_MOVE * guess.abs().max(1.0);
    rod.steady_sloughing = rod.found.landmarks.sloughing;
    depth.ok().filter(is_same_state).ok_or(Stop::Failed(Status::NoConvergence))
}

/// The course of a disturbance so far.
struct Course {
    distances: Series,
    largest_angle: f64,
    /// The angle whose allowed error is round-off.
    noise: f64,
    instability: Option<Instability>,
    round_off: RoundOffGrowth,
    /// When the crypt was first disturbed, and the distance up to which it has only moved by round-off.
    onset: f64,
    stillness: f64,
}

impl Course {
    fn new(rod: &Rod, instability: Option<Instability>) -> Self {
        let round_off = ROUND_OFF_ANGLE * rod.kernels.epsilon();
        Self {
            distances: Series::default(),
            largest_angle: 0.0,
            noise: round_off / rod.tolerance,
            onset: 0.0,
            stillness: if instability.is_some() { 0.0 } else { round_off.max(STILLNESS) },
            instability,
            round_off: RoundOffGrowth::new(instability.map_or(0.0, |mode| mode.rate), round_off),
        }
    }

    /// Runs on to the time `end`, or for an instant if that is longer. `strength` is that of what drives the rod meanwhile.
    async fn follow(
        &mut self,
        rod: &mut Rod<'_, '_>,
        forcing: Forcing,
        strength: f64,
        end: f64,
    ) -> Result<(), Stop> {
        let start = rod.now().t;
        let end = end.max(start + INSTANT * start.max(1.0));
        let phase = Phase::living(forcing, self.noise);
        let first_step = 0.3 * rod.tolerance.sqrt() / rod.point.rho.max(1.0);
        let mut stepper = Stepper::new(rod, phase, [start, end], first_step);
        let mut oscillation = OscillationWatch::new();
        self.distances.push(start, rod.found.distance);
        while !stepper.has_ended(rod) {
            self.largest_angle = self.largest_angle.max(rod.found.largest_angle);
            match self.instability {
                // Errors count against the present disturbance alone, however small that is.
                Some(mode) => stepper.dt = stepper.dt.min(mode.longest_step()),
                None => {
                    let expected_angle = USUAL_ANGLE.min(0.1 * strength);
                    stepper.phase.least_angle =
                        expected_angle.max(DISTURBANCE_FOLLOWED * self.largest_angle).max(self.noise);
                }
            }
            if self.instability.is_none() && rod.kernels.growth().reads_time() {
                oscillation.prepare(rod, &mut stepper);
            }
            if stepper.is_at_jump(rod) {
                self.distances.push(rod.now().t, rod.found.distance);
            }
            stepper.advance(rod).await?;
            self.record(rod)?;
        }
        Ok(())
    }

    fn record(&mut self, rod: &Rod) -> Result<(), Stop> {
        let t = rod.now().t;
        self.distances.push(t, rod.found.distance);
        if self.instability.is_none()
            || !self.round_off.exceeds(rod.task_tolerance, t - self.onset, rod.found.distance)
        {
            Ok(())
        } else if rod.kernels.precision() == Precision::F32 {
            Err(Stop::Failed(Status::ToleranceNotMet))
        } else {
            Err(Stop::Failed(Status::HangsOnRoundOff))
        }
    }
}
