//! Payloads as people and programs write them, and as they get damaged.

use std::cell::RefCell;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use sagrada_detdesc::{Condition, Value};
use sagrada_payload::{Stored, write};
use sagrada_text::{Error, Result};

const FOLDER: &str = "/dd/Conditions/Gain";
const JSON: &str = "application/json";
const YAML: &str = "application/yaml";
const XML: &str = "application/xml";

fn with_stored<T>(folder: &str, media_type: &str, bytes: &[u8], work: impl Fn(Stored) -> T) -> T {
    work(Stored {
        folder,
        name: folder,
        media_type,
        bytes: &bytes.into(),
        declaration: None,
    })
}

fn check(folder: &str, media_type: &str, bytes: &[u8]) -> Result<()> {
    with_stored(folder, media_type, bytes, |stored| stored.check(&drop))
}

/// The condition, and the messages of its warnings.
fn read(media_type: &str, text: &str) -> (Condition, Vec<String>) {
    let warnings = RefCell::new(Vec::new());
    let warn = |warning: Error| warnings.borrow_mut().push(warning.message().to_owned());
    let condition = with_stored(FOLDER, media_type, text.as_bytes(), |it| {
        it.condition(&warn)
    });
    (condition.unwrap(), warnings.take())
}

fn value(media_type: &str, text: &str) -> Value {
    read(media_type, text).0.value("v").unwrap().clone()
}

fn in_condition(content: &str) -> String {
    format!("<condition name=\"Gain\">\n{content}</condition>")
}

fn with_dtd(content: &str) -> String {
    let doctype = r#"<!DOCTYPE DDDB SYSTEM "conddb:/DTD/structure.dtd">"#;
    format!("{doctype}<DDDB>{}</DDDB>", in_condition(content))
}

