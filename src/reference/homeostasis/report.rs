//! The result columns and the profile of a steady shape.

use super::equations::{QX, QY, Shape, W, sensed_stress};
use super::meshing::sinks;
use crate::model::evenly_spaced;
use crate::model::expression::Region;
use crate::model::history::{cubic, material_columns};
use crate::model::results::{BIMODAL_MARGIN, HomeostasisResults, MeasureResults};
use crate::model::sampling::Sampling;
use crate::model::{Status, Table};
use crate::reference::answer::Reading;
use crate::reference::law::{GrowthReadings, Tissue, growth_readings};
use crate::reference::measures::{self, Section};
use crate::reference::numerics::search::peaks;
use crate::reference::rod::{M, NX, NY, THETA, X, Y, axial_stress};

/// The results that need no eigenvalue.
pub fn readings<const N: usize>(
    tissue: &Tissue,
    shape: &Shape<N>,
) -> Result<HomeostasisResults<Reading>, Status> {
    let base = shape.base();
    let positions = shape.mesh.positions();
    let point = tissue.point;
    let growth = tissue.growth.clone();
    let own = shape.clone();
    // Cells that have come to rest sense the true stress. With a long delay that is the tip of a cusp.
    let tips = if point.delay > 0.0 { sinks(shape) } else { Vec::new() };
    let mut with_tips = [&positions[..], &tips].concat();
    with_tips.sort_by(f64::total_cmp);
    let g = move |s: f64| {
        let stress = if tips.contains(&s) { axial_stress } else { sensed_stress };
        Tissue { point, growth: &growth }.g(s, stress(&own.at(s)))
    };
    let GrowthReadings { g_base, g_max, g_min, s_peak } = growth_readings(g, &with_tips)?;

    // Dividing by s gives the flow a sign at the base, and the error of g as its own.
    let flow = |s: f64| match s {
        ..1e-9 => g_base.value / tissue.stretch(0.0, base[NX]),
        _ => shape.at(s)[W] / s.min(1.0),
    };
    let mut turns = peaks(flow, &positions);
    turns.extend(peaks(|s| -flow(s), &positions));
    turns.sort_by(|a, b| a.position.total_cmp(&b.position));
    // With no shrinking anywhere, a backward flow can only be an error.
    let least = if g_min.value >= 0.0 { 0.0 } else { f64::NEG_INFINITY };
    let turns: Vec<f64> = turns.iter().map(|turn| flow(turn.position).max(least)).collect();

    let necks = peaks(|s| -shape.at(s)[X], &positions);
    let overlap = necks
        .iter()
        .filter(|neck| neck.position > 0.0)
        .fold(f64::NEG_INFINITY, |most, neck| most.max(neck.height));

    Ok(HomeostasisResults {
        depth: Reading::real(-base[Y]),
        nx_base: Reading::real(base[NX]),
        m_base: Reading::real(base[M]),
        bimodal: Reading::flag(g_max.value - g_base.value - BIMODAL_MARGIN),
        g_base,
        g_max,
        g_min,
        s_peak,
        sloughing_rate: Reading::real(shape.top()[W]),
        stagnation_points: sign_changes(&turns),
        self_contact: Reading::flag(overlap),
    })
}

/// How often a function changes sign, given its values at the ends and wherever it turns.
fn sign_changes(turns: &[f64]) -> Reading {
    // For each count so far, the least change of the values that gives it, ending below and above zero.
    let mut costs = vec![[0.0_f64; 2]];
    for (i, value) in turns.iter().enumerate() {
        let price = [value.max(0.0), (-value).max(0.0)];
        let cost = |count: Option<usize>, side: usize| {
            count.and_then(|count| costs.get(count)).map_or(f64::INFINITY, |cost| cost[side])
        };
        let reach = |count: usize| {
            [0, 1].map(|side| {
                cost(Some(count), side).min(cost(count.checked_sub(1), 1 - side)).max(price[side])
            })
        };
        costs = (0..=i).map(reach).collect();
    }
    let misfits: Vec<f64> = costs.iter().map(|[below, above]| below.min(*above)).collect();
    Reading::label(misfits.iter().position(|misfit| *misfit == 0.0).unwrap_or(0) as f64, misfits)
}

fn section<const N: usize>(tissue: &Tissue, s: f64, z: &[f64; N]) -> Section {
    let speed = z[W] * tissue.stretch(s, axial_stress(z));
    Section::of(tissue, s, z, [z[QX], z[QY]], tissue.g(s, sensed_stress(z)), speed)
}

pub fn measures<const N: usize>(tissue: &Tissue, shape: &Shape<N>) -> MeasureResults<Reading> {
    measures::readings(tissue, &shape.mesh.positions(), |s| section(tissue, s, &shape.at(s)))
}

pub fn profile<const N: usize>(tissue: &Tissue, shape: &Shape<N>, sampling: Sampling) -> Table {
    let length = shape.mesh.length();
    let speed = |s: f64, z: &[f64; N]| z[W] * tissue.stretch(s, axial_stress(z));
    // The material history is an integral, so it is found on a fine grid and read from there.
    let history = sampling.has_history.then(|| {
        let Tissue { point, growth } = tissue;
        let rod = Region::of_rod(point, length);
        let for_law = 20.0 * growth.finest_scale(point, &rod).min(growth.finest_material_scale(point, &rod));
        let narrowest = tissue.point.sigma_w.clamp(0.02, 0.25).min(0.25 * length).min(for_law);
        let grid =
            Vec::from_iter(evenly_spaced(length, ((400.0 * length / narrowest) as usize).min(200_000)));
        let (w, u): (Vec<f64>, Vec<f64>) =
            grid.iter().map(|s| (*s, shape.at(*s))).map(|(s, z)| (z[W], speed(s, &z))).unzip();
        let [gamma, s0] = material_columns(&grid, &w, &u, tissue.g(0.0, sensed_stress(&shape.base())));
        let ln_gamma: Vec<f64> = gamma.into_iter().map(f64::ln).collect();
        move |s: f64| [cubic(&grid, &ln_gamma, s).exp(), cubic(&grid, &s0, s)]
    });
    let row = |s: f64| {
        let z = shape.at(s);
        let sensed = sensed_stress(&z);
        let [px, py] = [z[X] - z[QX], z[Y] - z[QY]];
        let (g, [gamma, s0]) = (tissue.g(s, sensed), history.as_ref().map_or([f64::NAN; 2], |at| at(s)));
        [
            s,
            z[X],
            z[Y],
            z[THETA],
            z[M],
            z[NX],
            z[NY],
            px,
            py,
            speed(s, &z),
            g,
            gamma,
            s0,
            sensed,
            axial_stress(&z),
            section(tissue, s, &z).traction,
        ]
    };
    sampling.table(&Vec::from_iter(sampling.rows(length, row)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_count_of_stagnation_points_is_as_wrong_as_the_flow_that_would_give_it() {
        let count = sign_changes(&[0.3, 1e-6, 0.2, -0.01]);
        assert_eq!(count.value, 1.0);
        assert_eq!([0.0, 1.0, 2.0, 3.0].map(|claimed| count.misfit(claimed)), [0.01, 0.0, 0.01, 1e-6]);
        assert_eq!([4.0, 0.5, -1.0, f64::NAN].map(|claimed| count.misfit(claimed)), [f64::INFINITY; 4]);
    }
}
