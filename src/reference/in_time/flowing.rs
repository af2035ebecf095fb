//! The time-dependent crypt, on a mesh that stretches evenly with its length.
//!
//! The fields are those of homeostasis, with w measured past the mesh. If the length is free, one more field holds it.

use std::array::from_fn;

use super::Injury;
use super::following::{EdgeCourses, Following};
use crate::model::results::{CRUSHED_STRETCH, FAINT_INFLOW};
use crate::model::sampling::Sampling;
use crate::model::{Point, Rate, RodTop, Shedding, Status};
use crate::reference::answer::{Answer, Reading};
use crate::reference::detail::Loading;
use crate::reference::homeostasis::equations::{
    DELAYED, QX, QY, Shape, W, flowing_terms, frozen, memory, sensed_stress,
};
use crate::reference::law::{NUDGE, Properties, Tissue};
use crate::reference::measures::{self, Section};
use crate::reference::numerics::collocation::{Condition, Problem, Site, Terms};
use crate::reference::numerics::dual::Dual;
use crate::reference::numerics::largest;
use crate::reference::numerics::mesh::Mesh;
use crate::reference::numerics::time_stepping::{
    Dynamics, Implicit, Snapshot, Stage, TimeStepper, backward_euler, solve_stage,
};
use crate::reference::rod::{M, NX, NY, THETA, X, Y, axial_stress};

/// The field of a crypt of free length that is l over the length of the mesh.
pub const SCALE: usize = DELAYED;
/// How many fields such a crypt has.
pub const FREE: usize = SCALE + 1;
/// A treated crypt has two more: where on the mesh its cells were at t = 0, and at a pulse of label. Each is counted
/// from the top, and so is zero in cells that enter there.
pub const ORIGIN: usize = FREE;
pub const AT_PULSE: usize = ORIGIN + 1;
pub const TREATED: usize = AT_PULSE + 1;

/// The unstressed length in a unit of the mesh, −px, −py and ñ obey equations in time. With them are stored x, y and
/// the scale, so that steps give their rates and control their errors, and last those two.
pub const STORED: usize = 9;
pub const POSITION: [usize; 2] = [4, 5];
const STORED_SCALE: usize = 6;
const STORED_ORIGIN: usize = 7;

/// At a fold the speed of the rod grows without bound. A run that stalls faster than this has met one.
const SNAPPING_SPEED: f64 = 30.0;
/// The cells may rush along a rod that hardly moves. So has one whose flux changes at more than this rate, relative to itself.
const SNAPPING_RATE: f64 = 1e5;
/// And so has one whose [margin](crate::reference::rod::Frozen::margin) is down to this.
const SNAPPING_MARGIN: f64 = 1e-4;

/// A step that turns an oscillation by less than this angle damps it by under 1 %.
const LONGEST_UNDAMPED_PHASE: f64 = 2.0;

/// A stage reads the laws this share of the time earlier, so that one that jumps at the final time has its earlier value.
const JUST_BEFORE: f64 = 1e-13;

pub type Crypt<const N: usize> = Snapshot<N, STORED>;

/// What moves a crypt.
#[derive(Clone, Copy)]
pub enum Drive<'a> {
    /// Growth, creep and shedding, with the injury while it lasts. Its ends lie on edges of the mesh.
    Living(Option<&'a Injury>),
    /// Only the foundation, at this velocity for each s. It is so quick that nothing grows, creeps or is sensed.
    Pressed(&'a dyn Fn(f64) -> [f64; 2]),
}

/// The equations during a phase in which the drive stays the same.
#[derive(Clone, Copy)]
pub struct Flowing<'a> {
    pub tissue: Tissue<'a>,
    pub drive: Drive<'a>,
    /// Whether the length stays as it is, although it is a field.
    pub holds_length: bool,
    pub edges: EdgeCourses,
}

pub struct FlowingStage<'a> {
    flowing: Flowing<'a>,
    implicit: Implicit<'a, STORED>,
}

pub fn scale(z: &[f64]) -> f64 {
    z.get(SCALE).copied().unwrap_or(1.0)
}

/// Where the cells at a node of `mesh` were at t = 0, if that is a field.
pub fn origin(mesh: &Mesh, z: &[f64]) -> f64 {
    z.get(ORIGIN).map_or(0.0, |origin| origin + mesh.length())
}

