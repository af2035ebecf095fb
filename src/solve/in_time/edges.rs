//! Follows each sharp edge of a clone as a point that moves with the flow, and markers between them. See "Treatments"
//! in docs/methods.md.

use super::rod::{Marked, Rod, TimeLevel};
use crate::backend::Quad;
use crate::backend::records::SegmentProfile;
use crate::model::Point;
use crate::model::expression::{AT_THE_TOP, OUT_OF_REACH};
use crate::model::markers::Markers;
use crate::solve::bracket::Spot;
use crate::solve::gauss;

/// Fitted: with so many markers for each segment, their interpolation is about as good as the mesh.
const MARKERS_IN_SEGMENT: usize = 4;
/// The law is read this far to either side of an edge.
const BESIDE: f64 = 1e-9;

/// How a step guesses its level and sums the earlier ones, and its σ.
pub struct Weights {
    pub guess: Quad,
    pub past: Quad,
    pub sigma: f64,
}

impl Rod<'_, '_> {
    /// Starts to follow the edges. The rod must have its first length.
    pub fn place_edges(&mut self) {
        let Some(edges) = self.kernels.growth().edges() else { return };
        for (index, share) in edges.starts(self.point, self.first_length()).enumerate() {
            self.recent[0].edges[index] = share;
            self.edge_count = index + 1;
        }
    }

    /// Starts to follow markers, from where they are now.
    pub fn place_markers(&mut self) {
        let count = MARKERS_IN_SEGMENT * self.mesh.segments();
        let markers = Markers::new(count, self.now().edges[..self.edge_count].iter().copied());
        let places = std::array::from_fn(|_| markers.starts().to_vec());
        self.marked = Some(Box::new(Marked { markers, places }));
    }

    /// The s/l that the cells now at `share` had when the markers were placed, if there are any.
    pub fn marked_start(&self, share: f64) -> Option<f64> {
        self.marked.as_ref().map(|marked| marked.markers.start_of(&marked.places[self.now().slot], share))
    }

    /// Notes what the newest level has lost at the top. An edge stops there at every level, so that no formula carries
    /// it on.
    pub fn note_losses(&mut self) {
        for index in 0..self.edge_count {
            if (1.0..OUT_OF_REACH).contains(&self.now().edges[index]) {
                self.recent.iter_mut().for_each(|level| level.edges[index] = AT_THE_TOP);
            }
        }
        if let Some(marked) = &mut self.marked {
            marked.markers.note_loss(&marked.places[self.recent[0].slot]);
        }
    }

    /// Moves the edges and the markers of a level that was solved with the edges' guess, and returns their largest
    /// distance from a guess. The law is read at `time`, and not at all in a dent.
    pub async fn move_with_flow(
        &mut self,
        level: &mut TimeLevel,
        weights: &Weights,
        time: Option<f64>,
    ) -> f64 {
        let segments = self.stage_values().await;
        let mut marked = self.marked.take();
        let solved = *level;
        let point = Point { time: time.unwrap_or_default(), ..self.point_at(&solved) };
        let jumps = if time.is_some() { self.jumps(&solved, &point, &segments) } else { Vec::new() };
        // The new s/l of a point that had these at the recent levels, and its distance from the guess.
        let moved = |place: &dyn Fn(&TimeLevel) -> f64| {
            let sum = |weights: Quad| {
                let terms = self
                    .recent
                    .iter()
                    .zip(weights)
                    .map(|(level, weight)| weight * (place(level) - place(self.now())));
                place(self.now()) + terms.sum::<f64>()
            };
            let guess = sum(weights.guess);
            let s = guess.clamp(0.0, 1.0) * point.l;
            let rate =
                (self.speed_at(&solved, &segments, &jumps, s) - s / point.l * solved.length_rate) / point.l;
            let share = sum(weights.past) + rate / weights.sigma;
            (share, if guess.min(share) < 1.0 { (share - guess).abs() * point.l } else { 0.0 })
        };
        let mut change: f64 = 0.0;
        for index in 0..self.edge_count {
            let before = self.now().edges[index];
            if before > 0.0 && before < OUT_OF_REACH {
                let (share, distance) = moved(&|level| level.edges[index]);
                level.edges[index] = share.min(AT_THE_TOP);
                change = change.max(distance);
            }
        }
        if let Some(Marked { places, .. }) = marked.as_deref_mut() {
            for index in 1..places[0].len() {
                let (share, distance) = moved(&|level| places[level.slot][index]);
                places[level.slot][index] = share;
                change = change.max(distance);
            }
        }
        self.marked = marked;
        change
    }

    /// Each edge on the rod, with the jump of g there.
    pub fn jumps(&self, level: &TimeLevel, point: &Point, segments: &[SegmentProfile]) -> Vec<Spot> {
        let of_edge = |s: f64| {
            let (index, along) = locate(segments, s);
            let sensed = gauss::dot(&gauss::cubic(along), &segments[index].sensed);
            let rate = |s: f64| self.kernels.growth().rate(point, s, sensed).g;
            Spot { s, value: rate(s + BESIDE) - rate(s - BESIDE) }
        };
        let on_rod = level.edges[..self.edge_count].iter().filter(|share| (0.0..1.0).contains(*share));
        on_rod.map(|share| of_edge(share * point.l)).collect()
    }

    /// The speed of the cells. `segments` has one more for the top.
    fn speed_at(&self, level: &TimeLevel, segments: &[SegmentProfile], jumps: &[Spot], s: f64) -> f64 {
        let (index, along) = locate(segments, s);
        let own = &segments[index];
        let next = segments[index + 1].end;
        let flux = gauss::dot(&gauss::quintic(along), &gauss::knotted(own.end.w, own.w, next.w));
        let [left, right] = [index, index + 1].map(|node| self.mesh.nodes[node].share);
        let of_mesh = (left + along * (right - left)) * level.length_rate;
        flux * gauss::dot(&gauss::cubic(along), &own.stretch)
            + of_mesh
            + kink_in_speed(jumps, [own.end.s, next.s], s)
    }
}

/// The segment that holds `s`, and the share of it that lies below.
fn locate(segments: &[SegmentProfile], s: f64) -> (usize, f64) {
    let index = segments[1..segments.len() - 1].partition_point(|segment| segment.end.s <= s);
    let [low, high] = [index, index + 1].map(|node| segments[node].end.s);
    (index, (s - low) / (high - low))
}

/// The speed has a kink at each jump of g, which the polynomial of a segment rounds off. This is what that takes from
/// the speed at `s`.
pub fn kink_in_speed(jumps: &[Spot], [low, high]: [f64; 2], s: f64) -> f64 {
    let along = |s: f64| (s - low) / (high - low);
    let within = jumps.iter().filter(|jump| (low..high).contains(&jump.s));
    within.map(|jump| jump.value * (high - low) * ramp_remainder(along(jump.s), along(s))).sum()
}

/// The integral from 0 to `x` of a unit step at `kink`, less that of its projection on the cubics on 0..1.
fn ramp_remainder(kink: f64, x: f64) -> f64 {
    // The integrals from 0 of the shifted Legendre polynomials of degrees 1 to 3, which are 0 at 1.
    let integrals = |x: f64| {
        let arch = x * (x - 1.0);
        [arch, arch * (2.0 * x - 1.0), arch * (5.0 * arch + 1.0)]
    };
    let terms = integrals(kink).into_iter().zip(integrals(x)).zip([3.0, 5.0, 7.0]);
    (x - kink).max(0.0) - x * (1.0 - kink) + terms.map(|((a, b), norm)| norm * a * b).sum::<f64>()
}
