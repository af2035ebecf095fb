//! A selection of a table's rows, which is how slices and panels are taken without copying.

use std::collections::HashMap;

use super::canvas::{Axis, Position, is_drawable};
use super::{derived, labels};
use crate::store::number_text;
use crate::{Column, Dimensions, Error, Job, Kind, Parameter, Result, Status, Table, releases};

/// Columns that get a logarithmic axis.
pub(super) const WIDE_RANGING: &[&str] = &["error", "distance", "gamma", "points", "points_per_second"];

#[derive(Clone)]
pub(crate) struct Rows<'a> {
    table: &'a Table,
    chosen: Vec<usize>,
}

impl<'a> Rows<'a> {
    pub fn all(table: &'a Table) -> Result<Self> {
        if table.columns.iter().any(|column| column.values.len() != table.rows()) {
            return Err(Error::Input("the columns of the table differ in length".into()));
        }
        Ok(Self { table, chosen: (0..table.rows()).collect() })
    }

    pub fn len(&self) -> usize {
        self.chosen.len()
    }

    /// Where these rows are in the table.
    pub fn indices(&self) -> &[usize] {
        &self.chosen
    }

    /// These rows as a table of their own.
    pub fn to_table(&self) -> Result<Table> {
        Ok(Table::new(self.table.columns.iter().map(|column| self.chosen_of(column)).collect()))
    }

    fn chosen_of(&self, column: &Column) -> Column {
        Column::new(&column.name, column.kind, self.chosen.iter().map(|row| column.values[*row]).collect())
    }

    /// Whether the table itself has all of these columns.
    pub fn has(&self, names: &[&str]) -> bool {
        names.iter().all(|name| self.table.column(name).is_some())
    }

    /// The job that a sweep's columns point to.
    pub fn job(&self) -> Job {
        let hallmarks: [(&[&str], _); 4] = [
            (&["regime"], Job::Growth),
            (&["length", "sloughing_rate"], Job::Development),
            (&["length"], Job::Morphogenesis),
            (&["t", "sloughing_rate", "distance_max"], Job::Recovery),
        ];
        hallmarks.iter().find(|(names, _)| self.has(names)).map_or(Job::Homeostasis, |(_, job)| *job)
    }

    /// A column of the table, or one derived from others.
    pub fn column(&self, name: &str) -> Result<Column> {
        // The stored flag `realistic` says less than its classes do.
        let classes = |column: &Column| {
            (column.kind == Kind::Flag).then(|| derived::column(self.table, &self.chosen, name))??.ok()
        };
        if let Some(column) = self.table.column(name) {
            return Ok(classes(column).unwrap_or_else(|| self.chosen_of(column)));
        }
        derived::column(self.table, &self.chosen, name).unwrap_or_else(|| {
            let names = Vec::from_iter(self.table.columns.iter().map(|column| column.name.as_str()));
            let distance = |known: &&str| strsim::damerau_levenshtein(&name.to_lowercase(), known);
            let candidates = names.iter().chain(derived::NAMES).copied();
            let nearest =
                candidates.min_by_key(distance).filter(|near| distance(near) <= (name.len() / 3).min(2));
            let guess = nearest.map_or_else(String::new, |near| format!("did you mean {near}? "));
            Err(Error::Input(format!("the table has no column {name}; {guess}it has {}", names.join(", "))))
        })
    }

    pub fn values(&self, name: &str) -> Result<Vec<f64>> {
        Ok(self.column(name)?.values)
    }

    /// Two columns as positions in a panel.
    pub fn positions(&self, x: &str, y: &str) -> Result<Vec<Position>> {
        Ok(self.values(x)?.into_iter().zip(self.values(y)?).map(Into::into).collect())
    }

