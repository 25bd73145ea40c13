//! What locked and frozen tags take.

use sagrada_conddb::{Batch, Revision, TagState, codes};

use crate::support::{Scratch, latest, listed, on_both_engines, refused, write};

on_both_engines!(
    a_locked_tag_takes_gaps_and_appends,
    a_locked_tag_keeps_past_answers_of_the_store,
    no_route_gets_round_a_lock,
    a_locked_tag_takes_a_promotion_that_only_appends,
);

fn a_locked_tag_takes_gaps_and_appends(scratch: &Scratch) {
    let database = scratch.create();
    write(&database, "t", "/f", "a 10 20, b 30 inf").unwrap();
    database.writer("t").set_state(TagState::Locked).unwrap();
    for (changes, in_the_way) in [
        ("x 15 25", "[10, 20)"),
        ("x 30 inf", "[30, inf)"),
        ("x 40 50", "[30, inf)"),
        ("- 40 inf", "[30, inf)"),
    ] {
        let message = refused(write(&database, "t", "/f", changes), codes::LOCKED);
        assert!(message.contains(in_the_way), "{message}");
    }
    for changes in ["g 20 next", "e 0 5", "c 40 inf, d 50 inf"] {
        assert!(write(&database, "t", "/f", changes).unwrap().changed);
        assert!(!write(&database, "t", "/f", changes).unwrap().changed);
    }
    assert_eq!(
        listed(&latest(&database, "t"), "/f"),
        "e 0 5, a 10 20, g 20 30, b 30 40, c 40 50, d 50 inf"
    );
}

fn a_locked_tag_keeps_past_answers_of_the_store(scratch: &Scratch) {
    let database = scratch.create();
    write(&database, "t", "/dd/Gains", "a 10 20").unwrap();
    database.writer("t").set_state(TagState::Locked).unwrap();
    refused(write(&database, "t", "/dd/New", "x 100 inf"), codes::LOCKED);
    refused(write(&database, "t", "/dd/Gains", "x 0 5"), codes::LOCKED);
    assert!(
        write(&database, "t", "/dd/Gains", "b 30 inf")
            .unwrap()
            .changed
    );
    assert!(
        write(&database, "t", "/document.xml", "x 0 inf")
            .unwrap()
            .changed
    );
}

fn no_route_gets_round_a_lock(scratch: &Scratch) {
    let database = scratch.create();
    write(&database, "t", "/f", "a 0 10").unwrap();
    write(&database, "t", "/f", "b 0 10").unwrap();
    let mut deletion = Batch::new();
    deletion.delete_folder("/f").unwrap();
    let writer = database.writer("t");
    for state in [TagState::Locked, TagState::Frozen] {
        writer.set_state(state).unwrap();
        refused(writer.commit(&deletion), codes::LOCKED);
        refused(writer.revert_to(Revision::new(1)), codes::LOCKED);
        refused(writer.delete(), codes::LOCKED);
        refused(
            writer.create_from(&latest(&database, "t")),
            codes::ALREADY_EXISTS,
        );
    }
    refused(write(&database, "t", "/f", "c 10 20"), codes::LOCKED);
    writer.set_state(TagState::Open).unwrap();
    assert_eq!(
        writer.revert_to(Revision::new(1)).unwrap().revision,
        Revision::new(6)
    );
    assert_eq!(listed(&latest(&database, "t"), "/f"), "a 0 10");
}

fn a_locked_tag_takes_a_promotion_that_only_appends(scratch: &Scratch) {
    let database = scratch.create();
    write(&database, "prod", "/f", "up 0 inf").unwrap();
    database.writer("prod").set_state(TagState::Locked).unwrap();
    database
        .writer("test")
        .create_from(&latest(&database, "prod"))
        .unwrap();
    write(&database, "test", "/f", "down 10 inf, up 20 inf").unwrap();
    let mut promotion = Batch::new();
    promotion
        .copy(&latest(&database, "test"), "/f", None)
        .unwrap();
    database.writer("prod").commit(&promotion).unwrap();
    assert_eq!(
        listed(&latest(&database, "prod"), "/f"),
        "up 0 10, down 10 20, up 20 inf"
    );
}
