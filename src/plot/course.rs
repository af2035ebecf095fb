//! The course of a development or a recovery: the results that its frames carry, against time.

use super::PlotOptions;
use super::canvas::{Axis, BLUE, Dot, Figure, GREY, INK, Key, Mark, Paint, Panel, Pen, Position, Rgb, Shape};
use super::family::Family;
use super::labels::label;
use super::magnify::{magnified, resting_shape};
use super::profile::{along, close_panel, mirrored, shape_panel, shown_column};
use super::rows::Rows;
use crate::Result;
use crate::store::names::STEADY_SHAPE;

pub(super) const STEADY: Pen = Pen::dashed(INK).width(1.0);
const DOSE: Rgb = Rgb::hex(0xe4e4e4);
const MOST_SHAPES: usize = 9;
/// A GIF has only greys and one ramp, so the lines differ in their dashes.
const PENS: [Pen; 2] = [Pen::solid(INK), Pen::dashed(INK)];

pub(super) struct Course {
    /// Each result with its value in every frame.
    lines: Vec<(&'static str, Vec<Position>)>,
    /// The times between which a treatment or an injury acts.
    doses: Vec<[f64; 2]>,
    is_recovery: bool,
}

/// A column that is the same all along each frame, against time.
fn series(family: &Family, name: &str) -> Result<Vec<Position>> {
    family.members.iter().map(|(t, frame)| Ok([*t, frame.values(name)?[0]])).collect()
}

impl Course {
    /// Two of these, one above the other, are as tall as a shape.
    pub const PANEL: [f64; 2] = [300.0, Panel::SMALL[1]];

    /// None unless the family is the frames of one of the two jobs.
    pub fn of(family: &Family, options: &PlotOptions) -> Result<Option<Self>> {
        let first = &family.members[0].1;
        let names = [&["depth", "length"][..], &["distance"]].into_iter().find(|names| first.has(names));
        let Some(names) = names.filter(|_| family.levels.name == "t" && first.has(&["x", "y", "depth"]))
        else {
            return Ok(None);
        };
        let lines = names.iter().map(|name| Ok((*name, series(family, name)?))).collect::<Result<_>>()?;
        let doses = super::record::doses(options).unwrap_or_default();
        Ok(Some(Self { lines, doses, is_recovery: first.has(&["distance"]) }))
    }

    /// A panel that holds these lines, and is empty but for the doses.
    fn panel_for<'a>(&self, name: String, positions: impl Iterator<Item = &'a Position> + Clone) -> Panel {
        let [times, values] = [0, 1].map(|axis| positions.clone().map(move |position| position[axis]));
        let mut panel =
            Panel::new(Axis::linear(label("t"), times), Axis::linear(name, values).padded(0.06), Self::PANEL);
        let low = panel.y.low;
        let high = panel.y.high;
        panel
            .marks
            .extend(self.doses.iter().map(|[from, to]| Mark::Shade([[*from, low], [*to, high]], DOSE)));
        panel
    }

    fn shows_length(&self) -> bool {
        self.lines.len() > 1
    }

    pub fn title(&self) -> &'static str {
        if self.is_recovery { "The crypt after a disturbance" } else { "From flat tissue to a crypt" }
    }

    /// With a dot on each line at the time `now`.
    pub fn panel(&self, figure: &mut Figure, now: Option<f64>) -> Panel {
        let name = Vec::from_iter(self.lines.iter().map(|(name, _)| label(name))).join(" and ");
        let mut panel = self.panel_for(name, self.lines.iter().flat_map(|(_, line)| line));
        for ((name, line), pen) in self.lines.iter().zip(PENS) {
            if let Some(now) = now {
                panel.line(line.clone(), pen.coloured(GREY).width(0.8));
                panel.dots(
                    line.iter().copied().filter(|[t, _]| *t == now).collect(),
                    Dot::new(Shape::Circle, INK),
                );
            }
            panel.line(line.iter().copied().filter(|[t, _]| now.is_none_or(|now| *t <= now)).collect(), pen);
            if self.shows_length() {
                figure.explain(Key::Line(pen), label(name));
            }
        }
        if !self.doses.is_empty() {
            figure.explain(Key::Area(Paint::flat(DOSE)), "dose or injury");
        }
        panel
    }

    /// Some of the shapes, the results against time, and profiles.
    pub fn figure(&self, rows: &Rows, options: &PlotOptions) -> Result<Figure> {
        let mut figure = Figure { facts: rows.facts(), ..Figure::new(self.title()) };
        let magnified = magnified(rows)?;
        let rows = &magnified.as_ref().map_or(Ok(rows.clone()), |(table, _)| Rows::all(table))?;
        figure.facts.extend(magnified.iter().map(|(_, fact)| fact.clone()));
        let mut family = Family::of(rows)?;
        let mut panels = vec![self.panel(&mut figure, None)];
        let others = ["depth", "sloughing_rate"].into_iter().skip(usize::from(self.shows_length()));
        for name in others.filter(|name| rows.has(&[name])) {
            let line = series(&family, name)?;
            let mut panel = self.panel_for(label(name), line.iter());
            panel.line(line, Pen::solid(BLUE));
            panels.push(panel);
        }

        family.thin(MOST_SHAPES);
        let times = rows.values("t")?;
        let rows = &rows.filter(|row| family.levels.values.contains(&times[row]));
        let mut shapes = shape_panel(rows)?;
        shapes.bar =
            family.draw(&mut figure, &mut shapes, |rows| Ok(mirrored(&rows.positions("x", "y")?)))?;
        if rows.has(&STEADY_SHAPE) {
            let (steady, name) = resting_shape(&family.members[0].1)?;
            shapes.line(mirrored(&steady), STEADY);
            figure.explain(Key::Line(STEADY), name);
        }
        let shown = shown_column(rows, options);
        let filler = (panels.len() % 2 == 0 && rows.has(&["nx", "ny", "theta"])).then_some(if shown == "n" {
            "g"
        } else {
            "n"
        });
        for name in [shown].into_iter().chain(filler) {
            let mut profiles = close_panel(rows, name, Self::PANEL)?;
            family.draw(&mut figure, &mut profiles, |rows| along(rows, name))?;
            panels.push(profiles);
        }
        figure.add_block(1, vec![shapes]);
        figure.add_block(2, panels);
        Ok(figure)
    }
}
