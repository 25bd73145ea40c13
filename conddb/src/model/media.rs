//! What kind of bytes a payload is.

use std::path::Path;

use sagrada_payload::table::looks_like_csv;
use sagrada_text::Source;
use serde::de::IgnoredAny;

const XML: &str = "application/xml";
const JSON: &str = "application/json";
const YAML: &str = "application/yaml";
const CSV: &str = "text/csv";
const TEXT: &str = "text/plain";
pub(crate) const BYTES: &str = "application/octet-stream";

const EXTENSIONS: [(&str, &str); 12] = [
    ("xml", XML),
    ("gdml", XML),
    ("dtd", "application/xml-dtd"),
    ("ent", "application/xml-external-parsed-entity"),
    ("json", JSON),
    ("yaml", YAML),
    ("yml", YAML),
    ("txt", TEXT),
    ("csv", CSV),
    ("tsv", "text/tab-separated-values"),
    ("root", BYTES),
    ("bin", BYTES),
];

/// The media type of a file, from the extension of its name or else from its content.
///
/// ```
/// use sagrada_conddb::guess_media_type;
///
/// assert_eq!(guess_media_type("Motion.yml", b""), "application/yaml");
/// assert_eq!(guess_media_type("v0", b"\xEF\xBB\xBF <condition/>"), "application/xml");
/// assert_eq!(guess_media_type("-", b"# gains\ngain: 1.5\n"), "application/yaml");
/// assert_eq!(guess_media_type("-", b"[1, 2]"), "application/json");
/// assert_eq!(guess_media_type("-", br#"{"g":[NaN,-Infinity"#), "application/json");
/// assert_eq!(guess_media_type("-", b"channel,gain\n7,2.5\n"), "text/csv");
/// assert_eq!(guess_media_type("map", b"\x00\x01\x02"), "application/octet-stream");
/// ```
pub fn guess_media_type(name: &str, content: &[u8]) -> &'static str {
    let extension = Path::new(name).extension().unwrap_or_default();
    let known = EXTENSIONS
        .iter()
        .find(|(known, _)| extension.eq_ignore_ascii_case(known));
    known.map_or_else(|| by_content(content), |(_, media_type)| media_type)
}

fn by_content(content: &[u8]) -> &'static str {
    let Ok(source) = Source::decode("", content) else {
        return BYTES;
    };
    let text = source.text().trim_start();
    if text.contains(|character: char| character.is_control() && !character.is_whitespace()) {
        BYTES
    } else if text.starts_with('<') {
        XML
    } else if is_meant_as_json(text) {
        JSON
    } else if starts_like_yaml(text) {
        YAML
    } else if looks_like_csv(text) {
        CSV
    } else {
        TEXT
    }
}

/// Python writes `NaN` and `Infinity`, and an object that is cut short is still no plain text.
fn is_meant_as_json(text: &str) -> bool {
    if !text.starts_with(['{', '[']) {
        return false;
    }
    let parse = |text: &str| serde_json::from_str::<IgnoredAny>(text);
    match parse(text).or_else(|_| parse(&text.replace("NaN", "0").replace("Infinity", "0"))) {
        Ok(_) => true,
        Err(cause) => cause.is_eof() && text.starts_with('{'),
    }
}

fn starts_like_yaml(text: &str) -> bool {
    let mut lines = text.lines().map(str::trim);
    let first = lines.find(|line| !line.is_empty() && !line.starts_with('#'));
    let word = first.and_then(|line| line.split_whitespace().next());
    word.is_some_and(|word| word.ends_with(':') || ["---", "%YAML"].contains(&word))
}