/// Gives each cell its present place on the mesh as its origin, if that is a field.
pub fn mark_origins<const N: usize>(shape: &mut Shape<N>) {
    let length = shape.mesh.length();
    for (z, position) in shape.values.iter_mut().zip(shape.mesh.positions()) {
        if let Some(origin) = z.get_mut(ORIGIN) {
            *origin = position - length;
        }
    }
}

/// ∫ ds/α.
pub fn mass<const N: usize>(now: &Crypt<N>) -> f64 {
    now.fields.mesh.weights().iter().zip(&now.stored).map(|(weight, [density, ..])| weight * density).sum()
}

pub fn length<const N: usize>(shape: &Shape<N>) -> f64 {
    scale(&shape.base()) * shape.mesh.length()
}

/// The largest |∂r/∂t| at a fixed s/l.
pub fn speed<const N: usize>(now: &Crypt<N>) -> f64 {
    largest(now.rates.iter().map(|rates| rates[POSITION[0]].hypot(rates[POSITION[1]])))
}

/// s and ñ at each node.
pub fn loading<const N: usize>(shape: &Shape<N>) -> impl Iterator<Item = [f64; 2]> {
    shape
        .mesh
        .positions()
        .into_iter()
        .zip(&shape.values)
        .map(|(position, z)| [scale(z) * position, sensed_stress(z)])
}

/// What Newton's tolerance for w is multiplied by. It holds a change of density over the step, and so in a short step
/// much round-off.
pub fn flux_slack(dt: f64) -> f64 {
    1.0 + 1e-3 / dt
}

impl FlowingStage<'_> {
    /// The tissue on a mesh of this scale.
    fn tissue(&self, scale: f64) -> Tissue<'_> {
        self.flowing.tissue.of_length(scale * self.implicit.mesh.length())
    }

    /// The terms along s.
    fn terms_along_s<const N: usize>(&self, site: Site, z: &[Dual<N>; N]) -> Result<Terms<N>, Status> {
        let scale = z.get(SCALE).copied().unwrap_or(Dual::constant(1.0));
        // The origin changes too little within a stage to matter to Newton's method.
        let origin = origin(self.implicit.mesh, &z.map(|field| field.value));
        let tissue = self.tissue(scale.value).of_origin(origin);
        let s = scale.value * tissue.inside(site.position, site.middle);
        // A change of length moves this node through the laws, and they may read l too.
        let longer = (N >= FREE && site.linearised)
            .then(|| (self.tissue(scale.value + NUDGE).of_origin(origin), s + NUDGE * site.position));
        let material = tissue.sound_material(s)?;
        let properties = match longer.and_then(|(tissue, s)| tissue.sound_material(s).ok()) {
            Some(nudged) => Properties::varying(scale, material, nudged),
            None => Properties::constant(material),
        };
        flowing_terms(&tissue.point, properties, z, |n| {
            let Drive::Living(_) = self.flowing.drive else { return Ok(Dual::ZERO) };
            let rate = |tissue: Tissue, longer: Option<(Tissue, f64)>| {
                let Rate { g, slope } = tissue.rate(s, n.value)?;
                let by_scale = longer
                    .map(|(tissue, s)| (tissue.g(s, n.value) - g) / NUDGE)
                    .filter(|own| own.is_finite());
                Ok(n.chain(g, slope) + scale.chain(0.0, by_scale.unwrap_or(0.0)))
            };
            let edges = &self.flowing.edges;
            let mesh = self.implicit.mesh;
            let g = if edges.is_empty() {
                rate(tissue, longer)?
            } else {
                let weights = edges.weights(
                    mesh,
                    self.implicit.t,
                    site.element,
                    site.node - site.element * mesh.rule.degree,
                );
                weights.into_iter().try_fold(Dual::ZERO, |sum, (share, weight)| {
                    let longer = longer.map(|(tissue, s)| (edges.as_around(tissue, share), s));
                    rate(edges.as_around(tissue, share), longer).map(|g| sum + g * weight)
                })?
            };
            Ok(g * self.flowing.factor(self.implicit.mesh.middle(site.element)))
        })
    }
}

