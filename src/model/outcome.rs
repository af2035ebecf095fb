//! What was found for one state: its status, its values, and what produced them.

use super::{Table, Task};

/// Whether a row can be trusted, and if not, why. Its code is stored, so codes never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// No work has been done on this point.
    NotComputed,
    /// Every result is within the tolerance.
    Ok,
    /// The branch turns back before this length, at `fold_l`. That is NaN if it does so on the way to the other parameters.
    BranchTurnsBack,
    /// The solver gave up on the way to this point.
    NoConvergence,
    /// A solution was found, but not to the tolerance.
    ToleranceNotMet,
    /// The state was found, but an eigenvalue could not be pinned down.
    RootsUnresolved,
    /// The growth law gave NaN or infinity.
    LawNotFinite,
    /// The state is stable, but has no eigenvalue to report: none lies to the right of -0.9·min(ρ, 1/τ).
    StableWithoutRoots,
    /// On the way to this point the rod is compressed to nothing, and its branch ends.
    Crushed,
    /// The branch winds through many folds, and the solver lost it among them. Backends can differ here.
    BranchSnakes,
    /// Somewhere on the rod the stiffness is not positive, the attachment is negative, or a profile is not finite.
    InvalidMaterial,
    /// The rod snaps through before the final time, at `t_snap`.
    SnapsThrough,
    /// The crypt is unstable, and was pushed so faintly that round-off decides what it does by the final time.
    HangsOnRoundOff,
    /// Cells enter the steady crypt at its top, so no law of shedding can hold it at a free length.
    HasInflow,
}

impl Status {
    /// Every status, in the order of their codes.
    pub(crate) const ALL: [Self; Self::NAMES.len()] = [
        Self::NotComputed,
        Self::Ok,
        Self::BranchTurnsBack,
        Self::NoConvergence,
        Self::ToleranceNotMet,
        Self::RootsUnresolved,
        Self::LawNotFinite,
        Self::StableWithoutRoots,
        Self::Crushed,
        Self::BranchSnakes,
        Self::InvalidMaterial,
        Self::SnapsThrough,
        Self::HangsOnRoundOff,
        Self::HasInflow,
    ];

    /// The names in the `status` column. A status's code is its index here.
    pub const NAMES: &'static [&'static str] = &[
        "not_computed",
        "ok",
        "branch_turns_back",
        "no_convergence",
        "tolerance_not_met",
        "roots_unresolved",
        "law_not_finite",
        "stable_without_roots",
        "crushed",
        "branch_snakes",
        "invalid_material",
        "snaps_through",
        "hangs_on_round_off",
        "has_inflow",
    ];

    /// The name in the `status` column.
    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    /// Whether the solver failed, and not the point.
    pub(crate) fn is_solver_failure(self) -> bool {
        matches!(
            self,
            Self::NoConvergence | Self::BranchSnakes | Self::ToleranceNotMet | Self::RootsUnresolved
        )
    }

    /// What happened and what to try next.
    pub fn advice(self) -> &'static str {
        match self {
            Self::NotComputed => "the sweep has not reached this point; run it again to finish",
            Self::Ok => "every result is within the tolerance",
            Self::BranchTurnsBack => {
                "the branch turns back before it gets here, at the length fold_l if that is given; `cryptrod branch` shows how"
            }
            Self::NoConvergence => {
                "the solver gave up on the way here; try a nearby point, or `cryptrod branch` from one that works"
            }
            Self::ToleranceNotMet => {
                "the finest mesh did not reach the tolerance; try a larger tolerance, but smooth a measured signal if it is noisy"
            }
            Self::RootsUnresolved => {
                "an eigenvalue could not be pinned down; try a larger tolerance, or leave out stability"
            }
            Self::StableWithoutRoots => {
                "the state is stable, and has no eigenvalue to the right of -0.9 min(rho, 1/delay) to report; its other results are within the tolerance"
            }
            Self::BranchSnakes => {
                "the branch winds through ever more wrinkled shapes, and the solver lost it; another backend may get further"
            }
            Self::Crushed => {
                "on the way here the stress reaches -1/S, which leaves the rod no length; try a smaller stretchability"
            }
            Self::InvalidMaterial => {
                "somewhere on the rod the stiffness is not positive, the attachment is negative or a profile is not finite; check those expressions"
            }
            Self::SnapsThrough => {
                "the rod snaps through at t_snap, which a model without inertia cannot follow; try an earlier t or a milder disturbance"
            }
            Self::HasInflow => {
                "cells enter this crypt at its top, so it cannot shed at a free length; hold the length, or try a longer crypt"
            }
            Self::HangsOnRoundOff => {
                "the crypt is unstable, and round-off grows as large as its disturbance; try a larger disturbance or a shorter time"
            }
            Self::LawNotFinite => {
                "the growth law gave NaN or infinity; check its logarithms, roots and divisions"
            }
        }
    }
}

/// The backend that produced a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Producer {
    /// Compute shaders.
    Gpu,
    /// The SIMD kernels.
    Cpu,
    /// The reference path.
    Reference,
}

impl Producer {
    /// The names in the `backend` column.
    pub const NAMES: &'static [&'static str] = &["gpu", "cpu", "reference"];
}

/// The arithmetic of the kernels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Precision {
    /// Single precision.
    F32,
    /// Double precision.
    F64,
}

impl Precision {
    /// The names in the `precision` column.
    pub const NAMES: &'static [&'static str] = &["f32", "f64"];
}

/// What was found for one state of one point.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// Whether the values can be trusted.
    pub status: Status,
    /// The backend that finished the point.
    pub producer: Producer,
    /// The arithmetic that finished it.
    pub precision: Precision,
    /// The estimated error, on the scale of the tolerance.
    pub error: f64,
    /// The values of [`Task::result_names`], all NaN unless the status is ok or `stable_without_roots`.
    pub values: Vec<f64>,
    /// The length at which the branch turns back, for [`Status::BranchTurnsBack`]; otherwise NaN.
    pub fold_l: f64,
    /// The time at which the rod snaps, for [`Status::SnapsThrough`]; otherwise NaN.
    pub t_snap: f64,
    /// The profile, if the task asks for one and the status is ok.
    pub profile: Option<Table>,
}

impl Outcome {
    pub(crate) fn ok(values: Vec<f64>, error: f64, producer: Producer, precision: Precision) -> Self {
        Self {
            status: Status::Ok,
            producer,
            precision,
            error,
            values,
            fold_l: f64::NAN,
            t_snap: f64::NAN,
            profile: None,
        }
    }

    pub(crate) fn failed(task: &Task, status: Status, producer: Producer, precision: Precision) -> Self {
        let values = vec![f64::NAN; task.result_fields().count()];
        Self { status, ..Self::ok(values, f64::NAN, producer, precision) }
    }
}
