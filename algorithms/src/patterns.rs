//! Choosing detector elements by patterns of their paths.

use sagrada_detdesc::store_path;
use sagrada_framework::Snapshot;
use sagrada_text::{Error, Pattern, Result};

use crate::errors;

pub(crate) const STRUCTURE: &str = "/dd/Structure";

/// The detector elements whose paths match, parents first.
///
/// `*` and `?` stop at a `/`, `[0-5]` is a set of characters, and `**` is any number of levels.
/// A pattern with no `/` is of an element's name, at any depth.
///
/// ```
/// use sagrada_algorithms::alignment::matching_elements;
/// use sagrada_conddb::Point;
/// use sagrada_store::Detector;
///
/// let snapshot = Detector::open("../examples/demo")?.at(Point::default());
/// let first_planes = matching_elements(&snapshot, "/dd/Structure/**/Plane0")?;
/// assert_eq!(first_planes.len(), 2);
/// # Ok::<(), sagrada_text::Error>(())
/// ```
///
/// # Errors
/// If the pattern is malformed or matches nothing, or the elements cannot be listed.
pub fn matching_elements(snapshot: &Snapshot, pattern: &str) -> Result<Vec<String>> {
    let full = if pattern.contains('/') {
        store_path(pattern.trim())
    } else {
        format!("{STRUCTURE}/**/{}", pattern.trim()).into()
    };
    let literal = snapshot.element(&full).map(|_| vec![full.to_string()]);
    let Some(first_wildcard) = full.find(['*', '?', '[']).filter(|_| literal.is_err()) else {
        return literal;
    };
    let compiled = Pattern::for_paths(&full)?;
    let top = full[..first_wildcard]
        .rsplit_once('/')
        .unwrap_or_default()
        .0;
    let top = if STRUCTURE.starts_with(top) {
        STRUCTURE
    } else {
        top
    };
    let no_match = format!("the pattern `{pattern}` matches no detector element");
    let mut elements = snapshot
        .elements(top)
        .map_err(|error| error.with_note(&no_match))?;
    elements.retain(|path| compiled.matches(path));
    if elements.is_empty() {
        return Err(Error::new(errors::NO_MATCH, no_match).with_hint(format!(
            "`*` stops at a `/`, and `**` does not; `sagrada ls DETECTOR {top} -r` lists the paths"
        )));
    }
    Ok(elements)
}

/// Those that match any pattern, each once.
pub(crate) fn matching_any(
    snapshot: &Snapshot,
    patterns: &[String],
) -> Result<indexmap::IndexSet<String>> {
    let matches = patterns
        .iter()
        .map(|pattern| matching_elements(snapshot, pattern));
    Ok(matches
        .collect::<Result<Vec<_>>>()?
        .into_iter()
        .flatten()
        .collect())
}
