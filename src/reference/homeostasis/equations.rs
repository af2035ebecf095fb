//! The equations of a crypt through which cells flow.

use std::array::from_fn;

use crate::model::{Point, Rate, Status};
use crate::reference::law::{Properties, Tissue};
use crate::reference::numerics::collocation::{Condition, Problem, Site, Terms};
use crate::reference::numerics::dual::Dual;
use crate::reference::numerics::mesh::Fields;
use crate::reference::rod::{Frozen, Held, M, NX, NY, THETA, X, Y, axial_stress, end_conditions};

pub const W: usize = 6;
pub const QX: usize = 7;
pub const QY: usize = 8;
/// ñ − n. Like q, it is zero in the cells that enter at the top.
pub const STRESS_LAG: usize = 9;

/// How many fields a crypt has without a delay, and with one.
pub const UNDELAYED: usize = 9;
pub const DELAYED: usize = 10;

/// x, y, θ, m, nx, ny, w, qx and qy along s, and then ñ − n if there is room.
pub type Shape<const N: usize> = Fields<N>;

pub fn sensed_stress(z: &[f64]) -> f64 {
    axial_stress(z) + z.get(STRESS_LAG).unwrap_or(&0.0)
}

/// τ/(1 + τ). The equation of ñ is divided by 1 + τ, so that it holds from no delay to an infinite one.
pub fn memory(point: &Point) -> f64 {
    (1.0 + point.delay.recip()).recip()
}

/// The terms of the time-dependent system along s, with `rate` giving g for a sensed stress.
pub fn flowing_terms<const N: usize>(
    point: &Point,
    Properties { compliance, attachment, curvature }: Properties<N>,
    z: &[Dual<N>; N],
    rate: impl FnOnce(Dual<N>) -> Result<Dual<N>, Status>,
) -> Result<Terms<N>, Status> {
    let (sin, cos) = z[THETA].sin_cos();
    let n = z[NX] * cos + z[NY] * sin;
    let shear = z[NX] * sin - z[NY] * cos;
    let alpha = n * compliance * point.stretchability + 1.0;
    // A rod cannot be squeezed to nothing.
    if alpha.value.is_nan() || alpha.value <= 0.0 {
        return Err(Status::NoConvergence);
    }
    let density = alpha.recip();
    let u = alpha * z[W];
    let springs = attachment * point.k;
    let sensed = z.get(STRESS_LAG).map_or(n, |lag| n + *lag);
    let mut terms = Terms { speed: u, ..Terms::plain([Dual::ZERO; N]) };
    terms.slope[..UNDELAYED].copy_from_slice(&[
        cos,
        sin,
        (z[M] * compliance + curvature) * density,
        shear,
        z[QX] * springs,
        z[QY] * springs,
        rate(sensed)? * density,
        u * cos - z[QX] * point.rho,
        u * sin - z[QY] * point.rho,
    ]);
    terms.stored[W..UNDELAYED].copy_from_slice(&[density, z[QX] - z[X], z[QY] - z[Y]]);
    if let Some(&lag) = z.get(STRESS_LAG) {
        let n_slope = terms.slope[NX] * cos + terms.slope[NY] * sin - terms.slope[THETA] * shear;
        terms.slope[STRESS_LAG] = -u * n_slope * memory(point) - lag / (1.0 + point.delay);
        terms.stored[STRESS_LAG] = sensed * memory(point);
    }
    Ok(terms)
}

/// The steady crypt.
impl<const N: usize> Problem<N> for Tissue<'_> {
    fn conditions(&self) -> Vec<Condition> {
        [vec![Condition::Base(W, 0.0)], end_conditions(self.point.half_width)].concat()
    }

    fn carried(&self) -> Vec<(usize, f64)> {
        let all = [(QX, 1.0), (QY, 1.0), (STRESS_LAG, memory(&self.point))];
        all.into_iter().filter(|(field, _)| *field < N).collect()
    }

    fn terms(&self, site: Site, z: [Dual<N>; N]) -> Result<Terms<N>, Status> {
        let s = self.inside(site.position, site.middle);
        let properties = Properties::constant(self.sound_material(s)?);
        flowing_terms(&self.point, properties, &z, |n| {
            self.rate(s, n.value).map(|Rate { g, slope }| n.chain(g, slope))
        })
    }
}

