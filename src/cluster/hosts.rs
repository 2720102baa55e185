//! The processes of a cluster, and the file that lists them.

use std::fs::File;
use std::io::Read;
use std::net::{SocketAddr, TcpListener};
use std::path::Path;
use std::time::Duration;

use fixplan_cluster::{Roster, Secret};
use fixplan_compiler::diagnostic::Diagnostic;
use fixplan_compiler::source::{Sources, Span};

use crate::{Error, ErrorKind};

const PATIENCE: Duration = Duration::from_secs(20);
const SHORTEST_SECRET: usize = 16;

/// A file with more is some other file, or has no end.
const LONGEST_SECRET_FILE: usize = 4096;

const MAKE_A_SECRET: &str =
    "make one with `(umask 077; head -c 32 /dev/urandom | base64 > secret)`, for all processes";

/// The addresses of some processes that run one program together, and this one's place among them.
///
/// Their traffic is encrypted and authenticated only if they are given a
/// [secret](Self::set_secret). Here two threads play two processes:
///
/// ```
/// use std::net::TcpListener;
///
/// use fixplan::{Cluster, Error, Options, Program};
///
/// let rules = "n(0). n(x + 1) :- n(x), x < 99.";
/// let program = Program::parse("count.dl", rules, None)?;
/// let listeners = [TcpListener::bind("127.0.0.1:0")?, TcpListener::bind("127.0.0.1:0")?];
/// let hosts = [listeners[0].local_addr()?, listeners[1].local_addr()?];
/// let run = |process, listener| {
///     let mut cluster = Cluster::new(hosts, process, listener)?;
///     cluster.set_secret("use random bytes in place of these")?;
///     program.run_on(cluster, &Options::default(), |model| {
///         assert_eq!(model.relation("n").map(|n| n.rows().len()), Some(100));
///         Ok::<(), Error>(())
///     })
/// };
/// let [first, second] = listeners;
/// std::thread::scope(|scope| {
///     scope.spawn(|| run(1, second));
///     run(0, first)
/// })?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Cluster {
    pub(super) roster: Roster,
    pub(super) writes_parts: bool,
}

impl Cluster {
    /// `hosts` has a `host:port` for each process. This one is at the place `process`, from 0, and
    /// the others reach it at `listener`.
    pub fn new(
        hosts: impl IntoIterator<Item = impl ToString>,
        process: usize,
        listener: TcpListener,
    ) -> Result<Self, Error> {
        let hosts: Vec<String> = hosts.into_iter().map(|host| host.to_string()).collect();
        own(&hosts, process, "the cluster")?;
        let roster = Roster { hosts, process, listener, patience: PATIENCE, secret: None };
        Ok(Self { roster, writes_parts: false })
    }

    /// Has each process write its own rows of every output file, before the model is delivered: what
    /// would be `r.csv` is `r/part-0.csv`, `r/part-1.csv` and so on. [`Model::write_files`] then
    /// has nothing left to do. All processes must agree on this.
    ///
    /// [`Model::write_files`]: crate::Model::write_files
    pub fn set_parts(&mut self, writes_parts: bool) {
        self.writes_parts = writes_parts;
    }

    /// Reads a file with a `host:port` on each line, and listens at that of `process`. A port
    /// alone is on loopback, and `#` starts a comment.
    pub fn open(hosts: impl AsRef<Path>, process: usize) -> Result<Self, Error> {
        let name = &hosts.as_ref().to_string_lossy();
        let hosts = parse(name, &crate::run::read_text(hosts.as_ref())?)?;
        let address = own(&hosts, process, name)?;
        let listener = TcpListener::bind(address).map_err(|cause| {
            Error::new(
                ErrorKind::Io,
                format_args!(
                    "process {process} cannot listen at {address}: {cause}\n  = help: its line of \
                     {name} must have an address of this machine and a free port"
                ),
            )
        })?;
        Self::new(hosts, process, listener)
    }

    /// Sets how long this process waits for the others to start, in place of 20 seconds.
    pub fn set_join_timeout(&mut self, timeout: Duration) {
        self.roster.patience = timeout;
    }

