//! Finds the grids among a list of points, and the order in which each point can start from its neighbours.
//!
//! A grid is thinned along one axis after another. What is left is solved first, and each thinning is then undone by
//! interpolation along its axis.

use crate::model::{Parameter, Points};

/// One thinning keeps at least every so many points. The first drops most of the grid, and each of those points saves
/// more from a close guess than its sources cost.
const MOST_FIRST_THINNING: usize = 8;
const MOST_THINNING: usize = 16;
/// Points that are kept lie at most this far apart in relative terms, and this many steps of the grid.
const WIDEST_SPACING: f64 = 0.3;
const MOST_STEPS_APART: usize = 32;
/// A thinning that keeps more than this share is not worth its round.
const WORTHWHILE_SHARE: f64 = 0.7;
/// For cubic interpolation.
pub const SOURCES: usize = 4;

/// A point, and four on its line that are solved before it. The first two lie on either side, the nearer first.
#[derive(Clone, Copy)]
pub struct Stencil {
    pub point: usize,
    pub sources: [usize; SOURCES],
    /// Where they lie from it, on the scale of `Point::scale_of`.
    pub offsets: [f64; SOURCES],
}

#[derive(Default)]
pub struct GridOrder {
    /// The points that have no neighbours to start from.
    pub seeds: Vec<usize>,
    /// Each round's sources are seeds, or points of earlier rounds.
    pub rounds: Vec<Round>,
}

/// The points that one thinning dropped, from each grid that it thinned.
#[derive(Default)]
pub struct Round(Vec<Lines>);

/// Parallel lines of a grid.
struct Lines {
    starts: Vec<usize>,
    /// Of a line that starts at 0.
    stencils: Vec<Stencil>,
}

impl Round {
    pub fn stencils(&self) -> impl Iterator<Item = Stencil> + Clone {
        let starts = self.0.iter().flat_map(|lines| lines.starts.iter().map(move |start| (*start, lines)));
        starts.flat_map(|(start, lines)| {
            lines.stencils.iter().map(move |stencil| Stencil {
                point: start + stencil.point,
                sources: stencil.sources.map(|source| start + source),
                offsets: stencil.offsets,
            })
        })
    }
}

struct Axis {
    parameter: Parameter,
    stride: usize,
    /// Of each value, or empty if they cannot be interpolated.
    coordinates: Vec<f64>,
    /// The values that no thinning has dropped yet.
    kept: Vec<usize>,
}

impl GridOrder {
    pub fn of(points: &Points) -> Self {
        let mut order = Self::default();
        let mut first = 0;
        while first < points.len() {
            let mut axes = leading_grid(points, first);
            let size = axes.last().map_or(1, |axis| axis.stride * axis.kept.len());
            let thinnings: Vec<Lines> = std::iter::from_fn(|| thin(&mut axes, first)).collect();
            order.seeds.extend(kept_points(&axes, None, first));
            order.rounds.resize_with(order.rounds.len().max(thinnings.len()), Round::default);
            for (round, lines) in order.rounds.iter_mut().zip(thinnings.into_iter().rev()) {
                round.0.push(lines);
            }
            first += size;
        }
        order
    }
}

/// The axes of the largest whole grid that starts at the point `first`, the fastest first.
fn leading_grid(points: &Points, first: usize) -> Vec<Axis> {
    let mut axes = Vec::<Axis>::new();
    let mut size = 1;
    while first + 2 * size <= points.len() {
        let differs = |(_, values): &&(Parameter, Vec<f64>)| values[first] != values[first + size];
        let Some(&(parameter, _)) = points.columns().iter().find(differs) else { break };
        // A slab repeats the first one, but for one value of the parameter.
        let repeats = |slab: &usize| {
            points.columns().iter().all(|(other, values)| {
                let slab = &values[first + slab * size..][..size];
                match *other == parameter {
                    true => slab.iter().all(|value| *value == slab[0]),
                    false => *slab == values[first..][..size],
                }
            })
        };
        let count = 1 + (1..(points.len() - first) / size).take_while(repeats).count();
        if count == 1 || axes.iter().any(|axis| axis.parameter == parameter) {
            break;
        }
        let coordinate = |index: usize| points.at(first + index * size).coordinate_of(parameter);
        let mut coordinates: Vec<f64> = (0..count).filter_map(coordinate).collect();
        if !coordinates.is_sorted_by(|a, b| a < b) && !coordinates.is_sorted_by(|a, b| a > b) {
            coordinates.clear();
        }
        axes.push(Axis { parameter, stride: size, coordinates, kept: (0..count).collect() });
        size *= count;
    }
    axes
}

