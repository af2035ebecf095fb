//! The measures of a rod, by adaptive quadrature and searches along it.

use super::answer::{Reading, relative};
use super::law::Tissue;
use super::numerics::search::{Peak, highest, peaks, zero};
use super::rod::{M, THETA, X, Y, axial_stress};
use crate::model::Task;
use crate::model::results::{FLATNESS, MeasureResults, RealismResults};

const GROWTH_ZONE_SHARE: f64 = 0.9;
/// Each interval between two nodes is integrated to this share of the whole, within so many halvings.
const QUADRATURE_TOLERANCE: f64 = 1e-10;
const MOST_HALVINGS: usize = 14;
/// Two leans of the wall that lead to widths this close lead to one neck.
const SAME_WIDTH: f64 = 1e-9;

/// A rod at one arc length.
pub struct Section {
    /// The six fields that every rod starts with.
    pub fields: [f64; 6],
    pub g: f64,
    pub speed: f64,
    pub traction: f64,
}

impl Section {
    /// `q` is the rod's offset from its foundation.
    pub fn of(tissue: &Tissue, s: f64, fields: &[f64], q: [f64; 2], g: f64, speed: f64) -> Self {
        let traction = tissue.point.k * tissue.material(s).attachment * q[0].hypot(q[1]);
        Self { fields: std::array::from_fn(|field| fields[field]), g, speed, traction }
    }
}

/// `nodes` are the ascending arc lengths of the rod's mesh, from its base to its top.
pub fn readings(tissue: &Tissue, nodes: &[f64], rod: impl Fn(f64) -> Section) -> MeasureResults<Reading> {
    let stretch = |s: f64| tissue.stretch(s, axial_stress(&rod(s).fields));
    let base = rod(0.0).fields;
    let material = tissue.material(0.0);
    let curvature = (base[M] / material.stiffness + material.curvature) / stretch(0.0);

    let beyond_half = |s: f64| (rod(s).fields[Y] - 0.5 * base[Y]) * base[Y].signum();
    let crossing = nodes.windows(2).find(|pair| beyond_half(pair[1]) <= 0.0);
    let half_way = crossing.map_or(0.0, |pair| zero(beyond_half, pair[0], pair[1]));

    let slice_of_lumen = |s: f64| {
        let fields = rod(s).fields;
        2.0 * fields[X] * fields[THETA].sin()
    };
    let growth_zone = growth_zone(nodes, |s| rod(s).g.max(0.0));
    MeasureResults {
        base_radius: unless_empty(curvature.recip(), curvature.abs() - FLATNESS),
        mid_width: unless_empty(2.0 * rod(half_way).fields[X], base[Y].abs() - FLATNESS),
        neck_width: neck_width(nodes, &rod),
        lumen_area: Reading::real(integral(nodes, slice_of_lumen)),
        rest_length: Reading::real(integral(nodes, |s| stretch(s).recip())),
        growth_zone: Reading::real(growth_zone),
        transit_time: transit_time(nodes, growth_zone, |s| rod(s).speed),
        traction_max: Reading::real(highest(|s| rod(s).traction, nodes).height),
    }
}

/// The flag `realistic`, from the other readings of a state with its stability.
pub fn realism(task: &Task, readings: &[Reading]) -> Reading {
    let of =
        |name: &str| &readings[task.result_index(name).expect("a state with its stability has this result")];
    let sloughing = of("sloughing_rate").value;
    let counts = [of("stagnation_points"), of("n_unstable")];
    let to_pass = counts
        .iter()
        .map(|count| count.misfit(0.0))
        .fold(of("bimodal").misfit(1.0).max(-sloughing), f64::max);
    let least_fault =
        |count: &&Reading| if count.value > 0.0 { 0.0 } else { count.misfit(1.0).min(count.misfit(2.0)) };
    let to_fail = counts.iter().map(least_fault).fold(of("bimodal").misfit(0.0).min(sloughing), f64::min);
    Reading::label(RealismResults::of(|name| of(name).value).realistic, vec![to_fail, to_pass])
}

