//! The simulations of one line: a pilot to which a mesh is fitted, and levels that divide its cells and steps into parts.

use super::resolution::{OPENING_STEP, Resolution, duration};
use super::ringing::Ringing;
use super::scales::Scales;
use super::schedule::StepEnds;
use crate::backend::records::{
    BaseMesh, LineFitArguments, LineFitReply, LineMaterialArguments, LineStepsArguments,
    LineSummaryArguments, Schedule, ScheduledStep, StressSweep, UploadArguments,
};
use crate::backend::{Call, Record, Slot, Stage, parameters};
use crate::model::expression::Interval;
use crate::model::{Point, Precision, Status, Task};
use crate::solve::error_model::line::{
    AUDITED_PLACES, PLACES_IN_FEATURE, RESOLVING_CELLS, ROUND_OFF_SHARE, SAMPLES_IN_STRESS_BUMP,
    SMOOTH_MATERIAL_CELLS, UNRESOLVED_SAFETY_FACTOR, USER_SHAPE_SAFETY_FACTOR, round_off,
};
use crate::solve::kernels::Kernels;
use crate::solve::table::Calls;

/// The pilot's cells, and its steps up to t = 5.
const PILOT_CELLS: usize = 16;
const PILOT_STEPS: usize = 16;
/// A second pilot is not worth more than this.
const MOST_PILOT_CELLS: usize = 128;
const MOST_PILOT_STEPS: usize = 8192;
/// More steps than this are made by dividing those of a schedule, which leaves it room for its marks.
const MOST_EVEN_SCHEDULED_STEPS: usize = 128;
/// Coarse steps can overshoot, but what fails once the base mesh is divided into this many cells is not their fault.
const TRUSTED_CELLS: usize = 192;
/// What a typed law's ∂g/∂n is taken for, if the pilot fails.
const UNKNOWN_FEEDBACK: f64 = 100.0;
/// The share of the final time at which feedback is taken to set in, if the pilot cannot tell.
const UNKNOWN_ONSET: f64 = 0.5;
/// The elimination multiplies the stiffnesses of four cells, which must not overflow.
const MOST_F32_STIFFNESS: f64 = 1e9;
/// No mesh of these kernels resolves a feature that must be looked for in more places than this.
const MOST_AUDITED_PLACES: f64 = 16_384.0;
/// Fitted: the weight of the refinement at a front that is at most this wide, and how many widths it spans.
const FRONT_WEIGHT: f64 = 1.5;
const THIN_FRONT: f64 = 0.02;
const FRONT_SPAN: f64 = 2.0;
/// A pilot cannot place a front more closely than this.
const LEAST_FRONT_SPAN: f64 = 0.01;
/// Fitted: the weight of the material's variation in the mesh, and the α below which a base needs finer cells.
const MATERIAL_WEIGHT: f64 = 0.3;
const SQUEEZED_STRETCH: f64 = 0.15;
/// Feedback sets in abruptly if it gains this share of its strength within one of the pilot's steps.
const ABRUPT_ONSET: f64 = 0.2;

/// The pilot that a line runs next.
#[derive(Clone, Copy, PartialEq)]
enum Pilot {
    First,
    /// A typed law's feedback is known only after the first, which may then have to be fitted again.
    Repeated,
    /// On the fitted mesh, to place a thin front.
    Second,
    None,
}

pub struct Simulations<'a> {
    pub kernels: Kernels<'a>,
    pub task: &'a Task,
    pub point: Point,
    scales: Scales,
    pilot: Pilot,
    /// A schedule that the heap has yet to get.
    new_schedule: Option<StepEnds>,
    pub failure: Option<Status>,
    /// The base mesh, and after it any schedule.
    mesh: Slot<'a>,
    /// If not, the pilot failed, and the levels are graded as it was.
    is_fitted: bool,
    coarsest: Resolution,
    /// The coarsest steps in place of those, if the law changes abruptly in time and so has a schedule.
    scheduled_steps: Option<usize>,
    /// The latest time at which an oscillation may be set off.
    onset: f64,
    /// Where the steps are focused, if the pilot saw feedback set in abruptly.
    focus_at: Option<f64>,
    /// Where the law is looked at between the cells, or 0 if it has no shape of its own.
    audited_places: f64,
    /// The largest |∂g/∂n|.
    pub feedback: f64,
}

