//! Small made-up problems that reach every branch of each kernel, for checks and benchmarks.

use std::f64::consts::PI;

use super::records::*;
use super::{Call, Device, Group, Kernel, Launch, Record, Stage, parameters};
use crate::Result;
use crate::model::{GrowthModel, Job, MAX_USER_PARAMETERS, Point, Precision};

const SIZE: usize = 8;
const LENGTH: f64 = 1.2;
/// A problem's memory lies at the start of the heap.
const STATE: f64 = 0.0;
const OTHER_STATE: f64 = STATE + ((SIZE + 1) * Cell::QUADS) as f64;
const TANGENT: f64 = OTHER_STATE + ((SIZE + 1) * Cell::QUADS) as f64;
const LINEARISATION: f64 = TANGENT + ((SIZE + 1) * Change::QUADS) as f64;
const MESH: f64 = LINEARISATION + (Constants::QUADS + SIZE * Coefficients::QUADS) as f64;
/// A crypt in time has a mesh, two levels and a profile in their place.
const LEVEL_QUADS: usize = (SIZE + 1) * (Moment::QUADS + Tracer::QUADS);
const OLD_LEVEL: f64 = ((SIZE + 1) * MeshCell::QUADS) as f64;
const NEW_LEVEL: f64 = OLD_LEVEL + LEVEL_QUADS as f64;
const PROFILE: f64 = NEW_LEVEL + LEVEL_QUADS as f64;
const _: () = assert!(PROFILE as usize + (SIZE + 1) * SegmentProfile::QUADS <= HEAP_QUADS);
pub(crate) const HEAP_QUADS: usize = MESH as usize + BaseMesh::QUADS;

/// `LARGEST_USABLE` in shaders/common/math.wgsl: a sum of |g| beyond this stands for NaN or infinity.
pub(crate) const LARGEST_USABLE: f64 = 1e20;

/// Runs one group.
pub(crate) type Runner<'a> = &'a mut dyn FnMut(&mut Group) -> Result<()>;

/// The calls that lead up to one kernel, and that kernel's own.
pub(crate) struct Problem {
    kernel: Kernel,
    precision: Precision,
    is_extended: bool,
    crypt: [Parameters; 2],
    line: Parameters,
}

/// Not a solution: the stress crosses the threshold, and the flow turns round half way up.
fn node(index: usize) -> Node {
    let theta = |at: f64| 0.8 * (at * PI / SIZE as f64).sin();
    let at = index as f64;
    let s = LENGTH * index as f64 / SIZE as f64;
    let stress = |at: f64| 0.41 * at - 5.0;
    let stages = [0.07, 0.33, 0.67, 0.93].map(|stage| at + stage);
    let (sin, cos) = theta(at).sin_cos();
    let nx = stress(at) * cos;
    let ny = stress(at) * sin;
    let w = 0.01 * at * (3.5 - at);
    let end = End { theta: theta(at), m: 2.0 - 0.5 * at, nx, ny, w, qx: 1e-3, qy: 1e-3, s };
    let sensed = |at: f64| stress(0.9 * at);
    Node {
        end,
        theta: stages.map(theta),
        stress: stages.map(stress),
        sensed: stages.map(sensed),
        end_sensed: sensed(at),
    }
}

impl Problem {
    /// A problem for `kernel`, with these values for a typed law's own parameters.
    pub fn new(
        kernel: Kernel,
        precision: Precision,
        growth: &GrowthModel,
        user: [f64; MAX_USER_PARAMETERS],
    ) -> Self {
        let delay = if growth.has_delay() { 0.3 } else { 0.0 };
        let crypt = Point { delay, k: 100.0, l: LENGTH, user, ..Point::defaults(Job::Homeostasis) };
        let nearby = Point { k: 110.0, l: 1.05 * LENGTH, ..crypt };
        let line = Point { delay, k: 100.0, phi: 2.0, user, ..Point::defaults(Job::Growth) };
        let crypt = [crypt, nearby].map(|point| parameters::of(growth, &point));
        Self {
            kernel,
            precision,
            is_extended: growth.is_extended(),
            crypt,
            line: parameters::of(growth, &line),
        }
    }

    fn group(&self, call: &Call, copies: usize) -> Group {
        let mut group = Group::new(Launch::of(call, true), super::float(self.precision), copies);
        (0..copies).for_each(|_| group.push(call));
        group
    }

