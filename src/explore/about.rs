//! What the page is told at its start: the parameters with their sliders, the columns, and the model.

use serde_json::{Map, Value, json};

use super::view::is_dimension;
use crate::model::expression::{Expression, Role};
use crate::plot::canvas::{Axis, text::plain};
use crate::plot::derived;
use crate::plot::labels::sweep_label;
use crate::plot::plan::usual_level;
use crate::plot::rows::Rows;
use crate::request::{Command, Request};
use crate::store::number_text;
use crate::{
    Column, Dimensions, Event, Job, Kind, Law, Parameter, Point, Result, Settings, Status, Table, TableSource,
};

/// A parameter with more values than this is not offered as slices.
const MOST_SLICES: usize = 2000;
/// A slider reaches this factor to either side of a positive parameter's value. k spans more decades than the others.
const SLIDER_FACTOR: f64 = 4.0;
const SLIDER_FACTOR_OF_K: f64 = 10.0;
/// The shortest crypt on a slider, in half-widths.
const NEARLY_FLAT: f64 = 1.05;
/// A deeper dent snaps most crypts.
const DEEPEST_DENT: f64 = 0.05;

/// The expressions that the page has a box for.
pub(super) fn typed_roles(job: Job) -> Vec<Role> {
    if job.has_snap_column() { vec![Role::Growth, Role::Treatment] } else { vec![Role::Growth] }
}

/// `About` in page/types.d.ts. `levels` has the values of each parameter that is set.
pub(super) fn describe(
    request: &Request,
    table: &Table,
    levels: &[Column],
    [x, y, colour]: [&str; 3],
) -> Result<Value> {
    let settings = &request.settings;
    let job = settings.job.unwrap_or(Job::Homeostasis);
    let rows = Rows::all(table)?;
    let words = settings.undeclared_words(&[]);
    let built_in = job.used_parameters().iter().map(|parameter| parameter.name());
    let has_levels = |name: &str| levels.iter().any(|levels| levels.name == name);
    let dimensions = Vec::from_iter(
        Dimensions::NAMES.into_iter().filter(|name| has_levels(name) && is_dimension(name, settings)),
    );
    // A parameter that follows from the real dimensions has a column, but no values of its own.
    let follows = |name: &str| !dimensions.is_empty() && rows.has(&[name]) && !has_levels(name);
    // Setting a shedding rate would free the length of a recovery that holds it.
    let is_unused =
        |name: &str| job == Job::Recovery && name == Parameter::ShedRate.name() && !has_levels(name);
    let names = built_in
        .filter(|name| settings.built_in(name).is_some() && !follows(name) && !is_unused(name))
        .chain(dimensions.iter().copied());
    let names =
        Vec::from_iter(names.chain(words.iter().map(String::as_str).filter(|word| rows.has(&[word]))));
    let cells: f64 = levels.iter().map(|levels| levels.values.len() as f64).product();
    let form = match request.command {
        Command::Sweep if cells <= 2.0 * rows.len() as f64 || rows.len() == 0 => "grid",
        Command::Sweep => "points",
        _ => "curve",
    };
    let mut usual = Point::defaults(job);
    usual.half_width = table.get("half_width", 0).unwrap_or(usual.half_width);
    let sliders = Sliders { settings, job, rows: &rows, usual, is_grid: form == "grid" };
    let describe = |name: &&str| {
        let mut description = sliders.describe(name, levels.iter().find(|levels| levels.name == *name))?;
        let is_searched = request.command == Command::Boundary && [x, y].contains(name);
        description["isAlongCurve"] = (is_searched || request.details.vary.as_deref() == Some(name)).into();
        Ok(description)
    };
    let parameters = names.iter().map(describe).collect::<Result<Vec<_>>>()?;

    let column = |name: &str| json!({ "name": name, "label": plain(&sweep_label(name)) });
    let text_of =
        |role: Role| (role.key().to_owned(), Value::from(settings.expression(role).unwrap_or_default()));
    let typed = typed_roles(job);
    let fixed = settings.expressions().map(|(role, _)| role).filter(|role| !typed.contains(role));
    let greek = ('α'..='ω').chain(['ϕ', 'µ']).map(String::from);
    Ok(json!({
        "file": null,
        "version": "",
        "job": job.name(),
        "form": form,
        "tol": settings.tol.unwrap_or(job.default_tolerance()),
        "laws": Map::from_iter(typed.iter().copied().map(text_of)),
        "expressions": Map::from_iter(fixed.map(text_of)),
        "facts": facts(settings, &dimensions),
        "spellings": Map::from_iter(greek.map(|letter| (letter.clone(), Expression::in_ascii(&letter).into()))),
        "x": x,
        "y": y,
        "color": colour,
        "parameters": parameters,
        "columns": Vec::from_iter(results(request, table, &names).into_iter().map(column)),
        "statuses": Status::NAMES,
    }))
}