impl<'a> Simulations<'a> {
    pub fn new(kernels: Kernels<'a>, task: &'a Task, point: Point) -> Result<Self, Status> {
        let scales = Scales::of(&task.growth, &point).ok_or(Status::ToleranceNotMet)?;
        let least_places = if task.growth.has_own_shape() { AUDITED_PLACES } else { 0.0 };
        let audited_places = (PLACES_IN_FEATURE / scales.law).max(least_places);
        let feedback = kernels.named_feedback(&point);
        let mut line = Self {
            kernels,
            task,
            point,
            pilot: Pilot::First,
            new_schedule: None,
            failure: None,
            mesh: kernels.allocate(super::mesh_quads(task)).ok_or(Status::NoConvergence)?,
            is_fitted: false,
            coarsest: Resolution::of(&point, &scales, feedback, task.tol),
            scales,
            scheduled_steps: None,
            onset: 0.0,
            focus_at: None,
            audited_places,
            feedback,
        };
        let is_too_narrow = audited_places.max(line.material_stage().places) > MOST_AUDITED_PLACES;
        if is_too_narrow || !line.can_hold(point.phi, 0) {
            return Err(Status::ToleranceNotMet);
        }
        line.schedule(PILOT_STEPS * duration(&point))?;
        Ok(line)
    }

    /// Whether the kernels have the digits and the range for a run.
    pub fn can_hold(&self, feedback: f64, steps: usize) -> bool {
        let Point { k, rho, sigma_w, stretchability, t, .. } = self.scales.uniform(&self.point);
        // The shortest cell is about a thousandth of the signal's width.
        let stiffness = 1e3 * (1.0 + rho * t) / sigma_w.min(1.0) + k * stretchability;
        round_off(self.kernels.epsilon(), stretchability, feedback, steps) < ROUND_OFF_SHARE * self.task.tol
            && (self.kernels.precision() == Precision::F64 || stiffness < MOST_F32_STIFFNESS)
    }

    fn pilot_steps(&self) -> usize {
        self.scheduled_steps.unwrap_or(PILOT_STEPS * duration(&self.point))
    }

    pub fn needs_pilot(&self) -> bool {
        self.pilot != Pilot::None
    }

    pub fn send_pilot(&self, calls: &mut Calls) {
        match self.pilot {
            Pilot::First | Pilot::Repeated => self.send(
                calls,
                PILOT_CELLS,
                self.pilot_steps(),
                &[&self.stage_of_steps(0), &self.fit_stage()],
            ),
            Pilot::Second => {
                self.send(calls, self.cells(1), self.steps(1), &[&self.stage_of_steps(1), &self.fit_stage()])
            }
            Pilot::None => {}
        }
    }

    pub fn judge_pilot(&mut self, fit: LineFitReply) {
        let is_physical = fit.is_physical > 0.0;
        let pilot = std::mem::replace(&mut self.pilot, Pilot::None);
        if pilot == Pilot::Second {
            self.is_fitted = is_physical;
            return;
        }
        let assumed = self.coarsest;
        if self.task.growth.expression().is_some() {
            self.feedback = if is_physical { fit.feedback } else { self.point.phi.max(UNKNOWN_FEEDBACK) };
            self.coarsest = Resolution::of(&self.point, &self.scales, self.feedback, self.task.tol);
        }
        let has_same_cells = assumed.cells == self.coarsest.cells;
        if pilot == Pilot::First
            && is_physical
            && !(has_same_cells && assumed.closing == self.coarsest.closing)
        {
            self.pilot = Pilot::Repeated;
            return;
        }
        let is_focused = self.coarsest.focus > 0.0 && fit.onset_rise > ABRUPT_ONSET * self.feedback;
        self.focus_at = is_focused.then(|| self.coarsest.focus_at(fit.onset_at));
        self.is_fitted = is_physical && has_same_cells;
        self.onset = self.onset_in(&fit, &assumed, self.pilot_steps());
        if let Some(ringing) = self.ringing(self.scales.stiffest) {
            self.coarsest = self.coarsest.following(ringing, self.point.t, self.front_width());
        }
        self.failure = self.schedule(self.coarsest.steps).err();
        let is_affordable = self.steps(1) <= MOST_PILOT_STEPS && self.cells(1) <= MOST_PILOT_CELLS;
        if self.failure.is_none() && self.is_fitted && self.coarsest.has_front && is_affordable {
            self.pilot = Pilot::Second;
        }
    }

