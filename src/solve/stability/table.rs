//! The eigenvalues of a table of states, each from its neighbours' roots and contour.
//!
//! Only guesses and the places of samples are borrowed. Each row finds and counts its roots on its own determinant.

use smallvec::SmallVec;

use super::determinant::{Determinant, scale_of};
use super::precedent::{Coverage, Precedent};
use super::roots::{Hints, Improved, Secant};
use super::spectrum::{Candidates, Demand, Spectrum, Verdict};
use crate::Result;
use crate::backend::records::{ElasticArguments, ElasticReply, Wide};
use crate::model::{Point, Status};
use crate::solve::error_model::spectrum::{CLEAR_MARGIN, SETTLED_SHARE, SLIGHT_MOVE};
use crate::solve::executor::Patience;
use crate::solve::steady::Rejection;
use crate::solve::steady::crypt::State;
use crate::solve::table::{Calls, Replies};

const MOST_IMPROVEMENTS: usize = 4;
/// A search that only fills in a contour takes two or three trips. One that takes many more has new roots to find, and
/// is not worth a GPU's trips unless there are many like it.
const SEARCHES: Patience = Patience { few_jobs: 64, trips: 4 };

/// What a row does next.
#[derive(Clone, Copy, PartialEq)]
enum Next {
    /// Improves its neighbours' roots, and the first time takes a few samples of the neighbour's contour.
    Follow,
    /// Takes the other samples of that contour.
    Count,
    Search,
    /// Improves its own roots on a finer mesh.
    Confirm,
    Judge,
    Stop(Status),
    /// Its search took too many trips.
    GiveUp,
}

/// The search for one state's eigenvalues.
pub struct RootRow<'a> {
    demand: Demand,
    /// Whether other points will start from this one.
    sets_precedent: bool,
    rho: f64,
    next: Next,
    coarse: Option<Determinant<'a>>,
    fine: Option<Determinant<'a>>,
    elastic: Option<ElasticReply>,
    candidates: Option<Candidates>,
    /// The roots of the precedent that lie inside its contour, and those of them that have yet to settle. The others are
    /// only interpolated.
    inside: SmallVec<[u8; 8]>,
    open: SmallVec<[u8; 8]>,
    /// Whether those that were found are roots of the coarse determinant, from which a search may start.
    has_followed: bool,
    improvements: usize,
    /// Of the coarse determinant, on the precedent's contour.
    samples: SmallVec<[Wide; 8]>,
}

/// What became of a row on its two meshes.
pub enum Ending {
    Finished(Verdict),
    NeedsFinerMesh,
    Failed,
}

impl<'a> RootRow<'a> {
    pub fn new(point: &Point, demand: Demand, precedent: Option<Precedent>, sets_precedent: bool) -> Self {
        let rho = point.slowest_relaxation();
        let mut open = SmallVec::new();
        if let Some(precedent) = &precedent {
            let edge = precedent.edge(rho);
            open.extend(
                (0..precedent.roots.len() as u8).filter(|index| precedent.roots[*index as usize].re > edge),
            );
        }
        Self {
            demand,
            sets_precedent,
            rho,
            next: if open.is_empty() { Next::Search } else { Next::Follow },
            coarse: None,
            fine: None,
            elastic: None,
            candidates: precedent.map(|precedent| Candidates { found: SmallVec::new(), precedent }),
            inside: open.clone(),
            open,
            has_followed: false,
            improvements: 0,
            samples: SmallVec::new(),
        }
    }

    /// Sends the calls that make its determinants on these two meshes.
    pub fn linearise(
        &mut self,
        calls: &mut Calls<'a>,
        point: &Point,
        [coarse, fine]: [&State; 2],
    ) -> Result<(), Rejection> {
        if self.coarse.is_none() {
            let (determinant, stage) = Determinant::allocate(calls.kernels, coarse, self.rho)?;
            self.coarse = Some(determinant);
            calls.call(coarse.segments, point, &[&stage]);
        }
        let (determinant, stage) = Determinant::allocate(calls.kernels, fine, self.rho)?;
        self.fine = Some(determinant);
        match self.elastic {
            None => calls.call(fine.segments, point, &[&stage, &ElasticArguments { state: fine.address() }]),
            Some(_) => calls.call(fine.segments, point, &[&stage]),
        }
        Ok(())
    }

