//! As much of HTTP as one local page needs: a GET with no body, and one response on each connection.

use std::io::ErrorKind::{Interrupted, TimedOut, WouldBlock};
use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::time::{Duration, Instant};

use serde_json::Value;

/// Room for the longest growth law and every parameter, beside the cookies of other programs on this host.
const MOST_HEAD_BYTES: usize = 32 << 10;
const MOST_HEADERS: usize = 64;
/// How long a client may take to ask, and to take each part of the answer.
const PATIENCE: Duration = Duration::from_secs(10);
/// How long the rest of a refused request is discarded. Closing on unread bytes would lose the refusal.
const LINGER: Duration = Duration::from_millis(200);
/// The page may load nothing but its own files, and its address goes to nobody.
const POLICY: &str = "Content-Security-Policy: default-src 'self'; img-src 'self' data:; frame-ancestors 'none'\r\n\
    Referrer-Policy: no-referrer\r\nX-Content-Type-Options: nosniff\r\nCache-Control: no-store\r\nConnection: close";

pub struct Request {
    pub path: String,
    pub query: String,
}

pub struct Response {
    code: u16,
    media_type: &'static str,
    body: Vec<u8>,
    /// Where to go instead, relative to the request.
    location: Option<String>,
}

impl Response {
    pub fn ok(media_type: &'static str, body: Vec<u8>) -> Self {
        Self { code: 200, media_type, body, location: None }
    }

    pub fn json(value: &Value) -> Self {
        Self::ok("application/json", value.to_string().into_bytes())
    }

    /// Plain text, since a person may read it in place of the page.
    pub fn refusal(code: u16, cause: &str) -> Self {
        Self {
            code,
            ..Self::ok("text/plain; charset=utf-8", format!("cryptrod explore: {cause}.\n").into_bytes())
        }
    }

    pub fn redirect(location: String) -> Self {
        Self { location: Some(location), ..Self::refusal(307, "the address ends with a slash") }
    }

    pub fn send(self, mut stream: &TcpStream) -> io::Result<()> {
        let Self { code, media_type, body, location } = self;
        let reason = if code == 200 { "OK" } else { "Not served" };
        let length = body.len();
        let location = location.map(|path| format!("Location: {path}\r\n")).unwrap_or_default();
        let head = format!(
            "HTTP/1.1 {code} {reason}\r\nContent-Type: {media_type}\r\nContent-Length: {length}\r\n{location}{POLICY}\r\n\r\n"
        );
        stream.set_nodelay(true)?;
        stream.set_write_timeout(Some(PATIENCE))?;
        stream.write_all(head.as_bytes())?;
        stream.write_all(&body)?;
        stream.shutdown(Shutdown::Write)?;
        let deadline = Instant::now() + LINGER;
        while read_by(stream, deadline, &mut [0; 1 << 16])? > 0 {}
        Ok(())
    }
}

fn read_by(mut stream: &TcpStream, deadline: Instant, buffer: &mut [u8]) -> io::Result<usize> {
    // A timeout of zero is an error, which ends the wait as it should.
    stream.set_read_timeout(Some(deadline.saturating_duration_since(Instant::now())))?;
    stream.read(buffer)
}

/// Waits until the client closes the connection, which gives true, or until it sends more.
pub fn hangs_up(stream: &TcpStream) -> bool {
    loop {
        match stream.peek(&mut [0]) {
            Err(cause) if matches!(cause.kind(), WouldBlock | TimedOut | Interrupted) => {}
            Ok(1..) => return false,
            _ => return true,
        }
    }
}

const LOOPBACK: [&str; 3] = ["127.0.0.1", "localhost", "[::1]"];

/// Whether a host is one of `names`. A tunnel or a proxy may give it any port.
fn is_among(host: &str, names: &[impl AsRef<str>]) -> bool {
    let name =
        host.rsplit_once(':').filter(|(_, port)| port.parse::<u16>().is_ok()).map_or(host, |(name, _)| name);
    names.iter().any(|own| own.as_ref().eq_ignore_ascii_case(name) || own.as_ref().eq_ignore_ascii_case(host))
}

impl Request {
    /// Any name but the loopback's and those of the `proxies` is another site's, and is refused.
    pub fn read(stream: &TcpStream, proxies: &[String]) -> Result<Self, Response> {
        let (mut head, mut length, deadline) = (vec![0; MOST_HEAD_BYTES], 0, Instant::now() + PATIENCE);
        while length < head.len() {
            match read_by(stream, deadline, &mut head[length..]) {
                Ok(count @ 1..) => length += count,
                _ => return Err(Response::refusal(408, "the request did not arrive")),
            }
            let mut headers = [httparse::EMPTY_HEADER; MOST_HEADERS];
            let mut parsed = httparse::Request::new(&mut headers);
            match parsed.parse(&head[..length]) {
                Ok(httparse::Status::Complete(_)) => return Self::checked(&parsed, proxies),
                Ok(httparse::Status::Partial) => {}
                Err(cause) => return Err(Response::refusal(400, &format!("this is not HTTP: {cause}"))),
            }
        }
        Err(Response::refusal(431, "the request is too long"))
    }

    fn checked(parsed: &httparse::Request, proxies: &[String]) -> Result<Self, Response> {
        let header = |name: &'static str| {
            let named = parsed.headers.iter().filter(move |header| header.name.eq_ignore_ascii_case(name));
            named.map(|header| String::from_utf8_lossy(header.value))
        };
        let [host] = &Vec::from_iter(header("host"))[..] else {
            return Err(Response::refusal(400, "the request must name one host"));
        };
        let is_own_origin = |origin: &str| match origin.split_once("://") {
            Some(("http" | "https", name)) => origin == format!("http://{host}") || is_among(name, proxies),
            _ => false,
        };
        let is_own_host = is_among(host, &LOOPBACK) || is_among(host, proxies);
        if !is_own_host || !header("origin").all(|origin| is_own_origin(&origin)) {
            let cause = "this page is served only at the address that was printed; behind a proxy, start it with --allow-host NAME";
            Err(Response::refusal(403, cause))
        } else if header("transfer-encoding").next().is_some()
            || header("content-length").any(|length| length != "0")
        {
            Err(Response::refusal(413, "no request may have a body"))
        } else if parsed.method != Some("GET") {
            Err(Response::refusal(405, "only GET is served"))
        } else {
            let target = parsed.path.unwrap_or_default();
            let (path, query) = target.split_once('?').unwrap_or((target, ""));
            Ok(Self { path: path.to_owned(), query: query.to_owned() })
        }
    }
}
