//! What writes do, and that earlier answers stay.

use std::thread;
use std::time::{Duration, Instant};

use sagrada_conddb::{AsOf, Batch, Database, PayloadRef, Point, Revision, Span, Until, codes};

use crate::support::{Scratch, at, batch, key, latest, listed, on_both_engines, refused, write};

on_both_engines!(
    the_later_write_wins_only_over_its_range,
    until_next_reaches_on_when_its_follower_is_erased,
    a_follower_that_ends_leaves_a_gap_and_says_so,
    repeating_a_write_adds_nothing,
    a_bad_write_changes_nothing,
    a_gap_an_unknown_tag_and_a_missing_key_are_told_apart,
    keys_stay_exact,
    an_unexpected_revision_is_refused,
    a_dry_run_shows_the_differences,
    the_future_cannot_be_pinned,
    copying_promotes_a_range,
    tags_are_compared_by_payload,
    a_seen_revision_keeps_its_answer_among_writers,
    a_watch_learns_of_a_write,
);

fn the_later_write_wins_only_over_its_range(scratch: &Scratch) {
    let database = scratch.create();
    write(&database, "t", "/f", "a 10 50").unwrap();
    let before = latest(&database, "t");
    write(&database, "t", "/f", "n 20 30, - 40 45").unwrap();
    assert_eq!(
        listed(&latest(&database, "t"), "/f"),
        "a 10 20, n 20 30, a 30 40, a 45 50"
    );
    assert_eq!(listed(&before, "/f"), "a 10 50");
    let gaps = [
        Span::new(key("40"), Some(key("45"))),
        Span::new(key("50"), None),
    ];
    assert_eq!(
        latest(&database, "t").gaps("/f").unwrap(),
        gaps.map(Option::unwrap)
    );
}

fn until_next_reaches_on_when_its_follower_is_erased(scratch: &Scratch) {
    let database = scratch.create();
    for (changes, expected) in [
        ("a 10 next", "a 10 inf"),
        ("c 30 next", "a 10 30, c 30 inf"),
        ("b 20 next", "a 10 20, b 20 30, c 30 inf"),
        ("- 20 30", "a 10 30, c 30 inf"),
        ("- 30 inf", "a 10 inf"),
        ("d 20 25", "a 10 20, d 20 25"),
        ("- 20 25", "a 10 inf"),
        ("- 15 18", "a 10 15, a 18 inf"),
    ] {
        write(&database, "t", "/f", changes).unwrap();
        assert_eq!(listed(&latest(&database, "t"), "/f"), expected);
    }
}

fn a_follower_that_ends_leaves_a_gap_and_says_so(scratch: &Scratch) {
    let database = scratch.create();
    write(&database, "t", "/f", "a 10 next, c 50 next").unwrap();
    let receipt = write(&database, "t", "/f", "b 20 30").unwrap();
    assert!(receipt.warnings[0].contains("the gap [30, 50)"));
}

fn repeating_a_write_adds_nothing(scratch: &Scratch) {
    let database = scratch.create();
    let first = write(&database, "t", "/f", "a 0 inf, b 10 inf").unwrap();
    let again = write(&database, "t", "/f", "a 0 inf, b 10 inf").unwrap();
    assert_eq!(
        (first.changed, again.changed, again.revision),
        (true, false, first.revision)
    );
    assert_eq!(database.log(None).unwrap().len(), 1);
}

fn a_bad_write_changes_nothing(scratch: &Scratch) {
    let database = scratch.create();
    write(&database, "t", "/times", "a 0 inf").unwrap();
    assert!(refused(batch("/f", "a 5 5"), codes::BAD_RANGE).contains("empty"));
    assert!(refused(batch("/f", "a 5 4"), codes::BAD_RANGE).contains("reversed"));
    refused(batch("/f", "a 5 run:6"), codes::WRONG_KEY_KIND);
    refused(batch("/f/../g", "a 5 6"), codes::BAD_NAME);
    refused(write(&database, "", "/f", "a 5 6"), codes::BAD_NAME);
    assert!(
        refused(
            write(&database, "t", "/tims", "- 5 6"),
            codes::UNKNOWN_FOLDER
        )
        .contains("`/times`")
    );

    let mut half_good = batch("/good", "a 0 inf").unwrap();
    let payload = half_good.store(b"b", "text/plain").unwrap();
    half_good
        .put("/times", key("run:1"), Until::Open, payload.clone())
        .unwrap();
    refused(
        database.writer("t").commit(&half_good),
        codes::WRONG_KEY_KIND,
    );

    let mut without_bytes = Batch::new();
    without_bytes
        .put("/g", key("0"), Until::Open, payload)
        .unwrap();
    refused(
        database.writer("t").commit(&without_bytes),
        codes::UNKNOWN_PAYLOAD,
    );
    assert_eq!(
        (
            database.log(None).unwrap().len(),
            latest(&database, "t").folders().len()
        ),
        (1, 1)
    );
}

