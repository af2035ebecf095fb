//! The measures of a rod, from shaders/common/measures.wgsl. See "Measures" in docs/methods.md.

use super::gap::gap;
use crate::backend::records::MeasuresReply;
use crate::backend::sample::LARGEST_USABLE;
use crate::model::results::{FLATNESS, MeasureResults};

/// `side` is -1 for the mirror image in y.
pub fn results(reply: &MeasuresReply, side: f64) -> MeasureResults {
    let or_empty = |value: f64, exists: bool| if exists { value } else { f64::NAN };
    MeasureResults {
        base_radius: or_empty(side / reply.base_curvature, reply.base_curvature.abs() >= FLATNESS),
        mid_width: or_empty(reply.mid_width, reply.depth.abs() >= FLATNESS),
        neck_width: or_empty(reply.neck_width, reply.neck_width < LARGEST_USABLE),
        lumen_area: side * reply.lumen_area,
        rest_length: reply.rest_length,
        growth_zone: reply.growth_zone,
        transit_time: or_empty(reply.transit_time, reply.transit_time < LARGEST_USABLE),
        traction_max: reply.traction_max,
    }
}

/// The largest difference between the measures of two meshes. Both must lack the same ones.
pub fn change(finer: impl IntoIterator<Item = f64>, coarser: impl IntoIterator<Item = f64>) -> f64 {
    let change = |(finer, coarser): (f64, f64)| match (finer.is_nan(), coarser.is_nan()) {
        (true, true) => 0.0,
        (false, false) => gap(finer, coarser),
        _ => f64::INFINITY,
    };
    finer.into_iter().zip(coarser).map(change).fold(0.0, f64::max)
}

/// How many times an error in the speed of the cells shows in the transit time, on the scale of the tolerance.
pub fn transit_gain(reply: &MeasuresReply) -> f64 {
    if reply.transit_time < LARGEST_USABLE { reply.transit_gain / reply.transit_time.max(1.0) } else { 0.0 }
}