/// What else every view keeps of the file, in words. The real dimensions that are `axes` have sliders.
fn facts(settings: &Settings, axes: &[&str]) -> Vec<String> {
    let mut facts = Vec::new();
    if let Some(TableSource::File(path)) = &settings.wnt {
        facts.push(format!("W is the measured signal in {}", path.display()));
    }
    if let Some(crypt) = settings.dimensions {
        facts.extend(
            (!axes.contains(&"crypt_size")).then(|| format!("a length of 1 is {} µm", crypt.crypt_size)),
        );
        facts.extend(
            (!axes.contains(&"growth_time")).then(|| format!("a time of 1 is {} h", crypt.growth_time)),
        );
    }
    facts.extend(settings.tol.map(|tol| format!("tol = {tol:e}")));
    facts
}

/// The columns that a map can show.
fn results<'a>(request: &Request, table: &'a Table, parameters: &[&str]) -> Vec<&'a str> {
    let is_declared = |name: &&str| crate::model::columns::describe(name).is_some();
    let stored = table.columns.iter().map(|column| column.name.as_str()).filter(is_declared);
    let derived = derived::NAMES
        .iter()
        .copied()
        .filter(|name| request.settings.stability && table.column(name).is_none());
    let mut names =
        Vec::from_iter(derived.chain(stored).filter(|name| !parameters.contains(name) && *name != "state"));
    // On these boundaries an eigenvalue has no real part, so round-off would choose the colour.
    if matches!(request.details.event, Some(Event::Fold | Event::Hopf)) {
        names.retain(|name| !derived::NAMES.contains(name) && !["n_unstable", "sigma_re"].contains(name));
    }
    names
}

struct Sliders<'a> {
    settings: &'a Settings,
    job: Job,
    rows: &'a Rows<'a>,
    usual: Point,
    is_grid: bool,
}

impl Sliders<'_> {
    /// `Parameter` in page/types.d.ts. `levels` are its values in the file.
    fn describe(&self, name: &str, levels: Option<&Column>) -> Result<Value> {
        let parameter = self.settings.built_in(name).unwrap_or(Parameter::User(0));
        let value = match levels.filter(|_| self.rows.len() > 0) {
            Some(levels) if levels.values.len() == 1 => levels.values[0],
            Some(levels) => usual_level(self.rows, levels)?,
            None => self.usual.get(parameter),
        };
        let spread = levels.map(|levels| &levels.values).filter(|values| values.len() > 1);
        let is_dimension = is_dimension(name, self.settings);
        let (lowest, most) =
            if is_dimension { (f64::MIN_POSITIVE, f64::MAX) } else { parameter.range(self.job) };
        let least = if parameter == Parameter::L { NEARLY_FLAT * self.usual.half_width } else { lowest };
        let axis = spread.map_or_else(|| slider(parameter, value, least), |values| Axis::suiting("", values));
        let text = |value: f64| match parameter.kind() {
            Kind::Label(_) => Law::NAMES[(value as usize).min(Law::NAMES.len() - 1)].to_owned(),
            _ => number_text(value),
        };
        let whole_values = || Vec::from_iter((least as u32..=most as u32).map(f64::from).map(text));
        let slices = spread.filter(|values| self.is_grid && values.len() <= MOST_SLICES);
        Ok(json!({
            "name": name,
            "label": plain(&sweep_label(name)),
            "value": text(value),
            "range": [axis.low.max(least.min(value)), axis.high.min(most)],
            "limits": [least.min(axis.low.max(lowest)), most],
            "isLog": axis.is_log(),
            "isOwn": matches!(parameter, Parameter::User(_)) && !is_dimension,
            "varies": spread.is_some(),
            "choices": (parameter.kind() != Kind::Real).then(whole_values),
            "slices": slices.map(|values| Vec::from_iter(values.iter().copied().map(text))),
        }))
    }
}

/// The range of a parameter that has one value.
fn slider(parameter: Parameter, value: f64, least: f64) -> Axis {
    match parameter {
        Parameter::L => Axis::linear("", [least, 2.0 * value]),
        Parameter::Perturb if value == 0.0 => Axis::linear("", [0.0, DEEPEST_DENT]),
        Parameter::K if value > 0.0 => {
            Axis::log("", [value / SLIDER_FACTOR_OF_K, value * SLIDER_FACTOR_OF_K])
        }
        _ if least > 0.0 => Axis::log("", [value / SLIDER_FACTOR, value * SLIDER_FACTOR]),
        _ => Axis::linear("", [0.0, if value == 0.0 { 1.0 } else { 2.0 * value }]),
    }
}
