//! The extension module `cryptrod._native`. It only converts and waits; `python/cryptrod/_native.pyi` has its types.

mod convert;
mod experiment;
mod wait;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use std::ffi::OsString;
    use std::path::PathBuf;

    use cryptrod::Status;
    use cryptrod::commands::{self, Command, Request, Session};
    use pyo3::prelude::*;

    use crate::convert;
    #[pymodule_export]
    use crate::convert::Reply;
    #[pymodule_export]
    use crate::experiment::{Experiment, Model};
    use crate::wait::wait_for;

    #[pymodule_init]
    fn init(module: &Bound<PyModule>) -> PyResult<()> {
        // Every panic is caught, and comes back as a failed point or as an exception with its message.
        std::panic::set_hook(Box::new(|_| {}));
        let at_exit = pyo3::types::PyCFunction::new_closure(module.py(), None, None, |_, _| {
            cryptrod::cli::wait_for_driver()
        })?;
        module.py().import("atexit")?.call_method1("register", (at_exit,))?;
        module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
        module.add("STATUSES", Status::NAMES)
    }

    /// The long name of a column, and its unit.
    #[pyfunction]
    fn describe(name: &str) -> Option<(&'static str, Option<&'static str>)> {
        commands::describe_column(name)
    }

    /// Runs the command line, and returns its exit code.
    #[pyfunction]
    fn main(py: Python, arguments: Vec<OsString>, program: PathBuf) -> u8 {
        drop(std::panic::take_hook());
        let command = std::thread::Builder::new().stack_size(crate::wait::STACK_BYTES);
        let command = command.spawn(|| cryptrod::cli::main(arguments, Some(program)));
        py.detach(|| command.ok().and_then(|thread| thread.join().ok()).unwrap_or(1))
    }

    #[pyfunction]
    fn run(
        py: Python,
        command: &str,
        keywords: &Bound<PyAny>,
        program: PathBuf,
        tick: Py<PyAny>,
    ) -> PyResult<Reply> {
        let keywords = convert::keywords(keywords)?;
        let reply = wait_for(py, Some(tick), |session, report| {
            let request = Request::of_keywords(Command::named(command)?, keywords)?;
            Ok(session.run(&request, &program, report))
        })?;
        Reply::new(py, reply)
    }

    #[pyfunction]
    fn missing_points(py: Python, path: PathBuf) -> PyResult<Vec<(u64, u64)>> {
        wait_for(py, None, |_, _| Session::missing_points(&path))
    }

    #[pyfunction]
    fn restate(
        study: &str,
        columns: Vec<String>,
        axes: Vec<(String, String)>,
        points: u64,
    ) -> (String, Option<String>) {
        Session::restate(study, &columns, &axes, points)
    }

    #[pyfunction]
    fn load(py: Python, path: PathBuf) -> PyResult<Reply> {
        Reply::new(py, wait_for(py, None, |_, _| Session::load(&path))?)
    }
}
