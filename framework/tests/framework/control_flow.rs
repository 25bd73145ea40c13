//! Sequences, filters, failures and the life cycle, the same on any number of threads.

use std::sync::atomic::Ordering;

use sagrada_framework::{Algorithm, Components, Context, Decision, Event, Needs, OutputFile, Sink};
use sagrada_text::{Error, Result};

use crate::support::{Scratch, assert_mentions, tally};

/// Passes the events whose numbers divide by `Every`, misbehaves as told, and writes those it saw.
struct Script {
    every: u64,
    fails: Vec<u64>,
    panics: Vec<u64>,
    stops: Vec<u64>,
    aborts: Vec<u64>,
    failing_stage: String,
    seen: Sink<Vec<u64>>,
    file: Option<OutputFile>,
}

impl Algorithm for Script {
    fn declare(needs: &mut Needs) -> Self {
        Self {
            every: needs.property("Every", 1, ""),
            fails: needs.property("Fails", Vec::new(), ""),
            panics: needs.property("Panics", Vec::new(), ""),
            stops: needs.property("Stops", Vec::new(), ""),
            aborts: needs.property("Aborts", Vec::new(), ""),
            failing_stage: needs.property("FailingStage", String::new(), ""),
            seen: needs.collector(Vec::new()),
            file: needs.output_file("Output", "", ""),
        }
    }

    fn initialize(&mut self, _: &Context) -> Result<()> {
        self.survive("initialize")
    }

    fn execute(&self, event: &Event) -> Result<Decision> {
        let number = event.number();
        assert!(!self.panics.contains(&number), "as planned");
        if self.fails.contains(&number) {
            return Err(Error::new("planned", "it fails"));
        }
        if self.stops.contains(&number) {
            event.request_stop();
        }
        if self.aborts.contains(&number) {
            event.abort();
        }
        event.emit(&self.seen, number);
        Ok(Decision::pass_if(number.is_multiple_of(self.every)))
    }

    fn finalize(&mut self, _: &Context) -> Result<()> {
        if let Some(file) = &self.file {
            serde_json::to_writer(file.create()?, &*self.seen.lock()).unwrap();
        }
        self.survive("finalize")
    }
}

impl Script {
    fn survive(&self, stage: &str) -> Result<()> {
        if self.failing_stage == stage {
            Err(Error::new("planned", "it fails"))
        } else {
            Ok(())
        }
    }
}

fn components() -> Components {
    Components::new().algorithm::<Script>("Script", "")
}

fn seen(scratch: &Scratch) -> Vec<u64> {
    serde_json::from_slice(&std::fs::read(scratch.path("seen.json")).unwrap()).unwrap()
}

