//! Small descriptions, databases and jobs in a scratch folder.

use std::fs;
use std::path::PathBuf;

use sagrada_conddb::{AsOf, Batch, Database, Key, PinnedTag, Until, guess_media_type};
use sagrada_framework::{Components, Detector, DetectorBuilder, Job, Options, Outcome, Snapshot};
use sagrada_text::Result;
use tempfile::TempDir;

pub const MATERIALS: &str = r#"<catalog name="Materials">
    <element name="Si" density="2.33*g/cm3"><atom A="28.09*g/mole" Zeff="14"/></element>
  </catalog>"#;

pub struct Scratch(TempDir);

impl Scratch {
    pub fn new(files: &[(&str, &str)]) -> Self {
        let scratch = Self(TempDir::new().unwrap());
        files
            .iter()
            .for_each(|(name, text)| scratch.write(name, text));
        scratch
    }

    /// A description whose top catalog holds `body`.
    pub fn with_store(body: &str) -> Self {
        Self::new(&[(
            "detector.xml",
            &format!("<DDDB><catalog name=\"dd\">\n{body}\n</catalog></DDDB>"),
        )])
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), text).unwrap();
    }

    pub fn builder(&self) -> DetectorBuilder {
        Detector::builder(self.0.path())
    }

    pub fn snapshot(&self) -> Snapshot {
        self.builder()
            .open()
            .unwrap()
            .at(sagrada_conddb::Point::default())
    }

    pub fn database(&self) -> Database {
        Database::open_or_create(self.path("conditions.db").to_str().unwrap()).unwrap()
    }

    /// Writes (folder, since, until, payload) to the tag `main`; an empty `until` is open.
    pub fn put(&self, writes: &[(&str, &str, &str, &str)]) -> PinnedTag {
        let mut batch = Batch::new();
        for (folder, since, until, text) in writes {
            let payload = batch
                .store(text.as_bytes(), guess_media_type(folder, text.as_bytes()))
                .unwrap();
            let until = until.parse().map_or(Until::Open, Until::Key);
            batch.put(folder, key(since), until, payload).unwrap();
        }
        let database = self.database();
        database.writer("main").commit(&batch).unwrap();
        database.pin("main", AsOf::Latest).unwrap()
    }

    /// `HERE` in the options stands for the scratch folder.
    pub fn options(&self, text: &str) -> Options {
        let text = text.replace("HERE", self.0.path().to_str().unwrap());
        Options::parse(&format!("MessageSvc.OutputLevel = 7;\n{text}")).unwrap()
    }

    pub fn configure(&self, components: &Components, options: &str) -> Result<Job> {
        Job::configure(&self.options(options), components)
    }

    #[track_caller]
    pub fn run(&self, components: &Components, options: &str) -> Outcome {
        self.configure(components, options).unwrap().run()
    }

    /// Runs a job that must succeed.
    #[track_caller]
    pub fn succeed(&self, components: &Components, options: &str) -> Outcome {
        let outcome = self.run(components, options);
        assert_eq!(outcome.exit_code, 0, "{:?}", outcome.error);
        outcome
    }

    /// The message of a job that must be refused.
    #[track_caller]
    pub fn refusal(&self, components: &Components, options: &str) -> String {
        self.configure(components, options)
            .err()
            .expect("the job is refused")
            .to_string()
    }

    /// The names in the folder, hidden ones too.
    pub fn names(&self) -> Vec<String> {
        let mut names: Vec<_> = fs::read_dir(self.0.path())
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }
}

pub fn key(text: &str) -> Key {
    text.parse().unwrap()
}

/// How many events an algorithm ran on, and how many it passed.
pub fn tally(outcome: &Outcome, name: &str) -> (u64, u64) {
    let tally = outcome
        .record
        .algorithms()
        .iter()
        .find(|tally| tally.name == name)
        .expect(name);
    (tally.executed, tally.passed)
}

#[track_caller]
pub fn assert_near<const N: usize>(found: [f64; N], expected: [f64; N], tolerance: f64) {
    let is_near = found
        .iter()
        .zip(expected)
        .all(|(found, expected)| (found - expected).abs() <= tolerance);
    assert!(is_near, "{found:?} is not {expected:?}");
}

#[track_caller]
pub fn assert_mentions(text: impl ToString, pieces: &[&str]) {
    let text = text.to_string();
    for piece in pieces {
        assert!(text.contains(piece), "`{piece}` is not in:\n{text}");
    }
}