/// A value that exists only while `margin` is positive.
pub fn unless_empty(value: f64, margin: f64) -> Reading {
    Reading::judged_by(if margin > 0.0 { value } else { f64::NAN }, move |claimed| match claimed.is_nan() {
        true => margin.max(0.0),
        false if margin > 0.0 => relative(claimed, value),
        false => -margin,
    })
}

/// A place where the wall leans inward most, or comes closest to that.
struct Neck {
    /// −cos θ there.
    lean: f64,
    width: f64,
}

fn neck_width(nodes: &[f64], rod: impl Fn(f64) -> Section) -> Reading {
    let cosine = |s: f64| rod(s).fields[THETA].cos();
    let neck = |peak: Peak| {
        let later = nodes.iter().copied().find(|s| *s > peak.position && cosine(*s) >= 0.0);
        let s =
            later.filter(|_| peak.height > 0.0).map_or(peak.position, |end| zero(cosine, peak.position, end));
        Neck { lean: peak.height, width: 2.0 * rod(s).fields[X] }
    };
    let necks: Vec<Neck> = peaks(|s| -cosine(s), nodes).into_iter().map(neck).collect();
    let value = necks.iter().filter(|neck| neck.lean > 0.0).map(|neck| neck.width).fold(f64::NAN, f64::min);
    Reading::judged_by(value, move |claimed| {
        // How far the wall would have to turn for no neck to be narrower than this.
        let to_lose = |width: f64| {
            necks.iter().filter(|neck| neck.width < width).fold(0.0, |most, neck| neck.lean.max(most))
        };
        let as_narrowest =
            |neck: &Neck| relative(claimed, neck.width).max(-neck.lean).max(to_lose(neck.width - SAME_WIDTH));
        if claimed.is_nan() {
            to_lose(f64::INFINITY)
        } else {
            necks.iter().map(as_narrowest).fold(f64::INFINITY, f64::min)
        }
    })
}

fn growth_zone(nodes: &[f64], growth: impl Fn(f64) -> f64) -> f64 {
    let parts: Vec<f64> = nodes.windows(2).map(|pair| integral(pair, &growth)).collect();
    let mut wanted = GROWTH_ZONE_SHARE * parts.iter().sum::<f64>();
    for (pair, part) in nodes.windows(2).zip(parts) {
        if wanted > 0.0 && part >= wanted {
            return zero(|s| integral(&[pair[0], s], &growth) - wanted, pair[0], pair[1]);
        }
        wanted -= part;
    }
    0.0
}

fn transit_time(nodes: &[f64], start: f64, speed: impl Fn(f64) -> f64) -> Reading {
    let path = Vec::from_iter([start].into_iter().chain(nodes.iter().copied().filter(|s| *s > start)));
    let slowest = -highest(|s| -speed(s), &path).height;
    unless_empty(if slowest > 0.0 { integral(&path, |s| speed(s).recip()) } else { f64::NAN }, slowest)
}

/// From the first to the last of the `nodes`. No node itself is evaluated, since the rod may jump there.
fn integral(nodes: &[f64], f: impl Fn(f64) -> f64) -> f64 {
    let gauss = |from: f64, to: f64| {
        let middle = 0.5 * (from + to);
        let offset = 0.5 * (to - from) * 0.6_f64.sqrt();
        (to - from) * (5.0 * (f(middle - offset) + f(middle + offset)) + 8.0 * f(middle)) / 18.0
    };
    let mut open =
        Vec::from_iter(nodes.windows(2).map(|pair| (pair[0], pair[1], gauss(pair[0], pair[1]), 0)));
    let allowed = QUADRATURE_TOLERANCE * open.iter().map(|(.., rough, _)| rough.abs()).sum::<f64>().max(1e-3);
    let mut sum = 0.0;
    while let Some((from, to, rough, halvings)) = open.pop() {
        let middle = 0.5 * (from + to);
        let halves =
            [(from, middle), (middle, to)].map(|(from, to)| (from, to, gauss(from, to), halvings + 1));
        let finer: f64 = halves.iter().map(|(.., part, _)| part).sum();
        if (finer - rough).abs() > allowed && halvings < MOST_HALVINGS {
            open.extend(halves);
        } else {
            sum += finer;
        }
    }
    sum
}