    /// When feedback had surely set in at the base of a pilot, or the law last changed abruptly.
    fn onset_in(&self, fit: &LineFitReply, pilot: &Resolution, steps: usize) -> f64 {
        let t = self.point.t;
        match self.scales.time_marks.last() {
            Some(mark) => mark.max(UNKNOWN_ONSET * t),
            None if fit.is_physical == 0.0 => UNKNOWN_ONSET * t,
            None if fit.onset_rise == 0.0 => 0.0,
            None => t * pilot.time_share((fit.onset_at + 0.5 / steps as f64).min(1.0)),
        }
    }

    /// Places steps on the law's marks, if it has any, none of them longer than one of `even_steps`.
    fn schedule(&mut self, even_steps: usize) -> Result<(), Status> {
        if self.scales.time_marks.is_empty() {
            return Ok(());
        }
        let marks = self.scales.time_marks.iter().map(|mark| mark / self.point.t);
        let split = even_steps.div_ceil(MOST_EVEN_SCHEDULED_STEPS);
        // The time must have the digits to tell where in the shortest step it is.
        let ends = StepEnds::through(marks, even_steps.div_ceil(split))
            .filter(|ends| self.kernels.epsilon() < self.task.tol * ends.shortest() || self.kernels.is_retry)
            .ok_or(Status::ToleranceNotMet)?;
        self.scheduled_steps = Some(split * ends.count());
        self.new_schedule = Some(ends);
        Ok(())
    }

    pub fn send_schedule(&mut self, calls: &mut Calls) {
        let Some(ends) = self.new_schedule.take() else { return };
        let upload = UploadArguments { address: self.mesh.address() + BaseMesh::QUADS as f64 };
        let stage = ((upload, &[Schedule { steps: ends.count() as f64 }][..]), &ends.records()[..]);
        let size = Schedule::QUADS + ends.count() * ScheduledStep::QUADS;
        calls.add(&Call { size, steps: 0, parameters: &[], stages: &[&stage] });
    }

    pub fn cells(&self, parts: usize) -> usize {
        self.coarsest.cells * self.coarsest.split * parts
    }

    pub fn steps(&self, parts: usize) -> usize {
        self.scheduled_steps.unwrap_or(self.coarsest.steps) * parts
    }

    /// Whether a failure of this level is the line's own.
    pub fn is_trusted(&self, parts: usize) -> bool {
        self.coarsest.cells * parts >= TRUSTED_CELLS
    }

    /// Whether a narrow feature or an oscillation may have made even the coarsest level fine.
    pub fn is_fine_from_the_start(&self) -> bool {
        self.scales.material.min(self.scales.passing).is_finite() || self.point.delay > 0.0
    }

    /// How many times its estimate an error is taken to be.
    pub fn safety_factor(&self, parts: usize) -> f64 {
        match self.scales.law * self.cells(parts) as f64 {
            ..RESOLVING_CELLS => UNRESOLVED_SAFETY_FACTOR,
            _ if self.audited_places > 0.0 || !self.scales.stress_bumps.is_empty() => {
                USER_SHAPE_SAFETY_FACTOR
            }
            _ if self.scales.material * (self.cells(parts) as f64) < SMOOTH_MATERIAL_CELLS => {
                USER_SHAPE_SAFETY_FACTOR
            }
            _ => 1.0,
        }
    }

    /// How many times too coarse a level with this sweep was for the law's bumps in the stress.
    pub fn stress_coarseness(&self, sweep: StressSweep) -> f64 {
        if self.scales.stress_bumps.is_empty() {
            return 0.0;
        }
        let stresses = Interval::between(sweep.lowest - sweep.stride, sweep.highest + sweep.stride);
        SAMPLES_IN_STRESS_BUMP * sweep.stride / self.scales.stress_bumps.spacing_in(stresses)
    }