fn a_gap_an_unknown_tag_and_a_missing_key_are_told_apart(scratch: &Scratch) {
    let database = scratch.create();
    let mut all = batch("/varies", "a 10 20").unwrap();
    let payload = all.store(b"x", "text/plain").unwrap();
    all.put_timeless("/timeless", payload.clone()).unwrap();
    all.put("/always", key("0"), Until::Open, payload.clone())
        .unwrap();
    all.put(
        "/far",
        key("0"),
        Until::Open,
        PayloadRef::external("root://eos/map", "ab12", "a/b"),
    )
    .unwrap();
    database.writer("prod").commit(&all).unwrap();

    let tag = latest(&database, "prod");
    refused(tag.get("/varies", &at("20")), codes::GAP);
    refused(tag.get("/varies", &at("run:15")), codes::KEY_NEEDED);
    assert!(refused(database.pin("prud", AsOf::Latest), codes::UNKNOWN_TAG).contains("`prod`"));
    assert_eq!(tag.get("/always", &Point::default()).unwrap(), payload);
    assert_eq!(tag.get("/timeless", &at("-5")).unwrap(), payload);
    let far = tag.get("/far", &at("1")).unwrap();
    assert!(refused(tag.payload(&far), codes::EXTERNAL_PAYLOAD).contains("root://eos/map"));
}

fn keys_stay_exact(scratch: &Scratch) {
    let database = scratch.create();
    let (big, next) = (
        "run:4000000000000000000:9007199254740992",
        "run:4000000000000000000:9007199254740993",
    );
    write(&database, "t", "/f", &format!("a {big} inf, b {next} inf")).unwrap();
    assert_eq!(
        listed(&latest(&database, "t"), "/f"),
        format!("a {big} {next}, b {next} inf")
    );
}

fn an_unexpected_revision_is_refused(scratch: &Scratch) {
    let database = scratch.create();
    let seen = write(&database, "t", "/f", "a 0 inf").unwrap().revision;
    write(&database, "other", "/f", "a 0 inf").unwrap();
    let writer = database.writer("t").author("first").expecting(seen);
    writer.commit(&batch("/f", "b 0 inf").unwrap()).unwrap();
    let message = refused(
        writer.commit(&batch("/f", "c 0 inf").unwrap()),
        codes::CONFLICT,
    );
    assert!(message.contains("revision 3 by first"), "{message}");
    assert_eq!(listed(&latest(&database, "t"), "/f"), "b 0 inf");
}

fn a_dry_run_shows_the_differences(scratch: &Scratch) {
    let database = scratch.create();
    write(&database, "t", "/f", "a 0 20").unwrap();
    let receipt = database
        .writer("t")
        .dry_run(true)
        .commit(&batch("/f", "b 10 30, - 0 5").unwrap())
        .unwrap();
    let shown = receipt
        .differences
        .iter()
        .map(|one| format!("{} {}", one.since, one.kind()));
    assert_eq!(
        shown.collect::<Vec<_>>(),
        ["0 removed", "10 changed", "20 added"]
    );
    assert_eq!(listed(&latest(&database, "t"), "/f"), "a 0 20");
}

