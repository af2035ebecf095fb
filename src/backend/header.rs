//! The parameters at the start of every kernel's input, as shaders/law.wgsl reads them.

use super::{Group, Quad};
use crate::model::{GrowthModel, Law, MAX_USER_PARAMETERS, Parameter, Point};

const PARAMETER_QUADS: usize = 5;

/// Two sets of parameters, and one quad of the kernel's own settings.
#[derive(Clone, Copy)]
pub(crate) struct Header(pub(super) [Quad; Header::QUADS]);

impl Header {
    pub(super) const QUADS: usize = 2 * PARAMETER_QUADS + 1;

    pub fn new(growth: &GrowthModel, point: &Point, settings: Quad) -> Self {
        let own = parameters(growth, point);
        Self::of(&own, &own, settings)
    }

    /// With a second set of parameters close by, for a derivative along a path.
    pub fn with_neighbour(growth: &GrowthModel, point: &Point, neighbour: &Point, settings: Quad) -> Self {
        Self::of(&parameters(growth, point), &parameters(growth, neighbour), settings)
    }

    fn of(first: &[Quad; PARAMETER_QUADS], second: &[Quad; PARAMETER_QUADS], settings: Quad) -> Self {
        let mut quads = [settings; Self::QUADS];
        quads[..PARAMETER_QUADS].copy_from_slice(first);
        quads[PARAMETER_QUADS..2 * PARAMETER_QUADS].copy_from_slice(second);
        Self(quads)
    }

    /// The values of a typed law's own parameters, for the first member of a group that has not run.
    pub(super) fn user_values(group: &Group) -> [f64; MAX_USER_PARAMETERS] {
        let mut quads = Vec::new();
        group.quads.widen(0..PARAMETER_QUADS, &mut quads);
        std::array::from_fn(|place| quads[3 + place / 4][place % 4])
    }

    /// The quad and the component at which a typed law finds a parameter, within one set.
    pub(super) fn place_of(parameter: Parameter) -> (usize, usize) {
        match parameter {
            Parameter::K => (0, 0),
            Parameter::Phi => (0, 1),
            Parameter::SigmaW => (0, 2),
            Parameter::Rho => (0, 3),
            Parameter::NStar => (1, 0),
            Parameter::Stretchability => (1, 1),
            Parameter::HalfWidth => (1, 2),
            Parameter::L => (1, 3),
            Parameter::User(place) => (3 + usize::from(place) / 4, usize::from(place) % 4),
            other => unreachable!("the parser lets no law use {}", other.name()),
        }
    }
}

pub(super) fn parameters(growth: &GrowthModel, point: &Point) -> [Quad; PARAMETER_QUADS] {
    // A typed law is blended in by the kernel, and a built-in one through these shares.
    let own = if growth.expression().is_some() { 0.0 } else { point.blend };
    let mut shares = [0.0, 0.0, 0.0, point.blend];
    shares[Law::Saturating as usize] = 1.0 - own;
    shares[point.law as usize] += own;
    [
        [point.k, point.phi, point.sigma_w, point.rho],
        [point.n_star, point.stretchability, point.half_width, point.l],
        shares,
        std::array::from_fn(|place| point.user[place]),
        std::array::from_fn(|place| point.user[4 + place]),
    ]
}
