//! Solves the points of one round of a dense grid as a table, in fixed stages: guess, correct, survey, and then the
//! profile and the eigenvalues. A row goes round again for each finer mesh. See "Dense grids" in docs/methods.md.
//!
//! Only the guess is borrowed. Each point has its own meshes, its own error estimate and its own count of roots.

use smallvec::SmallVec;

use super::crypt::State;
use super::estimate::{Accuracy, Estimate};
use super::grid::Stencil;
use super::mesh::planned_segments;
use super::neighbours::{Anchor, Anchors, Sources};
use super::newton::NewtonControl;
use super::profile::Sampler;
use super::{Rejection, density};
use crate::Result;
use crate::backend::records::{Density, PlanReply, ShootArguments};
use crate::backend::{Reader, Stage};
use crate::model::results::{HomeostasisResults, RealismResults, StabilityResults};
use crate::model::{Outcomes, Points, Status, Task};
use crate::solve::error_model::steady::LARGEST_FIRST_CORRECTION;
use crate::solve::kernels::Kernels;
use crate::solve::stability::table::{self as roots, Ending, RootRow};
use crate::solve::table::Calls;

/// A point's first mesh may be this much coarser than its neighbour's, so that meshes do not grow from round to round.
const LEAST_SPLIT: f64 = 0.75;

/// What a row does next.
#[derive(Clone, Copy, PartialEq)]
enum Next {
    Guess,
    /// Moves to the planned mesh, and makes the first Newton step there.
    Remesh,
    Correct,
    Sample,
    Linearise,
    FindRoots,
    Finished(Status),
    Rejected(Rejection),
}

/// What rows wait for, in the order in which a row meets it.
#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Correct,
    Linearise,
    Evaluate,
    Search,
}

const PHASES: [Phase; 4] = [Phase::Correct, Phase::Linearise, Phase::Evaluate, Phase::Search];

pub struct Row<'a> {
    stencil: Stencil,
    next: Next,
    /// The crypt on its last two meshes. At first the coarser is the guess.
    coarser: Option<State<'a>>,
    state: Option<State<'a>>,
    plan: PlanReply,
    newton: NewtonControl,
    /// The neighbours', which the point must share.
    orientation: f64,
    estimate: Estimate,
    /// Of the results, once they are within the tolerance.
    error: Option<f64>,
    roots: Option<Box<RootRow<'a>>>,
}

impl<'a> Row<'a> {
    pub fn new(stencil: Stencil) -> Self {
        Self {
            stencil,
            next: Next::Guess,
            coarser: None,
            state: None,
            plan: PlanReply::default(),
            newton: NewtonControl::new(0.0),
            orientation: 0.0,
            estimate: Estimate::default(),
            error: None,
            roots: None,
        }
    }

    pub fn stencil(&self) -> Stencil {
        self.stencil
    }

    pub fn has_ended(&self) -> bool {
        matches!(self.next, Next::Finished(_) | Next::Rejected(_))
    }

    fn phase(&self) -> Option<Phase> {
        match (self.next, &self.roots) {
            (Next::Remesh | Next::Correct, _) => Some(Phase::Correct),
            (Next::Linearise, _) => Some(Phase::Linearise),
            (Next::FindRoots, Some(roots)) if roots.needs_values() => Some(Phase::Evaluate),
            (Next::FindRoots, Some(roots)) if roots.needs_search() => Some(Phase::Search),
            _ => None,
        }
    }

    pub fn rejection(&self) -> Option<Rejection> {
        if let Next::Rejected(why) = self.next { Some(why) } else { None }
    }