fn the_future_cannot_be_pinned(scratch: &Scratch) {
    let database = scratch.create();
    write(&database, "t", "/f", "a 0 inf").unwrap();
    refused(
        database.pin("t", "2".parse().unwrap()),
        codes::UNKNOWN_REVISION,
    );
    refused(
        database.pin("t", "2250-01-01".parse().unwrap()),
        codes::UNKNOWN_REVISION,
    );
    refused(
        database.pin("t", "2001-01-01".parse().unwrap()),
        codes::UNKNOWN_TAG,
    );
    let tag = database.pin("t", Revision::new(1).into()).unwrap();
    assert!(
        tag.staleness(&at("2250-01-01")).is_some() && tag.staleness(&at("2001-01-01")).is_none()
    );
}

fn copying_promotes_a_range(scratch: &Scratch) {
    let database = scratch.create();
    write(&database, "prod", "/f", "old 0 100").unwrap();
    write(&database, "test", "/f", "a 10 next, b 20 30, c 40 next").unwrap();
    let mut promotion = Batch::new();
    promotion
        .copy(
            &latest(&database, "test"),
            "/f",
            Span::new(key("15"), Some(key("50"))),
        )
        .unwrap();
    database.writer("prod").commit(&promotion).unwrap();
    assert_eq!(
        listed(&latest(&database, "prod"), "/f"),
        "old 0 15, a 15 20, b 20 30, old 30 40, c 40 50, old 50 100"
    );
}

fn tags_are_compared_by_payload(scratch: &Scratch) {
    let database = scratch.create();
    write(&database, "one", "/f", "a 0 10, a 10 20, b 20 inf").unwrap();
    write(&database, "two", "/f", "a 0 25, b 25 inf").unwrap();
    let (one, two) = (latest(&database, "one"), latest(&database, "two"));
    let differences = one.differences(&two, &Point::default()).unwrap();
    assert_eq!(
        differences
            .iter()
            .map(|one| (one.since, one.until))
            .collect::<Vec<_>>(),
        [(key("20"), Some(key("25")))]
    );
    assert_eq!(one.differences(&two, &at("22")).unwrap(), differences);
    assert_eq!(one.differences(&two, &at("25")).unwrap(), []);

    let uses = database
        .uses(&sagrada_conddb::Hash::of(b"b").to_string()[..10])
        .unwrap();
    assert_eq!(
        uses.iter()
            .map(|found| (&*found.tag, found.interval.since))
            .collect::<Vec<_>>(),
        [("one", key("20")), ("two", key("25"))]
    );
}

fn a_seen_revision_keeps_its_answer_among_writers(scratch: &Scratch) {
    let database = scratch.create();
    write(&database, "t", "/f", "first 0 inf").unwrap();
    let mut seen = Vec::new();
    thread::scope(|scope| {
        let writers = [0, 1, 2, 3].map(|writer| {
            scope.spawn(move || {
                let own = Database::open(&scratch.url).unwrap();
                (0..15).for_each(|turn| {
                    drop(
                        write(
                            &own,
                            "t",
                            "/f",
                            &format!("w{writer}-{turn} {turn} {}", turn + 3),
                        )
                        .unwrap(),
                    )
                });
            })
        });
        while !writers.iter().all(|writer| writer.is_finished()) {
            let now = std::time::UNIX_EPOCH.elapsed().unwrap().as_micros();
            for as_of in [
                AsOf::Revision(database.latest_revision().unwrap()),
                format!("{now}us").parse().unwrap(),
            ] {
                seen.push((as_of, listed(&database.pin("t", as_of).unwrap(), "/f")));
            }
        }
    });
    assert_eq!(database.latest_revision().unwrap(), Revision::new(61));
    let afresh = Database::open(&scratch.url).unwrap();
    for (as_of, answer) in seen {
        assert_eq!(listed(&afresh.pin("t", as_of).unwrap(), "/f"), answer);
    }
}

fn a_watch_learns_of_a_write(scratch: &Scratch) {
    let database = scratch.create();
    write(&database, "t", "/f", "a 0 inf").unwrap();
    let watch = database.watch("t").unwrap();
    assert_eq!(watch.latest(), Revision::new(1));
    let written = write(&Database::open(&scratch.url).unwrap(), "t", "/f", "b 5 inf").unwrap();
    let deadline = Instant::now() + Duration::from_secs(30);
    while watch.latest() != written.revision {
        assert!(Instant::now() < deadline);
        thread::sleep(Duration::from_millis(20));
    }
}
