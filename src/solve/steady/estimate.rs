//! The results of one state on ever finer meshes, and the rules that turn them into an error estimate. The table and the
//! per-point path both judge by these. See "The error estimate" in docs/methods.md.

use smallvec::SmallVec;

use super::crypt::{Solution, State};
use super::density;
use super::newton::FINISHED;
use crate::backend::records::{
    MeasuresArguments, MeasuresReply, PlanReply, PositionsArguments, StressBands, SummaryArguments,
    SummaryReply,
};
use crate::backend::sample::LARGEST_USABLE;
use crate::backend::{Reader, Stage};
use crate::model::expression::Region;
use crate::model::results::{BIMODAL_MARGIN, HomeostasisResults, MeasureResults, SPECTRAL_SLACK};
use crate::model::{Parameter, Point, Status, Task};
use crate::solve::error_model::steady::{
    self, EQUAL_PEAKS_SHARE, FLOW_ROUND_OFF, LONGEST_PIECE, ROUND_OFF, SEEN_SHARE, TROUGH_DISTRUST,
};
use crate::solve::error_model::{FLAT_SHARE, PIECE_IN_FEATURES, TIE_SHARE, newton};
use crate::solve::gap::{gap, largest_gap};
use crate::solve::kernels::{Kernels, stress_bands};
use crate::solve::measures;

/// A first attempt may use so many meshes at this tolerance, and one more for each further digit.
const USUAL_MESHES: usize = 4;
const USUAL_TOLERANCE: f64 = 1e-4;
const MOST_MESHES: usize = 10;
/// No segment can be cut into pieces this short, so its growth then counts as missed.
const SHORTEST_PIECE: f64 = 1e-12;
/// Longer than any segment.
const WHOLE_SEGMENT: f64 = 1e9;

#[derive(Clone, Copy)]
pub struct Accuracy {
    pub tol: f64,
    /// At a fold a finer mesh may have no state at the same parameters, so this one may give way a little.
    pub yielding: Option<Parameter>,
    /// Whether a profile is sampled, and whether it is so between the two ends.
    pub has_profile: bool,
    pub looks_inside: bool,
    pub has_measures: bool,
}

impl Accuracy {
    /// For the results alone.
    pub fn new(tol: f64) -> Self {
        Self { tol, yielding: None, has_profile: false, looks_inside: false, has_measures: false }
    }

    pub fn of(task: &Task) -> Self {
        let sampling = task.sampling();
        Self {
            has_profile: !sampling.is_empty(),
            looks_inside: sampling.looks_inside(),
            has_measures: sampling.has_measures,
            ..Self::new(task.tol)
        }
    }
}

/// What the meshes so far have given.
#[derive(Default)]
pub struct Estimate {
    pub meshes: usize,
    /// Of the finest mesh.
    pub solution: Solution,
    summary: SummaryReply,
    /// The largest change of the results from the mesh before.
    change: f64,
    /// What that mesh missed of the law.
    missed_before: f64,
    /// Once a mesh has missed little of a user's own shape in s, that bounds what is hidden from every finer one.
    unseen: Option<f64>,
    /// Whether the latest survey looked for such a shape between the stages.
    has_audited: bool,
    /// Of a typed law, once they are known.
    bands: Option<Box<StressBands>>,
    /// Of the finest mesh, if they are wanted.
    measures: Option<Box<MeasuresReply>>,
}

impl Estimate {
    /// Gives `call` the stages that apply `update` to a solved state and survey it as the next mesh.
    #[inline]
    pub fn survey<T>(
        &mut self,
        kernels: Kernels,
        point: &Point,
        state: &State,
        update: &dyn Stage,
        accuracy: Accuracy,
        call: impl FnOnce(&[&dyn Stage]) -> T,
    ) -> T {
        let survey = state.survey_stage(kernels, point);
        let summary = self.summary_stage(kernels, point, state, accuracy.tol);
        let plan = state.plan_stage(density::finer(self.meshes + 1, accuracy.looks_inside));
        let probe = state.law_probe_stage();
        let positions = PositionsArguments { state: state.address() };
        let measures =
            MeasuresArguments { rod: state.address(), is_steady: 1.0, ..MeasuresArguments::default() };
        let mut stages = SmallVec::<[&dyn Stage; 8]>::from_slice(&[update, &survey, &summary, &plan]);
        if self.probes_law(kernels) {
            stages.push(&probe);
        }
        if accuracy.has_profile {
            stages.push(&positions);
        }
        if accuracy.has_measures {
            self.measures.get_or_insert_default();
            stages.push(&measures);
        }
        call(&stages)
    }

