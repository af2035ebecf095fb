//! The four Gauss stages of a segment on [0, 1], as in shaders/shooting/gauss.wgsl, and curves through them.

use crate::backend::Quad;

pub(super) const STAGE_AT: Quad =
    [0.06943184420297371, 0.33000947820757187, 0.6699905217924281, 0.9305681557970262];
pub(super) const WEIGHT: Quad =
    [0.17392742256872679, 0.3260725774312732, 0.3260725774312732, 0.17392742256872679];
/// Each row integrates from the left end to one stage.
const INTEGRAL: [Quad; 4] = [
    [0.08696371128436349, -0.0266041800849988, 0.012627462689404727, -0.0035551496857956833],
    [0.18811811749986806, 0.1630362887156364, -0.027880428602470905, 0.006735500594538164],
    [0.1671919219741886, 0.3539530060337438, 0.16303628871563625, -0.014190694931141232],
    [0.17748257225452244, 0.31344511474186754, 0.35267675751627087, 0.08696371128436327],
];

/// A segment's left end, its stages and its right end.
pub(super) const KNOTS: [f64; 6] = [0.0, STAGE_AT[0], STAGE_AT[1], STAGE_AT[2], STAGE_AT[3], 1.0];

/// Values at the [`KNOTS`].
pub(super) type Knotted = [f64; 6];

pub(super) fn knotted(left: f64, [a, b, c, d]: Quad, right: f64) -> Knotted {
    [left, a, b, c, d, right]
}

#[inline]
pub(super) fn dot<const N: usize>(a: &[f64; N], b: &[f64; N]) -> f64 {
    (1..N).fold(a[0] * b[0], |sum, place| sum + a[place] * b[place])
}

/// The integral of `slopes` over a segment of length `h`, starting from `left`.
fn integrate(left: f64, h: f64, slopes: &Quad) -> Knotted {
    knotted(left, INTEGRAL.map(|row| left + h * dot(&row, slopes)), left + h * dot(&WEIGHT, slopes))
}

/// The integral from the base on each segment between these `ends`, given the slopes at each segment's stages.
pub(super) fn integral(ends: &[f64], slopes: impl Fn(usize) -> Quad) -> Vec<Knotted> {
    let mut left = 0.0;
    let across = |(index, span): (usize, &[f64])| {
        let values = integrate(left, span[1] - span[0], &slopes(index));
        left = values[5];
        values
    };
    ends.windows(2).enumerate().map(across).collect()
}

/// The weights that give the polynomial through values at `knots`, at `x`.
#[inline(always)]
fn lagrange<const N: usize>(knots: &[f64; N], mut weights: [f64; N], x: f64) -> [f64; N] {
    let mut before = 1.0;
    let mut after = 1.0;
    for place in 0..N {
        weights[place] *= before;
        before *= x - knots[place];
        weights[N - 1 - place] *= after;
        after *= x - knots[N - 1 - place];
    }
    weights
}

const fn barycentric<const N: usize>(knots: &[f64; N]) -> [f64; N] {
    let mut weights = [1.0; N];
    let mut pair = 0;
    while pair < N * N {
        if pair / N != pair % N {
            weights[pair / N] /= knots[pair / N] - knots[pair % N];
        }
        pair += 1;
    }
    weights
}

/// The weights of the quintic through the [`KNOTS`].
#[inline(always)]
pub(super) fn quintic(x: f64) -> Knotted {
    lagrange(&KNOTS, const { barycentric(&KNOTS) }, x)
}

/// The weights of the cubic through the stages.
pub(super) fn cubic(x: f64) -> Quad {
    lagrange(&STAGE_AT, const { barycentric(&STAGE_AT) }, x)
}

/// The segment that holds `s`, and how far along it, given all the ends.
pub(super) fn locate(ends: &[f64], s: f64) -> (usize, f64) {
    let segment = ends.partition_point(|end| *end <= s).clamp(1, ends.len() - 1) - 1;
    (segment, (s - ends[segment]) / (ends[segment + 1] - ends[segment]))
}

/// The least usual number of segments that is at least `wanted`. Few sizes make large batches.
pub(super) fn usual_size(wanted: usize) -> usize {
    wanted.max(8).next_multiple_of(wanted.max(9).next_power_of_two() / 8)
}
