//! Which source serves a path: own files, the tag, overlays and overrides.

use sagrada_conddb::Point;
use sagrada_detdesc::Payload;
use sagrada_framework::{Detector, DetectorBuilder};
use sagrada_text::Result;
use serde_json::json;

use crate::support::{Scratch, assert_mentions, key};

const GAIN: &str = "/dd/Conditions/Gain";

fn conditions(gain: i32) -> String {
    format!(
        r#"<DDDB><catalog name="Conditions"><condition name="Gain"><param name="g">{gain}</param></condition></catalog></DDDB>"#
    )
}

/// A description whose gain is 1.
fn scratch() -> Scratch {
    let scratch = Scratch::with_store(
        r#"<parameter name="Nominal" value="50"/><catalogref href="c.xml#Conditions"/>"#,
    );
    scratch.write("c.xml", &conditions(1));
    scratch
}

fn gain(detector: &Detector, at: &str) -> Result<f64> {
    detector.at(key(at)).condition(GAIN)?.double("g")
}

fn gains<const N: usize>(builder: DetectorBuilder, points: [&str; N]) -> [f64; N] {
    let detector = builder.open().unwrap();
    points.map(|at| gain(&detector, at).unwrap())
}

#[test]
fn a_folder_of_the_store_has_no_effect_before_it_starts_and_a_later_gap_is_an_error() {
    let scratch = scratch();
    let xml = r#"<condition name="Any"><param name="g">Nominal + 1</param></condition>"#;
    let tag = scratch.put(&[(GAIN, "10s", "20s", r#"{"g": 2}"#), (GAIN, "30s", "", xml)]);
    let builder = scratch.builder().tag(tag);
    assert_eq!(
        gains(builder.clone(), ["9s", "10s", "30s"]),
        [1.0, 2.0, 51.0]
    );
    let detector = builder.clone().open().unwrap();
    assert_mentions(
        gain(&detector, "20s").unwrap_err(),
        &[GAIN, "`main`", "1970-01-01T00:00:20Z", "--fall-back"],
    );
    assert_eq!(
        detector
            .at(Point::default())
            .condition(GAIN)
            .unwrap_err()
            .code(),
        "key-needed"
    );

    let falling_back = builder.fall_back(true).record_usage(true).open().unwrap();
    assert_eq!(gain(&falling_back, "25s").unwrap(), 1.0);
    assert_eq!(
        falling_back.usage().fall_backs.first().unwrap().until,
        "30000000000"
    );
}

#[test]
fn a_document_of_the_tag_never_falls_through() {
    let scratch = scratch();
    let detector = scratch
        .builder()
        .tag(scratch.put(&[("/c.xml", "10s", "", &conditions(2))]))
        .open()
        .unwrap();
    assert_eq!(gain(&detector, "10s").unwrap(), 2.0);
    assert_eq!(gain(&detector, "9s").unwrap_err().code(), "gap");
}

#[test]
fn the_stronger_layer_wins_and_within_one_the_folder() {
    let scratch = scratch();
    scratch.write("first/c.xml", &conditions(4));
    scratch.write("second/c.xml", &conditions(5));
    let tag = scratch.put(&[
        ("/c.xml", "0", "", &conditions(2)),
        (GAIN, "10s", "20s", "g: 3\n"),
    ]);
    let builder = scratch.builder().tag(tag);
    assert_eq!(gains(builder.clone(), ["5s", "15s"]), [2.0, 3.0]);
    let overlaid = builder
        .overlay(scratch.path("first"))
        .overlay(scratch.path("second"));
    assert_eq!(gains(overlaid.clone(), ["5s", "15s", "25s"]), [5.0; 3]);

    let detector = overlaid.open().unwrap();
    for at in ["15s", "16s", "5s"] {
        gain(&detector, at).unwrap();
    }
    let warnings: Vec<_> = detector
        .take_warnings()
        .iter()
        .map(|warning| warning.message().to_owned())
        .collect();
    assert_eq!(warnings.len(), 2, "{warnings:?}");
    assert_mentions(
        warnings.join("\n"),
        &[
            "hides /c.xml of the tag",
            "hides /dd/Conditions/Gain of the tag",
        ],
    );
}

#[test]
fn an_override_applies_to_each_version_and_keeps_its_validity() {
    let scratch = scratch();
    let tag = scratch.put(&[(GAIN, "10s", "", r#"{"g": 2}"#)]);
    let builder = scratch
        .builder()
        .tag(tag)
        .override_condition("Conditions/Gain := int_v extra = 1 2; str who = a b");
    let snapshot = builder.open().unwrap().at(key("10s"));
    let (condition, validity) = snapshot.validity_of(|snapshot| snapshot.condition(GAIN).unwrap());
    assert_eq!(
        json!(condition.parameters),
        json!({"g": 2, "extra": [1, 2], "who": "a b"})
    );
    assert_eq!(validity.to_string(), "from 1970-01-01T00:00:10Z");

    for (text, piece) in [
        ("Conditions/Gian := int a = 1", "did you mean `Gain`"),
        ("Conditions/Gain := doubel a = 1", "did you mean `double`"),
        ("Conditions/Gain := int a = 1.5", "`1.5`"),
    ] {
        assert_mentions(
            scratch
                .builder()
                .override_condition(text)
                .open()
                .err()
                .unwrap(),
            &[piece],
        );
    }
}

#[test]
fn folders_make_the_catalogs_on_their_way_once_they_start() {
    let scratch = scratch();
    let tag = scratch.put(&[
        ("/dd/Conditions/New/Map", "10s", "", "\u{1}\u{2}\0"),
        (
            "/dd/Conditions/New/Nested",
            "10s",
            "",
            r#"{"a": {"b": [1, 2.5]}}"#,
        ),
    ]);
    let detector = scratch.builder().tag(tag).open().unwrap();
    let paths = |at| {
        detector
            .at(key(at))
            .walk("Conditions")
            .unwrap()
            .into_iter()
            .map(|listed| listed.path[14..].to_owned())
            .collect::<Vec<_>>()
    };
    assert_eq!(
        paths("10s"),
        ["", "/Gain", "/New", "/New/Map", "/New/Nested"]
    );
    assert_eq!(paths("9s"), ["", "/Gain"]);

    let snapshot = detector.at(key("10s"));
    assert_eq!(
        json!(
            snapshot
                .condition("Conditions/New/Nested")
                .unwrap()
                .parameters
        ),
        json!({"a": {"b": [1.0, 2.5]}})
    );
    let opaque = snapshot.condition("Conditions/New/Map").unwrap();
    assert!(
        matches!(&opaque.payload, Some(Payload::Bytes { bytes, .. }) if bytes[..] == [1, 2, 0])
    );
}

#[test]
fn a_yaml_document_gives_a_condition_for_each_key() {
    let scratch = scratch();
    scratch.write("over/Conditions/VP/Motion.yml/.condition", "");
    scratch.write("over/Conditions/VP/Motion.yml/0", "Left: !alignment\n");
    let later = "# µ\nLeft: !alignment\n  position: [1.0 * cm, 0, 500 * um]\nBase: &base {a: 1, b: '2*cm', name: 3*apples}\nMore: {<<: *base, a: true}\nEmpty:\n";
    scratch.write("over/Conditions/VP/Motion.yml/200", later);
    let detector = scratch
        .builder()
        .overlay(scratch.path("over"))
        .open()
        .unwrap();
    assert_eq!(
        detector
            .at(key("run:199"))
            .delta("Conditions/VP/Motion/Left")
            .unwrap()
            .origin(),
        [0.0; 3]
    );

    let snapshot = detector.at(key("run:200"));
    assert_eq!(
        snapshot
            .delta("Conditions/VP/Motion/Left")
            .unwrap()
            .origin(),
        [10.0, 0.0, 0.5]
    );
    assert_eq!(
        json!(
            snapshot
                .condition("Conditions/VP/Motion/More")
                .unwrap()
                .parameters
        ),
        json!({"a": true, "b": 20.0, "name": "3*apples"})
    );
    assert_eq!(snapshot.children("Conditions/VP/Motion").unwrap().len(), 4);
    assert_eq!(
        snapshot
            .place("Conditions/VP/Motion/More")
            .unwrap()
            .unwrap()
            .line(),
        5
    );

    scratch.write(
        "over/Conditions/VP/Motion.yml/300",
        "Left: !alignment\n  postion: [1, 0, 0]\n",
    );
    let detector = scratch
        .builder()
        .overlay(scratch.path("over"))
        .open()
        .unwrap();
    assert_mentions(
        detector
            .at(key("run:300"))
            .delta("Conditions/VP/Motion/Left")
            .unwrap_err(),
        &["300:2:3", "did you mean `position`"],
    );
}

#[test]
fn directory_listings_are_merged_over_the_layers() {
    let condition = |name: &str| format!(r#"<DDDB><condition name="{name}"/></DDDB>"#);
    let scratch = Scratch::with_store(r#"<catalogref href="conddb:/Online"/>"#);
    scratch.write("Online/Own", &condition("Own"));
    scratch.write("over/Online/Overlaid", &condition("Overlaid"));
    let tag = scratch.put(&[("/Online/Deep/Stored", "0", "", &condition("Stored"))]);
    let snapshot = scratch
        .builder()
        .tag(tag)
        .overlay(scratch.path("over"))
        .open()
        .unwrap()
        .at(Point::default());
    assert_eq!(
        snapshot.children("Online").unwrap(),
        ["/dd/Online/Overlaid", "/dd/Online/Own", "/dd/Online/Deep"]
    );
    assert!(snapshot.condition("Online/Deep/Stored").is_ok());
}

#[test]
fn a_payload_cannot_refer_to_a_file_outside_the_layers() {
    let scratch = scratch();
    let outside = Scratch::new(&[("private.xml", &conditions(9))]);
    let href = format!(
        r#"<DDDB><catalog name="Conditions"><conditionref href="{}#Gain"/></catalog></DDDB>"#,
        outside.path("private.xml").display()
    );
    scratch.write("c.xml", &href);
    assert_eq!(gains(scratch.builder(), ["0"]), [9.0]);
    let detector = scratch
        .builder()
        .tag(scratch.put(&[("/c.xml", "0", "", &href)]))
        .open()
        .unwrap();
    assert_eq!(gain(&detector, "0").unwrap_err().code(), "outside-layers");
}
