//! The bifurcation diagram of a branch.

use super::canvas::{
    Axis, BLUE, Dot, Figure, GREEN, GREY, Key, ORANGE, PURPLE, Panel, Pen, RED, Shape, extent,
};
use super::rows::Rows;
use super::{PlotOptions, labels, lines};
use crate::{Error, Result};

pub(crate) const EVENTS: [(&str, &str, Dot); 5] = [
    ("fold", "fold", Dot::new(Shape::Circle, ORANGE)),
    ("hopf", "Hopf bifurcation", Dot::new(Shape::Diamond, RED)),
    ("sloughing", "onset of sloughing", Dot::new(Shape::Square, PURPLE)),
    ("bimodal", "onset of bimodal growth", Dot::new(Shape::Triangle, GREEN)),
    ("backflow", "onset of backflow", Dot::new(Shape::Square, ORANGE)),
];

pub(super) fn event_name(event: &str) -> &'static str {
    EVENTS.iter().find(|(name, ..)| *name == event).map_or("boundary", |(_, words, _)| words)
}

/// An axis for values along a curve, whose spacing says nothing of the scale that suits them.
pub(crate) fn curve_axis(name: &str, values: &[f64]) -> Axis {
    let values = values.iter().copied();
    let least_ratio = if name == "k" { 10.0 } else { 100.0 };
    let wide = extent(values.clone()).is_some_and(|(low, high)| low > 0.0 && high >= least_ratio * low);
    let label = labels::sweep_label(name);
    if wide && name != "phi" { Axis::log(label, values) } else { Axis::linear(label, values) }.padded(0.04)
}

pub(super) fn figure(rows: &Rows, options: &PlotOptions) -> Result<Figure> {
    let parameters = rows.parameters();
    let varied = parameters.iter().rev().max_by_key(|levels| levels.values.len()).map(|levels| &levels.name);
    let x = (options.x.as_ref().or(varied))
        .ok_or_else(|| Error::Input("a branch needs a column of the parameter that varies".into()))?;
    let (shown, size) = match options.y.as_deref().or(options.color.as_deref()) {
        Some(name) => (vec![name], Panel::LARGE),
        None => (vec!["depth", "sloughing_rate"], Panel::MEDIUM),
    };
    let mut figure = Figure { facts: rows.facts(), ..Figure::new("A branch of steady crypts") };
    let mut panels: Vec<Panel> =
        shown.iter().map(|y| panel(&mut figure, rows, [x, y], size)).collect::<Result<_>>()?;
    if let Some(close) = around_folds(rows, x, &panels[0].x)? {
        for y in &shown {
            panels.push(Panel {
                title: "Around the folds".into(),
                ..panel(&mut figure, &close, [x, y], size)?
            });
        }
    }
    figure.add_block(2, panels);
    Ok(figure)
}

/// The stretch on which states coexist, with some of the branch on either side, if that is too narrow to make out.
fn around_folds<'a>(rows: &Rows<'a>, x: &str, axis: &Axis) -> Result<Option<Rows<'a>>> {
    const NARROW: f64 = 0.1;
    let values = rows.values(x)?;
    let events = rows.names_in("event");
    let folds = values.iter().zip(&events).filter(|(_, event)| **event == "fold").map(|(value, _)| *value);
    let is_narrow = |(low, high): &(f64, f64)| low < high && axis.share(*high) - axis.share(*low) < NARROW;
    Ok(extent(folds)
        .filter(is_narrow)
        .map(|(low, high)| rows.filter(|row| (2.0 * low - high..=2.0 * high - low).contains(&values[row]))))
}

/// One column along the branch: solid where it is stable and dashed where it is not.
pub(crate) fn panel(figure: &mut Figure, rows: &Rows, [x, y]: [&str; 2], size: [f64; 2]) -> Result<Panel> {
    let mut panel = Panel::new(curve_axis(x, &rows.values(x)?), rows.axis(y)?, size);
    panel.mark_zero();
    let positions = rows.positions(x, y)?;
    let events = rows.names_in("event");
    let unstable = rows.values("n_unstable").unwrap_or_else(|_| vec![f64::NAN; rows.len()]);
    // At a fold or a Hopf point the count could go either way, so the other end of the step decides.
    let is_unstable = |step: usize| {
        let ends = [step, step + 1].into_iter().filter(|end| !matches!(events[*end], "fold" | "hopf"));
        ends.map(|end| unstable[end]).filter(|count| !count.is_nan()).map(|count| count > 0.0).max()
    };
    let steps = Vec::from_iter(0..rows.len().saturating_sub(1));
    for run in steps.chunk_by(|a, b| is_unstable(*a) == is_unstable(*b)) {
        let (pen, meaning) = match is_unstable(run[0]) {
            Some(false) => (Pen::solid(BLUE).width(2.2), "stable"),
            Some(true) => (Pen::dashed(RED).width(2.2), "unstable"),
            None if rows.has(&["n_unstable"]) => continue,
            None => (Pen::dotted(GREY), "stability not known"),
        };
        panel.line(positions[run[0]..=run[0] + run.len()].to_vec(), pen);
        figure.explain(Key::Line(pen), meaning);
    }
    if steps.is_empty() {
        panel.dots(positions.clone(), Dot::small(BLUE));
    }
    for (name, words, dot) in EVENTS.into_iter().filter(|(name, ..)| events.contains(name)) {
        let found = positions.iter().zip(&events).filter(|(_, event)| **event == name);
        panel.dots(found.map(|(position, _)| *position).collect(), dot);
        figure.explain(Key::Dot(dot), words);
    }
    lines::mark_failures(&mut panel, rows, x)?;
    lines::explain_crosses(figure, rows);
    Ok(panel)
}
