//! The narrow features of a typed law, a measured signal or a material along a rod, and what they ask of a mesh.
//!
//! Error estimates come from the nodes, so they are blind to a bump that lies between two. These bounds are not.

use std::cell::LazyCell;

use super::law::Tissue;
use super::numerics::mesh::Mesh;
use crate::model::Status;
use crate::model::expression::{Enclosure, Input, Interval, Region};
use crate::model::features::Feature;

/// How many times as wide as a feature an element may be, in a run in time. Its nodes then lie well within one.
const ELEMENT_WIDTHS: f64 = 1.5;
/// Material flows through a feature, and all of it would need elements as fine. Below this share of the rod,
/// it is enough that a feature shows at the nodes, as a step always does, so that error control takes it up.
const COSTLY_WIDTH: f64 = 1e-3;
/// The same holds among more features than this, as in a noisy signal.
const COSTLY_COUNT: usize = 256;
/// A run in time ignores features lower than this share of its tolerance.
pub const FAINT_SHARE: f64 = 0.1;
/// The share of its height by which a step shows, at the least, in the highest coefficient of its element.
const SHOWING: f64 = 0.02;
/// A step may take the stress at a node across at most this share of a bump of the law. Its stages then lie well within.
const STEPS_ACROSS_BUMP: f64 = 2.0;
/// The most elements that a run starts with.
const MAX_FIRST_ELEMENTS: usize = 1500;

/// The arc length and the sensed stress at each node of a rod, from the base.
pub struct Loading(pub Vec<[f64; 2]>);

impl Loading {
    fn length(&self) -> f64 {
        self.0[self.0.len() - 1][0]
    }

    /// The node that starts the gap in which `s` lies.
    fn gap_at(&self, s: f64) -> usize {
        self.0.partition_point(|node| node[0] <= s).clamp(1, self.0.len() - 1) - 1
    }

    fn secant(&self, gap: usize) -> f64 {
        let [from, before] = self.0[gap];
        let [to, after] = self.0[gap + 1];
        if to > from { (after - before) / (to - from) } else { 0.0 }
    }

    fn stress_at(&self, s: f64) -> f64 {
        let gap = self.gap_at(s);
        self.0[gap][1] + self.secant(gap) * (s - self.0[gap][0])
    }

    /// The stress on a stretch, taken as straight between the nodes.
    fn stress_on(&self, s: Interval) -> Enclosure {
        let first = self.gap_at(s.low);
        let mut range = s.map(|s| self.stress_at(s));
        let mut slope = Interval::at(self.secant(first));
        for gap in first + 1..=self.gap_at(s.high) {
            range = range.hull(Interval::at(self.0[gap][1]));
            slope = slope.hull(Interval::at(self.secant(gap)));
        }
        Enclosure { range, slope: slope * Interval::at(s.width()), middle: self.stress_at(s.middle()) }
    }
}

