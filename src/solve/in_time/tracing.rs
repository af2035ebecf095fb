//! Marks the cells of a rod with their place, at the start and at a pulse of label. The kernels carry the marks along.
//! See "Crypts in time" in docs/methods.md.

use super::rod::{Pulsed, Rod, Traced};
use crate::backend::Quad;
use crate::model::{GrowthModel, Point, labelling};
use crate::solve::gauss::{self, STAGE_AT};

impl Pulsed {
    /// The profile's cells for the material that is now at the share `now` of the length, and was then at `then`.
    pub fn cells(&self, growth: &GrowthModel, now: f64, then: f64) -> [f64; 2] {
        labelling::at_pulse(now, then, self.point.l, |s| {
            let (index, along) = gauss::locate(&self.arc_lengths, s);
            let within = |stages: &[Quad]| {
                stages.get(index).map_or(0.0, |stages| gauss::dot(&gauss::cubic(along), stages))
            };
            growth.rate(&Point { origin: within(&self.origins), ..self.point }, s, within(&self.sensed)).g
        })
    }
}

/// The places of the stages between two nodes.
fn stages(low: f64, high: f64) -> Quad {
    STAGE_AT.map(|x| low + x * (high - low))
}

impl Rod<'_, '_> {
    /// Gives each cell its present place as its origin, if that is traced. The rod must have its first length.
    pub async fn mark_origins(&mut self) {
        self.place_edges();
        if self.edge_count > 0 && (self.shows_origin || self.pulsed.is_some()) {
            self.place_markers();
        }
        if self.traced != Some(Traced::Origin) {
            return;
        }
        let mut tracers = self.tracers().await;
        for (tracer, pair) in tracers.iter_mut().zip(self.mesh.nodes.windows(2)) {
            tracer.carried = stages(pair[0].s, pair[1].s);
        }
        self.set_tracers(&tracers).await;
    }

    /// Gives the pulse of label, if its time has come. Earlier levels know nothing of it, and are dropped.
    pub async fn give_pulse_if_due(&mut self) {
        if self.pulsed.is_none() && self.point.is_pulse_due(self.now().t) {
            self.pulsed = Some(Box::pin(self.give_pulse()).await);
            self.recent.truncate(1);
            if self.edge_count > 0 {
                self.place_markers();
            }
        }
    }

    async fn give_pulse(&self) -> Box<Pulsed> {
        let segments = self.stage_values().await;
        let mut tracers = self.tracers().await;
        let point = Point { time: self.point.just_before_pulse(), ..self.point_at(self.now()) };
        let arc_lengths = Vec::from_iter(segments.iter().map(|segment| segment.end.s));
        for (tracer, pair) in tracers.iter_mut().zip(arc_lengths.windows(2)) {
            tracer.at_pulse = stages(pair[0] / point.l - 1.0, pair[1] / point.l - 1.0);
        }
        if !tracers.is_empty() {
            self.set_tracers(&tracers).await;
        }
        let sensed = segments.iter().map(|segment| segment.sensed).collect();
        let origins = tracers.iter().map(|tracer| tracer.carried).collect();
        Box::new(Pulsed { point, arc_lengths, sensed, origins })
    }
}
