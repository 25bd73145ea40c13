//! Tables as people and programs save them.

use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use sagrada_detdesc::{Condition, Parameters, Payload, Table, Value, diff};
use sagrada_payload::Stored;
use sagrada_payload::table::{Declaration, write};
use sagrada_text::Result;
use serde::Deserialize;
use serde_json::json;

const CSV: &str = "text/csv";
const JSON: &str = "application/json";
const YAML: &str = "application/yaml";

/// `declared` reads like `channel:integer,gain:number/channel`, with the keys after the slash.
fn with_stored<T>(media_type: &str, text: &str, declared: &str, work: impl Fn(Stored) -> T) -> T {
    let names = |list: &str| list.split_terminator(',').map(str::to_owned).collect();
    let (columns, keys) = declared.split_once('/').unwrap_or((declared, "-"));
    let columns: Vec<String> = names(columns);
    let mut declaration = Declaration::default().with_columns(&columns).unwrap();
    declaration.keys = (keys != "-").then(|| names(keys));
    work(Stored {
        folder: "/dd/Gains",
        name: "gains",
        media_type,
        bytes: &text.as_bytes().into(),
        declaration: Some(&declaration).filter(|_| !declared.is_empty()),
    })
}

fn read(media_type: &str, text: &str) -> Arc<Condition> {
    Arc::new(with_stored(media_type, text, "", |it| it.condition(&drop)).unwrap())
}

fn table(text: &str) -> Table {
    Table::new(read(CSV, text)).unwrap()
}

fn check(media_type: &str, text: &str, declared: &str) -> Result<()> {
    with_stored(media_type, text, declared, |it| it.check(&drop))
}

