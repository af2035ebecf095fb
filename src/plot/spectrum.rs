//! Eigenvalues in the complex plane.

use super::canvas::{Axis, BLUE, Dot, Figure, GREY, Key, Mark, Panel, Pen, Position, RED, Shape, WHITE};
use super::labels::label;
use super::rows::Rows;
use crate::Result;

pub(super) fn figure(rows: &Rows, notes: &mut Vec<String>) -> Result<Figure> {
    if let Some(levels) = rows.parameters().iter().find(|levels| levels.values.len() > 1) {
        notes.push(format!(
            "these are the spectra of several states; pick one with {}",
            super::slice::slice_option(&levels.name, "VALUE")
        ));
    }
    let mut figure = Figure { facts: rows.facts(), ..Figure::new("The rightmost eigenvalues") };
    let panel = panel(&mut figure, rows, Panel::LARGE)?;
    figure.add_block(1, vec![panel]);
    Ok(figure)
}

pub(crate) fn panel(figure: &mut Figure, rows: &Rows, size: [f64; 2]) -> Result<Panel> {
    let upper_half = rows.positions("sigma_re", "sigma_im")?;
    let roots: Vec<Position> = upper_half.iter().flat_map(|&[re, im]| [[re, im], [re, -im]]).collect();
    let x = Axis::linear(label("sigma_re"), roots.iter().map(|root| root[0]).chain([0.0])).padded(0.1);
    let y = Axis::linear(label("sigma_im"), roots.iter().map(|root| root[1])).padded(0.1);
    let mut panel = Panel::new(x.clone(), y.clone(), size);
    panel.marks.push(Mark::Shade([[0.0, y.low], [x.high, y.high]], RED.towards(WHITE, 0.9)));
    panel.line(vec![[0.0, y.low], [0.0, y.high]], Pen::solid(GREY).width(0.7));
    panel.mark_zero();
    let (growing, decaying): (Vec<Position>, Vec<Position>) = roots.iter().partition(|root| root[0] > 0.0);
    let kinds = [
        (decaying, Dot::new(Shape::Circle, BLUE), "decays"),
        (growing, Dot::new(Shape::Square, RED), "grows"),
    ];
    for (positions, dot, meaning) in kinds.into_iter().filter(|(positions, ..)| !positions.is_empty()) {
        panel.dots(positions, dot);
        figure.explain(Key::Dot(dot), meaning);
    }
    Ok(panel)
}
