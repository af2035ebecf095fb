//! Solves the points of one round of a dense grid as a table, in fixed stages: guess, correct, survey, and then the
//! profile and the eigenvalues. A row goes round again for each finer mesh. See "Dense grids" in docs/methods.md.
//!
//! Only the guess is borrowed. Each point has its own meshes, its own error estimate and its own count of roots.

use smallvec::SmallVec;

use super::crypt::State;
use super::estimate::Accuracy;
use super::mesh::planned_segments;
use super::neighbours::{Anchors, Sources};
use super::newton::NewtonControl;
use super::profile::Sampler;
use super::rows::{Next, Row, Rows};
use super::{Rejection, density};
use crate::Result;
use crate::backend::records::{Density, ShootArguments};
use crate::backend::{Reader, Stage};
use crate::model::results::{HomeostasisResults, RealismResults, StabilityResults};
use crate::model::{Outcomes, Points, Status, Task};
use crate::solve::error_model::steady::LARGEST_FIRST_CORRECTION;
use crate::solve::kernels::Kernels;
use crate::solve::stability::Demand;
use crate::solve::stability::table::{self as roots, Ending, RootRow};
use crate::solve::table::Calls;

/// A point's first mesh may be this much coarser than its neighbour's, so that meshes do not grow from round to round.
const LEAST_SPLIT: f64 = 0.75;

/// What rows wait for, in the order in which a row meets it.
const PHASES: [Next; 4] = [Next::Correct, Next::Linearise, Next::Evaluate, Next::Search];

/// What the rows of a table share.
pub struct Table<'a, 'batch> {
    pub kernels: Kernels<'a>,
    pub task: &'batch Task,
    pub points: &'batch Points,
    pub anchors: &'batch Anchors<'a>,
    /// Whether its rows will be the anchors of a later round.
    pub makes_anchors: bool,
}

impl<'a> Table<'a, '_> {
    /// Starts the new rows, and runs phases for as long as one has `least_rows` waiting. The results of those that finish
    /// go to `outcomes`.
    pub fn advance(
        &self,
        calls: &mut Calls<'a>,
        rows: &mut Rows<'a>,
        least_rows: usize,
        outcomes: &mut Outcomes,
    ) -> Result<()> {
        calls.run_stage(
            &mut rows.states,
            |row, calls| self.send_guess(row, calls),
            |row, replies| {
                row.plan = replies.next().read();
                row.next = Next::Remesh;
            },
        )?;
        loop {
            let waiting = count_waiting(&rows.states);
            log::trace!("rows that wait for each phase: {waiting:?}");
            match waiting.iter().position(|count| *count >= least_rows).map(|phase| PHASES[phase]) {
                Some(Next::Correct) => {
                    self.correct(calls, &mut rows.states, outcomes)?;
                    self.sample(calls, &mut rows.states, outcomes)?;
                }
                Some(Next::Linearise) => self.linearise(calls, rows)?,
                Some(phase) => self.find_roots(phase, calls, rows, outcomes)?,
                None => return Ok(()),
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

    fn linearise(&self, calls: &mut Calls<'a>, rows: &mut Rows<'a>) -> Result<()> {
        calls.run_stage(
            &mut rows.waiting_for(Next::Linearise),
            |(row, roots), calls| {
                let next = self.send_linearisation(row, roots, calls);
                row.go_on(next);
            },
            |(_, roots), replies| {
                if let Some(roots) = roots {
                    roots.take_linearisation(replies);
                }
            },
        )
    }

    fn find_roots(
        &self,
        phase: Next,
        calls: &mut Calls<'a>,
        rows: &mut Rows<'a>,
        outcomes: &mut Outcomes,
    ) -> Result<()> {
        let mut rows = rows.waiting_for(phase);
        let run = if phase == Next::Search { roots::search } else { roots::evaluate };
        run(calls, &mut Vec::from_iter(rows.iter_mut().filter_map(|(_, roots)| roots.as_mut())))?;
        for (row, roots) in rows {
            let Some(roots) = roots else { continue };
            let next = phase_of(roots).map_or_else(|| self.judge_roots(row, roots, outcomes), Ok);
            row.go_on(next);
        }
        Ok(())
    }

    fn judge_roots(
        &self,
        row: &mut Row,
        roots: &mut RootRow,
        outcomes: &mut Outcomes,
    ) -> Result<Next, Rejection> {
        match roots.ending() {
            Ending::Finished(verdict) => {
                outcomes.set_values(row.stencil.point, HomeostasisResults::FIELDS.len(), verdict.results);
                self.set_realism(row.stencil.point, outcomes);
                // Rows that go on need the room.
                row.state = None;
                Ok(self.finish(row, verdict.status, verdict.error, outcomes))
            }
            Ending::NeedsFinerMesh => self.finer_mesh(row),
            Ending::Failed => Err(Rejection::Diverged),
        }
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

    fn send_linearisation(
        &self,
        row: &Row<'a>,
        roots: &mut Option<RootRow<'a>>,
        calls: &mut Calls<'a>,
    ) -> Result<Next, Rejection> {
        let point = self.points.at(row.stencil.point);
        let roots = roots.get_or_insert_with(|| {
            let demand = Demand::new(self.kernels, point.rho, row.estimate.meshes, 1, self.task.tol);
            let precedent = Sources::of(&row.stencil, self.anchors).and_then(|sources| sources.precedent());
            RootRow::new(&point, demand, precedent, self.makes_anchors)
        });
        roots.linearise(calls, &point, row.meshes().ok_or(Rejection::NoMesh)?)?;
        phase_of(roots).ok_or(Rejection::Diverged)
    }
}

/// For each of the [`PHASES`].
fn count_waiting(rows: &[Row]) -> [usize; PHASES.len()] {
    let mut waiting = [0; PHASES.len()];
    for row in rows {
        let next = if row.next == Next::Remesh { Next::Correct } else { row.next };
        if let Some(phase) = PHASES.iter().position(|phase| *phase == next) {
            waiting[phase] += 1;
        }
    }
    waiting
}

/// What a search for roots waits for, unless it has ended.
fn phase_of(roots: &RootRow) -> Option<Next> {
    if roots.needs_values() { Some(Next::Evaluate) } else { roots.needs_search().then_some(Next::Search) }
}
