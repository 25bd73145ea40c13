//! How a table of pixels is understood, and when it is refused.

use super::{assert_mentions, correction, outcome, words};
use crate::support::Sandbox;

const ALIGN: &str = "align t.geo --pixels pixels.txt";

/// Four planes of 100 by 100 pixels of 0.1 mm.
fn telescope() -> Sandbox {
    let plane = |(z, name)| {
        format!(
            "[{name}]\nposition = 0, 0, {z}cm\nnumber_of_pixels = 100, 100\npixel_pitch = 100um, 100um\nmaterial_budget = 0\n"
        )
    };
    let sandbox = Sandbox::new();
    sandbox.write(
        "t.geo",
        ["a", "b", "c", "d"]
            .into_iter()
            .enumerate()
            .map(plane)
            .collect::<String>(),
    );
    sandbox
}

/// `rows` gives those of an event from its number, and the column and the row of its track.
fn events(rows: impl Fn(u32, u32, u32) -> String) -> String {
    (0..200)
        .map(|event| rows(event, 2 + event * 7 % 89, 2 + event * 13 % 83))
        .collect()
}

#[test]
fn clusters_join_at_corners_and_are_weighted_by_charge() {
    let sandbox = telescope();
    let rows = |event, column: u32, row: u32| {
        let plain = ["a", "c", "/dd/Structure/Telescope/d"]
            .map(|plane| format!("{event} {plane} {column} {row} 1\n"));
        plain.concat()
            + &format!(
                "{event} b {column} {row} 30\n{event} b {} {} 10\n",
                column + 1,
                row - 1
            )
    };
    sandbox.write("pixels.txt", events(rows));
    let (rows, messages) = outcome(&sandbox, ALIGN);
    assert_mentions(
        &messages,
        &[
            "1000 rows in 200 events make 800 clusters",
            "does not show it",
        ],
    );
    for (parameter, expected) in [("x", -0.025), ("y", 0.025)] {
        assert!((correction(&rows, "b", parameter).unwrap()[0] - expected).abs() < 1e-6);
    }
}

#[test]
fn a_mask_file_drops_its_pixels_columns_and_rows() {
    let sandbox = telescope();
    let tracks = events(|event, column, row| {
        (0..4)
            .map(|plane| format!("{event} {plane} {column} {row}\n"))
            .collect()
    });
    sandbox.write(
        "pixels.txt",
        tracks + "1 3 99 5\n2 3 5 98\n3 3 0 1\n4 3 1 0\n",
    );
    sandbox
        .write("t.geo", sandbox.read("t.geo") + "mask_file = masks/d.txt")
        .write("masks/d.txt", "c 99\nr 98\np\t0\t1\n");
    assert_mentions(
        &outcome(&sandbox, ALIGN).1,
        &["801 clusters", "3 of pixels that the geometry masks"],
    );
}

#[test]
fn a_numbering_that_the_table_does_not_show_is_asked_for() {
    let sandbox = telescope();
    let rows = |event, column, row| {
        (1..4)
            .map(|plane| format!("{event} {plane} {column} {row}\n"))
            .collect()
    };
    sandbox.write("pixels.txt", events(rows));
    assert_mentions(
        &sandbox.fails(&words(ALIGN)),
        &["from 0 or from 1", "--first-plane"],
    );
    for (first, absent) in [(0, "a"), (1, "d")] {
        let (_, messages) = outcome(
            &sandbox,
            &format!("{ALIGN} --first-plane {first} --first-pixel 1"),
        );
        assert_mentions(
            &messages,
            &[
                &format!("warning: {absent} has no clusters"),
                "rows are counted from 1",
            ],
        );
    }
}

#[test]
fn a_crowded_event_is_left_out_and_counted() {
    let sandbox = telescope();
    let on_all = |event, column, row| {
        (0..4)
            .map(|plane| format!("{event} {plane} {column} {row}\n"))
            .collect::<String>()
    };
    let flash: String = (0..2500)
        .map(|pixel| on_all(200, pixel % 50 * 2, pixel / 50 * 2))
        .collect();
    sandbox.write("pixels.txt", events(on_all) + &flash);
    let (_, messages) = outcome(&sandbox, ALIGN);
    assert_mentions(&messages, &["with 200 tracks", "1 events are left out"]);
}

#[test]
fn a_bad_row_is_named_with_its_line() {
    let cases = [
        ("1 e 5 5", "no pixel plane `e`"),
        ("1 9 5 5", "its 4 are a, b, c, d"),
        ("1 4 5 5", "the table counts them from 0"),
        ("1 b 100 5", "column 100 is outside `b`"),
        ("1 b 5 -3", "row -3 is outside `b`"),
        ("1.5 b 5 5", "no whole number"),
        ("1 b 5 five", "`row` is `five`"),
    ];
    let sandbox = telescope();
    for (row, message) in cases {
        sandbox.write(
            "pixels.txt",
            format!("event plane column row\n1 0 0 0\n{row}\n"),
        );
        assert_mentions(&sandbox.fails(&words(ALIGN)), &["pixels.txt:3:", message]);
    }
    sandbox
        .write("pixels.txt", "1 d 5 5")
        .write("t.geo", sandbox.read("t.geo") + "coordinates = hexagonal");
    assert_mentions(
        &sandbox.fails(&words(ALIGN)),
        &["pixels.txt:1:", "cannot be turned into lengths"],
    );
}

#[test]
fn pixels_that_make_no_tracks_are_refused() {
    let sandbox = telescope();
    sandbox.write("pixels.txt", "event plane column row\n");
    assert_mentions(&sandbox.fails(&words(ALIGN)), &["has no pixels"]);
    let out_of_step = |event: u32, _, _| {
        let scrambled =
            |plane: u32, prime: u32| (event + 1).pow(2) * (31 + 14 * plane.pow(3)) % prime;
        (0..4)
            .map(|plane| {
                format!(
                    "{event} {plane} {} {}\n",
                    scrambled(plane, 97),
                    scrambled(plane, 83)
                )
            })
            .collect()
    };
    sandbox.write("pixels.txt", events(out_of_step));
    assert_mentions(
        &sandbox.fails(&words(ALIGN)),
        &["no three planes", "event numbers"],
    );
    let demo = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/demo");
    assert_mentions(
        &sandbox.fails(&["align", demo, "--pixels", "pixels.txt"]),
        &["no pixel planes"],
    );
    assert_eq!(
        sandbox
            .run(&words("align t.geo --hits h --float a --min-hits 3"))
            .code,
        Some(2)
    );
}
