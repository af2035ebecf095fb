//! Between Python's objects and the library's. `_arguments.py` has already put the arguments in a few plain forms.
//!
//! Arrays cross through the buffer protocol. rust-numpy would change the features of num-traits, and so have most
//! dependencies compiled a second time.

use std::path::PathBuf;

use cryptrod::commands::{self, Array, Cells, Dataset, Entries, Frame, TextArray, Value};
use cryptrod::{Error, Kind};
use pyo3::buffer::PyBuffer;
use pyo3::exceptions::{PyKeyboardInterrupt, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyByteArray, PyBytes, PyDict, PyFloat, PyList, PyString, PyTuple};

pub fn exception(error: Error) -> PyErr {
    let message = error.to_string();
    match error {
        _ if error.is_refusal() => PyValueError::new_err(message),
        Error::Io { source, .. } => std::io::Error::new(source.kind(), message).into(),
        Error::Interrupted => PyKeyboardInterrupt::new_err(message),
        _ => PyRuntimeError::new_err(message),
    }
}

pub fn numbers(array: &Bound<PyAny>) -> PyResult<Vec<f64>> {
    PyBuffer::<f64>::get(array)?.to_vec(array.py())
}

/// The memory of an array of doubles, for `numpy.frombuffer`.
pub fn buffer<'py>(py: Python<'py>, values: &[f64]) -> Bound<'py, PyByteArray> {
    PyByteArray::new(py, bytemuck::cast_slice(values))
}

/// The items of a dict whose keys are text.
pub fn items<T>(dict: &Bound<PyAny>, value: fn(&Bound<PyAny>) -> PyResult<T>) -> PyResult<Vec<(String, T)>> {
    dict.cast::<PyDict>()?.iter().map(|(name, item)| Ok((name.extract()?, value(&item)?))).collect()
}

pub fn frame(dict: &Bound<PyAny>) -> PyResult<Frame> {
    let cells = |column: &Bound<PyAny>| match column.is_instance_of::<PyList>() {
        true => column.extract().map(Cells::Text),
        false => numbers(column).map(Cells::Numbers),
    };
    Ok(Frame { columns: items(dict, cells)?, study: String::new() })
}

pub fn keywords(dict: &Bound<PyAny>) -> PyResult<Entries> {
    items(dict, value).map(Entries)
}

fn value(object: &Bound<PyAny>) -> PyResult<Value> {
    Ok(if object.is_instance_of::<PyBool>() {
        Value::Switch(object.extract()?)
    } else if object.is_instance_of::<PyString>() {
        Value::Text(object.extract()?)
    } else if object.is_instance_of::<PyFloat>() {
        Value::Number(object.extract()?)
    } else if object.is_instance_of::<PyDict>() {
        Value::Section(keywords(object)?)
    } else if object.is_instance_of::<PyTuple>() {
        Value::Table(Frame { study: object.get_item(1)?.extract()?, ..frame(&object.get_item(0)?)? })
    } else if let Ok(list) = object.cast::<PyList>() {
        Value::List(list.iter().map(|item| value(&item)).collect::<PyResult<_>>()?)
    } else {
        Value::Numbers(numbers(object)?)
    })
}

/// A tuple of the arrays and the attributes.
pub fn dataset(py: Python, Dataset { arrays, text, attributes }: Dataset) -> PyResult<Py<PyAny>> {
    let array = |Array { name, kind, dimensions, is_coordinate, values }: Array| {
        let (dimensions, shape): (Vec<String>, Vec<usize>) = dimensions.into_iter().unzip();
        let (kind, labels) = match kind {
            Kind::Count => ("count", &[][..]),
            Kind::Flag => ("flag", &[][..]),
            Kind::Label(names) => ("label", names),
            _ => ("real", &[][..]),
        };
        (name, dimensions, shape, buffer(py, &values), is_coordinate, kind, labels)
    };
    let arrays = Vec::from_iter(arrays.into_iter().map(array));
    let text = Vec::from_iter(text.into_iter().map(|TextArray { name, title, cells }| (name, title, cells)));
    let dict = PyDict::new(py);
    for (name, value) in attributes {
        match value.as_str() {
            Some(text) => dict.set_item(name, text)?,
            None => dict.set_item(name, value.as_i64())?,
        }
    }
    Ok((arrays, text, dict).into_pyobject(py)?.into_any().unbind())
}

#[pyclass(frozen, get_all, module = "cryptrod._native")]
pub struct Reply {
    datasets: Vec<Py<PyAny>>,
    store: Option<PathBuf>,
    picture: Option<Py<PyBytes>>,
    warnings: Vec<String>,
    notes: Vec<String>,
    error: Option<Py<PyAny>>,
}

impl Reply {
    pub fn new(py: Python, reply: commands::Reply) -> PyResult<Self> {
        Ok(Self {
            datasets: reply.datasets.into_iter().map(|own| dataset(py, own)).collect::<PyResult<_>>()?,
            store: reply.store,
            picture: reply.picture.map(|bytes| PyBytes::new(py, &bytes).unbind()),
            warnings: reply.warnings,
            notes: reply.notes,
            error: reply.error.map(|error| exception(error).into_value(py).into_any()),
        })
    }
}
