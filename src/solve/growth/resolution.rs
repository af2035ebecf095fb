//! The coarsest cells and steps of a line. The numbers are fitted, so that three levels from there meet the default
//! tolerance at the least cost. They decide the speed, and the error model the truth.

use super::ringing::Ringing;
use super::scales::Scales;
use crate::model::{Job, Point};
use crate::solve::error_model::line::{
    CELLS_IN_MATERIAL_FEATURE, CELLS_IN_PASSING_FEATURE, STEPS_IN_MATERIAL_FEATURE,
};

#[derive(Clone, Copy, PartialEq)]
pub struct Resolution {
    /// Of the base mesh, and the parts into which each is split for narrow features and ripples.
    pub cells: usize,
    pub split: usize,
    pub steps: usize,
    /// The last time step, as a share of an even one.
    pub closing: f64,
    /// By how much the steps are shortened while feedback sets in at the base.
    pub focus: f64,
    /// Whether feedback leaves a front so thin that a second pilot must find it.
    pub has_front: bool,
}

/// The first time step, as a share of an even one.
pub const OPENING_STEP: f64 = 0.15;
/// From this many relaxations on, most of the error in γ is made while the base crosses the threshold. Steps there are
/// shortened by this share, which lengthens the others, so the last is planned shorter.
const STIFF: f64 = 20.0;
const FOCUS: f64 = 0.8;
const FOCUSED_CLOSING_STEP: f64 = 1.4;
const USUAL_TIME: f64 = 5.0;
/// Below this share of the default tolerance the first levels only plan the last, which a finer start does better.
const TIGHT_SHARE: f64 = 0.05;
const TIGHT_CELLS: usize = 16;
const TIGHT_STEPS: usize = 32;

/// The first estimate's finest level has so many times the coarsest cells and steps.
pub const FIRST_PARTS: usize = 4;
/// What the finest of those levels may get wrong of an oscillation, by its generous bound.
const RINGING_ERROR: f64 = 0.004;
/// Ripples need cells in proportion to the steps that the oscillation adds, where a front is thinner than this.
const STEPS_PER_SPLIT: f64 = 5.0;
const RIPPLED_FRONT: f64 = 0.03;
/// Far more steps or cells than any attempt allows.
const TOO_MANY: usize = 1 << 16;

impl Resolution {
    pub fn of(point: &Point, scales: &Scales, feedback: f64, tol: f64) -> Self {
        let mut own = Self::of_uniform(&scales.uniform(point), feedback);
        if tol < TIGHT_SHARE * Job::Growth.default_tolerance() {
            own.cells = TIGHT_CELLS;
            own.steps = own.steps.max(TIGHT_STEPS * duration(point));
        }
        let least_cells =
            (CELLS_IN_MATERIAL_FEATURE / scales.material).max(CELLS_IN_PASSING_FEATURE / scales.passing);
        let least_steps = STEPS_IN_MATERIAL_FEATURE * point.t / scales.material;
        Self {
            split: least_usual(own.split, |split| (FIRST_PARTS * own.cells * split) as f64 >= least_cells),
            steps: least_usual(own.steps, |steps| (FIRST_PARTS * steps) as f64 >= least_steps),
            ..own
        }
    }

    /// With enough steps for an oscillation that lasts to the final time `t`. It is followed best by even ones, and
    /// leaves ripples behind a front of this width.
    pub fn following(self, ringing: Ringing, t: f64, front_width: f64) -> Self {
        let is_enough =
            |steps: usize| ringing.error_of_level(t / (FIRST_PARTS * steps) as f64) <= RINGING_ERROR;
        if is_enough(self.steps) {
            return self;
        }
        let steps = least_usual(self.steps, is_enough);
        let ripples = (steps as f64 / self.steps as f64 / STEPS_PER_SPLIT).min(RIPPLED_FRONT / front_width);
        let split = least_usual(self.split, |split| split as f64 >= ripples);
        Self { split, steps, closing: 1.0, focus: 0.0, ..self }
    }

    /// The share of the final time that has passed after this share of the steps of an unfocused run. The parabola is
    /// `time_share` in shaders/line/line_steps.wgsl.
    pub fn time_share(&self, share: f64) -> f64 {
        let bulge = 6.0 - 3.0 * (OPENING_STEP + self.closing);
        share * (OPENING_STEP + share * (0.5 * (self.closing - OPENING_STEP + bulge) - share * bulge / 3.0))
    }

    fn of_uniform(point: &Point, feedback: f64) -> Self {
        // How many times feedback could relax the stress.
        let relaxations = feedback * point.t.min(USUAL_TIME) / point.stretchability;
        let firmness = point.k * point.stretchability / point.rho;
        let is_soft = firmness <= 3.0;
        let (cells, steps) = match relaxations {
            120.0.. => (if is_soft { 12 } else { 16 }, 48),
            40.0.. if firmness > 100.0 => (16, 32),
            STIFF.. => (12, 32),
            _ if relaxations > 10.0 || point.t > USUAL_TIME => (12, 24),
            _ => (if is_soft { 8 } else { 12 }, 16),
        };
        let (closing, focus) =
            if relaxations >= STIFF { (FOCUSED_CLOSING_STEP, FOCUS) } else { (2.0 - OPENING_STEP, 0.0) };
        let has_front = relaxations > 3.0 * STIFF;
        Self { cells, split: 1, steps: steps * duration(point), closing, focus, has_front }
    }

    /// Where the focus must lie among the steps, to fall where an unfocused run has taken this share of its steps.
    /// The clock is `slowed` in shaders/line/line_steps.wgsl.
    pub fn focus_at(&self, share: f64) -> f64 {
        const FOCUS_WIDTH: f64 = 0.14;
        let slowed = |offset: f64| {
            offset - self.focus * FOCUS_WIDTH * offset / (FOCUS_WIDTH.powi(2) + offset * offset).sqrt()
        };
        let closer = |at: f64| at + share - slowed(at) / (slowed(at) + slowed(1.0 - at));
        closer(closer(closer(share)))
    }
}

/// How many times the steps that the usual time needs.
pub fn duration(point: &Point) -> usize {
    ((point.t / USUAL_TIME).sqrt().ceil().max(1.0) as usize).next_power_of_two()
}

/// The first of 1, 2, 3, 4, 6, 8, 12… from `count` on that is enough. Few different counts let many points share a dispatch.
fn least_usual(mut count: usize, is_enough: impl Fn(usize) -> bool) -> usize {
    while count < TOO_MANY && !is_enough(count) {
        count = if count.is_power_of_two() { count + count.div_ceil(2) } else { count.next_power_of_two() };
    }
    count
}