    pub fn take_linearisation(&mut self, replies: &mut Replies) {
        if self.elastic.is_none() && self.fine.is_some() {
            replies.next();
            self.elastic = Some(replies.next().read());
        }
    }

    /// Whether it waits for [`evaluate`].
    pub fn needs_values(&self) -> bool {
        matches!(self.next, Next::Follow | Next::Count | Next::Confirm)
    }

    /// Whether it waits for [`search`].
    pub fn needs_search(&self) -> bool {
        self.next == Next::Search
    }

    /// The row's result, once it waits for neither.
    pub fn ending(&mut self) -> Ending {
        self.coarse = self.fine.take();
        let spectrum: Result<Spectrum, Status> = match (self.next, &mut self.candidates) {
            (Next::Judge, Some(candidates)) => {
                match self.demand.judge(&mut candidates.found, self.rho).transpose() {
                    Some(spectrum) => spectrum,
                    None => {
                        self.next = if candidates.count_holds() { Next::Confirm } else { Next::Search };
                        self.has_followed = false;
                        return Ending::NeedsFinerMesh;
                    }
                }
            }
            (Next::Stop(status), _) => Err(status),
            _ => return Ending::Failed,
        };
        self.coarse = None;
        Verdict::of(spectrum, self.elastic.unwrap_or_default(), self.rho)
            .map_or(Ending::Failed, Ending::Finished)
    }

    /// What its neighbours can start from.
    pub fn precedent(&self) -> Option<Precedent> {
        let candidates = self.candidates.as_ref().filter(|_| self.next == Next::Judge)?;
        Some(candidates.precedent.clone())
    }

    /// The secant step for each open root, and whether that root could decide a column, and so needs the fine mesh.
    fn open_steps(&self) -> SmallVec<[(Secant, bool); 4]> {
        let Some(Candidates { precedent, .. }) = &self.candidates else { return SmallVec::new() };
        let leading = precedent.roots.iter().map(|root| root.re).fold(f64::MIN, f64::max);
        let step = |index: &u8| {
            let guess = precedent.roots[*index as usize];
            let is_decisive = guess.re.abs().min(leading - guess.re) < CLEAR_MARGIN * scale_of(guess);
            (Secant::new(guess, self.demand.root_tol()), is_decisive)
        };
        self.open.iter().map(step).collect()
    }

    /// The samples that the next values include.
    fn coverage(&self) -> Option<Coverage> {
        match self.next {
            Next::Follow if self.improvements == 0 => Some(Coverage::Few),
            Next::Count => Some(Coverage::All),
            _ => None,
        }
    }

    fn send_values(&self, calls: &mut Calls) {
        let (Some(coarse), Some(fine), Some(candidates)) = (&self.coarse, &self.fine, &self.candidates)
        else {
            return;
        };
        let mut send =
            |sigma, determinant: &Determinant| determinant.call_at(sigma, true, |call| calls.add(call));
        if let Some(coverage) = self.coverage() {
            candidates.precedent.sigmas(self.rho, coverage).for_each(|sigma| send(sigma, coarse));
        }
        let mut send_secant =
            |secant: Secant, determinant| secant.sigmas().map(|sigma| send(sigma, determinant));
        if self.next == Next::Confirm {
            for found in &candidates.found {
                send_secant(Secant::new(found.root, self.demand.root_tol()), fine);
            }
        } else if self.next == Next::Follow {
            for (secant, is_decisive) in self.open_steps() {
                send_secant(secant, coarse);
                if is_decisive {
                    send_secant(secant, fine);
                }
            }
        }
    }