#[test]
fn sequences_combine_their_members_as_gaudi_s_do() {
    // Of 60 events `Two` passes 30 and `Three` 20. Each case: the events that `Three` sees, and that `S` passes.
    let cases = [
        ("", (30, 10)),
        ("S.ShortCircuit = false;", (60, 10)),
        ("S.ModeOR = true;", (30, 40)),
        ("S.ModeOR = true; S.ShortCircuit = false;", (60, 40)),
        ("S.StopOverride = true;", (60, 20)),
        ("S.IgnoreFilterPassed = true;", (60, 60)),
        ("S.Invert = true;", (30, 50)),
        (
            r#"S.Members = {"Script/Two:invert", "Script/Three"};"#,
            (30, 10),
        ),
        ("Two.Enable = false;", (60, 20)),
        ("Two.Enable = false; S.ModeOR = true;", (0, 60)),
        (
            r#"Two.Enable = false; S.ModeOR = true; ApplicationMgr.TopAlg = {"GaudiSequencer/S"};"#,
            (60, 20),
        ),
        (
            r#"S.Members = {"Sequencer/Inner", "Script/Three"}; Inner.Members = {"Script/Two"};"#,
            (30, 10),
        ),
        (r#"S.RequireObjects = {"/Event/Nothing"};"#, (0, 60)),
    ];
    for (extra, expected) in cases {
        let options = r#"ApplicationMgr.EvtMax = 60; ApplicationMgr.TopAlg = {"Sequencer/S"};
            S.Members = {"Script/Two", "Script/Three"}; Two.Every = 2; Three.Every = 3;"#;
        let outcome = Scratch::new(&[]).succeed(&components(), &format!("{options}{extra}"));
        assert_eq!(
            (tally(&outcome, "Three").0, tally(&outcome, "S").1),
            expected,
            "{extra}"
        );
    }
}

#[test]
fn a_branch_takes_what_its_filter_rejects_and_nothing_runs_twice() {
    let options = r#"ApplicationMgr.EvtMax = 60; ApplicationMgr.TopAlg = {"Sequencer/S", "F", "Script/After"};
        S.Members = {"Script/A", "Script/F", "Script/B"}; S.BranchMembers = {"F", "Script/C"}; A.Every = 2; F.Every = 3; C.Every = 4;"#;
    let outcome = Scratch::new(&[]).succeed(&components(), options);
    let tallies = ["F", "B", "C", "S", "After"].map(|name| tally(&outcome, name));
    assert_eq!(tallies, [(60, 20), (10, 10), (20, 10), (60, 20), (60, 60)]);
}

#[test]
fn prescalers_count_the_events_that_reach_them_on_any_number_of_threads() {
    let (mut reached, mut passed) = (0.0, 0.0);
    let gaudi_s_rule = |_: &u64| {
        reached += 1.0;
        let passes = 100.0 * (passed + 1.0) / reached <= 33.3;
        passed += f64::from(passes);
        passes
    };
    let expected: Vec<u64> = (0..3000)
        .filter(|number| number % 2 == 1)
        .filter(gaudi_s_rule)
        .collect();
    for threads in [1, 4] {
        let scratch = Scratch::new(&[]);
        let options = r#"ApplicationMgr.EvtMax = 3000; ApplicationMgr.TopAlg = {"Sequencer"}; Script.Output = "HERE/seen.json";
            Sequencer.Members = {"Prescaler/Half", "Prescaler/Third", "Script"}; Half.PercentPass = 50; Third.PercentPass = 33.3;"#;
        scratch.succeed(
            &components(),
            &format!("{options} ApplicationMgr.Threads = {threads};"),
        );
        assert_eq!(seen(&scratch), expected);
    }
}

#[test]
fn failures_are_forgiven_until_error_max_and_abandon_their_events() {
    for threads in [1, 4] {
        let scratch = Scratch::new(&[("seen.json", "[42]")]);
        let options = format!(
            r#"ApplicationMgr.Threads = {threads}; ApplicationMgr.EvtMax = 9000; ApplicationMgr.TopAlg = {{"Sequencer", "Script/After"}};
            Sequencer.Members = {{"Script/Flaky"}}; Flaky.Fails = {{10, 5000}}; Flaky.Panics = {{7000}}; After.Output = "HERE/seen.json";"#
        );
        let outcome = scratch.run(&components(), &format!("{options} Flaky.ErrorMax = 3;"));
        assert_eq!(
            (
                outcome.exit_code,
                outcome.record.events(),
                tally(&outcome, "After").0
            ),
            (3, 7001, 6998)
        );
        assert_mentions(
            outcome.error.unwrap(),
            &["panicked: as planned", "`Flaky` failed on event 7000"],
        );
        assert_eq!((seen(&scratch), scratch.names().len()), (vec![42], 1));

        scratch.succeed(&components(), &format!("{options} Flaky.ErrorMax = 4;"));
        assert_eq!(
            seen(&scratch),
            (0..9000)
                .filter(|number| ![10, 5000, 7000].contains(number))
                .collect::<Vec<_>>()
        );
    }
}

#[test]
fn a_requested_stop_keeps_the_events_up_to_it() {
    let scratch = Scratch::new(&[]);
    let options = r#"ApplicationMgr.Threads = 4; ApplicationMgr.EvtMax = 100000; ApplicationMgr.TopAlg = {"Script/First", "Script"};
        First.Stops = {4321}; First.Aborts = {1}; Script.Output = "HERE/seen.json";"#;
    assert_eq!(scratch.run(&components(), options).exit_code, 4);
    assert_eq!(
        seen(&scratch),
        (0..=4321).filter(|number| *number != 1).collect::<Vec<_>>()
    );
}

#[test]
fn a_signal_ends_the_job_with_valid_outputs() {
    let scratch = Scratch::new(&[]);
    let options = r#"ApplicationMgr.EvtMax = 1e15; ApplicationMgr.TopAlg = {"Script"}; Script.Output = "HERE/seen.json";"#;
    let job = scratch.configure(&components(), options).unwrap();
    let control = job.control();
    let running = std::thread::spawn(|| job.run());
    while control.events_done() == 0 {
        std::thread::yield_now();
    }
    control.signal().store(2, Ordering::Relaxed);
    let outcome = running.join().unwrap();
    assert_eq!(outcome.exit_code, 130);
    assert_eq!(
        seen(&scratch),
        (0..outcome.record.events()).collect::<Vec<_>>()
    );
}

#[test]
fn a_failure_before_or_after_the_events_has_its_own_exit_code_and_leaves_no_file() {
    for (stage, expected) in [("initialize", (1, 0)), ("finalize", (11, 10))] {
        let scratch = Scratch::new(&[]);
        let options = format!(
            r#"ApplicationMgr.TopAlg = {{"Script", "Script/Bad"}}; Script.Output = "HERE/seen.json"; Bad.FailingStage = "{stage}";"#
        );
        let outcome = scratch.run(&components(), &options);
        assert_eq!((outcome.exit_code, outcome.record.events()), expected);
        assert_mentions(
            outcome.error.unwrap(),
            &[&format!("`Bad` could not {stage}")],
        );
        assert!(scratch.names().is_empty());
    }
}

#[test]
fn a_sequence_that_makes_no_sense_is_refused() {
    let cases = [
        (r#"S.Members = {"Script", "Script"};"#, "twice"),
        (
            r#"S.Members = {"Sequencer/T"}; T.Members = {"S"};"#,
            "S -> T -> S",
        ),
        (
            r#"S.Members = {"Script/X", "Prescaler/X"};"#,
            "is a `Script` already",
        ),
        (
            r#"S.Members = {"Script"}; S.BranchMembers = {"Script/Other"};"#,
            "must start with one of `Members`",
        ),
        (
            r#"S.Members = {"Prescaler"}; Prescaler.PercentPass = 101;"#,
            "from 0 to 100",
        ),
        (
            r#"S.Members = {"Script/A", "Script/B"}; A.Output = "HERE/x"; B.Output = "HERE/./x";"#,
            "another component writes too",
        ),
    ];
    for (options, message) in cases {
        assert_mentions(
            Scratch::new(&[]).refusal(
                &components(),
                &format!(r#"ApplicationMgr.TopAlg = {{"Sequencer/S"}}; {options}"#),
            ),
            &[message],
        );
    }
}
