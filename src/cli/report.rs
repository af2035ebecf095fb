//! Messages. All but a command's own result go to standard error.

use std::fmt::Display;
use std::io::{self, Write};

use crate::commands::{backend_name, counted};
use crate::{CheckReport, Destination, Engine, Error, Precision, Producer, Result, Status, Summary};
use indicatif::HumanCount;

/// Prints a line on standard error. A closed stream must not end a long run.
pub fn note(text: impl Display) {
    writeln!(io::stderr(), "{text}").ok();
}

pub fn warn(text: impl Display) {
    note(format_args!("warning: {text}"));
}

pub fn warn_of(engine: &Engine) {
    engine.take_warnings().iter().for_each(warn);
}

/// One line for each status, with advice for those that are not ok.
pub fn status_lines(statuses: &[(Status, u64)]) -> impl Iterator<Item = String> {
    statuses.iter().map(|(status, count)| {
        let advice = if *status == Status::Ok { String::new() } else { format!(": {}", status.advice()) };
        format!("{:>12} {}{advice}", HumanCount(*count).to_string(), status.name())
    })
}

pub fn summarise(summary: &Summary, checked_itself: bool) {
    let seconds = summary.elapsed.as_secs_f64();
    let rate = HumanCount((summary.points as f64 / seconds).ceil() as u64);
    note(format_args!("Solved {} in {seconds:.2} s ({rate} a second)", counted(summary.points, "point")));
    status_lines(&summary.statuses).for_each(note);
    let share = |((producer, precision), count): &((Producer, Precision), u64)| {
        format!("{} by {}", HumanCount(*count), backend_name(*producer, *precision))
    };
    if !summary.backends.is_empty() {
        note(format_args!("Finished: {}", summary.backends.iter().map(share).collect::<Vec<_>>().join(", ")));
    }
    if summary.backends.iter().any(|((producer, _), _)| *producer == Producer::Gpu) {
        let [host, check] = [summary.host_time, summary.check_time]
            .map(|time| 1e6 * time.as_secs_f64() / summary.points as f64);
        note(format_args!("Host: {host:.1} µs of CPU time a point, {check:.1} of them for the self-check"));
    }
    match checked_itself {
        true => note(format_args!("Self-check: {}", check_line(&summary.check))),
        false => note("Self-check: left out by --no-self-check; `cryptrod verify` checks a result later"),
    }
}

pub fn check_line(report: &CheckReport) -> String {
    let undecided = match report.undecided {
        0 => String::new(),
        count => format!("; the reference path gave up on {}", counted(count, "row")),
    };
    match &report.worst {
        Some(worst) => format!(
            "{} against the reference path, worst difference {worst}{undecided}",
            counted(report.checked, "row")
        ),
        None => format!("no row could be checked{undecided}"),
    }
}

/// Prints a line of a command's own result on standard output.
pub fn print(text: impl Display) -> Result<()> {
    writeln!(io::stdout(), "{text}").map_err(|source| Error::Io { path: "standard output".into(), source })
}

/// Names the file that a result went to.
pub fn wrote(destination: &Destination) {
    if destination.path().is_some() {
        note(format_args!("Wrote {destination}"));
    }
}
