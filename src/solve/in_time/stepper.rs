//! Takes a rod through a phase, with steps chosen from their errors. See "Crypts in time" in docs/methods.md.

use super::bdf::ORDER;
use super::newton::{Refusal, TimeStep};
use super::rod::{Phase, Rod};
use crate::backend::records::Forcing;
use crate::model::{Precision, Status};
use crate::solve::error_model::in_time::{LEAST_SNAPPING_STRETCH, SNAPPING_ANGLE, SNAPPING_SPEED};

/// The formula of order three is stable while steps grow by less than this.
const MOST_GROWTH: f64 = 1.6;
const MOST_SHRINKING: f64 = 0.2;
const SAFETY: f64 = 0.85;
/// The share of a step that is tried next, if it was refused for anything but its error.
const RETRIED_SHARE: f64 = 0.3;
/// A step is lengthened by up to this factor to end on a mark.
const MOST_STRETCHING: f64 = 1.05;
/// After so many refusals in a row, the older levels are taken to mislead.
const REFUSALS_BEFORE_RESTART: usize = 4;
/// A step shorter than this share of the time has run into something, and so has one shorter than this at t = 0.
const SHORTEST_STEP: f64 = 1e-9;
const SHORTEST_FIRST_STEP: f64 = 1e-20;
/// The first step after a jump is at least this share of the time.
const RESTART_SHARE: f64 = 1e-6;
/// Times that differ by less than this share are the same.
const SAME_TIME: f64 = 4.0 * SHORTEST_STEP;
/// The first step is at most this share of a phase. Its last step must not lean on the level that it started from,
/// which may be a little out of balance.
const LONGEST_FIRST_SHARE: f64 = 0.125;

/// Why a run ended early.
#[derive(Clone, Copy, Debug)]
pub enum Stop {
    Snaps { t: f64 },
    Failed(Status),
}

/// The state of a phase's step control.
pub struct Stepper {
    pub phase: Phase,
    /// The length of the next attempt.
    pub dt: f64,
    pub end: f64,
    /// The length of the first step, and of the first after a jump.
    first_step: f64,
    /// That of the phase's first step, which is too short to outrun anything.
    orientation: f64,
    /// A flat rod stays so however unstable it is, and is watched otherwise.
    pub ignores_stability: bool,
}

impl Stepper {
    /// Starts from the rod's newest level alone, at the time `start`.
    pub fn new(rod: &mut Rod, phase: Phase, [start, end]: [f64; 2], first_step: f64) -> Self {
        rod.recent.truncate(1);
        rod.recent[0].t = start;
        let dt = if phase.is_dent { first_step } else { first_step.min(LONGEST_FIRST_SHARE * (end - start)) };
        Self { phase, dt, end, first_step: dt, orientation: 0.0, ignores_stability: false }
    }

    pub fn has_ended(&self, rod: &Rod) -> bool {
        rod.now().t >= self.end
    }

    /// Whether the laws jump at the newest level.
    pub fn is_at_jump(&self, rod: &Rod) -> bool {
        !self.phase.is_dent
            && rod.laws.marks.jumps.binary_search_by(|jump| jump.total_cmp(&rod.now().t)).is_ok()
    }

    /// The next time on which a step must end.
    fn next_landing(&self, rod: &Rod) -> f64 {
        let marks = if self.phase.is_dent { &[][..] } else { &rod.laws.marks.landings };
        let passed = marks.partition_point(|mark| *mark <= rod.now().t * (1.0 + SAME_TIME));
        marks.get(passed).copied().filter(|mark| *mark < self.end * (1.0 - SAME_TIME)).unwrap_or(self.end)
    }

