//! The options that spread a run over several processes, and the processes of `--processes`.
//!
//! Such a worker is this command again, with `--worker`. It prints its address, and reads a fresh
//! secret and everyone's addresses from a pipe, which no other user can see. It ends at the latest
//! when that pipe does, so it never outlives process 0.

use std::io::{self, BufRead, BufReader, Write};
use std::net::{Ipv4Addr, TcpListener};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::Duration;

use clap::Args;
use fixplan::{Cluster, Model, Options, Program};

use crate::failure::{Failure, LIMIT_REACHED};
use crate::print;
use crate::supervisor::{self, Budgets};

const HEADING: &str = "Cluster";

#[derive(Args)]
pub struct Processes {
    /// Start this many processes on this machine, each with a share of the rows
    #[arg(long, value_name = "N", help_heading = HEADING, conflicts_with = "hosts")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=256))]
    processes: Option<u16>,
    /// Join the processes that a file lists, one `host:port` on each line
    #[arg(long, value_name = "FILE", help_heading = HEADING, requires = "process")]
    hosts: Option<PathBuf>,
    /// This process's place in that file, from 0; process 0 writes the results
    #[arg(long, value_name = "I", help_heading = HEADING, requires = "hosts")]
    #[arg(conflicts_with = "processes")]
    process: Option<usize>,
    /// Let in only processes whose file holds the same secret, and encrypt all traffic
    #[arg(long, value_name = "FILE", help_heading = HEADING, requires = "hosts")]
    #[arg(conflicts_with = "processes")]
    secret_file: Option<PathBuf>,
    /// Have each process write its own rows, as `r/part-I.csv` in place of `r.csv`
    #[arg(long, help_heading = HEADING)]
    parts: bool,
    /// How long to wait for the other processes to start [default: 20s]
    #[arg(long, value_name = "TIME", help_heading = HEADING, value_parser = supervisor::time)]
    join_timeout: Option<Duration>,
    #[arg(long, hide = true, requires = "processes")]
    worker: Option<usize>,
}

impl Processes {
    pub fn are_wanted(&self) -> bool {
        self.processes.is_some() || self.hosts.is_some()
    }

    /// Fails if parts are wanted where no files are written.
    pub fn check_parts(&self, writes_files: bool) -> Result<(), Failure> {
        match self.parts && !(writes_files && self.are_wanted()) {
            true => Err(Failure::told(format_args!(
                "`--parts` is for a run with `--processes` or `--hosts` that writes files"
            ))),
            false => Ok(()),
        }
    }

    /// This process's part of the budgets. Those of one machine divide its memory, unless a limit
    /// is given, and process 0 keeps the time for all.
    pub fn share(&self, Budgets { memory_limit, timeout }: Budgets) -> Budgets {
        Budgets {
            memory_limit: memory_limit.or_else(|| self.processes.map(part_of_memory)),
            timeout: timeout.filter(|_| self.worker.is_none()),
        }
    }

    /// Comes before the program at `path` is read.
    pub fn prepare(&self, path: &Path) -> Result<(), Failure> {
        if self.worker.is_some() {
            print::hide_warnings();
            supervisor::hide_progress();
        }
        if self.processes.is_some() && path.exists() && !path.is_file() && !path.is_dir() {
            return Err(Failure::told(format_args!(
                "every process must be able to read {}, so it cannot be a pipe",
                path.display()
            )));
        }
        Ok(())
    }

    /// Evaluates a program here or on a cluster. Of its processes, the first gets the model.
    pub fn run(
        &self,
        program: &Program,
        mut options: Options,
        deliver: impl FnOnce(&Model) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let mut workers = Workers(Vec::new());
        let mut cluster = match (self.processes, &self.hosts, self.process) {
            (Some(count), ..) => {
                let cores = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
                let each = NonZeroUsize::new(cores.div_ceil(count.into()));
                options.threads = options.threads.or(each);
                options.memory_limit = options.memory_limit.or(Some(part_of_memory(count)));
                self.meet(count.into(), &mut workers)?
            }
            (_, Some(hosts), Some(process)) => {
                let mut cluster = Cluster::open(hosts, process)?;
                if let Some(path) = &self.secret_file {
                    cluster.set_secret_file(path)?;
                    #[cfg(unix)]
                    warn_if_shared(path);
                }
                cluster
            }
            // The model is never dropped: the process ends next, which frees it much sooner.
            _ => return deliver(&std::mem::ManuallyDrop::new(program.run(&options)?)),
        };
        supervisor::join_cluster();
        cluster.set_parts(self.parts);
        self.join_timeout.into_iter().for_each(|it| cluster.set_join_timeout(it));
        if self.worker.is_some() {
            // Process 0 hears of every failure, and says the rest once for all.
            options.on_note(|_| ());
            return program.run_on(cluster, &options, deliver).map_err(|_| Failure::Reported);
        }
        program.run_on(cluster, &options, deliver).map_err(|failure| {
            // A worker that could not tell the others of its limit in time has told the user.
            let at_limit = |status: &ExitStatus| status.code() == Some(LIMIT_REACHED.into());
            if workers.end().iter().any(at_limit) { Failure::ReportedLimit } else { failure }
        })
    }

