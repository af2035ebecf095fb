//! Follows cells through a run: the sharp edges of clones, markers between them, and a pulse of label.
//!
//! A step takes each point along a parabola in time. Its stages then give the point's speed, whose integral is the
//! true move. The gap between the two limits the next step.

use super::flowing::{AT_PULSE, Crypt, Flowing, ORIGIN, STORED, TREATED, length, origin, scale};
use crate::model::expression::{AT_THE_TOP, MOST_EDGES, OUT_OF_REACH};
use crate::model::markers::Markers;
use crate::model::{Point, labelling};
use crate::reference::homeostasis::equations::{Shape, W, sensed_stress};
use crate::reference::law::Tissue;
use crate::reference::numerics::mesh::Mesh;
use crate::reference::numerics::time_stepping::Step;
use crate::reference::rod::axial_stress;

/// Interpolation between markers is of order four, and so many give it an error of 1.
const MARKERS_AT_UNIT_ACCURACY: f64 = 12.0;
/// A shorter step only crosses a jump of the law, and says nothing of an acceleration.
const SHORTEST_SMOOTH_STEP: f64 = 1e-5;
/// An arc length above every rod.
const FAR_ABOVE: f64 = 1e9;

/// The s/l of a point after the last step, and its first two derivatives in time.
#[derive(Clone, Copy, Default)]
struct Course {
    share: f64,
    rate: f64,
    acceleration: f64,
}

impl Course {
    fn still(share: f64) -> Self {
        Self { share, ..Self::default() }
    }

    fn after(&self, time: f64) -> f64 {
        self.share + time * (self.rate + 0.5 * time * self.acceleration)
    }
}

/// The courses of the edges from the time `since` on.
#[derive(Clone, Copy, Default)]
pub struct EdgeCourses {
    since: f64,
    count: usize,
    courses: [Course; MOST_EDGES],
}

impl EdgeCourses {
    /// Those of a rod that has its first length, at t = 0.
    pub fn starting(tissue: &Tissue) -> Self {
        let mut edges = Self::default();
        for share in tissue.growth.edges().iter().flat_map(|own| own.starts(&tissue.point, tissue.point.l)) {
            edges.courses[edges.count] = Course::still(share);
            edges.count += 1;
        }
        edges
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    fn shares(&self, t: f64) -> impl Iterator<Item = f64> {
        self.courses[..self.count].iter().map(move |course| course.after(t - self.since))
    }

    /// The tissue with its edges where they are at its own time.
    pub fn placed<'a>(&self, tissue: Tissue<'a>) -> Tissue<'a> {
        self.at_arc_lengths(tissue, |share| share * tissue.point.l)
    }

    /// The tissue that is everywhere as it is between the two edges around `share`.
    pub fn as_around<'a>(&self, tissue: Tissue<'a>, share: f64) -> Tissue<'a> {
        self.at_arc_lengths(tissue, |edge| if edge < share { -1.0 } else { FAR_ABOVE })
    }

    fn at_arc_lengths<'a>(&self, tissue: Tissue<'a>, place: impl Fn(f64) -> f64) -> Tissue<'a> {
        let Some(edges) = tissue.growth.edges() else { return tissue };
        Tissue { point: edges.placed(tissue.point, self.shares(tissue.point.time).map(place)), ..tissue }
    }

    /// The stretches into which the edges cut the span between two positions on the mesh, at the time `t`.
    fn pieces(&self, mesh: &Mesh, t: f64, [low, high]: [f64; 2]) -> Vec<[f64; 2]> {
        let within =
            self.shares(t).map(|share| share * mesh.length()).filter(|edge| *edge > low && *edge < high);
        let mut ends = Vec::from_iter(within.chain([low, high]));
        ends.sort_by(f64::total_cmp);
        ends.windows(2).map(|pair| [pair[0], pair[1]]).collect()
    }

    /// For each piece of an element, an s/l within it and its weight in the rate at the element's node `j`. The element
    /// then integrates a jump exactly, wherever that lies.
    pub fn weights(&self, mesh: &Mesh, t: f64, element: usize, j: usize) -> Vec<(f64, f64)> {
        let pieces = self.pieces(mesh, t, [mesh.edges[element], mesh.edges[element + 1]]);
        let middle = |[low, high]: [f64; 2]| low.midpoint(high) / mesh.length();
        if let [whole] = pieces[..] {
            return vec![(middle(whole), 1.0)];
        }
        let rule = mesh.rule;
        let unit = Vec::from_iter((0..=rule.degree).map(|node| [f64::from(node == j)]));
        let basis = |position: f64| {
            rule.interpolate(&unit, (position - mesh.edges[element]) / mesh.width(element))[0]
        };
        let weight = |piece| integral(mesh, piece, basis) / (mesh.width(element) * rule.weights()[j]);
        pieces.into_iter().map(|piece| (middle(piece), weight(piece))).collect()
    }
}

