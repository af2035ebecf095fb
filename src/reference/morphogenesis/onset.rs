//! How a rod leaves the flat: the first instant, and the moment of buckling.

use std::array::from_fn;
use std::f64::consts::PI;

use super::dynamics::{ARC, Growing, GrowingStage, GrownRod, frozen};
use crate::model::{Material, Point, Status};
use crate::reference::law::Tissue;
use crate::reference::numerics::collocation::{Condition, Problem, Site, Terms};
use crate::reference::numerics::dual::Dual;
use crate::reference::numerics::mesh::{Fields, Mesh};
use crate::reference::numerics::search::zero;
use crate::reference::numerics::time_stepping::{Dynamics, Implicit, backward_euler};
use crate::reference::numerics::{add_scaled, largest, newton};
use crate::reference::rod::{Held, M, NX, NY, THETA, X, Y};

const DEGREE: usize = 6;
/// Roughly the dent that a unit of preferred curvature makes.
const DEPTH_BY_CURVATURE: f64 = 0.01;
const LAG: usize = 7;
const SIDEWAYS: [usize; 4] = [Y, THETA, M, NY];

/// The size of the first mesh and step. They differ between levels, or two levels could agree by being the same.
fn fineness(accuracy: f64) -> f64 {
    (1e3 * accuracy).powf(0.125)
}

/// The shape of the imperfection.
fn dent(point: &Point, s0: f64) -> f64 {
    -0.5 * (1.0 + (PI * s0 / point.half_width).cos())
}

/// The straight, unloaded rod on its dented foundation.
fn unloaded(point: &Point, mesh: Mesh) -> GrownRod {
    let fields =
        Fields::from_fn(mesh, |s0| from_fn(|field| if field == X || field == ARC { s0 } else { 0.0 }));
    let stored =
        fields.values.iter().map(|z| [0.0, z[X], point.imperfection * dent(point, z[X]), 0.0]).collect();
    GrownRod::initial(fields, stored)
}

/// The rod with its deflection replaced.
fn deflected(mut fields: Fields<7>, deflection: &[[f64; 6]]) -> Fields<7> {
    for (z, deflection) in fields.values.iter_mut().zip(deflection) {
        SIDEWAYS.into_iter().for_each(|field| z[field] = deflection[field]);
    }
    fields
}

fn loaded(flat: &GrownRod, load: f64) -> GrownRod {
    let mut loaded = flat.clone();
    loaded.fields.values.iter_mut().for_each(|z| z[NX] = -load);
    loaded
}

/// A backward Euler stage whose lag is an eighth field, found from a given m(0).
struct Buckling<'a> {
    stage: GrowingStage<'a>,
    moment: f64,
}

impl Problem<8> for Buckling<'_> {
    fn conditions(&self) -> Vec<Condition> {
        [self.stage.conditions(), vec![Condition::Base(M, self.moment)]].concat()
    }

    fn terms(&self, site: Site, z: [Dual<8>; 8]) -> Result<Terms<8>, Status> {
        let slopes = self.stage.slopes(site, &z, z[LAG])?;
        Ok(Terms::plain(from_fn(|field| slopes.get(field).copied().unwrap_or(Dual::ZERO))))
    }
}

impl<'a> Growing<'a> {
    /// The dynamics of a tissue, and its rod before the dent or the preferred curvature has acted.
    pub fn from_flat(tissue: Tissue<'a>, accuracy: f64, faint: f64) -> Result<(Self, GrownRod), Status> {
        let point = &tissue.point;
        // The first mesh must hold the buckling modes before there is any deflection to refine it by.
        let longest = (0.2 * point.half_width).min(1.2 / point.k.powf(0.25));
        let size = |s0: f64| fineness(accuracy) * (0.5 * (point.sigma_w + s0)).min(longest);
        let mesh = Mesh::sized(DEGREE, &[point.half_width], 500, size).ok_or(Status::NoConvergence)?;
        let flat = unloaded(point, tissue.showing_features(mesh, faint)?);
        let stable_parity = frozen(&tissue, &flat).parity(&flat.fields)?;
        Ok((Self { tissue, accuracy, faint, stable_parity, loss: 0.0 }, flat))
    }

