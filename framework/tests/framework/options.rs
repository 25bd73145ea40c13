//! The grammar of options files, and how options reach properties.

use std::collections::{BTreeMap, BTreeSet};

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sagrada_framework::{Algorithm, Components, Decision, Event, Job, Needs, Options};
use sagrada_text::Result;
use serde_json::{Value, json};

use crate::support::{Scratch, assert_mentions};

fn merged(text: &str) -> Value {
    Options::parse(text).unwrap().values().collect()
}

#[test]
fn values_of_every_kind_are_read() {
    let text = r#"#!/usr/bin/env sagrada
        A::B . x /* here */ = [ -1, +2L, .5, 101.E5, TRUE, 'it\'s µ\n', (1, {}), ]; // there
        A.Tool.map = {"a": {1}, 2 = 'b',};
        A.big = 1463047200000000001;"#;
    let expected = json!({
        "A::B.x": [-1, 2, 0.5, 10_100_000.0, true, "it's µ\\n", [1, []]],
        "A.Tool.map": {"a": [1], "2": "b"},
        "A.big": 1_463_047_200_000_000_001_i64,
    });
    assert_eq!(merged(text), expected);
}

#[test]
fn statements_merge_from_top_to_bottom() {
    let text = r#"A.list = {}; A.list += {1, 2, 1}; A.list += 3; A.list -= {1.0, 9};
        A.map = {}; A.map += {"a": 1, "b": 2}; A.map += {"a": 3}; A.map -= {"b"};
        A.unset -= {1}; A.now = A.list; A.late = {@A.later}; A.later = @A.list; A.list += 4;
        #ifdef A.list
          #ifndef WIN32
            A.branch = 1;
          #else
            A.branch = 2 parsec;
          #endif
        #endif"#;
    let expected = json!({"A.list": [2, 1, 3, 4], "A.map": {"a": 3}, "A.now": [2, 1, 3], "A.late": [[2, 1, 3, 4]], "A.later": [2, 1, 3, 4], "A.branch": 1});
    assert_eq!(merged(text), expected);
    assert_eq!(Options::parse(text).unwrap().warnings().len(), 2);
}

#[test]
fn includes_units_variables_and_overrides_apply_in_place() {
    let scratch = Scratch::new(&[
        (
            "job.opts",
            "#units \"sub/units.opts\"\nA.x = 1; #include \"sub/more.opts\"\nA.home = \"$(PATH)/$NEVER_SET/${MINE}\";",
        ),
        ("sub/units.opts", "1 s = 1.e+9\n10 mm = 1e-6"),
        (
            "sub/more.opts",
            "#include \"../job.opts\"\nA.x = 1463047201*s; A.y = 1 mm; ApplicationMgr.Environment = {\"MINE\": \"here\"};",
        ),
    ]);
    let options = Options::read(
        scratch.path("job.opts"),
        &["A.z=2*s", "A.file=out/a.tsv", "A.l += {1};"],
    )
    .unwrap();
    let values: Value = options
        .values()
        .filter(|(name, _)| name.starts_with("A."))
        .collect();
    let expected = json!({
        "A.x": 1_463_047_201_000_000_000_i64, "A.y": 1e-7, "A.z": 2_000_000_000, "A.file": "out/a.tsv", "A.l": [1],
        "A.home": format!("{}/$NEVER_SET/here", std::env::var("PATH").unwrap()),
    });
    assert_eq!(values, expected);
    assert_eq!(options.warnings()[0].code(), "repeated-include");
}

#[test]
fn a_mistake_points_at_its_token() {
    let cases = [
        ("A.x = 1\nA.y = 2;", "expected `;`", (1, 8)),
        ("A.x = {1 2};", "expected `,` or `}`", (1, 10)),
        ("A.x = 0x10;", "the unit `x10`", (1, 8)),
        ("x = 1;", "names no property", (1, 1)),
        ("\nA.x = \"open;", "never closed", (2, 7)),
        ("A.x = B.y;", "`B.y` is not set", (1, 7)),
        ("A.x = 1; A.x += 2;", "not a list or map", (1, 12)),
        ("A.x = @A.y; A.y = @A.x;", "never reach a value", (1, 19)),
        ("#inclde \"x\"", "no directive", (1, 1)),
        ("#ifdef A.x", "no `#endif`", (1, 1)),
    ];
    for (text, message, position) in cases {
        let error = Options::parse(text).unwrap_err();
        assert_mentions(error.message(), &[message]);
        assert_eq!(
            error.place().map(|place| (place.line(), place.column())),
            Some(position),
            "{error}"
        );
    }
    let doubling = format!("A.x = {{1}};{}", "A.x = {A.x, A.x};".repeat(60));
    assert_eq!(Options::parse(&doubling).unwrap_err().code(), "limit");
}

