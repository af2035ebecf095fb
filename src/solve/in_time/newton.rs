//! Newton's method for the next time level. The kernel makes each correction, and the host judges it. See "Crypts in
//! time" in docs/methods.md.

use smallvec::SmallVec;

use super::bdf::{self, Formula};
use super::edges::Weights;
use super::rod::{Phase, Rod, TimeLevel, Traced};
use crate::backend::records::{
    Combination, Forcing, Outline, PredictArguments, TimeStepArguments, TimeStepReply, TraceGrowthArguments,
    TraceGrowthReply,
};
use crate::backend::{Call, Quad, Stage, parameters};
use crate::model::{Job, Point, Shedding};
use crate::solve::error_model::in_time::{
    NEWTON_SHARE, ROUND_OFF_ANGLE, TRACER_SHARE, angle_noise, expected_contraction, stress_noise,
};
use crate::solve::queue::Reply;

const MOST_ITERATIONS: usize = 7;
/// One iteration is usually enough. Every so many calls a second one measures that, since a guess on the wrong side of
/// a kink makes a poor Jacobian.
const CALLS_BETWEEN_CHECKS: usize = 16;
/// A dent is made in no time at all, so any delay holds the sensed stress still.
const ENDLESS_DELAY: f64 = 1e8;

/// Why a step was not taken.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Refusal {
    /// Its error is so many times too large.
    Inaccurate(f64),
    Diverged,
    NotFinite,
    /// It outran an instability.
    Unstable,
    /// It is too long for a bump of a law in l or n.
    OutranBump,
    /// f32 gets the typed law wrong.
    LawUnresolved,
    SheddingNotFinite,
}

/// A solved step.
pub struct TimeStep {
    pub level: TimeLevel,
    pub found: TimeStepReply,
    /// As a share of what is allowed. It is the difference from the guess, or with no history to guess from, the square
    /// of the change.
    pub error: f64,
}

/// The start of a step.
struct Prediction {
    guess: TimeLevel,
    /// What the step's formula takes from the earlier levels.
    past: TimeLevel,
    sigma: f64,
    /// The same for the kernels.
    stage: PredictArguments,
}

impl Rod<'_, '_> {
    /// Queues one iteration on `level`. The prediction is made only while it has a destination.
    fn send(
        &self,
        point: &Point,
        level: &TimeLevel,
        step: &TimeStepArguments,
        start: Option<&PredictArguments>,
    ) -> Reply {
        let tracing = start.zip(self.traced).map(|(start, traced)| TraceGrowthArguments {
            guess: start.guess,
            past_weights: start.past_weights,
            level: self.address_of(level.slot),
            profile: step.profile,
            sigma: step.forcing.sigma,
            source_share: f64::from(traced == Traced::LnGamma),
            entering: if traced == Traced::Origin { self.first_length() } else { 0.0 },
        });
        let mut stages: SmallVec<[&dyn Stage; 3]> = SmallVec::new();
        stages.extend(start.filter(|start| start.destination > 0.0).map(|start| start as &dyn Stage));
        stages.push(step);
        stages.extend(tracing.as_ref().map(|tracing| tracing as &dyn Stage));
        let parameters = &[parameters::of(self.kernels.growth(), point)];
        self.kernels.send(&Call {
            size: self.mesh.segments(),
            steps: self.is_free.into(),
            parameters,
            stages: &stages,
        })
    }

    /// Solves the guess that the rod was made with for a steady state, which becomes the reference shape. Returns its depth.
    pub async fn settle(&mut self, depth: f64, tolerance: f64) -> Result<f64, Refusal> {
        let mut step = TimeStepArguments {
            level: self.address_of(0),
            mesh: self.mesh_address(),
            profile: self.profile_address(),
            outline: Outline { base_height: -depth, ..Outline::default() },
            overshoot: self.point.l - self.point.half_width,
            forcing: self.undisturbed(),
            ..TimeStepArguments::default()
        };
        for _ in 0..2 * MOST_ITERATIONS {
            let found: TimeStepReply = self.send(self.point, self.now(), &step, None).await.first();
            if !found.norms.checksum.is_finite() {
                return Err(Refusal::NotFinite);
            }
            step.outline.base_height += found.height_change;
            if step.rebases > 0.0 {
                self.recent[0] = TimeLevel::default();
                self.found = found;
                return Ok(-step.outline.base_height);
            }
            step.rebases = f64::from(found.norms.angle.max(found.norms.stress) <= tolerance);
        }
        Err(Refusal::Diverged)
    }