impl<const N: usize> Problem<N> for FlowingStage<'_> {
    fn conditions(&self) -> Vec<Condition> {
        let mut conditions = Problem::<N>::conditions(&self.flowing.tissue);
        conditions.extend((N >= FREE).then_some(Condition::TopRelation));
        conditions
    }

    fn carried(&self) -> Vec<(usize, f64)> {
        let carried = Problem::<N>::carried(&self.flowing.tissue).into_iter();
        let carried = carried.chain((ORIGIN..N).map(|field| (field, 1.0)));
        carried.map(|(field, factor)| (field, factor * self.implicit.lag)).collect()
    }

    /// w − μ̇.
    fn top_relation(&self, z: [Dual<N>; N]) -> Result<Dual<N>, Status> {
        if let Some(&scale) = z.get(SCALE).filter(|_| self.flowing.holds_length) {
            return Ok(scale - 1.0);
        }
        let (Some(&scale), Drive::Living(_)) = (z.get(SCALE), self.flowing.drive) else { return Ok(z[W]) };
        let Tissue { point, growth } = self.tissue(scale.value);
        let Shedding { rate, by_length, by_stress } = growth.shedding(&point, z[NX].value);
        if !rate.is_finite() {
            return Err(Status::LawNotFinite);
        }
        Ok(z[W] - z[NX].chain(rate, by_stress) - scale.chain(0.0, by_length * self.implicit.mesh.length()))
    }

    fn terms(&self, site: Site, z: [Dual<N>; N]) -> Result<Terms<N>, Status> {
        let mut terms = self.terms_along_s(site, &z)?;
        if let Some(&scale) = z.get(SCALE) {
            terms.slope[..=W].iter_mut().for_each(|slope| *slope = *slope * scale);
            terms.stored[W] = terms.stored[W] * scale;
            terms.speed = terms.speed * scale.recip();
        }
        if let Drive::Pressed(velocity) = self.flowing.drive {
            for (field, velocity) in [QX, QY].into_iter().zip(velocity(site.position)) {
                terms.slope[field] = terms.slope[field] - velocity;
            }
        }
        let [density, minus_px, minus_py, sensed, ..] = self.implicit.history[site.node];
        let lag = self.implicit.lag;
        terms.slope[W] = terms.slope[W] - (terms.stored[W] - density) / lag;
        // The carried equations are multiplied by the lag. In a short step they would else win every pivot.
        let histories = [minus_px, minus_py, sensed * memory(&self.flowing.tissue.point)];
        for (field, history) in (QX..N).zip(histories) {
            terms.slope[field] = terms.slope[field] * lag - (terms.stored[field] - history);
        }
        for (field, history) in (ORIGIN..N).zip(&self.implicit.history[site.node][STORED_ORIGIN..]) {
            terms.slope[field] = -(z[field] - *history);
        }
        Ok(terms)
    }
}

impl<const N: usize> Stage<N, STORED> for FlowingStage<'_> {
    fn rates(&self, node: usize, position: f64, z: &[f64; N]) -> Result<[f64; STORED], Status> {
        let stored = stored(&self.tissue(scale(z)), position, z);
        let history = self.implicit.history[node];
        Ok(from_fn(|i| (stored[i] - history[i]) / self.implicit.lag))
    }
}

fn stored(tissue: &Tissue, position: f64, z: &[f64]) -> [f64; STORED] {
    let density = scale(z) / tissue.stretch(scale(z) * position, axial_stress(z));
    [
        density,
        z[QX] - z[X],
        z[QY] - z[Y],
        sensed_stress(z),
        z[X],
        z[Y],
        scale(z),
        z.get(ORIGIN).copied().unwrap_or(0.0),
        z.get(AT_PULSE).copied().unwrap_or(0.0),
    ]
}

impl<'a> Flowing<'a> {
    /// A living crypt with no injury, whose edges have yet to start.
    pub fn new(tissue: Tissue<'a>, holds_length: bool) -> Self {
        Self { tissue, drive: Drive::Living(None), holds_length, edges: EdgeCourses::default() }
    }

    pub fn stage(&self, implicit: Implicit<'a, STORED>) -> FlowingStage<'a> {
        let mut tissue = self.tissue.at(implicit.t * (1.0 - JUST_BEFORE));
        if let Drive::Pressed(_) = self.drive {
            let delay = if tissue.point.delay > 0.0 { f64::INFINITY } else { 0.0 };
            tissue.point = Point { rho: 0.0, delay, ..tissue.point };
        }
        FlowingStage { flowing: Self { tissue, ..*self }, implicit }
    }

    /// The tissue at the time and the length of a crypt.
    pub fn tissue_of<const N: usize>(&self, now: &Crypt<N>) -> Tissue<'a> {
        self.edges.placed(self.tissue.at(now.t).of_length(length(&now.fields)))
    }