    fn probes_law(&self, kernels: Kernels) -> bool {
        self.meshes == 1 && kernels.doubts_law()
    }

    fn summary_stage(
        &mut self,
        kernels: Kernels,
        point: &Point,
        state: &State,
        tol: f64,
    ) -> SummaryArguments {
        let mut stage = SummaryArguments {
            state: state.address(),
            tolerance: tol,
            coarser_peak: self.summary.s_peak,
            coarser_trough: self.summary.s_trough,
            relative_piece: WHOLE_SEGMENT,
            longest_piece: WHOLE_SEGMENT,
            longest_material_piece: WHOLE_SEGMENT,
            bands: StressBands::default(),
        };
        let growth = kernels.growth();
        self.has_audited = false;
        if growth.is_built_in() && !growth.has_material() {
            return stage;
        }
        // Features in the stress move from mesh to mesh, so each is searched for them.
        let rod = Region::of_rod(point, point.l);
        stage.bands =
            **self.bands.get_or_insert_with(|| stress_bands(&growth.stress_bands(point, &rod)).into());
        if self.unseen.is_some() {
            return stage;
        }
        // Pieces of these lengths cannot step over a feature.
        stage.longest_piece = growth.finest_scale(point, &rod).clamp(SHORTEST_PIECE, WHOLE_SEGMENT);
        let material_piece = PIECE_IN_FEATURES * growth.finest_material_scale(point, &rod);
        stage.longest_material_piece = material_piece.clamp(SHORTEST_PIECE, WHOLE_SEGMENT);
        let may_hide = growth.has_own_shape() || stage.longest_piece < WHOLE_SEGMENT;
        if may_hide {
            stage.relative_piece = LONGEST_PIECE;
        }
        self.has_audited = may_hide || growth.has_material();
        stage
    }

    /// Takes the reply to [`Estimate::survey`], and returns the plan of the next mesh.
    #[inline]
    pub fn add(
        &mut self,
        kernels: Kernels,
        point: impl FnOnce() -> Point,
        solution: Solution,
        mut reply: Reader,
        tol: f64,
    ) -> Result<PlanReply, Status> {
        let mut summary: SummaryReply = reply.read();
        let plan: PlanReply = reply.read();
        if summary.rate_sum.is_nan() || summary.rate_sum >= LARGEST_USABLE {
            return Err(Status::LawNotFinite);
        }
        if plan.segments == 0.0
            || self.probes_law(kernels) && !kernels.resolves_law(&point(), reply.read(), tol)
        {
            return Err(Status::ToleranceNotMet);
        }
        summary.missed += self.unseen.unwrap_or(0.0);
        if self.has_audited && summary.missed <= SEEN_SHARE * tol {
            self.unseen = Some(summary.missed);
        }
        if summary.g_max - summary.g_base < FLAT_SHARE * tol {
            summary.s_peak = 0.0;
        }
        self.change = match self.meshes {
            0 => f64::INFINITY,
            _ => self.change_to(&solution, &summary, kernels.epsilon(), tol),
        };
        if let Some(latest) = &mut self.measures {
            let coarser = measures::results(&std::mem::replace(latest, reply.read()), 1.0);
            log::trace!("measures of mesh {}: {latest:?}", self.meshes);
            self.change = self.change.max(measures::change(measures::results(latest, 1.0), coarser));
        }
        self.missed_before = self.missed_for_roots();
        self.solution = solution;
        self.summary = summary;
        self.meshes += 1;
        Ok(plan)
    }

    /// The largest difference to the results of a finer mesh. The peak's place counts unless the two places tie.
    fn change_to(&self, solution: &Solution, finer: &SummaryReply, epsilon: f64, tol: f64) -> f64 {
        let coarser = &self.summary;
        let peak_gap = gap(finer.s_peak, coarser.s_peak);
        let noise = ROUND_OFF * epsilon * finer.g_max.abs().max(1.0);
        let ties = finer.g_max - finer.g_base < TIE_SHARE * tol
            || finer.g_max - finer.g_at_coarser_peak < (EQUAL_PEAKS_SHARE * tol).max(noise);
        let peak_error = if peak_gap > tol && ties { 0.0 } else { peak_gap };
        // Two troughs in different places can be equally deep by chance.
        let trough_gap = largest_gap(&[finer.g_min, finer.g_at_coarser_trough], &[coarser.g_min; 2]);
        let smooth_gap =
            largest_gap(&smooth_results(solution, finer), &smooth_results(&self.solution, coarser));
        smooth_gap.max(peak_error).max(TROUGH_DISTRUST * trough_gap)
    }

