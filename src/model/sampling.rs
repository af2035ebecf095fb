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

const ORIGIN: &str = "origin";

/// The columns that follow a job's own in a profile, each only where it is set.
pub(crate) const OPTIONAL_COLUMNS: [&str; 5] =
    [SENSED_STRESS, ORIGIN, "stiffness", "attachment", "curvature"];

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
    /// Whether rows have one more cell after those of the job: the sensed stress.
    pub has_delay: bool,
    /// Whether the origin of the cells follows the place of that.
    pub has_origin: bool,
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
        let names = self.job.profile_names().iter().copied().chain([SENSED_STRESS, ORIGIN]).enumerate();
        names.filter(move |(_, name)| match *name {
            SENSED_STRESS => self.has_delay,
            ORIGIN => self.has_origin,
            _ => self.has_history || !HISTORY.contains(name),
        })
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
