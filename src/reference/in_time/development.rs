//! A crypt that grows from flat and sheds at its top.
//!
//! It leaves the flat as in morphogenesis, whose frame it borrows for the first instant and for that of buckling.

use std::array::from_fn;

use super::flowing::{
    AT_PULSE, Crypt, Flowing, ORIGIN, SCALE, STORED, flux_slack, length, loading, mass, restarted, speed,
};
use super::following::Following;
use crate::model::Status;
use crate::model::results::{DevelopmentResults, SETTLING_TIME};
use crate::model::sampling::Sampling;
use crate::reference::answer::{Answer, Reading, refine};
use crate::reference::detail::FAINT_SHARE;
use crate::reference::homeostasis::equations::{QX, QY, STRESS_LAG, Shape, W, frozen, sensed_stress};
use crate::reference::landings::Landings;
use crate::reference::law::Tissue;
use crate::reference::morphogenesis::dynamics::{ARC, Growing, GrownRod};
use crate::reference::numerics::mesh::{Fields, Mesh};
use crate::reference::numerics::time_stepping::{Dynamics, Implicit, Stage, TimeStepper, Tolerances};
use crate::reference::rod::{M, NX, THETA, X, Y, axial_stress, deflection_scales};

const LEVELS: usize = 5;
/// The budget of one run, in nodes times steps.
const WORK: usize = 1_000_000;
/// Rates are found by looking ahead by this share of the first step.
const INSTANT_SHARE: f64 = 0.01;
/// The position follows from the foundation and the length. It is watched, this many times as loosely, so that no step
/// jumps over a snap.
const POSITION_SLACK: f64 = 30.0;
/// The kink of the feedback shows as a tail of w about as large as its error in the growth of the whole rod. That adds
/// up over time, and the stress at the top magnifies it. So this tail is held to a small share of the accuracy.
const FLUX_TAIL_SHARE: f64 = 0.05;
/// Merged elements stay below this share of the half-width, and of the reach of the Wnt signal, whose width no bound
/// on features sees.
const WIDEST_MERGED: f64 = 0.15;
/// The load of a rod with smaller angles than this hangs on its density. In any other, only the length does.
const SLIGHT_ANGLE: f64 = 0.03;
/// A rod has only just buckled until its angles are so many times the first.
const JUST_BUCKLED: f64 = 10.0;
/// The shortest step of a rod that is about to grow into a bad material, as a share of the time.
const SHORTEST_NEAR_BAD_MATERIAL: f64 = 1e-5;
/// A crypt whose speed has been below this share of the accuracy for so long is stable, and may take any step.
const RESTING_SHARE: f64 = 0.01;
const RESTING_TIME: f64 = 500.0;

/// The results at the final time, to `tol`. `settled` is judged by `settling_tol`.
pub fn answer<const N: usize>(
    tissue: Tissue,
    tol: f64,
    settling_tol: f64,
    sampling: Sampling,
) -> Result<Answer, Status> {
    let tissue = tissue.of_length(tissue.point.half_width);
    refine(tol, LEVELS, |level| {
        let accuracy = tol.clamp(1e-7, 2e-4) * 0.15_f64.powi(level as i32);
        let (growing, flat) = Growing::from_flat(tissue, accuracy, FAINT_SHARE * tol)?;
        let mut developing = Developing::<N> {
            flowing: Flowing::new(tissue, false),
            growing,
            following: Following::new(accuracy),
        };
        developing.following.start(&mut developing.flowing);
        let start = match developing.for_an_instant(0.0, tissue.point.l, 0.0)?.start(&flat) {
            Err(Status::SnapsThrough) => return Ok(Answer::snap(0.0)),
            start => start?,
        };
        let dt = growing.first_step(&start);
        let now = developing.crypt_of(&start, dt, |s0, field| {
            if field == ORIGIN { s0 - tissue.point.half_width } else { 0.0 }
        })?;
        let mut stepper = TimeStepper { now, dt, shortest: 0.0, work: WORK };
        match developing.run(&mut stepper) {
            Ok(shed) => developing.report(&stepper.now, shed, settling_tol, sampling),
            Err(status) => {
                let now = &stepper.now;
                // A rod that has only just buckled moves ever so fast, and is not snapping for that.
                let is_buckling = now.fields.sizes()[THETA] < JUST_BUCKLED * growing.first_angle();
                let status =
                    if is_buckling { status } else { developing.flowing.diagnosis(&stepper, status) };
                match developing.flowing.tissue_of(now).blame_material(length(&now.fields), status) {
                    Status::SnapsThrough => Ok(Answer::snap(now.t)),
                    status => Err(status),
                }
            }
        }
    })
}

struct Developing<'a, const N: usize> {
    flowing: Flowing<'a>,
    growing: Growing<'a>,
    following: Following<N>,
}

