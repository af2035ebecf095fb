//! What the timings mean, in plain words.

use super::agreement::Agreement;
use super::{Benchmark, Timing};
use crate::list_adapters;
use crate::model::{Precision, Producer};

/// What is busy for less of the time than this does not set the pace.
const BUSY_PERCENT: f64 = 50.0;
/// Timings scatter, so a GPU must be this many times as fast as the cores to count as faster.
const CLEAR_GAIN: f64 = 1.2;

/// What sets the pace on a GPU whose host has this many threads. `None` if the GPU has no clock.
pub fn bound(timing: &Timing, threads: usize) -> Option<String> {
    let percent = |seconds: f64| 100.0 * seconds * timing.points_per_second;
    let device = percent(timing.device_time?.as_secs_f64());
    let host = percent(timing.host_time.as_secs_f64() / threads as f64);
    let limit = match device.max(host) {
        ..BUSY_PERCENT => "the wait between trips",
        most if most == device => "the device",
        _ => "the host",
    };
    let precision = Precision::NAMES[timing.precision as usize];
    Some(format!(
        "{} on the gpu in {precision} is bound by {limit}: the device was busy {device:.0} % of the time, and the host {host:.0} %",
        timing.job
    ))
}

pub fn of(timings: &[Timing], agreements: &[(&str, Agreement)]) -> Vec<String> {
    let mut lines = Vec::new();
    let mut faster = Vec::new();
    for (job, agreement) in agreements {
        let is_compared = |timing: &&Timing| {
            timing.job == *job && timing.backend == Producer::Gpu && timing.precision == Precision::F32
        };
        let Some(Timing { points, against_cpu: Some(gain), .. }) = timings.iter().rfind(is_compared) else {
            continue;
        };
        let Agreement { rows, other_statuses, worst } = agreement;
        faster.extend((*gain >= CLEAR_GAIN).then_some(*job));
        lines.push(format!(
            "{job}: {gain:.2} times the speed of the cores on {points} points. Over {rows} rows the two differ by at most \
             {worst:.2} of the tolerance, and {other_statuses} are ok on one only."
        ));
    }
    let answer = if lines.is_empty() {
        "No GPU was timed beside the cpu backend, so there is nothing to choose between.".into()
    } else if agreements.iter().any(|(_, agreement)| agreement.worst > Agreement::ALLOWED) {
        "Do not use this GPU: its rows disagree with the CPU's. Use --backend cpu, and please send us the report.".into()
    } else if faster.is_empty() {
        "This GPU is not worth using: the cores alone are as fast or faster.".into()
    } else {
        format!(
            "This GPU is worth using for {}. By default, long sweeps already share their work with it.",
            faster.join(", ")
        )
    };
    lines.insert(0, answer);
    lines
}

impl Benchmark {
    /// All that was found, with the machine that it was found on, as text to keep or to send.
    pub fn report(&self) -> String {
        let threads = std::thread::available_parallelism().map_or(1, usize::from);
        let system = std::env::consts::OS;
        let architecture = std::env::consts::ARCH;
        let machine =
            format!("cryptrod {} on {system} ({architecture}), {threads} threads", env!("CARGO_PKG_VERSION"));
        let sections = [
            ("Verdict", self.verdict.join("\n")),
            ("Machine", [vec![machine], list_adapters()].concat().join("\n")),
            ("Notes", self.notes.join("\n")),
            (
                "Timings",
                String::from_utf8_lossy(&crate::store::csv_text(&self.table(), &[], "")).into_owned(),
            ),
        ];
        sections.map(|(heading, text)| format!("# {heading}\n{}\n", text.trim_end())).join("\n")
    }
}
