//! The event loop beside a plain loop that does the same work.

use std::error::Error;
use std::hint::black_box;
use std::path::Path;
use std::time::Instant;

use sagrada::conditions::{Batch, Database, Until};
use sagrada::{
    Algorithm, Axis, BookedHistogram, Condition, Decision, Event, Input, Job, Needs, Options,
    Output, Time,
};

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

const PASSES: usize = 5;
const CHAIN: usize = 10;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[derive(serde::Deserialize)]
struct Gain {
    value: f64,
}

/// A chain of dependent operations, which the compiler cannot shorten.
fn work(start: f64, gain: f64, rounds: u64) -> f64 {
    (0..black_box(rounds)).fold(start, |value, _| (value + gain).sqrt())
}

/// Reads a condition, works, and writes an object.
struct Produce(Condition<Gain>, Output<f64>, u64);

impl Algorithm for Produce {
    fn declare(needs: &mut Needs) -> Self {
        Self(
            needs.condition("Gain", "/dd/Gain"),
            needs.output("Output", "X0"),
            needs.property("Rounds", 0, "the work"),
        )
    }

    fn execute(&self, event: &Event) -> sagrada::Result<Decision> {
        event.put(
            &self.1,
            work(
                event.number() as f64,
                event.condition(&self.0).value,
                self.2,
            ),
        )?;
        Ok(Decision::Pass)
    }
}

/// Reads an object and a condition, and writes an object.
struct Transform(Input<f64>, Condition<Gain>, Output<f64>);

impl Algorithm for Transform {
    fn declare(needs: &mut Needs) -> Self {
        Self(
            needs.input("Input", "X0"),
            needs.condition("Gain", "/dd/Gain"),
            needs.output("Output", "X1"),
        )
    }

    fn execute(&self, event: &Event) -> sagrada::Result<Decision> {
        event.put(
            &self.2,
            work(*event.get(&self.0)?, event.condition(&self.1).value, 1),
        )?;
        Ok(Decision::Pass)
    }
}

struct Fill(Input<f64>, BookedHistogram<1>);

impl Algorithm for Fill {
    fn declare(needs: &mut Needs) -> Self {
        Self(
            needs.input("Input", "X0"),
            needs.histogram("x", "x", [Axis::regular(100, 0.0, 100.0)]),
        )
    }

    fn execute(&self, event: &Event) -> sagrada::Result<Decision> {
        self.1.fill(event, [*event.get(&self.0)?]);
        Ok(Decision::Pass)
    }
}

fn main() -> Outcome {
    if let Ok(options) = std::env::var("BENCH_JOB") {
        run(&options)?;
        let status = std::fs::read_to_string("/proc/self/status")?;
        print!(
            "{}",
            status
                .lines()
                .find_map(|line| line.strip_prefix("VmHWM:"))
                .unwrap_or_default()
                .trim()
        );
        return Ok(());
    }
    let scratch = tempfile::tempdir()?;
    let common = prepare(scratch.path())?;
    overhead(&common)?;
    chain_of_tags(&common, scratch.path())?;
    scaling(&common)?;
    memory(&common, scratch.path())
}