struct Typed;

impl Algorithm for Typed {
    fn declare(needs: &mut Needs) -> Self {
        let flag = needs.property("Flag", false, "a switch");
        let count = needs.property("Count", 0_u32, "a count");
        let pair = needs.property("Pair", (0.0, String::new()), "a pair");
        let set = needs.property("Set", BTreeSet::<i8>::new(), "a set");
        let map = needs.property("Map", BTreeMap::from([(1, 1.0)]), "a map");
        let all = format!("{flag} {count} {pair:?} {set:?} {map:?}");
        if needs.property("Expected", all.clone(), "what the others should read as") != all {
            needs.reject("Expected", format!("is not {all}"));
        }
        Self
    }

    fn execute(&self, _: &Event) -> Result<Decision> {
        Ok(Decision::Pass)
    }
}

fn components() -> Components {
    Components::new().algorithm::<Typed>("Typed", "Has properties")
}

#[test]
fn the_property_gives_a_value_its_type() {
    let options = r#"ApplicationMgr.TopAlg = {"Typed/T"}; T.flag = 1; T.Count = 1e3; T.Pair = (1, 'a'); T.Set = [2, 1, 2]; T.Map = {};
        T.Expected = 'true 1000 (1.0, "a") {1, 2} {}';"#;
    Scratch::new(&[]).succeed(&components(), options);
}

#[test]
fn all_mistakes_are_reported_at_once_with_near_names() {
    let scratch = Scratch::new(&[
        ("job.opts", "#include \"more.opts\""),
        (
            "more.opts",
            "ApplicationMgr.TopAlg = {\"Typed/Cuts\"};\nCuts.Cuont = 1;\nCtus.Flag = true;\nCuts.Count = -1;",
        ),
    ]);
    let options = Options::read(scratch.path("job.opts"), &[""; 0]).unwrap();
    let error = Job::configure(&options, &components())
        .err()
        .unwrap()
        .to_string();
    let expected = "\
`Cuts` has no property `Cuont`
 --> more.opts:2:6 (included from job.opts:1)
  |
2 | Cuts.Cuont = 1;
  |      ^^^^^
hint: did you mean `Count`?";
    assert_mentions(
        error.replace(scratch.path("").to_str().unwrap(), ""),
        &[
            expected,
            "no component `Ctus`",
            "did you mean `Cuts`?",
            "`Cuts.Count` cannot be set so",
        ],
    );
    assert_mentions(
        scratch.refusal(&components(), r#"ApplicationMgr.TopAlg = {"Tpyed"};"#),
        &["did you mean `Typed`?"],
    );
}

#[test]
fn components_are_described_by_their_own_declarations() {
    let descriptions = components().describe();
    let default_of = |component: &str, property: &str| {
        let component = descriptions
            .iter()
            .find(|description| description.name == component)
            .expect(component);
        component
            .properties
            .iter()
            .find(|known| known.name == property)
            .expect(property)
            .default
            .clone()
    };
    assert_eq!(default_of("Typed", "Pair"), "{0.0, \"\"}");
    assert_eq!(default_of("Typed", "ErrorMax"), "1");
    assert_eq!(default_of("ApplicationMgr", "EvtMax"), "-1");
    assert_eq!(default_of("CondDBSvc", "Follow"), "false");
    assert_eq!(default_of("EventClockSvc", "FakeEventTime.TimeStep"), "0");
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn what_is_read_prints_as_a_file_that_reads_the_same(value in "[-{}\\[\\],:'@ 1.eLµ/*]{0,12}") {
        match Options::parse(&format!("A.x = {value};")) {
            Ok(options) => prop_assert_eq!(merged(&options.to_string()), options.values().collect::<Value>()),
            Err(error) => prop_assert!(error.place().is_some()),
        }
    }
}
