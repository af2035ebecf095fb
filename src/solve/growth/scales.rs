//! What a line's law and material ask of the cells and steps, as far as that is known before any simulation.

use crate::model::bands::Bands;
use crate::model::expression::{Interval, Region};
use crate::model::{GrowthModel, Point, evenly_spaced};

/// The material's strength is judged from so many places. That decides only the speed.
const MATERIAL_PLACES: usize = 3;

pub struct Scales {
    /// The times on which steps must end.
    pub time_marks: Vec<f64>,
    /// The width of the law's narrowest feature at the final time.
    pub law: f64,
    /// The same at any time, if the law reads that. Nothing audits a feature that has passed.
    pub passing: f64,
    /// Where the law has bumps in the stress.
    pub stress_bumps: Bands,
    pub material: f64,
    /// The largest E and K.
    pub stiffest: f64,
    firmest: f64,
}

impl Scales {
    /// `None` if the law has too much detail in time.
    pub fn of(growth: &GrowthModel, point: &Point) -> Option<Self> {
        let mut scales = Self {
            time_marks: Vec::new(),
            law: f64::INFINITY,
            passing: f64::INFINITY,
            stress_bumps: Bands::default(),
            material: f64::INFINITY,
            stiffest: 1.0,
            firmest: 1.0,
        };
        if growth.is_built_in() && !growth.has_material() {
            return Some(scales);
        }
        let run = Region::of_run(point, Interval::at(1.0));
        scales.law = growth.finest_scale(point, &Region::of_rod(point, 1.0));
        let in_stress = growth.stress_features(point, &run);
        if in_stress.has_bumps {
            scales.stress_bumps = in_stress.bands;
        }
        if growth.reads_time() {
            scales.time_marks = growth.time_marks(point, &run)?.with_ends_of_jumps(point.t);
            scales.passing = growth.finest_scale(point, &run);
        }
        if growth.has_material() {
            scales.material = growth.finest_material_scale(point, &run);
            (scales.stiffest, scales.firmest) = evenly_spaced(1.0, MATERIAL_PLACES)
                .map(|s| growth.material(point, s))
                .fold((0.0, 0.0), |(e, k), here| (here.stiffness.max(e), here.attachment.max(k)));
        }
        Some(scales)
    }

    /// The uniform line that is as hard to solve.
    pub fn uniform(&self, point: &Point) -> Point {
        Point { stretchability: point.stretchability / self.stiffest, k: point.k * self.firmest, ..*point }
    }
}