    /// What the injury multiplies g by.
    pub fn factor(&self, s: f64) -> f64 {
        match self.drive {
            Drive::Living(Some(injury)) if (injury.from..=injury.to).contains(&s) => injury.factor,
            _ => 1.0,
        }
    }

    /// The crypt of this shape at the time `t`, with no rates yet.
    pub fn crypt<const N: usize>(&self, shape: Shape<N>, t: f64) -> Crypt<N> {
        let tissue = self.tissue.of_length(length(&shape));
        let nodes = shape.mesh.positions().into_iter().zip(&shape.values);
        let stored = nodes.map(|(position, z)| stored(&tissue, position, z)).collect();
        Crypt { t, ..Crypt::initial(shape, stored) }
    }

    pub fn coarseness<const N: usize>(&self, now: &Crypt<N>, faint: f64) -> Result<Vec<f64>, Status> {
        let Shape { mesh, values } = &now.fields;
        let origins = loading(&now.fields).zip(values).map(|([s, _], z)| [s, origin(mesh, z)]);
        let origins = (N == TREATED).then(|| Loading(origins.collect()));
        self.tissue_of(now).treated_coarseness(
            mesh,
            faint,
            || loading(&now.fields).collect(),
            origins.as_ref(),
        )
    }

    /// A longer step could damp a faint oscillation that ought to grow.
    pub fn longest_undamped_step<const N: usize>(&self, now: &Crypt<N>) -> f64 {
        let Tissue { point, growth } = self.tissue_of(now);
        let flux = now.fields.top()[W] + now.rates[0][STORED_SCALE] * now.fields.mesh.length();
        growth
            .possible_swing(&point, flux)
            .map_or(f64::INFINITY, |frequency| LONGEST_UNDAMPED_PHASE / frequency)
    }

    /// Whether a step of a rod that sheds is too long for a bump of a law in l, or of the shedding law in n.
    pub fn outruns_bump<const N: usize>(&self, before: &Crypt<N>, after: &Crypt<N>, accuracy: f64) -> bool {
        let Tissue { point, growth } = &self.tissue;
        let top = |at: &Crypt<N>| RodTop {
            time: at.t,
            length: length(&at.fields),
            top_stress: at.fields.top()[NX],
        };
        // The error of a step goes as the fifth power of its length.
        !self.holds_length && growth.outruns_bump(point, [before, after].map(top), accuracy.powf(-0.2))
    }

    pub fn outruns_stress_bump<const N: usize>(&self, before: &Crypt<N>, after: &Crypt<N>) -> bool {
        let nodes = loading(&before.fields).zip(loading(&after.fields));
        matches!(self.drive, Drive::Living(_))
            && self.tissue_of(before).outruns_stress_bump(&self.tissue_of(after), nodes)
    }

    /// The crypt with its forces in balance again, after interpolation has upset them. It keeps its flow and its rates.
    pub fn balanced<const N: usize>(&self, now: Crypt<N>, allowed: &[f64; N]) -> Result<Crypt<N>, Status> {
        const NEARLY_FLAT: f64 = 0.1;
        if self.tissue.point.stretchability == 0.0 && now.fields.sizes()[THETA] < NEARLY_FLAT {
            // Only growth decides the load in such a rod.
            return Ok(now);
        }
        let mut guess = now.fields.clone();
        guess.values.iter_mut().for_each(|z| z[W] = 0.0);
        let implicit = Implicit { mesh: &now.fields.mesh, history: &now.stored, t: now.t, lag: 1.0 };
        let stage = Flowing { drive: Drive::Pressed(&|_| [0.0; 2]), ..*self }.stage(implicit);
        let Crypt { mut fields, stored, .. } = solve_stage(&stage, implicit, guess, &mut None, allowed)?;
        fields.values.iter_mut().zip(&now.fields.values).for_each(|(z, old)| z[W] = old[W]);
        Ok(Crypt { fields, stored, ..now })
    }

