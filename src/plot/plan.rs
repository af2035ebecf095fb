//! Decides which parameters of a sweep become axes, lines, panels and slices.

use super::PlotOptions;
use super::rows::{Rows, spread};
use super::slice::{nearest, slice_option, typed_value};
use crate::wording::Key;
use crate::{Column, Error, Job, Kind, Parameter, Point, Result};

const X: Key = Key::of("x");
const Y: Key = Key::of("y");
const ROW: Key = Key::of("row");
const COL: Key = Key::of("col");

/// An axis with more values than this is shown at [`SAMPLED_PANELS`] of them.
const MOST_PANELS: usize = 12;
const SAMPLED_PANELS: usize = 6;
/// The same for each of two axes, in rows and columns.
const MOST_IN_ROW: usize = 6;
const SAMPLED_IN_ROW: usize = 4;
const MOST_LINES: usize = 40;
/// Parameters with this many values make equally good axes, so they are taken in their usual order.
const PLENTY_OF_VALUES: usize = 100;

/// What a map shows unless told otherwise: the first set of columns that the table can give.
const MAP_COLUMNS: &[&[&str]] = &[
    &["log_abs_det", "arg_det"],
    &["regime"],
    &["sigma_re", "realistic"],
    &["stability"],
    &["sloughing_rate"],
    &["depth"],
];
/// Lines show the first four of these that the table has.
const LINE_COLUMNS: &[&str] = &[
    "log_abs_det",
    "arg_det",
    "depth",
    "sloughing_rate",
    "sigma_re",
    "length",
    "g_base",
    "g_max",
    "wnt_gap",
    "regime",
];

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Form {
    Lines,
    Cells,
    Scatter,
}

/// The part that each varying parameter plays.
pub(crate) struct Plan {
    pub form: Form,
    pub x: Column,
    /// The vertical axis of a map, or what tells lines apart.
    pub second: Option<Column>,
    /// What tells panels apart: one parameter, or that of the rows and that of the columns.
    pub facets: Vec<Column>,
    pub shown: Vec<String>,
    /// An overlay then shows the onset of oscillations more exactly than the grid does.
    pub has_hopf_overlay: bool,
}

/// The plan for a sweep, and the rows that are left once further axes have been sliced.
pub(crate) fn plan<'a>(
    mut rows: Rows<'a>,
    options: &PlotOptions,
    notes: &mut Vec<String>,
) -> Result<(Rows<'a>, Plan)> {
    let parameters = rows.parameters();
    let is_parameter = |name: &str| parameters.iter().any(|levels| levels.name == name);
    let mut free = Vec::from_iter(parameters.iter().filter(|levels| levels.values.len() > 1).cloned());
    let cells: f64 = free.iter().map(|levels| levels.values.len() as f64).product();
    // Half a grid is still one, as when a sweep is unfinished or l ≤ half-width was left out.
    let on_grid = cells <= 2.0 * rows.len() as f64;

    let asked_facets =
        [take_facet(&mut free, &ROW, &options.row)?, take_facet(&mut free, &COL, &options.col)?];
    let (x, mut second) = choose_axes(&rows, &parameters, &mut free, options)?;
    let height = options.y.as_ref().filter(|name| !is_parameter(name));
    let few_lines = |y: &Column| options.y.is_none() && y.values.len() <= 5 && x.values.len() > 8;
    let form = match (&second, height) {
        (Some(_), Some(_)) if on_grid && options.color.is_none() && is_parameter(&x.name) => Form::Lines,
        (_, Some(height)) if !on_grid || options.color.is_some() || !is_parameter(&x.name) => {
            free.extend(second.replace(rows.levels(height)?));
            Form::Scatter
        }
        (None, _) => Form::Lines,
        _ if !on_grid || !is_parameter(&x.name) => Form::Scatter,
        (Some(y), _) if few_lines(y) => Form::Lines,
        _ => Form::Cells,
    };

    if let Some(states) = rows.levels("state").ok().filter(|states| states.values.len() > 1) {
        if form == Form::Lines && second.is_none() {
            second = Some(states);
        } else if form != Form::Scatter {
            rows = rows.at("state", states.values[0])?;
            notes
                .push(format!("showing the primary state; pick another with {}", slice_option("state", "N")));
        }
    }
    let facets = choose_facets(asked_facets, &mut free, form, notes);
    if form == Form::Scatter && !free.is_empty() {
        let names = Vec::from_iter(free.iter().map(|levels| levels.name.as_str()));
        notes.push(format!(
            "the points also differ in {}; choose the axes with {X} and {Y}",
            names.join(", ")
        ));
    } else {
        for levels in &free {
            let value = usual_level(&rows, levels)?;
            rows = rows.at(&levels.name, value)?;
            let name = &levels.name;
            let shown = typed_value(levels, value);
            notes.push(format!(
                "showing the slice {name} = {shown}; pick another with {}",
                slice_option(name, "VALUE")
            ));
        }
    }
    if form == Form::Lines {
        second = second.map(|levels| thinned(levels, MOST_LINES, MOST_LINES, notes));
    }
    let asked = if form == Form::Lines { options.color.as_ref().or(height) } else { options.color.as_ref() };
    let mut shown =
        asked.map_or_else(|| usual_columns(&rows, &parameters, form), |name| Ok(vec![name.clone()]))?;
    if !facets.is_empty() && shown.iter().any(|name| name == "realistic") && asked.is_none() {
        shown = vec!["stability".into()];
    } else if facets.len() > 1 || !facets.is_empty() && form == Form::Lines {
        shown.truncate(1);
    }
    let is_hopf = |table| Rows::all(table).is_ok_and(|rows| rows.names_in("event").contains(&"hopf"));
    let has_hopf_overlay = options.overlays.iter().any(is_hopf);
    Ok((rows, Plan { form, x, second, facets, shown, has_hopf_overlay }))
}

