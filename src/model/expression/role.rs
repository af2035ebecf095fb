//! What an expression stands for, which decides the names that it may use.

use super::Step;
use crate::model::Parameter;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Growth,
    Stiffness,
    Attachment,
    Curvature,
    Shedding,
    Treatment,
}

impl Role {
    pub const ALL: [Self; 6] =
        [Self::Growth, Self::Stiffness, Self::Attachment, Self::Curvature, Self::Shedding, Self::Treatment];
    /// The profiles of the material.
    pub const MATERIAL: [Self; 3] = [Self::Stiffness, Self::Attachment, Self::Curvature];

    /// The name of its flag and of its key in a study file, and of a profile's column.
    pub fn key(self) -> &'static str {
        match self {
            Self::Growth => "growth",
            Self::Stiffness => "stiffness",
            Self::Attachment => "attachment",
            Self::Curvature => "curvature",
            Self::Shedding => "shedding",
            Self::Treatment => "treatment",
        }
    }

    /// What a message calls it.
    pub fn noun(self) -> &'static str {
        match self {
            Self::Growth => "the growth law",
            Self::Stiffness => "the stiffness",
            Self::Attachment => "the attachment",
            Self::Curvature => "the curvature",
            Self::Shedding => "the shedding law",
            Self::Treatment => "the treatment",
        }
    }

    pub fn example(self) -> &'static str {
        match self {
            Self::Growth => "W + phi * tanh(min(n - n_star, 0))",
            Self::Stiffness | Self::Attachment => "1 - 0.5 * exp(-(s / 0.5)^2)",
            Self::Curvature => "4 * exp(-(s / 0.3)^2)",
            Self::Shedding => "shed_rate * max(l - shed_length, 0)",
            Self::Treatment => "g * (1 - 0.9 * between(hours, 12, 36))",
        }
    }

    pub fn may_read(self, step: Step) -> bool {
        match (self, step) {
            (_, Step::Origin) => self == Self::Treatment,
            (_, Step::SteadyLength | Step::SteadySloughing) => self == Self::Shedding,
            (Self::Shedding, Step::ArcLength | Step::Wnt) => false,
            (Self::Shedding, Step::Parameter(Parameter::ShedRate | Parameter::ShedLength)) => true,
            (_, Step::Parameter(parameter)) => parameter.is_in_laws(),
            (Self::Growth | Self::Shedding | Self::Treatment, _) => true,
            _ => !matches!(step, Step::Stress | Step::Time),
        }
    }
}
