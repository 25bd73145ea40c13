//! Writing events and n-tuples, and reading them again.

use std::sync::atomic::{AtomicUsize, Ordering};

use sagrada_framework::{
    Algorithm, Components, Converter, Counter, Decision, Event, Input, Job, Keyed, Needs, Output,
    Ref, Tuple, merge,
};
use sagrada_text::Result;
use serde::{Deserialize, Serialize};

use crate::event_store::sum;
use crate::support::{Scratch, assert_mentions, tally};

#[derive(Serialize, Deserialize)]
struct Particle {
    energy: f64,
}

#[derive(Serialize, Deserialize)]
struct Hit {
    position: [f64; 2],
    particle: Ref<Particle>,
}

/// A type of somebody else's, without serde.
struct Foreign(u8);

static FOREIGN_CONVERSIONS: AtomicUsize = AtomicUsize::new(0);

fn foreign_converter() -> Converter<Foreign> {
    let from_stored = |text: String| {
        FOREIGN_CONVERSIONS.fetch_add(1, Ordering::Relaxed);
        Ok(Foreign(text.len() as u8))
    };
    Converter::via(|foreign| "x".repeat(foreign.0.into()), from_stored)
}

/// In event n, one hit of a particle whose energy is n, and whose key is not its index.
struct Simulate(Output<Keyed<Particle>>, Output<Vec<Hit>>, Output<Foreign>);

impl Algorithm for Simulate {
    fn declare(needs: &mut Needs) -> Self {
        Self(
            needs.output("Particles", "MC/Particles"),
            needs.output("Hits", "MC/Hits"),
            needs.output_with("Foreign", "Foreign", &foreign_converter()),
        )
    }

    fn execute(&self, event: &Event) -> Result<Decision> {
        let mut particles = Keyed::new();
        particles.insert(
            70,
            Particle {
                energy: event.number() as f64,
            },
        );
        particles.insert(3, Particle { energy: -1.0 });
        event.put(&self.0, particles)?;
        event.put(
            &self.1,
            vec![Hit {
                position: [1.0, 2.0],
                particle: self.0.reference(70),
            }],
        )?;
        event.put(&self.2, Foreign(3))?;
        Ok(Decision::Pass)
    }
}

struct FollowHits(Input<Keyed<Particle>>, Input<Vec<Hit>>, Counter, Counter);

impl Algorithm for FollowHits {
    fn declare(needs: &mut Needs) -> Self {
        Self(
            needs.input("Particles", "MC/Particles"),
            needs.input("Hits", "MC/Hits"),
            needs.counter("values"),
            needs.counter("times"),
        )
    }

    fn execute(&self, event: &Event) -> Result<Decision> {
        for hit in event.get(&self.1)? {
            self.2
                .add(event, event.follow(&self.0, &hit.particle)?.energy);
        }
        self.3.add(
            event,
            event.time().map_or(f64::NAN, |time| time.nanos() as f64),
        );
        Ok(Decision::Pass)
    }
}

struct ReadForeign(Input<Foreign>, Counter);

impl Algorithm for ReadForeign {
    fn declare(needs: &mut Needs) -> Self {
        Self(
            needs.input_with("Input", "Foreign", &foreign_converter()),
            needs.counter("values"),
        )
    }

    fn execute(&self, event: &Event) -> Result<Decision> {
        self.1.add(event, event.get(&self.0)?.0.into());
        Ok(Decision::Pass)
    }
}

#[derive(Serialize, Deserialize, PartialEq, Debug)]
struct Row {
    time: i64,
    name: String,
    even: bool,
    digits: Vec<u16>,
    matrix: Vec<[f32; 2]>,
}

impl Row {
    fn of(number: u64) -> Self {
        let digits: Vec<_> = (0..number % 4).map(|digit| digit as u16).collect();
        let matrix = digits
            .iter()
            .map(|digit| [f32::from(*digit), number as f32])
            .collect();
        Self {
            time: number as i64,
            name: format!("e{number}"),
            even: number.is_multiple_of(2),
            digits,
            matrix,
        }
    }
}

struct WriteRows(Tuple<Row>);

