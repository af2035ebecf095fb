//! How the values of a column, and the points that failed, are coloured.

use std::f64::consts::PI;

use super::canvas::{
    Axis, BLUE, ColourBar, Dot, Figure, GREEN, GREY, INK, Key, ORANGE, PALETTE, PURPLE, Paint, RED, Ramp,
    Rgb, Shape, WHITE, is_drawable,
};
use super::derived::{BACKFLOW, INFLOW};
use super::labels;
use super::rows::{Rows, WIDE_RANGING};
use crate::{Column, Kind, Result, Status};

/// Columns whose sign is the first thing to see.
const SIGNED: &[&str] = &["sigma_re", "sloughing_rate", "velocity"];
pub(super) const PALE_BLUE: Rgb = Rgb::hex(0xa9cce8);
/// The scale of eigenvalues ends at this many times their median size, however many lie beyond.
const MOST_OVER_MEDIAN: f64 = 30.0;
const MAGENTA: Rgb = Rgb::hex(0xff2fb3);
/// A cell that is ok but empty, such as the time of buckling of a rod that stays flat.
pub(crate) const NO_VALUE: Paint = Paint::flat(Rgb::hex(0xeeeeee));

pub(crate) enum Shading {
    Bar(ColourBar),
    /// Each value with its name and colour.
    Classes(Vec<(f64, String, Rgb)>),
}

impl Shading {
    pub fn of(rows: &Rows, name: &str) -> Result<Self> {
        let column = rows.column(name)?;
        if column.kind != Kind::Real {
            let levels = rows.levels(name)?;
            if levels.values.len() <= PALETTE.len() {
                return Ok(Self::Classes(
                    levels.values.iter().enumerate().map(|(i, v)| class(&levels, i, *v)).collect(),
                ));
            }
        }
        Ok(Self::Bar(bar(column)))
    }

    pub fn colour(&self, value: f64) -> Option<Rgb> {
        match self {
            Self::Bar(bar) => bar.colour(value),
            Self::Classes(classes) => classes.iter().find(|class| class.0 == value).map(|class| class.2),
        }
    }

    /// Puts the classes in the legend, or else returns the bar for a panel to show.
    pub fn explain(&self, figure: &mut Figure) -> Option<ColourBar> {
        match self {
            Self::Bar(bar) => Some(bar.clone()),
            Self::Classes(classes) => {
                for (_, name, colour) in classes {
                    figure.explain(Key::Area(Paint::flat(*colour)), name);
                }
                None
            }
        }
    }
}

fn class(levels: &Column, index: usize, value: f64) -> (f64, String, Rgb) {
    let colour = match (levels.kind, levels.label(index)) {
        (_, Some("bimodal" | "realistic")) => GREEN,
        (_, Some("stable" | "base_peaked" | "stable, but not bimodal")) => PALE_BLUE,
        (_, Some("wnt_driven" | BACKFLOW)) => ORANGE.towards(WHITE, 0.25),
        (_, Some(INFLOW)) => ORANGE.towards(INK, 0.35),
        (_, Some("steady instability")) => PURPLE,
        (_, Some("oscillatory instability")) => RED.towards(INK, 0.12),
        (Kind::Flag, _) => [PALE_BLUE, BLUE][usize::from(value != 0.0)],
        _ => PALETTE[index],
    };
    let name = match levels.kind {
        Kind::Label(_) => labels::value(levels.kind, value),
        _ => labels::setting(levels, value),
    };
    (value, name, colour)
}

