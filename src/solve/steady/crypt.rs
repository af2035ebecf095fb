//! The host's handle on a steady crypt that lies in a device's heap.

use std::marker::PhantomData;
use std::rc::Rc;

use super::Rejection;
use crate::backend::records::{Cell, Change, End, Landmarks, Node, RemeshArguments, UpdateArguments, Words};
use crate::backend::{Call, Record, Slot, Stage};
use crate::model::Point;
use crate::solve::gap::largest_gap;
use crate::solve::kernels::Kernels;

pub struct Crypt<'a> {
    pub kernels: Kernels<'a>,
    pub point: Rc<Point>,
    pub state: State<'a>,
    tangent: Option<Slot<'a>>,
    update: Option<NewtonUpdate>,
    pub solution: Solution,
}

/// The memory of a crypt on one mesh.
pub struct State<'a> {
    slot: Slot<'a>,
    pub segments: usize,
}

impl<'a> State<'a> {
    pub fn allocate(kernels: Kernels<'a>, segments: usize) -> Result<Self, Rejection> {
        let slot = kernels.allocate((segments + 1) * kernels.quads_of::<Cell>());
        Ok(Self { slot: slot.ok_or(Rejection::HeapFull)?, segments })
    }

    pub fn address(&self) -> f64 {
        self.slot.address()
    }

    /// The stage that adds the last Newton correction in full, to a crypt of this length.
    pub fn correction_stage(&self, length: f64) -> UpdateArguments {
        UpdateArguments {
            source: self.address(),
            tangent: 0.0,
            destination: self.address(),
            correction_share: 1.0,
            tangent_share: 0.0,
            old_length: length,
            new_length: length,
        }
    }
}

/// What the last Newton step says of a crypt.
#[derive(Clone, Copy, Default)]
pub struct Solution {
    pub landmarks: Landmarks,
    pub depth: f64,
    pub least_stretch: f64,
    /// The sign of the Jacobian's determinant.
    pub orientation: f64,
    /// What Newton's method is thought to have left.
    pub remainder: f64,
}

/// A correction that the host has accepted. It travels with the next call on the state, which applies it.
#[derive(Clone, Copy)]
struct NewtonUpdate {
    damping: f64,
    tangent_share: f64,
    /// The length that the mesh has until then.
    old_length: f64,
}

/// A crypt whose memory the first kernel of its next call will fill, from states that must live until then.
pub struct Guess<'a, 'sources> {
    pub crypt: Crypt<'a>,
    pub filling: Filling,
    sources: PhantomData<&'sources ()>,
}

pub enum Filling {
    Update(UpdateArguments),
    Remesh(RemeshArguments),
}

impl Filling {
    pub fn stage(&self) -> &dyn Stage {
        match self {
            Self::Update(arguments) => arguments,
            Self::Remesh(arguments) => arguments,
        }
    }
}

impl<'a> Guess<'a, '_> {
    /// `filling` is given the new state's address.
    pub fn new(
        kernels: Kernels<'a>,
        point: Rc<Point>,
        segments: usize,
        filling: impl FnOnce(f64) -> Filling,
    ) -> Result<Self, Rejection> {
        let crypt = Crypt::unfilled(kernels, point, segments)?;
        Ok(Self { filling: filling(crypt.address()), crypt, sources: PhantomData })
    }
}

impl<'a> Crypt<'a> {
    fn unfilled(kernels: Kernels<'a>, point: Rc<Point>, segments: usize) -> Result<Self, Rejection> {
        let state = State::allocate(kernels, segments)?;
        Ok(Self { kernels, point, state, tangent: None, update: None, solution: Solution::default() })
    }

    /// A first guess that the host has made.
    pub async fn of_nodes(kernels: Kernels<'a>, point: Point, nodes: &[Node]) -> Result<Self, Rejection> {
        let crypt = Self::unfilled(kernels, Rc::new(point), nodes.len() - 1)?;
        let mut image = Vec::new();
        nodes.iter().for_each(|&node| {
            Cell { node, ..Cell::default() }.store(kernels.executor.is_extended, &mut image)
        });
        kernels.upload(crypt.address(), bytemuck::cast_slice(&image)).await;
        Ok(crypt)
    }

    /// The same state for other kernels. It passes through the host if they have another heap.
    pub async fn moved_to(self, kernels: Kernels<'a>) -> Result<Self, Rejection> {
        if kernels.target == self.kernels.target {
            return Ok(Self { kernels, ..self });
        }
        Box::pin(self.copied_to(kernels)).await
    }

