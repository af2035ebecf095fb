//! A map as coloured cells, or as marks if its rows lie on no grid. The colours are those of `plot`.

use bytemuck::{Pod, Zeroable};
use serde_json::{Value, json};

use super::handouts::Handouts;
use super::view::{LONGEST_SIDE, View};
use crate::plot::branch::{EVENTS, curve_axis};
use crate::plot::canvas::text::plain;
use crate::plot::canvas::{Axis, is_drawable};
use crate::plot::labels::sweep_label;
use crate::plot::rows::{Rows, spread};
use crate::plot::shading::{NO_VALUE, Shading, failure_paint};
use crate::plot::sliced;
use crate::store::number_text;
use crate::{Column, Error, Kind, Result, Status};

/// More scattered points than this are drawn as cells.
const MOST_MARKS: usize = 5000;
/// Scattered points are sorted into about four times the square root of their number of bins, within these limits.
const FEWEST_BINS: f64 = 48.0;
const MOST_BINS: f64 = 200.0;
const COLOUR_STOPS: u32 = 32;
const COLOUR_TICKS: f64 = 6.0;

/// `Cell` in page/types.d.ts, as page/api.js reads it.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Cell {
    x: f32,
    y: f32,
    value: f32,
    row: u32,
    colour: [u8; 3],
    status: u8,
}

/// The status of a cell that no row falls in.
const EMPTY: u8 = u8::MAX;

/// Which of the rows in one cell it shows. However fine the grid, a failure stays in view.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Claim {
    None,
    Near,
    Exact,
    Failed,
}

/// One side of the map.
struct Side {
    /// The middles of its cells.
    levels: Column,
    axis: Axis,
    /// Between each cell and the next, as shares of the axis.
    edges: Vec<f64>,
}

impl Side {
    /// `bins` evenly spaced cells, or else one for each level.
    fn new(mut levels: Column, bins: Option<usize>) -> Self {
        let axis = Axis::suiting("", &levels.values);
        levels.values =
            match bins.filter(|bins| levels.kind == Kind::Real && levels.values.len() > 1.max(bins / 16)) {
                Some(bins) => (0..bins).map(|bin| axis.value_at(bin as f64 / (bins - 1) as f64)).collect(),
                None => spread(&levels.values, LONGEST_SIDE),
            };
        let edges =
            levels.values.windows(2).map(|pair| 0.5 * (axis.share(pair[0]) + axis.share(pair[1]))).collect();
        Self { levels, axis, edges }
    }

    fn cell_of(&self, value: f64) -> usize {
        let share = self.axis.share(value);
        self.edges.partition_point(|edge| *edge < share)
    }

    fn description(&self) -> Value {
        let Column { name, kind, values } = &self.levels;
        let names = matches!(kind, Kind::Label(_))
            .then(|| Vec::from_iter((0..values.len()).map(|level| self.levels.label(level))));
        json!({ "name": name, "label": plain(&sweep_label(name)), "levels": values, "names": names, "isLog": self.axis.is_log() })
    }
}

/// The length of a header, that header as JSON, and the cells, with x varying fastest.
pub(super) fn drawn(view: &View, handouts: &Handouts) -> Result<Vec<u8>> {
    let request = view.map_request()?;
    let solved = handouts.solved(&request, view.subject)?;
    if solved.table.rows() == 0 {
        return Err(Error::Input("the boundary does not cross this plane at these values".into()));
    }
    let rows = sliced(&solved.table, &request.plot_options(), &mut Vec::new())?;
    let [x, y, shown] = [view.required("x")?, view.required("y")?, view.required("color")?];
    let levels = [rows.levels(x)?, rows.levels(y)?];
    if let Some(empty) = levels.iter().find(|levels| levels.values.is_empty()) {
        return Err(Error::Input(format!(
            "no point here has a value of {}; choose another axis",
            empty.name
        )));
    }
    let is_scattered = view.get("stored").is_some() && view.subject.about["form"] == "points";
    let (mut header, cells) = match rows.has(&["event"]) || is_scattered && rows.len() <= MOST_MARKS {
        true => (marks(&rows, levels, shown)?, Vec::new()),
        false => cells(&rows, levels, shown)?,
    };
    header["label"] = plain(&sweep_label(shown)).into();
    header["points"] = rows.len().into();
    header["handout"] = handouts.offer(&request, view.subject)?;
    let header = header.to_string();
    Ok([&(header.len() as u32).to_le_bytes(), header.as_bytes(), bytemuck::cast_slice(&cells)].concat())
}

