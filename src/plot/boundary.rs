//! Boundaries in the plane of two parameters, alone or over a map.

use super::branch::{curve_axis, event_name};
use super::canvas::{BLUE, Dot, Figure, INK, Key, Mark, PALETTE, Paint, Panel, Pen, Position, Rgb, WHITE};
use super::rows::Rows;
use super::shading::PALE_BLUE;
use super::slice::typed_value;
use super::{PlotOptions, record};
use crate::{Column, Error, Result, Table};

/// The event that a table is the boundary of, if it says.
fn event(rows: &Rows) -> &'static str {
    rows.names_in("event").into_iter().find(|event| !event.is_empty()).unwrap_or("")
}

fn pen(event: &str) -> Pen {
    match event {
        "fold" => Pen::dashed(Rgb::hex(0x5e2a84)),
        "sloughing" => Pen::dashed(BLUE),
        "backflow" => Pen::dashed(Rgb::hex(0x8c4a00)),
        "bimodal" => Pen::dotted(INK),
        _ => Pen::solid(INK),
    }
    .width(2.0)
}

fn draw(panel: &mut Panel, rows: &Rows, [x, y]: [&str; 2], pen: Pen) -> Result<()> {
    for piece in rows.runs("curve", |last, next| last == next)? {
        let positions: Vec<Position> = piece.positions(x, y)?;
        if positions.len() == 1 {
            panel.dots(positions.clone(), Dot::small(INK));
        }
        // A white edge keeps the curve visible over any colour.
        panel.line(positions.clone(), Pen::solid(WHITE).width(3.6));
        panel.line(positions, pen);
    }
    Ok(())
}

/// Shades the side of each curve on which the nearest of some stable points lies.
fn mark_stable_side(
    figure: &mut Figure,
    panel: &mut Panel,
    rows: &Rows,
    axes: [&str; 2],
    stable: &[Table],
) -> Result<()> {
    let mut points = Vec::new();
    for table in stable {
        let own = Rows::all(table)?;
        if own.has(&axes) && conflict(&own, rows, axes).is_none() {
            points.extend(own.positions(axes[0], axes[1])?);
        }
    }
    for piece in rows.runs("curve", |last, next| last == next)? {
        let positions = piece.positions(axes[0], axes[1])?;
        let towards = |from: Position, to: Position| {
            [panel.x.share(to[0]) - panel.x.share(from[0]), panel.y.share(to[1]) - panel.y.share(from[1])]
        };
        // The points were placed beside the middle of their curve.
        let middle = positions.len() / 2;
        let along =
            towards(positions[middle.saturating_sub(1)], positions[(middle + 1).min(positions.len() - 1)]);
        let offsets = points.iter().map(|point| towards(positions[middle], *point));
        let beside = offsets.filter(|[across, up]| (*across == 0.0) != (*up == 0.0));
        let leftness: f64 =
            beside.map(|[across, up]| (along[0] * up - along[1] * across) / across.hypot(up)).sum();
        if leftness.is_normal() {
            panel.marks.insert(0, Mark::Fringe(positions, leftness, PALE_BLUE));
            figure.explain(Key::Area(Paint::flat(PALE_BLUE)), "the stable side");
        }
    }
    Ok(())
}

/// The boundaries in a table: one for each value of a further parameter, such as the length.
fn planes<'a>(rows: Rows<'a>, axes: [&str; 2]) -> Result<Vec<Rows<'a>>> {
    let is_further = |levels: &Column| levels.values.len() > 1 && !axes.contains(&levels.name.as_str());
    let Some(levels) = rows.parameters().into_iter().find(is_further) else { return Ok(vec![rows]) };
    if levels.values.len() > PALETTE.len() {
        return Err(Error::Input(format!(
            "a boundary does not belong on this picture: it varies in {}, but the axes are {} and {}",
            levels.name, axes[0], axes[1]
        )));
    }
    let parts = levels.values.iter().map(|value| planes(rows.at(&levels.name, *value)?, axes));
    Ok(parts.collect::<Result<Vec<_>>>()?.concat())
}

