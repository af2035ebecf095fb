//! What both solvers know of instabilities: which crypts may have one, and when a course hangs on round-off.

use super::expression::Role;
use super::{GrowthModel, Point};

/// Fitted: of 500 random crypts, none that oscillates by itself has l·k^¼ below 27. This counts its bending waves.
const LEAST_OSCILLATING_LENGTH: f64 = 24.0;
/// Fitted: those that do have frequencies up to so many times their flux of cells, and up to this.
const FREQUENCY_BY_FLUX: f64 = 25.0;
pub(crate) const FASTEST_SWING: f64 = 15.0;
/// No oscillation is taken to be slower than this.
const SLOWEST_SWING: f64 = 1.0;
/// Up to this distance from its steady state, a disturbance grows at the rate of its eigenvalue.
const LINEAR_DISTANCE: f64 = 0.01;
/// The share of the tolerance that grown round-off may take.
const TOLERANCE_SHARE: f64 = 0.5;

impl GrowthModel {
    /// The highest frequency at which a crypt with this flux of cells could start to oscillate, for one whose
    /// eigenvalues are not known. `None` if it is too short and too soft for that, and has no law that could make up for it.
    pub(crate) fn possible_swing(&self, point: &Point, flux: f64) -> Option<f64> {
        let has_unusual_feedback =
            point.delay > 0.0 || self.typed(Role::Shedding).is_some() || self.reads_length();
        let is_long = point.l * point.k.sqrt().sqrt() > LEAST_OSCILLATING_LENGTH;
        let frequency = if is_long { (FREQUENCY_BY_FLUX * flux.abs()).min(FASTEST_SWING) } else { 0.0 };
        (is_long || has_unusual_feedback).then_some(frequency.max(SLOWEST_SWING))
    }
}

/// Follows what round-off at t = 0 would have grown to.
pub(crate) struct RoundOffGrowth {
    /// The largest Re σ.
    rate: f64,
    /// Its size at t = 0, as a distance.
    seed: f64,
    /// How long the disturbance has stayed small, and the largest that it has been.
    linear_time: f64,
    largest_distance: f64,
}

impl RoundOffGrowth {
    pub fn new(rate: f64, seed: f64) -> Self {
        Self { rate, seed, linear_time: 0.0, largest_distance: 0.0 }
    }

    /// Takes the crypt's distance at the time `t`, and tells whether round-off may now have moved it by the tolerance.
    pub fn exceeds(&mut self, tol: f64, t: f64, distance: f64) -> bool {
        if self.largest_distance < LINEAR_DISTANCE {
            self.linear_time = t;
        }
        self.largest_distance = self.largest_distance.max(distance);
        // From there on, it keeps its share of the disturbance.
        let later_growth = (self.largest_distance / LINEAR_DISTANCE).max(1.0);
        self.seed * (self.rate * self.linear_time).exp() * later_growth > TOLERANCE_SHARE * tol
    }
}
