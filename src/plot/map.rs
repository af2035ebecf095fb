//! A column in colour over two others: cells for a grid, and dots for scattered points.

use super::canvas::{Axis, Dot, Figure, INK, Key, Mark, Paint, Panel, Pen, Position, Raster, Shape};
use super::contour::{Crossing, Node, zero_curves};
use super::derived::oscillates;
use super::rows::{Rows, axis_listing, axis_through};
use super::shading::{NO_VALUE, Shading, failure_dot, failure_paint};
use crate::{Column, Kind, Result, Status};

/// However fine the grid, a failed cell is drawn at least this many points wide.
const LEAST_FAILURE: f64 = 2.5;
/// More scattered points than this are drawn as pixels.
pub(super) const MOST_DOTS: usize = 2000;

/// One side of a grid.
pub(super) struct Side {
    levels: Column,
    axis: Axis,
    /// Where each cell starts along the axis, and then where the last one ends.
    edges: Vec<f64>,
}

impl Side {
    pub fn new(levels: Column) -> Self {
        let shares = |axis: &Axis| Vec::from_iter(levels.values.iter().map(|value| axis.share(*value)));
        let mut axis = axis_through(&levels);
        // A list such as 0, 0.1, 1, 10 fits neither a linear nor a logarithmic axis.
        let count = levels.values.len();
        if count <= 4 || count <= 12 && shares(&axis).windows(2).any(|pair| pair[1] - pair[0] < 0.02) {
            axis = axis_listing(&levels);
        } else if let (&[first, second, ..], &[.., second_last, last]) =
            (&shares(&axis)[..], &shares(&axis)[..])
        {
            axis = axis.stretched(1.5 * first - 0.5 * second, 1.5 * last - 0.5 * second_last);
        }
        let between = Vec::from_iter(shares(&axis).windows(2).map(|pair| 0.5 * (pair[0] + pair[1])));
        Self { levels, axis, edges: [&[0.0], &between[..], &[1.0]].concat() }
    }

    /// The cell of each row.
    fn cells(&self, rows: &Rows) -> Result<Vec<Option<usize>>> {
        let levels = &self.levels.values;
        let cell = |value: f64| {
            Some(levels.partition_point(|level| *level < value))
                .filter(|cell| levels.get(*cell) == Some(&value))
        };
        Ok(rows.values(&self.levels.name)?.into_iter().map(cell).collect())
    }

    fn span(&self, cell: usize) -> [f64; 2] {
        [self.edges[cell], self.edges[cell + 1]]
    }
}

/// A panel of cells coloured by the column `shown`.
pub(super) fn cells(
    figure: &mut Figure,
    rows: &Rows,
    sides: &[Side; 2],
    (shown, shading): (&str, &Shading),
    has_hopf_overlay: bool,
    size: [f64; 2],
) -> Result<Panel> {
    let [x, y] = sides;
    let nodes =
        x.cells(rows)?.into_iter().zip(y.cells(rows)?).map(|(i, j)| Some([i?, j?])).collect::<Vec<_>>();
    let values = rows.values(shown)?;
    let failures = rows.failures();
    let mut raster = Raster::new(size);
    let placed = || nodes.iter().enumerate().filter_map(|(row, node)| Some((row, (*node)?)));
    for (row, [i, j]) in placed().filter(|(row, _)| failures[*row].is_none()) {
        raster.fill(x.span(i), y.span(j), 0.0, paint(figure, shading, values[row]));
    }
    for (status, [i, j], row) in placed().filter_map(|(row, node)| Some((failures[row]?, node, row))) {
        let least = if status == Status::NotComputed.name() { 0.0 } else { LEAST_FAILURE };
        // Only points without results have a fold or a snap.
        let own = shading.colour(values[row]).filter(|_| matches!(shown, "fold_l" | "t_snap"));
        raster.fill(x.span(i), y.span(j), least, own.map_or(failure_paint(status), Paint::flat));
    }
    let mut panel = Panel::new(x.axis.clone(), y.axis.clone(), size);
    panel.marks.push(Mark::Image(raster));
    let continuous = sides.iter().all(|side| side.levels.kind == Kind::Real);
    if continuous
        && matches!(shown, "stability" | "realistic" | "sigma_re")
        && rows.has(&["sigma_re", "sigma_im"])
    {
        stability_boundary(figure, &mut panel, rows, sides, placed(), has_hopf_overlay)?;
    }
    Ok(panel)
}

