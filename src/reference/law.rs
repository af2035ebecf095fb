//! The growth law and the material of one point, as the equations and the reports need them.

use super::answer::{Reading, relative};
use super::numerics::dual::Dual;
use super::numerics::search::{highest, zero};
use crate::model::expression::Input;
use crate::model::{GrowthModel, Material, Point, Rate, Status};

/// The step of the differences in s and l. They only steer Newton's method.
pub const NUDGE: f64 = 1e-8;

/// One crypt's parameters, growth law and material.
#[derive(Clone, Copy)]
pub struct Tissue<'a> {
    pub point: Point,
    pub growth: &'a GrowthModel,
}

/// The material at one place, with its gradient in the unknowns that move that place.
#[derive(Clone, Copy)]
pub struct Properties<const N: usize> {
    /// 1/E.
    pub compliance: Dual<N>,
    pub attachment: Dual<N>,
    pub curvature: Dual<N>,
}

impl<const N: usize> Properties<N> {
    pub fn constant(material: Material) -> Self {
        Self {
            compliance: Dual::constant(material.stiffness.recip()),
            attachment: Dual::constant(material.attachment),
            curvature: Dual::constant(material.curvature),
        }
    }

    /// From the material `here`, and where the unknown `mover` is larger by [`NUDGE`].
    pub fn varying(mover: Dual<N>, here: Material, nudged: Material) -> Self {
        let of = |here: f64, nudged: f64| mover.chain(here, (nudged - here) / NUDGE);
        Self {
            compliance: of(here.stiffness.recip(), nudged.stiffness.recip()),
            attachment: of(here.attachment, nudged.attachment),
            curvature: of(here.curvature, nudged.curvature),
        }
    }
}

