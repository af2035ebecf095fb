//! Which steady states a point has, and which of them is the primary one.

use std::cell::Cell;
use std::f64::consts::PI;
use std::ops::RangeInclusive;
use std::sync::OnceLock;

use super::continuation::{BranchRecord, Continuation, Goal, Route};
use super::equations::{Shape, UNDELAYED, mirror_image, scales, upright};
use super::meshing::{Resolution, fitted, solve_on_fitted_mesh};
use crate::model::evenly_spaced;
use crate::model::{GrowthModel, Job, Point, Status};
use crate::reference::Failure;
use crate::reference::law::Tissue;
use crate::reference::numerics::collocation::Collocation;
use crate::reference::numerics::mesh::Mesh;
use crate::reference::numerics::newton::{self, scaled_max_norm};
use crate::reference::numerics::{add_scaled, budget, largest};
use crate::reference::rod::THETA;

/// The budget of one point, in nodes times steps. Only branches that wind through many wrinkled shapes use it up.
const WORK: usize = 200_000;
/// A rod is nearly flat when it is longer than the half-width by this share.
const NEARLY_FLAT: f64 = 2e-3;
/// How far past the lengths of interest a search for further states goes.
const LOOK_AHEAD: f64 = 1.1;

/// A resolution and a longest step for continuation.
#[derive(Clone, Copy)]
struct Effort {
    resolution: Resolution,
    max_step: f64,
}

const FAST: Effort =
    Effort { resolution: Resolution { degree: 6, tail: 1e-4, reach: 5.0, fading: None }, max_step: 0.4 };
const CAREFUL: Effort =
    Effort { resolution: Resolution { degree: 8, tail: 1e-6, reach: 4.0, fading: None }, max_step: 0.15 };

/// Rough shapes of the primary state, or with `all` of every state, the primary one first.
pub fn find<const N: usize>(tissue: Tissue, all: bool) -> Result<Vec<Shape<N>>, Failure> {
    let mut search = Search::<N> {
        tissue,
        all,
        effort: FAST,
        folds: Vec::new(),
        is_crushed: Cell::new(false),
        work: Cell::new(WORK),
    };
    let found = search.run();
    let gave_up = found
        .as_ref()
        .is_err_and(|failure| matches!(failure.status, Status::NoConvergence | Status::BranchSnakes));
    // So close to a fold, a coarse mesh could be wrong about which side of it the wanted length is on.
    let in_doubt = search.folds.iter().any(|fold| (fold / tissue.point.l - 1.0).abs() < 1e-3);
    if (gave_up || in_doubt) && search.work.get() > 0 {
        log::debug!("the fast search gave up or passed close to a fold, so it is repeated with care");
        Search { effort: CAREFUL, ..search }.run()
    } else {
        found
    }
}

struct Search<'a, const N: usize> {
    tissue: Tissue<'a>,
    all: bool,
    effort: Effort,
    /// The length at every fold met so far.
    folds: Vec<f64>,
    /// Whether a branch has ended with the rod crushed.
    is_crushed: Cell<bool>,
    work: Cell<usize>,
}