impl<const N: usize> Dynamics<N, STORED> for Developing<'_, N> {
    fn stage<'a>(&'a self, implicit: Implicit<'a, STORED>) -> impl Stage<N, STORED> {
        self.flowing.stage(implicit)
    }

    fn coarseness(&self, now: &Crypt<N>) -> Result<Vec<f64>, Status> {
        self.flowing.coarseness(now, self.growing.faint)
    }

    fn tolerances(&self, now: &Crypt<N>, dt: f64) -> Tolerances<N, STORED> {
        let tissue = self.flowing.tissue_of(now);
        let sizes = now.fields.sizes();
        let accuracy = self.growing.accuracy;
        let of_rod = deflection_scales(&tissue.point, &sizes);
        let scales: [f64; N] = from_fn(|field| match field {
            W | SCALE | ORIGIN | AT_PULSE => 1.0,
            QX => of_rod[X],
            QY => of_rod[Y],
            STRESS_LAG => of_rod[NX],
            _ => of_rod[field],
        });
        let [newton, length] = self.growing.allowances(&sizes);
        let step = 0.1 * accuracy;
        let mut newton = scales.map(|scale| scale * newton);
        newton[W] *= flux_slack(dt);
        let [x, y] = [X, Y].map(|field| step * scales[field]);
        let sensed = tissue.sensed_tolerance(loading(&now.fields), step, dt);
        // ñ is found as a sum with n, and so is no more exact than that.
        let sensed = sensed.max(10.0 * newton[NX]);
        let density = length * (1.0 + (sizes[THETA] / SLIGHT_ANGLE).powi(2));
        let of_mark = |field, allowed| if self.flowing.watches(field) { allowed } else { f64::INFINITY };
        Tolerances {
            newton,
            step: [
                density,
                x,
                y,
                sensed,
                POSITION_SLACK * x,
                POSITION_SLACK * y,
                length,
                of_mark(ORIGIN, step),
                of_mark(AT_PULSE, step),
            ],
            field_tails: from_fn(|field| match field {
                W => FLUX_TAIL_SHARE * accuracy,
                ORIGIN | AT_PULSE => of_mark(field, 3.0 * accuracy),
                ..W => 3.0 * accuracy * scales[field],
                // Inflow at the top brings jumps in q and ñ, which no mesh resolves. The force and the flux sum them.
                _ => f64::INFINITY,
            }),
            stored_tails: [f64::INFINITY; STORED],
            // The kink of w at an edge is integrated exactly, and needs no finer mesh than this.
            finest: if self.flowing.edges.is_empty() {
                0.0
            } else {
                0.2 * accuracy.powf(0.25) / now.fields.base()[SCALE]
            },
        }
    }

    /// The mesh slides past the features of the laws, and past the kink of the feedback.
    fn widest_merged(&self, now: &Crypt<N>) -> f64 {
        let point = &self.flowing.tissue.point;
        WIDEST_MERGED * point.half_width.min(4.0 * point.sigma_w) / now.fields.base()[SCALE]
    }

    fn reconciled(&self, now: Crypt<N>) -> Result<Crypt<N>, Status> {
        let allowed = self.tolerances(&now, 1.0).newton;
        self.flowing.balanced(now, &allowed)
    }

    fn admits(&self, before: &Crypt<N>, after: &Crypt<N>) -> bool {
        let frozen = frozen(&self.flowing.tissue_of(after), &after.fields);
        !self.flowing.outruns_bump(before, after, self.growing.accuracy)
            && !self.flowing.outruns_stress_bump(before, after)
            && frozen.follows(&before.fields, &after.fields, self.growing.stable_parity)
    }
}

impl<'a, const N: usize> Developing<'a, N> {
    /// Returns the material that was shed.
    fn run(&mut self, stepper: &mut TimeStepper<N, STORED>) -> Result<f64, Status> {
        let mut shed = 0.0;
        let end = self.flowing.tissue.point.t;
        let first_step = stepper.dt;
        let mut landings = Landings::default();
        let mut last_motion = 0.0;
        self.following.give_pulse_if_due(&self.flowing, &mut stepper.now);
        while stepper.now.t < end {
            let now = &stepper.now;
            let tissue = self.flowing.tissue_of(&stepper.now);
            let landing =
                landings.next(&self.flowing.tissue.of_length(tissue.point.l), tissue.point.l, now.t, end)?;
            stepper.shortest = self.growing.shortest_step(&now.fields, now.t.max(first_step));
            if tissue.is_near_bad_material(tissue.point.l) {
                // As the stiffness at the top falls to nothing, the steps would shrink without end.
                stepper.shortest = SHORTEST_NEAR_BAD_MATERIAL * now.t;
            }
            if speed(now) > RESTING_SHARE * self.growing.accuracy || tissue.growth.reads_time() {
                last_motion = now.t;
            }
            if now.t - last_motion < RESTING_TIME {
                stepper.dt = stepper.dt.min(self.flowing.longest_undamped_step(now));
            }
            match stepper.step(&*self, landing) {
                Err(Status::NoConvergence)
                    if self.growing.is_flat(&stepper.now.fields) && stepper.has_stalled() =>
                {
                    let now = &stepper.now;
                    let growing = self.for_an_instant(now.t, tissue.point.l, now.fields.top()[NX])?;
                    let buckled = growing.buckle(&grown_rod(now))?;
                    let dt = buckled.t - now.t;
                    let buckled =
                        self.crypt_of(&buckled, dt, |position, field| now.fields.at(position)[field])?;
                    if self.flowing.outruns_bump(now, &buckled, self.growing.accuracy) {
                        return Err(Status::ToleranceNotMet);
                    }
                    stepper.now = buckled;
                    stepper.dt = dt;
                }
                step => {
                    let step = step?;
                    shed += step.integral(|stage| stage.fields.top()[W]);
                    stepper.dt = stepper.dt.min(self.following.follow(&mut self.flowing, &step));
                }
            }
            let Tissue { point, growth } = self.flowing.tissue_of(&stepper.now);
            growth.check_material(&point, point.l)?;
            self.following.give_pulse_if_due(&self.flowing, &mut stepper.now);
        }
        Ok(shed)
    }

