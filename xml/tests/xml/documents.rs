use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sagrada_text::{Error, Result, Source};
use sagrada_xml::{Document, File, Files, Location, Parser, Reach};

/// Files by path. One whose text starts with `<!--db-->` counts as a database payload.
struct Memory<'a>(&'a [(&'a str, &'a str)]);

impl Files for Memory<'_> {
    fn open(&self, location: &Location) -> Result<File> {
        let found = self.0.iter().find(|(path, _)| *path == location.path());
        let (path, text) =
            found.ok_or_else(|| Error::new("missing-file", format!("no {location}")))?;
        let reach = if text.starts_with("<!--db-->") {
            Reach::Layers
        } else {
            Reach::AnyFile
        };
        Ok(File {
            source: Arc::new(Source::new(*path, *text)),
            reach,
        })
    }
}

fn parse_with(parser: &Parser, files: &[(&str, &str)]) -> Result<Document> {
    let location = Location::layered(files[0].0);
    parser.parse(&location, &Memory(files).open(&location)?, &Memory(files))
}

/// What the root of the first file holds, with everything expanded.
fn expanded(files: &[(&str, &str)]) -> Result<String> {
    Ok(parse_with(&Parser::default(), files)?.root().inner_xml())
}

#[test]
fn entities_fill_in_a_template_that_another_file_holds() {
    let files = [
        (
            "/a/top.xml",
            r#"<!DOCTYPE r [<!ENTITY n "T&#51;"><!ENTITY n "ignored"><!ENTITY unused SYSTEM "none"><!ENTITY body SYSTEM "../body.xml">]><r>&body;</r>"#,
        ),
        (
            "/body.xml",
            "<?xml version='1.0'?>\n<a name='lv&n;'/><b>x&n;y &lt; 1</b>",
        ),
    ];
    assert_eq!(
        expanded(&files).unwrap(),
        r#"<a name="lvT3"/><b>xT3y &lt; 1</b>"#
    );
}

