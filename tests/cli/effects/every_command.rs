//! Every command that writes, with nobody reading what it prints, and with a signal at any moment.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{ALIGN, Files, MOVE, files_in, send, words};
use crate::support::Sandbox;

/// Each runs in the demo's folder, after [`PREPARATION`], and with `SAGRADA_DB=conditions.db`.
const WRITERS: &[&str] = &[
    "demo again",
    "run align.opts --set AlignTracks.WriteTag=\"new\" --set CalibrateGains.WriteTag=\"main\" \
     --set AlignTracks.WriteOverlay=\"fitted\" --set AlignTracks.Output=\"fitted.tsv\"",
    "run job.opts --set ElementPositions.Output=\"/dev/stdout\" --record record.json",
    "options dumping.opts",
    "merge positions.tsv more.tsv -o all.tsv",
    "plot residuals.root MonitorTracks/chi2 -o chi2.svg",
    "scan . --nominal --eta 2:4:4 --plot map.svg",
    "slice . --nominal -o slice.svg",
    "export . --nominal -o demo.gdml",
    "export . --nominal -o demo.glb",
    "export . --nominal -o dddb",
    "export . --at 2026-05-02 -o earlier-export",
    "ALIGN --write-tag new --since 2026-05-02 --write-overlay fitted --report fitted.html",
    "pede pede/steer.txt . --labels pede/labels.csv --write-tag new --since 2026-05-02 --report pede.html",
    "misalign . --random /dd/Structure/**/Plane* --sigma x=0.1 --write-tag new --since 2026-05-02",
    "misalign . --at 2026-05-02 --random /dd/Structure/**/Plane* --sigma x=0.1 --write-overlay earlier-overlay",
    "MOVE --db new.db --write-tag new --since 2026-05-02",
    "db put /Notes job.opts --since 0",
    "db erase /dd/Conditions/Online/Motion --since 2026-05-01T10:12Z",
    "db copy /dd/Conditions/Alignment --from-tag aligned",
    "db delete /dd/Conditions/Online/Motion",
    "db create --tag new",
    "db clone new",
    "db lock",
    "db lock --first-safe run:5",
    "db declare /Notes --description Notes",
    "db runs --put runs.csv",
    "db freeze",
    "db unlock --tag truth",
    "db revert 3",
    "db delete-tag --tag aligned",
    "db import conditions.db --from-tag aligned --db new.db",
    "db export export.db",
    "db export tree --tree",
    "db backup backup.db",
    "token create new",
    "token revoke earlier",
];

const PREPARATION: &[&str] = &[
    "export . --nominal -o earlier-export",
    "MOVE --write-overlay earlier-overlay",
    "db lock --tag truth --db conditions.db",
    "token create earlier --db conditions.db",
];

#[rustfmt::skip]
const READERS: &[&str] = &[
    "columns", "components", "completions", "ls", "show", "elements", "materials", "check", "locate", "overlaps", "diff",
    "db get", "db resolve", "db iovs", "db gaps", "db folders", "db tags", "db log", "db diff", "db uses",
    "db verify", "token list",
    // This changes no answer.
    "db migrate",
    // These write only what their clients ask for, which is tested with the service.
    "serve", "view",
];

const SIGNALS: [&str; 4] = ["INT", "TERM", "HUP", "KILL"];

/// A digest of each file, folder and database at the top of the sandbox.
type State = BTreeMap<String, u64>;

/// One command, and what it does when left alone.
struct Trial<'a> {
    sandbox: &'a Sandbox,
    files: &'a Files,
    line: String,
    before: State,
    after: State,
    time: Duration,
}

fn spelt_out(line: &str) -> String {
    line.replace("ALIGN", ALIGN).replace("MOVE", MOVE)
}

fn is_draft(name: &str) -> bool {
    name.contains(".partial")
}

