//! `cryptrod bench`

use std::path::PathBuf;
use std::time::Duration;

use crate::{
    Backend, BenchOptions, Destination, Error, Job, PlotOptions, Precision, Producer, Result, Timing,
};
use clap::Args;
use indicatif::HumanCount;

use super::report::{note, print, wrote};
use crate::commands::plot::draw_table;
use crate::request::Choice;
use clap::builder::{PossibleValuesParser, TypedValueParser};

const NOTES: &str = "\
Says whether the GPU is worth using, and whether its rows agree with the CPU's. The table is saved as a CSV, with a
picture and a report (.txt) beside it. The report is all that we need to hear how a card did. The error is the worst
difference from the reference path at the corners of the grid, on the scale of the tolerance. The host's time, the
device's time and the bytes between them are for each point.";

/// Measure points a second for each job, backend and precision on this machine
#[derive(Args)]
#[command(after_help = NOTES)]
pub struct Arguments {
    /// The CSV, or - for standard output
    #[arg(long, short, value_name = "FILE", default_value = "bench.csv")]
    out: PathBuf,
    /// About how long to take
    #[arg(long, value_name = "N", default_value_t = 60, value_parser = clap::value_parser!(u32).range(1..=86_400))]
    seconds: u32,
    /// Time only these jobs
    #[arg(long, value_delimiter = ',', value_parser = one_of::<Job>(Job::names()))]
    job: Vec<Job>,
    /// Time only these backends
    #[arg(long, value_delimiter = ',', value_parser = one_of::<Backend>(Producer::NAMES.to_vec()))]
    backend: Vec<Backend>,
    /// CPU threads [all]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
}

fn one_of<T: Choice + Send + Sync + 'static>(names: Vec<&'static str>) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(names).try_map(|name| T::named(&name).ok_or("unknown name"))
}

impl Arguments {
    pub fn run(self) -> Result<()> {
        let destination = Destination::new(&self.out)?;
        if self.out.extension().is_some_and(|extension| !extension.eq_ignore_ascii_case("csv")) {
            return Err(Error::Input(
                "--out for a benchmark must end in .csv, or be - for standard output".into(),
            ));
        }
        let mut options = BenchOptions {
            duration: Duration::from_secs(self.seconds.into()),
            threads: self.threads,
            ..BenchOptions::default()
        };
        options.jobs.retain(|job| self.job.is_empty() || self.job.contains(job));
        options.backends.retain(|backend| self.backend.is_empty() || self.backend.contains(backend));

        let show = |line: String| if destination.path().is_some() { drop(print(line)) } else { note(line) };
        show(line([
            "job",
            "backend",
            "precision",
            "points",
            "points/s",
            "error",
            "host µs",
            "device µs",
            "bytes",
            "× cpu",
            "adapter",
        ]));
        let benchmark = crate::bench(&options, &mut |timing| show(timing_line(timing)))?;
        benchmark.notes.iter().for_each(|text| note(format_args!("note: {text}")));
        benchmark.verdict.iter().cloned().for_each(show);
        let table = benchmark.table();
        crate::write_table(&table, &destination)?;
        wrote(&destination);
        let Some(path) = destination.path() else { return Ok(()) };
        let report = path.with_extension("txt");
        crate::store::replace_file(&report, benchmark.report().as_bytes())?;
        note(format_args!("Wrote {}", report.display()));
        draw_table(&super::terminal::Terminal, &table, &PlotOptions::default(), &path.with_extension("png"))
    }
}

fn line(
    [job, backend, precision, points, speed, error, host, device, bytes, ratio, adapter]: [&str; 11],
) -> String {
    format!(
        "{job:<15}{backend:<11}{precision:<10}{points:>10}{speed:>12}{error:>10}{host:>10}{device:>11}{bytes:>9}{ratio:>7}  {adapter}"
    )
}

fn timing_line(timing: &Timing) -> String {
    let speed = timing.points_per_second;
    let microseconds = |time: Duration| format!("{:.1}", 1e6 * time.as_secs_f64());
    line([
        timing.job,
        Producer::NAMES[timing.backend as usize],
        Precision::NAMES[timing.precision as usize],
        &HumanCount(timing.points).to_string(),
        &if speed < 100.0 { format!("{speed:.1}") } else { HumanCount(speed as u64).to_string() },
        &format!("{:.1e}", timing.error),
        &microseconds(timing.host_time),
        &timing.device_time.map(microseconds).unwrap_or_default(),
        &if timing.backend == Producer::Gpu { format!("{:.0}", timing.bytes) } else { String::new() },
        &timing.against_cpu.map(|ratio| format!("{ratio:.2}")).unwrap_or_default(),
        &timing.adapter,
    ])
}