    fn predict(&self, t: f64, levels: usize) -> Prediction {
        let recent = &self.recent[..levels];
        let times: SmallVec<[f64; 4]> = recent.iter().map(|level| level.t).collect();
        let Formula { sigma, weights: past_weights } = bdf::formula(&times[..(levels - 1).max(1)], t);
        let weights = bdf::extrapolation(&times, t);
        let slot = self.vacant_slot();
        let combined = |weights: Quad| {
            let sum = |value: &dyn Fn(&TimeLevel) -> f64| {
                let newest = value(&recent[0]);
                let terms =
                    recent.iter().zip(weights).map(|(level, weight)| weight * (value(level) - newest));
                newest + terms.sum::<f64>()
            };
            TimeLevel {
                slot,
                t,
                lengthening: sum(&|level| level.lengthening),
                base_height: sum(&|level| level.base_height),
                base_sensed: sum(&|level| level.base_sensed),
                nx_top: sum(&|level| level.nx_top),
                shed: sum(&|level| level.shed),
                edges: std::array::from_fn(|edge| {
                    if edge < self.edge_count { sum(&|level| level.edges[edge]) } else { 0.0 }
                }),
                ..TimeLevel::default()
            }
        };
        let addresses = std::array::from_fn(|age| self.address_of(recent[age.min(levels - 1)].slot));
        let stage = PredictArguments {
            guess: Combination { levels: addresses, weights },
            past_weights,
            destination: self.address_of(slot),
            mesh: self.mesh_address(),
            guesses_tracers: self.kernels.growth().expression().is_some().into(),
        };
        Prediction { guess: combined(weights), past: combined(past_weights), sigma, stage }
    }

    /// The size of a correction, on the scale of a step's tolerance.
    fn size_of(&self, found: &TimeStepReply, length: f64, sigma: f64, phase: &Phase) -> f64 {
        // No shorter step would lessen round-off, and creep forgets it.
        let noise = self.kernels.epsilon() * found.distance * sigma / (sigma + phase.forcing.creep);
        let angle = (found.norms.angle - noise * angle_noise(self.point.k))
            / (phase.least_angle + found.largest_angle).min(phase.motion);
        let stress = found.norms.stress - noise * stress_noise(self.point.k);
        angle.max(stress).max(found.length_change.abs() / length).max(f64::MIN_POSITIVE)
    }

    /// The same for a correction to where the cells came from, on a rod of this length.
    fn size_of_drift(&self, drift: f64, length: f64) -> f64 {
        (drift - ROUND_OFF_ANGLE * self.kernels.epsilon() * length).max(0.0) / TRACER_SHARE
    }

    /// As [`TimeStep::error`], for a step from so many levels.
    fn error_of(&self, change: f64, levels: usize) -> f64 {
        let error = if levels > 1 { change } else { change * change };
        error / self.tolerance
    }

