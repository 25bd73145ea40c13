//! Snapshots: what they share, how long they hold, and what is computed again.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sagrada_conddb::{Point, Run, Time};
use sagrada_framework::{CacheSizes, Derived, Detector};

use crate::support::{Scratch, assert_mentions, key};

#[derive(serde::Deserialize)]
struct Reading {
    value: i64,
}

fn point(time: i64, run: i64) -> Point {
    Point::from(Time::from_nanos(time)).with(Run::new(run, 0).unwrap())
}

/// `/dd/ByTime` is the time divided by 10, and `/dd/ByRun` the run divided by 10, up to 19 each.
fn detector(scratch: &Scratch, sizes: CacheSizes) -> Detector {
    let texts: Vec<_> = (0..20)
        .map(|step| {
            [
                format!("{}", 10 * step),
                format!("run:{}", 10 * step),
                format!("{{\"value\": {step}}}"),
            ]
        })
        .collect();
    let writes = texts.iter().flat_map(|[time, run, json]| {
        [
            ("/dd/ByTime", &**time, "", &**json),
            ("/dd/ByRun", run, "", json),
        ]
    });
    scratch
        .builder()
        .tag(scratch.put(&writes.collect::<Vec<_>>()))
        .cache_sizes(sizes)
        .open()
        .unwrap()
}

fn scratch() -> Scratch {
    Scratch::with_store(
        r#"<condition name="Fixed"><param name="value" type="int">7</param></condition><conditionref href="gone.xml#Unread"/>"#,
    )
}

/// The reading by time; and from the time 100 on, plus a hundred times the reading by run.
fn combined(computations: Arc<AtomicUsize>) -> Derived<i64> {
    let (by_time, by_run) = (
        Derived::<Reading>::condition("ByTime"),
        Derived::<Reading>::condition("ByRun"),
    );
    Derived::new("combined", move |snapshot| {
        computations.fetch_add(1, Ordering::Relaxed);
        let first = snapshot.get(&by_time)?.value;
        Ok(if first < 10 {
            first
        } else {
            first + 100 * snapshot.get(&by_run)?.value
        })
    })
}

#[test]
fn snapshots_share_what_is_the_same_and_know_how_long_they_hold() {
    let scratch = scratch();
    let detector = detector(&scratch, CacheSizes::default());
    let (early, late) = (detector.at(point(15, 15)), detector.at(point(25, 19)));
    let is_shared = |path| {
        Arc::ptr_eq(
            &early.condition(path).unwrap(),
            &late.condition(path).unwrap(),
        )
    };
    assert_eq!(
        [is_shared("Fixed"), is_shared("ByRun"), is_shared("ByTime")],
        [true, true, false]
    );

    let validity = early.validity().unwrap();
    assert_eq!(
        [point(10, 10), point(19, 19), point(20, 15), point(15, 20)]
            .map(|point| validity.contains(&point)),
        [true, true, false, false]
    );
    let (_, of_one) = early.validity_of(|snapshot| snapshot.condition("ByRun").is_ok());
    assert_eq!(of_one.to_string(), "from run:10:0 until run:20:0");
}

#[test]
fn a_derived_condition_is_computed_once_for_each_validity_however_many_threads_ask() {
    let scratch = scratch();
    let detector = detector(&scratch, CacheSizes::default());
    let computations = Arc::new(AtomicUsize::new(0));
    let derived = combined(computations.clone());
    std::thread::scope(|scope| {
        for _ in 0..8 {
            scope.spawn(|| {
                for step in (0..200).rev() {
                    detector.at(point(step, step % 30)).get(&derived).unwrap();
                }
            });
        }
    });
    // Each ten times have one stretch of ten runs.
    assert_eq!(computations.load(Ordering::Relaxed), 20);
}

#[test]
fn showing_one_condition_reads_only_the_documents_on_its_way() {
    let scratch = Scratch::with_store(r#"<catalogref href="A.xml"/><catalogref href="B.xml"/>"#);
    scratch.write("A.xml", r#"<DDDB><catalog name="A"><conditionref href="C.xml"/><conditionref href="B.xml"/></catalog></DDDB>"#);
    scratch.write("B.xml", r#"<DDDB><catalog name="B"/></DDDB>"#);
    scratch.write(
        "C.xml",
        r#"<DDDB><condition name="C"><param name="p">2*mm</param></condition></DDDB>"#,
    );
    let detector = scratch.builder().record_usage(true).open().unwrap();
    detector.at(Point::default()).describe("A/C", true).unwrap();
    assert_eq!(
        detector.usage().files.into_keys().collect::<Vec<_>>(),
        ["A.xml", "C.xml", "detector.xml"].map(|name| scratch.path(name))
    );
}

#[test]
fn an_include_that_varies_narrows_the_document_that_includes_it() {
    let scratch = Scratch::new(&[
        (
            "detector.xml",
            r#"<!DOCTYPE DDDB [<!ENTITY p SYSTEM "p.xml">]><DDDB>&p;<catalog name="dd"><condition name="C"><param name="p">P</param></condition></catalog></DDDB>"#,
        ),
        ("p.xml/IOVs", "0 one\n100 two\n"),
        ("p.xml/one", r#"<parameter name="P" value="1"/>"#),
        ("p.xml/two", r#"<parameter name="P" value="2"/>"#),
    ]);
    let detector = scratch.builder().open().unwrap();
    assert_eq!(
        ["99", "100", "0"].map(|at| detector
            .at(key(at))
            .condition("C")
            .unwrap()
            .double("p")
            .unwrap()),
        [1.0, 2.0, 1.0]
    );
}

#[test]
fn a_condition_of_another_shape_names_the_field() {
    let scratch = Scratch::with_store(
        r#"<condition name="C"><param name="value" type="string">high</param></condition>"#,
    );
    let error = scratch
        .snapshot()
        .get(&Derived::<Reading>::condition("C"))
        .err()
        .unwrap();
    assert_mentions(
        error,
        &["/dd/C", "Reading", "value: invalid type", "detector.xml:2"],
    );
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 12, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn an_answer_depends_on_its_point_alone_however_small_the_caches(
        points in prop::collection::vec((0..250_i64, 0..250_i64), 200),
        bound in prop::sample::select(vec![0, 40_000, 1 << 30]),
    ) {
        let scratch = scratch();
        let mut sizes = CacheSizes::default();
        (sizes.documents, sizes.payloads, sizes.snapshots) = (bound, bound, bound);
        let detector = detector(&scratch, sizes);
        let derived = combined(Arc::default());
        for (time, run) in points {
            let (by_time, by_run) = ((time / 10).min(19), (run / 10).min(19));
            let expected = if by_time < 10 { by_time } else { by_time + 100 * by_run };
            prop_assert_eq!(*detector.at(point(time, run)).get(&derived).unwrap(), expected);
            prop_assert!(detector.cache_use().snapshots <= bound.max(20_000));
        }
    }
}
