//! The levels of one line, each with finer cells and steps than the last, and the rule that accepts their extrapolation.

use smallvec::SmallVec;

use super::extrapolation::{Extrapolated, Level};
use super::resolution::FIRST_PARTS;
use super::simulation::Simulations;
use crate::backend::records::{
    LawProbeArguments, LawProbeReply, LineCellsArguments, LineKnot, LineMaterialReply, LineSampleArguments,
    LineSampleReply, LineSummaryReply,
};
use crate::backend::sample::LARGEST_USABLE;
use crate::backend::{Reader, Record, Stage};
use crate::model::results::GrowthResults;
use crate::model::{Precision, Status};
use crate::solve::error_model::line::{
    FLAT_TOP, UNSEEN_EXTREME_SHARE, believed_error, least_after, round_off, unseen_material_error,
};
use crate::solve::table::{Calls, Replies};

/// An estimate needs three levels.
const LEVELS: usize = 3;
const MOST_CELLS: usize = 4096;
/// Levels that miss the tolerance are refined by the least of these factors that should reach this share of it.
const REFINEMENTS: [usize; 6] = [2, 3, 4, 5, 6, 8];
const AIMED_SHARE: f64 = 0.8;
/// In a row of the profile: the columns of a line, and the sensed stress.
pub const PROFILE_CELLS: usize = 8;

pub struct Levels<'a> {
    /// The last in a row that gave any results, and after them those that are running. Each has twice the parts of the
    /// one before.
    known: SmallVec<[Level<'a>; LEVELS]>,
    running: usize,
    /// Into how many parts the finest divides each of the coarsest cells and steps.
    finest_parts: usize,
    /// Only the finest has its material audited, and its law probed.
    material: LineMaterialReply,
    probes: Option<Box<LawProbeReply>>,
    /// What earlier estimates say is left at least.
    least_error: f64,
    has_estimated: bool,
    failure: Option<Status>,
}

pub enum Progress {
    Finished { results: GrowthResults, profile: Vec<f64>, error: f64 },
    Unfinished,
}

impl Default for Levels<'_> {
    fn default() -> Self {
        Self {
            known: SmallVec::new(),
            running: 0,
            finest_parts: FIRST_PARTS,
            material: LineMaterialReply { unseen_stress: 0.0, stiffest: 1.0 },
            probes: None,
            least_error: 0.0,
            has_estimated: false,
            failure: None,
        }
    }
}

fn most_cells(line: &Simulations) -> usize {
    if line.kernels.is_retry { MOST_CELLS } else { MOST_CELLS / 8 }
}

impl<'a> Levels<'a> {
    /// Sends all the levels that the next estimate lacks.
    pub fn send(&mut self, line: &Simulations<'a>, calls: &mut Calls) {
        self.failure = self.add_missing(line).err();
        if self.failure.is_some() {
            return;
        }
        for (halvings, level) in self.known.iter().rev().take(self.running).enumerate().rev() {
            let parts = self.finest_parts >> halvings;
            let is_finest = halvings == 0;
            let steps = line.steps_stage(parts);
            let summary = line.summary_stage(is_finest);
            let material = line.material_stage();
            let probe = LawProbeArguments { samples: (level.cells + 2) as f64 };
            let knots = level.knots.as_ref().map(|knots| LineCellsArguments { knots: knots.address() });
            let mut stages = SmallVec::<[&dyn Stage; 5]>::from_slice(&[&steps, &summary]);
            stages.extend((is_finest && line.task.growth.has_material()).then_some(&material as &dyn Stage));
            stages.extend((is_finest && line.kernels.doubts_law()).then_some(&probe as &dyn Stage));
            stages.extend(knots.as_ref().map(|knots| knots as &dyn Stage));
            line.send(calls, level.cells, line.steps(parts), &stages);
        }
    }

    fn add_missing(&mut self, line: &Simulations<'a>) -> Result<(), Status> {
        line.failure.map_or(Ok(()), Err)?;
        let steps = line.steps(self.finest_parts);
        if line.cells(self.finest_parts) > most_cells(line) || steps > 8 * most_cells(line) {
            let is_too_fine = self.has_estimated || line.is_fine_from_the_start();
            return Err(if is_too_fine { Status::ToleranceNotMet } else { Status::NoConvergence });
        }
        if !line.kernels.is_retry && !line.can_hold(line.feedback, steps) {
            return Err(Status::ToleranceNotMet);
        }
        self.running = LEVELS - self.known.len();
        for halvings in (0..self.running).rev() {
            let cells = line.cells(self.finest_parts >> halvings);
            let mut knots = None;
            if line.task.profile_samples > 0 {
                knots =
                    Some(line.kernels.allocate((cells + 1) * LineKnot::QUADS).ok_or(Status::NoConvergence)?);
            }
            self.known.push(Level {
                cells,
                summary: LineSummaryReply::default(),
                knots,
                profile: Vec::new(),
            });
        }
        Ok(())
    }

    pub fn receive(&mut self, line: &Simulations, replies: &mut Replies) {
        let mut failed = 0;
        for index in LEVELS - self.running..LEVELS {
            if let Err(status) = self.read_level(line, index, replies.next()) {
                if line.is_trusted(self.finest_parts >> (LEVELS - 1 - index)) {
                    self.failure = self.failure.or(Some(status));
                }
                failed = index + 1;
            }
        }
        if failed > 0 {
            self.known.drain(..failed);
        }
    }