fn integral(mesh: &Mesh, [low, high]: [f64; 2], f: impl Fn(f64) -> f64) -> f64 {
    let terms = mesh.rule.nodes.iter().zip(mesh.rule.weights());
    (high - low) * terms.map(|(x, weight)| weight * f(low + x * (high - low))).sum::<f64>()
}

/// What a run knows of where its cells have been.
pub struct Following<const N: usize> {
    accuracy: f64,
    /// The fastest that cells have come in at the top.
    pub largest_inflow: f64,
    /// The crypt just before the pulse of label, once that is given.
    pulsed: Option<(Point, Shape<N>)>,
    /// Beside edges, these take the place of the field that is reported. They start at the pulse if there is one.
    markers: Option<(Markers, Vec<Course>)>,
}

impl<const N: usize> Following<N> {
    pub fn new(accuracy: f64) -> Self {
        Self { accuracy, largest_inflow: 0.0, pulsed: None, markers: None }
    }

    /// Starts the edges at t = 0.
    pub fn start(&mut self, flowing: &mut Flowing) {
        flowing.edges = EdgeCourses::starting(&flowing.tissue);
        if self.pulsed.is_some() || flowing.tissue.point.label_time.is_infinite() {
            self.place_markers(flowing, 0.0);
        }
    }

    fn place_markers(&mut self, flowing: &Flowing, t: f64) {
        if !flowing.edges.is_empty() {
            let count = MARKERS_AT_UNIT_ACCURACY * self.accuracy.powf(-0.25);
            let markers = Markers::new(count as usize, flowing.edges.shares(t));
            let courses = markers.starts().iter().copied().map(Course::still).collect();
            self.markers = Some((markers, courses));
        }
    }

    /// Gives the pulse of label, if its time has come.
    pub fn give_pulse_if_due(&mut self, flowing: &Flowing, now: &mut Crypt<N>) {
        if N < TREATED || self.pulsed.is_some() || !flowing.tissue.point.is_pulse_due(now.t) {
            return;
        }
        let tissue = flowing.tissue_of(now);
        self.pulsed = Some((tissue.at(tissue.point.just_before_pulse()).point, now.fields.clone()));
        self.place_markers(flowing, now.t);
        if let Some((_, courses)) = &mut self.markers {
            courses.iter_mut().for_each(|course| course.rate = flowing.rate_of_share(now, course.share));
        }
        let top = now.fields.mesh.length();
        for (node, position) in now.fields.mesh.positions().into_iter().enumerate() {
            let z = &mut now.fields.values[node][..];
            let speed = z[W] * tissue.stretch(scale(z) * position, axial_stress(z)) / scale(z);
            z[AT_PULSE] = position - top;
            now.stored[node][STORED - 1] = position - top;
            now.rates[node][STORED - 1] = -speed;
        }
    }

