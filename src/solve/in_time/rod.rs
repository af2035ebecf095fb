//! The host's handle on the time levels of a crypt in a device's heap.

use smallvec::SmallVec;

use super::bdf::ORDER;
use super::law_detail::LawDetail;
use super::mesh::Mesh;
use crate::backend::records::{
    Forcing, MeasuresArguments, MeasuresReply, MeshCell, MeshNode, Moment, Node, Past, SegmentProfile,
    Stored, TimeStepReply, Tracer, Words,
};
use crate::backend::{Quad, Record, Slot};
use crate::model::expression::MOST_EDGES;
use crate::model::markers::Markers;
use crate::model::results::TurnoverResults;
use crate::model::sampling::ORIGIN;
use crate::model::{Job, Point, RodTop, Shedding, Task};
use crate::solve::error_model::in_time::steps_across_bump;
use crate::solve::kernels::{Kernels, stress_bands};

/// The levels of a guess, the one that is being solved, and one for a look ahead from that.
const SLOTS: usize = ORDER + 3;
/// So many pieces of quadrature cost about what the rest of a segment does, and so many are usual for narrow features
/// in the stress.
const PIECES_IN_SEGMENT_WORK: f64 = 16.0;
const USUAL_STRESS_PIECES: f64 = 1000.0;

/// A stretch of a run with one forcing.
#[derive(Clone, Copy)]
pub struct Phase {
    pub forcing: Forcing,
    /// Whether its time is only the share of a dent that has been pressed in.
    pub is_dent: bool,
    /// Whether the preferred curvature sets in with the dent.
    pub curves: bool,
    /// Errors in θ are relative to the largest angle from the reference shape, plus this.
    pub least_angle: f64,
    /// They are relative to this angle instead, if it is smaller.
    pub motion: f64,
}

impl Phase {
    /// A phase of growth and creep under this forcing.
    pub fn living(forcing: Forcing, least_angle: f64) -> Self {
        Self { forcing, is_dent: false, curves: false, least_angle, motion: f64::INFINITY }
    }
}

/// What the host keeps of the rod at one time. It is small, since a GPU has thousands of rods under way.
#[derive(Clone, Copy, Default)]
pub struct TimeLevel {
    pub slot: usize,
    pub t: f64,
    pub lengthening: f64,
    pub base_height: f64,
    pub length_rate: f64,
    /// ñ at the base, where no cell arrives.
    pub base_sensed: f64,
    pub nx_top: f64,
    /// The unstressed length that has left at the top.
    pub shed: f64,
    /// The s/l of the sharp edges of clones.
    pub edges: [f64; MOST_EDGES],
}

pub struct Rod<'a, 'run> {
    pub kernels: Kernels<'a>,
    pub point: &'run Point,
    pub mesh: &'run Mesh,
    pub laws: &'run LawDetail,
    pub job: Job,
    /// The mesh, the levels and the profile, one after another.
    memory: Slot<'a>,
    sizes: Sizes,
    /// Newest first.
    pub recent: SmallVec<[TimeLevel; SLOTS]>,
    /// Of the newest level.
    pub found: TimeStepReply,
    /// The longest that it has been, and the fastest that cells have come in at the top.
    pub largest_length: f64,
    pub largest_inflow: f64,
    pub stirring: Stirring,
    /// Whether steps stay short enough for an oscillation that has not shown itself.
    pub keeps_steps_short: bool,
    /// Of each step, and of the whole task.
    pub tolerance: f64,
    pub task_tolerance: f64,
    pub longest_piece: f64,
    pub traced: Option<Traced>,
    pub pulsed: Option<Box<Pulsed>>,
    /// How many edges it follows.
    pub edge_count: usize,
    /// Whether its profile shows the origin, and what it reads that or the label off if it has edges.
    pub shows_origin: bool,
    pub marked: Option<Box<Marked>>,
    /// Whether the length can change now, and the flux with which a recovery starts.
    pub is_free: bool,
    pub steady_sloughing: f64,
    pub calls: usize,
    /// A run that makes more is stuck.
    pub most_calls: usize,
    /// The share of the first correction that the second was, when that was last seen.
    pub contraction: f64,
}

/// The signs of an oscillation that a run has shown.
#[derive(Clone, Copy, Default)]
pub struct Stirring {
    /// The rod slowed down, and sped up again.
    pub has_sped_up: bool,
    /// It came to rest, and moved again so gradually that no pulse or jump of a law can have made it.
    pub has_woken: bool,
}

/// What the flow carries along.
#[derive(Clone, Copy, PartialEq)]
pub enum Traced {
    LnGamma,
    Origin,
}

impl Traced {
    fn by(task: &Task) -> Option<Self> {
        let shows_marks = task.has_label || is_shown(task, ORIGIN);
        if task.growth.needs_origin() || shows_marks && task.growth.edges().is_none() {
            Some(Self::Origin)
        } else {
            is_shown(task, "gamma").then_some(Self::LnGamma)
        }
    }
}

