//! How messages name settings to a user of Python.

use pyo3::prelude::*;
use sagrada_text::Spelling;

/// The keyword or the call that does what each flag does.
pub const KEYWORDS: Spelling = Spelling::new(&[
    // A detector takes its key in a call, and a database as a keyword.
    ("--at {}", ".at(\"{}\")` or `at=\"{}\""),
    ("--as-of {}", "as_of={}"),
    ("--as-of", "as_of="),
    ("--base-tag", "base_tags="),
    ("--db", "db="),
    ("--fall-back", "fall_back=True"),
    ("--overlay", "overlays="),
    ("--tag", "tag="),
    ("--world", "world="),
    ("--record {}", "job[\"ApplicationMgr.Record\"]"),
    // Writing conditions.
    ("--by-record", "by_record=True"),
    ("--checksum", "checksum="),
    ("--from-tag", "tag="),
    ("--history", "replicate"),
    ("--into {}", "into=\"{}\""),
    ("--runs {}", "runs=\"{}\""),
    ("--since", "since="),
    ("--unchecked", "unchecked=True"),
    ("--until", "until="),
    ("--url", "External(url=…)"),
    ("--write-tag", "tag="),
    ("db declare", "Database.declare"),
    ("sagrada db declare", "Database.declare"),
    ("db put --timeless", "put(…, timeless=True)"),
    ("db put FOLDER --batch TABLE", "put_table(table, folder=…)"),
    ("db runs --put", "Database.put_runs"),
    ("sagrada db runs --put TABLE", "Database.put_runs"),
    (
        "sagrada db lock --first-safe KEY",
        "Database.lock(first_safe=…)",
    ),
    // The geometry.
    ("--depth", "depth="),
    ("--element", "elements="),
    ("--eta", "eta="),
    ("--geometry", "geometry=True"),
    ("--length-unit {}", "length_unit=\"{}\""),
    ("--length-unit", "length_unit="),
    ("--origin", "origin="),
    ("--overlap-winner", "overlap_winner="),
    ("--phi", "phi="),
    ("--recompute-lengths", "recompute_lengths=True"),
    ("--root-key", "root_key="),
    ("--subtree", "subtree="),
    ("--to-radius", "to_radius="),
    ("--to-z", "to_z="),
    ("--x", "x="),
    ("--y", "y="),
    ("--z", "z="),
    // Alignment.
    ("--beam-direction", "beam_direction="),
    ("--beam-divergence", "beam_divergence="),
    ("--beam-spot", "beam_spot="),
    ("--common-vertex", "common_vertex="),
    ("--constraints", "constraints="),
    ("--min-entries", "min_entries="),
    ("--momentum", "momentum="),
    ("--per-period", "per_period="),
    ("--period-from", "period_from="),
    ("--fix {}", "fix=\"{}\""),
    ("--float {}", "floating=\"{}\""),
    ("--dof {}", "dof=\"{}\""),
    ("--first-pixel", "first_pixel="),
    ("--first-plane", "first_plane="),
    ("--fix", "fix="),
    ("--list", "table="),
    ("--max-iterations", "max_iterations="),
    ("--mean", "mean="),
    ("--min-hits", "min_hits="),
    ("--random", "random="),
    ("--sigma", "sigma="),
    ("--survey", "survey="),
]);

/// The text of a warning, with keywords in the place of flags.
#[pyfunction]
pub fn with_keywords(text: &str) -> String {
    KEYWORDS.text(text)
}