#[test]
fn a_system_name_starts_at_the_file_that_declares_it() {
    let files = [
        (
            "/a/top.xml",
            r#"<!DOCTYPE r SYSTEM "git:/DTD/main.dtd"><r>&part;</r>"#,
        ),
        (
            "/DTD/main.dtd",
            r#"<!ENTITY % more SYSTEM "sub/more.dtd"> %more;"#,
        ),
        ("/DTD/sub/more.dtd", r#"<!ENTITY part SYSTEM "part.xml">"#),
        ("/DTD/sub/part.xml", "<right/>"),
        ("/a/part.xml", "<wrong/>"),
    ];
    assert_eq!(expanded(&files).unwrap(), "<right/>");
}

#[test]
fn the_dtd_gives_defaults_and_the_internal_subset_wins() {
    let dtd = r#"<!-- a > b --><!ENTITY % common "state (on|off) 'on'"><!ENTITY % extra "IGNORE">
        <!ELEMENT p (#PCDATA)><!ATTLIST p type CDATA "double" %common; name ID #REQUIRED>
        <![%extra;[ <!ATTLIST p more CDATA #FIXED "yes"> ]]>"#;
    let plain = r#"<!DOCTYPE r SYSTEM "d.dtd"><r><p state="off"/></r>"#;
    assert_eq!(
        expanded(&[("/t.xml", plain), ("/d.dtd", dtd)]).unwrap(),
        r#"<p state="off" type="double"/>"#
    );
    let own = r#"<!DOCTYPE r SYSTEM "d.dtd" [<!ENTITY % extra "INCLUDE"><!ATTLIST p type CDATA "int">]><r><p/></r>"#;
    assert_eq!(
        expanded(&[("/t.xml", own), ("/d.dtd", dtd)]).unwrap(),
        r#"<p type="int" state="on" more="yes"/>"#
    );
}

#[test]
fn comments_split_text_and_cdata_is_skipped() {
    let document = parse_with(
        &Parser::default(),
        &[(
            "/t.xml",
            "<r a='x\r\n y'> 1 <!-- 9 -->2<![CDATA[9]]>\r\n3 </r>",
        )],
    )
    .unwrap();
    assert_eq!(document.root().text(), "1 2 3");
    assert_eq!(document.root().attribute("a").unwrap().as_str(), "x  y");
}

#[test]
fn shared_includes_and_dtds_are_read_again_when_they_change() {
    let parser = Parser::default();
    let top = (
        "/t.xml",
        r#"<!DOCTYPE r SYSTEM "d.dtd" [<!ENTITY i SYSTEM "i.xml">]><r>&i;&e;</r>"#,
    );
    let first = parse_with(
        &parser,
        &[top, ("/d.dtd", "<!ENTITY e '1'>"), ("/i.xml", "<a/>")],
    )
    .unwrap();
    let second = parse_with(
        &parser,
        &[top, ("/d.dtd", "<!ENTITY e '2'>"), ("/i.xml", "<b/>")],
    )
    .unwrap();
    assert_eq!(
        (first.root().inner_xml(), second.root().inner_xml()),
        ("<a/>1".into(), "<b/>2".into())
    );
}

#[test]
fn a_fault_in_an_include_shows_the_whole_chain() {
    let files = [
        (
            "/top.xml",
            "<!DOCTYPE r [<!ENTITY a SYSTEM 'a.xml'><!ENTITY b SYSTEM 'b.xml'>]>\n<r>\n&a;</r>",
        ),
        ("/a.xml", "\n&b;"),
        ("/b.xml", "<box>\n</bux>"),
    ];
    let expected = "\
expected `</box>`, found `</bux>`
 --> /b.xml:2:3 (included from /a.xml:2, from /top.xml:3)
  |
2 | </bux>
  |   ^^^
hint: close the `<box>` of line 1 first";
    assert_eq!(expanded(&files).unwrap_err().to_string(), expected);
}

#[test]
fn each_kind_of_mistake_has_its_code_and_a_place() {
    let cases = [
        ("", "malformed-xml"),
        ("<r>", "malformed-xml"),
        ("<r/><r/>", "malformed-xml"),
        ("<r a=1/>", "malformed-xml"),
        ("<r a='1' a='2'/>", "malformed-xml"),
        ("<r>a & b</r>", "malformed-xml"),
        ("<r>&nowhere;</r>", "unknown-entity"),
        ("<!DOCTYPE r [<!ENTITY a>]><r/>", "malformed-dtd"),
        (
            "<!DOCTYPE r [<!ENTITY a '&b;'><!ENTITY b '&a;'>]><r>&a;</r>",
            "cycle",
        ),
        (
            "<!DOCTYPE r [<!ENTITY a SYSTEM 'gone.xml'>]><r>&a;</r>",
            "missing-file",
        ),
        (
            "<!DOCTYPE r SYSTEM 'https://example.org/r.dtd'><r/>",
            "remote-reference",
        ),
        (&"<r>".repeat(100_000), "limit"),
    ];
    for (text, code) in cases {
        let error = expanded(&[("/t.xml", text)]).unwrap_err();
        assert_eq!(
            (error.code(), error.place().is_some()),
            (code, true),
            "{error}"
        );
    }
}

#[test]
fn entities_that_multiply_are_refused() {
    let levels = (1..12).map(|level| {
        format!(
            "<!ENTITY e{level} '{}'>",
            format!("&e{};", level - 1).repeat(10)
        )
    });
    let text = format!(
        "<!DOCTYPE r [<!ENTITY e0 '{}'>{}]><r>&e11;</r>",
        "ha".repeat(5000),
        levels.collect::<String>()
    );
    assert_eq!(expanded(&[("/t.xml", &text)]).unwrap_err().code(), "limit");
}

#[test]
fn only_the_user_s_own_files_may_leave_the_layers() {
    for target in [
        "/outside/x.xml",
        "../x.xml",
        "file:///outside/x.xml",
        "conddb:/../x.xml",
    ] {
        let own = format!("<!DOCTYPE r [<!ENTITY x SYSTEM '{target}'>]><r>&x;</r>");
        let outside = [("/outside/x.xml", "<x/>"), ("../x.xml", "<x/>")];
        assert_eq!(
            expanded(&[("/t.xml", &own), outside[0], outside[1]]).unwrap(),
            "<x/>"
        );
        let payload = format!("<!--db-->{own}");
        assert_eq!(
            expanded(&[("/t.xml", &payload), outside[0], outside[1]])
                .unwrap_err()
                .code(),
            "outside-layers"
        );
    }
    let by_variable = "<!--db--><!DOCTYPE r SYSTEM '$CARGO_MANIFEST_DIR/d.dtd'><r/>";
    assert_eq!(
        expanded(&[("/t.xml", by_variable)]).unwrap_err().code(),
        "outside-layers"
    );

    let top = ("/t.xml", "<!DOCTYPE r SYSTEM 'd.dtd'><r>&x;</r>");
    let from_dtd = [
        top,
        ("/d.dtd", "<!--db--><!ENTITY x SYSTEM '/outside/x.xml'>"),
        ("/outside/x.xml", "<x/>"),
    ];
    assert_eq!(expanded(&from_dtd).unwrap_err().code(), "outside-layers");
    let with_reference = [
        top,
        (
            "/d.dtd",
            "<!--db--><!ENTITY x '<catalogref href=\"/outside/x.xml\"/>'>",
        ),
    ];
    assert_eq!(
        parse_with(&Parser::default(), &with_reference)
            .unwrap()
            .reach(),
        Reach::Layers
    );
}

const SAMPLE: &str = "<?xml version='1.0'?><!DOCTYPE r [<!ENTITY % p '<!ENTITY µ \"&#60;i/>\">'>%p;<!ENTITY e 'x'>\
    <!ATTLIST a t (u|v) 'u'>]><r><a b='&e;'>t&e;<![CDATA[c]]>&µ;</a><!-- c --></r>";

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_damaged_document_reads_or_says_where(at in 0..SAMPLE.len(), cut in 0..4_usize, added in "[<>&;%'\"\\[\\]!µ a]{0,3}") {
        let (start, end) = (SAMPLE.floor_char_boundary(at), SAMPLE.floor_char_boundary(at + cut));
        if let Err(error) = expanded(&[("/t.xml", &format!("{}{added}{}", &SAMPLE[..start], &SAMPLE[end..]))]) {
            prop_assert!(error.place().is_some(), "{error}");
        }
    }
}
