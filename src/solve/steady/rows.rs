//! The rows of a table of steady crypts: what each has found so far, and what it waits for.

use super::Rejection;
use super::crypt::State;
use super::estimate::Estimate;
use super::grid::Stencil;
use super::neighbours::{Anchor, Anchors, Sources};
use super::newton::NewtonControl;
use crate::backend::records::PlanReply;
use crate::model::Status;
use crate::solve::stability::table::RootRow;

/// What a row does next.
#[derive(Clone, Copy, PartialEq)]
pub enum Next {
    Guess,
    /// Moves to the planned mesh, and makes the first Newton step there.
    Remesh,
    Correct,
    Sample,
    Linearise,
    /// Takes values of its determinant.
    Evaluate,
    /// Makes a full search for its roots.
    Search,
    Finished(Status),
    Rejected(Rejection),
}

pub struct Row<'a> {
    pub stencil: Stencil,
    pub next: Next,
    /// The crypt on its last two meshes. At first the coarser is the guess.
    pub coarser: Option<State<'a>>,
    pub state: Option<State<'a>>,
    pub plan: PlanReply,
    pub newton: NewtonControl,
    /// The neighbours', which the point must share.
    pub orientation: f64,
    pub estimate: Estimate,
    /// Of the results, once they are within the tolerance.
    pub error: Option<f64>,
}

impl<'a> Row<'a> {
    fn new(stencil: Stencil) -> Self {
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
        }
    }

    /// A finished row as an anchor for later rounds.
    pub fn take_anchor(&mut self, roots: Option<&RootRow>, anchors: &Anchors<'a>) -> Option<Box<Anchor<'a>>> {
        let Next::Finished(status) = self.next else { return None };
        Some(Box::new(Anchor {
            path: Sources::of(&self.stencil, anchors)?.path(),
            state: self.coarser.take()?,
            orientation: self.orientation,
            precedent: roots.filter(|_| status == Status::Ok).and_then(RootRow::precedent),
        }))
    }

    pub fn meshes(&self) -> Option<[&State<'a>; 2]> {
        Some([self.coarser.as_ref()?, self.state.as_ref()?])
    }

    /// Its memory is kept until it leaves the table, since a call that uses it may still be waiting.
    pub fn go_on(&mut self, next: Result<Next, Rejection>) {
        self.next = next.unwrap_or_else(Next::Rejected);
    }
}

/// The searches for roots lie in a column of their own, so that a table without stability pays nothing for them.
pub struct Rows<'a> {
    pub states: Vec<Row<'a>>,
    /// With stability, one for each state.
    pub roots: Vec<Option<RootRow<'a>>>,
    has_stability: bool,
}

impl<'a> Rows<'a> {
    pub fn with_capacity(capacity: usize, has_stability: bool) -> Self {
        Self {
            states: Vec::with_capacity(capacity),
            roots: Vec::with_capacity(if has_stability { capacity } else { 0 }),
            has_stability,
        }
    }

    pub fn len(&self) -> usize {
        self.states.len()
    }

    pub fn push(&mut self, stencil: Stencil) {
        self.states.push(Row::new(stencil));
        if self.has_stability {
            self.roots.push(None);
        }
    }

    /// The rows that do this next, with their searches.
    pub fn waiting_for(&mut self, next: Next) -> Vec<(&mut Row<'a>, &mut Option<RootRow<'a>>)> {
        self.states.iter_mut().zip(&mut self.roots).filter(|(row, _)| row.next == next).collect()
    }

    /// Passes each row that is finished or rejected to `leave`, and keeps the others in their order.
    pub fn remove_ended(&mut self, mut leave: impl FnMut(&mut Row<'a>, Option<&RootRow>)) {
        let mut kept = 0;
        for index in 0..self.len() {
            if matches!(self.states[index].next, Next::Finished(_) | Next::Rejected(_)) {
                leave(&mut self.states[index], self.roots.get(index).and_then(Option::as_ref));
                continue;
            }
            self.states.swap(kept, index);
            if self.has_stability {
                self.roots.swap(kept, index);
            }
            kept += 1;
        }
        self.states.truncate(kept);
        self.roots.truncate(kept);
    }
}
