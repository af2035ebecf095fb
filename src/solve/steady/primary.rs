//! Which states a point has: the crossings of its length by the deep branch and by the branch from flat.

use std::rc::Rc;

use smallvec::SmallVec;

use super::Rejection;
use super::continuation::Continuation;
use super::crypt::{Crypt, Guess};
use super::first_guess::{PAPER_CRYPT, mirror_image, weakly_buckled};
use super::parameter_line::ParameterLine;
use super::predictor_corrector::{BranchArc, BranchPoint, PredictorCorrector};
use crate::backend::records::Node;
use crate::model::results::CRUSHED_STRETCH;
use crate::model::{Parameter, Point, Status};
use crate::solve::gap::largest_gap;
use crate::solve::kernels::Kernels;

/// The branch from flat starts, and any branch ends, at this many half-widths.
const NEARLY_FLAT: f64 = 1.01;
/// Coexisting states are looked for until a branch is this many times the longer of l and its start.
const HORIZON: f64 = 1.1;
/// A coarse continuation may misplace a fold by this share of its length.
const FOLD_DOUBT: f64 = 1e-3;
/// One state on two coarse meshes differs by less than this.
const SAME_STATE: f64 = 5e-3;

/// Where a straight line through the parameters ends.
pub struct Arrival<'a> {
    /// `None` if the branch comes back instead, or is crushed.
    pub point: Option<Rc<BranchPoint<'a>>>,
    has_folded: bool,
    is_crushed: bool,
}

/// Follows the straight line from a guess at `start` to `target`. If a preferred curvature turns that branch back, the
/// mirror image of the guess is followed instead.
pub async fn follow<'a>(
    kernels: Kernels<'a>,
    guess: &[Node],
    start: Point,
    target: Point,
) -> Result<Arrival<'a>, Rejection> {
    let arrival = follow_from(kernels, guess, start, target).await?;
    if arrival.point.is_some() || arrival.is_crushed || !kernels.growth().has_curvature() {
        return Ok(arrival);
    }
    let mirrored = Vec::from_iter(guess.iter().map(mirror_image));
    Ok(Arrival { has_folded: true, ..Box::pin(follow_from(kernels, &mirrored, start, target)).await? })
}

async fn follow_from<'a>(
    kernels: Kernels<'a>,
    guess: &[Node],
    start: Point,
    target: Point,
) -> Result<Arrival<'a>, Rejection> {
    let line = ParameterLine::between(start, target).ending_at(1.0);
    let stepper = PredictorCorrector::new(kernels, &line);
    let first = stepper.start(Crypt::of_nodes(kernels, start, guess).await?.into_guess(), 0.0, 1.0).await?;
    let mut continuation = Continuation::new(stepper, first, [0.0, 1.0]);
    let mut has_folded = false;
    let measures = |crypt: &Crypt| {
        [crypt.solution.depth, crypt.solution.landmarks.m_base, crypt.solution.landmarks.sloughing]
    };
    let at_start = measures(&continuation.here.crypt);
    while !continuation.has_ended() {
        has_folded |= continuation.next_arc().await?.ends_at_fold;
    }
    // A branch that comes back does so to another state. The same one shows that a false fold made it retrace its way.
    if continuation.here.t == 0.0 && largest_gap(&at_start, &measures(&continuation.here.crypt)) < SAME_STATE
    {
        return Err(Rejection::CrossedFold);
    }
    let is_crushed = continuation.is_crushed();
    Ok(Arrival {
        point: Some(continuation.here).filter(|here| here.t == 1.0 && !is_crushed),
        has_folded,
        is_crushed,
    })
}