/// A gain that changes every 100 ns, 1,000 times. Returns the options that every job has.
fn prepare(folder: &Path) -> Outcome<String> {
    std::fs::write(
        folder.join("detector.xml"),
        "<DDDB><catalog name='dd'/></DDDB>",
    )?;
    let mut batch = Batch::new();
    for step in 0..1000 {
        let payload = batch.store(
            format!(r#"{{"value": {step}}}"#).as_bytes(),
            "application/json",
        )?;
        batch.put(
            "/dd/Gain",
            Time::from_nanos(100 * step).into(),
            Until::Open,
            payload,
        )?;
    }
    let file = folder.join("conditions.db").display().to_string();
    Database::open_or_create(&file)?
        .writer("main")
        .commit(&batch)?;
    Ok(format!(
        r#"DetectorDataSvc.DetDbLocation = {folder:?}; CondDBSvc.ConnectionString = {file:?};
        MessageSvc.OutputLevel = 5; ApplicationMgr.Threads = 1;"#
    ))
}

fn run(options: &str) -> Outcome<f64> {
    let components = sagrada::components()
        .algorithm::<Produce>("Produce", "")
        .algorithm::<Transform>("Transform", "")
        .algorithm::<Fill>("Fill", "");
    let job = Job::configure(&Options::parse(options)?, &components)?;
    let start = Instant::now();
    job.run()
        .error
        .map_or(Ok(start.elapsed().as_secs_f64()), |error| Err(error.into()))
}

/// The least time for one event, in ns, of a job.
fn per_event(options: &str, events: u64) -> Outcome<f64> {
    let options = format!("{options} ApplicationMgr.EvtMax = {events};");
    (0..PASSES).try_fold(f64::MAX, |least, _| {
        Ok(least.min(1e9 * run(&options)? / events as f64))
    })
}

/// The same for a plain loop.
fn plain(events: u64, event: impl Fn(f64) -> f64) -> f64 {
    let pass = |_| {
        let start = Instant::now();
        (0..events).for_each(|number| _ = black_box(event(number as f64)));
        1e9 * start.elapsed().as_secs_f64() / events as f64
    };
    (0..PASSES).map(pass).fold(f64::MAX, f64::min)
}

fn overhead(common: &str) -> Outcome {
    let empty = per_event(
        &format!(r#"{common} ApplicationMgr.TopAlg = {{"Produce"}};"#),
        5_000_000,
    )?;
    println!(
        "empty events with one condition: {:.1} million a second",
        1e3 / empty
    );

    let link = |step: usize| {
        format!(
            r#"ApplicationMgr.TopAlg += "Transform/T{step}"; T{step}.Input = "X{}"; T{step}.Output = "X{step}";"#,
            step - 1
        )
    };
    let chain: String = (1..CHAIN).map(link).collect();
    let framed = per_event(
        &format!(r#"{common} ApplicationMgr.TopAlg = {{"Produce"}}; {chain}"#),
        1_000_000,
    )?;
    let bare = plain(1_000_000, |number| {
        (1..CHAIN).fold(number, |value, _| work(value, 0.0, 1))
    });
    let each = (framed - bare) / CHAIN as f64;
    println!(
        "{CHAIN} algorithms: {framed:.0} ns an event, the plain loop {bare:.0} ns; overhead {each:.0} ns each"
    );
    Ok(())
}

/// Three tags that have the gain at other times lie over the one that has it for these events.
fn chain_of_tags(common: &str, folder: &Path) -> Outcome {
    let database = Database::open(&folder.join("conditions.db").display().to_string())?;
    for (step, tag) in (1..).zip(["first", "second", "third"]) {
        let mut batch = Batch::new();
        let payload = batch.store(br#"{"value": 1}"#, "application/json")?;
        batch.put(
            "/dd/Gain",
            Time::from_nanos(1000 * step).into(),
            Until::Open,
            payload,
        )?;
        database.writer(tag).commit(&batch)?;
    }
    let one = format!(
        r#"{common} ApplicationMgr.TopAlg = {{"Produce"}}; EventClockSvc.FakeEventTime.StartTime = 100;"#
    );
    let four = format!(
        r#"{one} CondDBSvc.DefaultTAG = "first"; CondDBSvc.BaseTags = {{"second", "third", "main"}};"#
    );
    let (one, four) = (per_event(&one, 5_000_000)?, per_event(&four, 5_000_000)?);
    println!(
        "a chain of four tags: {four:.1} ns an event, one tag {one:.1} ns; ratio {:.2}",
        four / one
    );
    Ok(())
}

fn scaling(common: &str) -> Outcome {
    let rounds = (20e3 * 1e3 / plain(1000, |number| work(number, 1.0, 1000))) as u64;
    let bare = plain(5000, |number| work(number, 1.0, rounds));
    for (label, step) in [("constant conditions", 0), ("a change every 100 events", 1)] {
        let options = format!(
            r#"{common} ApplicationMgr.TopAlg = {{"Produce", "Fill"}}; Produce.Rounds = {rounds};
            EventClockSvc.FakeEventTime.StartTime = 100; EventClockSvc.FakeEventTime.TimeStep = {step};"#
        );
        let one = per_event(&options, 30_000)?;
        let two = per_event(&format!("{options} ApplicationMgr.Threads = 2;"), 30_000)?;
        println!(
            "{label}: {:.1} µs an event (plain loop {:.1}); two threads {:.2} times",
            one / 1e3,
            bare / 1e3,
            one / two
        );
    }
    Ok(())
}

/// Each job runs in a process of its own, which reports its peak.
fn memory(common: &str, folder: &Path) -> Outcome {
    let output = folder.join("events.parquet");
    for events in [1_000_000, 10_000_000] {
        let options = format!(
            r#"{common} ApplicationMgr.Threads = 2; ApplicationMgr.EvtMax = {events}; EventClockSvc.FakeEventTime.TimeStep = 1;
            ApplicationMgr.TopAlg = {{"Produce", "Fill"}}; ApplicationMgr.OutStream = {{"Out"}}; Out.Output = {output:?}; Out.ItemList = {{"X0"}};"#
        );
        let child = std::process::Command::new(std::env::current_exe()?)
            .env("BENCH_JOB", options)
            .output()?;
        let [peak, messages] =
            [&child.stdout, &child.stderr].map(|bytes| String::from_utf8_lossy(bytes));
        println!("{events} events into a histogram and a Parquet file: {peak}{messages}");
    }
    Ok(())
}
