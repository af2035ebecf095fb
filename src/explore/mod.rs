//! The server behind `cryptrod explore`. The page holds the view, and each request says all of it that matters.

mod about;
mod crypt;
mod handouts;
mod http;
mod map;
mod subject;
mod view;

use std::collections::HashMap;
use std::net::{Ipv4Addr, Shutdown, TcpListener, TcpStream};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::thread;

use serde_json::json;

use self::handouts::Handouts;
use self::http::{Request, Response};
pub(crate) use self::subject::Subject;
use self::view::View;
use crate::error::unpoisoned;
use crate::sweep::STACK_BYTES;
use crate::{Backend, Engine, Error, Interrupt, Key, Result, Wording};

const TOKEN_BYTES: usize = 16;
/// A browser opens six at once.
const MOST_CONNECTIONS: usize = 64;

macro_rules! page {
    ($($name:literal as $media_type:literal,)*) => { &[$(($name, $media_type, include_str!(concat!("page/", $name)))),*] };
}

/// The name, the media type and the text of each file.
const PAGE: &[(&str, &str, &str)] = page! {
    "index.html" as "text/html; charset=utf-8",
    "style.css" as "text/css",
    "main.js" as "text/javascript",
    "actions.js" as "text/javascript",
    "api.js" as "text/javascript",
    "charts.js" as "text/javascript",
    "controls.js" as "text/javascript",
    "crypt.js" as "text/javascript",
    "dom.js" as "text/javascript",
    "legend.js" as "text/javascript",
    "map.js" as "text/javascript",
    "marks.js" as "text/javascript",
    "scale.js" as "text/javascript",
    "shape.js" as "text/javascript",
    "view.js" as "text/javascript",
};

pub(crate) struct Server {
    listener: TcpListener,
    pub port: u16,
    /// The first part of every path. Other users of the machine can reach the port, but do not know this.
    token: String,
    /// The names of the proxies that may stand in for the loopback address.
    proxies: Vec<String>,
    subject: Mutex<Arc<Subject>>,
    handouts: Handouts,
    /// The serial number and the interrupt of the request that is running in each pane of each open page.
    running: Mutex<HashMap<String, (u64, Interrupt)>>,
}

/// Counts a connection for as long as it lives, even if its thread panics.
struct Counted<'a>(&'a AtomicUsize);

impl Drop for Counted<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Relaxed);
    }
}

impl Server {
    pub fn bind(subject: Subject, port: u16, proxies: Vec<String>) -> Result<Self> {
        let refusal = |cause| {
            Error::Input(format!(
                "cannot listen on port {port}: {cause}; try another --port, or 0 for a free one"
            ))
        };
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map_err(refusal)?;
        let mut secret = [0; TOKEN_BYTES];
        getrandom::fill(&mut secret)
            .map_err(|cause| Error::Failed(format!("the system gave no random token: {cause}")))?;
        Ok(Self {
            port: listener.local_addr().map_err(refusal)?.port(),
            listener,
            token: secret.iter().map(|byte| format!("{byte:02x}")).collect(),
            proxies,
            subject: Mutex::new(Arc::new(subject)),
            handouts: Handouts::new(Engine::open(Backend::Auto)?),
            running: Mutex::default(),
        })
    }

    pub fn address(&self) -> String {
        format!("http://127.0.0.1:{}/{}/", self.port, self.token)
    }

