//! What typed laws ask of the steps and the quadrature of a run. See "Typed laws and measured signals" in docs/methods.md.

use crate::model::expression::{Interval, Region};
use crate::model::features::StressFeatures;
use crate::model::{GrowthModel, Point, TimeMarks};
use crate::solve::error_model::PIECE_IN_FEATURES;

/// The kernels integrate a segment in at most 512 pieces, and a segment is seldom more than a quarter of the rod.
const MOST_PIECES: f64 = 2048.0;
/// A law is read no nearer to a jump than this share of the time, so that f32 has it on the right side.
const JUMP_MARGIN: f64 = 1e-6;
/// Feedback can squeeze cells together, so a feature in their origin is taken to be this share of its first width.
const SQUEEZED_SHARE: f64 = 0.5;

pub struct LawDetail {
    /// All this holds while the rod's length is among these.
    pub lengths: Interval,
    pub marks: TimeMarks,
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
        let origin_scale = SQUEEZED_SHARE * growth.finest_origin_scale(point, &run);
        let longest_piece =
            PIECE_IN_FEATURES * growth.finest_scale(point, &run).min(material_scale).min(origin_scale);
        if longest_piece < lengths.high / MOST_PIECES {
            return None;
        }
        let marks = growth.time_marks(point, &run)?;
        if marks.jumps.windows(2).any(|pair| pair[1] - pair[0] < 4.0 * JUMP_MARGIN * pair[1]) {
            return None;
        }
        let stress = Some(growth.stress_features(point, &run)).filter(|features| !features.is_gentle);
        Some(Self { lengths, marks, longest_piece, material_scale, stress: stress.unwrap_or_default() })
    }

    /// When to read the laws, for a step from the time `from` to `t`.
    pub fn reading_time(&self, from: f64, t: f64) -> f64 {
        let jumps = &self.marks.jumps;
        let passed = jumps.partition_point(|jump| *jump <= from);
        let earliest = jumps[..passed].last().map_or(0.0, |jump| jump * (1.0 + JUMP_MARGIN));
        let latest = jumps.get(passed).map_or(f64::INFINITY, |jump| jump * (1.0 - JUMP_MARGIN));
        t.max(earliest).min(latest)
    }
}