    /// Lets in only processes with the same secret, and encrypts all traffic with them.
    ///
    /// It must have at least 16 bytes, not counting white space at its end, which is ignored. Make
    /// it random, since whoever records the traffic can try guesses at leisure.
    pub fn set_secret(&mut self, secret: impl AsRef<[u8]>) -> Result<(), Error> {
        self.roster.secret = Some(checked(secret.as_ref(), "the secret")?);
        Ok(())
    }

    /// Sets the [secret](Self::set_secret) to the contents of a file of at most 4,096 bytes.
    pub fn set_secret_file(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        let name = format!("the secret file {}", path.as_ref().display());
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(LONGEST_SECRET_FILE as u64 + 1).read_to_end(&mut bytes))
            .map_err(|cause| {
                Error::new(ErrorKind::Io, format_args!("cannot read {name}: {cause}"))
            })?;
        if bytes.len() > LONGEST_SECRET_FILE {
            return Err(bad_secret(
                &name,
                &format!("is too long: it has over {LONGEST_SECRET_FILE} bytes"),
            ));
        }
        self.roster.secret = Some(checked(&bytes, &name)?);
        Ok(())
    }

    /// A warning, if traffic may leave this machine in the clear.
    pub(super) fn exposure(&self) -> Option<String> {
        let outside = self.roster.hosts.iter().position(|address| !is_loopback(address))?;
        self.roster.secret.is_none().then(|| {
            format!(
                "warning: {} is not on loopback and the cluster has no secret, so whoever reaches \
                 its ports can read the data or change the results\n  = help: give every process \
                 the same `--secret-file`",
                self.roster.name(outside)
            )
        })
    }
}

/// No name is looked up, since another machine may resolve it otherwise.
fn is_loopback(address: &str) -> bool {
    match address.parse::<SocketAddr>() {
        Ok(address) => address.ip().to_canonical().is_loopback(),
        Err(_) => {
            address.rsplit_once(':').is_some_and(|(host, _)| host.eq_ignore_ascii_case("localhost"))
        }
    }
}

/// Editors and shells add line ends, and the copies of a secret must agree all the same.
fn checked(secret: &[u8], name: &str) -> Result<Secret, Error> {
    let secret = secret.trim_ascii_end();
    match secret.len() {
        0 => Err(bad_secret(name, "is empty")),
        length @ ..SHORTEST_SECRET => Err(bad_secret(
            name,
            &format!("is too short: it has {length} of at least {SHORTEST_SECRET} bytes"),
        )),
        _ => Ok(Secret::new(secret)),
    }
}

fn bad_secret(name: &str, problem: &str) -> Error {
    Error::new(ErrorKind::Data, format_args!("{name} {problem}\n  = help: {MAKE_A_SECRET}"))
}

fn own<'a>(hosts: &'a [String], process: usize, list: &str) -> Result<&'a str, Error> {
    hosts.get(process).map(String::as_str).ok_or_else(|| {
        let count = hosts.len();
        let message = format!("there is no process {process}: {list} has {count}, numbered from 0");
        Error::new(ErrorKind::Data, message)
    })
}

fn parse(name: &str, text: &str) -> Result<Vec<String>, Error> {
    let mut hosts = Vec::new();
    for line in text.lines() {
        let entry = line.split('#').next().unwrap_or_default().trim();
        let (host, port) = entry.rsplit_once(':').unwrap_or(("", entry));
        let address = format!("{}:{port}", if host.is_empty() { "127.0.0.1" } else { host });
        let is_address =
            port.parse::<u16>().is_ok_and(|port| port > 0) && !host.contains(char::is_whitespace);
        let (problem, help) = if entry.is_empty() {
            continue;
        } else if !is_address {
            ("this is no address", "write `host:port`, or a port alone for loopback")
        } else if hosts.contains(&address) {
            ("this address is listed twice", "give each process of a machine a port of its own")
        } else {
            hosts.push(address);
            continue;
        };
        let mut sources = Sources::default();
        let start = (entry.as_ptr().addr() - text.as_ptr().addr()) as u32;
        let span = Span { file: sources.add(name, text), start, end: start + entry.len() as u32 };
        let message = Diagnostic::error(problem, span).with_help(help).render(&sources, false);
        return Err(Error::verbatim(ErrorKind::Data, message));
    }
    Ok(hosts)
}