impl Tissue<'_> {
    /// The features of g and of the material that are higher than `faint`, under the stress that `loading` gives.
    pub fn features(&self, faint: f64, loading: impl FnOnce() -> Loading) -> Result<Vec<Feature>, Status> {
        self.treated_features(faint, loading, None)
    }

    /// `origins` has the origin of the cells in the place of the stress.
    fn treated_features(
        &self,
        faint: f64,
        loading: impl FnOnce() -> Loading,
        origins: Option<&Loading>,
    ) -> Result<Vec<Feature>, Status> {
        if self.is_featureless() {
            return Ok(Vec::new());
        }
        let Self { point, growth } = self;
        let loading = loading();
        let region = |s: Interval| {
            let origin = origins.map_or(Enclosure::crossing(s), |origins| origins.stress_on(s));
            Region::at(point).with(Input::Stress, loading.stress_on(s)).with(Input::Origin, origin)
        };
        let of_law = growth.features(point, loading.length(), faint, region);
        let of_law =
            of_law.ok_or_else(|| match growth.blame(point, loading.length(), Status::NoConvergence) {
                Status::LawNotFinite => Status::LawNotFinite,
                _ => Status::ToleranceNotMet,
            })?;
        let of_material = growth.material_features(point, loading.length(), faint);
        Ok([of_law, of_material.ok_or(Status::ToleranceNotMet)?].concat())
    }

    /// How many times too wide each element is for the features on it. `nodes` gives s and ñ at each node.
    pub fn coarseness(
        &self,
        mesh: &Mesh,
        faint: f64,
        nodes: impl FnOnce() -> Vec<[f64; 2]>,
    ) -> Result<Vec<f64>, Status> {
        self.treated_coarseness(mesh, faint, nodes, None)
    }

    /// The same, given s and the origin at each node. Without those, each cell is where it started.
    pub fn treated_coarseness(
        &self,
        mesh: &Mesh,
        faint: f64,
        nodes: impl FnOnce() -> Vec<[f64; 2]>,
        origins: Option<&Loading>,
    ) -> Result<Vec<f64>, Status> {
        let mut coarseness = vec![0.0_f64; mesh.elements()];
        if self.is_featureless() {
            return Ok(coarseness);
        }
        let nodes = nodes();
        let edges: Vec<f64> = nodes.iter().step_by(mesh.rule.degree).map(|node| node[0]).collect();
        let coefficients = |&[s, n]: &[f64; 2]| {
            let material = self.material(s);
            [
                self.of_origin(origins.map_or(s, |origins| origins.stress_at(s))).g(s, n),
                material.stiffness,
                material.attachment,
                material.curvature,
            ]
        };
        let tails = LazyCell::new(|| mesh.tails(&Vec::from_iter(nodes.iter().map(coefficients)), &[1.0; 4]));
        let features = self.treated_features(faint, || Loading(nodes.clone()), origins)?;
        for &Feature { span, height } in &features {
            let is_costly =
                features.len() > COSTLY_COUNT || span.width() < COSTLY_WIDTH * edges[mesh.elements()];
            let first = edges.partition_point(|edge| *edge <= span.low).saturating_sub(1);
            for element in (first..mesh.elements()).take_while(|element| edges[*element] < span.high) {
                let excess = (edges[element + 1] - edges[element]) / (ELEMENT_WIDTHS * span.width());
                if excess > coarseness[element] && !(is_costly && tails[element] > SHOWING * height) {
                    coarseness[element] = excess;
                }
            }
        }
        Ok(coarseness)
    }

    /// Whether a step to the tissue `later` takes the stress at some node past a bump of the growth law. However narrow,
    /// such a bump can stop growth for good. `nodes` gives s and ñ at each node, before the step and after it.
    pub fn outruns_stress_bump(
        &self,
        later: &Self,
        nodes: impl Iterator<Item = ([f64; 2], [f64; 2])>,
    ) -> bool {
        let Some(mut passes_bump) = self.growth.stress_bump_detector(&self.point, STEPS_ACROSS_BUMP) else {
            return false;
        };
        let step = Region::of_rod(&self.point, self.point.l)
            .anywhere_in(Input::Time, Interval::between(self.point.time, later.point.time))
            .anywhere_in(Input::Parameter, Interval::between(self.point.l, later.point.l));
        let mut boxes =
            nodes.map(|(before, after)| [0, 1].map(|input| Interval::between(before[input], after[input])));
        boxes.any(|[places, stresses]| {
            passes_bump(step.anywhere_in(Input::Place, places.nonnegative()), stresses)
        })
    }

    /// The mesh of an unloaded rod, split until it shows every feature.
    pub fn showing_features(&self, mut mesh: Mesh, faint: f64) -> Result<Mesh, Status> {
        while mesh.elements() <= MAX_FIRST_ELEMENTS {
            let coarseness =
                self.coarseness(&mesh, faint, || mesh.positions().into_iter().map(|s| [s, 0.0]).collect())?;
            if coarseness.iter().all(|excess| *excess <= 1.0) {
                return Ok(mesh);
            }
            mesh = mesh.split(|element| coarseness[element] > 1.0);
        }
        Err(Status::ToleranceNotMet)
    }
}
