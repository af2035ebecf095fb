//! `cryptrod explore`

use std::env;
use std::io::Write;
use std::path::PathBuf;

use clap::Args;

use super::report::{note, warn};
use crate::Result;
use crate::explore::{Server, Subject};

const EXAMPLES: &str = "\
The address is the first line of standard output. Anyone who has it can see the result, so keep it to yourself.

Examples:
  cryptrod explore map.zarr
  cryptrod explore map.zarr --port 8642 --no-open    on a cluster, after ssh -L 8642:127.0.0.1:8642 NODE";

/// A map in the browser, where a click shows the crypt
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The result of a sweep, a branch or a boundary [the default map, computed as you watch]
    file: Option<PathBuf>,
    /// The port on this machine's loopback address; 0 picks a free one
    #[arg(long, value_name = "N", default_value_t = 0, allow_hyphen_values = true)]
    port: u16,
    /// Also serve a proxy that passes on this Host, or this name in its Origin; may be repeated
    #[arg(long, value_name = "NAME", value_parser = parse_host)]
    allow_host: Vec<String>,
    /// Only print the address
    #[arg(long)]
    no_open: bool,
}

fn parse_host(text: &str) -> Result<String, &'static str> {
    let is_name = !text.is_empty()
        && text.chars().all(|letter| letter.is_ascii_alphanumeric() || "-._:[]".contains(letter));
    is_name
        .then(|| text.to_owned())
        .ok_or("write one host's name with no scheme or path, as in hub.example.edu")
}

/// Without a desktop, the system would start a text browser in this terminal.
fn has_desktop() -> bool {
    let is_set = |name| env::var_os(name).is_some();
    !is_set("SSH_CONNECTION")
        && (!cfg!(target_os = "linux") || is_set("DISPLAY") || is_set("WAYLAND_DISPLAY"))
}

impl Arguments {
    pub fn run(self) -> Result<()> {
        let subject = self.file.as_deref().map_or_else(Subject::default_map, Subject::open)?;
        subject.warnings.iter().for_each(warn);
        let server = Server::bind(subject, self.port, self.allow_host)?;
        writeln!(std::io::stdout(), "{}", server.address()).ok();
        if self.no_open || !has_desktop() || open::that_detached(server.address()).is_err() {
            let port = server.port;
            note(format_args!(
                "Open that address. From another machine, first run: ssh -L {port}:127.0.0.1:{port} THIS_MACHINE"
            ));
        }
        note("Stop with Ctrl-C");
        server.run()
    }
}
