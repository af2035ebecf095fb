//! What typed laws ask of the steps and the quadrature of a run. See "Typed laws and measured signals" in docs/methods.md.

use crate::model::expression::{Interval, Region};
use crate::model::features::StressFeatures;
use crate::model::{GrowthModel, Point};
use crate::solve::error_model::PIECE_IN_FEATURES;

/// The kernels integrate a segment in at most 512 pieces, and a segment is seldom more than a quarter of the rod.
const MOST_PIECES: f64 = 2048.0;

pub struct LawDetail {
    /// All this holds while the rod's length is among these.
    pub lengths: Interval,
    /// The times on which steps must end.
    pub marks: Vec<f64>,
    /// The longest piece of the rod that one quadrature rule may span.
    pub longest_piece: f64,
    pub material_scale: f64,
    pub stress: StressFeatures,
}

impl LawDetail {
    /// `None` if the kernels cannot follow so much detail.
    pub fn of(growth: &GrowthModel, point: &Point, lengths: Interval) -> Option<Self> {
        let run = Region::of_run(point, lengths);
        let material_scale = growth.finest_material_scale(point, &run);
        let longest_piece = PIECE_IN_FEATURES * growth.finest_scale(point, &run).min(material_scale);
        if longest_piece < lengths.high / MOST_PIECES {
            return None;
        }
        let marks = growth.time_marks(point, &run)?;
        let stress = Some(growth.stress_features(point, &run)).filter(|features| !features.is_gentle);
        Some(Self { lengths, marks, longest_piece, material_scale, stress: stress.unwrap_or_default() })
    }
}