/// The indices of the points that are kept along every axis but `skipped`, on which they are at the start.
fn kept_points(axes: &[Axis], skipped: Option<usize>, first: usize) -> Vec<usize> {
    let others = axes.iter().enumerate().rev().filter(|(index, _)| Some(*index) != skipped);
    others.fold(vec![first], |starts, (_, axis)| {
        starts
            .iter()
            .flat_map(|start| axis.kept.iter().map(move |index| start + index * axis.stride))
            .collect()
    })
}

impl Axis {
    /// The values that one more thinning would keep. There are always enough for a cubic.
    fn thinned(&self, most: usize) -> Vec<usize> {
        if self.coordinates.is_empty() || self.kept.len() <= SOURCES {
            return self.kept.clone();
        }
        let most = most.min((self.kept.len() - 1).div_ceil(SOURCES - 1)).min((self.kept.len() - 2) / 2);
        let mut thinned = vec![self.kept[0]];
        let mut at = 0;
        while at + 1 < self.kept.len() {
            let is_near = |next: &usize| {
                let [from, to] = [self.kept[at], self.kept[*next]];
                to - from <= MOST_STEPS_APART
                    && (self.coordinates[to] - self.coordinates[from]).abs() <= WIDEST_SPACING
            };
            at = (at + 1..self.kept.len()).take(most).take_while(is_near).last().unwrap_or(at + 1);
            thinned.push(self.kept[at]);
        }
        thinned
    }
}

/// Thins the axis that gains most, and returns the stencils of the points that it drops.
fn thin(axes: &mut [Axis], first: usize) -> Option<Lines> {
    let is_first = axes.iter().all(|axis| axis.kept.last() == Some(&(axis.kept.len() - 1)));
    let most = if is_first { MOST_FIRST_THINNING } else { MOST_THINNING };
    let share =
        |(index, thinned): &(usize, Vec<usize>)| thinned.len() as f64 / axes[*index].kept.len() as f64;
    let candidates = axes
        .iter()
        .map(|axis| axis.thinned(most))
        .enumerate()
        .filter(|candidate| share(candidate) <= WORTHWHILE_SHARE);
    let (index, thinned) = candidates.min_by(|a, b| share(a).total_cmp(&share(b)))?;
    let Axis { stride, coordinates, kept, .. } = &axes[index];
    let along_line = |&dropped: &usize| {
        let after = thinned.binary_search(&dropped).err()?;
        let window = after.saturating_sub(SOURCES / 2).min(thinned.len() - SOURCES);
        let mut sources: [usize; SOURCES] = std::array::from_fn(|source| window + source);
        let offset = |source: usize| coordinates[thinned[source]] - coordinates[dropped];
        let rank = |source: &usize| (!(after - 1..=after).contains(source), offset(*source).abs().to_bits());
        sources.sort_by_key(rank);
        Some(Stencil {
            point: dropped * stride,
            sources: sources.map(|source| thinned[source] * stride),
            offsets: sources.map(offset),
        })
    };
    let stencils = kept.iter().filter_map(along_line).collect();
    let starts = kept_points(axes, Some(index), first);
    axes[index].kept = thinned;
    Some(Lines { starts, stencils })
}
