//! A change of shape that is too small to see, made larger.

use super::canvas::Position;
use super::family::Family;
use super::rows::Rows;
use crate::store::names::STEADY_SHAPE;
use crate::{Result, Table};

/// A smaller movement than this share of the crypt's height is magnified to it, unless it is only the solver's noise.
const VISIBLE_MOVEMENT: f64 = 0.1;
const MOST_MAGNIFICATION: f64 = 1e4;

/// The shape from which the frames move, and its name: the steady one if they have it, and else the first.
pub(super) fn resting_shape(first: &Rows) -> Result<(Vec<Position>, &'static str)> {
    let ([x, y], name) =
        if first.has(&STEADY_SHAPE) { (STEADY_SHAPE, "steady shape") } else { (["x", "y"], "first frame") };
    Ok((first.positions(x, y)?, name))
}

/// The frames with their change of shape made large enough to see, and the fact that says so, if they need that.
pub(super) fn magnified(rows: &Rows) -> Result<Option<(Table, String)>> {
    let members = Family::of(rows)?.members;
    let samples = members[0].1.len();
    if !rows.has(&["x", "y"]) || members.iter().any(|(_, member)| member.len() != samples) {
        return Ok(None);
    }
    let positions = rows.positions("x", "y")?;
    let (rest, _) = resting_shape(&members[0].1)?;
    let height = positions.iter().map(|[_, y]| y.abs()).fold(0.0, f64::max);
    let moves = positions.iter().zip(rest.iter().cycle());
    let movement = moves.map(|(now, rest)| (now[0] - rest[0]).hypot(now[1] - rest[1])).fold(0.0, f64::max);
    let wanted = VISIBLE_MOVEMENT * height / movement;
    if !(2.0..=MOST_MAGNIFICATION).contains(&wanted) {
        return Ok(None);
    }
    let decade = 10f64.powf(wanted.log10().floor());
    let factor = decade * (wanted / decade).floor();
    let mut table = rows.to_table()?;
    for column in &mut table.columns {
        let Some(axis) = ["x", "y"].iter().position(|name| *name == column.name) else { continue };
        for (value, rest) in column.values.iter_mut().zip(rest.iter().cycle()) {
            *value = rest[axis] + factor * (*value - rest[axis]);
        }
    }
    Ok(Some((table, format!("movement magnified {factor} times"))))
}
