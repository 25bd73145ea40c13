//! `sagrada serve`, and its clients. Every server here is one that the test starts on loopback.

mod access;
mod bad_input;
mod chains;
mod client;
mod compatible;
mod compatible_client;
mod compatible_files;
mod compatible_listings;
mod deployment;
mod native;
mod outages;
mod page;
mod peers;
mod proxies;
mod requests;
mod restore;

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::support::Sandbox;

/// A process that listens at `address`, and ends with this value.
pub struct Server {
    process: Child,
    pub address: String,
    log: PathBuf,
}

pub struct Reply {
    pub status: u16,
    pub headers: BTreeMap<String, String>,
    pub body: String,
}

impl Server {
    /// `sagrada serve` with these flags, on a free port unless they name one.
    pub fn start(sandbox: &Sandbox, flags: &str) -> Self {
        let listen = if flags.contains("--listen") {
            ""
        } else {
            " --listen 127.0.0.1:0"
        };
        let line = format!("serve {flags}{listen}");
        let mut server = Self::spawn(
            sandbox,
            sandbox.command(&line.split(' ').collect::<Vec<_>>()),
            "",
        );
        server.address = eventually(|| {
            let log = server.log();
            assert!(!log.contains("error:"), "{log}");
            Some(
                log.split_once("listening on http://")?
                    .1
                    .split_once('\n')?
                    .0
                    .to_owned(),
            )
        });
        server
    }

    pub fn spawn(sandbox: &Sandbox, mut command: Command, address: &str) -> Self {
        static STARTED: AtomicUsize = AtomicUsize::new(0);
        let log = sandbox.path(&format!(
            "server{}.log",
            STARTED.fetch_add(1, Ordering::Relaxed)
        ));
        let file = File::create(&log).unwrap();
        let process = command
            .stdout(file.try_clone().unwrap())
            .stderr(file)
            .spawn()
            .unwrap();
        Self {
            process,
            address: address.to_owned(),
            log,
        }
    }

    pub fn url(&self) -> String {
        format!("http://{}", self.address)
    }

    pub fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap()
    }

    #[track_caller]
    pub fn await_log(&self, text: &str) {
        eventually(|| self.log().contains(text).then_some(()));
    }

    #[track_caller]
    pub fn await_health(&self, status: u16) {
        eventually(|| (self.get("/healthz").status == status).then_some(()));
    }

    pub fn connect(&self) -> TcpStream {
        let stream = TcpStream::connect(&self.address).unwrap();
        stream
            .set_read_timeout(Some(Duration::from_secs(60)))
            .unwrap();
        stream
    }

    /// `request` is a method and a path, then any headers, each on a line of its own.
    pub fn send(&self, request: &str, body: &str) -> Reply {
        let mut stream = self.begin(request, body.len());
        stream.write_all(body.as_bytes()).unwrap();
        Reply::read(stream)
    }

    /// Sends all of a request but its body.
    pub fn begin(&self, request: &str, length: usize) -> TcpStream {
        let mut lines = request.lines();
        let mut head = format!(
            "{} HTTP/1.0\r\nContent-Length: {length}\r\n",
            lines.next().unwrap()
        );
        if !request.contains("Host:") {
            head += &format!("Host: {}\r\n", self.address);
        }
        lines
            .chain([""])
            .for_each(|line| head += &format!("{line}\r\n"));
        let mut stream = self.connect();
        stream.write_all(head.as_bytes()).unwrap();
        stream
    }

    pub fn get(&self, path: &str) -> Reply {
        self.send(&format!("GET {path}"), "")
    }

    pub fn signal(&self, signal: &str) {
        crate::support::send_signal(signal.trim_start_matches('-'), self.process.id());
    }

    pub fn wait(&mut self) -> ExitStatus {
        self.process.wait().unwrap()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if self.process.try_wait().unwrap().is_none() {
            self.signal("-TERM");
            self.wait();
        }
    }
}

impl Reply {
    pub fn read(mut stream: TcpStream) -> Self {
        let mut bytes = Vec::new();
        stream.read_to_end(&mut bytes).unwrap();
        let text = String::from_utf8_lossy(&bytes);
        let (head, body) = text.split_once("\r\n\r\n").expect("an answer");
        let headers = head.lines().filter_map(|line| line.split_once(": "));
        Self {
            status: head[9..12].parse().unwrap(),
            headers: headers
                .map(|(name, value)| (name.to_lowercase(), value.to_owned()))
                .collect(),
            body: body.to_owned(),
        }
    }

    /// The body of an answer that must have this status.
    #[track_caller]
    pub fn json(&self, status: u16) -> Value {
        assert_eq!(self.status, status, "{}", self.body);
        assert_eq!(self.headers["content-type"], "application/json");
        serde_json::from_str(&self.body).unwrap()
    }
}

/// Tries until there is a value. The limit only ends a test that would hang.
#[track_caller]
pub fn eventually<T>(mut attempt: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + Duration::from_secs(90);
    loop {
        if let Some(value) = attempt() {
            return value;
        }
        assert!(Instant::now() < deadline, "it did not happen");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// An address of loopback where nothing listens.
pub fn free_address() -> String {
    TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .to_string()
}

/// A sandbox with the demo in `d`, whose database is `d/conditions.db`.
pub fn demo() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.ok(&["demo", "d"]);
    sandbox
}

/// The demo's job on another database, with further settings. It writes `<name>.tsv`.
pub fn job(sandbox: &Sandbox, name: &str, url: &str, settings: &[&str]) -> Command {
    let mut command = sandbox.command(&["run", "d/job.opts"]);
    let own = [
        format!("CondDBSvc.ConnectionString='{url}'"),
        format!("ElementPositions.Output='{name}.tsv'"),
        format!("ConditionChanges.Output='{name}-changes.tsv'"),
    ];
    for setting in own
        .iter()
        .map(String::as_str)
        .chain(settings.iter().copied())
    {
        command.args(["--set", setting]);
    }
    command
}

/// A job that follows the demo's tag `main` at `url` until it is dropped, once it has begun.
pub fn following_job(sandbox: &Sandbox, url: &str) -> Server {
    let endless = [
        "CondDBSvc.Follow=true",
        "ApplicationMgr.EvtMax=1e12",
        "EventClockSvc.FakeEventTime.TimeStep=1",
        "ApplicationMgr.TopAlg={'ConditionChanges'}",
        "EventSelector.PrintFreq=100000",
    ];
    let mut command = job(sandbox, "follows", url, &endless);
    command.args(["--threads", "1"]);
    let running = Server::spawn(sandbox, command, "");
    running.await_log("events are done");
    running
}

/// The stdout of a command that must succeed.
#[track_caller]
pub fn succeeds(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8_lossy(&output.stdout).into_owned()
}

/// The stderr of a command that must fail.
#[track_caller]
pub fn fails(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(!output.status.success());
    String::from_utf8_lossy(&output.stderr).into_owned()
}