/// The colour bar for a column of numbers.
pub(super) fn bar(column: Column) -> ColourBar {
    let Column { name, mut values, .. } = column;
    let label = labels::label(&name);
    match name.as_str() {
        "arg_det" => return ColourBar::new(Axis::linear(label, [-PI, PI]), Ramp::Cyclic),
        name if WIDE_RANGING.contains(&name) => {
            return ColourBar::new(Axis::log(label, values.iter().copied()), Ramp::Rising);
        }
        _ => values.retain(|value| is_drawable(*value)),
    }
    if !SIGNED.contains(&name.as_str()) || values.iter().all(|value| value.abs() < 1e-100) {
        return ColourBar::new(Axis::linear(label, values), Ramp::Rising);
    }
    let sizes =
        |sign: fn(f64) -> f64| Vec::from_iter(values.iter().copied().map(sign).filter(|size| *size > 1e-100));
    let most =
        if name == "sigma_re" { MOST_OVER_MEDIAN * quantile(&mut sizes(f64::abs), 0.5) } else { f64::MAX };
    let [(below, under), (above, over)] =
        [sizes(|value| -value), sizes(|value| value)].map(|own| reach(own, most));
    let (axis, span) = match (below > 0.0, above > 0.0) {
        (true, true) => (Axis::split(label, -below, above), [0.0, 1.0]),
        (true, false) if name == "sigma_re" => (Axis::linear(label, [-below, 0.0]), [0.0, 0.5]),
        (false, true) if name == "sigma_re" => (Axis::linear(label, [0.0, above]), [0.5, 1.0]),
        _ => return ColourBar::new(Axis::linear(label, values), Ramp::Rising),
    };
    ColourBar { axis, ramp: Ramp::Signed, overflows: [under, over], span }
}

/// The size at which one side of a bar ends, and whether some values lie beyond. A few huge
/// eigenvalues near buckling would otherwise wash out all the others.
fn reach(mut sizes: Vec<f64>, most: f64) -> (f64, bool) {
    let Some(largest) = sizes.iter().copied().reduce(f64::max) else { return (0.0, false) };
    let usual = quantile(&mut sizes, 0.98).min(most);
    if largest > 2.0 * usual { (usual, true) } else { (largest, false) }
}

fn quantile(values: &mut [f64], share: f64) -> f64 {
    match values.len() {
        0 => f64::NAN,
        count => *values.select_nth_unstable_by((share * count as f64) as usize, f64::total_cmp).1,
    }
}

/// Stripes set a failed cell apart from every colour of every scale.
pub(crate) fn failure_paint(status: &str) -> Paint {
    let (colour, stripes) = match status {
        _ if status == Status::NotComputed.name() => (WHITE, Rgb::hex(0xcccccc)),
        _ if status == Status::BranchTurnsBack.name() => (Rgb::hex(0xdddddd), Rgb::hex(0x666666)),
        _ if status == Status::SnapsThrough.name() => (Rgb::hex(0xfde3c8), RED),
        _ if status == Status::HangsOnRoundOff.name() => (Rgb::hex(0xfde3c8), INK),
        _ if status == Status::InvalidMaterial.name() || status == Status::HasInflow.name() => {
            (Rgb::hex(0x999999), WHITE)
        }
        _ if status == Status::NoConvergence.name() => (MAGENTA, INK),
        _ if status == Status::ToleranceNotMet.name() => (MAGENTA, WHITE),
        _ if status == Status::RootsUnresolved.name() => (INK, WHITE),
        _ => (INK, MAGENTA),
    };
    Paint { colour, stripes: Some(stripes) }
}

pub(super) fn failure_dot(status: &str) -> Dot {
    let colour = match status {
        _ if status == Status::NotComputed.name() || status == Status::BranchTurnsBack.name() => GREY,
        _ if status == Status::SnapsThrough.name() => RED,
        _ => failure_paint(status).colour,
    };
    Dot::new(Shape::Cross, colour)
}

/// Names and counts each kind of failure in the legend.
pub(super) fn explain_failures(figure: &mut Figure, rows: &Rows, key: impl Fn(&str) -> Key) {
    let failures = Vec::from_iter(rows.failures().into_iter().flatten());
    for status in Status::NAMES {
        let count = failures.iter().filter(|failure| *failure == status).count();
        if count > 0 {
            let noun = if count == 1 { "point" } else { "points" };
            figure.explain(key(status), format!("{} ({count} {noun})", labels::class(status)));
        }
    }
}