    fn store_steady_crypt(&self, image: &mut Vec<f64>) {
        for index in 0..=SIZE {
            let at = index as f64;
            node(index).store(self.is_extended, image);
            Words { values: [0.011 * (1.0 + at), 0.0, 0.0, 0.0] }.store(self.is_extended, image);
            for _ in 0..Change::stored_quads(self.is_extended) {
                Words { values: [0.01, -0.02, 0.003 * at, 0.0] }.store(self.is_extended, image);
            }
        }
    }

    fn store_crypt_in_time(&self, image: &mut Vec<f64>) {
        let h_share = 1.0 / SIZE as f64;
        for Node { end: End { s, .. }, theta, .. } in (0..=SIZE).map(node) {
            let share = s / LENGTH;
            let reference = theta.map(|angle| 0.99 * angle);
            MeshNode { s, share, h: LENGTH * h_share, h_share, reference }.store(self.is_extended, image);
            Words::default().store(self.is_extended, image);
            Past::default().store(self.is_extended, image);
        }
        image.resize(4 * OLD_LEVEL as usize, 0.0);
        for index in 0..=SIZE {
            node(index).store(self.is_extended, image);
            Stored { excess_mass: [5e-4; 4], ..Stored::default() }.store(self.is_extended, image);
        }
    }

    fn upload(&self) -> Group {
        let mut image = Vec::new();
        if matches!(self.kernel, Kernel::Predict | Kernel::TimeStep | Kernel::TraceGrowth) {
            self.store_crypt_in_time(&mut image);
        } else {
            self.store_steady_crypt(&mut image);
        }
        image.resize(4 * HEAP_QUADS, 0.0);
        let stage = (UploadArguments { address: 0.0 }, bytemuck::cast_slice::<_, Words>(&image));
        self.group(&Call { size: HEAP_QUADS, steps: 0, parameters: &[], stages: &[&stage] }, 1)
    }

