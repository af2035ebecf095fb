//! The columns in µm, hours and days that a study with real dimensions adds to its results.

use std::borrow::Cow;

use super::Study;
use crate::model::sampling::{Positions, TOP};
use crate::model::units::{REAL_PROFILES, REAL_RESULTS, RealColumn, TOP_SPEED};
use crate::model::{Column, Job, Kind, Outcome, Table, Task};
use crate::releases;
use crate::store::layout::Block;
use crate::store::{Destination, recorded_study};

impl Study {
    /// The results of [`Study::solve`] in µm, hours and days, each named with its unit.
    /// There are none unless the study has real dimensions.
    pub fn in_real_units(&self, outcome: &Outcome) -> Vec<(&'static str, f64)> {
        // The user's own positions need not end at the top.
        let reaches_top = !matches!(self.task.positions, Positions::At(_));
        let dimensions = self.dimensions.unwrap_or_default();
        let known = self.real_results().filter(|real| reaches_top || real.source != TOP_SPEED);
        let values = known.map(|real| {
            (real.name, (real.convert)(&dimensions, source_value(&self.task, outcome, real.source)))
        });
        values.filter(|(_, value)| !value.is_nan()).collect()
    }

    fn has_real(&self, column: &RealColumn) -> bool {
        // A parameter of the user's own keeps its name.
        self.dimensions.is_some() && !self.task.growth.parameter_names().iter().any(|own| own == column.name)
    }

    fn real_results(&self) -> impl Iterator<Item = &'static RealColumn> {
        let has_source = |column: &RealColumn| match column.source {
            TOP_SPEED => self.task.job == Job::Homeostasis,
            source => self.task.result_fields().any(|field| field.0 == source),
        };
        REAL_RESULTS.iter().filter(move |column| self.has_real(column) && has_source(column))
    }

    pub(super) fn real_profiles(&self) -> impl Iterator<Item = &'static RealColumn> {
        let sources = self.task.job.profile_names();
        REAL_PROFILES.iter().filter(|column| self.has_real(column) && sources.contains(&column.source))
    }

    /// The task that the solver is given. The speed at the top is no result, so it takes one more sample of the profile.
    pub(crate) fn task_to_solve(&self) -> Cow<'_, Task> {
        let needs_top = self.real_results().any(|column| column.source == TOP_SPEED);
        let positions = match &self.task.positions {
            Positions::At(positions) if needs_top => [positions, &[TOP][..]].concat(),
            _ if needs_top && self.task.profile_samples == 0 => vec![TOP],
            _ => return Cow::Borrowed(&self.task),
        };
        Cow::Owned(self.task.clone().with_profile_at(&positions))
    }

    /// Adds the real results and profiles to rows of the task that was `solved`, and drops the sample that it added.
    pub(super) fn add_real_columns(&self, solved: &Task, block: &mut Block) {
        if self.dimensions.is_none() {
            return;
        }
        let names = solved.profile_names();
        let axes = Vec::from_iter(
            self.dimension_axes().iter().filter_map(|axis| block.table.column(&axis.column.name).cloned()),
        );
        let index_of = |name: &str| names.iter().position(|known| *known == name);
        for real in self.real_results() {
            let top_speeds = || {
                let speeds = index_of("velocity").map_or(&[][..], |index| &block.profiles[index]);
                speeds.chunks(solved.profile_samples.max(1)).filter_map(<[f64]>::last).copied().collect()
            };
            let source: Vec<f64> = block.table.values(real.source).map_or_else(top_speeds, <[f64]>::to_vec);
            block.table.columns.push(Column::new(
                real.name,
                Kind::Real,
                self.converted(real, &source, &axes),
            ));
        }
        let samples = self.task.profile_samples;
        if samples == 0 {
            return block.profiles.clear();
        }
        if samples < solved.profile_samples {
            for profile in &mut block.profiles {
                *profile =
                    profile.chunks(solved.profile_samples).flat_map(|row| &row[..samples]).copied().collect();
            }
        }
        for real in self.real_profiles() {
            let source =
                index_of(real.source).map(|index| self.converted(real, &block.profiles[index], &axes));
            block.profiles.push(source.unwrap_or_else(|| vec![f64::NAN; block.rows() * samples]));
        }
    }

    /// A real column, from the values of its source. Those of a profile have several for each row of the `axes`.
    pub(super) fn converted(&self, column: &RealColumn, source: &[f64], axes: &[Column]) -> Vec<f64> {
        let each = axes.first().and_then(|axis| source.len().checked_div(axis.values.len())).unwrap_or(1);
        let convert =
            |(index, value): (usize, &f64)| (column.convert)(&self.dimensions_at(axes, index / each), *value);
        source.iter().enumerate().map(convert).collect()
    }

    pub(super) fn add_real_profiles(&self, profile: &mut Table) {
        for column in self.real_profiles() {
            let values = self.converted(column, profile.values(column.source).unwrap_or_default(), &[]);
            profile.columns.push(Column::new(column.name, Kind::Real, values));
        }
    }

    /// The study as `destination` holds it, which an earlier release may have begun.
    pub(crate) fn as_stored_in(&self, destination: &Destination) -> Cow<'_, Self> {
        let Some(text) = self.dimensions.and(releases::record_without_units(&self.text)) else {
            return Cow::Borrowed(self);
        };
        match recorded_study(destination).is_some_and(|stored| stored == text) && !destination.is_forced() {
            true => Cow::Owned(Self { dimensions: None, text: text.to_owned(), ..self.clone() }),
            false => Cow::Borrowed(self),
        }
    }
}

/// A result in the model's units, or the speed at the last sample of the profile.
pub(crate) fn source_value(task: &Task, outcome: &Outcome, source: &str) -> f64 {
    if source != TOP_SPEED {
        return task.value(outcome, source);
    }
    let speeds = outcome.profile.as_ref().and_then(|profile| profile.values("velocity"));
    speeds.and_then(<[f64]>::last).copied().unwrap_or(f64::NAN)
}
