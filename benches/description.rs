//! Loading LHCb's description beside Xerces, and moving its VELO beside loading it.
//!
//! Needs `SAGRADA_TEST_DATA`, GNU `time`, and `SAXCount` from Debian's `libxerces-c-samples`.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use sagrada::conditions::{AsOf, Batch, Database, Until};
use sagrada::{Detector, Time};

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

const PASSES: usize = 7;
const VELO: &str = "/dd/Structure/LHCb/BeforeMagnetRegion/Velo";

fn main() -> Outcome {
    let data = PathBuf::from(std::env::var("SAGRADA_TEST_DATA")?)
        .canonicalize()?
        .join("lhcb");
    let scratch = tempfile::tempdir()?;
    let mut tar = Command::new("tar");
    tar.arg("xzf")
        .arg(data.join("DDDB.tar.gz"))
        .current_dir(&scratch)
        .status()?;
    let lhcb = scratch.path().join("DDDB/DDDB");

    let [documents, overlay] =
        ["expected/documents.txt", "overlay"].map(|name| data.join(name).display().to_string());
    let check = |threads| {
        [
            env!("CARGO_BIN_EXE_sagrada"),
            "check",
            ".",
            "--overlay",
            &overlay,
            "--threads",
            threads,
        ]
    };
    let (xerces, _) = best_run(&lhcb, &["SAXCount", "-v=never", "-l", &documents])?;
    println!("Xerces, parsing only:  {xerces:.3} s");
    let mut full_load = 0.0;
    for threads in ["1", "2"] {
        let (seconds, megabytes) = best_run(&lhcb, &check(threads))?;
        println!(
            "check, {threads} thread(s):    {seconds:.3} s, {:.2} of Xerces, {megabytes:.0} MB",
            seconds / xerces
        );
        full_load = seconds;
    }
    let moving = move_velo(&lhcb, &scratch.path().join("motion.db"))?;
    println!(
        "moving the VELO:       {:.3} ms, {:.2}% of check",
        1e3 * moving,
        100.0 * moving / full_load
    );
    Ok(())
}

/// The least time in seconds, and the greatest memory in MB.
fn best_run(folder: &Path, command: &[&str]) -> Outcome<(f64, f64)> {
    let (mut least_time, mut most_memory) = (f64::MAX, 0.0_f64);
    for _ in 0..PASSES {
        let mut timed = Command::new("time");
        timed
            .args(["-f", "%M"])
            .args(command)
            .current_dir(folder)
            .stdout(Stdio::null());
        let start = Instant::now();
        let messages = String::from_utf8(timed.output()?.stderr)?;
        least_time = least_time.min(start.elapsed().as_secs_f64());
        if messages.contains("cannot run") || messages.contains("error:") {
            return Err(messages.into());
        }
        let kibibytes: f64 = messages.lines().last().unwrap_or_default().parse()?;
        most_memory = most_memory.max(kibibytes * 1.024e-3);
    }
    Ok((least_time, most_memory))
}

/// The median time to get every element of the VELO in a position that is new, from SQLite.
fn move_velo(lhcb: &Path, file: &Path) -> Outcome<f64> {
    const POSITIONS: i64 = 100;
    let mut batch = Batch::new();
    for step in 0..POSITIONS {
        let readings =
            format!(r#"{{"ResolPosLA": {step}, "ResolPosRC": -{step}, "ResolPosY": 0}}"#);
        let payload = batch.store(readings.as_bytes(), "application/json")?;
        batch.put(
            "/dd/Conditions/Online/Velo/MotionSystem",
            Time::from_nanos(step).into(),
            Until::Open,
            payload,
        )?;
    }
    let database = Database::open_or_create(&file.display().to_string())?;
    database.writer("main").commit(&batch)?;
    let detector = Detector::builder(lhcb)
        .tag(database.pin("main", AsOf::Latest)?)
        .open()?;
    let elements = detector.at(Time::EPOCH).elements(VELO)?;

    let mut times = Vec::new();
    for step in 0..POSITIONS {
        let start = Instant::now();
        let snapshot = detector.at(Time::from_nanos(step));
        for element in &elements {
            snapshot.aligned_matrix(element)?;
        }
        times.push(start.elapsed().as_secs_f64());
    }
    times.sort_by(f64::total_cmp);
    Ok(times[times.len() / 2])
}