    /// The names in a label column, or empty ones if there is no such column.
    pub fn names_in(&self, name: &str) -> Vec<&'static str> {
        let column = self.table.column(name);
        self.chosen.iter().map(|row| column.and_then(|column| column.label(*row)).unwrap_or("")).collect()
    }

    /// For each row, whether it holds a state that is stable and has no eigenvalue to report.
    pub fn rootless(&self) -> Vec<bool> {
        derived::rootless(self.table, &self.chosen)
    }

    /// For each row, its status if that leaves it without results.
    pub fn failures(&self) -> Vec<Option<&'static str>> {
        let failure = |(status, is_rootless): (&'static str, bool)| {
            Some(status).filter(|status| !status.is_empty() && *status != Status::Ok.name() && !is_rootless)
        };
        self.names_in("status").into_iter().zip(self.rootless()).map(failure).collect()
    }

    /// The rows for whose index in this selection `keep` holds.
    pub fn filter(&self, mut keep: impl FnMut(usize) -> bool) -> Self {
        let kept = self.chosen.iter().enumerate().filter(|(index, _)| keep(*index));
        Self { table: self.table, chosen: kept.map(|(_, row)| *row).collect() }
    }

    pub fn at(&self, name: &str, value: f64) -> Result<Self> {
        let values = self.values(name)?;
        Ok(self.filter(|index| values[index] == value))
    }

    /// Consecutive stretches, broken wherever `continues` fails for a column's last and next value.
    pub fn runs(&self, name: &str, continues: fn(f64, f64) -> bool) -> Result<Vec<Self>> {
        let tagged: Vec<(usize, f64)> = self.chosen.iter().copied().zip(self.values(name)?).collect();
        let select = |run: &[(usize, f64)]| Self {
            table: self.table,
            chosen: run.iter().map(|(row, _)| *row).collect(),
        };
        Ok(tagged.chunk_by(|a, b| continues(a.1, b.1)).map(select).collect())
    }

    pub fn sorted_by(&self, name: &str) -> Result<Self> {
        let mut tagged: Vec<(usize, f64)> = self.chosen.iter().copied().zip(self.values(name)?).collect();
        tagged.sort_by(|a, b| a.1.total_cmp(&b.1));
        Ok(Self { table: self.table, chosen: tagged.into_iter().map(|(row, _)| row).collect() })
    }

    /// A column with each of its values once, ascending.
    pub fn levels(&self, name: &str) -> Result<Column> {
        let mut column = self.column(name)?;
        column.values.retain(|value| is_drawable(*value));
        column.values.dedup();
        column.values.sort_unstable_by(f64::total_cmp);
        column.values.dedup();
        Ok(column)
    }

    /// The levels of each parameter: the built-in ones, and unknown columns left of the first result.
    pub fn parameters(&self) -> Vec<Column> {
        let profiles = Job::ALL.iter().flat_map(|job| job.profile_names().iter().copied());
        // A later job's results start with one of these too, and its other names may be parameters of the user's own.
        let released = releases::first_sweeps().flat_map(|task| task.result_names());
        let own_names = ["status", "state", "curve", "event", "cell", "s"];
        let sweep_results = Vec::from_iter(released.chain(own_names));
        let profile_results = Vec::from_iter(profiles.filter(|_| self.has(&["s"])));
        let sigma_is_swept = self.has(&["log_abs_det"]) || self.has(&["arg_det"]);
        let mut among_parameters = true;
        let mut is_parameter = |name: &str| match name {
            "sigma_re" | "sigma_im" if sigma_is_swept => true,
            _ if sweep_results.contains(&name) || profile_results.contains(&name) => {
                among_parameters = false;
                false
            }
            _ => among_parameters || Parameter::named(name).is_some_and(|known| !known.yields_its_name()),
        };
        let columns = self
            .table
            .columns
            .iter()
            .filter(|column| is_parameter(&column.name) && !self.follows_dimensions(column));
        columns
            .filter_map(|column| self.levels(&column.name).ok())
            .filter(|levels| !levels.values.is_empty())
            .collect()
    }

    /// Whether a parameter varies, but only with the real dimensions that are axes of the table.
    fn follows_dimensions(&self, column: &Column) -> bool {
        let axes = Vec::from_iter(Dimensions::NAMES.iter().filter_map(|name| self.table.values(name)));
        if axes.is_empty() || !["k", "stretchability", "rho"].contains(&column.name.as_str()) {
            return false;
        }
        let mut known = HashMap::new();
        let agrees = |(row, value): (usize, &f64)| {
            let dimensions = Vec::from_iter(axes.iter().map(|axis| axis[row].to_bits()));
            *known.entry(dimensions).or_insert(*value) == *value
        };
        column.values.iter().enumerate().all(agrees) && known.values().any(|value| *value != column.values[0])
    }

    /// The parameters that do not vary, in words.
    pub fn facts(&self) -> Vec<String> {
        let parameters = self.parameters();
        // A parameter of the user's own means a typed law, which has replaced the one in the `law` column.
        let typed = parameters.iter().any(|levels| Parameter::named(&levels.name).is_none());
        let is_uninjured =
            parameters.iter().any(|levels| levels.name == "injury_to" && levels.values == [0.0]);
        let worth_saying = |levels: &&Column| match (levels.name.as_str(), &levels.values[..]) {
            (name, _) if is_uninjured && Parameter::named(name).is_some() && name.starts_with("injury_") => {
                false
            }
            ("mode" | "half_width", [1.0]) | ("delay" | "perturb", [0.0]) => false,
            ("law", [_]) => !typed,
            (_, values) => values.len() == 1,
        };
        parameters
            .iter()
            .filter(worth_saying)
            .map(|levels| labels::setting(levels, levels.values[0]))
            .collect()
    }

    /// An axis with some room around the values of a column.
    pub fn axis(&self, name: &str) -> Result<Axis> {
        Ok(self.tight_axis(name)?.padded(0.05))
    }

    /// An axis that just holds the values of a column.
    pub fn tight_axis(&self, name: &str) -> Result<Axis> {
        let Column { kind, values, .. } = self.column(name)?;
        Ok(match kind {
            Kind::Real | Kind::Count if WIDE_RANGING.contains(&name) => {
                Axis::log(labels::label(name), values)
            }
            Kind::Real => Axis::linear(labels::label(name), values),
            _ => axis_through(&self.levels(name)?),
        })
    }
}

/// An axis from the first to the last of a parameter's levels.
pub(super) fn axis_through(levels: &Column) -> Axis {
    if levels.kind == Kind::Real || levels.values.len() > 16 {
        Axis::suiting(labels::sweep_label(&levels.name), &levels.values)
    } else {
        axis_listing(levels)
    }
}

/// An axis that gives each level the same room.
pub(super) fn axis_listing(levels: &Column) -> Axis {
    let mut named =
        Vec::from_iter(levels.values.iter().map(|value| (*value, labels::value(levels.kind, *value))));
    if named.windows(2).any(|pair| pair[0].1 == pair[1].1) {
        named.iter_mut().for_each(|(value, name)| *name = number_text(*value).replace('-', "−"));
    }
    Axis::listed(labels::sweep_label(&levels.name), named)
}

/// At most `count` items, evenly spread from the first to the last.
pub(crate) fn spread<T: Clone>(items: &[T], count: usize) -> Vec<T> {
    if items.len() <= count {
        return items.to_vec();
    }
    (0..count).map(|i| items[(i * (items.len() - 1) + (count - 1) / 2) / (count - 1)].clone()).collect()
}