impl<const N: usize> Search<'_, N> {
    fn run(&mut self) -> Result<Vec<Shape<N>>, Failure> {
        let point = self.tissue.point;
        let mut branches = Vec::new();
        self.is_crushed.set(false);
        if point.mode == 1 {
            branches.push(self.deep_branch()?);
        }
        if self.all || branches.iter().all(|deep| deep.crossings.is_empty()) {
            branches.push(self.flat_branch()?);
        }
        let distance = |fold: &f64| (fold - point.l).abs();
        let nearest = |branch: &BranchRecord<N>| {
            branch.folds.iter().copied().min_by(|a, b| distance(a).total_cmp(&distance(b)))
        };
        let fold_l = branches.iter().find_map(nearest);

        let mut states: Vec<Shape<N>> = Vec::new();
        for shape in branches.into_iter().flat_map(|branch| branch.crossings) {
            // Only a refined state can be told from its neighbour across a fold.
            let shape = upright(
                &self.tissue,
                if self.all {
                    solve_on_fitted_mesh(&self.tissue, &shape, Resolution::level(1e-7, 0))?
                } else {
                    shape
                },
            );
            if !states.iter().any(|known| self.same(known, &shape)) {
                states.push(shape);
            }
        }
        match fold_l {
            _ if !states.is_empty() => Ok(states),
            Some(fold_l) => Err(Failure { fold_l, ..Status::BranchTurnsBack.into() }),
            None if self.is_crushed.get() => Err(Status::Crushed.into()),
            None => Err(Status::BranchTurnsBack.into()),
        }
    }

    fn same(&self, known: &Shape<N>, other: &Shape<N>) -> bool {
        let mut difference = other.on(known.mesh.clone()).values;
        add_scaled(&mut difference, -1.0, &known.values);
        scaled_max_norm(&difference, &scales(&self.tissue, known)) < 1e-4
    }

    fn continuation<'a>(&'a self, point: Point, route: Route<'a>) -> Continuation<'a, N> {
        Continuation {
            tissue: Tissue { point, ..self.tissue },
            route,
            resolution: self.effort.resolution,
            max_step: self.effort.max_step,
            work: &self.work,
        }
    }

    /// The state at `to` on the straight line from `shape` at `from`, unless the line turns back for good. If a
    /// preferred curvature turns it back, the mirror image of `shape` is followed instead.
    fn along_line(&self, shape: Shape<N>, from: Point, to: Point) -> Result<Option<Shape<N>>, Status> {
        let goal = Goal { start: 0.0, rising: true, wanted: 1.0, bounds: 0.0..=1.0, every_crossing: false };
        let line = self.continuation(to, Route::From(&from));
        let mut record = line.run(shape.clone(), &goal);
        let has_come_back = record.crossings.is_empty() && record.failure.is_none() && !record.is_crushed;
        if has_come_back && self.tissue.growth.has_curvature() {
            record = line.run(mirror_image(shape), &goal);
        }
        self.is_crushed.set(self.is_crushed.get() || record.is_crushed);
        record.failure.map_or(Ok(record.crossings.pop()), Err)
    }

    fn along_length(
        &mut self,
        shape: Shape<N>,
        rising: bool,
        bounds: RangeInclusive<f64>,
    ) -> Result<BranchRecord<N>, Status> {
        let point = self.tissue.point;
        let goal =
            Goal { start: shape.mesh.length(), rising, wanted: point.l, bounds, every_crossing: self.all };
        let record = self.continuation(point, Route::Length).run(shape, &goal);
        self.folds.extend(&record.folds);
        *self.is_crushed.get_mut() |= record.is_crushed;
        match record.failure {
            Some(status) if record.crossings.is_empty() => Err(status),
            _ => Ok(record),
        }
    }

    /// The length at which the branch from flat starts.
    fn flat_length(&self) -> f64 {
        self.tissue.point.l.min(self.tissue.point.half_width * (1.0 + NEARLY_FLAT))
    }

    fn deep_branch(&mut self) -> Result<BranchRecord<N>, Status> {
        let point = self.tissue.point;
        let corner = self.tissue.growth.path_corner(&point);
        let Some(shape) = self.along_line(paper_state()?, point.path_start(), corner)? else {
            // A crypt that is crushed at the corner's length can exist at a shorter one.
            let goes_straight = self.is_crushed.get() && point.l < corner.l;
            let straight = if goes_straight {
                self.along_line(paper_state()?, point.path_start(), point)?
            } else {
                None
            };
            return Ok(BranchRecord { crossings: straight.into_iter().collect(), ..BranchRecord::default() });
        };
        if point.l > corner.l {
            self.along_length(shape, true, corner.l..=LOOK_AHEAD * point.l)
        } else {
            self.along_length(shape, false, self.flat_length()..=corner.l)
        }
    }

    fn flat_branch(&mut self) -> Result<BranchRecord<N>, Status> {
        let point = self.tissue.point;
        let start = Point { l: self.flat_length(), ..point };
        let unsupported = self.tissue.growth.unsupported(&start);
        let zeros = |shape: &Shape<N>| {
            let inner = &shape.values[1..shape.values.len() - 1];
            inner.windows(2).filter(|pair| pair[0][THETA] * pair[1][THETA] < 0.0).count() as u32
        };
        let grown_from = |mode: u32| {
            let shape =
                elastica(&Tissue { point: unsupported, ..self.tissue }, mode, self.effort.resolution)?;
            self.along_line(shape, unsupported, start)
        };
        // The foundation can change the number of zeros as it stiffens, and so the order of the modes.
        let own = grown_from(point.mode)?;
        let others = (1..=point.mode + 2)
            .filter(|mode| *mode != point.mode)
            .filter_map(|mode| grown_from(mode).ok()?);
        let Some(shape) =
            own.clone().into_iter().chain(others).find(|shape| zeros(shape) + 1 == point.mode).or(own)
        else {
            return Ok(BranchRecord::default());
        };
        self.along_length(
            shape,
            true,
            start.l..=LOOK_AHEAD * point.l.max(self.tissue.growth.path_corner(&point).l),
        )
    }
}