    /// The level at time `t`, from the newest `levels`.
    pub async fn step(&mut self, t: f64, levels: usize, phase: &Phase) -> Result<TimeStep, Refusal> {
        let Prediction { guess: mut level, past, sigma, stage: mut start } = self.predict(t, levels);
        let curvature_share = if phase.curves { t } else { 1.0 };
        let mut step = TimeStepArguments {
            level: start.destination,
            mesh: start.mesh,
            profile: self.profile_address(),
            forcing: Forcing { sigma, curvature_share, ..phase.forcing },
            compares_lengths: f64::from(self.job == Job::Recovery),
            previous: if self.laws.stress.has_bumps { self.address_of(self.now().slot) } else { 0.0 },
            ..TimeStepArguments::default()
        };
        let delay = if phase.is_dent && self.point.delay > 0.0 { ENDLESS_DELAY } else { self.point.delay };
        let time = if phase.is_dent { self.point.time } else { self.laws.reading_time(self.now().t, t) };
        let mut error = 0.0;
        let mut last_size = f64::INFINITY;
        for iteration in 0..MOST_ITERATIONS {
            let shedding = if phase.is_dent { Shedding::default() } else { self.shedding_at(&level, time) };
            if !shedding.rate.is_finite() {
                return Err(Refusal::SheddingNotFinite);
            }
            let TimeLevel { lengthening, base_height, .. } = level;
            let length_gain = lengthening - past.lengthening;
            let height_gain = base_height - past.base_height;
            step.outline = Outline { lengthening, base_height, length_gain, height_gain };
            step.shedding = [shedding.rate, shedding.by_length, shedding.by_stress];
            self.calls += 1;
            step.probed = (self.calls % self.mesh.segments()) as f64;
            let (reply, length) = {
                let point = Point { delay, time, ..self.point_at(&level) };
                (self.send(&point, &level, &step, Some(&start)), point.l)
            };
            let reply = reply.await;
            let mut replies = reply.reader();
            let found: TimeStepReply = replies.read();
            start.destination = 0.0;

            let norms = found.norms;
            if !(norms.checksum + found.length_change + found.distance).is_finite()
                || found.orientation == 0.0
            {
                return Err(Refusal::NotFinite);
            }
            let stress_change = found.nx_top - level.nx_top;
            level.lengthening += found.length_change;
            level.base_height += found.height_change;
            level.nx_top = found.nx_top;
            let size = self.size_of(&found, length, sigma, phase);
            if iteration == 0 {
                // Cells flow even through a rod that keeps still.
                let traces_cells = self.traced == Some(Traced::Origin) && !phase.is_dent;
                let drift = if traces_cells { replies.read::<TraceGrowthReply>().change } else { 0.0 };
                error = self.error_of(size.max(self.size_of_drift(drift, length)), levels);
                if error > 1.0 {
                    return Err(Refusal::Inaccurate(error));
                }
            }
            // How many segments the change of flux carries the foundation, while that remembers it.
            let carried = norms.flux / (sigma + step.forcing.creep) * self.mesh.segments() as f64 / length;
            let expected = expected_contraction(norms.angle.max(norms.stress), carried);
            if iteration == 1 {
                self.contraction = (size / last_size.max(NEWTON_SHARE * self.tolerance)).min(1.0);
            }
            let mut remainder = size
                * if iteration == 0 {
                    expected.max(self.contraction)
                } else {
                    (size / last_size).max(0.1 * expected)
                };
            if self.sheds() && !phase.is_dent {
                let assumed = shedding.rate
                    + shedding.by_length * found.length_change
                    + shedding.by_stress * stress_change;
                let flux_error = (self.shedding_at(&level, time).rate - assumed).abs();
                remainder += flux_error / (sigma + shedding.by_length.abs());
                // Beside a jump of the law the length is right long before the flux is, and would chatter across it.
                remainder = remainder.max(NEWTON_SHARE * flux_error);
            }
            log::trace!("t = {t:.6e}, iteration {iteration}: correction {size:.1e}, leaving {remainder:.1e}");
            // The first level of a phase may be a little out of balance, and a law that reads l is not linearised in it.
            let needs_another = iteration == 0
                && (levels == 1
                    || self.calls.is_multiple_of(CALLS_BETWEEN_CHECKS)
                    || self.kernels.growth().reads_length());
            if remainder <= NEWTON_SHARE * self.tolerance && !needs_another {
                let agrees = || {
                    self.kernels.agrees_with_law(
                        &Point { time, ..self.point_at(&level) },
                        [found.probe].into_iter(),
                        self.task_tolerance,
                    )
                };
                if self.kernels.doubts_law() && !phase.is_dent && !agrees() {
                    return Err(Refusal::LawUnresolved);
                } else if found.least_stretch <= 0.0 {
                    break;
                }
                level.shed = if phase.is_dent {
                    self.now().shed
                } else {
                    past.shed + found.landmarks.sloughing / sigma
                };
                level.length_rate = sigma * (level.lengthening - past.lengthening);
                level.base_sensed =
                    (delay * sigma * past.base_sensed + found.landmarks.nx_base) / (delay * sigma + 1.0);
                if self.edge_count > 0 {
                    let weights = Weights { guess: start.guess.weights, past: start.past_weights, sigma };
                    let time = (!phase.is_dent).then_some(time);
                    let drift = Box::pin(self.move_with_flow(&mut level, &weights, time)).await;
                    error = error.max(self.error_of(self.size_of_drift(drift, length), levels));
                }
                return if error > 1.0 {
                    Err(Refusal::Inaccurate(error))
                } else {
                    Ok(TimeStep { level, found, error })
                };
            } else if size > last_size && size > self.tolerance && iteration + levels > 2 {
                break;
            }
            last_size = size;
        }
        Err(Refusal::Diverged)
    }
}
