//! A steady crypt after an injury or a dent.

use super::mesh::Mesh;
use super::rod::{Rod, Spell};
use super::series::Series;
use super::stepper::{Dent, Stepper, Stop};
use super::{Run, profile};
use crate::backend::records::{Forcing, Node};
use crate::model::results::RecoveryResults;
use crate::model::{Outcome, Point, Status, Task};
use crate::solve::error_model::in_time::{DISTURBANCE_FOLLOWED, ROUND_OFF_ANGLE};
use crate::solve::kernels::Kernels;
use crate::solve::steady::crypt::Crypt;
use crate::solve::steady::newton::{Corrector, FINISHED};
use crate::solve::steady::profile::nodes_at;
use crate::solve::steady::{density, family};

/// No mesh moves the depth of a state by this share. One that does has found another state.
const LARGEST_MOVE: f64 = 0.01;
/// About the angle by which an injury turns the rod. Until it has, errors count against this.
const USUAL_ANGLE: f64 = 0.01;
/// The flux at t = 0 is that after so short a run.
const INSTANT: f64 = 1e-6;

/// The primary state, from which each run starts.
pub struct Start<'a> {
    crypt: Crypt<'a>,
    arc_lengths: Vec<f64>,
}

impl<'a> Start<'a> {
    pub async fn of(kernels: Kernels<'a>, task: &Task, point: &Point) -> Result<Self, Outcome> {
        let failed = |status| kernels.failed(task, status);
        let crypt = family::primary_or_fold(kernels.rough(), point).await;
        let crypt = crypt.map_err(|(status, fold_l)| Outcome {
            fold_l,
            ..failed(task.growth.blame(point, point.l, status))
        })?;
        // A disturbance is made of the same waves as an eigenfunction is.
        let surveyed = crypt.into_guess().surveyed(density::for_eigenvalues()).await;
        let solved = surveyed.solved_on_plan(Corrector::Plain, FINISHED).await;
        let crypt = solved.map_err(|_| failed(Status::NoConvergence))?.crypt;
        let crypt = crypt.into_guess().surveyed(density::for_eigenvalues()).await.crypt;
        Ok(Self { arc_lengths: crypt.arc_lengths().await, crypt })
    }

    pub fn first_mesh(&self, point: &Point) -> Mesh {
        let marks = [point.injury_from, point.injury_to];
        Mesh::with_marks(&self.arc_lengths, if injury_strength(point) > 0.0 { &marks } else { &[] })
    }

    pub async fn nodes_on(&self, mesh: &Mesh) -> Vec<Node> {
        nodes_at(&self.crypt, &Vec::from_iter(mesh.nodes.iter().map(|node| node.s))).await
    }
}

/// About the length that the injury adds or withholds while the rod is answering it.
fn injury_strength(point: &Point) -> f64 {
    let width = (point.injury_to.min(point.l) - point.injury_from).max(0.0);
    (point.injury_factor - 1.0).abs() * width * point.injury_duration.min(1.0)
}

pub async fn run(rod: &mut Rod<'_, '_>, task: &Task, start: &Start<'_>, marks: &[f64]) -> Result<Run, Stop> {
    let (point, noise) = (rod.point, ROUND_OFF_ANGLE * rod.kernels.epsilon() / rod.tolerance);
    // One more iteration follows, which squares this.
    let depth =
        rod.settle(start.crypt.solution.depth, (0.1 * task.tol).max(1e3 * rod.kernels.epsilon())).await;
    let depth = depth.ok().filter(|depth| {
        (depth - start.crypt.solution.depth).abs() <= LARGEST_MOVE * start.crypt.solution.depth.abs().max(1.0)
    });
    let steady_depth = depth.ok_or(Stop::Failed(Status::NoConvergence))?;
    if point.perturb != 0.0 {
        let least_angle = (point.perturb / point.half_width).abs().max(noise);
        Dent { depth: point.perturb, reach: point.l, least_angle, ..Dent::default() }.press(rod).await?;
    }

    let strength = if task.growth.reads_time() { 1.0 } else { injury_strength(point) };
    let end = if strength == 0.0 && point.perturb == 0.0 { 0.0 } else { point.t.max(INSTANT) };
    let healing = if injury_strength(point) > 0.0 { point.injury_duration.min(end) } else { 0.0 };
    let Point { injury_from, injury_to, injury_factor, .. } = *point;
    let injured = Forcing { injury_from, injury_to, injury_factor, ..rod.undisturbed() };
    let (mut distances, mut last_forcing, mut largest_angle) = (Series::default(), rod.undisturbed(), 0.0f64);
    distances.push(0.0, rod.found.distance);
    for (forcing, span) in [(injured, [0.0, healing]), (rod.undisturbed(), [healing, end])] {
        if span[1] <= span[0] {
            continue;
        }
        let is_driven = span[0] < healing || task.growth.reads_time();
        let least_angle = if is_driven { USUAL_ANGLE.min(0.1 * strength).max(noise) } else { noise };
        let spell = Spell { forcing, is_dent: false, curves: false, least_angle };
        let first_step = 0.3 * rod.tolerance.sqrt() / point.rho.max(1.0);
        let mut stepper = Stepper::new(rod, spell, span, first_step, marks);
        distances.push(span[0], rod.found.distance);
        while !stepper.has_ended(rod) {
            largest_angle = largest_angle.max(rod.found.largest_angle);
            stepper.spell.least_angle = least_angle.max(DISTURBANCE_FOLLOWED * largest_angle);
            stepper.advance(rod).await?;
            distances.push(rod.now().t, rod.found.distance);
        }
        last_forcing = forcing;
    }

    let now = rod.now();
    let (depth, sloughing_rate) = (steady_depth - now.base_height, rod.found.landmarks.sloughing);
    let (distance, distance_max) = (rod.found.distance, distances.peak().value);
    let results = RecoveryResults {
        depth,
        sloughing_rate,
        distance,
        distance_max,
        t_recover: distances.recovery_time(),
    };
    let profile = profile::cells(rod, task.sampling(), &last_forcing, 1.0).await;
    Ok(Run {
        results: results.into(),
        smooth: vec![depth, sloughing_rate, distance, distance_max],
        profile,
        series: distances,
    })
}