    /// Moves the edges and the markers through a step, and returns the longest that the next should be.
    pub fn follow(&mut self, flowing: &mut Flowing, step: &Step<N, STORED>) -> f64 {
        self.largest_inflow = self.largest_inflow.max(-step.end().fields.top()[W]);
        if flowing.edges.is_empty() {
            return f64::INFINITY;
        }
        let before = *flowing;
        let end = step.end();
        let dt = end.t - step.start().t;
        let mut gap: f64 = 0.0;
        let mut advance = |course: &mut Course| {
            let expected = |stage: &Crypt<N>| course.after(stage.t - before.edges.since);
            let rate = |stage: &Crypt<N>| before.rate_of_share(stage, expected(stage));
            let share = expected(step.start()) + step.integral(rate);
            if share.min(expected(end)) < 1.0 {
                gap = gap.max((share - expected(end)).abs() * length(&end.fields));
            }
            let acceleration =
                if dt > SHORTEST_SMOOTH_STEP { (rate(end) - rate(step.start())) / dt } else { 0.0 };
            *course = Course { share, rate: rate(end), acceleration };
        };
        let EdgeCourses { since, count, courses } = &mut flowing.edges;
        for course in
            courses[..*count].iter_mut().filter(|course| course.share > 0.0 && course.share < OUT_OF_REACH)
        {
            advance(course);
            if course.share >= 1.0 {
                *course = Course::still(AT_THE_TOP);
            }
        }
        *since = end.t;
        if let Some((markers, courses)) = &mut self.markers {
            courses[1..].iter_mut().for_each(&mut advance);
            markers.note_loss(&places(courses));
        }
        if dt > SHORTEST_SMOOTH_STEP { dt * (self.accuracy / gap).cbrt() } else { f64::INFINITY }
    }

    /// The last three cells of a profile, for the material with the fields `z` at `share` of the length: its origin,
    /// and its place and its growth rate at the pulse.
    pub fn cells(&self, tissue: &Tissue, mesh: &Mesh, share: f64, z: &[f64]) -> [f64; 3] {
        let marked =
            self.markers.as_ref().map(|(markers, courses)| markers.start_of(&places(courses), share));
        let from = marked.map_or_else(|| origin(mesh, z), |share| share * mesh.length());
        let Some((point, pulsed)) = &self.pulsed else { return [from, f64::NAN, f64::NAN] };
        let then = marked.unwrap_or(1.0 + z[AT_PULSE] / mesh.length());
        let [s, g] = labelling::at_pulse(share, then, point.l, |s| {
            let z = pulsed.at(s / scale(&pulsed.base()));
            Tissue { point: *point, ..*tissue }.of_origin(origin(mesh, &z)).g(s, sensed_stress(&z))
        });
        [from, s, g]
    }
}

fn places(courses: &[Course]) -> Vec<f64> {
    courses.iter().map(|course| course.share).collect()
}

impl Flowing<'_> {
    /// Whether a field that marks the cells must be accurate. Beside edges it has kinks, and markers are used instead.
    pub fn watches(&self, field: usize) -> bool {
        self.edges.is_empty() || field == ORIGIN && self.tissue.growth.needs_origin()
    }

    /// The flux past a position on the mesh. It has a kink at each edge, so there it is integrated, not interpolated.
    pub fn flux<const N: usize>(&self, now: &Crypt<N>, position: f64) -> f64 {
        let mesh = &now.fields.mesh;
        let element = mesh.edges[1..mesh.elements()].partition_point(|edge| *edge <= position);
        let [low, high] = [element, element + 1].map(|edge| mesh.edges[edge]);
        if self.edges.is_empty() || self.edges.pieces(mesh, now.t, [low, high]).len() == 1 {
            return now.fields.at(position)[W];
        }
        let over = |piece: [f64; 2]| {
            let tissue =
                self.edges.as_around(self.tissue_of(now), piece[0].midpoint(piece[1]) / mesh.length());
            integral(mesh, piece, |position| {
                let z = now.fields.at(position);
                let g = tissue.of_origin(origin(mesh, &z)).g(scale(&z) * position, sensed_stress(&z));
                g * now.stored_at(position)[0] - mesh.interpolate(&now.rates, position)[0]
            })
        };
        now.fields.at(low)[W]
            + self.edges.pieces(mesh, now.t, [low, position]).into_iter().map(over).sum::<f64>()
    }

    /// How fast the s/l of the cells there changes.
    fn rate_of_share<const N: usize>(&self, now: &Crypt<N>, share: f64) -> f64 {
        let share = share.clamp(0.0, 1.0);
        let tissue = self.tissue_of(now);
        let position = share * now.fields.mesh.length();
        let stretch = tissue.stretch(share * tissue.point.l, axial_stress(&now.fields.at(position)));
        self.flux(now, position) * stretch / tissue.point.l
    }
}
