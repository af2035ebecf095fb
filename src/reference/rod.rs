//! The balance of an elastic rod on its foundation, and its stability with growth and creep frozen.

use super::law::Properties;
use super::numerics::arnoldi::Arnoldi;
use super::numerics::collocation::{Collocation, Condition, Problem, Site, Terms};
use super::numerics::dual::Dual;
use super::numerics::largest;
use super::numerics::mesh::Fields;
use crate::model::{Material, Point, Status};

// Every rod starts with these six fields.
pub const X: usize = 0;
pub const Y: usize = 1;
pub const THETA: usize = 2;
pub const M: usize = 3;
pub const NX: usize = 4;
pub const NY: usize = 5;

/// A step in time that turns the rod by more than this may have jumped to another branch.
pub const LARGEST_TURN: f64 = 0.3;

pub fn axial_stress(z: &[f64]) -> f64 {
    let (sin, cos) = z[THETA].sin_cos();
    z[NX] * cos + z[NY] * sin
}

/// The largest change of angle between two rods on one mesh.
pub fn turn<const N: usize>(before: &Fields<N>, after: &Fields<N>) -> f64 {
    largest(before.values.iter().zip(&after.values).map(|(before, after)| after[THETA] - before[THETA]))
}

/// Symmetry at the base and a clamp at the top.
pub fn end_conditions(half_width: f64) -> Vec<Condition> {
    use Condition::{Base, Top};
    vec![Base(X, 0.0), Base(THETA, 0.0), Base(NY, 0.0), Top(X, half_width), Top(Y, 0.0), Top(THETA, 0.0)]
}

/// The derivatives in S0 of the six fields and of s. `gamma` is given the axial stress, and `pull` is k(r − p).
pub fn material_slopes<const N: usize>(
    stretchability: f64,
    properties: Properties<N>,
    z: &[Dual<N>; N],
    pull: [Dual<N>; 2],
    gamma: impl FnOnce(Dual<N>) -> Result<Dual<N>, Status>,
) -> Result<[Dual<N>; 7], Status> {
    let (sin, cos) = z[THETA].sin_cos();
    let n = z[NX] * cos + z[NY] * sin;
    let gamma = gamma(n)?;
    let Properties { compliance, attachment, curvature } = properties;
    let stretch = (n * compliance * stretchability + 1.0) * gamma;
    let springs = stretch * attachment;
    let shear = z[NX] * sin - z[NY] * cos;
    Ok([
        stretch * cos,
        stretch * sin,
        gamma * (z[M] * compliance + curvature),
        stretch * shear,
        springs * pull[0],
        springs * pull[1],
        stretch,
    ])
}

/// The sizes against which errors count in the six fields of a rod that starts flat. A deflection counts relative to
/// itself, however small, because its growth sets the time of buckling.
pub fn deflection_scales(point: &Point, sizes: &[f64]) -> [f64; 6] {
    // A uniform preferred curvature gives a flat rod a moment, and with it round-off in the deflection.
    let least = (1e-8 * sizes[M]).max(1e-100);
    let mut scales = [least; 6];
    scales[X] = point.half_width.min(1.0);
    scales[Y] = sizes[Y].max(least).min(1.0);
    scales[THETA] = sizes[THETA].max(least);
    scales[M] = sizes[M].max(least);
    scales[NX] = sizes[NX].max(1.0);
    scales[NY] = sizes[NY].max(scales[M]);
    scales
}

/// What stays with one node of a frozen rod.
#[derive(Clone, Copy)]
pub struct Held {
    /// The unstressed length for a unit of the mesh.
    pub gamma: f64,
    pub foundation: [f64; 2],
    pub material: Material,
}

/// A rod whose growth, material and foundation are held still. A unit drag lets it move, so that it is elastically
/// stable when every disturbance dies away.
pub struct Frozen {
    pub point: Point,
    pub held: Vec<Held>,
}

impl Problem<6> for Frozen {
    fn conditions(&self) -> Vec<Condition> {
        end_conditions(self.point.half_width)
    }

    fn terms(&self, site: Site, z: [Dual<6>; 6]) -> Result<Terms<6>, Status> {
        let Held { gamma, foundation: [px, py], material } = self.held[site.node];
        let pull = [(z[X] - px) * self.point.k, (z[Y] - py) * self.point.k];
        // Without a trace of stretch, nothing would decide the load in a flat rod.
        let stretchability = self.point.stretchability.max(1e-12);
        let [slope @ .., stretch] =
            material_slopes(stretchability, Properties::constant(material), &z, pull, |_| {
                Ok(Dual::constant(gamma))
            })?;
        let mut terms = Terms::plain(slope);
        terms.stored[NX] = -z[X] * stretch.value;
        terms.stored[NY] = -z[Y] * stretch.value;
        Ok(terms)
    }
}

impl Frozen {
    /// The sign of the stiffness determinant, which changes whenever one mode buckles.
    pub fn parity<const N: usize>(&self, fields: &Fields<N>) -> Result<bool, Status> {
        Ok(Collocation::new(self, &fields.resized(), true)?.factor(0.0)?.is_positive())
    }