pub(super) fn figure(rows: &Rows, options: &PlotOptions, notes: &mut Vec<String>) -> Result<Figure> {
    let mut parameters = rows.parameters();
    // A further parameter has fewer values than the two along which the curves run.
    let mut counts = Vec::from_iter(parameters.iter().map(|levels| levels.values.len()));
    counts.sort_unstable();
    let least = counts.iter().rev().nth(1).map_or(2, |count| 2.max(*count));
    parameters.sort_by_key(|levels| levels.values.len() < least);
    let asked = |name: &&str| [&options.x, &options.y].iter().any(|axis| axis.as_deref() == Some(*name));
    let mut others = parameters.iter().map(|levels| levels.name.as_str()).filter(|name| !asked(name));
    let [Some(x), Some(y)] = [&options.x, &options.y].map(|axis| axis.as_deref().or_else(|| others.next()))
    else {
        return Err(Error::Input("a boundary needs two columns of parameters, such as k and phi".into()));
    };
    let axes = [x, y];
    let mut boundaries = planes(rows.clone(), axes)?;
    for table in &options.overlays {
        boundaries.extend(
            checked_overlay(table, axes, notes)?
                .map(|rows| planes(rows, axes))
                .transpose()?
                .unwrap_or_default(),
        );
    }
    let facts = Vec::from_iter(boundaries.iter().map(Rows::facts));
    let is_shared = |fact: &&String| facts.iter().all(|own| own.contains(fact));
    let mut figure = Figure {
        facts: facts[0].iter().filter(is_shared).cloned().collect(),
        ..Figure::new("Boundaries of the steady crypt")
    };
    let axis = |name: &str| {
        let values = boundaries.iter().map(|rows| rows.values(name)).collect::<Result<Vec<_>>>()?.concat();
        Ok::<_, Error>(
            record::searched_axis(options, name, &values).unwrap_or_else(|| curve_axis(name, &values)),
        )
    };
    let mut panel = Panel::new(axis(x)?, axis(y)?, Panel::LARGE);
    for (rows, own_facts) in boundaries.iter().zip(&facts) {
        let own = Vec::from_iter(own_facts.iter().filter(|fact| !is_shared(fact)).map(String::as_str));
        let first_alike = facts.iter().position(|other| other == own_facts).unwrap_or(0);
        let pen = if own.is_empty() {
            pen(event(rows))
        } else {
            pen(event(rows)).coloured(PALETTE[first_alike % PALETTE.len()])
        };
        draw(&mut panel, rows, axes, pen)?;
        figure.explain(Key::Line(pen), [&[event_name(event(rows))], &own[..]].concat().join(", "));
    }
    for rows in boundaries.iter().filter(|rows| event(rows) == "hopf") {
        mark_stable_side(&mut figure, &mut panel, rows, axes, &options.stable_points)?;
    }
    figure.add_block(1, vec![panel]);
    Ok(figure)
}

/// `None` if it is empty.
fn checked_overlay<'a>(
    table: &'a Table,
    axes: [&str; 2],
    notes: &mut Vec<String>,
) -> Result<Option<Rows<'a>>> {
    let rows = Rows::all(table)?;
    if rows.len() == 0 {
        notes.push("an overlay has no rows, so that boundary is not drawn".into());
        return Ok(None);
    }
    if !rows.has(&["curve", axes[0], axes[1]]) {
        return Err(Error::Input(format!(
            "an overlay must be a result of `cryptrod boundary`, with the columns curve, {} and {}",
            axes[0], axes[1]
        )));
    }
    Ok(Some(rows))
}

/// Draws each boundary over those panels whose other parameters are the ones that it was found at.
pub(super) fn overlay(
    figure: &mut Figure,
    panels: &mut [(&mut Panel, &Rows)],
    axes: [&str; 2],
    overlays: &[Table],
    notes: &mut Vec<String>,
) -> Result<()> {
    for table in overlays {
        let Some(rows) = checked_overlay(table, axes, notes)? else { continue };
        let mut conflicts = Vec::new();
        for (panel, under) in panels.iter_mut() {
            match conflict(&rows, under, axes) {
                Some(conflict) => conflicts.push(conflict),
                None => {
                    draw(panel, &rows, axes, pen(event(&rows)))?;
                    figure.explain(Key::Line(pen(event(&rows))), event_name(event(&rows)));
                }
            }
        }
        if conflicts.len() == panels.len() {
            return Err(Error::Input(format!(
                "an overlay does not belong on this picture: {}",
                conflicts[0]
            )));
        }
    }
    Ok(())
}

/// Why a boundary does not lie in the plane of a panel.
fn conflict(boundary: &Rows, under: &Rows, axes: [&str; 2]) -> Option<String> {
    let mut off_the_axes =
        boundary.parameters().into_iter().filter(|levels| !axes.contains(&levels.name.as_str()));
    off_the_axes.find_map(|levels| {
        let name = &levels.name;
        match (&levels.values[..], &under.levels(name).ok()?.values[..]) {
            ([_, _, ..], _) => {
                Some(format!("it varies in {name}, but the axes are {} and {}", axes[0], axes[1]))
            }
            (&[own], &[other]) if (own - other).abs() > 1e-4 * own.abs() => {
                let [own, other] = [own, other].map(|value| typed_value(&levels, value));
                Some(format!("it was found at {name} = {own}, but the picture is at {name} = {other}"))
            }
            _ => None,
        }
    })
}