fn paint(figure: &mut Figure, shading: &Shading, value: f64) -> Paint {
    shading.colour(value).map_or_else(
        || {
            figure.explain(Key::Area(NO_VALUE), "no value");
            NO_VALUE
        },
        Paint::flat,
    )
}

/// Draws Re σ = 0: solid where a complex pair crosses, and dashed where a real eigenvalue does.
fn stability_boundary(
    figure: &mut Figure,
    panel: &mut Panel,
    rows: &Rows,
    sides: &[Side; 2],
    placed: impl Iterator<Item = (usize, Node)>,
    has_hopf_overlay: bool,
) -> Result<()> {
    let size = sides.each_ref().map(|side| side.levels.values.len());
    let (mut grid, sigmas) =
        (vec![[f64::NAN; 2]; size[0] * size[1]], rows.positions("sigma_re", "sigma_im")?);
    placed.for_each(|(row, [i, j])| grid[i * size[1] + j] = sigmas[row]);
    let sigma = |[i, j]: Node| grid[i * size[1] + j];
    let position = |&Crossing { below, above }: &Crossing| -> Position {
        let share = sigma(below)[0] / (sigma(below)[0] - sigma(above)[0]);
        [0, 1].map(|side| {
            let [from, to] = [below, above].map(|node| sides[side].levels.values[node[side]]);
            from + share * (to - from)
        })
    };
    let is_hopf = |crossing: &Crossing| oscillates(sigma(crossing.above)[1]);
    for curve in zero_curves(size, |node| sigma(node)[0]) {
        let mut start = 0;
        for run in curve.chunk_by(|a, b| is_hopf(a) == is_hopf(b)) {
            let (pen, meaning) = match is_hopf(&run[0]) {
                true => (Pen::solid(INK), "onset of oscillations"),
                false => (Pen::dashed(INK), "onset of steady instability"),
            };
            if !(has_hopf_overlay && is_hopf(&run[0])) {
                panel.line(curve[start..].iter().take(run.len() + 1).map(position).collect(), pen);
                figure.explain(Key::Line(pen), meaning);
            }
            start += run.len();
        }
    }
    Ok(())
}

/// A panel of scattered points, coloured by the column `shown`.
pub(super) fn scatter(
    figure: &mut Figure,
    rows: &Rows,
    [x, y]: [&Column; 2],
    (shown, shading): (&str, &Shading),
    size: [f64; 2],
) -> Result<Panel> {
    let mut panel = Panel::new(axis_through(x).padded(0.04), axis_through(y).padded(0.04), size);
    let positions = rows.positions(&x.name, &y.name)?;
    let values = rows.values(shown)?;
    let failures = rows.failures();
    let (failed, fine): (Vec<usize>, Vec<usize>) = (0..rows.len()).partition(|row| failures[*row].is_some());
    let mut raster = Raster::new(size);
    let side = (0.6 * size[0] / (rows.len() as f64).sqrt()).max(1.0);
    for row in fine.into_iter().chain(failed) {
        let paint = failures[row].map_or_else(|| paint(figure, shading, values[row]), failure_paint);
        if rows.len() <= MOST_DOTS {
            let radius = if rows.len() <= 300 { 4.5 } else { 2.8 };
            let dot =
                failures[row].map_or(Dot { shape: Shape::Circle, colour: paint.colour, radius }, failure_dot);
            panel.dots(vec![positions[row]], dot);
        } else {
            let across = panel.x.share(positions[row][0]);
            let up = panel.y.share(positions[row][1]);
            let least = if failures[row].is_some() { side.max(LEAST_FAILURE) } else { side };
            raster.fill([across; 2], [up; 2], least, paint);
        }
    }
    panel.marks.extend((rows.len() > MOST_DOTS).then_some(Mark::Image(raster)));
    Ok(panel)
}
