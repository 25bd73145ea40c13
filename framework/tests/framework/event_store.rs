//! The event store, its wiring, and the conditions that reach algorithms.

use sagrada_framework::{
    Algorithm, Components, Condition, Counter, Decision, Event, Input, Needs, Output,
};
use sagrada_text::Result;

use crate::support::{Scratch, assert_mentions, tally};

/// Writes the event's number.
pub struct Number(Output<i64>);

impl Algorithm for Number {
    fn declare(needs: &mut Needs) -> Self {
        Self(needs.output("Output", "Number"))
    }

    fn execute(&self, event: &Event) -> Result<Decision> {
        event.put(&self.0, event.number() as i64)?;
        Ok(Decision::Pass)
    }
}

/// Counts a number of the store.
pub struct Sum<T>(Input<T>, Counter);

impl Algorithm for Sum<i64> {
    fn declare(needs: &mut Needs) -> Self {
        Self(
            needs.input("Input", "/Event/Number"),
            needs.counter("values"),
        )
    }

    fn execute(&self, event: &Event) -> Result<Decision> {
        self.1.add(event, *event.get(&self.0)? as f64);
        Ok(Decision::Pass)
    }
}

impl Algorithm for Sum<String> {
    fn declare(needs: &mut Needs) -> Self {
        Self(
            needs.input("Input", "/Event/Number"),
            needs.counter("values"),
        )
    }

    fn execute(&self, event: &Event) -> Result<Decision> {
        self.1.add(event, event.get(&self.0)?.len() as f64);
        Ok(Decision::Pass)
    }
}

#[derive(serde::Deserialize)]
struct Gain {
    value: f64,
}

/// Counts a condition, and stops the job once it is negative.
struct SumGain(Condition<Gain>, Counter);

impl Algorithm for SumGain {
    fn declare(needs: &mut Needs) -> Self {
        Self(needs.condition("Gain", "/dd/Gain"), needs.counter("values"))
    }

    fn execute(&self, event: &Event) -> Result<Decision> {
        let gain = event.condition(&self.0).value;
        if gain < 0.0 {
            event.request_stop();
        }
        self.1.add(event, gain);
        Ok(Decision::Pass)
    }
}

pub fn components() -> Components {
    Components::new()
        .algorithm::<Number>("Number", "")
        .algorithm::<Sum<i64>>("Sum", "")
        .algorithm::<Sum<String>>("SumLengths", "")
        .algorithm::<SumGain>("SumGain", "")
}

pub fn sum(outcome: &sagrada_framework::Outcome, name: &str) -> f64 {
    outcome.record.counters()[&format!("{name}:values")].sum()
}

#[test]
fn wiring_mistakes_are_reported_before_the_first_event() {
    let cases: [(&str, &[&str]); 7] = [
        (
            r#"{"Sum", "Number"};"#,
            &["`Sum.Input` reads /Event/Number before `Number.Output` writes it"],
        ),
        (
            r#"{"Number", "Sum"}; Sum.Input = "Numbr";"#,
            &[
                "which nothing writes",
                "did you mean `/Event/Number`?",
                ":2:",
            ],
        ),
        (
            r#"{"Number", "Sum"}; Number.Enable = false;"#,
            &["which nothing writes"],
        ),
        (
            r#"{"Number", "SumLengths"};"#,
            &["is a `i64` to `Number.Output`", "String"],
        ),
        (
            r#"{"Number", "Number/Again"};"#,
            &["both `Number.Output` and `Again.Output` write"],
        ),
        (
            r#"{"Number"}; Number.Output = "/dd/Number";"#,
            &["not below /Event"],
        ),
        (
            r#"{"SumGain"};"#,
            &["no detector", "`SumGain` needs conditions"],
        ),
    ];
    for (options, pieces) in cases {
        assert_mentions(
            Scratch::new(&[]).refusal(&components(), &format!("ApplicationMgr.TopAlg = {options}")),
            pieces,
        );
    }
}

#[test]
fn an_algorithm_on_demand_runs_once_for_the_events_that_ask() {
    let options = r#"ApplicationMgr.TopAlg = {"Sequencer"}; Sequencer.Members = {"Prescaler", "Sum", "Sum/Again"};
        Prescaler.PercentPass = 50; DataOnDemandSvc.AlgMap = {"/Event/Number": "Number"};"#;
    let outcome = Scratch::new(&[]).succeed(&components(), options);
    assert_eq!(
        (tally(&outcome, "Number").0, sum(&outcome, "Again")),
        (5, 25.0)
    );
}

#[test]
fn an_object_that_a_filter_kept_from_being_made_is_missing_and_not_stale() {
    let options = r#"ApplicationMgr.TopAlg = {"Sequencer", "Sum"}; Sequencer.Members = {"Prescaler:invert", "Number"}; Prescaler.PercentPass = 50;"#;
    let outcome = Scratch::new(&[]).run(&components(), options);
    assert_mentions(
        outcome.error.unwrap(),
        &["this event has no /Event/Number", "`Sum` failed on event 1"],
    );
}

const GAIN_JOB: &str = r#"ApplicationMgr.TopAlg = {"SumGain"}; DetectorDataSvc.DetDbLocation = "HERE";
    CondDBSvc.ConnectionString = "HERE/conditions.db"; EventClockSvc.FakeEventTime.TimeStep = "1s";"#;