/// A slightly buckled rod with no foundation.
fn elastica<const N: usize>(tissue: &Tissue, mode: u32, resolution: Resolution) -> Result<Shape<N>, Status> {
    let Point { l, half_width, sigma_w, .. } = tissue.point;
    let wavenumber = f64::from(mode) * PI / l;
    let amplitude = 2.0 * (1.0 - half_width / l).sqrt();
    let size = |s: f64| (0.5 * (sigma_w + s)).min(0.15 * l).min(wavenumber.recip());
    let mesh = Mesh::sized(resolution.degree, &[l], 200, size).ok_or(Status::NoConvergence)?;
    let guess = Shape::from_fn(mesh, |s| {
        let (sin, cos) = (wavenumber * s).sin_cos();
        let y = amplitude / wavenumber * ((wavenumber * l).cos() - cos);
        [
            s * half_width / l,
            y,
            amplitude * sin,
            amplitude * wavenumber * cos,
            -wavenumber.powi(2),
            0.0,
            0.0,
            0.0,
            0.0,
        ]
    });
    damped_newton(tissue, guess.resized(), resolution)
}

/// The paper's crypt at the paper's length, from a sketch of a deep crypt.
fn paper_state<const N: usize>() -> Result<Shape<N>, Status> {
    static STATE: OnceLock<Result<Shape<UNDELAYED>, Status>> = OnceLock::new();
    let solve = || {
        let tissue = Tissue { point: Point::defaults(Job::Homeostasis), growth: &GrowthModel::default() };
        let Point { l, rho, .. } = tissue.point;
        let angle = |s: f64| 1.52 * (1.5 * s).tanh() * (2.0 * (l - s)).tanh();
        let sketch = Shape::from_fn(Mesh::new(6, evenly_spaced(l, 21).collect()), |s| -> [f64; UNDELAYED] {
            let (sin, cos) = angle(s).sin_cos();
            let u = 0.11 * (3.5 * s).tanh();
            let m = (angle(s + 1e-6) - angle(s)) / 1e-6;
            [s / l, s - l, angle(s), m, -4.0 * (-4.0 * s * s).exp(), 0.0, u, u * cos / rho, u * sin / rho]
        });
        damped_newton(&tissue, sketch, FAST.resolution)
    };
    // Whichever point comes first must not pay for this, or fail it for all the others.
    STATE.get_or_init(|| budget::exempt(solve)).as_ref().map(Shape::resized).map_err(|status| *status)
}

/// The solution near a crude guess, by Newton's method with its steps cut short.
fn damped_newton<const N: usize>(
    tissue: &Tissue,
    mut shape: Shape<N>,
    resolution: Resolution,
) -> Result<Shape<N>, Status> {
    for _ in 0..40 {
        let system = Collocation::new(tissue, &shape, true)?;
        let update = system.factor(0.0)?.solve(system.residual());
        let turn = largest(update.iter().map(|change| change[THETA]));
        add_scaled(&mut shape.values, (0.2 / turn).min(1.0), &update);
        if scaled_max_norm(&update, &scales(tissue, &shape)) < 1e-2 {
            break;
        }
    }
    let mut shape = shape.on(fitted(tissue, &shape, resolution, &[])?);
    let scales = scales(tissue, &shape);
    newton::solve(tissue, &mut shape, &mut None, &scales, resolution.tail)?;
    Ok(shape)
}