    /// A finished row as an anchor for later rounds.
    pub fn into_anchor(self, anchors: &Anchors<'a>) -> Option<Box<Anchor<'a>>> {
        let Next::Finished(status) = self.next else { return None };
        Some(Box::new(Anchor {
            path: Sources::of(&self.stencil, anchors)?.path(),
            state: self.coarser?,
            orientation: self.orientation,
            precedent: self.roots.filter(|_| status == Status::Ok).and_then(|roots| roots.into_precedent()),
        }))
    }

    fn meshes(&self) -> Option<[&State<'a>; 2]> {
        Some([self.coarser.as_ref()?, self.state.as_ref()?])
    }

    /// Its memory is kept until it leaves the table, since a call that uses it may still be waiting.
    fn go_on(&mut self, next: Result<Next, Rejection>) {
        self.next = next.unwrap_or_else(Next::Rejected);
    }
}

/// What the rows of a table share.
pub struct Table<'a, 'batch> {
    pub kernels: Kernels<'a>,
    pub task: &'batch Task,
    pub points: &'batch Points,
    pub anchors: &'batch Anchors<'a>,
}

impl<'a> Table<'a, '_> {
    /// Starts the new rows, and runs phases for as long as one has `least_rows` waiting. The results of those that finish
    /// go to `outcomes`.
    pub fn advance(
        &self,
        calls: &mut Calls<'a>,
        rows: &mut [Row<'a>],
        least_rows: usize,
        outcomes: &mut Outcomes,
    ) -> Result<()> {
        calls.run_stage(
            rows,
            |row, calls| self.send_guess(row, calls),
            |row, replies| {
                row.plan = replies.next().read();
                row.next = Next::Remesh;
            },
        )?;
        loop {
            let mut waiting = [0; PHASES.len()];
            rows.iter().filter_map(Row::phase).for_each(|phase| waiting[phase as usize] += 1);
            let Some(phase) = PHASES.into_iter().find(|phase| waiting[*phase as usize] >= least_rows) else {
                return Ok(());
            };
            log::trace!("rows that wait for each phase: {waiting:?}");
            match phase {
                Phase::Correct => {
                    self.correct(calls, rows, outcomes)?;
                    self.sample(calls, rows, outcomes)?;
                }
                Phase::Linearise => self.linearise(calls, rows)?,
                Phase::Evaluate | Phase::Search => self.find_roots(phase, calls, rows, outcomes)?,
            }
        }
    }

    fn send_guess(&self, row: &mut Row<'a>, calls: &mut Calls) {
        if row.next != Next::Guess {
            return;
        }
        let Some(sources) = Sources::of(&row.stencil, self.anchors) else {
            return row.go_on(Err(Rejection::Strayed));
        };
        let guess = match State::allocate(self.kernels, sources.nearest.state.segments) {
            Ok(guess) => row.state.insert(guess),
            Err(why) => return row.go_on(Err(why)),
        };
        let point = self.points.at(row.stencil.point);
        let density = if self.task.stability { density::for_eigenvalues() } else { density::coarse(false) };
        let survey = guess.survey_stage(self.kernels, &point);
        let plan = guess.plan_stage(Density { least_split: LEAST_SPLIT, ..density });
        calls.call(guess.segments, &point, &[&sources.stage(guess.address()), &survey, &plan]);
        row.orientation = sources.nearest.orientation;
    }

    /// One Newton step for each row that needs one. The first usually converges, so the same call applies it and surveys
    /// the state, which saves a trip. The survey is read only if the host accepts the step as the last.
    fn correct(&self, calls: &mut Calls<'a>, rows: &mut [Row<'a>], outcomes: &mut Outcomes) -> Result<()> {
        let accuracy = Accuracy::of(self.task);
        let send = |row: &mut Row<'a>, calls: &mut Calls| {
            if matches!(row.next, Next::Remesh | Next::Correct) {
                let next = self.send_correction(row, accuracy, calls);
                row.go_on(next);
            }
        };
        calls.run_stage(rows, send, |row, replies| {
            let next = self.judge_correction(row, accuracy, replies.next(), outcomes);
            row.go_on(next);
        })
    }

    fn send_correction(
        &self,
        row: &mut Row<'a>,
        accuracy: Accuracy,
        calls: &mut Calls,
    ) -> Result<Next, Rejection> {
        if row.next == Next::Remesh {
            row.coarser = row.state.take();
            row.state = Some(State::allocate(self.kernels, planned_segments(row.plan)?)?);
            row.newton = NewtonControl::new(row.estimate.newton_tolerance(self.task.tol));
        }
        let point = self.points.at(row.stencil.point);
        let (Some(coarser), Some(state)) = (&row.coarser, &row.state) else { return Err(Rejection::NoMesh) };
        let remesh = coarser.remesh_stage(state.address());
        let shoot = ShootArguments { state: state.address(), tangent: 0.0, move_length: 0.0 };
        let step: &[&dyn Stage] = if row.next == Next::Remesh { &[&remesh, &shoot] } else { &[&shoot] };
        let update = state.correction_stage(point.l);
        row.estimate.survey(self.kernels, &point, state, &update, accuracy, |survey| {
            let mut stages = SmallVec::<[&dyn Stage; 12]>::from_slice(step);
            stages.extend_from_slice(survey);
            calls.call(state.segments, &point, &stages);
        });
        Ok(Next::Correct)
    }

    fn judge_correction(
        &self,
        row: &mut Row,
        accuracy: Accuracy,
        mut reply: Reader,
        outcomes: &mut Outcomes,
    ) -> Result<Next, Rejection> {
        let Some(solution) = row.newton.judge(&reply.read(), 0.0)?.solution else { return Ok(Next::Correct) };
        if solution.orientation != row.orientation {
            return Err(Rejection::CrossedFold);
        }
        if row.estimate.meshes == 0 && row.newton.first_correction > LARGEST_FIRST_CORRECTION {
            return Err(Rejection::Strayed);
        }
        let point = || self.points.at(row.stencil.point);
        let plan = row.estimate.add(self.kernels, point, solution, reply, accuracy.tol);
        row.plan = plan.or(Err(Rejection::NotFinite))?;
        match row.error {
            Some(_) => self.after_results(row, outcomes),
            None if accuracy.has_profile && self.error_of(row, 0.0).is_some() => Ok(Next::Sample),
            None => self.judge_results(row, 0.0, outcomes),
        }
    }

    fn sample(&self, calls: &mut Calls<'a>, rows: &mut [Row<'a>], outcomes: &mut Outcomes) -> Result<()> {
        let sampler = Sampler::new(self.task.sampling(), &self.task.growth);
        if sampler.sampling.is_empty() {
            return Ok(());
        }
        let mut judge = |row: &mut Row, next_reply: &mut dyn FnMut() -> _| {
            let index = row.stencil.point;
            let profile_error = sampler.receive(self.points.length(index), next_reply, |sample, cells| {
                outcomes.set_sample(index, sample, sampler.sampling.kept(cells))
            });
            let next = self.judge_results(row, profile_error, outcomes);
            row.go_on(next);
        };
        let send = |row: &mut Row, calls: &mut Calls| {
            let (Next::Sample, Some([coarser, state])) = (row.next, row.meshes()) else { return };
            let point = self.points.at(row.stencil.point);
            sampler.send(&point, state, coarser, |stage| calls.call(0, &point, &[stage]));
        };
        calls.run_stage(rows, send, |row, replies| judge(row, &mut || replies.next().read()))?;
        // These rods end below every sample, and so made no call.
        rows.iter_mut()
            .filter(|row| row.next == Next::Sample)
            .for_each(|row| judge(row, &mut Default::default));
        Ok(())
    }

    /// `None` unless it is within the tolerance.
    fn error_of(&self, row: &Row, profile_error: f64) -> Option<f64> {
        let error = row.estimate.error(self.kernels, self.points.length(row.stencil.point), profile_error);
        (error <= self.task.tol).then_some(error)
    }

    fn judge_results(
        &self,
        row: &mut Row,
        profile_error: f64,
        outcomes: &mut Outcomes,
    ) -> Result<Next, Rejection> {
        row.error = self.error_of(row, profile_error);
        if row.error.is_none() {
            return self.finer_mesh(row);
        }
        outcomes.set_values(row.stencil.point, 0, row.estimate.results());
        if let Some(measures) = row.estimate.measures() {
            let first = HomeostasisResults::FIELDS.len()
                + usize::from(self.task.stability) * StabilityResults::FIELDS.len();
            outcomes.set_values(row.stencil.point, first, measures);
        }
        self.after_results(row, outcomes)
    }

    fn after_results(&self, row: &Row, outcomes: &mut Outcomes) -> Result<Next, Rejection> {
        if !self.task.stability {
            Ok(self.finish(row, Status::Ok, 0.0, outcomes))
        } else if row.estimate.can_count_roots(self.task.tol) {
            Ok(Next::Linearise)
        } else {
            self.finer_mesh(row)
        }
    }

    fn finer_mesh(&self, row: &Row) -> Result<Next, Rejection> {
        row.estimate.may_refine(self.kernels, self.task.tol).then_some(Next::Remesh).ok_or(Rejection::NoMesh)
    }

    fn finish(&self, row: &Row, status: Status, root_error: f64, outcomes: &mut Outcomes) -> Next {
        let error = row.error.unwrap_or(f64::NAN).max(root_error);
        self.kernels.conclude(outcomes, row.stencil.point, status, error);
        Next::Finished(status)
    }

    fn linearise(&self, calls: &mut Calls<'a>, rows: &mut [Row<'a>]) -> Result<()> {
        let send = |row: &mut Row<'a>, calls: &mut Calls<'a>| {
            if row.next == Next::Linearise {
                let next = self.send_linearisation(row, calls);
                row.go_on(next);
            }
        };
        calls.run_stage(rows, send, |row, replies| {
            if let Some(roots) = &mut row.roots {
                roots.take_linearisation(replies);
            }
        })
    }

    fn find_roots(
        &self,
        phase: Phase,
        calls: &mut Calls<'a>,
        rows: &mut [Row<'a>],
        outcomes: &mut Outcomes,
    ) -> Result<()> {
        let mut rows: Vec<&mut Row> = rows.iter_mut().filter(|row| row.phase() == Some(phase)).collect();
        let run = if phase == Phase::Search { roots::search } else { roots::evaluate };
        run(calls, &mut Vec::from_iter(rows.iter_mut().filter_map(|row| row.roots.as_deref_mut())))?;
        for row in rows.iter_mut().filter(|row| row.phase().is_none()) {
            let next = match row.roots.as_mut().map(|roots| roots.ending()) {
                Some(Ending::Finished(verdict)) => {
                    outcomes.set_values(row.stencil.point, HomeostasisResults::FIELDS.len(), verdict.results);
                    self.set_realism(row.stencil.point, outcomes);
                    // Rows that go on need the room.
                    row.state = None;
                    Ok(self.finish(row, verdict.status, verdict.error, outcomes))
                }
                Some(Ending::NeedsFinerMesh) => self.finer_mesh(row),
                Some(Ending::Failed) | None => Err(Rejection::Diverged),
            };
            row.go_on(next);
        }
        Ok(())
    }

    fn set_realism(&self, index: usize, outcomes: &mut Outcomes) {
        let Some(column) = self.task.measures.then(|| self.task.result_index("realistic")).flatten() else {
            return;
        };
        let result = |name: &str| {
            self.task.result_index(name).map_or(f64::NAN, |column| outcomes.value(index, column))
        };
        outcomes.set_values(index, column, RealismResults::of(result));
    }

    fn send_linearisation(&self, row: &mut Row<'a>, calls: &mut Calls<'a>) -> Result<Next, Rejection> {
        let point = self.points.at(row.stencil.point);
        let roots = row.roots.get_or_insert_with(|| {
            let precedent = Sources::of(&row.stencil, self.anchors).and_then(|sources| sources.precedent());
            Box::new(RootRow::new(calls, &point, row.estimate.meshes, self.task.tol, precedent))
        });
        let (Some(coarser), Some(state)) = (&row.coarser, &row.state) else { return Err(Rejection::NoMesh) };
        roots.linearise(calls, &point, [coarser, state])?;
        Ok(Next::FindRoots)
    }
}