    fn judge_values(&mut self, replies: &mut Replies) {
        let coverage = self.coverage();
        let Some(Candidates { found, precedent }) = &mut self.candidates else { return };
        if let Some(coverage) = coverage {
            self.samples.extend(precedent.sigmas(self.rho, coverage).map(|_| replies.next().read::<Wide>()));
        }
        self.next = match self.next {
            Next::Confirm => {
                for found in found {
                    *found = improved(Secant::new(found.root, self.demand.root_tol()), replies);
                }
                Next::Judge
            }
            Next::Count
                if precedent.has_all_roots_at_full_resolution(
                    self.rho,
                    &self.samples,
                    self.sets_precedent,
                ) =>
            {
                Next::Judge
            }
            Next::Follow => self.follow(replies),
            _ => Next::Search,
        };
    }

    /// Takes one secant step for each open root, and counts the roots once all have settled.
    fn follow(&mut self, replies: &mut Replies) -> Next {
        let steps = self.open_steps();
        let tol = self.demand.root_tol();
        let Some(Candidates { found, precedent }) = &mut self.candidates else { return Next::Search };
        self.improvements += 1;
        for (index, (secant, is_decisive)) in std::mem::take(&mut self.open).into_iter().zip(steps) {
            let on_coarse = improved(secant, replies);
            let root = if is_decisive { improved(secant, replies).root } else { on_coarse.root };
            precedent.roots[index as usize] = on_coarse.root;
            let settled = if is_decisive { SETTLED_SHARE * tol } else { SLIGHT_MOVE };
            if on_coarse.change <= settled * scale_of(on_coarse.root) {
                found.push(Improved { root, change: (root - on_coarse.root).norm_sqr().sqrt() });
            } else {
                self.open.push(index);
            }
        }
        if !precedent.roots.iter().all(|root| root.is_finite() && root.re > -self.rho) {
            self.candidates = None;
            return Next::Search;
        }
        if !self.open.is_empty() {
            return if self.improvements < MOST_IMPROVEMENTS { Next::Follow } else { Next::Search };
        }
        let edge = precedent.edge(self.rho);
        self.has_followed = precedent.has_distinct_roots(tol);
        if !(self.has_followed && found.iter().any(|found| found.root.re > edge)) {
            Next::Search
        } else if precedent.has_all_roots(self.rho, &self.samples) {
            Next::Judge
        } else if precedent.sigmas(self.rho, Coverage::All).next().is_some() {
            Next::Count
        } else {
            Next::Search
        }
    }

    fn hints(&self) -> Hints {
        let Some(candidates) = &self.candidates else { return Hints::default() };
        let places = candidates.precedent.places().to_vec();
        if !self.has_followed {
            return Hints { places, ..candidates.hints() };
        }
        let known = self.inside.iter().map(|index| candidates.precedent.roots[*index as usize]).collect();
        Hints { known, guesses: Vec::new(), places }
    }

    async fn search(&self) -> Result<Candidates, Status> {
        let (Some(coarse), Some(fine)) = (&self.coarse, &self.fine) else {
            return Err(Status::RootsUnresolved);
        };
        self.demand.search(coarse, fine, &self.hints()).await
    }
}

fn improved(secant: Secant, replies: &mut Replies) -> Improved {
    secant.improved([replies.next().read(), replies.next().read()])
}

/// Gives each row the values of its determinants that it needs next.
pub fn evaluate(calls: &mut Calls, rows: &mut [&mut RootRow]) -> Result<()> {
    calls.run_stage(rows, |row, calls| row.send_values(calls), |row, replies| row.judge_values(replies))
}

/// Each row makes a search of its own, on the per-point path.
pub fn search(calls: &mut Calls, rows: &mut [&mut RootRow]) -> Result<()> {
    let mut searched = Vec::new();
    let jobs = rows.iter().map(|row| (0, row.search()));
    calls.kernels.executor.run(jobs, 0, SEARCHES, |job, found| searched.push((job, found)))?;
    rows.iter_mut().for_each(|row| row.next = Next::GiveUp);
    for (index, found) in searched {
        rows[index].next = found.as_ref().map_or_else(|status| Next::Stop(*status), |_| Next::Judge);
        rows[index].candidates = found.ok();
    }
    Ok(())
}