    /// The groups to run in turn. The last holds the kernel itself, for this many members.
    fn groups(&self, copies: usize) -> Vec<Group> {
        let steady = |stages: &[&dyn Stage], copies| {
            self.group(&Call { size: SIZE, steps: 0, parameters: &self.crypt[..1], stages }, copies)
        };
        let line = |stages: &[&dyn Stage], copies| {
            self.group(&Call { size: SIZE, steps: 32, parameters: &[self.line], stages }, copies)
        };
        let survey = SurveyArguments { state: STATE, least_feedback: 0.0 };
        let density = Density { indicator: 0.03, least_split: 1.1, reach: 16.0, slow_reach: 16.0 };
        let plan = PlanArguments { state: STATE, density };
        let coefficients = CoefficientsArguments { state: STATE, linearisation: LINEARISATION };
        let evaluation =
            Evaluation { linearisation: LINEARISATION, sigma_re: 0.5, sigma_im: 2.0, is_whole: 1.0 };
        let pilot = LineStepsArguments {
            mesh: MESH,
            parts: 0.0,
            grading: 2.0,
            final_time: 2.0,
            opening: 0.2,
            closing: 0.5,
            focus_at: 0.3,
            focus: 0.5,
        };
        let fit = LineFitArguments {
            mesh: MESH,
            cells: 16.0,
            least_feedback: 0.0,
            signal_width: 0.24,
            front_weight: 0.5,
            front_width: 0.02,
            material_weight: 0.5,
            squeezed_stretch: 0.5,
        };
        let fitted = LineStepsArguments { parts: 2.0, ..pilot };
        let summary = LineSummaryArguments { audited_places: 100.0 };
        let cells = LineCellsArguments { knots: OTHER_STATE };
        let positions = PositionsArguments { state: STATE };
        let (before, own) = match self.kernel {
            Kernel::Upload | Kernel::Download => {
                (None, steady(&[&DownloadArguments { address: STATE }], copies))
            }
            Kernel::Update => {
                let update = UpdateArguments {
                    source: STATE,
                    tangent: STATE,
                    destination: OTHER_STATE,
                    correction_share: 1.0,
                    tangent_share: 0.1,
                    old_length: LENGTH,
                    new_length: 1.3,
                };
                (None, steady(&[&update], copies))
            }
            Kernel::Shoot => {
                let stages: [&dyn Stage; 1] =
                    [&ShootArguments { state: STATE, tangent: TANGENT, move_length: 0.1 }];
                (
                    None,
                    self.group(
                        &Call { size: SIZE, steps: 1, parameters: &self.crypt, stages: &stages },
                        copies,
                    ),
                )
            }
            Kernel::Survey | Kernel::Plan => (None, steady(&[&survey, &plan], copies)),
            Kernel::Summary => {
                let summary = SummaryArguments {
                    state: STATE,
                    tolerance: 1e-4,
                    coarser_peak: 0.2,
                    coarser_trough: 0.7,
                    relative_piece: 0.07,
                    longest_piece: 1.0,
                    longest_material_piece: 0.06,
                    bands: BANDS,
                };
                (None, steady(&[&survey, &summary], copies))
            }
            Kernel::LawProbe => {
                (None, steady(&[&survey, &LawProbeArguments { samples: (5 * SIZE + 1) as f64 }], copies))
            }
            Kernel::Remesh => {
                let remesh =
                    RemeshArguments { source: STATE, source_segments: SIZE as f64, destination: OTHER_STATE };
                // So coarse a plan has as many segments as the new state, whose top is then the plan's.
                let plan = PlanArguments {
                    density: Density { indicator: 10.0, least_split: 0.3, ..density },
                    ..plan
                };
                (Some(steady(&[&survey, &plan], 1)), steady(&[&remesh], copies))
            }
            Kernel::Interpolate => {
                let interpolate = InterpolateArguments {
                    sources: [STATE; 4],
                    source_segments: [8.0, 8.0, 7.0, 8.0],
                    weights: [0.7, 0.5, -0.2, 0.0],
                    destination: OTHER_STATE,
                };
                (Some(steady(&[&survey, &plan], 1)), steady(&[&interpolate], copies))
            }
            Kernel::Positions => (None, steady(&[&positions], copies)),
            Kernel::SteadySample => {
                let sample = SteadySampleArguments {
                    state: STATE,
                    segments: SIZE as f64,
                    coarser: STATE,
                    coarser_segments: 2.0,
                    s: 0.36,
                    places: 3.0,
                    counts_shape: 1.0,
                    counts_history: 0.0,
                    counts_measures: 1.0,
                };
                (Some(steady(&[&survey, &plan, &positions], 1)), steady(&[&sample], copies))
            }
            Kernel::Measures => {
                let measures = MeasuresArguments { rod: STATE, is_steady: 1.0, mesh: 0.0, length_rate: 0.0 };
                (None, steady(&[&measures], copies))
            }
            Kernel::Elastic => (None, steady(&[&ElasticArguments { state: STATE }], copies)),
            Kernel::Coefficients => (None, steady(&[&coefficients], copies)),
            Kernel::RealDeterminant => (
                Some(steady(&[&coefficients], 1)),
                steady(&[&RealDeterminantArguments { evaluation }], copies),
            ),
            Kernel::ComplexDeterminant => (
                Some(steady(&[&coefficients], 1)),
                steady(&[&ComplexDeterminantArguments { evaluation }], copies),
            ),
            Kernel::Predict | Kernel::TimeStep | Kernel::TraceGrowth => {
                let past = Combination { levels: [OLD_LEVEL; 4], weights: [1.5, -0.5, 0.0, 0.0] };
                let predict = PredictArguments {
                    guess: past,
                    past_weights: past.weights,
                    destination: NEW_LEVEL,
                    guesses_tracers: 1.0,
                    mesh: 0.0,
                };
                let step = time_step();
                let trace = TraceGrowthArguments {
                    guess: past,
                    past_weights: past.weights,
                    level: NEW_LEVEL,
                    profile: PROFILE,
                    sigma: step.forcing.sigma,
                    source_share: 1.0,
                    entering: 0.0,
                };
                let stages: [&dyn Stage; 3] = [&predict, &step, &trace];
                let stages = &stages[..2 + usize::from(self.kernel == Kernel::TraceGrowth)];
                (
                    None,
                    self.group(&Call { size: SIZE, steps: 1, parameters: &self.crypt[..1], stages }, copies),
                )
            }
            Kernel::LineFit => (None, line(&[&pilot, &fit], copies)),
            Kernel::LineSteps | Kernel::LineSummary => {
                (Some(line(&[&pilot, &fit], 1)), line(&[&fitted, &summary], copies))
            }
            Kernel::LineMaterial => {
                (None, line(&[&pilot, &summary, &LineMaterialArguments { places: 100.0 }], copies))
            }
            Kernel::LineCells => (None, line(&[&pilot, &summary, &cells], copies)),
            Kernel::LineSample => {
                let sample = LineSampleArguments { knots: cells.knots, cells: 4.0 * SIZE as f64, s: 0.3 };
                (Some(line(&[&pilot, &summary, &cells], 1)), line(&[&sample], copies))
            }
        };
        [Some(self.upload()), before, Some(own)].into_iter().flatten().collect()
    }

