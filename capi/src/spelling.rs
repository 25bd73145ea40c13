//! How messages name settings to a user of C.

use sagrada_text::Spelling;

/// The call that does what each flag does. The library does not write, so that is left to a command.
pub const CALLS: Spelling = Spelling::new(&[
    (
        "--as-of {}",
        r#"sagrada_options_set(options, "as-of", "{}")"#,
    ),
    ("--as-of", r#"sagrada_options_set(options, "as-of", …)"#),
    ("--at {}", r#"sagrada_at(detector, "{}", &snapshot)"#),
    (
        "--base-tag",
        r#"sagrada_options_set(options, "base-tag", …)"#,
    ),
    ("--db", r#"sagrada_options_set(options, "db", …)"#),
    (
        "--fall-back",
        r#"sagrada_options_set(options, "fall-back", "true")"#,
    ),
    ("--from-tag", r#"sagrada_options_set(options, "tag", …)"#),
    ("--element", r#"sagrada_options_set(options, "element", …)"#),
    (
        "--length-unit {}",
        r#"sagrada_options_set(options, "length-unit", "{}")"#,
    ),
    (
        "--length-unit",
        r#"sagrada_options_set(options, "length-unit", …)"#,
    ),
    (
        "--root-key",
        r#"sagrada_options_set(options, "root-key", …)"#,
    ),
    ("--overlay", r#"sagrada_options_set(options, "overlay", …)"#),
    (
        "--recompute-lengths",
        r#"sagrada_options_set(options, "recompute-lengths", "true")"#,
    ),
    ("--tag", r#"sagrada_options_set(options, "tag", …)"#),
    ("--world", r#"sagrada_options_set(options, "world", …)"#),
    ("--checksum", "sagrada db put --checksum"),
    ("--into {}", "sagrada db import --into {}"),
    ("--runs {}", "sagrada db put --runs {}"),
    ("--unchecked", "sagrada db put --unchecked"),
    ("--until", "sagrada db put --until"),
    ("db declare", "sagrada db declare"),
    ("db runs --put", "sagrada db runs --put"),
    ("--url", "sagrada db put --url"),
]);