    /// Serves until the process is stopped.
    pub fn run(&self) -> Result<()> {
        let connections = AtomicUsize::new(0);
        thread::scope(|scope| {
            for stream in self.listener.incoming().flatten() {
                let others = connections.fetch_add(1, Relaxed);
                let counted = Counted(&connections);
                if others < MOST_CONNECTIONS {
                    let serve = move || self.serve(stream, counted);
                    thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, serve).ok();
                }
            }
        });
        Ok(())
    }

    fn serve(&self, stream: TcpStream, _counted: Counted) {
        let request = match Request::read(&stream, &self.proxies) {
            Ok(request) => request,
            Err(refusal) => return drop(refusal.send(&stream)),
        };
        let interrupt = Interrupt::default();
        thread::scope(|scope| {
            // A tab that is closed hangs up, and nobody wants its answer any more.
            scope.spawn(|| http::hangs_up(&stream).then(|| interrupt.raise()));
            let _ending = Ending(&stream);
            if let Ok(response) = interrupt.watch(|| Ok(Wording::Names.apply(|| self.respond(&request)))) {
                response.send(&stream).ok();
            }
        });
    }

    /// The time that this takes must not tell how much of a guess was right.
    fn is_token(&self, text: &str) -> bool {
        let differences =
            text.bytes().zip(self.token.bytes()).fold(0, |bits, (given, own)| bits | (given ^ own));
        text.len() == self.token.len() && differences == 0
    }

    fn respond(&self, request: &Request) -> Response {
        // A proxy may leave its own prefix in front of the token.
        let mut parts = request.path.split('/').skip_while(|part| !self.is_token(part));
        if parts.next().is_none() {
            return Response::refusal(
                403,
                "this address is incomplete, or is from an earlier run. Open the whole address that was last printed",
            );
        }
        let name = match &Vec::from_iter(parts)[..] {
            [] => return Response::redirect(format!("{}/", self.token)),
            [""] => PAGE[0].0.to_owned(),
            parts => parts.join("/"),
        };
        if let Some((_, media_type, text)) = PAGE.iter().find(|(own, ..)| *own == name) {
            return Response::ok(media_type, text.as_bytes().to_vec());
        }
        let subject = if name == "about" { self.read_again() } else { unpoisoned(&self.subject).clone() };
        let view = View::of(&request.query, &subject);
        // A mistyped law is an ordinary answer for the page, and no fault of its request.
        view.and_then(|view| self.as_newest(&view, || self.answer(&name, &view))).unwrap_or_else(|cause| {
            Response::json(&json!({ "error": cause.to_string(), "key": cause.key().map(Key::name) }))
        })
    }

    /// The subject as its file now is. A file that cannot be read is probably being replaced, so the last one stays.
    fn read_again(&self) -> Arc<Subject> {
        let known = unpoisoned(&self.subject).clone();
        let changed = known.stored.as_ref().filter(|stored| stored.version != subject::stamp(&stored.path));
        let Some(fresh) = changed.and_then(|stored| Subject::open(&stored.path).ok()) else { return known };
        let fresh = Arc::new(fresh);
        *unpoisoned(&self.subject) = Arc::clone(&fresh);
        fresh
    }

    /// Runs a request in the place of any older one from the same pane.
    fn as_newest(&self, view: &View, work: impl FnOnce() -> Result<Response>) -> Result<Response> {
        let Some((pane, serial)) = view.turn() else { return work() };
        let interrupt = Interrupt::current().child();
        {
            let mut running = unpoisoned(&self.running);
            if running.get(pane).is_some_and(|(other, _)| *other > serial) {
                return Err(Error::Interrupted);
            }
            if let Some((_, older)) = running.insert(pane.to_owned(), (serial, interrupt.clone())) {
                older.raise();
            }
        }
        let response = interrupt.watch(work);
        unpoisoned(&self.running).retain(|other, (own, _)| other != pane || *own != serial);
        response
    }

    fn answer(&self, name: &str, view: &View) -> Result<Response> {
        let handouts = &self.handouts;
        Ok(match (name, name.strip_prefix("save/").and_then(|file| file.split_once('.'))) {
            (_, Some((stem, extension))) => handouts.file(stem, extension, view.subject)?,
            ("about", _) => Response::json(&view.subject.about),
            ("map", _) => Response::ok("application/octet-stream", map::drawn(view, handouts)?),
            ("row", _) => Response::json(&map::details(view, handouts)?),
            ("crypt", _) => Response::json(&crypt::describe(view, handouts)?),
            _ => Response::refusal(404, "there is no such page"),
        })
    }
}

/// Ends a connection even if its thread panics, which frees the thread that watches it.
struct Ending<'a>(&'a TcpStream);

impl Drop for Ending<'_> {
    fn drop(&mut self) {
        self.0.shutdown(Shutdown::Both).ok();
    }
}
