//! Where along the rod a profile is sampled.

use std::sync::Arc;

use super::{Column, Job, Kind, Table};

/// Stands for the top in [`Positions::At`], however long the rod is.
pub(crate) const TOP: f64 = f64::INFINITY;
/// A position this little beyond the top, relative to the length, is the top but for round-off.
const TOP_SLACK: f64 = 1e-12;

/// The columns of the material's history. γ is the exponential of a long integral, and needs far more digits than the rest.
pub(crate) const HISTORY: [&str; 2] = ["gamma", "s0"];

/// The column of ñ.
pub(crate) const SENSED_STRESS: &str = "sensed_stress";

/// The columns that a profile gains with the measures.
pub(crate) const MEASURED_PROFILE: [&str; 2] = ["n", "traction"];

pub(crate) const ORIGIN: &str = "origin";

/// Where the cells were at a pulse of label, and how fast they grew just before it, or 0 if they did not.
pub(crate) const AT_PULSE: [&str; 2] = ["s_at_pulse", "g_at_pulse"];

/// The columns that follow a job's own in a profile, each only where it is set.
pub(crate) const OPTIONAL_COLUMNS: [&str; 7] =
    [SENSED_STRESS, "n", "traction", ORIGIN, "stiffness", "attachment", "curvature"];

/// How the samples of a profile are spread.
#[derive(Clone, Debug, Default)]
pub(crate) enum Positions {
    #[default]
    Even,
    /// At l·x², for evenly spaced x from 0 to 1. They crowd near the base, where growth changes fastest.
    Graded,
    /// At these arc lengths.
    At(Arc<[f64]>),
}

/// The samples that a task asks for.
#[derive(Clone, Copy)]
pub(crate) struct Sampling<'a> {
    pub job: Job,
    pub count: usize,
    pub positions: &'a Positions,
    /// Whether the [`HISTORY`] columns are wanted.
    pub has_history: bool,
    /// After the cells of the job a row has the sensed stress, and for a rod the [`MEASURED_PROFILE`] and the
    /// origin of the cells. These tell whether they are wanted.
    pub has_delay: bool,
    pub has_measures: bool,
    pub has_origin: bool,
    /// Whether the cells [`AT_PULSE`], which come last, are kept in place of all others but s.
    pub has_label: bool,
}

impl Sampling<'_> {
    pub fn is_empty(self) -> bool {
        self.count == 0
    }

    /// Whether the samples are only for following label, which needs just the speed and the growth rate to be right.
    pub fn is_of_flow(self) -> bool {
        matches!(self.positions, Positions::Graded)
    }

    /// Whether any sample lies between the two ends.
    pub fn looks_inside(self) -> bool {
        match self.positions {
            Positions::At(positions) => !self.is_empty() && positions.iter().any(|s| *s != 0.0 && *s != TOP),
            _ => self.count > 2,
        }
    }

    /// The columns that are kept, each with its index in a row.
    pub fn columns(self) -> impl Iterator<Item = (usize, &'static str)> {
        let of_job = self
            .job
            .profile_names()
            .iter()
            .map(move |name| (*name, self.has_history || !HISTORY.contains(name)));
        let optional = [(SENSED_STRESS, self.has_delay)]
            .into_iter()
            .chain(MEASURED_PROFILE.map(|name| (name, self.has_measures)))
            .chain([(ORIGIN, self.has_origin)]);
        of_job
            .chain(optional)
            .map(move |(name, is_kept)| (name, is_kept && (name == "s" || !self.has_label)))
            .chain(AT_PULSE.map(|name| (name, self.has_label)))
            .enumerate()
            .filter_map(|(index, (name, is_kept))| is_kept.then_some((index, name)))
    }

    /// The arc length of a sample along a rod of this length, and where to read it unless it lies beyond the top.
    pub fn position(self, index: usize, length: f64) -> (f64, Option<f64>) {
        let share = index as f64 / (self.count - 1).max(1) as f64;
        let s = match self.positions {
            Positions::Even => length * share,
            Positions::Graded => length * share * share,
            Positions::At(positions) if positions[index] == TOP => length,
            Positions::At(positions) => positions[index],
        };
        (s, (s <= length * (1.0 + TOP_SLACK)).then(|| s.min(length)))
    }

    /// The cells of a whole row that are kept.
    pub fn kept(self, row: &[f64]) -> impl Iterator<Item = f64> {
        self.columns().map(|(index, _)| row[index])
    }

    /// The rows of a profile along a rod of this length. Beyond its top a row has only its first cell, s. Cells that
    /// are not kept are NaN, and so no error estimate counts them.
    pub fn rows<const COLUMNS: usize>(
        self,
        length: f64,
        row: impl Fn(f64) -> [f64; COLUMNS],
    ) -> impl Iterator<Item = [f64; COLUMNS]> {
        let mut is_kept = [false; COLUMNS];
        self.columns().for_each(|(index, _)| is_kept[index] = true);
        (0..self.count).map(move |index| {
            let (s, on_rod) = self.position(index, length);
            let row = on_rod.map_or([f64::NAN; COLUMNS], &row);
            let mut row = std::array::from_fn(|index| if is_kept[index] { row[index] } else { f64::NAN });
            row[0] = s;
            row
        })
    }

    pub fn table<Row: AsRef<[f64]>>(self, rows: &[Row]) -> Table {
        let values = |index: usize| rows.iter().map(|row| row.as_ref()[index]).collect();
        Table::new(self.columns().map(|(index, name)| Column::new(name, Kind::Real, values(index))).collect())
    }

    /// The same from rows laid end to end, if any were asked for.
    pub fn table_of_cells(self, cells: &[f64]) -> Option<Table> {
        (!self.is_empty()).then(|| self.table(&Vec::from_iter(cells.chunks(cells.len() / self.count))))
    }
}
