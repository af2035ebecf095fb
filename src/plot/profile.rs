//! Profiles along the rod: one crypt, a family of them, or one that changes in time.

use super::PlotOptions;
use super::canvas::{
    Axis, BLUE, ColourBar, Figure, GREEN, GREY, Key, Mark, ORANGE, PURPLE, Panel, Pen, Position, Ramp, extent,
};
use super::course::Course;
use super::family::Family;
use super::labels::{self, label};
use super::rows::Rows;
use crate::Result;
use crate::model::sampling::SENSED_STRESS;

const MOST_MEMBERS: usize = 40;
const MOST_TIMES: usize = 11;

/// A half profile with its mirror image before it.
pub(crate) fn mirrored(half: &[Position]) -> Vec<Position> {
    half.iter().rev().map(|&[x, y]| [-x, y]).chain(half.iter().copied()).collect()
}

/// An empty panel that holds these shapes and their mirror images, with x and y to the same scale.
pub(crate) fn shape_panel(rows: &Rows) -> Result<Panel> {
    let x = Axis::linear(label("x"), rows.values("x")?.into_iter().flat_map(|x| [x, -x])).padded(0.06);
    let y = Axis::linear(label("y"), rows.values("y")?).padded(0.04);
    let spans = [x.high - x.low, y.high - y.low];
    let height = Panel::LARGE[1];
    let width = (height * spans[0] / spans[1]).clamp(170.0, height).round();
    let per_point = (spans[0] / width).max(spans[1] / height);
    let fit = |axis: Axis, points: f64, span: f64| axis.padded(0.5 * (per_point * points / span - 1.0));
    Ok(Panel::new(fit(x, width, spans[0]), fit(y, height, spans[1]), [width, height]))
}

/// An empty panel for a column against s. The growth rate is shown across the whole crypt.
pub(crate) fn along_panel(rows: &Rows, shown: &str, size: [f64; 2]) -> Result<Panel> {
    let s = rows.values("s")?.into_iter().flat_map(|s| [s, if shown == "g" { -s } else { s }]);
    let mut panel = Panel::new(Axis::linear(label("s"), s), rows.axis(shown)?, size);
    panel.mark_zero();
    Ok(panel)
}

/// As [`along_panel`], but without the long stretch of a deep crypt on which growth is constant.
pub(super) fn close_panel(rows: &Rows, shown: &str, size: [f64; 2]) -> Result<Panel> {
    let mut panel = along_panel(rows, shown, size)?;
    let visible = 0.005 * (panel.y.high - panel.y.low);
    let mut reach = 0.0_f64;
    for (_, member) in Family::of(rows)?.members {
        let positions = member.positions("s", shown)?;
        let at_top = positions.last().map_or(f64::NAN, |[_, value]| *value);
        reach = reach.max(
            positions.iter().rfind(|[_, value]| (value - at_top).abs() > visible).map_or(0.0, |[s, _]| *s),
        );
    }
    if shown == "g" && reach > 0.0 && 3.0 * reach < panel.x.high {
        panel.x = Axis::linear(format!("{}, near the base", label("s")), [-1.6 * reach, 1.6 * reach]);
    }
    Ok(panel)
}

/// The line of one profile in a panel from [`along_panel`].
pub(crate) fn along(rows: &Rows, shown: &str) -> Result<Vec<Position>> {
    rows.positions("s", shown).map(|positions| mirrored(&positions))
}

pub(super) fn colour_bar(rows: &Rows, shown: &str) -> Result<ColourBar> {
    Ok(ColourBar::new(rows.tight_axis(shown)?, Ramp::Rising))
}

/// Draws one crypt into a panel from [`shape_panel`], coloured by a column.
pub(super) fn paint_shape(panel: &mut Panel, rows: &Rows, shown: &str, bar: ColourBar) -> Result<()> {
    let colours =
        Vec::from_iter(rows.values(shown)?.into_iter().map(|value| bar.colour(value).unwrap_or(GREY)));
    let both_sides = colours.iter().rev().chain(&colours).copied();
    panel
        .marks
        .push(Mark::Ribbon(mirrored(&rows.positions("x", "y")?).into_iter().zip(both_sides).collect()));
    panel.bar = Some(bar);
    Ok(())
}

/// The column asked for, and otherwise the growth rate or the nearest thing to it.
pub(super) fn shown_column<'a>(rows: &Rows, options: &'a PlotOptions) -> &'a str {
    let usual = ["g", "gamma", "velocity", "y"].into_iter().find(|name| rows.has(&[name]));
    options.color.as_deref().or(options.y.as_deref()).or(usual).unwrap_or("g")
}