    /// The mean time step, or the longest of a schedule.
    fn time_step(&self, parts: usize) -> f64 {
        self.point.t / (self.coarsest.steps * parts) as f64
    }

    /// That step in units of the time in which feedback relaxes the stress, where E is `stiffest`. Within a step, ñ
    /// follows only a share of a change in n.
    pub fn stiffness(&self, parts: usize, stiffest: f64) -> f64 {
        let Point { stretchability, t, delay, .. } = self.point;
        let sensed_share = if delay > 0.0 { 1.0 / (1.0 + delay / self.time_step(parts)) } else { 1.0 };
        self.feedback * stiffest / stretchability * t / (self.coarsest.steps * parts) as f64 * sensed_share
    }

    /// What the steps may have damped away of an oscillation.
    pub fn ringing_error(&self, parts: usize, stiffest: f64) -> f64 {
        self.ringing(stiffest).map_or(0.0, |ringing| ringing.extrapolated_error(self.time_step(parts)))
    }

    fn ringing(&self, stiffest: f64) -> Option<Ringing> {
        Ringing::of(
            &self.task.growth,
            &self.point,
            self.feedback * stiffest / self.point.stretchability,
            self.onset,
        )
    }

    /// The simulation of the level that divides the coarsest cells and steps into so many parts.
    pub fn steps_stage(&self, parts: usize) -> LineStepsArguments {
        self.stage_of_steps(if self.is_fitted { parts } else { 0 })
    }

    /// With no parts, the cells are graded as a pilot's are.
    fn stage_of_steps(&self, parts: usize) -> LineStepsArguments {
        let Point { t, sigma_w, .. } = self.point;
        // The base may stretch up to e^t-fold.
        let grading = if parts == 0 { (0.5 * t.min(20.0) + (1.0 / sigma_w).asinh()).max(0.1) } else { 0.0 };
        LineStepsArguments {
            mesh: self.mesh.address(),
            parts: (self.coarsest.split * parts) as f64,
            grading,
            final_time: t,
            opening: if self.scheduled_steps.is_some() { 0.0 } else { OPENING_STEP },
            closing: self.coarsest.closing,
            focus_at: self.focus_at.unwrap_or(0.0),
            focus: self.focus_at.map_or(0.0, |_| self.coarsest.focus),
        }
    }

    pub fn send(&self, calls: &mut Calls, cells: usize, steps: usize, stages: &[&dyn Stage]) {
        let parameters = [parameters::of(self.kernels.growth(), &self.point)];
        calls.add(&Call { size: cells / 4, steps, parameters: &parameters, stages });
    }

    /// Of the layer to which feedback confines a change of stress.
    fn front_width(&self) -> f64 {
        let Point { rho, k, .. } = self.scales.uniform(&self.point);
        (rho.max(1.0) / (k * self.feedback)).sqrt()
    }

    fn fit_stage(&self) -> LineFitArguments {
        let point = &self.point;
        let layer = self.front_width();
        let is_second = self.pilot == Pilot::Second;
        LineFitArguments {
            mesh: self.mesh.address(),
            cells: self.coarsest.cells as f64,
            least_feedback: self.kernels.named_feedback(point),
            signal_width: if self.task.growth.signal().is_some() { 0.25 } else { point.sigma_w.min(1.0) },
            front_weight: if is_second { FRONT_WEIGHT * (THIN_FRONT / layer).min(1.0) } else { 0.0 },
            front_width: (FRONT_SPAN * layer).clamp(LEAST_FRONT_SPAN, 1.0),
            material_weight: MATERIAL_WEIGHT,
            squeezed_stretch: SQUEEZED_STRETCH,
        }
    }

    /// The finest level is also searched for what its cells may have missed.
    pub fn summary_stage(&self, is_finest: bool) -> LineSummaryArguments {
        LineSummaryArguments { audited_places: if is_finest { self.audited_places } else { 0.0 } }
    }

    pub fn material_stage(&self) -> LineMaterialArguments {
        LineMaterialArguments { places: PLACES_IN_FEATURE / self.scales.material }
    }
}