    /// No mode of the straight rod buckles below the first of these loads, and the loads of two modes mostly differ by
    /// more than twice the second.
    pub fn buckling_loads(&self) -> [f64; 2] {
        let least = |of: fn(&Material) -> f64| {
            self.held.iter().map(|held| of(&held.material)).fold(f64::INFINITY, f64::min)
        };
        let stiffness = least(|own| own.stiffness);
        let attachment = least(|own| own.attachment).max(0.0);
        [
            2.0 * (self.point.k * stiffness * attachment).sqrt(),
            15.0 * stiffness / self.point.half_width.powi(2),
        ]
    }

    /// Whether a growing rod that a step has taken from `before` to `after`, where it is frozen, is still on its
    /// branch and has the `stable` parity.
    pub fn follows<const N: usize>(&self, before: &Fields<N>, after: &Fields<N>, stable: bool) -> bool {
        // Parity would miss two modes that buckle in one step.
        let [safe, spacing] = self.buckling_loads();
        let load = |rod: &Fields<N>| rod.values.iter().fold(safe, |most, z| most.max(-z[NX]));
        let has_length = |(z, held): (&[f64; N], &Held)| {
            self.point.stretchability * axial_stress(z) > -held.material.stiffness
        };
        let angle = deflection_scales(&self.point, &before.sizes())[THETA];
        turn(before, after) <= angle.min(LARGEST_TURN)
            && load(after) - load(before) <= spacing
            && after.values.iter().zip(&self.held).all(has_length)
            && self.parity(after) == Ok(stable)
    }

    /// The change that would balance the rod, were it linear.
    pub fn relaxation<const N: usize>(&self, fields: &Fields<N>) -> Result<Vec<[f64; 6]>, Status> {
        let rod = fields.resized();
        let system = Collocation::new(self, &rod, true)?;
        Ok(system.factor(0.0)?.solve(system.residual()))
    }

    /// The linear response to a force in y, given for unit length at each node.
    pub fn response<const N: usize>(
        &self,
        fields: &Fields<N>,
        force: &[f64],
    ) -> Result<Vec<[f64; 6]>, Status> {
        let rod = fields.resized();
        let system = Collocation::new(self, &rod, true)?;
        // A force enters the equations just as the drag on a moving rod does.
        let motion: Vec<_> = force.iter().map(|force| [0.0, *force, 0.0, 0.0, 0.0, 0.0]).collect();
        Ok(system.factor(0.0)?.solve(system.inertia(&motion)))
    }

    /// The stiffness of the softest mode, as a share of the terms that compete in it. It is positive for a stable rod.
    pub fn margin<const N: usize>(&self, fields: &Fields<N>) -> Result<f64, Status> {
        let rod = fields.resized::<6>();
        let sizes = rod.sizes();
        // A load P makes no mode grow faster than P²/4E on a straight rod, so this shift lies right of them all.
        let load = sizes[NX].hypot(sizes[NY]);
        let compliances = || self.held.iter().map(|held| held.material.stiffness.recip());
        let bending = largest(rod.values.iter().zip(compliances()).map(|(z, own)| z[M].powi(2) * own));
        let shift = 0.5 * (load + bending).powi(2) * largest(compliances()) + 1.0;
        let pencil = Collocation::new(self, &rod, true)?;
        let estimates = Arnoldi::new(&pencil, rod.values.len(), shift)?.estimates(24)?;
        let nearest = estimates.into_iter().min_by(|a, b| (a - shift).norm().total_cmp(&(b - shift).norm()));
        Ok(-nearest.ok_or(Status::RootsUnresolved)?.re / (self.point.k + load * load + 1.0))
    }
}

#[cfg(test)]
mod tests {
    use super::super::numerics::mesh::Mesh;
    use super::*;
    use crate::model::Job;
    use crate::model::evenly_spaced;

    #[test]
    fn a_flat_rod_is_elastically_stable_up_to_its_buckling_load() {
        for (half_width, critical) in [(0.5, 98.209), (1.0, 67.272)] {
            let point = Point { half_width, stretchability: 0.0, ..Point::defaults(Job::Morphogenesis) };
            let mesh = Mesh::new(8, evenly_spaced(half_width, 9).collect());
            let held = |s0| Held { gamma: 1.0, foundation: [s0, 0.0], material: Material::PLAIN };
            let frozen = Frozen { point, held: mesh.positions().into_iter().map(held).collect() };
            let is_stable = |load: f64| {
                let flat = Fields::from_fn(mesh.clone(), |s0| [s0, 0.0, 0.0, 0.0, -load, 0.0]);
                frozen.margin(&flat).unwrap() > 0.0
            };
            let loads = [-50.0, 0.0, critical - 1e-3, critical + 1e-3, 2.0 * critical, 10.0 * critical];
            assert_eq!(loads.map(is_stable), [true, true, true, false, false, false]);
        }
    }
}