impl Algorithm for WriteRows {
    fn declare(needs: &mut Needs) -> Self {
        Self(needs.tuple("Tuple", "/NTUPLES/FILE1/MC/1"))
    }

    fn execute(&self, event: &Event) -> Result<Decision> {
        self.0.write(event, Row::of(event.number()));
        Ok(Decision::Pass)
    }
}

/// Passes an event if the stored row of its number is the one that `WriteRows` makes.
struct CompareRows(Vec<Row>);

impl Algorithm for CompareRows {
    fn declare(needs: &mut Needs) -> Self {
        Self(needs.tuple_rows("Tuple", "FILE1/MC/1"))
    }

    fn execute(&self, event: &Event) -> Result<Decision> {
        Ok(Decision::pass_if(
            self.0.get(event.number() as usize) == Some(&Row::of(event.number())),
        ))
    }
}

fn components() -> Components {
    crate::event_store::components()
        .algorithm::<Simulate>("Simulate", "")
        .algorithm::<FollowHits>("FollowHits", "")
        .algorithm::<ReadForeign>("ReadForeign", "")
        .algorithm::<WriteRows>("WriteRows", "")
        .algorithm::<CompareRows>("CompareRows", "")
}

/// Writes `events.parquet`, whose event n is at the time 10·n.
fn simulated(events: u64) -> Scratch {
    let scratch = Scratch::new(&[]);
    let options = r#"ApplicationMgr.TopAlg = {"Simulate", "Number"}; ApplicationMgr.OutStream = {"Dst"}; EventClockSvc.FakeEventTime.TimeStep = 10;
        Dst.Output = "DATAFILE='HERE/events.parquet' OPT='REC'"; Dst.ItemList = {"/Event#999"};"#;
    scratch.succeed(
        &components(),
        &format!("{options} ApplicationMgr.EvtMax = {events};"),
    );
    scratch
}

const READ: &str = r#"EventSelector.Input = {"HERE/events.parquet"};"#;

#[test]
fn references_and_times_survive_a_file_and_a_copy_of_it() {
    let scratch = simulated(3000);
    let copy = r#"ApplicationMgr.OutStream = {"Copy"}; Copy.Output = "HERE/copy.parquet"; Copy.ItemList = {"/Event/MC#2"};
        EventSelector.FirstEvent = 2000;"#;
    scratch.succeed(&components(), &format!("{READ}{copy}"));
    let options = r#"EventSelector.Input = {"HERE/copy.parquet", "DATAFILE='HERE/events.parquet' TYP='PARQUET'"};
        ApplicationMgr.TopAlg = {"FollowHits"}; ApplicationMgr.EvtMax = 1010;"#;
    let outcome = scratch.succeed(&components(), options);
    let expected = (2000..3000).chain(0..10).sum::<i32>();
    assert_eq!(sum(&outcome, "FollowHits"), f64::from(expected));
    assert_eq!(
        outcome.record.counters()["FollowHits:times"].sum(),
        f64::from(10 * expected)
    );
}

#[test]
fn an_object_is_converted_only_when_it_is_asked_for() {
    let options = r#"ApplicationMgr.TopAlg = {"Sequencer"}; Sequencer.Members = {"Prescaler", "ReadForeign", "ReadForeign/Again"}; Prescaler.PercentPass = 10;"#;
    let outcome = simulated(100).succeed(&components(), &format!("{READ}{options}"));
    assert_eq!(
        (
            sum(&outcome, "Again"),
            FOREIGN_CONVERSIONS.load(Ordering::Relaxed)
        ),
        (30.0, 10)
    );
}

