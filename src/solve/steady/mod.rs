//! Steady crypts by multiple shooting: Newton's method, continuation and error control.
//! See "Homeostasis" in docs/methods.md.

pub(super) mod continuation;
pub(super) mod crypt;
pub(super) mod density;
pub(super) mod estimate;
pub(super) mod family;
pub(super) mod first_guess;
mod grid;
pub(super) mod map;
pub(super) mod mesh;
mod neighbours;
pub(super) mod newton;
pub(super) mod parameter_line;
pub(super) mod predictor_corrector;
pub(super) mod primary;
pub(super) mod profile;
pub(super) mod refinement;
mod rows;
mod table;

use crate::model::Status;

/// Why a guess did not lead to a state, or a step was not taken.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Rejection {
    /// Newton's corrections did not shrink briskly.
    Diverged,
    /// The kernels' numbers were not finite.
    NotFinite,
    /// The mesh would be too large, or its nodes out of order.
    NoMesh,
    HeapFull,
    /// The state is too far from its guess to be the one that was meant.
    Strayed,
    /// The state lies on the other side of a fold.
    CrossedFold,
    SharpTurn,
    /// Two folds could hide within the step.
    MayHideFolds,
    /// The step left the range of its parameter, or folded on the way to its end.
    PassedLimit,
    /// A search along the branch did not close in on its goal.
    EventNotFound,
    /// The continuation has used up its work.
    OutOfWork,
}

impl Rejection {
    /// The status of a state that was found, and could then not be refined.
    pub fn unmet(self) -> Status {
        Status::ToleranceNotMet
    }
}