    /// The dynamics in the frame of the material, at the time `t`, for a rod of length `l` with the stress `n` at its top.
    fn for_an_instant(&self, t: f64, l: f64, n: f64) -> Result<Growing<'a>, Status> {
        let tissue = self.flowing.tissue.at(t).of_length(l);
        let loss = tissue.growth.shedding(&tissue.point, n).rate / l;
        if loss.is_finite() {
            Ok(Growing { tissue, loss, ..self.growing })
        } else {
            Err(Status::LawNotFinite)
        }
    }

    /// A rod that was found in the frame of its material, ready for a step of about `dt`. `mark` gives each
    /// field that marks the cells, in the same frame.
    fn crypt_of(
        &self,
        rod: &GrownRod,
        dt: f64,
        mark: impl Fn(f64, usize) -> f64,
    ) -> Result<Crypt<N>, Status> {
        let Fields { mesh, values } = &rod.fields;
        let length = rod.fields.top()[ARC];
        let scale = length / mesh.length();
        let edges = values.iter().step_by(mesh.rule.degree).map(|z| mesh.length() * (z[ARC] / length));
        let shape = Shape::from_fn(Mesh::new(mesh.rule.degree, edges.collect()), |position| {
            let s0 = rod.fields.position_where(ARC, scale * position);
            let z = rod.fields.at(s0);
            let [_, px, py, sensed] = rod.stored_at(s0);
            from_fn(|field| match field {
                W => 0.0,
                QX => z[X] - px,
                QY => z[Y] - py,
                STRESS_LAG => self.flowing.tissue.sensed_or_true(axial_stress(&z), sensed) - axial_stress(&z),
                SCALE => scale,
                ORIGIN | AT_PULSE => mark(s0, field),
                _ => z[field],
            })
        });
        restarted(self, self.flowing.crypt(shape, rod.t), INSTANT_SHARE * dt)
    }

    fn report(
        &self,
        end: &Crypt<N>,
        shed: f64,
        settling_tol: f64,
        sampling: Sampling,
    ) -> Result<Answer, Status> {
        let tissue = self.flowing.tissue_of(end);
        let base = end.fields.base();
        let top = end.fields.top();
        let readings = DevelopmentResults {
            length: Reading::real(tissue.point.l),
            depth: Reading::real(0.0 - base[Y]),
            nx_base: Reading::real(base[NX]),
            m_base: Reading::real(base[M]),
            nx_top: Reading::real(top[NX]),
            g_base: Reading::real(tissue.rate(0.0, sensed_stress(&base))?.g),
            sloughing_rate: Reading::real(tissue.growth.shedding(&tissue.point, top[NX]).rate),
            settled: Reading::flag(settling_tol - SETTLING_TIME * speed(end)),
        };
        let grown = shed + mass(end) - tissue.point.half_width;
        let turnover = [grown, shed].into_iter().filter(|_| tissue.growth.is_treated()).map(Reading::real);
        Ok(self.flowing.answer(
            end,
            &self.following,
            readings.into_iter().chain(turnover).collect(),
            sampling,
        ))
    }
}

/// The crypt in the frame of its material, with the coordinate of its mesh for S0.
fn grown_rod<const N: usize>(now: &Crypt<N>) -> GrownRod {
    let mut fields = now.fields.resized();
    fields.values.iter_mut().zip(loading(&now.fields)).for_each(|(z, [s, _])| z[ARC] = s);
    let stored = now
        .stored
        .iter()
        .map(|&[gamma, minus_px, minus_py, sensed, ..]| [gamma.ln(), -minus_px, -minus_py, sensed]);
    GrownRod { t: now.t, ..GrownRod::initial(fields, stored.collect()) }
}
