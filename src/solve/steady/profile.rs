//! The profile of a solved crypt, which shaders/steady/steady_sample.wgsl samples.

use super::crypt::{Crypt, State};
use crate::backend::records::{
    End, Node, PositionsArguments, ProfileRow, SteadySampleArguments, SteadySampleReply,
};
use crate::backend::sample::LARGEST_USABLE;
use crate::model::sampling::Sampling;
use crate::model::{GrowthModel, Point};
use crate::solve::error_model::steady::left_in_profile;
use crate::solve::gauss::KNOTS;

/// The columns of a profile, with the optional ones last.
pub type Row = [f64; 16];

/// Asks for the rows of a profile, and judges them against a coarser mesh.
#[derive(Clone, Copy)]
pub struct Sampler<'task> {
    pub sampling: Sampling<'task>,
    /// Whether the error may be taken as the share of the change between two meshes that their order predicts.
    /// γ magnifies every error of the flow, a law with its own shape or a material can have features within a segment,
    /// and the sensed stress has one order less.
    converges_by_order: bool,
}

impl<'task> Sampler<'task> {
    pub fn new(sampling: Sampling<'task>, growth: &GrowthModel) -> Self {
        let is_smooth = !sampling.has_history && !growth.has_own_shape() && !growth.is_extended();
        Self { sampling, converges_by_order: sampling.looks_inside() && is_smooth }
    }

    /// Gives `call` a stage for each sample that lies on the rod.
    pub fn send(
        self,
        point: &Point,
        state: &State,
        coarser: &State,
        mut call: impl FnMut(&SteadySampleArguments),
    ) {
        let counts_shape = !self.sampling.is_of_flow();
        for s in (0..self.sampling.count).filter_map(|index| self.sampling.position(index, point.l).1) {
            call(&SteadySampleArguments {
                // The coarser mesh may be right at one position by luck, so the ends of its segment are compared too.
                // The samples of a flow lie so close that they do that for each other.
                places: if self.converges_by_order && counts_shape { 3.0 } else { 1.0 },
                counts_shape: counts_shape.into(),
                counts_history: (counts_shape && self.sampling.has_history).into(),
                counts_measures: self.sampling.has_measures.into(),
                ..sample_stage(state, coarser, s)
            });
        }
    }

    /// Passes each row of a rod of this length to `keep`, with its index. Returns their error.
    pub fn receive(
        self,
        length: f64,
        mut next_reply: impl FnMut() -> SteadySampleReply,
        mut keep: impl FnMut(usize, &Row),
    ) -> f64 {
        let mut error = 0.0_f64;
        for index in 0..self.sampling.count {
            let (s, on_rod) = self.sampling.position(index, length);
            let mut row = [f64::NAN; _];
            if on_rod.is_some() {
                let reply = next_reply();
                let share = if self.converges_by_order { left_in_profile(reply.length_ratio) } else { 1.0 };
                // A reply of zeros means that nothing was computed.
                let is_usable = reply.length_ratio > 0.0 && reply.change < LARGEST_USABLE;
                error = if is_usable { error.max(share * reply.change) } else { f64::INFINITY };
                row = cells_of(reply.row);
            }
            row[0] = s;
            keep(index, &row);
        }
        error
    }
}

fn sample_stage(state: &State, coarser: &State, s: f64) -> SteadySampleArguments {
    SteadySampleArguments {
        state: state.address(),
        segments: state.segments as f64,
        coarser: coarser.address(),
        coarser_segments: coarser.segments as f64,
        s,
        ..SteadySampleArguments::default()
    }
}

fn cells_of(row: ProfileRow) -> Row {
    let ProfileRow { x, y, theta, m, nx, ny, px, py, velocity, g, gamma, s0, sensed, stress, traction } = row;
    let [gamma, s0] = if s0 < LARGEST_USABLE { [gamma, s0] } else { [f64::NAN; 2] };
    [f64::NAN, x, y, theta, m, nx, ny, px, py, velocity, g, gamma, s0, sensed, stress, traction]
}

/// A guess at a surveyed crypt on a mesh with nodes at these arc lengths.
pub async fn nodes_at(crypt: &Crypt<'_>, arc_lengths: &[f64]) -> Vec<Node> {
    let Crypt { kernels, point, state, .. } = crypt;
    kernels.call(state.segments, point, &[&PositionsArguments { state: state.address() }]).await;
    let mut samples = Vec::new();
    for (index, start) in arc_lengths.iter().enumerate() {
        let end = arc_lengths.get(index + 1).unwrap_or(start);
        let sample = |knot: usize| {
            let s = (start + KNOTS[knot] * (end - start)).min(point.l);
            kernels.call(0, point, &[&sample_stage(state, state, s)])
        };
        samples.push((*start, std::array::from_fn::<_, 5, _>(sample)));
    }
    let stress = |row: &ProfileRow| row.nx * row.theta.cos() + row.ny * row.theta.sin();
    let mut nodes = Vec::new();
    for (s, replies) in samples {
        let mut rows = [ProfileRow::default(); 5];
        for (row, reply) in rows.iter_mut().zip(replies) {
            *row = reply.await.first();
        }
        let [first, stages @ ..] = rows;
        let ProfileRow { x, y, theta, m, nx, ny, px, py, velocity, sensed, .. } = first;
        let stretch =
            1.0 + point.stretchability * stress(&first) / kernels.growth().material(point, s).stiffness;
        nodes.push(Node {
            end: End { theta, m, nx, ny, w: velocity / stretch, qx: x - px, qy: y - py, s },
            theta: stages.map(|row| row.theta),
            stress: stages.each_ref().map(stress),
            sensed: stages.map(|row| row.sensed),
            end_sensed: sensed,
        });
    }
    nodes
}