/// The steady crypt, for linearising about a shape whose kinks lie on edges. ∂g/∂n jumps there, so each
/// element takes its limit from the inside.
pub struct Disturbed<'a, const N: usize> {
    pub tissue: Tissue<'a>,
    pub shape: &'a Shape<N>,
}

impl<const N: usize> Problem<N> for Disturbed<'_, N> {
    fn conditions(&self) -> Vec<Condition> {
        Problem::<N>::conditions(&self.tissue)
    }

    fn carried(&self) -> Vec<(usize, f64)> {
        Problem::<N>::carried(&self.tissue)
    }

    fn terms(&self, site: Site, z: [Dual<N>; N]) -> Result<Terms<N>, Status> {
        const INSET: f64 = 1e-3;
        let tissue = &self.tissue;
        let mesh = &self.shape.mesh;
        if !site.node.is_multiple_of(mesh.rule.degree) {
            return tissue.terms(site, z);
        }
        let slope_at = |insets: f64| {
            let s = site.position + insets * INSET * (mesh.middle(site.element) - site.position);
            tissue.rate(s, sensed_stress(&self.shape.at(s))).map(|rate| rate.slope)
        };
        let limit = 3.0 * (slope_at(1.0)? - slope_at(2.0)?) + slope_at(3.0)?;
        let s = tissue.inside(site.position, site.middle);
        let properties = Properties::constant(tissue.sound_material(s)?);
        flowing_terms(&tissue.point, properties, &z, |n| Ok(n.chain(tissue.rate(s, n.value)?.g, limit)))
    }
}

/// The size against which errors in each field are measured.
pub fn scales<const N: usize>(tissue: &Tissue, shape: &Shape<N>) -> [f64; N] {
    let sizes = shape.sizes();
    let force = sizes[NX].max(sizes[NY]).max(1.0);
    from_fn(|field| match field {
        X | Y => tissue.point.half_width.min(1.0),
        THETA => sizes[THETA].clamp(1e-6, 1.0),
        M => sizes[M].max(1e-6),
        NX | NY | STRESS_LAG => force.sqrt(),
        W => sizes[W].max(0.1),
        QX | QY => (10.0 * force / tissue.point.k).min(0.1),
        _ => 1.0,
    })
}

/// The shape or its mirror image, whichever has m(0) > 0. A preferred curvature leaves no such choice.
pub fn upright<const N: usize>(tissue: &Tissue, shape: Shape<N>) -> Shape<N> {
    let is_symmetric = || shape.mesh.positions().iter().all(|s| tissue.material(*s).curvature == 0.0);
    if shape.base()[M] < 0.0 && is_symmetric() { mirror_image(shape) } else { shape }
}

pub fn mirror_image<const N: usize>(mut shape: Shape<N>) -> Shape<N> {
    for z in &mut shape.values {
        [Y, THETA, M, NY, QY].into_iter().for_each(|field| z[field] = -z[field]);
    }
    shape
}

/// The rod of a shape of the tissue's length, with its growth and its foundation held still.
pub fn frozen<const N: usize>(tissue: &Tissue, shape: &Shape<N>) -> Frozen {
    let scale = tissue.point.l / shape.mesh.length();
    let held = |(position, z): (f64, &[f64; N])| Held {
        gamma: scale / tissue.stretch(scale * position, axial_stress(z)),
        foundation: [z[X] - z[QX], z[Y] - z[QY]],
        material: tissue.material(scale * position),
    };
    Frozen {
        point: tissue.point,
        held: shape.mesh.positions().into_iter().zip(&shape.values).map(held).collect(),
    }
}
