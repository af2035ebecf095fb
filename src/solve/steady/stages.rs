//! A solved crypt at its stages: the input of the stability kernels, and its profile.

use std::rc::Rc;

use super::crypt::{BENDING, Crypt, FLOW};
use super::curves::Curves;
use crate::backend::{Header, Kernel, Quad};
use crate::model::evenly_spaced;
use crate::solve::batch::Kernels;
use crate::solve::gauss::{self, Knotted, STAGE_AT};
use crate::solve::survey::Along;

/// The places of the quads that shaders/stages.wgsl writes for a segment. The last four follow all the rest.
#[derive(Clone, Copy)]
pub enum Field {
    Cos = 0,
    Sin = 1,
    Stretch = 2,
    W = 3,
    M = 4,
    Nx = 12,
    Ny = 13,
    Qx = 14,
    Qy = 15,
}

const COEFFICIENTS: usize = 12;

pub struct Stages {
    pub crypt: Crypt,
    pub quads: Rc<Vec<Quad>>,
}

impl Stages {
    pub async fn of(kernels: Kernels<'_>, crypt: Crypt) -> Self {
        let header = Header::new(kernels.growth, &crypt.point, [0.0; 4]);
        let quads = Rc::new(
            kernels.call(Kernel::Stages, [crypt.segments(), 1], &header, &crypt.quads).await.to_vec(),
        );
        Self { crypt, quads }
    }

    pub fn get(&self, segment: usize, field: Field) -> Quad {
        self.quads[match (field as usize).checked_sub(COEFFICIENTS) {
            None => COEFFICIENTS * segment + field as usize,
            Some(place) => COEFFICIENTS * self.crypt.segments() + 4 * segment + place,
        }]
    }

    /// The integral from the base, on each segment.
    fn integral(&self, slopes: impl Fn(usize) -> Quad) -> Vec<Knotted> {
        let mut left = 0.0;
        let across = |segment: usize| {
            let values = gauss::integrate(left, self.crypt.length_of(segment), &slopes(segment));
            left = values[5];
            values
        };
        (0..self.crypt.segments()).map(across).collect()
    }

    /// The rows of the profile, one after another. γ and S0 are NaN unless cells flow outward everywhere.
    pub fn profile(&self, curves: &Curves, samples: usize) -> Vec<f64> {
        let (crypt, survey) = (&self.crypt, &curves.survey);
        let segments = crypt.segments();
        let [x, y] = [Field::Cos, Field::Sin].map(|field| self.integral(|segment| self.get(segment, field)));
        let g_base = survey.rate_at(0.0);
        let flows_outward =
            g_base > 0.0 && (0..segments).all(|segment| self.get(segment, Field::W).iter().all(|w| *w > 0.0));
        let ln_gamma = self.integral(|segment| {
            let (stretch, w) = (self.get(segment, Field::Stretch), self.get(segment, Field::W));
            let excess = |stage: usize| {
                survey.rate_at(curves.end(segment) + crypt.length_of(segment) * STAGE_AT[stage]) - g_base
            };
            std::array::from_fn(|stage| excess(stage) / (stretch[stage] * w[stage]))
        });
        // The material that is left at t = 0 has length 1, so S0 = 1 at the top.
        let gamma_top = if flows_outward { crypt.quad(segments, FLOW)[0] / g_base } else { f64::NAN };
        let row = |s: f64| {
            let (segment, along) = curves.locate(s);
            let weights = gauss::quintic(along);
            let at = |values: &Knotted| gauss::dot(&weights, values);
            let between = |field: Field, quad: usize, part: usize| {
                at(&gauss::knotted(
                    crypt.quad(segment, quad)[part],
                    self.get(segment, field),
                    crypt.quad(segment + 1, quad)[part],
                ))
            };
            let (x, y) = (at(&x[segment]), at(&y[segment]) - y[segments - 1][5]);
            let (qx, qy, w) =
                (between(Field::Qx, FLOW, 1), between(Field::Qy, FLOW, 2), between(Field::W, FLOW, 0));
            let (m, nx, ny) = (
                between(Field::M, BENDING, 1),
                between(Field::Nx, BENDING, 2),
                between(Field::Ny, BENDING, 3),
            );
            let velocity = w * (1.0 + crypt.point.stretchability * survey.stress.at(s));
            let gamma = gamma_top * (at(&ln_gamma[segment]) - ln_gamma[segments - 1][5]).exp();
            [
                s,
                x,
                y,
                at(&crypt.theta(segment)),
                m,
                nx,
                ny,
                x - qx,
                y - qy,
                velocity,
                survey.rate_at(s),
                gamma,
                w / (g_base * gamma),
            ]
        };
        evenly_spaced(crypt.point.l, samples).flat_map(row).collect()
    }
}