fn is_shown(task: &Task, column: &str) -> bool {
    !task.sampling().is_empty() && task.profile_names().contains(&column)
}

/// Markers, with their places at each level by its slot.
pub struct Marked {
    pub markers: Markers,
    pub places: [Vec<f64>; SLOTS],
}

/// The rod just before a pulse of label.
pub struct Pulsed {
    pub point: Point,
    pub arc_lengths: Vec<f64>,
    /// At the stages of each segment. There are no origins unless the kernels carry them.
    pub sensed: Vec<Quad>,
    pub origins: Vec<Quad>,
}

/// In quads.
#[derive(Clone, Copy)]
pub struct Sizes {
    mesh: usize,
    level: usize,
    profile: usize,
}

impl Sizes {
    pub fn of(task: &Task, segments: usize) -> Self {
        let nodes = segments + 1;
        let is_extended = task.growth.is_extended();
        // The kernels of a typed law read the origin, traced or not.
        let has_tracers = Traced::by(task).is_some() || task.growth.expression().is_some();
        Self {
            mesh: nodes * MeshCell::stored_quads(is_extended),
            level: nodes * (Moment::stored_quads(is_extended) + usize::from(has_tracers) * Tracer::QUADS),
            profile: if task.sampling().is_empty() && !task.measures && !task.growth.reads_origin() {
                0
            } else {
                nodes * SegmentProfile::QUADS
            },
        }
    }

    pub fn total(self) -> usize {
        self.mesh + SLOTS * self.level + self.profile
    }
}

impl<'a, 'run> Rod<'a, 'run> {
    /// A rod with these `nodes`, or else a flat and unstressed one. `None` if the heap is full.
    pub async fn new(
        kernels: Kernels<'a>,
        task: &Task,
        point: &'run Point,
        mesh: &'run Mesh,
        laws: &'run LawDetail,
        nodes: &[Node],
    ) -> Option<Self> {
        let sizes = Sizes::of(task, mesh.segments());
        let is_extended = task.growth.is_extended();
        let memory = kernels.allocate(sizes.total())?;
        let upload = {
            let mut image = Vec::with_capacity(4 * (sizes.mesh + sizes.level));
            for (index, node) in mesh.nodes.iter().enumerate() {
                let next = mesh.nodes.get(index + 1).unwrap_or(node);
                let h = next.s - node.s;
                let h_share = next.share - node.share;
                MeshNode { s: node.s, share: node.share, h, h_share, reference: [0.0; 4] }
                    .store(is_extended, &mut image);
                Words::default().store(is_extended, &mut image);
                Past::default().store(is_extended, &mut image);
            }
            for node in nodes {
                node.store(is_extended, &mut image);
                Stored::default().store(is_extended, &mut image);
            }
            image.resize(4 * (sizes.mesh + sizes.level), 0.0);
            kernels.upload(memory.address(), bytemuck::cast_slice(&image))
        };
        upload.await;
        Some(Self {
            kernels,
            point,
            mesh,
            laws,
            job: task.job,
            memory,
            sizes,
            recent: SmallVec::from_slice(&[TimeLevel::default()]),
            found: TimeStepReply::default(),
            largest_length: 0.0,
            largest_inflow: 0.0,
            stirring: Stirring::default(),
            keeps_steps_short: true,
            tolerance: task.tol,
            task_tolerance: task.tol,
            longest_piece: f64::INFINITY,
            traced: Traced::by(task),
            pulsed: None,
            edge_count: 0,
            shows_origin: is_shown(task, ORIGIN),
            marked: None,
            is_free: task.job != Job::Recovery,
            steady_sloughing: point.steady_sloughing,
            calls: 0,
            most_calls: usize::MAX,
            contraction: 0.0,
        })
    }

    pub fn now(&self) -> &TimeLevel {
        &self.recent[0]
    }

    /// The length that it started with.
    pub fn first_length(&self) -> f64 {
        if self.job == Job::Recovery { self.point.l } else { self.point.half_width }
    }

    pub fn sheds(&self) -> bool {
        self.is_free && self.job != Job::Morphogenesis
    }

    /// The point as the laws see it at a level.
    pub fn point_at(&self, level: &TimeLevel) -> Point {
        let l = self.first_length() + level.lengthening;
        let point = Point { l, time: level.t, steady_sloughing: self.steady_sloughing, ..*self.point };
        let places = level.edges[..self.edge_count].iter().map(|share| share * l);
        self.kernels.growth().edges().map_or(point, |edges| edges.placed(point, places))
    }

    /// By the law as it is at `time`.
    pub fn shedding_at(&self, level: &TimeLevel, time: f64) -> Shedding {
        if !self.sheds() {
            return Shedding::default();
        }
        self.kernels.growth().shedding(&Point { time, ..self.point_at(level) }, level.nx_top)
    }