    /// The error of the finest mesh's results, for a crypt of length `l` whose profile has this error.
    pub fn error(&self, kernels: Kernels, l: f64, profile_error: f64) -> f64 {
        let change = self.change.max(profile_error).max(steady::least_change(self.meshes));
        // A comparison of meshes may not show missed growth, Newton's remainder and round-off.
        let missed_at_kinks =
            self.summary.missed_at_kinks * steady::leverage(l, self.solution.landmarks.sloughing);
        let left_over = (self.solution.remainder + ROUND_OFF * kernels.epsilon()) * self.gain();
        let in_results = self.summary.missed + missed_at_kinks + left_over;
        // The transit time magnifies the same errors of the flow, but not what feedback makes of them in g.
        let in_flow = self.summary.missed
            + self.summary.missed_at_kinks
            + self.solution.remainder
            + FLOW_ROUND_OFF * kernels.epsilon();
        change + in_results.max(in_flow * self.transit_gain())
    }

    fn transit_gain(&self) -> f64 {
        self.measures.as_deref().map_or(0.0, measures::transit_gain)
    }

    fn gain(&self) -> f64 {
        steady::gain(self.summary.feedback_at_base, self.summary.feedback)
    }

    /// What Newton's method may leave on the next mesh.
    pub fn newton_tolerance(&self, tol: f64) -> f64 {
        (newton::TOLERANCE_SHARE * tol).min(FINISHED) / self.gain().max(self.transit_gain())
    }

    /// Whether these kernels can use one more mesh.
    pub fn may_refine(&self, kernels: Kernels, tol: f64) -> bool {
        let for_tolerance = || USUAL_MESHES + (USUAL_TOLERANCE / tol).log10().max(0.0) as usize;
        self.meshes < USUAL_MESHES
            || self.meshes < if kernels.is_retry { MOST_MESHES } else { for_tolerance() }
    }

    /// Whether the last two meshes see enough of the growth law for eigenvalues. For a built-in law any do.
    pub fn can_count_roots(&self, tol: f64) -> bool {
        self.meshes >= 2 && self.missed_before <= most_missed_for_roots(tol) && self.has_law_in_view(tol)
    }

    /// The same for the finest mesh alone.
    pub fn has_law_in_view(&self, tol: f64) -> bool {
        self.missed_for_roots() <= most_missed_for_roots(tol)
    }

    fn missed_for_roots(&self) -> f64 {
        self.summary.missed + self.summary.missed_feedback
    }

    /// How far the peak of growth stands above the base.
    pub fn prominence(&self) -> f64 {
        self.summary.g_max - self.summary.g_base
    }

    pub fn measures(&self) -> Option<MeasureResults> {
        self.measures.as_deref().map(|reply| measures::results(reply, 1.0))
    }

    pub fn results(&self) -> HomeostasisResults {
        let Solution { landmarks, depth, .. } = self.solution;
        let SummaryReply { g_base, g_max, g_min, s_peak, stagnation_points, self_contact, .. } = self.summary;
        HomeostasisResults {
            depth,
            nx_base: landmarks.nx_base,
            m_base: landmarks.m_base,
            g_base,
            g_max,
            g_min,
            s_peak,
            sloughing_rate: landmarks.sloughing,
            stagnation_points,
            bimodal: f64::from(self.prominence() > BIMODAL_MARGIN),
            self_contact,
        }
    }
}

fn most_missed_for_roots(tol: f64) -> f64 {
    SPECTRAL_SLACK * tol.min(USUAL_TOLERANCE)
}

/// The results that cannot jump.
fn smooth_results(solution: &Solution, summary: &SummaryReply) -> [f64; 7] {
    let ends = solution.landmarks;
    [solution.depth, ends.nx_base, ends.m_base, summary.g_base, summary.g_max, summary.g_min, ends.sloughing]
}
