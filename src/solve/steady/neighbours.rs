//! The guess for a point of a dense grid, which is interpolated between its solved neighbours.

use super::crypt::{Crypt, State};
use super::grid::{SOURCES, Stencil};
use super::primary::PathRecord;
use crate::backend::records::InterpolateArguments;
use crate::solve::kernels::Kernels;
use crate::solve::stability::Precedent;

/// A path with more folds snakes, and which of its crossings comes first can change from one point to the next.
const MOST_FOLDS: u32 = 4;
/// Folds must keep this share of the length away, and this many times what they move between the neighbours.
const LEAST_CLEARANCE: f64 = 0.01;
const CLEARANCE_OVER_MOVEMENT: f64 = 2.0;
/// Three neighbours guess as well as four when the fourth lies within this.
const QUADRATIC_REACH: f64 = 0.3;

/// A solved point that others can start from.
pub struct Anchor<'a> {
    /// On its second finest mesh. The finest would cost more to interpolate, and give no better guess.
    pub state: State<'a>,
    pub orientation: f64,
    pub path: PathRecord,
    pub precedent: Option<Precedent>,
}

/// For each point of a batch.
pub type Anchors<'a> = [Option<Box<Anchor<'a>>>];

impl<'a> Anchor<'a> {
    /// A surveyed crypt as an anchor in the heap of these kernels.
    pub async fn on(
        kernels: Kernels<'a>,
        crypt: Crypt<'a>,
        path: PathRecord,
        precedent: Option<Precedent>,
    ) -> Option<Box<Self>> {
        let Crypt { state, solution, .. } = crypt.moved_to(kernels).await.ok()?;
        Some(Box::new(Self { state, orientation: solution.orientation, path, precedent }))
    }

    /// Whether the primary state must pass smoothly from this one to the other.
    fn is_joined_to(&self, other: &Self) -> bool {
        let own = self.path;
        let theirs = other.path;
        let least = LEAST_CLEARANCE.max(CLEARANCE_OVER_MOVEMENT * (own.clearance - theirs.clearance).abs());
        self.orientation == other.orientation
            && (own.folds, own.is_from_flat) == (theirs.folds, theirs.is_from_flat)
            && !(own.has_folded_on_line || theirs.has_folded_on_line)
            && (own.folds == 0 || (own.folds <= MOST_FOLDS && own.clearance.min(theirs.clearance) >= least))
    }
}

/// The anchors that a point starts from, the nearest first, with their Lagrange weights.
pub struct Sources<'a, 'anchors> {
    anchors: [Option<&'anchors Anchor<'a>>; SOURCES],
    weights: [f64; SOURCES],
    pub nearest: &'anchors Anchor<'a>,
}

impl<'a, 'anchors> Sources<'a, 'anchors> {
    /// `None` unless the two on either side are joined.
    #[inline]
    pub fn of(stencil: &Stencil, all: &'anchors Anchors<'a>) -> Option<Self> {
        let nearest = all[stencil.sources[0]].as_deref()?;
        let joined = |source: usize| {
            all[stencil.sources[source]].as_deref().filter(|anchor| nearest.is_joined_to(anchor))
        };
        let fourth = if stencil.offsets[3].abs() > QUADRATIC_REACH { joined(3) } else { None };
        let anchors = [Some(nearest), Some(joined(1)?), joined(2), fourth];
        let weight = |source: usize| {
            let mut numerator = f64::from(anchors[source].is_some());
            let mut denominator = 1.0;
            for other in (0..SOURCES).filter(|other| *other != source && anchors[*other].is_some()) {
                numerator *= stencil.offsets[other];
                denominator *= stencil.offsets[other] - stencil.offsets[source];
            }
            numerator / denominator
        };
        Some(Self { anchors, weights: std::array::from_fn(weight), nearest })
    }

    /// The stage that writes the guess, on the nearest one's mesh.
    pub fn stage(&self, destination: f64) -> InterpolateArguments {
        let states = self.anchors.map(|anchor| &anchor.unwrap_or(self.nearest).state);
        InterpolateArguments {
            sources: states.map(State::address),
            source_segments: states.map(|state| state.segments as f64),
            weights: self.weights,
            destination,
        }
    }

    pub fn precedent(&self) -> Option<Precedent> {
        let weighted =
            self.anchors.into_iter().zip(self.weights).filter_map(|(anchor, weight)| Some((anchor?, weight)));
        Precedent::between(weighted.map(|(anchor, weight)| Some((anchor.precedent.as_ref()?, weight))))
    }

    /// What the path to a point between them would have met.
    pub fn path(&self) -> PathRecord {
        let beside = self.anchors[1].unwrap_or(self.nearest);
        PathRecord { clearance: self.nearest.path.clearance.min(beside.path.clearance), ..self.nearest.path }
    }
}