    fn meet(&self, count: usize, workers: &mut Workers) -> Result<Cluster, Failure> {
        let mut gather = || -> io::Result<(TcpListener, String)> {
            let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
            let own = listener.local_addr()?.to_string();
            let invitation = match self.worker {
                Some(_) => report(&own)?,
                None => workers.start(count, &own)?,
            };
            Ok((listener, invitation))
        };
        let (listener, invitation) = gather().map_err(|cause| {
            Failure::told(format_args!("cannot start {count} processes: {cause}"))
        })?;
        let mut words = invitation.split_whitespace();
        let secret = words.next().unwrap_or_default();
        let mut cluster = Cluster::new(words, self.worker.unwrap_or(0), listener)?;
        cluster.set_secret(secret)?;
        Ok(cluster)
    }
}

/// This is no error, since containers often mount their secrets readable by all.
#[cfg(unix)]
fn warn_if_shared(secret: &Path) {
    use std::os::unix::fs::PermissionsExt;

    if secret.metadata().is_ok_and(|it| it.is_file() && it.permissions().mode() & 0o066 != 0) {
        print::warning(&format!(
            "warning: other users can read or change the secret file {0}\n  = help: run `chmod 600 {0}`",
            secret.display()
        ));
    }
}

fn fresh_secret() -> io::Result<String> {
    let mut bytes = [0_u8; 32];
    getrandom::fill(&mut bytes)
        .map_err(|cause| io::Error::other(format!("no random bytes for a secret: {cause}")))?;
    Ok(bytes.map(|byte| format!("{byte:02x}")).concat())
}

fn part_of_memory(processes: u16) -> u64 {
    Options::default_memory_limit() / u64::from(processes)
}

/// Gives process 0 a worker's address, and returns its invitation.
fn report(address: &str) -> io::Result<String> {
    writeln!(io::stdout(), "{address}")?;
    let mut invitation = String::new();
    if io::stdin().read_line(&mut invitation)? == 0 {
        std::process::exit(1);
    }
    std::thread::Builder::new().spawn(|| {
        let _: io::Result<u64> = io::copy(&mut io::stdin(), &mut io::sink());
        std::process::exit(1)
    })?;
    Ok(invitation)
}

/// The processes from 1 on. Dropping them ends them.
struct Workers(Vec<Child>);

impl Workers {
    /// Returns the invitation that each gets: a secret, then the addresses of all `count` processes.
    fn start(&mut self, count: usize, own: &str) -> io::Result<String> {
        let mut invitation = format!("{} {own}", fresh_secret()?);
        let words = crate::arguments::words();
        for process in 1..count {
            let mut command = Command::new(std::env::current_exe()?);
            command.arg(&words[1]).arg(format!("--worker={process}")).args(&words[2..]);
            self.0.push(command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?);
        }
        for (process, child) in (1_usize..).zip(&mut self.0) {
            let mut address = String::new();
            BufReader::new(child.stdout.as_mut().expect("it is piped")).read_line(&mut address)?;
            if address.is_empty() {
                return Err(io::Error::other(format!(
                    "process {process} ended: {}",
                    child.wait()?
                )));
            }
            invitation = format!("{invitation} {}", address.trim_end());
        }
        for (process, child) in (1_usize..).zip(&mut self.0) {
            writeln!(child.stdin.as_mut().expect("it is piped"), "{invitation}")
                .map_err(|_| io::Error::other(format!("process {process} ended")))?;
        }
        Ok(invitation)
    }

    /// How each of them ended. One that is on its way out keeps its own status.
    fn end(&mut self) -> Vec<ExitStatus> {
        self.0.iter_mut().for_each(|child: &mut Child| _ = child.kill());
        self.0.drain(..).filter_map(|mut child| child.wait().ok()).collect()
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        self.end();
    }
}