    /// Why a run that failed with `status` could not go on.
    pub fn diagnosis<const N: usize>(&self, stepper: &TimeStepper<N, STORED>, status: Status) -> Status {
        let now = &stepper.now;
        let tissue = self.tissue_of(&stepper.now);
        if status != Status::NoConvergence || !stepper.has_stalled() {
            return status;
        }
        let mut nodes = loading(&now.fields).zip(&now.fields.values);
        let is_limp = || {
            frozen(&tissue, &now.fields)
                .margin(&now.fields)
                .is_ok_and(|margin| margin.abs() < SNAPPING_MARGIN)
        };
        let flux_rate =
            largest(now.field_rates.iter().map(|rates| rates[W])) / now.fields.sizes()[W].max(1.0);
        if nodes.any(|([s, _], z)| tissue.stretch(s, axial_stress(z)) < CRUSHED_STRETCH) {
            Status::Crushed
        } else if speed(now) > SNAPPING_SPEED || flux_rate > SNAPPING_RATE || is_limp() {
            Status::SnapsThrough
        } else {
            status
        }
    }

    /// ∫ g/α ds.
    pub fn growth<const N: usize>(&self, now: &Crypt<N>) -> f64 {
        let mesh = &now.fields.mesh;
        let tissue = self.tissue_of(now);
        let nodes = loading(&now.fields).zip(&now.stored);
        let sources: Vec<f64> =
            nodes.map(|([s, sensed], [density, ..])| tissue.g(s, sensed) * density).collect();
        let over = |element: usize| {
            let terms = mesh.within(&sources, element).iter().zip(mesh.rule.weights());
            terms.map(|(source, weight)| source * weight).sum::<f64>()
                * mesh.width(element)
                * self.factor(mesh.middle(element))
        };
        (0..mesh.elements()).map(over).sum()
    }

    /// The fields at an arc length, and the rod there.
    fn section<const N: usize>(&self, now: &Crypt<N>, s: f64) -> ([f64; N], Section) {
        let tissue = self.tissue_of(now);
        let place = s / scale(&now.fields.base());
        let z = now.fields.at(place);
        let speed =
            self.flux(now, place) * tissue.stretch(s, axial_stress(&z)) + place * now.rates[0][STORED_SCALE];
        let g = self.factor(s) * tissue.of_origin(origin(&now.fields.mesh, &z)).g(s, sensed_stress(&z));
        (z, Section::of(&tissue, s, &z, [z[QX], z[QY]], g, speed))
    }

    /// A job's `readings`, with the measures and the profile that `sampling` asks for.
    pub fn answer<const N: usize>(
        &self,
        now: &Crypt<N>,
        following: &Following<N>,
        mut readings: Vec<Reading>,
        sampling: Sampling,
    ) -> Answer {
        let tissue = self.tissue_of(now);
        if sampling.has_measures {
            let scale = scale(&now.fields.base());
            let nodes = Vec::from_iter(now.fields.mesh.positions().into_iter().map(|place| scale * place));
            let mut found = measures::readings(&tissue, &nodes, |s| self.section(now, s).1);
            found.traction_max =
                measures::unless_empty(found.traction_max.value, FAINT_INFLOW - following.largest_inflow);
            readings.extend(found);
        }
        let row = |s: f64| {
            let (z, Section { g, speed, traction, .. }) = self.section(now, s);
            let [px, py] = [z[X] - z[QX], z[Y] - z[QY]];
            let [origin, s_at_pulse, g_at_pulse] =
                following.cells(&tissue, &now.fields.mesh, s / tissue.point.l, &z);
            [
                s,
                z[X],
                z[Y],
                z[THETA],
                z[M],
                z[NX],
                z[NY],
                px,
                py,
                speed,
                g,
                sensed_stress(&z),
                axial_stress(&z),
                traction,
                origin,
                s_at_pulse,
                g_at_pulse,
            ]
        };
        let profile = (!sampling.is_empty())
            .then(|| sampling.table(&Vec::from_iter(sampling.rows(tissue.point.l, row))));
        Answer::new(readings, profile)
    }
}

/// The crypt with the flow and the rates that these dynamics give it, found by looking an `instant` ahead.
pub fn restarted<const N: usize>(
    dynamics: &impl Dynamics<N, STORED>,
    now: Crypt<N>,
    instant: f64,
) -> Result<Crypt<N>, Status> {
    let mut now = dynamics.reconciled(now)?;
    let allowed = dynamics.tolerances(&now, instant).newton;
    let ahead = backward_euler(dynamics, &now, now.fields.clone(), instant, &allowed)?;
    for ((z, rates), ahead) in
        now.fields.values.iter_mut().zip(&mut now.field_rates).zip(&ahead.fields.values)
    {
        z[W] = ahead[W];
        *rates = from_fn(|field| (ahead[field] - z[field]) / instant);
    }
    Ok(Crypt { rates: ahead.rates, ..now })
}