/// The nearly flat state at `point`, found by switching the foundation on.
pub async fn from_flat(kernels: Kernels<'_>, point: Point) -> Result<Arrival<'_>, Rejection> {
    let start = kernels.growth().unsupported(&point);
    follow(kernels, &weakly_buckled(kernels.growth(), &start), start, point).await
}

/// What the path to a primary state met. Points between two whose paths were alike, and kept clear of their folds,
/// have the state that lies between theirs.
#[derive(Clone, Copy)]
pub struct PathRecord {
    /// Along l, and on the lines that lead to the branches.
    pub folds: u32,
    pub has_folded_on_line: bool,
    pub is_from_flat: bool,
    /// How near a fold came to the wanted length, as a share of that.
    pub clearance: f64,
}

/// How the branches meet one length.
pub struct Crossings<'a> {
    pub l: f64,
    /// The arcs that cross it, the primary one first.
    pub arcs: SmallVec<[BranchArc<'a>; 1]>,
    pub path: PathRecord,
    /// The solver gave up where there may have been a crossing that counts.
    gave_up: bool,
    /// The branch was snaking when it did.
    was_snaking: bool,
    /// A branch was crushed before it got here.
    is_crushed: bool,
    /// The fold that comes nearest, on the deep branch if that has any.
    nearest_fold: f64,
    /// A fold lies so close that a coarse continuation cannot tell on which side, or f32 got the law wrong there.
    pub is_doubtful: bool,
}

impl<'a> Crossings<'a> {
    fn meet(&mut self, arc: &BranchArc<'a>) {
        let miss = (arc.to.t - self.l).abs();
        if arc.ends_at_fold {
            self.path.folds += 1;
            self.path.clearance = self.path.clearance.min(miss / self.l);
            if self.nearest_fold.is_nan() || miss < (self.nearest_fold - self.l).abs() {
                self.is_doubtful |= miss < FOLD_DOUBT * self.l;
                self.nearest_fold = arc.to.t;
            }
        }
        // Near the end of a crushed branch, the square of the stretch falls in proportion to the length.
        let [from, to] = [&arc.from, &arc.to].map(|end| end.crypt.solution.least_stretch.powi(2));
        let squared_stretch = from + (to - from) * (self.l - arc.from.t) / (arc.to.t - arc.from.t);
        self.is_crushed |= to < CRUSHED_STRETCH.powi(2);
        if arc.crosses(self.l) && squared_stretch >= CRUSHED_STRETCH.powi(2) {
            self.arcs.push(arc.clone());
        }
    }

    /// Why there is no state, with the length of the fold if the branch turns back.
    pub fn failure(&self) -> Option<(Status, f64)> {
        match self.nearest_fold {
            _ if self.was_snaking => Some((Status::BranchSnakes, f64::NAN)),
            _ if self.gave_up => Some((Status::NoConvergence, f64::NAN)),
            _ if !self.arcs.is_empty() => None,
            fold if fold.is_nan() && self.is_crushed => Some((Status::Crushed, fold)),
            fold => Some((Status::BranchTurnsBack, fold)),
        }
    }
}

/// A search for the states of points that differ only in l.
pub struct Search<'a, 'line> {
    stepper: PredictorCorrector<'a, 'line>,
    all_states: bool,
    wanted: Vec<Crossings<'a>>,
}

impl<'a, 'line> Search<'a, 'line> {
    /// Moves every parameter but l from the paper's crypt (`follow`), and then l, with `stepper` (`walk`). At the
    /// paper's length the second leg has no steps. Lengths that it does not reach try the branch from flat.
    pub async fn run(
        stepper: PredictorCorrector<'a, 'line>,
        lengths: &[f64],
        all_states: bool,
    ) -> Vec<Crossings<'a>> {
        let new = |&l: &f64| Crossings {
            l,
            arcs: SmallVec::new(),
            path: PathRecord {
                folds: 0,
                has_folded_on_line: false,
                is_from_flat: false,
                clearance: f64::INFINITY,
            },
            gave_up: false,
            was_snaking: false,
            is_crushed: false,
            nearest_fold: f64::NAN,
            is_doubtful: false,
        };
        let corner = stepper.kernels.growth().path_corner(&stepper.line.at(lengths[0]));
        let mut search = Self {
            stepper,
            all_states: all_states && corner.mode == 1,
            wanted: lengths.iter().map(new).collect(),
        };
        let flat = corner.half_width * NEARLY_FLAT;
        let shortest = lengths.iter().fold(flat, |shortest, l| l.min(shortest));
        let longest = 2.0 * HORIZON * lengths.iter().fold(corner.l, |longest, l| l.max(longest));

        if corner.mode == 1 {
            let arrival = follow(stepper.kernels, PAPER_CRYPT, corner.path_start(), corner).await;
            if arrival.as_ref().is_ok_and(|arrival| arrival.is_crushed) {
                Box::pin(search.go_straight_to_shorter(corner)).await;
            }
            if let Some(deep) = search.arrive(arrival, false) {
                search.walk(&deep.crypt, -1.0, [shortest, corner.l], true, |l| l <= corner.l).await;
                search.walk(&deep.crypt, 1.0, [corner.l, longest], false, |l| l > corner.l).await;
            }
        }
        if (0..lengths.len()).any(|index| search.is_open(index)) {
            let deep_folds: Vec<f64> = search.wanted.iter().map(|crossings| crossings.nearest_fold).collect();
            let arrival = Box::pin(from_flat(stepper.kernels, Point { l: shortest, ..corner })).await;
            if let Some(start) = search.arrive(arrival, true) {
                search.walk(&start.crypt, 1.0, [shortest, longest], true, |_| true).await;
            }
            for (crossings, fold) in
                search.wanted.iter_mut().zip(deep_folds).filter(|(_, fold)| !fold.is_nan())
            {
                crossings.nearest_fold = fold;
            }
        }
        search.wanted
    }

    /// A crypt that is crushed at the corner's length can exist at a shorter one, so l joins the straight line.
    async fn go_straight_to_shorter(&mut self, corner: Point) {
        for index in 0..self.wanted.len() {
            let l = self.wanted[index].l;
            if l < corner.l {
                self.wanted[index].path.has_folded_on_line = true;
                match follow(self.stepper.kernels, PAPER_CRYPT, corner.path_start(), Point { l, ..corner })
                    .await
                {
                    Ok(Arrival { point: Some(end), .. }) => {
                        self.walk(&end.crypt, -1.0, [l, l], true, |own| own == l).await
                    }
                    Ok(_) => {}
                    Err(_) => self.give_up([index]),
                }
            }
        }
    }

    /// Notes how a line to one of the branches ended.
    fn arrive(
        &mut self,
        arrival: Result<Arrival<'a>, Rejection>,
        is_from_flat: bool,
    ) -> Option<Rc<BranchPoint<'a>>> {
        let Ok(Arrival { point, has_folded, is_crushed }) = arrival else {
            self.give_up(0..self.wanted.len());
            return None;
        };
        for crossings in self.wanted.iter_mut().filter(|crossings| crossings.arcs.is_empty()) {
            crossings.path.has_folded_on_line |= has_folded;
            crossings.is_crushed |= is_crushed;
            crossings.path.is_from_flat = is_from_flat;
        }
        point
    }

    fn is_open(&self, index: usize) -> bool {
        !self.wanted[index].gave_up && (self.all_states || self.wanted[index].arcs.is_empty())
    }

    fn give_up(&mut self, indices: impl IntoIterator<Item = usize>) {
        for index in indices {
            self.wanted[index].gave_up |= self.is_open(index);
        }
    }

    /// Follows a branch while it matters to the lengths that it `concerns`.
    async fn walk(
        &mut self,
        start: &Crypt<'a>,
        heading: f64,
        limits: [f64; 2],
        counts_start: bool,
        concerns: impl Fn(f64) -> bool,
    ) {
        let mut open: Vec<usize> = (0..self.wanted.len())
            .filter(|&index| self.is_open(index) && concerns(self.wanted[index].l))
            .collect();
        if open.is_empty() {
            return;
        }
        let first = async { self.stepper.start(start.as_guess()?, start.point.l, heading).await };
        let Ok(first) = first.await else { return self.give_up(open) };
        let mut continuation = Continuation::new(self.stepper, first, limits);
        for &index in &open {
            if counts_start && self.wanted[index].l == start.point.l {
                self.wanted[index].arcs.push(BranchArc::of_step(&continuation.here, &continuation.here, 0.0));
            }
        }
        let corner_length = start.point.path_corner().l;
        let mut length = start.point.l;
        loop {
            open.retain(|&index| {
                self.is_open(index) && length < HORIZON * self.wanted[index].l.max(corner_length)
            });
            if open.is_empty() || continuation.has_ended() {
                return;
            }
            let Ok(arc) = continuation.next_arc().await else {
                open.iter()
                    .for_each(|index| self.wanted[*index].was_snaking = continuation.turns.is_snaking());
                return self.give_up(open);
            };
            length = arc.to.t;
            let is_blurred = arc.ends_at_fold && !resolves_law(&arc.to.crypt).await;
            for &index in &open {
                self.wanted[index].meet(&arc);
                self.wanted[index].is_doubtful |= is_blurred;
            }
        }
    }
}

async fn resolves_law(crypt: &Crypt<'_>) -> bool {
    if !crypt.kernels.doubts_law() {
        return true;
    }
    let Ok(Guess { crypt, filling, .. }) = crypt.as_guess() else { return false };
    let survey = crypt.state.survey_stage(crypt.kernels, &crypt.point);
    let stages = [filling.stage(), &survey, &crypt.state.law_probe_stage()];
    let reply = crypt.kernels.call(crypt.state.segments, &crypt.point, &stages);
    crypt.kernels.resolves_law(&crypt.point, reply.await.first(), FOLD_DOUBT)
}

/// The line along l through a point.
pub fn along_length(point: &Point) -> ParameterLine {
    ParameterLine::along(*point, Parameter::L)
}
