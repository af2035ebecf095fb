//! A rod that grows on a creeping foundation, in the frame of its material. The fields are the rod's six and s, along
//! S0, and ln γ, px, py and ñ are stored.

use std::array::from_fn;

use crate::model::Status;
use crate::reference::law::Tissue;
use crate::reference::numerics::collocation::{Condition, Problem, Site, Terms};
use crate::reference::numerics::dual::Dual;
use crate::reference::numerics::time_stepping::{Dynamics, Implicit, Snapshot, Stage, Tolerances};
use crate::reference::rod::{
    Frozen, Held, THETA, X, Y, axial_stress, deflection_scales, end_conditions, material_slopes,
};

pub const ARC: usize = 6;
/// The last of what is stored.
pub const SENSED: usize = 3;

pub type GrownRod = Snapshot<7, 4>;

pub struct GrowingStage<'a> {
    tissue: Tissue<'a>,
    loss: f64,
    implicit: Implicit<'a, 4>,
}

impl GrowingStage<'_> {
    /// The slopes of the seven fields. The lag is passed in, because buckling makes it an unknown.
    pub fn slopes<const N: usize>(
        &self,
        site: Site,
        z: &[Dual<N>; N],
        lag: Dual<N>,
    ) -> Result<[Dual<N>; 7], Status> {
        let tissue = self.tissue.of_origin(site.position);
        let [ln_gamma, px, py, sensed] = self.implicit.history[site.node];
        let stiffness = (lag * tissue.point.rho + 1.0).recip() * tissue.point.k;
        let pull = [(z[X] - px) * stiffness, (z[Y] - py) * stiffness];
        let properties = tissue.moving_material(z[ARC], site.linearised)?;
        material_slopes(tissue.point.stretchability, properties, z, pull, |n| {
            let g = tissue.moving_rate(z[ARC], tissue.sensed(n, sensed, lag), site.linearised)?;
            Ok(((g - self.loss) * lag + ln_gamma).exp())
        })
    }
}

impl Problem<7> for GrowingStage<'_> {
    fn conditions(&self) -> Vec<Condition> {
        [vec![Condition::Base(ARC, 0.0)], end_conditions(self.tissue.point.half_width)].concat()
    }

    fn terms(&self, site: Site, z: [Dual<7>; 7]) -> Result<Terms<7>, Status> {
        self.slopes(site, &z, Dual::constant(self.implicit.lag)).map(Terms::plain)
    }
}

impl Stage<7, 4> for GrowingStage<'_> {
    fn rates(&self, node: usize, position: f64, z: &[f64; 7]) -> Result<[f64; 4], Status> {
        let tissue = self.tissue.of_origin(position);
        let [_, px, py, sensed] = self.implicit.history[node];
        let lag = self.implicit.lag;
        let creep = tissue.point.rho / (1.0 + lag * tissue.point.rho);
        let [sensed, sensed_rate] = tissue.sensing(axial_stress(z), sensed, lag);
        Ok([
            tissue.rate(z[ARC], sensed)?.g - self.loss,
            creep * (z[X] - px),
            creep * (z[Y] - py),
            sensed_rate,
        ])
    }
}

/// The dynamics at one level of accuracy.
#[derive(Clone, Copy)]
pub struct Growing<'a> {
    pub tissue: Tissue<'a>,
    pub accuracy: f64,
    /// The height of the lowest feature of the law that must be seen.
    pub faint: f64,
    /// The [`Frozen::parity`] of a stable rod.
    pub stable_parity: bool,
    /// The rate at which all material shrinks. For an instant it can stand in for shedding, which this frame lacks.
    pub loss: f64,
}

impl Growing<'_> {
    pub fn growing_stage<'a>(&'a self, implicit: Implicit<'a, 4>) -> GrowingStage<'a> {
        GrowingStage { tissue: self.tissue.at(implicit.t), loss: self.loss, implicit }
    }

    /// s and ñ at each node.
    fn loading(&self, now: &GrownRod) -> impl Iterator<Item = [f64; 2]> {
        let nodes = now.fields.values.iter().zip(&now.stored);
        nodes.map(|(z, stored)| [z[ARC], self.tissue.sensed_or_true(axial_stress(z), stored[SENSED])])
    }

    pub fn outruns_stress_bump(&self, before: &GrownRod, after: &GrownRod) -> bool {
        let nodes = self.loading(before).zip(self.loading(after));
        self.tissue.at(before.t).outruns_stress_bump(&self.tissue.at(after.t), nodes)
    }

    /// The errors that Newton's method may leave in a rod whose fields have these sizes, relative to their scales, and
    /// that a step may make in its length.
    pub fn allowances(&self, sizes: &[f64]) -> [f64; 2] {
        // The load of a stiff, flat rod hangs on the last digits of its length.
        let give = sizes[THETA].powi(2) + self.tissue.point.stretchability;
        [
            (0.01 * self.accuracy).max(1e-14 / (give + 1e-9)),
            0.1 * self.accuracy * (30.0 * give).clamp(1e-2, 1.0),
        ]
    }
}

pub fn frozen(tissue: &Tissue, now: &GrownRod) -> Frozen {
    let held = |(z, &[ln_gamma, px, py, _]): (&[f64; 7], &[f64; 4])| Held {
        gamma: ln_gamma.exp(),
        foundation: [px, py],
        material: tissue.material(z[ARC]),
    };
    Frozen { point: tissue.point, held: now.fields.values.iter().zip(&now.stored).map(held).collect() }
}

impl Dynamics<7, 4> for Growing<'_> {
    fn stage<'a>(&'a self, implicit: Implicit<'a, 4>) -> impl Stage<7, 4> {
        self.growing_stage(implicit)
    }

    fn coarseness(&self, now: &GrownRod) -> Result<Vec<f64>, Status> {
        self.tissue.at(now.t).coarseness(&now.fields.mesh, self.faint, || self.loading(now).collect())
    }

    fn tolerances(&self, now: &GrownRod, dt: f64) -> Tolerances<7, 4> {
        let sizes = now.fields.sizes();
        let of_rod = deflection_scales(&self.tissue.point, &sizes);
        let scales: [f64; 7] = from_fn(|field| of_rod[if field == ARC { X } else { field }]);
        let [newton, length] = self.allowances(&sizes);
        let step = 0.1 * self.accuracy;
        let sensed = self.tissue.at(now.t).sensed_tolerance(self.loading(now), step, dt);
        Tolerances {
            newton: scales.map(|scale| scale * newton),
            step: [length, step * scales[X], step * scales[Y], sensed],
            field_tails: scales.map(|scale| scale * 3.0 * self.accuracy),
            stored_tails: [100.0 * self.accuracy, f64::INFINITY, f64::INFINITY, f64::INFINITY],
            finest: 0.0,
        }
    }

    fn admits(&self, before: &GrownRod, after: &GrownRod) -> bool {
        !self.outruns_stress_bump(before, after)
            && frozen(&self.tissue, after).follows(&before.fields, &after.fields, self.stable_parity)
    }
}