impl Sandbox {
    fn state(&self) -> State {
        let mut state = State::new();
        for entry in std::fs::read_dir(self.path("")).unwrap() {
            let name = entry.unwrap().file_name().into_string().unwrap();
            if !is_draft(&name) && !name.contains(".db-") {
                state.extend(self.digest(&name).map(|digest| (name, digest)));
            }
        }
        state
    }

    /// A database counts by its revisions and tokens, as its bytes hold times. An empty one is none.
    fn digest(&self, name: &str) -> Option<u64> {
        let mut hasher = DefaultHasher::new();
        if name.ends_with(".db") {
            let history = Some(self.history(name)).filter(|history| !history.is_empty())?;
            let tokens = self.run(&["token", "list", "--db", name, "--format", "tsv"]);
            // Of the times at which they were made and revoked, only which are there counts.
            let are_empty: Vec<_> = tokens
                .stdout
                .split(['\t', '\n'])
                .map(str::is_empty)
                .collect();
            (history, are_empty).hash(&mut hasher);
            return Some(hasher.finish());
        }
        for (inner, bytes) in files_in(&self.path(name)) {
            let inner = inner.to_str().unwrap();
            if inner.ends_with(".db") {
                self.history(&format!("{name}/{inner}")).hash(&mut hasher);
            } else if !is_draft(inner) && !inner.contains(".db-") {
                (inner, bytes).hash(&mut hasher);
            }
        }
        Some(hasher.finish())
    }
}

