//! Results that are not sweeps: a study's one point, and any table saved with the study's record.

use std::sync::Arc;

use super::Study;
use crate::model::{Outcome, Status, Table, Task};
use crate::solve::Engine;
use crate::store::Destination;
use crate::store::labels::Label;
use crate::store::layout::{Block, Grid, Layout, Record};
use crate::store::writer::{Mode, Piece, Writer};
use crate::{Error, Result};

impl Study {
    /// Solves the study's one point, with its profile if [`Settings::profiles`](crate::Settings::profiles)
    /// asks for one. With real dimensions, that also has columns in µm. Fails, with the reason, unless the status is ok
    /// or `stable_without_roots`.
    pub fn solve(&self, engine: &Engine) -> Result<Outcome> {
        let states = self.states(engine, self.state > 0)?;
        if self.state >= states.len() {
            let count = states.len();
            // If the primary state has failed, that is the cause.
            answer(states)?;
            return Err(Error::Failed(format!(
                "there is no state {} here: this point has {count}, numbered from 0",
                self.state
            )));
        }
        let mut outcome = answer(states.into_iter().skip(self.state).collect())?;
        outcome.profile.iter_mut().for_each(|profile| self.add_real_profiles(profile));
        Ok(outcome)
    }

    /// The primary state of the study's one point, and with `all_states` those that coexist with it.
    pub(crate) fn states(&self, engine: &Engine, all_states: bool) -> Result<Vec<Outcome>> {
        let task = Task { all_states, has_history: true, ..self.task.clone() };
        let point = self.single_point()?;
        task.require_material(&point)?;
        Ok(engine.solve(&task, &[point])?.concat())
    }

    /// Saves a table that came from this study, such as a profile or a branch, with the study's record.
    pub fn save(&self, table: &Table, engine: &Engine, destination: &Destination) -> Result<()> {
        save(table, self.record(engine.description()), destination)
    }
}

/// The first of a point's states if it has results, or else why it has none.
pub(super) fn answer(states: Vec<Outcome>) -> Result<Outcome> {
    match states.into_iter().next() {
        Some(outcome) if outcome.status == Status::Ok => Ok(outcome),
        Some(outcome) if outcome.status == Status::StableWithoutRoots && !outcome.values[0].is_nan() => {
            Ok(outcome)
        }
        Some(Outcome { status, fold_l, t_snap, .. }) => {
            let known =
                [("fold_l", fold_l), ("t_snap", t_snap)].into_iter().filter(|(_, value)| !value.is_nan());
            let place: String = known.map(|(name, value)| format!(" ({name} = {value:.6})")).collect();
            Err(Error::Failed(format!("{}{place}: {}", status.name(), status.advice())))
        }
        None => Err(Error::Failed("the solver left out the point; please report this".into())),
    }
}

/// Saves any table. An existing result is replaced once the new one is complete.
pub fn write_table(table: &Table, destination: &Destination) -> Result<()> {
    save(table, Record::default(), destination)
}

fn save(table: &Table, record: Record, destination: &Destination) -> Result<()> {
    save_labelled(table, Arc::default(), record, destination)
}

pub(crate) fn save_labelled(
    table: &Table,
    labels: Arc<[Label]>,
    record: Record,
    destination: &Destination,
) -> Result<()> {
    if table.columns.is_empty() || table.columns.iter().any(|column| column.values.len() != table.rows()) {
        return Err(Error::Input("a table needs at least one column, and all of the same length".into()));
    }
    let layout = Layout { labels, ..Layout::new(Grid::list(table.rows() as u64, Vec::new()), table, record) };
    let mut writer = Writer::create(destination, &layout, Mode::Replace)?;
    writer.write(Piece::new(
        Block { table: table.clone(), profiles: Vec::new() },
        &layout,
        destination.format,
    ))?;
    writer.finish().map(drop)
}
