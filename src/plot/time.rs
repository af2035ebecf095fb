//! The paths of cells, and the recovery of a disturbed crypt.

use super::PlotOptions;
use super::canvas::{Axis, BLUE, Dot, Figure, GREY, Key, Panel, Pen, Ramp, Shape};
use super::labels::label;
use super::profile::{mirrored, shape_panel};
use super::rows::{Rows, spread};
use crate::Result;

const MOST_CELLS: usize = 40;

fn time_panel(rows: &Rows, shown: &str, size: [f64; 2]) -> Result<Panel> {
    Ok(Panel::new(Axis::linear(label("t"), rows.values("t")?), rows.axis(shown)?, size))
}

pub(super) fn cells(rows: &Rows, notes: &mut Vec<String>) -> Result<Figure> {
    let all_cells = rows.levels("cell")?.values;
    if all_cells.len() > MOST_CELLS {
        notes.push(format!("showing {MOST_CELLS} of the {} cells", all_cells.len()));
    }
    let cells = spread(&all_cells, MOST_CELLS);
    let mut figure = Figure { facts: rows.facts(), ..Figure::new("The paths of cells up the crypt") };
    let mut climb = time_panel(rows, "s", [420.0, Panel::LARGE[1]])?;
    let mut shape = rows.has(&["x", "y"]).then(|| shape_panel(rows)).transpose()?;
    if let Some(shape) = &mut shape {
        shape.line(mirrored(&rows.sorted_by("s")?.positions("x", "y")?), Pen::solid(GREY));
    }
    for (index, cell) in cells.iter().enumerate() {
        let path = rows.at("cell", *cell)?.sorted_by("t")?;
        let colour = Ramp::Family.at(index as f64 / (cells.len() - 1).max(1) as f64);
        let start = path.filter(|row| row == 0);
        let dot = Dot::new(Shape::Circle, colour);
        climb.line(path.positions("t", "s")?, Pen::solid(colour));
        if let Some(shape) = &mut shape {
            shape.dots(start.positions("x", "y")?, dot);
            figure.explain(Key::Dot(dot), "where a cell starts; its path has the same colour");
        }
    }
    figure.add_block(2, shape.into_iter().chain([climb]).collect());
    Ok(figure)
}

pub(super) fn recovery(rows: &Rows, options: &PlotOptions) -> Result<Figure> {
    let (shown, size) = match options.y.as_deref().or(options.color.as_deref()) {
        Some(name) => (vec![name], Panel::LARGE),
        None => (
            ["depth", "sloughing_rate", "distance"].into_iter().filter(|name| rows.has(&[name])).collect(),
            [520.0, 150.0],
        ),
    };
    let mut panels = Vec::new();
    for (index, name) in shown.iter().enumerate() {
        let mut panel = time_panel(rows, name, size)?;
        if index + 1 < shown.len() {
            panel.x = panel.x.unlabelled();
        }
        let positions = rows.positions("t", name)?;
        if positions.len() == 1 {
            panel.dots(positions.clone(), Dot::small(BLUE));
        }
        panel.line(positions, Pen::solid(BLUE));
        panels.push(panel);
    }
    let mut figure = Figure { facts: rows.facts(), ..Figure::new("The crypt after a disturbance") };
    figure.add_block(1, panels);
    Ok(figure)
}
