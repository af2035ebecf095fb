//! Phase diagrams of the intestinal crypt, modelled as a growing elastic rod.
//!
//! A [`Task`] says what to compute, a [`Point`] holds one crypt's parameters, and an [`Engine`] solves
//! batches of points on a GPU, on SIMD lanes or on the reference path:
//!
//! ```
//! use cryptrod::{Backend, Engine, Job, Parameter, Point, Status, Task};
//!
//! let task = Task::new(Job::Homeostasis);
//! let points = [2.0, 4.0, 7.0].map(|l| Point::defaults(task.job).with(Parameter::L, l));
//! let states = Engine::open(Backend::Cpu)?.solve(&task, &points)?;
//! assert_eq!(states[2][0].status, Status::Ok);
//! assert_eq!(task.get::<bool>(&states[2][0], "self_contact"), Some(false));
//!
//! let table = task.table(&points, &states);
//! assert!((table.values("depth").unwrap()[2] - 6.6262).abs() < 1e-3);
//! # Ok::<(), cryptrod::Error>(())
//! ```
//!
//! For a whole map, describe a [`Study`] with [`Settings`], and run it as a [`Sweep`]. That uses all cores,
//! streams to a file and checks itself. [`verify`], [`export`] and [`plot`](fn@plot) take it from there.
//!
//! Build with `--release`. A debug build works, but solves tens to hundreds of times more slowly, unless your
//! `Cargo.toml` has:
//!
//! ```toml
//! [profile.dev.package.cryptrod-kernels]
//! opt-level = 3
//! ```
//!
//! # Features
//!
//! All three are on by default. Without them the library still solves, sweeps, verifies and writes CSV.
//!
//! | Feature | Adds |
//! |---|---|
//! | `plot` | pictures, and the paper's figures |
//! | `arrays` | results in Zarr and NetCDF |
//! | `cli` | the `cryptrod` command, and both of the above |

#![warn(missing_docs)]
// What only a missing feature uses is not marked piece by piece. The full build finds what nothing uses.
#![cfg_attr(not(feature = "cli"), allow(unused, irrefutable_let_patterns))]

mod backend;
mod bench;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod commands;
mod error;
mod experiment;
#[cfg(feature = "cli")]
mod explore;
mod interrupt;
mod model;
#[cfg(feature = "plot")]
mod paper;
#[cfg(feature = "plot")]
mod plot;
mod reference;
mod releases;
mod request;
mod slurm;
mod solve;
mod store;
mod study;
mod sweep;
mod wording;

pub use error::{Error, Result};
pub use interrupt::Interrupt;
pub use wording::{Key, Wording};

// What is computed
pub use model::{Dimensions, GrowthModel, Job, Law, Parameter, Point, Task};

// Solving points
pub use model::{Cell, Column, Event, Kind, Outcome, Precision, Producer, Status, Table};
pub use solve::{Backend, Engine, list_adapters};

// One crypt in time
pub use model::history::History;
pub use reference::{Evolution, Injury, Scenario, evolve};
pub use study::material_history;

// Sweeps, and checking them
pub use request::{Settings, TableSource};
pub use slurm::{SlurmJob, Submission};
pub use study::Study;
pub use sweep::{CheckReport, Finding, Verification, VerifyOptions, verify};
pub use sweep::{Progress, Summary, Sweep};

// Predictions for measurements
pub use experiment::{Experiment, Measurement, Prediction};

// Files and pictures
#[cfg(feature = "plot")]
pub use paper::paper;
#[cfg(feature = "plot")]
pub use plot::{Picture, PictureFormat, PlotOptions, draw, plot};
pub use store::{Destination, Inventory, ResultFile, export};
pub use study::write_table;

// Throughput
pub use bench::{BenchOptions, Benchmark, Timing, bench};