    /// Adds one level. The oldest stays until the next call, so that the caller can take the new one back.
    pub async fn advance(&mut self, rod: &mut Rod<'_, '_>) -> Result<(), Stop> {
        rod.recent.truncate(ORDER + 1);
        if !self.phase.is_dent {
            rod.give_pulse_if_due().await;
        }
        let now = rod.now().t;
        let landing = self.next_landing(rod);
        // Earlier levels say nothing of what follows a jump.
        if self.is_at_jump(rod) {
            rod.recent.truncate(1);
            self.dt = self.first_step.max(RESTART_SHARE * now).min(LONGEST_FIRST_SHARE * (landing - now));
        }
        let mut refusals = 0;
        while rod.calls <= rod.most_calls {
            let lands = now + MOST_STRETCHING * self.dt >= landing;
            let t = if lands { landing } else { now + self.dt.min(0.5 * (landing - now)) };
            let levels = rod.recent.len();
            let step = rod.step(t, levels, &self.phase).await.and_then(|step| self.admitted(rod, step));
            self.dt = (t - now) * next_step_share(step.as_ref(), levels);
            match step {
                Ok(TimeStep { level, found, error }) => {
                    self.orientation = found.orientation;
                    if !self.phase.is_dent {
                        rod.largest_inflow = rod.largest_inflow.max(-found.landmarks.sloughing);
                    }
                    rod.accept(level, found);
                    // Steps that keep shrinking close in on a fold.
                    let is_stuck = self.dt < SHORTEST_STEP * t && !lands;
                    return if is_stuck { Err(self.stop(rod, Refusal::Inaccurate(error))) } else { Ok(()) };
                }
                Err(refusal) => {
                    log::trace!("step of {:.1e} from t = {now:.6e} refused: {refusal:?}", t - now);
                    let is_too_short = self.dt < (SHORTEST_STEP * now).max(SHORTEST_FIRST_STEP);
                    if is_too_short || refusal == Refusal::LawUnresolved {
                        return Err(self.stop(rod, refusal));
                    }
                }
            }
            refusals += 1;
            if refusals == REFUSALS_BEFORE_RESTART {
                rod.recent.truncate(1);
            }
        }
        log::debug!("out of work at t = {now:.6e}");
        Err(Stop::Failed(Status::ToleranceNotMet))
    }

    /// Refuses a step that is accurate by its own estimate, but has passed over something.
    fn admitted(&self, rod: &Rod, step: TimeStep) -> Result<TimeStep, Refusal> {
        if step.found.orientation * self.orientation < 0.0 && !self.ignores_stability {
            Err(Refusal::Unstable)
        } else if !self.phase.is_dent && rod.outruns_bump(&step.level, &step.found) {
            Err(Refusal::OutranBump)
        } else {
            Ok(step)
        }
    }

    /// Why even the shortest step was refused.
    fn stop(&self, rod: &Rod, refusal: Refusal) -> Stop {
        let t = rod.now().t;
        let found = &rod.found;
        log::debug!(
            "stuck at t = {t:.6e} after {} calls, at speed {:.1e}: {refusal:?}",
            rod.calls,
            found.speed
        );
        let is_trusted = rod.kernels.precision() == Precision::F64 || found.largest_angle > SNAPPING_ANGLE;
        let is_at_fold = matches!(refusal, Refusal::Diverged | Refusal::Unstable)
            || found.speed.max(found.landmarks.sloughing.abs()) > SNAPPING_SPEED;
        match refusal {
            Refusal::LawUnresolved | Refusal::OutranBump => Stop::Failed(Status::ToleranceNotMet),
            Refusal::SheddingNotFinite => Stop::Failed(Status::LawNotFinite),
            _ if is_at_fold && is_trusted && found.least_stretch > LEAST_SNAPPING_STRETCH => {
                Stop::Snaps { t: if self.phase.is_dent { 0.0 } else { t } }
            }
            _ => Stop::Failed(Status::NoConvergence),
        }
    }
}

/// The length of the next attempt, as a share of one that started from so many levels.
fn next_step_share(attempt: Result<&TimeStep, &Refusal>, levels: usize) -> f64 {
    match attempt {
        Ok(TimeStep { error, .. }) | Err(Refusal::Inaccurate(error)) => {
            (SAFETY * error.powf(-1.0 / levels.max(2) as f64)).clamp(MOST_SHRINKING, MOST_GROWTH)
        }
        Err(_) => RETRIED_SHARE,
    }
}

/// A dent in the foundation. It is made at once, but by degrees, so that the rod stays on its own branch.
#[derive(Clone, Copy, Default)]
pub struct Dent {
    pub depth: f64,
    /// The length over which it fades out.
    pub reach: f64,
    pub follows_material: bool,
    /// Whether the preferred curvature sets in with it.
    pub curves: bool,
    pub least_angle: f64,
}

impl Dent {
    pub async fn press(self, rod: &mut Rod<'_, '_>) -> Result<(), Stop> {
        let forcing = Forcing {
            creep: 0.0,
            injury_to: 1e9,
            injury_factor: 0.0,
            dent_rate: self.depth,
            dent_reach: self.reach,
            dent_follows_material: self.follows_material.into(),
            ..rod.undisturbed()
        };
        let phase = Phase {
            forcing,
            is_dent: true,
            curves: self.curves,
            least_angle: self.least_angle,
            motion: f64::INFINITY,
        };
        let t = rod.now().t;
        let mut stepper = Stepper::new(rod, phase, [0.0, 1.0], 1.0);
        while !stepper.has_ended(rod) {
            stepper.advance(rod).await?;
        }
        rod.recent.truncate(1);
        rod.recent[0].t = t;
        Ok(())
    }
}