#[test]
fn every_way_of_saving_gives_the_same_columns() {
    #[rustfmt::skip]
    let spellings = [
        (CSV, "channel,gain,name\n16,2.5,a b\n17,-3,c"),
        (CSV, "\u{feff}# by hand\r\nchannel, gain, name\r\n\r\n0x10, 2.5, \"a b\"\r\n0X11,-3e0,c,\r\n,,\r\n"),
        (CSV, "sep=;\nGains of May\nchannel;gain;name;\n16;2,5;a b;\n17;\u{2212}3;c;\n"),
        (CSV, "\"channel\",\"gain\",\"name\"\r\"16\",\"2,5\",\"a b\"\r\"17\",\"-3\",\"c\"\r"),
        (CSV, "channel,gain,name\n16,2.5,a b\t\n17,-3,c\t\n"),
        (CSV, "channel gain name\n16 2.5 \"a b\" # the old one\n17 -3 c\n"),
        (CSV, "channel,gain,name\n16,2.5,a b\nchannel,gain,name\n17,-3,c\n"),
        (CSV, "# a remark\n# channel gain name\n16  2.5 \"a b\"\n 17 -3.0  c\n"),
        (CSV, "| channel | gain | name |\n| --- | --- | --- |\n| 16 | 2.5 | a b |\n| 17 | -3 | c |"),
        (CSV, "# channel,gain,name\n1.600000000000000000e+01,2.5,a b\n17.0,-3,c\n"),
        ("text/tab-separated-values", "channel\tgain\tname\n+16\t0.25D1\ta b\n17\t-3\tc\n"),
        (JSON, r#"[{"channel": 16, "gain": 2.5, "name": "a b"}, {"name": "c", "gain": -3, "channel": 17}]"#),
        (YAML, "- {channel: 0x10, gain: 2.5, name: a b}\n- channel: 17\n  gain: -3\n  name: c\n"),
    ];
    for (media_type, text) in spellings {
        assert_eq!(check(media_type, text, ""), Ok(()), "{text}");
        let condition = read(media_type, text);
        let table = Table::new(condition.clone()).unwrap();
        assert!(table.names().eq(["channel", "gain", "name"]), "{text}");
        assert_eq!(table.integers("channel").unwrap(), [16, 17], "{text}");
        assert_eq!(*table.numbers("gain").unwrap(), [2.5, -3.0], "{text}");
        assert_eq!(table.texts("name").unwrap(), ["a b", "c"], "{text}");
        let Some(Payload::Bytes { bytes, .. }) = &condition.payload else {
            panic!("{text} has lost its bytes");
        };
        assert_eq!(**bytes, *text.as_bytes());
    }
}

#[test]
fn cells_keep_every_digit() {
    let text = ",id,mask,x\n0,9007199254740993,0xFFFFFFFFFFFFFFFF,0.1\n1,-2,1,\n2,3,2,-inf\n";
    let expected = json!({
        "index": [0, 1, 2],
        "id": [9_007_199_254_740_993_i64, -2, 3],
        "mask": [u64::MAX, 1, 2],
        "x": [0.1, "NaN", "-Infinity"],
    });
    assert_eq!(read(CSV, text).parameters.to_json(), expected);
    assert_eq!(table(text).shown_row(1), ["1", "-2", "0x1", "NaN"]);
    assert_eq!(
        read(CSV, "gain\n2,5\n3,25\n").doubles("gain").unwrap(),
        [2.5, 3.25]
    );
    assert_eq!(table("channel,gain\n").row_count(), 0);
}

#[test]
fn the_header_decides_the_separator() {
    let notes = table("channel,gain,note\n0,N/A,ok; checked\n1,2.6,hot; masked\n");
    assert_eq!(notes.texts("note").unwrap(), ["ok; checked", "hot; masked"]);
    assert!(notes.numbers("gain").unwrap()[0].is_nan());
}

#[test]
fn a_declaration_names_the_columns_of_a_table_with_no_header() {
    let shape = "channel:integer,gain:number";
    let read = with_stored(CSV, "7,2.5\n", shape, |it| it.condition(&drop)).unwrap();
    assert_eq!(
        read.parameters.to_json(),
        json!({"channel": [7], "gain": [2.5]})
    );
    assert!(check(CSV, "7,2.5,1\n", shape).is_err() && check(CSV, "7\n", shape).is_err());
}

#[test]
fn a_list_of_records_in_yaml_is_still_its_one_value() {
    let condition = read(YAML, "- {a: 1}\n- {a: 2}\n");
    let expected = json!({"a": [1, 2], "value": [{"a": 1}, {"a": 2}]});
    assert_eq!(condition.parameters.to_json(), expected);
    let ragged = read(YAML, "- {a: 1}\n- {b: 2}\n");
    assert_eq!(
        ragged.parameters.to_json(),
        json!({"value": [{"a": 1}, {"b": 2}]})
    );
}

#[test]
fn a_faulty_table_is_refused_at_its_line() {
    let shape = "channel:integer,gain:number";
    #[rustfmt::skip]
    let cases = [
        (CSV, "channel,gain\n1,2.5\n\n2\n", "", 4, "has 1 cell, and the header 2"),
        (CSV, "channel,gain\n1,2,5\n", "", 2, "has 3 cells"),
        (CSV, "channel,gain\n1,2.5\n2,2.4x\n3,oops\n", "", 3, "`gain` is `2.4x`"),
        (CSV, "channel,gain\n1,#N/A\n2,2.4\n", "", 2, "`gain` is `#N/A`"),
        (CSV, "channel,gain\n1,2.5\nTotal,2.5\n", "", 3, "`channel` is `Total`"),
        (CSV, "channel,gain\n1,2.5\n#REF!,2\n", "", 3, "failed formula"),
        (CSV, "DetID,pedestal\n0x1,72\n# again\n0x01,73\n", "", 4, "DetID=0x1, as has the one in line 2"),
        (CSV, "sector,layer,component,t\n1,1,1,0.5\n1,2,1,0.5\n1,2,1,0.6\n", "", 4, "sector=1,layer=2,component=1"),
        (CSV, "LEGEND\na,b\nSTART\n1,2\nEND\n", "", 3, "has 1 cell"),
        (CSV, "a,serial\n1,12\n2,12D4\n", "", 3, "`serial` is `12D4`"),
        (CSV, "a,b,a\n1,2,3\n", "", 1, "names `a` twice"),
        (CSV, "a,b\n1,2\n1,3\n", "/a", 3, "has a=1"),
        (CSV, "channel,gian\n1,2.5\n", shape, 1, "lacks the declared column `gain`"),
        (CSV, "channel,gain,t\n1,2.5,0\n", shape, 1, "`t` that is not declared"),
        (CSV, "channel,gain\n1.5,2.5\n", shape, 2, "is no integer"),
        (CSV, "channel,gain\n,2.5\n", shape, 2, "no value for `channel`"),
        (CSV, "channel,gain\n1,high\n", shape, 2, "`gain` is `high`"),
        (JSON, "[{\"a\": 1},\n{\"b\": 1}]", "", 2, "has no `a`"),
        (JSON, "[{\"a\": 1},\n{\"a\": 1, \"b\": 1}]", "", 2, "has `b`, unlike the first"),
        (JSON, "[{\"a\": 1},\n{\"a\": \"1\"}]", "", 2, "which is no number"),
        (JSON, "{\"channel\": [1], \"gain\": 2.5}", shape, 1, "`gain` is no list"),
        (YAML, "- {channel: 1}\n- {channel: 1}\n", "", 2, "has channel=1"),
    ];
    for (media_type, text, declared, line, message) in cases {
        let error = check(media_type, text, declared).expect_err(text);
        assert!(error.message().contains(message), "{error}");
        assert_eq!(error.place().map(|it| it.line()), Some(line), "{error}");
        assert!(error.hint().is_some(), "{error}");
    }
    assert_eq!(check(CSV, "channel,t\n1,0.5\n1,0.6\n", "/"), Ok(()));
    assert_eq!(
        check(JSON, r#"{"gain": [2], "channel": [1]}"#, shape),
        Ok(())
    );
    assert_eq!(
        check("text/plain", "x", shape).unwrap_err().code(),
        "wrong-shape"
    );
}

#[test]
fn what_is_no_table_is_served_as_bytes() {
    for text in [
        "1,2\n3,4\n",
        "a,b\n1\n",
        "a\n1\nx\n",
        "",
        "# by hand, 2 May\n1,2\n",
    ] {
        let condition = read(CSV, text);
        assert!(
            condition.parameters.is_empty() && condition.payload.is_some(),
            "{text}"
        );
        assert_eq!(Table::new(condition).unwrap_err().code(), "not-a-table");
    }
}

#[test]
fn a_declaration_sets_the_types() {
    let text = "name,gain\n007,2\n8,3\n";
    let read = with_stored(CSV, text, "name:text,gain:number/name", |it| {
        it.condition(&drop)
    });
    let table = Table::new(Arc::new(read.unwrap())).unwrap();
    assert_eq!(
        table.condition().value("gain"),
        Ok(&Value::Doubles(vec![2.0, 3.0]))
    );
    assert_eq!(
        (table.find("007"), table.find("7")),
        (Ok(Some(0)), Ok(None))
    );
    assert_eq!(table.find(7).unwrap_err().code(), "bad-row-key");
}

#[test]
fn rows_are_found_by_their_keys() {
    #[derive(Deserialize, Debug, PartialEq)]
    struct Paddle {
        side: String,
        offset: f64,
    }
    let paddles = table("sector,side,offset\n1,left,0.5\n1,right,7\n2,left,0.25\n");
    assert!(paddles.keys().eq(["sector", "side"]));
    assert_eq!(paddles.row::<Paddle>((1, "right")).unwrap().offset, 7.0);
    assert_eq!(
        paddles.rows::<(u8, String, f32)>().unwrap()[2],
        (2, "left".into(), 0.25)
    );
    assert!(
        paddles
            .find(1)
            .unwrap_err()
            .message()
            .contains("several rows have sector=1")
    );
    let missing = paddles.position((2, "right")).unwrap_err();
    assert!(
        missing.message().ends_with("sector=2,side=\"right\""),
        "{missing}"
    );
    let all = Vec::<Paddle>::deserialize(paddles.condition().deserializer()).unwrap();
    assert_eq!(all, paddles.rows::<Paddle>().unwrap());

    // The first column tells these rows apart too, and is not what anybody means.
    let sorted = table("adc,channel\n2,1\n1,2\n");
    assert_eq!(sorted.find(1), Ok(Some(0)));
    let cabling = table("pmt,hv_channel,gain\n1,2,10.5\n2,1,20.5\n");
    assert!(
        cabling
            .find(1)
            .unwrap_err()
            .message()
            .contains("both `pmt` and `hv_channel`")
    );
}

#[test]
fn a_difference_names_the_channel_and_the_column() {
    let changes = |old, new| {
        let changes = diff::of_values(Some(&read(CSV, old)), Some(&read(CSV, new)));
        changes.iter().map(ToString::to_string).collect::<Vec<_>>()
    };
    assert_eq!(
        changes(
            "id,a,b\n1,2,nan\n2,3,4\n3,5,6\n",
            "id,b,a\n4,1,1\n2,4.5,3.0\n1,nan,2\n"
        ),
        [
            "b[id=2]: 4.0 -> 4.5",
            "a[id=3]: 5 -> none",
            "b[id=3]: 6.0 -> none",
            "a[id=4]: none -> 1.0",
            "b[id=4]: none -> 1.0",
        ]
    );
    assert_eq!(
        changes("x,y\n0.5,1\n0.6,2\n", "x,y\n0.5,1\n0.6,3\n"),
        ["y[1]: 2 -> 3"]
    );
    assert_eq!(changes("a,b\n1,2\n", "a,b\n3,2\n"), ["a[0]: 1 -> 3"]);
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::with_cases(2000) })]

    #[test]
    fn written_columns_read_back(rows in prop::collection::vec(
        (any::<i64>(), any::<f64>(), "[ ,;|#\"'=\t\na1.-]{0,3}"), 1..5
    )) {
        let columns = Parameters::from_iter([
            ("name", Value::List(rows.iter().map(|row| Value::Text(row.2.clone())).collect())),
            ("count", Value::Ints(rows.iter().map(|row| row.0).collect())),
            ("gain", Value::Doubles(rows.iter().map(|row| row.1).collect())),
        ]);
        let (text, media_type) = write(columns.clone()).unwrap();
        prop_assert_eq!(&read(media_type, &text).parameters, &columns);
    }

    #[test]
    fn plain_numbers_are_read_as_any_others(rows in prop::collection::vec(
        ("-?[0-9]{1,20}", "-?[0-9]{1,9}\\.[0-9]{0,9}(e-?[0-9]{1,2})?"), 1..4
    )) {
        let lines: String = rows.iter().map(|(whole, any)| format!("{whole},{any}\n")).collect();
        let plain = read(CSV, &format!("a,b\n{lines}"));
        let remarked = read(CSV, &format!("a,b\n{lines}# a remark\n"));
        prop_assert_eq!(&plain.parameters, &remarked.parameters);
        for (found, (_, text)) in plain.doubles("b").unwrap().iter().zip(&rows) {
            prop_assert_eq!(found.to_bits(), text.parse::<f64>().unwrap().to_bits());
        }
    }

    #[test]
    fn any_text_is_a_table_or_an_error_with_a_place(text in "[ ,;|#\"\t\n\raµx01.-]{0,40}") {
        let condition = read(CSV, &text);
        match check(CSV, &text, "") {
            Ok(()) if condition.is_table() => {
                let table = Table::new(condition.clone()).unwrap();
                prop_assert!(table.keys().len() <= table.names().len());
                prop_assert_eq!(diff::of_values(Some(&condition), Some(&condition)), []);
            }
            Ok(()) => prop_assert!(condition.parameters.is_empty()),
            Err(error) => prop_assert!(error.place().is_some()),
        }
    }
}