    /// The step to try first from `start`.
    pub fn first_step(&self, start: &GrownRod) -> f64 {
        if start.t > 0.0 {
            start.t
        } else {
            fineness(self.accuracy) * self.tissue.point.stretchability.min(0.01)
        }
    }

    /// Whether a rod has yet to buckle.
    pub fn is_flat<const N: usize>(&self, fields: &Fields<N>) -> bool {
        fields.sizes()[THETA] < 0.1 * self.first_angle()
    }

    /// The shortest step at about the time `t`. A flat rod is led up to the brink by steps that fail beyond it, and so
    /// grow ever shorter.
    pub fn shortest_step<const N: usize>(&self, fields: &Fields<N>, t: f64) -> f64 {
        t * if self.is_flat(fields) { 1e-8 } else { 1e-11 }
    }

    /// Whether nothing bends the flat rod.
    pub fn is_perfect(&self, flat: &GrownRod) -> bool {
        let is_unbent = |held: &Held| {
            let Material { attachment, curvature, .. } = held.material;
            self.tissue.point.k * attachment * held.foundation[1] == 0.0 && curvature == 0.0
        };
        frozen(&self.tissue, flat).held.iter().all(is_unbent)
    }

    /// The largest angle of a rod that has only just buckled.
    pub fn first_angle(&self) -> f64 {
        (0.1 * self.accuracy.sqrt()).max(1e-4)
    }

    /// The state at t = 0, or an instant later if the rod cannot stretch.
    pub fn start(&self, flat: &GrownRod) -> Result<GrownRod, Status> {
        let point = &self.tissue.point;
        if point.stretchability == 0.0 {
            // Its stress jumps at once, which a bump of the law on the way might have stopped.
            let start = self.start_inextensible(flat)?;
            return if self.outruns_stress_bump(flat, &start) {
                Err(Status::ToleranceNotMet)
            } else {
                Ok(start)
            };
        }
        // A deep dent is pressed in by degrees, and so is a strong curvature.
        let bend = largest(flat.fields.values.iter().map(|z| self.tissue.material(z[ARC]).curvature));
        let depth = point.imperfection / point.half_width + DEPTH_BY_CURVATURE * bend;
        let parts = (depth / 0.01).ceil().clamp(1.0, 200.0) as usize;
        let mut now = flat.clone();
        for share in (1..=parts).map(|part| part as f64 / parts as f64) {
            let mut dented = flat.clone();
            dented.stored.iter_mut().for_each(|[_, _, py, _]| *py *= share);
            let tissue = Tissue { point: Point { blend: share, ..*point }, ..self.tissue };
            let allowed = [1e-10_f64.max(1e-13 / point.stretchability); 7];
            now = backward_euler(&Self { tissue, ..*self }, &dented, now.fields, 0.0, &allowed)?;
        }
        Ok(now)
    }

    /// With S = 0, the load is whichever makes the bending take up all the length that grows.
    fn start_inextensible(&self, flat: &GrownRod) -> Result<GrownRod, Status> {
        let point = &self.tissue.point;
        let positions = flat.fields.mesh.positions();
        let weights = flat.fields.mesh.weights();
        let lag = self.first_angle().powi(2).min(point.t);
        let growth = |load: f64| {
            let [sensed, _] = self.tissue.sensing(-load, 0.0, lag);
            let rates = positions.iter().map(|s| self.tissue.at(lag).of_origin(*s).g(*s, sensed) - self.loss);
            rates.zip(&weights).map(|(rate, weight)| weight * rate).sum::<f64>()
        };
        let bent = |load: f64| {
            let straight = loaded(flat, load).fields;
            frozen(&self.tissue, flat).relaxation(&straight).map(|change| deflected(straight, &change))
        };
        let surplus = |load: f64| {
            let taken_up = |fields: Fields<7>| {
                fields
                    .values
                    .iter()
                    .zip(&weights)
                    .map(|(z, weight)| 0.5 * weight * z[THETA].powi(2))
                    .sum::<f64>()
            };
            growth(load) - bent(load).map_or(f64::NAN, taken_up) / lag.max(f64::MIN_POSITIVE)
        };

        let critical = self.critical_load(flat)?;
        if !growth(critical).is_finite() {
            return Err(Status::LawNotFinite);
        }
        if surplus(critical) > 0.0 {
            return if point.t == 0.0 {
                Ok(loaded(flat, critical))
            } else {
                self.buckle(&loaded(flat, critical))
            };
        }
        // The search runs in the logarithm of the distance from the critical load, which spans many decades.
        let load_at = |distance: f64| critical - critical * distance.exp();
        let beyond = (-20..30)
            .map(f64::from)
            .find(|distance| surplus(load_at(*distance)) > 0.0)
            .ok_or(Status::NoConvergence)?;
        let load = load_at(zero(|distance| surplus(load_at(distance)), beyond - 1.0, beyond));
        if point.t == 0.0 { Ok(loaded(flat, load)) } else { self.euler_step(flat, bent(load)?, lag) }
    }