pub(super) fn figure(rows: &Rows, options: &PlotOptions, notes: &mut Vec<String>) -> Result<Figure> {
    let shown = shown_column(rows, options);
    let mut family = Family::of(rows)?;
    let count = family.members.len();
    let in_time = family.levels.name == "t";
    if count == 1 {
        return single(rows, shown);
    }
    if let Some(course) = Course::of(&family, options)? {
        return course.figure(rows, options);
    }
    let most = if in_time { MOST_TIMES } else { MOST_MEMBERS };
    if count > most {
        family.thin(most);
        let remedy = if in_time {
            "a .gif shows them in motion".into()
        } else {
            format!("pick some with {}", super::slice::slice_option("NAME", "VALUE"))
        };
        notes.push(format!("showing {most} of the {count} profiles; {remedy}"));
    }
    let title = if in_time { "The crypt in time" } else { "Profiles along the crypt" };
    let mut figure = Figure { facts: rows.facts(), ..Figure::new(title) };
    let mut panels = Vec::new();
    if rows.has(&["x", "y"]) {
        let mut shapes = shape_panel(rows)?;
        family.draw(&mut figure, &mut shapes, |rows| Ok(mirrored(&rows.positions("x", "y")?)))?;
        panels.push(shapes);
    }
    let mut profiles = close_panel(rows, shown, [340.0, Panel::LARGE[1]])?;
    profiles.bar = family.draw(&mut figure, &mut profiles, |rows| along(rows, shown))?;
    panels.push(profiles);
    if let Some((t, last)) = family.members.last().filter(|_| in_time && rows.has(&["x", "y"])) {
        let mut shape = Panel { title: labels::setting(&family.levels, *t), ..shape_panel(rows)? };
        paint_shape(&mut shape, last, shown, colour_bar(last, shown)?)?;
        panels.push(shape);
    }
    figure.add_block(3, panels);
    Ok(figure)
}

fn single(rows: &Rows, shown: &str) -> Result<Figure> {
    let has_shape = rows.has(&["x", "y"]);
    // A crypt in time has a flow too, but no history of its material.
    let is_steady =
        rows.has(&["velocity"]) && !rows.has(&["t"]) && (rows.has(&["gamma"]) || rows.has(&["l"]));
    let title = match (has_shape, is_steady) {
        (true, true) => "The steady crypt",
        (true, false) => "The shape of the crypt",
        (false, _) => "Growth on a line",
    };
    let mut figure = Figure { facts: rows.facts(), ..Figure::new(title) };
    if has_shape {
        let mut shape = shape_panel(rows)?;
        paint_shape(&mut shape, rows, shown, colour_bar(rows, shown)?)?;
        figure.add_block(1, vec![shape]);
    }
    let has_values = |name: &&str| *name != shown && rows.values(name).ok().and_then(extent).is_some();
    let usual: &[&str] =
        if has_shape { &["g", "n", "velocity", "m", "gamma"] } else { &["g", "n", "gamma", "s0"] };
    let mut panels = Vec::new();
    for name in [shown].into_iter().chain(usual.iter().copied().filter(has_values)).take(4) {
        let mut panel = close_panel(rows, name, Panel::SMALL)?;
        if name == "g" && rows.has(&["wnt"]) {
            panel.y =
                Axis::linear(label("g"), [rows.values("g")?, rows.values("wnt")?].concat()).padded(0.05);
            panel.line(along(rows, "wnt")?, Pen::dashed(GREY));
            figure.explain(Key::Line(Pen::dashed(GREY)), label("wnt"));
        }
        panel.line(along(rows, name)?, Pen::solid(BLUE));
        if name == "n" && rows.has(&[SENSED_STRESS]) {
            add_line(&mut figure, &mut panel, rows, SENSED_STRESS, Pen::dashed(ORANGE))?;
        }
        panels.push(panel);
    }
    panels.extend(material_panels(&mut figure, rows)?);
    figure.add_block(if panels.len() > 4 { 3 } else { 2 }, panels);
    Ok(figure)
}

/// A further line in a panel, whose axis is widened to hold it.
fn add_line(figure: &mut Figure, panel: &mut Panel, rows: &Rows, name: &str, pen: Pen) -> Result<()> {
    let own = rows.axis(name)?;
    panel.y = Axis::linear(&panel.y.label, [panel.y.low, panel.y.high, own.low, own.high]);
    panel.line(along(rows, name)?, pen);
    figure.explain(Key::Line(pen), label(name));
    Ok(())
}

/// The profiles that are set. The two that are factors share a panel.
fn material_panels(figure: &mut Figure, rows: &Rows) -> Result<Vec<Panel>> {
    let own = rows.parameters();
    let is_set = |name: &str| rows.has(&[name]) && own.iter().all(|levels| levels.name != name);
    let factors = [("stiffness", Pen::solid(GREEN)), ("attachment", Pen::dashed(PURPLE))];
    let factors = Vec::from_iter(factors.into_iter().filter(|(name, _)| is_set(name)));
    let mut panels = Vec::new();
    if let Some((first, _)) = factors.first() {
        let mut panel = along_panel(rows, first, Panel::SMALL)?;
        factors.iter().try_for_each(|(name, pen)| add_line(figure, &mut panel, rows, name, *pen))?;
        if factors.len() > 1 {
            panel.y.label = "material  $E$, $K$".into();
        }
        panels.push(panel);
    }
    if is_set("curvature") {
        let mut panel = along_panel(rows, "curvature", Panel::SMALL)?;
        panel.line(along(rows, "curvature")?, Pen::solid(BLUE));
        panels.push(panel);
    }
    Ok(panels)
}
