//! The frames of an animated crypt, all on the same axes.

use super::canvas::{Figure, GREY, INK, Key, Panel, Pen, extent};
use super::course::{Course, STEADY};
use super::family::Family;
use super::magnify::{magnified, resting_shape};
use super::profile::{along, close_panel, colour_bar, mirrored, paint_shape, shape_panel, shown_column};
use super::rows::Rows;
use super::{PlotOptions, labels};
use crate::store::names::STEADY_SHAPE;
use crate::{Error, Result};

const MOST_FRAMES: usize = 150;
const FIRST_FRAME: Pen = Pen::dotted(GREY);

pub(super) fn frames(rows: &Rows, options: &PlotOptions, notes: &mut Vec<String>) -> Result<Vec<Figure>> {
    if !rows.has(&["s"]) || rows.has(&["cell"]) {
        return Err(Error::Input(
            "a .gif animates profiles over time, such as the frames of `solve` or the shapes of `evolve`; \
             draw this table as .png or .svg"
                .into(),
        ));
    }
    let shown = shown_column(rows, options);
    let magnified = magnified(rows)?;
    let rows = &magnified.as_ref().map_or(Ok(rows.clone()), |(table, _)| Rows::all(table))?;
    let mut family = Family::of(rows)?;
    if family.members.len() > MOST_FRAMES {
        notes.push(format!("showing {MOST_FRAMES} of the {} frames", family.members.len()));
        family.thin(MOST_FRAMES);
    }
    let bar = colour_bar(rows, shown)?;
    let mut facts = rows.facts();
    facts.extend(magnified.iter().map(|(_, fact)| fact.clone()));
    let course = Course::of(&family, options)?;
    let blank_shape = rows.has(&["x", "y"]).then(|| shape_panel(rows)).transpose()?;
    let blank_profile =
        close_panel(rows, shown, if course.is_some() { Course::PANEL } else { [320.0, Panel::LARGE[1]] })?;
    let copy = |blank: &Panel| Panel {
        title: blank.title.clone(),
        ..Panel::new(blank.x.clone(), blank.y.clone(), blank.size)
    };
    let (low, high) = extent(family.levels.values.iter().copied()).unwrap_or_default();
    let last_digit = if high > low { 10f64.powf((high - low).log10().floor() - 2.0) } else { 1e-6 };
    let title = if family.levels.name == "t" { "The crypt in time" } else { "A family of crypts" };
    let title = course.as_ref().map_or(title, Course::title);
    let first = &family.members[0].1;

    let frame = |(tag, member): &(f64, Rows)| {
        let mut figure = Figure { facts: facts.clone(), ..Figure::new(title) };
        let mut profile = copy(&blank_profile);
        // The first frame of a recovery is already injured.
        let pen = if rows.has(&STEADY_SHAPE) { STEADY } else { FIRST_FRAME };
        if !rows.has(&STEADY_SHAPE) {
            profile.line(along(first, shown)?, pen);
            figure.explain(Key::Line(pen), "first frame");
        }
        profile.line(along(member, shown)?, Pen::solid(INK));
        let mut blocks =
            vec![Vec::from_iter(course.iter().map(|course| course.panel(&mut figure, Some(*tag))))];
        blocks[0].push(profile);
        if let Some(mut shape) = blank_shape.as_ref().map(copy) {
            let (rest, name) = resting_shape(first)?;
            paint_shape(&mut shape, member, shown, bar.clone())?;
            shape.line(mirrored(&rest), pen);
            figure.explain(Key::Line(pen), name);
            blocks.insert(0, vec![shape]);
        }
        blocks[0][0].title = labels::setting(&family.levels, (tag / last_digit).round() * last_digit);
        if course.is_some() {
            blocks.into_iter().for_each(|panels| figure.add_block(1, panels));
        } else {
            figure.add_block(2, blocks.into_iter().flatten().collect());
        }
        Ok(figure)
    };
    family.members.iter().map(frame).collect()
}
