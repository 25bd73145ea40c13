//! Real job options, against what Gaudi's own reader makes of them.

use std::collections::BTreeMap;

use sagrada::{Options, ParticleTable};
use serde_json::Value;

use crate::support::{Run, Sandbox, test_data};

fn read(file: &str) -> Run {
    let variables = [
        ("JOBOPTSEARCHPATH", "gaudi/GaudiTestSuite/options"),
        ("ROOTCNVROOT", "gaudi/RootCnv"),
        ("STDOPTS", "lhcb/GaudiConf/options"),
        ("CALODETROOT", "lhcb/Det/CaloDet"),
        ("DETCONDEXAMPLEROOT", "lhcb-2018/Ex/DetCondExample"),
    ];
    let mut command = Sandbox::new().command(&["options", file, "--format", "json"]);
    Run::of(
        command
            .current_dir(test_data("gaudi-opts"))
            .env_clear()
            .envs(variables),
    )
}

/// Gaudi prints booleans as numbers, and does not tell 1 from 1.0.
fn comparable(value: Value) -> Value {
    match value {
        Value::Bool(flag) => comparable(u8::from(flag).into()),
        Value::Number(number) => format!("{:.12e}", number.as_f64().unwrap()).into(),
        Value::Array(items) => items.into_iter().map(comparable).collect(),
        Value::Object(members) => members
            .into_iter()
            .map(|(name, member)| (name, comparable(member)))
            .collect(),
        other => other,
    }
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA"]
fn good_files_merge_to_gaudi_s_values() {
    let resolved = std::fs::read_to_string(test_data("gaudi-opts/resolved.txt")).unwrap();
    let sections: BTreeMap<_, _> = resolved
        .split("// ==== ")
        .filter_map(|section| section.split_once('\n'))
        .collect();
    assert_eq!(sections.len(), 45);
    for (file, statements) in sections {
        let run = read(file);
        assert_eq!(run.code, Some(0), "{}", run.stderr);
        // Keep this process's variables out of the expected values.
        let expected: Value = Options::parse(&statements.replace('$', "§"))
            .unwrap()
            .values()
            .collect();
        let found = serde_json::from_str(&run.stdout.replace('$', "§")).unwrap();
        assert_eq!(comparable(found), comparable(expected), "{file}");
    }
    for name in [
        "testXml",
        "testCondDB",
        "testUpdateMgr",
        "testLayers",
        "TestConditionsOverride",
    ] {
        assert_eq!(
            read(&format!("lhcb-2018/Ex/DetCondExample/options/{name}.opts")).code,
            Some(0),
            "{name}"
        );
    }
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA"]
fn bad_files_fail_at_their_lines() {
    let files = [
        ("lhcb/GaudiConf/options/DstContentMuonAlign.opts", 7),
        ("lhcb/GaudiConf/options/PreloadUnits.opts", 1),
        ("lhcb/Det/CaloDet/options/CaloDet.opts", 1),
        ("lhcb/Det/CaloDet/options/CaloDetTest.opts", 5),
        ("lhcb/Det/Magnet/options/job.opts", 1),
        ("lhcb-2018/Det/DDDB/options/DDDB.opts", 57),
        ("gaudi/Gaudi/tests/pyjobopts/GAUDI-271.opts", 1),
        ("gaudi/Gaudi/tests/pyjobopts/reference.opts", 8),
        ("gaudi/Gaudi/tests/pyjobopts/main.opts", 17),
    ];
    for (file, line) in files {
        let run = read(file);
        assert!(
            run.code == Some(1) && run.stderr.contains(&format!("{file}:{line}")),
            "{file}: {}",
            run.stderr
        );
    }
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA"]
fn the_file_that_is_meant_to_fail_on_binding_does() {
    let file = test_data("gaudi-opts/gaudi/Gaudi/tests/pyjobopts/test_err.opts");
    let error = Sandbox::new().fails(&["run", &file]);
    assert!(error.contains("no property `IDontHaveIt`"), "{error}");
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA"]
fn both_real_particle_tables_agree_with_the_built_in_one() {
    let builtin = ParticleTable::builtin();
    for name in ["ParticleTable.txt", "PDGTABLE.MeV"] {
        let mut table = ParticleTable::default();
        table
            .read(test_data(&format!("gaudi-opts/particles/{name}")).as_ref())
            .unwrap();
        for id in [
            13, -13, 15, 23, -24, 111, 130, -211, 310, 321, 333, 411, -421, 431, 443, 511, 521,
            531, -2212, 3122,
        ] {
            let (read, known) = (table.with_id(id).unwrap(), builtin.with_id(id).unwrap());
            assert_eq!(read.charge, known.charge, "{id} in {name}");
            assert!(
                (read.mass / known.mass - 1.0).abs() < 1e-3,
                "{read:?} in {name}"
            );
            assert!(
                (read.lifetime / known.lifetime - 1.0).abs() < 0.04 || id == -2212,
                "{read:?} in {name}"
            );
        }
    }
}