    /// The kernel's reply, and then the heap as it left it.
    pub fn solved(&self, run: Runner) -> Result<Vec<f64>> {
        let mut groups = self.groups(1);
        let download =
            Call { size: HEAP_QUADS, steps: 0, parameters: &[], stages: &[&DownloadArguments::default()] };
        groups.push(self.group(&download, 1));
        groups.iter_mut().try_for_each(run)?;
        let numbers = groups[groups.len() - 2..].iter().flat_map(|group| reply_of(group, 0));
        // These mark what a crypt lacks, such as a neck, or a history if it has backflow.
        let has_marks = matches!(self.kernel, Kernel::Positions | Kernel::SteadySample | Kernel::Measures);
        Ok(numbers.map(|number| if has_marks && number >= LARGEST_USABLE { -1.0 } else { number }).collect())
    }

    pub fn solved_on(&self, device: &mut dyn Device) -> Result<Vec<f64>> {
        self.solved(&mut |group| device.run(&mut [group], HEAP_QUADS))
    }

    /// Runs the kernel for this many members at once, in groups as full as they can be. They all work on one state.
    pub fn run(&self, device: &mut dyn Device, members: usize) -> Result<Vec<Group>> {
        let mut before = self.groups(1);
        before.pop();
        before.iter_mut().try_for_each(|group| device.run(&mut [group], HEAP_QUADS))?;
        let lanes = device.lanes();
        let own = |first: usize| self.groups(lanes.min(members - first)).pop();
        let mut groups: Vec<Group> = (0..members).step_by(lanes).filter_map(own).collect();
        device.run(&mut Vec::from_iter(&mut groups), HEAP_QUADS)?;
        Ok(groups)
    }
}

const BANDS: StressBands = StressBands { low: [-4.0, 1.0], high: [-2.0, 2.0], spacing: [0.7, 0.3] };

fn time_step() -> TimeStepArguments {
    let forcing = Forcing {
        sigma: 5.0,
        creep: 10.0,
        injury_from: 0.15,
        injury_to: 0.3,
        injury_factor: 0.5,
        dent_rate: 0.01,
        dent_reach: 0.8,
        dent_follows_material: 1.0,
        curvature_share: 0.5,
        longest_piece: 0.2,
        bands: BANDS,
    };
    let outline = Outline { lengthening: 0.002, base_height: 0.003, length_gain: 0.001, height_gain: 0.001 };
    let shedding = [-0.3, 0.2, 0.001];
    TimeStepArguments {
        level: NEW_LEVEL,
        mesh: 0.0,
        profile: PROFILE,
        rebases: 0.0,
        outline,
        forcing,
        shedding,
        probed: 2.0,
        previous: 0.0,
        overshoot: 0.0,
        compares_lengths: 1.0,
    }
}

pub(super) fn reply_of(group: &Group, member: usize) -> Vec<f64> {
    group.reply(member).read_many::<Words>(group.reply_quads).iter().flat_map(|words| words.values).collect()
}

/// The largest difference between two results, relative to the size of each quad.
pub(super) fn difference(found: &[f64], expected: &[f64]) -> f64 {
    let of_quad = |(found, expected): (&[f64], &[f64])| {
        let scale = expected.iter().fold(1.0, |scale, value| value.abs().max(scale));
        let gap = |(found, expected): (&f64, &f64)| {
            if found.is_finite() { (found - expected).abs() / scale } else { f64::INFINITY }
        };
        found.iter().zip(expected).map(gap).fold(0.0, f64::max)
    };
    found.chunks(4).zip(expected.chunks(4)).map(of_quad).fold(0.0, f64::max)
}