impl<'a> Trial<'a> {
    fn new(sandbox: &'a Sandbox, files: &'a Files, line: &str) -> Self {
        sandbox.restore(files);
        let mut trial = Self {
            sandbox,
            files,
            line: spelt_out(line),
            before: sandbox.state(),
            after: State::new(),
            time: Duration::ZERO,
        };
        let start = Instant::now();
        let output = trial.start(Stdio::piped).wait_with_output().unwrap();
        trial.time = start.elapsed();
        assert!(
            output.status.success(),
            "{line}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        trial.after = sandbox.state();
        assert_ne!(trial.before, trial.after, "{line} writes nothing");
        trial
    }

    fn start(&self, stream: fn() -> Stdio) -> Child {
        let mut command = self.sandbox.command(&words(&self.line));
        command.env("SAGRADA_DB", "conditions.db");
        command.stdout(stream()).stderr(stream()).spawn().unwrap()
    }

    fn with_closed_pipes(&self) {
        self.sandbox.restore(self.files);
        let status = self.start(closed_pipe).wait().unwrap();
        assert_eq!(status.code(), Some(0), "{}", self.line);
        assert_eq!(self.sandbox.state(), self.after, "{}", self.line);
    }

    fn with_signal(&self, signal: &str, share_of_time: f64) {
        self.sandbox.restore(self.files);
        let mut child = self.start(Stdio::null);
        std::thread::sleep(self.time.mul_f64(share_of_time));
        send(signal, &child);
        let code = child.wait().unwrap().code();
        let context = format!(
            "{}, with SIG{signal} at {share_of_time}: {code:?}",
            self.line
        );
        let state = self.sandbox.state();

        let files = self.sandbox.files();
        let draft = files.keys().find(|name| is_draft(name.to_str().unwrap()));
        assert!(
            draft.is_none() || signal == "KILL",
            "{context} leaves {draft:?}"
        );
        match code {
            Some(0) => assert_eq!(state, self.after, "{context}"),
            // A job that is stopped has the events so far in its files, and writes no conditions.
            Some(130 | 143) => {
                for name in ["conditions.db", "fitted"] {
                    assert_eq!(state.get(name), self.before.get(name), "{context}: {name}");
                }
            }
            // So it does if it cannot make do with those events.
            Some(11) => assert_eq!(state, self.before, "{context}"),
            // The demo is many commands in one, and must be able to go on from any of them.
            None if self.line.starts_with("demo") => {
                assert!(
                    self.start(Stdio::null).wait().unwrap().success(),
                    "{context}"
                );
                assert_eq!(
                    self.sandbox.history("again/conditions.db"),
                    Sandbox::with_demo().history("conditions.db"),
                    "{context}"
                );
            }
            None => self.assert_each_whole_or_absent(&state, signal, &context),
            Some(_) => panic!("{context}"),
        }
    }

    fn assert_each_whole_or_absent(&self, state: &State, signal: &str, context: &str) {
        for name in state.keys().chain(self.before.keys()) {
            // Nothing can make the files of a folder that exists change in one step.
            let is_exempt = signal == "KILL" && name.starts_with("earlier-");
            // pede's scripts expect a run that was ended to say so.
            if name == "millepede.end" && self.sandbox.read(name).starts_with("   -1 ") {
                continue;
            }
            let allowed = [self.before.get(name), self.after.get(name)];
            assert!(
                is_exempt || allowed.contains(&state.get(name)),
                "{context}: {name}"
            );
        }
    }
}

fn closed_pipe() -> Stdio {
    let (_, writer) = std::io::pipe().unwrap();
    writer.into()
}

/// The commands that `--help` lists below this one, or else this one.
fn commands(sandbox: &Sandbox, command: &str) -> Vec<String> {
    let help = sandbox.ok(&words(&format!("{command} --help")));
    let Some((_, listing)) = help.split_once("Commands:\n") else {
        return vec![command.trim().to_owned()];
    };
    let lines = listing.lines().take_while(|line| !line.is_empty());
    let names = lines
        .map(|line| words(line)[0])
        .filter(|name| *name != "help");
    names
        .flat_map(|name| commands(sandbox, &format!("{command} {name}")))
        .collect()
}

#[test]
fn each_command_is_known_to_write_or_only_to_read() {
    let is_listed = |command: &String| {
        let mut writers = WRITERS.iter().map(|line| spelt_out(line));
        READERS.contains(&command.as_str())
            || writers.any(|line| words(&line).starts_with(&words(command)))
    };
    let all = commands(&Sandbox::new(), "");
    let unlisted: BTreeSet<_> = all.iter().filter(|command| !is_listed(command)).collect();
    assert!(
        unlisted.is_empty(),
        "add these to WRITERS or READERS: {unlisted:?}"
    );
    assert!(
        READERS
            .iter()
            .all(|reader| all.iter().any(|command| command == reader))
    );
}

#[test]
fn a_closed_pipe_loses_only_output_and_a_signal_leaves_effects_whole_or_absent() {
    let sandbox = Sandbox::with_demo();
    sandbox.write("more.tsv", sandbox.read("positions.tsv"));
    sandbox.write("runs.csv", "1,2026-05-01,2026-05-02\n");
    sandbox.write(
        "dumping.opts",
        "#pragma dumpfile \"dump.opts\"\n#include \"job.opts\"",
    );
    for line in PREPARATION {
        sandbox.messages(&spelt_out(line));
    }
    let files = sandbox.files();
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for line in WRITERS {
        let trial = Trial::new(&sandbox, &files, line);
        trial.with_closed_pipes();
        for signal in SIGNALS {
            // Commands write near their end, so most signals come there.
            trial.with_signal(signal, random.random::<f64>().sqrt());
        }
    }
}

#[test]
fn findings_keep_their_exit_code_behind_a_closed_pipe() {
    let sandbox = Sandbox::with_demo();
    for (line, code) in [
        (
            "diff . --db conditions.db --to-tag aligned --at 2026-05-03",
            1,
        ),
        ("ls . -r", 0),
        ("run job.opts --set Nothing.Known=1", 1),
        ("ls", 2),
    ] {
        let mut command = sandbox.command(&words(line));
        let status = command.stdout(closed_pipe()).stderr(closed_pipe()).status();
        assert_eq!(status.unwrap().code(), Some(code), "{line}");
    }
}