    /// A load just short of that at which the straight rod buckles.
    pub fn critical_load(&self, flat: &GrownRod) -> Result<f64, Status> {
        let frozen = frozen(&self.tissue, flat);
        let holds = |load: f64| frozen.parity(&loaded(flat, load).fields) == Ok(self.stable_parity);
        let [least, spacing] = frozen.buckling_loads();
        let mut step = spacing / 3.0;
        let mut loads = (0..1000).map(|steps| least + f64::from(steps) * step);
        let mut safe = loads.find(|load| !holds(load + step)).ok_or(Status::NoConvergence)?;
        while step > 1e-9 * safe {
            step *= 0.5;
            safe += if holds(safe + step) { step } else { 0.0 };
        }
        Ok(safe - step)
    }

    /// From a flat rod on the brink of buckling, the state an instant later. The amplitude of the critical
    /// mode is chosen and the time is found, since the amplitude rises infinitely fast at first.
    pub fn buckle(&self, brink: &GrownRod) -> Result<GrownRod, Status> {
        let point = &self.tissue.point;
        // On the brink, any pull is answered by the critical mode alone.
        let frozen = frozen(&self.tissue, brink);
        let pulls: Vec<f64> = brink.fields.mesh.positions().iter().map(|s0| dent(point, *s0)).collect();
        let mode = deflected(brink.fields.clone(), &frozen.response(&brink.fields, &pulls)?);
        let side = if point.k * point.imperfection > 0.0 { 1.0 } else { mode.base()[M].signum() };
        let mut angle = self.first_angle();
        for _ in 0..6 {
            let mut guess = GrownRod { fields: mode.clone(), ..brink.clone() };
            let factor = side * angle / mode.sizes()[THETA];
            for (z, Held { material, .. }) in guess.fields.values.iter_mut().zip(&frozen.held) {
                SIDEWAYS.into_iter().for_each(|field| z[field] *= factor);
                z[M] -= material.stiffness * material.curvature;
            }
            let allowed = self.tolerances(&guess, 0.0).newton;
            let mut fields = guess.fields.resized::<8>();
            let stage = self.growing_stage(Implicit {
                mesh: &mode.mesh,
                history: &brink.stored,
                t: brink.t,
                lag: 0.0,
            });
            let problem = Buckling { stage, moment: fields.base()[M] };
            let allowed = from_fn(|field| allowed.get(field).copied().unwrap_or(1e-4 * angle * angle));
            newton::solve(&problem, &mut fields, &mut None, &allowed, 1.0)?;

            let lag = fields.base()[LAG];
            let left = point.t - brink.t;
            if lag <= 0.0 {
                // The buckled branch leans backwards in time, so the rod snaps, which this model cannot follow.
                return Err(Status::SnapsThrough);
            }
            if lag <= left {
                return self.euler_step(brink, fields.resized(), lag);
            }
            angle *= 0.9 * (left / lag).sqrt();
        }
        Err(Status::NoConvergence)
    }

    /// One step of backward Euler, which is accurate enough for an instant.
    fn euler_step(&self, from: &GrownRod, guess: Fields<7>, lag: f64) -> Result<GrownRod, Status> {
        let allowed = self.tolerances(&GrownRod { fields: guess.clone(), ..from.clone() }, lag).newton;
        let mut next = backward_euler(self, from, guess, lag, &allowed)?;
        // The deflection grows as the square root of time.
        let sideways = next
            .fields
            .values
            .iter()
            .map(|z| from_fn(|field| if SIDEWAYS.contains(&field) { z[field] } else { 0.0 }));
        add_scaled(&mut next.field_rates, 0.5 / lag, &sideways.collect::<Vec<[f64; 7]>>());
        Ok(next)
    }
}