    fn read_level(&mut self, line: &Simulations, index: usize, mut reply: Reader) -> Result<(), Status> {
        let summary: LineSummaryReply = reply.read();
        let is_finite = summary.rate_sum < LARGEST_USABLE;
        if !is_finite && line.task.growth.expression().is_some() {
            return Err(Status::LawNotFinite);
        } else if !is_finite || summary.is_physical == 0.0 {
            return Err(Status::NoConvergence);
        }
        self.known[index].summary = summary;
        if index + 1 == LEVELS && line.task.growth.has_material() {
            self.material = reply.read();
        }
        if index + 1 == LEVELS && line.kernels.doubts_law() {
            self.probes = Some(Box::new(reply.read()));
        }
        Ok(())
    }

    pub fn send_samples(&mut self, line: &Simulations, calls: &mut Calls) {
        let sampling = line.task.sampling();
        for level in self.known.iter().filter(|_| self.failure.is_none()) {
            let Some(knots) = &level.knots else { continue };
            // A sample beyond the top is read there, and then left empty.
            for s in (0..sampling.count).map(|index| sampling.position(index, 1.0).1.unwrap_or(1.0)) {
                let stage = LineSampleArguments { knots: knots.address(), cells: level.cells as f64, s };
                calls.call(0, &line.point, &[&stage]);
            }
        }
    }

    pub fn receive_samples(&mut self, line: &Simulations, replies: &mut Replies) {
        let sampling = line.task.sampling();
        for level in self.known.iter_mut().filter(|level| level.knots.is_some()) {
            level.knots = None;
            level.profile.reserve(PROFILE_CELLS * sampling.count);
            for (s, on_rod) in (0..sampling.count).map(|index| sampling.position(index, 1.0)) {
                let LineSampleReply { s0, stress, foundation, ln_gamma, g, wnt, sensed } =
                    replies.next().read();
                let gamma = if sampling.has_history { ln_gamma.exp() } else { f64::NAN };
                let s0 = if sampling.has_history { s0 } else { f64::NAN };
                let cells = [s0, stress, foundation, gamma, g, wnt, sensed];
                level.profile.push(s);
                level.profile.extend(if on_rod.is_some() { cells } else { [f64::NAN; _] });
            }
        }
    }

    /// Accepts the extrapolation of the last three levels, or plans the next ones.
    pub fn judge(&mut self, line: &Simulations) -> Result<Progress, Status> {
        self.failure.map_or(Ok(()), Err)?;
        let parts = self.finest_parts;
        let [coarse, middle, fine] = &self.known[..] else {
            // Each level that is missing lies beyond the last.
            self.finest_parts <<= LEVELS - self.known.len();
            return Ok(Progress::Unfinished);
        };
        let tol = line.task.tol;
        let LineMaterialReply { unseen_stress, stiffest } = self.material;
        let Extrapolated { results, profile, error, error_without_coarsest } =
            Extrapolated::from([coarse, middle, fine], line.stiffness(parts, stiffest), tol);
        let safety_factor = line.safety_factor(parts);
        let mut discretisation = (safety_factor * error).max(line.ringing_error(parts, stiffest));
        discretisation += unseen_material_error(unseen_stress, line.feedback);
        let compliance = line.point.stretchability / stiffest;
        let noise = round_off(line.kernels.epsilon(), compliance, line.feedback, line.steps(parts));
        let error = discretisation.max(self.least_error) + noise;
        log::debug!("line of {} cells and {} steps: error {error:.1e}", fine.cells, line.steps(parts));
        let coarseness = line.stress_coarseness(fine.summary.sweep);
        if coarseness * fine.cells as f64 > most_cells(line) as f64 {
            return Err(Status::ToleranceNotMet);
        } else if error <= tol && coarseness <= 1.0 && self.has_seen_all(line, &fine.summary)? {
            return Ok(Progress::Finished { results, profile, error });
        }
        if line.task.growth.is_extended() {
            discretisation = believed_error(discretisation, safety_factor * error_without_coarsest, tol);
        }
        self.refine(line, discretisation);
        Ok(Progress::Unfinished)
    }

    fn refine(&mut self, line: &Simulations, error: f64) {
        let cells = line.cells(self.finest_parts);
        let is_enough = |factor: &usize| least_after(error, *factor as f64) <= AIMED_SHARE * line.task.tol;
        let mut factors =
            REFINEMENTS.into_iter().filter(|factor| *factor == 2 || factor * cells <= most_cells(line));
        let factor = factors.clone().find(is_enough).or(factors.next_back()).unwrap_or(2);
        self.finest_parts *= factor;
        self.least_error = least_after(error, factor as f64);
        self.has_estimated = true;
        self.known.drain(..if factor == 2 { 1 } else { LEVELS });
    }

    /// Whether nothing that matters hides between the cells. Fails if f32 gets the law wrong, or cannot place the peak.
    fn has_seen_all(&self, line: &Simulations, finest: &LineSummaryReply) -> Result<bool, Status> {
        let Simulations { kernels, point, task, .. } = line;
        let is_flat = point.delay > 0.0 && finest.s_peak > FLAT_TOP && kernels.precision() == Precision::F32;
        if is_flat
            || self.probes.as_deref().is_some_and(|probes| !kernels.resolves_law(point, *probes, task.tol))
        {
            return Err(Status::ToleranceNotMet);
        }
        // Growth that the cells do not see would have built up a stress.
        let unseen_stress =
            finest.unseen_growth.abs() * point.t.min(1.0) * self.material.stiffest / point.stretchability;
        Ok(finest.unseen_extreme <= UNSEEN_EXTREME_SHARE * task.tol && unseen_stress <= task.tol)
    }
}
