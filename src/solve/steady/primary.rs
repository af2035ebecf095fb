//! Which states a point has: the crossings of its length by the deep branch and by the branch from flat.

use smallvec::SmallVec;

use super::crypt::Crypt;
use super::curves::Curves;
use super::first_guess::paper_crypt;
use super::line::Line;
use super::walk::{Leg, Track, Walk};
use crate::model::{Parameter, Point, Status};
use crate::solve::batch::Kernels;

/// The branch from flat starts, and any branch ends, at this many half-widths.
const NEARLY_FLAT: f64 = 1.01;
/// Coexisting states are looked for until a branch is this many times the longer of l and its start.
const HORIZON: f64 = 1.1;
/// A coarse walk may misplace a fold by this share of its length.
const FOLD_DOUBT: f64 = 1e-3;

/// The solver gave up.
#[derive(Clone, Copy)]
pub struct Stuck;

/// The state at `target` at the end of the straight line from `start`, or `None` if the branch comes back instead.
pub async fn follow(kernels: Kernels<'_>, start: Crypt, target: Point) -> Result<Option<Crypt>, Stuck> {
    let line = Line::between(*start.point, target);
    let track = Track { kernels, line: &line };
    let mut walk = Walk::new(track, track.start(start, 0.0, 1.0).await.ok_or(Stuck)?, [0.0, 1.0]);
    while !walk.has_ended() {
        walk.next_leg().await.ok_or(Stuck)?;
    }
    Ok((walk.here.t == 1.0).then(|| walk.here.crypt.clone()))
}

/// The nearly flat state at `point`, found by switching the foundation on.
pub async fn from_flat(kernels: Kernels<'_>, point: Point) -> Result<Option<Crypt>, Stuck> {
    follow(kernels, Crypt::weakly_buckled(kernels.growth, Point { k: 0.0, ..point }), point).await
}

/// How the branches meet one length.
#[derive(Clone)]
pub struct Crossings {
    pub l: f64,
    /// The legs that cross it, the primary one first.
    pub legs: SmallVec<[Leg; 1]>,
    /// The solver gave up where there may have been a crossing that counts.
    gave_up: bool,
    /// The fold that comes nearest, on the deep branch if that has any.
    nearest_fold: f64,
    /// A fold lies so close that a coarse walk cannot tell on which side, or f32 got the law wrong there.
    pub is_doubtful: bool,
}

impl Crossings {
    fn meet(&mut self, leg: &Leg) {
        let miss = (leg.to.t - self.l).abs();
        if leg.ends_at_fold && (self.nearest_fold.is_nan() || miss < (self.nearest_fold - self.l).abs()) {
            self.is_doubtful |= miss < FOLD_DOUBT * self.l;
            self.nearest_fold = leg.to.t;
        }
        if leg.crosses(self.l) {
            self.legs.push(leg.clone());
        }
    }

    /// Why there is no state, with the length of the fold if the branch turns back.
    pub fn failure(&self) -> Option<(Status, f64)> {
        if self.gave_up || (self.legs.is_empty() && self.nearest_fold.is_nan()) {
            Some((Status::NoConvergence, f64::NAN))
        } else {
            self.legs.is_empty().then_some((Status::BranchTurnsBack, self.nearest_fold))
        }
    }
}

/// A search for the states of points that differ only in l.
pub struct Search<'a> {
    track: Track<'a>,
    all_states: bool,
    wanted: Vec<Crossings>,
}

impl<'a> Search<'a> {
    /// `track` runs along l.
    pub async fn run(track: Track<'a>, lengths: &[f64], all_states: bool) -> Vec<Crossings> {
        let new = |&l: &f64| Crossings {
            l,
            legs: SmallVec::new(),
            gave_up: false,
            nearest_fold: f64::NAN,
            is_doubtful: false,
        };
        let all_states = all_states && track.line.at(0.0).mode == 1;
        let mut search = Self { track, all_states, wanted: lengths.iter().map(new).collect() };
        let corner = track.line.at(0.0).path_corner();
        let flat = corner.half_width * NEARLY_FLAT;
        let shortest = lengths.iter().fold(flat, |shortest, l| l.min(shortest));
        let longest = 2.0 * HORIZON * lengths.iter().fold(corner.l, |longest, l| l.max(longest));

        if corner.mode == 1 {
            match follow(track.kernels, paper_crypt(corner.path_start()), corner).await {
                Ok(Some(deep)) => {
                    search.walk(&deep, -1.0, [shortest, corner.l], true, |l| l <= corner.l).await;
                    search.walk(&deep, 1.0, [corner.l, longest], false, |l| l > corner.l).await;
                }
                Ok(None) => {}
                Err(Stuck) => search.give_up(0..lengths.len()),
            }
        }
        if (0..lengths.len()).any(|place| search.is_open(place)) {
            let deep_folds: Vec<f64> = search.wanted.iter().map(|crossings| crossings.nearest_fold).collect();
            match from_flat(track.kernels, Point { l: shortest, ..corner }).await {
                Ok(Some(start)) => search.walk(&start, 1.0, [shortest, longest], true, |_| true).await,
                Ok(None) => {}
                Err(Stuck) => search.give_up(0..lengths.len()),
            }
            for (crossings, fold) in
                search.wanted.iter_mut().zip(deep_folds).filter(|(_, fold)| !fold.is_nan())
            {
                crossings.nearest_fold = fold;
            }
        }
        search.wanted
    }

    fn is_open(&self, place: usize) -> bool {
        !self.wanted[place].gave_up && (self.all_states || self.wanted[place].legs.is_empty())
    }

    fn resolves_law(&self, crypt: &Crypt) -> bool {
        let kernels = self.track.kernels;
        kernels.growth.is_built_in() || {
            let survey = Curves::of(kernels.sampler, crypt).survey;
            kernels.resolve_law(&crypt.point, [survey.places(), survey.stresses()], FOLD_DOUBT)
        }
    }

    fn give_up(&mut self, places: impl IntoIterator<Item = usize>) {
        for place in places {
            self.wanted[place].gave_up |= self.is_open(place);
        }
    }

    /// Follows a branch while it matters to the lengths that it `concerns`.
    async fn walk(
        &mut self,
        start: &Crypt,
        heading: f64,
        limits: [f64; 2],
        counts_start: bool,
        concerns: impl Fn(f64) -> bool,
    ) {
        let mut open: Vec<usize> = (0..self.wanted.len())
            .filter(|&place| self.is_open(place) && concerns(self.wanted[place].l))
            .collect();
        if open.is_empty() {
            return;
        }
        let Some(station) = self.track.start(start.clone(), start.point.l, heading).await else {
            return self.give_up(open);
        };
        let mut walk = Walk::new(self.track, station, limits);
        for &place in &open {
            if counts_start && self.wanted[place].l == start.point.l {
                self.wanted[place].legs.push(Leg::at(&walk.here));
            }
        }
        let corner_length = start.point.path_corner().l;
        let mut length = start.point.l;
        loop {
            open.retain(|&place| {
                self.is_open(place) && length < HORIZON * self.wanted[place].l.max(corner_length)
            });
            if open.is_empty() || walk.has_ended() {
                return;
            }
            let Some(leg) = walk.next_leg().await else { return self.give_up(open) };
            length = leg.to.t;
            let is_blurred = leg.ends_at_fold && !self.resolves_law(&leg.to.crypt);
            for &place in &open {
                self.wanted[place].meet(&leg);
                self.wanted[place].is_doubtful |= is_blurred;
            }
        }
    }
}

/// The line along l through a point.
pub fn along_length(point: &Point) -> Line {
    Line::along(*point, Parameter::L)
}