/// What a tooltip adds for one row: the other parameters that vary among the points, and its labels.
pub(super) fn details(view: &View, handouts: &Handouts) -> Result<Value> {
    let solved = handouts.solved(&view.map_request()?, view.subject)?;
    let row = view.required("row")?.parse().ok().filter(|row| *row < solved.table.rows());
    let row = row.ok_or_else(|| Error::Input("there is no such row".into()))?;
    let parameters = view.subject.about["parameters"].as_array().into_iter().flatten();
    let varied = parameters
        .filter(|own| own["varies"] == true)
        .filter_map(|own| solved.table.column(own["name"].as_str()?));
    let others = varied.filter(|column| ![view.get("x"), view.get("y")].contains(&Some(&column.name)));
    let cell = |column: &Column| {
        [column.name.clone(), column.label(row).map_or_else(|| number_text(column.values[row]), String::from)]
    };
    Ok(json!(Vec::from_iter(others.map(cell).chain(super::crypt::labels(&solved, row)))))
}

/// Each row at its own place: `Mark` in page/types.d.ts. A curve's rows are joined in their order.
fn marks(rows: &Rows, levels: [Column; 2], shown: &str) -> Result<Value> {
    let events = rows.names_in("event");
    let is_branch = rows.has(&["event"]) && !rows.has(&["curve"]);
    // At a special point a class is chosen by round-off, so there the event is shown.
    let shows_event = |index: usize| !events[index].is_empty() && (is_branch || shown == "event");
    let shaded = rows.filter(|index| !shows_event(index) && shown != "event");
    let shading = if shaded.len() == 0 { Shading::Classes(Vec::new()) } else { Shading::of(&shaded, shown)? };
    let or_all = |name: &str, value: f64| rows.values(name).unwrap_or_else(|_| vec![value; rows.len()]);
    let statuses = or_all("status", f64::from(Status::Ok as u8));
    let pieces = or_all("curve", if is_branch { 0.0 } else { f64::NAN });
    let unstable = or_all("n_unstable", f64::NAN);
    let values = rows.values(shown)?;
    let failures = rows.failures();
    let mark = |(index, [x, y]): (usize, [f64; 2])| {
        let event = EVENTS.iter().find(|(name, ..)| *name == events[index]);
        let colour = match (failures[index], event.filter(|_| shows_event(index))) {
            (Some(status), _) => failure_paint(status).colour,
            (None, Some((_, _, dot))) => dot.colour,
            (None, None) => shading.colour(values[index]).unwrap_or(NO_VALUE.colour),
        };
        let is_decided = is_branch && !matches!(events[index], "fold" | "hopf") && !unstable[index].is_nan();
        json!({
            "x": x, "y": y, "row": rows.indices()[index], "colour": colour.0, "status": statuses[index] as u8,
            "value": (!shows_event(index)).then_some(values[index]),
            "event": event.map(|(_, words, _)| words),
            "isSpecial": is_branch && event.is_some(),
            "piece": pieces[index],
            "isUnstable": is_decided.then_some(unstable[index] > 0.0),
        })
    };
    let positions = rows.positions(&levels[0].name, &levels[1].name)?.into_iter().enumerate();
    let marks =
        Vec::from_iter(positions.filter(|(_, own)| own.iter().all(|value| is_drawable(*value))).map(mark));
    let mut legend = legend(&shading, rows);
    let named = EVENTS
        .iter()
        .filter(|(name, ..)| (0..rows.len()).any(|index| events[index] == *name && shows_event(index)));
    legend["events"] =
        named.map(|(_, words, dot)| json!({ "name": words, "colour": dot.colour.0 })).collect();
    let [across, up] = levels.map(|levels| Side {
        axis: curve_axis(&levels.name, &levels.values),
        edges: Vec::new(),
        levels,
    });
    Ok(json!({ "x": across.description(), "y": up.description(), "legend": legend, "marks": marks }))
}