    /// ∫ ds/α.
    pub fn mass(&self) -> f64 {
        self.first_length() + self.now().lengthening + self.found.excess_mass
    }

    /// What has happened to the material since there was `first_mass` of it.
    pub fn turnover(&self, first_mass: f64) -> TurnoverResults {
        let shed = self.now().shed;
        TurnoverResults { length: self.point_at(self.now()).l, grown: shed + self.mass() - first_mass, shed }
    }

    /// Makes a solved step the newest level.
    pub fn accept(&mut self, level: TimeLevel, found: TimeStepReply) {
        self.largest_length = self.largest_length.max(self.point_at(&level).l);
        self.found = found;
        self.recent.insert(0, level);
        self.note_losses();
    }

    /// If not, the laws may have features that the run knew nothing of.
    pub fn has_kept_to_its_lengths(&self) -> bool {
        let is_featureless =
            self.kernels.growth().is_built_in() && self.kernels.growth().expressions().next().is_none();
        is_featureless || self.largest_length <= self.laws.lengths.high
    }

    /// The cost of one Newton iteration, in plain segments.
    pub fn work_of_call(&self) -> f64 {
        let for_stress = if self.laws.stress.bands.is_empty() { 0.0 } else { USUAL_STRESS_PIECES };
        let pieces = self.laws.lengths.high / self.longest_piece + for_stress;
        self.mesh.segments() as f64 + pieces / PIECES_IN_SEGMENT_WORK
    }

    /// Whether the step from the newest level to this one is too long for a bump of a law in l or n.
    pub fn outruns_bump(&self, level: &TimeLevel, found: &TimeStepReply) -> bool {
        let steps_across = steps_across_bump(self.tolerance);
        if found.stress_stride * steps_across > 1.0 {
            return true;
        }
        let top = |level: &TimeLevel| RodTop {
            time: level.t,
            length: self.first_length() + level.lengthening,
            top_stress: level.nx_top,
        };
        self.sheds()
            && self.kernels.growth().outruns_bump(self.point, [self.now(), level].map(top), steps_across)
    }

    /// Nothing but growth and creep.
    pub fn undisturbed(&self) -> Forcing {
        Forcing {
            creep: self.point.rho,
            injury_factor: 1.0,
            dent_reach: 1.0,
            curvature_share: 1.0,
            longest_piece: self.longest_piece.min(1e9),
            bands: stress_bands(&self.laws.stress.bands),
            ..Forcing::default()
        }
    }

    pub fn mesh_address(&self) -> f64 {
        self.memory.address()
    }

    pub fn address_of(&self, slot: usize) -> f64 {
        self.memory.address() + (self.sizes.mesh + slot * self.sizes.level) as f64
    }

    pub fn profile_address(&self) -> f64 {
        if self.sizes.profile > 0 { self.address_of(SLOTS) } else { 0.0 }
    }

    pub fn vacant_slot(&self) -> usize {
        (0..SLOTS)
            .find(|slot| self.recent.iter().all(|level| level.slot != *slot))
            .expect("one slot is always spare")
    }

    /// The largest error indicator that each segment has had.
    pub async fn indicators(&self) -> Vec<f64> {
        let cells: Vec<Words> = self.kernels.download(self.memory.address(), self.sizes.mesh).await;
        let cells = cells.chunks(self.sizes.mesh / self.mesh.nodes.len()).take(self.mesh.segments());
        cells.map(|cell| cell[MeshNode::QUADS].values[0]).collect()
    }

    /// The rod as the last iteration left it, with one entry more for the top.
    pub async fn stage_values(&self) -> Vec<SegmentProfile> {
        self.kernels.download(self.profile_address(), self.mesh.nodes.len()).await
    }

    pub async fn set_tracers(&self, tracers: &[Tracer]) {
        self.kernels.upload(self.tracer_address(), bytemuck::cast_slice(tracers)).await;
    }

    fn tracer_address(&self) -> f64 {
        self.address_of(self.now().slot + 1) - (self.mesh.nodes.len() * Tracer::QUADS) as f64
    }

    /// What is traced, if anything, at the newest level.
    pub async fn tracers(&self) -> Vec<Tracer> {
        let count = if self.traced.is_some() { self.mesh.segments() } else { return Vec::new() };
        self.kernels.download(self.tracer_address(), count).await
    }

    pub async fn measures(&self) -> MeasuresReply {
        let now = self.now();
        let stage = MeasuresArguments {
            rod: self.profile_address(),
            is_steady: 0.0,
            mesh: self.memory.address(),
            length_rate: now.length_rate,
        };
        self.kernels.call(self.mesh.segments(), &self.point_at(now), &[&stage]).await.first()
    }
}
