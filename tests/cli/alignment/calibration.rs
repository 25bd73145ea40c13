//! Gains from a peak.

use serde_json::{Value, json};

use super::{assert_standard_normal, number};
use crate::support::{Row, Sandbox, parse_tsv};

const GAINS: &str = "/dd/Conditions/Calibration/Gains";

/// Four runs, from 1 on, whose true gains are in the tag `truth`.
fn calibrate(sandbox: &Sandbox, seed: u64, settings: &str) -> Vec<Row> {
    sandbox.job(&format!(
        "CondDBSvc.ConnectionString = 'truth.db'; RndmGenSvc.Engine.Seeds = {{{seed}}}; ApplicationMgr.EvtMax = 8;
         EventClockSvc.FakeEventTime.StartRun = 1; EventClockSvc.FakeEventTime.EventsPerRun = 2;
         ApplicationMgr.TopAlg = {{'SimulateDigits'}}; SimulateDigits.Occupancy = 200; SimulateDigits.Background = 0.5; {settings}
         ApplicationMgr.OutStream = {{'Raw'}}; Raw.Output = 'raw.parquet'; Raw.ItemList = {{'/Event/Raw/Digits'}};"
    ));
    sandbox.job(&format!(
        "EventSelector.Input = {{'raw.parquet'}}; ApplicationMgr.TopAlg = {{'CalibrateGains'}}; CalibrateGains.Output = 'gains.tsv';
         CalibrateGains.Database = 'found.db'; CalibrateGains.WriteTag = 'seed{seed}';"
    ));
    parse_tsv(&sandbox.read("gains.tsv"))
}

fn set_truth(sandbox: &Sandbox, run: u64, gains: &[f64]) {
    sandbox.write("gains.json", json!({ "Gains": gains }).to_string());
    sandbox.table(&format!(
        "db put {GAINS} gains.json --db truth.db --since run:{run}"
    ));
}

fn starts(sandbox: &Sandbox, tag: &str) -> Vec<String> {
    let intervals = sandbox.table(&format!("db iovs --db found.db --tag {tag}"));
    intervals.iter().map(|row| row["since"].clone()).collect()
}

#[test]
fn gains_come_back_and_only_real_changes_open_intervals() {
    let sandbox = Sandbox::new();
    let first: Vec<_> = (0..16)
        .map(|channel| 2.0 + 0.08 * f64::from(channel))
        .collect();
    let mut second = first.clone();
    second[4] *= 1.06;
    set_truth(&sandbox, 1, &first);
    set_truth(&sandbox, 3, &second);
    let mut pulls = Vec::new();
    for seed in 0..6 {
        for row in calibrate(&sandbox, seed, "") {
            let truth = if number(&row, "run") < 3.0 {
                &first
            } else {
                &second
            };
            pulls.push(
                (number(&row, "gain") - truth[number(&row, "channel") as usize])
                    / number(&row, "error"),
            );
        }
        assert_eq!(
            starts(&sandbox, &format!("seed{seed}")),
            ["run:1:0", "run:3:0"]
        );
    }
    assert_standard_normal(&pulls, pulls.len() as f64);
}

#[test]
fn a_drift_of_all_channels_counts_although_none_does_alone() {
    let sandbox = Sandbox::new();
    set_truth(&sandbox, 1, &[2.5; 16]);
    set_truth(&sandbox, 4, &[2.52; 16]);
    let rows = calibrate(&sandbox, 1, "");
    assert!(
        rows.iter()
            .all(|row| (number(row, "gain") - 2.5).abs() < 5.0 * number(row, "error"))
    );
    assert_eq!(starts(&sandbox, "seed1"), ["run:4:0"]);
}

#[test]
fn channels_that_cannot_be_measured_are_flagged_and_keep_their_gains() {
    let sandbox = Sandbox::new();
    let mut gains = [2.4; 16];
    gains[9] = 25.0;
    set_truth(&sandbox, 1, &gains);
    let rows = calibrate(&sandbox, 1, "SimulateDigits.Faulty = {(3, 0), (5, 0.03)};");
    let flagged: Vec<_> = rows[..16]
        .iter()
        .filter(|row| row["status"] != "ok")
        .map(|row| [&row["channel"], &row["status"]])
        .collect();
    assert_eq!(flagged, [["3", "dead"], ["5", "thin"], ["9", "no-peak"]]);

    let shown = sandbox.ok(&[
        "show",
        super::DEMO,
        GAINS,
        "--db",
        "found.db",
        "--tag",
        "seed1",
        "--at",
        "run:2",
        "--format",
        "json",
    ]);
    let stored = &serde_json::from_str::<Value>(&shown).unwrap()["parameters"];
    assert_eq!(
        [&stored["Dead"], &stored["Thin"]],
        [&json!([3]), &json!([5, 9])]
    );
    assert_eq!(
        [3, 5, 9].map(|channel| stored["Gains"][channel].as_f64().unwrap()),
        [2.5; 3]
    );
}
