//! Predictions for measurements, for fitting and for sensitivity analysis.

use cryptrod::commands::{self, Dataset};
use cryptrod::{Column, Kind, Measurement, Table, TableSource};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict};

use crate::convert::{self, exception};
use crate::wait::wait_for;

/// The quantity, or none for labelled cells, and then the hours, the cell, s and s in µm. NaN stands for none.
type Row = (Option<String>, f64, f64, f64, f64);
/// A table of measurements, its other columns as text, where each row came from, and any warnings.
type Read = (Py<PyAny>, Vec<(String, Vec<String>)>, Vec<String>, Vec<String>);
/// The values of each trial, the code of its status, and any warnings.
type Predictions<'py> = (Bound<'py, PyByteArray>, Vec<u8>, Vec<String>);

#[pyclass(frozen, module = "cryptrod._native")]
pub struct Model(commands::Model);

#[pyclass(frozen, module = "cryptrod._native")]
pub struct Experiment {
    model: commands::Model,
    experiment: cryptrod::Experiment,
}

fn measurement((quantity, hours, cell, s, s_um): Row) -> Measurement {
    match quantity {
        None => Measurement::Labelled { hours, cell },
        Some(quantity) if !cell.is_nan() => Measurement::AtCell(quantity, cell),
        Some(quantity) if !s.is_nan() => Measurement::AtLength(quantity, s),
        Some(quantity) if !s_um.is_nan() => Measurement::AtMicrometres(quantity, s_um),
        Some(quantity) => Measurement::Result(quantity),
    }
}

fn table(dict: &Bound<PyAny>) -> PyResult<Table> {
    let columns = convert::items(dict, convert::numbers)?.into_iter();
    Ok(Table::new(columns.map(|(name, values)| Column::new(name, Kind::Real, values)).collect()))
}

#[pymethods]
impl Model {
    #[new]
    fn new(py: Python, keywords: &Bound<PyAny>) -> PyResult<Self> {
        let keywords = convert::keywords(keywords)?;
        wait_for(py, None, |_, _| commands::Model::new(keywords)).map(Self)
    }

    #[getter]
    fn own_words(&self) -> Vec<String> {
        commands::Data::own_words(&self.0.0)
    }

    #[getter]
    fn runs_in_time(&self) -> bool {
        commands::Data::has_times(&self.0.0)
    }

    fn read(&self, py: Python, source: &Bound<PyAny>, name: &str) -> PyResult<Read> {
        let source = match source.is_instance_of::<PyDict>() {
            true => TableSource::Frame(convert::frame(source)?),
            false => TableSource::File(source.extract()?),
        };
        let data = wait_for(py, None, |_, _| self.0.read(&source, name))?;
        Ok((convert::dataset(py, Dataset::plain(&data.table))?, data.labels, data.origins, data.warnings))
    }

    fn experiment(
        &self,
        py: Python,
        columns: Vec<String>,
        rows: Vec<Row>,
        conditions: Vec<Vec<usize>>,
    ) -> PyResult<Experiment> {
        let measurements = rows.into_iter().map(measurement).collect();
        let experiment = wait_for(py, None, |_, _| self.0.experiment(&columns, measurements))?;
        Ok(Experiment { model: self.0.clone(), experiment: experiment.with_conditions(&conditions) })
    }
}

#[pymethods]
impl Experiment {
    #[getter]
    fn warnings(&self) -> Vec<String> {
        self.experiment.warnings().to_vec()
    }

    #[getter]
    fn study_text(&self) -> &str {
        self.experiment.study_text()
    }

    fn allowed_errors(&self, values: Vec<f64>) -> Vec<f64> {
        self.experiment.allowed_errors(&values)
    }

    fn check(&self, trials: &Bound<PyAny>) -> PyResult<()> {
        self.experiment.check(&table(trials)?).map_err(exception)
    }

    fn crypts(&self, py: Python, trials: &Bound<PyAny>) -> PyResult<Py<PyAny>> {
        convert::dataset(py, Dataset::plain(&self.experiment.crypts(&table(trials)?).map_err(exception)?))
    }

    fn predict<'py>(&self, py: Python<'py>, trials: &Bound<PyAny>) -> PyResult<Predictions<'py>> {
        let trials = table(trials)?;
        let (predictions, warnings) = wait_for(py, None, |session, _| {
            self.model.with_engine(session, |engine| self.experiment.predict(engine, &trials))
        })?;
        let statuses = Vec::from_iter(predictions.iter().map(|own| own.status as u8));
        let values = Vec::from_iter(predictions.into_iter().flat_map(|own| own.values));
        Ok((convert::buffer(py, &values), statuses, warnings))
    }
}
