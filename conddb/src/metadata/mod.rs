//! What a tag keeps about itself: its runs, its first safe keys, and its folders' declarations.
//!
//! These are folders like any other, under a path of their own. So they are versioned, hashed,
//! cloned, locked, served and exported with no code for it, and only listings leave them out.

pub(crate) mod declaration;
pub(crate) mod first_safe;
pub(crate) mod runs;

use crate::PayloadRef;

/// The directory of all such folders.
pub(crate) const DIRECTORY: &str = "/.sagrada/";

/// Whether the folder at `path` says something of its tag, and holds no conditions.
pub(crate) fn is_metadata(path: &str) -> bool {
    path.starts_with(DIRECTORY)
}

/// A few words as a `data:` URL, which lies in the page of its interval and needs no fetching.
fn inline(text: &str) -> PayloadRef {
    PayloadRef::external(&format!("data:,{text}"), "", "text/plain")
}

fn inline_text(payload: &PayloadRef) -> Option<&str> {
    payload.url()?.strip_prefix("data:,")
}