fn take_facet(free: &mut Vec<Column>, key: &Key, name: &Option<String>) -> Result<Option<Column>> {
    let Some(name) = name else { return Ok(None) };
    let names = Vec::from_iter(free.iter().map(|levels| levels.name.as_str()));
    match names.iter().position(|known| known == name) {
        Some(index) => Ok(Some(free.remove(index))),
        None => Err(key.refuse_value(
            name,
            format!("must be a parameter that varies and has no other part: one of {}", names.join(", ")),
        )),
    }
}

/// Fills the rows and the columns that were not asked for with the `free` parameters that have the fewest values.
fn choose_facets(
    asked: [Option<Column>; 2],
    free: &mut Vec<Column>,
    form: Form,
    notes: &mut Vec<String>,
) -> Vec<Column> {
    free.sort_by_key(|levels| levels.values.len());
    let mut next = || (form != Form::Scatter && !free.is_empty()).then(|| free.remove(0));
    let facets = Vec::from_iter(asked.into_iter().filter_map(|asked| asked.or_else(&mut next)));
    let [most, kept] =
        if facets.len() > 1 { [MOST_IN_ROW, SAMPLED_IN_ROW] } else { [MOST_PANELS, SAMPLED_PANELS] };
    facets.into_iter().map(|levels| thinned(levels, most, kept, notes)).collect()
}

/// Takes the two axes out of `free`: those asked for, and otherwise those with the most values.
fn choose_axes(
    rows: &Rows,
    parameters: &[Column],
    free: &mut Vec<Column>,
    options: &PlotOptions,
) -> Result<(Column, Option<Column>)> {
    let y_name = options.y.as_ref().filter(|name| parameters.iter().any(|levels| levels.name == **name));
    if options.x.is_some() && options.x == options.y {
        return Err(Y.refuse(format!("{X} and {Y} name the same column")));
    }
    free.retain(|levels| Some(&levels.name) != options.x.as_ref() && Some(&levels.name) != y_name);
    let wanted = usize::from(options.x.is_none()) + usize::from(y_name.is_none());
    let merit = |levels: &Column| {
        (
            matches!(levels.name.as_str(), "sigma_re" | "sigma_im"),
            levels.kind == Kind::Real,
            levels.values.len().min(PLENTY_OF_VALUES),
        )
    };
    let mut best = Vec::from_iter(0..free.len());
    best.sort_by_key(|index| std::cmp::Reverse(merit(&free[*index])));
    best.truncate(wanted);
    // A short list of values makes better lines than it makes a horizontal axis.
    if !matches!(best[..], [long, short] if free[short].values.len() <= 5 && free[long].values.len() > 8) {
        best.sort_unstable();
    }
    let chosen = Vec::from_iter(best.iter().map(|index| free[*index].clone()));
    free.retain(|levels| chosen.iter().all(|axis| axis.name != levels.name));
    let mut chosen = chosen.into_iter();
    let x = match &options.x {
        Some(name) => Some(rows.levels(name)?),
        None => {
            chosen.next().or_else(|| parameters.iter().find(|levels| Some(&levels.name) != y_name).cloned())
        }
    };
    let x = x.ok_or_else(|| {
        Error::Input(
            "this table is no result that can be drawn: it has no column of parameters, such as k or phi"
                .into(),
        )
    })?;
    Ok((x, y_name.map(|name| rows.levels(name)).transpose()?.or_else(|| chosen.next())))
}

fn thinned(mut levels: Column, most: usize, kept: usize, notes: &mut Vec<String>) -> Column {
    let name = &levels.name;
    let count = levels.values.len();
    if count > most {
        notes.push(format!(
            "showing {kept} of the {count} values of {name}; pick one with {}",
            slice_option(name, "VALUE")
        ));
        levels.values = spread(&levels.values, kept);
    }
    levels
}

/// The level nearest to the paper's value, or the middle one for a parameter of the user's own.
pub(crate) fn usual_level(rows: &Rows, levels: &Column) -> Result<f64> {
    let present = rows.levels(&levels.name)?.values;
    let middle = levels.values[levels.values.len() / 2];
    let target =
        Parameter::named(&levels.name).map_or(middle, |parameter| Point::defaults(rows.job()).get(parameter));
    Ok(nearest(&present, target).unwrap_or(middle))
}

fn usual_columns(rows: &Rows, parameters: &[Column], form: Form) -> Result<Vec<String>> {
    let nothing = rows.filter(|_| false);
    let is_result =
        |name: &&str| nothing.column(name).is_ok() && parameters.iter().all(|levels| levels.name != *name);
    let (own_map, own_lines): (&[&str], _) = match rows.job() {
        Job::Development => (&["depth", "settled"], &["depth", "length", "sloughing_rate", "g_base"][..]),
        Job::Recovery => {
            (&["distance_max", "t_recover"], &["distance_max", "t_recover", "distance", "depth"][..])
        }
        _ => (&[], LINE_COLUMNS),
    };
    let for_lines = own_lines.iter().copied().filter(is_result);
    let names: Vec<&str> = match MAP_COLUMNS.iter().find(|names| names.iter().all(is_result)) {
        _ if form == Form::Lines => for_lines.take(4).collect(),
        _ if own_map.iter().any(is_result) => own_map.iter().copied().filter(is_result).collect(),
        Some(names) => names.to_vec(),
        None => for_lines.take(1).collect(),
    };
    if names.is_empty() {
        return Err(Error::Input(format!(
            "this table has none of the usual results; name a column with {}",
            Key::of("color")
        )));
    }
    Ok(names.into_iter().map(str::to_owned).collect())
}