/// The gain is 1, and from 5 s until 20 s it is 100.
fn with_gains() -> Scratch {
    let scratch =
        Scratch::with_store(r#"<condition name="Gain"><param name="value">1</param></condition>"#);
    scratch.put(&[("/dd/Gain", "5s", "20s", r#"{"value": 100}"#)]);
    scratch
}

#[test]
fn each_event_gets_the_conditions_of_its_own_time_in_any_order() {
    let options = format!(
        r#"{GAIN_JOB} ApplicationMgr.EvtMax = 3000; ApplicationMgr.Threads = 4; EventClockSvc.FakeEventTime.Times = {{"6s", 0, "19s"}};"#
    );
    assert_eq!(
        sum(&with_gains().succeed(&components(), &options), "SumGain"),
        201_000.0
    );
}

#[test]
fn a_gap_ends_the_job_at_its_event() {
    let outcome = with_gains().run(
        &components(),
        &format!("{GAIN_JOB} ApplicationMgr.EvtMax = 30;"),
    );
    assert_eq!(outcome.exit_code, 1);
    assert_mentions(
        outcome.error.unwrap(),
        &["/dd/Gain", "needed by `SumGain`", "for event 20"],
    );
}

#[test]
fn a_job_pinned_to_a_record_reads_the_same_after_later_writes() {
    let scratch = with_gains();
    let first = format!(
        r#"{GAIN_JOB} ApplicationMgr.Record = "HERE/record.json"; UpdateManagerSvc.ConditionsOverride = {{"Gain := int extra = 1"}};"#
    );
    assert_eq!(
        sum(&scratch.succeed(&components(), &first), "SumGain"),
        505.0
    );
    let record: serde_json::Value =
        serde_json::from_slice(&std::fs::read(scratch.path("record.json")).unwrap()).unwrap();
    let read = &record["conditions"][0];
    // The hash is from `sha256sum`.
    let interval = serde_json::json!({"folder": "/dd/Gain", "since": "5000000000", "until": "20000000000", "hash": "7c805b237d04568d51089ed93cb18821782f604f51496a864421bca1c4f7641a"});
    assert_eq!(
        (&read["folders"][0], &read["database"]["revision"]),
        (&interval, &1.into())
    );

    scratch.put(&[("/dd/Gain", "0", "", r#"{"value": 7}"#)]);
    assert_eq!(
        sum(&scratch.succeed(&components(), GAIN_JOB), "SumGain"),
        70.0
    );
    let pinned = r#"ApplicationMgr.TopAlg = {"SumGain"}; EventClockSvc.FakeEventTime.TimeStep = "1s"; CondDBSvc.PinnedTo = "HERE/record.json";"#;
    assert_eq!(
        sum(&scratch.succeed(&components(), pinned), "SumGain"),
        505.0
    );

    let other = with_gains();
    let elsewhere = format!(
        r#"{pinned} CondDBSvc.ConnectionString = "{}";"#,
        other.path("conditions.db").display()
    );
    assert_mentions(
        scratch.refusal(&components(), &elsewhere),
        &["the recorded job read the tag `main` at revision 1"],
    );
    scratch.write("detector.xml", "<DDDB><catalog name='dd'/></DDDB>");
    assert_mentions(
        scratch.refusal(&components(), pinned),
        &["detector.xml is not the file that the recorded job read"],
    );
}

#[test]
fn production_refuses_overrides_and_open_tags() {
    let scratch = with_gains();
    let options = format!("{GAIN_JOB} CondDBSvc.Production = true;");
    assert_mentions(
        scratch.refusal(&components(), &options),
        &["the tag `main` is open"],
    );
    scratch
        .database()
        .writer("main")
        .set_state(sagrada_conddb::TagState::Locked)
        .unwrap();
    scratch.succeed(&components(), &options);
    let overridden = format!(
        r#"{options} UpdateManagerSvc.ConditionsOverride = {{"Gain := double value = 2"}};"#
    );
    assert_mentions(
        scratch.refusal(&components(), &overridden),
        &["forbids overrides"],
    );
}

#[test]
fn only_a_job_that_follows_its_tag_sees_later_writes() {
    let scratch = with_gains();
    let options = format!("{GAIN_JOB} EventClockSvc.FakeEventTime.TimeStep = 0;");
    let configure = |extra: &str| {
        scratch
            .configure(&components(), &format!("{options} {extra}"))
            .unwrap()
    };
    let pinned = configure("");
    let following = configure("CondDBSvc.Follow = true; ApplicationMgr.EvtMax = 1e9;");
    let control = following.control();
    let running = std::thread::spawn(|| following.run());
    while control.events_done() == 0 {
        std::thread::yield_now();
    }
    scratch.put(&[("/dd/Gain", "0", "", r#"{"value": -1}"#)]);

    let followed = running.join().unwrap();
    assert_eq!(followed.exit_code, 4);
    assert_eq!(
        sum(&followed, "SumGain"),
        followed.record.events() as f64 - 2.0
    );
    assert_eq!(sum(&pinned.run(), "SumGain"), 10.0);
}

#[test]
fn a_password_is_not_shown_with_the_option_that_holds_it() {
    let options = r#"CondDBSvc.ConectionString = "postgres://me:secret@127.0.0.1/db";"#;
    let error = Scratch::new(&[]).refusal(&components(), options);
    assert_mentions(error, &["postgres://me:******@127.0.0.1/db"]);
}