fn cells(rows: &Rows, levels: [Column; 2], shown: &str) -> Result<(Value, Vec<Cell>)> {
    let positions = rows.positions(&levels[0].name, &levels[1].name)?;
    let is_grid = levels[0].values.len() as f64 * levels[1].values.len() as f64 <= 2.0 * rows.len() as f64;
    let bins = (!is_grid).then(|| (4.0 * (rows.len() as f64).sqrt()).clamp(FEWEST_BINS, MOST_BINS) as usize);
    let [across, up] = levels.map(|levels| Side::new(levels, bins));

    let shading = Shading::of(rows, shown)?;
    let values = rows.values(shown)?;
    let failures = rows.failures();
    let statuses = rows.values("status").unwrap_or_else(|_| vec![f64::from(Status::Ok as u8); rows.len()]);
    let width = across.levels.values.len();
    let mut claims = vec![(Claim::None, 0); width * up.levels.values.len()];
    for (index, &[x, y]) in
        positions.iter().enumerate().filter(|(_, own)| own.iter().all(|value| is_drawable(*value)))
    {
        let column = across.cell_of(x);
        let line = up.cell_of(y);
        let claim = match failures[index] {
            Some(status) if status != Status::NotComputed.name() => Claim::Failed,
            _ if [x, y] == [across.levels.values[column], up.levels.values[line]] => Claim::Exact,
            _ => Claim::Near,
        };
        let held = &mut claims[line * width + column];
        *held = if claim > held.0 { (claim, index) } else { *held };
    }
    let cell = |(claim, index): (Claim, usize)| {
        let colour = || shading.colour(values[index]).unwrap_or(NO_VALUE.colour);
        Cell {
            x: positions[index][0] as f32,
            y: positions[index][1] as f32,
            value: values[index] as f32,
            row: rows.indices()[index] as u32,
            colour: failures[index].map_or_else(colour, |status| failure_paint(status).colour).0,
            status: if claim == Claim::None { EMPTY } else { statuses[index] as u8 },
        }
    };
    let header = json!({ "x": across.description(), "y": up.description(), "legend": legend(&shading, rows), "marks": null });
    Ok((header, claims.into_iter().map(cell).collect()))
}

fn legend(shading: &Shading, rows: &Rows) -> Value {
    let failed = Vec::from_iter(rows.failures().into_iter().flatten());
    let failure = |status: Status| {
        let paint = failure_paint(status.name());
        let count = failed.iter().filter(|own| **own == status.name()).count();
        let stripes = paint.stripes.unwrap_or(paint.colour);
        (count > 0).then(|| json!({ "status": status as u8, "count": count, "colour": paint.colour.0, "stripes": stripes.0 }))
    };
    let mut legend = json!({ "classes": [], "events": [], "bar": null, "failures": Vec::from_iter(Status::ALL.into_iter().filter_map(failure)) });
    match shading {
        Shading::Classes(classes) => {
            let class = |(value, name, colour): &(f64, String, crate::plot::canvas::Rgb)| json!({ "value": value, "name": plain(name), "colour": colour.0 });
            legend["classes"] = classes.iter().map(class).collect();
        }
        Shading::Bar(bar) => {
            let stops = Vec::from_iter(
                (0..=COLOUR_STOPS).map(|stop| bar.at(f64::from(stop) / f64::from(COLOUR_STOPS)).0),
            );
            let named = bar.axis.ticks(COLOUR_TICKS).into_iter().filter(|(_, text)| !text.is_empty());
            let ticks =
                Vec::from_iter(named.map(|(share, text)| json!({ "share": share, "text": plain(&text) })));
            legend["bar"] = json!({ "stops": stops, "ticks": ticks });
        }
    }
    legend
}