impl Tissue<'_> {
    /// With its laws read at this time.
    pub fn at(self, time: f64) -> Self {
        Self { point: Point { time, ..self.point }, ..self }
    }

    /// With its laws read for this length.
    pub fn of_length(self, l: f64) -> Self {
        Self { point: Point { l, ..self.point }, ..self }
    }

    /// With its treatment read for cells that came from there.
    pub fn of_origin(self, origin: f64) -> Self {
        Self { point: Point { origin, ..self.point }, ..self }
    }

    /// Whether a law may jump along the rod. A treatment does so at the ends of its injury, if there is one.
    pub fn may_jump(&self) -> bool {
        let is_injured = self.point.injury_to > self.point.injury_from;
        self.growth.expressions().any(|law| law.may_jump(Input::Place) && (law.reads_place || is_injured))
    }

    /// By how much g and the material differ between the two sides of `s`, under the stress `n`.
    pub fn jump_at(&self, s: f64, n: f64) -> f64 {
        const BESIDE: f64 = 1e-7;
        let [below, above] = [s - BESIDE, s + BESIDE].map(|s| {
            let Material { stiffness, attachment, curvature } = self.material(s);
            [self.g(s, n), stiffness, attachment, curvature]
        });
        below.iter().zip(above).map(|(below, above)| (above - below).abs()).sum()
    }

    /// Where to read the laws for a node at `s` of an element with this `middle`. If they jump on an edge, each element
    /// needs the value from its own side.
    pub fn inside(&self, s: f64, middle: f64) -> f64 {
        const INSET: f64 = 1e-7;
        if self.may_jump() { s + INSET * (middle - s) } else { s }
    }

    /// Whether g is a built-in law and the material uniform, so that neither has narrow features.
    pub fn is_featureless(&self) -> bool {
        self.growth.is_built_in() && !self.growth.has_material()
    }

    /// g and ∂g/∂n.
    pub fn rate(&self, s: f64, n: f64) -> Result<Rate, Status> {
        if !(s + n).is_finite() {
            return Err(Status::NoConvergence);
        }
        // Round-off can put the base just below zero, where a law need not be defined.
        let rate = self.growth.rate(&self.point, s.max(0.0), n);
        if !rate.g.is_finite() {
            return Err(Status::LawNotFinite);
        }
        Ok(Rate { slope: if rate.slope.is_finite() { rate.slope } else { 0.0 }, ..rate })
    }

    /// g, which may be NaN.
    pub fn g(&self, s: f64, n: f64) -> f64 {
        self.rate(s, n).map_or(f64::NAN, |rate| rate.g)
    }

    /// g where the arc length is itself an unknown.
    pub fn moving_rate<const N: usize>(
        &self,
        s: Dual<N>,
        n: Dual<N>,
        linearised: bool,
    ) -> Result<Dual<N>, Status> {
        let Rate { g, slope } = self.rate(s.value, n.value)?;
        let along = if linearised { (self.g(s.value + NUDGE, n.value) - g) / NUDGE } else { 0.0 };
        Ok(n.chain(g, slope) + s.chain(0.0, if along.is_finite() { along } else { 0.0 }))
    }

    /// The largest |∂g/∂n| at these pairs of s and ñ.
    pub fn gain(&self, nodes: impl Iterator<Item = [f64; 2]>) -> f64 {
        nodes.map(|[s, n]| self.rate(s, n).map_or(0.0, |rate| rate.slope.abs())).fold(0.0, f64::max)
    }

    /// The material, which may be out of bounds.
    pub fn material(&self, s: f64) -> Material {
        self.growth.material(&self.point, s.max(0.0))
    }

    /// The material, if a rod can be made of it.
    pub fn sound_material(&self, s: f64) -> Result<Material, Status> {
        let material @ Material { stiffness, attachment, curvature } = self.material(s);
        if stiffness > 0.0 && (stiffness + attachment + curvature).is_finite() {
            Ok(material)
        } else {
            Err(if s.is_finite() { Status::InvalidMaterial } else { Status::NoConvergence })
        }
    }

    /// The material where the arc length is itself an unknown.
    pub fn moving_material<const N: usize>(
        &self,
        s: Dual<N>,
        linearised: bool,
    ) -> Result<Properties<N>, Status> {
        let here = self.sound_material(s.value)?;
        Ok(if linearised && self.growth.has_material() {
            Properties::varying(s, here, self.sound_material(s.value + NUDGE).unwrap_or(here))
        } else {
            Properties::constant(here)
        })
    }

    /// Whether a growing rod of this length is about to meet a material that is out of bounds.
    pub fn is_near_bad_material(&self, length: f64) -> bool {
        const LOOK_AHEAD: f64 = 1.02;
        self.growth.check_material(&self.point, LOOK_AHEAD * length).is_err()
    }

    /// Why a growing rod of this length could not go on. One that runs into a bad material fails just short of it.
    pub fn blame_material(&self, length: f64, status: Status) -> Status {
        if self.is_near_bad_material(length) { Status::InvalidMaterial } else { status }
    }

    /// The elastic stretch α under the stress `n`.
    pub fn stretch(&self, s: f64, n: f64) -> f64 {
        1.0 + self.point.stretchability * n / self.material(s).stiffness
    }

    /// Where g or the material has a kink between the ascending `positions`, under the sensed stress `n`.
    pub fn kinks(&self, positions: &[f64], n: impl Fn(f64) -> f64) -> Vec<f64> {
        let switches = |s: f64| {
            let mut switches = Vec::new();
            self.growth.switches(&self.point, s, n(s), &mut switches);
            self.growth.material_switches(&self.point, s, &mut switches);
            switches
        };
        let sampled: Vec<Vec<f64>> = positions.iter().map(|s| switches(*s)).collect();
        let mut kinks = Vec::new();
        for (ends, values) in positions.windows(2).zip(sampled.windows(2)) {
            for (switch, (before, after)) in values[0].iter().zip(&values[1]).enumerate() {
                if (*before < 0.0) != (*after < 0.0) && (before - after).is_finite() {
                    kinks.push(zero(|s| switches(s)[switch], ends[0], ends[1]));
                }
            }
        }
        kinks.sort_by(f64::total_cmp);
        kinks
    }
}

/// The columns that describe a profile g(s).
pub struct GrowthReadings {
    pub g_base: Reading,
    pub g_max: Reading,
    pub g_min: Reading,
    pub s_peak: Reading,
}

/// Those columns, for a profile that the ascending `places` resolve.
pub fn growth_readings(
    g: impl Fn(f64) -> f64 + 'static,
    positions: &[f64],
) -> Result<GrowthReadings, Status> {
    let base = g(0.0);
    let peak = highest(&g, positions);
    let least = -highest(|s| -g(s), positions).height;
    if !(base + peak.height + least).is_finite() {
        return Err(Status::LawNotFinite);
    }
    let rod = 0.0..=positions[positions.len() - 1];
    let s_peak = Reading::judged_by(peak.position, move |claimed| {
        let shortfall =
            if rod.contains(&claimed) { relative(g(claimed), peak.height) } else { f64::INFINITY };
        relative(claimed, peak.position).min(shortfall)
    });
    let [g_base, g_max, g_min] = [base, peak.height, least].map(Reading::real);
    Ok(GrowthReadings { g_base, g_max, g_min, s_peak })
}