#[test]
fn what_the_store_cannot_read_is_refused_with_its_place() {
    let turned = r#"<condition classID="6"><paramVector name="dPosXYZ">0 0 0</paramVector>
<paramVector name="dRotXYZ">0 0 300*um</paramVector></condition>"#;
    #[rustfmt::skip]
    let cases = [
        (JSON, "".into(), (1, 1), "malformed-json"),
        (JSON, r#"{"g": [1.0, 2.0"#.into(), (1, 16), "malformed-json"),
        (JSON, "[1, 2]".into(), (1, 2), "malformed-json"),
        (JSON, "{\n\"µ\": nan}".into(), (2, 6), "malformed-json"),
        (JSON, r#"{"g": 1} {"g": 2}"#.into(), (1, 10), "malformed-json"),
        (JSON, r#"{"g": 1e999}"#.into(), (1, 7), "malformed-json"),
        (JSON, format!("{{\"g\": {}", "[".repeat(500)), (1, 134), "limit"),
        (JSON, r#"{"dPosXYZ": [0, 0], "dRotXYZ": [0, 0, 0]}"#.into(), (1, 1), "parameter-type"),
        (JSON, r#"{"dPosXYZ": [NaN, 0, 0], "dRotXYZ": [0, 0, 0]}"#.into(), (1, 1), "parameter-type"),
        (JSON, r#"{"dPosXYZ": ["1*mmm", 0, 0], "dRotXYZ": [0, 0, 0]}"#.into(), (1, 15), "unknown-parameter"),
        (JSON, r#"{"dPosXYZ": ["1*deg", 0, 0], "dRotXYZ": [0, 0, 0]}"#.into(), (1, 15), "wrong-unit"),
        (YAML, "\n".into(), (1, 1), "malformed-yaml"),
        (YAML, "a: 1\n b: 2".into(), (2, 3), "malformed-yaml"),
        (YAML, "a: 1\nb: \u{1}".into(), (2, 4), "malformed-yaml"),
        (YAML, "a: \"x!, y\"\nb: [!a, 1]".into(), (2, 5), "malformed-yaml"),
        (YAML, "b: [!<tag:a,b>, 1]".into(), (1, 5), "malformed-yaml"),
        (YAML, "a: \"\\".into(), (1, 6), "malformed-yaml"),
        (YAML, "!alignment\npostion: [0, 0, 0]".into(), (2, 1), "malformed-yaml"),
        (YAML, "!alignment\nrotation: [0, 0, 300 * um]".into(), (2, 18), "wrong-unit"),
        (YAML, "dPosXYZ: [0, 0, 0]\ndRotXYZ: [2*cm, 0, 0]".into(), (2, 11), "wrong-unit"),
        (XML, "".into(), (1, 1), "malformed-xml"),
        (XML, "<condition>\n<param name=\"g\">1".into(), (2, 2), "malformed-xml"),
        (XML, "<gains/>".into(), (1, 2), "wrong-format"),
        (XML, "<DDDB/>".into(), (1, 2), "wrong-kind"),
        (XML, in_condition("<param name=\"g\">2 mm</param>"), (2, 19), "bad-expression"),
        (XML, in_condition("<param name=\"g\">&g;</param>"), (2, 17), "unknown-entity"),
        (XML, in_condition("<paramVector name=\"g\">Far 1.2.3</paramVector>"), (2, 27), "bad-expression"),
        (XML, with_dtd("<param name=\"g\" type=\"double\">1,5</param>"), (2, 32), "bad-expression"),
        (XML, turned.into(), (2, 33), "wrong-unit"),
    ];
    for (media_type, text, place, code) in cases {
        let text: String = text;
        let error = check(FOLDER, media_type, text.as_bytes()).expect_err(&text);
        let found = error.place().map(|place| (place.line(), place.column()));
        assert_eq!((error.code(), found), (code, Some(place)), "{error}");
        assert!(error.hint().is_some(), "{error}");
    }
}

#[test]
fn what_some_detector_can_read_passes() {
    let included = r#"<!DOCTYPE DDDB [<!ENTITY all SYSTEM "conddb:/all.xml">]><DDDB>&all;</DDDB>"#;
    let cases = [
        (
            XML,
            in_condition("<param name=\"g\">1/(Far - Near)</param>"),
        ),
        (XML, with_dtd("<param name=\"g\">&gain;</param>")),
        (XML, with_dtd("<param name=\"g\">text, by the DTD</param>")),
        (XML, included.into()),
        (YAML, "{}".into()),
        ("text/csv", "{".into()),
        ("application/ld+json; charset=utf-8", "\u{feff}{}".into()),
    ];
    for (media_type, text) in cases {
        assert_eq!(check(FOLDER, media_type, text.as_bytes()), Ok(()), "{text}");
    }
    assert_eq!(check("/Conditions/list.json", JSON, b"[1, 2]"), Ok(()));
}

#[test]
fn integers_are_exact_to_64_bits() {
    for media_type in [JSON, YAML] {
        let of = |text| value(media_type, &format!("{{\"v\": {text}}}"));
        assert_eq!(of("18446744073709551613"), Value::UInt(u64::MAX - 2));
        assert_eq!(of("-9223372036854775808"), Value::Int(i64::MIN));
        assert_eq!(
            of("[1, 9223372036854775808]"),
            Value::List(vec![Value::Int(1), Value::UInt(1 << 63)])
        );
        assert_eq!(
            of("[0.5, 9007199254740993]"),
            Value::List(vec![Value::Double(0.5), Value::Int((1 << 53) + 1)])
        );
        assert_eq!(of("[0.5, 2]"), Value::Doubles(vec![0.5, 2.0]));
    }
    assert_eq!(value(YAML, "v: 0xFFFFFFFFFFFFFFFF"), Value::UInt(u64::MAX));
}

#[test]
fn what_is_doubtful_is_read_with_a_warning() {
    let cases = [
        (JSON, r#"{"v": 18446744073709551617}"#, "has over 64 bits"),
        (YAML, "v: -9223372036854775809", "has over 64 bits"),
        (YAML, "v: 0x10000000000000000", "kept as text"),
        (JSON, r#"{"v": 1, "v": 2}"#, "`v` is given twice"),
        (YAML, "v: 1\nv: 2", "`v` is given twice"),
        (YAML, "", "is empty"),
        (YAML, "<<: 5", "merges nothing"),
        (YAML, "!alignmnet\nposition: [1, 0, 0]", "is ignored"),
        (
            YAML,
            "!alignment\nrotation: [0.002*mm, 0, 0]",
            "is a length",
        ),
    ];
    for (media_type, text, expected) in cases {
        let (_, warnings) = read(media_type, text);
        assert!(
            matches!(&warnings[..], [only] if only.contains(expected)),
            "{text}: {warnings:?}"
        );
    }
    let sound = "!alignment\nposition: [2*m*3*mrad, 0*rad, 0]\nrotation: [1*mm/m, 0*um, 5*urad]";
    assert_eq!(read(YAML, sound).1, [""; 0]);
}

#[test]
fn numbers_that_are_not_finite_are_read_and_written_as_python_does() {
    let text = r#"{"v":[NaN,Infinity,-Infinity,0.1],"m":{"mask":18446744073709551615,"t":"NaN"}}"#;
    let (condition, _) = read(JSON, text);
    let numbers = condition.doubles("v").unwrap();
    assert!(numbers[0].is_nan());
    assert_eq!(numbers[1..], [f64::INFINITY, f64::NEG_INFINITY, 0.1]);
    assert_eq!(write(&condition, "").unwrap(), (text.to_owned(), JSON));
}

#[test]
fn a_block_of_text_may_end_the_file() {
    let cases = [
        ("v: |\n  a\n  b", "a\nb"),
        ("v: |\n  a\n  b\n", "a\nb\n"),
        ("v: >-\n  a\n  b", "a b"),
        ("v: 'hi!, there' # so!, yes", "hi!, there"),
    ];
    for (text, expected) in cases {
        assert_eq!(value(YAML, text), Value::Text(expected.into()), "{text}");
    }
}

/// Texts made of these pieces, in any order.
fn jumble(pieces: &'static [&'static str]) -> impl Strategy<Value = String> {
    prop::collection::vec(prop::sample::select(pieces), 0..9).prop_map(|pieces| pieces.concat())
}

/// Lists of numbers hold integers and floats alike, so these compare as numbers.
fn are_same(ours: &serde_json::Value, theirs: &serde_json::Value) -> bool {
    use serde_json::Value::{Array, Number, Object};
    match (ours, theirs) {
        (Number(ours), Number(theirs)) => ours.as_f64() == theirs.as_f64(),
        (Array(ours), Array(theirs)) => {
            ours.len() == theirs.len() && ours.iter().zip(theirs).all(|(a, b)| are_same(a, b))
        }
        (Object(ours), Object(theirs)) => {
            ours.keys().eq(theirs.keys())
                && ours
                    .values()
                    .zip(theirs.values())
                    .all(|(a, b)| are_same(a, b))
        }
        _ => ours == theirs,
    }
}

proptest! {
    #![proptest_config(Config {
        cases: 20_000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn json_reads_as_serde_json_reads_it(inner in jumble(&[
        "0", "1", "25", "-", "+", ".", "e", ",", " ", "\t", "[", "]", "{", "}", "\"", "\"a\"", ":",
        "\\", "\\u00b5", "µ", "true", "null",
    ])) {
        let text = format!("{{\"v\": [{inner}]}}");
        let ours = with_stored(FOLDER, JSON, text.as_bytes(), |it| it.condition(&drop));
        match serde_json::from_str(&text) {
            Ok(theirs) => prop_assert!(are_same(&ours.unwrap().parameters.to_json(), &theirs)),
            Err(_) => prop_assert!(ours.unwrap_err().place().is_some()),
        }
    }

    #[test]
    fn no_yaml_makes_the_parser_panic(text in jumble(&[
        "[", "]", "{", "}", ",", "!", "!a", "!<", ">", "|", "\"", "'", "\\", "\n", " ", "a", ": ",
        "- ", "? ", "&a", "*a", "#", "%", "%TAG ", "---", "\t", "\u{85}", "\u{2028}", "\u{feff}",
    ])) {
        if let Err(error) = check(FOLDER, YAML, text.as_bytes()) {
            prop_assert!(error.place().is_some());
        }
    }
}
