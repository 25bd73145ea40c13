//! The example's jobs give the same results however they are split.

use std::path::Path;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

const SIMULATE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/simulate.opts");
const ANALYSE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/analyse.opts");
const OUTPUTS: [&str; 5] = [
    "dst-0.parquet",
    "tags-0.parquet",
    "tuples-0.root",
    "histograms-0.root",
    "low-0.json",
];

struct Folder(TempDir);

impl Folder {
    fn with_raw_events(threads: &str) -> Self {
        let folder = Self(TempDir::new().unwrap());
        folder.run(&["demo"]);
        folder.run(&["run", SIMULATE, "--threads", threads]);
        folder
    }

    #[track_caller]
    fn run(&self, arguments: &[&str]) -> String {
        let mut command = Command::new(env!("CARGO_BIN_EXE_calorimeter"));
        let output = command
            .args(arguments)
            .current_dir(&self.0)
            .output()
            .unwrap();
        assert!(
            output.status.success(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    }

    fn bytes(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.0.path().join(name)).unwrap()
    }

    fn json(&self, name: &str) -> Value {
        serde_json::from_slice(&self.bytes(name)).unwrap()
    }

    /// The rows of a table as a job reads and writes them, so that the file's own layout is gone.
    fn rows(&self, input: &str) -> Vec<u8> {
        let options = format!(
            r#"EventSelector.Input = {{"{input}"}}; ApplicationMgr.OutStream = {{"Out"}};
            Out.Output = "rows.parquet"; Out.ItemList = {{"/Event#*"}};"#
        );
        std::fs::write(self.0.path().join("copy.opts"), options).unwrap();
        self.run(&["run", "copy.opts"]);
        self.bytes("rows.parquet")
    }
}

#[test]
fn one_thread_and_four_write_the_same_bytes() {
    let [single, several] = ["1", "4"].map(|threads| {
        let folder = Folder::with_raw_events(threads);
        folder.run(&["run", ANALYSE, "--threads", threads]);
        folder
    });
    for name in OUTPUTS.into_iter().chain(["raw.parquet"]) {
        assert!(single.bytes(name) == several.bytes(name), "{name} differs");
    }
    for part in ["algorithms", "counters"] {
        assert_eq!(
            single.json("record-0.json")[part],
            several.json("record-0.json")[part]
        );
    }
}

#[test]
fn three_shards_merge_into_the_whole_job() {
    let (whole, sharded) = (Folder::with_raw_events("2"), Folder::with_raw_events("2"));
    whole.run(&["run", ANALYSE]);
    for shard in ["0/3", "1/3", "2/3"] {
        sharded.run(&["run", ANALYSE, "--shard", shard]);
    }
    for name in OUTPUTS.into_iter().chain(["record-0.json"]) {
        let [last, first, second] = ["2", "0", "1"].map(|shard| name.replace('0', shard));
        sharded.run(&["merge", &last, &first, &second, "-o", "merged"]);
        std::fs::rename(sharded.0.path().join("merged"), sharded.0.path().join(name)).unwrap();
    }

    for table in [
        "dst-0.parquet",
        "tags-0.parquet",
        "DATAFILE='tuples-0.root' TREE='High/Hits'",
        "DATAFILE='tuples-0.root' TREE='Low/Hits'",
    ] {
        assert!(whole.rows(table) == sharded.rows(table), "{table} differs");
    }
    for name in ["histograms-0.root", "low-0.json"] {
        assert_same_histograms(&whole.0.path().join(name), &sharded.0.path().join(name));
    }
    let (whole, sharded) = (whole.json("record-0.json"), sharded.json("record-0.json"));
    for part in [
        "/events",
        "/algorithms",
        "/conditions/0/folders",
        "/counters/High:energy/count",
        "/counters/Select:passed/sum",
    ] {
        assert_eq!(
            whole.pointer(part).unwrap(),
            sharded.pointer(part).unwrap(),
            "{part}"
        );
    }
}

/// Counts agree exactly. Sums of weights are added in another order, which moves their last bits.
fn assert_same_histograms(whole: &Path, merged: &Path) {
    let (whole, merged) = (
        sagrada::read_histograms(whole).unwrap(),
        sagrada::read_histograms(merged).unwrap(),
    );
    assert_eq!(whole.len(), 4);
    for ((path, whole), merged) in whole.iter().zip(merged.values()) {
        assert!(
            whole.entries() > 1000 && whole.entries() == merged.entries(),
            "{path}"
        );
        let tolerance = if path.ends_with("flow") { 1e-12 } else { 0.0 };
        for (whole, merged) in whole.bins().iter().zip(merged.bins()) {
            assert!(
                (whole.weight - merged.weight).abs() <= tolerance * whole.weight,
                "{path}"
            );
            assert!((whole.mean() - merged.mean()).abs() < 1e-12, "{path}");
        }
    }
}

#[test]
fn a_collection_picks_the_events_that_a_filter_would() {
    let folder = Folder::with_raw_events("2");
    folder.run(&["run", ANALYSE]);
    let tallies = |input: &str| {
        let options = format!(
            r#"#include "{}/detector.opts"
            EventSelector.Input = {{"{input}"}}; ApplicationMgr.TopAlg = {{"Calibrate", "Select"}}; Select.Threshold = 8000.1;"#,
            env!("CARGO_MANIFEST_DIR")
        );
        std::fs::write(folder.0.path().join("pick.opts"), options).unwrap();
        let summary: Value =
            serde_json::from_str(&folder.run(&["run", "pick.opts", "--format", "json"])).unwrap();
        ["executed", "passed"].map(|count| summary[1][count].as_u64().unwrap())
    };
    let [all, energetic] = tallies("raw.parquet");
    assert!(all == 3600 && energetic > 500);
    let collection = "COLLECTION='Calo/Summary' DATAFILE='tags-0.parquet'";
    assert_eq!(
        tallies(&format!("{collection} SEL='(energy >= 8.0001*GeV)'")),
        [energetic; 2]
    );
    assert_eq!(
        tallies(&format!("{collection} FUN='Crowded'")),
        tallies(&format!("{collection} SEL='hits > 4'"))
    );
}

#[test]
fn plots_show_what_the_counters_counted() {
    let folder = Folder::with_raw_events("2");
    folder.run(&["run", ANALYSE]);
    let cells = folder.run(&["plot", "histograms-0.root", "High/flow", "--format", "json"]);
    let cells: Vec<Value> = serde_json::from_str(&cells).unwrap();
    let plotted: f64 = cells
        .iter()
        .map(|cell| cell["value"].as_f64().unwrap())
        .sum();
    let counted = &folder.json("record-0.json")["counters"]["High:energy"]["sum"];
    assert!((plotted / counted.as_f64().unwrap() - 1.0).abs() < 1e-12);

    for (name, label) in [
        ("spectrum", "E [GeV]"),
        ("response", "mean"),
        ("spectra", "column"),
    ] {
        folder.run(&["plot", "low-0.json", name, "-o", "plot.svg"]);
        assert!(
            String::from_utf8(folder.bytes("plot.svg"))
                .unwrap()
                .contains(label)
        );
    }
}

#[test]
fn shards_draw_the_random_numbers_of_the_whole_job() {
    let folder = Folder::with_raw_events("2");
    for shard in ["0/3", "1/3", "2/3"] {
        folder.run(&[
            "run",
            SIMULATE,
            "--shard",
            shard,
            "--set",
            "Raw.Output='r{shard}.parquet'",
        ]);
    }
    folder.run(&[
        "merge",
        "r0.parquet",
        "r1.parquet",
        "r2.parquet",
        "-o",
        "all.parquet",
    ]);
    assert!(folder.rows("all.parquet") == folder.rows("raw.parquet"));
}