#[test]
fn a_stream_writes_what_is_accepted_required_and_not_vetoed() {
    let scratch = Scratch::new(&[]);
    let options = r#"ApplicationMgr.EvtMax = 200; ApplicationMgr.OutStream = {"OutputStream/Out"};
        ApplicationMgr.TopAlg = {"Number", "Prescaler/P2", "Prescaler/P4", "Prescaler/P5", "Prescaler/P10", "Prescaler/P25"};
        P2.PercentPass = 50; P4.PercentPass = 25; P5.PercentPass = 20; P10.PercentPass = 10; P25.PercentPass = 4;
        Out.AcceptAlgs = {"P4", "P5"}; Out.RequireAlgs = {"P2"}; Out.VetoAlgs = {"P25"};
        Out.Output = "HERE/events.parquet"; Out.ItemList = {"Number"}; Out.OptItemList = {"Absent"};"#;
    scratch.succeed(&components(), options);
    let written = (1..=200)
        .filter(|seen| (seen % 4 == 0 || seen % 5 == 0) && seen % 2 == 0 && seen % 25 != 0);
    let outcome = scratch.succeed(
        &components(),
        &format!(r#"{READ} ApplicationMgr.TopAlg = {{"Sum"}};"#),
    );
    assert_eq!(
        sum(&outcome, "Sum"),
        f64::from(written.map(|seen| seen - 1).sum::<i32>())
    );
}

#[test]
fn a_second_input_appears_below_its_own_paths_and_starts_again() {
    let options = r#"SpillOverSelector.Input = {"HERE/events.parquet"}; SpillOverSelector.PathList = {"Prev", "Next"};
        ApplicationMgr.EvtMax = 4; ApplicationMgr.TopAlg = {"FollowHits"};
        FollowHits.Hits = "Next/MC/Hits"; FollowHits.Particles = "Next/MC/Particles";"#;
    // The second of each pair, from a file of five: events 1, 3, 0 and 2.
    assert_eq!(
        sum(&simulated(5).succeed(&components(), options), "FollowHits"),
        6.0
    );
}

#[test]
fn tuples_read_back_from_both_formats_also_when_merged_from_shards() {
    for extension in ["root", "parquet"] {
        let scratch = Scratch::new(&[]);
        let write = format!(
            r#"ApplicationMgr.EvtMax = 40000; ApplicationMgr.TopAlg = {{"WriteRows"}}; NTupleSvc.Output = {{"FILE1 DATAFILE='HERE/{{shard}}.{extension}'"}};"#
        );
        for shard in ["0/2", "1/2"] {
            let job = Job::configure_shard(
                &scratch.options(&write),
                &components(),
                shard.parse().unwrap(),
            );
            assert_eq!(job.unwrap().run().exit_code, 0);
        }
        merge(
            &[0, 1].map(|shard| scratch.path(&format!("{shard}.{extension}"))),
            &scratch.path("all"),
        )
        .unwrap();
        let read = r#"EventSelector.Input = {"HERE/all"}; NTupleSvc.Input = {"FILE1 DATAFILE='HERE/all'"};
            ApplicationMgr.TopAlg = {"CompareRows", "SumLengths"}; SumLengths.Input = "name"; EventSelector.FirstEvent = 10000;"#;
        let outcome = scratch.succeed(&components(), read);
        assert_eq!(
            (tally(&outcome, "CompareRows"), sum(&outcome, "SumLengths")),
            ((30000, 30000), 180_000.0)
        );
    }
}

#[test]
fn a_bad_input_is_named_with_its_column_and_has_gaudi_s_exit_code() {
    let scratch = simulated(3000);
    let whole = std::fs::read(scratch.path("events.parquet")).unwrap();
    std::fs::write(scratch.path("short.parquet"), &whole[..whole.len() / 2]).unwrap();
    scratch.write("text.parquet", "a,b");
    let cases = [
        (
            r#"EventSelector.Input = {"HERE/gone.parquet"};"#,
            2,
            "gone.parquet",
        ),
        (
            r#"EventSelector.Input = {"HERE/text.parquet"};"#,
            2,
            "text.parquet is neither Parquet nor ROOT",
        ),
        (
            r#"EventSelector.Input = {"HERE/short.parquet"};"#,
            16,
            "short.parquet is cut short",
        ),
        (
            r#"EventSelector.TimeColumn = "tmie";"#,
            1,
            "did you mean `time`?",
        ),
        (
            r#"Sum.Input = "Energy";"#,
            1,
            "events.parquet has no column `Energy`",
        ),
        (
            r#"ApplicationMgr.OutStream = {"Out"}; Out.Output = "HERE/events.parquet";"#,
            1,
            "both read and written",
        ),
    ];
    for (extra, code, message) in cases {
        let error = scratch
            .configure(
                &components(),
                &format!(r#"{READ} ApplicationMgr.TopAlg = {{"Sum"}}; {extra}"#),
            )
            .err()
            .expect(extra);
        assert_mentions(&error, &[message]);
        assert_eq!(Job::exit_code(&error), code, "{error}");
    }
    let outcome = scratch.run(
        &components(),
        &format!(r#"{READ} ApplicationMgr.TopAlg = {{"Sum"}}; Sum.Input = "MC/Hits";"#),
    );
    assert_mentions(
        outcome.error.unwrap(),
        &["the column `MC/Hits` of", "events.parquet does not fit"],
    );
}

#[test]
fn a_job_of_no_events_writes_an_empty_file_that_a_job_can_read() {
    let options = format!(r#"{READ} ApplicationMgr.TopAlg = {{"FollowHits"}};"#);
    let outcome = simulated(0).succeed(&components(), &options);
    assert_eq!(outcome.record.events(), 0);
}

/// Lists whose lengths rise and fall, so that one event's leftovers would show in the next.
fn samples_of(event: u64) -> Vec<f32> {
    vec![event as f32 / 4.0; (event * 7 % 5) as usize]
}

struct WriteNumbers([Output<Vec<f32>>; 3], Output<i16>);

impl Algorithm for WriteNumbers {
    fn declare(needs: &mut Needs) -> Self {
        let lists = ["Same", "Wider", "Rare"].map(|name| needs.output(name, name));
        Self(lists, needs.output("Count", "Count"))
    }

    fn execute(&self, event: &Event) -> Result<Decision> {
        let present = if event.number() == 1500 { 2 } else { 3 };
        for output in &self.0[..present] {
            event.put(output, samples_of(event.number()))?;
        }
        event.put(&self.1, -(event.number() as i16))?;
        Ok(Decision::Pass)
    }
}

/// Passes the events that hold what [`WriteNumbers`] gave them.
struct CheckNumbers {
    same: Input<Vec<f32>>,
    wider: Input<Vec<f64>>,
    rare: Input<Vec<f32>>,
    count: Input<i16>,
}

impl Algorithm for CheckNumbers {
    fn declare(needs: &mut Needs) -> Self {
        Self {
            same: needs.input("Same", "Same"),
            wider: needs.input("Wider", "Wider"),
            rare: needs.input("Rare", "Rare"),
            count: needs.input("Count", "Count"),
        }
    }

    fn execute(&self, event: &Event) -> Result<Decision> {
        let samples = samples_of(event.number());
        let widened: Vec<_> = samples.iter().copied().map(f64::from).collect();
        let is_right = *event.get(&self.same)? == samples
            && *event.get(&self.wider)? == widened
            && event.try_get(&self.rare)? == Some(&samples).filter(|_| event.number() != 1500)
            && *event.get(&self.count)? == -(event.number() as i16);
        Ok(if is_right {
            Decision::Pass
        } else {
            Decision::Reject
        })
    }
}

#[test]
fn numbers_and_lists_of_them_are_those_of_their_own_event() {
    let scratch = Scratch::new(&[]);
    let components = Components::new()
        .algorithm::<WriteNumbers>("Write", "")
        .algorithm::<CheckNumbers>("Check", "");
    let file = scratch.path("numbers.parquet").display().to_string();
    let writing = format!(
        r#"ApplicationMgr.EvtMax = 3000; ApplicationMgr.TopAlg = {{"Write"}};
        ApplicationMgr.OutStream = {{"Out"}}; Out.Output = "{file}"; Out.OptItemList = {{"/Event#*"}};"#
    );
    scratch.succeed(&components, &writing);
    for threads in [1, 2] {
        let reading = format!(
            r#"EventSelector.Input = {{"{file}"}}; ApplicationMgr.TopAlg = {{"Check"}};
            ApplicationMgr.Threads = {threads};"#
        );
        assert_eq!(
            tally(&scratch.succeed(&components, &reading), "Check"),
            (3000, 3000)
        );
    }
}