    /// A copy for any kernels, with its correction applied.
    pub async fn copied_to(&self, kernels: Kernels<'a>) -> Result<Self, Rejection> {
        let mut applied = None;
        if self.update.is_some() || kernels.target == self.kernels.target {
            let Guess { crypt, filling, .. } = self.as_guess()?;
            self.kernels
                .send(&Call {
                    size: self.state.segments,
                    steps: 0,
                    parameters: &[],
                    stages: &[filling.stage()],
                })
                .await;
            if kernels.target == self.kernels.target {
                return Ok(Self { kernels, ..crypt });
            }
            applied = Some(crypt);
        }
        let size = (self.state.segments + 1) * kernels.quads_of::<Cell>();
        let words = self.kernels.download(applied.as_ref().unwrap_or(self).address(), size).await;
        let copy = Self {
            solution: self.solution,
            ..Self::unfilled(kernels, Rc::clone(&self.point), self.state.segments)?
        };
        kernels.upload(copy.address(), &words).await;
        Ok(copy)
    }

    pub fn address(&self) -> f64 {
        self.state.address()
    }

    /// The arc lengths of its nodes.
    pub async fn arc_lengths(&self) -> Vec<f64> {
        let quads = self.kernels.quads_of::<Cell>();
        let words: Vec<Words> =
            self.kernels.download(self.address(), (self.state.segments + 1) * quads).await;
        let end_of = |cell: &[Words]| *bytemuck::from_bytes::<End>(bytemuck::cast_slice(&cell[..End::QUADS]));
        words.chunks(quads).map(|cell| end_of(cell).s).collect()
    }

    /// Makes room for a tangent.
    pub fn tangent_address(&mut self) -> Result<f64, Rejection> {
        if self.tangent.is_none() {
            self.tangent =
                self.kernels.allocate((self.state.segments + 1) * self.kernels.quads_of::<Change>());
        }
        self.tangent.as_ref().map(Slot::address).ok_or(Rejection::HeapFull)
    }

    /// Accepts the correction that the last shoot left, times `damping` and with this much of the tangent, and moves to `point`.
    pub fn accept_correction(&mut self, damping: f64, tangent_share: f64, point: Option<Point>) {
        self.update = Some(NewtonUpdate { damping, tangent_share, old_length: self.point.l });
        if let Some(point) = point {
            *Rc::make_mut(&mut self.point) = point;
        }
    }

    fn update_into(&self, destination: f64, along_tangent: f64, new_length: f64) -> UpdateArguments {
        UpdateArguments {
            source: self.address(),
            tangent: self.tangent.as_ref().map_or(0.0, Slot::address),
            destination,
            correction_share: self.update.map_or(0.0, |update| update.damping),
            tangent_share: along_tangent + self.update.map_or(0.0, |update| update.tangent_share),
            old_length: self.update.map_or(self.point.l, |update| update.old_length),
            new_length,
        }
    }

    /// The stage that applies the accepted correction in place.
    pub fn take_update(&mut self) -> Filling {
        let update = self.update_into(self.address(), 0.0, self.point.l);
        self.update = None;
        Filling::Update(update)
    }

    /// This state as a guess, in its own memory.
    pub fn into_guess<'sources>(mut self) -> Guess<'a, 'sources> {
        Guess { filling: self.take_update(), crypt: self, sources: PhantomData }
    }

    /// This state as a guess, in new memory.
    pub fn as_guess(&self) -> Result<Guess<'a, '_>, Rejection> {
        let guess = self.predicted(0.0, Rc::clone(&self.point))?;
        Ok(Guess { crypt: Crypt { solution: self.solution, ..guess.crypt }, ..guess })
    }

    /// The guess at `point` that lies this many tangents further on.
    pub fn predicted(&self, along_tangent: f64, point: Rc<Point>) -> Result<Guess<'a, '_>, Rejection> {
        let length = point.l;
        Guess::new(self.kernels, point, self.state.segments, |destination| {
            Filling::Update(self.update_into(destination, along_tangent, length))
        })
    }

    pub fn likeness(&self) -> Likeness {
        let Landmarks { m_base, nx_base, m_top, sloughing } = self.solution.landmarks;
        Likeness {
            orientation: self.solution.orientation,
            values: [self.solution.depth, m_base, nx_base, m_top, sloughing],
        }
    }
}

/// What tells coarse solutions apart. Neighbours across a fold differ in orientation.
pub struct Likeness {
    orientation: f64,
    values: [f64; 5],
}

impl Likeness {
    /// Coarse meshes are good to much less than this.
    const SAME: f64 = 1e-2;

    /// The largest relative difference, whichever side of a fold the two are on.
    pub fn distance(&self, other: &Self) -> f64 {
        largest_gap(&self.values, &other.values)
    }

    pub fn is_same_state(&self, other: &Self) -> bool {
        self.orientation == other.orientation && self.distance(other) < Self::SAME
    }
}
