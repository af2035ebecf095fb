//! Long steps damp a mode that ought to grow, and no error estimate shows that while the mode is small. Here they are
//! kept short enough for it. See "Instabilities" in docs/methods.md.

use super::rod::Rod;
use super::stepper::Stepper;
use crate::model::Status;
use crate::model::instability::FASTEST_SWING;
use crate::solve::error_model::in_time::{
    LEAST_MOTION, LONGEST_PHASE_STEP, LONGEST_UNDAMPED_PHASE, MOTION_TIME, RESTING_SPEED, RESTING_TIME,
    ROUND_OFF_ANGLE, SLOW_WAKING, SPECTRUM_TOLERANCE, SPEEDING_UP, USUAL_PHASE,
};
use crate::solve::stability::spectrum_of;
use crate::solve::steady::crypt::Crypt;
use crate::solve::steady::estimate::Accuracy;

/// The growing modes of the state that a recovery starts from.
#[derive(Clone, Copy)]
pub struct Instability {
    /// The largest Re σ, and the largest |σ| of any mode that grows.
    pub rate: f64,
    frequency: f64,
}

impl Instability {
    /// What is assumed of a state whose eigenvalues cannot be found.
    const UNKNOWN: Self = Self { rate: 0.0, frequency: FASTEST_SWING };

    /// `None` if the state is stable.
    pub async fn of(crypt: &Crypt<'_>) -> Option<Self> {
        let Ok(copy) = crypt.copied_to(crypt.kernels).await else { return Some(Self::UNKNOWN) };
        match spectrum_of(copy, Accuracy::new(SPECTRUM_TOLERANCE), 1).await {
            Ok(spectrum) => {
                let growing = spectrum.roots.iter().filter(|root| root.re > 0.0);
                let frequency = growing.map(|root| root.norm()).reduce(f64::max)?;
                Some(Self { rate: spectrum.roots[0].re, frequency })
            }
            Err(Status::StableWithoutRoots) => None,
            Err(_) => Some(Self::UNKNOWN),
        }
    }

    pub fn longest_step(self) -> f64 {
        LONGEST_PHASE_STEP / self.frequency
    }

    /// The share of the usual error that a step may make in a run of this duration, since nothing forgets it.
    pub fn tolerance_share(self, duration: f64) -> f64 {
        (USUAL_PHASE / (self.frequency * duration)).min(1.0)
    }
}

/// Watches a crypt whose eigenvalues change as it grows or as its law does, and are not known.
pub struct OscillationWatch {
    /// When the rod last moved, when it was last at rest, and the least speed that it has had.
    last_motion: f64,
    last_rest: Option<f64>,
    least_speed: f64,
}

impl OscillationWatch {
    pub fn new() -> Self {
        Self { last_motion: 0.0, last_rest: None, least_speed: f64::INFINITY }
    }

    /// Sets the limits of the next step.
    pub fn prepare(&mut self, rod: &mut Rod, stepper: &mut Stepper) {
        let now = *rod.now();
        let flux = rod.found.landmarks.sloughing + now.length_rate;
        let swing = rod.kernels.growth().possible_swing(&rod.point_at(&now), flux);
        // The first level of a phase has no speed yet.
        let Some(frequency) = swing.filter(|_| rod.recent.len() > 1) else { return };
        self.observe(rod);
        if rod.keeps_steps_short && now.t - self.last_motion < RESTING_TIME {
            stepper.dt = stepper.dt.min(LONGEST_UNDAMPED_PHASE / frequency);
        }
        let noise = ROUND_OFF_ANGLE * rod.kernels.epsilon() / rod.tolerance;
        stepper.phase.motion = (MOTION_TIME * rod.found.speed).max(noise).max(LEAST_MOTION);
    }

    fn observe(&mut self, rod: &mut Rod) {
        let t = rod.now().t;
        let speed = rod.found.speed;
        if speed < RESTING_SPEED {
            self.last_rest = Some(t);
        }
        if speed >= RESTING_SPEED || rod.kernels.growth().reads_time() {
            self.last_motion = t;
        }
        self.least_speed = self.least_speed.min(speed.max(RESTING_SPEED));
        rod.stirring.has_sped_up |= speed > SPEEDING_UP * self.least_speed;
        if let Some(rest) = self.last_rest.filter(|_| speed > rod.task_tolerance) {
            rod.stirring.has_woken |= t - rest > SLOW_WAKING;
            self.last_rest = None;
        }
    }
}
